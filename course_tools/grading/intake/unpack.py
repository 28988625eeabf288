"""Copy the files of folders and zips into one flat folder.

A copy's name is made here and never taken from an archive, so no entry can land anywhere else.
"""

import hashlib
import os
import re
import unicodedata
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from .sheet import digest

MEGABYTE = 2**20
MOST_FILES, MOST_MEGABYTES = 20_000, 4096
STUDENT_FILES, STUDENT_MEGABYTES, DEEPEST = 1000, 200, 2
_LITTER = re.compile(
    r"__MACOSX|__pycache__|Thumbs\.db|desktop\.ini|Icon\r|venv|~\$.*|\._.*|.*-checkpoint\.ipynb"
    r"|\.(?!\.?$|.*\.(ipynb|py|zip)$).*",
    re.IGNORECASE,
)
# Any other copy is named as text, so that a click in the report cannot run it.
_HARMLESS = (".ipynb", ".py", ".pdf", ".docx", ".zip", ".png", ".jpg", ".jpeg")
Parts = tuple[str, ...]


@dataclass(frozen=True, slots=True)
class File:
    """``parts`` is its path in the export. If ``problem`` is not empty, it cannot be marked."""

    source: int
    parts: Parts
    copy: Path
    digest: str
    is_code: bool
    problem: str = ""

    @property
    def name(self) -> str:
        return "/".join(self.parts)


@dataclass(frozen=True)
class _Member:
    parts: Parts
    size: int
    open: Callable[[], IO[bytes]] | None  # None for a link or a device


def unpack(sources: Sequence[Path], folder: Path, file_mb: float) -> list[File]:
    """Every file of the sources, with zips inside them opened, and without system litter."""
    unpacker = _Unpacker(folder, file_mb)
    for unpacker.source, source in enumerate(sources):
        if source.is_dir():
            unpacker.add_all(_limited(_walk(source), str(source), MOST_FILES, MOST_MEGABYTES), 0)
        elif not source.is_file():
            raise ValueError(f"There is no folder or zip {source}.")
        elif source.suffix.lower() in (".ipynb", ".py"):
            unpacker.add_all([_on_disk(source.resolve(), source.name)], 0)
        else:
            with _open_zip(source, str(source), MOST_FILES) as archive:
                members = _limited(_entries(archive, ()), str(source), MOST_FILES, MOST_MEGABYTES)
                unpacker.add_all(members, 0)
    return unpacker.files


def safe_name(text: str) -> str:
    """A short name that every file system accepts."""
    return re.sub(r"\W+", "-", text).strip("-")[:48].strip("-")


class _Unpacker:
    def __init__(self, folder: Path, file_mb: float) -> None:
        self.folder, self.file_mb, self.source, self.written = folder, file_mb, 0, 0
        self.files: list[File] = []
        self.taken: set[Path] = set()
        folder.mkdir(parents=True, exist_ok=True)

    def add_all(self, members: list[_Member], depth: int) -> None:
        for member in sorted(members, key=lambda member: member.parts):
            if len(self.files) >= MOST_FILES or self.written > MOST_MEGABYTES * MEGABYTE:
                raise ValueError(
                    f"With the zips inside them, the submissions are over the limit of "
                    f"{MOST_FILES:,} files or {MOST_MEGABYTES:,} MB. Grade the class in parts."
                )
            self._add(member, depth)

    def _add(self, member: _Member, depth: int) -> None:
        suffix = PurePosixPath(member.parts[-1]).suffix.lower()
        copy, is_zip = self._place(member.parts, suffix), suffix == ".zip"
        content, is_code = digest(member.size), suffix in (".ipynb", ".py")
        try:
            content = self._copy(member, copy, STUDENT_MEGABYTES if is_zip else self.file_mb)
            if is_zip:
                self._open(copy, member.parts, depth + 1)
                copy.unlink()
                return
            with copy.open("rb") as stream:
                start = stream.read(4096).replace(b"\0", b"")
            is_code |= bool(re.match(rb'[^{]{0,9}\{\s*"(cells|nbformat\w*|metadata)"', start))
            problem = ""
        except _Refused as error:
            problem, is_code = str(error), is_code or is_zip
        self.files.append(File(self.source, member.parts, copy, content, is_code, problem))

    def _place(self, parts: Parts, suffix: str) -> Path:
        stem, suffix = safe_name(parts[0]), suffix if suffix in _HARMLESS else ".txt"
        repeat = 0
        while (path := self.folder / f"{stem}-{digest(parts, repeat)}{suffix}") in self.taken:
            repeat += 1
        self.taken.add(path)
        return path

    def _copy(self, member: _Member, copy: Path, megabytes: float) -> str:
        copy.unlink(missing_ok=True)
        if member.open is None:
            raise _Refused("It is a link or a device, not a file.")
        if member.size > megabytes * MEGABYTE:
            raise _Refused(f"The file is over the limit of {megabytes:g} MB.")
        content = hashlib.sha256()
        with copy.open("wb") as target:
            for block in _blocks(member.open):
                content.update(block)
                self.written += target.write(block)
        return content.hexdigest()

    def _open(self, path: Path, parts: Parts, depth: int) -> None:
        if depth > DEEPEST:
            raise _Refused(f"Zips are opened only {DEEPEST} deep.")
        with _open_zip(path, "The file", STUDENT_FILES) as archive:
            entries = _entries(archive, parts)
            if not (members := _limited(entries, "The zip", STUDENT_FILES, STUDENT_MEGABYTES)):
                raise _Refused("The zip is empty.")
            self.add_all(members, depth)


