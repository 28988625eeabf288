"""Exercises that check themselves.

One Python file describes a set of questions with :class:`ExerciseSet`. From it come the
exercises in the book, the student notebook with its :class:`Checker`, the worked notebook and
the marks.
"""

from ._checker import Checker
from ._format import CodeQuestion, ExerciseSet
from ._loading import load
from ._myst import to_myst
from ._notebooks import student_notebook, worked_notebook
from ._values import Choice, Interval, Number

__all__ = [
    "Checker",
    "Choice",
    "CodeQuestion",
    "ExerciseSet",
    "Interval",
    "Number",
    "load",
    "student_notebook",
    "to_myst",
    "worked_notebook",
]
