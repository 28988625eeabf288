"""Values through the grader, and notebooks released before their source gained results."""

import csv
import json
from pathlib import Path

import pytest

from course_lib.exercises import load, student_notebook, worked_notebook
from course_tools.cli import main
from course_tools.grading.filled import fill
from course_tools.grading.marking import mark_all
from course_tools.grading.notebook_file import parse
from course_tools.grading.records import read_record
from course_tools.grading.results.cells import render
from course_tools.grading.written_cells import AnswerFinder
from course_tools.marking import desk, views
from course_tools.marking.work import Work

FROZEN = Path(__file__).parents[1]
WAITS = (FROZEN / "version2" / "waits.py").read_text(encoding="utf-8")
RIGHT = {
    "rate": "n = len(gaps)\nrate = np.array([1 / gaps.mean()])",
    "limits": "limits = rate - 1.96 * se, rate + 1.96 * se",
    "scale": "scale = '(B)'",
}
# The answers that differ from those, the question to look at, its status and why a person is asked.
CASES = {
    "right": ({}, "limits", "correct", ""),
    "mistake": ({"limits": "limits = 1.1, 2.3"}, "limits", "wrong", ""),
    "wrong letter": ({"scale": "scale = 'a'"}, "scale", "wrong", ""),
    "blank": ({"scale": "scale = ..."}, "scale", "blank", ""),
    "stub after": ({"scale": "scale = 'b'\nscale = ..."}, "scale", "correct", ""),
    "no quotes": ({"scale": "scale = b"}, "scale", "missing", "not defined"),
    "in a comment": ({"scale": "scale = ...  # b"}, "scale", "blank", "work under its question"),
    "in the check": ({"scale": "scale = ...\ncheck('scale', 'b')"}, "scale", "blank", "work under"),
    "no checker": (
        {"scale": "del check\nscale = 'b'", "limits": "limits = 1.1, 2.3"},
        "limits",
        "wrong",
        "",
    ),
    "comma": ({"rate": "rate = '1,70'"}, "rate", "wrong", "decimal point"),
    "reused": ({"scale": "scale = 'b'\nrate = 12"}, "rate", "wrong", "it earns 1"),
    "all tried": ({"scale": "scale = 'b'\nscale = 'c'"}, "scale", "wrong", "more than once"),
    "slip": ({"rate": "n, rate = 8, gaps.mean()"}, "limits", "wrong", "worked out from `rate`"),
    "failed": ({"rate": "n, rate = 8, 0\nrate += np.load('x')"}, "rate", "wrong", "a cell failed"),
}


def source(folder, text):
    (folder / "waits.py").write_text(text, encoding="utf-8")
    return folder / "waits.py"


def mark(exercises, folder, notebooks):
    files = {key: folder / f"{key}.ipynb" for key in notebooks}
    for key, notebook in notebooks.items():
        files[key].write_text(json.dumps(notebook), encoding="utf-8")
    mark_all(exercises, files, seed="s", records=folder / "records", workers=1, progress=False)
    return {key: read_record(folder / "records", key) for key in files}


@pytest.fixture(scope="module")
def records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("values")
    exercises = load(source(folder, WAITS))
    blank = student_notebook(exercises)
    notebooks = {key: fill(blank, exercises, RIGHT | case[0]) for key, case in CASES.items()}
    frozen = json.loads((FROZEN / "version2" / "submission.json").read_text(encoding="utf-8"))
    cell = "whatever the rate.\n```{code-cell}\nsurvival = 0.5\n```"
    untrue = WAITS.replace('"It is $e^{-1}$, whatever the rate."', repr(cell))
    notebooks |= {"untrue": worked_notebook(load(source(folder, untrue)))}
    return mark(exercises, folder, notebooks | {"untouched": blank, "frozen": frozen})


@pytest.mark.parametrize("case", CASES)
def test_a_zero_is_final_only_when_it_is_deserved(records, case):
    _, name, status, doubt = CASES[case]
    found = records[case].marks[name]
    assert (found.status, found.points) == (status, found.out_of * (status == "correct"))
    assert doubt in found.review
    assert bool(found.review) == bool(doubt)


