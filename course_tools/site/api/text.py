"""MyST for the ``{api}`` block: one topic in full, or the overview of them all."""

import inspect
import re
from typing import Any

from sphinx.ext.napoleon.docstring import NumpyDocstring

from .. import SiteError
from ..book import stem
from ..pages import Page
from . import names, topics
from .topics import Entry


def _block(argument: str) -> str:
    """A pattern for the opening line of an ``{api}`` block."""
    return rf"(?m)^(`{{3,}}|:{{3,}})\{{api\}}[ \t]*{argument}[ \t]*$"


def is_overview(page: Page) -> bool:
    """Whether a page holds the overview."""
    return page.mentions(_block(""))


def topic(key: str, book: list[Page]) -> str:
    """A table of the names in a topic, then their docstrings."""
    if key not in topics.TOPICS:
        raise SiteError(f"there is no topic {key}. Choose from {', '.join(topics.TOPICS)}.")
    return _in_full(topics.entries()[key], book)


def overview(book: list[Page]) -> str:
    """A table for each topic. A topic that has no page of its own is given here in full."""
    parts = []
    for key, entries in topics.entries().items():
        if entries:
            has_page = any(page.mentions(_block(key)) for page in book)
            parts.append(f"## {topics.title(key)}")
            parts.append(_rst(_table(entries)) if has_page else _in_full(entries, book))
    return "\n\n".join(parts)


def _in_full(entries: list[Entry], book: list[Page]) -> str:
    lines = _table(entries)
    for entry in entries:
        lines += ["", *_directive(entry)]
        if chapter := _chapter(entry, book):
            lines += ["", f"   **In the course:** :doc:`/{chapter}`."]
    return _rst(lines)


def _rst(lines: list[str]) -> str:
    return "\n".join(["````{eval-rst}", *lines, "````"])


def _table(entries: list[Entry]) -> list[str]:
    lines = [".. list-table::", "   :class: api-summary", ""]
    for entry in entries:
        summary = " ".join((inspect.getdoc(entry.value) or "").split("\n\n")[0].split())
        short = entry.name.removeprefix("course_lib.")
        lines += [f"   * - :py:obj:`{short} <{entry.name}>`", f"     - {summary}"]
    return lines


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


def _chapter(entry: Entry, book: list[Page]) -> str | None:
    """The chapter that the topic names, or else the first that shows, cites or uses the name."""
    lessons = [page for page in book if page.is_lesson]
    found = [page for page in lessons if stem(page.name) == entry.chapter]
    name = re.escape(entry.name.removeprefix("course_lib."))
    used = rf"\b{name}\b" if "." in name else rf"\b(cl|course_lib)\.{name}\b"
    for pattern in (rf"\{{source\}} course_lib\.{name}\b", used):
        found = found or [page for page in lessons if page.mentions(pattern)]
    return found[0].name if found else None
