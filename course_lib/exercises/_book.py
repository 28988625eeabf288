"""Find the chapter that a set belongs to, and the sections that its questions name."""

import json
import re
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from urllib.parse import quote

from . import _markdown

_LIBRARY = Path(__file__).resolve().parents[1]
_HEADING = re.compile(r"^((?:\(\S+\)=\s*\n)*)(#{1,6}) +(.+)", re.MULTILINE)
_OFFER = re.compile(r"^[`:]{3,}\{exercises\} *(\S*)", re.MULTILINE)
_LISTING = re.compile(r"^(`{3,}).*?^\1[ \t]*$", re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Place:
    """A chapter, or a section of one. ``page`` is like ``book/curvature/newton``."""

    page: str
    chapter: str
    section: str = ""
    anchor: str = ""

    @property
    def words(self) -> str:
        return f"the section “{self.section}” of " * bool(self.section) + (
            f"the chapter “{self.chapter}”"
        )


class Book:
    """That of the course which holds ``source``, or the working folder, or else the library."""

    def __init__(self, source: Path | None) -> None:
        self._source, here = source, Path.cwd()
        near = [*(source.parents if source else ()), here, *here.parents]
        folders = [*near, _LIBRARY / "_course", _LIBRARY.parent]
        courses = (f for f in folders if (f / "_toc.yml").is_file() and (f / "book").is_dir())
        self._root = next(courses, None)

    @cached_property
    def places(self) -> dict[str, Place]:
        """Each heading by its label, and each chapter by its page and as ``exercises/NAME``."""
        found: dict[str, Place] = {}
        for path in sorted((self._root / "book").rglob("*")) if self._root else ():
            if self._root and path.suffix in (".md", ".ipynb"):
                page = path.relative_to(self._root).with_suffix("").as_posix()
                with suppress(OSError, ValueError, KeyError):  # The build reports a damaged page.
                    found |= {} if "/." in page else _places(page, path, path.stat().st_mtime_ns)
        return found

    @cached_property
    def address(self) -> str:
        """Where the site's pages are published, or "" if its settings do not say."""
        if self._root is None:
            return ""
        try:
            import yaml
        except ImportError:  # The library alone does not bring it.
            return ""
        with suppress(OSError, ValueError, AttributeError, KeyError, TypeError, yaml.YAMLError):
            settings = yaml.safe_load((self._root / "_config.yml").read_text("utf-8-sig"))
            if given := str(settings["html"]["baseurl"] or "").strip().rstrip("/"):
                return quote(given if "://" in given else f"https://{given}", safe=":/%~@+=")
        return ""

    def section(self, label: str) -> Place | None:
        return self.places.get(label.lower()) if label else None

    def chapter(self, labels: list[str]) -> Place | None:
        """The page that offers the set, or else the only one that its sections are on."""
        if self._root and self._source:
            folder, name = self._root / "exercises", f"exercises/{self._source.stem}"
            if self._source.parent in (folder, folder / "labs") and name in self.places:
                return self.places[name]
        pages = {place.page for label in labels if (place := self.section(label))}
        return self.places[pages.pop()] if len(pages) == 1 else None

    def link(self, place: Place) -> str:
        anchor = f"#{place.anchor}" * bool(place.anchor)
        return self.address and f"{self.address}/{quote(place.page)}.html{anchor}"


@lru_cache(maxsize=256)
def _places(page: str, path: Path, modified: int) -> dict[str, Place]:
    text = path.read_text(encoding="utf-8-sig")
    if path.suffix == ".ipynb":
        cells = [cell for cell in json.loads(text)["cells"] if cell["cell_type"] == "markdown"]
        text = "\n\n".join("".join(cell["source"]) for cell in cells)
    found: dict[str, Place] = {}
    # A comment in a listing would pass for a heading.
    for targets, _, heading in _HEADING.findall(_LISTING.sub("", text)):
        title = _markdown.plain(heading).strip()
        chapter = found.setdefault(page, Place(page, title))
        for label in re.findall(r"\((\S+)\)=", targets.lower()):
            anchor = re.sub(r"[^a-z0-9]+", "-", label).strip("-")
            is_title = title == chapter.chapter
            found[label] = chapter if is_title else Place(page, chapter.chapter, title, anchor)
    for name in _OFFER.findall(text) if page in found else ():
        found[f"exercises/{name or path.stem}"] = found[page]
    return found
