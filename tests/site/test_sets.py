"""What the ``{exercises}`` block offers, and how its notebooks point back to the book."""

import json

import pytest

from course_lib.exercises._notebooks import fingerprint
from course_tools.cli import main
from course_tools.site import SiteError
from course_tools.site.cache import Cache
from course_tools.site.sets import offer

PAGE = "(ch-waits)=\n# Waits\n\n```python\n# No heading\n```\n\n(waits-rate)=\n## The rate\n"
PAGE += "```{exercises}\n```\n"
SET = """
from course_lib.exercises import ExerciseSet, Number
exercises = ExerciseSet("Geysers", version=1, graded=False, introduction="Old Faithful.")
exercises.text("```{code-cell}\\nraise SystemExit\\n```")
exercises.ask(
    "rate", title="Rate", prompt="Find it.", result=Number(2, within=0.1), solution="Count.",
    section="waits-rate",
)
"""
LAB = "notebooks/waits_lab.ipynb"


def write(root, name, text):
    (root / name).parent.mkdir(parents=True, exist_ok=True)
    (root / name).write_text(text, encoding="utf-8")


@pytest.fixture
def course(tmp_path):
    files = {"_toc.yml": "root: book/waits", "_config.yml": "title: T", "book/waits.md": PAGE}
    for name, text in (files | {"exercises/waits.py": SET, "exercises/labs/waits.py": SET}).items():
        write(tmp_path, name, text)
    return tmp_path


def offered(root):
    return offer(root, "book/waits", "waits", Cache(root / "cache", ""))


def feedback(notebook):
    scope = {"rate": 3}
    exec(notebook["cells"][2]["source"], scope)
    return scope["check"]("rate")._repr_html_()


def test_the_lab_is_offered_without_being_run(course):
    text, notebooks = offered(course)
    section = text[text.index("## Lab: Geysers") :]
    assert "Old Faithful." in section
    assert "Find it." not in section
    assert all(f'href="../{address}"' in text for address in notebooks)
    assert "Count." in str(notebooks["notebooks/waits_lab_solutions.ipynb"])
    assert "Count." not in str(notebooks[LAB])


def test_notebooks_give_titles_until_the_address_is_known(course):
    before = offered(course)[1][LAB]
    assert before["cells"][0]["source"].endswith("goes with the chapter “Waits”.")
    assert "See the section “The rate” of the chapter “Waits”." in feedback(before)

    write(course, "_config.yml", "html:\n  baseurl: https://example.org/my course/")
    after = offered(course)[1][LAB]
    page = "https://example.org/my%20course/book/waits.html"
    assert f"[the chapter “Waits”]({page})" in after["cells"][0]["source"]
    assert f'href="{page}#waits-rate"' in feedback(after)
    assert fingerprint(after["cells"]) == after["metadata"]["course_lib"]["fingerprint"]


def test_a_set_goes_with_the_page_that_offers_it(course):
    write(course, "book/api/waits.md", "(waits-api)=\n# Reference")
    write(course, "exercises/labs/waits.py", SET.replace("waits-rate", "waits-api"))
    assert "the chapter “Waits”" in offered(course)[1][LAB]["cells"][0]["source"]


def test_a_label_that_leaves_the_book_fails_the_next_build(course):
    offered(course)
    write(course, "book/waits.md", PAGE.replace("waits-rate", "waits-rates"))
    with pytest.raises(SiteError, match="no heading in the book has the label 'waits-rate'"):
        offered(course)


def test_a_graded_set_is_never_published(course):
    write(course, "exercises/labs/waits.py", SET.replace("graded=False", "graded=True"))
    with pytest.raises(SiteError, match="would publish its solutions"):
        offered(course)


def test_course_lab_writes_the_lab_beside_the_exercises(course):
    out = course / "work"
    assert main(["lab", str(course / "exercises"), "--out", str(out), "--no-launch"]) == 0
    sets = {
        path.name: json.loads(path.read_text(encoding="utf-8"))["metadata"]["course_lib"]["set"]
        for path in out.iterdir()
    }
    assert sets == {"waits.ipynb": "waits", "waits_lab.ipynb": "waits_lab"}
