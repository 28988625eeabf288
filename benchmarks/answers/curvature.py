import numpy as np
from scipy import stats

import course_lib as cl

capacitors = cl.datasets.load("capacitor")
time = capacitors["time"].to_numpy(float)
failed = capacitors["failed"].to_numpy()


def conditions(temperature, voltage):
    """Return rows of X: 1, tens of degrees above 170 °C, and the log of voltage / 200."""
    heat, stress = (np.asarray(temperature) - 170) / 10, np.log(np.asarray(voltage) / 200)
    return np.stack([np.ones_like(heat), heat, stress], axis=-1)


X = conditions(capacitors["temperature"], capacitors["voltage"])


def loglik__wrong1(params, X, time, failed):
    """Uses the density of log time, dropping the -log y term."""
    z = (np.log(time) - X @ params[:-1]) / np.exp(params[-1])
    return np.sum(failed * (z - params[-1]) - np.exp(z))


def loglik__wrong2(params, X, time, failed):
    """Uses sigma as the Weibull shape instead of 1/sigma."""
    k, scale = np.exp(params[-1]), np.exp(X @ params[:-1])
    dens = stats.weibull_min.logpdf(time, k, scale=scale)
    surv = stats.weibull_min.logsf(time, k, scale=scale)
    return np.where(failed == 1, dens, surv).sum()


def loglik__right1(params, X, time, failed):
    z = (np.log(time) - X @ params[:-1]) / np.exp(params[-1])
    return np.sum(failed * (z - params[-1] - np.log(time)) - np.exp(z))


def score__wrong1(params, X, time, failed):
    """Differentiates with respect to sigma rather than tau."""
    sigma = np.exp(params[-1])
    z = (np.log(time) - X @ params[:-1]) / sigma
    r = np.exp(z) - failed
    return np.append(X.T @ r / sigma, (z @ r - np.sum(failed)) / sigma)


def score__wrong2(params, X, time, failed):
    """Charges the -log sigma term to every unit, including survivors."""
    s = np.exp(params[-1])
    g = np.zeros(len(params))
    for x, t, d in zip(X, time, failed):
        z = (np.log(t) - x @ params[:-1]) / s
        g[:-1] += x * (np.exp(z) - d) / s
        g[-1] += z * (np.exp(z) - d) - 1
    return g


def score__right1(params, X, time, failed):
    sigma = np.exp(params[-1])
    z = (np.log(time) - X @ params[:-1]) / sigma
    r = np.exp(z) - failed
    return np.append(X.T @ r / sigma, z @ r - np.sum(failed))


def information__wrong1(params, X, time, failed):
    """Uses one fixed step whatever the units."""
    h = 1e-5
    H = np.array(
        [
            score(params + h * e, X, time, failed) - score(params - h * e, X, time, failed)
            for e in np.eye(len(params))
        ]
    ) / (2 * h)
    return -0.5 * (H + H.T)


def information__wrong2(params, X, time, failed):
    """Makes the step proportional to the coefficient, which fails at zero."""
    h = 1e-5 * np.abs(params)
    H = np.zeros((len(h), len(h)))
    for j, e in enumerate(np.diag(h)):
        H[:, j] = (score(params + e, X, time, failed) - score(params - e, X, time, failed)) / (
            2 * h[j]
        )
    return -(H + H.T) / 2


def information__right1(params, X, time, failed):
    h = 1e-5 * np.append(np.exp(params[-1]) / np.abs(X).max(axis=0), 1)
    H = np.zeros((len(h), len(h)))
    for j, e in enumerate(np.diag(h)):
        H[:, j] = (score(params + e, X, time, failed) - score(params - e, X, time, failed)) / (
            2 * h[j]
        )
    return -(H + H.T) / 2


def fit__wrong1(X, time, failed):
    """Does not turn the step uphill, so a negative decrement passes for convergence."""
    p = np.r_[np.log(time.sum() / failed.sum()), np.zeros(X.shape[1])]
    for it in range(100):
        U, I = score(p, X, time, failed), information(p, X, time, failed)
        d = np.linalg.solve(I, U)
        if U @ d < 1e-10:
            break
        while loglik(p + d, X, time, failed) < loglik(p, X, time, failed):
            d /= 2
        p = p + d
    return p, np.linalg.inv(I)


