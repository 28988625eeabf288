import numpy as np
from scipy import optimize, special, stats

import course_lib as cl

days = cl.datasets.load("quine")["days"].to_numpy()


def counts(mean, k):
    """Return the negative binomial distribution: Poisson, with a gamma mean of shape k."""
    return stats.nbinom(k, k / (k + mean))


def loglik(theta, y):
    """Return the log-likelihood of the observed counts."""
    mu, k = theta
    return stats.nbinom.logpmf(y, k, k / (k + mu)).sum()


def e_step__wrong1(theta, y):
    """Takes the log of the mean for the mean of the log."""
    e = (theta[1] + y) / (theta[1] + theta[0])
    return e, np.log(e)


def e_step__wrong2(theta, y):
    """Adds the log of the rate, as for a scale."""
    mu, k = theta
    return (k + y) / (k + mu), special.digamma(k + y) + np.log(k + mu)


def e_step__right1(theta, y):
    mu, k = theta
    return (k + y) / (k + mu), special.digamma(k + y) - np.log(k + mu)


def gamma_shape__wrong1(c):
    """Uses a fixed bracket that misses the root for small c."""
    return optimize.brentq(lambda k: np.log(k) - special.digamma(k) - c, 0.001, 100, xtol=1e-15)


def gamma_shape__wrong2(c):
    """Stops bisection at an absolute width of 1e-6, too coarse for large c."""
    lo, hi = 0.5 / c, 1 / c
    while hi - lo > 1e-6:
        mid = (lo + hi) / 2
        if np.log(mid) - special.psi(mid) > c:
            lo = mid
        else:
            hi = mid
    return (lo + hi) / 2


def gamma_shape__right1(c):
    return optimize.brentq(
        lambda k: np.log(k) - special.digamma(k) - c, 0.4 / c, 1.1 / c, xtol=1e-15
    )


def em_step__wrong1(theta, y):
    """Forgets the -1 in the equation for k."""
    e, l = e_step(theta, y)
    return np.array([np.sum(y) / e.sum(), gamma_shape(np.mean(e - l))])


def em_step__wrong2(theta, y):
    """Redoes the E-step at the new mu before updating k."""
    mu = np.mean(y) / e_step(theta, y)[0].mean()
    e, l = e_step(np.array([mu, theta[1]]), y)
    return np.array([mu, gamma_shape(e.mean() - l.mean() - 1)])


def em_step__right1(theta, y):
    e, l = e_step(theta, y)
    return np.array([np.sum(y) / e.sum(), gamma_shape(np.mean(e - l) - 1)])


def rate_step__wrong1(theta, y):
    """Does not shift the mean of log u by log mu."""
    e, l = e_step(theta, y)
    mu = theta[0] * e.mean()
    return np.array([mu, gamma_shape(np.log(mu) - np.mean(l))])


def rate_step__wrong2(theta, y):
    """Keeps the old mu in the equation for k."""
    old = theta[0]
    e, l = e_step(theta, y)
    lam, loglam = old * e, l + np.log(old)
    return np.array([lam.mean(), gamma_shape(np.log(old) - loglam.mean() + lam.mean() / old - 1)])


def rate_step__right1(theta, y):
    e, l = e_step(theta, y)
    mu = theta[0] * e.mean()
    return np.array([mu, gamma_shape(np.log(mu) - np.mean(l + np.log(theta[0])))])


def information__wrong1(theta, y):
    """Assumes that mu is the sample mean in the complete information."""
    mu, k = theta
    a, b = k + y, k + mu
    complete = np.diag([len(y) / mu, len(y) * (special.polygamma(1, k) - 1 / k)])
    v = a / b**2
    cross = np.sum(v - 1 / b)
    return complete, np.array(
        [[v.sum(), cross], [cross, np.sum(special.polygamma(1, a) - 2 / b + v)]]
    )


def information__wrong2(theta, y):
    """Treats u and log u as uncorrelated."""
    mu, k = theta
    a, b = k + y, k + mu
    complete = np.diag([np.sum(y) / mu**2, len(y) * (special.polygamma(1, k) - 1 / k)])
    v = a / b**2
    cross = np.sum(v)
    return complete, np.array([[v.sum(), cross], [cross, np.sum(special.polygamma(1, a) + v)]])


def information__right1(theta, y):
    mu, k = theta
    a, b = k + y, k + mu
    complete = np.diag([np.sum(y) / mu**2, len(y) * (special.polygamma(1, k) - 1 / k)])
    v = a / b**2
    cross = np.sum(v - 1 / b)
    return complete, np.array(
        [[v.sum(), cross], [cross, np.sum(special.polygamma(1, a) - 2 / b + v)]]
    )


def forecast__wrong1(theta, y, limit):
    """Gives the probability of more than limit days."""
    mu, k = theta
    mean = mu * (k + y) / (k + mu)
    return mean, counts(mean, k + y).sf(limit)


def forecast__wrong2(theta, y, limit):
    """Plugs the expected rate into a Poisson distribution."""
    rate = theta[0] * e_step(theta, y)[0]
    return rate, 1 - stats.poisson.cdf(limit - 1, rate)


def forecast__right1(theta, y, limit):
    mu, k = theta
    mean = mu * (k + y) / (k + mu)
    return mean, counts(mean, k + y).sf(limit - 1)
