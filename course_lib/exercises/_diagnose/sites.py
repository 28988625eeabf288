"""A place in a student's code at which a change can be tried."""

import ast
from dataclasses import dataclass
from typing import Any

import numpy as np

PRODUCTS, SUMS = (ast.Mult, ast.Div), (ast.Add, ast.Sub)


@dataclass(frozen=True)
class Site:
    """A piece of the code, with its value and the variables in reach when it first ran."""

    node: Any
    parent: Any
    value: Any
    variables: dict[str, Any]


# The code to put in the site's place, and what was wrong. In both, {e} is the site's own code.
Edit = tuple[str, str]


def applies(node: Any, *operators: type) -> bool:
    return isinstance(getattr(node, "op", None), operators)


def shape_of(value: Any) -> tuple[int, ...] | None:
    numeric = isinstance(value, int | float | np.number | np.ndarray) or hasattr(value, "iloc")
    return np.shape(value) if numeric else None
