"""Prove that an exercise set marks what its author meant it to."""

import builtins
import itertools
import json
import pkgutil
import re
import tempfile
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from course_lib.exercises import _markdown, _source, student_notebook, worked_notebook
from course_lib.exercises._attempt import attempt
from course_lib.exercises._forbidden import forbidden_use
from course_lib.exercises._format import (
    CodeQuestion,
    ExerciseSet,
    Function,
    Question,
    WrittenQuestion,
)
from course_lib.exercises._judge import Verdict, describe, judge
from course_lib.exercises._key import Key, make_key, pack, unpack
from course_lib.exercises._plain import global_names
from course_lib.exercises._values import Expected

from .marking import mark_all
from .records import read_record
from .value_problems import value_problems

_LARGEST_CHECKS = 400_000


def problems(exercises: ExerciseSet, *, seeds: int = 3) -> Iterator[str]:
    """Every fault that shows without a notebook, on the public inputs and on several seeds."""
    if not exercises._questions:
        yield "The set has no questions."
    yield from value_problems(exercises)
    for asked in exercises._questions:
        if asked._result:
            yield from (f"{asked._name}: {text}" for text in _confusions(asked._result._expected))
    known = set(dir(builtins)) | exercises._provided()
    for question in exercises._code:
        try:
            found = [*_design(question, known), *_behaviour(question, seeds)]
        except Exception as error:  # Whatever the author's generator raises is a finding.
            found = [f"{type(error).__name__}: {error}"]
        yield from (f"{question._name}: {problem}" for problem in found)


def notebook_problems(exercises: ExerciseSet) -> Iterator[str]:
    """Faults found by marking the worked notebook and the blank one as if they were submitted."""
    notebooks = {"worked": worked_notebook(exercises), "blank": student_notebook(exercises)}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        files = {name: folder / f"{name}.ipynb" for name in notebooks}
        for name, notebook in notebooks.items():
            files[name].write_text(json.dumps(notebook), encoding="utf-8")
        mark_all(exercises, files, seed="validation", records=folder, workers=1, progress=False)
        for name, expected in (("worked", "correct"), ("blank", "blank")):
            record = read_record(folder, name)
            assert record is not None
            yield from (f"in the {name} notebook, {note}" for note in record.notes)
            for question, mark in record.marks.items():
                if mark.status != expected:
                    yield f"{question}: marked {mark.status} when {name}. {mark.feedback}"


def chapter_problems(exercises: ExerciseSet) -> Iterator[str]:
    """Where a set falls short of what every chapter of the book offers."""
    if len(exercises._questions) < 8 or len(exercises._code) < 5:
        yield "A chapter needs at least eight exercises, five of them code."
    written = [q for q in exercises._questions if isinstance(q, WrittenQuestion)]
    for kind in sorted({"pencil", "spot", "open"} - {question._kind for question in written}):
        yield f'A chapter needs a written question of kind "{kind}".'
    for question in exercises._questions:
        if not (question._hint and question._explanation):
            yield f"{question._name}: it needs a hint, and a solution or explanation in words."
    for question in exercises._code:
        if not (question._alternatives and question._mistakes):
            yield f"{question._name}: it needs an alternative answer and a known mistake."


def lab_problems(lab: ExerciseSet, chapter: str) -> Iterator[str]:
    """Where a lab falls short of what every lab offers. ``chapter`` is the text of its chapter."""
    if not (data := _data_sets("\n".join(lab._setup))):
        yield "A lab loads real data in its set-up, with cl.datasets.load."
    for name in sorted(data & _data_sets(chapter)):
        yield f"The chapter has used the data {name!r} already."
    drawn = [_solution_code(question) for question in lab._written if question._has_code]
    if not any(re.search(r"plt\.|\.plot", code) for code in drawn):
        yield "A lab has the student draw a plot, in a written question with code=True."
    if not any(question._result._expected.form == "interval" for question in lab._values):
        yield "A lab asks for an Interval."
    forms = [q._result._expected.form if q._result else "" for q in lab._questions]
    later = lab._questions[forms.index("interval") :] if "interval" in forms else lab._questions
    if not any(isinstance(q, WrittenQuestion) and q._kind == "open" for q in later):
        yield 'After its interval, a lab asks for a conclusion in words, of kind "open".'
    for question in lab._questions:
        if not (question._hint and question._explanation and question._section):
            yield f"{question._name}: it needs a hint, a solution and a section."
    for question in lab._values:
        expected, made = question._result._expected, _source.bound_in(_solution_code(question))
        if expected.form != "choice" and question._name not in made:
            yield f"{question._name}: its solution must compute it, in a code cell."
        if not expected.mistakes:
            yield f"{question._name}: it needs a known mistake."


