"""The bootstrap, the jackknife and BCa, against the library, closed forms, SciPy and R."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import course_lib as cl
from course_lib import textbook

HOURS = cl.datasets.load("aircondit")["hours"].to_numpy(float)
CITIES = cl.datasets.load("city").to_numpy(float)


def growth(rows):
    return rows[:, 1].sum() / rows[:, 0].sum()


@pytest.fixture(scope="module")
def r(root):
    return json.loads((root / "tests/reference/boot_ci.json").read_text(encoding="utf-8"))


def test_the_bootstrap_of_a_mean_and_a_variance_has_the_exact_moments():
    n, B = len(HOURS), 9999
    replicates, se, bias = textbook.bootstrap(HOURS, lambda y: [y.mean(), y.var()], rng=1)
    assert replicates.shape == (B, 2)
    assert np.all(abs(bias - [0, -HOURS.var() / n]) < 4.5 * se / np.sqrt(B))
    kurtosis = 3 + stats.kurtosis(HOURS) / n
    error = np.sqrt((kurtosis - 1) / (4 * B))
    assert se[0] == pytest.approx(HOURS.std() / np.sqrt(n), rel=4.5 * error)


def test_the_bootstrap_keeps_rows_together_as_the_library_and_r_do(r):
    replicates, se, bias = textbook.bootstrap(CITIES, growth, rng=1)
    boot = cl.bootstrap(CITIES, growth, rng=2)
    for other_se, other_bias in [(boot.se, boot.bias), (r["ratio"]["se"], r["ratio"]["bias"])]:
        assert abs(se - other_se) < 4.5 * np.sqrt(2) * boot.se_error
        assert abs(bias - other_bias) < 4.5 * np.sqrt(2) * boot.bias_error
    assert se == pytest.approx(np.sqrt(np.cov(replicates)), rel=1e-12)


def test_a_seed_or_a_generator_fixes_the_resamples():
    seeded, given, other = (
        textbook.bootstrap(HOURS, np.mean, n_resamples=20, rng=rng)[0]
        for rng in (3, np.random.default_rng(3), 4)
    )
    assert_array_equal(seeded, given)
    assert len(seeded) == 20
    assert not np.array_equal(seeded, other)


def test_the_jackknife_is_exact_for_a_mean_and_unbiases_a_variance():
    _, se, bias = textbook.jackknife(HOURS, lambda y: np.array([y.mean(), y.var()]))
    assert se[0] == pytest.approx(stats.sem(HOURS), rel=1e-12)
    assert HOURS.var() - bias[1] == pytest.approx(HOURS.var(ddof=1), rel=1e-12)


def test_the_jackknife_agrees_with_the_library():
    without, se, bias = textbook.jackknife(CITIES, growth)
    jack = cl.jackknife(CITIES, growth)
    assert_allclose([se, bias], [jack.se, jack.bias], rtol=1e-10)
    assert without[0] == growth(CITIES[1:])


@pytest.mark.parametrize("level", [0.8, 0.95])
@pytest.mark.parametrize(("data", "statistic"), [(HOURS, np.mean), (CITIES, growth)])
def test_bca_is_the_library_interval_on_the_same_replicates(data, statistic, level):
    boot = cl.bootstrap(data, statistic, rng=1)
    ends = textbook.bca(data, statistic, boot.replicates, level=level)
    assert_allclose(ends, boot.interval(method="bca", level=level), rtol=1e-9)


def test_bca_is_that_of_r_on_its_replicates(r):
    replicates = np.array(r["few_replicates"])
    replicates[replicates == growth(CITIES)] += 1e-9  # R counts a tie as above the estimate
    assert textbook.acceleration(CITIES, growth) == pytest.approx(r["few"]["acceleration"])
    # R interpolates on the normal scale, so it shares with us only the two neighbouring ranks.
    ranks = np.searchsorted(np.sort(replicates), textbook.bca(CITIES, growth, replicates))
    assert_array_equal(ranks, np.searchsorted(np.sort(replicates), r["few"]["bca"]))


def test_bca_levels_give_nearly_the_exact_interval_for_an_exponential_mean():
    n = 20
    V = stats.gamma(n, scale=1 / n)
    levels = textbook.bca_levels(special.ndtri(V.cdf(1)), 1 / (3 * np.sqrt(n)))
    low, high = V.ppf(levels)
    assert V.cdf(1 / low) - V.cdf(1 / high) == pytest.approx(0.950008, abs=1e-6)


def test_a_tie_counts_a_half_even_after_rounding():
    z0 = textbook.bias_correction(0.3, np.array([0.1, 0.1 + 0.2, 0.5, 0.6]))
    assert z0 == pytest.approx(special.ndtri(1.5 / 4))


@pytest.mark.parametrize(
    ("z0", "a", "level"), [(np.inf, -0.1, 0.95), (0, 0.6, 0.95), (0, np.nan, 0.95), (0, 0, 95)]
)
def test_levels_that_do_not_exist_are_refused(z0, a, level):
    with pytest.raises(ValueError, match="No BCa interval"):
        textbook.bca_levels(z0, a, level=level)


def test_too_few_replicates_are_refused():
    replicates = textbook.bootstrap(HOURS, np.mean, n_resamples=30, rng=1)[0]
    with pytest.raises(ValueError, match="draw more"):
        textbook.bca(HOURS, np.mean, replicates)
