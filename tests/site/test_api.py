"""How the reference sorts the library's names, without a build."""

import inspect
from fnmatch import filter as matching
from pathlib import Path

import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell

import course_lib as cl
from course_tools.site import SiteError
from course_tools.site.api import names, text, topics
from course_tools.site.book import page_names, stem
from course_tools.site.cache import Cache
from course_tools.site.pages import Page


def page(name, prose):
    return Page(name, Path(f"{name}.md"), [new_markdown_cell(prose), new_code_cell("")], [0, 1])


@pytest.fixture
def describe(tmp_path):
    return lambda: text.describe(Cache(tmp_path, ""))


def test_topics_name_only_what_exists(root):
    public = [name for name, _ in names.public_objects()]
    listed = [pair for topic in topics.TOPICS.values() for pair in topic.patterns()]
    assert [name for name, _ in listed if not matching(public, name)] == []
    assert {chapter for _, chapter in listed if chapter} <= set(map(stem, page_names(root)))
    assert {f"book/reference/api/{key}" for key in topics.TOPICS} <= set(page_names(root))


def test_the_overview_holds_whatever_has_no_page(describe, monkeypatch):
    monkeypatch.setattr(cl, "__all__", [*cl.__all__, "novelty"])
    monkeypatch.setattr(cl, "novelty", lambda: None, raising=False)
    overview = text.overview(describe(), [page("glm", "```{api} glm\n```")])
    assert "autofunction:: course_lib.novelty" in overview.partition("## Other names")[2]
    assert "autofunction:: course_lib.mle" in overview
    assert "autofunction:: course_lib.glm\n" not in overview


def test_an_unknown_topic_is_refused_with_the_choices():
    with pytest.raises(SiteError, match="Choose from derivatives"):
        text.topic("gml", {}, [])


def test_a_name_without_a_chapter_takes_the_one_that_shows_it(describe):
    book = [
        page("uses", "`textbook.centred` and `textbook.forward`"),
        page("shows", "```{source} course_lib.textbook.centred\n```"),
    ]
    entries = text.topic("differences", describe(), book).split(
        ".. autofunction:: course_lib.textbook."
    )
    chapters = {entry.split()[0]: entry.partition(":doc:")[2].split(".")[0] for entry in entries}
    assert (chapters["centred"], chapters["forward"], chapters["step"]) == (
        "`/shows`",
        "`/uses`",
        "",
    )


def test_an_override_is_described_again_only_if_it_says_something_new():
    class Fit(cl.LikelihoodFit):
        def interval(self, *, another_option): ...

        def transform(self):
            """Something new."""

    def faster(self): ...

    faster.__signature__ = inspect.signature(cl.LikelihoodFit.profile)
    Fit.profile = faster
    assert names.owner(Fit, "interval") is names.owner(Fit, "transform") is Fit
    assert names.owner(Fit, "profile") is cl.LikelihoodFit
