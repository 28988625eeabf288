"""The figures of the class report, gathered one student at a time."""

import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass, replace

from course_lib.exercises import ExerciseSet
from course_lib.exercises._format import Question

from ..records import Mark, Record
from .scores import Score

_BINS = 10


@dataclass(frozen=True)
class Spread:
    """``counts`` has a bin for each tenth of ``out_of``; the last includes full marks."""

    title: str
    out_of: float
    counts: list[int]
    figures: dict[str, float]


@dataclass(frozen=True)
class Difficulty:
    """``share`` is the mean share of the points among the answers marked so far."""

    question: Question
    marked: int
    share: float | None
    full: int
    zero: int


class Tally:
    """Counts what only the records hold, so that no record need be kept."""

    def __init__(self) -> None:
        self.mistakes: Counter[tuple[str, str]] = Counter()
        self.followed: Counter[str] = Counter()
        self.changes: list[tuple[Score, str, Mark]] = []

    def add(self, score: Score, record: Record) -> None:
        self.followed.update(name for name, mark in record.marks.items() if mark.follow_through)
        self.changes += [
            (score, name, replace(mark, failing_input=""))
            for name, mark in record.marks.items()
            if mark.previous not in (None, mark.points) and name in score.items
        ]
        self.mistakes.update((name, m.mistake) for name, m in record.marks.items() if m.mistake)


def spread(scores: list[Score], exercises: ExerciseSet) -> Spread | None:
    """Of the totals; but of the code alone while written answers wait, as totals would mislead."""
    marked = [one for score in scores for one in score.members or [score] if one.items]
    waiting = any(i.points is None for s in marked if s.status != "ok" for i in s.items.values())
    questions = exercises._automatic if waiting else exercises._questions
    out_of = sum(question._points for question in questions if not question._bonus)
    if not marked or not out_of:
        return None
    values = [
        sum(s.items[q._name].points or 0.0 for q in questions) if waiting else s.total.points or 0.0
        for s in marked
    ]
    bins = Counter(min(int(round(_BINS * value / out_of, 9)), _BINS - 1) for value in values)
    low, median, high = statistics.quantiles(values * (1 + (len(values) == 1)), method="inclusive")
    figures = {"Lowest": min(values), "Lower quartile": low, "Median": median}
    figures |= {"Upper quartile": high, "Highest": max(values), "Mean": statistics.fmean(values)}
    title = "Total marks"
    if waiting:
        title = "Automatic marks" if exercises._values else "Marks for code"
    return Spread(title, out_of, [bins[i] for i in range(_BINS)], figures)


def difficulties(scores: list[Score], exercises: ExerciseSet) -> list[Difficulty]:
    """Hardest first. A written question has no mean until all its answers are marked."""
    found = []
    for question in exercises._questions:
        points = [score.items[question._name].points for score in scores if score.items]
        shares = [value / question._points for value in points if value is not None]
        mean = statistics.fmean(shares) if shares and None not in points else None
        found.append(Difficulty(question, len(shares), mean, shares.count(1), shares.count(0)))
    return sorted(found, key=lambda row: 2 if row.share is None else row.share)


def late(scores: list[Score]) -> list[Score]:
    """Those that came late, had an extension or are charged for days."""
    return [
        one
        for one in scores
        if one.lateness.late or one.lateness.extension or (one.late and one.late.points != 0)
    ]


def groups(scores: list[Score]) -> dict[str, list[Score]]:
    """The members of each group."""
    found = defaultdict(list)
    for score in scores:
        for one in score.members or [score]:
            if one.student.group:
                found[one.student.group].append(one)
    return found


def remarks(scores: list[Score]) -> list[str]:
    """What changes no mark, but may matter to the instructor."""
    copies: dict[str, dict[str, None]] = defaultdict(dict)
    drafts, by_number = [], [one.student.label for one in scores if one.student.may_be_a_group]
    for score in scores:
        student = score.student
        if student.chosen and score.total.points:
            copies[student.chosen.file.digest][student.group or student.label] = None
        if student.chosen and any(p.status and p.status.unfinished for p in student.people):
            drafts.append(student.label)
    found = [f"Marked from a draft: {'; '.join(drafts)}."] if drafts else []
    if by_number:
        found.append(
            f"Credited by Canvas's number alone, as the file has another name, perhaps a group's: "
            f"{'; '.join(by_number)}."
        )
    return found + [f"Identical files: {'; '.join(g)}." for g in copies.values() if len(g) > 1]
