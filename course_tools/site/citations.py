"""How works are cited, as in "Fisher (1922)", and how they are listed, surname first."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pybtex.plugin
import sphinxcontrib.bibtex.plugin
from pybtex.style.formatting import plain
from sphinxcontrib.bibtex.style.referencing import BracketStyle
from sphinxcontrib.bibtex.style.referencing.author_year import AuthorYearReferenceStyle

_round = partial(BracketStyle, left="(", right=")")


@dataclass
class _AuthorYear(AuthorYearReferenceStyle):
    bracket_parenthetical: BracketStyle = field(default_factory=_round)
    bracket_textual: BracketStyle = field(default_factory=_round)


class _SurnameFirst(plain.Style):
    def __init__(self, **options: Any) -> None:
        super().__init__(**options | {"name_style": "lastfirst", "abbreviate_names": True})


def register() -> None:
    """Make both styles known under the names that _config.yml uses."""
    sphinxcontrib.bibtex.plugin.register_plugin(
        "sphinxcontrib.bibtex.style.referencing", "author_year_round", _AuthorYear, force=True
    )
    pybtex.plugin.register_plugin(
        "pybtex.style.formatting", "surname_first", _SurnameFirst, force=True
    )
