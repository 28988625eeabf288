"""Zip files, and the installed packages as a wheel, made with no build tool and no network."""

import base64
import hashlib
import io
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from course_lib import __version__

from . import PACKAGES

Files = dict[str, bytes]


def files_under(folder: Path, *left_out: str) -> Iterator[Path]:
    """Every file in a folder, less hidden ones, bytecode and whatever has a name ``left_out``."""
    for path in sorted(folder.iterdir()):
        if not (path.name.startswith(".") or path.name in ("__pycache__", *left_out)):
            yield from files_under(path, *left_out) if path.is_dir() else [path]


def package_files() -> Files:
    """The two packages, without the book and the solutions of its exercises."""
    return {
        path.relative_to(package.parent).as_posix(): path.read_bytes()
        for package in PACKAGES
        for path in files_under(package, "_course")
    }


def wheel_files(files: Files, fields: Iterable[str] = (), beside: Files | None = None) -> Files:
    """What a wheel of ``files`` holds. ``fields`` go in its metadata, and ``beside`` beside it."""
    lines = ["Metadata-Version: 2.4", "Name: course-lib", f"Version: {__version__}", *fields]
    described = {
        "METADATA": "".join(f"{line}\n" for line in lines).encode(),
        "WHEEL": b"Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
        **(beside or {}),
    }
    info = f"course_lib-{__version__}.dist-info"
    files = files | {f"{info}/{name}": content for name, content in described.items()}
    record = ""
    for name, content in files.items():
        checksum = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
        record += f'"{name}",sha256={checksum},{len(content)}\n'
    return files | {f"{info}/RECORD": f"{record}{info}/RECORD,,\n".encode()}


def zipped(files: Files, comment: bytes = b"") -> bytes:
    """A zip without dates, so that the same files give the same bytes."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.comment = comment
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 3  # Unix, so that the modes count even if this is Windows.
            entry.external_attr = (0o100755 if content.startswith(b"#!") else 0o100644) << 16
            method = zipfile.ZIP_STORED if name.endswith(".whl") else zipfile.ZIP_DEFLATED
            archive.writestr(entry, content, method)
    return stream.getvalue()
