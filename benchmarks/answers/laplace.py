import numpy as np
from scipy import special, stats

import course_lib as cl


def log_evidence__wrong1(peak, hessian):
    """Gives the log determinant the wrong sign."""
    return peak + len(hessian) / 2 * np.log(2 * np.pi) + 0.5 * np.linalg.slogdet(-hessian)[1]


def log_evidence__wrong2(peak, hessian):
    """Uses the one-parameter constant in any dimension."""
    _, logdet = np.linalg.slogdet(-hessian)
    return peak + 0.5 * (np.log(2 * np.pi) - logdet)


def log_evidence__right1(peak, hessian):
    return peak + len(hessian) / 2 * np.log(2 * np.pi) - 0.5 * np.linalg.slogdet(-hessian)[1]


def logit_laplace__wrong1(a, b):
    """Leaves out the Jacobian."""
    return np.log((a - 1) / (b - 1)), np.sqrt(1 / (a - 1) + 1 / (b - 1))


def logit_laplace__wrong2(a, b):
    """Returns the mode on the scale of theta."""
    p = a / (a + b)
    return p, 1 / np.sqrt((a + b) * p * (1 - p))


def logit_laplace__right1(a, b):
    return np.log(a / b), np.sqrt(1 / a + 1 / b)


def joint_intervals__wrong1(mode, cov, C, level):
    """Shares alpha among the parameters instead of the statements."""
    z = stats.norm.isf((1 - level) / (2 * len(mode)))
    se = np.sqrt(np.diag(C @ cov @ C.T))
    return np.column_stack([C @ mode - z * se, C @ mode + z * se])


def joint_intervals__wrong2(mode, cov, C, level):
    """Does not split alpha between the two tails."""
    z = stats.norm.ppf(1 - (1 - level) / C.shape[0])
    return np.array([c @ mode + np.array([-z, z]) * np.sqrt(c @ cov @ c) for c in C])


def joint_intervals__right1(mode, cov, C, level):
    z = stats.norm.isf((1 - level) / (2 * len(C)))
    se = np.sqrt(np.diag(C @ cov @ C.T))
    return np.column_stack([C @ mode - z * se, C @ mode + z * se])


def anderson_darling__wrong1(draws, mean, sd):
    """Counts i from zero."""
    z = np.sort((draws - mean) / sd)
    m = len(z)
    i = np.arange(m)
    return -m - np.mean((2 * i - 1) * (stats.norm.logcdf(z) + stats.norm.logsf(z[::-1])))


def anderson_darling__wrong2(draws, mean, sd):
    """Calls SciPy's test, which estimates the mean and sd."""
    return stats.anderson((draws - mean) / sd).statistic


def anderson_darling__right1(draws, mean, sd):
    z = np.sort((draws - mean) / sd)
    m = len(z)
    i = np.arange(1, m + 1)
    return -m - np.mean((2 * i - 1) * (stats.norm.logcdf(z) + stats.norm.logsf(z[::-1])))


def reweight__wrong1(u, q, mode, se):
    """Does not divide by the proposal density."""
    w = special.softmax(q)
    return w @ u, 1 / (w @ w)


def reweight__wrong2(u, q, mode, se):
    """Exponentiates without subtracting the maximum."""
    w = np.exp(q) / stats.norm.pdf(u, mode, se)
    return sum(w * u) / sum(w), sum(w) ** 2 / sum(w**2)


def reweight__right1(u, q, mode, se):
    lw = q + 0.5 * ((u - mode) / se) ** 2
    w = np.exp(lw - lw.max())
    return np.average(u, weights=w), w.sum() ** 2 / np.sum(w**2)


def log_bayes_factor__wrong1(failures, service, a0, b0):
    """Drops the prior's constant, thinking that it cancels."""

    # Laplace on the log scale, Jacobian included, in closed form.
    def evidence(r, T):
        a, b = a0 + r, b0 + T
        const = a0 * np.log(b0) - special.gammaln(a0)
        return a * np.log(a / b) - a + 0.5 * np.log(2 * np.pi / a)

    return (
        evidence(failures[0], service[0])
        + evidence(failures[1], service[1])
        - evidence(sum(failures), sum(service))
    )


def log_bayes_factor__wrong2(failures, service, a0, b0):
    """Passes the prior's rate as a scale."""

    # Laplace on the log scale, Jacobian included, in closed form.
    def evidence(r, T):
        a, b = a0 + r, 1 / b0 + T
        const = -a0 * np.log(b0) - special.gammaln(a0)
        return const + a * np.log(a / b) - a + 0.5 * np.log(2 * np.pi / a)

    return (
        evidence(failures[0], service[0])
        + evidence(failures[1], service[1])
        - evidence(sum(failures), sum(service))
    )


def log_bayes_factor__right1(failures, service, a0, b0):
    # Laplace on the log scale, Jacobian included, in closed form.
    def evidence(r, T):
        a, b = a0 + r, b0 + T
        const = a0 * np.log(b0) - special.gammaln(a0)
        return const + a * np.log(a / b) - a + 0.5 * np.log(2 * np.pi / a)

    return (
        evidence(failures[0], service[0])
        + evidence(failures[1], service[1])
        - evidence(sum(failures), sum(service))
    )


def metropolis_chain__wrong1(q, start, moves, uniforms):
    """Takes a ratio of densities, which underflow."""
    x, path = start, []
    for move, u in zip(moves, uniforms):
        if u < np.exp(q(x + move)) / np.exp(q(x)):
            x = x + move
        path.append(x)
    return np.array(path)


def metropolis_chain__wrong2(q, start, moves, uniforms):
    """Never updates the stored log density after a move."""
    out = np.empty(len(moves))
    here, level = start, q(start)
    for t in range(len(moves)):
        new = here + moves[t]
        if q(new) - level > np.log(uniforms[t]):
            here = new
        out[t] = here
    return out


def metropolis_chain__right1(q, start, moves, uniforms):
    x, path = start, []
    for move, u in zip(moves, uniforms):
        if np.log(u) < q(x + move) - q(x):
            x = x + move
        path.append(x)
    return np.array(path)
