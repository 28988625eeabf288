"""The check cells of a student notebook."""

from __future__ import annotations

import sys
from dataclasses import replace
from difflib import get_close_matches
from typing import Any

from . import _outline
from ._attempt import arguments, attempt
from ._forbidden import described, forbidden_use
from ._judge import Verdict, describe, judge
from ._key import Key, unpack
from ._outline import Entry
from ._reading import WrongForm, plainly, wanted
from ._report import RIGHT, UNCHECKED, WAITING, WRONG, Report
from ._values import Expected
from ._wording import remark


class Checker:
    """Check a student's answers.

    A student notebook makes one, named ``check``. ``check("name")`` reports on one question and
    ``check()`` on them all. Neither raises an error, so *Run All* reaches the end.

    Parameters
    ----------
    name : str
        The name of the exercise set.
    cases : str
        The inputs and expected answers, as packed by :func:`student_notebook`.
    outline : str, optional
        The list of all the questions, packed likewise. Without it, only functions are known.

    Examples
    --------
    >>> from course_lib.exercises import ExerciseSet, student_notebook
    >>> exercises = ExerciseSet("Doubling", version=1)
    >>> @exercises.code(title="Twice", prompt="Double `x`.")
    ... def double(x):
    ...     '''Return twice x.'''
    ...     return 2 * x
    >>> _ = double.inputs(lambda rng: {"x": rng.normal()})
    >>> exec(student_notebook(exercises)["cells"][2]["source"])
    >>> def double(x):
    ...     return x + x
    >>> check("double")
    ✓ `double` is right on all 6 inputs.
    """

    def __init__(self, name: str, cases: str, outline: str = "") -> None:
        self._name, self._outlined = name, bool(outline)
        self._keys = {key.name: key for key in unpack(cases)}
        entries = _outline.unpack(outline) if outline else [Entry(k, "code") for k in self._keys]
        self._entries = {entry.name: entry for entry in entries}
        # A pencil result is no variable, so that it cannot disturb the answers that are marked.
        self._pencilled: dict[str, Any] = {}
        self._scope = sys._getframe(1).f_globals
        if "get_ipython" in self._scope:
            self._scope["get_ipython"]().register_magic_function(self._needs, "cell", "needs")

    def __repr__(self) -> str:
        return f"<Checker for {self._name}: {', '.join(self._entries)}>"

    def __call__(self, name: str | None = None, answer: Any = ...) -> Report:
        """Report on the question ``name``, or on all. ``answer`` is a pencil question's result."""
        if name is None:
            return self._progress()
        name = getattr(name, "__name__", name)
        if not isinstance(name, str) or name not in self._entries:
            return self._unknown(name)
        entry = self._entries[name]
        if answer is not ...:
            if entry.kind != "written":
                advice = f'Answer in its own cell, then run `check("{name}")`.'
                return Report(WAITING, f"`{name}` takes no answer here.", (advice,))
            self._pencilled[name] = answer
        report = self._report(entry, explain=True)
        if report._sign == WRONG:
            return replace(report, _section=entry.section, _link=entry.link)
        return report

    def inputs(self, name: str) -> dict[str, Any]:
        """The arguments on which the function fails, or else those of the first check."""
        name = getattr(name, "__name__", name)
        if name not in self._keys:
            raise ValueError(f"No function is named {name!r}. Try: {', '.join(self._keys)}.")
        key = self._keys[name]
        return arguments(self._verdict(key).failing or key.cases[0].call)

    def _progress(self) -> Report:
        reports = [self._report(entry) for entry in self._entries.values()]
        # A result that is kept for marking can never be called right here, so it is not counted.
        kept = [e.expected and e.expected.value is None for e in self._entries.values()]
        pairs = zip(reports, kept, strict=True)
        signs = [r._sign for r, is_kept in pairs if r._sign != UNCHECKED and not is_kept]
        right, noun = signs.count(RIGHT), "checked answers" if self._outlined else "functions"
        lines = [
            f"{report._sign} {f'{number}. ' * self._outlined}{report._headline}"
            for number, report in enumerate(reports, 1)
        ]
        if not signs:
            return Report(UNCHECKED, "Nothing here is checked for being right.", tuple(lines))
        sign = RIGHT if right == len(signs) else WAITING
        return Report(sign, f"{right} of {len(signs)} {noun} are right.", tuple(lines))

    def _unknown(self, name: Any) -> Report:
        names = f"The names are {', '.join(f'`{known}`' for known in self._entries)}."
        if not isinstance(name, str):
            return Report(WAITING, "Give `check` the name of a question, in quotes.", (names,))
        lines = [f"Did you mean `{near}`?" for near in get_close_matches(name, self._entries, 1)]
        if not self._outlined:
            lines.append("This notebook checks only functions: an answer in words has no check.")
        return Report(WAITING, f"There is no check named `{name:.60}`.", (*lines, names))

    def _report(self, entry: Entry, *, explain: bool = False) -> Report:
        if entry.kind == "code":
            return self._function(self._keys[entry.name], explain)
        if entry.expected is None:
            advice = "Write it in the cell marked “Your answer”. A person has to read it."
            return Report(
                UNCHECKED,
                f"`{entry.name}` takes an answer in words, which has no check.",
                (advice,),
            )
        return self._value(entry, entry.expected)

    def _value(self, entry: Entry, expected: Expected) -> Report:
        pencil = entry.kind == "written"
        subject = "The result of " * pencil + f"`{entry.name}`"
        given = (self._pencilled if pencil else self._scope).get(entry.name, ...)
        if given is ...:
            place = f'check("{entry.name}", ...)' if pencil else f"{entry.name} = ..."
            form = wanted(expected.form, expected.options)
            advice = f"In `{place}`, replace the dots with {form}, and run that cell."
            return Report(WAITING, f"{subject} is not given yet.", (advice,))
        try:
            answer = expected.read(given)
        except WrongForm as problem:
            return Report(WRONG, f"{subject} is not in the form asked for.", (str(problem),))
        if expected.value is None:
            later = "Whether it is right is decided when your work is marked."
            return Report(UNCHECKED, f"{subject} has the form asked for.", (later,))
        if expected.accepts(answer):
            return Report(RIGHT, f"{subject} is right.")
        why = expected.mistake(answer) or remark(expected, answer)
        return Report(WRONG, f"{subject} is not right.", (why,))

    def _verdict(self, key: Key, explain: bool = False) -> Verdict:
        """Looking for the cause of a wrong answer can take seconds, so it is done on request."""
        function = self._scope.get(key.name)
        if not callable(function):
            return Verdict("blank", 0.0, 0, "Run the cell that defines it, and keep its name.")
        outcomes = [attempt(function, case.call) for case in key.cases]
        explain = explain and not forbidden_use(function, key.forbid)
        return judge(key, outcomes, explain=explain, function=function)

    def _function(self, key: Key, explain: bool) -> Report:
        verdict, name, count = self._verdict(key, explain), f"`{key.name}`", len(key.cases)
        if verdict.status == "blank":
            return Report(WAITING, f"{name} is not answered yet.", (verdict.message,))
        if used := forbidden_use(self._scope[key.name], key.forbid):
            return Report(
                WRONG, f"{name} uses {described(used)}.", ("Here you are to write that yourself.",)
            )
        if verdict.failing is None:
            return Report(RIGHT, f"{name} is right on all {count} inputs.", (verdict.message,))
        lines = (
            verdict.mistake,
            verdict.message,
            f'This is the input; `check.inputs("{key.name}")` gives you a copy to try.',
        )
        headline = f"{name} is right on {verdict.passed} of {count} inputs."
        return Report(WRONG, headline, lines, describe(verdict.failing))

    def _needs(self, line: str, cell: str) -> None:
        """``%%needs f g``: run this cell once f and g have been written."""
        waiting = [name for name in line.split() if self._is_blank(name)]
        if waiting:
            print(f"This cell will run once you have written {', '.join(waiting)}.")
            return
        values = [entry for entry in self._entries.values() if entry.kind == "value"]
        forms = {v.name: (v.expected.form, v.expected.options) for v in values if v.expected}
        with plainly(self._scope, forms):
            self._scope["get_ipython"]().run_cell(cell)

    def _is_blank(self, name: str) -> bool:
        given, entry = self._scope.get(name, ...), self._entries.get(name)
        if name in self._keys and callable(given):
            call = self._keys[name].cases[0].call
            outcome = attempt(given, call | {"seeds": call["seeds"][:1]})
            return outcome.get("error") == "NotImplementedError"
        if entry and entry.kind == "value" and entry.expected:
            try:
                entry.expected.read(given)
            except WrongForm:
                return True
        return given is ... or name in self._keys
