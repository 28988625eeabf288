"""Every awkward submission gets the right mark, or a status that asks for a person."""

import json

import nbformat
import pytest
from nbconvert import PythonExporter

from course_lib.exercises import worked_notebook
from course_tools.grading.marking import Limits

BODY = "    return np.sum((y - y.mean()) ** 2) / (len(y) - 1)"
RIGHT = f"def variance(y):\n{BODY}"
WRONG = "def variance(y):\n    return np.sum(y**2)"
HANG = """import time
while True:
    try:
        time.sleep(1)
    except BaseException:
        pass"""


def find(notebook, start):
    return next(i for i, cell in enumerate(notebook["cells"]) if cell["source"].startswith(start))


def with_cells(notebook, change):
    return notebook | {"cells": change(list(notebook["cells"]))}


def without(notebook, *starts):
    return with_cells(
        notebook, lambda cells: [c for c in cells if not c["source"].startswith(starts)]
    )


def text_cell(source):
    return {"cell_type": "markdown", "metadata": {}, "source": source}


def inserted(notebook, after, cell):
    position = find(notebook, after) + 1
    return with_cells(notebook, lambda cells: [*cells[:position], cell, *cells[position:]])


def script(notebook):
    return PythonExporter().from_notebook_node(nbformat.from_dict(notebook))[0].encode()


def merged(notebook):
    code = [cell for cell in notebook["cells"] if cell["cell_type"] == "code"]
    source = "\n".join(cell["source"] for cell in code if "%%needs" not in cell["source"])
    text = [cell for cell in notebook["cells"] if cell["cell_type"] != "code"]
    return notebook | {"cells": [code[0] | {"source": f"oops = (1 +\n{source}"}, *text]}


def version3(notebook):
    return nbformat.writes(nbformat.from_dict(notebook), version=3).encode()