def fit__wrong2(X, time, failed):
    """Inverts the information entry by entry."""
    p = np.zeros(X.shape[1] + 1)
    p[0] = np.log(np.sum(time) / np.sum(failed))
    for it in range(500):
        U, I = score(p, X, time, failed), information(p, X, time, failed)
        s = np.sqrt(np.abs(np.diag(I)))
        vals, vecs = np.linalg.eigh(I / np.outer(s, s))
        step = vecs @ (vecs.T @ (U / s) / np.maximum(np.abs(vals), 1e-10)) / s
        if U @ step < 1e-10:
            break
        old = loglik(p, X, time, failed)
        for _ in range(60):
            if loglik(p + step, X, time, failed) > old:
                break
            step = step / 2
        p = p + step
    return p, information(p, X, time, failed) ** -1


def fit__right1(X, time, failed):
    p = np.zeros(X.shape[1] + 1)
    p[0] = np.log(np.sum(time) / np.sum(failed))
    for it in range(500):
        U, I = score(p, X, time, failed), information(p, X, time, failed)
        s = np.sqrt(np.abs(np.diag(I)))
        vals, vecs = np.linalg.eigh(I / np.outer(s, s))
        step = vecs @ (vecs.T @ (U / s) / np.maximum(np.abs(vals), 1e-10)) / s
        if U @ step < 1e-10:
            break
        old = loglik(p, X, time, failed)
        for _ in range(60):
            if loglik(p + step, X, time, failed) > old:
                break
            step = step / 2
        p = p + step
    return p, np.linalg.inv(information(p, X, time, failed))


def likelihood_ratio__wrong1(X_small, X_large, time, failed):
    """Always uses one degree of freedom."""
    l0, l1 = [loglik(fit(M, time, failed)[0], M, time, failed) for M in (X_small, X_large)]
    W = 2 * (l1 - l0)
    return W, stats.chi2.sf(W, 1)


def likelihood_ratio__wrong2(X_small, X_large, time, failed):
    """Forgets the factor of two."""
    l0, l1 = [loglik(fit(M, time, failed)[0], M, time, failed) for M in (X_small, X_large)]
    W = l1 - l0
    return W, stats.chi2.sf(W, X_large.shape[1] - X_small.shape[1])


def likelihood_ratio__right1(X_small, X_large, time, failed):
    l0, l1 = [loglik(fit(M, time, failed)[0], M, time, failed) for M in (X_small, X_large)]
    W = 2 * (l1 - l0)
    return W, stats.chi2.sf(W, X_large.shape[1] - X_small.shape[1])


def life_quantile__wrong1(params, cov, x, q):
    """Omits sigma from the derivative with respect to tau."""
    w = np.log(-np.log1p(-q)) * np.exp(params[-1])
    centre = x @ params[:-1] + w
    g = np.append(x, np.log(-np.log1p(-q)))
    half = stats.norm.ppf(0.975) * np.sqrt(g @ cov @ g)
    return np.exp(centre), np.exp(centre - half), np.exp(centre + half)


def life_quantile__wrong2(params, cov, x, q):
    """Treats q as the share surviving."""
    w = np.log(-np.log(q)) * np.exp(params[-1])
    centre = x @ params[:-1] + w
    g = np.append(x, w)
    half = stats.norm.ppf(0.975) * np.sqrt(g @ cov @ g)
    return np.exp(centre), np.exp(centre - half), np.exp(centre + half)


def life_quantile__right1(params, cov, x, q):
    w = np.log(-np.log1p(-q)) * np.exp(params[-1])
    centre = x @ params[:-1] + w
    g = np.append(x, w)
    half = stats.norm.ppf(0.975) * np.sqrt(g @ cov @ g)
    return np.exp(centre), np.exp(centre - half), np.exp(centre + half)


def rated_voltage__wrong1(params, cov, heat, target):
    """Returns the standard error of s, not of the voltage."""
    b0, b1, b2, tau = params
    w = np.exp(tau) * np.log(-np.log(0.9))
    s = (np.log(target) - b0 - b1 * heat - w) / b2
    g = -np.array([1, heat, s, w]) / b2
    v = 200 * np.exp(s)
    return v, np.sqrt(g @ cov @ g)


def rated_voltage__wrong2(params, cov, heat, target):
    """Gets the sign of the derivative by beta2 wrong."""
    b0, b1, b2, tau = params
    w = np.exp(tau) * np.log(-np.log(0.9))
    s = (np.log(target) - b0 - b1 * heat - w) / b2
    g = -np.array([1, heat, -s, w]) / b2
    v = 200 * np.exp(s)
    return v, v * np.sqrt(g @ cov @ g)


def rated_voltage__right1(params, cov, heat, target):
    b0, b1, b2, tau = params
    w = np.exp(tau) * np.log(-np.log(0.9))
    s = (np.log(target) - b0 - b1 * heat - w) / b2
    g = -np.array([1, heat, s, w]) / b2
    v = 200 * np.exp(s)
    return v, v * np.sqrt(g @ cov @ g)
