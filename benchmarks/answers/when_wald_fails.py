import numpy as np
from scipy import optimize, special, stats

import course_lib as cl

patients = cl.datasets.load("endometrial")
children = cl.datasets.load("quine")
formula = "high_grade ~ neovascularisation + pulsatility + height"


def rate_interval__wrong1(count, exposure, level):
    """Forgets the factor of two when the count is zero."""
    cut = stats.chi2.ppf(level, 1)
    if count == 0:
        return 0.0, cut / exposure
    f = lambda mu: 2 * (count * np.log(count / mu) - count + mu) - cut
    return optimize.brentq(f, 1e-30, count) / exposure, optimize.brentq(
        f, count, 10 * count + 100
    ) / exposure


def rate_interval__wrong2(count, exposure, level):
    """Gives the exact Garwood interval rather than the profile interval."""
    a = (1 - level) / 2
    low = stats.gamma.ppf(a, count) if count > 0 else 0.0
    return low / exposure, stats.gamma.ppf(1 - a, count + 1) / exposure


def rate_interval__right1(count, exposure, level):
    cut = stats.chi2.ppf(level, 1)
    if count == 0:
        return 0.0, cut / 2 / exposure
    f = lambda mu: 2 * (count * np.log(count / mu) - count + mu) - cut
    return optimize.brentq(f, 1e-30, count) / exposure, optimize.brentq(
        f, count, 10 * count + 100
    ) / exposure


def signed_root__wrong1(X, y, j, values):
    """Uses the opposite sign convention."""

    def refit(Z, offset):
        dev = lambda b: 2 * np.sum(np.logaddexp(0, Z @ b + offset) - y * (Z @ b + offset))
        if Z.shape[1] == 0:
            return np.zeros(0), dev(np.zeros(0))
        b = -np.linalg.lstsq(Z, offset, rcond=None)[0]
        for _ in range(100):
            p = special.expit(Z @ b + offset)
            U = Z.T @ (y - p)
            step = np.linalg.solve(Z.T * np.maximum(p * (1 - p), 1e-12) @ Z, U)
            if U @ step < 1e-13:
                break
            while dev(b + step) > dev(b):
                step = step / 2
            b = b + step
        return b, dev(b)

    beta, best = refit(X, np.zeros(len(y)))
    rise = np.array([refit(np.delete(X, j, axis=1), psi * X[:, j])[1] - best for psi in values])
    return np.sign(beta[j] - np.asarray(values)) * np.sqrt(np.maximum(rise, 0))


def signed_root__wrong2(X, y, j, values):
    """Doubles the difference of deviances again."""

    def refit(Z, offset):
        dev = lambda b: 2 * np.sum(np.logaddexp(0, Z @ b + offset) - y * (Z @ b + offset))
        if Z.shape[1] == 0:
            return np.zeros(0), dev(np.zeros(0))
        b = -np.linalg.lstsq(Z, offset, rcond=None)[0]
        for _ in range(100):
            p = special.expit(Z @ b + offset)
            U = Z.T @ (y - p)
            step = np.linalg.solve(Z.T * np.maximum(p * (1 - p), 1e-12) @ Z, U)
            if U @ step < 1e-13:
                break
            while dev(b + step) > dev(b):
                step = step / 2
            b = b + step
        return b, dev(b)

    beta, best = refit(X, np.zeros(len(y)))
    rise = np.array([refit(np.delete(X, j, axis=1), psi * X[:, j])[1] - best for psi in values])
    return np.sign(np.asarray(values) - beta[j]) * np.sqrt(2 * np.maximum(rise, 0))


def signed_root__right1(X, y, j, values):
    def refit(Z, offset):
        dev = lambda b: 2 * np.sum(np.logaddexp(0, Z @ b + offset) - y * (Z @ b + offset))
        if Z.shape[1] == 0:
            return np.zeros(0), dev(np.zeros(0))
        b = -np.linalg.lstsq(Z, offset, rcond=None)[0]
        for _ in range(100):
            p = special.expit(Z @ b + offset)
            U = Z.T @ (y - p)
            step = np.linalg.solve(Z.T * np.maximum(p * (1 - p), 1e-12) @ Z, U)
            if U @ step < 1e-13:
                break
            while dev(b + step) > dev(b):
                step = step / 2
            b = b + step
        return b, dev(b)

    beta, best = refit(X, np.zeros(len(y)))
    rise = np.array([refit(np.delete(X, j, axis=1), psi * X[:, j])[1] - best for psi in values])
    return np.sign(np.asarray(values) - beta[j]) * np.sqrt(np.maximum(rise, 0))


