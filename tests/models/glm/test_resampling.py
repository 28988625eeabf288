"""The bootstrap of a GLM."""

import pickle
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import course_lib as cl
from course_lib._models.glm.solver import batch

MODELS = [
    ("won ~ x + g", {}),
    ("won ~ x + g", {"firth": True}),
    ("won ~ x", {"link": "cloglog"}),
    ("won ~ x", {"link": "log"}),
    ("successes ~ x", {"trials": "m", "weights": "w", "link": "probit"}),
    ("count ~ x + C(w) * g", {"family": "poisson", "offset": "o"}),
    ("count ~ x + I(2 * x)", {"family": "poisson", "link": "identity"}),
    ("amount ~ x + g", {"family": "gamma", "weights": "w"}),
    ("amount ~ x", {"family": "inverse_gaussian", "link": "log"}),
    ("amount ~ x", {"family": "gaussian"}),
]


@pytest.mark.filterwarnings("ignore::course_lib.InferenceWarning")
@pytest.mark.parametrize("scheme", ["cases", "parametric"])
@pytest.mark.parametrize(("formula", "options"), MODELS)
def test_batched_refits_equal_single_fits(data, formula, options, scheme):
    fit, size = cl.glm(formula, data, **options), 20
    refitter = batch.Refitter(fit._solution)
    counts, y = np.ones((size, 30)), np.tile(fit.y, (size, 1))
    if scheme == "cases":
        counts = fit._model.draw_counts(size, np.random.default_rng(4))
        params, se, outcome = refitter.refit(counts=counts)
    else:
        y = fit.simulate(size=size, rng=4) / (data["m"].to_numpy() if "trials" in options else 1)
        params, se, outcome = refitter.refit(y=y)
    shared = {"family": fit.family, "link": fit.link, "firth": fit.firth}
    for b in range(size):
        i = np.repeat(np.arange(30), counts[b].astype(int))
        one = cl.irls(fit.X[i], y[b, i], weights=fit.weights[i], offset=fit.offset[i], **shared)
        if one.rank < fit.rank:
            assert outcome[b] == batch.DEFICIENT
        elif one.separated:
            assert outcome[b] == batch.SEPARATED
        else:
            assert_allclose(params[b], one.params, rtol=1e-7, atol=1e-8)
            assert_allclose(se[b], one.se, rtol=1e-6)


def test_separated_resamples_are_counted():
    fit = cl.irls(np.ones(10), [1, 1, 0, 0, 0, 0, 0, 0, 0, 0])
    for scheme in ("cases", "parametric"):
        with pytest.warns(cl.InferenceWarning, match="separated"):
            boot = fit.bootstrap(scheme=scheme, n_resamples=4000, rng=5)
        assert dict(boot.failures) == {"separated": boot.n_failed}
        assert stats.binomtest(boot.n_failed, 4000, 0.8**10 + 0.2**10).pvalue > 0.001


@pytest.mark.parametrize("rare", ["A", "z"])
def test_resamples_that_lose_a_level_are_counted(data, rare):
    fit = cl.glm(
        "count ~ x + g", data.assign(g=data["g"].mask(data.index < 2, rare)), family="poisson"
    )
    with pytest.warns(cl.InferenceWarning, match="lost a factor level"):
        boot = fit.bootstrap(n_resamples=2000, rng=6)
    assert stats.binomtest(boot.n_failed, 2000, (28 / 30) ** 30).pvalue > 0.001


def test_resamples_that_do_not_converge_are_counted():
    fit = cl.irls(np.ones(4), [-1.0, -2.0, 3.0, 4.0], family="gaussian", link="log")
    with pytest.warns(cl.InferenceWarning, match="did not converge"):
        boot = fit.bootstrap(n_resamples=20, rng=7)
    assert boot.n_failed > 0


def test_parametric_acceleration_is_that_of_the_exponential_mean():
    y = np.random.default_rng(8).exponential(size=25)
    for link, sign in (("identity", 1), ("log", 1), ("inverse", -1)):
        fit = cl.irls(np.ones(25), y, family="gamma", link=link)
        boot = fit.bootstrap(scheme="parametric", n_resamples=20, rng=1)
        assert_allclose(boot.acceleration, sign * np.sqrt(fit.dispersion / 25) / 3)


@pytest.mark.parametrize(("n", "tolerance"), [(40, 1e-7), (1200, 0.02)])
def test_case_acceleration_is_the_jackknifes(n, tolerance):
    y = np.random.default_rng(9).negative_binomial(1, 0.2, n)
    d = np.log((y.sum() - y) / (n - 1))
    d = d.mean() - d
    boot = cl.irls(np.ones(n), y, family="quasipoisson").bootstrap(n_resamples=20, rng=1)
    assert_allclose(boot.acceleration, np.sum(d**3) / (6 * np.sum(d**2) ** 1.5), rtol=tolerance)


def test_the_studentized_interval_of_a_normal_model_is_students(data):
    fit = cl.glm("amount ~ x", data.head(8), family="gaussian")
    boot = fit.bootstrap(scheme="parametric", n_resamples=100_000, rng=10)
    multiples = (boot.interval(method="studentized") - fit.params[:, None]) / fit.se[:, None]
    assert_allclose(multiples, [stats.t.ppf([0.025, 0.975], 6)] * 2, atol=0.07)


@pytest.mark.parametrize("scheme", ["cases", "parametric"])
def test_all_five_intervals_approach_walds_in_a_large_sample(scheme):
    rng = np.random.default_rng(11)
    x = rng.normal(size=400)
    fit = cl.irls(np.c_[x**0, x], rng.poisson(np.exp(3 + 0.1 * x)), family="poisson")
    boot = fit.bootstrap(scheme=scheme, n_resamples=2000, rng=12)
    for method in ("normal", "basic", "percentile", "studentized", "bca"):
        assert np.abs((boot.interval(method=method) - fit.interval()) / fit.se[:, None]).max() < 0.5


def test_a_seed_gives_one_answer_for_any_number_of_workers(logistic):
    fit = cl.irls(*logistic)
    with warnings.catch_warnings(action="ignore", category=cl.InferenceWarning):
        one, two = (fit.bootstrap(n_resamples=7000, rng=13, n_jobs=k) for k in (1, 2))
    assert_array_equal(one.replicates, two.replicates)
    assert_array_equal(pickle.loads(pickle.dumps(one)).interval(), two.interval())
