"""Write the feedback pages, the written answers and the class report."""

from collections import Counter
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from course_lib.exercises import ExerciseSet

from ..intake.gradebook import Gradebook
from ..intake.owners import Submission
from ..intake.sheet import digest
from ..intake.table import numeral
from ..intake.unpack import safe_name
from ..written_cells import AnswerFinder
from . import cells, markup, report
from .feedback import LEADS, Feedback, feedback, for_member
from .late import Policy
from .scores import UNMARKED, Score, record_of


class Pages:
    """Records are read as each page needs them, one at a time."""

    def __init__(
        self,
        out: Path,
        exercises: ExerciseSet,
        scores: list[Score],
        policy: Policy,
        gradebook: Gradebook | None,
    ) -> None:
        self._out, self._exercises, self._scores, self._policy = out, exercises, scores, policy
        self._gradebook = gradebook
        self._records, self._tally = out / "records", report.Tally()
        self._written = exercises._written
        self._names = _file_names(
            [one.student.label for score in scores for one in (score, *score.adjusted)]
        )
        self._templates = Environment(
            loader=PackageLoader(__package__),
            autoescape=True,
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        self._templates.filters |= {
            "prose": markup.prose,
            "source_prose": cache(markup.source_prose),
            "reading": markup.reading,
            "message": markup.message,
            "mark": numeral,
        }
        self._templates.globals |= {"title": exercises._title, "questions": exercises._questions}
        self._templates.globals |= {"unmarked": UNMARKED, "leads": LEADS}

    def write_feedback(self) -> None:
        self._emptied("feedback")
        for score in self._scores:
            if score.student.chosen:
                self._tally.add(score, record_of(score.student.chosen, self._records))
                told, page = self.told(score)
                self._render("feedback.html", page, told=told, label=score.student.label)
                for member in score.adjusted:
                    label, own = member.student.label, for_member(told, member)
                    page = page.with_name(self._names[label])
                    self._render("feedback.html", page, told=own, label=label)

    def told(self, score: Score) -> tuple[Feedback, Path]:
        """The feedback on a score that has a file, and the page that shows it."""
        assert score.student.chosen
        record = record_of(score.student.chosen, self._records)
        page = self._out / "feedback" / self._names[score.student.label]
        return feedback(score, record, self._exercises, self._policy, self._gradebook), page

    def write(self, **facts: Any) -> None:
        """The written answers and the report, after the feedback. ``facts`` are about the run."""
        self._answers()
        self._render(
            "report.html",
            self._out / "report.html",
            scores=self._scores,
            pages={
                one.student.label: self._names.get(
                    one.student.label, self._names[score.student.label]
                )
                for score in self._scores
                for one in (score, *score.members)
                if score.student.chosen
            },
            policy=self._policy,
            changes=self._tally.changes,
            followed=self._tally.followed,
            late=report.late(self._scores),
            groups=report.groups(self._scores),
            written=self._written,
            spread=report.spread(self._scores, self._exercises),
            difficulties=report.difficulties(self._scores, self._exercises),
            mistakes=self._tally.mistakes.most_common(),
            remarks=report.remarks(self._scores),
            code_marks=self._code_marks,
            **facts,
        )

    def _answers(self) -> None:
        def answers(name: str) -> Iterator[tuple[Score, str]]:
            for score in self._scores:
                if score.items and (chosen := score.student.chosen):
                    text = record_of(chosen, self._records).written[name]
                    shown = cells.written_answer(text, chosen.file.copy, finder, name)
                    yield score, cells.render(shown)

        finder = AnswerFinder(self._exercises)
        folder = self._emptied("written")
        for question in self._written:
            page = folder / f"{question._name}.html"
            self._render("written.html", page, question=question, answers=answers(question._name))

    def _code_marks(self, submission: Submission) -> str:
        record = record_of(submission, self._records)
        if record.status not in ("ok", "review"):
            return record.status.replace("_", " ")
        points = numeral(sum(mark.points for mark in record.marks.values()))
        return f"{points} for code" + " and values" * bool(self._exercises._values)

    def _emptied(self, name: str) -> Path:
        """A page left from an earlier run would show a mark that no longer stands."""
        folder = self._out / name
        folder.mkdir(exist_ok=True)
        for page in folder.glob("*.html"):
            page.unlink()
        return folder

    def _render(self, template: str, path: Path, **values: Any) -> None:
        with path.open("w", encoding="utf-8", errors="replace") as stream:
            stream.writelines(self._templates.get_template(template).generate(values))


def _file_names(labels: list[str]) -> dict[str, str]:
    """Readable names that differ even where letter case is ignored, and that Windows allows."""
    stems = {label: safe_name(label) for label in labels}
    uses = Counter(stem.casefold() for stem in stems.values())
    uses.update(["", "con", "prn", "aux", "nul"])
    uses.update(f"{port}{i}" for port in ("com", "lpt") for i in range(10))
    return {
        label: f"{stem}.html" if uses[stem.casefold()] == 1 else f"{stem}_{digest(label)}.html"
        for label, stem in stems.items()
    }
