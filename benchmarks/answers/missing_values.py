import numpy as np
from scipy import special, stats

import course_lib as cl


def adjusted_mean__wrong1(x, y):
    """Reads the line at the mean x of the incomplete cases."""
    ok = ~np.isnan(y)
    line = stats.linregress(x[ok], y[ok])
    return line.intercept + line.slope * x[~ok].mean()


def adjusted_mean__wrong2(x, y):
    """Mixes np.cov's divisor n - 1 with np.var's n in the slope."""
    s = np.isfinite(y)
    b = np.cov(x[s], y[s])[0, 1] / np.var(x[s])
    return np.nanmean(y) + b * (x.mean() - x[s].mean())


def adjusted_mean__right1(x, y):
    ok = ~np.isnan(y)
    line = stats.linregress(x[ok], y[ok])
    return line.intercept + line.slope * x.mean()


def observed_loglik__wrong1(data, mean, cov):
    """Uses the full dimension in every row's constant."""
    total = 0.0
    for row in data:
        o = ~np.isnan(row)
        d, V = row[o] - mean[o], cov[np.ix_(o, o)]
        total -= 0.5 * (
            len(row) * np.log(2 * np.pi) + np.linalg.slogdet(V)[1] + d @ np.linalg.solve(V, d)
        )
    return total


def observed_loglik__wrong2(data, mean, cov):
    """Uses complete rows only."""
    return np.sum(stats.multivariate_normal(mean, cov).logpdf(data[~np.isnan(data).any(axis=1)]))


def observed_loglik__right1(data, mean, cov):
    total = 0.0
    for row in data:
        o = ~np.isnan(row)
        d, V = row[o] - mean[o], cov[np.ix_(o, o)]
        total -= 0.5 * (
            o.sum() * np.log(2 * np.pi) + np.linalg.slogdet(V)[1] + d @ np.linalg.solve(V, d)
        )
    return total


def em_step__wrong1(data, mean, cov):
    """Adds to a copy by chained indexing, so the conditional covariance is lost."""
    full, extra = np.array(data, float), np.zeros(cov.shape)
    for row in full:
        m = np.isnan(row)
        o = ~m
        if m.any():
            A = cov[np.ix_(m, o)] @ np.linalg.inv(cov[np.ix_(o, o)])
            row[m] = mean[m] + A @ (row[o] - mean[o])
            extra[m][:, m] += cov[np.ix_(m, m)] - A @ cov[np.ix_(o, m)]
    return full.mean(axis=0), np.cov(full.T, ddof=0) + extra / len(full)


def em_step__wrong2(data, mean, cov):
    """Leaves np.cov at its divisor n - 1."""
    full, extra = np.array(data, float), np.zeros(cov.shape)
    for row in full:
        m = np.isnan(row)
        o = ~m
        if m.any():
            A = cov[np.ix_(m, o)] @ np.linalg.inv(cov[np.ix_(o, o)])
            row[m] = mean[m] + A @ (row[o] - mean[o])
            extra[np.ix_(m, m)] += cov[np.ix_(m, m)] - A @ cov[np.ix_(o, m)]
    return full.mean(axis=0), np.cov(full.T) + extra / len(full)


def em_step__right1(data, mean, cov):
    full, extra = np.array(data, float), np.zeros(cov.shape)
    for row in full:
        m = np.isnan(row)
        o = ~m
        if m.any():
            A = cov[np.ix_(m, o)] @ np.linalg.inv(cov[np.ix_(o, o)])
            row[m] = mean[m] + A @ (row[o] - mean[o])
            extra[np.ix_(m, m)] += cov[np.ix_(m, m)] - A @ cov[np.ix_(o, m)]
    return full.mean(axis=0), np.cov(full.T, ddof=0) + extra / len(full)


def pooled_interval__wrong1(estimates, errors):
    """Averages the standard errors before squaring."""
    m = len(estimates)
    W = np.mean(errors) ** 2
    T = W + (1 + 1 / m) * np.var(estimates, ddof=1)
    half = stats.t.ppf(0.975, (m - 1) / (1 - W / T) ** 2) * np.sqrt(T)
    return np.mean(estimates) - half, np.mean(estimates) + half


def pooled_interval__wrong2(estimates, errors):
    """Uses the divisor m for the variance between imputations."""
    m = len(estimates)
    between = (1 + 1 / m) * np.var(estimates)
    total = between + sum(e**2 for e in errors) / m
    return stats.t.interval(0.95, (m - 1) * (total / between) ** 2, np.mean(estimates), total**0.5)


def pooled_interval__right1(estimates, errors):
    m = len(estimates)
    W = np.mean(np.square(errors))
    T = W + (1 + 1 / m) * np.var(estimates, ddof=1)
    half = stats.t.ppf(0.975, (m - 1) / (1 - W / T) ** 2) * np.sqrt(T)
    return np.mean(estimates) - half, np.mean(estimates) + half


def lost_moments__wrong1(mu, sigma, a, b, rng):
    """Keeps the draws that would have been seen."""
    y = rng.normal(mu, sigma, 2000)
    kept = y[rng.random(2000) > special.expit(a + b * y)]
    return kept.mean(), kept.var(ddof=1)


def lost_moments__wrong2(mu, sigma, a, b, rng):
    """Uses one uniform number for all the draws."""
    draws = mu + sigma * rng.standard_normal(2000)
    lost = rng.uniform() < 1 / (1 + np.exp(-a - b * draws))
    return np.mean(draws[lost]), np.var(draws[lost])


def lost_moments__right1(mu, sigma, a, b, rng):
    y = rng.normal(mu, sigma, 2000)
    kept = y[rng.random(2000) < special.expit(a + b * y)]
    return kept.mean(), kept.var(ddof=1)
