"""Follow the page "Setting up" as a new student would, and finish a lab in JupyterLab.

    python scripts/walk_as_student.py _build/html --route uv --lab newton --out _build/walk

The site is served, and the commands are read from its page and run as written, in an empty folder
outside the checkout. The route `hosted` starts from a JupyterLab that lacks the course. Only the
answers come from the checkout: they are typed into the cells. It needs Chromium, a package index
and a few minutes, and leaves screenshots and the finished notebook in --out.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import psutil
from playwright.sync_api import Page, sync_playwright

from course_lib.exercises import load
from course_lib.exercises._cells import ANSWER_MARKER, owned_cells
from course_tools.site.pdf import find_chromium
from course_tools.site.serve import open_server

ROOT = Path(__file__).resolve().parents[1]
WINDOWS = os.name == "nt"
ACTIVE = ".jp-Notebook .jp-Cell.jp-mod-active"


def read_commands(page: Page, site_url: str, route: str) -> list[str]:
    """Go from the front page to the set-up page, and read the commands of a route."""
    page.goto(site_url)
    page.get_by_role("link", name="two commands").click()
    page.wait_for_load_state()

    def lines(block: str) -> list[str]:
        return page.locator(f".for-{block} pre").inner_text().strip().splitlines()

    if route == "hosted":
        return lines("notebook")
    fetch, start = lines("windows" if WINDOWS else "unix")
    return [fetch, *(lines("uv") if route == "uv" else [start])]


def answers(source: Path) -> dict[str, str]:
    """What a student who gets everything right types over each cell that asks for something."""
    exercises, typed = load(source), {}
    blank, worked = (owned_cells(exercises, "", worked=kind) for kind in (False, True))
    for name in (question._name for question in exercises._questions):
        asked = [text for owner, (_, text) in blank if owner == name]
        given = {re.sub(r"^%%needs.*\n", "", text) for text in asked}
        code = [t for owner, (kind, t) in worked if (owner, kind) == (name, "code")]
        code = [text for text in code if text not in given]
        for text in asked:
            if text.startswith(ANSWER_MARKER.format(name=name)):
                typed[text] = f"{ANSWER_MARKER.format(name=name)}\n\nHere is what it means."
            elif text.startswith(f'check("{name}", ...)'):
                typed[text] = code[-1]
            elif text.startswith((f"{name} = ...", f"def {name}(", "# Your code")):
                typed[text] = "\n".join(part for part in code if not part.startswith("check("))
    return typed


def wait_for(what: str, found: Callable[[], Any], seconds: float = 900) -> Any:
    deadline = time.monotonic() + seconds
    while not (result := found()):
        if time.monotonic() > deadline:
            sys.exit(f"Gave up waiting for {what}.")
        time.sleep(0.5)
    return result


def terminal(folder: Path) -> dict[str, Any]:
    """Options for a process that knows nothing of the checkout or of our own Jupyter."""
    variables = {k: v for k, v in os.environ.items() if not re.match("PYTHON|VIRTUAL_ENV|UV$", k)}
    ours = [Path(sys.executable).parent] * (sys.prefix != sys.base_prefix)
    places = [place for place in variables["PATH"].split(os.pathsep) if Path(place) not in ours]
    settings = folder / ".jupyter"
    settings.mkdir(exist_ok=True)
    # We bring the browser, and may be root in a container. Nothing is asked of any other site.
    config = {
        "ServerApp": {"allow_root": True, "open_browser": False},
        "LabApp": {
            "open_browser": False,
            "news_url": None,
            "extension_manager": "readonly",
            "check_for_updates_class": "jupyterlab.NeverCheckForUpdate",
        },
    }
    (settings / "jupyter_server_config.json").write_text(json.dumps(config), encoding="utf-8")
    variables |= dict.fromkeys(["JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR"], str(settings))
    return {"cwd": folder, "env": variables | {"PATH": os.pathsep.join(places)}, "shell": True}


@contextmanager
def jupyterlab(commands: list[str], folder: Path, log: Path) -> Iterator[str]:
    """Run the commands, and give the address that the last one prints."""
    print(*(f"$ {command}" for command in commands), sep="\n", flush=True)
    start = time.monotonic()
    with log.open("wb") as output:
        options = terminal(folder) | {"stdout": output, "stderr": output}
        for command in commands[:-1]:
            subprocess.run(command, check=True, **options)
        shell = psutil.Popen(commands[-1], stdin=subprocess.DEVNULL, **options)

    def address() -> re.Match[bytes] | None:
        if shell.poll() is not None:
            sys.exit(f"The command ended. See {log}.")
        return re.search(rb"http://127\.0\.0\.1:\d+/lab\?token=\w+", log.read_bytes())

    try:
        url = wait_for("JupyterLab", address)[0].decode()
        print(f"JupyterLab is up after {time.monotonic() - start:.0f} s", flush=True)
        yield url
    finally:
        with suppress(psutil.Error):
            family = [shell, *shell.children(recursive=True)]
            for process in family:
                with suppress(psutil.Error):
                    process.kill()
            psutil.wait_procs(family, 10)


def open_notebook(page: Page, url: str, name: str) -> None:
    page.goto(url)
    page.locator(".jp-DirListing-item", has_text=re.compile(rf"^{re.escape(name)}")).dblclick()
    page.get_by_text(re.compile(r"Python 3.*\| Idle")).wait_for()


def menu(page: Page, heading: str, entry: str) -> None:
    page.get_by_role("menuitem", name=heading, exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(entry, exact=True).click()


def type_and_run(page: Page, text: str | None) -> None:
    """Run the selected cell, after typing ``text`` over it."""
    if text is not None:
        page.keyboard.press("Escape")
        page.keyboard.press("Enter")
        page.locator(f"{ACTIVE} .cm-focused").wait_for()
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.insert_text(text)
    page.keyboard.press("Shift+Enter")
    page.wait_for_timeout(400)


def saved_code(page: Page, path: Path) -> list[dict]:
    page.keyboard.press("ControlOrMeta+s")
    page.wait_for_timeout(2000)
    return [cell for cell in json.loads(path.read_bytes())["cells"] if cell["cell_type"] == "code"]


def select_title(page: Page) -> None:
    page.locator(".jp-Notebook .jp-WindowedPanel-outer").evaluate("panel => panel.scrollTop = 0")
    page.locator(".jp-Notebook h1").first.click()


def install_from_notebook(page: Page, path: Path, line: str, out: Path) -> None:
    """Run All stops at the first cell, with advice; the page's line and a restart mend that."""
    menu(page, "Run", "Run All Cells")
    page.locator(".jp-OutputArea-output", has_text="is not installed").wait_for(state="attached")
    page.wait_for_timeout(5000)
    first, *rest = saved_code(page, path)
    select_title(page)
    page.screenshot(path=out / "not-installed.png")
    assert len("".join(first["outputs"][0]["traceback"])) < 500
    assert not any(cell["outputs"] for cell in rest), "Run All went on"
    page.keyboard.press("b")
    page.wait_for_timeout(400)
    type_and_run(page, line)
    wait_for("pip", lambda: "Successfully installed" in str(saved_code(page, path)[0]["outputs"]))
    wait_for("pip to end", lambda: saved_code(page, path)[0]["execution_count"])
    menu(page, "Kernel", "Restart Kernel and Clear Outputs of All Cells…")
    page.locator(".jp-Dialog .jp-mod-accept").click()
    page.wait_for_timeout(5000)
    page.get_by_text(re.compile(r"Python 3.*\| Idle")).wait_for()
    saved_code(page, path)


