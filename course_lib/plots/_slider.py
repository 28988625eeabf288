"""A slider over frames drawn in advance, so that it needs neither a kernel nor a network."""

from __future__ import annotations

import base64
import io
import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

_MAX_FRAMES = 60
_DOTS_PER_INCH = 150
_PIXELS_PER_INCH = 100

# An attribute rather than a script element, so that a copy of the markup works wherever it lands.
_ON_INPUT = (
    "const box = this.closest('.course-slider'),"
    " [text, image] = JSON.parse(box.dataset.frames)[this.value];"
    " box.querySelector('img').src = image;"
    " box.querySelector('.course-slider-value').textContent = text;"
    " this.setAttribute('aria-valuetext', text);"
)


@dataclass(frozen=True, repr=False)
class _Slider:
    _frames: list[tuple[str, str]]
    _start: int
    _label: str
    _alt: str
    _width: int

    def __repr__(self) -> str:
        return f"<slider over {len(self._frames)} values of {self._label}>"

    def _repr_html_(self) -> str:
        text, image = self._frames[self._start]
        return (
            f'<div class="course-slider" data-frames="{escape(json.dumps(self._frames))}">'
            f'<img alt="{escape(self._alt)}" src="{image}" width="{self._width}"'
            ' style="max-width:100%;height:auto">'
            '<label style="display:flex;gap:0.7em;align-items:center">'
            f"<span>{escape(self._label)}</span>"
            f'<input type="range" min="0" max="{len(self._frames) - 1}" value="{self._start}"'
            f' autocomplete="off" aria-label="{escape(self._label)}"'
            f' aria-valuetext="{escape(text)}" oninput="{_ON_INPUT}">'
            f'<span class="course-slider-value">{escape(text)}</span></label></div>'
        )


def slider(
    draw: Callable[[Any, Any], object],
    values: Iterable[Any],
    *,
    label: str,
    alt: str | None = None,
    start: int = 0,
    format: str = "{}",
    nrows: int = 1,
    ncols: int = 1,
    figsize: tuple[float, float] | None = None,
) -> _Slider:
    """Draw one frame for each value, and show them under a slider in a notebook or on a page.

    Parameters
    ----------
    draw : callable
        ``draw(ax, value)`` draws one frame; ``ax`` is an array if there are several panels. Set
        the limits of the axes here, so that the data move and the axes stay still.
    values : iterable
        From 2 to 60 values.
    label : str
        What the slider changes, in plain text.
    alt : str, optional
        A description for readers who cannot see the picture.
    start : int
        The index of the frame shown first. It is also the frame that is printed.
    format : str
        How to write a value, such as ``"{:.2f}"``. Floats get four digits by default.
    nrows, ncols : int
        The grid of panels.
    figsize : (float, float), optional
        Width and height in inches.

    Returns
    -------
    object
        Displays itself when it is the last line of a cell.

    Examples
    --------
    >>> import numpy as np
    >>> import course_lib as cl
    >>> x = np.linspace(0, 1, 50)
    >>> cl.plots.slider(lambda ax, k: ax.plot(x, x**k), [1, 2, 3], label="Power")
    <slider over 3 values of Power>
    """
    values = list(values)
    if not 2 <= len(values) <= _MAX_FRAMES:
        raise ValueError(f"values must hold 2 to {_MAX_FRAMES} items, not {len(values)}.")
    if not -len(values) <= start < len(values):
        raise ValueError(f"start is an index into the {len(values)} values, so cannot be {start}.")
    start %= len(values)
    figure = Figure(figsize=figsize, dpi=_DOTS_PER_INCH, layout="constrained")
    # The opening frame goes first because it settles the layout of the others.
    images = list(_render(figure, draw, values[start:] + values[:start], nrows, ncols))
    frames = [(_text(value, format), images[i - start]) for i, value in enumerate(values)]
    width = round(figure.get_figwidth() * _PIXELS_PER_INCH)
    return _Slider(frames, start, label, alt or f"A plot that changes with {label}", width)


def _text(value: Any, format: str) -> str:
    return f"{value:.4g}" if format == "{}" and isinstance(value, float) else format.format(value)


def _render(
    figure: Figure, draw: Callable[[Any, Any], object], values: list[Any], nrows: int, ncols: int
) -> Iterator[str]:
    """Yield each frame as a data address, with the panels held where the first frame put them."""
    canvas = FigureCanvasAgg(figure)
    positions: list[Any] = []
    for value in values:
        figure.clear()
        draw(figure.subplots(nrows, ncols), value)
        for ax, position in zip(figure.axes, positions, strict=False):
            ax.set_position(position)
        canvas.draw()
        if not positions:
            positions = [ax.get_position(original=True) for ax in figure.axes]
            figure.set_layout_engine("none")
        image = Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba()))
        file = io.BytesIO()
        image.convert("RGB").save(file, "webp", lossless=True, quality=20, method=1)
        yield "data:image/webp;base64," + base64.b64encode(file.getvalue()).decode("ascii")
