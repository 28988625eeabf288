"""Run variants of a student's function in their own kernel: briefly, small, and on copies."""

import ast
import copy
import linecache
import re
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType, FunctionType, ModuleType
from typing import Any

import numpy as np

from .. import _source
from .._attempt import Call, arguments, invoke
from .._plain import global_names
from .sites import Site

_FILE = "<trial>"
_SLOWEST = 0.5
# A change may broadcast an axis against itself, which squares the memory that it needs.
_LONGEST_AXIS = 5000
_LIBRARIES = {
    "builtins",
    "course_lib",
    "itertools",
    "math",
    "numpy",
    "pandas",
    "scipy",
    "statsmodels",
}
# Code that reaches outside itself is not run thousands of times; nor is code that could catch the
# exception which stops it.
_UNSAFE = re.compile(
    r"\b(open|input|exec|eval|display|global|save\w*|tofile|to_(?!numpy|list)\w+|plots?|seed"
    r"|get_ipython|__import__|BaseException|finally)\b|except:"
)


class Overdue(BaseException):
    """Ends a trial, past any ``except Exception`` in it."""


def can_try(function: Any, seen: tuple[Any, ...] = ()) -> bool:
    """Is it a plain function whose source is at hand, and which like its helpers only computes?"""
    if not isinstance(function, FunctionType) or function.__closure__:
        return False
    try:
        source = _text(function)
    except (ValueError, SyntaxError):
        return False
    homes = set(re.findall(r"^\s*(?:from|import) (\w+)", source, flags=re.MULTILINE))
    for value in _globals(function).values():
        if isinstance(value, FunctionType) and value.__globals__ is function.__globals__:
            if value not in (function, *seen) and not can_try(value, (function, *seen)):
                return False
        elif isinstance(value, ModuleType):
            homes.add(value.__name__)
        else:
            homes.add(getattr(value, "__module__", None) or type(value).__module__)
    libraries = {home.partition(".")[0] for home in homes}
    return libraries <= _LIBRARIES and not _UNSAFE.search(source)


class Trials:
    """The variants of one function."""

    def __init__(self, function: FunctionType) -> None:
        self._function, self._globals, self._limit = function, _globals(function), _SLOWEST
        source = _text(function)
        self.source = f"_lambda = {source}" if source.startswith("lambda") else source

    def survey(self, call: Call) -> list[Site]:
        """Every piece of the code, with its value on this call; none if the call is too big."""
        seen: dict[int, tuple[Any, dict[str, Any]]] = {}

        def note(place: int, value: Any) -> Any:
            if place not in seen:
                seen[place] = value, _variables(sys._getframe(1))
            return value

        watched = ast.parse(self.source)
        places = {id(node): i for i, (node, _) in enumerate(_editable(watched))}
        watched = ast.fix_missing_locations(_Watch(places).visit(watched))
        start = time.thread_time()
        with suppress(Exception):
            self.run(self._made(watched, _note=note), call)
        self._limit = 0.05 + 10 * (time.thread_time() - start)
        arrays = [value for value, _ in seen.values() if isinstance(value, np.ndarray)]
        if any(length > _LONGEST_AXIS for array in arrays for length in array.shape):
            return []
        pairs = enumerate(_editable(ast.parse(self.source)))
        return [Site(*pair, *seen.get(i, (None, {}))) for i, pair in pairs]

    def variant(self, places: list[Site], code: str) -> FunctionType:
        """The function with ``code`` in each of the places."""
        lines = self.source.encode().split(b"\n")
        for site in sorted(places, key=lambda site: -site.node.col_offset):
            node, new = site.node, code
            if isinstance(node, ast.expr):
                size = int(site.value) if isinstance(site.value, int | np.integer) else 1
                new = f"_tamed({code}, {abs(size) + 2})"
            line = lines[node.lineno - 1]
            before, after = line[: node.col_offset], line[node.end_col_offset :]
            lines[node.lineno - 1] = before + new.encode() + after
        return self._made(b"\n".join(lines))

    def run(self, variant: FunctionType, call: Call, seed: int | None = None) -> Any:
        """The variant's answer. It raises Overdue if it takes much longer than the original."""
        values = arguments(call, seed)
        with self._limited():
            return invoke(variant, call, values)

    def _made(self, source: Any, **extra: Any) -> FunctionType:
        own = self._function
        scope = {"np": np, "_tamed": _tamed, "__name__": own.__module__, **extra}
        for name, value in self._globals.items():
            shared = callable(value) or isinstance(value, ModuleType)
            scope[name] = value if shared else copy.deepcopy(value)
        exec(compile(source, _FILE, "exec"), scope)
        made = scope[own.__code__.co_name.replace("<lambda>", "_lambda")]
        made.__defaults__ = copy.deepcopy(own.__defaults__)
        made.__kwdefaults__ = copy.deepcopy(own.__kwdefaults__)
        return made

    @contextmanager
    def _limited(self) -> Iterator[None]:
        start, work, before = time.perf_counter(), time.thread_time(), sys.gettrace()
        scope = self._function.__globals__

        def watch(frame: FrameType, event: str, arg: Any) -> Any:
            own = frame.f_code.co_filename == _FILE or frame.f_globals is scope
            # A library is interrupted only if it does not come back by itself.
            limit, waited = self._limit + (0 if own else _SLOWEST), time.perf_counter() - start
            # On a busy computer, a trial is given its share of the processor.
            if waited > limit and (time.thread_time() - work > limit or waited > 10 * limit):
                raise Overdue
            return watch if own else None

        sys.settrace(watch)
        try:
            yield
        finally:
            sys.settrace(before)


