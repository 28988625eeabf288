import numpy as np
from scipy import special, stats

import course_lib as cl


def resample__wrong1(y, statistic, B, rng):
    """Samples without replacement, as R's sample() does by default."""
    return np.array([statistic(rng.choice(y, len(y), replace=False)) for _ in range(B)])


def resample__wrong2(y, statistic, B, rng):
    """Starts the indices at 1 as in R, so the first case is never drawn."""
    rows = rng.integers(1, len(y), size=(B, len(y)))
    return np.apply_along_axis(statistic, 1, y[rows])


def resample__right1(y, statistic, B, rng):
    n = len(y)
    out = []
    for b in range(B):
        out.append(statistic(y[rng.integers(n, size=n)]))
    return np.array(out)


def summarise__wrong1(estimate, replicates):
    """Leaves np.std at its default divisor B."""
    m = np.mean(replicates)
    return m - estimate, np.std(replicates), 2 * estimate - m


def summarise__wrong2(estimate, replicates):
    """Subtracts the bias from the mean of the replicates, not from the estimate."""
    r = np.asarray(replicates)
    bias = r.mean() - estimate
    return bias, r.std(ddof=1), r.mean() - bias


def summarise__right1(estimate, replicates):
    r = np.asarray(replicates)
    bias = r.mean() - estimate
    return bias, r.std(ddof=1), estimate - bias


def resamples_needed__wrong1(pilot, fraction):
    """Uses SciPy's excess kurtosis."""
    return (stats.kurtosis(pilot) - 1) / (2 * fraction) ** 2


def resamples_needed__wrong2(pilot, fraction):
    """Uses the sample variance with ddof=1 for m2."""
    d = pilot - np.mean(pilot)
    kappa = np.mean(d**4) / np.var(pilot, ddof=1) ** 2
    return (kappa - 1) / (4 * fraction**2)


def resamples_needed__right1(pilot, fraction):
    d = pilot - np.mean(pilot)
    kappa = np.mean(d**4) / np.mean(d**2) ** 2
    return (kappa - 1) / (4 * fraction**2)


def jackknife__wrong1(y, statistic):
    """Leaves out by value, which drops all tied observations together."""
    n = len(y)
    loo = np.array([statistic(y[y != y[i]]) for i in range(n)])
    return (n - 1) * (loo.mean() - statistic(y)), np.sqrt((n - 1) * loo.var())


def jackknife__wrong2(y, statistic):
    """Centres the squares at the full-sample estimate rather than the jackknife mean."""
    n = len(y)
    full = statistic(y)
    s1 = s2 = 0.0
    for i in range(n):
        d = statistic(np.delete(y, i)) - full
        s1 += d
        s2 += d * d
    return (n - 1) / n * s1, np.sqrt((n - 1) / n * s2)


def jackknife__right1(y, statistic):
    n = len(y)
    loo = np.array([statistic(np.delete(y, i)) for i in range(n)])
    return (n - 1) * (loo.mean() - statistic(y)), np.sqrt((n - 1) * loo.var())


def difference_se__wrong1(x, y, B, rng):
    """Resamples both groups from the pooled data."""
    both = np.concatenate([x, y])
    d = [rng.choice(both, len(x)).mean() - rng.choice(both, len(y)).mean() for _ in range(B)]
    return np.std(d, ddof=1)


def difference_se__wrong2(x, y, B, rng):
    """Resamples the second group at the size of the first."""
    xs = rng.choice(x, (B, len(x))).mean(axis=1)
    ys = rng.choice(y, (B, len(x))).mean(axis=1)
    return np.std(xs - ys, ddof=1)


def difference_se__right1(x, y, B, rng):
    xs = rng.choice(x, (B, len(x))).mean(axis=1)
    ys = rng.choice(y, (B, len(y))).mean(axis=1)
    return np.std(xs - ys, ddof=1)


def simulate_responses__wrong1(X, y, m, beta, B, rng):
    """Simulates from the observed proportions, not the fitted ones."""
    return rng.binomial(m, y / m, size=(B, len(y)))


def simulate_responses__wrong2(X, y, m, beta, B, rng):
    """Draws one Bernoulli per group and multiplies by the number of trials."""
    return m * (rng.random((B, len(y))) < special.expit(X @ beta))


def simulate_responses__right1(X, y, m, beta, B, rng):
    p = 1 / (1 + np.exp(-X @ beta))
    return np.array([rng.binomial(m, p) for _ in range(B)])


def replicate_covariance__wrong1(replicates, x):
    """Ignores the covariances in the standard error."""
    V = np.atleast_2d(np.cov(replicates, rowvar=False))
    return V, np.sqrt(np.sum(x**2 * np.diag(V)))


def replicate_covariance__wrong2(replicates, x):
    """Centres by the grand mean: axis is missing."""
    d = replicates - replicates.mean()
    V = d.T @ d / (len(d) - 1)
    return V, np.sqrt(x @ V @ x)


def replicate_covariance__right1(replicates, x):
    d = replicates - replicates.mean(axis=0)
    V = d.T @ d / (len(d) - 1)
    return V, np.sqrt(x @ V @ x)


def block_se__wrong1(y, length, B, rng):
    """Never uses the last starting point."""
    n = len(y)
    means = np.array([y[s : s + length].mean() for s in range(n - length)])
    return rng.choice(means, (B, n // length)).mean(axis=1).std(ddof=1)


def block_se__wrong2(y, length, B, rng):
    """Uses the chapter's non-overlapping blocks."""
    blocks = y.reshape(-1, length)
    k = len(blocks)
    return np.std([blocks[rng.integers(k, size=k)].mean() for _ in range(B)], ddof=1)


def block_se__right1(y, length, B, rng):
    n = len(y)
    means = np.array([y[s : s + length].mean() for s in range(n - length + 1)])
    return rng.choice(means, (B, n // length)).mean(axis=1).std(ddof=1)
