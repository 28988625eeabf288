"""The state of the marking, as the JSON that the page draws.

A section is a list that is worked through: "files", "review", a question, or "total". Question
names cannot hold a colon, so their sections are "q:NAME".
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any

from course_lib.exercises._format import Question

from ..grading.graded import Outputs
from ..grading.intake.log import Action
from ..grading.intake.matching import Student, _ref
from ..grading.intake.owners import Submission
from ..grading.intake.sheet import digest
from ..grading.results.manual import TOTAL
from ..grading.results.markup import phrase
from ..grading.results.scores import UNMARKED
from .desk import MATCHES, Desk, Row
from .rubric import Rubric
from .work import Work

Json = dict[str, Any]
_UNSETTLED = ("unmatched", "several_attempts")
_MOST_SUGGESTED = 5


def state(desk: Desk, work: Work, section: str) -> Json:
    """The progress of every section, and the rows of one: by default the first with work to do."""
    exercises, cases, names = desk.folder.exercises, _cases(desk), _written(desk)
    written = [q for q in exercises._questions if q._name in names]
    titles = {"review": ("For review", "Cases")}
    groups: dict[str, Sequence[Question]] = {
        "Written answers": written,
        "Code": exercises._code,
        "Values": exercises._values,
    }
    for group, questions in groups.items():
        titles |= {f"q:{q._name}": (f"{q._number}. {q._title}", group) for q in questions}
    titles |= {"total": ("Totals", "Results")}
    rows: dict[str, list[Row]] = defaultdict(list)
    for row in desk.rows.values():
        rows[_home(row)].append(row)
        if row.item.reason and row.item.question not in names:
            rows["review"].append(row)

    unsettled = sum(student.problem in _UNSETTLED for student in cases)
    sections = [
        {"id": "files", "title": "Files", "group": "Cases", "size": len(cases), "left": unsettled}
    ]
    for key, (title, group) in titles.items():
        # What is doubtful in code or in a total is counted once, under "review".
        left = sum(map(_to_do, rows[key])) if group in ("Cases", "Written answers") else 0
        sections += [
            {"id": key, "title": title, "group": group, "size": len(rows[key]), "left": left}
        ]
    if section not in (*titles, "files", "finish"):
        section = next((str(one["id"]) for one in sections if one["left"]), "finish")
    if section == "files":
        listed = [_case(desk, work, student) for student in cases]
    else:
        listed = [_row(desk, work, row, names) for row in rows[section]]
        # The gradebook's order would give the names away.
        listed.sort(
            key=lambda row: (row["question"] != TOTAL and section == "review", row["order"])
        )
    return {
        "revision": desk.revision,
        "edition": desk.edition,
        "sections": sections,
        "section": section,
        "rows": listed,
        "rubrics": {q._name: _rubric(desk.rubric(q._name)) for q in exercises._questions},
        "undo": desk.done[-1].number if desk.done else None,
        "redo": desk.undone[-1].number if desk.undone else None,
        "waiting": desk.waiting,
        "notices": [note for note in desk.notices if note not in desk.dismissed],
    }


def about(desk: Desk, work: Work) -> Json:
    """What changes only with the edition."""
    return {
        "title": desk.folder.exercises._title,
        "questions": work.questions(),
        "people": [one.student.label for one in desk.marks.everyone if one.status != "unmatched"],
    }


def finished(desk: Desk, outputs: Outputs) -> Json:
    """The last page: the files to upload."""
    return {
        "revision": desk.revision,
        "summary": outputs.summary,
        "notes": outputs.notes,
        "folder": str(desk.out.resolve()),
        "uploads": [
            {"name": path.relative_to(desk.out).as_posix(), "use": use}
            for path, use in outputs.uploads.items()
        ],
    }


def place(desk: Desk, action: Action, section: str) -> tuple[str, list[str]]:
    """The section in which to see what an action did, and the refs that it changed."""
    refs = [change.ref for change in action.changes]
    if action.rubrics or not refs:
        return section, []
    if action.changes[0].sheet == MATCHES:
        return "files", refs
    row = desk.rows[refs[0]]
    if section == "review" and row.item.reason and row.item.question not in _written(desk):
        return section, refs
    return _home(row), refs


def _written(desk: Desk) -> set[str]:
    exercises = desk.folder.exercises
    return {q._name for q in exercises._written}


def _home(row: Row) -> str:
    return f"q:{row.item.question}" if row.item.question in row.score.items else "total"


@lru_cache(maxsize=100)
def _rubric(rubric: Rubric) -> Json:
    items = [asdict(item) | {"html": phrase(item.comment)} for item in rubric.items]
    return {"from_full": rubric.from_full, "items": items}


def _to_do(row: Row) -> bool:
    return row.item.pending and not row.score.total.fixed


def _row(desk: Desk, work: Work, row: Row, written: set[str]) -> Json:
    item, file, mark = row.item, row.score.student.chosen, desk.mark(row)
    alike = file and item.question in written and item.reason in ("", UNMARKED)
    return {
        "ref": item.ref,
        "order": digest(row.score.student.key, length=6),
        "student": row.student.label,
        "question": item.question,
        "out_of": item.out_of,
        "automatic": item.automatic,
        "points": item.points,
        "to_do": _to_do(row),
        "mark": {"items": mark.items, "points": mark.points, "comment": mark.comment},
        "like": work.likeness(item.question)[file.key] if file and alike else item.ref,
        "file": file and work.refs[file.key],
        "member": row.student is not row.score.student,
    }


def _cases(desk: Desk) -> list[Student]:
    """The students whose files need a decision or have had one, and files that are nobody's."""

    def decided(file: Submission) -> bool:
        cells = desk.cells(MATCHES, _ref(file))
        return bool(cells["student"] or cells["use"])

    students = [score.student for score in desk.marks.scores]
    cases = [s for s in students if s.problem in _UNSETTLED or any(map(decided, s.files))]
    placed = {file.key for student in cases for file in student.files}
    left_out = [file for file in desk.marks.matches.declined if file.key not in placed]
    cases += [
        Student(file.owner.label, None, [file], note="This file is left out.") for file in left_out
    ]
    return sorted(cases, key=lambda student: min(file.file.name for file in student.files))


def _case(desk: Desk, work: Work, student: Student) -> Json:
    suggested = []
    if student.problem == "unmatched":
        name = student.files[0].owner.label.casefold()
        suggested = [one.student.label for one in desk.marks.everyone if one.status == "missing"]
        suggested.sort(key=lambda label: -SequenceMatcher(None, name, label.casefold()).ratio())
    return {
        "ref": _ref(student.files[0]),
        "student": student.label,
        "problem": student.problem,
        "left_out": all(file in desk.marks.matches.declined for file in student.files),
        "note": student.note.replace("`", ""),
        "to_do": student.problem in _UNSETTLED,
        "suggested": suggested[:_MOST_SUGGESTED],
        "files": [
            {
                "ref": _ref(file),
                "name": file.file.name,
                "summary": ", ".join(filter(None, [str(file.time or ""), work.summary(file)])),
                "counts": file is student.chosen,
                "cells": desk.cells(MATCHES, _ref(file)),
            }
            for file in student.files
        ],
    }
