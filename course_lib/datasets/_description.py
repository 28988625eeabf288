"""The record that goes with a data set, and how it prints."""

from __future__ import annotations

import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from html import escape


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Description:
    """What a data set measures and where it comes from. Every text is plain, not Markdown.

    Attributes
    ----------
    name, title : str
        The name to load it by, and a one-line title.
    about : str
        What was measured, and what one row stands for.
    rows : int
        The number of rows.
    columns : mapping of str to str
        The meaning and unit of each column, in the order of the table.
    source : str
        The original publication, as far as it is known.
    obtained_from : str
        The package the values were copied from, and what was changed.
    licence : str
        The terms under which that package distributes them.
    caution : str
        What is doubtful or unknown about the data; empty if nothing is.

    Examples
    --------
    >>> import course_lib as cl
    >>> print(cl.datasets.describe("cd4"))
    cd4: CD4 counts before and after a year of treatment (20 rows)
    ...
    """

    name: str
    title: str
    about: str
    rows: int
    columns: Mapping[str, str]
    source: str
    obtained_from: str
    licence: str
    caution: str = ""

    def _heading(self) -> str:
        return f"{self.name}: {self.title} ({self.rows} rows)"

    def _provenance(self) -> dict[str, str]:
        entries = {
            "Source": self.source,
            "Obtained from": self.obtained_from,
            "Licence": self.licence,
            "Caution": self.caution,
        }
        return {label: text for label, text in entries.items() if text}

    def __repr__(self) -> str:
        about = textwrap.fill(self.about, 79)
        return "\n\n".join(
            [self._heading(), about, _align(self.columns), _align(self._provenance())]
        )

    def _repr_html_(self) -> str:
        entries = [(f"<code>{escape(name)}</code>", note) for name, note in self.columns.items()]
        entries += self._provenance().items()
        items = "".join(f"<dt>{label}</dt><dd>{escape(text)}</dd>" for label, text in entries)
        heading = f"<p><strong>{escape(self._heading())}</strong></p>"
        return f"<div>{heading}<p>{escape(self.about)}</p><dl>{items}</dl></div>"


def _align(entries: Mapping[str, str]) -> str:
    width = max(map(len, entries)) + 2
    return "\n".join(
        textwrap.fill(text, 79, initial_indent=label.ljust(width), subsequent_indent=" " * width)
        for label, text in entries.items()
    )
