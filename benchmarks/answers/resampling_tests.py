import numpy as np
from scipy import stats

import course_lib as cl


def monte_carlo_p__wrong1(observed, replicates):
    """Does not count ties as extreme."""
    return (1 + np.count_nonzero(np.abs(replicates) > abs(observed))) / (1 + len(replicates))


def monte_carlo_p__wrong2(observed, replicates):
    """Forgets the absolute value of the observed statistic."""
    b = sum(1 for r in replicates if abs(r) >= observed)
    return (b + 1) / (len(replicates) + 1)


def monte_carlo_p__right1(observed, replicates):
    return (1 + np.count_nonzero(np.abs(replicates) >= abs(observed))) / (1 + len(replicates))


def paired_p__wrong1(x, y):
    """Adds one to top and bottom, although the test is exact."""
    d = np.asarray(x) - np.asarray(y)
    sums = [0]
    for v in d:
        sums = [s + v for s in sums] + [s - v for s in sums]
    return (1 + np.sum(np.abs(sums) >= abs(sum(d)))) / (1 + len(sums))


def paired_p__wrong2(x, y):
    """Doubles the upper tail whatever the sign of the observed sum."""
    import itertools

    signs = np.array(list(itertools.product([1, -1], repeat=len(x))))
    return min(1.0, 2 * np.mean(signs @ (x - y) >= np.sum(x - y)))


def paired_p__right1(x, y):
    d = np.asarray(x) - np.asarray(y)
    sums = [0]
    for v in d:
        sums = [s + v for s in sums] + [s - v for s in sums]
    return np.mean(np.abs(sums) >= abs(sum(d)))


def studentized_p__wrong1(x, y, B, rng):
    """Divides every permutation by the original standard error."""
    se = np.sqrt(x.var(ddof=1) / len(x) + y.var(ddof=1) / len(y))
    b = 0
    for _ in range(B):
        z = rng.permutation(np.r_[x, y])
        b += abs(z[: len(x)].mean() - z[len(x) :].mean()) / se >= abs(x.mean() - y.mean()) / se
    return (1 + b) / (1 + B)


def studentized_p__wrong2(x, y, B, rng):
    """Uses rng.permutation, which shuffles all the rows alike."""

    def T(a, b):
        return (a.mean(-1) - b.mean(-1)) / np.sqrt(
            a.var(-1, ddof=1) / len(x) + b.var(-1, ddof=1) / len(y)
        )

    P = rng.permutation(np.tile(np.concatenate([x, y]), (B, 1)), axis=1)
    return (1 + np.sum(np.abs(T(P[:, : len(x)], P[:, len(x) :])) >= abs(T(x, y)) - 1e-12)) / (1 + B)


def studentized_p__right1(x, y, B, rng):
    def T(a, b):
        return (a.mean(-1) - b.mean(-1)) / np.sqrt(
            a.var(-1, ddof=1) / len(x) + b.var(-1, ddof=1) / len(y)
        )

    P = rng.permuted(np.tile(np.concatenate([x, y]), (B, 1)), axis=1)
    return (1 + np.sum(np.abs(T(P[:, : len(x)], P[:, len(x) :])) >= abs(T(x, y)) - 1e-12)) / (1 + B)


def bootstrap_mean_p__wrong1(y, null_mean, B, rng):
    """Does not shift the sample to the null mean."""
    n = len(y)
    t = (y.mean() - null_mean) / stats.sem(y)
    S = rng.choice(y, (B, n))
    ts = (S.mean(axis=1) - null_mean) / (S.std(axis=1, ddof=1) / np.sqrt(n))
    return (1 + np.sum(np.abs(ts) >= abs(t))) / (B + 1)


def bootstrap_mean_p__wrong2(y, null_mean, B, rng):
    """Keeps the original standard deviation in every resample."""
    n = len(y)
    t = (y.mean() - null_mean) / stats.sem(y)
    S = rng.choice(y - y.mean() + null_mean, (B, n))
    ts = (S.mean(axis=1) - null_mean) / (y.std(ddof=1) / np.sqrt(n))
    return (1 + np.sum(np.abs(ts) >= abs(t))) / (B + 1)


def bootstrap_mean_p__right1(y, null_mean, B, rng):
    n = len(y)
    t = (y.mean() - null_mean) / stats.sem(y)
    S = rng.choice(y - y.mean() + null_mean, (B, n))
    ts = (S.mean(axis=1) - null_mean) / (S.std(axis=1, ddof=1) / np.sqrt(n))
    return (1 + np.sum(np.abs(ts) >= abs(t))) / (B + 1)


def wild_responses__wrong1(X, y, B, rng):
    """Gives a whole resample one sign."""
    fitted = X @ np.linalg.solve(X.T @ X, X.T @ y)
    return np.array([fitted + rng.choice([-1, 1]) * (y - fitted) for _ in range(B)])


def wild_responses__wrong2(X, y, B, rng):
    """Adds the signed residuals to y instead of the fitted values."""
    fitted = X @ np.linalg.lstsq(X, y, rcond=None)[0]
    return y + (y - fitted) * rng.choice([-1, 1], size=(B, len(y)))


def wild_responses__right1(X, y, B, rng):
    fitted = X @ np.linalg.lstsq(X, y, rcond=None)[0]
    return fitted + (y - fitted) * rng.choice([-1, 1], size=(B, len(y)))


def wild_se__wrong1(X, y):
    """Divides the residuals by 1 - h, giving HC3."""
    A = np.linalg.pinv(X)
    h = np.diag(X @ A)
    e = y - X @ A @ y
    return np.sqrt(A**2 @ ((e / (1 - h)) ** 2))


def wild_se__wrong2(X, y):
    """Pools the adjusted residuals, as in the ordinary residual bootstrap."""
    V = np.linalg.inv(X.T @ X)
    H = X @ V @ X.T
    r = (y - H @ y) / np.sqrt(1 - np.diag(H))
    return np.sqrt(np.mean(r**2) * np.diag(V))


def wild_se__right1(X, y):
    A = np.linalg.pinv(X)
    h = np.diag(X @ A)
    e = y - X @ A @ y
    return np.sqrt(A**2 @ (e**2 / (1 - h)))