def test_an_untouched_notebook_earns_nothing_and_needs_nobody(records):
    record = records["untouched"]
    assert {one.status for one in record.marks.values()} == {"blank"}
    assert (record.status, record.notes, any(record.written.values())) == ("ok", (), False)


def test_a_version_2_notebook_is_marked(records):
    record = records["frozen"]
    points = {name: one.points for name, one in record.marks.items()}
    assert (record.status, points) == ("ok", {"rate": 1, "limits": 0, "scale": 1, "rate_of": 1})
    assert record.marks["limits"].mistake == "Multiply by 1.96."


def test_a_pencil_result_that_its_own_solution_contradicts_is_noticed(records):
    assert "`survival` is not right" in " ".join(records["untrue"].notes)


def test_the_marker_sees_the_code_and_figure_of_a_written_answer():
    finder = AnswerFinder(load(FROZEN / "version2" / "waits.py"))
    page = render(
        finder.shown(parse((FROZEN / "version2/submission.json").read_bytes()))["picture"]
    )
    assert "plt.hist(gaps)" in page
    assert '<img src="data:image/png' in page
    assert "Most are short" in page


def test_adding_a_result_changes_nothing_for_a_released_notebook(tmp_path):
    text = (FROZEN / "version1" / "sample.py").read_text(encoding="utf-8")
    notebook = json.loads((FROZEN / "version1" / "submission.json").read_text(encoding="utf-8"))
    later = "from course_lib.exercises import Number\n" + text.replace(
        "version=1", "version=1, graded=False"
    ).replace('"skewness",', '"skewness", result=Number(1, within=0.1), code=True,')
    assert "result=" in later
    found = []
    for version in (text, later):
        (tmp_path / "sample.py").write_text(version, encoding="utf-8")
        exercises = load(tmp_path / "sample.py")
        answers = AnswerFinder(exercises).find(parse(json.dumps(notebook).encode()))
        found.append((answers, exercises._out_of, [q._name for q in exercises._automatic]))
    assert found[0] == found[1]
    assert found[0][0][0]["skewness"]


def test_a_sample_class_goes_through_grading_to_the_marking_page(tmp_path, capsys):
    (tmp_path / "book").mkdir()
    (tmp_path / "_toc.yml").write_text("root: book/rates", encoding="utf-8")
    (tmp_path / "_config.yml").write_text("html: {baseurl: example.org/c/}", encoding="utf-8")
    (tmp_path / "book/rates.md").write_text("# Rates\n(The_Rate)=\n## <Gaps>", encoding="utf-8")
    text = WAITS.replace("ch-newton", "the_rate").replace("points=2,", 'section="the_rate",')
    path, out = str(source(tmp_path, text)), tmp_path / "out"
    assert main(["sample", path, "--out", str(tmp_path / "class"), "--students", "12"]) == 0
    assert main(["grade", path, str(tmp_path / "class/submissions.zip"), "--out", str(out)]) == 0
    assert "graded=False" in capsys.readouterr().err
    with (out / "grades.csv").open(encoding="utf-8-sig") as stream:
        rows = list(csv.DictReader(stream))
    assert {row["limits"] for row in rows} >= {"0", "1"}
    pages = "".join(page.read_text(encoding="utf-8") for page in out.glob("feedback/*.html"))
    assert "Multiply by 1.96." in pages
    assert '<a href="https://example.org/c/book/rates.html#the-rate">the section “&lt;Gaps' in pages
    assert "2.882" not in pages
    marking = desk.Desk(out)
    work = Work(marking.folder)
    assert views.state(marking, work, "q:limits")["rows"]
    assert "0.523 to 2.882" in views.about(marking, work)["questions"]["limits"]["solution"]


def test_gradescope_marks_values_but_never_shows_them_before_the_deadline(tmp_path, capsys):
    path = str(source(tmp_path, WAITS.replace("graded=False", "graded=True")))
    command = ["gradescope", path, "--out", str(tmp_path / "bundle.zip")]
    assert main([*command, "--visibility", "visible"]) == 1
    assert "again and again" in capsys.readouterr().err
    assert main(command) == 0
    told = capsys.readouterr()
    assert "points to 5." in told.out
    assert "unproved" not in told.out
    assert not told.err
