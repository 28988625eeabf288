"""The mutants of a solution: copies with one small change each, of the kind a student makes."""

import ast
import copy
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from course_lib.exercises import _source

FILENAME = "<mutant>"

_OPERATORS: dict[type, tuple[type, ...]] = {
    ast.Add: (ast.Sub,),
    ast.Sub: (ast.Add,),
    ast.Mult: (ast.Div,),
    ast.Div: (ast.Mult, ast.FloorDiv),
    ast.FloorDiv: (ast.Div,),
    ast.Pow: (ast.Mult,),
    ast.MatMult: (ast.Mult,),
    ast.BitAnd: (ast.BitOr,),
    ast.BitOr: (ast.BitAnd,),
    ast.And: (ast.Or,),
    ast.Or: (ast.And,),
    ast.Lt: (ast.LtE, ast.Gt),
    ast.LtE: (ast.Lt, ast.GtE),
    ast.Gt: (ast.GtE, ast.Lt),
    ast.GtE: (ast.Gt, ast.LtE),
    ast.Eq: (ast.NotEq,),
    ast.NotEq: (ast.Eq,),
}
# Each name may be mistaken for the others of its group.
_GROUPS = """
mean median sum, std var, min max, minimum maximum, argmin argmax, any all, floor ceil round,
cdf sf, logcdf logsf, ppf isf, pdf cdf, log log10, exp expm1, log log1p, cumsum cumprod,
sum prod, zeros ones, zeros_like ones_like, quantile percentile, cov corrcoef, triu tril,
expit logit, left right, mean nanmean, sum nansum, std nanstd, var nanvar, median nanmedian,
quantile nanquantile, min nanmin, max nanmax, isnan isinf
"""
_CONFUSED = [group.split() for group in _GROUPS.split(",")]


@dataclass(frozen=True)
class Mutant:
    """``change`` reads "old -> new"; ``line`` is in the set's file."""

    line: int
    change: str
    function: Callable[..., Any]


def mutants(
    solution: Callable[..., Any], kinds: dict[str, object], fixed: dict[str, object]
) -> Iterator[Mutant]:
    """Every mutant, in a fixed order.

    Variables of the same ``kinds`` are put for each other. Each ``fixed`` argument is ignored in
    favour of the value given.
    """
    tree = copy.deepcopy(_source._locate(solution.__code__)[1])
    assert isinstance(tree, ast.FunctionDef)
    tree.decorator_list, tree.returns, tree.args.defaults = [], None, []
    tree.args.kw_defaults = [None] * len(tree.args.kwonlyargs)
    for argument in ast.walk(tree.args):
        if isinstance(argument, ast.arg):
            argument.annotation = None
    del tree.body[0]  # The docstring.

    for name, value in fixed.items():
        tree.body.insert(0, ast.parse(f"{name} = {value!r}").body[0])
        yield Mutant(tree.lineno, f"{name} -> {value!r}", _define(tree, solution))
        del tree.body[0]
    for node, context, put in list(_places(tree, tree)):
        before = None
        for other in _replacements(node, kinds):
            before = before or _text(context)
            put(other)
            after = _text(other if context is node else context)
            function = _define(tree, solution) if after != before else None
            put(node)
            if function:
                yield Mutant(node.lineno, f"{before} -> {after}", function)


def _places(parent: Any, outer: Any) -> Iterator[tuple[Any, Any, Callable[[Any], None]]]:
    """Each node, enough code around it to tell a reader where it is, and how to replace it."""
    for field, value in ast.iter_fields(parent):
        if field in ("annotation", "returns") or isinstance(parent, ast.Raise | ast.Assert):
            continue
        for i, node in enumerate(value) if isinstance(value, list) else [(None, value)]:
            if not isinstance(node, ast.AST):
                continue

            def put(other: Any, field: str = field, value: Any = value, i: Any = i) -> None:
                setattr(parent, field, other) if i is None else value.__setitem__(i, other)

            small = isinstance(
                node, ast.Name | ast.Constant | ast.Slice | ast.Tuple | ast.UnaryOp | ast.keyword
            )
            around = parent if isinstance(parent, ast.keyword | ast.comprehension) else outer
            context = around if small else node
            if isinstance(node, ast.expr | ast.stmt):
                yield node, context, put
            yield from _places(node, context)


