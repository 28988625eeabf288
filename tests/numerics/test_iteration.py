"""The one Newton loop, on a batch whose members need different care."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from course_lib._numerics.iteration import Point, ascend


def climb(tops, **limits):
    """Maximise -sqrt(1 + (x - top)²) from 0. Beyond a distance of 1, plain Newton diverges."""

    def visit(x, members, _=None):
        gap = x[:, 0] - tops[members]
        value = -np.sqrt(1 + gap**2)
        change = -gap * value**2
        small = np.full(len(gap), 1e-20)
        return Point(x, value, change[:, None], gap / value * change, small, value - 1e-15)

    return ascend(visit(np.zeros((len(tops), 1)), np.arange(len(tops))), visit, **limits)


@given(st.lists(st.floats(-1e3, 1e3), min_size=1, max_size=6).map(np.array))
def test_each_member_arrives_as_it_would_alone(tops):
    end, path = climb(tops, max_trials=2000)
    assert_allclose(end.x[:, 0], tops, atol=1e-9)
    assert_array_equal(end.x[:, 0], [climb(top[None], max_trials=2000)[0].x[0, 0] for top in tops])
    assert np.all(np.diff(np.abs(np.array(path)[..., 0] - tops), axis=0) <= 1e-7)


def test_a_member_that_fails_does_not_hold_up_the_others():
    end, _ = climb(np.array([0.5, np.nan, 900.0]), max_trials=6)
    assert end.converged.tolist() == [True, False, False]
    assert len(climb(np.array([900.0]), max_steps=2)[1]) == 3