def _data_sets(text: str) -> set[str]:
    return set(re.findall(r"""datasets\.load\(\s*["'](\w+)""", text))


def _solution_code(question: Question) -> str:
    return "\n".join(_markdown.code_cells(question._explanation))


def _confusions(expected: Expected) -> Iterator[str]:
    for (one, why), (other, why_else) in itertools.combinations(expected.mistakes, 2):
        if why != why_else and replace(expected, value=one).accepts(other):
            yield f"the mistakes {one} and {other} cannot be told apart. Tighten `within`."


def _design(question: CodeQuestion, known: set[str]) -> Iterator[str]:
    reads = set(global_names(question._solution.__code__)) | _source.names_in(question._stub)[0]
    if unknown := sorted(reads - known):
        yield (
            f"the solution uses {', '.join(unknown)}, which a notebook would not have. "
            "Define it in the set-up block or inside the solution."
        )
    for name in question._forbid:
        try:
            pkgutil.resolve_name(name)
        except (ImportError, AttributeError, ValueError):
            yield f"cannot import the forbidden name {name!r}. Write it in full, like 'numpy.cov'."
    if len({mistake.feedback for mistake in question._mistakes}) < len(question._mistakes):
        yield "two mistakes have the same feedback."


def _behaviour(question: CodeQuestion, seeds: int) -> Iterator[str]:
    packed = pack([make_key(question)])
    if len(packed) > _LARGEST_CHECKS:
        yield f"its checks add {len(packed) // 1000} kB to the notebook. Use smaller inputs."
    keys = (make_key(question, f"validation {seed}") for seed in range(seeds))
    found = list(_faults(question, unpack(packed)[0]))
    while not found and (key := next(keys, None)):
        found = list(_faults(question, key))
        if not any(case.secret for case in key.cases):
            found.append("its inputs do not depend on rng, so a remembered answer would pass.")
    yield from found


def _faults(question: CodeQuestion, key: Key) -> Iterator[str]:
    def verdict(function: Function) -> Verdict:
        return judge(key, [attempt(function, case.call) for case in key.cases], explain=False)

    answers = [("the solution", question._solution)]
    answers += [("the alternative", function) for function in question._alternatives]
    for label, function in answers:
        result = verdict(function)
        if result.status != "correct":
            where = f" Input:\n{describe(result.failing)}" if result.failing else ""
            yield f"{label} fails. {result.message}{where}"
        if used := forbidden_use(function, key.forbid):
            yield f"{label} uses {used}, which the question forbids."

    scope = dict(question._solution.__globals__)
    exec(question._stub, scope)
    if verdict(scope[key.name]).status != "blank":
        yield "the blank is not recognised as blank."
    first = attempt(question._solution, key.cases[0].call)
    if judge(key, [first] * len(key.cases), explain=False).status == "correct":
        yield "a constant answer passes. Vary the inputs more, or tighten the tolerance."

    for mistake in question._mistakes:
        result = verdict(mistake.function)
        label = f'the mistake "{mistake.feedback[:60]}"'
        if result.status == "correct":
            yield f"{label} passes. Add inputs that expose it, or tighten the tolerance."
        elif not result.mistake:
            yield f"{label} is not recognised when made again. {result.message}"
        elif result.mistake != mistake.feedback:
            yield f'{label} cannot be told from "{result.mistake[:60]}".'
