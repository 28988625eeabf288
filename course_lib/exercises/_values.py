"""Results that a question can ask for: a number, an interval or a choice."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any

import numpy as np

from ._reading import WrongForm, bare, read


@dataclass(frozen=True)
class Expected:
    """A result as plain data. With no ``value``, it knows only the form of the answer."""

    form: str
    options: list[str] = field(default_factory=list)
    within: float = 0.0
    value: Any = None
    mistakes: list[tuple[Any, str]] = field(default_factory=list)

    def read(self, given: Any) -> Any:
        return read(self.form, self.options, given)

    def form_only(self) -> Expected:
        return Expected(self.form, self.options)

    def accepts(self, answer: Any) -> bool:
        return self.distance(answer, self.value) <= self.within

    def mistake(self, answer: Any) -> str:
        """The feedback of the nearest known mistake, if the answer is one."""
        distances = [(self.distance(answer, wrong), why) for wrong, why in self.mistakes]
        distance, why = min(distances, default=(math.inf, ""))
        return why if distance <= self.within else ""

    def distance(self, answer: Any, target: Any) -> float:
        """The largest gap between their numbers; for letters, none or infinite."""
        if self.form == "choice":
            return 0.0 if answer == target else math.inf
        pairs = zip(np.ravel(answer).tolist(), np.ravel(target).tolist(), strict=True)
        # Less rounding error, so that 1.71 is within 0.005 of 1.705.
        gaps = [abs(a - b) - 1e-12 * min(abs(a), abs(b)) for a, b in pairs if a != b]
        return max((math.inf if math.isnan(gap) else gap for gap in gaps), default=0.0)


class Result:
    """What the three kinds of result share."""

    def __init__(self, expected: Expected, prompt: str) -> None:
        self._expected, self._prompt = expected, " ".join(prompt.split())
        for wrong, why in expected.mistakes:
            if expected.accepts(wrong):
                raise ValueError(
                    f"The mistake {wrong} is within {expected.within:g} of the right answer, so "
                    f"it would pass. Tighten `within`, or drop it ({why[:40]})."
                )


class Number(Result):
    """A number to be found.

    Parameters
    ----------
    value : float
        The right answer.
    within : float
        How far from it an answer may be, in its own units. The student is told this.
    mistakes : dict, optional
        Wrong answers, each with what to tell a student who gives it.
    prompt : str, optional
        Which number is meant, if the question's own prompt does not say.

    Examples
    --------
    >>> rate = Number(1.705, within=0.005, mistakes={0.586: "That is the mean gap."})
    """

    def __init__(
        self,
        value: float,
        *,
        within: float,
        mistakes: Mapping[float, str] | None = None,
        prompt: str = "",
    ) -> None:
        super().__init__(_numerical("number", value, within, mistakes or {}), prompt)


class Interval(Result):
    """An interval to be found. Each end must be ``within`` that of ``ends``.

    The other parameters are those of :class:`Number`.

    Examples
    --------
    >>> limits = Interval((1.47, 1.96), within=0.01, mistakes={(1.5, 1.92): "That is 90%."})
    """

    def __init__(
        self,
        ends: tuple[float, float],
        *,
        within: float,
        mistakes: Mapping[tuple[float, float], str] | None = None,
        prompt: str = "",
    ) -> None:
        super().__init__(_numerical("interval", ends, within, mistakes or {}), prompt)


class Choice(Result):
    """One of several options, which are shown in order as (a), (b) and so on.

    ``options`` maps the text of each wrong option to why it is wrong, and the right one to None.

    Examples
    --------
    >>> scale = Choice({"The rate": "It can go below zero.", "Its log": None})
    """

    def __init__(self, options: Mapping[str, str | None], *, prompt: str = "") -> None:
        if not isinstance(options, Mapping) or not 2 <= len(options) <= len(ascii_lowercase):
            raise ValueError('Give 2 to 26 options as a dict: {"wrong": "why", "right": None}.')
        texts = [" ".join(str(text).split()) for text in options]
        reasons = dict(zip(ascii_lowercase, options.values(), strict=False))
        right = [letter for letter, why in reasons.items() if why is None]
        if len(right) != 1:
            raise ValueError(f"Mark one option as right with None; {len(right)} are marked.")
        for letter, text in zip(reasons, texts, strict=True):
            others = [key for key in reasons if key != letter]
            if read("choice", texts, text) != letter or bare(text).strip("()") in others:
                raise ValueError(f"The option {text!r} could be taken for another. Reword it.")
        mistakes = [(letter, _feedback(why)) for letter, why in reasons.items() if why is not None]
        super().__init__(Expected("choice", texts, 0.0, right[0], mistakes), prompt)


def decimal(tolerance: float) -> str:
    """A tolerance as a student would write it: 0.00001, and not 1e-05."""
    short = f"{tolerance:.6g}"
    return np.format_float_positional(float(short), trim="-") if tolerance >= 1e-8 else short


def _numerical(form: str, value: Any, within: float, mistakes: Mapping[Any, str]) -> Expected:
    if isinstance(within, bool | str) or not 0 <= within < math.inf:
        raise ValueError(f"within must be a number, 0 or more, not {within!r}.")

    def plain(given: Any) -> Any:
        try:
            return read(form, (), given)
        except WrongForm as problem:
            raise ValueError(f"{given!r} cannot be the {form} of a question. {problem}") from None

    known = [(plain(wrong), _feedback(why)) for wrong, why in mistakes.items()]
    return Expected(form, [], float(within), plain(value), known)


def _feedback(why: Any) -> str:
    if not isinstance(why, str) or not why.strip():
        raise TypeError(f"Give each wrong answer its feedback in words, not {why!r}.")
    return " ".join(why.split())
