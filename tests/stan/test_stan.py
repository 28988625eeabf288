"""Real Stan models. The first run compiles each, in about a minute; PyStan then caches them."""

import asyncio
import contextlib
import re
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import course_lib as cl

# PyStan's own dependencies warn about each other.
pytestmark = pytest.mark.filterwarnings("ignore:::(httpstan|marshmallow|importlib|aiohttp).*")
conventions = pytest.mark.parametrize("jacobian", [False, True])
COUNTS = np.array([40, 25, 60, 15])
EVENTS = np.array([[30, 41, 52], [63, 74, 85]])


@pytest.fixture(scope="module")
def build(once):
    pytest.importorskip("httpstan", reason="PyStan is not installed: it is the extra 'stan'")
    import stan

    def compile_model(name, **data):
        program = Path(__file__).with_name(f"{name}.stan").read_text(encoding="utf-8")

        def make(folder):
            with contextlib.chdir(folder):  # the compiler leaves files
                return stan.build(program, data=data, random_seed=1)

        return make(once(f"{name}-model", make))

    return compile_model


@pytest.fixture(scope="module")
def regression(build):
    rng = np.random.default_rng(0)
    x = rng.normal(size=600)
    y = rng.normal(0.3 + x)
    return build("regression", n=600, x=x, y=y), np.column_stack([np.ones(600), x]), y


def simplex(build, counts=COUNTS, prior=2.0):
    return build("simplex", k=4, counts=counts, prior=np.full(4, prior), rows=2, events=EVENTS)


@conventions
def test_the_regression_agrees_with_its_algebra(regression, jacobian):
    model, X, y = regression
    fit = cl.stan.laplace(model, jacobian=jacobian)
    assert fit.names == ("alpha", "beta", "total")

    # With beta eliminated, the equation for the mode is a quadratic in alpha.
    power = 1 + jacobian
    A, c = X.T @ X + np.diag([0, 1]), X.T @ y + [-0.5, 1]
    linear = c[0] - A[0, 1] * c[1] / A[1, 1]
    alpha = np.roots([A[0, 1] ** 2 / A[1, 1] - A[0, 0], linear, power]).max()
    beta = (c[1] - A[0, 1] * alpha) / A[1, 1]
    J = np.array([[1, 0], [0, 1], [1, 1]])
    cov = J @ np.linalg.inv(A + np.diag([power / alpha**2, 0])) @ J.T
    assert_allclose(fit.params, J @ [alpha, beta], rtol=1e-8)
    assert_allclose(fit.cov, cov, rtol=1e-6)
    ends = stats.norm.interval(1 - 0.05 / 3, fit.params, np.sqrt(np.diag(cov)))
    assert_allclose(fit.interval(bonferroni=True), np.transpose(ends), rtol=1e-6)
    assert np.isnan(fit.log_evidence)
    check = fit.check(1000, rng=0)
    assert np.isnan(check.log_evidence)
    assert not check.doubtful


def test_the_regression_agrees_with_stans_sampler(regression):
    model = regression[0]
    fit, sample = cl.stan.laplace(model), model.sample(num_chains=1, num_samples=4000)
    draws = np.column_stack([sample[name].ravel() for name in fit.names])
    # Four Monte Carlo errors, if at least a quarter of the draws are effective.
    assert np.all(np.abs(draws.mean(axis=0) - fit.params) < 4 * fit.se / np.sqrt(1000))
    assert_allclose(draws.std(axis=0), fit.se, rtol=4 / np.sqrt(2000))


def test_the_mode_is_stationary_by_pystans_own_gradient(regression):
    model = regression[0]
    with_it, without = (cl.stan.laplace(model, jacobian=j).unconstrained for j in (True, False))
    assert_allclose(model.grad_log_prob(with_it.params.tolist()), [0, 0], atol=1e-6)
    assert_allclose(model.grad_log_prob(without.params.tolist()), [1, 0], atol=1e-6)


def test_it_runs_inside_an_event_loop_as_in_a_notebook(regression):
    async def cell():
        return cl.stan.laplace(regression[0], start={"alpha": 5, "beta": -2})

    fit = asyncio.run(cell())
    assert_allclose(fit.path[0], [5, -2, 3])
    assert_allclose(fit.params, cl.stan.laplace(regression[0]).params, rtol=1e-8)


