import numpy as np
from scipy import stats
from scipy.special import expit, logit

import course_lib as cl

cities = cl.datasets.load("city")


def delta_cov__wrong1(jacobian, cov):
    """Puts the transpose on the wrong side."""
    return jacobian.T @ cov @ jacobian


def delta_cov__wrong2(jacobian, cov):
    """Keeps only the variances of the inputs."""
    return (jacobian * np.diag(cov)) @ jacobian.T


def delta_cov__right1(jacobian, cov):
    return np.dot(np.dot(jacobian, cov), np.transpose(jacobian))


def log_interval__wrong1(estimate, se, level):
    """Uses the one-sided quantile."""
    f = np.exp(stats.norm.ppf(level) * se / estimate)
    return estimate / f, estimate * f


def log_interval__wrong2(estimate, se, level):
    """Uses se unchanged on the log scale."""
    lo, hi = stats.norm.interval(level, np.log(estimate), se)
    return np.exp(lo), np.exp(hi)


def log_interval__right1(estimate, se, level):
    f = np.exp(stats.norm.ppf(0.5 + level / 2) * se / estimate)
    return estimate / f, estimate * f


def fitted_probability__wrong1(beta, cov, x):
    """Counts the covariance once instead of twice."""
    eta = beta[0] + beta[1] * x
    s = np.sqrt(cov[0, 0] + x * cov[0, 1] + x**2 * cov[1, 1])
    p, z = expit(eta), stats.norm.ppf(0.975)
    return p, p * (1 - p) * s, expit(eta - z * s), expit(eta + z * s)


def fitted_probability__wrong2(beta, cov, x):
    """Makes the interval on the probability scale."""
    g = np.array([1, x])
    p = expit(g @ beta)
    se = p * (1 - p) * np.sqrt(g @ cov @ g)
    return p, se, p - 1.96 * se, p + 1.96 * se


def fitted_probability__right1(beta, cov, x):
    eta = beta[0] + beta[1] * x
    s = np.sqrt(cov[0, 0] + 2 * x * cov[0, 1] + x**2 * cov[1, 1])
    p, z = expit(eta), stats.norm.ppf(0.975)
    return p, p * (1 - p) * s, expit(eta - z * s), expit(eta + z * s)


def effective_dose__wrong1(beta, cov, p):
    """Reuses the gradient of the median dose."""
    dose = (logit(p) - beta[0]) / beta[1]
    g = np.array([-1 / beta[1], beta[0] / beta[1] ** 2])
    return dose, np.sqrt(g @ cov @ g)


def effective_dose__wrong2(beta, cov, p):
    """Gives the cross term the wrong sign."""
    d = (np.log(p / (1 - p)) - beta[0]) / beta[1]
    return d, np.sqrt((cov[0, 0] - 2 * d * cov[0, 1] + d * d * cov[1, 1]) / beta[1] ** 2)


def effective_dose__right1(beta, cov, p):
    dose = (logit(p) - beta[0]) / beta[1]
    g = np.array([-1, -dose]) / beta[1]
    return dose, np.sqrt(g @ cov @ g)


def working_cov__wrong1(params, cov, q):
    """Fills the off-diagonal entries in transposed places."""
    _, _, s1, s2, p = params
    c = np.log(-np.log1p(-np.asarray(q)))
    J = np.diag([1, 1, 1 / s1, 1 / s2, 1 / (p * (1 - p))])
    J[2, 0], J[3, 1] = c
    return J @ cov @ J.T


def working_cov__wrong2(params, cov, q):
    """Differentiates log p rather than logit p."""
    _, _, s1, s2, p = params
    c = np.log(-np.log1p(-np.asarray(q)))
    J = np.diag([1, 1, 1 / s1, 1 / s2, 1 / p])
    J[0, 2], J[1, 3] = c
    return J @ cov @ J.T


def working_cov__right1(params, cov, q):
    _, _, s1, s2, p = params
    c = np.log(-np.log1p(-np.asarray(q)))
    J = np.diag([1, 1, 1 / s1, 1 / s2, 1 / (p * (1 - p))])
    J[0, 2], J[1, 3] = c
    return J @ cov @ J.T


def fieller_set__wrong1(a, b, cov, z):
    """Does not sort the roots, so they are reversed when A is negative."""
    A = b * b - z * z * cov[1, 1]
    B = z * z * cov[0, 1] - a * b
    C = a * a - z * z * cov[0, 0]
    disc = B * B - A * C
    if disc <= 0:
        return "between", -np.inf, np.inf
    lo, hi = [(-B - np.sqrt(disc)) / A, (-B + np.sqrt(disc)) / A]
    return ("between" if A > 0 else "outside"), lo, hi


def fieller_set__wrong2(a, b, cov, z):
    """Leaves the covariance out of the quadratic."""
    coef = [b**2 - z**2 * cov[1, 1], -2 * a * b, a**2 - z**2 * cov[0, 0]]
    roots = np.roots(coef)
    if np.iscomplexobj(roots):
        return "between", -np.inf, np.inf
    return ("between" if coef[0] > 0 else "outside"), roots.min(), roots.max()


def fieller_set__right1(a, b, cov, z):
    A = b * b - z * z * cov[1, 1]
    B = z * z * cov[0, 1] - a * b
    C = a * a - z * z * cov[0, 0]
    disc = B * B - A * C
    if disc <= 0:
        return "between", -np.inf, np.inf
    lo, hi = sorted([(-B - np.sqrt(disc)) / A, (-B + np.sqrt(disc)) / A])
    return ("between" if A > 0 else "outside"), lo, hi
