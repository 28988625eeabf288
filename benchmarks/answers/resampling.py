import numpy as np
from scipy import stats

import course_lib as cl

measurements = cl.datasets.load("gravity").groupby("series")["deviation"]
gravity = [values.to_numpy(float) for _, values in measurements]


def pooled__wrong1(series):
    """Leaves var at its default divisor n."""
    if any(np.ptp(y) == 0 for y in series):
        return np.nan, np.nan, np.nan
    m = np.array([np.mean(y) for y in series])
    w = np.array([len(y) / np.var(y) for y in series])
    est = np.average(m, weights=w)
    return est, w.sum() ** -0.5, np.sum(w * (m - est) ** 2)


def pooled__wrong2(series):
    """Has no test for a constant series, so the standard error comes out as zero."""
    means = np.array([y.mean() for y in series])
    w = 1 / np.array([stats.sem(y) for y in series]) ** 2
    theta = w @ means / w.sum()
    return theta, 1 / np.sqrt(w.sum()), w @ (means - theta) ** 2


def pooled__right1(series):
    if any(np.ptp(y) == 0 for y in series):
        return np.nan, np.nan, np.nan
    m = np.array([np.mean(y) for y in series])
    w = np.array([len(y) / np.var(y, ddof=1) for y in series])
    est = np.average(m, weights=w)
    return est, w.sum() ** -0.5, np.sum(w * (m - est) ** 2)


def resample_pooled__wrong1(series, B, rng):
    """Draws every series from all the measurements together."""
    everything = np.concatenate(series)
    return np.array([pooled([rng.choice(everything, len(y)) for y in series]) for _ in range(B)])


def resample_pooled__wrong2(series, B, rng):
    """Keeps the original weights in every resample."""
    w = np.array([len(y) / y.var(ddof=1) for y in series])
    m = np.column_stack([rng.choice(y, (B, len(y))).mean(axis=1) for y in series])
    est = m @ w / w.sum()
    return np.c_[est, np.full(B, w.sum() ** -0.5), (m - est[:, None]) ** 2 @ w]


def resample_pooled__right1(series, B, rng):
    draws = [rng.choice(y, (B, len(y))) for y in series]
    m = np.array([d.mean(axis=1) for d in draws])
    w = np.array(
        [
            d.shape[1] / np.where(np.ptp(d, axis=1) == 0, np.nan, d.var(axis=1, ddof=1))
            for d in draws
        ]
    )
    est = (w * m).sum(axis=0) / w.sum(axis=0)
    return np.column_stack([est, w.sum(axis=0) ** -0.5, (w * (m - est) ** 2).sum(axis=0)])


def jackknife_within__wrong1(series):
    """Centres at the full estimate instead of the series' own average."""
    series = list(series)
    v = s2 = s3 = 0.0
    for j, y in enumerate(series):
        n = len(y)
        loo = np.array(
            [pooled(series[:j] + [np.delete(y, i)] + series[j + 1 :])[0] for i in range(n)]
        )
        d, f = pooled(series)[0] - loo, (n - 1) / n
        v += f * np.sum(d**2)
        s2 += np.sum((f * d) ** 2)
        s3 += np.sum((f * d) ** 3)
    return np.sqrt(v), s3 / (6 * s2**1.5)


def jackknife_within__wrong2(series):
    """Reuses the sum with f squared for the standard error."""
    series = list(series)
    v = s2 = s3 = 0.0
    for j, y in enumerate(series):
        n = len(y)
        loo = np.array(
            [pooled(series[:j] + [np.delete(y, i)] + series[j + 1 :])[0] for i in range(n)]
        )
        d, f = loo.mean() - loo, (n - 1) / n
        v += f * np.sum(d**2)
        s2 += np.sum((f * d) ** 2)
        s3 += np.sum((f * d) ** 3)
    return np.sqrt(s2), s3 / (6 * s2**1.5)


def jackknife_within__right1(series):
    series = list(series)
    v = s2 = s3 = 0.0
    for j, y in enumerate(series):
        n = len(y)
        loo = np.array(
            [pooled(series[:j] + [np.delete(y, i)] + series[j + 1 :])[0] for i in range(n)]
        )
        d, f = loo.mean() - loo, (n - 1) / n
        v += f * np.sum(d**2)
        s2 += np.sum((f * d) ** 2)
        s3 += np.sum((f * d) ** 3)
    return np.sqrt(v), s3 / (6 * s2**1.5)


def agreement_pvalue__wrong1(series, B, rng):
    """Counts the nan resamples in the denominator."""
    est, _, Q = pooled(series)
    shifted = [y - np.mean(y) + est for y in series]
    qs = resample_pooled(shifted, B, rng)[:, 2]
    return np.nanmean(qs >= Q)


def agreement_pvalue__wrong2(series, B, rng):
    """Resamples the unshifted series."""
    observed = pooled(series)[2]
    good = [q for q in resample_pooled(series, B, rng)[:, 2] if np.isfinite(q)]
    return sum(q >= observed for q in good) / len(good)


def agreement_pvalue__right1(series, B, rng):
    est, _, Q = pooled(series)
    shifted = [y - np.mean(y) + est for y in series]
    qs = resample_pooled(shifted, B, rng)[:, 2]
    return np.mean(qs[~np.isnan(qs)] >= Q)


def series_interval__wrong1(series):
    """Centres on the mean of the leave-one-out estimates."""
    k = len(series)
    loo = np.array([pooled([y for i, y in enumerate(series) if i != j])[0] for j in range(k)])
    half = stats.t.ppf(0.975, k - 1) * np.sqrt((k - 1) * np.var(loo))
    centre = loo.mean()
    return centre - half, centre + half


def series_interval__wrong2(series):
    """Uses the ordinary standard error of a mean of the jackknife values."""
    k = len(series)
    loo = np.array([pooled([y for i, y in enumerate(series) if i != j])[0] for j in range(k)])
    half = stats.t.ppf(0.975, k - 1) * stats.sem(loo)
    centre = pooled(series)[0]
    return centre - half, centre + half


def series_interval__right1(series):
    k = len(series)
    loo = np.array([pooled([y for i, y in enumerate(series) if i != j])[0] for j in range(k)])
    half = stats.t.ppf(0.975, k - 1) * np.sqrt((k - 1) * np.var(loo))
    centre = pooled(series)[0]
    return centre - half, centre + half
