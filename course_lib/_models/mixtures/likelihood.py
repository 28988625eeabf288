"""The likelihood of a mixture, its EM update, and its information by Louis's identity."""

import numpy as np

from course_lib._base.checks import Array
from course_lib._models.mixtures.components import DegenerateComponent, Family

_EMPTY = 1e-6  # observations
_BLOCK = 8192  # values at a time, so that the work stays in the processor's cache


class Likelihood:
    """The likelihood of the rising distinct values `y`, seen `count` times each.

    Its parameter `theta` is a table with a column for each component. The first row holds the
    weights, and the other rows the parameters of the family.
    """

    def __init__(self, family: Family, y: Array, count: Array) -> None:
        self.family, self.y, self.count = family, y, count
        self.n = float(count.sum())
        self._constant = float(count @ family.constant(y))
        self._blocks = [slice(first, first + _BLOCK) for first in range(0, y.size, _BLOCK)]
        self._last: tuple[bytes, Array, float] | None = None

    def loglik(self, theta: Array) -> float:
        return self._expect(theta)[1]

    def log_density(self, theta: Array) -> Array:
        return self._bayes(theta, self.y)[1] + self.family.constant(self.y)

    def responsibilities(self, theta: Array) -> Array:
        """The probability of each component (row), given each value (column)."""
        return self._bayes(theta, self.y)[0]

    def update(self, theta: Array) -> Array:
        shares = self._expect(theta)[0]
        sizes = shares.sum(axis=1)
        if not sizes.min() > _EMPTY:
            raise DegenerateComponent("emptied")
        return np.vstack([sizes / sizes.sum(), self.family.maximise(self.y, shares, sizes)])

    def scale(self, theta: Array) -> Array:
        return np.vstack([theta[0], self.family.scale(theta[1:])])

    def information(self, theta: Array) -> tuple[Array, Array]:
        """The complete and the missing information, for the entries of theta row by row.

        Given its component, an observation has a score that is zero outside that component's
        column of theta. The missing information is the variance of that score over components.
        """
        k = theta.shape[1]
        complete, missing = np.zeros((2, theta.size, theta.size))
        for block in self._blocks:
            y, count = self.y[block], self.count[block]
            mean_score = np.empty((theta.size, y.size))
            for j, chance in enumerate(self._expect(theta)[0][:, block] / count):
                shares = chance * count
                score, information = self.family.derivatives(y, theta[1:, j], shares)
                score = np.vstack([np.full(y.size, 1 / theta[0, j]), score])
                complete[j, j] += shares.sum() / theta[0, j] ** 2
                complete[k + j :: k, k + j :: k] += information
                missing[j::k, j::k] += (score * shares) @ score.T
                mean_score[j::k] = score * chance
            missing -= (mean_score * count) @ mean_score.T
        return complete, missing

    def scores(self, theta: Array) -> Array:
        """The complete-data score averaged over components: a row for each entry of theta."""
        scores = np.empty((*theta.shape, self.y.size))
        for j, chance in enumerate(self.responsibilities(theta)):
            scores[0, j] = chance / theta[0, j]
            scores[1:, j] = chance * self.family.derivatives(self.y, theta[1:, j], chance)[0]
        return scores.reshape(theta.size, -1)

    def _expect(self, theta: Array) -> tuple[Array, float]:
        """The E-step: each value's count shared among the components, and the log-likelihood.

        The last answer is kept, because EM asks for the likelihood and the update together.
        """
        key, last = theta.tobytes(), self._last
        if last is None or last[0] != key:
            last = self._last = None  # so that its memory can be used again
            shares, loglik = np.empty((theta.shape[1], self.y.size)), self._constant
            for block in self._blocks:
                chances, log_density = self._bayes(theta, self.y[block])
                np.multiply(chances, self.count[block], out=shares[:, block])
                loglik += float(self.count[block] @ log_density)
            last = self._last = key, shares, loglik
        return last[1:]

    def _bayes(self, theta: Array, y: Array) -> tuple[Array, Array]:
        """The responsibilities, and the log density of the mixture less its constant."""
        joint = self.family.log_density(y, theta[1:])
        joint += np.log(theta[0] / theta[0].sum())[:, None]
        peak = joint.max(axis=0)
        joint -= peak  # so that an outlier is not 0/0
        # exp is many times slower where it underflows, and e^-500 is nothing beside 1.
        np.exp(np.maximum(joint, -500.0, out=joint), out=joint)
        total = joint.sum(axis=0)
        joint /= total
        return joint, np.log(total) + peak
