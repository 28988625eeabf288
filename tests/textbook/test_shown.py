"""The chapters show the textbook's own source, and the textbook stands by itself."""

import re
import subprocess
import sys

import pytest

from course_lib import textbook

# The chapter derives the gradient as a Jacobian's one row, and extrapolates any formula at all.
NOT_SHOWN = {"gradient", "richardson"}


@pytest.fixture(scope="module")
def chapters(root):
    return [path.read_text(encoding="utf-8") for path in root.glob("book/**/*.md")]


@pytest.mark.parametrize("name", sorted(set(textbook.__all__) - NOT_SHOWN))
def test_one_chapter_shows_the_algorithm_and_keeps_no_copy(chapters, name):
    (chapter,) = (text for text in chapters if f"{{source}} course_lib.textbook.{name}\n" in text)
    assert f"\ndef {name}(" not in chapter


def test_the_textbook_loads_none_of_the_code_that_it_is_tested_against():
    script = "import sys, course_lib.textbook; print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], check=True, capture_output=True, text=True
    )
    layers = set(re.findall(r"\bcourse_lib\.(\w+)", done.stdout))
    assert layers == {"textbook", "_base"}
