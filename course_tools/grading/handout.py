"""Tell what was handed out from what the student added, by the visible text: metadata gets lost.

The source may have been corrected since the notebook was released, so the notebook may hold an
older wording, other points and numbers, or a question that has been withdrawn.
"""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from typing import NamedTuple

from course_lib.exercises import ExerciseSet
from course_lib.exercises._cells import owned_cells
from course_lib.exercises._notebooks import ANSWER_PLACEHOLDER, CHECKS_COMMENT, cells, fingerprint
from course_lib.exercises._wording import LABELS

from .notebook_file import Document

WITHDRAWN = "a withdrawn question"
_MARKER = re.compile(r"\**Your answer\** *\(`?(\w+)`?\):?")
_HEADING = re.compile(r"^#+ *\d+\. +(.+?) *$", re.MULTILINE)
_KIND = re.compile(rf"^\*(?:{'|'.join(LABELS)})(?:, [\d.]+ [a-z ]+)?\*$", re.MULTILINE)
_ALIKE = 0.7


class Part(NamedTuple):
    """Something that the student added, with the position and type of its cell."""

    cell: int
    kind: str
    text: str


class Handout:
    """The student notebook of a set."""

    def __init__(self, exercises: ExerciseSet) -> None:
        self._exercises = exercises
        self._titles = {question._title: question._name for question in exercises._questions}
        self._written = [question._name for question in exercises._written]
        owned = owned_cells(exercises, CHECKS_COMMENT, worked=False)
        released = [cell for _, cell in owned]
        self.lines = _lines(source for _, source in released)
        self._prose = [source for kind, source in released if kind == "markdown"]
        self._owner = {_squeeze(source): owner for owner, (_, source) in owned}

    def added(self, document: Document) -> dict[str, list[Part]]:
        """What stands under each question that is found, and under "" what stands elsewhere."""
        parts: dict[str, list[Part]] = {}
        current, gone = "", self._reworded(document)
        for i, (kind, source) in enumerate(document.cells):
            if kind == "code" and not _MARKER.search(source):
                if _squeeze(source) in self._owner or "Checker(" in source:
                    current = self._owner.get(_squeeze(source), "")
                if _squeeze(source) not in self._owner and source.strip():
                    parts.setdefault(current, []).append(Part(i, kind, source))
                continue
            before, *marked = _MARKER.split(source.replace(ANSWER_PLACEHOLDER, ""))
            if (owner := self._released(before, gone)) is not None:
                current, before = owner, self._own_lines(before, gone)
            elif marked and marked[0] in self._written:
                current = marked[0]
            parts.setdefault(current, []).append(Part(i, "markdown", before))
            for name, text in zip(marked[::2], marked[1::2], strict=True):
                if current != WITHDRAWN or name in self._written:
                    current = name
                parts.setdefault(current, []).append(Part(i, "markdown", text))
        parts.pop(WITHDRAWN, None)
        return parts

    def _heading(self, source: str) -> str:
        titles = [title for title in _HEADING.findall(source) if title in self._titles]
        return self._titles[titles[-1]] if titles else ""

    def _released(self, source: str, gone: list[str] | None) -> str | None:
        """The question that this text belongs to, if the text was handed out."""
        if _squeeze(source) in self._owner:
            return self._owner[_squeeze(source)]
        if (heading := self._heading(source)) or gone is None:
            return heading or None
        for cell in _alike(source.split(), [cell.split() for cell in gone]):
            return self._owner["".join(cell)]
        return WITHDRAWN if _HEADING.search(source) and _KIND.search(source) else None

    def _own_lines(self, source: str, gone: list[str] | None) -> str:
        if _squeeze(source) in self._owner:
            return ""
        lines = [line for line in source.splitlines() if line.strip() not in self.lines]
        if gone is None:
            return "\n".join(lines)
        # An older wording stands in place of a line that is missing, and never extends it.
        missing, flowed = _lines(gone) - _lines([source]) - {""}, _squeeze("".join(gone))
        return "\n".join(
            line
            for line in lines
            if not (_KIND.match(line) or _HEADING.match(line))
            and (
                line.startswith(tuple(missing))
                or not (_alike(line, missing) or (len(line) > 30 and _squeeze(line) in flowed))
            )
        )

    def _reworded(self, document: Document) -> list[str] | None:
        """The cells of text that the notebook lacks; None if it was released from this source."""
        checks = next((s for _, s in document.cells if s.startswith(CHECKS_COMMENT)), "")
        present = {_squeeze(source) for _, source in document.cells}
        gone = [s for s in self._prose if _squeeze(s) not in present and not _MARKER.match(s)]
        if gone and "fingerprint" in document.metadata:
            made = [{"source": s} for _, s in cells(self._exercises, checks, worked=False)]
            if fingerprint(made) == document.metadata["fingerprint"]:
                return None
        return gone


def _alike(text: Sequence[str], options: Iterable[Sequence[str]]) -> list[Sequence[str]]:
    """The nearest option, if any is near. They are lines, or lists of words."""
    return get_close_matches(text, options, 1, _ALIKE) if 0 < len(text) < 5000 else []


def _lines(sources: Iterable[str]) -> set[str]:
    return {line.strip() for source in sources for line in source.splitlines()}


def _squeeze(source: str) -> str:
    """Without spaces, or the line that makes a cell wait, which a release may work out anew."""
    return "".join(re.sub(r"\A%%needs.*", "", source).split())
