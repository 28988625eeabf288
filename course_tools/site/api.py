"""The API page: every public name, grouped by the module that defines it."""

import inspect
from collections.abc import Iterator
from types import ModuleType

import course_lib

_LAYERS = {
    "_numerics": "Derivatives and maximisation",
    "_inference": "Inference",
    "_models": "Models",
    "_base": "Errors and warnings",
}


def public_objects(module: ModuleType = course_lib) -> Iterator[tuple[str, object]]:
    """The dotted name and the value of everything public but the modules themselves."""
    for name in sorted(module.__all__, key=str.lower):
        value = getattr(module, name)
        if isinstance(value, ModuleType):
            yield from public_objects(value)
        else:
            yield f"{module.__name__}.{name}", value


def page() -> str:
    """MyST for the whole reference: in each group a table of names, then their docstrings."""
    groups: dict[str, list[tuple[str, object]]] = {title: [] for title in _LAYERS.values()}
    for name, value in public_objects():
        module = name.rpartition(".")[0]
        layer = f"{getattr(value, '__module__', '')}.".split(".")[1]
        title = _LAYERS.get(layer, "Other names") if module == "course_lib" else f"`{module}`"
        groups.setdefault(title, []).append((name, value))
    return "\n".join(_group(title, members) for title, members in groups.items() if members)


def _group(title: str, members: list[tuple[str, object]]) -> str:
    lines = [f"## {title}", "", "````{eval-rst}", ".. list-table::", "   :class: api-summary", ""]
    for name, value in members:
        summary = " ".join((inspect.getdoc(value) or "").split("\n\n")[0].split())
        lines += [f"   * - :py:obj:`~{name}`", f"     - {summary}"]
    for name, value in members:
        lines += ["", *_entry(name, value)]
    return "\n".join([*lines, "````", ""])


def _entry(name: str, value: object) -> list[str]:
    if inspect.isclass(value):
        options = ["   :members:", "   :inherited-members: BaseException, tuple, dict"]
        return [f".. autoclass:: {name}", *options]
    if callable(value):
        return [f".. autofunction:: {name}"]
    from sphinx.ext.napoleon.docstring import NumpyDocstring

    text = NumpyDocstring(inspect.getdoc(value) or "").lines()
    return [f".. py:data:: {name}", "", *(f"   {line}" for line in text)]
