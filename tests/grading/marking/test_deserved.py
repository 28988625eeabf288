"""A zero is final only when it is deserved, and a deserved one needs nobody."""

import json

import pytest

from course_lib.exercises import load
from course_tools.grading.notebook_file import parse
from course_tools.grading.written_cells import AnswerFinder

HEAD = "def rate(time, failed):\n"
RIGHT = f"{HEAD}    return failed.sum() / time.sum()"
WRONG = f"{HEAD}    return 1 / time[failed].mean()"
HELPED = f"def total(x):\n    return x.sum()\n\n{HEAD}    return total(failed) / total(time)"
SCALED = f"K = 1\n{RIGHT} * K"
CALL = "rate(np.ones(3), np.ones(3, bool))"
FIRST_HALF = f"{HEAD}    n = failed.sum()"
STUB = f'{HEAD}    """Return the rate."""\n    raise NotImplementedError'

# Each is right, and only one reading of it runs at all.
CERTAIN = {
    "helper": {"rate": HELPED, "after": "total = 0\nfor i in range(3):\n    total += i"},
    "helper with other parameters": {"rate": HELPED, "after": "def total(a, b):\n    return a + b"},
    "helper as a loop's variable": {"rate": [HELPED, "for total in range(2):\n    pass"]},
    "import": {"after": "n, p = 10, 0.5\nnp = n * p"},
    "import, before the answer that needs it": {"rate": [RIGHT, "np = 5"]},
    "another module under its name": {"after": "import json as np"},
    "a module's function": {"after": "np.log = None"},
    "star import": {
        "rate": f"from numpy import sqrt\n{HEAD}    return failed.sum() / sum(sqrt(time) ** 2)",
        "after": "from math import *",
    },
    "built-in": {"rate": f"{HEAD}    return sum(failed) / sum(time)", "after": "sum = 3"},
    "the function": {"after": f"rate = {CALL}"},
    "the function, at once": {"rate": f"{RIGHT}\nrate = {CALL}\nrate = rate * 2"},
    "all the functions": {"after": "rate, mean_life, median_life = 1, 2, 3"},
    "within a timed cell": {"rate": f"%%time\n{HELPED}\ntotal = 3"},
    "del": {"rate": HELPED, "after": "del total, rate"},
    "reset": {"after": "%reset -f"},
    "constant becomes text": {"rate": SCALED, "after": "K = 'three'"},
    "emptied list": {"rate": f"K = [1]\n{RIGHT} * K[0]", "after": "K.clear()"},
    "one name for three helpers": {
        "rate": HELPED,
        "mean_life": "total = lambda a, b: a / b\nmean_life = lambda t, f: total(1, rate(t, f))",
        "median_life": "total = np.log(2)\nmedian_life = lambda t, f: total * mean_life(t, f)",
    },
    "helper of a class": {
        "rate": HELPED.replace("return total", "return T().f").replace("/ total", "/ T().f")
        + "\nclass T:\n    def f(self, x):\n        return total(x)",
        "after": "total = None",
    },
}
# Each may be right. With it are its provisional mark and what the instructor is told.
DOUBTFUL = {
    "constant": ({"rate": SCALED, "after": "K = 2"}, 4, "before `K = 2`"),
    "set-up array": (
        {"rate": f"{RIGHT} * weights[0]", "after": "weights[0] = 7"},
        4,
        "ends, it earns 0",
    ),
    "array scaled in place": (
        {"rate": f"{RIGHT} * weights[0]", "after": "weights *= 2"},
        4,
        "earns 4",
    ),
    "changed through an alias": (
        {"rate": f"{RIGHT} * weights[0]", "after": "w = weights\nw.fill(2)"},
        4,
        "w.fill",
    ),
    "remembered constant": (
        {
            "rate": f"from functools import cache\nK = 1\nk = cache(lambda: K)\n{RIGHT} * k()",
            "after": "K = 2",
        },
        4,
        "K = 2",
    ),
    "overwritten within one statement": (
        {"rate": f"if True:\n    def k(): return 1\n    k = 3\n{RIGHT} * k()"},
        0,
        "overwritten",
    ),
    "second half at the end": (
        {"rate": FIRST_HALF, "after": "    return n / time.sum()"},
        0,
        "SyntaxError",
    ),
    "second half as text": (
        {"rate": [FIRST_HALF, ("markdown", "    return n / time.sum()")]},
        0,
        "earns 4",
    ),
    "body in the next cell": (
        {"rate": [f"{HEAD}    pass", "failed.sum() / time.sum()"]},
        0,
        "work under",
    ),
    "optional package": (
        {
            "rate": [
                "try:\n    import absent\nexcept ImportError:\n    absent = None",
                f"{RIGHT} * absent.k",
            ]
        },
        0,
        "no package absent",
    ),
    "several constants": ({"rate": f"K = 3\nK = 1\nK = 2\n{RIGHT} * K"}, 4, "ends, it earns 0"),
    "several functions": ({"rate": [WRONG, RIGHT, WRONG + " * 2"]}, 0, "it earns 4"),
    "broken redefinition": ({"rate": [RIGHT, f"{HEAD}    return time.summ()"]}, 0, "it earns 4"),
    "lambda in scratch work": ({"after": "rate = lambda t: 2 * t"}, 0, "it earns 4"),
    "too many constants": (
        {"rate": [f"K = {k}" for k in range(1, 30)] + [f"{RIGHT} * K"]},
        0,
        "too often",
    ),
    "split": (
        {"rate": [FIRST_HALF, "    return n / time.sum()"]},
        0,
        "joined to Cell 6, it earns 4",
    ),
    "split and unindented": ({"rate": [FIRST_HALF, "t = time.sum()\nreturn n / t"]}, 0, "earns 4"),
    "split in three, around text": (
        {"rate": [FIRST_HALF, ("markdown", "Next:"), "    t = time.sum()", "    return n / t"]},
        0,
        "earns 4",
    ),
    "split within a line": (
        {"rate": [f"{HEAD}    return (failed.sum()", "    / time.sum())"]},
        0,
        "",
    ),
    "return not indented": ({"rate": f"{FIRST_HALF}\nreturn n / time.sum()"}, 0, "SyntaxError"),
    "syntax error in the correction": ({"rate": [WRONG, RIGHT + ")"]}, 0, "SyntaxError"),
    "syntax error in a helper": (
        {"rate": [HELPED.replace("x.sum()", "x.max()"), "def total(x)\n    return x.sum()"]},
        0,
        "SyntaxError",
    ),
    "markdown": ({"rate": [("markdown", RIGHT)]}, 0, "Cell 6 run as code, it earns 4"),
    "raw": ({"rate": [STUB, ("raw", RIGHT)]}, 0, "it earns 4"),
    "fenced, at the end": (
        {"rate": STUB, "after": [("markdown", f"So\n```python\n{RIGHT}\n```")]},
        0,
        "it earns 4",
    ),
    "missing package": (
        {"rate": f"from absent import fast\n@fast\n{RIGHT}"},
        0,
        "No module named 'absent'",
    ),
    "missing file": (
        {"rate": f"K = 0\nK = np.loadtxt('mine.txt')\n{RIGHT} * K"},
        0,
        "FileNotFound",
    ),
    "below the blank line": (
        {"rate": f"{STUB}\n    return failed.sum() / time.sum()"},
        0,
        "work under",
    ),
    "commented out": ({"rate": [STUB, "# " + RIGHT.replace("\n", "\n# ")]}, 0, "work under"),
    "renamed, at the end": (
        {"rate": STUB, "after": RIGHT.replace("rate", "my_Rate")},
        0,
        "my_Rate",
    ),
}
# Each is an ordinary wrong answer, or none.
FINAL = {
    "wrong": {"rate": WRONG},
    "wrong twice": {"rate": [WRONG + " * 2", WRONG]},
    "wrong, and overwritten": {"rate": WRONG, "after": f"rate = {CALL}"},
    "wrong, with a reused constant": {"rate": f"K = 2\n{RIGHT} * K", "after": "K = 3"},
    "wrong, with other names reused": {"rate": WRONG, "after": "time = 1\ntime = 2\nmean = 3"},
    "wrong, and scratch work fails": {"rate": WRONG, "after": ["1 / 0", "import absent", "x = ("]},
    "wrong, with indented scratch work": {"rate": [WRONG, f"    print({CALL})"]},
    "no return": {"rate": f"{HEAD}    print(failed.sum() / time.sum())"},
    "pass": {"rate": f"{HEAD}    pass"},
    "wrong, reading an array": {"rate": f"{WRONG} * weights[0]"},
    "raises": {"rate": f"{HEAD}    return time.summ()"},
    "blank": {"rate": STUB, "after": "x = np.arange(3)\ndef square(x):\n    return x * x"},
}
ALONE = {
    "mean_life": "def mean_life(time, failed):\n    return time.sum() / failed.sum()",
}


