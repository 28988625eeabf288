"""`cl.mle` and the bootstrap of a fitted model, beside the fastest code that a user could write."""

import warnings
from collections.abc import Callable
from functools import partial

import _harness
import numpy as np
from _likelihoods import Problem, logistic, poisson, student
from scipy.optimize import brentq, minimize
from statsmodels.tools.numdiff import approx_fprime, approx_hess

import course_lib as cl

RESAMPLES = 999
# The label, the problem, and whether both sides are given the gradient.
FITS = [
    ("**logistic, 1,000 × 50**", partial(logistic, 1000, 50), False),
    ("the same, columns correlated at 0.9", partial(logistic, 1000, 50, correlation=0.9), False),
    ("the same, units over 8 decades", partial(logistic, 1000, 50, decades=8), False),
    ("the same, gradient given", partial(logistic, 1000, 50), True),
    ("Poisson, 1,000 × 50", partial(poisson, 1000, 50), False),
    ("t errors with a bounded scale, 1,000 × 50", partial(student, 1000, 50), False),
    ("logistic, 200 × 2", partial(logistic, 200, 2), False),
    ("logistic, 200 × 5", partial(logistic, 200, 5), False),
    ("logistic, 10,000 × 50", partial(logistic, 10_000, 50), False),
    ("logistic, 1,000 × 200", partial(logistic, 1000, 200), False),
]


def ours(problem: Problem, exact_gradient: bool) -> tuple[np.ndarray, np.ndarray]:
    gradient = problem.score if exact_gradient else None
    fit = cl.mle(problem.loglik, problem.start, bounds=problem.bounds, gradient=gradient)
    return fit.params, fit.se


def theirs(problem: Problem, exact_gradient: bool) -> tuple[np.ndarray, np.ndarray]:
    slope = (lambda x: -problem.score(x)) if exact_gradient else None
    with warnings.catch_warnings(action="ignore"):
        x = minimize(lambda x: -problem.loglik(x), problem.start, jac=slope, method="BFGS").x
        information = approx_fprime(x, slope) if slope else -approx_hess(x, problem.loglik)
        return x, np.sqrt(np.linalg.inv(information).diagonal())


def fit_row(label: str, problem: Problem, exact_gradient: bool) -> tuple[list, float]:
    calls, digits = [], []

    def counted(x: np.ndarray) -> float:
        calls[-1] += 1
        return problem.loglik(x)

    truth = None
    for fitter in (ours, theirs):
        calls.append(0)
        params, se = fitter(problem._replace(loglik=counted), exact_gradient)
        truth = problem.exact(params)[1] if truth is None else truth
        digits.append(int(-np.log10(np.abs(np.nan_to_num(se) / truth - 1).max())))
    works = [partial(fitter, problem, exact_gradient) for fitter in (ours, theirs)]
    repeats = 1 if calls[0] > 50_000 else 3 if "10,000" in label else 7
    own, peer = _harness.race(*works, repeats=repeats)
    memory = "" if repeats == 1 else f"{_harness.peak_bytes(works[0]) / 1e6:.1f}"
    both = [f"{calls[0]:,} / {calls[1]:,}", f"{digits[0]} / {digits[1]}"]
    return [label, f"{1000 * own:,.1f}", f"{peer / own:.2f}", *both, memory], peer / own


def weibull_root(time: np.ndarray, failed: np.ndarray) -> tuple[float, float]:
    """mu and sigma, from the profile equation for the shape."""
    log_time = np.log(time)
    y = log_time - log_time.max()
    mean = y[failed].mean()

    def equation(k: float) -> float:
        weights = np.exp(k * y)
        return weights @ y / weights.sum() - 1 / k - mean

    k = brentq(equation, 0.05, 50)
    return log_time.max() + np.log(np.exp(k * y).sum() / failed.sum()) / k, 1 / k


def weibull_race(n: int, scheme: str) -> tuple[Callable, Callable]:
    rng, end = np.random.default_rng(1), 1100.0
    life = 1000 * rng.weibull(1.5, n)
    time, failed = np.minimum(life, end), life < end

    def loop() -> np.ndarray:
        (mu, sigma), found = weibull_root(time, failed), []
        for _ in range(RESAMPLES):
            if scheme == "cases":
                rows = rng.integers(n, size=n)
                found.append(weibull_root(time[rows], failed[rows]))
            else:
                life = np.exp(mu) * rng.weibull(1 / sigma, n)
                found.append(weibull_root(np.minimum(life, end), life < end))
        return np.array(found)

    return partial(resample, partial(cl.weibull, time, failed), scheme), loop


