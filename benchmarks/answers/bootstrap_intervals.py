import numpy as np
from scipy import stats

import course_lib as cl


def basic_interval__wrong1(estimate, replicates, level):
    """Returns the percentile interval."""
    return np.percentile(replicates, [50 * (1 - level), 50 * (1 + level)])


def basic_interval__wrong2(estimate, replicates, level):
    """Reflects about the mean of the replicates rather than the estimate."""
    a = (1 - level) / 2
    lo, hi = np.quantile(replicates, [a, 1 - a])
    return np.array([2 * np.mean(replicates) - hi, 2 * np.mean(replicates) - lo])


def basic_interval__right1(estimate, replicates, level):
    a = (1 - level) / 2
    lo, hi = np.quantile(replicates, [a, 1 - a])
    return np.array([2 * estimate - hi, 2 * estimate - lo])


def studentized_interval__wrong1(estimate, se, replicates, replicate_se, level):
    """Adds the quantiles instead of reversing and subtracting them."""
    alpha = 1 - level
    return estimate + se * np.quantile(
        (replicates - estimate) / replicate_se, [alpha / 2, 1 - alpha / 2]
    )


def studentized_interval__wrong2(estimate, se, replicates, replicate_se, level):
    """Scales by the bootstrap standard deviation instead of the given se."""
    t = (replicates - estimate) / replicate_se
    lo, hi = np.quantile(t, [(1 - level) / 2, (1 + level) / 2])
    return np.array(
        [estimate - hi * np.std(replicates, ddof=1), estimate - lo * np.std(replicates, ddof=1)]
    )


def studentized_interval__right1(estimate, se, replicates, replicate_se, level):
    t = (replicates - estimate) / replicate_se
    lo, hi = np.quantile(t, [(1 - level) / 2, (1 + level) / 2])
    return np.array([estimate - hi * se, estimate - lo * se])


def bias_correction__wrong1(estimate, replicates):
    """Ignores the ties."""
    return stats.norm.ppf(np.mean(replicates < estimate))


def bias_correction__wrong2(estimate, replicates):
    """Drops the ties rather than counting each as a half."""
    lower = sum(r < estimate for r in replicates)
    higher = sum(r > estimate for r in replicates)
    return stats.norm.ppf(lower / (lower + higher))


def bias_correction__right1(estimate, replicates):
    below = np.sum(replicates < estimate) + 0.5 * np.sum(replicates == estimate)
    return stats.norm.ppf(below / len(replicates))


def acceleration__wrong1(y, statistic):
    """Takes the deviations with the wrong sign."""
    loo = np.array([statistic(np.delete(y, i)) for i in range(len(y))])
    d = loo - loo.mean()
    return np.sum(d**3) / (6 * np.sum(d**2) ** 1.5)


def acceleration__wrong2(y, statistic):
    """Uses means instead of sums, losing a factor of root n."""
    values = [statistic(np.delete(y, i)) for i in range(len(y))]
    return -stats.skew(values) / 6


def acceleration__right1(y, statistic):
    loo = np.array([statistic(np.delete(y, i)) for i in range(len(y))])
    d = loo.mean() - loo
    return np.sum(d**3) / (6 * np.sum(d**2) ** 1.5)


def bca_interval__wrong1(replicates, z0, a, level):
    """Leaves z0 out of the denominator."""
    z = stats.norm.ppf([(1 - level) / 2, (1 + level) / 2])
    return np.quantile(replicates, stats.norm.cdf(z0 + (z0 + z) / (1 - a * z)))


def bca_interval__wrong2(replicates, z0, a, level):
    """Passes a proportion to np.percentile."""
    ends = []
    for p in [(1 - level) / 2, (1 + level) / 2]:
        w = z0 + stats.norm.ppf(p)
        ends.append(np.percentile(replicates, stats.norm.cdf(z0 + w / (1 - a * w))))
    return np.array(ends)


def bca_interval__right1(replicates, z0, a, level):
    ends = []
    for p in [(1 - level) / 2, (1 + level) / 2]:
        w = z0 + stats.norm.ppf(p)
        ends.append(np.quantile(replicates, stats.norm.cdf(z0 + w / (1 - a * w))))
    return np.array(ends)


def variance_misses__wrong1(n, level):
    """Uses n degrees of freedom."""
    chi = stats.chi2(n)
    lo, hi = chi.ppf([(1 - level) / 2, (1 + level) / 2])
    return chi.cdf(n * n / hi), chi.sf(n * n / lo)


def variance_misses__wrong2(n, level):
    """Forgets to multiply by n when going back from V to chi-squared."""
    v = stats.chi2.ppf([(1 - level) / 2, (1 + level) / 2], n - 1) / n
    return stats.chi2.cdf(1 / v[1], n - 1), 1 - stats.chi2.cdf(1 / v[0], n - 1)


def variance_misses__right1(n, level):
    chi = stats.chi2(n - 1)
    lo, hi = chi.ppf([(1 - level) / 2, (1 + level) / 2])
    return chi.cdf(n * n / hi), chi.sf(n * n / lo)


def count_misses__wrong1(intervals, truth):
    """Keeps the failed rows in the denominator."""
    lo, hi = intervals.T
    return np.nanmean(hi < truth), np.nanmean(lo > truth), np.isnan(lo).sum()


def count_misses__wrong2(intervals, truth):
    """Counts an end exactly on the truth as a miss."""
    bad = np.isnan(intervals).any(axis=1)
    ok = intervals[~bad]
    return np.mean(ok[:, 1] <= truth), np.mean(ok[:, 0] >= truth), int(bad.sum())


def count_misses__right1(intervals, truth):
    bad = np.isnan(intervals).any(axis=1)
    ok = intervals[~bad]
    return np.mean(ok[:, 1] < truth), np.mean(ok[:, 0] > truth), int(bad.sum())
