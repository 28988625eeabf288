"""The kinds of question: written, answered by a value, and answered by a function."""

from __future__ import annotations

import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ._values import Result

KINDS = {"pencil": "Pencil", "spot": "Spot the error", "open": "Open problem"}
_RESERVED = ("check", "student", "total", "out_of", "status")
Function = Callable[..., Any]


@dataclass(frozen=True)
class Mistake:
    function: Function
    feedback: str
    credit: float | None


class Question:
    """What all questions share. ``_section`` is the label of the section that teaches it."""

    _section = ""
    _result: Result | None = None

    def __init__(
        self, name: str, title: str, prompt: str, hint: str, explanation: str, points: float
    ) -> None:
        if not re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII) or name in _RESERVED:
            raise ValueError(
                f"Cannot name a question {name!r}: use letters, digits and underscores, "
                f"and none of {', '.join(_RESERVED)}."
            )
        if isinstance(points, bool) or not 0 < points < float("inf"):
            raise ValueError(f"points must be a positive number, not {points!r} (in {name}).")
        self._name, self._title, self._points = name, title, float(points)
        self._prompt, self._hint, self._explanation = map(prose, (prompt, hint, explanation))
        self._number, self._bonus = 0, False


class WrittenQuestion(Question):
    """A question that a person marks."""

    _kind: str
    _rubric: str
    _has_code = False


class ValueQuestion(Question):
    """A question answered by giving a variable a number, an interval or a letter."""

    _result: Result


class CodeQuestion(Question):
    """A function for the student to write. :meth:`ExerciseSet.code` makes one.

    Calling it calls the reference solution, so later solutions can build on it.

    Examples
    --------
    >>> from course_lib.exercises import ExerciseSet
    >>> exercises = ExerciseSet("Means", version=1)
    >>> @exercises.code(title="The mean", prompt="Average `y`.")
    ... def mean(y):
    ...     '''Return the mean of y.'''
    ...     return sum(y) / len(y)
    >>> @mean.inputs
    ... def _(rng):
    ...     return {"y": rng.normal(size=5)}
    >>> @mean.mistake("This is the total: divide by n.")
    ... def _(y):
    ...     return sum(y)
    >>> mean([1, 2, 6])
    3.0
    """

    _solution: Function
    _stub: str
    _rtol = 1e-6
    _scale: str | float | Function = "entry"
    _summary: Function | None = None
    _forbid: tuple[str, ...]
    _cases: int
    _random = False
    _generator: Function | None = None
    _alternatives: tuple[Function, ...] = ()
    _mistakes: tuple[Mistake, ...] = ()
    _harmless: tuple[tuple[str, str], ...] = ()

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        return self._solution(*args, **kwargs)

    def inputs(self, generator: Function) -> Function:
        """Register ``generator(rng)`` or ``generator(rng, case)``: a dict of arguments."""
        self._generator = generator
        return generator

    def alternative(self, function: Function) -> Function:
        """Register a differently written correct answer, which must pass."""
        self._alternatives += (function,)
        return function

    def mistake(
        self, feedback: str, *, credit: float | None = None
    ) -> Callable[[Function], Function]:
        """Register a wrong answer, with what to tell a student who gives it.

        ``credit`` is the share of the points it earns; by default, the share of inputs it gets
        right.
        """
        if not isinstance(feedback, str) or not feedback.strip():
            raise TypeError(f'Give the feedback: @{self._name}.mistake("What went wrong.")')
        if credit is not None and not 0 <= credit < 1:
            raise ValueError(f"credit is a share of the points, from 0 to below 1, not {credit}.")

        def register(function: Function) -> Function:
            self._mistakes += (Mistake(function, " ".join(feedback.split()), credit),)
            return function

        return register

    def harmless(self, change: str, reason: str) -> Callable[[Function], Function]:
        """Say why a change to the solution, which ``course validate`` reports, is right too."""
        if not all(isinstance(text, str) and text.strip() for text in (change, reason)):
            raise TypeError(
                f'Give the change and a reason: {self._name}.harmless("a -> b", "Why.")'
            )
        self._harmless += ((change, " ".join(reason.split())),)
        return lambda function: function


def prose(text: str) -> str:
    """Markdown without the indentation that it had in the source."""
    return inspect.cleandoc(text).strip()
