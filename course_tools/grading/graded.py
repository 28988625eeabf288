"""A graded folder: read its marks as they stand, and write its outputs. No submission is run."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from course_lib.exercises import ExerciseSet, load

from .inputs import Inputs, index, kept, read_inputs
from .intake.matching import Matches, Student, place
from .intake.sheet import as_csv, replace
from .intake.table import numeral
from .results.folder import UPLOAD
from .results.late import Clock
from .results.manual import ManualMarks
from .results.pages import Pages
from .results.returning import Returns
from .results.scores import Score, score

_BY_HAND = "Add a better file and grade again, or give a total."
REMEDIES = {
    "unmatched": "Say whose the file is, or that it is not to be used.",
    "several_attempts": "Choose the file that counts.",
    "missing": "If there is a mark to give, even 0, give it as the total.",
    "unreadable": _BY_HAND,
    "wrong_assignment": _BY_HAND,
    "review": "Give the points, or accept the automatic mark.",
    "unmarked": "Mark the written answers.",
}
_IMPORT = {
    "canvas": "In the Gradebook, choose Import.",
    "moodle": "Choose Upload grading worksheet. Moodle skips rows graded since your export.",
    "blackboard": "In the Grade Center, choose Work Offline, then Upload.",
    "brightspace": "In Grades, choose Import. The marks of a linked assignment are published.",
}


@dataclass(frozen=True)
class Marks:
    """The two sheets as they were read. ``scores`` has one for each student or group."""

    matches: Matches
    manual: ManualMarks
    scores: list[Score]

    @property
    def everyone(self) -> list[Score]:
        """One score for each student, with a group's members in place of the group."""
        scores = [member for one in self.scores for member in one.members or [one]]
        return sorted(scores, key=lambda one: place(one.student))


@dataclass(frozen=True)
class Outputs:
    """``uploads`` are the files for the gradebook system, in order, each with what to do."""

    marks: Marks
    summary: str
    notes: list[str]
    uploads: dict[Path, str] = field(default_factory=dict)


