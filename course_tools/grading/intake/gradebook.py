"""The instructor's gradebook: which column takes the marks, out of what, and writing them in."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from unicodedata import normalize

from .roster import MAXIMUM_ROW, Person, Roster, is_identity
from .table import number, numeral, read_table, simple

# What Canvas, Blackboard and Moodle add to the name of an assignment.
_DECORATION = re.compile(
    r"^(Assignment|Aufgabe): *| *(\(\d+\)|\[.*\].*|\((Real|Punkte|Percentage|Letter)\))$",
    re.IGNORECASE,
)
_BLACKBOARD_MAXIMUM = re.compile(r"\[[^\]:]*:\D*([\d.,]+)")
_PLAIN_MAXIMUM = re.compile(
    r"(?:\bout of|\bmax\.?|(?<!\d)/) *(\d[\d.,]*)|(\d[\d.,]*) *(?:points|pts|marks)\b",
    re.IGNORECASE,
)
_NOT_POINTS = re.compile(r"(Percentage|Letter|Complete/Incomplete|Prozentsatz)[\])]", re.IGNORECASE)
_MOODLE_EXPORT = re.compile(r"^(Assignment|Aufgabe):|\((Real|Punkte)\)$", re.IGNORECASE)
_WORKSHEET = {"maximumgrade": "grade", "bestwertung": "bewertung"}
_EXCUSED = ("ex", "excused", "exempt")


class Gradebook:
    """Everything is checked on reading, so that a wrong file is refused before any marking."""

    def __init__(
        self,
        path: Path,
        *,
        titles: tuple[str, ...],
        points: float,
        column: str | None = None,
        id_column: str | None = None,
        out_of: float | None = None,
        encoding: str | None = None,
    ) -> None:
        self.table = read_table(
            path,
            lambda cell: is_identity(cell) or bool(id_column and simple(cell) == simple(id_column)),
            "Name the column that identifies students with --id-column.",
            encoding,
        )
        self.roster = Roster(self.table, id_column)
        self.notes = self.table.notes
        self._headings = [simple(cell) for cell in self.table.header.cells]
        self._rows = {row.line: row for row in self.table.rows}
        self._column = self._choose(column, titles)
        self.heading = self.table.header[self._column]
        self._points, self._out_of = points, self._scale(points, out_of)

    def filled(self, totals: Mapping[Person, float]) -> tuple[bytes, int, list[str]]:
        """The file with these totals in it, how many went in, and notes on cells already used."""
        values, notes, decimal = {}, [], self._decimal()
        for person in self.roster.people:
            old = self._rows[person.line][self._column]
            if person not in totals or simple(old) in _EXCUSED:
                if number(old) is not None or simple(old) in _EXCUSED:
                    notes.append(f"{person.label}: the gradebook keeps its {old}.")
                continue
            new = numeral(totals[person] * self._out_of / self._points, decimal)
            if number(old) not in (None, number(new)):
                notes.append(f"{person.label}: {new} replaces the gradebook's {old}.")
            values[person.line] = new
        return self.table.with_column(self._column, values), len(values), notes

    def _choose(self, column: str | None, titles: tuple[str, ...]) -> int:
        cells = self.table.header.cells
        free = [
            i
            for i, cell in enumerate(cells)
            if cell and i not in self.roster.columns and not self._is_read_only(i)
        ]
        worksheet = [grade for most, grade in _WORKSHEET.items() if most in self._headings]
        wanted = {simple(name) for name in ([column] if column else worksheet or titles)}
        found = (
            [i for i in free if cells[i] == column]
            or [i for i in free if self._headings[i] in wanted]
            or [
                i
                for i in free
                if simple(_DECORATION.sub("", normalize("NFKC", cells[i]))) in wanted
            ]
        )
        if len(found) == 1:
            return found[0]
        choices = ", ".join(f'"{cells[i]}"' for i in found or free) or "none; add an empty one"
        raise ValueError(
            f"{self.table.path} has {'several columns' if found else 'no column for marks'} named "
            f'"{column or titles[0]}". Choose one with --column. It has: {choices}.'
        )

    def _is_read_only(self, column: int) -> bool:
        """Canvas puts "(read only)", in the user's language, above the columns it computes."""
        return any(re.fullmatch(r"\(\D+\)", row[column]) for row in self.roster.other_rows)

    def _stated_maximum(self) -> float | None:
        stated = [
            row[self._column]
            for row in self.roster.other_rows
            if MAXIMUM_ROW.fullmatch(simple(next(filter(None, row.cells))))
            or (
                self.roster.is_canvas
                and row.line < self.roster.people[0].line
                and number(row[self._column]) is not None
            )
        ]
        for most, grade in _WORKSHEET.items():
            if most in self._headings and self._headings[self._column] == grade:
                stated += [
                    self._rows[p.line][self._headings.index(most)] for p in self.roster.people
                ]
        if match := _BLACKBOARD_MAXIMUM.search(self.heading) or _PLAIN_MAXIMUM.search(self.heading):
            stated.append(next(filter(None, match.groups())))
        maxima = {number(text) for text in stated if text}
        if len(maxima) > 1 or None in maxima:
            raise ValueError(
                f'{self.table.path}: the maximum of "{self.heading}" must be one number, but it is '
                f"{' and '.join(sorted(set(filter(None, stated))))}. Correct it and export again."
            )
        return maxima.pop() if maxima else None

    def _scale(self, points: float, out_of: float | None) -> float:
        stated, where = self._stated_maximum(), f'"{self.heading}" in {self.table.path}'
        if _NOT_POINTS.search(self.heading):
            raise ValueError(f"{where} is not in points. Display it as a score and export again.")
        if out_of is not None and not 0 < out_of < math.inf:
            raise ValueError(f"--out-of must be a positive number, not {out_of:g}.")
        if stated is not None and not math.isclose(stated, out_of or points, abs_tol=0.005):
            ours = f"--out-of is {out_of:g}" if out_of else f"the assignment has {points:g} points"
            scale = f", or give --out-of {stated:g} to scale the marks" * (stated > 0)
            raise ValueError(f"{where} is out of {stated:g}, but {ours}. Change it there{scale}.")
        if stated is None and out_of is None:
            if _MOODLE_EXPORT.search(self.heading) or "%" in self.heading:
                raise ValueError(
                    f"{where} does not state its maximum. Give it with --out-of "
                    f"(the assignment has {points:g} points)."
                )
            self.notes.append(
                f"{where} does not state its maximum, so the marks are out of {points:g}. "
                "Give --out-of to scale them."
            )
        if out_of and out_of != points:
            self.notes.append(f"The gradebook's marks are scaled from {points:g} to {out_of:g}.")
        return out_of or points

    def _decimal(self) -> str:
        """The decimal sign of the column itself, or else of the other marks."""
        others = [i for i in range(len(self._headings)) if i not in self.roster.columns]
        for columns in ([self._column], others):
            cells = (row[i] for row in self.table.rows for i in columns)
            signs = [m[1] for cell in cells if (m := re.fullmatch(r"-?\d+([.,])(\d+)", cell))]
            if signs:
                return max(".,", key=signs.count)
        return "," if self.table.delimiter == ";" else "."
