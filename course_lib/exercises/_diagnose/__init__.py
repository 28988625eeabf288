"""Name the mistake in a wrong answer that is none of its question's known mistakes.

A cause is given only if it accounts for every failing case. Otherwise feedback says what was seen.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .._attempt import Outcome, arguments, quietly
from .._compare import Mismatch, Reference, flatten, summarise
from .._key import Key, answers_in
from .._names import namer
from . import edges, forms, patterns
from .intervals import interval
from .parts import Part, Sample, cut, joined
from .repair import repair


@dataclass(frozen=True)
class Attempt:
    """A wrong answer on all the cases. ``function`` is at hand in a notebook, not in marking."""

    key: Key
    outcomes: list[Outcome]
    passed: list[bool]
    function: Callable[..., Any] | None = None

    @cached_property
    def inputs(self) -> list[dict[str, Any]]:
        return [arguments(case.call) for case in self.key.cases]

    @cached_property
    def failing(self) -> list[Outcome]:
        return [outcome for outcome, ok in zip(self.outcomes, self.passed, strict=True) if not ok]

    @cached_property
    def answers(self) -> list[list[Any]]:
        """Empty if the function raised an error on some case."""
        with suppress(Mismatch):
            return [answers_in(outcome, self.key.summary) for outcome in self.outcomes]
        return []

    @cached_property
    def parts(self) -> list[Part]:
        return self.beside([case.expected for case in self.key.cases])

    @cached_property
    def pieces(self) -> list[Part]:
        """The parts, or the columns if there is only one part."""
        return (len(self.parts) == 1 and self.parts[0].columns()) or self.parts

    def beside(self, references: list[Reference]) -> list[Part]:
        """The parts of the answer, with those of ``references``; none if their forms differ."""
        if self.answers and not any(reference.error for reference in references):
            with suppress(Mismatch):
                return cut(self.answers, references, self.inputs)
        return []

    def name(self, piece: Part) -> str:
        """The docstring's word for a piece, or else its place."""
        place = re.fullmatch(r"\[(?::, )?(\d+)\]", piece.path)
        return self.key.parts[int(place[1])] if place and self.key.parts else f"`{piece.path}`"

    def say(self, part: Part, words: str) -> str:
        subject = namer(self.key.parts, self.key.summary)(part.path)
        if len(part.failing) < len(part.samples) and not part.random:
            subject = f"Where it is wrong, {subject[0].lower()}{subject[1:]}"
        return f"{subject} {words}" if words else ""


def diagnose(attempt: Attempt) -> tuple[str, str]:
    """The rule that names the mistake, or "" if none does, and what to tell the student."""
    with quietly():
        for rule in _RULES:
            if words := rule(attempt):
                return rule.__name__, _sentences(_right_parts(attempt), words)
        return "", _sentences(_right_parts(attempt), *_observations(attempt))


def diagnose_value(got: Any, wanted: Any, within: float) -> str:
    """The slip in one number or one interval, in words that do not give the answer away."""
    got, wanted = np.asarray(got, dtype=float), np.asarray(wanted, dtype=float)
    if got.shape != wanted.shape:
        return ""
    sample = Sample(got, wanted, np.full(got.shape, within), np.zeros(got.shape), {})
    part = Part("", [sample], digits=1.3)
    with np.errstate(all="ignore"):
        if not part.failing:
            return ""
        found = patterns.simple_slips(part)
        if got.shape == (2,) and not found:
            found = [interval(part, known=True)]
    return f"Your answer {found[0]}" if len(found) == 1 and found[0] else ""


def printed(a: Attempt) -> str:
    if not all(outcome.get("answers", [0])[0] is None for outcome in a.failing):
        return ""
    if any(case.expected.example is None for case in a.key.cases):
        return ""
    if all(outcome.get("printed") for outcome in a.failing):
        return (
            "Your function prints, but returns nothing. `print` only shows a value: use `return`."
        )
    where = " on some inputs" * any(a.passed)
    return f"Your function ends{where} without returning a value."


def randomness(a: Attempt) -> str:
    if not (a.key.cases[0].call["seeds"] and all("answers" in o for o in a.failing)):
        return ""
    if not all(o["answers"][1:] == o["answers"][:-1] for o in a.failing):
        return ""
    if all("rng" in outcome.get("unused", ()) for outcome in a.failing):
        return "Your function never draws from the `rng` it is given. Do not seed one of your own."
    return ""


def whole_pattern(a: Attempt) -> str:
    if not (a.parts and (whole := joined(a.parts)) and whole.failing):
        return ""
    words = (
        patterns.reordered(whole, [a.name(part) for part in a.pieces])
        if a.key.summary is None
        else ""
    )
    return a.say(whole, words or _pattern(whole) if len(a.parts) == 1 else words)


def part_patterns(a: Attempt) -> str:
    """Every wrong part follows a pattern, or else some of them are only symptoms."""
    if len(a.pieces) < 2:
        return ""
    told = [a.say(part, _pattern(part)) for part in a.pieces if part.failing]
    if all(told) and len(told) > 1 and (whole := joined(a.parts)):
        return a.say(whole, _pattern(whole)) or _sentences(*told)
    return _sentences(*told) if all(told) else ""


