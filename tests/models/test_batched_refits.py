"""A resample that is refitted in a batch gets the estimate that it would get alone."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import course_lib as cl

pytestmark = pytest.mark.filterwarnings("ignore::course_lib.InferenceWarning")


def both_ways(fit, scheme, size, alone):
    """Compare the batch with ``alone(model)``, the public fit of each of the same resamples."""
    model, rng = fit._model, np.random.default_rng(0)
    if scheme == "cases":
        counts = model.draw_counts(size, rng)
        batch, each = model.refit_counts(fit.params, counts), map(model.reweight, counts)
    else:
        batch = model.refit_draws(fit.params, size, np.random.default_rng(0))
        each = (model.draw(fit.params, rng) for _ in range(size))
    lost = 0
    for one, params, se in zip(each, batch.params, batch.se, strict=True):
        try:
            expected = alone(one)
        except ValueError:
            lost += 1
            assert np.isnan(params).all()
        else:
            assert_allclose(se, expected.se, rtol=1e-5)
            assert (np.abs(params - expected.params) < 1e-5 * se).all()
    assert sum(batch.failures.values()) == lost


def units_of(model):
    units = model.records
    return {"time": units.time, "failed": units.failed, "count": units.count, "entry": units.entry}


@settings(max_examples=20)
@given(
    seed=st.integers(0, 10**6),
    n=st.integers(5, 40),
    shape=st.sampled_from([0.3, 1.5, 30]),
    unit=st.sampled_from([1e-9, 1.0, 1e9]),
    late=st.sampled_from([0, 0.5, 1]),
    scheme=st.sampled_from(["cases", "parametric"]),
)
def test_weibull(seed, n, shape, unit, late, scheme):
    rng = np.random.default_rng(seed)
    time, failed = unit * np.sort(rng.weibull(shape, n)), (rng.random(n) < 0.5) | (np.arange(n) < 2)
    entry = time * 1e-3 * rng.random(n) * (rng.random(n) < late)
    fit = cl.weibull(time, failed, count=rng.integers(1, 3, n), entry=entry)
    both_ways(fit, scheme, 6, lambda model: cl.weibull(**units_of(model)))


def test_weibull_scores_in_a_batch_and_by_case():
    fit = cl.weibull(
        [3, 5, 8, 13, 21], [1, 0, 1, 1, 0], count=[1, 2, 1, 3, 1], entry=[0, 1, 0, 4, 2]
    )
    model, rng = fit._model, np.random.default_rng(0)
    one_by_one = [model.draw(fit.params, rng).score(fit.params) for _ in range(5)]
    assert_allclose(model.draw_scores(fit.params, 5, np.random.default_rng(0)), one_by_one)
    away = fit.params * 1.1
    assert_allclose(
        model.counts @ model.case_scores(away), cl.gradient(model.objective().f, away).value
    )


@pytest.mark.parametrize("scheme", ["cases", "parametric"])
def test_two_failure_modes(scheme):
    rng = np.random.default_rng(1)  # the resamples' own stream would leave out every early failure
    early = np.where(rng.random(200) < 0.3, 20 * rng.weibull(1.2, 200), np.inf)
    life = np.minimum(early, 300 * rng.weibull(4, 200))
    fit = cl.glfp(np.minimum(life, 320), life < 320)
    both_ways(fit, scheme, 12, lambda model: cl.glfp(**units_of(model), start=fit.params))


@pytest.mark.parametrize("scheme", ["cases", "parametric"])
@pytest.mark.parametrize(
    "test",
    [
        {"times": [200, 400, 600, 3000], "counts": [2, 1, 1, 7]},
        {"times": [1, 1.0001], "counts": [2, 1]},
        {"times": [4, 30, 95], "end": 120},
    ],
)
def test_growth(test, scheme):
    def alone(model):
        times, counts = model.history.times, model.history.counts
        if "counts" in test:
            return cl.crow_amsaa(times, counts)
        return cl.crow_amsaa(np.repeat(times, counts.astype(int)), end=test["end"])

    both_ways(cl.crow_amsaa(**test), scheme, 40, alone)
