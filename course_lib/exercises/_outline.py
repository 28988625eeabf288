"""What a notebook's checker knows of the whole set: each question, in order."""

import base64
import json
import zlib
from dataclasses import asdict, dataclass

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
    """The entries as one line of text that nobody reads by accident."""
    text = json.dumps({"version": _VERSION, "entries": [asdict(entry) for entry in entries]})
    return base64.b64encode(zlib.compress(text.encode(), 9)).decode()


def unpack(packed: str) -> list[Entry]:
    """Undo :func:`pack`."""
    try:
        content = json.loads(zlib.decompress(base64.b64decode(packed)))
    except (ValueError, zlib.error):
        raise ValueError(
            "The cell that loads the checks has been damaged. Copy it from a fresh notebook."
        ) from None
    if content["version"] != _VERSION:
        raise ValueError("This notebook was made by a newer course_lib. Upgrade course_lib.")
    return [
        Entry(**entry | {"expected": entry["expected"] and Expected(**entry["expected"])})
        for entry in content["entries"]
    ]
