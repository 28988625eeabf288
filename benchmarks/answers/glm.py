import numpy as np
import pandas as pd
from scipy import optimize, special, stats

import course_lib as cl

ships = cl.datasets.load("ships").query("months > 0").reset_index(drop=True)
y = ships["incidents"].to_numpy(float)
months = ships["months"].to_numpy(float)


def design(frame, factors=("type", "built", "period")):
    """Return rows of X: a 1, then an indicator for each level but the first of each factor."""
    levels = [(name, level) for name in factors for level in np.unique(ships[name])[1:]]
    return np.column_stack([np.ones(len(frame)), *(frame[n] == level for n, level in levels)])


def contrast(first, second):
    """Return c such that c @ beta is the log of the ratio of two types' rates."""
    rows = design(pd.DataFrame({"type": [first, second], "built": 1960, "period": 1960}))
    return rows[0] - rows[1]


X = design(ships)


def fit_rates__wrong1(X, y, months):
    """Leaves the offset in the working response."""
    mu = y + 0.5
    for _ in range(50):
        W = np.diag(mu)
        cov = np.linalg.inv(X.T @ W @ X)
        beta = cov @ X.T @ W @ (np.log(mu) + (y - mu) / mu)
        mu = np.exp(X @ beta)
    return beta, cov, mu


def fit_rates__wrong2(X, y, months):
    """Scales the rows by the weights rather than their square roots."""
    mu = y + 0.5
    eta = np.log(mu / months)
    for _ in range(200):
        z = eta + (y - mu) / mu
        beta = np.linalg.lstsq(X * mu[:, None], z * mu, rcond=None)[0]
        change = np.max(np.abs(X @ beta - eta))
        eta = X @ beta
        mu = months * np.exp(eta)
        if change < 1e-10:
            break
    return beta, np.linalg.inv(X.T * mu @ X), mu


def fit_rates__right1(X, y, months):
    mu = y + 0.5
    eta = np.log(mu / months)
    for _ in range(200):
        z = eta + (y - mu) / mu
        beta = np.linalg.lstsq(X * np.sqrt(mu)[:, None], z * np.sqrt(mu), rcond=None)[0]
        change = np.max(np.abs(X @ beta - eta))
        eta = X @ beta
        mu = months * np.exp(eta)
        if change < 1e-10:
            break
    return beta, np.linalg.inv(X.T * mu @ X), mu


def misfit__wrong1(X, y, months):
    """Drops mu - y from the deviance, assuming an intercept."""
    mu = fit_rates(X, y, months)[2]
    dev = 2 * np.sum(special.xlogy(y, y / mu))
    return dev, np.sum((y - mu) ** 2 / mu) / (len(y) - X.shape[1])


def misfit__wrong2(X, y, months):
    """Estimates the dispersion from the deviance."""
    mu = fit_rates(X, y, months)[2]
    dev = 2 * np.sum(special.xlogy(y, y / mu) - y + mu)
    return dev, dev / (len(y) - X.shape[1])


def misfit__right1(X, y, months):
    mu = fit_rates(X, y, months)[2]
    dev = 2 * np.sum(special.xlogy(y, y / mu) - y + mu)
    return dev, np.sum((y - mu) ** 2 / mu) / (len(y) - X.shape[1])


def f_test__wrong1(X_small, X_large, y, months):
    """Takes the dispersion from the small model."""
    d0, phi0 = misfit(X_small, y, months)
    d1, phi1 = misfit(X_large, y, months)
    k = X_large.shape[1] - X_small.shape[1]
    F = (d0 - d1) / k / phi0
    return F, stats.f.sf(F, k, len(y) - X_large.shape[1])


def f_test__wrong2(X_small, X_large, y, months):
    """Does not divide by the number of restrictions."""
    d0, phi0 = misfit(X_small, y, months)
    d1, phi1 = misfit(X_large, y, months)
    k = X_large.shape[1] - X_small.shape[1]
    F = (d0 - d1) / phi1
    return F, stats.f.sf(F, k, len(y) - X_large.shape[1])


def f_test__right1(X_small, X_large, y, months):
    d0, phi0 = misfit(X_small, y, months)
    d1, phi1 = misfit(X_large, y, months)
    k = X_large.shape[1] - X_small.shape[1]
    F = (d0 - d1) / k / phi1
    return F, stats.f.sf(F, k, len(y) - X_large.shape[1])


def wald_ratio__wrong1(X, y, months, c):
    """Uses the normal quantile."""
    beta, cov, mu = fit_rates(X, y, months)
    se = np.sqrt(misfit(X, y, months)[1] * (c @ cov @ c))
    t = 1.96
    return np.exp(c @ beta + np.array([0, -t, t]) * se)


def wald_ratio__wrong2(X, y, months, c):
    """Multiplies the standard error by the dispersion, not its root."""
    b, V, _ = fit_rates(X, y, months)
    _, phi = misfit(X, y, months)
    n, p = X.shape
    lo, hi = stats.t.interval(0.95, n - p, c @ b, phi * np.sqrt(c @ V @ c))
    return np.exp(c @ b), np.exp(lo), np.exp(hi)