def shape(a: Attempt) -> str:
    if a.parts or not a.answers or a.key.cases[0].call["seeds"] or a.key.summary:
        return ""
    answers, references = [each[0] for each in a.answers], [c.expected for c in a.key.cases]
    if words := forms.reshaped(answers, references):
        return f"Your answer {words}"
    like = references[0].example
    if all(isinstance(x, tuple | list) and len(x) == len(like) for x in [like, *answers]):
        for i in range(len(like)):
            own = [summarise([r.example[i]], 1e-6, "largest") for r in references]
            with suppress(Mismatch):
                [flatten(x[i], r.example) for x, r in zip(answers, own, strict=True)]
                continue
            if words := forms.reshaped([answer[i] for answer in answers], own):
                return f"{namer(a.key.parts, None)(f'[{i}]')} {words}"
    return ""


def multiplier(a: Attempt) -> str:
    return words if "Look at" not in (words := _interval(a)) else ""


def one_change(a: Attempt) -> str:
    return repair(a.function, a.key, a.outcomes, a.passed) if a.function else ""


def known_in_part(a: Attempt) -> str:
    """Every wrong part is what one known mistake gives, and that mistake spoils others too."""
    wrong = [i for i, part in enumerate(a.pieces) if part.failing]
    for k, feedback in enumerate(a.key.feedback):
        theirs = a.beside([case.mistakes[k] for case in a.key.cases])
        theirs = (len(theirs) == 1 and theirs[0].columns()) or theirs
        alike = wrong and len(theirs) == len(a.pieces) > 1
        if alike and all(a.pieces[i].matches(theirs[i]) for i in wrong):
            return f"The rest is what a known mistake gives, for which the advice is: {feedback}"
    return ""


def width(a: Attempt) -> str:
    return _interval(a)


def ignored_argument(a: Attempt) -> str:
    for name in a.key.cases[0].call["arguments"]:
        needed = name != "rng" and name not in (
            a.key.unused if a.key.unused is not None else [name]
        )
        if needed and all(name in outcome.get("unused", ()) for outcome in a.failing):
            value = edges.special_value(a.inputs, a.passed, name)
            only = f" It is right only when `{name}` is {value}." * bool(value)
            return f"Your function never uses its argument `{name}`.{only}"
    return ""


def arithmetic(a: Attempt) -> str:
    """NumPy met the same trouble on each failing case and on no other, and nan or inf came out."""
    met = {outcome.get("trouble") for outcome in a.failing}
    clear = all(not o.get("trouble") for o, ok in zip(a.outcomes, a.passed, strict=True) if ok)
    if len(met) > 1 or None in met or not (clear and _not_finite(a)):
        return ""
    where = edges.edge(a.inputs, a.passed)
    return f"NumPy meets {met.pop()}." + f" This happens only when {where}." * bool(where)


def only_at_an_edge(a: Attempt) -> str:
    where = edges.edge(a.inputs, a.passed)
    return f"It fails on just those inputs where {where}." if where else ""


def error(a: Attempt) -> str:
    told = [forms.error_in_words(outcome.get("message", "")) for outcome in a.failing]
    return told[0] if all(told) else ""


_RULES = [
    printed,
    randomness,
    whole_pattern,
    part_patterns,
    shape,
    multiplier,
    one_change,
    known_in_part,
    ignored_argument,
    arithmetic,
    width,
    only_at_an_edge,
    error,
]


def _pattern(part: Part) -> str:
    return next(filter(None, (pattern(part) for pattern in patterns.PATTERNS)), "")


def _interval(a: Attempt) -> str:
    ends = [i for i, name in enumerate(a.key.parts) if re.match(r"(low|high|upper)(er)?$", name)]
    known = len(ends) == 2 and len(a.pieces) == len(a.key.parts)
    pair = [a.pieces[i] for i in ends] if known else a.pieces
    others = [part for part in a.pieces if all(part is not end for end in pair)]
    if len(pair) != 2 or any(part.failing for part in others) or a.key.summary:
        return ""
    whole = joined(pair)
    words = interval(whole, known) if whole and whole.failing else ""
    return f"Your interval {words}" if words else ""


def _not_finite(a: Attempt) -> bool:
    lost = [
        any((~p.samples[i].right & ~np.isfinite(p.samples[i].got)).any() for p in a.parts)
        for i, ok in enumerate(a.passed)
        if not ok and all(len(p.samples) == len(a.passed) for p in a.parts)
    ]
    return bool(lost) and all(lost)


def _right_parts(a: Attempt) -> str:
    pieces = a.pieces if a.key.parts else a.parts
    right = [a.name(part) for part in pieces if not part.failing]
    if a.key.summary or not 0 < len(right) < len(pieces):
        return ""
    return f"Right on every input: {', '.join(right)}."


def _observations(a: Attempt) -> Iterator[str]:
    """What is true of the answer, though it may not be the cause."""
    for part in a.pieces if len(a.parts) > 1 else a.parts:
        if part.failing and (words := _pattern(part) or patterns.nearly(part)):
            yield a.say(part, words)
    yield forms.error_in_words(a.failing[0].get("message", ""))


def _sentences(*told: str) -> str:
    return " ".join(filter(None, told))
