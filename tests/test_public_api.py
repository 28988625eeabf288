"""Every public name, argument, default and flag is a promise. Run this file to list new ones.

Each line of public_api.txt states one fact, so that whatever keeps old programs working only adds
lines. The exception is a new argument without a default, which ``broken`` looks for separately.
"""

import argparse
import inspect
import re
import sys
from pathlib import Path, PurePath

import pytest

import course_lib as cl
from course_tools import cli

PROMISED = Path(__file__).with_name("public_api.txt")
CONSTRUCTED = ["cl.Estimate", "cl.Family", "cl.Link"] + [  # by users, or by their notebooks
    f"cl.exercises.{name}" for name in ("ExerciseSet", "Number", "Interval", "Choice", "Checker")
]
SPECIAL = re.compile(r"__\w+__|_repr_\w+_")
# How an object is made, frozen, copied and annotated varies with the version of Python.
MACHINERY = re.compile(
    r"__(new|init\w*|post_init|(set|del|get)attr|\w+state|getnewargs\w*|reduce\w*"
    r"|\w*copy|replace|annotate\w*|class_getitem)__"
)


def literal(value):
    """The same text on every system and in every run."""
    if isinstance(value, PurePath):
        return repr(value.as_posix())
    return value.__name__ if inspect.isroutine(value) else repr(value)


def arguments(name, function):
    yield f"{name}()"
    parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    for position, p in enumerate(parameters):
        if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD):
            yield f"{name}() takes any {'keywords' if p.kind is p.VAR_KEYWORD else 'positions'}"
        elif not p.name.startswith("_"):
            label = f"{name}({position if p.kind is p.POSITIONAL_ONLY else p.name})"
            yield f"{label} {'keyword' if p.kind is p.KEYWORD_ONLY else position}"
            if p.default is not p.empty:
                yield f"{label} = {literal(p.default)}"


def members(name, cls, public):
    ours = [base for base in cls.__mro__ if base.__module__ != "builtins"]
    for base in cls.__mro__[1:-1]:
        if base in public or base not in ours:
            yield f"{name} is a {public.get(base, base.__name__)}"
    fields = {field for base in ours for field in inspect.get_annotations(base)}
    for member in fields.union(*map(vars, ours)):
        value = None if member in fields else getattr(cls, member)
        if not member.startswith("_") or (member == "__call__" and value):
            yield from facts(f"{name}.{member}", value, public)
        elif SPECIAL.fullmatch(member) and not MACHINERY.fullmatch(member):
            yield from [f"{name}.{member}"] * inspect.isfunction(getattr(cls, member, None))


def facts(name, thing, public):
    yield name
    if inspect.isclass(thing):
        yield from members(name, thing, public)
        if name in CONSTRUCTED:
            yield from arguments(name, thing)
    elif callable(thing):
        yield from arguments(name, thing)
    elif type(thing).__module__.startswith("course_lib."):  # such as cl.plots.colours
        yield from members(name, type(thing), public)


def exported(name, module):
    yield name, module
    for member in module.__all__:
        thing, path = getattr(module, member), f"{name}.{member}"
        yield from exported(path, thing) if inspect.ismodule(thing) else [(path, thing)]


def library(module):
    things = dict(exported("cl", module))
    public = {thing: name for name, thing in things.items() if inspect.isclass(thing)}
    return {fact for name, thing in things.items() for fact in facts(name, thing, public)}


def flags(name, parser):
    yield f"{name}()"
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for command, subparser in action.choices.items():
                yield from flags(f"{name} {command}", subparser)
            continue
        for flag in action.option_strings or [action.dest]:
            label = f"{name}({flag})"
            yield f"{label} {'keyword' if action.option_strings else positional.index(action)}"
            if action.nargs != 0:
                yield f"{label} takes {getattr(action.type, '__name__', 'str')}"
            if action.nargs in ("*", "+"):
                yield f"{label} takes several"
            if action.nargs in ("*", "?") or not action.required:
                yield f"{label} = {literal(action.default)}"
            yield from (f"{label} may be {choice}" for choice in action.choices or ())


def surface():
    return {*library(cl), *flags("course", cli._parser())}


def promised():
    return set(PROMISED.read_text(encoding="utf-8").splitlines())


