"""Log-likelihoods with any number of parameters, written as a user would, and their exact scores.

The score is never given to a fitter. It supplies the truth: differentiated by a complex step, it
gives the information to machine precision.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np


class Problem(NamedTuple):
    loglik: Callable
    score: Callable
    start: np.ndarray
    bounds: list | None = None

    def exact(self, near: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The estimate and its standard errors, by Newton's method from a point close by."""
        for _ in range(4):
            steps = 1e-100j * np.eye(near.size)
            cov = np.linalg.inv([-1e100 * self.score(near + step).imag for step in steps])
            near = near + cov @ self.score(near)
        return near, np.sqrt(cov.diagonal())


def design(n: int, p: int, correlation: float = 0.0) -> tuple[np.ndarray, np.ndarray]:
    """A model matrix with an intercept, and a linear predictor of about unit spread."""
    rng = np.random.default_rng([n, p])
    X = rng.normal(size=(n, p))
    for j in range(1, p):
        X[:, j] = correlation * X[:, j - 1] + np.sqrt(1 - correlation**2) * X[:, j]
    X[:, 0] = 1
    return X, X @ rng.normal(size=p) / np.sqrt(p)


def logistic(n: int, p: int, correlation: float = 0.0, decades: float = 0.0) -> Problem:
    X, eta = design(n, p, correlation)
    X = X * np.logspace(-decades / 2, decades / 2, p)
    y = np.random.default_rng(1).random(n) < 1 / (1 + np.exp(-eta))

    def loglik(beta):
        eta = X @ beta
        return np.sum(y * eta - np.logaddexp(0, eta))

    return Problem(loglik, lambda beta: (y - 1 / (1 + np.exp(-X @ beta))) @ X, np.zeros(p))


def poisson(n: int, p: int) -> Problem:
    X, eta = design(n, p)
    y = np.random.default_rng(1).poisson(np.exp(2 + eta / 2))

    def loglik(beta):
        eta = X @ beta
        return np.sum(y * eta - np.exp(eta))

    return Problem(loglik, lambda beta: (y - np.exp(X @ beta)) @ X, np.zeros(p))


def student(n: int, p: int) -> Problem:
    """A regression with errors from t on 4 degrees of freedom. Its last parameter is the scale."""
    X, eta = design(n, p - 1)
    y = 10 * eta + 5 * np.random.default_rng(1).standard_t(4, size=n)

    def loglik(theta):
        z = (y - X @ theta[:-1]) / theta[-1]
        return -n * np.log(theta[-1]) - 2.5 * np.sum(np.log1p(z**2 / 4))

    def score(theta):
        z = (y - X @ theta[:-1]) / theta[-1]
        pull = 5 * z / (4 + z**2)
        return np.append(pull @ X, pull @ z - n) / theta[-1]

    start = np.append(np.zeros(p - 1), 1)
    return Problem(loglik, score, start, [(None, None)] * (p - 1) + [(0, None)])
