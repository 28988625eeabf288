"""Changes that supply what a student left out."""

import ast
from collections.abc import Iterator
from itertools import permutations

import numpy as np

from .sites import PRODUCTS, SUMS, Edit, Site, applies, shape_of

_WRAPPINGS = {
    "-{e}": "has the wrong sign",
    "{e} ** 2": "should be squared",
    "np.sqrt({e})": "needs its square root taken",
    "1 / {e}": "should be its reciprocal",
    "1 - {e}": "should be taken from 1",
    "np.abs({e})": "needs its absolute value taken",
    "np.log({e})": "needs its logarithm taken",
    "np.exp({e})": "needs to be exponentiated",
    "2 * {e}": "is missing a factor of 2",
    "{e} / 2": "should be halved",
    "{e} + 1": "is too small by 1",
    "{e} - 1": "is too large by 1",
    "(1 + {e}) / 2": "leaves all of the rest in one tail, where each tail should have half",
    "2 * {e} - 1": "shares the rest between two tails, where one tail should have it all",
    "np.log({e} / (1 - {e}))": "needs its logit taken",
    "1 / (1 + np.exp(-{e}))": "is a logit, and should be mapped back",
    "{e} * (1 - {e})": "is missing a factor of 1 minus itself",
    "np.ceil({e})": "should be rounded up",
}
_OF_ARRAYS = {
    "{e}.T": "should be transposed",
    "np.linalg.inv({e})": "should be inverted as a matrix",
    "{e}[::-1]": "should be in reverse order",
    "np.sort({e})": "should be sorted",
    "np.sum({e})": "should be summed",
    "np.mean({e})": "should be averaged",
    "np.cumsum({e})": "should be accumulated",
    "{e}[:, None]": "should be a column",
    "{e}.copy()": "is shared, and changed later: it should be copied",
    "{e}.astype(float)": "should hold floats",
    "{e} - np.max({e})": "needs its largest entry subtracted, to keep the numbers in range",
    "{e} - np.mean({e})": "should be centred on its mean",
    "{e} / np.sum({e})": "should be scaled to add up to 1",
    "({e} + {e}.T) / 2": "should be made symmetric",
}


def wrapped(site: Site) -> Iterator[Edit]:
    """A function or a constant that was left out."""
    if (shape := shape_of(site.value)) is not None and not isinstance(site.node, ast.Constant):
        yield from _WRAPPINGS.items()
        yield from _OF_ARRAYS.items() if shape else ()
        if len(shape) == 2:
            yield "np.diag({e})", "is a matrix, of which only the diagonal is wanted"
        elif shape and isinstance(site.parent, ast.BinOp):
            yield "np.diag({e})", "should be a diagonal matrix"
        for name, value in site.variables.items():
            if shape and type(value) is int:
                yield f"{{e}}[{name}]", f"is a whole array, where only its entry `{name}` belongs"


def completed(site: Site) -> Iterator[Edit]:
    """A factor or a term that was left out."""
    yield from _combined(site, _quantities(site))


def derived(site: Site) -> Iterator[Edit]:
    """The same for a simple function of a variable, which may also stand in the site's place."""
    counts = [name for name, value in site.variables.items() if type(value) is int]
    found: dict[str, tuple[int, ...]] = {f"({a} - {b})": () for a, b in permutations(counts[:5], 2)}
    for name, shape in _quantities(site).items():
        forms = ("np.sqrt({})", "{} ** 2", "np.log({})", "(1 - {})", "({} - 1)")
        found |= {form.format(name): shape for form in forms}
    for name, value in site.variables.items():
        if shape_of(value):
            found |= {f"np.{f}({name})": () for f in ("mean", "sum")}
    if shape_of(site.value) == () and not isinstance(site.node, ast.BinOp):
        for name, shape in (_quantities(site) | found).items():
            if shape == () and name not in site.variables:
                yield name, f"is used where `{name}` belongs"
    yield from _combined(site, found)


def _combined(site: Site, quantities: dict[str, tuple[int, ...]]) -> Iterator[Edit]:
    if (own := shape_of(site.value)) is None or np.asarray(site.value).dtype == bool:
        return
    for name, shape in quantities.items():
        if shape != own[len(own) - len(shape) :]:
            continue
        # Within a product, a factor does the same wherever it stands; likewise a term in a sum.
        if not applies(site.parent, *PRODUCTS, ast.USub):
            yield f"{{e}} * {name}", f"is missing a factor `{name}`"
            yield f"{{e}} / {name}", f"should be divided by `{name}`"
        if not applies(site.parent, *SUMS):
            yield f"{{e}} + {name}", f"is missing a term: add `{name}`"
            yield f"{{e}} - {name}", f"is missing a term: subtract `{name}`"


def _quantities(site: Site) -> dict[str, tuple[int, ...]]:
    found, sizes = {}, [v for v in site.variables.values() if type(v) is int]
    for name, value in site.variables.items():
        if (shape := shape_of(value)) is not None:
            found[name] = shape
            for size, code in zip(shape, (f"len({name})", f"{name}.shape[1]"), strict=False):
                if size not in sizes:
                    sizes.append(size)
                    found[code] = ()
            if shape in ((2,), (3,)) and isinstance(value, np.ndarray):
                found |= {f"{name}[{i}]": () for i in range(shape[0])}
    return found
