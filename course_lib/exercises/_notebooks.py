"""A set as a student notebook and as a worked notebook."""

from __future__ import annotations

import hashlib
import re
from typing import Any

from . import _outline
from ._cells import ANSWER_MARKER, ANSWER_PLACEHOLDER, Cell, cells
from ._format import ExerciseSet, Question, ValueQuestion, WrittenQuestion
from ._key import make_key, pack
from ._opening import add_opening, is_opening

__all__ = ["ANSWER_MARKER", "ANSWER_PLACEHOLDER", "Cell", "cells"]
NOTEBOOK_VERSION = 2
CHECKS_COMMENT = "# Run this cell to load the checks. There is no need to read or change it."
_BACK = re.compile(
    r"\s*^This notebook goes with \[?the chapter “.*”(?:\]\(\S+\))?\.$", re.MULTILINE
)


def student_notebook(exercises: ExerciseSet) -> dict[str, Any]:
    """The notebook that a student completes, ready for ``json.dump``.

    Its checks hold public inputs and the answers to them, but no solution code.

    Examples
    --------
    >>> exercises = ExerciseSet("Scores", version=1)
    >>> exercises.written("mean", title="Its mean", prompt="Find E U.", solution="Zero.")
    >>> "Zero." in str(student_notebook(exercises))
    False
    """
    return _notebook(
        exercises, cells(exercises, _checks(exercises, worked=False), worked=False), "student"
    )


def worked_notebook(exercises: ExerciseSet) -> dict[str, Any]:
    """The notebook with every solution, ready for ``json.dump``. It ends by asserting its checks.

    Examples
    --------
    >>> exercises = ExerciseSet("Scores", version=1)
    >>> exercises.written("mean", title="Its mean", prompt="Find E U.", solution="Zero.")
    >>> "Zero." in str(worked_notebook(exercises))
    True
    """
    return _notebook(
        exercises, cells(exercises, _checks(exercises, worked=True), worked=True), "worked"
    )


def fingerprint(made: list[dict[str, Any]]) -> str:
    """A digest of the cells' text, which shows whether anyone has written in a notebook."""
    sources = ("".join(cell["source"]) for cell in made)
    text = "\0".join(without_way_back(source) for source in sources if not is_opening(source))
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def without_way_back(source: str) -> str:
    """A cell without the link to the chapter, which depends on where the set was released."""
    return _BACK.sub("", source) if "This notebook goes with" in source else source


def _way_back(exercises: ExerciseSet) -> str:
    chapter = exercises._book.chapter([question._section for question in exercises._questions])
    if chapter is None:
        return ""
    link = exercises._book.link(chapter)
    return f"\n\nThis notebook goes with {f'[{chapter.words}]({link})' if link else chapter.words}."


def _checks(exercises: ExerciseSet, *, worked: bool) -> str:
    hidden = bool(exercises._graded) and not worked
    packed = pack([make_key(question) for question in exercises._code])
    outline = _outline.pack(
        [_entry(exercises, question, hidden) for question in exercises._questions]
    )
    return (
        f"{CHECKS_COMMENT}\n"
        "from course_lib.exercises import Checker\n\n"
        f'check = Checker({exercises._name!r}, "{packed}", "{outline}")'
    )


def _entry(exercises: ExerciseSet, question: Question, hidden: bool) -> _outline.Entry:
    expected = question._result._expected if question._result else None
    kind = "code"
    if isinstance(question, WrittenQuestion):
        kind, expected = "written", None if hidden else expected
    elif isinstance(question, ValueQuestion) and expected:
        kind, expected = "value", expected.form_only() if hidden else expected
    return _outline.Entry(question._name, kind, expected, *exercises._reading(question))


def _notebook(exercises: ExerciseSet, content: list[Cell], role: str) -> dict[str, Any]:
    made = []
    for position, (cell_type, source) in enumerate(content):
        cell: dict[str, Any] = {"cell_type": cell_type, "id": f"cell-{position}", "metadata": {}}
        if cell_type == "code":
            cell |= {"execution_count": None, "outputs": []}
            if re.search(r"^check = Checker\(", source, re.MULTILINE):
                cell["metadata"] = {"jupyter": {"source_hidden": True}, "cellView": "form"}
        made.append(cell | {"source": source if position else source + _way_back(exercises)})
    metadata = {
        "kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"},
        "language_info": {"name": "python"},
        "course_lib": {
            "version": NOTEBOOK_VERSION,
            "set": exercises._name,
            "role": role,
            "fingerprint": fingerprint(made),
        },
    }
    return add_opening({"cells": made, "metadata": metadata, "nbformat": 4, "nbformat_minor": 5})
