"""Every public name, argument and flag is a promise. Run this file to list new ones."""

import argparse
import dataclasses
import inspect
from pathlib import Path

import course_lib as cl
from course_tools import cli

PROMISED = Path(__file__).with_name("public_api.txt")


def arguments(name, function):
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, p in enumerate(parameters):
        if not p.name.startswith("_"):
            place = "keyword" if p.kind is p.KEYWORD_ONLY else position
            yield f"{name}({p.name}) {place}{'' if p.default is p.empty else ' optional'}"


def names(name, thing):
    yield name
    if inspect.ismodule(thing):
        for member in thing.__all__:
            yield from names(f"{name}.{member}", getattr(thing, member))
    elif inspect.isclass(thing):
        fields = dataclasses.fields(thing) if dataclasses.is_dataclass(thing) else ()
        inherited = dir(Exception) if issubclass(thing, Exception) else []
        for member in {*dir(thing), *(field.name for field in fields)} - {*inherited}:
            if not member.startswith("_"):
                yield from names(f"{name}.{member}", getattr(thing, member, None))
        if thing in (cl.Estimate, cl.Family, cl.Link, cl.exercises.ExerciseSet):
            yield from arguments(name, thing)  # the other classes are made only by the library
    elif inspect.isfunction(thing):
        yield from arguments(name, thing)


def flags():
    (commands,) = (a for a in cli._parser()._actions if isinstance(a, argparse._SubParsersAction))
    for command, parser in commands.choices.items():
        for action in parser._actions:
            yield from (f"course {command} {f}" for f in action.option_strings or [action.dest])


def surface():
    return {*names("cl", cl), *flags()}


def promised():
    return set(PROMISED.read_text(encoding="utf-8").splitlines())


def test_nothing_promised_has_gone():
    assert sorted(promised() - surface()) == []


def test_nothing_is_public_by_accident():
    assert sorted(surface() - promised()) == []


if __name__ == "__main__":
    PROMISED.write_text("\n".join(sorted(promised() | surface())) + "\n", encoding="utf-8")