def broken(before, now):
    """The facts that no longer hold, and the new arguments that an old call would lack."""
    optional = {fact.partition(" = ")[0] for fact in now}
    added = (re.fullmatch(r"((.+)\(\S+\)) (\d+|keyword)", fact) for fact in now - before)
    lacking = {m[1] for m in added if m and f"{m[2]}()" in before and m[1] not in optional}
    return sorted((before - now) | {f"{label} is required" for label in lacking})


def test_nothing_promised_has_gone():
    assert broken(promised(), surface()) == []


def test_nothing_is_public_by_accident():
    assert sorted(surface() - promised()) == []


RELEASE = """
import argparse, dataclasses

__all__ = ["Base", "Other", "Fit", "Doubt"]
class Base: ...
class Other: ...
class Doubt(UserWarning): ...

@dataclasses.dataclass
class Fit(Base):
    aic: float
    def interval(self, name, *, level=0.95): ...
    def summary(self): ...
    def __getitem__(self, name): ...
    def __len__(self): ...
    def __contains__(self, name): ...
    def __array__(self): ...
    def __call__(self, x, scale=1): ...

parser = argparse.ArgumentParser()
sample = parser.add_subparsers().add_parser("sample")
sample.add_argument("--lms", choices=["canvas", "moodle"], default="canvas")
sample.add_argument("--out", required=True)
sample.add_argument("--seed", type=float)
"""


def broken_by(old, new):
    def offered(source):
        module = type(sys)(__name__)
        exec(source, vars(module))
        return {*library(module), *flags("course", module.parser)}

    assert old in RELEASE
    return broken(offered(RELEASE), offered(RELEASE.replace(old, new)))


@pytest.mark.parametrize(
    ("old", "new", "fact"),
    [
        ("level=0.95", "level=0.9", "cl.Fit.interval(level) = 0.95"),
        ("level=0.95", "level", "cl.Fit.interval(level) = 0.95"),
        ("name, *", "label, *", "cl.Fit.interval(name) 0"),
        ("name, *,", "*, name,", "cl.Fit.interval(name) 0"),
        ("name, *,", "name, /, *,", "cl.Fit.interval(name) 0"),
        ("level=0.95", "level=0.95, side", "cl.Fit.interval(side) is required"),
        ("def summary", "@property\n    def summary", "cl.Fit.summary()"),
        ("aic: float", "pass", "cl.Fit.aic"),
        *(
            (f"__{special}__", "_gone", f"cl.Fit.__{special}__")
            for special in ("getitem", "len", "contains", "array", "call")
        ),
        ("def __len__(self): ...", "__len__ = None", "cl.Fit.__len__"),
        ("scale=1", "scale=2", "cl.Fit.__call__(scale) = 1"),
        ("Fit(Base)", "Fit(Other)", "cl.Fit is a cl.Base"),
        ("(UserWarning)", "(Warning)", "cl.Doubt is a UserWarning"),
        ('default="canvas"', 'default="moodle"', "course sample(--lms) = 'canvas'"),
        (', "moodle"]', "]", "course sample(--lms) may be moodle"),
        ("type=float", "type=int", "course sample(--seed) takes float"),
        ("type=float", "type=float, required=True", "course sample(--seed) = None"),
        ('"--out"', '"--to"', "course sample(--to) is required"),
    ],
)
def test_a_change_that_breaks_old_programs_is_caught(old, new, fact):
    assert fact in broken_by(old, new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("level=0.95", "level=0.95, side=None"),
        ("name, *", "name=None, *"),
        ("aic: float", "aic: float\n    bic: float\n    def profile(self, name): ..."),
        ("aic: float", "@property\n    def aic(self): ..."),
        ("Fit(Base)", "Fit(Other, Base)"),
        ("__getitem__(self, name)", "__getitem__(self, key)"),
        ('"moodle"]', '"moodle", "other"]'),
        ("required=True", 'default="out"'),
        ("type=float)", "type=float)\nsample.add_argument('--size')"),
    ],
)
def test_a_change_that_keeps_them_working_is_allowed(old, new):
    assert broken_by(old, new) == []


if __name__ == "__main__":
    if faults := broken(promised(), surface()):
        sys.exit("\n".join(["Old programs would break:", *faults]))
    PROMISED.write_text("\n".join(sorted(surface())) + "\n", encoding="utf-8")
