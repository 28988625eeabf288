"""Install the course as a user would, in a clean environment outside the checkout.

These tests fetch the dependencies with pip, at the versions in requirements.txt.
"""

import csv
import os
import re
import shutil
import subprocess
import sys
import tarfile
import venv
import zipfile
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest

from course_lib import exercises
from course_tools.site.book import page_names

CLEAN = {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}


def run(*command, cwd, status=0):
    done = subprocess.run(command, cwd=cwd, env=CLEAN, capture_output=True, text=True)
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout + done.stderr


@pytest.fixture(scope="module")
def source(root, tmp_path_factory):
    """The working tree as a repository of its own, with an assignment that must not be shipped."""
    copy = tmp_path_factory.mktemp("source")
    for name in ("course_lib", "course_tools", "book", "exercises", "docs"):
        shutil.copytree(root / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
    for file in root.iterdir():
        if file.is_file() and file.name != ".git":
            shutil.copy(file, copy)
    (copy / "exercises" / "assignments").mkdir(exist_ok=True)
    (copy / "exercises" / "assignments" / "exam.py").write_text("ANSWER = 1", encoding="utf-8")
    run("git", "init", "-q", cwd=copy)
    run("git", "add", "-A", cwd=copy)
    author = ("-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=0")
    run("git", *author, "commit", "-qm", "Course", cwd=copy)
    return copy


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    """Built by way of the source distribution, as a release would be."""
    out = tmp_path_factory.mktemp("dist")
    run(sys.executable, "-m", "build", "--outdir", out, cwd=source)
    return next(out.glob("*.whl"))


class Environment:
    def __init__(self, root, folder):
        self.root, self.folder = root, folder
        venv.create(folder / "venv", with_pip=True)
        self.bin = folder / "venv" / ("Scripts" if os.name == "nt" else "bin")
        pins = (root / "requirements.txt").read_text(encoding="utf-8")
        pins = re.sub(r"\[.*?\]", "", "\n".join(re.findall(r"(?m)^\S+==.*", pins)))
        (folder / "pins.txt").write_text(pins, encoding="utf-8")

    def run(self, program, *arguments, **options):
        return run(self.bin / program, *arguments, **{"cwd": self.folder} | options)

    def install(self, requirement):
        # Compiling every module would take longer than compiling those that are then imported.
        self.run("python", "-m", "pip", "install", "--no-compile", "-c", "pins.txt", requirement)

    def check_core(self):
        """The README's example runs with no extra, and a command that needs one says which."""
        assert "ModuleNotFoundError" in self.run("python", "-c", "import matplotlib", status=1)
        readme = (self.root / "README.md").read_text(encoding="utf-8")
        example = re.search(r"```(?:python|pycon)\n(.*?)```", readme, re.DOTALL)[1]
        (self.folder / "example.py").write_text(example, encoding="utf-8")
        if ">>>" in example:
            (self.folder / "example.txt").write_text(example, encoding="utf-8")
            self.run("python", "-m", "doctest", "-o", "NORMALIZE_WHITESPACE", "example.txt")
        else:
            self.run("python", "example.py")
        self.run("course", "new", "mine")
        assert "[book]" in self.run("course", "serve", cwd=self.folder / "mine", status=1)


def test_from_the_wheel(root, wheel, tmp_path):
    environment = Environment(root, tmp_path)
    environment.install(wheel)
    environment.check_core()
    environment.install(f"{wheel}[book]")
    course = tmp_path / "mine"

    command = [environment.bin / "course", "serve", "--port", "0"]
    with psutil.Popen(command, cwd=course, env=CLEAN, stdout=subprocess.PIPE, text=True) as server:
        try:
            urls = (found[0] for line in server.stdout if (found := re.search(r"http://\S+", line)))
            url = next(urls, None)
            assert url, "course serve stopped without serving"
            fetch = build_opener(ProxyHandler({})).open
            for name in page_names(root):
                assert b"<article" in fetch(f"{url}{name}.html").read()
            assert b"course-slider" in fetch(f"{url}book/curvature/differentiation.html").read()
        finally:
            if server.poll() is None:
                server.kill()

    assignment = course / "exercises" / "differentiation.py"
    (tmp_path / "class").mkdir()
    for student, options in {"blank": [], "worked": ["--solutions"]}.items():
        environment.run("course", "release", assignment, "--out", student, *options)
        released = max((tmp_path / student).glob("*.ipynb"), key=lambda path: len(path.name))
        shutil.copy(released, tmp_path / "class" / f"{student}.ipynb")
    environment.run("course", "grade", assignment, "class", "--out", "marks")
    with (tmp_path / "marks" / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["student"]: row for row in csv.DictReader(file)}
    for question in exercises.load(assignment)._code:
        assert float(rows["blank"][question._name]) == 0
        assert float(rows["worked"][question._name]) == question._points


def test_from_a_git_url(root, source, wheel, tmp_path):
    """It installs the very files of the wheel, so the commands need not all be tried again."""
    environment = Environment(root, tmp_path)
    environment.install(f"git+{source.as_uri()}")
    environment.check_core()
    packages = next((tmp_path / "venv").glob("**/site-packages"))
    with zipfile.ZipFile(wheel) as archive:
        names = {
            name for name in archive.namelist() if name.startswith(("course_lib/", "course_tools/"))
        }
        for name in names:
            assert (packages / name).read_bytes().splitlines() == archive.read(name).splitlines()
    assert not list(packages.glob("course_lib/**/assignments"))


def test_no_distribution_carries_an_assignment(root, wheel):
    with zipfile.ZipFile(wheel) as archive, tarfile.open(next(wheel.parent.glob("*.gz"))) as sdist:
        names = archive.namelist() + sdist.getnames()
    assert not [name for name in names if "exercises/assignments" in name]
    for name in page_names(root):
        assert f"course_lib/_course/{name}.md" in names
