"""A seed gives the resamples that it gave in the first release."""

import json
import runpy

import pytest
from numpy.testing import assert_allclose


@pytest.mark.filterwarnings("ignore::course_lib.InferenceWarning")
def test_a_released_program_gives_the_released_numbers(root):
    folder = root / "tests" / "reference"
    released = json.loads((folder / "released.json").read_text(encoding="utf-8"))
    found = runpy.run_path(str(folder / "released.py"))["numbers"]()
    assert found.keys() == released.keys()
    for name, values in released.items():
        assert_allclose(found[name], values, rtol=1e-5, atol=1e-12, err_msg=name)
