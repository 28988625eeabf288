"""What is said of a question beside its prompt: its kind, options, rules and result."""

import inspect
import math
from string import ascii_lowercase
from typing import Any

import numpy as np

from . import _source
from ._compare import REPEATS
from ._diagnose import diagnose_value
from ._forbidden import plain_forms
from ._questions import KINDS, CodeQuestion, Function, Question, ValueQuestion, WrittenQuestion
from ._values import Expected, Result, decimal

LABELS = ("Code", "Number", "Interval", "Choice", *KINDS.values())


def kind(question: Question) -> str:
    """The sort of question, in a word or three."""
    if isinstance(question, WrittenQuestion):
        return KINDS[question._kind]
    return question._result._expected.form.title() if question._result else "Code"


def request(result: Result) -> str:
    """What to give, and how near it must be."""
    expected = result._expected
    if expected.form == "choice":
        pairs = zip(ascii_lowercase, expected.options, strict=False)
        options = [f"**({letter})** {text}" for letter, text in pairs]
        return "\n\n".join([result._prompt or "Choose one.", *options])
    near = f"right to within {decimal(expected.within)}" if expected.within else "exact"
    if expected.form == "number":
        return f"{result._prompt} Your number must be {near}.".strip()
    return f"{result._prompt} Each end of your interval must be {near}.".strip()


def answer(result: Result) -> str:
    """The right answer, for a solution."""
    expected = result._expected
    if expected.form == "choice":
        text = expected.options[ascii_lowercase.index(expected.value)]
        return f"**Result:** ({expected.value}) {text}"
    # One digit more than the tolerance asks for, since an author may have computed the value.
    places = 1 - math.floor(math.log10(expected.within)) if expected.within else 12
    ends = [f"{round(end, places):.12g}" for end in np.ravel(expected.value).tolist()]
    return "**Result:** " + " to ".join(ends).replace("-", "−").replace("inf", "∞") + "."


def asked(question: Question) -> str:
    """The prompt, with the options or the tolerance of a question that takes a value."""
    if isinstance(question, ValueQuestion):
        return f"{question._prompt}\n\n{request(question._result)}"
    return question._prompt


def remark(expected: Expected, answer: Any) -> str:
    """What can be said of a wrong value that is no known mistake, short of the right one."""
    if expected.form == "choice":
        return ""
    ends = np.ravel(answer)
    if np.abs(expected.value).max() <= 1 < np.abs(ends).max() and expected.accepts(ends / 100):
        return "It looks like a percentage. Give a proportion, in which 5% is 0.05."
    if slip := diagnose_value(answer, expected.value, expected.within):
        return slip
    out = f"out by more than {decimal(expected.within)}" if expected.within else "wrong"
    if expected.form == "number":
        return f"It is {out}." if expected.within else ""
    pairs = zip(("lower", "upper"), answer, expected.value, strict=True)
    off = [end for end, got, right in pairs if expected.distance(got, right) > expected.within]
    return f"Only the {off[0]} end is {out}." if len(off) == 1 else f"Both ends are {out}."


def rules(question: CodeQuestion) -> str:
    """All that the check asks of a function, beyond what the prompt does."""
    parts = [_summary(question._summary), _precision(question), _bans(question._forbid)]
    return " ".join(["*Rules.*", *filter(None, parts), "Change no argument unless asked to."])


def literal(value: Any, digits: int = 17) -> str:
    """A number, an interval or a letter as Python."""
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, list | tuple):
        return f"({', '.join(literal(end, digits) for end in value)})"
    return f'float("{value}")' if math.isinf(value) else repr(float(f"{value:.{digits}g}"))


def _precision(question: CodeQuestion) -> str:
    rtol, scale = question._rtol, question._scale
    if question._random:
        return (
            f"Draw all random numbers from `rng`. Over {REPEATS} runs on each input, the average "
            "and the spread of your answers must match the solution's within simulation error."
        )
    if not rtol:
        return "Numbers must be exact."
    power = round(-math.log10(rtol))
    if power > 6 and math.isclose(rtol, 10.0**-power):
        share = f"1 part in $10^{{{power}}}$"
    else:
        share = f"1 part in {1 / rtol:,.0f}" if rtol < 0.01 else f"{100 * rtol:g}%"
    if callable(scale):
        size = _described(scale) or "a size that suits the input"
        return f"Numbers must be right to {share}; one near zero is measured against {size}."
    if not isinstance(scale, str):
        near_zero = decimal(rtol * abs(scale))
        return f"Numbers must be right to {share}, or within {near_zero} if that is easier."
    against = {
        "largest": " of the largest entry of their array",
        "diagonal": "; entry $(i, j)$ of a square matrix $A$ is measured against "
        r"$\sqrt{A_{ii} A_{jj}}$",
    }
    return f"Numbers must be right to {share}{against.get(scale, '')}."


def _summary(summary: Function | None) -> str:
    if summary is None:
        return ""
    words = _described(summary) or _source.in_brief(summary)
    return f"What is compared is a summary of your answer: {words}."


def _described(function: Function) -> str:
    """The author's own words for a function: its docstring, as part of a sentence."""
    if not _source.is_authored(function):
        return ""
    text = " ".join((inspect.getdoc(function) or "").split("\n\n")[0].split()).rstrip(".")
    return text[:1].lower() + text[1:]


def _bans(forbid: tuple[str, ...]) -> str:
    if not forbid:
        return ""
    twins = plain_forms(forbid)
    also = f", nor {_either(twins)} from `course_lib.textbook`" if twins else ""
    return f"Do not use {_either(list(forbid))}{also}."


def _either(names: list[str]) -> str:
    *others, last = (f"`{name}`" for name in dict.fromkeys(names))
    return f"{', '.join(others)} or {last}" if others else last
