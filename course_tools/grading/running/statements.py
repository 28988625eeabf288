"""Cut a cell into statements, so that one which fails does not take its neighbours with it."""

import ast
import dis
import re
import sys
from collections.abc import Callable
from importlib.util import find_spec
from types import FunctionType
from typing import Any

SET_UP = "The set-up"
_UNPARSEABLE = (SyntaxError, ValueError, RecursionError, MemoryError)
_STARTS = re.compile(r"^(?!else\b|elif\b|except\b|finally\b)(?=[A-Za-z_@%!])", re.MULTILINE)
_NEEDS = re.compile(r"\A\s*%%needs\b(.*)")
_WRAPPERS = re.compile(r"\A\s*%%(?:needs\b.*|(?:time|capture) *$)", re.MULTILINE)
_DEFINES = re.compile(r"^(?:def|class) +(\w+)", re.MULTILINE)
_IMPORTS = re.compile(r"^[ \t]+(?:import|from(?= [\w.]+ import)) +([A-Za-z]\w*)", re.MULTILINE)
_BINDS = re.compile(r"^[\w, ]+=|\bimport .*", re.MULTILINE)
_LONGEST_JOIN = 50


def split(cell: str, transform: Callable[[str], str]) -> list[str]:
    """The top-level statements of ``cell``, after ``transform`` has turned IPython into Python."""
    cell = _WRAPPERS.sub("", cell.replace("\r\n", "\n"))
    if (whole := _statements(cell, transform)) is not None:
        return whole
    # There is a syntax error. Cut at unindented lines, and join the pieces that belong together.
    pieces, found = _STARTS.split(cell), []
    start = 0
    while start < len(pieces):
        for end in range(start + 1, min(start + _LONGEST_JOIN, len(pieces)) + 1):
            if (part := _statements("".join(pieces[start:end]), transform)) is not None:
                break
        else:
            part, end = [pieces[start]], start + 1
        found += part
        start = end
    return found


def needs(cell: str) -> list[str]:
    """The answers that a ``%%needs`` cell waits for."""
    return found[1].split() if (found := _NEEDS.match(cell)) else []


def is_python(source: str) -> bool:
    """Does it parse as it is, without IPython?"""
    try:
        ast.parse(source)
    except _UNPARSEABLE:
        return False
    return True


def is_definition(source: str) -> bool:
    """Is it an import, a ``def``, a class, or an assignment that calls nothing?"""
    try:
        nodes = ast.parse(source).body
    except _UNPARSEABLE:
        return False
    return all(
        isinstance(node, ast.Import | ast.ImportFrom | ast.FunctionDef | ast.ClassDef)
        or (
            isinstance(node, ast.Assign | ast.AnnAssign)
            and (
                isinstance(node.value, ast.Lambda)
                or not any(isinstance(part, ast.Call) for part in ast.walk(node))
            )
        )
        for node in nodes
    )


def spoiled(sources: list[str], error: BaseException | None, place: str) -> dict[str, str]:
    """The names that the last of these statements did not define as it meant to, and why."""
    *earlier, source = sources
    why, names = type(error).__name__, _DEFINES.findall(source)
    absent = [m for m in _IMPORTS.findall(source) if m not in sys.modules and not find_spec(m)]
    if isinstance(error, SyntaxError):  # It may be the rest of a function, wrongly indented.
        names = names or _DEFINES.findall("".join(earlier[-1:]))
        if re.search(r"^\s*return\b", source, re.MULTILINE):
            unfinished = [s for s in earlier if not re.search(r"\b(return|raise)\b", s)]
            names += _DEFINES.findall("\n".join(unfinished))
    elif absent or isinstance(error, ImportError | OSError):  # It may work for the student.
        why = f"there is no package {absent[0]}" if absent else why
        names += re.findall(r"\w+", " ".join(_BINDS.findall(source)))
    elif error is None:  # No history shows what happens within one statement.
        inner = set() if names else set(re.findall(r"\bdef +(\w+)", source))
        why, names = "it is overwritten", [n for n in inner if re.search(rf"\b{n} *=[^=]", source)]
    return dict.fromkeys(names, f"{place}: {why}")


def is_stub(function: Any) -> bool:
    """Is it still the blank that the notebook came with?"""
    if function is ...:
        return True
    if type(function) is not FunctionType or function.__code__.co_names != ("NotImplementedError",):
        return False
    steps = dis.get_instructions(function)
    return not any(step.opname.startswith("RETURN") for step in steps)


def _statements(cell: str, transform: Callable[[str], str]) -> list[str] | None:
    try:
        python = transform(cell)
        nodes = ast.parse(python).body
    except _UNPARSEABLE:
        return None
    spans: list[list[int]] = []
    for node in nodes:
        first = min(part.lineno for part in [node, *getattr(node, "decorator_list", [])])
        last = node.end_lineno or first
        if spans and first <= spans[-1][1]:  # After a semicolon.
            spans[-1][1] = last
        else:
            spans.append([first, last])
    lines = python.split("\n")
    return ["\n".join(lines[first - 1 : last]) for first, last in spans]
