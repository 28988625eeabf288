import numpy as np
from scipy import special, stats

import course_lib as cl

record = cl.datasets.load("software_failures").query("system == 1")
times = record.query("failed == 1")["seconds"].to_numpy() / 3600
end = record["seconds"].max() / 3600


def natural(u):
    """Turn (log m, logit q, log beta) into (m, q, beta). Each row of u may be a draw."""
    a, b, c = np.transpose(u)
    return np.transpose([np.exp(a), special.expit(b), np.exp(c)])


def weighted_draws(log_density, fit, rng, size=8000):
    """Sample a posterior in u by importance sampling, given its Laplace approximation.

    Return draws of theta, one to a row, and the logs of their weights. The mean of the weights
    estimates the evidence. The proposal is a t distribution, so that it covers long tails.
    """
    proposal = stats.multivariate_t(fit.params, 1.5 * fit.cov, df=3)
    u = proposal.rvs(size, random_state=rng)
    u = u[np.all(abs(u - fit.params) < [5, 25, 2], axis=1)]  # beyond, the weight is negligible
    log_weights = np.array([log_density(row) for row in u]) - proposal.logpdf(u)
    return natural(u), log_weights + np.log(len(u) / size)


def expected_failures__wrong1(theta, t, end):
    """Uses the direct formula, which cancels for tiny q."""
    m, q, beta = theta
    return m / q * (1 - (1 - q) ** ((np.asarray(t) / end) ** beta))


def expected_failures__wrong2(theta, t, end):
    """Uses expm1 but not log1p."""
    m, q, beta = theta
    v = (np.asarray(t) / end) ** beta
    return -m / q * np.expm1(v * np.log(1 - q))


def expected_failures__right1(theta, t, end):
    m, q, beta = theta
    v = (np.asarray(t) / end) ** beta
    return -m / q * np.expm1(v * np.log1p(-q))


def loglik__wrong1(theta, times, end):
    """Loses the factor 1/T in the chain rule."""
    m, q, beta = theta
    c = -np.log1p(-q)
    total = -m
    for t in times:
        s = t / end
        total += np.log(m / q * c * beta * s ** (beta - 1)) - c * s**beta
    return total


def loglik__wrong2(theta, times, end):
    """Subtracts the total number of faults m/q instead of Lambda(T)."""
    m, q, beta = theta
    c = -np.log1p(-q)
    v = (times / end) ** beta
    return np.sum(np.log(m * c * beta / q) + np.log(v / times) - c * v) - m / q


def loglik__right1(theta, times, end):
    m, q, beta = theta
    c = -np.log1p(-q)
    v = (times / end) ** beta
    return np.sum(np.log(m * c * beta / q) + np.log(v / times) - c * v) - m


def outlook__wrong1(theta, end):
    """Gives the cumulative MTBF rather than the instantaneous one."""
    m, q, beta = theta
    return np.array([m / q - m, end / m])


def outlook__wrong2(theta, end):
    """Drops the factor exp(-c) from the intensity."""
    m, q, beta = theta
    rho = m / q * -np.log1p(-q) * beta / end
    return np.array([m * (1 - q) / q, 1 / rho])


def outlook__right1(theta, end):
    m, q, beta = theta
    rho = m / q * -np.log1p(-q) * (1 - q) * beta / end
    return np.array([m * (1 - q) / q, 1 / rho])


def log_posterior__wrong1(u, times, end):
    """Leaves out the Jacobian."""
    # The priors are not in the prompt: assumed m ~ Exp(mean 100), q uniform, beta ~ Exp(1).
    m, q, beta = natural(u)
    prior = -np.log(100) - m / 100 - beta
    jac = u[0] + special.log_expit(u[1]) + special.log_expit(-u[1]) + u[2]
    return loglik((m, q, beta), times, end) + prior


def log_posterior__wrong2(u, times, end):
    """Treats the logit like a log in the Jacobian."""
    # The priors are not in the prompt: assumed m ~ Exp(mean 100), q uniform, beta ~ Exp(1).
    m, q, beta = natural(u)
    prior = -np.log(100) - m / 100 - beta
    jac = np.sum(u)
    return loglik((m, q, beta), times, end) + prior + jac


def log_posterior__right1(u, times, end):
    # The priors are not in the prompt: assumed m ~ Exp(mean 100), q uniform, beta ~ Exp(1).
    m, q, beta = natural(u)
    prior = -np.log(100) - m / 100 - beta
    jac = u[0] + special.log_expit(u[1]) + special.log_expit(-u[1]) + u[2]
    return loglik((m, q, beta), times, end) + prior + jac


def power_law_evidence__wrong1(times, end):
    """Drops the product of the times as a constant."""
    # The priors are not in the prompt: assumed m ~ Exp(mean 100), beta ~ Exp(1).
    N = len(times)
    W = np.log(end / times).sum()
    for_m = special.gammaln(N + 1) - (N + 1) * np.log(1.01) - np.log(100)
    for_beta = special.gammaln(N + 1) - (N + 1) * np.log(W + 1)
    return for_m + for_beta


def power_law_evidence__wrong2(times, end):
    """Takes gammaln(N) for log N!."""
    # The priors are not in the prompt: assumed m ~ Exp(mean 100), beta ~ Exp(1).
    N = len(times)
    W = np.log(end / times).sum()
    for_m = special.gammaln(N) - (N + 1) * np.log(1.01) - np.log(100)
    for_beta = special.gammaln(N) - (N + 1) * np.log(W + 1)
    return for_m + for_beta - np.log(times).sum()


def power_law_evidence__right1(times, end):
    # The priors are not in the prompt: assumed m ~ Exp(mean 100), beta ~ Exp(1).
    N = len(times)
    W = np.log(end / times).sum()
    for_m = special.gammaln(N + 1) - (N + 1) * np.log(1.01) - np.log(100)
    for_beta = special.gammaln(N + 1) - (N + 1) * np.log(W + 1)
    return for_m + for_beta - np.log(times).sum()


def forecast__wrong1(draws, log_weights, end, extra, most):
    """Plugs the posterior mean into one Poisson distribution."""
    w = special.softmax(log_weights)
    mu = np.array([expected_failures(th, np.array([end + extra]), end)[0] - th[0] for th in draws])
    return stats.poisson.cdf(np.arange(most + 1), w @ mu)


def forecast__wrong2(draws, log_weights, end, extra, most):
    """Exponentiates the log weights without subtracting their maximum."""
    m, q, beta = draws.T
    mu = -m / q * np.expm1(np.log1p(-q) * (1 + extra / end) ** beta) - m
    w = np.exp(log_weights)
    return stats.poisson.cdf(np.arange(most + 1)[:, None], mu) @ w / w.sum()


def forecast__right1(draws, log_weights, end, extra, most):
    w = special.softmax(log_weights)
    mu = np.array([expected_failures(th, np.array([end + extra]), end)[0] - th[0] for th in draws])
    return np.array([w @ stats.poisson.cdf(j, mu) for j in range(most + 1)])
