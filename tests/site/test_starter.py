"""The wheel and the archive that a site carries, and the program that starts from the archive."""

import os
import shutil
import subprocess
import sys
import zipfile

import nbformat
import pytest

from course_lib.exercises import load, student_notebook, worked_notebook
from course_lib.exercises._opening import WHEEL, WHEEL_ADDRESS
from course_tools import archives
from course_tools.site import downloads, new, starter
from course_tools.site.starter import start

NOTEBOOKS = {"newton_lab.ipynb": b"blank", "gaps.csv": b"1,2"}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    site = tmp_path_factory.mktemp("site")
    starter.write(site, "A course", NOTEBOOKS)
    return site


def test_only_what_has_changed_is_written_again(written, tmp_path):
    site = shutil.copytree(written, tmp_path / "site")
    wheel, archive = site / WHEEL_ADDRESS, site / starter.ARCHIVE_ADDRESS

    def rewritten(notebooks):
        for path in (wheel, archive):
            os.utime(path, (1e9, 1e9))
        starter.write(site, "A course", notebooks)
        return [path for path in (wheel, archive) if path.stat().st_mtime != 1e9]

    assert rewritten(NOTEBOOKS) == []
    assert rewritten(NOTEBOOKS | {"gaps.csv": b"1,3"}) == [archive]
    wheel.write_bytes(wheel.read_bytes()[:1000])  # as after an interrupted build
    assert wheel in rewritten(NOTEBOOKS)
    assert wheel.read_bytes() == (written / WHEEL_ADDRESS).read_bytes()


def test_a_lab_comes_with_its_data_and_the_address_but_no_solutions(tmp_path):
    labs = tmp_path / "exercises" / "labs"
    labs.mkdir(parents=True)
    (tmp_path / "_config.yml").write_text("html: {baseurl: 'https://example.org/a/'}", "utf-8")
    (labs / "gaps.csv").write_bytes(b"1,2")
    (labs / "waits.py").write_text(
        "from course_lib.exercises import ExerciseSet\n"
        "exercises = ExerciseSet('T', version=1, files=['gaps.csv'])\n"
        "exercises.written('why', title='Why', prompt='Why?', solution='So.')",
        encoding="utf-8",
    )
    lab = load(labs / "waits.py")
    made = {"lab": student_notebook(lab), "lab_solutions": worked_notebook(lab)}
    offered = {f"notebooks/waits_{end}.ipynb": nbformat.from_dict(made[end]) for end in made}
    downloads.write([], set(), offered, tmp_path, tmp_path, tmp_path)
    folder = zipfile.Path(tmp_path / starter.ARCHIVE_ADDRESS, "notebooks/")
    assert {file.name for file in folder.iterdir()} == {"waits_lab.ipynb", "gaps.csv"}
    assert f"@ https://example.org/a/{WHEEL_ADDRESS}" in (folder / "waits_lab.ipynb").read_text()


def test_an_exam_kept_beside_the_sets_is_not_published(root, tmp_path, monkeypatch):
    new.copy_course(tmp_path)
    for name in ("pyproject.toml", "requirements.txt"):
        shutil.copy(root / name, tmp_path)
    for name in ("exam.py", "labs/resit.py", "exam.csv", "assignments/newton.py", ".course-seed"):
        (tmp_path / "exercises" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "exercises" / name).write_bytes(b"SECRET")
    for module in (new, starter):
        monkeypatch.setattr(module, "SOURCE", tmp_path)
    starter.write(tmp_path, "A course", {})
    with zipfile.ZipFile(tmp_path / WHEEL_ADDRESS) as wheel:
        assert "course_lib/_course/exercises/newton.py" in wheel.namelist()
        assert [name for name in wheel.namelist() if wheel.read(name) == b"SECRET"] == []


def test_the_archive_installs_once_updates_and_keeps_work(written, tmp_path):
    """With real pip, offline: the wheel holds a stand-in for JupyterLab, and needs nothing."""
    home = tmp_path / "课 é"
    home.mkdir()
    with zipfile.ZipFile(written / starter.ARCHIVE_ADDRESS) as archive:
        files = {name: archive.read(name) for name in archive.namelist()}
    variables = {k: v for k, v in os.environ.items() if k not in ("UV", "PYTHONPATH")}
    variables |= {"PYTHONIOENCODING": "cp1252", "PIP_NO_INDEX": "1"}

    def run(program, word):
        lab = f"import os, sys; print({word!r}, sorted(os.listdir()), sys.argv[1:])".encode()
        wheel = archives.zipped(archives.wheel_files({"jupyterlab.py": lab}))
        small = {WHEEL: wheel, "requirements.txt": f"-c pins.txt\n./{WHEEL}\n".encode()}
        (home / "starter.zip").write_bytes(archives.zipped(files | small))
        command = [sys.executable, program, "--port=1"]
        done = subprocess.run(command, cwd=home, env=variables, capture_output=True)
        assert done.returncode == 0, done.stderr
        lines = done.stdout.decode("cp1252").splitlines()
        assert lines[-1] == f"{word} {sorted(NOTEBOOKS)} ['--port=1']"
        return lines[0].startswith("Installing")

    assert run("starter.zip", "first")
    work = home / start.FOLDER / "notebooks" / "newton_lab.ipynb"
    work.write_bytes(b"my work")
    assert not run("starter.zip", "first")
    assert not run(f"{start.FOLDER}/start.py", "first")
    assert run("starter.zip", "corrected")
    assert work.read_bytes() == b"my work"


def test_another_folder_of_that_name_is_left_alone(written, tmp_path):
    (tmp_path / start.FOLDER).mkdir()
    (tmp_path / start.FOLDER / "README.txt").write_bytes(b"mine")
    shutil.copy(written / starter.ARCHIVE_ADDRESS, tmp_path)
    with pytest.raises(SystemExit, match="holds other files"):
        start.unpack(tmp_path / "starter.zip")
    assert (tmp_path / start.FOLDER / "README.txt").read_bytes() == b"mine"
