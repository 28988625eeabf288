"""Results that cannot be changed, and that print as a table in a terminal or a notebook."""

from __future__ import annotations

import pickle
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from html import escape
from textwrap import fill
from typing import Any

import numpy as np
import pandas as pd

from course_lib._base.checks import Array

_WIDEST = 13  # characters in a number that is written without an exponent


def _text(value: Any) -> str:
    return f"{value:.6g}" if isinstance(value, float | np.floating) else str(value)


def _aligned(column: pd.Series) -> list[str]:
    """Numbers with equally many decimals, so that their points line up when set flush right.

    Each shows at least six significant digits, if it has them. A column that would be too wide
    is written with exponents.
    """
    finite = [value for value in column if np.isfinite(value)]
    parts = [f"{value:.5e}".split("e") for value in finite]
    places = [(len(digits.rstrip("0").split(".")[1]), int(power)) for digits, power in parts]
    style = f".{max([0, *(shown - power for shown, power in places)])}f"
    if any(len(format(value, style)) > _WIDEST for value in finite):
        style = f".{max(shown for shown, _ in places)}e"
    texts = [format(value, style) for value in column]
    if any(abs(power) > 99 for _, power in places):
        return [re.sub(r"(?<=e[+-])(?=\d\d$)", "0", text) for text in texts]
    return texts


def locked(array: Array) -> Array:
    """A view that cannot be written to. The array itself stays writeable."""
    view = array.view()
    view.flags.writeable = False
    return view


@dataclass(frozen=True, eq=False, repr=False)
class Summary:
    """A result laid out for reading, as every ``summary()`` method returns it.

    Attributes
    ----------
    title : str
    table : DataFrame
        The main figures, at full precision.
    facts : mapping
        Single figures, such as the log-likelihood, by their labels.
    notes : sequence of str
        Remarks and warnings.

    Examples
    --------
    >>> import course_lib as cl
    >>> cl.Estimate(3.0, 0.25, names="rate").summary().table.loc["rate", "se"].item()
    0.5
    """

    title: str
    table: pd.DataFrame
    facts: Mapping[str, Any] = field(default_factory=dict)
    notes: Sequence[str] = ()

    def __repr__(self) -> str:
        widths = [len(str(label)) + 1 for label in self.table.columns]  # headings have spaces too
        table = [] if self.table.empty else [self._shown().to_string(col_space=widths)]
        facts = [f"{label}: {_text(value)}" for label, value in self.facts.items()]
        return "\n".join([self.title, *table, *facts, *(fill(note, 88) for note in self.notes)])

    def _repr_html_(self) -> str:
        table = "" if self.table.empty else self._shown().to_html(border=0)
        table = table.replace("<th></th>", "<td></td>")
        facts = " · ".join(escape(f"{label}: {_text(v)}") for label, v in self.facts.items())
        lines = "".join(f"<p>{line}</p>" for line in [facts, *map(escape, self.notes)] if line)
        title = f"<p><strong>{escape(self.title)}</strong></p>"
        style = "font-variant-numeric: tabular-nums"
        return f'<div class="course-summary" style="{style}">{title}{table}{lines}</div>'

    def _shown(self) -> pd.DataFrame:
        return self.table.apply(lambda c: _aligned(c) if c.dtype.kind == "f" else c)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """The base of every result.

    Attributes
    ----------
    warnings : tuple of str
        The message of each InferenceWarning that computing the result gave.
    """

    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "warnings", tuple(self.warnings))
        self.__setstate__(vars(self))

    def __getstate__(self) -> dict[str, Any] | bytes:
        """A result may hold a user's lambda or local function, which only cloudpickle can store."""
        try:
            pickle.dumps(vars(self), protocol=5, buffer_callback=lambda array: None)  # a dry run
        except (pickle.PicklingError, AttributeError, TypeError):
            import cloudpickle

            with suppress(pickle.PicklingError, TypeError):  # it can still be copied
                return cloudpickle.dumps(vars(self))
        return vars(self)

    def __setstate__(self, state: dict[str, Any] | bytes) -> None:
        values = pickle.loads(state) if isinstance(state, bytes) else state
        vars(self).update(
            {name: locked(v) if isinstance(v, np.ndarray) else v for name, v in values.items()}
        )

    @property
    def doubtful(self) -> bool:
        """Whether the result came with a warning."""
        return bool(self.warnings)

    def summary(self) -> Summary:
        """Return the result as a table."""
        raise NotImplementedError

    def _warning_notes(self) -> list[str]:
        return [f"Warning: {message}" for message in self.warnings]

    def __repr__(self) -> str:
        return repr(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()
