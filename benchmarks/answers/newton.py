import numpy as np
from scipy import optimize, stats

import course_lib as cl

fluid = cl.datasets.load("ifluid").query("voltage == 34")["time"].to_numpy()
fans = cl.datasets.load("genfan")


def weibull_loglik__wrong1(y, k, theta):
    """Adds the constant once rather than n times."""
    return np.log(k) - k * np.log(theta) + (k - 1) * np.log(y).sum() - ((y / theta) ** k).sum()


def weibull_loglik__wrong2(y, k, theta):
    """Drops the terms without theta."""
    return sum(-k * np.log(theta) - (v / theta) ** k for v in y)


def weibull_loglik__right1(y, k, theta):
    return np.sum(np.log(k / theta) + (k - 1) * np.log(y / theta) - (y / theta) ** k)


def scale_estimate__wrong1(y, k):
    """Puts k under the square root."""
    theta = np.mean(np.asarray(y, float) ** k) ** (1 / k)
    return theta, theta / (np.sqrt(k * len(y)))


def scale_estimate__wrong2(y, k):
    """Writes **1 / k without brackets."""
    theta = np.mean(np.asarray(y, float) ** k) ** 1 / k
    return theta, theta / (k * np.sqrt(len(y)))


def scale_estimate__right1(y, k):
    theta = np.mean(np.asarray(y, float) ** k) ** (1 / k)
    return theta, theta / (k * np.sqrt(len(y)))


def step_and_decrement__wrong1(score, information):
    """Negates the step, as if the matrix were the Hessian."""
    d = -np.linalg.solve(information, score)
    return d, score @ d


def step_and_decrement__wrong2(score, information):
    """Returns the square root, the decrement of other textbooks."""
    d = np.linalg.solve(information, score)
    return d, np.sqrt(score @ d)


def step_and_decrement__right1(score, information):
    step = np.linalg.inv(information) @ score
    return step, float(np.dot(score, step))


def halve__wrong1(f, x, step):
    """Writes the test so that nan is accepted."""
    while f(x + step) <= f(x):
        step = step / 2
    return x + step


def halve__wrong2(f, x, step):
    """Accepts a point that is only as high as the start."""
    base = f(x)
    for _ in range(200):
        if f(x + step) >= base:
            break
        step = step / 2
    return x + step


def halve__right1(f, x, step):
    base = f(x)
    for _ in range(200):
        if f(x + step) > base:
            break
        step = step / 2
    return x + step


def cauchy_scoring__wrong1(y, s, steps):
    """Uses the information of one observation."""
    path = [np.median(y)]
    for _ in range(steps):
        r = y - path[-1]
        path.append(path[-1] + np.sum(2 * r / (s**2 + r**2)) * 2 * s**2)
    return np.array(path)


def cauchy_scoring__wrong2(y, s, steps):
    """Writes the information as n / 2 * s**2 without brackets."""
    theta = np.full(steps + 1, np.median(y))
    info = len(y) / 2 * s**2
    for t in range(steps):
        theta[t + 1] = theta[t] + sum(2 * (y - theta[t]) / (s**2 + (y - theta[t]) ** 2)) / info
    return theta


def cauchy_scoring__right1(y, s, steps):
    path = [np.median(y)]
    for _ in range(steps):
        r = y - path[-1]
        path.append(path[-1] + np.sum(2 * r / (s**2 + r**2)) * 2 * s**2 / len(y))
    return np.array(path)


def three_tests__wrong1(d, total_time, rate0):
    """Swaps where the information is evaluated."""
    hat = d / total_time
    ll = lambda r: d * np.log(r) - r * total_time
    return (
        (hat - rate0) ** 2 * total_time / rate0,
        (d / rate0 - total_time) ** 2 * hat / total_time,
        2 * (ll(hat) - ll(rate0)),
    )


def three_tests__wrong2(d, total_time, rate0):
    """Drops the linear terms of the likelihood ratio."""
    m = rate0 * total_time
    return (d - m) ** 2 / d, (d - m) ** 2 / m, 2 * (d * np.log(d / m))


def three_tests__right1(d, total_time, rate0):
    m = rate0 * total_time
    return (d - m) ** 2 / d, (d - m) ** 2 / m, 2 * (d * np.log(d / m) - d + m)


def fit_lognormal__wrong1(time, failed):
    """Indexes with the 0/1 integers as if they were booleans."""
    x, f = np.log(time), np.asarray(failed, int)

    def minus(p):
        s = np.exp(p[1])
        return -stats.norm.logpdf(x[f], p[0], s).sum() - stats.norm.logsf(x[~f], p[0], s).sum()

    best = optimize.minimize(
        minus,
        [x.mean(), np.log(x.std())],
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-10, "maxiter": 5000},
    ).x
    return np.array([best[0], np.exp(best[1])])


def fit_lognormal__wrong2(time, failed):
    """Ignores the censoring."""
    return np.array(stats.norm.fit(np.log(time)))


def fit_lognormal__right1(time, failed):
    x, f = np.log(time), np.asarray(failed) == 1

    def minus(p):
        s = np.exp(p[1])
        return -stats.norm.logpdf(x[f], p[0], s).sum() - stats.norm.logsf(x[~f], p[0], s).sum()

    best = optimize.minimize(
        minus,
        [x.mean(), np.log(x.std())],
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-10, "maxiter": 5000},
    ).x
    return np.array([best[0], np.exp(best[1])])


def bfgs_update__wrong1(A, s, before, after):
    """Uses an absolute tolerance that skips tiny steps."""
    d = before - after
    if d @ s <= 1e-8:
        return A
    As = A @ s
    return A - np.outer(As, As) / (s @ As) + np.outer(d, d) / (d @ s)


def bfgs_update__wrong2(A, s, before, after):
    """Takes the rise in the score instead of the fall."""
    d = after - before
    if d @ s <= 0:
        return A
    As = A @ s
    return A - np.outer(As, As) / (s @ As) + np.outer(d, d) / (d @ s)


def bfgs_update__right1(A, s, before, after):
    d = before - after
    if d @ s <= 0:
        return A
    As = A @ s
    return A - np.outer(As, As) / (s @ As) + np.outer(d, d) / (d @ s)


def saturation_steps__wrong1(x, y, start, steps):
    """Loses the minus sign in the second derivative of the means."""
    th = np.array(start, float)
    for _ in range(steps):
        g = x / (th[1] + x)
        J = np.column_stack([g, th[0] * g / (th[1] + x)])
        th = th + np.linalg.lstsq(J, y - th[0] * g, rcond=None)[0]
    return th


def saturation_steps__wrong2(x, y, start, steps):
    """Computes the Jacobian only at the start."""
    a, b = start
    J = np.c_[x / (b + x), -a * x / (b + x) ** 2]
    for _ in range(steps):
        da, db = np.linalg.solve(J.T @ J, J.T @ (y - a * x / (b + x)))
        a, b = a + da, b + db
    return np.array([a, b])


def saturation_steps__right1(x, y, start, steps):
    th = np.array(start, float)
    for _ in range(steps):
        g = x / (th[1] + x)
        J = np.column_stack([g, -th[0] * g / (th[1] + x)])
        th = th + np.linalg.lstsq(J, y - th[0] * g, rcond=None)[0]
    return th
