"""Name the mistake in a wrong answer that is none of its question's known mistakes.

A cause is given only if it accounts for every failing case. Otherwise feedback says what was seen.
"""

from typing import Any

import numpy as np

from .._attempt import quietly
from . import intervals, patterns
from .evidence import Evidence
from .parts import Part, Sample
from .rules import RULES, observations, right_parts, sentences


def diagnose(evidence: Evidence) -> tuple[str, str]:
    """The rule that names the mistake, or "" if none does, and what to tell the student."""
    with quietly():
        for rule in RULES:
            if words := rule(evidence):
                return rule.__name__, sentences(right_parts(evidence), words)
        return "", sentences(right_parts(evidence), *observations(evidence))


def diagnose_value(got: Any, wanted: Any, within: float) -> str:
    """What one number or one interval looks like, in words that do not show the right one.

    One value of a few digits may fit a slip by chance, so this only suggests it.
    """
    got, wanted = np.asarray(got, dtype=float), np.asarray(wanted, dtype=float)
    if got.shape != wanted.shape:
        return ""
    sample = Sample(got, wanted, np.full(got.shape, within), np.zeros(got.shape), {})
    part = Part("", [sample], digits=1.4)
    with quietly():
        if not part.failing:
            return ""
        found = patterns.simple_slips(part) or [intervals.multiplier(part)]
    return f"It looks as if your answer {found[0]}" if len(found) == 1 and found[0] else ""
