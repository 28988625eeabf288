"""The figures of the class report, gathered one student at a time."""

import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass

from course_lib.exercises import ExerciseSet
from course_lib.exercises._format import Question

from ..records import Record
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

    def add(self, record: Record) -> None:
        self.mistakes.update((name, m.mistake) for name, m in record.marks.items() if m.mistake)


def spread(scores: list[Score], exercises: ExerciseSet) -> Spread | None:
    """Of the totals; but of the code alone while written answers wait, as totals would mislead."""
    marked = [score for score in scores if score.items]
    waiting = any(i.points is None for s in marked if s.status != "ok" for i in s.items.values())
    questions = exercises._code if waiting else exercises._questions
    if not marked or not questions:
        return None
    out_of = sum(question._points for question in questions)
    values = [
        sum(s.items[q._name].points or 0.0 for q in questions) if waiting else s.total.points or 0.0
        for s in marked
    ]
    bins = Counter(min(int(round(_BINS * value / out_of, 9)), _BINS - 1) for value in values)
    low, median, high = statistics.quantiles(values * (1 + (len(values) == 1)), method="inclusive")
    figures = {"Lowest": min(values), "Lower quartile": low, "Median": median}
    figures |= {"Upper quartile": high, "Highest": max(values), "Mean": statistics.fmean(values)}
    title = "Marks for code" if waiting else "Total marks"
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


def remarks(scores: list[Score]) -> list[str]:
    """What changes no mark, but may matter to the instructor."""
    copies, late = defaultdict(list), []
    for score in scores:
        if chosen := score.student.chosen:
            late += [score.student.label] * chosen.late
            if score.total.points:
                copies[chosen.file.digest].append(score.student.label)
    found = [f"Late, with no automatic penalty: {'; '.join(late)}."] if late else []
    return found + [f"Identical files: {'; '.join(g)}." for g in copies.values() if len(g) > 1]
