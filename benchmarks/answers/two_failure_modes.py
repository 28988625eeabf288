import numpy as np
from scipy import special, stats

import course_lib as cl


def mode(t, mu, sigma):
    z = (np.log(t) - mu) / sigma
    return z, -np.expm1(-np.exp(z)), np.exp(z - np.exp(z))


def cdf(t, theta):
    mu1, mu2, sigma1, sigma2, p = theta
    return 1 - (1 - p * mode(t, mu1, sigma1)[1]) * (1 - mode(t, mu2, sigma2)[1])


def product_limit__wrong1(time, failed, entry):
    """Counts a unit as at risk at its exact age of entry."""
    S, out = 1.0, []
    for t in np.unique(time[failed]):
        S *= 1 - np.sum(failed & (time == t)) / np.sum((entry <= t) & (time >= t))
        out.append(S)
    return np.array(out)


def product_limit__wrong2(time, failed, entry):
    """Ignores late entry."""
    ages, d = np.unique(time[failed], return_counts=True)
    return np.cumprod(1 - d / (time >= ages[:, None]).sum(axis=1))


def product_limit__right1(time, failed, entry):
    S, out = 1.0, []
    for t in np.unique(time[failed]):
        S *= 1 - np.sum(failed & (time == t)) / np.sum((entry < t) & (time >= t))
        out.append(S)
    return np.array(out)


def greenwood_se__wrong1(at_risk, failures):
    """Returns the standard error of log S."""
    return np.sqrt(np.cumsum(failures / at_risk / (at_risk - failures)))


def greenwood_se__wrong2(at_risk, failures):
    """Uses the Nelson-Aalen term d / r**2."""
    r, d = np.asarray(at_risk, float), np.asarray(failures, float)
    return np.cumprod(1 - d / r) * np.sqrt(np.cumsum(d / r**2))


def greenwood_se__right1(at_risk, failures):
    r, d = np.asarray(at_risk, float), np.asarray(failures, float)
    return np.cumprod(1 - d / r) * np.sqrt(np.cumsum(d / (r * (r - d))))


def glfp_loglik__wrong1(theta, time, failed, entry):
    """Uses the density of log time."""
    m1, m2, s1, s2, p = theta

    def log_S(t):
        return np.log1p(-p * mode(t, m1, s1)[1]) - np.exp(mode(t, m2, s2)[0])

    t = time[failed]
    _, F1, f1 = mode(t, m1, s1)
    hazard = p * f1 / s1 / (1 - p * F1) + np.exp(mode(t, m2, s2)[0]) / s2
    return np.log(hazard).sum() + log_S(time).sum() - log_S(entry).sum()


def glfp_loglik__wrong2(theta, time, failed, entry):
    """Conditions on entry only for the failures."""
    m1, m2, s1, s2, p = theta

    def log_S(t):
        return np.log1p(-p * mode(t, m1, s1)[1]) - np.exp(mode(t, m2, s2)[0])

    t = time[failed]
    _, F1, f1 = mode(t, m1, s1)
    hazard = (p * f1 / s1 / (1 - p * F1) + np.exp(mode(t, m2, s2)[0]) / s2) / t
    return np.log(hazard).sum() + log_S(time).sum() - log_S(entry[failed]).sum()


def glfp_loglik__right1(theta, time, failed, entry):
    m1, m2, s1, s2, p = theta

    def log_S(t):
        return np.log1p(-p * mode(t, m1, s1)[1]) - np.exp(mode(t, m2, s2)[0])

    t = time[failed]
    _, F1, f1 = mode(t, m1, s1)
    hazard = (p * f1 / s1 / (1 - p * F1) + np.exp(mode(t, m2, s2)[0]) / s2) / t
    return np.log(hazard).sum() + log_S(time).sum() - log_S(entry).sum()


def natural_cov__wrong1(omega, cov, quantiles):
    """Forgets the chain rule's sigma in the derivative of mu."""
    s = np.exp(omega[2:4])
    p = special.expit(omega[4])
    c = np.log(-np.log1p(-np.asarray(quantiles)))
    J = np.diag([1, 1, s[0], s[1], p * (1 - p)])
    J[[0, 1], [2, 3]] = -c
    return J @ cov @ J.T


def natural_cov__wrong2(omega, cov, quantiles):
    """Transposes the wrong Jacobian."""
    s = np.exp(omega[2:4])
    p = special.expit(omega[4])
    c = np.log(-np.log1p(-np.asarray(quantiles)))
    J = np.diag([1, 1, s[0], s[1], p * (1 - p)])
    J[[0, 1], [2, 3]] = -c * s
    return J.T @ cov @ J


def natural_cov__right1(omega, cov, quantiles):
    s = np.exp(omega[2:4])
    p = special.expit(omega[4])
    c = np.log(-np.log1p(-np.asarray(quantiles)))
    J = np.diag([1, 1, s[0], s[1], p * (1 - p)])
    J[[0, 1], [2, 3]] = -c * s
    return J @ cov @ J.T


def cdf_gradient__wrong1(t, theta):
    """Orders the columns mode by mode."""
    m1, m2, s1, s2, p = theta
    z1, F1, f1 = mode(t, m1, s1)
    z2, F2, f2 = mode(t, m2, s2)
    d1 = -p * f1 * (1 - F2) / s1
    d2 = -f2 * (1 - p * F1) / s2
    return np.column_stack([d1, z1 * d1, d2, z2 * d2, F1 * (1 - F2)])


def cdf_gradient__wrong2(t, theta):
    """Drops p from the first mode's survival in the second mode's derivatives."""
    m1, m2, s1, s2, p = theta
    z1, F1, f1 = mode(t, m1, s1)
    z2, F2, f2 = mode(t, m2, s2)
    d1 = -p * f1 * (1 - F2) / s1
    d2 = -f2 * (1 - F1) / s2
    return np.column_stack([d1, d2, z1 * d1, z2 * d2, F1 * (1 - F2)])


def cdf_gradient__right1(t, theta):
    m1, m2, s1, s2, p = theta
    z1, F1, f1 = mode(t, m1, s1)
    z2, F2, f2 = mode(t, m2, s2)
    d1 = -p * f1 * (1 - F2) / s1
    d2 = -f2 * (1 - p * F1) / s2
    return np.column_stack([d1, d2, z1 * d1, z2 * d2, F1 * (1 - F2)])


def tangent_band__wrong1(t, theta, cov, level):
    """Loses the slope's minus sign, which swaps the ends."""
    G = cdf_gradient(t, theta)
    se = np.sqrt(np.einsum("ij,jk,ik->i", G, cov, G))
    w = stats.norm.ppf((1 + level) / 2) * se / (G[:, 0] + G[:, 1])
    return np.column_stack([cdf(t * np.exp(-w), theta), cdf(t * np.exp(w), theta)])


def tangent_band__wrong2(t, theta, cov, level):
    """Returns the plain Wald band, clipped to [0, 1]."""
    z = stats.norm.isf((1 - level) / 2)
    rows = [
        F + np.array([-z, z]) * np.sqrt(g @ cov @ g)
        for F, g in zip(cdf(t, theta), cdf_gradient(t, theta))
    ]
    return np.clip(rows, 0, 1)


def tangent_band__right1(t, theta, cov, level):
    G = cdf_gradient(t, theta)
    se = np.sqrt(np.einsum("ij,jk,ik->i", G, cov, G))
    w = stats.norm.ppf((1 + level) / 2) * se / -(G[:, 0] + G[:, 1])
    return np.column_stack([cdf(t * np.exp(-w), theta), cdf(t * np.exp(w), theta)])
