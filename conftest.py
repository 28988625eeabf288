"""What the tests of the whole course share: the built site, a server for it and a browser."""

import os
import subprocess
import sys
import threading
import time
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parent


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
def site(tmp_path_factory):
    """The book, brought up to date once for all workers, with warnings as errors."""
    shared = tmp_path_factory.getbasetemp()
    shared = shared.parent if "PYTEST_XDIST_WORKER" in os.environ else shared
    report = shared / "build-report.txt"
    try:
        (shared / "building").mkdir()
    except FileExistsError:
        deadline = time.monotonic() + 1800
        while not report.exists() and time.monotonic() < deadline:
            time.sleep(0.2)
    else:
        command = [sys.executable, "-m", "course_tools", "build"]
        done = subprocess.run(command, cwd=ROOT, capture_output=True)
        draft = shared / "building" / "report.txt"
        draft.write_bytes(b"failed:\n" + done.stderr if done.returncode else b"")
        draft.replace(report)
    if faults := report.read_text(encoding="utf-8", errors="replace"):
        pytest.fail(f"The book's build {faults}", pytrace=False)
    return ROOT / "_build" / "html"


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
        if os.environ.get("CI"):
            pytest.fail(f"CI must run the browser tests. {error}")
        pytest.skip(str(error))


@pytest.fixture
def tab(chromium):
    """A browser tab. ``tab.faults`` lists its errors, and its attempts to reach another host."""
    from urllib.parse import urlsplit

    from playwright.sync_api import sync_playwright

    def is_outside(url):
        return urlsplit(url).hostname not in (None, "127.0.0.1")

    def refuse(route):
        faults.append(f"outside request: {route.request.url}")
        route.abort()

    faults = []
    # Playwright holds the thread's event loop while it is open, so it does not outlive a test.
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.set_default_timeout(120_000)
        page.route(is_outside, refuse)
        page.on("pageerror", lambda error: faults.append(f"script: {error}"))
        page.on("console", lambda m: m.type == "error" and faults.append(f"{m.text} {m.location}"))
        page.faults = faults
        yield page
        browser.close()
