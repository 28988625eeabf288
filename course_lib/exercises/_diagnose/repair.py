"""Look for one small change to the student's own code that makes it right on every case.

Such a change shows where the mistake is and of what kind, and finding it needs no solution code.
"""

import ast
import time
from collections.abc import Iterator
from contextlib import suppress
from types import FunctionType
from typing import Any

import numpy as np

from .._attempt import Outcome, quietly
from .._compare import difference, flatten
from .._forbidden import forbidden_use
from .._key import Case, Key, answers_in
from .._plain import encode
from .additions import completed, derived, wrapped
from .rewrites import renamed, retyped, rewritten
from .sites import Site
from .trials import Overdue, Trials, can_try

SECONDS = 3.0
# In order of how likely they are for the time that they take.
_KINDS = [rewritten, renamed, wrapped, retyped, completed, derived]


def repair(function: Any, key: Key, outcomes: list[Outcome], passed: list[bool]) -> str:
    """What the change says about the mistake, or "" if none is found in time."""
    if not can_try(function):
        return ""
    end, first = time.thread_time() + SECONDS, passed.index(False)
    search = _Search(
        Trials(function), key, [key.cases[first], *key.cases[:first], *key.cases[first + 1 :]]
    )
    with quietly(), suppress(Overdue):
        sites = search.trials.survey(key.cases[first].call)
        if not search.reproduces(outcomes[first]):
            return ""
        for places, code, words in _candidates(sites):
            if time.thread_time() > end:
                break
            if search.mends(places, code) and (words := search.vetted(places, code, words)):
                return (
                    f"{_place(places, search.trials.source)} {words}. With that one change, your "
                    f"function is right on all {len(passed)} inputs."
                )
    return ""


class _Search:
    """Tries changes on the cases, beginning with one that fails."""

    def __init__(self, trials: Trials, key: Key, cases: list[Case]) -> None:
        self.trials, self.key, self.cases = trials, key, cases
        self.random = bool(cases[0].call["seeds"])

    def reproduces(self, outcome: Outcome) -> bool:
        """Does the source that was found do what the function did?"""
        try:
            answer = self.trials.run(self.trials.variant([], ""), self.cases[0].call)
            return repr([encode(answer)]) == repr(outcome.get("answers", [])[:1])
        except Exception as error:
            return type(error).__name__ == outcome.get("error")

    def mends(self, places: list[Site], code: str) -> bool:
        try:
            variant = self.trials.variant(places, code)
            if not all(self._is_right(variant, case) for case in self.cases):
                return False
            if self.random and not all(self._is_exact(variant, case) for case in self.cases):
                return False
        except (Exception, Overdue):
            return False
        return not forbidden_use(variant, self.key.forbid)

    def vetted(self, places: list[Site], code: str, words: str) -> str:
        """A change shows nothing if a value near it does as well, as any starting value may."""
        value = places[0].value
        if type(value) is int and any(self.mends(places, f"({code}) + {k}") for k in (1, -1)):
            counted = ast.unparse(places[0].parent).startswith("range(") and code.isdigit()
            return "is too few steps" if counted and int(code) > value else ""
        near = (f"{1 + k} * ({code}) + {2 * k} * np.nanmean(np.abs({code}))" for k in (-0.1, 0.1))
        loose = isinstance(value, float | np.ndarray) and any(self.mends(places, c) for c in near)
        return "" if loose else words

    def _answers(self, variant: FunctionType, case: Case, seed: int | None = None) -> list[Any]:
        answer = encode(self.trials.run(variant, case.call, seed))
        return answers_in({"answers": [answer]}, self.key.summary)

    def _is_right(self, variant: FunctionType, case: Case) -> bool:
        """For a random answer, one run that is not far out."""
        answers, expected = self._answers(variant, case), case.expected
        if expected.moments is None:
            return not difference(answers, expected)
        mean, sd, _ = expected.moments
        gap = np.abs(flatten(answers[0], expected.example) - mean)
        return bool(np.all(gap <= 6 * sd + expected.tolerance))

    def _is_exact(self, variant: FunctionType, case: Case) -> bool:
        """Among thousands of changes, one would come within Monte Carlo error by luck.

        So with the solution's own seed, a change must give the solution's own answer.
        """
        like, seed = case.expected.example, case.call["seeds"][0] + 1
        own = flatten(self._answers(variant, case, seed)[0], like)
        return bool(np.allclose(own, flatten(like, like), rtol=1e-9, atol=0))


def _candidates(sites: list[Site]) -> Iterator[tuple[list[Site], str, str]]:
    """Each edit at one place, and then at all the places where the same code stands.

    Late lines come first: a factor can be made up for early on, but belongs in the formula.
    """
    copies: dict[tuple[str, int], list[Site]] = {}
    for site in sites:
        for line in (site.node.lineno, 0):
            copies.setdefault((ast.unparse(site.node), line), []).append(site)
    # Copies within one line, and copies anywhere, unless that comes to the same.
    groups = {tuple(map(id, group)): group for group in copies.values() if len(group) > 1}
    alone = [[site] for site in sorted(sites, key=lambda site: -site.node.lineno)]
    for kind in _KINDS:
        for places in [*alone, *groups.values()]:
            # A new term or factor in a comparison only moves a threshold, and many would do.
            if kind in (completed, derived) and isinstance(places[0].parent, ast.Compare):
                continue
            tried = {own := ast.unparse(places[0].node)}
            for code, words in kind(places[0]):
                if code not in tried:
                    tried.add(code)
                    yield places, code.replace("{e}", f"({own})"), words


def _place(places: list[Site], source: str) -> str:
    node = places[0].node
    line, own = source.split("\n")[node.lineno - 1].strip(), ast.unparse(node)
    if len({site.node.lineno for site in places}) > 1:
        return f"Wherever it is used, `{own}`"
    if len(places) > 1:
        return f"In `{line}`, each `{own}`"
    if line == own:
        return f"The line `{own}`"
    if len(own) > 12 and source.count(own) == 1:
        return f"Your `{own}`"
    # Say which, if the line has it twice.
    parent = places[0].parent
    around = ast.unparse(parent) if isinstance(parent, ast.expr) and line.count(own) > 1 else line
    return f"In `{around}`, `{own}`"
