"""The wheel and a git URL, each in a clean environment outside the checkout.

Building them needs a package index. tests/notebooks runs every chapter on the installed wheel.
"""

import csv
import json
import re
import shutil
import subprocess
import tarfile
import zipfile
from urllib.request import ProxyHandler, build_opener

import psutil
import pytest

from course_lib import exercises
from course_tools import PACKAGES
from course_tools.site.book import page_names
from course_tools.site.cache import library_fingerprint


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "dist-info/" not in name}


@pytest.fixture
def course(installed, tmp_path):
    installed.run("course", "new", tmp_path / "mine")
    return tmp_path / "mine"


def test_a_new_copy_is_built_and_served(root, site, installed, course, tmp_path):
    # The wheel holds the checkout's very code, so the outputs of the checkout's build stand, though
    # fewer packages are installed. One chapter is run all the same, and Sphinx makes every page.
    cache = shutil.copytree(site.parent / "cache", course / "_build" / "cache")
    for stored in list(cache.rglob("differentiation.*")):
        stored.unlink()
    (tmp_path / "sitecustomize.py").write_text(
        "from course_tools.site import cache\n"
        f"cache.library_fingerprint = lambda: {library_fingerprint()!r}\n",
        encoding="utf-8",
    )
    command = [installed.bin / "course", "serve", "--port", "0"]
    variables = installed.variables | {"PYTHONPATH": str(tmp_path)}
    with psutil.Popen(command, cwd=course, env=variables, stdout=subprocess.PIPE) as server:
        try:
            said = ""
            while not (url := re.search(r"http://\S+", said)):
                line = server.stdout.readline().decode()
                assert line, "course serve stopped without serving"
                said += line
            assert re.findall(r"Running (\w+)", said) == ["differentiation"]
            fetch = build_opener(ProxyHandler({})).open
            for name in page_names(root):
                assert b"<article" in fetch(f"{url[0]}{name}.html").read()
            assert b"course-slider" in fetch(f"{url[0]}book/curvature/differentiation.html").read()
        finally:
            if server.poll() is None:
                server.kill()


def test_a_class_is_graded(installed, course, tmp_path):
    assignment = course / "exercises" / "differentiation.py"
    (tmp_path / "class").mkdir()
    for student, options in {"blank": [], "worked": ["--solutions"]}.items():
        installed.run("course", "release", assignment, "--out", student, *options, cwd=tmp_path)
        released = max((tmp_path / student).glob("*.ipynb"), key=lambda path: len(path.name))
        shutil.copy(released, tmp_path / "class" / f"{student}.ipynb")
    installed.run("course", "grade", assignment, "class", "--out", "marks", cwd=tmp_path)
    with (tmp_path / "marks" / "grades.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = {row["student"]: row for row in csv.DictReader(file)}
    for question in exercises.load(assignment)._code:
        assert float(rows["blank"][question._name]) == 0
        assert float(rows["worked"][question._name]) == question._points


@pytest.mark.only_on("linux")
@pytest.mark.usefixtures("namespaces")
@pytest.mark.parametrize(("options", "seen"), [([], False), (["--no-isolation"], True)])
def test_a_submission_cannot_read_the_solutions_in_the_wheel(
    root, installed, tmp_path, options, seen
):
    assignment = shutil.copy(root / "tests/grading/classes/version1/means.py", tmp_path)
    files = [
        str(installed.packages / "course_lib" / "__init__.py"),
        str(installed.packages / "course_lib" / "_course" / "exercises" / "differentiation.py"),
        str(assignment),
    ]
    (tmp_path / "class").mkdir()
    (tmp_path / "class" / "curious.py").write_text(
        f"import os\nraise RuntimeError([os.path.exists(file) for file in {files}])", "utf-8"
    )
    installed.run("course", "grade", assignment, "class", "--out", "marks", *options, cwd=tmp_path)
    (record,) = (tmp_path / "marks" / "records").glob("*.json")
    assert json.loads(record.read_bytes())["notes"][0].endswith(str([True, seen, seen]))


@pytest.mark.parametrize("form", ["wheel", "git"])
def test_the_library_alone(root, repository, wheel, install, form):
    """The README's example runs with no extra, and a command that needs one says which."""
    environment = install(wheel if form == "wheel" else f"git+{repository.as_uri()}")
    assert "ModuleNotFoundError" in environment.run("python", "-c", "import matplotlib", status=1)
    readme = (root / "README.md").read_text(encoding="utf-8")
    example = re.search(r"```(?:python|pycon)\n(.*?)```", readme, re.DOTALL)[1]
    (environment.folder / "example.txt").write_text(example, encoding="utf-8")
    doctest = ["-m", "doctest", "-o", "NORMALIZE_WHITESPACE"] if ">>>" in example else []
    environment.run("python", *doctest, "example.txt")
    environment.run("course", "new", "mine")
    assert "[book]" in environment.run("course", "serve", cwd=environment.folder / "mine", status=1)

    # Both forms install the same files, so the other commands are tried on the wheel alone.
    for name, content in contents(wheel).items():
        assert (environment.packages / name).read_bytes().splitlines() == content.splitlines()
    assert not list(environment.packages.glob("course_lib/**/assignments"))


def test_the_wheel_carries_both_packages_whole(root, wheel):
    ours = {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for package in PACKAGES
        for path in package.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts and not path.name.startswith(".")
    }
    carried = contents(wheel)
    assert "course_tools/grading/results/templates/report.html" in ours
    assert [name for name in ours if carried.get(name) != ours[name]] == []
    pages = {name.rpartition(".")[0] for name in carried}
    assert {f"course_lib/_course/{name}" for name in page_names(root)} <= pages


def test_no_distribution_carries_an_assignment(wheel):
    with tarfile.open(next(wheel.parent.glob("*.gz"))) as sdist:
        names = [*contents(wheel), *sdist.getnames()]
    assert not [name for name in names if "exercises/assignments" in name]
