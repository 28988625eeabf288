"""EM from several starts, since the likelihood of a mixture has several peaks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from course_lib._base.checks import Array
from course_lib._base.errors import ConvergenceError
from course_lib._inference.em.driver import EMFit, iterate
from course_lib._models.mixtures.components import DegenerateComponent
from course_lib._models.mixtures.likelihood import Likelihood

_BINS = 250
_BINNING_ERROR = 1e-3  # a generous allowance, in log-likelihood per observation
_TRIAL = 300  # updates
_SAME_PEAK, _FAR_BEHIND = 1e-2, 10.0  # differences in log-likelihood


@dataclass(frozen=True)
class Run:
    """Where one start led. `MixtureFit.starts` lists the outcomes."""

    outcome: str
    loglik: float = np.nan
    fit: EMFit | None = None
    collapsed_on: float = np.nan

    @property
    def failed(self) -> bool:
        return self.outcome not in ("converged", "abandoned")


@dataclass(frozen=True)
class Search:
    """The settings of a search."""

    k: int
    n_starts: int
    accelerate: bool
    max_evaluations: int

    def __call__(
        self, data: Likelihood, start: Array | None, rng: np.random.Generator
    ) -> list[Run]:
        if start is not None:
            return [self.climb(data, start)]
        if data.y.size > 20 * _BINS:
            return self._climb_coarsely_first(data, rng)
        return self._race(data, list(self._starts(data, rng)), tol=1e-8)

    def _race(self, data: Likelihood, starts: list[Array], tol: float) -> list[Run]:
        """Give each start a short trial, and the full allowance unless it is far behind."""
        trial = replace(self, max_evaluations=min(self.max_evaluations, _TRIAL))
        runs = [trial.climb(data, start, tol) for start in starts]
        for i in np.argsort([-run.loglik for run in runs]):
            if runs[i].outcome == "did not converge" and trial != self:
                best = max((run.loglik for run in runs if run.fit), default=-np.inf)
                if runs[i].loglik < best - _FAR_BEHIND:
                    runs[i] = replace(runs[i], outcome="abandoned")
                else:
                    runs[i] = self.climb(data, starts[i], tol)
        return runs

    def climb(self, data: Likelihood, start: Array, tol: float = 1e-8) -> Run:
        low = np.repeat([0.0, *data.family.lowest], self.k)
        try:
            fit = iterate(
                data.update,
                start,
                loglik=data.loglik,
                accelerate=self.accelerate,
                limits=(low, np.full_like(low, np.inf)),
                tol=tol,
                scale=data.scale,
                need_rate=False,
                max_evaluations=self.max_evaluations,
            )
        except DegenerateComponent as error:
            return Run(error.outcome, collapsed_on=error.value)
        except ConvergenceError as error:
            return Run("did not converge", data.loglik(error.path[-1]))
        return Run("converged", fit.loglik, fit)

    def _climb_coarsely_first(self, data: Likelihood, rng: np.random.Generator) -> list[Run]:
        """Find the peaks on binned data, then finish each distinct one on the data themselves.

        Binning can make a narrow component look collapsed, so that verdict is checked in full.
        """
        coarse = _binned(data)
        starts = list(self._starts(coarse, rng))
        finished: list[tuple[float, Run]] = []
        runs = self._race(coarse, starts, tol=1e-3)
        for i in np.argsort([-run.loglik for run in runs]):
            rough = runs[i]
            known = [run for peak, run in finished if abs(peak - rough.loglik) < _SAME_PEAK]
            best = max(
                (peak for peak, run in finished if run.fit and peak > -np.inf), default=-np.inf
            )
            if known:
                runs[i] = known[0]
            elif rough.loglik < best - _FAR_BEHIND - _BINNING_ERROR * data.n:
                runs[i] = Run("abandoned")
            else:
                runs[i] = self.climb(data, rough.fit.params if rough.fit else starts[i])
                finished.append((rough.loglik, runs[i]))
        return runs

    def _starts(self, data: Likelihood, rng: np.random.Generator) -> Iterator[Array]:
        """Split the data into k groups: by quantiles, then in rings, then around random centres.

        Rings about the middle find components that differ in spread rather than in mean.
        """
        y, count, k = data.y, data.count, self.k
        for attempt in range(self.n_starts if k > 1 else 1):
            if attempt < 2:
                rank = (np.cumsum(count) - count / 2) / data.n
                group = np.floor(k * (np.abs(2 * rank - 1) if attempt else rank))
            if attempt >= 2 or np.unique(group).size < k:
                centres = _centres(y, count, k, rng, apart=attempt % 2 == 1)
                group = np.abs(y - centres[:, None]).argmin(axis=0)
            shares = count * (group == np.arange(k)[:, None])
            sizes = shares.sum(axis=1)
            yield np.vstack([sizes / data.n, data.family.begin(y, shares, sizes)])


def _centres(y: Array, count: Array, k: int, rng: np.random.Generator, *, apart: bool) -> Array:
    """Draw k distinct values. With `apart`, favour those far from the ones already drawn."""
    centres, chance = [], count
    nearest = np.full(y.size, np.inf)
    for _ in range(k):
        centres.append(rng.choice(y, p=chance / chance.sum()))
        nearest = np.minimum(nearest, np.abs(y - centres[-1]))
        if len(centres) < k:
            chance = count * ((nearest / nearest.max()) ** 2 if apart else nearest > 0)
    return np.array(centres)


def _binned(data: Likelihood) -> Likelihood:
    """Bins of equal count resolve the bulk of the data, and bins of equal width its tails."""
    y, count = data.y, data.count
    by_count = np.linspace(0, y.size, _BINS, endpoint=False).astype(int)
    by_width = np.searchsorted(y, np.linspace(y[0], y[-1], _BINS, endpoint=False))
    edges = np.union1d(by_count, by_width)
    sizes = np.add.reduceat(count, edges)
    return Likelihood(data.family, np.add.reduceat(count * y, edges) / sizes, sizes)
