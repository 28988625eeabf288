"""`compare` for fits of any kind."""

import pickle

import numpy as np
import pytest
from scipy import special, stats

import course_lib as cl

RNG = np.random.default_rng(5)
Y = RNG.gamma(3, size=60)
TWO_GROUPS = np.r_[RNG.normal(0, 1, 80), RNG.normal(7, 2, 60)]
COUNTS = RNG.poisson(np.repeat([2, 12], 50))


def exponential(y=Y, shift=0.0, **options):
    return cl.mle(lambda m: shift - np.sum(np.log(m) + y / m), 1.0, bounds=(0, None), **options)


def gamma(**options):
    def loglik(p):
        return np.sum(
            special.xlogy(p[0] - 1, Y) - Y / p[1] - special.gammaln(p[0]) - p[0] * np.log(p[1])
        )

    return cl.mle(loglik, [1, 1], bounds=[(0, None)] * 2, **options)


@pytest.mark.parametrize(
    ("larger", "law"), [(gamma, stats.gamma), (lambda: cl.weibull(Y, True), stats.weibull_min)]
)
def test_the_statistic_is_twice_the_gain_that_scipy_finds(larger, law):
    test = cl.compare(exponential(), larger())
    gain = law.logpdf(Y, *law.fit(Y, floc=0)).sum() - stats.expon.logpdf(Y, 0, Y.mean()).sum()
    assert (test.statistic, test.df) == (pytest.approx(2 * gain, rel=1e-6), 1)
    assert test.pvalue == pytest.approx(stats.chi2.sf(2 * gain, 1), rel=1e-4)


def test_a_glm_counts_its_dispersion_against_a_fit_from_mle():
    x = np.arange(60.0)
    null = cl.mle(lambda p: stats.norm.logpdf(Y, *p).sum(), [1, 1], bounds=[None, (0, None)])
    test = cl.compare(null, cl.glm("y ~ x", {"x": x, "y": Y}, family="gaussian"))
    assert test.df == 1
    assert test.statistic == pytest.approx(-60 * np.log(1 - np.corrcoef(x, Y)[0, 1] ** 2))


def test_equal_spreads_are_a_regular_hypothesis():
    equal, free = (cl.normal_mixture(TWO_GROUPS, 2, equal_sds=e, rng=1) for e in (True, False))
    test = cl.compare(equal, free)
    assert (test.df, test.doubtful) == (1, False)


def test_the_number_of_components_or_failure_modes_is_not():
    units = cl.datasets.load("defective_sample")
    pairs = [
        [cl.poisson_mixture(COUNTS, k, rng=1) for k in (1, 2)],
        [f(units.time, units.failed, count=units["count"]) for f in (cl.weibull, cl.glfp)],
    ]
    for smaller, larger in pairs:
        with pytest.warns(cl.InferenceWarning, match="need not be chi-squared"):
            assert cl.compare(smaller, larger).doubtful


def test_a_fit_on_a_bound_is_flagged():
    with pytest.warns(cl.InferenceWarning, match="on the bound"):
        larger = cl.mle(lambda p: -((p[0] + 1) ** 2) - p[1] ** 2, [1, 1], bounds=[(0, None), None])
    with pytest.warns(cl.InferenceWarning, match="on a bound"):
        cl.compare(cl.mle(lambda p: -1 - p**2, 1.0), larger)


def test_models_of_different_kinds_are_flagged():
    line = cl.glm("y ~ x", {"y": TWO_GROUPS + 10, "x": np.arange(140.0)}, family="gaussian")
    with pytest.warns(cl.InferenceWarning, match="different kinds"):
        cl.compare(cl.weibull(TWO_GROUPS + 10, True), line)


def test_glms_with_a_users_link_can_be_compared_after_pickling():
    link = cl.Link(name="own", function=np.log, inverse=np.exp, slope=lambda eta: np.exp(eta))
    data = {"y": COUNTS, "x": np.arange(100.0)}
    fits = [cl.glm(f, data, family="poisson", link=link) for f in ("y ~ 1", "y ~ x")]
    stored = [pickle.loads(pickle.dumps(fit)) for fit in fits]
    assert cl.compare(*stored).statistic == cl.compare(*fits).statistic


@pytest.mark.parametrize(
    ("pair", "words"),
    [
        (lambda: (gamma(), exponential()), "smaller model first"),
        (lambda: (exponential(), exponential()), "compare them by AIC"),
        (lambda: (exponential(shift=100), gamma()), "same constants"),
        (lambda: (exponential(Y[1:], n_obs=59), gamma(n_obs=60)), "59 observations"),
        (lambda: [cl.poisson_mixture(COUNTS + k, k, rng=1) for k in (1, 2)], "same data"),
        (lambda: (cl.irls(np.ones(60), Y, family="quasipoisson"), gamma()), "quasi"),
    ],
)
def test_refusals(pair, words):
    with pytest.raises(ValueError, match=words):
        cl.compare(*pair())


def test_what_only_likelihood_fits_or_only_glms_can_do():
    with pytest.raises(TypeError, match="LaplaceFit"):
        cl.compare(cl.laplace(lambda x: -(x**2), 1.0), gamma())
    with pytest.raises(ValueError, match="two GLMs"):
        cl.compare(exponential(), gamma(), method="score")
