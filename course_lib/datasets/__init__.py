"""Small data sets that ship with the course, each with its source and licence.

The data are not under the course's MIT licence: ``describe(name).licence`` gives the terms of
each set, and the ``licences`` folder of this package holds their texts.

Examples
--------
>>> import course_lib as cl
>>> cl.datasets.load("city").shape
(10, 2)
"""

from __future__ import annotations

import difflib
import tomllib
from importlib.resources import files
from types import MappingProxyType

import pandas as pd

from ._description import Description

__all__ = ["Description", "describe", "load", "names"]

_FOLDER = files(__name__) / "data"


def names() -> list[str]:
    """List the data sets, in alphabetical order.

    Returns
    -------
    list of str
        Every name that :func:`load` and :func:`describe` accept.

    Examples
    --------
    >>> import course_lib as cl
    >>> cl.datasets.names()[:2]
    ['aircondit', 'aircondit7']
    """
    entries = (entry.name for entry in _FOLDER.iterdir())
    return sorted(entry.removesuffix(".csv") for entry in entries if entry.endswith(".csv"))


def load(name: str) -> pd.DataFrame:
    """Read a data set.

    Parameters
    ----------
    name : str
        One of :func:`names`.

    Returns
    -------
    pandas.DataFrame
        A fresh copy, which the caller may change. :func:`describe` explains its columns.

    Examples
    --------
    >>> import course_lib as cl
    >>> cl.datasets.load("aircondit").head(3)
       hours
    0      3
    1      5
    2      7
    """
    _check_name(name)
    with (_FOLDER / f"{name}.csv").open(encoding="utf-8") as file:
        return pd.read_csv(file)


def describe(name: str) -> Description:
    """Say what a data set measures, where it comes from and on what terms.

    Parameters
    ----------
    name : str
        One of :func:`names`.

    Returns
    -------
    Description
        The title, source, licence and column notes. It prints as a short page.

    Examples
    --------
    >>> import course_lib as cl
    >>> cl.datasets.describe("faithful").columns["waiting"]
    'Time until the next eruption, in minutes.'
    """
    rows = len(load(name))
    record = tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    del record["version"]
    columns = MappingProxyType(record.pop("columns"))
    return Description(name=name, rows=rows, columns=columns, **record)


def _check_name(name: object) -> None:
    if not isinstance(name, str):
        raise TypeError(f"name must be a string such as 'aircondit', not {type(name).__name__}.")
    known = names()
    if name in known:
        return
    typed = name[:100].lower()
    nearest = [other for other in known if len(typed) > 3 and typed in other]
    nearest = nearest or difflib.get_close_matches(typed, known, n=1)
    advice = f" Did you mean {nearest[0]!r}?" if nearest else ""
    raise ValueError(
        f"There is no data set with the name {name[:100]!r}.{advice} "
        f"The names are {', '.join(known)}."
    )
