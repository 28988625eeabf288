"""Every set in exercises/ marks what its author meant it to."""

from pathlib import Path

import pytest

from course_lib.exercises import load
from course_lib.exercises._format import WrittenQuestion
from course_tools.grading.validate import chapter_problems, problems

FOLDER = Path(__file__).parents[2] / "exercises"
SOURCES = sorted(FOLDER.rglob("*.py"))


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.stem)
def test_solutions_pass_and_blanks_and_mistakes_fail(path):
    exercises = load(path)
    assert list(problems(exercises)) == []
    assert all(question._alternatives and question._mistakes for question in exercises._code)


@pytest.mark.parametrize("path", SOURCES, ids=lambda path: path.stem)
def test_set_is_complete(path):
    exercises = load(path)
    if path.parent == FOLDER:
        assert list(chapter_problems(exercises)) == []
    else:
        written = [q for q in exercises._questions if isinstance(q, WrittenQuestion)]
        assert exercises._code
        assert written
        assert all(question._rubric for question in written)