@conventions
def test_a_simplex_a_matrix_and_a_transformed_parameter(build, jacobian):
    fit = cl.stan.laplace(simplex(build), jacobian=jacobian)
    assert fit.names[3:6] == ("share[4]", "rate[1,1]", "rate[2,1]")
    assert fit.names[-1] == "log_ratio"
    m, events = COUNTS + 1 + jacobian, EVENTS.ravel(order="F") + 1 + jacobian
    p = m / m.sum()
    assert_allclose(fit.params, [*p, *events / 1.1, np.log(p[0] / p[1])], rtol=1e-8)
    assert_allclose(fit.cov[:4, :4], (np.diag(p) - np.outer(p, p)) / m.sum(), rtol=1e-6)
    assert_allclose(fit.se[4:], [*np.sqrt(events) / 1.1, np.sqrt(1 / m[0] + 1 / m[1])], rtol=1e-6)
    assert_allclose(fit.draws(50, rng=0)[:, :4].sum(axis=1), 1)
    assert_allclose(
        fit["rate[2,1]"].interval(method="log"), fit.interval(method="unconstrained")[5]
    )

    exact = stats.dirichlet_multinomial.logpmf(COUNTS, [2] * 4, COUNTS.sum())
    exact += stats.nbinom.logpmf(EVENTS, 2, 0.1 / 1.1).sum()
    assert abs(fit.log_evidence - exact) < 0.05


def test_importance_sampling_recovers_the_exact_posterior(build):
    check = cl.stan.laplace(simplex(build), jacobian=True).check(rng=0)
    a = COUNTS + 2
    means = [*a / a.sum(), *(EVENTS.ravel(order="F") + 2) / 1.1, special.psi(a[:2]) @ [1, -1]]
    assert np.all(np.abs(check.mean - means) < 4 * check.sd / np.sqrt(check.effective_draws))


@pytest.mark.parametrize("empty", range(4))
def test_an_empty_category_is_a_mode_on_the_boundary(build, empty):
    counts = np.where(np.arange(4) == empty, 0, COUNTS)
    with pytest.warns(cl.InferenceWarning, match=rf"boundary of .*share\[{empty + 1}\]"):
        fit = cl.stan.laplace(simplex(build, counts=counts, prior=1.0))
    assert_allclose(fit.params[:4], counts / counts.sum(), atol=1e-7)
    assert np.isnan(fit.se[empty])
    assert_allclose(fit.se[4], np.sqrt(31) / 1.1, rtol=1e-6)


def test_shares_without_data_or_prior_are_flat(build):
    with pytest.warns(cl.InferenceWarning, match=r"flat.*share\[1\]"):
        fit = cl.stan.laplace(simplex(build, counts=[0, 0, 0, 0], prior=1.0))
    assert np.isnan(fit.se[:4]).all()
    assert np.isfinite(fit.se[4:10]).all()


@pytest.mark.parametrize(
    ("start", "error", "message"),
    [
        ({"alpha": -1, "beta": 0}, ValueError, "alpha|Lower bound"),
        ({"alpha": 0, "beta": 0}, ValueError, "start"),
        ({"alpha": 1}, ValueError, "beta"),
        ([1, 0], TypeError, "start must map"),
    ],
)
def test_a_bad_start(regression, start, error, message):
    with pytest.raises(error, match=message):
        cl.stan.laplace(regression[0], start=start)


def test_the_listing_in_the_chapter_runs(build, monkeypatch):
    """Its program is the test's in another layout, so the compiled model can be reused."""
    import stan

    chapter = Path(__file__).parents[2] / "book" / "curvature" / "laplace.md"
    (listing,) = re.findall(r"```python\n(.*?)```", chapter.read_text(encoding="utf-8"), re.DOTALL)
    ours = Path(__file__).with_name("regression.stan").read_text(encoding="utf-8")

    def reuse(program, data):
        monkeypatch.undo()
        assert program.split() == re.sub("//.*", "", ours).split()
        return build("regression", **data)

    monkeypatch.setattr(stan, "build", reuse)
    scope = {"np": np, "cl": cl}
    exec(listing, scope)
    fit = scope["regression"]
    assert np.all(np.abs(fit.params - [4, 1, 5]) < 4 * fit.se)


def test_a_program_is_not_a_compiled_model():
    with pytest.raises(TypeError, match=r"stan\.build"):
        cl.stan.laplace("parameters { real x; }")