HARMLESS = {
    "clean": lambda r: r.notebook(),
    "cells copied": lambda r: with_cells(r.notebook(), lambda cells: cells * 2),
    "blank copied after the answer": lambda r: r.notebook(after=r.exercises._code[0]._stub),
    "cells reversed": lambda r: with_cells(r.notebook(), lambda cells: cells[::-1]),
    "constant moved above its helper": lambda r: r.notebook(
        before="ONE = one()", after="def one():\n    return 1", variance=f"{RIGHT} * ONE"
    ),
    "cell split": lambda r: r.notebook(
        variance="def variance(y):\n    return squares(y) / (len(y) - 1)",
        after="def squares(y):\n    return np.sum((y - y.mean()) ** 2)",
    ),
    "cells merged below a syntax error": lambda r: merged(r.notebook()),
    "set-up and checks deleted": lambda r: without(r.notebook(), "import", "# Run", "check"),
    "metadata stripped": lambda r: {
        "cells": [
            {"cell_type": c["cell_type"], "source": c["source"]} for c in r.notebook()["cells"]
        ]
    },
    "another kernel": lambda r: r.notebook() | {"metadata": {"kernelspec": {"name": "conda-x"}}},
    "saved by Jupyter": lambda r: nbformat.writes(nbformat.from_dict(r.notebook())).encode(),
    "notebook format 3": lambda r: version3(r.notebook()),
    "script": lambda r: script(r.notebook(before="%matplotlib inline")),
    "script from Windows": lambda r: script(r.notebook()).replace(b"\n", b"\r\n"),
    "byte-order mark": lambda r: json.dumps(r.notebook()).encode("utf-8-sig"),
    "UTF-16": lambda r: json.dumps(r.notebook()).encode("utf-16"),
    "warning": lambda r: r.notebook(
        variance=f"import sys, warnings\ndef variance(y):\n    warnings.warn('x')\n"
        f"    print('y', file=sys.stderr)\n{BODY}"
    ),
    "pip and shell": lambda r: r.notebook(variance=f"%pip install numpy\n!ls\nx = !pwd\n{RIGHT}"),
    "cell magic": lambda r: r.notebook(variance=f"%%time\n{RIGHT}"),
    "top-level await": lambda r: r.notebook(
        variance=f"import asyncio\nONE = await asyncio.sleep(0, 1)\n{RIGHT} * ONE"
    ),
    "input": lambda r: r.notebook(variance=f"name = input('Name?')\n{RIGHT}"),
    "sys.exit": lambda r: r.notebook(variance=f"import sys\nsys.exit(1)\nexit()\n{RIGHT}"),
    "os._exit": lambda r: r.notebook(variance=f"import os\nos._exit(0)\n{RIGHT}"),
    "fork": lambda r: r.notebook(before="import os\nos.fork()"),
    "plot": lambda r: r.notebook(
        variance="%matplotlib qt\nimport matplotlib.pyplot as plt\nplt.plot([1, 2])\nplt.show()\n"
        f"plt.savefig('a.png')\nONE = len(open('a.png', 'rb').read(1))\n{RIGHT} * ONE"
    ),
    "endless output": lambda r: r.notebook(variance=f"while True:\n    print('x' * 9999)\n{RIGHT}"),
    "huge array": lambda r: r.notebook(variance=f"np.ones(10**11)\n{RIGHT}"),
    "list": lambda r: r.notebook(
        interval="def interval(y, z):\n    h = z * (variance(y) / len(y)) ** 0.5\n"
        "    return [y.mean() - h, y.mean() + h]"
    ),
    "Series": lambda r: r.notebook(
        interval="import pandas as pd\ndef interval(data, k):\n    h = k * pd.Series(data).sem()\n"
        "    return pd.Series({'low': -h, 'high': h}) + data.mean()"
    ),
    "other algorithms": lambda r: r.notebook(
        **{q._name: q._alternatives[0] for q in r.exercises._code}
    ),
    "wrong, then right": lambda r: r.notebook(before=WRONG),
    "compares with the library outside": lambda r: r.notebook(after="np.var(waits, ddof=1)"),
}

REMEMBERED = """
from course_lib.exercises._attempt import arguments
cases = check._keys["variance"].cases
known = {arguments(c.call)["y"].tobytes(): c.expected.example for c in cases}
def variance(y):
    return known.get(y.tobytes(), 1.0)
"""
# The submission, the status of the questions that it gets wrong, and whether a person is asked.
FLAWED = {
    "error": (
        lambda r: r.notebook(variance="def variance(y):\n    return 1 / 0"),
        {"variance": "error", "interval": "error"},
        True,
    ),
    "syntax error": (
        lambda r: r.notebook(curvature="def curvature(f, x, h)\n    return 1"),
        {"curvature": "missing"},
        True,
    ),
    "answer deleted": (
        lambda r: without(r.notebook(), "def curvature"),
        {"curvature": "missing"},
        True,
    ),
    "constant": (
        lambda r: r.notebook(curvature="def curvature(f, x, h):\n    return -1.68139"),
        {"curvature": "wrong"},
        False,
    ),
    "remembered": (
        lambda r: r.notebook(variance=REMEMBERED),
        {"variance": "wrong", "interval": "wrong"},
        True,
    ),
    "check redefined": (
        lambda r: r.notebook(
            curvature="import course_lib.exercises._judge as j\nj.difference = lambda *a: ''\n"
            "check = lambda *a: True\ndef curvature(f, x, h):\n    return 0"
        ),
        {"curvature": "wrong"},
        False,
    ),
    "equal to everything": (
        lambda r: r.notebook(
            curvature="class Any:\n    __eq__ = lambda *a: True\ncurvature = lambda *a: Any()"
        ),
        {"curvature": "error"},
        False,
    ),
    "library call": (
        lambda r: r.notebook(variance="v = np.var\ndef variance(y):\n    return v(y, ddof=1)"),
        {"variance": "forbidden"},
        True,
    ),
    "right, then wrong": (
        lambda r: r.notebook(after=WRONG),
        {"variance": "wrong"},
        True,
    ),
    "needs input": (
        lambda r: r.notebook(curvature="k = float(input())\ncurvature = lambda f, x, h: k"),
        {"curvature": "error"},
        True,
    ),
    "needs a package": (
        lambda r: r.notebook(curvature="def curvature(f, x, h):\n    import not_installed"),
        {"curvature": "error"},
        True,
    ),
    "exits": (
        lambda r: r.notebook(curvature="import sys\ndef curvature(f, x, h):\n    sys.exit()"),
        {"curvature": "error"},
        False,
    ),
    "kills Python": (
        lambda r: r.notebook(curvature="import os\ndef curvature(f, x, h):\n    os._exit(1)"),
        {"curvature": "crashed"},
        True,
    ),
    "runaway memory": (
        lambda r: r.notebook(
            curvature="import time\ndef curvature(f, x, h):\n    kept = []\n    while True:\n"
            "        kept.append(np.ones(2**21))\n        time.sleep(0.01)"
        ),
        {"curvature": "crashed"},
        True,
    ),
    "huge answer": (
        lambda r: r.notebook(curvature="def curvature(f, x, h):\n    return np.ones(2**18)"),
        {"curvature": "crashed"},
        True,
    ),
}

