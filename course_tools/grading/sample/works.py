"""Who handed in what, in a synthetic class."""

import json
import random
from dataclasses import dataclass, field
from typing import Any

from course_lib.exercises import ExerciseSet, _markdown, student_notebook
from course_lib.exercises._cells import ANSWER_MARKER
from course_lib.exercises._format import CodeQuestion, Function, Question, ValueQuestion

from ..filled import assignment, fill

WRONG_TEXT = "I could not see how to start this one."
# By the number of the student. Only a messy class has those after the first five.
TROUBLES = {
    2: ("missing", "handed in nothing"),
    3: ("twice", "handed in two different notebooks; the second is the better"),
    4: ("stranger", "handed in from a guest account, which is not in the gradebook"),
    5: ("truncated", "handed in a file that is cut short"),
    6: ("renamed", "renamed the last function, if the assignment has one"),
    7: ("helper", "handed in a module, which the notebook imports"),
    8: ("scratch", "later reused the name of the first function"),
    9: ("split", "split the first function across two cells"),
    10: ("comment", "typed a written answer as a comment at the end"),
    11: ("package", "imports a package that is not installed, and has a syntax error"),
    12: ("draft", "left the work as a draft, if the system has drafts"),
    13: ("excused", "handed in nothing, and is excused if the system can say so"),
}
_PLAIN_TROUBLES = 6
_HELPER = "def unchanged(function):\n    return function\n"


@dataclass
class Work:
    """One student's or group's work. ``answers`` are those of the attempt that should count."""

    students: list[int]
    trouble: str = ""
    hours_late: int = 0
    answers: dict[str, Function | str] = field(default_factory=dict)
    attempts: list[dict[str, str]] = field(default_factory=list)


def make_class(exercises: ExerciseSet, size: int, seed: int, *, messy: bool) -> list[Work]:
    """In a messy class, half of the later works are by groups, and a fifth are late."""
    rng, blank, student = random.Random(seed), student_notebook(exercises), 1
    works: list[Work] = []
    troubled = max(TROUBLES) if messy else _PLAIN_TROUBLES
    while student <= size:
        work = Work([student], TROUBLES[student][0] if 1 < student <= troubled else "")
        if messy and student > troubled:
            members = rng.randint(2, 4) if len(works) % 2 else 1
            work.students = list(range(student, min(student + members, size + 1)))
            work.hours_late = (2, 30, 75)[len(works) // 5 % 3] * (len(works) % 5 == 0)
        able = student == 1 or _PLAIN_TROUBLES <= student <= troubled
        skills = [1.0 if able else rng.uniform(0.5, 1)]
        skills = {"missing": [], "excused": [], "twice": [0.2, 1.0]}.get(work.trouble, skills)
        for attempt, skill in enumerate(skills):
            answers = {
                q._name: _answer(q, skill, student > troubled, rng) for q in exercises._questions
            }
            work.answers = {name: answer for name, answer in answers.items() if answer}
            text = json.dumps(_notebook(exercises, blank, work), indent=1)
            text = text[: len(text) // 2] if work.trouble == "truncated" else text
            files = {f"{exercises._name}{'-1' * attempt}.ipynb": text}
            work.attempts.append(
                files | ({"helpers.py": _HELPER} if work.trouble == "helper" else {})
            )
        works.append(work)
        student += len(work.students)
    return works


def describe(works: list[Work]) -> str:
    lines = [
        "THIS CLASS IS SYNTHETIC. `course sample` generated every name, number and answer in it.\n"
    ]
    for work in works:
        first = work.students[0]
        if work.trouble:
            lines.append(f"Student {first:03d} {TROUBLES[first][1]}.")
        if work.hours_late:
            whose = "The group of " * (len(work.students) > 1)
            lines.append(f"{whose}Student {first:03d} was {work.hours_late} hours late.")
    rest = "The others mix right answers, known mistakes and blanks."
    return "\n".join([*lines, f"{rest} Student 001 has everything right.\n"])


def _answer(question: Question, skill: float, may_skip: bool, rng: random.Random) -> Function | str:
    right = rng.random() < skill
    if not right and may_skip and rng.random() < 0.15:
        return ""
    if isinstance(question, ValueQuestion):
        wrong = [assignment(question, value) for value, _ in question._result._expected.mistakes]
        return assignment(question) if right else rng.choice(wrong or [""])
    if not isinstance(question, CodeQuestion):
        solution = _markdown.plain(question._explanation.partition("```")[0]).strip()
        return f"*Synthetic answer.*\n\n{solution if right else WRONG_TEXT}"
    if right:
        return rng.choice([question._solution, *question._alternatives])
    return rng.choice(question._mistakes).function if question._mistakes else ""


def _notebook(exercises: ExerciseSet, blank: dict[str, Any], work: Work) -> dict[str, Any]:
    notebook = fill(blank, exercises, work.answers)
    notebook["metadata"]["synthetic"] = f"Student {work.students[0]:03d} does not exist."
    cells = notebook["cells"]

    def add(position: int, source: str) -> None:
        cell = {"cell_type": "code", "id": f"added-{len(cells)}", "metadata": {}, "outputs": []}
        cells.insert(position, cell | {"execution_count": None, "source": source})

    def find(text: str) -> int:
        return next(i for i, cell in enumerate(cells) if text in cell["source"])

    written = [q._name for q in exercises._written]
    if work.trouble == "comment" and written:
        marker = ANSWER_MARKER.format(name=written[0])
        cells[find(marker)]["source"] = marker
        add(
            len(cells), "\n".join(f"# {line}" for line in str(work.answers[written[0]]).split("\n"))
        )
    if work.trouble == "package":
        add(1, "import a_package_that_is_not_installed")
        add(len(cells), "print 'done'")
    if not exercises._code:
        return notebook
    first, last = exercises._code[0]._name, exercises._code[-1]._name
    if work.trouble == "renamed":
        for cell in cells:
            cell["source"] = cell["source"].replace(f"def {last}(", f"def my_{last}(")
    elif work.trouble == "helper":
        add(len(cells), f"from helpers import unchanged\n\n{first} = unchanged({first})")
    elif work.trouble == "scratch":
        add(len(cells), f"{first} = 0")
    elif work.trouble == "split":
        position = find(f"def {first}(")
        cells[position]["source"], found, end = cells[position]["source"].rpartition("\n    return")
        add(position + 1, found.lstrip("\n") + end)
    return notebook
