"""All that is known of a wrong answer."""

import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from .._attempt import Outcome, arguments
from .._compare import Mismatch, Reference
from .._key import Key, answers_in
from .._names import namer
from .parts import Part, cut


@dataclass(frozen=True)
class Evidence:
    """A wrong answer on all the cases. ``function`` is at hand in a notebook, not in marking."""

    key: Key
    outcomes: list[Outcome]
    passed: list[bool]
    function: Callable[..., Any] | None = None

    @cached_property
    def inputs(self) -> list[dict[str, Any]]:
        return [arguments(case.call) for case in self.key.cases]

    @cached_property
    def failing(self) -> list[Outcome]:
        return [outcome for outcome, ok in zip(self.outcomes, self.passed, strict=True) if not ok]

    @cached_property
    def answers(self) -> list[list[Any]]:
        """Empty if the function raised an error on some case."""
        with suppress(Mismatch):
            return [answers_in(outcome, self.key.summary) for outcome in self.outcomes]
        return []

    @cached_property
    def parts(self) -> list[Part]:
        return self.beside([case.expected for case in self.key.cases])

    @cached_property
    def pieces(self) -> list[Part]:
        """The parts, or the columns if there is only one part."""
        return (len(self.parts) == 1 and self.parts[0].columns()) or self.parts

    def beside(self, references: list[Reference]) -> list[Part]:
        """The parts of the answer, with those of ``references``; none if their forms differ."""
        if self.answers and not any(reference.error for reference in references):
            with suppress(Mismatch):
                return cut(self.answers, references, self.inputs)
        return []

    def name(self, piece: Part) -> str:
        """The docstring's word for a piece, or else its place."""
        place = re.fullmatch(r"\[(?::, )?(\d+)\]", piece.path)
        return self.key.parts[int(place[1])] if place and self.key.parts else f"`{piece.path}`"

    def say(self, part: Part, words: str) -> str:
        subject = namer(self.key.parts, self.key.summary)(part.path)
        if len(part.failing) < len(part.samples) and not part.random:
            subject = f"Where it is wrong, {subject[0].lower()}{subject[1:]}"
        return f"{subject} {words}" if words else ""
