"""The textbook's code is no answer to a question that asks for it."""

import json
import pkgutil
import re
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import course_lib as cl
from course_lib.exercises import Checker, ExerciseSet, load, student_notebook
from course_lib.exercises._forbidden import _TWINS, forbidden_use
from course_lib.exercises._key import make_key, pack
from course_tools.grading.filled import fill
from course_tools.grading.marking import mark_all
from course_tools.grading.records import read_record

ROOT = Path(__file__).parents[2]

# The library has no methods for missing values, nor a rule for a step, so no ban covers these.
WITHOUT_TWIN = {"step", "conditional_normal", "impute_normal", "normal_em_step", "pool"}

# For each question, the functions of the textbook that would do its work.
ASKED = {
    "differentiation": {
        "slope_and_curvature": "centred second",
        "one_sided": "forward",
        "centred_jacobian": "jacobian",
        "hessian_from_gradient": "hessian",
        "extrapolate_forward": "forward richardson",
        "standard_errors": "hessian laplace",
    },
    "newton": dict.fromkeys(
        ["scale_estimate", "step_and_decrement", "halve", "cauchy_scoring"], "newton laplace"
    ),
    "delta_method": dict.fromkeys(
        ["delta_cov", "log_interval", "fitted_probability", "effective_dose", "working_cov"],
        "delta_method",
    ),
    "laplace": dict.fromkeys(["log_evidence", "logit_laplace"], "laplace"),
    "irls": dict.fromkeys(
        ["probit_working", "poisson_step", "logistic_fit", "weibull_regression"], "irls irls_step"
    ),
    "when_wald_fails": {
        "rate_interval": "profile_limit",
        "signed_root": "profile",
        "firth_estimate": "irls newton",
    },
    "bootstrap": {
        "resample": "bootstrap",
        "summarise": "bootstrap",
        "jackknife": "jackknife",
        "difference_se": "bootstrap",
        "block_se": "bootstrap",
    },
    "bootstrap_intervals": {
        "bias_correction": "bias_correction",
        "acceleration": "acceleration jackknife",
        "bca_interval": "bca bca_levels",
    },
    "resampling_tests": {
        "monte_carlo_p": "p_value",
        "paired_p": "sign_flip_test",
        "studentized_p": "permutation_test",
        "wild_se": "residual_bootstrap",
    },
    "em_standard_errors": {"squarem_cycle": "squarem"},
    "missing_values": {
        "em_step": "normal_em_step conditional_normal",
        "pooled_interval": "pool",
    },
    "which_interval": {"profile_multiples": "profile_limit"},
    "assignments/curvature": {
        "fit": "newton laplace",
        "likelihood_ratio": "newton profile",
        "life_quantile": "delta_method",
        "rated_voltage": "delta_method",
    },
    "assignments/glm": {
        "fit_rates": "irls irls_step newton",
        "profile_ratio": "profile profile_limit",
        "without_each": "irls",
    },
    "assignments/resampling": {
        "resample_pooled": "bootstrap",
        "jackknife_within": "jackknife acceleration",
        "agreement_pvalue": "bootstrap",
    },
}

RIGHT_IN_ONE_LINE = [
    ("differentiation", "centred_jacobian", "g, x, h: t.jacobian(g, x, h=h)"),
    ("delta_method", "delta_cov", "J, S: t.delta_method(lambda x: J @ x, np.zeros(len(S)), S)[1]"),
    (
        "laplace",
        "log_evidence",
        "q, H: t.laplace(lambda x: q + x @ H @ x / 2, H.dot, lambda x: H, np.zeros(len(H)))[2]",
    ),
    (
        "irls",
        "poisson_step",
        "X, y, e, b: t.irls_step(X, y, X @ b + np.log(e), log, abs, offset=np.log(e))[0]",
    ),
    (
        "which_interval",
        "profile_multiples",
        "n, level: [t.profile_limit(lambda c: -n * (1 / c + np.log(c)), -n, 1, far, level=level)"
        " for far in (1e-3, 1e3)]",
    ),
    ("bootstrap", "resample", "y, s, B, rng: t.bootstrap(y, s, n_resamples=B, rng=rng)[0]"),
    ("bootstrap", "jackknife", "y, s: t.jackknife(y, s)[:0:-1]"),
    ("bootstrap_intervals", "bias_correction", "e, r: t.bias_correction(e, r)"),
    ("bootstrap_intervals", "acceleration", "y, s: t.acceleration(y, s)"),
]


@cache
def questions(stem):
    return {question._name: question for question in load(ROOT / f"exercises/{stem}.py")._code}


def notebook_scope(source):
    log = cl.Link(name="log", function=np.log, inverse=np.exp, slope=np.exp)
    scope = {"__name__": "__main__", "np": np, "cl": cl, "t": cl.textbook}
    scope |= {"log": log, "Checker": Checker}
    exec(source, scope)
    return scope