def wald_ratio__right1(X, y, months, c):
    beta, cov, mu = fit_rates(X, y, months)
    se = np.sqrt(misfit(X, y, months)[1] * (c @ cov @ c))
    t = stats.t.ppf(0.975, len(y) - X.shape[1])
    return np.exp(c @ beta + np.array([0, -t, t]) * se)


def profile_ratio__wrong1(X, y, months, c):
    """Drops column j without substituting the constraint in the other columns."""
    beta, cov, _ = fit_rates(X, y, months)
    dev, phi = misfit(X, y, months)
    cut = phi * stats.t.ppf(0.975, len(y) - X.shape[1]) ** 2
    j = np.argmax(np.abs(c))
    col = X[:, j] / c[j]
    Z = np.delete(X, j, axis=1)

    def gap(psi):
        t = months * np.exp(psi * col)
        mu = fit_rates(Z, y, t)[2] if Z.shape[1] else t
        return 2 * np.sum(special.xlogy(y, y / mu) - y + mu) - dev - cut

    est, ends = c @ beta, []
    for sign in (-1, 1):
        step = sign * np.sqrt(cut * (c @ cov @ c))
        for _ in range(30):
            if gap(est + step) > 0:
                break
            step *= 1.5
        ends.append(np.exp(optimize.brentq(gap, est, est + step)))
    return tuple(ends)


def profile_ratio__wrong2(X, y, months, c):
    """Leaves the dispersion out of the cut-off."""
    beta, cov, _ = fit_rates(X, y, months)
    dev, phi = misfit(X, y, months)
    cut = stats.t.ppf(0.975, len(y) - X.shape[1]) ** 2
    j = np.argmax(np.abs(c))
    col = X[:, j] / c[j]
    Z = np.delete(X - np.outer(col, c), j, axis=1)

    def gap(psi):
        t = months * np.exp(psi * col)
        mu = fit_rates(Z, y, t)[2] if Z.shape[1] else t
        return 2 * np.sum(special.xlogy(y, y / mu) - y + mu) - dev - cut

    est, ends = c @ beta, []
    for sign in (-1, 1):
        step = sign * np.sqrt(cut * (c @ cov @ c))
        for _ in range(30):
            if gap(est + step) > 0:
                break
            step *= 1.5
        ends.append(np.exp(optimize.brentq(gap, est, est + step)))
    return tuple(ends)


def profile_ratio__right1(X, y, months, c):
    beta, cov, _ = fit_rates(X, y, months)
    dev, phi = misfit(X, y, months)
    cut = phi * stats.t.ppf(0.975, len(y) - X.shape[1]) ** 2
    j = np.argmax(np.abs(c))
    col = X[:, j] / c[j]
    Z = np.delete(X - np.outer(col, c), j, axis=1)

    def gap(psi):
        t = months * np.exp(psi * col)
        mu = fit_rates(Z, y, t)[2] if Z.shape[1] else t
        return 2 * np.sum(special.xlogy(y, y / mu) - y + mu) - dev - cut

    est, ends = c @ beta, []
    for sign in (-1, 1):
        step = sign * np.sqrt(cut * (c @ cov @ c))
        for _ in range(30):
            if gap(est + step) > 0:
                break
            step *= 1.5
        ends.append(np.exp(optimize.brentq(gap, est, est + step)))
    return tuple(ends)


def without_each__wrong1(X, y, months, c):
    """Returns the log ratios."""
    return np.array(
        [
            c @ fit_rates(np.delete(X, i, 0), np.delete(y, i), np.delete(months, i))[0]
            for i in range(len(y))
        ]
    )


def without_each__wrong2(X, y, months, c):
    """Makes the mask once and never restores a row."""
    out, keep = [], np.ones(len(y), bool)
    for i in range(len(y)):
        keep[i] = False
        out.append(np.exp(c @ fit_rates(X[keep], y[keep], months[keep])[0]))
    return np.array(out)


def without_each__right1(X, y, months, c):
    out = np.zeros(len(y))
    for i in range(len(y)):
        keep = np.arange(len(y)) != i
        out[i] = np.exp(c @ fit_rates(X[keep], y[keep], months[keep])[0])
    return out


def forecast__wrong1(X, y, months, X_new, months_new):
    """Treats the rows' estimation errors as independent."""
    b, V, _ = fit_rates(X, y, months)
    total = var = 0.0
    for x, t in zip(X_new, months_new):
        m = t * np.exp(x @ b)
        total += m
        var += m + m**2 * (x @ V @ x)
    return total, np.sqrt(misfit(X, y, months)[1] * var)


def forecast__wrong2(X, y, months, X_new, months_new):
    """Applies the dispersion only to the estimation part."""
    beta, cov, _ = fit_rates(X, y, months)
    phi = misfit(X, y, months)[1]
    mu = months_new * np.exp(X_new @ beta)
    g = mu @ X_new
    return mu.sum(), np.sqrt(mu.sum() + phi * g @ cov @ g)


def forecast__right1(X, y, months, X_new, months_new):
    beta, cov, _ = fit_rates(X, y, months)
    phi = misfit(X, y, months)[1]
    mu = months_new * np.exp(X_new @ beta)
    g = mu @ X_new
    return mu.sum(), np.sqrt(phi * (mu.sum() + g @ cov @ g))
