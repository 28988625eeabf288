"""Between the table that EM works on and the vector of free parameters that users see."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from course_lib._base.checks import Array
from course_lib._models.mixtures.components import Family, Normal


@dataclass(frozen=True)
class Layout:
    """The vector leaves out the last weight and any repeated sd, and is in the data's units.

    EM sees the data as (y − origin)/unit.
    """

    family: Family
    k: int
    origin: float = 0.0
    unit: float = 1.0

    @property
    def shared_sd(self) -> bool:
        return isinstance(self.family, Normal) and self.family.equal_sds

    @cached_property
    def free(self) -> NDArray[np.bool_]:
        """Which entries of the table, row by row, are in the vector."""
        free = np.ones((1 + len(self.family.kinds), self.k), dtype=bool)
        free[0, -1] = False
        if self.shared_sd:
            free[2, 1:] = False
        return free.ravel()

    @cached_property
    def slopes(self) -> Array:
        """The derivative of the table with respect to its free entries."""
        slopes, k = np.eye(self.free.size), self.k
        slopes[k - 1, : k - 1] = -1
        if self.shared_sd:
            slopes[2 * k :, 2 * k] = 1
        return slopes[:, self.free]

    @property
    def units(self) -> Array:
        """The unit of each free parameter."""
        return np.where(np.arange(self.free.size) < self.k, 1.0, self.unit)[self.free]

    @property
    def names(self) -> list[str]:
        names = [f"{kind}{j + 1}" for kind in ("weight", *self.family.kinds) for j in range(self.k)]
        kept = [name for name, free in zip(names, self.free, strict=True) if free]
        return [*kept[:-1], "sd"] if self.shared_sd else kept

    @property
    def bounds(self) -> Array:
        pairs = [(0.0, 1.0), *((low, np.inf) for low in self.family.lowest)]
        return np.repeat(pairs, self.k, axis=0)[self.free]

    def to_vector(self, tables: Array) -> Array:
        """Of one table, or of a whole path."""
        natural = tables.copy()
        natural[..., 1:, :] *= self.unit
        natural[..., 1, :] += self.origin
        return natural.reshape(*tables.shape[:-2], -1)[..., self.free]

    def to_table(self, params: Array) -> Array:
        table = (self.slopes @ params).reshape(-1, self.k)
        table[0, -1] += 1
        table[1] -= self.origin
        table[1:] /= self.unit
        return table

    def standardise(self, y: Array) -> Array:
        return (y - self.origin) / self.unit