def growth_race(grouped: bool) -> tuple[Callable, Callable]:
    rng = np.random.default_rng(1)
    times, ends = 500 * np.sort(rng.random(100)) ** 2, np.linspace(50, 500, 10)
    counts = np.diff(np.searchsorted(times, ends), prepend=0) if grouped else np.ones(100)
    logs = np.log((ends if grouped else times) / 500)

    def equation(beta: float, counts: np.ndarray) -> float:
        shares = np.exp(beta * logs)
        return counts @ (np.diff(shares * logs, prepend=0) / np.diff(shares, prepend=0))

    def loop() -> np.ndarray:
        found = []
        for _ in range(RESAMPLES):
            drawn = rng.poisson(counts)
            total = drawn.sum()
            beta = brentq(equation, 0.05, 20, args=(drawn,)) if grouped else -total / (drawn @ logs)
            found.append((beta, total / 500**beta))
        return np.array(found)

    fit = (
        partial(cl.crow_amsaa, ends, counts) if grouped else partial(cl.crow_amsaa, times, end=500)
    )
    return partial(resample, fit, "cases"), loop


def resample(fit: Callable, scheme: str) -> np.ndarray:
    return fit().bootstrap(scheme=scheme, n_resamples=RESAMPLES, rng=1).replicates


def refit_row(label: str, work: Callable, loop: Callable) -> tuple[list, float]:
    np.testing.assert_allclose(work()[:, 0].std(), loop()[:, 0].std(), rtol=0.2)
    own, peer = _harness.race(work, loop)
    memory = f"{_harness.peak_bytes(work) / 1e6:.1f}"
    return [label, f"{1000 * own:,.1f}", f"{peer / own:.1f}", memory], peer / own


def targets(ratio: float, floor: float, goal: float) -> str:
    floor_met, goal_met = (_harness.verdict(ratio >= target) for target in (floor, goal))
    return f"The row in bold: floor of {floor:g}, {floor_met}; goal of {goal:g}, {goal_met}."


def main() -> None:
    fits = [fit_row(label, make(), gradient) for label, make, gradient in FITS]
    refits = [
        refit_row("**Weibull, 100 censored units**", *weibull_race(100, "cases")),
        refit_row("the same, parametric", *weibull_race(100, "parametric")),
        refit_row("Weibull, 20 units", *weibull_race(20, "cases")),
        refit_row("Weibull, 1,000 units", *weibull_race(1000, "cases")),
        refit_row("Weibull, 10,000 units", *weibull_race(10_000, "cases")),
        refit_row("Crow-AMSAA, 10 groups", *growth_race(grouped=True)),
        refit_row("Crow-AMSAA, 100 exact times", *growth_race(grouped=False)),
    ]
    _harness.publish(
        "likelihood_peers",
        "Likelihood fits and refits",
        "A ratio is the peer's CPU time over ours, on one thread, so below 1 is a loss. The two "
        "take turns, and the least time of each counts. The data are simulated. Memory is our "
        "peak, beyond the inputs.",
        "## `cl.mle`",
        "The peer is SciPy's BFGS with its defaults, and then statsmodels' `approx_hess`, or "
        "`approx_fprime` of a gradient that is given. Digits are those of the worst standard "
        "error, against the exact information. With few parameters the time is the library's own: "
        "it chooses each step from the function, and tests the parabola afterwards.",
        _harness.table(
            ["Fit", "Ours (ms)", "Ratio", "Calls, ours / peer", "Digits, ours / peer", "MB"],
            [row for row, _ in fits],
        ),
        targets(fits[0][1], 0.5, 1),
        f"## {RESAMPLES} resamples",
        "The peer is a Python loop of `brentq` on the profile equation, or of the closed form for "
        "exact times. It gives estimates alone. Ours includes the first fit, and a standard error "
        "for every resample.",
        _harness.table(["Model", "Ours (ms)", "Ratio", "MB"], [row for row, _ in refits]),
        targets(refits[0][1], 2, 10),
        packages=["statsmodels"],
    )


if __name__ == "__main__":
    main()
