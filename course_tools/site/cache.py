"""Results kept between builds, each under a key made of everything that could change it."""

import hashlib
import json
import sys
from collections.abc import Iterable
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path
from typing import Any

from .. import LIBRARY, PACKAGES

_VERSION = 2


def digest(*parts: object) -> str:
    """A short name for some plain data."""
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:24]


def digest_files(folder: Path, paths: Iterable[Path]) -> str:
    """A short name for the names and contents of some files in a folder."""
    return digest(
        *(
            (path.relative_to(folder).as_posix(), hashlib.sha256(path.read_bytes()).hexdigest())
            for path in sorted(paths)
            if path.is_file() and not path.name.startswith(".")
        )
    )


def library_fingerprint() -> str:
    """Changes with any file of the two packages, with Python, and with any installed version."""
    # A wheel carries the text of the course in _course, and that is no part of the library.
    skipped = {"__pycache__", "_course"}
    files = (
        path
        for package in PACKAGES
        for path in package.rglob("*")
        if skipped.isdisjoint(path.relative_to(package).parts)
    )
    described = (distribution.metadata for distribution in metadata.distributions())
    installed = sorted({f"{fields['Name']} {fields['Version']}" for fields in described})
    return digest(digest_files(LIBRARY.parent, files), sys.version, installed)


@dataclass(frozen=True)
class Cache:
    """One result for each name, valid for one key and one state of the library."""

    folder: Path
    library: str

    def get(self, name: str, key: str) -> Any:
        """The result kept for ``name``, or ``None`` if it would be out of date."""
        try:
            stored = json.loads((self.folder / f"{name}.json").read_text(encoding="utf-8"))
        except (OSError, ValueError):  # Absent, or cut short by an interrupted build.
            return None
        current = (stored["version"], stored["key"]) == (_VERSION, digest(key, self.library))
        return stored["result"] if current else None

    def put(self, name: str, key: str, result: Any) -> None:
        """Keep a result that is plain data."""
        path = self.folder / f"{name}.json"
        path.parent.mkdir(parents=True, exist_ok=True)
        record = {"version": _VERSION, "key": digest(key, self.library), "result": result}
        path.write_text(json.dumps(record), encoding="utf-8")
