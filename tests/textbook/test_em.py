"""EM and SQUAREM, against the library, closed forms and R."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import course_lib as cl
from course_lib import textbook

NOTICES, DAYS = cl.datasets.load("death_notices").to_numpy().T
GUESS = [0.5, 1.0, 4.0]


def joint(theta):
    means = theta[1:, None]
    poisson = means**NOTICES * np.exp(-means) / special.factorial(NOTICES)
    return np.array([[theta[0]], [1 - theta[0]]]) * poisson


def loglik(theta):
    return DAYS @ np.log(joint(theta).sum(axis=0))


def valid(theta):
    return theta.min() > 0 and theta[0] < 1


def update(theta):
    assert valid(theta)
    shares = DAYS * joint(theta) / joint(theta).sum(axis=0)
    return np.r_[shares[0].sum() / DAYS.sum(), shares @ NOTICES / shares.sum(axis=1)]


def linkage(theta):
    v = 125 * theta / (2 + theta)
    return (v + 34) / (v + 72)


def plain(update, start, **options):
    return textbook.em(update, start, **options)[-1]


def squared(update, start, **options):
    options |= {"loglik": lambda theta: 0, "valid": lambda theta: True}
    return textbook.squarem(update, start, **options)[0]


@pytest.fixture(scope="module")
def peak(root):
    r = json.loads((root / "tests/reference/em.json").read_text(encoding="utf-8"))
    return r["death_notices"]["params"]


def test_slow_em_stops_on_the_distance_left_and_takes_the_library_path(peak):
    path, library = textbook.em(update, GUESS), cl.em(update, GUESS)
    assert_allclose(path[-1], peak, rtol=1.1e-8)
    assert_allclose(path[:1000], library.path[:1000], rtol=1e-12)


@pytest.mark.parametrize("start", [GUESS, [0.05, 0.2, 3.0], [0.95, 2.0, 9.0], [0.3, 1.0, 2.5]])
def test_squarem_reaches_the_same_peak_in_far_fewer_updates(peak, start):
    theta, cycles = textbook.squarem(update, start, loglik=loglik, valid=valid)
    assert_allclose(theta, peak, rtol=1e-7)
    assert_allclose(theta, cl.em(update, start, loglik=loglik, accelerate=True).params, rtol=1e-7)
    assert 3 * cycles < 400  # plain EM needs about 4,000


def test_one_jump_solves_a_linear_iteration():
    theta, cycles = textbook.squarem(
        lambda t: 5 + 0.99 * (t - 5), 1.0, loglik=lambda t: -abs(t - 5), valid=lambda t: True
    )
    assert cycles == 2
    assert_allclose(theta, [5], rtol=1e-10)


@pytest.mark.parametrize("refusal", ["invalid", "downhill"])
def test_a_refused_jump_leaves_two_plain_steps(refusal):
    visited = []

    def halve(theta):
        visited.append(theta.item())
        return 1 + (theta - 1) / 2

    textbook.squarem(
        halve,
        9.0,
        loglik=lambda t: -np.inf if t == 1 else -t,
        valid=lambda t: refusal == "downhill",
    )
    assert visited[:4] == {"invalid": [9, 5, 3, 2], "downhill": [9, 5, 1, 3]}[refusal]


@pytest.mark.parametrize("run", [plain, squared])
class TestBoth:
    @pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
    def test_linkage_has_its_closed_form_in_any_units(self, run, unit):
        found = run(lambda theta: unit * linkage(theta / unit), 0.5 * unit)
        assert_allclose(found, [unit * (15 + np.sqrt(53809)) / 394], rtol=1e-8)

    def test_a_huge_first_step_does_not_pass_for_fast_convergence(self, run):
        assert_allclose(run(linkage, 1e15), run(linkage, 0.5), rtol=2e-8)

    def test_a_start_at_the_answer_is_kept(self, run):
        assert run(lambda theta: theta / 2 + 1, 2.0) == 2

    def test_an_update_may_work_in_place(self, run):
        def in_place(theta):
            theta[0] = linkage(theta[0])
            return theta

        start = np.array([0.5])
        assert run(in_place, start) == run(linkage, 0.5)
        assert start == 0.5

    @pytest.mark.parametrize("update", [lambda t: t + 1, lambda t: t * np.nan])
    def test_an_iteration_that_never_settles_raises(self, run, update):
        with pytest.raises(cl.ConvergenceError):
            run(update, 1.0, max_iterations=50)
