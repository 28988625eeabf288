"""Code that was written but could not count: in a cell of text, cut in two, or wrongly named."""

import ast
import re
import textwrap
from collections.abc import Collection, Container
from contextlib import suppress

from course_lib.exercises._format import CodeQuestion, ValueQuestion

from .handout import Part
from .notebook_file import Document

_FENCED = re.compile(r"^ *```.*\n((?s:.*?))^ *```", re.MULTILINE)
_FUNCTION = re.compile(r"\bdef +(\w+) *\(([^)]{0,500})")
_LEFT_BLANK = re.compile(
    r"(raise NotImplementedError(\(\))?|pass|(\w+ *= *)?\.\.\.|check\([^,]*(, *\.\.\.)?\))?"
)


def mended(document: Document, added: dict[str, list[Part]]) -> tuple[list[tuple[str, str]], str]:
    """The code of a notebook as it was probably meant, and what was done to it, if anything."""
    own = {part.cell for parts in added.values() for part in parts if part.text.strip()}
    code: list[tuple[str, str]] = []
    repairs, open_function = [], None
    for position, (kind, source) in enumerate(document.cells if document.stored else ()):
        place = f"Cell {position + 1}"
        if kind != "code" and position in own and re.search(r"^\s*def \w+\(", source, re.M):
            source = "\n".join(map(textwrap.dedent, _FENCED.findall(source) or [source]))
            repairs.append(f"{place} run as code")
        elif position in own and open_function is not None and _continues(source):
            start, head = code[open_function]
            indent = re.findall(r"^[ \t]+(?=\S)", head[head.rfind("\ndef ") + 1 :], re.M) or [
                "    "
            ]
            rest = source if _is_indented(source) else textwrap.indent(source, indent[0])
            code[open_function] = (start, f"{head}\n{rest}")
            repairs.append(f"{place} joined to {start}")
            continue
        elif kind != "code" or not source.strip():
            continue
        if not source.startswith("check("):
            starts = re.findall(r"^[^\s#)].*", source, re.MULTILINE)
            open_function = len(code) if starts and starts[-1].startswith("def ") else None
        code.append((place, source))
    return code, ", ".join(repairs[:5])


def is_empty(name: str, document: Document) -> bool:
    """Is the function only ever defined with a docstring or ``pass`` for its body?"""
    bodies = []
    for _, source in document.code:
        with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
            nodes = ast.parse(source).body if f"def {name}(" in source else []
            bodies += [n.body for n in nodes if isinstance(n, ast.FunctionDef) and n.name == name]
    return bool(bodies) and all(
        isinstance(line, ast.Pass)
        or (isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant))
        for body in bodies
        for line in body
    )


def unmarked_work(
    question: CodeQuestion | ValueQuestion,
    added: dict[str, list[Part]],
    handed_out: Container[str],
    names: Collection[str],
) -> str:
    """Why a question that is still blank may have been answered; ``names`` are the questions'."""
    wanted = _FUNCTION.findall(question._stub)[0][1] if isinstance(question, CodeQuestion) else ""
    for owner, parts in added.items():
        for part in parts:
            lines = [line for line in part.text.splitlines() if line.strip() not in handed_out]
            if all(_LEFT_BLANK.fullmatch(line.strip()) for line in lines):
                continue
            if owner == question._name:
                return (
                    f"It is blank, but there is work under its question, in Cell {part.cell + 1}."
                )
            for name, parameters in _FUNCTION.findall(part.text) * isinstance(
                question, CodeQuestion
            ):
                alike = _plain(question._name) in _plain(name)
                same = _plain(parameters) == _plain(wanted) and owner not in names
                if name == question._name or (name not in names and (alike or same)):
                    return f"It is blank, but Cell {part.cell + 1} has a function {name:.40}."
    return ""


def _continues(source: str) -> bool:
    """May this cell be the rest of a function?"""
    if _is_indented(source):
        return not source.lstrip().startswith("def ")
    return bool(re.search(r"^return\b", source, re.MULTILINE)) and "def " not in source


def _is_indented(source: str) -> bool:
    return bool(re.match(r"(?:[ \t]*(?:#.*)?\n)*[ \t]+[^\s#]", source))


def _plain(text: str) -> str:
    return re.sub(r"[\W_]", "", text).lower()