def calling(name):
    return notebook_scope(f"def f(*given): return cl.textbook.{name}(*given)")["f"]


@pytest.mark.parametrize("stem", ASKED)
def test_every_question_that_asks_for_an_algorithm_forbids_the_textbook(stem):
    allowed = [
        (question, name)
        for question, names in ASKED[stem].items()
        for name in names.split()
        if not forbidden_use(calling(name), questions(stem)[question]._forbid)
    ]
    assert allowed == []


@pytest.mark.parametrize(("stem", "name", "answer"), RIGHT_IN_ONE_LINE)
def test_a_right_answer_in_one_line_is_refused_only_for_the_ban(stem, name, answer):
    key = make_key(questions(stem)[name])
    scope = notebook_scope(f"{name} = lambda {answer}")

    def check(key):
        return eval(f"Checker({stem!r}, {pack([key])!r})({name!r})", scope)

    assert check(replace(key, forbid=[]))
    assert not check(key)
    assert "write that yourself" in repr(check(key))


def test_the_grader_refuses_the_twin_of_a_banned_function(tmp_path):
    exercises = ExerciseSet("Resampling", version=1)

    @exercises.code(title="Leave out", prompt="Find it.", forbid=["course_lib.jackknife"])
    def jackknife_se(y):
        """Return the jackknife standard error of the mean."""
        return y.std(ddof=1) / len(y) ** 0.5

    jackknife_se.inputs(lambda rng: {"y": rng.normal(size=9)})
    bodies = {
        "own": "y.std(ddof=1) / 3",
        "twin": "cl.textbook.jackknife(y, lambda y: y.mean())[1]",
    }
    files = {key: tmp_path / f"{key}.ipynb" for key in bodies}
    for key, body in bodies.items():
        answer = f"import course_lib as cl\ndef jackknife_se(y):\n    return {body}"
        notebook = fill(student_notebook(exercises), exercises, {"jackknife_se": answer})
        files[key].write_text(json.dumps(notebook), encoding="utf-8")
    mark_all(exercises, files, records=tmp_path / "records", seed="s", workers=1, progress=False)
    marks = {key: read_record(tmp_path / "records", key).marks["jackknife_se"] for key in files}
    assert (marks["own"].status, marks["own"].points) == ("correct", 1)
    assert (marks["twin"].status, marks["twin"].points) == ("forbidden", 0)


@pytest.mark.parametrize(
    ("source", "used"),
    [
        ("from course_lib.textbook import irls as g\ndef f(y): return g(y)", "course_lib.irls"),
        ("def f(y):\n from course_lib.textbook import irls\n return irls(y)", "course_lib.irls"),
        ("def f(y):\n import course_lib.textbook as b\n return b.irls(y)", "course_lib.irls"),
        ("f = cl.textbook.irls_step", "course_lib.irls"),
        ("def irls(y): return y\ndef f(y): return irls(y)", ""),
        ("def f(y): return cl.textbook.bootstrap(y, np.mean)", ""),
    ],
)
def test_a_twin_is_known_by_what_it_is_and_not_by_its_name(source, used):
    forbid = ["course_lib.glm", "course_lib.irls"]
    assert forbidden_use(notebook_scope(source)["f"], forbid) == used


def test_a_ban_on_the_library_covers_every_plain_form():
    forbid = [f"course_lib.{name}" for name in cl.__all__ if name != "textbook"]
    refused = {name for name in cl.textbook.__all__ if forbidden_use(calling(name), forbid)}
    assert refused == set(cl.textbook.__all__) - WITHOUT_TWIN


def test_a_ban_on_the_textbook_covers_all_of_it():
    assert all(forbidden_use(calling(n), ["course_lib.textbook"]) for n in cl.textbook.__all__)


def test_twins_leave_the_list_that_notebooks_and_marking_digests_hold():
    assert make_key(questions("laplace")["logit_laplace"]).forbid == ["course_lib.laplace"]


def test_the_guide_lists_the_twins():
    guide = (ROOT / "docs/writing-exercises.md").read_text(encoding="utf-8")
    table = guide[guide.index("| a ban on") :].split("\n\n")[0].splitlines()[2:]
    rows = [[re.findall(r"`(.+?)`", cell) for cell in row.split("|")[1:3]] for row in table]
    listed = {(ban, twin) for bans, twins in rows for ban in bans for twin in twins}
    assert listed == {(ban, twin) for twin, bans in _TWINS.items() for ban in bans}
    assert all(callable(pkgutil.resolve_name(f"course_lib.{ban}")) for ban, _ in listed)


def test_looking_for_twins_loads_no_textbook():
    script = (
        "import sys; from course_lib.exercises._forbidden import forbidden_use;"
        "forbidden_use(lambda: 0, ['course_lib.ConvergenceError']);"
        "sys.exit('course_lib.textbook' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
