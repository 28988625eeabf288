"""Bootstrapping a logistic regression: batched refits beside statsmodels and others in a loop."""

from _harness import peak_bytes, publish, seconds, table, verdict

# isort: split
import os
import warnings
from collections.abc import Callable
from functools import partial

import glum
import numpy as np
import statsmodels.api as sm
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import course_lib as cl

# Rows, columns, trials in a row, resamples, and the least speed-up that is acceptable.
PROBLEMS = [(10, 2, 30, 10_000, 100), (200, 5, 1, 10_000, 35), (2000, 10, 1, 2000, 10)]
PEER_RESAMPLES = 300


def by_glm(X: np.ndarray, y: np.ndarray, trials: int) -> None:
    response = y if trials == 1 else np.column_stack([y, trials - y])
    sm.GLM(response, X, family=sm.families.Binomial()).fit()


def by_logit(X: np.ndarray, y: np.ndarray, trials: int) -> None:
    sm.Logit(y / trials, X).fit(disp=0)


def by_sklearn(solver: str, X: np.ndarray, y: np.ndarray, trials: int) -> None:
    weights = None
    if trials > 1:  # it takes a row of successes and a row of failures
        X, y, weights = np.vstack([X, X]), np.repeat([1, 0], len(y)), np.append(y, trials - y)
    LogisticRegression(C=np.inf, solver=solver, tol=1e-8, fit_intercept=False).fit(X, y, weights)


def by_glum(X: np.ndarray, y: np.ndarray, trials: int) -> None:
    options = {"family": "binomial", "alpha": 0, "gradient_tol": 1e-8, "fit_intercept": False}
    glum.GeneralizedLinearRegressor(**options).fit(X, y / trials)


OTHERS: dict[str, Callable[..., None]] = {
    "statsmodels Logit": by_logit,
    "scikit-learn L-BFGS": partial(by_sklearn, "lbfgs"),
    "scikit-learn Newton": partial(by_sklearn, "newton-cholesky"),
    "glum": by_glum,
}


def measure(n: int, p: int, trials: int, resamples: int, target: int, scheme: str) -> tuple:
    rng = np.random.default_rng(n)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, p - 1))])
    y = rng.binomial(trials, expit(X @ np.linspace(-0.5, 0.8, p)))
    fit = cl.irls(X, y, trials=trials)

    def loop(peer: Callable[..., None], count: int) -> float:
        """Its time, scaled up to all the resamples."""

        def work() -> None:
            for _ in range(count):
                rows = rng.integers(n, size=n) if scheme == "cases" else np.arange(n)
                drawn = y[rows] if scheme == "cases" else rng.binomial(trials, fit.fitted)
                peer(X[rows], drawn, trials)

        return seconds(work, repeats=2) * resamples / count

    def batched() -> cl.Bootstrap:
        return fit.bootstrap(scheme=scheme, n_resamples=resamples, rng=1)

    theirs = loop(by_glm, PEER_RESAMPLES)
    name = min(OTHERS, key=lambda name: loop(OTHERS[name], PEER_RESAMPLES // 10))
    least, name = min((theirs, "statsmodels GLM"), (loop(OTHERS[name], PEER_RESAMPLES), name))
    ours = seconds(batched, repeats=5)
    return (
        f"n {n:,}{' groups' * (trials > 1)}, p {p}, {resamples:,} resamples",
        scheme,
        f"{ours:.3f}",
        f"{theirs:.1f}",
        f"{theirs / ours:.0f}×",
        f"{target}× {verdict(theirs / ours >= target)}",
        name,
        f"{least / ours:.0f}×",
        f"{peak_bytes(batched) / 1e6:.0f}",
        batched().n_failed,
    )


def main() -> None:
    os.environ["COURSE_LIB_PROGRESS"] = "0"
    with warnings.catch_warnings(action="ignore"):
        rows = [measure(*size, scheme) for size in PROBLEMS for scheme in ("cases", "parametric")]
    header = ["problem", "scheme", "seconds", "peer", "speed-up", "target"]
    header += ["fastest peer", "speed-up over it", "peak MB", "failed"]
    publish(
        "glm_bootstrap",
        "Bootstrapping a GLM",
        "`fit.bootstrap` on simulated logistic data, in seconds of CPU time on one thread. It "
        "includes drawing the resamples, a standard error for every replicate and the check of "
        "each for separation. The peer draws each resample and fits it with `statsmodels.GLM`; "
        f"it is timed on {PEER_RESAMPLES} resamples and scaled up to the full number. "
        "The fastest peer is the best such loop over that, `statsmodels.Logit`, scikit-learn's "
        "L-BFGS and Newton solvers and glum, none of them asked for standard errors.",
        table(header, rows),
        packages=("statsmodels", "scikit-learn", "glum"),
    )


if __name__ == "__main__":
    main()