def finish(page: Page, path: Path, typed: dict[str, str], out: Path) -> str:
    """Go through the notebook with Shift+Enter, and return what its last check says."""
    sources = ["".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"]]
    assert typed.keys() <= set(sources), "the site was built from another lab"
    select_title(page)
    page.screenshot(path=out / "opened.png")
    for position, source in enumerate(sources):
        type_and_run(page, typed.get(source))
        if position == len(sources) // 2:
            page.wait_for_timeout(10_000)
            page.screenshot(path=out / "halfway.png")

    def last_check() -> list[dict]:
        return next(c for c in saved_code(page, path) if c["source"] == ["check()"])["outputs"]

    report = "".join(wait_for("the last check", last_check, 300)[0]["data"]["text/plain"])
    outputs = [output for cell in saved_code(page, path) for output in cell["outputs"]]
    page.screenshot(path=out / "finished.png")
    shutil.copy(path, out)
    assert not [output for output in outputs if output["output_type"] == "error"]
    assert any("image/png" in output.get("data", {}) for output in outputs), "nothing was drawn"
    assert report.startswith("✓"), report
    return report


def walk(page: Page, site_url: str, route: str, lab: str, folder: Path, out: Path) -> str:
    commands, name = read_commands(page, site_url, route), f"{lab}_lab.ipynb"
    page.screenshot(path=out / "setting-up.png", full_page=True)
    path, line = folder / "course-work" / "notebooks" / name, commands[0]
    if route == "hosted":
        path = folder / name
        path.write_bytes(page.request.get(f"{site_url}notebooks/{name}").body())
        python = Path(".hub", "Scripts" if WINDOWS else "bin", "python")
        commands = ["uv venv --seed .hub", f"uv pip install --python {python} jupyterlab"]
        commands.append(f"{python} -m jupyterlab")
    with jupyterlab(commands, folder, out / "terminal.txt") as url:
        open_notebook(page, url, name)
        if route == "hosted":
            install_from_notebook(page, path, line, out)
        report = finish(page, path, answers(ROOT / "exercises" / "labs" / f"{lab}.py"), out)
    work = path.read_bytes()
    with jupyterlab(commands[-1:], folder, out / "terminal-next-day.txt"):
        assert path.read_bytes() == work, "starting again lost the work"
    return report


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("site", type=Path, help="the built site, such as _build/html")
    parser.add_argument("--route", choices=["pip", "uv", "hosted"], default="pip")
    parser.add_argument("--lab", default="newton", help="the chapter; default: newton")
    parser.add_argument("--out", type=Path, default=ROOT / "_build" / "walk")
    arguments = parser.parse_args()
    sys.stdout.reconfigure(errors="backslashreplace")
    out = arguments.out / arguments.route
    out.mkdir(parents=True, exist_ok=True)
    with (
        open_server(arguments.site, 0) as server,
        tempfile.TemporaryDirectory(prefix="étudiant 学生 ", ignore_cleanup_errors=True) as folder,
        sync_playwright() as playwright,
    ):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        browser = playwright.chromium.launch(executable_path=find_chromium())
        page = browser.new_page(viewport={"width": 1280, "height": 1000})
        page.set_default_timeout(120_000)
        url = f"http://127.0.0.1:{server.server_port}/"
        try:
            print(walk(page, url, arguments.route, arguments.lab, Path(folder), out))
        finally:
            page.screenshot(path=out / "last.png")
            server.shutdown()


if __name__ == "__main__":
    main()
