"""Find the written answers in a submission by its visible text, since metadata gets lost."""

import re

from course_lib.exercises import ExerciseSet
from course_lib.exercises._format import WrittenQuestion
from course_lib.exercises._notebooks import ANSWER_PLACEHOLDER, CHECKS_COMMENT, Cell, cells

_MARKER = re.compile(r"\**Your answer\** *\(`?(\w+)`?\):?")
_HEADING = re.compile(r"^#+ *\d+\. +(.+?) *$", re.MULTILINE)
_LONGEST = 50_000


class AnswerFinder:
    """An answer is all that the student added between its question and the next part of the set."""

    def __init__(self, exercises: ExerciseSet) -> None:
        written = [q for q in exercises._questions if isinstance(q, WrittenQuestion)]
        self.names = [question._name for question in written]
        self._titles = {question._title: question._name for question in exercises._questions}
        released = cells(exercises, CHECKS_COMMENT, worked=False)
        self._lines = {line.strip() for _, source in released for line in source.splitlines()}
        # The question that each released cell belongs to; narrative belongs to none.
        self._owner: dict[str, str] = {}
        current = ""
        for kind, source in released:
            current = self._heading(source) or current
            self._owner[_squeeze(source)] = current
            if kind == "markdown" and _MARKER.match(source):
                current = ""

    def find(self, submitted: list[Cell]) -> tuple[dict[str, str], list[str]]:
        """The text of each answer, and the reasons why a person should open the file."""
        parts: dict[str, list[str]] = {}
        current = ""
        for kind, source in submitted:
            if kind == "code" and not _MARKER.search(source):
                if _squeeze(source) in self._owner or "Checker(" in source:
                    current = self._owner.get(_squeeze(source), "")
                elif current in self.names and source.strip():
                    parts.setdefault(current, []).append(f"```python\n{source.strip()}\n```")
                continue
            before, *marked = _MARKER.split(source.replace(ANSWER_PLACEHOLDER, ""))
            if _squeeze(before) in self._owner:
                current, before = self._owner[_squeeze(before)], ""
            elif heading := self._heading(before):
                added = [line for line in before.splitlines() if line.strip() not in self._lines]
                current, before = heading, "\n".join(added)
            elif marked and marked[0] in self.names:
                current = marked[0]
            parts.setdefault(current, []).append(before)
            for name, text in zip(marked[::2], marked[1::2], strict=True):
                current = name
                parts.setdefault(name, []).append(text)
        texts = {name: _join(pieces) for name, pieces in parts.items()}
        return {name: texts.get(name, "")[:_LONGEST] for name in self.names}, self._doubts(texts)

    def _heading(self, source: str) -> str:
        titles = [title for title in _HEADING.findall(source) if title in self._titles]
        return self._titles[titles[-1]] if titles else ""

    def _doubts(self, texts: dict[str, str]) -> list[str]:
        elsewhere = "\n".join(text for name, text in texts.items() if name not in self.names)
        # In a script, the set's own comments look like text.
        lines = [line.strip() for line in elsewhere.splitlines() if line.strip()]
        stray = any(self._lines.isdisjoint([line, f"# {line}"]) for line in lines)
        doubts = []
        for name in self.names:
            if name not in texts:
                doubts.append(f"The cells of the written question `{name}` are missing.")
            elif not texts[name] and stray:
                doubts.append(f"`{name}` is blank, but there is text elsewhere in the notebook.")
            elif re.search(r"!\[|<img\b", texts[name]) or len(texts[name]) > _LONGEST:
                doubts.append(
                    f"The answer to `{name}` has a picture or is very long: open the file."
                )
        return doubts


def _squeeze(source: str) -> str:
    return "".join(source.split())


def _join(pieces: list[str]) -> str:
    return "\n\n".join(dict.fromkeys(piece.strip() for piece in pieces if piece.strip()))
