"""Faults in a set's sections and results that show without running it."""

from collections.abc import Iterator
from difflib import get_close_matches

from course_lib.exercises import _markdown, _source
from course_lib.exercises._format import CodeQuestion, ExerciseSet, Text, ValueQuestion


def value_problems(exercises: ExerciseSet) -> Iterator[str]:
    """Unknown sections, and given cells that would overwrite a student's answer."""
    yield from section_problems(exercises)
    given = set().union(*map(_source.bound_in, exercises._setup))
    asked: set[str] = set()
    for item in exercises._items:
        text = item.markdown if isinstance(item, Text) else item._prompt
        given = given.union(*map(_source.bound_in, _markdown.code_cells(text)))
        if not isinstance(item, Text | CodeQuestion):
            own = set().union(*map(_source.bound_in, _markdown.code_cells(item._explanation)))
            for name in sorted(own & asked):
                yield f"{name}: the solution of {item._name} overwrites it. Use another name there."
        if isinstance(item, ValueQuestion):
            asked.add(item._name)
    for name in sorted(given & asked):
        yield f"{name}: a given cell assigns it, but it is the student's answer. Rename one."


def section_problems(exercises: ExerciseSet) -> Iterator[str]:
    """Each question whose ``section`` is no label of a heading in the book."""
    for question in exercises._questions:
        if (label := question._section) and not exercises._book.section(label):
            near = get_close_matches(label, exercises._book.places, 1)
            advice = f"Did you mean {near[0]!r}?" if near else f"Put ({label})= above its heading."
            yield f"{question._name}: no heading in the book has the label {label!r}. {advice}"
