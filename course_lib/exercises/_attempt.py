"""Call a function on one input and report what happened, as plain data."""

import contextlib
import io
import traceback
import warnings
from collections.abc import Callable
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

    ``changed`` names the arguments that the function did not leave as they were.
    """

    answers: list[Any]
    error: str
    message: str
    run: int
    changed: list[str]


class _Discard(io.TextIOBase):
    def write(self, text: str) -> int:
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


def attempt(function: Callable[..., Any], call: Call) -> Outcome:
    """Run quietly: a warning or a ``print`` does not make an answer wrong."""
    seeds: list[Any] = call["seeds"] or [None]
    answers: list[Any] = []
    outcome: Outcome = {"answers": answers}
    try:
        with (
            warnings.catch_warnings(action="ignore"),
            np.errstate(all="ignore"),
            contextlib.redirect_stdout(_Discard()),
        ):
            for seed in seeds:
                values = arguments(call, seed)
                answers.append(_snapshot(invoke(function, call, values)))
                if seed == seeds[0] and (changed := _changed(call, values)):
                    outcome["changed"] = changed
    except (Exception, SystemExit) as error:
        message = _explain(error, function)
        return {"error": type(error).__name__, "message": message, "run": len(answers)}
    return outcome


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
