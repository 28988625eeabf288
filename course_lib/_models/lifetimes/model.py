"""A lifetime model, whose resamples must reproduce the censoring as well as the failures."""

from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from course_lib._base.checks import Array
from course_lib._inference.model import Model
from course_lib._models.lifetimes.laws import Curve
from course_lib._models.lifetimes.records import Records

NO_MAXIMUM = "the likelihood has no maximum"
_MOST_UNITS = 10**7


class LifetimeModel(Model):
    """A subclass gives its law, its lifetimes, its likelihood and its refit."""

    kind = "lifetimes"

    def __init__(self, records: Records) -> None:
        self.records, self.tally = records, records.tally
        self.counts, self.n_obs = records.count, int(records.count.sum())

    @staticmethod
    def law(log_time: Array, params: Array) -> Curve:
        """The log cumulative hazard."""
        raise NotImplementedError

    @staticmethod
    def lifetimes(params: Array, entry: Array, rng: np.random.Generator) -> Array:
        """Random lifetimes of units that have reached the ages ``entry``."""
        raise NotImplementedError

    @property
    def data(self) -> pd.DataFrame:
        units = self.records
        return pd.DataFrame({"time": units.time, "failed": units.failed == 1, "entry": units.entry})

    def fingerprint(self) -> Array:
        return np.array([self.tally.time, self.tally.failures, self.tally.leaving])

    def reweight(self, counts: Array) -> Self:
        """Each unit keeps its entry, its time and its outcome."""
        return type(self)(replace(self.records, count=counts))

    def draw(self, params: Array, rng: np.random.Generator) -> Self:
        """Give each unit a new lifetime, under the study's own entry and censoring."""
        entry = self._units.entry
        limit = self._limits(rng.exponential(size=np.count_nonzero(self._units.failed)))
        life = self.lifetimes(params, entry, rng)
        seen = (life <= limit).astype(float)
        return type(self)(Records(np.minimum(life, limit), seen, np.ones(entry.size), entry))

    def case_scores(self, params: Array) -> Array:
        units = self.records
        rows = np.column_stack([units.time, units.failed, np.ones_like(units.time), units.entry])
        return np.array([type(self)(Records(*row[:, None])).score(params) for row in rows])

    @cached_property
    def _units(self) -> Records:
        """The records with a row for each unit."""
        records = self.records
        if records.count.sum() > _MOST_UNITS:
            raise ValueError(f"Simulation is limited to {_MOST_UNITS:,} units; use scheme='cases'.")
        unit = np.repeat(np.arange(records.time.size), records.count.astype(int))
        ones = np.ones(unit.size)
        return Records(records.time[unit], records.failed[unit], ones, records.entry[unit])

    def _limits(self, shocks: Array) -> Array:
        """When each unit would be censored, given an exponential shock for each that failed.

        For those it is a draw from the Kaplan-Meier estimate for censoring, beyond the failure.
        """
        records, tally, failed = self.records, self.tally, self._units.failed == 1
        row = np.searchsorted(tally.time, records.time)
        censored = np.bincount(row, records.count * (1 - records.failed), minlength=tally.time.size)
        share = censored / np.maximum(tally.at_risk - tally.failures, 1)
        hazard = np.cumsum(-np.log(np.maximum(1 - share, 1e-30)))
        already = np.append(0, hazard)[np.searchsorted(tally.time, self._units.time[failed])]
        limit = np.tile(self._units.time, (*shocks.shape[:-1], 1))
        limit[..., failed] = np.append(tally.time, np.inf)[
            np.searchsorted(hazard, already + shocks)
        ]
        return limit
