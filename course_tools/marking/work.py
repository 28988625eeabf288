"""The HTML of the page: questions, students' answers and whole notebooks."""

import re
from collections import Counter
from functools import cache
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from pygments import highlight
from pygments.formatters.html import HtmlFormatter
from pygments.lexers.python import PythonLexer

from course_lib.exercises._format import CodeQuestion, Question, WrittenQuestion
from course_lib.exercises._source import definition
from course_lib.exercises._wording import answer, asked

from ..grading.graded import GradedFolder
from ..grading.intake.matching import _ref
from ..grading.intake.owners import Submission
from ..grading.intake.sheet import digest
from ..grading.intake.table import numeral
from ..grading.notebook_file import Shown, Unreadable, read
from ..grading.records import Record
from ..grading.results import cells, markup
from ..grading.results.scores import UNMARKED, record_of
from ..grading.written_cells import AnswerFinder
from . import rubric
from .desk import Row

_LONGEST_COLOURED = 10_000
_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.filters |= {"message": markup.message, "mark": numeral}


class Work:
    """What the students of one run of ``course grade`` handed in. It reads files only."""

    def __init__(self, folder: GradedFolder) -> None:
        self.folder, self._finder = folder, AnswerFinder(folder.exercises)
        self.refs = {one.key: _ref(one) for one in folder.inputs.submissions}
        self.likeness = cache(self._likeness)

    def questions(self) -> dict[str, dict[str, Any]]:
        return {question._name: _about(question) for question in self.folder.exercises._questions}

    def answer(self, row: Row) -> str:
        """What a person needs to see to give the mark of this row."""
        name, file = row.item.question, row.score.student.chosen
        record = file and record_of(file, self.folder.records)
        shown: list[Shown] = []
        elsewhere: list[Shown] = []
        if file and record and name in row.score.items:
            shown, elsewhere = self._cells(file, record, name)
        return _TEMPLATES.get_template("answer.html").render(
            row=row,
            reason="" if row.item.reason == UNMARKED else row.item.reason,
            record=record,
            others=[*file.papers, *file.helpers] if file else [],
            mark=record.marks.get(name) if record else None,
            cells=_render(shown),
            elsewhere=_render(elsewhere),
            questions=self.folder.exercises._questions,
        )

    def notebook(self, file: Submission) -> str:
        if file.file.problem:
            return _warning(file.file.problem)
        try:
            return _render(read(file.file.copy).shown())
        except Unreadable as problem:
            return _warning(str(problem))

    def summary(self, file: Submission) -> str:
        """A few words that tell one attempt from another."""
        record = record_of(file, self.folder.records)
        if record.status not in ("ok", "review"):
            return record.status.replace("_", " ")
        parts = []
        if marks := record.marks.values():
            points, most = sum(m.points for m in marks), sum(m.out_of for m in marks)
            also = " and values" * bool(self.folder.exercises._values)
            parts.append(f"{numeral(points)} / {numeral(most)} for code{also}")
        if texts := record.written.values():
            parts.append(f"{sum(map(bool, texts))} of {len(texts)} written answers")
        return ", ".join(parts)

    def _likeness(self, name: str) -> dict[str, str]:
        """By file, a code that two written answers share only if they look just the same."""
        files = {one.key: one for one in self.folder.inputs.submissions}
        records = ((key, record_of(one, self.folder.records)) for key, one in files.items())
        texts = {key: record.written.get(name, "") for key, record in records}
        codes = {
            key: digest(text.split() if cells.is_plain(text) else text)
            for key, text in texts.items()
        }
        codes |= {key: key for key, one in files.items() if one.papers}
        uses = Counter(codes.values())
        for key, text in texts.items():
            if uses[codes[key]] > 1 and not cells.is_plain(text):
                shown = cells.written_answer(text, files[key].file.copy, self._finder, name)
                codes[key] = digest(shown)
        return codes

    def _cells(
        self, file: Submission, record: Record, name: str
    ) -> tuple[list[Shown], list[Shown]]:
        """The cells of an answer; or if there are none, those that may hold it."""
        if text := record.written.get(name):
            return cells.written_answer(text, file.file.copy, self._finder, name), []
        try:
            document = read(file.file.copy)
        except Unreadable:
            return [], []
        if name in record.written:
            return [], self._finder.elsewhere(document, name)
        everything = dict(enumerate(document.shown(), 1))
        defines = re.compile(rf"^\s*(def +{name}\b|{name} *=[^=])", re.MULTILINE)
        cited = set(map(int, re.findall(r"\bCell (\d+)", record.marks[name].review)))
        if own := {i for i, cell in everything.items() if defines.search(cell.source)}:
            return _numbered(everything, own | cited), []
        code = {i: cell.source for i, cell in everything.items() if cell.kind == "code"}
        checks = re.compile(r"^check\(|Checker\(")
        named = {i for i, source in code.items() if name in source and not checks.search(source)}
        return [], _numbered(everything, named | cited)


def _numbered(everything: dict[int, Shown], wanted: set[int]) -> list[Shown]:
    """The cells wanted, each under the number by which the grader's messages know it."""
    pairs = (
        (Shown("markdown", f"*Cell {i}*"), cell) for i, cell in everything.items() if i in wanted
    )
    return [cell for pair in pairs for cell in pair]


def _about(question: Question) -> dict[str, Any]:
    guide, solution = "", markup.source_prose(question._explanation)
    if isinstance(question, WrittenQuestion):
        guide = question._rubric
    elif isinstance(question, CodeQuestion) and hasattr(question, "_solution"):
        solution = _render([Shown("code", definition(question._solution))]) + solution
    if question._result:
        solution += markup.source_prose(answer(question._result))
    return {
        "title": f"{question._number}. {question._title}",
        "out_of": question._points,
        "prompt": markup.source_prose(asked(question)),
        "guide": markup.source_prose(guide),
        "solution": solution,
        "draft": rubric.draft(
            Markup(guide).striptags() if isinstance(guide, Markup) else guide, question._points
        ),
    }


def _render(shown: list[Shown]) -> Markup:
    return cells.render(shown, _coloured)


def _coloured(source: str) -> Markup:
    if len(source) > _LONGEST_COLOURED:
        return escape(source)
    return Markup(highlight(source, PythonLexer(), HtmlFormatter(nowrap=True)))


def _warning(text: str) -> Markup:
    return Markup('<p class="box warn">{}</p>').format(text)
