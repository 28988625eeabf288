import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import course_lib as cl
from course_lib._models.max_exponential.batch import solve
from course_lib._models.max_exponential.model import (
    MaxExponential,
    hidden_mean,
    hidden_variance,
)


def simulate(seed, n=200, rates=(1.0, 2.0)):
    x, y = np.random.default_rng(seed).exponential(size=(2, n)) / np.array(rates)[:, None]
    return np.maximum(x, y), x >= y


def loglik(rates, z, u):
    first, second = (stats.expon(scale=1 / rate) for rate in rates)
    return np.sum(
        np.where(u, first.logpdf(z) + second.logcdf(z), second.logpdf(z) + first.logcdf(z))
    )


def root(seen, limits):
    """The zero of one rate's observed-data score."""

    def score(rate):
        return seen.size / rate - seen.sum() - np.sum(limits * (1 + 1 / np.expm1(-rate * limits)))

    low = 0.5 / seen.mean()
    high = 4 * low * (1 + limits.size / seen.size)
    return optimize.brentq(score, low, high, xtol=1e-300, rtol=1e-13)


Z, U = simulate(1)


def test_e_step_is_accurate_from_tiny_to_huge():
    t = np.r_[np.logspace(-12, 4, 161), 0.1999999, 0.2, 0.2000001]
    with mpmath.workdps(60):
        exact = [mpmath.mpf(value) for value in t]
        mean = [float(1 - s / mpmath.expm1(s)) for s in exact]
        variance = [float(1 - s**2 * mpmath.exp(s) / mpmath.expm1(s) ** 2) for s in exact]
    np.testing.assert_allclose(hidden_mean(1.0, t), mean, rtol=1e-14)
    np.testing.assert_allclose(hidden_variance(1.0, t), variance, rtol=1e-12)


@given(st.integers(0, 10**6), st.floats(0.1, 10), st.integers(-9, 9), st.booleans())
def test_em_finds_the_root_of_the_score_in_any_units(seed, ratio, power, accelerate):
    z, u = simulate(seed, rates=(10.0**power, ratio * 10.0**power))
    fit = cl.max_exponential(z, u, accelerate=accelerate)
    np.testing.assert_allclose(fit.params, [root(z[u], z[~u]), root(z[~u], z[u])], rtol=1e-9)
    assert fit.loglik == pytest.approx(loglik(fit.params, z, u), rel=1e-11)
    assert fit.rate == pytest.approx(fit.missing_fraction.max(), abs=1e-5)


def test_em_and_direct_maximisation_agree_and_so_do_the_three_covariances():
    fit, model = cl.max_exponential(Z, U), MaxExponential(Z, U)
    bounds = [(0, None)] * 2
    direct = cl.mle(lambda rates: loglik(rates, Z, U), [1.0, 1.0], bounds=bounds)
    sem = cl.supplemented_em(model.update, fit.params, model.complete_information, bounds=bounds)
    np.testing.assert_allclose(fit.params, direct.params, rtol=1e-8)
    for other in (direct, sem):
        np.testing.assert_allclose(fit.cov, other.cov, rtol=1e-6, atol=1e-9)
    assert isinstance(fit, cl.Estimate)
    assert "lambda1" in str(fit)


def test_profile_limits_are_where_the_deviance_reaches_chi_squared():
    fit = cl.max_exponential(Z, U)
    for limit in fit.interval(method="profile")[1]:  # the likelihood factorises
        drop = fit.loglik - loglik([fit.params[0], limit], Z, U)
        assert 2 * drop == pytest.approx(stats.chi2.ppf(0.95, 1), rel=1e-5)


def test_times_over_sixteen_decades_and_a_rate_that_is_seen_once():
    z = np.logspace(-12, 4, 60)
    lonely = np.random.default_rng(2).exponential(size=20_000)
    for times, u in ((z, np.arange(60) % 2 == 0), (lonely, lonely != np.sort(lonely)[3])):
        expected = [root(times[u], times[~u]), root(times[~u], times[u])]
        np.testing.assert_allclose(cl.max_exponential(times, u).params, expected, rtol=1e-7)


@pytest.mark.parametrize(
    ("z", "u", "words"),
    [
        ([1, 2], [1, 1], "lambda1 has no finite estimate"),
        ([1, 2], [0, 0], "lambda0 has no finite estimate"),
        ([1, -2], [0, 1], r"z\[1\] is -2"),
        ([0, 2], [0, 1], "positive"),
        ([1, np.nan], [0, 1], "nan"),
        ([1, 2], [0, 2], "u must be"),
        ([1, 2, 3], [0, 1], "pair up"),
    ],
)
def test_bad_data(z, u, words):
    with pytest.raises(ValueError, match=words):
        cl.max_exponential(z, u)


def test_batched_refits_equal_single_fits():
    counts = np.random.default_rng(3).multinomial(200, np.full(200, 1 / 200), size=5)
    fits = [cl.max_exponential(np.repeat(Z, row), np.repeat(U, row)) for row in counts]
    for start in (1e-6, 1.0, 1e6):
        rate, se = solve(start, Z[U], 1.0 * counts[:, U], Z[~U], 1.0 * counts[:, ~U])
        np.testing.assert_allclose(rate, [fit.params[0] for fit in fits], rtol=1e-9)
        np.testing.assert_allclose(se, [fit.se[0] for fit in fits], rtol=1e-6)


@pytest.mark.parametrize("scheme", ["cases", "parametric"])
def test_bootstrap_has_the_law_of_a_loop_over_resamples(scheme):
    fit, rng = cl.max_exponential(pd.Series(Z), list(U)), np.random.default_rng(4)
    loop = []
    for _ in range(1500):
        rows = rng.integers(200, size=200)
        z, u = (Z[rows], U[rows]) if scheme == "cases" else simulate(rng, rates=fit.params)
        loop.append([root(z[u], z[~u]), root(z[~u], z[u])])
    boot = pickle.loads(pickle.dumps(fit.bootstrap(scheme=scheme, rng=5)))
    assert stats.ks_2samp(boot.replicates, loop).pvalue.min() > 1e-3
    for method in ("bca", "studentized"):
        gap = boot.interval(method=method) - fit.interval(method="profile")
        assert (np.abs(gap) < 0.5 * fit.se[:, None]).all()


def test_acceleration_is_a_sixth_of_the_skewness_of_the_score():
    fit = cl.max_exponential(Z, U)
    z, u = simulate(6, n=400_000, rates=fit.params)
    rate = fit.params[0]
    score = np.where(u, 1 / rate - z, z / np.expm1(rate * z))
    boot = fit.bootstrap(scheme="parametric", n_resamples=999, rng=1)
    assert boot.acceleration[0] == pytest.approx(stats.skew(score) / 6 / np.sqrt(200), rel=0.03)


def test_one_sided_resamples_are_counted():
    fit = cl.max_exponential(np.arange(1, 11), np.arange(10) != 3)
    with pytest.warns(cl.InferenceWarning, match="all 0 or all 1"):
        boot = fit.bootstrap(n_resamples=4000, rng=7)
    assert stats.binomtest(boot.n_failed, 4000, 0.9**10 + 0.1**10).pvalue > 1e-3