class GradedFolder:
    """Holds what only ``course grade`` changes. ``read`` gives what a person may have typed."""

    def __init__(self, out: Path, exercises: ExerciseSet, inputs: Inputs) -> None:
        self.out, self.records, self.exercises = out, out / "records", exercises
        self.inputs, self.settings = inputs, inputs.settings
        book = self.settings.gradebook
        self.gradebook = self.settings.read_gradebook(
            exercises, book and kept(out, "gradebook", book)
        )
        groups = self.settings.groups
        self.groups = self.settings.read_groups(
            self.gradebook, groups and kept(out, "groups", groups)
        )
        roster = self.gradebook.roster if self.gradebook else None
        self.clock = Clock(self.settings.policy, inputs.submissions, roster)
        self.notes: list[str] = []
        self._stamp = _graded_at(out)

    @classmethod
    def open(cls, out: Path, assignment: Path | None = None) -> "GradedFolder":
        """The folder as it was last graded. ``assignment`` says where a lost source now is."""
        inputs = read_inputs(out)
        if inputs is None:
            raise ValueError(f"{out} is not a graded folder. Run `course grade` first.")
        if not inputs.finished:
            raise ValueError(f"Grading into {out} has not finished. Run `course grade` again.")
        source = assignment or inputs.settings.assignment
        copy = kept(out, "assignment", inputs.settings.assignment)
        same = source.is_file() and source.read_bytes() == copy.read_bytes()
        # The original is preferred, since it may read files beside it that were not copied.
        folder = cls(out, load(source if same and source.name == copy.name else copy), inputs)
        if source.is_file() and not same:
            folder.notes.append(f"{source.name} has changed. Run `course grade` to apply that.")
        return folder

    @property
    def regraded(self) -> bool:
        """Whether ``course grade`` has run since this was opened, so that it must be reopened."""
        return _graded_at(self.out) != self._stamp

    def read(self) -> Marks:
        """Read matches.csv, marks.csv and the records."""
        matches = Matches(self.out / "matches.csv", self.settings.encoding)
        students = self._students(matches)
        # A file takes its marks along, though their rows still name its former owner.
        former = matches.former_owners()
        settled = [student for student in students if student.label not in former]
        manual = ManualMarks(self.out / "marks.csv", settled, self.settings.encoding)
        return Marks(matches, manual, [self.score(student, manual) for student in students])

    def score(self, student: Student, manual: ManualMarks) -> Score:
        """The marks of one student or group."""
        return score(student, self.exercises, self.records, manual, self.clock)

    def save_sheets(self, marks: Marks) -> None:
        """Write marks.csv and matches.csv, with a row for everything that can be typed."""
        semicolons = self.gradebook is not None and self.gradebook.table.delimiter == ";"
        delimiter = marks.manual.sheet.delimiter or (";" if semicolons else ",")
        # Cases for review, then written answers as their pages list them, then all the rest.
        written = [q._name for q in self.exercises._written]
        items = [pair for one in marks.scores for pair in one.rows()]
        items.sort(
            key=lambda pair: (
                written.index(pair[1].question)
                if pair[1].question in written
                else (-1 if pair[1].reason else len(written))
            )
        )
        rows = marks.manual.rows(items, "," if delimiter == ";" else ".")
        marks.manual.sheet.save(rows, delimiter, self.records)
        sheet = marks.matches.sheet
        sheet.save(marks.matches.rows(), sheet.delimiter or delimiter, self.records)

    def write(self) -> Outputs:
        """Read the two sheets, and bring them and every other file up to date."""
        marks = self.read()
        self.save_sheets(marks)
        self._write_grades(marks.everyone)
        expected = [one for one in marks.everyone if one.status != "excused"]
        final = [one for one in expected if one.status == "ok"]
        summary = f"{len(final)} of {len(expected)} students have a final mark."
        notes = self.notes + marks.matches.sheet.notes + marks.manual.sheet.notes + self.clock.notes
        if unused := len(marks.manual.unused()):
            notes.append(
                f"Rows at the end of marks.csv for answers that changed or went: {unused}."
            )
        for stale in self.out.glob(f"{UPLOAD}.*"):
            stale.unlink()
        uploads = {}
        if (gradebook := self.gradebook) and self.groups:
            totals = {s.student.person: s.total.points or 0.0 for s in final if s.student.person}
            content, count, replaced = gradebook.filled(totals)
            upload = self.out / f"{UPLOAD}{gradebook.table.path.suffix or '.csv'}"
            replace(upload, content)
            is_export = gradebook.system == "moodle" and not gradebook.roster.worksheet
            system = "" if is_export else gradebook.system
            uploads[upload] = _IMPORT.get(system, "Import it into your gradebook.")
            summary += f' The gradebook has {count} of them under "{gradebook.heading}".'
            notes += gradebook.notes + self.groups.notes + replaced
        pages = Pages(self.out, self.exercises, marks.scores, self.settings.policy, self.gradebook)
        pages.write_feedback()
        returns = Returns(self.inputs.submissions, self.groups)
        zipped, by_hand = returns.write(self.out, marks.scores, marks.matches.declined, pages.told)
        uploads, notes = uploads | zipped, notes + by_hand
        pages.write(
            summary=summary,
            inputs=self.inputs,
            everyone=marks.everyone,
            uploads=uploads,
            notes=notes,
            ignored=self.inputs.ignored + [one.file.name for one in marks.matches.declined],
            remedies=REMEDIES,
            waiting=Counter(
                i.question for s in marks.scores for i in s.items.values() if i.pending
            ),
        )
        return Outputs(marks, summary, notes, uploads)

    def _students(self, matches: Matches) -> list[Student]:
        book = self.gradebook
        return matches.students(
            self.inputs.submissions,
            self.groups,
            latest=self.settings.latest,
            excused=set(filter(book.is_excused, book.roster.people)) if book else (),
        )

    def _write_grades(self, scores: list[Score]) -> None:
        names = [question._name for question in self.exercises._questions]
        header = ["student", *names, "total", "out_of", "status"]
        rows = [
            [
                one.student.label,
                *(numeral(one.items[name].points) if one.items else "" for name in names),
                *(numeral(one.total.points), numeral(one.total.out_of), one.status),
            ]
            for one in scores
        ]
        # No question can have a name with a space.
        for heading, cells in {
            "late penalty": [numeral(one.penalty) if one.late else "" for one in scores],
            "in group": [one.student.group for one in scores],
        }.items():
            if any(cells):
                header.append(heading)
                rows = [[*row, cell] for row, cell in zip(rows, cells, strict=True)]
        text = as_csv(header, rows)
        # Excel needs the byte-order mark to show accents; some scripts trip on it.
        replace(self.out / "grades.csv", text.encode("utf-8" if text.isascii() else "utf-8-sig"))


def _graded_at(out: Path) -> int | None:
    """None for a folder from the first release."""
    return index(out).stat().st_mtime_ns if index(out).exists() else None
