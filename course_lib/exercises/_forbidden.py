"""Find uses of a library function that the question asks the student to write.

The search follows the names in the function's bytecode through aliases, imports and the student's
own helpers. What a permitted library function calls internally does not count.

A ban on a library function also covers its plain twin in ``course_lib.textbook``. That is settled
here, and not in a question's list, so that it holds for every set and notebook, whenever written.
"""

import dis
import pkgutil
import sys
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from functools import partial
from types import FunctionType, MethodType, ModuleType
from typing import Any

from ._source import code_objects

# For each function of the textbook, the names in course_lib that do its job, the closest first.
_FIRST_DERIVATIVES = ("derivative", "gradient", "jacobian")
_TWINS = {
    "forward": _FIRST_DERIVATIVES,
    "centred": _FIRST_DERIVATIVES,
    "complex_step": _FIRST_DERIVATIVES,
    "richardson": _FIRST_DERIVATIVES,
    "gradient": ("gradient", "jacobian"),
    "jacobian": ("jacobian", "gradient"),
    "second": ("hessian", "derivative"),
    "hessian": ("hessian",),
    "newton": ("newton", "mle"),
    "delta_method": ("Estimate.transform", "Estimate"),
    "laplace": ("laplace", "mle", "newton"),
    "irls": ("irls", "glm"),
    "irls_step": ("irls", "glm"),
    "profile": ("mle", "glm", "irls", "newton"),
    "profile_limit": ("mle", "glm", "irls"),
    "bootstrap": ("bootstrap",),
    "jackknife": ("jackknife",),
    "bias_correction": ("bootstrap",),
    "acceleration": ("bootstrap", "jackknife"),
    "bca_levels": ("bootstrap",),
    "bca": ("bootstrap",),
    "p_value": ("bootstrap",),
    "sign_flip_test": ("bootstrap",),
    "permutation_test": ("bootstrap",),
    "residual_bootstrap": ("bootstrap", "glm", "irls"),
    "em": ("em",),
    "squarem": ("em",),
}


def forbidden_use(
    function: Callable[..., Any], forbid: Sequence[str], modules: Collection[str] = ()
) -> str:
    """The first name in ``forbid`` that ``function`` uses, or "". Call the function first.

    ``modules`` names the student's own modules, which are searched as the notebook is.
    """
    # A package that the call did not import has not been used, and importing it is slow.
    loaded = [name for name in forbid if name.partition(".")[0] in sys.modules]
    if not loaded:
        return ""
    used = list(_reachable(function, modules))
    for name in loaded:
        with suppress(ImportError, AttributeError):
            target = pkgutil.resolve_name(name)
            if any(_is_part_of(value, target) for value in used):
                return name
    return next((name for value in used for name in _twins(value) if name in forbid), "")


def names_read(function: Any, scope: dict[str, Any], modules: Collection[str]) -> set[str]:
    """The names that ``function`` and the student's helpers read, with their aliases in ``scope``.

    Attributes are among them: a name too many costs only time.
    """
    own = [
        v
        for v in _reachable(function, modules)
        if isinstance(v, FunctionType) and _is_own(v, modules)
    ]
    names = {name for f in own for code in code_objects(f.__code__) for name in code.co_names}
    reached = set(map(id, own))
    return names | {name for name, value in scope.items() if id(value) in reached}


def described(name: str) -> str:
    """A forbidden name as feedback gives it, since the student may have used its twin."""
    has_twin = any(name.removeprefix("course_lib.") in names for names in _TWINS.values())
    return f"`{name}`" + " or its plain form in `course_lib.textbook`" * has_twin


def plain_forms(forbid: Collection[str]) -> list[str]:
    """The functions of the textbook that these bans cover without naming them."""
    return [
        twin
        for twin, names in _TWINS.items()
        if any(f"course_lib.{name}" in forbid for name in names)
        and {"course_lib.textbook", f"course_lib.textbook.{twin}"}.isdisjoint(forbid)
    ]


def _twins(value: Any) -> list[str]:
    """The library's names for the job that ``value`` does, if it is a function of the textbook."""
    if isinstance(value, FunctionType) and str(value.__module__).startswith("course_lib.textbook."):
        return [f"course_lib.{name}" for name in _TWINS.get(value.__name__, ())]
    return []


def _is_part_of(value: Any, target: Any) -> bool:
    if not isinstance(target, ModuleType):
        return value is target or (isinstance(value, MethodType) and value == target)
    if not callable(value):
        return False
    home = f"{getattr(value, '__module__', '')}."
    exported = vars(target).get(getattr(value, "__name__", "")) is value
    return exported or home.startswith(f"{target.__name__}.")


def _is_own(value: Any, modules: Collection[str]) -> bool:
    package = str(getattr(value, "__module__", None)).partition(".")[0]
    return package in ("__main__", "__exercises__", *modules)


def _reachable(start: Any, modules: Collection[str]) -> Iterator[Any]:
    seen: dict[int, Any] = {}
    queue = [start]
    while queue:
        value = queue.pop()
        if id(value) in seen:
            continue
        seen[id(value)] = value
        yield value
        own = _is_own(value, modules)
        if isinstance(value, partial):
            queue += [value.func, *value.args, *value.keywords.values()]
        elif isinstance(value, MethodType):
            queue.append(value.__func__)
        elif isinstance(value, FunctionType) and own:
            queue += [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
            queue += _mentioned(value)
        elif isinstance(value, type) and own:
            queue += vars(value).values()
        elif type(value) in (dict, list, tuple) and len(value) < 100:
            queue += value.values() if isinstance(value, dict) else value
        elif callable(value):
            queue += [getattr(value, name, None) for name in ("__wrapped__", "pyfunc")]


def _mentioned(function: FunctionType) -> Iterator[Any]:
    local: dict[str, Any] = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            local[name] = cell.cell_contents
    for code in code_objects(function.__code__):
        value = module = None
        for step in dis.get_instructions(code):
            operation, name = step.opname, step.argval
            if operation == "EXTENDED_ARG":
                continue
            if operation.startswith(("STORE_FAST", "STORE_DEREF")):
                stored, *loaded = name if isinstance(name, tuple) else (name,)
                local[stored] = value
                value = local.get(loaded[0]) if loaded else None
            elif operation in ("LOAD_GLOBAL", "LOAD_NAME"):
                value = function.__globals__.get(name)
            elif operation.startswith(("LOAD_FAST", "LOAD_DEREF")):
                value = local.get(name[-1] if isinstance(name, tuple) else name)
            elif operation in ("LOAD_ATTR", "LOAD_METHOD"):
                value = _attribute(value, name)
            elif operation == "IMPORT_NAME":
                module = sys.modules.get(name)
                value = sys.modules.get(name.partition(".")[0])
            elif operation == "IMPORT_FROM":
                renamed = getattr(module, "__name__", "").endswith(f".{name}")
                value = _attribute(module, name) if not renamed else module
            elif operation not in ("SWAP", "POP_TOP"):
                value = None
            if value is not None:
                yield value


def _attribute(owner: Any, name: str) -> Any:
    try:
        return None if owner is None else getattr(owner, name)
    except Exception:
        return None