def _replacements(node: Any, kinds: dict[str, object]) -> Iterator[ast.AST]:
    if not isinstance(getattr(node, "ctx", ast.Load()), ast.Load):
        return
    match node:
        case ast.BinOp(left, op, right):
            yield from (_with(node, op=new()) for new in _OPERATORS.get(type(op), ()))
            yield left
            if not isinstance(op, ast.Pow):
                yield right
            if _is_sum(node) and _is_sum(left):  # Two terms that may cancel in the inputs.
                yield left.left  # type: ignore[attr-defined]
            if isinstance(op, ast.Sub | ast.Div | ast.MatMult):
                yield _with(node, left=right, right=left)
        case ast.BoolOp(op, values):
            yield _with(node, op=_OPERATORS[type(op)][0]())
            yield from values
        case ast.UnaryOp(_, operand):
            yield operand
        case ast.Compare(_, ops):
            for i, test in enumerate(ops):
                for new in _OPERATORS.get(type(test), ()):
                    yield _with(node, ops=[*ops[:i], new(), *ops[i + 1 :]])
        case ast.IfExp(_, body, orelse):
            yield from (body, orelse)
        case ast.Constant(value):
            yield from map(ast.Constant, _near_values(value))
        case ast.Name(name):
            yield from (_with(node, id=other) for other in _near_names(name, kinds))
        case ast.Attribute(value, name):
            yield from (_with(node, attr=other) for other in _confused_with(name))
            if name == "T":
                yield value
        case ast.Subscript(ast.Attribute(_, "r_" | "c_")):
            return  # Without its brackets, np.r_ is a sequence with no end.
        case ast.Subscript(value, index):
            yield value
            if isinstance(index, ast.Name):
                yield _with(node, slice=ast.Constant(0))
        case ast.Slice():
            ends = [end for end in ("lower", "upper", "step") if getattr(node, end)]
            yield from (_with(node, **{end: None}) for end in ends)
        case ast.Call():
            yield from _other_calls(node)
        case ast.AugAssign(target, op, value):
            yield from (_with(node, op=new()) for new in _OPERATORS.get(type(op), ())[:1])
            yield ast.Assign([target], value, lineno=node.lineno)
            yield ast.Pass()
        case ast.If():
            yield _with(node, test=ast.Constant(False))
        case ast.Assign() | ast.Expr(ast.Call()):
            yield ast.Pass()


def _is_sum(node: ast.AST) -> bool:
    return isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add | ast.Sub)


def _other_calls(call: ast.Call) -> Iterator[ast.AST]:
    function, args, keywords = call.func, call.args, call.keywords
    name = getattr(function, "attr", None) or getattr(function, "id", "")
    plain = [arg for arg in args if not isinstance(arg, ast.Starred)]
    yield from plain[: 3 if name in ("where", "maximum", "minimum", "max", "min") else 1]
    if isinstance(function, ast.Attribute) and not args:
        yield function.value
    for i in range(len(args) - 1):
        yield _with(call, args=[*args[:i], args[i + 1], args[i], *args[i + 2 :]])
    for keyword in keywords:
        yield _with(call, keywords=[other for other in keywords if other is not keyword])

    def adding(option: str, value: Any) -> Iterator[ast.AST]:
        if all(keyword.arg != option for keyword in keywords):
            yield _with(call, keywords=[*keywords, ast.keyword(option, ast.Constant(value))])

    if name in ("std", "var", "nanstd", "nanvar"):
        yield from adding("ddof", 1)
    elif name == "searchsorted":
        yield from adding("side", "right")
    elif name == "len":
        yield ast.BinOp(call, ast.Sub(), ast.Constant(1))
    elif name == "xlogy" and len(plain) == 2:
        logarithm = ast.Call(ast.Name("log", ast.Load()), plain[1:], [])
        yield ast.BinOp(plain[0], ast.Mult(), logarithm)
    elif name in ("choice", "integers"):
        yield from adding("replace", False) if name == "choice" else ()
        yield _with(call, func=ast.Name("not_resampled", ast.Load()))


def _not_resampled(values: Any, *rest: Any, size: Any = None, **_: Any) -> Any:
    """Stands for ``rng.choice`` or ``rng.integers``, and gives the values in their own order."""
    if size is None:
        *rest, size = rest  # type: ignore[assignment]
    return np.resize(values if np.ndim(values) else np.arange(values, *rest), size)


def _near_values(value: object) -> list[Any]:
    if isinstance(value, bool):
        return [not value]
    if isinstance(value, int):
        return [value + 1, value - 1]
    if isinstance(value, float):
        # 0.975 becomes 0.95, the slip of a one-sided level for a two-sided one.
        return [round(2 * value - 1, 12)] if 0.5 < value < 1 else [2 * value or 1.0, value / 2]
    return _confused_with(value) if isinstance(value, str) else []


def _near_names(name: str, kinds: dict[str, object]) -> list[str]:
    if name not in kinds:
        return _confused_with(name) if name in ("min", "max", "any", "all") else []
    alike = [other for other in kinds if kinds[other] == kinds[name]]
    place = alike.index(name)
    return alike[max(place - 1, 0) : place] + alike[place + 1 : place + 2]


def _confused_with(name: str) -> list[str]:
    return [other for group in _CONFUSED if name in group for other in group if other != name]


def _with(node: Any, **fields: Any) -> Any:
    other = copy.copy(node)
    vars(other).update(fields)
    return other


def _text(node: ast.AST) -> str:
    return ast.unparse(node).strip().partition("\n")[0].removesuffix(":")


def _define(tree: ast.FunctionDef, solution: Any) -> Any:
    """The function that ``tree`` defines among the solution's names; None if it is not Python."""
    cells = zip(solution.__code__.co_freevars, solution.__closure__ or (), strict=True)
    scope = {"log": np.log, "not_resampled": _not_resampled} | solution.__globals__
    scope |= {name: cell.cell_contents for name, cell in cells}
    try:
        exec(compile(ast.fix_missing_locations(ast.Module([tree], [])), FILENAME, "exec"), scope)
    except (SyntaxError, ValueError):
        return None
    function = scope[tree.name]
    function.__defaults__, function.__kwdefaults__ = solution.__defaults__, solution.__kwdefaults__
    return function
