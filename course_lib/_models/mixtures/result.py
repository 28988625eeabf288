"""A fitted mixture."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from course_lib._base.checks import Array, Seed, as_array, as_rng
from course_lib._base.results import locked
from course_lib._models.em_fit import FitByEM
from course_lib._models.mixtures.components import Poisson, check_whole
from course_lib._models.mixtures.likelihood import Likelihood
from course_lib._models.mixtures.model import Mixture


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixtureFit(FitByEM):
    """The best of several runs of EM, with components by rising mean. A `LikelihoodFit`.

    A resample in which a component collapses or empties has no estimate.

    Attributes
    ----------
    params : ndarray
        The first k − 1 weights, the k means and, for normal components, the standard deviations.
        Their covariance comes from Louis's identity.
    path, loglik_path, rate, evaluations, converged
        As for `EMFit`, for the best run. For a large sample that run begins at a peak found on
        binned data.
    missing_fraction : ndarray
        As for `EMEstimate`.

    Examples
    --------
    >>> import course_lib as cl
    >>> fit = cl.normal_mixture(cl.datasets.load("faithful")["waiting"], 2, rng=1)
    >>> fit.names
    ('weight1', 'mean1', 'mean2', 'sd1', 'sd2')
    >>> fit.responsibilities([60, 67]).round(2)
    array([[0.99, 0.01],
           [0.42, 0.58]])
    """

    _model: Mixture
    _starts: tuple[tuple[str, float], ...]

    @property
    def weights(self) -> Array:
        """All k weights."""
        return locked(self._model.theta[0])

    @property
    def means(self) -> Array:
        """The means of the components."""
        k = self._model.layout.k
        return self.params[k - 1 : 2 * k - 1]

    @property
    def sds(self) -> Array:
        """The standard deviations of the components."""
        poisson = isinstance(self._model.layout.family, Poisson)
        return np.sqrt(self.means) if poisson else self._model.theta[2] * self._model.layout.unit

    @property
    def starts(self) -> pd.DataFrame:
        """For each start, its ``outcome`` and the ``loglik`` that it reached.

        The outcome is "converged", "collapsed", "emptied", "did not converge", or "abandoned"
        for a run that was left unfinished far below a peak already found.
        """
        return pd.DataFrame(self._starts, columns=["outcome", "loglik"])

    def density(self, x: ArrayLike) -> Array:
        """Return the fitted density at `x`; for Poisson components, the probability."""
        density = np.exp(self._at(x).log_density(self._model.theta)) / self._model.layout.unit
        return density.reshape(np.shape(x))[()]

    def responsibilities(self, x: ArrayLike) -> Array:
        """Return the probability of each component (last axis) given each value of `x`."""
        return self._at(x).responsibilities(self._model.theta).T.reshape(*np.shape(x), -1)

    def simulate(self, *, rng: Seed = None) -> Array:
        """Draw ``n_obs`` new values from the fitted mixture."""
        layout = self._model.layout
        return self._model.values(self.n_obs, as_rng(rng)) * layout.unit + layout.origin

    def _heading(self) -> tuple[str, dict[str, Any]]:
        best = int(((self.starts["loglik"] - self.loglik).abs() < 1e-4).sum())
        facts = {
            "observations": self.n_obs,
            "starts that reached this fit": f"{best} of {len(self._starts)}",
        }
        return f"{self._model.kind}, k = {self._model.layout.k}", self._facts(facts)

    def _at(self, x: ArrayLike) -> Likelihood:
        y = as_array(x, "x").ravel()
        if isinstance(self._model.layout.family, Poisson):
            check_whole(y, "x")
        return Likelihood(
            self._model.layout.family, self._model.layout.standardise(y), np.ones(y.size)
        )
