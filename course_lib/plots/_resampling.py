"""Pictures of bootstrap replicates and of coverage."""

from __future__ import annotations

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes

from course_lib._base.checks import Array, as_count
from course_lib._inference.coverage_result import Coverage
from course_lib._inference.resampling.result import Bootstrap

from ._style import colours


def replicates(
    boot: Bootstrap,
    ax: Axes | None = None,
    *,
    parameter: int | str | None = None,
    methods: str | Sequence[str] | None = None,
    level: float = 0.95,
) -> Axes:
    """Draw a histogram of the replicates, with the estimate marked and intervals beneath.

    Parameters
    ----------
    boot : Bootstrap
    ax : Axes, optional
    parameter : int or str, optional
        Which entry of a vector statistic to draw, by position or name.
    methods : str or sequence of str, optional
        The intervals to mark: by default the percentile interval, and BCa if there is one.
    level : float

    Returns
    -------
    Axes

    Examples
    --------
    >>> import numpy as np
    >>> import course_lib as cl
    >>> from matplotlib.figure import Figure
    >>> boot = cl.bootstrap([3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487], np.mean, rng=1)
    >>> ax = cl.plots.replicates(boot, Figure().subplots(), methods=["basic", "bca"])
    >>> [text.get_text().strip() for text in ax.texts]
    ['basic', 'BCa']
    """
    if not isinstance(boot, Bootstrap):
        raise TypeError(f"boot must be the result of a bootstrap, not {type(boot).__name__}.")
    j = _position(parameter, boot.names)
    estimate = np.ravel(boot.estimate)[j]
    if not np.isfinite(estimate):
        raise ValueError(f"{boot.names[j]} has no finite estimate, so it has no replicates.")
    if methods is None:
        methods = ["percentile", "bca"] if boot._influence else ["percentile"]
    methods = [methods] if isinstance(methods, str) else list(methods)
    ends = [boot.interval(level=level, method=method).reshape(-1, 2)[j] for method in methods]
    values = boot.replicates.reshape(len(boot.replicates), -1)[:, j]
    ax = plt.subplots()[1] if ax is None else ax

    low, high = _view(values, np.append(ends, estimate))
    counts, edges = np.histogram(values, bins=_edges(values, low, high))
    ax.stairs(counts, edges, fill=True, color=colours.sky)
    ax.axvline(estimate, color=colours.ink, linestyle="--", linewidth=1.2, label="estimate")
    row = 0.1 * counts.max()
    for k, (method, pair) in enumerate(zip(methods, ends, strict=True), start=1):
        shown = np.clip(pair, low, high)
        ax.plot(shown, [-k * row] * 2, color=colours.blue, solid_capstyle="butt")
        for end, x, arrow in zip(pair, shown, "<>", strict=True):
            marker = "|" if np.isfinite(end) else arrow
            ax.plot(x, -k * row, marker=marker, markersize=9, mew=2, color=colours.blue)
        name = "BCa" if method == "bca" else method
        ax.text(shown[1], -k * row, f"  {name}", va="center", fontsize="small")
    if methods:
        high = max(high, low + (min(np.max(ends), high) - low) / 0.78)  # room for the names
    hidden = len(values) - counts.sum()
    remarks = [f"{boot.n_failed:,} failed"] * bool(boot.n_failed)
    remarks += [f"{hidden:,} off the scale"] * bool(hidden)
    ax.set_yticks([tick for tick in ax.get_yticks() if tick >= 0])
    ax.set_ylim(-(len(methods) + 0.7) * row if methods else 0, 1.05 * counts.max())
    ax.set(xlim=(low, high), ylabel="Resamples")
    ax.set_xlabel(f"Replicates of {boot.names[j]}", parse_math=False)
    ax.legend(title=", ".join(remarks) or None, title_fontsize="small", loc="best")
    return ax


