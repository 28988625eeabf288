"""The exercise format: a set, and the calls that add questions to it."""

from __future__ import annotations

import builtins
import inspect
import keyword
import re
import sys
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from . import _source
from ._book import Book
from ._questions import (
    KINDS,
    CodeQuestion,
    Function,
    Question,
    ValueQuestion,
    WrittenQuestion,
    prose,
)
from ._values import Choice, Interval, Number, Result

__all__ = [
    "KINDS",
    "CodeQuestion",
    "ExerciseSet",
    "Function",
    "Question",
    "Text",
    "ValueQuestion",
    "WrittenQuestion",
]

VERSION = 1
_SCALES = ("entry", "largest", "diagonal")


@dataclass(frozen=True)
class Text:
    """Narrative between questions; its ``{code-cell}`` blocks become cells of the notebooks."""

    markdown: str


class ExerciseSet:
    """The questions of one chapter or assignment, in order.

    Parameters
    ----------
    title : str
        The heading of the notebooks.
    version : int
        The version of the format that the file is written in: 1.
    introduction : str, optional
        Markdown that opens the set.
    files : sequence of str, optional
        Data files beside the source, which are released and marked with the notebook.
    graded : bool, optional
        Whether the marks count. A set that has a ``result`` must say. If True, the student
        notebook holds no result, and its checks confirm only the form of an answer.

    Examples
    --------
    >>> exercises = ExerciseSet("Scores", version=1)
    >>> exercises.written("mean_zero", title="A mean of zero", prompt="Show that E U = 0.",
    ...                   solution="Differentiate the integral of the density.", points=2)
    >>> exercises
    <ExerciseSet 'Scores': 1 questions, 2 points>
    """

    def __init__(
        self,
        title: str,
        *,
        version: int,
        introduction: str = "",
        files: Sequence[str] = (),
        graded: bool | None = None,
    ) -> None:
        if version != VERSION:
            raise ValueError(
                f"This set has format version {version!r}, but this course_lib reads version "
                f"{VERSION}. Upgrade course_lib."
            )
        if graded is not None and not isinstance(graded, bool):
            raise TypeError(f"graded must be True or False, not {graded!r}.")
        self._graded = graded
        self._title, self._introduction = title, prose(introduction)
        self._name = re.sub(r"\W+", "_", title.lower()).strip("_")
        self._path: Path | None = None
        self._files = [
            Path(name).absolute() for name in ([files] if isinstance(files, str) else files)
        ]
        for file in self._files:
            if not file.is_file() or file.parent != Path.cwd():
                raise ValueError(f"files must name files beside the source; {file} is not one.")
        self._setup: list[str] = []
        self._items: list[Text | Question] = []

    def __repr__(self) -> str:
        count, points = len(self._questions), self._out_of
        return f"<ExerciseSet {self._title!r}: {count} questions, {points:g} points>"

    @property
    def _questions(self) -> list[Question]:
        return [item for item in self._items if isinstance(item, Question)]

    @property
    def _code(self) -> list[CodeQuestion]:
        return [item for item in self._items if isinstance(item, CodeQuestion)]

    @property
    def _values(self) -> list[ValueQuestion]:
        return [item for item in self._items if isinstance(item, ValueQuestion)]

    @property
    def _written(self) -> list[WrittenQuestion]:
        return [item for item in self._items if isinstance(item, WrittenQuestion)]

    @property
    def _automatic(self) -> list[CodeQuestion | ValueQuestion]:
        """The questions that the grader marks."""
        return [item for item in self._items if isinstance(item, CodeQuestion | ValueQuestion)]

    @cached_property
    def _book(self) -> Book:
        return Book(self._path)

    def _reading(self, question: Question) -> tuple[str, str]:
        """Where the point of a question is taught, in words and as an address; either may be ""."""
        place = self._book.section(question._section)
        return (place.words, self._book.link(place)) if place else ("", "")

    @property
    def _is_lab(self) -> bool:
        """A chapter's lab shares the stem of the chapter's set, so it needs another name."""
        in_labs = self._path is not None and self._path.parent.name == "labs"
        return in_labs and self._graded is False

    @property
    def _out_of(self) -> float:
        """The maximum, to which bonus questions do not add."""
        return sum(question._points for question in self._questions if not question._bonus)

    def _provided(self) -> set[str]:
        """The names that a notebook has once its set-up and its answers have run."""
        names = {question._name for question in self._code}
        return names.union(*map(_source.bound_in, self._setup))

    def setup(self) -> AbstractContextManager[None]:
        """Mark a ``with`` block as set-up code, which runs here and opens both notebooks."""
        self._setup.append(_source.with_block(sys._getframe(1)))
        return nullcontext()

    def text(self, markdown: str) -> None:
        """Add narrative. Its ``{code-cell}`` blocks run in both notebooks."""
        self._items.append(Text(prose(markdown)))

    def written(
        self,
        name: str,
        *,
        title: str,
        prompt: str,
        solution: str,
        kind: str = "pencil",
        hint: str = "",
        points: float = 1,
        rubric: str = "",
        bonus: bool = False,
        result: Number | Interval | Choice | None = None,
        code: bool = False,
        section: str = "",
    ) -> None:
        """Add a question answered in words: ``kind`` is "pencil", "spot" (the error) or "open".

        The points of a ``bonus`` question count towards a student's total but not its maximum.
        A ``result`` lets students check themselves, and earns no marks. ``code=True`` gives them
        a code cell too. ``section`` is the label of the section of the book that teaches the point.
        """
        if kind not in KINDS:
            raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {kind!r} (in {name}).")
        question = WrittenQuestion(name, title, prompt, hint, solution, points)
        question._kind, question._rubric, question._bonus = kind, prose(rubric), bool(bonus)
        question._has_code = bool(code)
        question._result = None if result is None else self._checked(result, name)
        self._add(question, section)

    def ask(
        self,
        name: str,
        *,
        title: str,
        prompt: str,
        result: Number | Interval | Choice,
        solution: str,
        hint: str = "",
        points: float = 1,
        bonus: bool = False,
        section: str = "",
    ) -> None:
        """Add a question that is answered by giving the variable ``name`` a value.

        A ``{code-cell}`` of the ``solution`` should work the answer out and assign it to ``name``,
        so that validation can compare it with ``result``. The rest is as for :meth:`written`.
        """
        question = ValueQuestion(name, title, prompt, hint, solution, points)
        if keyword.iskeyword(name) or hasattr(builtins, name) or name in self._provided():
            raise ValueError(f"{name!r} is in use, so it cannot hold an answer. Rename it.")
        question._result, question._bonus = self._checked(result, name), bool(bonus)
        self._add(question, section)

    def code(
        self,
        *,
        title: str,
        prompt: str,
        hint: str = "",
        explanation: str = "",
        points: float = 1,
        rtol: float = 1e-6,
        scale: str | float | Function = "entry",
        summary: Function | None = None,
        forbid: Sequence[str] = (),
        cases: int | None = None,
        bonus: bool = False,
        section: str = "",
    ) -> Callable[[Function], CodeQuestion]:
        """Add a code question by decorating its reference solution.

        An entry is right when it is within ``rtol`` times its ``scale``: its own size ("entry"),
        the "largest" in its array, the geometric mean of its two "diagonal" entries, or at least
        a given number or function of the inputs. ``summary(answer)`` is compared in place of the
        answer. ``forbid`` holds dotted names of functions or packages that the answer may not
        use. ``cases`` is the number of public inputs. A solution with a parameter ``rng`` is
        judged by its Monte Carlo error. The points of a ``bonus`` question count towards a
        student's total but not its maximum.
        """
        if isinstance(scale, str) and scale not in _SCALES:
            raise ValueError(f"scale must be a number, a function or one of {', '.join(_SCALES)}.")
        if not 0 <= rtol < 1:
            raise ValueError(f"rtol must be at least 0 and below 1, not {rtol}.")
        if cases is not None and cases < 2:
            raise ValueError("cases must be at least 2, or a constant would pass.")

        def register(solution: Function) -> CodeQuestion:
            question = CodeQuestion(solution.__name__, title, prompt, hint, explanation, points)
            question._solution, question._stub = solution, _source.stub(solution)
            question._rtol, question._scale, question._summary = rtol, scale, summary
            question._forbid = (forbid,) if isinstance(forbid, str) else tuple(forbid)
            question._random = "rng" in inspect.signature(solution).parameters
            question._cases = cases or (3 if question._random else 6)
            question._bonus = bool(bonus)
            self._add(question, section)
            return question

        return register

    def _checked(self, result: Result, name: str) -> Result:
        if not isinstance(result, Result):
            raise TypeError(f"The result of {name} must be a Number, an Interval or a Choice.")
        if self._graded is None:
            raise ValueError(
                f"{name} has a result, so say whether the marks of this set count. With "
                "ExerciseSet(..., graded=True) the notebook holds no answers; with graded=False "
                "its checks tell students whether they are right."
            )
        return result

    def _add(self, question: Question, section: str = "") -> None:
        if any(other._name == question._name for other in self._questions):
            raise ValueError(f"Two questions are named {question._name!r}; rename one.")
        question._number, question._section = len(self._questions) + 1, section
        self._items.append(question)
