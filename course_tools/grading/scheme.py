"""The marking scheme: from what a submission did to its record."""

import base64
import hashlib
import inspect
import json
import re
from collections.abc import Collection
from contextlib import suppress
from dataclasses import asdict, replace
from importlib.metadata import version
from pathlib import PurePosixPath
from typing import Any

from course_lib.exercises import ExerciseSet
from course_lib.exercises._key import make_key, pack
from course_lib.exercises._notebooks import NOTEBOOK_VERSION
from course_lib.exercises._outline import Entry

from .filled import with_helpers
from .findings import BLANK, Finding, assess, clean, first_failure
from .follow_through import follow_through
from .handout import Part
from .misplaced import is_empty, mended, unmarked_work
from .notebook_file import Document
from .records import Mark, Record
from .running.statements import SET_UP
from .running.supervisor import Supervisor, Transcript
from .values import assess_value, with_slips_noted
from .written_cells import AnswerFinder

# Raise this when the same file could get another mark, so that a regrade runs it again.
_RULES = 2


class Scheme:
    """Holds the solutions' answers, which never leave the grader's process."""

    def __init__(self, exercises: ExerciseSet, seed: str) -> None:
        self._exercises, self._finder = exercises, AnswerFinder(exercises)
        self._name, self._code = exercises._name, {q._name: q for q in exercises._code}
        self._keys = {question._name: make_key(question, seed) for question in exercises._code}
        self._points = {question._name: question._points for question in exercises._automatic}
        self._asked = {question._name: question for question in exercises._automatic}
        results = {question._name: question._result._expected for question in exercises._values}
        self._values = {name: Entry(name, "value", result) for name, result in results.items()}
        questions: dict[str, Any] = {
            name: {"calls": [case.call for case in key.cases], "forbid": key.forbid}
            for name, key in self._keys.items()
        }
        questions |= {name: {"form": r.form, "options": r.options} for name, r in results.items()}
        self._job: dict[str, Any] = {
            "questions": questions,
            "names": list(questions),
            "forms": {name: (result.form, result.options) for name, result in results.items()},
            # Run first, so that deleting or moving the set-up cell costs nothing.
            "cells": [(SET_UP, block) for block in exercises._setup],
            "files": {p.name: base64.b64encode(p.read_bytes()).decode() for p in exercises._files},
            "mentions": " ".join(
                set(re.findall(r'"frame"|"series"|scipy[.\w]*', json.dumps(questions)))
            ),
        }
        self._solutions: dict[str, list[str]] = {}
        for name, question in self._code.items():
            with suppress(TypeError, ValueError):  # Then a person is asked about follow-through.
                self._solutions[name] = with_helpers(
                    name, question._solution, exercises._provided()
                )
        titles = [(question._name, question._title) for question in exercises._questions]
        parts = [version("course-lib"), self._name, self._job["cells"], self._job["files"], titles]
        parts += [
            _RULES,
            self._points,
            pack(list(self._keys.values())),
            *map(asdict, results.values()),
        ]
        self.digest = hashlib.sha256(json.dumps(parts).encode()).hexdigest()

    def refusal(self, key: str, status: str, reason: str) -> Record:
        """The record of a file that could not be marked."""
        marks = {
            name: Mark(points=0.0, out_of=points, status="missing", feedback=reason)
            for name, points in self._points.items()
        }
        written = dict.fromkeys(self._finder.names, "")
        return Record(key=key, status=status, marks=marks, written=written, review=(reason,))

    def record(
        self, key: str, document: Document, modules: dict[str, bytes], supervisor: Supervisor
    ) -> Record:
        """Run the document's code, with the student's own modules beside it, and mark it."""
        job = self._job | {"files": _beside(modules) | self._job["files"]}
        marks, transcript = self._marks(job, document.code, supervisor)
        added = self._finder.handout.added(document)
        if any(mark.status != "correct" for mark in marks.values()):
            code, repairs = mended(document, added)
            other = self._marks(job, code, supervisor)[0] if repairs else marks
            for name, mark in marks.items():
                if other[name].points > mark.points:
                    doubt = f"With {repairs}, it earns {other[name].points:g}."
                    marks[name] = replace(mark, review=doubt)
                elif not mark.review and (mark.feedback == BLANK or is_empty(name, document)):
                    lines = self._finder.handout.lines
                    doubt = unmarked_work(self._asked[name], added, lines, self._asked)
                    marks[name] = replace(mark, review=doubt)
        marks = with_slips_noted(marks, self._values, document.code)
        written, doubts = self._finder.find(document)
        origin = document.metadata.get("set", self._name)
        nothing = all(mark.status == "missing" for mark in marks.values())
        if nothing and not any(written.values()) and self._is_foreign(document, added, transcript):
            named = f" It was released as {origin!r:.60}." if origin != self._name else ""
            reason = f"The file answers none of the questions of {self._name}.{named}"
            return replace(self.refusal(key, "wrong_assignment", reason), notes=_notes(transcript))

        review = [
            f"`{name}`: {mark.review}" for name, mark in marks.items() if mark.review
        ] + doubts
        if origin != self._name:
            review.append(f"The notebook was released as {origin!r:.60}, not as {self._name}.")
        if document.metadata.get("role") == "worked":
            review.append("This is the notebook of worked solutions.")
        if document.metadata.get("version", 1) not in range(1, NOTEBOOK_VERSION + 1):
            review.append("The notebook was released by a newer course_lib than this one.")
        return Record(
            key=key,
            status="review" if review else "ok",
            marks=marks,
            written=written,
            review=tuple(review),
            notes=_notes(transcript),
        )

    def _marks(
        self, job: dict[str, Any], code: list[tuple[str, str]], supervisor: Supervisor
    ) -> tuple[dict[str, Mark], Transcript]:
        """One run marks every answer. Only a wrong one can bring about another."""
        job = job | {"cells": job["cells"] + code}
        first = supervisor.run(job) if self._points else Transcript()
        found = {name: self._assess(name, first) for name in self._points}

        def retry(loans: dict[str, list[str]]) -> dict[str, Finding]:
            questions = {}
            for name, lent in loans.items():
                borrow = {"borrow": {earlier: self._parameters(earlier) for earlier in lent}}
                watch = {"watch": sorted(found[name].reads)} if found[name].reused else {}
                questions[name] = job["questions"][name] | watch | (borrow if lent else {})
            lender = self._lender({name for lent in loans.values() for name in lent}, questions)
            again = supervisor.run(job | first.lessons | {"questions": questions}, lender)
            again.skipped += first.skipped
            return {name: self._assess(name, again) for name in loans}

        if reused := [name for name, one in found.items() if one.reused and not one.right]:
            for name, second in retry({name: [] for name in reused}).items():
                lost = "It needs a name that is reused, and its earlier meaning could not be tried."
                found[name] = second if second.reads else found[name].marked(review=lost)
        found |= follow_through({name: found[name] for name in self._keys}, retry)
        return {name: one.mark for name, one in found.items()}, first

    def _assess(self, name: str, transcript: Transcript) -> Finding:
        if name in self._values:
            return assess_value(self._values[name], self._points[name], transcript)
        return assess(self._keys[name], self._points[name], transcript)

    def _parameters(self, name: str) -> list[str]:
        return list(inspect.signature(self._code[name]._solution).parameters)

    def _lender(self, lent: Collection[str], questions: dict[str, Any]) -> dict[str, Any] | None:
        """The job of the process that holds the solutions, apart from the student's."""
        if not lent:
            return None
        cells = [(name, "\n".join(source)) for name, source in self._solutions.items()]
        return self._job | {
            "cells": self._job["cells"] + cells,
            "questions": questions,
            "lend": sorted(lent),
        }

    def _is_foreign(
        self, document: Document, added: dict[str, list[Part]], transcript: Transcript
    ) -> bool:
        """Was a file that defines no answer meant for another assignment, or did it go wrong?"""
        names = "|".join(self._code) or "(?!)"
        tried = re.compile(rf"\b(?:def +|import .*\b)(?:{names})\b|\b(?:{names}) *= *lambda")
        if any(tried.search(source) for _, source in document.cells):
            return False
        if "set" in document.metadata or not self._points:
            return document.metadata.get("set", self._name) != self._name
        headings = any(question._name in added for question in self._exercises._questions)
        return not (headings or first_failure(transcript))


def _beside(modules: dict[str, bytes]) -> dict[str, str]:
    """The modules as a job carries them, under names that any system can give a file."""
    paths = {name: PurePosixPath(re.sub(r'[\\:*?"<>|]', "_", name)) for name in modules}
    return {
        str(path): base64.b64encode(modules[name]).decode()
        for name, path in paths.items()
        if not path.is_absolute() and ".." not in path.parts
    }


def _notes(transcript: Transcript) -> tuple[str, ...]:
    return tuple(map(clean, dict.fromkeys(transcript.skipped + transcript.failures)))
