"""Stop a call that runs far longer than the solution, by counting and not by the clock."""

import re
import sys
from collections.abc import Callable
from types import CodeType, FrameType, FunctionType
from typing import Any, TypeVar

import numpy as np

from course_lib.exercises import _source
from course_lib.exercises._plain import global_names

T = TypeVar("T")


class Endless(BaseException):
    """Not an ``Exception``, so that the code being stopped does not catch it."""


class Counter:
    """Counts the calls of all functions, and the lines run in the ``files`` given."""

    def __init__(self, *files: str) -> None:
        self.files, self.steps, self.limit = files, 0, 0.0

    def run(self, work: Callable[[], T], limit: float) -> T:
        self.steps, self.limit = 0, limit
        previous = sys.gettrace()
        sys.settrace(self._step)
        try:
            return work()
        finally:
            sys.settrace(previous)

    def _step(self, frame: FrameType, event: str, _: Any) -> Any:
        self.steps += 1
        if frame.f_code.co_filename not in self.files:
            return None
        if self.steps > self.limit:  # Never inside a library, which may be half imported.
            raise Endless
        return self._step


def can_loop(function: Callable[..., Any], callers: tuple[object, ...] = ()) -> bool:
    """Has it, or a function that it calls in the same file, a loop with no fixed end?"""
    code = function.__code__
    used = [function.__globals__.get(name) for name in global_names(code)]
    return bool(re.search(r"\bwhile\b|\bcount\(", _source.definition(function))) or any(
        can_loop(other, (*callers, other))
        for other in (getattr(each, "_solution", each) for each in used)
        if isinstance(other, FunctionType)
        and other.__code__.co_filename == code.co_filename
        and other not in callers
    )


def kinds_of_variables(work: Callable[[], object], code: CodeType) -> dict[str, object]:
    """The dimensions of each numeric variable of ``code`` when it returns during ``work``."""
    kinds: dict[str, object] = {}

    def note(frame: FrameType, event: str, _: Any) -> None:
        if event == "return" and frame.f_code is code:
            for name, value in frame.f_locals.items():
                if name != "_" and (isinstance(value, int | float) or hasattr(value, "shape")):
                    kinds.setdefault(name, np.ndim(value))

    previous = sys.getprofile()
    sys.setprofile(note)
    try:
        work()
    finally:
        sys.setprofile(previous)
    return kinds
