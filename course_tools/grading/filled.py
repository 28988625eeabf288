"""Fill in a student notebook with given answers, for sample classes, tests and benchmarks."""

import copy
import re
from collections.abc import Mapping
from types import FunctionType, ModuleType
from typing import Any

from course_lib.exercises import ExerciseSet, _source
from course_lib.exercises._cells import ANSWER_MARKER, stub
from course_lib.exercises._format import Function, ValueQuestion
from course_lib.exercises._plain import SOURCE_MODULE, encode, global_names
from course_lib.exercises._wording import literal


def fill(
    notebook: dict[str, Any], exercises: ExerciseSet, answers: Mapping[str, Function | str]
) -> dict[str, Any]:
    """A copy of ``notebook`` with each answer in its cell.

    An answer is text, or one of the set's functions: a solution, an alternative or a mistake.
    """
    filled = copy.deepcopy(notebook)
    stubs = {question._name: stub(question) for question in exercises._automatic}
    for name, answer in answers.items():
        start = stubs.get(name, ANSWER_MARKER.format(name=name))
        cell = next(cell for cell in filled["cells"] if cell["source"].startswith(start))
        if isinstance(answer, str):
            cell["source"] = answer if name in stubs else f"{start}\n\n{answer}"
        else:
            cell["source"] = "\n\n\n".join(with_helpers(name, answer, exercises._provided()))
    return filled


def assignment(question: ValueQuestion, value: Any = None) -> str:
    """The line that gives a value as the answer; by default, the right one."""
    given = question._result._expected.value if value is None else value
    return f"{question._name} = {literal(given)}"


def with_helpers(name: str, value: Any, known: set[str]) -> list[str]:
    """Statements that bind ``name``, after those for the private names that it uses."""
    known.add(name)
    if isinstance(value, ModuleType):
        return [f"import {value.__name__} as {name}"]
    own = isinstance(value, FunctionType) and value.__module__ == SOURCE_MODULE
    if not own or value.__closure__ or value.__name__ == "<lambda>":
        plain = encode(value, functions=True)
        return [
            "from math import inf, nan\nfrom course_lib.exercises._plain import decode\n"
            f"{name} = decode({plain!r}, functions=True)"
        ]
    source = re.sub(r"^def \w+", f"def {name}", _source.definition(value))
    statements = []
    for used in sorted({*global_names(value.__code__), *_source.names_in(source)[0]}):
        local = used in value.__code__.co_varnames + value.__code__.co_cellvars
        if used in value.__globals__ and used not in known and not local:
            statements += with_helpers(used, value.__globals__[used], known)
    return [*statements, source]
