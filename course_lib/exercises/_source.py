"""Recover pieces of an exercise file as text: a function, its stub, a ``with`` block."""

import ast
import copy
import linecache
import re
import symtable
import sys
import textwrap
from collections.abc import Callable, Iterator
from functools import lru_cache
from types import CodeType, FrameType
from typing import Any

BLANK = "raise NotImplementedError  # replace this line with your code"
_Function = ast.FunctionDef | ast.Lambda


def definition(function: Callable[..., Any]) -> str:
    """The ``def`` statement as its author wrote it, without decorators."""
    lines, node = _locate(function.__code__)
    return _tidy(lines[node.lineno - 1 : node.end_lineno])


def stub(function: Callable[..., Any]) -> str:
    """The signature and docstring, with the body left for the student."""
    lines, node = _locate(function.__code__)
    if not isinstance(node, ast.FunctionDef) or not ast.get_docstring(node):
        raise ValueError(
            f"The solution {function.__name__} needs a docstring that says what to return: "
            "its signature and docstring are the student's starting point."
        )
    return f"{_tidy(lines[node.lineno - 1 : node.body[0].end_lineno])}\n    {BLANK}"


def is_authored(function: Callable[..., Any]) -> bool:
    """Is it a function of the exercise file, and not of an installed library?"""
    code = getattr(function, "__code__", None)
    package = str(getattr(function, "__module__", "")).partition(".")[0]
    if code is None or package in ("course_lib", *sys.stdlib_module_names):
        return False
    return not re.search(r"(site|dist)-packages", code.co_filename)


def in_brief(function: Callable[..., Any]) -> str:
    """What a function of one argument computes, as Markdown: its expression, or else its name."""
    if is_authored(function):
        node = _locate(function.__code__)[1]
        body = node.body if isinstance(node, ast.Lambda) else node.body[0]
        result = body.value if isinstance(body, ast.Return) else body
        if isinstance(result, ast.expr) and node.args.args:
            return f"`{ast.unparse(result)}`, where `{node.args.args[0].arg}` is what you return"
    return f"`{getattr(function, '__name__', type(function).__name__)}` of what you return"


@lru_cache(maxsize=512)
def portable(code: CodeType, text: str) -> str:
    """Source that defines the function alone: no decorators, annotations or default values."""
    # ``text`` is part of the cache key: equal code objects can come from different files.
    node = copy.deepcopy(_locate(code)[1])
    node.args.defaults = []
    node.args.kw_defaults = [None] * len(node.args.kwonlyargs)
    for argument in ast.walk(node.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    if isinstance(node, ast.FunctionDef):
        node.decorator_list, node.returns = [], None
    return ast.unparse(node)


def with_block(frame: FrameType) -> str:
    """The body of the ``with`` statement that ``frame`` is entering."""
    lines = _lines(frame.f_code.co_filename)
    for node in _nodes("".join(lines)):
        if isinstance(node, ast.With) and node.lineno == frame.f_lineno:
            return _tidy(lines[node.items[-1].context_expr.end_lineno : node.end_lineno])
    raise ValueError("Use setup() as a block: `with exercises.setup():`, then the indented code.")


def code_objects(code: CodeType) -> Iterator[CodeType]:
    """``code`` and the code of every function, lambda and comprehension inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from code_objects(constant)


def names_in(source: str) -> tuple[set[str], set[str]]:
    """The names that a cell reads, and those that it assigns or defines."""
    names = [node for node in ast.walk(_parse(source)) if isinstance(node, ast.Name)]
    return {name.id for name in names if isinstance(name.ctx, ast.Load)}, bound_in(source)


def free_in(source: str) -> set[str]:
    """The names that a cell takes from earlier cells."""
    free: set[str] = set()
    bound: set[str] = set()
    for node in _parse(source).body:
        text = ast.unparse(node)
        tables, own = [symtable.symtable(text, "cell", "exec")], bound_in(text)
        for table in tables:
            tables += table.get_children()
            used = {
                s.get_name() for s in table.get_symbols() if s.is_referenced() and s.is_global()
            }
            free |= used - bound - (set() if isinstance(node, ast.Assign) else own)
        bound |= own
    return free


def bound_in(source: str) -> set[str]:
    """The names that a block of code imports, assigns or defines, less those local to a part."""
    tree = _parse(source)
    names = {name for node in ast.walk(tree) if isinstance(node, ast.Global) for name in node.names}
    nodes: list[ast.AST] = [tree]
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.alias):
            names.add((node.asname or node.name).partition(".")[0])
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            names.add(node.id)
        elif not isinstance(node, ast.comprehension | ast.Lambda):
            nodes += ast.iter_child_nodes(node)
    return names


def _parse(cell: str) -> ast.Module:
    return ast.parse(re.sub(r"^[%!].*", "", cell, flags=re.MULTILINE))


def _tidy(lines: list[str]) -> str:
    return re.sub(r"[ \t]*# noqa\b.*", "", textwrap.dedent("".join(lines))).strip()


def _lines(filename: str) -> list[str]:
    lines = linecache.getlines(filename)
    if not lines:
        raise ValueError(f"Cannot read the source in {filename}. Write exercises in a .py file.")
    return lines


@lru_cache(maxsize=32)
def _nodes(text: str) -> list[_Function | ast.With]:
    return [node for node in ast.walk(ast.parse(text)) if isinstance(node, _Function | ast.With)]


def _locate(code: CodeType) -> tuple[list[str], _Function]:
    lines = _lines(code.co_filename)
    # Several lambdas can share a line. Ours is the innermost that holds all our instructions.
    spans = [
        ((line, column), (end_line, end_column))
        for line, end_line, column, end_column in code.co_positions()
        if line and end_line and column is not None and end_column
    ]
    for node in reversed(_nodes("".join(lines))):
        if isinstance(node, ast.FunctionDef):
            first = (node.decorator_list[0] if node.decorator_list else node).lineno
            if (first, node.name) == (code.co_firstlineno, code.co_name):
                return lines, node
        elif isinstance(node, ast.Lambda) and code.co_name == "<lambda>":
            start = (node.body.lineno, node.body.col_offset)
            end = (node.body.end_lineno or 0, node.body.end_col_offset or 0)
            inside = [start <= low and high <= end for low, high in spans]
            whole = ((node.lineno, node.col_offset), (node.end_lineno, node.end_col_offset))
            fits = all(ok or span == whole for ok, span in zip(inside, spans, strict=True))
            if node.lineno == code.co_firstlineno and any(inside) and fits:
                return lines, node
    raise ValueError(f"Cannot find the source of {code.co_name}; write it with `def`.")
