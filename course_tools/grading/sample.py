"""A synthetic class, exported as Canvas, Moodle or Blackboard would, to practise grading on."""

import json
import random
import zipfile
from pathlib import Path
from typing import Any

from course_lib.exercises import ExerciseSet, _markdown, student_notebook
from course_lib.exercises._format import CodeQuestion, Function

from .filled import fill
from .intake.sheet import as_csv

FEWEST, MOST = 8, 2000
MISSING, TWICE, STRANGER, TRUNCATED, RENAMED = 2, 3, 4, 5, 6
_README = f"""\
THIS CLASS IS SYNTHETIC. `course sample` generated every name, number and answer in it.

Student {MISSING:03d} handed in nothing.
Student {TWICE:03d} handed in two different notebooks; the second is the better.
Student {STRANGER:03d} handed in from a guest account, which is not in the gradebook.
Student {TRUNCATED:03d} handed in a file that is cut short.
Student {RENAMED:03d} renamed the last function, if the assignment has one.
The others mix right answers, known mistakes and blanks. Student 001 has everything right.
"""


def write_sample(exercises: ExerciseSet, out: Path, *, system: str, size: int, seed: int) -> None:
    """Write submissions.zip, gradebook.csv and README.txt into a new or empty folder."""
    if not FEWEST <= size <= MOST:
        raise ValueError(f"A sample class has from {FEWEST} to {MOST} students, not {size}.")
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise ValueError(f"{out} already exists and is not an empty folder. Choose another --out.")
    out.mkdir(parents=True, exist_ok=True)
    rng, blank = random.Random(seed), student_notebook(exercises)
    with zipfile.ZipFile(out / "submissions.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for student in range(1, size + 1):
            skill = 1.0 if student in (1, RENAMED) else rng.uniform(0.5, 1)
            skills = {MISSING: [], TWICE: [0.2, 1.0]}.get(student, [skill])
            for attempt, skill in enumerate(skills):
                notebook = _notebook(exercises, blank, student, skill, rng)
                text = json.dumps(notebook, indent=1)
                name = _file_name(system, exercises, student, attempt)
                archive.writestr(name, text[: len(text) // 2] if student == TRUNCATED else text)
    header, *rows = _gradebook(system, exercises, size)
    (out / "gradebook.csv").write_bytes(as_csv(header, rows).encode("utf-8-sig"))
    (out / "README.txt").write_text(_README, encoding="utf-8")


def _notebook(
    exercises: ExerciseSet, blank: dict[str, Any], student: int, skill: float, rng: random.Random
) -> dict[str, Any]:
    answers: dict[str, Function | str] = {}
    for question in exercises._questions:
        right = rng.random() < skill
        if not right and student > RENAMED and rng.random() < 0.15:
            continue
        if not isinstance(question, CodeQuestion):
            solution = _markdown.plain(question._explanation.partition("```")[0]).strip()
            text = solution if right else "I could not see how to start this one."
            answers[question._name] = f"*Synthetic answer.*\n\n{text}"
        elif right:
            answers[question._name] = rng.choice([question._solution, *question._alternatives])
        elif question._mistakes:
            answers[question._name] = rng.choice(question._mistakes).function
    notebook = fill(blank, exercises, answers)
    notebook["metadata"]["synthetic"] = f"Student {student:03d} does not exist."
    if student == RENAMED and exercises._code:
        name = exercises._code[-1]._name
        for cell in notebook["cells"]:
            cell["source"] = cell["source"].replace(f"def {name}(", f"def my_{name}(")
    return notebook


def _file_name(system: str, exercises: ExerciseSet, student: int, attempt: int) -> str:
    role, number = ("Guest", 990_000) if student == STRANGER else ("Student", 900_000 + student)
    file = f"{exercises._name}{'-1' * attempt}.ipynb"
    if system == "canvas":
        upload = 7_000_000 + 10 * student + attempt
        return f"synthetic{role.lower()}{student:03d}_{number}_{upload}_{file}"
    if system == "moodle":
        return f"Synthetic {role} {student:03d}_{number}_assignsubmission_file_/{file}"
    time = f"2000-01-0{attempt + 1}-12-00-00"
    return f"{exercises._name}_synthetic.{role.lower()}{student:03d}_attempt_{time}_{file}"


def _gradebook(system: str, exercises: ExerciseSet, size: int) -> list[list[str]]:
    title, points = exercises._title, sum(question._points for question in exercises._questions)
    people = [
        (f"Student {i:03d}", str(900_000 + i), f"synthetic.student{i:03d}")
        for i in range(1, size + 1)
    ]
    if system == "canvas":
        header = ["Student", "ID", "SIS User ID", "SIS Login ID", "Section", f"{title} (1001)"]
        return [
            [*header, "Current Score"],
            ["    Points Possible", "", "", "", "", f"{points:.2f}", "(read only)"],
            *([f"Synthetic, {n}", id_, "", user, "Synthetic", "", ""] for n, id_, user in people),
        ]
    if system == "moodle":
        header = ["Identifier", "Full name", "Email address", "Grade", "Maximum Grade"]
        rest = ["", f"{points:.2f}", "Yes", "-"]
        return [
            [*header, "Grade can be changed", "Last modified (grade)"],
            *(
                [f"Participant {id_}", f"Synthetic {name}", f"{user}@example.invalid", *rest]
                for name, id_, user in people
            ),
        ]
    column = f"{title} [Total Pts: {points:g} Score] |1001"
    return [
        ["Last Name", "First Name", "Username", "Student ID", "Availability", column],
        *([name, "Synthetic", user, id_, "Yes", ""] for name, id_, user in people),
    ]
