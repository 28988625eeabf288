"""Fits on both sides of the sizes at which the solver changes its ways, against Newton's method."""

import pickle
import tracemalloc
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.special import expit

import course_lib as cl
from course_lib._models.glm.formula import matrices
from course_lib._models.glm.solver import matrix, single


def assert_at_the_maximum(fit):
    """One more step, by QR on the weighted matrix, goes nowhere and gives the same errors."""
    kept = np.isfinite(fit.params)
    rows = np.isfinite(fit.linear_predictor)
    X = fit.X[np.ix_(rows, kept)]
    eta = X @ fit.params[kept] + fit.offset[rows]
    mu, slope = fit.link.inverse(eta), fit.link.slope(eta)
    roots = np.sqrt(fit.weights[rows] / fit.family.variance(mu))
    Q, R = np.linalg.qr(X * (roots * slope)[:, None])
    assert np.linalg.norm(Q.T @ (roots * (fit.y[rows] - mu))) < 1e-7
    se = np.linalg.norm(np.linalg.inv(R), axis=1) * np.sqrt(fit.dispersion)
    # The information is that of the last iterate, up to 1e-8 standard errors from the estimate.
    assert_allclose(fit.se[kept], se, rtol=3e-8 / np.sqrt(len(X)))


def logistic(n, p=8, level=0.3):
    rng = np.random.default_rng(n)
    X = np.column_stack([np.ones(n), rng.normal(size=(n, p - 1))])
    return X, (rng.random(n) < expit(X @ np.linspace(0, 0.6, p) + level)).astype(float)


@pytest.fixture
def no_second_attempt(monkeypatch):
    monkeypatch.delattr(single, "_attempt")


@pytest.mark.parametrize("n", [50, 512, 513, 8191, 8192, 32767, 32768, 140_000])
def test_an_ordinary_fit_of_any_size(n, no_second_attempt):
    assert_at_the_maximum(cl.irls(*logistic(n)))


@pytest.mark.parametrize(
    "twist", ["sorted", "periodic", "rare level", "rare events", "units", "year", "start"]
)
def test_a_sample_that_misleads(twist, no_second_attempt):
    X, y = logistic(n := 40_000, level=-7 if twist == "rare events" else 0.3)
    if twist == "sorted":
        X, y = (values[np.lexsort([X[:, 1], y])] for values in (X, y))
    X[:, 2] = {
        "periodic": np.arange(n) % 16 == 3,
        "rare level": np.isin(np.arange(n), [*np.flatnonzero(y)[:2], np.argmin(y)]),
        "units": 1e-70 * X[:, 2],
        "year": 2010 + X[:, 2],
    }.get(twist, X[:, 2])
    fit = cl.irls(X, y, start=np.full(8, 0.1) if twist == "start" else None)
    assert not fit.doubtful
    assert_at_the_maximum(fit)


@pytest.mark.parametrize(
    ("family", "link"),
    [("binomial", "cloglog"), ("quasipoisson", "log"), ("gamma", "log"), ("gaussian", "identity")],
)
def test_other_families_with_weights_and_an_offset(family, link, no_second_attempt):
    X, y = logistic(n := 40_000)
    rng = np.random.default_rng(1)
    y = y if family == "binomial" else rng.gamma(1 + 2 * y)
    options = {"weights": rng.uniform(0.5, 2, n), "offset": rng.normal(0, 0.1, n)}
    assert_at_the_maximum(cl.irls(X, y, family=family, link=link, **options))


def test_separation_in_rows_that_no_sample_holds():
    X, y = logistic(33_000)
    X[:, 3] = np.arange(len(y)) == np.argmax(y)
    with pytest.warns(cl.InferenceWarning, match="1 of 33000 rows"):
        fit = cl.irls(X, y)
    assert fit.params[3] == np.inf
    assert_at_the_maximum(fit)


def test_an_intercept_that_is_aliased_leaves_the_other_coefficients_right():
    X, y = logistic(40, 3)
    group, x = X[:, 1] > 0, X[:, 2] + 5
    with pytest.warns(cl.InferenceWarning, match="Aliased"):
        fit = cl.irls(np.column_stack([group, ~group, np.ones(40), x]), y)
    assert_at_the_maximum(fit)


