"""Find the written answers in a submission, and notice one that may stand in the wrong place."""

import re
from dataclasses import replace

from course_lib.exercises import ExerciseSet

from .handout import Handout, Part
from .notebook_file import Document, Shown
from .remarks import Remark, remarks

_LONGEST = 50_000
_SHORT_PHRASE, _SENTENCE, _PARAGRAPH = 2, 5, 20


class AnswerFinder:
    """An answer is all that the student added between its question and the next part of the set."""

    def __init__(self, exercises: ExerciseSet) -> None:
        self._questions = {question._name: question for question in exercises._written}
        self.names, self.handout = list(self._questions), Handout(exercises)
        # Words that suggest a written question, since no code question uses them.
        usual = _words(*(f"{q._title} {q._prompt} {q._hint} {q._stub}" for q in exercises._code))
        usual |= _words(*(f"{q._title} {q._prompt} {q._hint}" for q in exercises._values))
        self._topics = {
            name: _words(q._title, q._prompt, q._explanation) - usual
            for name, q in self._questions.items()
        }

    def find(self, document: Document) -> tuple[dict[str, str], list[str]]:
        """The text of each answer, and the reasons why a person should open the file."""
        parts = self.handout.added(document)
        texts = {name: _join(parts.get(name, [])) for name in self.names}
        doubts = []
        for name, text in texts.items():
            if name not in parts:
                doubts.append(f"The cells of the written question `{name}` are missing.")
            elif not text and (strays := self._strays(name, parts)):
                start = " ".join(strays[0].text.split())[:80].replace("`", "'")
                doubts.append(
                    f"`{name}` is blank, but Cell {strays[0].cell + 1} may answer it: {start}"
                )
            elif re.search(r"!\[|<img\b", text) or len(text) > _LONGEST:
                doubts.append(
                    f"The answer to `{name}` has a picture or is very long: open the file."
                )
        return {name: text[:_LONGEST] for name, text in texts.items()}, doubts

    def shown(self, document: Document) -> dict[str, list[Shown]]:
        """The cells of each answer with their outputs, less the text that was handed out."""
        parts, cells = self.handout.added(document), document.shown()
        return {
            name: [
                replace(cells[part.cell], kind=part.kind, source=part.text.strip("\n"))
                for part in parts.get(name, [])
                if part.text.strip()
            ]
            for name in self.names
        }

    def elsewhere(self, document: Document, name: str) -> list[Shown]:
        """The cells outside an answer's own place in which it may have been written."""
        strays, cells = self._strays(name, self.handout.added(document)), document.shown()
        return [cells[position] for position in sorted({part.cell for part in strays})]

    def _strays(self, name: str, parts: dict[str, list[Part]]) -> list[Part]:
        question, found = self._questions[name], []
        number = rf"\b(?:q|question|ex|exercise|problem|part|task)\W*{question._number}\b"
        label = rf"^\W*(?:{question._number}[.):](?!\d)|{name}\W*[:=-])"
        cue = re.compile(f"{number}|{label}|{re.escape(question._title)}", re.I | re.M)
        for owner, part in ((key, each) for key, added in parts.items() for each in added):
            if owner in self.names:  # Under another written question, it must say so.
                if owner != name and re.search(f"{number}|`{name}`", part.text, re.I):
                    found.append(part)
            elif part.kind == "code":
                found += [
                    part._replace(text=remark.text)
                    for remark in remarks(part.text, self.handout.lines)
                    if cue.search(remark.text) or self._may_answer(name, remark)
                ]
            else:
                # In a script, the set's own comments look like text.
                lines = filter(None, map(str.strip, part.text.splitlines()))
                if any(self.handout.lines.isdisjoint([line, f"# {line}"]) for line in lines):
                    found.append(part)
        return found

    def _may_answer(self, name: str, remark: Remark) -> bool:
        """Most remarks that stand beside code are about that code."""
        # Chinese and Japanese have no spaces, and about two characters to a word.
        count = len(re.findall(r"[\u3040-\u9fff]{2}|[^\W\d_]{2,}", remark.text))
        if remark.alone:
            return count >= _SHORT_PHRASE
        topical = len(_words(remark.text) & self._topics[name])
        reasoned = re.search(r"\b(answer|because|since|therefore|hence)\b", remark.text, re.I)
        if count >= _SENTENCE and (topical or reasoned) and not remark.in_function:
            return True
        return count >= _PARAGRAPH or topical >= 2 or bool(topical and reasoned)


def _words(*texts: str) -> set[str]:
    """The beginnings of the longer words, so that "estimated" matches "estimates"."""
    common = {"about", "which", "there", "these", "their", "would", "where", "other", "first"}
    return set(re.findall(r"\b([^\W\d_]{5})", " ".join(texts).lower())) - common


def _join(parts: list[Part]) -> str:
    texts = (
        f"```python\n{part.text.strip()}\n```" if part.kind == "code" else part.text.strip()
        for part in parts
    )
    return "\n\n".join(dict.fromkeys(filter(None, texts)))
