"""The rules that name a mistake, in the order in which they are tried.

Each takes the evidence, and returns what to tell the student or "".
"""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from .._compare import Mismatch, flatten, summarise
from .._names import namer
from . import edges, forms, intervals, patterns
from .evidence import Evidence
from .parts import Part, joined
from .repair import repair

_SECOND_SLIPS = {-1.0: "a sign", 2.0: "a factor of 2 too many", 0.5: "a missing factor of 2"}


def printed(a: Evidence) -> str:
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


def randomness(a: Evidence) -> str:
    if not (a.key.cases[0].call["seeds"] and all("answers" in o for o in a.failing)):
        return ""
    if not all(o["answers"][1:] == o["answers"][:-1] for o in a.failing):
        return ""
    if all("rng" in outcome.get("unused", ()) for outcome in a.failing):
        return "Your function never draws from the `rng` it is given. Do not seed one of your own."
    return ""


def whole_pattern(a: Evidence) -> str:
    if not (a.parts and (whole := joined(a.parts)) and whole.failing):
        return ""
    words = (
        patterns.reordered(whole, [a.name(part) for part in a.pieces])
        if a.key.summary is None
        else ""
    )
    return a.say(whole, words or _pattern(whole) if len(a.parts) == 1 else words)


def part_patterns(a: Evidence) -> str:
    """Every wrong part follows a pattern, or else some of them are only symptoms."""
    if len(a.pieces) < 2:
        return ""
    told = [a.say(part, _pattern(part)) for part in a.pieces if part.failing]
    if all(told) and len(told) > 1 and (whole := joined(a.parts)):
        return a.say(whole, _pattern(whole)) or sentences(*told)
    return sentences(*told) if all(told) else ""


def shape(a: Evidence) -> str:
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


def multiplier(a: Evidence) -> str:
    words = intervals.multiplier(ends) if (ends := _ends(a)) else ""
    return words and f"Your interval {words}"


def one_change(a: Evidence) -> str:
    return repair(a.function, a.key, a.outcomes, a.passed) if a.function else ""


def known_in_part(a: Evidence) -> str:
    """Every wrong part is what one known mistake gives, and that mistake spoils others too."""
    wrong = [i for i, part in enumerate(a.pieces) if part.failing]
    for k, feedback in enumerate(a.key.feedback):
        theirs = a.beside([case.mistakes[k] for case in a.key.cases])
        theirs = (len(theirs) == 1 and theirs[0].columns()) or theirs
        alike = wrong and len(theirs) == len(a.pieces) > 1
        if alike and all(a.pieces[i].matches(theirs[i]) for i in wrong):
            return f"The rest is what a known mistake gives, for which the advice is: {feedback}"
    return ""


def known_and_more(a: Evidence) -> str:
    """A known mistake, with a second slip on top of it."""
    for k, feedback in enumerate(a.key.feedback):
        theirs = [part for part in a.beside([c.mistakes[k] for c in a.key.cases]) if part.failing]
        if len(theirs) == 1 and len(theirs[0].failing) == len(a.passed) and not theirs[0].random:
            for slip, words in _SECOND_SLIPS.items():
                if theirs[0].follows(lambda w, _, by=slip: by * w):  # type: ignore[misc]
                    both = "This is what two slips together give."
                    return f"{both} One is {words}. For the other: {feedback}"
    return ""


def width(a: Evidence) -> str:
    words = intervals.centre_or_width(ends, bool(_named_ends(a))) if (ends := _ends(a)) else ""
    return words and f"Your interval {words}"


def ignored_argument(a: Evidence) -> str:
    for name in a.key.cases[0].call["arguments"]:
        needed = name != "rng" and name not in (
            a.key.unused if a.key.unused is not None else [name]
        )
        if needed and all(name in outcome.get("unused", ()) for outcome in a.failing):
            shown = [i for i, case in enumerate(a.key.cases) if not case.secret]
            inputs, passed = [a.inputs[i] for i in shown], [a.passed[i] for i in shown]
            value = edges.special_value(inputs, passed, name)
            only = f" It is right only when `{name}` is {value}." * bool(value)
            return f"Your function never uses its argument `{name}`.{only}"
    return ""


def arithmetic(a: Evidence) -> str:
    """NumPy met the same trouble on each failing case and on no other, and nan or inf came out."""
    met = {outcome.get("trouble") for outcome in a.failing}
    clear = all(not o.get("trouble") for o, ok in zip(a.outcomes, a.passed, strict=True) if ok)
    if len(met) > 1 or None in met or not (clear and _not_finite(a)):
        return ""
    where = edges.edge(a.inputs, a.passed)
    return f"NumPy meets {met.pop()}." + f" This happens only when {where}." * bool(where)


def only_at_an_edge(a: Evidence) -> str:
    where = edges.edge(a.inputs, a.passed)
    return f"It fails on just those inputs where {where}." if where else ""


def error(a: Evidence) -> str:
    told = [forms.error_in_words(outcome.get("message", "")) for outcome in a.failing]
    return told[0] if all(told) else ""


RULES = [
    printed,
    randomness,
    whole_pattern,
    part_patterns,
    shape,
    multiplier,
    one_change,
    known_in_part,
    known_and_more,
    ignored_argument,
    arithmetic,
    width,
    only_at_an_edge,
    error,
]


def _pattern(part: Part) -> str:
    return next(filter(None, (pattern(part) for pattern in patterns.PATTERNS)), "")


def _named_ends(a: Evidence) -> list[Part]:
    named = [part for part in a.pieces if re.fullmatch("low|lower|high|upper", a.name(part))]
    return named if len(named) == 2 else []


def _ends(a: Evidence) -> Part | None:
    """The two pieces that may be the ends of an interval, if nothing else is wrong."""
    pair = _named_ends(a) or a.pieces
    others = [part for part in a.pieces if all(part is not end for end in pair)]
    if len(pair) != 2 or any(part.failing for part in others) or a.key.summary:
        return None
    return whole if (whole := joined(pair)) and whole.failing else None


def _not_finite(a: Evidence) -> bool:
    lost = [
        any((~p.samples[i].right & ~np.isfinite(p.samples[i].got)).any() for p in a.parts)
        for i, ok in enumerate(a.passed)
        if not ok and all(len(p.samples) == len(a.passed) for p in a.parts)
    ]
    return bool(lost) and all(lost)


def right_parts(a: Evidence) -> str:
    pieces = a.pieces if a.key.parts else a.parts
    right = [a.name(part) for part in pieces if not part.failing]
    if a.key.summary or not 0 < len(right) < len(pieces):
        return ""
    return f"Right on every input: {', '.join(right)}."


def observations(a: Evidence) -> Iterator[str]:
    """What is true of the answer, though it may not be the cause."""
    for part in a.pieces if len(a.parts) > 1 else a.parts:
        if part.failing and (words := _pattern(part) or patterns.nearly(part)):
            yield a.say(part, words)
    yield forms.error_in_words(a.failing[0].get("message", ""))


def sentences(*told: str) -> str:
    return " ".join(filter(None, told))
