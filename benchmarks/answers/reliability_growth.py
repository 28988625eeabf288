import numpy as np
from scipy import optimize, special, stats

import course_lib as cl


def current_mtbf__wrong1(times, end):
    """Uses the last failure as the end of the test."""
    T = max(times)
    b = len(times) / sum(np.log(T / t) for t in times)
    return b, T / (len(times) * b)


def current_mtbf__wrong2(times, end):
    """Uses the unbiased estimate of beta."""
    N = len(times)
    beta = (N - 1) / np.log(end / times).sum()
    return beta, end / (N * beta)


def current_mtbf__right1(times, end):
    N = len(times)
    beta = N / np.log(end / times).sum()
    return beta, end / (N * beta)


def crow_beta_bounds__wrong1(times, end, level):
    """Keeps 2N degrees of freedom when the last failure stops the test."""
    N = len(times)
    T, terms = (np.max(times), N - 1) if end is None else (end, N)
    W = np.log(T / times).sum()
    return stats.chi2.ppf([(1 - level) / 2, (1 + level) / 2], 2 * N) / (2 * W)


def crow_beta_bounds__wrong2(times, end, level):
    """Divides by 2(N - 1) instead of 2N when the last failure stops the test."""
    n = len(times)
    df = 2 * n
    if end is None:
        end, df = times[-1], df - 2
    beta = n / np.sum(np.log(end / times))
    return beta * np.array(stats.chi2.interval(level, df)) / df


def crow_beta_bounds__right1(times, end, level):
    N = len(times)
    T, terms = (np.max(times), N - 1) if end is None else (end, N)
    W = np.log(T / times).sum()
    return stats.chi2.ppf([(1 - level) / 2, (1 + level) / 2], 2 * terms) / (2 * W)


def mtbf_lower_bound__wrong1(times, end, t, level):
    """Uses the two-sided quantile."""
    N = len(times)
    beta = N / np.sum(np.log(end / times))
    L = beta * np.log(t / end)
    se = np.sqrt((1 + (1 + L) ** 2) / N)
    return t / (N * beta) * np.exp(-L - stats.norm.ppf((1 + level) / 2) * se)


def mtbf_lower_bound__wrong2(times, end, t, level):
    """Squares the two log beta terms separately."""
    N = len(times)
    beta = N / np.sum(np.log(end / times))
    L = beta * np.log(t / end)
    se = np.sqrt((1 + 1 + L**2) / N)
    return t / (N * beta) * np.exp(-L - stats.norm.ppf(level) * se)


def mtbf_lower_bound__right1(times, end, t, level):
    N = len(times)
    beta = N / np.sum(np.log(end / times))
    L = beta * np.log(t / end)
    se = np.sqrt((1 + (1 + L) ** 2) / N)
    return t / (N * beta) * np.exp(-L - stats.norm.ppf(level) * se)


def grouped_beta__wrong1(ends, counts):
    """Puts each failure at the midpoint of its group."""
    edges = np.r_[0, ends]
    mid = (edges[1:] + edges[:-1]) / 2
    return np.sum(counts) / np.sum(counts * np.log(ends[-1] / mid))


def grouped_beta__wrong2(ends, counts):
    """Minimises the log-likelihood instead of maximising it."""
    s = np.r_[0, ends] / ends[-1]
    return optimize.minimize_scalar(
        lambda b: special.xlogy(counts, np.diff(s**b)).sum(), bounds=(0.01, 20), method="bounded"
    ).x


def grouped_beta__right1(ends, counts):
    s = np.append(0, ends) / ends[-1]
    seen = np.asarray(counts) > 0

    def slope(b):
        return np.sum(
            np.asarray(counts)[seen] * np.diff(special.xlogy(s**b, s))[seen] / np.diff(s**b)[seen]
        )

    return optimize.brentq(slope, 0.01, 20)


def information_kept__wrong1(ends, beta):
    """Leaves out the first group, which starts at zero."""
    Q = (np.asarray(ends) / ends[-1]) ** beta
    return sum((b * np.log(b) - a * np.log(a)) ** 2 / (b - a) for a, b in zip(Q, Q[1:]))


def information_kept__wrong2(ends, beta):
    """Takes the log of the time ratio instead of log Q."""
    Q = (np.append(0, ends) / ends[-1]) ** beta
    return np.sum(np.diff(special.xlogy(Q, np.append(0, ends) / ends[-1])) ** 2 / np.diff(Q))


def information_kept__right1(ends, beta):
    Q = (np.append(0, ends) / ends[-1]) ** beta
    return np.sum(np.diff(special.xlogy(Q, Q)) ** 2 / np.diff(Q))
