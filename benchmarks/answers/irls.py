import numpy as np
from scipy import optimize, special, stats

import course_lib as cl

shuttle = cl.datasets.load("space_shuttle")
ships = cl.datasets.load("ships").query("months > 0")


def probit_working__wrong1(y, m, eta):
    """Forgets the prior weights."""
    mu, d = stats.norm.cdf(eta), stats.norm.pdf(eta)
    return d**2 / (mu * stats.norm.sf(eta)), eta + (y / m - mu) / d


def probit_working__wrong2(y, m, eta):
    """Uses the logit shortcut that the weight is m times the derivative."""
    slope = stats.norm.pdf(eta)
    return m * slope, eta + (y - m * special.ndtr(eta)) / (m * slope)


def probit_working__right1(y, m, eta):
    mu, d = stats.norm.cdf(eta), stats.norm.pdf(eta)
    return m * d**2 / (mu * stats.norm.sf(eta)), eta + (y / m - mu) / d


def poisson_step__wrong1(X, y, exposure, beta):
    """Regresses the offset on X too."""
    eta = X @ beta + np.log(exposure)
    mu = np.exp(eta)
    W = np.diag(mu)
    return np.linalg.inv(X.T @ W @ X) @ X.T @ W @ (eta + (y - mu) / mu)


def poisson_step__wrong2(X, y, exposure, beta):
    """Adds the exposure instead of its log as the offset."""
    mu = np.exp(X @ beta + exposure)
    return beta + np.linalg.solve(X.T * mu @ X, X.T @ (y - mu))


def poisson_step__right1(X, y, exposure, beta):
    mu = exposure * np.exp(X @ beta)
    return beta + np.linalg.solve(X.T * mu @ X, X.T @ (y - mu))


def logistic_fit__wrong1(X, y, m):
    """Fits the proportions without weighting by the trials."""
    beta = np.zeros(X.shape[1])
    for _ in range(60):
        p = special.expit(X @ beta)
        cov = np.linalg.inv(X.T * (p * (1 - p)) @ X)
        beta = beta + cov @ X.T @ (y / m - p)
    return beta, np.sqrt(np.diag(cov))


def logistic_fit__wrong2(X, y, m):
    """Returns variances rather than standard errors."""
    beta = np.zeros(X.shape[1])
    for _ in range(60):
        p = special.expit(X @ beta)
        cov = np.linalg.inv(X.T * (m * p * (1 - p)) @ X)
        beta = beta + cov @ X.T @ (y - m * p)
    return beta, np.diag(cov)


def logistic_fit__right1(X, y, m):
    beta = np.zeros(X.shape[1])
    for _ in range(60):
        p = special.expit(X @ beta)
        cov = np.linalg.inv(X.T * (m * p * (1 - p)) @ X)
        beta = beta + cov @ X.T @ (y - m * p)
    return beta, np.sqrt(np.diag(cov))


def probability_band__wrong1(new, beta, cov, level):
    """Ignores the covariances."""
    half = stats.norm.isf((1 - level) / 2) * np.sqrt(new**2 @ np.diag(cov))
    return special.expit(np.c_[new @ beta - half, new @ beta + half])


def probability_band__wrong2(new, beta, cov, level):
    """Hard-codes the 95% level."""
    z = stats.norm.ppf(0.975)
    rows = []
    for x in new:
        se = np.sqrt(x @ cov @ x)
        rows.append([x @ beta - z * se, x @ beta + z * se])
    return special.expit(np.array(rows))


def probability_band__right1(new, beta, cov, level):
    z = stats.norm.ppf((1 + level) / 2)
    rows = []
    for x in new:
        se = np.sqrt(x @ cov @ x)
        rows.append([x @ beta - z * se, x @ beta + z * se])
    return special.expit(np.array(rows))


def weibull_regression__wrong1(X, y, k):
    """Divides the coefficients by k but not the standard errors."""
    t = k * np.log(y)
    P = np.linalg.pinv(X)
    g = P @ t
    for _ in range(2000):
        step = P @ np.expm1(t - X @ g)
        size = np.abs(X @ step).max()
        g = g + step / max(1, size)
        if size < 1e-12:
            break
    return g / k, np.sqrt(np.diag(P @ P.T))


def weibull_regression__wrong2(X, y, k):
    """Regresses log y on X by ordinary least squares and stops."""
    V = np.linalg.inv(X.T @ X)
    return V @ X.T @ np.log(y), np.sqrt(np.diag(V)) / k


def weibull_regression__right1(X, y, k):
    t = k * np.log(y)
    P = np.linalg.pinv(X)
    g = P @ t
    for _ in range(2000):
        step = P @ np.expm1(t - X @ g)
        size = np.abs(X @ step).max()
        g = g + step / max(1, size)
        if size < 1e-12:
            break
    return g / k, np.sqrt(np.diag(P @ P.T)) / k
