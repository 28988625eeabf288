"""What a notebook's checker knows of the whole set: each question, in order."""

from dataclasses import asdict, dataclass

from ._packing import packed, unpacked
from ._values import Expected

_VERSION = 1


@dataclass(frozen=True)
class Entry:
    """``kind`` is "code", "value" or "written". ``section`` is words, and ``link`` an address."""

    name: str
    kind: str
    expected: Expected | None = None
    section: str = ""
    link: str = ""


def pack(entries: list[Entry]) -> str:
    """The entries as one line of text, for a notebook."""
    return packed(_VERSION, entries=[asdict(entry) for entry in entries])


def unpack(line: str) -> list[Entry]:
    """Undo :func:`pack`."""
    return [
        Entry(**entry | {"expected": entry["expected"] and Expected(**entry["expected"])})
        for entry in unpacked(line, _VERSION)["entries"]
    ]
