import numpy as np
from scipy import special, stats

import course_lib as cl


def linkage_step__wrong1(theta, counts):
    """Takes the wrong part of the first count."""
    a, b, c, d = counts
    hidden = a * 2 / (2 + theta)
    return (hidden + d) / (hidden + b + c + d)


def linkage_step__wrong2(theta, counts):
    """Divides by the whole sample size."""
    x = counts[0] * (theta / 4) / (0.5 + theta / 4)
    return (x + counts[3]) / sum(counts)


def linkage_step__right1(theta, counts):
    a, b, c, d = counts
    hidden = a * theta / (2 + theta)
    return (hidden + d) / (hidden + b + c + d)


def lifetimes_step__wrong1(rates, z, u):
    """Reads u the wrong way round."""

    def below(r):
        return 1 / r - z / np.expm1(r * z)

    x = np.where(u == 0, z, below(rates[0]))
    y = np.where(u == 0, below(rates[1]), z)
    return np.array([1 / x.mean(), 1 / y.mean()])


def lifetimes_step__wrong2(rates, z, u):
    """Returns mean lifetimes instead of rates."""
    sx = sy = 0.0
    for zi, ui in zip(z, u):
        sx += zi if ui else 1 / rates[0] - zi / np.expm1(rates[0] * zi)
        sy += 1 / rates[1] - zi / np.expm1(rates[1] * zi) if ui else zi
    return np.array([sx, sy]) / len(z)


def lifetimes_step__right1(rates, z, u):
    def below(r):
        return 1 / r - z / np.expm1(r * z)

    x = np.where(u == 1, z, below(rates[0]))
    y = np.where(u == 1, below(rates[1]), z)
    return np.array([1 / x.mean(), 1 / y.mean()])


def stable_mean_below__wrong1(rate, z):
    """Trusts expm1 alone, although the two terms still cancel."""
    return 1 / rate - z / np.expm1(rate * z)


def stable_mean_below__wrong2(rate, z):
    """Uses the short series as far as t = 1."""
    t = rate * np.asarray(z, float)
    series = 0.5 - t / 12 + t**3 / 720
    direct = 1 / t + np.exp(-t) / np.expm1(-t)
    return z * np.where(t < 1, series, direct)


def stable_mean_below__right1(rate, z):
    t = rate * np.asarray(z, float)
    series = 0.5 - t / 12 + t**3 / 720
    direct = 1 / t + np.exp(-t) / np.expm1(-t)
    return z * np.where(t < 0.01, series, direct)


def poisson_step__wrong1(weights, means, y, count):
    """Ignores the frequencies."""
    logs = np.log(weights)[:, None] + stats.poisson.logpmf(y, np.asarray(means)[:, None])
    table = special.softmax(logs, axis=0)
    size = table.sum(axis=1)
    return size / size.sum(), table @ y / size


def poisson_step__wrong2(weights, means, y, count):
    """Leaves the weights out of the responsibilities."""
    P = np.array([stats.poisson.pmf(y, m) for m in means])
    R = P / P.sum(axis=0) * count
    return R.sum(axis=1) / np.sum(count), (R * y).sum(axis=1) / R.sum(axis=1)


def poisson_step__right1(weights, means, y, count):
    logs = np.log(weights)[:, None] + stats.poisson.logpmf(y, np.asarray(means)[:, None])
    table = special.softmax(logs, axis=0) * count
    size = table.sum(axis=1)
    return size / size.sum(), table @ y / size


def distance_left__wrong1(first, second, third):
    """Includes the last step in the sum still to come."""
    r = (third - second) / (second - first)
    return r, (third - second) / (1 - r)


def distance_left__wrong2(first, second, third):
    """Takes the absolute value of the rate, wrong for an alternating sequence."""
    d1, d2 = np.diff([first, second, third])
    rate = abs(d2 / d1)
    return rate, d2 * rate / (1 - rate)


def distance_left__right1(first, second, third):
    r = (third - second) / (second - first)
    return r, (third - second) * r / (1 - r)


def censored_normal_step__wrong1(mu, sigma, seen, n_above, limit):
    """Fills in the conditional mean and forgets the conditional variance."""
    a = (limit - mu) / sigma
    full = np.append(seen, np.full(int(n_above), mu + sigma * stats.norm.pdf(a) / stats.norm.sf(a)))
    return full.mean(), full.std()


def censored_normal_step__wrong2(mu, sigma, seen, n_above, limit):
    """Centres the squares at the old mean."""
    a = (limit - mu) / sigma
    h = np.exp(stats.norm.logpdf(a) - stats.norm.logsf(a))
    e, v = mu + sigma * h, sigma**2 * (1 + a * h - h * h)
    n = len(seen) + n_above
    new = (np.sum(seen) + n_above * e) / n
    return new, np.sqrt((np.sum((seen - mu) ** 2) + n_above * ((e - mu) ** 2 + v)) / n)


def censored_normal_step__right1(mu, sigma, seen, n_above, limit):
    a = (limit - mu) / sigma
    h = np.exp(stats.norm.logpdf(a) - stats.norm.logsf(a))
    e, v = mu + sigma * h, sigma**2 * (1 + a * h - h * h)
    n = len(seen) + n_above
    new = (np.sum(seen) + n_above * e) / n
    return new, np.sqrt((np.sum((seen - new) ** 2) + n_above * ((e - new) ** 2 + v)) / n)