@pytest.fixture(scope="module")
def records(chain, tmp_path_factory):
    cases = CERTAIN | {key: case[0] for key, case in DOUBTFUL.items()}
    cases |= {key: ALONE | case for key, case in FINAL.items()}
    submissions = {key: chain.notebook(**case) for key, case in cases.items()}
    submissions |= {
        "script with a syntax error": f"{HEAD}    print 'n'".encode(),
        "script that needs a package": b"from absent import rate",
        "script that needs a module": b"from absent import *",
        "script that overwrites": f"{RIGHT}\nrate = 2".encode(),
        "unrelated script": b"rate = 0.05\nprint(100 * rate)",
    }
    return chain.mark(tmp_path_factory.mktemp("class"), submissions)[1]


@pytest.mark.parametrize("case", CERTAIN)
def test_scratch_work_that_breaks_an_answer_costs_nothing(records, case):
    marks = list(records[case].marks.values())[:3]
    assert [mark.points for mark in marks] == [4, 3, 2]
    assert [mark.review for mark in marks] == [""] * 3
    assert any("as it stood before" in mark.feedback for mark in marks)


@pytest.mark.parametrize("case", DOUBTFUL)
def test_answer_that_may_be_right_asks_for_a_person(records, case):
    _, points, words = DOUBTFUL[case]
    mark = records[case].marks["rate"]
    assert (records[case].status, mark.points) == ("review", points)
    assert mark.review
    assert words in mark.review