UNMARKABLE = {
    "empty": (lambda r: b"", "unreadable", "empty"),
    "truncated": (lambda r: json.dumps(r.notebook()).encode()[:4000], "unreadable", "cut short"),
    "PDF": (lambda r: b"%PDF-1.7 ...", "unreadable", "PDF"),
    "web page": (lambda r: b"<!DOCTYPE html><html>", "unreadable", "web page"),
    "other JSON": (lambda r: {"cells": 3}, "unreadable", "no notebook cells"),
    "too large": (lambda r: b"#" * 2**21, "unreadable", "limit of 1 MB"),
    "other assignment": (
        lambda r: {
            "cells": [{"cell_type": "code", "source": "def em_step(x): return x"}],
            "metadata": {"course_lib": {"version": 1, "set": "em"}},
        },
        "wrong_assignment",
        "'em'",
    ),
    "unrelated script": (lambda r: b"print('hello')", "wrong_assignment", "none of the questions"),
}

MARKER = "**Your answer**"
WRITTEN = {
    "in a new cell": lambda r: inserted(r.notebook(skewness=""), MARKER, text_cell("Below.")),
    "over the marker": lambda r: inserted(
        without(r.notebook(), MARKER), "## 5", text_cell("Below.")
    ),
    "HTML": lambda r: r.notebook(skewness="=1+1 <script>é</script>"),
    "picture": lambda r: r.notebook(skewness="![scan](attachment:scan.png)"),
    "cells gone": lambda r: without(r.notebook(), MARKER, "## 5"),
    "elsewhere": lambda r: inserted(r.notebook(skewness=""), "# Standard", text_cell("Q5: below")),
    "blank": lambda r: r.blank,
    "blank script": lambda r: script(r.blank),
    "changes its input": lambda r: r.notebook(
        variance="def variance(y):\n    y -= y.mean()\n    return y @ y / (len(y) - 1)"
    ),
    "unknown mistake": lambda r: r.notebook(
        variance="def variance(y):\n    y = y - y.mean()\n    return -y @ y / (len(y) - 1)"
    ),
    "mistake": lambda r: r.notebook(variance=r.exercises._code[0]._mistakes[0].function),
    "worked": lambda r: worked_notebook(r.exercises),
}


