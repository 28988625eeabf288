"""The loop of Newton's method: step, halve the step if it does not help, stop at the top.

Every Newton iteration in the library runs through it, except an ordinary GLM fit. It works on a
batch of problems at once, a row for each, and a single problem is a batch of one. Each member
halves and stops on its own, so its company cannot change its answer.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from course_lib._base.checks import Array, Mask

Members = NDArray[np.intp]


@dataclass
class Point:
    """What a problem says of a point. A subclass adds whatever else it wants kept."""

    x: Array
    value: Array
    change: Array  # the Newton step, information⁻¹ score
    decrement: Array  # score · change, twice the gain that the step promises
    tolerance: Array  # the decrement that counts as zero
    floor: Array  # what the next value must exceed: this one, give or take rounding

    @property
    def usable(self) -> Mask:
        return np.isfinite(self.value + self.decrement)

    @property
    def converged(self) -> Mask:
        return self.usable & (self.decrement <= self.tolerance)

    def put(self, members: Members, other: "Point", rows: Mask | slice = slice(None)) -> Self:
        """Replace some members by rows of another batch."""
        for name, array in vars(self).items():
            array[members] = getattr(other, name)[rows]
        return self


P = TypeVar("P", bound=Point)


def ascend(
    here: P,
    visit: Callable[[Array, Members, Array], P | None],
    *,
    max_steps: float = math.inf,
    max_trials: float = math.inf,
    halvings: int = 100,
) -> tuple[P, list[Array]]:
    """Climb from ``here``; return where each member ended, and the path.

    ``visit(x, members, length)`` describes the trial points of some members, which lie a share
    ``length`` of the way along their steps. It may return None if none of them is above its floor.
    From a plateau a step can be vast, so after so many ``halvings`` in a row the cuts are deeper.
    """
    path, length, trials = [here.x.copy()], np.ones(len(here.x)), 0
    while len(path) <= max_steps and trials < max_trials:
        (going,) = (here.usable & (here.decrement > here.tolerance) & (length > 0)).nonzero()
        if len(going) == 0:
            break
        share, trials = length[going], trials + 1
        there = visit(here.x[going] + share[:, None] * here.change[going], going, share)
        better = np.zeros(len(going), bool) if there is None else there.value > here.floor[going]
        moved = going[better]
        if len(moved) < len(going):
            length[going] = share / np.where(share > 2.0**-halvings, 2, 256)
        if there is not None and len(moved):
            length[moved] = 1.0
            here = there if len(moved) == len(length) else here.put(moved, there, better)
            path.append(here.x.copy())
    return here, path
