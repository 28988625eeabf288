"""The log-likelihood of the GLFP model and its first two derivatives.

The working parameters are (log t_p1, log t_p2, log sigma1, log sigma2, logit p), where t_pj is
the p_j quantile of mode j. With y = log t and the anchor c_j = log(-log(1 - p_j)),

    z_j = (y - log t_pj) / sigma_j + c_j,    u_j = exp(z_j),    v = logit p - u_1.

A unit that survives to t is defective with probability expit(v), and

    S(t)   = (1 + exp(v)) / (1 + exp(logit p)) * exp(-u_2),
    t h(t) = expit(v) u_1 / sigma_1 + u_2 / sigma_2.
"""

from typing import Any

import numpy as np
from scipy.special import expit, log_expit

from course_lib._base.checks import Array
from course_lib._models.lifetimes.records import Tally
from course_lib._numerics.ascent import Parabola

# By z = 100 a mode has long since claimed every unit, and exp(z) can still be squared.
_LARGEST_Z = 100.0


class GLFPLikelihood:
    """The likelihood of one data set, as a surface over the working parameters.

    Or of a batch, if the tally, the anchors and the parameters have a row for each data set.
    """

    low, high = np.full(5, -np.inf), np.full(5, np.inf)

    def __init__(self, tally: Tally, anchors: Array) -> None:
        self.tally = tally
        self.anchors = anchors.T[..., None]
        self._point = b""

    def value(self, working: Array) -> Any:
        self._move_to(working)
        log_survival = log_expit(-self.logit) - log_expit(-self.v) - self.u[1]
        log_hazard = np.logaddexp(*self.log_rates) - self.tally.log_time
        total = np.vecdot(self.tally.failures, log_hazard)
        total += np.vecdot(self.tally.leaving, log_survival)
        return np.where((total < np.inf) & (self.z[1, ..., -1] < _LARGEST_Z), total, -np.inf)[()]

    def early_share(self, working: Array) -> Array:
        """The probability that a failure at each time was caused by mode 1."""
        self._move_to(working)
        return expit(self.log_rates[0] - self.log_rates[1])

    def _move_to(self, working: Array) -> None:
        """Compute what the value and the derivatives share, once for each point."""
        if working.tobytes() == self._point:
            return
        self._point, columns = working.tobytes(), working.T[..., None]
        log_sigma, self.logit = columns[2:4], columns[4]
        self.shape = np.exp(-log_sigma)
        self.distance = (self.tally.log_time - columns[:2]) * self.shape
        self.z = np.minimum(self.distance + self.anchors, _LARGEST_Z)
        self.u = np.exp(self.z)
        self.v = self.logit - self.u[0]
        self.log_rates = self.z - log_sigma  # the logs of the two terms of t h(t)
        self.log_rates[0] += log_expit(self.v)

    def parabola(self, working: Array) -> Parabola:
        """The score and the observed information."""
        self._move_to(working)
        failures, leaving, (u1, u2) = self.tally.failures, self.tally.leaving, self.u
        p, defective, sound = expit(self.logit), expit(self.v), expit(-self.v)
        share = self.early_share(working)
        early = failures * share
        late = failures - early

        # Gradients of z_1, z_2, v and the log ratio of the two hazards, at each time.
        dz1, dz2 = np.zeros((2, 5, *share.shape))
        dz1[0], dz2[1] = -self.shape
        dz1[2], dz2[3] = -self.distance
        dv = -u1 * dz1
        dv[4] = 1
        dratio = sound * dv + dz1 - dz2
        dratio[2] -= 1
        dratio[3] += 1

        # The slopes of the log-likelihood in v, z_1 and z_2; the chain rule does the rest.
        by_v = leaving * defective + early * sound
        by_z1, by_z2 = early - by_v * u1, late - leaving * u2
        through_z = (np.vecdot(dz1, by_z1) + np.vecdot(dz2, by_z2)).T
        score = through_z.copy()
        score[..., 2] -= early.sum(axis=-1)
        score[..., 3] -= late.sum(axis=-1)
        # In this form there is no cancellation as p nears 1.
        score[..., 4] = np.vecdot(sound, early + p * leaving * np.expm1(-u1))

        information = (
            _squared(dz1, by_v * u1)
            + _squared(dz2, leaving * u2)
            - _squared(dv, (leaving - early) * defective * sound)
            - _squared(dratio, late * share)
        )
        # Differentiating the gradient of z_j in log sigma_j only changes its sign.
        rows, columns = [0, 1, 2, 3, 2, 3], [2, 3, 0, 1, 2, 3]
        information[..., rows, columns] += through_z[..., [0, 1, 0, 1, 2, 3]]
        information[..., 4, 4] += (p * expit(-self.logit) * leaving).sum(axis=-1)
        return Parabola(score, information)


def _squared(gradient: Array, weight: Array) -> Array:
    """The weighted sum over times of gradient gradientᵀ."""
    gradient = gradient.swapaxes(0, -2)
    return (gradient * weight[..., None, :]) @ gradient.mT
