"""The public names of the library, and the class under which each member is documented."""

import inspect
from collections.abc import Iterator
from functools import cache
from types import ModuleType

import course_lib


def public_objects(module: ModuleType = course_lib) -> Iterator[tuple[str, object]]:
    """The dotted name and the value of everything public but the modules themselves."""
    for name in sorted(module.__all__, key=str.lower):
        value = getattr(module, name)
        if isinstance(value, ModuleType):
            yield from public_objects(value)
        else:
            yield f"{module.__name__}.{name}", value


@cache
def public_classes() -> dict[type, str]:
    """The dotted name of each public class."""
    return {value: name for name, value in public_objects() if inspect.isclass(value)}


def public_bases(cls: type) -> list[type]:
    """The public classes that a class derives from, nearest first."""
    return [base for base in cls.__mro__[1:] if base in public_classes()]


def members(cls: type) -> list[str]:
    """The public methods, properties and fields that the library gives a class."""
    ours = [base for base in cls.__mro__ if base.__module__.startswith("course_lib")]
    found = (name for base in ours for name in (*inspect.get_annotations(base), *vars(base)))
    return [name for name in dict.fromkeys(found) if not name.startswith("_")]


def owner(cls: type, member: str) -> type:
    """The most general public class whose account of a member holds for ``cls`` too.

    An override counts as inherited if it has no description and no options of its own.
    """
    for base in reversed(public_bases(cls)):
        if member in members(base) and _account(base, member) == _account(cls, member):
            return base
    return cls


def _account(cls: type, member: str) -> tuple[str | None, list[str]]:
    value = getattr(cls, member, None)
    if not inspect.isroutine(value) and not inspect.isdatadescriptor(value):
        return None, []  # A plain field, which the docstring of its class describes.
    # An override without a docstring takes that of the member it replaces.
    versions = (getattr(base, member) for base in cls.__mro__ if member in vars(base))
    description = next((version.__doc__ for version in versions if version.__doc__), None)
    return description, list(inspect.signature(value).parameters) if callable(value) else []
