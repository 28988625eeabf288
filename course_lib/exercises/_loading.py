"""Load a set from its file."""

from __future__ import annotations

import linecache
import re
from contextlib import chdir
from os import PathLike
from pathlib import Path
from typing import Any

from ._format import ExerciseSet
from ._plain import SOURCE_MODULE


def load(path: str | PathLike[str]) -> ExerciseSet:
    """Run an exercise file and return the one set that it defines.

    Examples
    --------
    >>> load("no_such_set.py")
    Traceback (most recent call last):
    ValueError: There is no exercise file no_such_set.py. Give the path of a .py source.
    """
    file = Path(path)
    if not file.is_file() or file.suffix.lower() != ".py":
        raise ValueError(f"There is no exercise file {file}. Give the path of a .py source.")
    file = file.resolve()
    try:
        text = file.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise ValueError(f"{file.name} is not UTF-8 text. Save it as UTF-8.") from None
    linecache.cache[str(file)] = (len(text), None, re.findall(r".*\n|.+", text), str(file))
    scope: dict[str, Any] = {"__name__": SOURCE_MODULE, "__file__": str(file)}
    with chdir(file.parent):  # Set-up code finds its data files as it will in a notebook.
        exec(compile(text, str(file), "exec", dont_inherit=True), scope)
    sets = {value for value in scope.values() if isinstance(value, ExerciseSet)}
    if len(sets) != 1:
        raise ValueError(f"{file.name} must define one ExerciseSet, but it defines {len(sets)}.")
    exercises = sets.pop()
    exercises._path = file
    exercises._name = file.stem + "_lab" * exercises._is_lab
    return exercises
