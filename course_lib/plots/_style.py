"""The look of every figure in the course."""

from __future__ import annotations

from typing import NamedTuple

import matplotlib as mpl
from cycler import cycler


class _Colours(NamedTuple):
    """Named colours that stay distinct for colour-blind readers.

    ``blue``, ``orange``, ``green``, ``purple``, ``red`` and ``sky`` are for data, in that order.
    ``ink`` is for the truth or a reference line, and ``grey`` for context.

    Examples
    --------
    >>> import course_lib as cl
    >>> cl.plots.colours.blue
    '#0072B2'
    """

    blue: str = "#0072B2"
    orange: str = "#E08A00"
    green: str = "#009E73"
    purple: str = "#C4679F"
    red: str = "#C8451B"
    sky: str = "#56B4E9"
    grey: str = "#8A8A8A"
    ink: str = "#222222"


colours = _Colours()

_STYLE = {
    "figure.figsize": (6.4, 3.8),
    "figure.dpi": 100,
    "figure.facecolor": "white",
    "figure.constrained_layout.use": True,
    # Large type, because a phone shows a figure at little more than half its size.
    "font.size": 12,
    "axes.titlesize": 12,
    "xtick.labelsize": 11,
    "ytick.labelsize": 11,
    "legend.fontsize": 11,
    "legend.frameon": False,
    "axes.prop_cycle": cycler(color=colours[:6]),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#555555",
    "axes.axisbelow": True,
    "grid.color": "#E2E2E2",
    "lines.linewidth": 2,
    "lines.markersize": 5,
    "image.cmap": "cividis",
}


def use_style() -> None:
    """Draw all later matplotlib figures in the style of the book.

    Examples
    --------
    >>> import matplotlib as mpl
    >>> import course_lib as cl
    >>> with mpl.rc_context():
    ...     cl.plots.use_style()
    ...     mpl.rcParams["axes.spines.top"]
    False
    """
    if "inline" in mpl.get_backend():
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        # The layout is already tight; cropping would draw each figure once more.
        set_matplotlib_formats("retina", bbox_inches=None)
    for name, value in _STYLE.items():
        mpl.rcParams[name] = value  # type: ignore[index]
