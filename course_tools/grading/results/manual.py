"""marks.csv: marks for written answers, overrides, and decisions on cases for review.

A row's ``ref`` names the student and question, and then the answer that was marked. A mark
therefore counts only for that answer, and counts again if that answer comes back.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from ..intake.matching import Student
from ..intake.sheet import Entry, Sheet, digest
from ..intake.table import number, numeral

TOTAL = "total"
ACCEPT = "ok"
_COLUMNS = ("student", "question", "points", "out_of", "comment", "automatic", "to_do", "note")


@dataclass(slots=True)
class Item:
    """One mark of one student. While ``reason`` is not empty, it needs ``typed`` from a person."""

    question: str
    out_of: float
    automatic: float | None
    reason: str
    ref: str = ""
    typed: str = ""
    comment: str = ""

    @property
    def pending(self) -> bool:
        return bool(self.reason) and not self.typed

    @property
    def by_hand(self) -> bool:
        return number(self.typed) is not None

    @property
    def points(self) -> float | None:
        value = number(self.typed)
        if value is not None and value < 0:
            return None if self.automatic is None else max(self.automatic + value, 0.0)
        return self.automatic if value is None else value


class ManualMarks:
    """Hands each typed row to the item that it is for, and keeps those that are for none."""

    def __init__(self, path: Path, students: list[Student], encoding: str | None) -> None:
        self.sheet = Sheet(path, _COLUMNS, ("points", "comment"), encoding)
        self._labels = {student.label for student in students}
        self._entries: dict[str, list[Entry]] = defaultdict(list)
        self._used: dict[str, Entry] = {}
        for entry in self.sheet.entries:
            points, ref = entry.cells["points"], entry.cells["ref"]
            if points and points.casefold() != ACCEPT and number(points) is None:
                raise ValueError(
                    f"{entry.place}: points must be a number, {ACCEPT} or empty, not {points!r}."
                )
            if not ref:
                raise ValueError(
                    f"{entry.place}: this row has no `ref`. Every student and question has a row "
                    "already: type in that one."
                )
            self._entries[ref.partition("-")[0]].append(entry)

    def apply(self, student: Student, item: Item, answer: str) -> Item:
        """Complete ``item`` with what was typed for this answer."""
        slot = "m" + digest(student.key, item.question)
        item.ref = f"{slot}-{digest(answer, item.out_of, length=8)}"
        entries = self._entries.get(slot, [])
        current = [entry for entry in entries if entry.cells["ref"] == item.ref]
        if len(current) > 1:
            raise ValueError(
                f"{current[1].place}: a second row for {student.label}, {item.question}. Keep one."
            )
        if current:
            self._check(current[0], student, item)
            self._used[item.ref] = current[0]
            item.typed, item.comment = current[0].cells["points"], current[0].cells["comment"]
        earlier = [e.cells["points"] for e in entries if number(e.cells["points"]) is not None]
        if earlier and not item.typed:
            changed = f"The answer or its maximum has changed since you gave it {earlier[-1]}."
            item.reason = f"{changed} {item.reason}".strip()
        return item

    def unused(self) -> list[Entry]:
        return [entry for entry in self.sheet.entries if entry.cells["ref"] not in self._used]

    def rows(self, items: Iterable[tuple[Student, Item]], decimal: str) -> Iterator[dict[str, str]]:
        for student, item in items:
            typed = self._used[item.ref].cells if item.ref in self._used else {}
            yield typed | {
                "student": student.label,
                "question": item.question,
                "out_of": numeral(item.out_of, decimal),
                "automatic": numeral(item.automatic, decimal),
                "to_do": "yes" * item.pending,
                "note": item.reason,
                "ref": item.ref,
            }
        for entry in self.unused():
            yield entry.cells | {"to_do": "", "note": "Not used: this answer has changed or gone."}

    def _check(self, entry: Entry, student: Student, item: Item) -> None:
        cells, what = entry.cells, f"{student.label}, {item.question}"
        # Excel may have changed a name, so only the exact name of someone else is a conflict.
        other = cells["student"] != student.label and cells["student"] in self._labels
        if other or cells["question"].casefold() != item.question.casefold():
            raise ValueError(
                f"{entry.place}: by its `ref` this row is for {what}. If the mark is too, "
                "write that in the row; if not, move the mark to its own row."
            )
        value = number(cells["points"])
        lowest = -item.out_of if item.question == TOTAL else 0
        if value is not None and not lowest <= value <= item.out_of + 0.005:
            raise ValueError(
                f"{entry.place}: {cells['points']} is not between 0 and {item.out_of:g} ({what})."
            )
        if cells["points"] and item.automatic is None and (value is None or value < 0):
            raise ValueError(
                f"{entry.place}: {what} has no automatic mark, so give a number from 0 to "
                f"{item.out_of:g}."
            )
