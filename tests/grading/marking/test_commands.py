"""``course release``, ``lab`` and ``validate``, and the faults that validation must find."""

import json
import shutil

import nbformat
import pytest

from course_lib.exercises import load
from course_tools.cli import main
from course_tools.grading.validate import chapter_problems, problems


def course(*words):
    return main([str(word) for word in words])


def altered(room, folder, old, new):
    text = room.source.read_text(encoding="utf-8")
    assert old in text
    (folder / "set.py").write_text(text.replace(old, new, 1), encoding="utf-8")
    return folder / "set.py"


def test_release_replaces_only_an_untouched_notebook(room, tmp_path, capsys):
    target, command = tmp_path / "sample.ipynb", ("release", room.source, "--out", tmp_path)
    assert course(*command) == course(*command) == course(*command, "--solutions") == 0
    for path in (target, tmp_path / "sample_solutions.ipynb"):
        nbformat.validate(nbformat.read(path, as_version=4))
    target.write_text(work := json.dumps(room.notebook()), encoding="utf-8")
    assert course(*command) == 1
    assert "--force" in capsys.readouterr().err
    assert target.read_text(encoding="utf-8") == work
    assert course(*command, "--force") == 0


def test_lab_adds_notebooks_and_keeps_work(room, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert course("lab", "--no-launch") == 1
    (tmp_path / "exercises" / "assignments").mkdir(parents=True)
    for name in ("a.py", "b.py", "assignments/c.py"):
        shutil.copy(room.source, tmp_path / "exercises" / name)
    (tmp_path / "my-work").mkdir()
    (tmp_path / "my-work" / "a.ipynb").write_text("my work", encoding="utf-8")
    assert course("lab", "--no-launch") == 0
    assert sorted(path.name for path in (tmp_path / "my-work").iterdir()) == ["a.ipynb", "b.ipynb"]
    assert (tmp_path / "my-work" / "a.ipynb").read_text(encoding="utf-8") == "my work"


def test_validate_accepts_the_sample(room, capsys):
    assert course("validate", room.source) == 0
    assert "7 of 7 points" in capsys.readouterr().out


def test_validate_runs_the_code_in_written_solutions(room, tmp_path, capsys):
    assert course("validate", altered(room, tmp_path, "< 1) > np", "< 1) < np"), "--seeds", 1) == 1
    assert "AssertionError" in capsys.readouterr().out


def test_fault_in_a_source_is_one_line_with_its_place(room, tmp_path, capsys):
    assert course("validate", altered(room, tmp_path, "points=2", "points=-2")) == 1
    assert "line 17: ValueError: points must be a positive number" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("(2 * len(y) *", "(3 * len(y) *", "the alternative fails"),
        ("np.mean((y - y.mean()) ** 2)", "y.var(ddof=1)", "passes. Add inputs"),
        ('rng.normal(10, 2, size=8), "z": rng.uniform(1, 3)', 'waits, "z": 2', "a constant answer"),
        ('"numpy.var"', '"np.var"', "cannot import the forbidden name"),
        ('"numpy.var"', '"numpy.sum"', "the solution uses numpy.sum"),
        ('"z": rng', '"k": rng', "do not fit its signature"),
        ("@interval.inputs\n", "", "has no inputs"),
        (
            "np.sqrt(variance(y) / len(y))",
            "exercises and np.sqrt(variance(y) / len(y))",
            "uses exercises",
        ),
        ("np.sum(np.log(rate) - rate * y)", "variance(y) / rate", "uses the solution variance"),
        (
            "@curvature.mistake(",
            '@curvature.mistake("Another.")\n@curvature.mistake(',
            "cannot be told from",
        ),
    ],
)
def test_validation_finds(room, tmp_path, old, new, words):
    assert words in "\n".join(problems(load(altered(room, tmp_path, old, new)), seeds=1))


def test_short_set_is_not_a_chapter(room):
    assert len(list(chapter_problems(room.exercises))) == 3


def test_lab_starts_jupyterlab_in_the_work_folder(room, tmp_path, monkeypatch):
    stand_in = tmp_path / "path" / "jupyterlab.py"
    stand_in.parent.mkdir()
    stand_in.write_text("import sys; print(*sys.argv[1:], file=open('ran', 'w'))", encoding="utf-8")
    monkeypatch.syspath_prepend(stand_in.parent)
    monkeypatch.setenv("PYTHONPATH", str(stand_in.parent))
    assert course("lab", room.source, "--out", tmp_path, "--no-browser", "--port", 8971) == 0
    assert (tmp_path / "ran").read_text(encoding="utf-8") == "--no-browser --port=8971\n"
    assert (tmp_path / "sample.ipynb").exists()