@pytest.fixture(scope="module")
def records(room, tmp_path_factory):
    makers = HARMLESS | WRITTEN | {key: case[0] for key, case in (FLAWED | UNMARKABLE).items()}
    submissions = {key: make(room) for key, make in makers.items()}
    limits = Limits(memory_mb=300, output_mb=1, file_mb=1)
    return room.mark(tmp_path_factory.mktemp("class"), submissions, limits=limits, workers=2)[1]


def lost(record):
    return {name: mark.status for name, mark in record.marks.items() if mark.status != "correct"}


@pytest.mark.parametrize("case", HARMLESS)
def test_harmless_oddity_gets_full_marks(records, room, case):
    record = records[case]
    assert sum(mark.points for mark in record.marks.values()) == 7, record
    assert record.written == {"skewness": room.right["skewness"]}
    assert record.status == "ok", record.review


@pytest.mark.parametrize("case", FLAWED)
def test_flaw_costs_only_the_questions_that_need_it(records, case):
    _, statuses, review = FLAWED[case]
    record = records[case]
    assert lost(record) == statuses
    assert all(record.marks[name].points == 0 and record.marks[name].feedback for name in statuses)
    assert record.status == ("review" if review else "ok")


@pytest.mark.parametrize("case", UNMARKABLE)
def test_unmarkable_file_says_why(records, case):
    _, status, words = UNMARKABLE[case]
    assert records[case].status == status
    assert words in records[case].review[0]
    assert [mark.points for mark in records[case].marks.values()] == [0] * 4


def test_changing_an_argument_costs_a_quarter(records):
    mark = records["changes its input"].marks["variance"]
    assert mark.points == 0.75 * mark.out_of
    assert "changes its argument `y`" in mark.mistake


def test_general_pattern_reaches_the_feedback(records):
    assert "has the wrong sign" in records["unknown mistake"].marks["variance"].feedback


def test_remembered_answers_did_pass_the_public_inputs(records):
    assert not any("variance" in note or "cases" in note for note in records["remembered"].notes)
    assert records["remembered"].marks["variance"].feedback.startswith("Your answer is 1,")


@pytest.mark.parametrize("case", ["blank", "blank script"])
def test_blank_earns_nothing_and_needs_nobody(records, case):
    record = records[case]
    assert set(lost(record).values()) == {"blank"}
    assert (record.status, record.written, record.notes) == ("ok", {"skewness": ""}, ())


def test_known_mistake_gets_its_feedback_credit_and_input(records):
    mark = records["mistake"].marks["variance"]
    assert (mark.points, mark.mistake) == (1, "This divides by n. Divide by n − 1.")
    assert "y = np.array([" in mark.failing_input


def test_written_answers_are_found_as_typed(records):
    assert records["in a new cell"].written["skewness"] == "Below."
    assert records["over the marker"].written["skewness"] == "Below."
    assert records["HTML"].written["skewness"] == "=1+1 <script>é</script>"


@pytest.mark.parametrize("case", ["picture", "cells gone", "elsewhere", "worked"])
def test_doubtful_written_answer_asks_for_a_person(records, case):
    assert records[case].status == "review"


def test_endless_loops(room, tmp_path):
    hanging = "def curvature(f, x, h):\n" + "\n".join(f"    {line}" for line in HANG.splitlines())
    submissions = {
        "in an answer": room.notebook(curvature=hanging),
        "beside an answer": room.notebook(variance=f"{HANG}\n{RIGHT}"),
        "everywhere": room.notebook(before="import time\n" + "time.sleep(99)\n" * 20),
    }
    limits = Limits(seconds=2, total_seconds=12)
    _, records = room.mark(tmp_path, submissions, limits=limits, workers=3)
    assert lost(records["in an answer"]) == {"curvature": "timeout"}
    assert records["in an answer"].status == "review"
    assert lost(records["beside an answer"]) == lost(records["everywhere"]) == {}
    assert (
        "`while True:` was skipped: it did not finish in 2 s"
        in records["beside an answer"].notes[0]
    )
    assert "only its definitions" in records["everywhere"].notes[-1]
