"""The first code cell of every notebook, which says what to install. It never installs anything.

The cell must run where the package is absent or old, so it takes nothing from the package.
"""

from __future__ import annotations

import re
from typing import Any

from .. import __version__

WHEEL = f"course_lib-{__version__}-py3-none-any.whl"
WHEEL_ADDRESS = f"install/{WHEEL}"  # within the site

_COMMENT = "# Run this cell first. It is silent unless something needs to be installed."
_CELL = """\
{comment}
def _check_installation():
    from importlib.util import find_spec
    from time import sleep

    class NotReady(Exception):
        def _render_traceback_(self):  # Jupyter shows the advice in place of a traceback.
            sleep(2)  # An error cancels only the cells that Run All has sent by then.
            return list(self.args)

    advice = '''{advice}'''
    try:
        import course_lib
    except ImportError:
        raise NotReady("The course's package is not installed in this Python.", advice) from None
    found = getattr(course_lib, "__version__", "1.0")
    if [int(part) for part in found.split(".")[:2]] < [{major}, {minor}]:
        raise NotReady(f"course_lib {{found}} is too old: this needs {major}.{minor}.", advice)
    if missing := " ".join(name for name in {extras} if not find_spec(name)):
        raise NotReady("A package is missing. Run this in a new cell:", f"%pip install {{missing}}")


_check_installation()"""
_FROM_SITE = """
    Run this in a new cell, then restart the kernel:
    %pip install "course-lib[notebooks] @ {site}/{address}"
    Or follow the page "Setting up" of the course's website."""
_FROM_FILE = """
    Follow the page "Setting up" of the course's website. Or download the wheel from that page,
    put it beside this notebook, run this in a new cell, then restart the kernel:
    %pip install "./{wheel}[notebooks]" """
_OPENING = re.compile(
    rf"(?:{re.escape(_COMMENT)}\s*)?^def _check_installation\(\):.*?^_check_installation\(\)\s*",
    re.MULTILINE | re.DOTALL,
)
# The packages that the library alone does not bring, and the code that shows a need for each.
_EXTRAS = {
    "matplotlib": r"^\s*(import|from) matplotlib\b|\.plots?[.(_]|import .*\bplots\b",
    "statsmodels": r"^\s*(import|from) statsmodels\b",
    "emcee": r"^\s*(import|from) emcee\b",
}


def add_opening(notebook: dict[str, Any], site: str = "") -> dict[str, Any]:
    """A copy of the notebook with the cell below its title, in place of any that it has.

    ``site`` is the address of the course's website, if that is known.
    """
    cells = [cell for cell in notebook["cells"] if not is_opening("".join(cell["source"]))]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    opening: dict[str, Any] = {
        "cell_type": "code",
        "id": "opening",
        "metadata": {"jupyter": {"source_hidden": True}, "cellView": "form"},
        "execution_count": None,
        "outputs": [],
        "source": _source(code, site.rstrip("/")),
    }
    cells.insert(1 if cells and cells[0]["cell_type"] == "markdown" else 0, opening)
    return {**notebook, "cells": cells}


def without_opening(source: str) -> str:
    """What a cell or an exported script holds besides the opening, whatever its site or version."""
    return _OPENING.sub("", source, count=1) if "\n_check_installation()" in source else source


def is_opening(source: str) -> bool:
    """Is this the opening cell, with nothing added to it?"""
    return bool(source) and not without_opening(source)


def _source(code: str, site: str) -> str:
    advice = (_FROM_SITE if site else _FROM_FILE).format(
        site=site, address=WHEEL_ADDRESS, wheel=WHEEL
    )
    extras = [name for name, sign in _EXTRAS.items() if re.search(sign, code, re.MULTILINE)]
    major, minor = __version__.split(".")[:2]
    return _CELL.format(
        comment=_COMMENT, advice=advice.rstrip(), major=major, minor=minor, extras=extras
    )
