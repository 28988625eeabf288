"""Read a submitted notebook or script, whatever it is called and however it was saved."""

import codecs
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from course_lib.exercises._notebooks import Cell, without_way_back
from course_lib.exercises._opening import without_opening

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_OTHER_FORMATS = {b"%PDF": "a PDF", b"PK\x03\x04": "a zip or an Office document", b"{\\rtf": "RTF"}
_CELL_BREAK = re.compile(r"^# ?(?:In ?\[.*\]:|%%(?: .*)?|!/usr/bin/env.*| ?coding: .*)$", re.M)
_COLOUR = re.compile(r"\x1b\[[\d;]*[A-Za-z]")


class Unreadable(Exception):
    """The message says what is wrong with the file."""


@dataclass(frozen=True)
class Shown:
    """A cell as the student last saw it. Nothing in it is sanitised.

    ``kind`` is "markdown", "code" or "raw". Each output and attachment maps MIME types to text,
    which for a PNG or JPEG is base64. What was printed or raised is "text/plain".
    """

    kind: str
    source: str
    outputs: tuple[dict[str, str], ...] = ()
    attachments: dict[str, dict[str, str]] = field(default_factory=dict)


@dataclass(frozen=True)
class Document:
    """``code`` pairs a place, such as "Cell 3", with its source. ``cells`` has the text too."""

    code: list[tuple[str, str]]
    cells: list[Cell]
    metadata: dict[str, Any] = field(default_factory=dict)
    stored: list[dict[str, Any]] = field(default_factory=list, repr=False)

    def shown(self) -> list[Shown]:
        """Each of ``cells`` with what is stored beside it, less any part that is malformed."""
        pairs = zip(self.cells, self.stored or [{}] * len(self.cells), strict=True)
        return [
            Shown(kind if kind in ("markdown", "code") else "raw", source, *_beside(stored))
            for (kind, source), stored in pairs
        ]


def read(path: Path) -> Document:
    """The submission in a file."""
    try:
        return parse(path.read_bytes())
    except OSError as error:
        raise Unreadable(f"The file cannot be read: {error.strerror}.") from None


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
    cells = [(kind, without_way_back(without_opening(source))) for kind, source in cells]
    code = [(f"Cell {i}", source) for i, (kind, source) in enumerate(cells, 1) if kind == "code"]
    metadata = stored.get("metadata")
    own = metadata.get("course_lib") if isinstance(metadata, dict) else None
    return Document(code, cells, own if isinstance(own, dict) else {}, stored["cells"])


def _text(source: Any) -> str:
    # JSON can hold half of a surrogate pair, which no page or spreadsheet could be given.
    return "".join(source or "").encode(errors="replace").decode()


def _beside(cell: dict[str, Any]) -> tuple[tuple[dict[str, str], ...], dict[str, dict[str, str]]]:
    """The outputs and attachments of a stored cell."""
    outputs: list[dict[str, str]] = []
    stream = None
    for output in cell["outputs"] if isinstance(cell.get("outputs"), list) else []:
        if not isinstance(output, dict):
            continue
        kind = output.get("output_type")
        if kind == "stream":
            text = _bundle({"text/plain": output.get("text")}).get("text/plain", "")
            if stream != str(output.get("name", "")):  # One print may be stored in many pieces.
                outputs.append({"text/plain": ""})
            outputs[-1]["text/plain"] += _COLOUR.sub("", text)
        elif kind == "error":
            outputs.append(
                _bundle({"text/plain": f"{output.get('ename')}: {output.get('evalue')}"})
            )
        elif bundle := _bundle(output.get("data")):
            outputs.append(bundle)
        stream = str(output.get("name", "")) if kind == "stream" else None
    attached = cell["attachments"] if isinstance(cell.get("attachments"), dict) else {}
    return tuple(outputs), {_text(name): _bundle(data) for name, data in attached.items()}


def _bundle(data: Any) -> dict[str, str]:
    return {
        _text(kind): _text(content)
        for kind, content in (data.items() if isinstance(data, dict) else ())
        if isinstance(content, str)
        or (isinstance(content, list) and all(isinstance(line, str) for line in content))
    }


def _script(text: str) -> Document:
    """Exporters write each Markdown cell as a block of comments."""
    cells: list[Cell] = []
    text = without_opening(text)
    for position, block in enumerate(
        re.split(r"((?:^#.*\n?)+)", _CELL_BREAK.sub("", text), flags=re.M)
    ):
        if position % 2:
            cells.append(("markdown", without_way_back(re.sub(r"^# ?", "", block, flags=re.M))))
        elif block.strip():
            cells.append(("code", block.strip("\n")))
    return Document([("The script", text)], cells)