@pytest.mark.parametrize("case", FINAL)
def test_ordinary_wrong_answer_is_final(records, case):
    assert records[case].marks["rate"].points == 0
    assert records[case].status == "ok", records[case].review


def test_only_unrelated_work_is_the_wrong_assignment(records):
    scripts = {key: record.status for key, record in records.items() if "script" in key}
    assert scripts.pop("unrelated script") == "wrong_assignment"
    assert set(scripts.values()) == {"review"}
    assert records["script that overwrites"].marks["rate"].points == 4


def found(chain, notebook, exercises=None):
    return AnswerFinder(exercises or chain.exercises).find(parse(json.dumps(notebook).encode()))


@pytest.mark.parametrize(
    "change",
    [
        {"after": "# Question 3: see above"},
        {"after": "# 区间退化为一个点"},
        {"after": "# Question 3 width = sqrt(0) / n"},
        {"after": "# it collapses to a point"},
        {"before": "x = 1  # Q3 it collapses"},
        {"after": '"""Both ends are the same number."""'},
        {"after": 'print("Both ends are the same number")'},
        {"after": "reply = 'both ends are the same number'\nx = 2"},
        {"after": "why = 'it collapses'"},
        {"after": "Both ends are the same number, I think."},
        {"after": [("raw", "It collapses.")]},
        {"rate": f"{RIGHT}\n# both ends coincide"},
        {"rate": f"# with no failures the estimate is 0 so the interval is a point\n{RIGHT}"},
        {"rate": RIGHT.replace("\n", "\n    # the interval has no width, as nothing fails\n")},
        {"end": "For question 3, it collapses."},
    ],
)
def test_written_answer_in_the_wrong_place_asks_for_a_person(chain, change):
    texts, doubts = found(chain, chain.notebook(why="", **change))
    assert not texts["why"]
    assert ["`why` is blank" in doubt for doubt in doubts] == [True]
    assert not found(chain, chain.notebook(**change))[1]


