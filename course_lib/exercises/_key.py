"""The answer key of a code question: inputs, and what the solution and each mistake return."""

import hashlib
import inspect
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ._attempt import Call, Outcome, arguments, attempt, invoke
from ._compare import REPEATS, Mismatch, Reference, summarise
from ._format import CodeQuestion
from ._names import part_names
from ._packing import packed, unpacked
from ._plain import decode, encode

PUBLIC_SEED = "public"
_VERSION = 2


@dataclass(frozen=True)
class Case:
    call: Call
    expected: Reference
    mistakes: list[Reference]
    # Partial credit comes only from inputs that the student cannot have seen.
    secret: bool


@dataclass(frozen=True)
class Key:
    name: str
    cases: list[Case]
    feedback: list[str]
    credit: list[float | None]
    forbid: list[str]
    summary: Any
    # Version 1 has none of these: the arguments that the solution itself changes, those that it
    # does without, and the docstring's names for the parts of the answer.
    changes: list[str] | None = None
    unused: list[str] | None = None
    parts: list[str] = field(default_factory=list)


def make_key(question: CodeQuestion, secret: str | None = None) -> Key:
    """The public cases, followed by cases drawn from the secret seed if there is one."""
    name = question._name
    calls = [_draw(question, PUBLIC_SEED, i) for i in range(question._cases)]
    public = [json.dumps(call["arguments"]) for call in calls]
    if secret is not None:
        rounds = range(question._cases * (1 if question._random else 2))
        calls += [_draw(question, f"secret {secret}", i) for i in rounds]
    summary = _travel(question._summary, f"The summary of {name}")
    cases: list[Case] = []
    changes: set[str] = set()
    for call in calls:
        outcome = _run(question._solution, call)
        expected = _reference(question, outcome, call, summary)
        if expected.error:
            problem = outcome.get("message", expected.example)
            raise ValueError(f"The solution of {name} fails on its own inputs: {problem}")
        changes.update(outcome.get("changed", ()))
        slips = [_run(mistake.function, call) for mistake in question._mistakes]
        mistakes = [_reference(question, slip, call, summary) for slip in slips]
        cases.append(Case(call, expected, mistakes, json.dumps(call["arguments"]) not in public))
    feedback = [mistake.feedback for mistake in question._mistakes]
    credit = [mistake.credit for mistake in question._mistakes]
    parts = [] if summary else part_names(question._solution.__doc__ or "", expected.example)
    forbid, unused = list(question._forbid), outcome.get("unused", [])
    return Key(name, cases, feedback, credit, forbid, summary, sorted(changes), unused, parts)


def answers_in(outcome: Outcome, summary: Any) -> list[Any]:
    """The decoded answers, reduced by the question's summary if it has one."""
    try:
        answers = [decode(answer) for answer in outcome["answers"]]
        if summary is None or any(answer is None for answer in answers):
            return answers
        reduce = decode(summary, functions=True)
        with np.errstate(all="ignore"):
            return [decode(encode(reduce(as_array(answer)))) for answer in answers]
    except Exception as error:
        raise Mismatch(f"Your answer does not have the form asked for ({error!r:.120}).") from None


def pack(keys: list[Key]) -> str:
    """The keys as one line of text, for a notebook."""
    plain = [vars(key) | {"cases": [_plain_case(case) for case in key.cases]} for key in keys]
    return packed(_VERSION, keys=plain)


def unpack(line: str) -> list[Key]:
    """Undo :func:`pack`."""
    content = unpacked(line, _VERSION)
    return [Key(**key | {"cases": [_case(*c) for c in key["cases"]]}) for key in content["keys"]]


def _plain_case(case: Case) -> list[Any]:
    return [case.call, [encode(vars(each)) for each in [case.expected, *case.mistakes]]]


def _case(call: Call, plain: list[Any]) -> Case:
    expected, *mistakes = (Reference(**decode(each)) for each in plain)
    return Case(call, expected, mistakes, secret=False)


def as_array(answer: Any) -> Any:
    """Let a summary assume an array where a student returned a list or a Series of numbers."""
    if isinstance(answer, tuple):
        return tuple(as_array(part) for part in answer)
    if type(answer).__name__ == "Series":
        return answer.to_numpy()
    if isinstance(answer, list):
        try:
            return np.array(answer, dtype=float)
        except (TypeError, ValueError):
            return [as_array(part) for part in answer]
    return answer


def _stream(*labels: object) -> np.random.Generator:
    # Hashing keeps the secret seed out of reach of anyone who sees the numbers drawn from it.
    return np.random.default_rng(int.from_bytes(hashlib.sha256(repr(labels).encode()).digest()))


def _draw(question: CodeQuestion, seed: str, index: int) -> Call:
    name, generator = question._name, question._generator
    if generator is None:
        raise ValueError(f"{name} has no inputs. Add a generator under @{name}.inputs.")
    rng = _stream(seed, name, index)
    numbered = len(inspect.signature(generator).parameters) > 1
    given = generator(rng, index % question._cases) if numbered else generator(rng)
    if not isinstance(given, dict) or "rng" in given:
        raise TypeError(f"The inputs of {name} must be a dict of its arguments, without rng.")
    try:
        extra = {"rng": None} if question._random else {}
        bound = inspect.signature(question._solution).bind(**given, **extra)
    except TypeError as error:
        raise TypeError(f"The inputs of {name} do not fit its signature: {error}.") from None
    values = {k: _travel(v, f"The input {k} of {name}") for k, v in bound.arguments.items()}
    count = REPEATS if question._random else 0
    seeds = _stream(seed, name, index, "runs").integers(2**53, size=count).tolist()
    return {"arguments": values, "positional": len(bound.args), "seeds": seeds}


def _travel(value: Any, what: str) -> Any:
    try:
        return encode(value, functions=True)
    except TypeError as error:
        raise TypeError(f"{what} cannot be sent to a student: {error}.") from None


def _run(function: Callable[..., Any], call: Call) -> Outcome:
    # Other seeds than the student's, so that sharing the solution's use of rng is no advantage.
    return attempt(function, call | {"seeds": [seed + 1 for seed in call["seeds"]]})


def _reference(question: CodeQuestion, outcome: Outcome, call: Call, summary: Any) -> Reference:
    if "error" in outcome:
        # A mistake's message quotes its code, which is most of the solution.
        return Reference(error=outcome["error"])
    scale = question._scale
    try:
        size = invoke(scale, call, arguments(call)) if callable(scale) else scale
        return summarise(answers_in(outcome, summary), question._rtol, size)
    except (Mismatch, TypeError, ValueError) as problem:
        return Reference(str(problem), error="form")
