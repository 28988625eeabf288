"""Hard starts, boundaries, units and rank."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import optimize
from scipy.special import xlogy

import course_lib as cl


def plain_first_step(fit):
    """The linear predictor after the first step of R's glm, which knows no valid region."""
    mu = {"binomial": (fit.weights * fit.y + 0.5) / (fit.weights + 1), "poisson": fit.y + 0.1}.get(
        fit.family.name, fit.y
    )
    eta = fit.link.function(mu)
    root = fit.link.slope(eta) * np.sqrt(fit.weights / fit.family.variance(mu))
    z = eta + (fit.y - mu) / fit.link.slope(eta)
    return fit.X @ np.linalg.lstsq(fit.X * root[:, None], z * root)[0]


@pytest.mark.parametrize(
    ("family", "link", "y", "trials"),
    [
        ("binomial", "log", [1, 2, 9, 19, 19, 12], 20),
        ("poisson", "identity", [9, 0, 0, 6, 14, 30], None),
        ("gamma", "identity", [3, 0.01, 2, 6, 14, 30], None),
        ("gamma", "inverse", [0.1, 0.2, 1, 4, 60, 5], None),
    ],
)
def test_fits_whose_plain_step_is_invalid(family, link, y, trials):
    x = np.arange(6.0)
    fit = cl.glm("y ~ x", {"x": x, "y": y}, family=family, link=link, trials=trials)
    low, high = fit.family.bounds

    def deviance(beta):
        mu = fit.link.inverse(fit.X @ beta)
        valid = np.all((low < mu) & (mu < high))
        return fit.weights @ fit.family.deviance(fit.y, mu) if valid else 1e9

    plain = fit.link.inverse(plain_first_step(fit))
    assert plain.min() < low or plain.max() > high
    start = [fit.link.function(fit.y.mean()), 0.0]
    best = optimize.minimize(deviance, start, method="Nelder-Mead", tol=1e-11)
    assert_allclose(fit.params, best.x, rtol=1e-5)
    assert np.all(np.diff([deviance(beta) for beta in fit.path]) < 1e-9)


def test_a_step_that_raises_the_deviance_is_halved(logistic):
    fit = cl.irls(*logistic, start=[3, -8, 8])
    assert_allclose(fit.path[0], [3, -8, 8])
    assert fit.iterations == len(fit.path) - 1
    assert_allclose(fit.params, cl.irls(*logistic).params, rtol=1e-9)


def test_identity_poisson_on_the_boundary():
    x, y = np.arange(5.0), np.array([0, 0, 3, 5, 12])
    with pytest.warns(cl.InferenceWarning, match="boundary.*row 0"):
        fit = cl.glm("y ~ x", {"x": x, "y": y}, family="poisson", link="identity")
    assert (fit.on_boundary, fit.separated) == (True, False)
    assert_allclose(fit.params, [0, y.sum() / x.sum()], atol=1e-9)
    assert_allclose(fit.deviance, 2 * xlogy(y[1:], y[1:] / (2 * x[1:])).sum())
    low, high = fit.interval(method="profile")[0]
    assert abs(low) < 1e-7
    held = cl.irls(x, y, family="poisson", link="identity", offset=high)
    assert_allclose(held.deviance - fit.deviance, 3.8414588, rtol=1e-6)


def test_log_binomial_on_the_boundary():
    with pytest.warns(cl.InferenceWarning, match="boundary"):
        fit = cl.glm("y ~ x", {"x": [0, 1], "y": [4, 10]}, trials=10, link="log")
    assert_allclose(fit.params, [np.log(0.4), -np.log(0.4)])
    assert fit.fitted[1] == 1
    assert fit.band().max() <= 1


def test_an_offset_that_spoils_both_usual_starts():
    data = {"y": [1, 9, 2, 30], "o": [0, 0, -40, 0]}
    fit = cl.glm("y ~ 1", data, family="poisson", link="identity", offset="o")
    root = optimize.brentq(lambda b: 40 / b + 2 / (b - 40) - 4, 40.001, 50)
    assert_allclose(fit.params, root)


def test_no_valid_mean_is_an_error():
    with pytest.raises(ValueError, match="No coefficients give every row a valid"):
        cl.irls([-1.0, 1.0, 2.0], [1, 2, 3], family="gamma", link="identity")


def test_a_likelihood_without_a_maximum_is_reported():
    data = {"g": list("aabb"), "y": [2.0, 3.0, -1.0, -2.0]}
    with pytest.raises(cl.ConvergenceError, match="no maximum") as caught:
        cl.glm("y ~ g", data, family="gaussian", link="log")
    assert caught.value.path[-1, 1] < caught.value.path[0, 1]


def test_an_exposure_given_without_its_log_is_suspected():
    ships = cl.datasets.load("ships").query("months > 0")
    with pytest.raises(cl.ConvergenceError, match="offset is on the scale of the link"):
        cl.glm("incidents ~ type", ships, family="poisson", offset=ships["months"] / 12)


@pytest.mark.parametrize(("origin", "unit"), [(1.7e9, 1), (1.7e9, 86400), (1.7e18, 2.0**30)])
@pytest.mark.parametrize("terms", ["t + g", "0 + g + t", "t * g"])
def test_a_timestamp_as_a_covariate(data, origin, unit, terms):
    steps = np.rint(1000 * data["x"])
    plain = cl.glm(f"count ~ {terms}", data.assign(t=steps), family="poisson")
    fit = cl.glm(f"count ~ {terms}", data.assign(t=origin + unit * steps), family="poisson")
    j = fit.names.index("t")
    assert_allclose([fit.params[j] * unit, fit.se[j] * unit], [plain.params[j], plain.se[j]], 1e-6)
    assert_allclose(fit.band(), plain.band(), rtol=1e-6)
    assert_allclose(fit.test("t").statistic, plain.test("t").statistic, rtol=1e-6)


