"""What all the tests share: their order, the rule on skipping, a server and a browser."""

import gc
import os
import sys
import threading
import time
import traceback
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parent
# Left out of `make quick`, and run before the others in this order: the longest tests come first.
SLOW = (
    "tests/install/",
    "tests/site/test_book.py",
    "tests/site/",
    "tests/stan/",
    "tests/notebooks/",
    "tests/studies/",
    "tests/exercises/test_sets.py",
    "tests/exercises/test_mutation.py",
    "tests/grading/marking/test_awkward.py",
    "tests/grading/classes/test_grade.py",
    "tests/grading/classes/test_rehearsal.py",
    "tests/grading/marking/test_follow_through.py",
    "tests/grading/marking/test_deserved.py",
    "tests/marking/",
    "tests/inference/test_awkward_likelihoods.py",
    "tests/inference/test_nist.py",
    "tests/models/test_every_fit.py",
    "tests/models/test_released.py",
    "tests/models/test_new_model.py",
    "tests/inference/test_mle_with_data.py",
    "tests/inference/test_chunks.py",
)

# Hundreds of kernels and subprocesses start, and each would compile all that it imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False
# Idle BLAS threads sleep instead of spinning on another worker's core. Their number is left alone,
# so the tests compute just what a user's program would.
os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")
# The libraries make many objects that stay alive, and the collector would keep looking at them.
gc.set_threshold(100_000)


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: takes long, or needs the book, a browser or an index")
    config.addinivalue_line("markers", "only_on(*platforms): cannot apply on another sys.platform")


def _rank(item):
    return next((i for i, start in enumerate(SLOW) if item.nodeid.startswith(start)), len(SLOW))


def _applies(item):
    return all(sys.platform in mark.args for mark in item.iter_markers("only_on"))


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if _rank(item) < len(SLOW) or {"site", "chromium", "wheel"} & {*item.fixturenames}:
            item.add_marker("slow")
        if not _applies(item):
            item.add_marker(pytest.mark.skip(reason=f"does not apply on {sys.platform}"))
    yield
    # The first worker builds the book. The others take their tests from the far end, so they have
    # work that does not wait for it.
    items.sort(key=lambda item: ("site" not in item.fixturenames, _rank(item)))


def _refuse_skip(report):
    """In CI nobody reads the list of skips, so a missing tool would pass for success."""
    if report.skipped and os.environ.get("CI") and not hasattr(report, "wasxfail"):
        report.outcome, report.longrepr = "failed", f"CI must run this. {report.longrepr[2]}"
    return report


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport(item):
    report = yield
    return _refuse_skip(report) if _applies(item) else report


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


@cache
def _lessons(names):
    from course_tools.site import pages

    return [name for name in names if pages.read(ROOT, name).is_lesson]


def pytest_generate_tests(metafunc):
    """A test that takes ``page_name`` runs on every page; ``chapter``, on those with code."""
    if {"page_name", "chapter"}.isdisjoint(metafunc.fixturenames):
        return
    from course_tools.site.book import page_names, stem

    names = page_names(ROOT)
    if "page_name" in metafunc.fixturenames:
        metafunc.parametrize("page_name", names, ids=stem)
    else:
        metafunc.parametrize("chapter", _lessons(tuple(names)), ids=stem)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """``once(name, make)`` is a folder that ``make`` has filled, in one worker for all of them."""
    shared = tmp_path_factory.getbasetemp()
    shared = shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared

    def once(name, make):
        folder, report = shared / f"once-{name}", shared / f"once-{name}.txt"
        try:
            folder.mkdir()
        except FileExistsError:
            deadline = time.monotonic() + 1800
            while not report.exists() and time.monotonic() < deadline:
                time.sleep(0.2)
        else:
            faults = ""
            try:
                make(folder)
            except Exception:
                faults = traceback.format_exc()
            report.with_suffix(".draft").write_text(faults, encoding="utf-8")
            report.with_suffix(".draft").replace(report)
        if faults := report.read_text(encoding="utf-8"):
            pytest.fail(f"The {name} could not be made:\n{faults}", pytrace=False)
        return folder

    return once


@pytest.fixture(scope="session")
def site_url(site):
    from course_tools.site.serve import open_server

    with open_server(site, 0) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/"
        server.shutdown()


@pytest.fixture(scope="session")
def chromium():
    from course_tools.site import SiteError
    from course_tools.site.pdf import find_chromium

    try:
        return find_chromium()
    except SiteError as error:
        pytest.skip(str(error))
