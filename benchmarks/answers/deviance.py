import numpy as np
from scipy import special, stats

import course_lib as cl

ships = cl.datasets.load("ships").query("months > 0")


def poisson_deviance__wrong1(y, mu):
    """Drops y - mu, which sums to zero only with an intercept."""
    return 2 * special.xlogy(y, y / mu).sum()


def poisson_deviance__wrong2(y, mu):
    """Uses nansum, so zero counts contribute nothing."""
    return 2 * np.nansum(y * np.log(y / mu) - (y - mu))


def poisson_deviance__right1(y, mu):
    total = 0.0
    for yi, mi in zip(y, mu):
        total += (yi * np.log(yi / mi) if yi > 0 else 0) - yi + mi
    return 2 * total


def common_probability__wrong1(y, m):
    """Averages the proportions instead of pooling."""
    p = np.mean(y / m)
    D = 2 * np.sum(stats.binom.logpmf(y, m, y / m) - stats.binom.logpmf(y, m, p))
    return D, stats.chi2.sf(D, len(y) - 1)


def common_probability__wrong2(y, m):
    """Leaves out the failures' contribution."""
    fitted = m * y.sum() / m.sum()
    D = 2 * special.xlogy(y, y / fitted).sum()
    return D, stats.chi2.sf(D, len(y) - 1)


def common_probability__right1(y, m):
    p = np.sum(y) / np.sum(m)
    D = 2 * np.sum(stats.binom.logpmf(y, m, y / m) - stats.binom.logpmf(y, m, p))
    return D, stats.chi2.sf(D, len(y) - 1)


def wald_test__wrong1(beta, cov, C):
    """Takes the degrees of freedom from the number of coefficients."""
    d = C @ beta
    W = d @ np.linalg.inv(C @ cov @ C.T) @ d
    return W, stats.chi2.sf(W, len(beta))


def wald_test__wrong2(beta, cov, C):
    """Sums separate squared z statistics, ignoring their correlation."""
    W = sum((c @ beta) ** 2 / (c @ cov @ c) for c in C)
    return W, 1 - stats.chi2.cdf(W, len(C))


def wald_test__right1(beta, cov, C):
    d = C @ beta
    W = d @ np.linalg.inv(C @ cov @ C.T) @ d
    return W, stats.chi2.sf(W, C.shape[0])


def gamma_f_test__wrong1(y, mu0, mu1, p0, p1):
    """Estimates the dispersion from the deviance."""

    def dev(mu):
        return 2 * np.sum((y - mu) / mu - np.log(y / mu))

    df = len(y) - p1
    phi = dev(mu1) / df
    F = (dev(mu0) - dev(mu1)) / (p1 - p0) / phi
    return F, stats.f.sf(F, p1 - p0, df)


def gamma_f_test__wrong2(y, mu0, mu1, p0, p1):
    """Uses the Poisson variance function in the Pearson statistic."""

    def dev(mu):
        return 2 * np.sum((y - mu) / mu - np.log(y / mu))

    df = len(y) - p1
    phi = np.sum((y - mu1) ** 2 / mu1) / df
    F = (dev(mu0) - dev(mu1)) / (p1 - p0) / phi
    return F, stats.f.sf(F, p1 - p0, df)


def gamma_f_test__right1(y, mu0, mu1, p0, p1):
    def dev(mu):
        return 2 * np.sum((y - mu) / mu - np.log(y / mu))

    df = len(y) - p1
    phi = np.sum(((y - mu1) / mu1) ** 2) / df
    F = (dev(mu0) - dev(mu1)) / (p1 - p0) / phi
    return F, stats.f.sf(F, p1 - p0, df)


def rate_power__wrong1(rates, exposure, alpha):
    """Uses the unweighted mean rate as the common rate."""
    mu = rates * exposure
    null = exposure * np.mean(rates)
    nc = 2 * np.sum(special.xlogy(mu, mu / null) - mu + null)
    df = len(rates) - 1
    return stats.ncx2.sf(stats.chi2.isf(alpha, df), df, nc)


def rate_power__wrong2(rates, exposure, alpha):
    """Halves alpha as if the test had two tails."""
    mu = rates * exposure
    null = exposure * mu.sum() / exposure.sum()
    nc = 2 * np.sum(special.xlogy(mu, mu / null) - mu + null)
    df = len(rates) - 1
    return stats.ncx2.sf(stats.chi2.isf(alpha / 2, df), df, nc)


def rate_power__right1(rates, exposure, alpha):
    mu = rates * exposure
    null = exposure * mu.sum() / exposure.sum()
    nc = 2 * np.sum(special.xlogy(mu, mu / null) - mu + null)
    df = len(rates) - 1
    return stats.ncx2.sf(stats.chi2.isf(alpha, df), df, nc)


def f_power__wrong1(means, sigma, size, alpha):
    """Uses one group's residual degrees of freedom."""
    k = len(means)
    nc = size * k * np.var(means) / sigma**2
    d1, d2 = k - 1, size - 1
    return stats.ncf.sf(stats.f.ppf(1 - alpha, d1, d2), d1, d2, nc)


def f_power__wrong2(means, sigma, size, alpha):
    """Divides by sigma rather than its square."""
    k = len(means)
    nc = size * k * np.var(means) / sigma
    d1, d2 = k - 1, k * (size - 1)
    return stats.ncf.sf(stats.f.ppf(1 - alpha, d1, d2), d1, d2, nc)


def f_power__right1(means, sigma, size, alpha):
    k = len(means)
    nc = size * k * np.var(means) / sigma**2
    d1, d2 = k - 1, k * (size - 1)
    return stats.ncf.sf(stats.f.ppf(1 - alpha, d1, d2), d1, d2, nc)


def quantile_residuals__wrong1(y, mu, u):
    """Takes the jump from y to y + 1."""
    a, b = stats.poisson.cdf(y, mu), stats.poisson.cdf(y + 1, mu)
    return stats.norm.ppf(a + u * (b - a))


def quantile_residuals__wrong2(y, mu, u):
    """Clips y - 1 at zero, so a zero count has no jump."""
    a, b = stats.poisson.cdf(np.maximum(y - 1, 0), mu), stats.poisson.cdf(y, mu)
    return stats.norm.ppf((1 - u) * a + u * b)


def quantile_residuals__right1(y, mu, u):
    jump = stats.poisson.pmf(y, mu)
    below = stats.poisson.cdf(y - 1, mu) + u * jump
    above = stats.poisson.sf(y, mu) + (1 - u) * jump
    return np.where(below < 0.5, stats.norm.ppf(below), stats.norm.isf(above))


def poisson_influence__wrong1(X, y, mu):
    """Uses the unweighted hat matrix."""
    h = np.diag(X @ np.linalg.inv(X.T @ X) @ X.T)
    r = (y - mu) / np.sqrt(mu * (1 - h))
    return h, r**2 * h / (1 - h) / X.shape[1]


def poisson_influence__wrong2(X, y, mu):
    """Does not square 1 - h."""
    Q, _ = np.linalg.qr(X * np.sqrt(mu)[:, None])
    h = (Q**2).sum(axis=1)
    return h, (y - mu) ** 2 / mu * h / (X.shape[1] * (1 - h))


def poisson_influence__right1(X, y, mu):
    Q, _ = np.linalg.qr(X * np.sqrt(mu)[:, None])
    h = (Q**2).sum(axis=1)
    return h, (y - mu) ** 2 / mu * h / (X.shape[1] * (1 - h) ** 2)