@pytest.mark.parametrize(
    "change",
    [
        {},
        {"rate": RIGHT.replace("\n", "\n    # count the failures and divide by the total time\n")},
        {"rate": RIGHT.replace("\n", '\n    """Failures per unit of time on test."""\n')},
        {"after": f"# try my function on a small example\n{CALL}"},
        {"after": f'print("my rate is", {CALL})  # should be 1'},
        {"after": f"# print({CALL})\n# x = np.ones(3)"},
        {"after": "for i in range(3):\n    plt.title('Time on test')"},
    ],
)
def test_remarks_about_code_leave_a_blank_final(chain, change):
    assert found(chain, chain.notebook(why="", **change))[1] == []


@pytest.mark.parametrize("answer", ["", "It has no width."])
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("wrnog", "wrong"),
        ('width.",\n    points=2', 'width.",\n    points=5'),
        ("No failures", "No failure"),
        ("which we turn to next", "which comes next"),
        ('exercises.written("end"', 'dict(name="end"'),
        ('@exercises.code(title="A median"', 'median = dict(title="A median"'),
    ],
)
def test_a_corrected_source_finds_the_same_answers(chain, tmp_path, old, new, answer):
    text = chain.source.read_text(encoding="utf-8")
    assert old in text
    text = text.replace(old, new).replace("median_life.inputs(units)", "")
    (tmp_path / "chain.py").write_text(text, encoding="utf-8")
    texts, doubts = found(chain, chain.notebook(why=answer), load(tmp_path / "chain.py"))
    assert (texts["why"], doubts) == (answer, [])


def test_an_answer_typed_into_the_prompt_is_kept(chain):
    notebook = json.loads(
        json.dumps(chain.notebook(why="")).replace("What goes wrnog", "Width goes")
    )
    assert found(chain, notebook)[0]["why"].startswith("Width goes")


def test_an_answer_is_shown_with_its_outputs_and_attachments(chain):
    notebook = chain.notebook(why="![plot](attachment:a.png)")
    at = next(i for i, cell in enumerate(notebook["cells"]) if "a.png" in cell["source"])
    notebook["cells"][at]["attachments"] = {"a.png": {"image/png": "AAAA"}}
    outputs = [
        {"output_type": "stream", "name": "stdout", "text": ["\x1b[31m1", ".4"]},
        {"output_type": "stream", "name": "stdout", "text": "1\n"},
        {"output_type": "display_data", "data": {"image/png": "BBBB", "application/json": {}}},
        {"output_type": "error", "ename": "KeyError", "evalue": "'x'"},
        "malformed",
    ]
    notebook["cells"].insert(at + 1, {"cell_type": "code", "source": "f()", "outputs": outputs})
    text, code = AnswerFinder(chain.exercises).shown(parse(json.dumps(notebook).encode()))["why"]
    assert (text.source, text.attachments) == (
        "![plot](attachment:a.png)",
        {"a.png": {"image/png": "AAAA"}},
    )
    assert code.outputs == (
        {"text/plain": "1.41\n"},
        {"image/png": "BBBB"},
        {"text/plain": "KeyError: 'x'"},
    )
