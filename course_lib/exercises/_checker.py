"""The check cells of a student notebook."""

from __future__ import annotations

import html
import re
import sys
from dataclasses import dataclass
from typing import Any

from ._attempt import arguments, attempt
from ._forbidden import described, forbidden_use
from ._judge import Verdict, describe, judge
from ._key import Key, unpack

_COLOURS = {"✓": "#009e73", "✗": "#d55e00", "…": "#888888"}


@dataclass(frozen=True, repr=False)
class Report:
    """What a check displays. It is true if the answer is right."""

    _sign: str
    _headline: str
    _lines: tuple[str, ...] = ()
    _inputs: str = ""

    def __bool__(self) -> bool:
        return self._sign == "✓"

    def __repr__(self) -> str:
        return "\n".join(
            filter(None, [f"{self._sign} {self._headline}", *self._lines, self._inputs])
        )

    def _repr_html_(self) -> str:
        lines = "".join(f"<div>{_markup(line)}</div>" for line in self._lines if line)
        inputs = f"<pre>{html.escape(self._inputs)}</pre>" if self._inputs else ""
        return (
            f'<div style="border-left: 4px solid {_COLOURS[self._sign]}; padding: 0.3em 0.8em; '
            f'line-height: 1.6"><strong>{self._sign} {_markup(self._headline)}</strong>'
            f"{lines}{inputs}</div>"
        )


class Checker:
    """Check a student's functions against public inputs.

    A student notebook makes one, named ``check``. ``check("name")`` tries one function and
    ``check()`` tries them all. Neither raises an error, so *Run All* reaches the end.

    Parameters
    ----------
    name : str
        The name of the exercise set.
    cases : str
        The inputs and expected answers, as packed by :func:`student_notebook`.

    Examples
    --------
    >>> from course_lib.exercises import ExerciseSet, student_notebook
    >>> exercises = ExerciseSet("Doubling", version=1)
    >>> @exercises.code(title="Twice", prompt="Double `x`.")
    ... def double(x):
    ...     '''Return twice x.'''
    ...     return 2 * x
    >>> _ = double.inputs(lambda rng: {"x": rng.normal()})
    >>> exec(student_notebook(exercises)["cells"][1]["source"])
    >>> def double(x):
    ...     return x + x
    >>> check("double")
    ✓ `double` is right on all 6 inputs.
    """

    def __init__(self, name: str, cases: str) -> None:
        self._name = name
        self._keys = {key.name: key for key in unpack(cases)}
        self._scope = sys._getframe(1).f_globals
        if "get_ipython" in self._scope:
            self._scope["get_ipython"]().register_magic_function(self._needs, "cell", "needs")

    def __repr__(self) -> str:
        return f"<Checker for {self._name}: {', '.join(self._keys)}>"

    def __call__(self, name: str | None = None) -> Report:
        """Report on the function called ``name``, or on all of them."""
        if name is not None:
            return self._report(self._key(name))
        reports = [self._report(key) for key in self._keys.values()]
        right = sum(map(bool, reports))
        lines = tuple(f"{report._sign} {report._headline}" for report in reports)
        sign = "✓" if right == len(reports) else "…"
        return Report(sign, f"{right} of {len(reports)} functions are right.", lines)

    def inputs(self, name: str) -> dict[str, Any]:
        """The arguments on which the function fails, or else those of the first check."""
        key = self._key(name)
        return arguments(self._verdict(key).failing or key.cases[0].call)

    def _key(self, name: Any) -> Key:
        name = getattr(name, "__name__", name)
        if name not in self._keys:
            raise ValueError(f"No question is named {name!r}. Try: {', '.join(self._keys)}.")
        return self._keys[name]

    def _verdict(self, key: Key) -> Verdict:
        function = self._scope.get(key.name)
        if not callable(function):
            return Verdict("blank", 0.0, 0, "Run the cell that defines it, and keep its name.")
        return judge(key, [attempt(function, case.call) for case in key.cases])

    def _report(self, key: Key) -> Report:
        verdict, name, count = self._verdict(key), f"`{key.name}`", len(key.cases)
        if verdict.status == "blank":
            return Report("…", f"{name} is not answered yet.", (verdict.message,))
        if used := forbidden_use(self._scope[key.name], key.forbid):
            return Report(
                "✗", f"{name} uses {described(used)}.", ("Here you are to write that yourself.",)
            )
        if verdict.failing is None:
            return Report("✓", f"{name} is right on all {count} inputs.")
        lines = (
            verdict.mistake,
            verdict.message,
            f'This is the input; `check.inputs("{key.name}")` gives you a copy to try.',
        )
        headline = f"{name} is right on {verdict.passed} of {count} inputs."
        return Report("✗", headline, lines, describe(verdict.failing))

    def _needs(self, line: str, cell: str) -> None:
        """``%%needs f g``: run this cell once the functions f and g have been written."""
        waiting = [name for name in line.split() if self._is_blank(self._key(name))]
        if waiting:
            print(f"This cell will run once you have written {', '.join(waiting)}.")
        else:
            self._scope["get_ipython"]().run_cell(cell)

    def _is_blank(self, key: Key) -> bool:
        function, call = self._scope.get(key.name), key.cases[0].call
        if not callable(function):
            return True
        outcome = attempt(function, call | {"seeds": call["seeds"][:1]})
        return outcome.get("error") == "NotImplementedError"


def _markup(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(text))
