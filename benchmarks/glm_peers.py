"""GLMs of many shapes, each beside the fastest of scikit-learn, glum and statsmodels.

With arguments, only the problems whose names contain one of them are run, and no page is written.
"""

from _harness import peak_bytes, publish, seconds, table, verdict

# isort: split
import sys
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import glum
import numpy as np
import pandas as pd
import statsmodels.api as sm
from scipy.special import expit, ndtr
from sklearn import linear_model

import course_lib as cl

Peer = Callable[[], np.ndarray]  # fits, and returns the coefficients
TOLERANCE = 1e-8  # asked of every peer
AGREEMENT = 0.01  # standard errors; a peer that stops further from our estimate has not finished
MEANS = {"logit": expit, "probit": ndtr, "log": np.exp, "identity": np.positive}


class Problem(NamedTuple):
    ours: Callable[[], cl.GLMFit]
    peers: dict[str, Peer]
    calls: int = 1  # in one timing


def response(eta: np.ndarray, family: str, link: str, rng: np.random.Generator) -> np.ndarray:
    mu = MEANS[link](eta)
    if family == "binomial":
        return (rng.random(len(mu)) < mu).astype(float)
    if family == "gamma":
        return rng.gamma(3, mu / 3)
    return rng.poisson(mu).astype(float) if family == "poisson" else rng.normal(mu)


def by_sklearn(X: Any, y: Any, family: str, solver: str, weights: Any) -> np.ndarray:
    """It gives no standard errors."""
    if family == "gaussian":
        return linear_model.Ridge(alpha=0, fit_intercept=False).fit(X, y, weights).coef_
    kind = {
        "binomial": partial(linear_model.LogisticRegression, C=np.inf),
        "poisson": partial(linear_model.PoissonRegressor, alpha=0),
        "gamma": partial(linear_model.GammaRegressor, alpha=0),
    }[family]
    model = kind(solver=solver, tol=TOLERANCE, fit_intercept=False, max_iter=100)
    return model.fit(X, y, sample_weight=weights).coef_.ravel()


def by_glum(X: Any, y: Any, family: str, link: str, formula: str | None = None, **rows: Any) -> Any:
    model = glum.GeneralizedLinearRegressor(
        family="normal" if family == "gaussian" else family,
        link=link,
        alpha=0,
        gradient_tol=TOLERANCE,
        formula=formula,
        fit_intercept=bool(formula),
        drop_first=bool(formula),
    ).fit(X, None if formula else y, **rows)
    model.covariance_matrix(X, y, robust=False, **rows)
    return np.append(model.intercept_, model.coef_) if formula else model.coef_


def by_statsmodels(make: Callable[[], Any], **options: Any) -> np.ndarray:
    fit = make().fit(**options)
    return np.array([fit.params, fit.bse])[0]


def matrix(
    n: int, p: int, family: str = "binomial", link: str = "logit", twist: str = ""
) -> Problem:
    rng = np.random.default_rng(3)
    X, beta = rng.normal(size=(n, p)), rng.normal(0, 0.3 * min(1, (20 / p) ** 0.5), p)
    if twist == "correlated":
        X = 0.3 * X + 0.95 * rng.normal(size=(n, 1))
    X[:, 0], beta[0] = 1, -7 if twist == "rare" else beta[0]
    weights = rng.uniform(0.5, 2, n) if twist == "weighted" else None
    offset = rng.normal(0, 0.5, n) if twist == "weighted" else None
    y = response(X @ beta + (0 if offset is None else offset), family, link, rng)
    if twist == "units":
        X[:, 1], X[:, 2] = 2010 + 5 * X[:, 1], 1e4 * X[:, 2]
    if twist == "sorted":
        order = np.lexsort([X[:, 1], y])
        X, y = X[order], y[order]
    given = pd.DataFrame(X) if twist == "frame" else X
    ours = partial(cl.irls, given, y, family=family, link=link, weights=weights, offset=offset)

    peers: dict[str, Peer] = {}
    if link == "probit":
        peers["statsmodels Probit"] = partial(by_statsmodels, partial(sm.Probit, y, X), disp=0)
    else:
        extras = {"sample_weight": weights, "offset": offset}
        peers["glum"] = partial(by_glum, given, y, family, link, **extras)
    if link != "probit" and offset is None:
        solvers = {"L-BFGS": "lbfgs", "Newton": "newton-cholesky"}
        for name, solver in ({"Cholesky": ""} if family == "gaussian" else solvers).items():
            peers[f"scikit-learn {name}"] = partial(by_sklearn, given, y, family, solver, weights)
    if n <= 5000:
        law = sm.families.Binomial if family == "binomial" else sm.families.Poisson
        direct = sm.Logit if family == "binomial" else sm.Poisson
        peers["statsmodels GLM"] = partial(by_statsmodels, lambda: sm.GLM(y, X, family=law()))
        peers[f"statsmodels {direct.__name__}"] = partial(
            by_statsmodels, partial(direct, y, X), disp=0
        )
    return Problem(ours, peers, calls=20 if n <= 5000 else 1)


