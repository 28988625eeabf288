import numpy as np
from scipy import optimize, stats

import course_lib as cl

# The mean survival time, in weeks, of the chapter's patients, and how many there are.
leukaemia = cl.datasets.load("leukaemia").query("ag == 'present'")
mean_weeks, n_patients = leukaemia["weeks"].mean(), len(leukaemia)


def count_misses__wrong1(ends, truth):
    """Treats an infinite end as a failure."""
    bad = ~np.isfinite(ends).all(axis=1)
    lo, hi = ends[~bad].T
    return np.mean(hi < truth), np.mean(lo > truth), bad.mean()


def count_misses__wrong2(ends, truth):
    """Returns the number that failed rather than the share."""
    made = [(a, b) for a, b in ends if not (np.isnan(a) or np.isnan(b))]
    n = len(made)
    return sum(b < truth for a, b in made) / n, sum(a > truth for a, b in made) / n, len(ends) - n


def count_misses__right1(ends, truth):
    bad = np.isnan(ends).any(axis=1)
    lo, hi = ends[~bad].T
    return np.mean(hi < truth), np.mean(lo > truth), bad.mean()


def datasets_needed__wrong1(rate, error):
    """Rounds to the nearest whole number."""
    return round(rate * (1 - rate) / error**2)


def datasets_needed__wrong2(rate, error):
    """Uses the worst case q = 1/2 instead of the given rate."""
    import math

    return math.ceil(0.25 / error**2)


def datasets_needed__right1(rate, error):
    return int(np.ceil(rate * (1 - rate) / error**2 - 1e-9))


def paired_difference__wrong1(missed_a, missed_b):
    """Treats the two methods as independent."""
    R = len(missed_a)
    return np.array(
        [
            missed_a.mean() - missed_b.mean(),
            np.sqrt((missed_a.var(ddof=1) + missed_b.var(ddof=1)) / R),
        ]
    )


def paired_difference__wrong2(missed_a, missed_b):
    """Follows NumPy's advice to use xor for a boolean difference, losing the sign."""
    d = missed_a ^ missed_b
    return np.array([np.mean(d), np.std(d, ddof=1) / np.sqrt(d.size)])


def paired_difference__right1(missed_a, missed_b):
    d = missed_a.astype(int) - missed_b.astype(int)
    return np.array([d.mean(), stats.sem(d)])


def profile_multiples__wrong1(n, level):
    """Stops the upper bracket at 5, too short for a sample of two."""

    def f(c):
        return 2 * n * (1 / c + np.log(c) - 1) - stats.chi2.ppf(level, 1)

    return optimize.brentq(f, 1e-6, 1), optimize.brentq(f, 1, 5)


def profile_multiples__wrong2(n, level):
    """Uses a two-sided level for the chi-squared quantile."""

    def f(c):
        return 2 * n * (1 / c + np.log(c) - 1) - stats.chi2.ppf(1 - (1 - level) / 2, 1)

    return optimize.brentq(f, 1e-6, 1), optimize.brentq(f, 1, 1e8)


def profile_multiples__right1(n, level):
    def f(c):
        return 2 * n * (1 / c + np.log(c) - 1) - stats.chi2.ppf(level, 1)

    return optimize.brentq(f, 1e-6, 1), optimize.brentq(f, 1, 1e8)


def exact_tails__wrong1(a, b, n, k):
    """Passes the rate as the second argument as in R, which SciPy reads as loc."""
    return stats.gamma.cdf(1 / b, n * k, n * k), stats.gamma.sf(1 / a, n * k, n * k)


def exact_tails__wrong2(a, b, n, k):
    """Compares the ratio with a and b rather than their reciprocals."""
    G = stats.gamma(n * k, scale=1 / (n * k))
    return G.cdf(a), G.sf(b)


def exact_tails__right1(a, b, n, k):
    G = stats.gamma(n * k, scale=1 / (n * k))
    return G.cdf(1 / b), G.sf(1 / a)
