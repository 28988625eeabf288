"""The tables that grading writes, and reading back those that the instructor types in."""

import csv
import hashlib
import io
import re
import shutil
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

from .table import number, read_table, simple

VERSION = 1
# After a semicolon too, because that is where some spreadsheets start a new cell.
_FORMULA = re.compile(r"(^|;)(?=\s*[=+\-@])")
_QUOTED_FORMULA = re.compile(r"(^|;)'(?=\s*[=+\-@])")


@dataclass(frozen=True)
class Entry:
    """A row in which the instructor has typed something."""

    place: str
    cells: dict[str, str]


class Sheet:
    """A table that is written again on every run and keeps all that was typed in it.

    A row is known by its ``ref``, which begins with a letter: a spreadsheet would turn the student
    007 into 7, and 1-2 into a date.
    """

    def __init__(
        self, path: Path, columns: Sequence[str], typed: Sequence[str], encoding: str | None
    ) -> None:
        self.path, self.columns = path, [*columns, "ref", "version"]
        self.entries: list[Entry] = []
        self.refs: set[str] = set()
        self.notes: list[str] = []
        self.delimiter = self._code_page = ""
        if not path.exists():
            return
        known = {simple(name): name for name in self.columns}
        remedy = "Restore its header, or delete the file to start afresh."
        table = read_table(path, lambda cell: simple(cell) in known, remedy, encoding)
        names = [known.get(simple(cell), _as_typed(cell)) for cell in table.header.cells]
        for name in (columns[0], *typed, "ref", "version"):
            if names.count(name) != 1:
                raise ValueError(f"{path} must have one column {name!r}. {remedy}")
        names = [
            name if name and name not in names[:i] else f"column {i + 1}"
            for i, name in enumerate(names)
        ]
        own = [
            name
            for i, name in enumerate(names)
            if name not in self.columns and any(row[i] for row in table.rows)
        ]
        self.columns += own
        self.delimiter, self.notes = table.delimiter, table.notes
        for row in table.rows:
            cells = dict.fromkeys(self.columns, "")
            cells |= {name: _as_typed(row[i]) for i, name in enumerate(names) if name in cells}
            place = f"{path}, line {row.line}"
            if cells["version"] and number(cells["version"]) != VERSION:
                raise ValueError(
                    f"{place}: the version is {cells['version']!r}, but this course_lib reads "
                    f"version {VERSION}. Upgrade course_lib, or restore the cell."
                )
            cells["ref"] = cells["ref"].lower()
            self.refs.add(cells["ref"])
            if any(cells[name] for name in (*typed, *own)):
                self.entries.append(Entry(place, cells))
            # The code page may be a wrong guess. Keeping it keeps the typed bytes as they were.
            accents = not all(cells[name].isascii() for name in (*typed, *own))
            if accents and not table.encoding.startswith("utf"):
                self._code_page = table.encoding

    def save(self, rows: Iterable[dict[str, str]], delimiter: str, backup: Path) -> None:
        """Write the rows, after copying the file that they replace into ``backup``."""
        filled = (row | {"version": str(VERSION)} for row in rows)
        cells = ([row.get(name, "") for name in self.columns] for row in filled)
        # Excel splits at tabs only in UTF-16, and takes UTF-8 for UTF-8 only after its mark.
        encoding = self._code_page or ("utf-16" if delimiter == "\t" else "utf-8-sig")
        content = as_csv(self.columns, cells, delimiter).encode(encoding, errors="replace")
        if self.path.exists():
            if self.path.read_bytes() == content:
                return
            if self.entries:
                shutil.copyfile(self.path, backup / f"previous-{self.path.name}")
        replace(self.path, content)


def as_csv(header: Sequence[str], rows: Iterable[Sequence[str]], delimiter: str = ",") -> str:
    """A table in which no text can be taken for a formula."""
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter)
    writer.writerow(map(_inert, header))
    writer.writerows(map(_inert, row) for row in rows)
    return stream.getvalue()


def replace(path: Path, content: bytes) -> None:
    """Write a file whole or not at all."""
    partial = path.with_name(f"{path.name}.partial")
    partial.write_bytes(content)
    try:
        partial.replace(path)
    except PermissionError:
        partial.unlink()
        raise ValueError(f"Cannot replace {path}. Close it in your spreadsheet.") from None


def digest(*parts: object, length: int = 12) -> str:
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:length]


def _inert(cell: str) -> str:
    return cell if number(cell) is not None else _FORMULA.sub(r"\1'", cell)


def _as_typed(cell: str) -> str:
    return _QUOTED_FORMULA.sub(r"\1", cell)