def by_formula(
    n: int, terms: str, levels: int = 300, family: str = "poisson", link: str = "log"
) -> Problem:
    rng = np.random.default_rng(4)
    g, h = rng.integers(levels, size=n), rng.integers(50, size=n)
    data = pd.DataFrame(rng.normal(size=(n, 10))).add_prefix("x")
    eta = 0.3 * data["x0"].to_numpy() + rng.normal(0, 0.3, levels)[g] + 0.01 * h * ("h" in terms)
    y = response(eta, family, link, rng)
    data = data.assign(g=pd.Categorical(g), h=pd.Categorical(h), y=y)
    ours = partial(cl.glm, f"y ~ {terms}", data, family=family, link=link)
    return Problem(ours, {"glum": partial(by_glum, data, y, family, link, f"y ~ {terms}")})


def only(peer: str, make: Callable[..., Problem], *arguments: Any) -> Problem:
    problem = make(*arguments)
    return problem._replace(peers={peer: problem.peers[peer]})


NUMBERS = " + ".join(f"x{j}" for j in range(10))
LARGE, FACTOR = "logistic, 1,000,000 × 20", "Poisson by formula, 200,000 rows, 300 levels"
TARGETS = {  # with the floor and the goal
    LARGE: (partial(only, "scikit-learn L-BFGS", matrix, 10**6, 20), 1, 2),
    "logistic, 50 × 3": (partial(only, "statsmodels GLM", matrix, 50, 3), 2, 5),
    FACTOR: (partial(by_formula, 200_000, "x0 + g"), 0.2, 1),
}
N = 300_000
NEIGHBOURS = {
    "logistic, 50 × 3, any peer": partial(matrix, 50, 3),
    "Poisson, 50 × 3": partial(matrix, 50, 3, "poisson", "log"),
    "logistic, 5,000 × 10": partial(matrix, 5000, 10),
    "logistic, 1,000,000 × 5": partial(matrix, 10**6, 5),
    "logistic, 50,000 × 200": partial(matrix, 50_000, 200),
    "logistic": partial(matrix, N, 20),
    "logistic, columns correlated at 0.9": partial(matrix, N, 20, twist="correlated"),
    "logistic, with a year and a column in 10,000s": partial(matrix, N, 20, twist="units"),
    "logistic, rare events": partial(matrix, N, 20, twist="rare"),
    "logistic, sorted rows": partial(matrix, N, 20, twist="sorted"),
    "logistic, from a DataFrame": partial(matrix, N, 20, twist="frame"),
    "probit": partial(matrix, N, 20, link="probit"),
    "Poisson": partial(matrix, N, 20, "poisson", "log"),
    "Poisson, with weights and an offset": partial(matrix, N, 20, "poisson", "log", "weighted"),
    "gamma, log link": partial(matrix, N, 20, "gamma", "log"),
    "Gaussian": partial(matrix, N, 20, "gaussian", "identity"),
    "formula: logistic, ten numbers": partial(by_formula, N, NUMBERS, 1, "binomial", "logit"),
    "formula: logistic, 300 levels": partial(by_formula, N, "x0 + g", 300, "binomial", "logit"),
    "formula: Poisson, ten numbers and 300 levels": partial(by_formula, N, f"{NUMBERS} + g"),
    "formula: Poisson, 300 and 50 levels": partial(by_formula, N, "x0 + g + h"),
    "formula: Poisson, a slope for each of 100 levels": partial(by_formula, N, "x0 * g", 100),
    "formula: Poisson, 10 levels": partial(by_formula, N, "x0 + g", 10),
}
GROWTH = {  # a problem, and the same at ten times the size
    f"{LARGE}: rows": (partial(matrix, 10**6, 20), partial(matrix, 10**7, 20)),
    "logistic, 50 × 3: rows": (partial(matrix, 50, 3), partial(matrix, 500, 3)),
    f"{FACTOR}: rows": (TARGETS[FACTOR][0], partial(by_formula, 2_000_000, "x0 + g")),
    f"{FACTOR}: levels": (TARGETS[FACTOR][0], partial(by_formula, 200_000, "x0 + g", 3000)),
}


