"""Read a number, an interval or a choice out of whatever a student has put it in."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from string import ascii_lowercase
from typing import Any

import numpy as np

_ENDS = [("lower", "upper"), ("low", "high"), ("left", "right"), ("lo", "hi")]
_LETTER = re.compile(r"(?:option |answer )?[(\[]?([a-z])(?:[)\].:]+ *(.*))?")


class WrongForm(Exception):
    """The answer is not the sort of thing asked for; the message tells the student what is."""


def read(form: str, options: Sequence[str], given: Any) -> Any:
    """A float for a "number", two for an "interval", and a letter for a "choice"."""
    try:
        if form == "choice":
            return _choice(given, options)
        return _number(given) if form == "number" else _interval(given)
    except WrongForm:
        raise
    except Exception:  # A student's object may raise when it is looked at.
        raise WrongForm(f"Give {wanted(form, options)}, not a {type(given).__name__}.") from None


@contextmanager
def plainly(scope: dict[str, Any], forms: Mapping[str, Sequence[Any]]) -> Iterator[None]:
    """While a given cell runs, hold each answer in the container that its author had in mind.

    ``forms`` has the form and the options of each question that takes a value.
    """
    swapped = {}
    for name in forms.keys() & scope.keys():
        given = scope[name]
        parts = given if isinstance(given, tuple) and forms[name][0] == "interval" else [given]
        if not all(isinstance(part, int | float | np.number) for part in parts):
            with suppress(WrongForm):
                value = read(forms[name][0], forms[name][1], given)
                scope[name] = np.array(value) if isinstance(value, tuple) else value
                swapped[name] = given, scope[name]
    try:
        yield
    finally:
        scope.update({name: old for name, (old, new) in swapped.items() if scope.get(name) is new})


def wanted(form: str, options: Sequence[str]) -> str:
    """The form of an answer, in words."""
    if form == "choice":
        return f'one letter in quotes, from "a" to "{ascii_lowercase[len(options) - 1]}"'
    return "one number" if form == "number" else "two numbers, (lower, upper)"


def bare(text: str) -> str:
    """The words of an option, without the marks that a student would not copy."""
    return " ".join(re.sub(r"[$`]", "", text).casefold().split()).rstrip(".")


def _number(given: Any) -> float:
    _refuse_commas(given, 2)
    numbers = _numbers(given, "number")
    if len(numbers) != 1:
        raise WrongForm(f"Give one number; this holds {len(numbers)}.")
    if math.isinf(numbers[0]):
        raise WrongForm("It is infinite. Look for a division by zero or the log of zero.")
    return numbers[0]


def _interval(given: Any) -> tuple[float, float]:
    _refuse_commas(given, 4)
    numbers = _numbers(_named_ends(given), "interval")
    if len(numbers) != 2:
        several = len(numbers) > 2 and np.ndim(given) == 2
        advice = " Pick the row of the parameter that is asked about." * several
        raise WrongForm(f"Give {wanted('interval', ())}; this holds {len(numbers)}.{advice}")
    lower, upper = numbers
    if lower > upper:
        raise WrongForm("The ends are the wrong way round. Give the lower end first.")
    return lower, upper


def _refuse_commas(given: Any, count: int) -> None:
    if type(given) is tuple and len(given) == count and all(type(part) is int for part in given):
        raise WrongForm("Python reads a comma as starting another number. Use a decimal point.")


def _named_ends(given: Any) -> Any:
    """The two ends alone, from a table, a dict or an object that has them by name."""
    if isinstance(given, Mapping) or hasattr(given, "iloc"):
        keys = list(given.keys())
        percentiles = tuple(key for key in keys if re.fullmatch(r"[\d.]+ ?%", str(key)))
        for names in (*_ENDS, percentiles):
            if len(names) == 2 and set(names) <= set(keys):
                return np.column_stack([given[name] for name in names])
        return given
    pairs = [] if isinstance(given, str) else _ENDS
    named = next((names for names in pairs if all(hasattr(given, end) for end in names)), ())
    return np.column_stack([getattr(given, end) for end in named]) if named else given


def _numbers(given: Any, form: str) -> list[float]:
    asked = f"Give {wanted(form, ())}"
    if isinstance(given, str):
        if "%" in given:
            raise WrongForm(f"{asked}, without quotes or a % sign. As a proportion, 5% is 0.05.")
        point = ", and with a decimal point for the comma" * (form == "number" and "," in given)
        raise WrongForm(f"{asked}, without quotes{point}.")
    if given is None:
        raise WrongForm(f"It is None, which is what `print` and a missing `return` give. {asked}.")
    if isinstance(given, bool | np.bool_):
        raise WrongForm(f"{asked}, not {given}.")
    if isinstance(given, list | tuple):
        return [number for part in given for number in _numbers(part, form)]
    if given is ...:
        raise WrongForm(f"Part of it is still `...`. {asked}.")
    if isinstance(given, Mapping):
        return _numbers(list(given.values()), form)
    if not hasattr(given, "iloc") and any(hasattr(given, name) for name in ("params", "se")):
        part = "`.interval()` gives them" if form == "interval" else "such as one of its `.params`"
        raise WrongForm(f"This is a whole fit or estimate. {asked}: {part}.")
    if callable(given) and not hasattr(given, "__float__"):
        raise WrongForm(f"This is a function. Call it, with brackets. {asked}.")
    array = np.asarray(given)
    if array.dtype.kind in "bUS":
        return _numbers(array.ravel()[:3].tolist(), form)
    if array.dtype.kind not in "iufO":
        raise TypeError
    numbers: list[float] = array.astype(float).ravel().tolist()
    if any(map(math.isnan, numbers)) or np.ma.is_masked(given):
        raise WrongForm(
            "It holds nan. Look for missing values in the data, 0/0, or the log or root of a "
            "negative number."
        )
    return numbers


def _choice(given: Any, options: Sequence[str]) -> str:
    entries = np.ravel(list(given) if isinstance(given, set) else given).tolist()
    letters = dict(zip(ascii_lowercase, map(bare, options), strict=False))
    if len(entries) == 1 and isinstance(entries[0], str | int | float):
        text = bare(str(entries[0]))
        named = _LETTER.fullmatch(text)
        for letter, option in letters.items():
            if text == option or (named and named[1] == letter and (named[2] or option) == option):
                return letter
    raise WrongForm(f"Give {wanted('choice', options)}.")