@pytest.fixture(scope="module")
def counts():
    rng, n = np.random.default_rng(2), 9000
    g, x = rng.integers(1, 40, size=n), rng.normal(size=n)
    g[:3] = 0  # a rare reference level makes the last indicator nearly repeat the intercept
    y = rng.poisson(np.exp(1 + 0.3 * x + rng.normal(0, 0.3, 40)[g]))
    h = rng.choice(list("abcdefghij"), n)
    columns = {"g": pd.Categorical(g), "region": pd.Categorical(g // 4), "b": x > 0.3}
    return pd.DataFrame({"y": y, "x": x, "year": np.round(2010 + 5 * x), "h": h, **columns})


def both_ways(work):
    """The result with sparse matrices, and with arrays throughout."""
    with warnings.catch_warnings(action="ignore", category=cl.InferenceWarning):
        first = work()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(matrices, "_MANY_ZEROS", np.inf)
            patch.setattr(matrix, "pays", lambda *_: False)
            second = work()
    assert not isinstance(first._solution.X, np.ndarray)
    assert isinstance(second._solution.X, np.ndarray)
    return first, second


@pytest.mark.parametrize(
    "terms",
    [
        "x + g + h",
        "g * year",
        "0 + g:b + poly(x, 2)",
        "g + region + I(1e-160 * x)",
        "C(g, contr.sum) + ordered(region):x",
    ],
)
def test_a_sparse_fit_is_the_dense_fit(counts, terms):
    fit, dense = both_ways(lambda: cl.glm(f"y ~ {terms}", counts, family="poisson"))
    assert (fit.names, fit.warnings) == (dense.names, dense.warnings)
    assert type(fit.X) is np.ndarray
    assert_allclose(fit.X, dense.X, rtol=1e-14, atol=1e-15)
    for name in ("params", "se", "deviance", "leverage", "fitted"):
        assert_allclose(getattr(fit, name), getattr(dense, name), rtol=1e-8, err_msg=name)


@pytest.mark.filterwarnings("ignore::course_lib.InferenceWarning")
def test_every_method_of_a_sparse_fit(counts):
    data = counts[3:].assign(n=np.arange(8997) % 3 + 1)
    fits = both_ways(lambda: cl.glm("y ~ x + g", data, family="quasipoisson", weights="n"))
    smaller = cl.glm("y ~ region", data, family="quasipoisson", weights="n")
    new = data.assign(x=data["x"].where(data.index != 7))
    for method in (
        lambda fit: fit.band(new),
        lambda fit: pickle.loads(pickle.dumps(fit)).residuals(standardised=True),
        lambda fit: fit["x"].interval(method="profile"),
        lambda fit: [fit.test("g", method=kind).statistic for kind in ("lr", "score")],
        lambda fit: fit.anova(kind="drop")["resid_deviance"],
        lambda fit: cl.compare(smaller, fit).statistic,
        lambda fit: fit.bootstrap(n_resamples=3, rng=1).replicates,
        lambda fit: fit._model.frequencies.patterns,
    ):
        assert_allclose(*map(method, fits), rtol=1e-7)


@pytest.mark.parametrize("level", [0, 17])
def test_a_level_with_no_counts(counts, level):
    data = counts.assign(y=counts["y"] * (counts["g"] != level))
    fit, dense = both_ways(lambda: cl.glm("y ~ x + g", data, family="poisson"))
    assert fit.separated
    assert fit.warnings == dense.warnings
    assert_allclose([fit.params, fit.se], [dense.params, dense.se], rtol=1e-8)


@pytest.mark.parametrize(
    "kind", [sparse.csr_array, sparse.csc_matrix, sparse.coo_array, sparse.lil_matrix, np.array]
)
@pytest.mark.parametrize("n", [600, 9000])
def test_irls_takes_any_sparse_matrix(counts, kind, n):
    data = counts[:n]
    X = kind(pd.get_dummies(data["g"]).to_numpy())
    fit = cl.irls(X, data["y"], family="poisson")
    cells = data.groupby("g", observed=True)["y"]
    assert_allclose(np.exp(fit.params), cells.mean(), rtol=1e-12)
    assert_allclose(fit.se, cells.sum() ** -0.5, rtol=1e-10)
    assert_allclose(fit.predict(X), fit.fitted)


def test_bad_values_in_a_sparse_matrix(counts):
    X = sparse.csr_array(pd.get_dummies(counts["g"]).to_numpy(float))
    X.data[5] = np.nan
    before = X.copy()
    with pytest.warns(cl.InferenceWarning, match="Dropped 1 of 9000"):
        assert 5 not in cl.irls(X, counts["y"], family="poisson").rows
    assert_array_equal(X.data, before.data)
    X.data[5] = np.inf
    with pytest.raises(ValueError, match="is inf in row 5"):
        cl.irls(X, counts["y"], family="poisson")
    with pytest.raises(TypeError, match="complex"):
        cl.irls(sparse.eye_array(3) * 1j, [0, 1, 0])


def test_memory_follows_the_non_zeros():
    rng, n = np.random.default_rng(3), 60_000
    data = pd.DataFrame({"g": pd.Categorical(rng.integers(200, size=n)), "y": rng.poisson(2, n)})
    tracemalloc.start()
    try:
        fit = cl.glm("y ~ g", data, family="poisson")
        assert_allclose(fit.predict(data), fit.fitted)
        assert_allclose(fit.leverage.sum(), 200)
        assert "Null deviance" in repr(fit)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < n * 200 * 8 / 4


@pytest.mark.parametrize("heavy", [[5], range(1, 80)])
def test_small_levels_keep_their_digits_beside_huge_ones(heavy):
    rng = np.random.default_rng(2)
    level = rng.integers(80, size=20_000)
    data = pd.DataFrame(
        {"g": level, "y": rng.poisson(2, 20_000) * 10 ** (9 * np.isin(level, heavy))}
    )
    logs = np.log(data.groupby("g")["y"].mean().to_numpy())
    fit = cl.glm("y ~ factor(g)", data, family="poisson")
    assert_allclose(fit.params, [logs[0], *(logs[1:] - logs[0])], rtol=0, atol=1e-10)


def test_predict_takes_the_sparse_matrix_that_is_a_dict():
    X = sparse.dok_array(np.array([[1.0, 0], [1, 0], [1, 1], [1, 1]]))
    assert_allclose(cl.irls(X, [2, 4, 5, 7], family="poisson").predict(X), [3, 3, 6, 6])