class _Refused(ValueError):
    """For the export this stops the run; for one student's file it stops only that file."""


def _blocks(opener: Callable[[], IO[bytes]]) -> Iterator[bytes]:
    try:
        with opener() as stream:
            yield from iter(partial(stream.read, MEGABYTE), b"")
    except Exception:  # Each method of compression has errors of its own.
        raise _Refused("The file cannot be read: it is damaged or needs a password.") from None


def _limited(members: Iterator[_Member], name: str, count: int, megabytes: int) -> list[_Member]:
    kept, size = [], 0
    for member in members:
        kept.append(member)
        size += member.size
        if len(kept) > count:
            raise _Refused(f"{name} is over the limit of {count:,} files.")
        if size > megabytes * MEGABYTE:
            raise _Refused(f"{name} is over the limit of {megabytes:,} MB unpacked.")
    return kept


def _open_zip(path: Path, name: str, count: int) -> zipfile.ZipFile:
    with path.open("rb") as stream:
        stream.seek(max(path.stat().st_size - 2**16 - 22, 0))
        ending = stream.read().rpartition(b"PK\x05\x06")[2]
    try:
        # The last record counts the entries, litter included, without listing them all.
        if int.from_bytes(ending[6:8], "little") <= 3 * count or not zipfile.is_zipfile(path):
            return zipfile.ZipFile(path)
    except Exception:
        raise _Refused(f"{name} is not a zip, or is cut short or damaged.") from None
    raise _Refused(f"{name} is over the limit of {count:,} files.")


def _entries(archive: zipfile.ZipFile, above: Parts) -> Iterator[_Member]:
    for entry in archive.infolist():
        name = entry.filename.replace("\\", "/")
        if not entry.flag_bits & 0x800:
            with suppress(UnicodeError):  # macOS writes UTF-8 without saying so.
                name = name.encode("cp437").decode()
        parts = _parts(name)
        if parts and not name.endswith("/") and not any(map(_LITTER.fullmatch, name.split("/"))):
            yield _Member(above + parts, entry.file_size, partial(archive.open, entry))


def _walk(top: Path) -> Iterator[_Member]:
    def refuse(error: OSError) -> None:
        raise error

    for folder, folders, names in os.walk(top, onerror=refuse):
        folders[:] = [name for name in folders if not _LITTER.fullmatch(name)]
        links = [name for name in folders if Path(folder, name).is_symlink()]
        for path in (Path(folder, name) for name in names + links if not _LITTER.fullmatch(name)):
            yield _on_disk(path, path.relative_to(top).as_posix())


def _on_disk(path: Path, name: str) -> _Member:
    # A link in a student's folder could point at the solutions.
    plain = path.is_file() and not path.is_symlink()
    return _Member(_parts(name), path.lstat().st_size, (lambda: path.open("rb")) if plain else None)


def _parts(name: str) -> Parts:
    name = re.sub("[\0-\x1f\ud800-\udfff]", "?", unicodedata.normalize("NFC", name))
    return tuple(part for part in name.split("/") if part not in ("", ".", ".."))
