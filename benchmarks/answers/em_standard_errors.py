import numpy as np
from scipy import special, stats

import course_lib as cl


def weight_se__wrong1(r):
    """Does not square w(1 - w) in the missing information."""
    w = np.mean(r)
    v = w * (1 - w)
    return (len(r) / v - np.sum(r * (1 - r)) / v) ** -0.5


def weight_se__wrong2(r):
    """Uses the complete information alone."""
    return np.sqrt(np.mean(r) * (1 - np.mean(r)) / len(r))


def weight_se__right1(r):
    w = np.mean(r)
    v = w * (1 - w)
    return (len(r) / v - np.sum(r * (1 - r)) / v**2) ** -0.5


def lifetimes_se__wrong1(rates, z, u):
    """Swaps which lifetime is hidden."""
    out = []
    for lam, hidden in zip(rates, [z[u], z[~u]]):
        var = 1 / lam**2 - hidden**2 * np.exp(-lam * hidden) / np.expm1(-lam * hidden) ** 2
        out.append(1 / np.sqrt(len(z) / lam**2 - var.sum()))
    return np.array(out)


def lifetimes_se__wrong2(rates, z, u):
    """Adds the missing information."""
    out = []
    for lam, hidden in zip(rates, [z[~u], z[u]]):
        var = 1 / lam**2 - hidden**2 * np.exp(-lam * hidden) / np.expm1(-lam * hidden) ** 2
        out.append(1 / np.sqrt(len(z) / lam**2 + var.sum()))
    return np.array(out)


def lifetimes_se__right1(rates, z, u):
    out = []
    for lam, hidden in zip(rates, [z[~u], z[u]]):
        var = 1 / lam**2 - hidden**2 * np.exp(-lam * hidden) / np.expm1(-lam * hidden) ** 2
        out.append(1 / np.sqrt(len(z) / lam**2 - var.sum()))
    return np.array(out)


def supplemented_cov__wrong1(update, params, complete):
    """Reads the identity matrix as the scalar 1."""
    J = cl.jacobian(update, params).value
    return np.linalg.inv(complete @ (1 - J))


def supplemented_cov__wrong2(update, params, complete):
    """Multiplies the matrices in the wrong order."""
    rate = cl.jacobian(update, params).value
    return np.linalg.inv(complete - rate @ complete)


def supplemented_cov__right1(update, params, complete):
    J = cl.jacobian(update, params).value
    return np.linalg.inv(complete @ (np.eye(len(params)) - J))


def squarem_cycle__wrong1(update, theta, valid):
    """Omits the last EM step."""
    t1 = update(theta)
    t2 = update(t1)
    d, b = t1 - theta, t2 - 2 * t1 + theta
    s = np.linalg.norm(d) / np.linalg.norm(b)
    jump = theta + 2 * s * d + s**2 * b
    return jump if valid(jump) else t2


def squarem_cycle__wrong2(update, theta, valid):
    """Tests validity after the last step, not before it."""
    t1 = update(theta)
    t2 = update(t1)
    d, b = t1 - theta, t2 - 2 * t1 + theta
    s = np.linalg.norm(d) / np.linalg.norm(b)
    jump = theta + 2 * s * d + s**2 * b
    new = update(jump)
    return new if valid(new) else t2


def squarem_cycle__right1(update, theta, valid):
    t1 = update(theta)
    t2 = update(t1)
    d, b = t1 - theta, t2 - 2 * t1 + theta
    s = np.linalg.norm(d) / np.linalg.norm(b)
    jump = theta + 2 * s * d + s**2 * b
    return update(jump) if valid(jump) else t2


def normal_step__wrong1(weights, means, sds, y):
    """Works with densities plus a small constant, so an outlier belongs to no component."""
    P = np.array([w * stats.norm.pdf(y, m, s) for w, m, s in zip(weights, means, sds)])
    R = P / (P.sum(axis=0) + 1e-300)
    m = np.array([np.average(y, weights=r) for r in R])
    v = [np.average((y - c) ** 2, weights=r) for c, r in zip(m, R)]
    return R.mean(axis=1), m, np.sqrt(v)


def normal_step__wrong2(weights, means, sds, y):
    """Centres the variances at the old means."""
    Y = y[:, None]
    r = special.softmax(np.log(weights) + stats.norm.logpdf(Y, means, sds), axis=1)
    n = r.sum(axis=0)
    m = (r * Y).sum(axis=0) / n
    return n / len(y), m, np.sqrt((r * (Y - means) ** 2).sum(axis=0) / n)


def normal_step__right1(weights, means, sds, y):
    Y = y[:, None]
    r = special.softmax(np.log(weights) + stats.norm.logpdf(Y, means, sds), axis=1)
    n = r.sum(axis=0)
    m = (r * Y).sum(axis=0) / n
    return n / len(y), m, np.sqrt((r * (Y - m) ** 2).sum(axis=0) / n)


def relabelled_se__wrong1(weights, means):
    """Sorts the weights by their own size."""
    return np.sort(weights, axis=1).std(axis=0, ddof=1)


def relabelled_se__wrong2(weights, means):
    """Indexes by ranks rather than order, wrong for three or more components."""
    ranks = stats.rankdata(means, method="ordinal", axis=1).astype(int) - 1
    return np.take_along_axis(weights, ranks, axis=1).std(axis=0, ddof=1)


def relabelled_se__right1(weights, means):
    rows = [w[np.argsort(m)] for w, m in zip(weights, means)]
    return np.std(rows, axis=0, ddof=1)


def mixture_gain__wrong1(mu1, mu2, y, count):
    """Solves for the weight of the second component."""
    ybar = np.average(y, weights=count)
    w = (ybar - mu1) / (mu2 - mu1)
    mix = np.logaddexp(
        np.log(w) + stats.poisson.logpmf(y, mu1), np.log(1 - w) + stats.poisson.logpmf(y, mu2)
    )
    return w, 2 * np.sum(count * (mix - stats.poisson.logpmf(y, ybar)))


def mixture_gain__wrong2(mu1, mu2, y, count):
    """Mixes the log probabilities instead of the probabilities."""
    data = np.repeat(y, np.asarray(count, int))
    w = (data.mean() - mu2) / (mu1 - mu2)
    l1, l2, l0 = [stats.poisson.logpmf(data, m).sum() for m in (mu1, mu2, data.mean())]
    return w, 2 * (w * l1 + (1 - w) * l2 - l0)


def mixture_gain__right1(mu1, mu2, y, count):
    ybar = np.average(y, weights=count)
    w = (mu2 - ybar) / (mu2 - mu1)
    mix = np.logaddexp(
        np.log(w) + stats.poisson.logpmf(y, mu1), np.log(1 - w) + stats.poisson.logpmf(y, mu2)
    )
    return w, 2 * np.sum(count * (mix - stats.poisson.logpmf(y, ybar)))
