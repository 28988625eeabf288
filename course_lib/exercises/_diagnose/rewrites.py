"""Changes that put something else in the place of what a student wrote."""

import ast
import copy
from collections.abc import Iterator
from itertools import combinations
from typing import Any

from .sites import SUMS, Edit, Site, applies, shape_of

_OPERATORS: dict[type, list[type]] = {
    ast.Add: [ast.Sub, ast.Mult],
    ast.Sub: [ast.Add, ast.Div],
    ast.Mult: [ast.Div, ast.MatMult, ast.Add, ast.Pow],
    ast.Div: [ast.Mult, ast.Sub],
    ast.FloorDiv: [ast.Div],
    ast.MatMult: [ast.Mult],
    ast.Pow: [ast.Mult],
    ast.BitXor: [ast.Pow, ast.Sub],
    ast.BitAnd: [ast.BitOr],
    ast.BitOr: [ast.BitAnd],
}
_COMPARISONS = [ast.Lt, ast.LtE, ast.Gt, ast.GtE, ast.Eq, ast.NotEq]
_CONFUSED = [
    "sum mean nansum nanmean cumsum prod",
    "mean median",
    "cumprod cumsum prod",
    "std var",
    "cdf sf ppf isf pdf",
    "cdf sf pmf",
    "logcdf logsf logpdf",
    "logpdf pdf",
    "logpmf pmf",
    "log log10 log2 log1p exp",
    "exp expm1",
    "expit logit",
    "min max",
    "minimum maximum",
    "argmin argmax",
    "any all",
    "floor ceil round",
    "sort argsort",
    "isnan isinf isfinite",
    "zeros ones",
]
_KEYWORDS = {
    "std var nanstd nanvar cov": ["ddof=1", "ddof=0"],
    "sum mean std var max min any all cumsum sort median logsumexp": ["axis=0", "axis=1"],
    "cov corrcoef": ["rowvar=False"],
    "quantile percentile": ["method='weibull'"],
    "searchsorted": ["side='right'"],
    "array asarray zeros_like empty_like full_like": ["dtype=float"],
}


def rewritten(site: Site) -> Iterator[Edit]:
    """Another operator, function, constant or order, or one thing fewer."""
    node = site.node
    if isinstance(node, ast.BinOp):
        yield from _operands(node)
        yield from _operators(node)
        yield from _matrices(node, site.variables)
    elif isinstance(node, ast.UnaryOp):
        yield _instead(
            node.operand, "has the wrong sign" if applies(node, ast.USub) else "is negated"
        )
    elif isinstance(node, ast.Compare) and len(node.ops) == 1:
        for kind in _COMPARISONS:
            yield _instead(_but(node, ops=[kind()]), "is the wrong comparison")
        for kind in _COMPARISONS[:4]:
            opposite = ast.UnaryOp(ast.Not(), _but(node, ops=[kind()]))
            yield _instead(opposite, "goes wrong at nan, with which every comparison is false")
        for name, value in site.variables.items():
            if shape_of(value) and shape_of(value) == shape_of(site.value):
                yield f"{{e}} & {name}", f"is missing a second condition, `{name}`"
    elif isinstance(node, ast.Call):
        yield from _calls(node, site.variables)
    elif isinstance(node, ast.Constant) and isinstance(node.value, bool):
        yield _instead(ast.Constant(not node.value), "is the wrong setting")
    elif isinstance(node, ast.Attribute) and node.attr == "T":
        yield _instead(node.value, "should not be transposed")
    elif isinstance(node, ast.Subscript) and not isinstance(node.value, ast.Attribute):
        yield _instead(node.value, "should not be indexed")
        if isinstance(node.slice, ast.Tuple) and all(
            isinstance(e, ast.Name) for e in node.slice.elts
        ):
            block = f"{ast.unparse(node.value)}[np.ix_{ast.unparse(node.slice)}]"
            yield block, f"picks single entries. The whole block is `{block}`"
    elif isinstance(node, ast.Tuple | ast.List):
        for swapped in _swaps(node.elts):
            yield _instead(_but(node, elts=swapped), "is in the wrong order")
    elif isinstance(node, ast.AugAssign):
        yield from _operators(node)
        yield "pass", "should not be there"
        yield _instead(_assignment(node.target, node.value), "accumulates")
    elif isinstance(node, ast.Assign) and isinstance(node.targets[0], ast.Name | ast.Subscript):
        yield "pass", "should not be there"
        yield _instead(ast.AugAssign(node.targets[0], ast.Add(), node.value), "overwrites")


def renamed(site: Site) -> Iterator[Edit]:
    """A variable of the same shape in the place of a variable, a constant or an expression."""
    if shape_of(site.value) is not None:
        for name, value in site.variables.items():
            if shape_of(value) == shape_of(site.value):
                yield name, f"is used where `{name}` belongs"