def stacked_intervals(
    study: Coverage,
    ax: Axes | None = None,
    *,
    method: str | None = None,
    parameter: int | str | None = None,
    count: int = 100,
) -> Axes:
    """Stack the first intervals of a coverage study against the truth, picking out the misses.

    Parameters
    ----------
    study : Coverage
    ax : Axes, optional
    method : str, optional
        Which method to draw, if the study compared several.
    parameter : int or str, optional
        Which entry of a vector truth to draw, by position or name.
    count : int
        How many data sets to show. One that gave no interval leaves a gap.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import course_lib as cl
    >>> from matplotlib.figure import Figure
    >>> study = cl.coverage(lambda rng: rng.normal(), lambda z: (z - 2, z + 2), 0.0, rng=1)
    >>> cl.plots.stacked_intervals(study, Figure().subplots()).get_ylabel()
    'Simulated data set'
    """
    if not isinstance(study, Coverage):
        raise TypeError(f"study must be the result of coverage, not {type(study).__name__}.")
    if method is None and len(study.methods) > 1:
        raise ValueError(f"This study compared methods; choose one of {list(study.methods)}.")
    if method is not None or study.methods:
        study = study[method or study.methods[0]]
    j = _position(parameter, study.names)
    truth = np.ravel(study.truth)[j]
    ends = study.intervals.reshape(study.n_datasets, -1, 2)[
        : as_count(count, "count", minimum=1), j
    ]
    ax = plt.subplots()[1] if ax is None else ax

    finite = np.append(ends[np.isfinite(ends)], truth)
    left, right = _view(finite, np.array([truth]))
    low, high = ends.T
    rows = np.arange(1, len(ends) + 1)
    kinds = [
        ("cover", (low <= truth) & (truth <= high), colours.grey, ""),
        ("too low", high < truth, colours.orange, "o"),
        ("too high", low > truth, colours.blue, "s"),
    ]
    for name, chosen, colour, marker in kinds:
        starts, stops = np.clip(ends[chosen], left, right).T
        ax.hlines(rows[chosen], starts, stops, color=colour, linewidth=1.8 if marker else 0.9)
        tips = stops if name == "too low" else starts  # the end that fell short
        ax.plot(tips, rows[chosen], marker=marker, color=colour, linestyle="none", markersize=4)
        ax.plot([], [], marker=marker, color=colour, label=f"{chosen.sum()} {name}")
    if failed := np.isnan(low).sum():
        ax.plot([], [], linestyle="none", label=f"{failed} failed")
    ax.axvline(truth, color=colours.ink, linestyle="--", linewidth=1.2, label="truth")
    ax.set(xlim=(left, right), ylim=(0, len(ends) + 1), ylabel="Simulated data set")
    ax.set_xlabel(f"Interval for {study.names[j]}", parse_math=False)
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2, fontsize="small", borderaxespad=0)
    return ax


def _position(parameter: int | str | None, names: Sequence[str]) -> int:
    if parameter is None and len(names) == 1:
        return 0
    if isinstance(parameter, str) and parameter in names:
        return names.index(parameter)
    if isinstance(parameter, int | np.integer) and -len(names) <= parameter < len(names):
        return int(parameter)
    raise ValueError(f"parameter must be one of {list(names)} or its position, not {parameter!r}.")


def _view(values: Array, marks: Array) -> tuple[float, float]:
    """Limits that hold every finite mark, and all values but those that would squash the rest."""
    first, last = np.quantile(values, [0.05, 0.95])
    reach = 2 * (last - first) or np.inf
    kept = values[(values >= first - reach) & (values <= last + reach)]
    shown = np.append(kept, marks[np.isfinite(marks)])
    margin = 0.04 * np.ptp(shown)
    if margin <= 1e-14 * abs(shown[0]):
        margin = 0.5 * abs(shown[0]) or 0.5
    return shown.min() - margin, shown.max() + margin


def _edges(values: Array, low: float, high: float) -> Array:
    """About fifty bins; on a lattice each spans whole steps, or the bars would look like a comb."""
    width = (high - low) / 50
    distinct = np.unique(np.round((values - low) / width, 6))
    steps = np.diff(distinct)
    if steps.size and np.allclose(steps / steps.min(), np.round(steps / steps.min()), atol=0.01):
        step = steps.min() * width
        if width / 50 < step < 5 * width:
            width = step * np.ceil(width / step)
            origin = values.min() - step / 2
            low = origin + width * np.floor((low - origin) / width)
    return low + width * np.arange(np.ceil((high - low) / width) + 1)
