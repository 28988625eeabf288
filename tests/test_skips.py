"""With CI set, a skip is a failure, unless the test is for another platform."""

import os
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import pytest

TESTS = """
import sys, pytest

@pytest.fixture
def tool():
    pytest.skip("no tool")

def test_fixture(tool): ...

def test_body():
    pytest.importorskip("not_installed")

@pytest.mark.skipif(True, reason="not today")
def test_mark(): ...

@pytest.mark.only_on(sys.platform)
def test_here(tool): ...

@pytest.mark.only_on("plan9")
def test_elsewhere():
    assert False
"""
MODULE = 'import pytest\npytest.importorskip("not_installed")'
ALL = {"test_fixture", "test_body", "test_mark", "test_here", "test_elsewhere", "test_module"}


@pytest.mark.parametrize(("ci", "status", "skips"), [("", 0, ALL), ("true", 1, {"test_elsewhere"})])
def test_what_may_be_skipped(root, tmp_path, ci, status, skips):
    shutil.copy(root / "conftest.py", tmp_path)
    (tmp_path / "test_some.py").write_text(TESTS, encoding="utf-8")
    (tmp_path / "test_module.py").write_text(MODULE, encoding="utf-8")
    done = subprocess.run(
        [sys.executable, "-m", "pytest", "--continue-on-collection-errors", "--junitxml=run.xml"],
        cwd=tmp_path,
        env=os.environ | {"CI": ci, "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1", "PYTEST_ADDOPTS": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode == status, done.stdout + done.stderr
    cases = ElementTree.parse(tmp_path / "run.xml").iter("testcase")
    outcomes = {case.get("name"): case[0].tag for case in cases}
    assert set(outcomes) == ALL
    assert {name for name, outcome in outcomes.items() if outcome == "skipped"} == skips
