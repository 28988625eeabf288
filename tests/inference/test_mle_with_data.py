"""A fit from `mle` counts, simulates and resamples when it is told how, and otherwise says so."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import course_lib as cl

HOURS = np.array([3.0, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487])


def loglik(mean, y):
    return -np.sum(np.log(mean) + y / mean)


def exponential(**options):
    options = {"data": HOURS, "simulate": lambda m, y, rng: rng.exponential(m, len(y))} | options
    return cl.mle(loglik, 1.0, bounds=(0, None), **options)


def test_a_fit_without_data_says_what_it_lacks():
    fit = cl.mle(lambda mean: loglik(mean, HOURS), 1.0, bounds=(0, None))
    for ask, remedy in [
        (lambda: fit.n_obs, "n_obs="),
        (lambda: fit.bic, "n_obs="),
        (fit.simulate, "simulate="),
        (fit.bootstrap, "data="),
        (lambda: exponential(simulate=None).bootstrap(scheme="parametric"), "simulate="),
    ]:
        with pytest.raises(ValueError, match=remedy):
            ask()
    assert not hasattr(fit, "bic")
    told = cl.mle(lambda mean: loglik(mean, HOURS), 1.0, bounds=(0, None), n_obs=12)
    assert told.bic == pytest.approx(np.log(12) + 24 * (np.log(HOURS.mean()) + 1))


def test_the_studentized_interval_of_an_exponential_mean_is_the_exact_one():
    boot = exponential().bootstrap(scheme="parametric", n_resamples=399, rng=1)
    gap = boot.interval(method="studentized") - 2 * HOURS.sum() / stats.chi2.ppf([0.975, 0.025], 24)
    assert np.all(np.abs(gap) < 4 * boot.interval_error(method="studentized"))
    assert boot.acceleration == pytest.approx(1 / (3 * np.sqrt(12)), abs=0.06)


def test_the_acceleration_for_cases_is_the_jackknifes():
    d = HOURS - HOURS.mean()
    boot = exponential().bootstrap(n_resamples=20, rng=1)
    assert_allclose(boot.acceleration, np.sum(d**3) / (6 * np.sum(d**2) ** 1.5), rtol=1e-5)


def test_rows_of_a_table_stay_together_and_separated_resamples_are_counted():
    flights = cl.datasets.load("space_shuttle")[["temperature", "failed"]]

    def logistic(b, rows):
        eta = b[0] + b[1] * rows["temperature"].to_numpy()
        return np.sum(rows["failed"].to_numpy() * eta - np.logaddexp(0, eta))

    fits = cl.mle(logistic, [0, 0], data=flights), cl.glm("failed ~ temperature", flights)
    with pytest.warns(cl.InferenceWarning, match="failed"):
        general, special = (fit.bootstrap(n_resamples=100, rng=1) for fit in fits)
    assert general.n_failed == special.n_failed > 0
    assert_allclose(general.replicates, special.replicates, rtol=1e-4)


def test_later_changes_to_the_data_do_not_reach_the_fit():
    hours = pd.Series(HOURS)
    fit = exponential(data=hours)
    hours *= 2
    assert fit.profile(0, fit.params) == pytest.approx(fit.loglik)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"data": None}, "pass data="),
        ({"n_obs": 12}, "leave out n_obs"),
        ({"data": (HOURS, HOURS)}, "DataFrame"),
        ({"data": [1.0, np.nan, 2.0]}, "missing values"),
        ({"simulate": lambda rng: HOURS}, r"simulate\(params, data, rng\)"),
        ({"gradient": lambda mean: 0.0}, r"gradient\(params, data\)"),
        ({"simulate": lambda mean, y, rng: mean}, "like the original"),
    ],
)
def test_bad_input_is_named(options, words):
    with pytest.raises((ValueError, TypeError), match=words):
        exponential(**options).simulate(rng=1)
