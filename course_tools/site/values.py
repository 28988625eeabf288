"""The ``{eval}`` role: computed values in prose, formulas and captions.

MyST-NB's own role cannot be cached, takes no format and cannot stand inside a formula. Here the
expressions of each passage become a hidden cell, and their values are written into its text.
"""

import json
import re
from collections.abc import Iterator
from typing import Any

_ROLE = r"\{eval\}`(?P<expression>[^`]+)`"
_ROLE_OR_DOLLAR = re.compile(_ROLE + r"|`[^`\n]+`|\\\$|(?P<dollar>\$\$?)")
_SCIENTIFIC = re.compile(r"(-?[\d.]+)e\+?(-?)0*(\d+)")
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def expressions(text: str) -> list[str]:
    """The expressions in a passage, in order."""
    found = (match["expression"] for match in _ROLE_OR_DOLLAR.finditer(text))
    return [expression.replace("\n", " ").strip() for expression in found if expression]


def cell_for(text: str) -> str:
    """Code that prints the values of a passage, or "" if it has none."""
    wanted = expressions(text)
    return f"__import__({__name__!r}, fromlist=['']).report({wanted!r}, globals())" * bool(wanted)


def report(wanted: list[str], namespace: dict[str, Any]) -> None:
    """In the kernel: print the values as one line of JSON, or fail naming each bad expression."""
    texts, faults = [], []
    for expression in wanted:
        try:
            texts.append(_evaluate(expression, namespace))
        except Exception as error:
            faults.append(f"{{eval}}`{expression}`: {type(error).__name__}: {error}")
    if faults:
        raise ValueError("; ".join(faults))
    print("\n" + json.dumps(texts))


def _evaluate(expression: str, namespace: dict[str, Any]) -> str:
    try:
        value = eval(expression, namespace)
    except SyntaxError:
        code, _, spec = expression.rpartition(":")
        text = format(eval(code or expression, namespace), spec)
    else:
        if isinstance(value, float) or getattr(getattr(value, "dtype", None), "kind", "") == "f":
            raise ValueError("a float needs a format, such as :.3f")
        text = str(value)
    if re.fullmatch(r"[-+]?nan%?", text):
        raise ValueError("the value is nan")
    return text


def fill(text: str, values: Iterator[str]) -> str:
    """Write the values into a passage, set as prose or as TeX according to where each stands."""
    in_formula = False

    def replace(match: re.Match[str]) -> str:
        nonlocal in_formula
        in_formula ^= bool(match["dollar"])
        if not match["expression"]:
            return match[0]
        return (_as_tex if in_formula else _as_prose)(next(values, "??"))

    return _ROLE_OR_DOLLAR.sub(replace, text)


def _unsigned_zero(text: str) -> str:
    return re.sub(r"^-(?=0\.?0*%?$)", "", text)


def _as_prose(text: str) -> str:
    if match := _SCIENTIFIC.fullmatch(text):
        text = f"{match[1]}\u00a0×\u00a010{(match[2] + match[3]).translate(_SUPERSCRIPT)}"
    text = re.sub(r"^([-+]?)inf$", r"\1∞", _unsigned_zero(text))
    return re.sub(r"^-(?=[\d∞])", "−", text)


def _as_tex(text: str) -> str:
    if match := _SCIENTIFIC.fullmatch(text):
        return rf"{match[1]} \times 10^{{{match[2]}{match[3]}}}"
    text = re.sub(r"^([-+]?)inf$", r"\1\\infty ", _unsigned_zero(text))
    return re.sub(r"(?<=\d),(?=\d)", "{,}", text).replace("%", r"\%")
