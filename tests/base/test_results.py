"""How results print and are stored, and how the library reads in ``help``."""

import inspect
import pickle
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import course_lib as cl

SIZES = st.floats(-1e200, 1e200, allow_subnormal=False) | st.floats(
    -1e4, 1e4, allow_subnormal=False
)


@given(st.lists(SIZES, min_size=2, max_size=6))
def test_a_column_lines_up_on_the_point_and_keeps_six_digits(values):
    summary = cl.Summary("Title", pd.DataFrame({"v": values}))
    lines = repr(summary).splitlines()[2:]
    assert len({line.find(".") for line in lines}) == 1
    assert_allclose([float(line.split()[1]) for line in lines], values, rtol=5.1e-6)
    cells = re.findall(r"<td>(.+?)</td>", summary._repr_html_())
    assert cells == [line.split()[1] for line in lines]


def test_a_table_may_hold_anything():
    table = pd.DataFrame({"a": [15.0429, -0.25, np.nan, np.inf], "n": 3, "text": "x.y"})
    assert repr(cl.Summary("Title", table)).splitlines()[2:] == [
        "0  15.0429  3   x.y",
        "1  -0.2500  3   x.y",
        "2      nan  3   x.y",
        "3      inf  3   x.y",
    ]


def test_a_summary_may_have_no_table():
    summary = cl.Summary("Title", pd.DataFrame(), {"p": 0.5})
    assert repr(summary) == "Title\np: 0.5"
    assert "<p>p: 0.5</p>" in summary._repr_html_()


@pytest.mark.parametrize("jacobian", [False, True])
def test_a_laplace_fit_can_be_stored_with_its_lambdas(jacobian):
    fit = cl.laplace(
        lambda p: 29 * np.log(p) + 69 * np.log1p(-p), 0.5, bounds=(0, 1), jacobian=jacobian
    )
    for original in (fit, fit[0], fit.transform(lambda p: p / (1 - p))):
        stored = pickle.loads(pickle.dumps(original))
        assert_array_equal(stored.draws(5, rng=1), original.draws(5, rng=1))
        assert stored.check(1000, rng=1).distance == original.check(1000, rng=1).distance


def test_a_warning_points_at_the_users_line():
    with pytest.warns(cl.InferenceWarning, match="separation") as caught:
        cl.irls([[1, 0], [1, 1]], [0, 1])
    assert [warning.filename for warning in caught] == [__file__]


def public_functions(thing):
    if inspect.isfunction(thing):
        yield thing
    elif inspect.ismodule(thing):
        for name in thing.__all__:
            yield from public_functions(getattr(thing, name))
    elif inspect.isclass(thing):
        yield from (f for n, f in inspect.getmembers(thing, inspect.isfunction) if n[0] != "_")


def test_a_signature_fits_a_few_lines():
    lengths = {
        f"{f.__module__}.{f.__qualname__}": len(str(inspect.signature(f)))
        for f in public_functions(cl)
    }
    assert f"{cl.glm.__module__}.glm" in lengths
    assert {name: length for name, length in lengths.items() if length > 5 * 80} == {}
