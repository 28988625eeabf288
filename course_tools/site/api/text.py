"""MyST for the ``{api}`` block: one topic in full, or the overview of them all."""

import inspect
import re
from dataclasses import dataclass
from typing import Any

from sphinx.ext.napoleon.docstring import NumpyDocstring

from .. import SiteError
from ..book import stem
from ..cache import Cache
from ..pages import Page
from . import names, topics
from .topics import Entry


@dataclass(frozen=True)
class Description:
    """What the reference says of a public name. It is plain data, so a build can keep it."""

    name: str
    chapter: str
    summary: str
    directive: list[str]


Library = dict[str, list[Description]]


def describe(cache: Cache) -> Library:
    """Every public name by topic. With the cache, an edit to prose need not import the library."""
    if (found := cache.get("api", "")) is None:
        found = {
            key: [(e.name, e.chapter, _summary(e.value), _directive(e)) for e in entries]
            for key, entries in topics.entries().items()
        }
        cache.put("api", "", found)
    return {key: [Description(*fields) for fields in rows] for key, rows in found.items()}


def _shows(page: Page, key: str) -> bool:
    """Whether a page has the ``{api}`` block with that argument."""
    return page.mentions(rf"\{{api\}}[ \t]*{key}[ \t]*\n")


def is_overview(page: Page) -> bool:
    """Whether a page holds the overview."""
    return _shows(page, "")


def topic(key: str, library: Library, book: list[Page]) -> str:
    """A table of the names in a topic, then their docstrings."""
    if key not in topics.TOPICS:
        raise SiteError(f"there is no topic {key}. Choose from {', '.join(topics.TOPICS)}.")
    return _in_full(library[key], book)


def overview(library: Library, book: list[Page]) -> str:
    """A table for each topic. A topic that has no page of its own is given here in full."""
    parts = []
    for key, entries in library.items():
        if entries:
            has_page = any(_shows(page, key) for page in book)
            parts.append(f"## {topics.title(key)}")
            parts.append(_rst(_table(entries)) if has_page else _in_full(entries, book))
    return "\n\n".join(parts)


def _in_full(entries: list[Description], book: list[Page]) -> str:
    lines, lessons = _table(entries), [page for page in book if page.is_lesson]
    for entry in entries:
        lines += ["", *entry.directive]
        if chapter := _chapter(entry, lessons):
            lines += ["", f"   **In the course:** :doc:`/{chapter}`."]
    return _rst(lines)


def _chapter(entry: Description, lessons: list[Page]) -> str | None:
    """The chapter that the topic names, or else the first that shows, cites or uses the name."""
    found = [page for page in lessons if stem(page.name) == entry.chapter]
    name = re.escape(entry.name.removeprefix("course_lib."))
    used = name if "." in name else rf"(cl|course_lib)\.{name}"
    for pattern in (rf"\{{source\}} course_lib\.{name}\b", rf"{used}\b"):
        found = found or [page for page in lessons if page.mentions(pattern)]
    return found[0].name if found else None


def _rst(lines: list[str]) -> str:
    return "\n".join(["````{eval-rst}", *lines, "````"])


def _table(entries: list[Description]) -> list[str]:
    lines = [".. list-table::", "   :class: api-summary", ""]
    for entry in entries:
        short = entry.name.removeprefix("course_lib.")
        lines += [f"   * - :py:obj:`{short} <{entry.name}>`", f"     - {entry.summary}"]
    return lines


def _summary(value: object) -> str:
    return " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split())


def _directive(entry: Entry) -> list[str]:
    if inspect.isclass(entry.value):
        return _class(entry.name, entry.value)
    if callable(entry.value):
        return [f".. autofunction:: {entry.name}"]
    text = NumpyDocstring(inspect.getdoc(entry.value) or "").lines()
    return [f".. py:data:: {entry.name}", "", *(f"   {line}" for line in text)]


def _class(name: str, cls: type) -> list[str]:
    """A class with its own members in full, and links to those that a public base describes."""
    owners = {member: names.owner(cls, member) for member in sorted(names.members(cls))}
    inherited = {
        names.public_classes()[base]: [member for member in owners if owners[member] is base]
        for base in names.public_bases(cls)
        if base in owners.values()
    }

    # What comes from a private base has no other place, so is described here.
    lines = [f".. autoclass:: {name}", "   :members:"]
    lines.append("   :inherited-members: BaseException, tuple, dict")
    if inherited:
        left_out = (member for members in inherited.values() for member in members)
        lines.append(f"   :exclude-members: {', '.join(left_out)}")
    for source, members in inherited.items():
        links = ", ".join(f":py:obj:`~{source}.{member}`" for member in members)
        lines += ["", f"   Inherited from :py:class:`~{source}`: {links}."]
    return lines


def hide_private_signature(
    app: Any, kind: str, name: str, value: object, options: Any, signature: str | None, _: Any
) -> tuple[str, None] | None:
    """A class whose constructor takes private arguments is a result, which no reader constructs."""
    return ("", None) if kind == "class" and re.search(r"[( ]_\w", signature or "") else None