def timed(work: Callable[[], object], calls: int) -> float:
    return seconds(lambda: [work() for _ in range(calls)], repeats=1) / calls


def contest(problem: Problem, rounds: int) -> tuple[str, float, float, float]:
    """The fastest peer that agrees with us, its time, ours, and the gap in standard errors."""
    fit, gaps, times = problem.ours(), {}, {}
    assert not fit.doubtful
    for name, peer in problem.peers.items():
        found: list[np.ndarray] = []
        time = timed(lambda: found.append(peer()), 1)  # noqa: B023
        gaps[name] = float(np.max(np.abs(found[0] - fit.params) / fit.se))
        if gaps[name] < AGREEMENT:
            times[name] = time
    if not times:
        raise RuntimeError(f"No peer agrees with our estimate: {gaps}")
    close = [name for name in times if times[name] < 2 * min(times.values()) + 0.05]
    ours = np.inf
    for _ in range(rounds):  # in turns, so that a busy spell falls on all alike
        ours = min(ours, timed(lambda: problem.ours().se, problem.calls))
        for name in close:
            times[name] = min(times[name], timed(problem.peers[name], problem.calls))
    best = min(times, key=times.__getitem__)
    return best, times[best], ours, gaps[best]


def compared(name: str, problem: Problem, rounds: int, *targets: float) -> list[str]:
    peer, theirs, ours, gap = contest(problem, rounds * (5 if problem.calls > 1 else 1))
    row = [name, peer, f"{1000 * theirs:.4g}", f"{1000 * ours:.4g}", f"{theirs / ours:.2f}"]
    row += [f"{gap:.0e}", *(f"{least} {verdict(theirs / ours >= least)}" for least in targets)]
    print(*row, sep=" | ", file=sys.stderr)
    return row


def grown(name: str, *sizes: Callable[[], Problem]) -> list[str]:
    times, peaks = [], []
    for make in sizes:
        problem = make()
        peaks.append(peak_bytes(problem.ours) / 1e6)
        rounds = 1 if peaks[-1] > 500 else 3
        times.append(min(timed(problem.ours, problem.calls) for _ in range(rounds)) * 1000)
    row = [name, *(f"{value:,.1f}" if value > 1 else f"{value:.2g}" for value in times + peaks)]
    print(*row, sep=" | ", file=sys.stderr)
    return row


def main() -> None:
    def chosen(problems: dict[str, Any]) -> list[tuple[str, Any]]:
        words = sys.argv[1:] or [""]
        return [each for each in problems.items() if any(word in each[0] for word in words)]

    warnings.simplefilter("ignore")
    targets = [compared(name, make(), 5, *rest) for name, (make, *rest) in chosen(TARGETS)]
    neighbours = [compared(name, make(), 3) for name, make in chosen(NEIGHBOURS)]
    growth = [grown(name, *sizes) for name, sizes in chosen(GROWTH)]
    if sys.argv[1:]:
        return
    header = "problem", "peer", "peer, ms", "ours, ms", "ratio", "gap"
    publish(
        "glm_peers",
        "GLMs beside the fastest peer",
        "The ratio is the peer's CPU time over ours, so one below 1 is a loss. Each time is the "
        "least of several, taken in turns on one thread. Ours includes standard errors and the "
        "checks for rank and separation. glum and statsmodels compute their covariance, and "
        f"scikit-learn has none. The peers are asked for a tolerance of {TOLERANCE:g}. The gap is "
        "the largest difference between the two estimates, in standard errors, and a peer that "
        f"stops more than {AGREEMENT} away is passed over.",
        table((*header, "floor", "goal"), targets),
        f"Other shapes, with {N:,} rows unless stated, and 20 columns if there is no formula. "
        "scikit-learn runs both its L-BFGS and its Newton solver on every matrix whose model it "
        "has. statsmodels joins for the small problems and the probit.",
        table(header, neighbours),
        "Our time and peak memory at ten times the size. The memory is what `tracemalloc` sees, "
        "including the copy of X that the fit keeps.",
        table(("ten times the", "ms", "ms at 10×", "MB", "MB at 10×"), growth),
        packages=("formulaic", "scikit-learn", "glum", "statsmodels"),
    )


if __name__ == "__main__":
    main()
