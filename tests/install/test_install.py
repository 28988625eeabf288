"""The wheel and a git URL, each in a clean environment outside the checkout.

Building them needs a package index. The installed wheel also builds the other tests' book.
"""

import csv
import json
import re
import shutil
import tarfile
import zipfile
from importlib import metadata

import pytest
from packaging.requirements import Requirement

from course_lib import exercises
from course_lib.exercises._opening import WHEEL, WHEEL_ADDRESS, is_opening
from course_tools import PACKAGES
from course_tools.site import starter
from course_tools.site.book import page_names


def contents(wheel):
    with zipfile.ZipFile(wheel) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "dist-info/" not in name}


@pytest.fixture
def course(installed, tmp_path):
    installed.run("course", "new", tmp_path / "mine")
    return tmp_path / "mine"


def test_a_new_copy_is_the_checkouts_course(root, course):
    """So the book that the tests build from such a copy is the one that `make serve` shows."""
    files = [root / "_config.yml", root / "_toc.yml", *root.glob("exercises/*.py")]
    files += root.glob("exercises/labs/*.py")
    files += [
        p
        for p in root.glob("book/**/*")
        if p.is_file() and "/." not in p.relative_to(root).as_posix()
    ]
    assert [p for p in files if (course / p.relative_to(root)).read_bytes() != p.read_bytes()] == []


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


def described(wheel):
    info = zipfile.Path(wheel, f"{WHEEL.removesuffix('-py3-none-any.whl')}.dist-info/")
    found = metadata.PathDistribution(info)
    fields = [found.metadata[name] for name in ("Name", "Version", "Requires-Python")]
    return fields, set(map(Requirement, found.requires)), [p.value for p in found.entry_points]


def test_the_wheel_made_from_a_checkout_is_the_one_that_hatch_builds(wheel, tmp_path):
    starter.write(tmp_path, "A course", {})
    assert contents(tmp_path / WHEEL_ADDRESS) == contents(wheel)
    assert described(tmp_path / WHEEL_ADDRESS) == described(wheel)


def test_the_site_carries_that_wheel_and_every_notebook(root, wheel, site):
    """This site was built in a new copy, by the installed package."""
    assert contents(site / WHEEL_ADDRESS) == contents(wheel)
    assert described(site / WHEEL_ADDRESS) == described(wheel)
    files = contents(site / starter.ARCHIVE_ADDRESS)
    assert files[WHEEL] == (site / WHEEL_ADDRESS).read_bytes()
    names = [f"{path.stem}_exercises.ipynb" for path in root.glob("exercises/*.py")]
    names += [f"{path.stem}_lab.ipynb" for path in root.glob("exercises/labs/*.py")]
    assert {name for name in files if name.endswith(".ipynb")} == {f"notebooks/{n}" for n in names}
    for name in names:
        assert is_opening("".join(json.loads(files[f"notebooks/{name}"])["cells"][1]["source"]))