def retyped(site: Site) -> Iterator[Edit]:
    """Another number in the place of a number."""
    if isinstance(site.node, ast.Constant) and type(site.node.value) in (int, float):
        c: Any = site.node.value
        for number in (c + 1, c - 1, 2 * c, c / 2, 0, 1, 2, (1 + c) / 2, 1 - c):
            yield _instead(ast.Constant(number), "is the wrong constant")


def _operators(node: ast.BinOp | ast.AugAssign) -> Iterator[Edit]:
    for other in _OPERATORS.get(type(node.op), []):
        yield _instead(_but(node, op=other()), "has a wrong operator")


def _matrices(node: ast.BinOp, variables: dict[str, Any]) -> Iterator[Edit]:
    a, b = ast.unparse(node.left), ast.unparse(node.right)
    if applies(node, ast.Mult) and applies(node.left, ast.Mult):
        products = _but(node, op=ast.MatMult(), left=_but(node.left, op=ast.MatMult()))
        yield _instead(products, "multiplies entry by entry")
    elif applies(node, ast.Div):
        code = f"np.linalg.inv({b})" if a in ("1", "1.0") else f"np.linalg.solve({b}, {a})"
        yield code, f"divides entry by entry, which does not invert a matrix: use `{code}`"
    elif applies(node, *SUMS) and a in ("1", "1.0"):
        identity = ast.Name(f"np.eye(len({b}))")
        yield ast.unparse(_but(node, left=identity)), "has 1 where the identity matrix belongs"
    elif applies(node, ast.Mult, ast.MatMult) and all(
        len(shape_of(variables.get(x)) or ()) == 1 for x in (a, b)
    ):
        yield f"np.outer({a}, {b})", f"should be the outer product, `np.outer({a}, {b})`"


def _operands(node: ast.BinOp) -> Iterator[Edit]:
    left, right = node.left, node.right
    what = "a term" if applies(node, *SUMS) else "a power" if applies(node, ast.Pow) else "a factor"
    yield _instead(left, f"has {what} too many")
    rest = ast.UnaryOp(ast.USub(), right) if applies(node, ast.Sub) else right
    yield _instead(rest, f"has {what} too many")
    if not applies(node, ast.Add, ast.Mult):
        yield _instead(_but(node, left=right, right=left), "is the wrong way round")
    if isinstance(left, ast.BinOp):
        inner = _but(node, left=left.right)
        yield _instead(_but(left, right=inner), "is not bracketed as it should be")
    if isinstance(right, ast.BinOp):
        inner = _but(node, right=right.left)
        yield _instead(_but(right, left=inner), "is not bracketed as it should be")


def _calls(node: ast.Call, variables: dict[str, Any]) -> Iterator[Edit]:
    name, args, keywords = getattr(node.func, "attr", ""), node.args, node.keywords
    for other in dict.fromkeys(w for g in _CONFUSED if name in g.split() for w in g.split()):
        yield _instead(_but(node, func=_but(node.func, attr=other)), "calls the wrong function")
    for inner in [*args[:2], *([node.func.value] if isinstance(node.func, ast.Attribute) else [])]:
        yield _instead(inner, "takes a step too many")
    for swapped in _swaps(args):
        yield _instead(_but(node, args=swapped), "has its arguments in the wrong order")
    for keyword in keywords:
        rest = [other for other in keywords if other is not keyword]
        yield _instead(_but(node, keywords=rest), f"should not set `{keyword.arg}`")
    for option in (o for names, all_ in _KEYWORDS.items() if name in names.split() for o in all_):
        key, _, value = option.partition("=")
        rest = [other for other in keywords if other.arg != key]
        added = ast.keyword(key, ast.Name(value))
        yield ast.unparse(_but(node, keywords=[*rest, added])), f"needs `{option}`"
    if name == "mean" and not keywords:
        values = ast.unparse(args[0] if args else node.func).removesuffix(".mean")
        for weights in (v for v, value in variables.items() if shape_of(value)):
            yield f"np.average({values}, weights={weights})", f"should be weighted by `{weights}`"
    if len(args) > 1 and ast.unparse(node.func).removeprefix("scipy.").startswith("stats."):
        scaled = _but(node, args=args[:-1], keywords=[*keywords, ast.keyword("scale", args[-1])])
        yield _instead(scaled, "passes the scale as the location")


def _swaps(items: list[Any]) -> Iterator[list[Any]]:
    for i, j in combinations(range(min(len(items), 5)), 2):
        yield [items[{i: j, j: i}.get(k, k)] for k in range(len(items))]


def _instead(node: Any, words: str) -> Edit:
    code = ast.unparse(node)
    return code, f"{words}: it should be `{code}`"


def _assignment(target: Any, value: Any) -> ast.Assign:
    return ast.Assign([target], value, lineno=0)


def _but(node: Any, **fields: Any) -> Any:
    changed = copy.copy(node)
    vars(changed).update(fields)
    return changed
