"""Inside the student's process: call one answer on its inputs, and say what it rests on."""

from collections.abc import Collection
from contextlib import ExitStack, suppress
from functools import cache
from itertools import chain
from typing import Any

from course_lib.exercises._attempt import attempt
from course_lib.exercises._forbidden import forbidden_use, names_read
from course_lib.exercises._reading import WrongForm, read

from .history import History, Reuse
from .lending import Loan

_MOST_VERSIONS = 16
_CACHED = type(cache(abs))


def answer(
    name: str,
    question: dict[str, Any],
    scope: dict[str, Any],
    history: History,
    loans: list[Loan],
    modules: Collection[str],
) -> dict[str, Any]:
    """The answer as the notebook leaves it, then as it stood before each reuse of a name, if asked.

    ``reads`` has the names that any of these versions needs, directly or through other functions.
    """
    versions: list[dict[str, Any]] = []
    seen: list[dict[str, int]] = []
    reads, last = {name}, scope.get(name)
    pasts = history.pasts(reads.__contains__) if "watch" in question else ()
    for past in chain([Reuse("", {})], pasts):
        with history.restored(past.old), ExitStack() as stack:
            for loan in loans:
                stack.enter_context(loan.in_place(scope))
            function = scope.get(name)
            needed = {name}
            with suppress(Exception):  # A student's object may raise when it is looked at.
                needed |= set() if "form" in question else names_read(function, scope, modules)
            reads |= needed
            state = {key: id(scope.get(key)) for key in needed}
            if state in seen:
                continue
            if len(seen) == _MOST_VERSIONS:
                return {"versions": versions, "reads": sorted(reads), "more": True}
            seen.append(state)
            for value in map(scope.get, needed if loans or past.old else ()):
                if isinstance(value, _CACHED):  # It remembers what other versions returned.
                    value.cache_clear()
            version = {"before": past.where, "redefined": callable(last) and function is not last}
            if "form" in question:
                version["redefined"] = function is not last
                version |= _value(function, question) if name in scope else {}
            elif callable(function):
                version["outcomes"] = [attempt(function, call) for call in question["calls"]]
                version["forbidden"] = forbidden_use(function, question["forbid"], modules)
            versions.append(version)
    return {"versions": versions, "reads": sorted(reads), "more": False}


def _value(given: Any, question: dict[str, Any]) -> dict[str, Any]:
    if given is ...:
        return {"blank": True}
    try:
        return {"value": read(question["form"], question["options"], given)}
    except WrongForm as problem:
        return {"problem": str(problem)}