def separated_rows__wrong1(X, y):
    """Keeps the direction non-negative."""
    n, p = X.shape
    S = X * np.where(y == 1, 1, -1)[:, None]
    res = optimize.linprog(
        np.r_[np.zeros(p), -np.ones(n)],
        A_ub=np.hstack([-S, np.eye(n)]),
        b_ub=np.zeros(n),
        bounds=[(0, None)] * p + [(0, 1)] * n,
    )
    return res.x[p:] > 0.5


def separated_rows__wrong2(X, y):
    """Minimises the sum instead of maximising it."""
    n, p = X.shape
    S = X * np.where(y == 1, 1, -1)[:, None]
    res = optimize.linprog(
        np.r_[np.zeros(p), np.ones(n)],
        A_ub=np.hstack([-S, np.eye(n)]),
        b_ub=np.zeros(n),
        bounds=[(None, None)] * p + [(0, 1)] * n,
    )
    return res.x[p:] > 0.5


def separated_rows__right1(X, y):
    n, p = X.shape
    S = X * np.where(y == 1, 1, -1)[:, None]
    res = optimize.linprog(
        np.r_[np.zeros(p), -np.ones(n)],
        A_ub=np.hstack([-S, np.eye(n)]),
        b_ub=np.zeros(n),
        bounds=[(None, None)] * p + [(0, 1)] * n,
    )
    return res.x[p:] > 0.5


def firth_estimate__wrong1(X, successes, trials):
    """Multiplies the leverage by the trials a second time."""
    beta = np.zeros(X.shape[1])
    for _ in range(5000):
        mu = special.expit(X @ beta)
        w = trials * mu * (1 - mu)
        V = np.linalg.inv(X.T * w @ X)
        h = w * np.sum(X @ V * X, axis=1)
        step = V @ X.T @ (successes - trials * mu + trials * h * (0.5 - mu))
        size = np.abs(X @ step).max()
        beta = beta + 0.5 * step / max(1, size / 4)
        if size < 1e-10:
            break
    return beta


def firth_estimate__wrong2(X, successes, trials):
    """Adds a half to every cell and fits by maximum likelihood."""
    b = np.zeros(X.shape[1])
    y, m = successes + 0.5, trials + 1
    for _ in range(50):
        p = special.expit(X @ b)
        b += np.linalg.solve(X.T * (m * p * (1 - p)) @ X, X.T @ (y - m * p))
    return b


def firth_estimate__right1(X, successes, trials):
    beta = np.zeros(X.shape[1])
    for _ in range(5000):
        mu = special.expit(X @ beta)
        w = trials * mu * (1 - mu)
        V = np.linalg.inv(X.T * w @ X)
        h = w * np.sum(X @ V * X, axis=1)
        step = V @ X.T @ (successes - trials * mu + h * (0.5 - mu))
        size = np.abs(X @ step).max()
        beta = beta + 0.5 * step / max(1, size / 4)
        if size < 1e-10:
            break
    return beta


def sandwich_se__wrong1(X, y, mu):
    """Multiplies the matrices entry by entry."""
    bread = np.linalg.inv(X.T @ np.diag(mu) @ X)
    meat = sum(r**2 * np.outer(x, x) for x, r in zip(X, y - mu))
    return np.sqrt(np.diag(bread * meat * bread))


def sandwich_se__wrong2(X, y, mu):
    """Uses Pearson residuals in the middle."""
    inv = np.linalg.inv(X.T * mu @ X)
    return np.sqrt(np.diag(inv @ (X.T * ((y - mu) ** 2 / mu) @ X) @ inv))


def sandwich_se__right1(X, y, mu):
    bread = np.linalg.inv(X.T @ np.diag(mu) @ X)
    meat = sum(r**2 * np.outer(x, x) for x, r in zip(X, y - mu))
    return np.sqrt(np.diag(bread @ meat @ bread))
