"""Call a function on one input and report what happened, as plain data."""

import contextlib
import dis
import io
import linecache
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from functools import lru_cache
from types import CodeType, FrameType, FunctionType
from typing import Any, TypedDict

import numpy as np

from ._changes import same
from ._plain import decode, encode


class Call(TypedDict):
    """All that a student's process learns about a case."""

    arguments: dict[str, Any]
    positional: int
    seeds: list[int]


class Outcome(TypedDict, total=False):
    """Encoded answers, one per seed; or an exception's name and message, and which run failed.

    ``changed`` names the arguments that the function did not leave as they were, and ``unused``
    those that it never reads. ``trouble`` is the first arithmetic that NumPy could not do.
    """

    answers: list[Any]
    error: str
    message: str
    run: int
    changed: list[str]
    unused: list[str]
    printed: bool
    trouble: str


_TROUBLES = {
    "divide by zero": "a division by zero, or the logarithm of zero,",
    "overflow": "an overflow, a number too large to hold,",
    "invalid value": "something undefined (0/0, 0 × inf, or the log or root of a negative number)",
}


class _Discard(io.TextIOBase):
    used = False

    def write(self, text: str) -> int:
        self.used = True
        return len(text)


def arguments(call: Call, seed: int | None = None) -> dict[str, Any]:
    """A fresh copy of the inputs, so that a function which changes them harms nothing."""
    values = {name: decode(data, functions=True) for name, data in call["arguments"].items()}
    if call["seeds"]:
        values["rng"] = np.random.default_rng(call["seeds"][0] if seed is None else seed)
    return values


def invoke(function: Callable[..., Any], call: Call, values: dict[str, Any]) -> Any:
    """Pass inputs by position where possible, so that a student may rename the parameters."""
    items = list(values.items())
    count = call["positional"]
    return function(*(value for _, value in items[:count]), **dict(items[count:]))


@contextlib.contextmanager
def quietly() -> Iterator[_Discard]:
    """A warning or a ``print`` does not make an answer wrong."""
    with (
        warnings.catch_warnings(action="ignore"),
        np.errstate(all="ignore"),
        contextlib.redirect_stdout(_Discard()) as output,
    ):
        yield output


def attempt(function: Callable[..., Any], call: Call) -> Outcome:
    """Run the function once for each seed, or just once if there are none."""
    seeds: list[Any] = call["seeds"] or [None]
    answers: list[Any] = []
    outcome: Outcome = {"answers": answers}

    def note(kind: str, flag: int) -> None:
        if "trouble" not in outcome and (line := _own_line(sys._getframe(1), function)):
            outcome["trouble"] = f"{_TROUBLES[kind]} in `{line}`"

    try:
        with quietly() as output, np.errstate(all="call", under="ignore", call=note):
            for seed in seeds:
                values = arguments(call, seed)
                answers.append(_snapshot(invoke(function, call, values)))
                if seed == seeds[0] and (changed := _changed(call, values)):
                    outcome["changed"] = changed
    except (Exception, SystemExit) as error:
        message = _explain(error, function)
        return {"error": type(error).__name__, "message": message, "run": len(answers)}
    idle = bool(call["seeds"]) and _is_fresh(values["rng"], seeds[-1])
    if output.used:
        outcome["printed"] = True
    if unused := _unread_arguments(function, call) + ["rng"] * idle:
        outcome["unused"] = unused
    return outcome


def _unread_arguments(function: Callable[..., Any], call: Call) -> list[str]:
    if not isinstance(function, FunctionType) or not (unread := _unread(function.__code__)):
        return []
    own = function.__code__.co_varnames[: min(call["positional"], function.__code__.co_argcount)]
    names = dict(zip(call["arguments"], own, strict=False))
    return [name for name in call["arguments"] if name != "rng" and names.get(name, name) in unread]


def _is_fresh(rng: np.random.Generator, seed: int) -> bool:
    bits: Any = rng.bit_generator
    untouched = np.random.default_rng(seed).bit_generator.state
    return bool(bits.state == untouched and not bits.seed_seq.n_children_spawned)


@lru_cache(maxsize=64)
def _unread(code: CodeType) -> set[str]:
    """The parameters that a function never looks at."""
    if {"locals", "vars", "eval", "exec"} & set(code.co_names):
        return set()
    read = set(code.co_cellvars)
    for step in dis.get_instructions(code):
        if "LOAD_FAST" in step.opname:
            read.update(step.argval if isinstance(step.argval, tuple) else [step.argval])
    return set(code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]) - read


def _own_line(frame: FrameType | None, function: Callable[..., Any]) -> str:
    """The student's line that is running in ``frame``, or that called it."""
    while frame and frame.f_globals is not getattr(function, "__globals__", None):
        frame = frame.f_back
    return (
        linecache.getline(frame.f_code.co_filename, frame.f_lineno).strip()[:200] if frame else ""
    )


def _changed(call: Call, values: dict[str, Any]) -> list[str]:
    return [
        name
        for name, data in call["arguments"].items()
        if isinstance(data, list | dict)
        and not callable(values[name])
        and not same(decode(data, functions=True), values[name])
    ]


def _snapshot(answer: Any) -> Any:
    try:
        return encode(answer)
    except TypeError as problem:
        raise TypeError(f"the answer cannot be compared, because {problem}") from None


def _explain(error: BaseException, function: Callable[..., Any]) -> str:
    message = f"{type(error).__name__}: {error}".removesuffix(": ")[:500]
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    own = [frame for frame in frames if frame.f_globals is getattr(function, "__globals__", None)]
    if not own:
        return message
    place = traceback.extract_tb(error.__traceback__)[frames.index(own[-1])]
    line = f", at `{place.line[:200]}`" if place.line else ""
    return f"{message} (in `{place.name}`{line})"
