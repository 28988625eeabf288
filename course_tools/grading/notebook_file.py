"""Read a submitted notebook or script, whatever it is called and however it was saved."""

import codecs
import json
import re
from dataclasses import dataclass, field
from typing import Any

from course_lib.exercises._notebooks import Cell

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OTHER_FORMATS = {b"%PDF": "a PDF", b"PK\x03\x04": "a zip or an Office document", b"{\\rtf": "RTF"}
_CELL_BREAK = re.compile(r"^# ?(?:In ?\[.*\]:|%%(?: .*)?|!/usr/bin/env.*| ?coding: .*)$", re.M)


class Unreadable(Exception):
    """The message says what is wrong with the file."""


@dataclass(frozen=True)
class Document:
    """``code`` pairs a place, such as "Cell 3", with its source. ``cells`` has the text too."""

    code: list[tuple[str, str]]
    cells: list[Cell]
    metadata: dict[str, Any] = field(default_factory=dict)


def parse(content: bytes) -> Document:
    """A notebook or a script, told apart by what it holds."""
    for start, name in _OTHER_FORMATS.items():
        if content.startswith(start):
            raise Unreadable(f"The file is {name}, not a notebook or a Python script.")
    text = _decode(content).replace("\r\n", "\n")
    if not text.strip():
        raise Unreadable("The file is empty.")
    if "\0" in text or text.lstrip().startswith("<"):
        raise Unreadable("The file is a web page or binary, not a notebook or a Python script.")
    return _notebook(text) if text.lstrip().startswith("{") else _script(text)


def _decode(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        return content.decode(encoding)
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _notebook(text: str) -> Document:
    try:
        stored = json.loads(text)
    except (ValueError, RecursionError):
        raise Unreadable("The notebook is cut short or damaged: it is not valid JSON.") from None
    try:
        if "worksheets" in stored:
            import nbformat  # Only for format 3, since importing it can take two seconds.

            stored = nbformat.reads(text, as_version=4)
        cells = [(str(cell["cell_type"]), _text(cell.get("source"))) for cell in stored["cells"]]
    except ImportError:  # Our fault, and not the student's.
        raise
    except Exception:
        raise Unreadable("The file is JSON, but it has no notebook cells.") from None
    code = [(f"Cell {i}", source) for i, (kind, source) in enumerate(cells, 1) if kind == "code"]
    metadata = stored.get("metadata")
    own = metadata.get("course_lib") if isinstance(metadata, dict) else None
    return Document(code, cells, own if isinstance(own, dict) else {})


def _text(source: Any) -> str:
    # JSON can hold half of a surrogate pair, which no page or spreadsheet could be given.
    return "".join(source or "").encode(errors="replace").decode()


def _script(text: str) -> Document:
    """Exporters write each Markdown cell as a block of comments."""
    cells: list[Cell] = []
    for position, block in enumerate(
        re.split(r"((?:^#.*\n?)+)", _CELL_BREAK.sub("", text), flags=re.M)
    ):
        if position % 2:
            cells.append(("markdown", re.sub(r"^# ?", "", block, flags=re.M)))
        elif block.strip():
            cells.append(("code", block.strip("\n")))
    return Document([("The script", text)], cells)