class _Watch(ast.NodeTransformer):
    """Makes code report the value of each expression."""

    def __init__(self, places: dict[int, int]) -> None:
        self.places = places

    def visit(self, node: Any) -> Any:
        self.generic_visit(node)
        if id(node) not in self.places or not isinstance(node, ast.expr):
            return node
        place = ast.Constant(self.places[id(node)])
        return ast.Call(ast.Name("_note", ast.Load()), [place, node], [])


def _editable(node: Any, parent: Any = None) -> Iterator[tuple[Any, Any]]:
    """Expressions and assignments, each with its parent, line by line and outermost first."""
    if isinstance(node, ast.JoinedStr | ast.Raise | ast.Assert):
        return
    odd = ast.Slice | ast.Starred | ast.Lambda | ast.GeneratorExp
    parts = [node, *node.elts] if isinstance(node, ast.Tuple) else [node]
    read = isinstance(getattr(node, "ctx", ast.Load()), ast.Load)
    plain = read and not any(isinstance(part, odd) for part in parts)
    filled = isinstance(getattr(parent, "ctx", None), ast.Store) and node is getattr(
        parent, "value", None
    )
    fixed = filled or node is getattr(parent, "func", None)
    if isinstance(node, ast.expr | ast.Assign | ast.AugAssign) and plain and not fixed:
        yield node, parent
    for child in ast.iter_child_nodes(node):
        yield from _editable(child, node)


def _variables(frame: FrameType | None) -> dict[str, Any]:
    found: dict[str, Any] = {}
    while frame:
        if frame.f_code.co_filename == _FILE:
            found = {k: v for k, v in frame.f_locals.items() if k.isidentifier()} | found
        frame = frame.f_back
    return found


def _tamed(value: Any, most: int) -> Any:
    """A whole number that has grown becomes a float, so that it cannot be a size or a count."""
    return float(value) if isinstance(value, int | np.integer) and value > most else value


def _text(function: FunctionType) -> str:
    code = function.__code__
    return _source.portable(code, "".join(linecache.getlines(code.co_filename)))


def _globals(function: FunctionType) -> dict[str, Any]:
    scope = function.__globals__
    return {name: scope[name] for name in global_names(function.__code__) if name in scope}