@given(st.lists(st.integers(-60, 60), min_size=3, max_size=3), st.booleans())
def test_columns_have_no_units(powers, firth):
    rng = np.random.default_rng(1)
    X, y = np.c_[np.ones(40), rng.normal(size=(40, 2))], rng.integers(0, 2, 40)
    units = 10.0 ** np.array(powers)
    fit, plain = cl.irls(X * units, y, firth=firth), cl.irls(X, y, firth=firth)
    assert_allclose(fit.params * units, plain.params, rtol=1e-9)
    assert_allclose(fit.se * units, plain.se, rtol=1e-7)
    assert fit.iterations == plain.iterations


@pytest.mark.parametrize("unit", [1e-9, 1e-30, 1e15])
@pytest.mark.parametrize("link", ["identity", "log", "inverse"])
@pytest.mark.parametrize("family", ["gaussian", "gamma", "inverse_gaussian", "quasipoisson"])
def test_the_response_has_no_units(data, family, link, unit):
    X = np.c_[np.ones(30), data["x"]]
    fit, plain = (cl.irls(X, k * data["amount"], family=family, link=link) for k in (unit, 1))
    assert_allclose(fit.band() / unit, plain.band(), rtol=1e-7)
    assert_allclose(fit.test("x[1]").pvalue, plain.test("x[1]").pvalue, rtol=1e-6)


def test_weights_of_wildly_different_sizes_use_qr():
    y, weights = np.array([1.0, 2, 4, 7]), np.array([1e9, 1e9, 1, 1])
    fit = cl.irls(np.c_[np.ones(4), [0, 0, 1, 1]], y, family="poisson", weights=weights)
    assert_allclose(fit.fitted, [1.5, 1.5, 5.5, 5.5], rtol=1e-6)
    assert_allclose(fit.se[1] ** 2, 1 / 11 + 1 / 3e9, rtol=1e-6)


def test_a_perfect_fit_converges():
    x = np.arange(6.0)
    assert_allclose(
        cl.irls(np.c_[x**0, x], 2**x, family="poisson").params, [0, np.log(2)], atol=1e-12
    )
    assert_allclose(cl.irls(np.c_[x**0, x], x**0, family="poisson").params, 0, atol=1e-12)


@pytest.mark.parametrize("alias", ["0.1 * x + 3", "1e12 * x", "0 * x", "1.7e9 + 3600 * x"])
def test_an_aliased_column_is_nan_and_named(data, alias):
    plain = cl.glm("amount ~ x + g", data, family="gamma")
    with pytest.warns(cl.InferenceWarning, match="Aliased.*: z"):
        fit = cl.glm("amount ~ x + z + g", data.assign(z=data.eval(alias)), family="gamma")
    assert (fit.aliased, fit.rank, fit.df_resid) == (("z",), 4, 26)
    assert_allclose(fit.params, np.insert(plain.params, 2, np.nan))
    assert_allclose(fit.se, np.insert(plain.se, 2, np.nan))
    assert_allclose(fit.aic, plain.aic)
    assert_allclose(fit.predict(data.assign(z=data.eval(alias))), plain.fitted)
    with pytest.warns(cl.InferenceWarning, match="depends on the aliased"):
        assert np.isnan(fit.predict({"x": 0.5, "z": -1.0, "g": "a"}))


def test_more_columns_than_rows():
    with pytest.warns(cl.InferenceWarning, match="Aliased"):
        fit = cl.irls([[1, 0, 2], [1, 1, 5]], [2, 6], family="poisson")
    assert_allclose(fit.params, [np.log(2), np.log(3), np.nan])


def test_the_fitting_code_knows_no_family_by_name(data):
    known = cl.glm("count ~ x", data, family="poisson")
    own = cl.Family(
        name="mine",
        link=replace(known.link, name="also mine"),
        variance=lambda mu: mu,
        deviance=lambda y, mu: 2 * (xlogy(y, y / mu) - y + mu),
        bounds=(0, np.inf),
        dispersion=1.0,
    )
    fit = cl.glm("count ~ x", data, family=own)
    assert_allclose(fit.interval(method="profile"), known.interval(method="profile"))
    assert_allclose(
        fit.bootstrap(n_resamples=50, rng=1).se, known.bootstrap(n_resamples=50, rng=1).se
    )


@pytest.mark.parametrize("family", ["gaussian", "gamma", "quasipoisson"])
def test_a_dispersion_of_zero_is_reported(data, family):
    with pytest.warns(cl.InferenceWarning, match="fits the data exactly"):
        cl.glm("amount ~ x", data.assign(amount=3.0), family=family)


def test_a_variance_that_underflows_is_reported(logistic):
    with pytest.warns(cl.InferenceWarning, match="Change the units"):
        cl.irls(1e200 * logistic[0], logistic[1])


@pytest.mark.parametrize("start", [[250, 250], [-300, 0]])
@pytest.mark.parametrize("family", ["binomial", "poisson"])
def test_a_hopeless_start_is_abandoned(data, family, start):
    fit = cl.glm("won ~ x", data, family=family, start=start)
    assert_allclose(fit.params, cl.glm("won ~ x", data, family=family).params)
