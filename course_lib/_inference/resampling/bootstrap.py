"""The bootstrap: recompute a statistic on data sets drawn from an estimate of the population."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from course_lib._base.checks import Array, Seed, as_names, as_rng, check_callable
from course_lib._inference.chunks import commonest, pieces, run_chunks, takes
from course_lib._inference.resampling.influence import Influence
from course_lib._inference.resampling.jackknife import all_rows, jackknife_influence, jackknife_se
from course_lib._inference.resampling.result import Bootstrap, check_resamples, collect
from course_lib._inference.resampling.samples import Rows, as_samples, as_stacks, like
from course_lib._inference.resampling.statistic import Statistic, Tally

CHUNK = 250
Function = Callable[..., Any]


def bootstrap(
    data: Any,
    statistic: Function,
    *,
    paired: bool | None = None,
    n_resamples: int = 9999,
    rng: Seed = None,
    se: Function | None = None,
    simulate: Function | None = None,
    score: Function | None = None,
    names: Sequence[str] | None = None,
    n_jobs: int = 1,
) -> Bootstrap:
    """Bootstrap a statistic, by resampling cases or by simulating from a fitted model.

    Parameters
    ----------
    data : array_like, DataFrame or tuple of them
        Independent observations, one to a row. A tuple holds several samples.
    statistic : callable
        Takes one argument per sample and returns a number or a vector. If it has an ``axis``
        parameter it is told which axis runs over observations, and is called on stacks of
        resamples, which is many times faster; pick column j with ``data[..., j]``.
        A resample is held as the data were, with its numbers in 64 bits. Rows keep their labels if
        the statistic reads them. Otherwise they are numbered afresh, and so are distinct.
    paired : bool, optional
        True draws the same rows from every sample of a tuple, and False resamples each by itself.
        The default does as False does, and warns if the statistic pairs the samples.
    n_resamples : int
    rng : int or Generator, optional
    se : callable, optional
        The standard error of the statistic, called as `statistic` is, for studentized
        intervals. Without it they run a jackknife (of at most 50 groups) on every resample.
    simulate : callable, optional
        Makes the bootstrap parametric: ``simulate(rng)`` draws a data set from the fitted model.
        If it has a ``size`` parameter, it must return that many, stacked along the first axis.
    score : callable, optional
        The gradient of a data set's log-likelihood at the parameters fitted to the original
        data, called as `statistic` is. A parametric BCa interval needs it.
    names : sequence of str, optional
        By default the index of the statistic, if that is a Series.
    n_jobs : int
        Workers, through joblib; -1 for all. The result does not depend on it.

    Returns
    -------
    Bootstrap

    Warns
    -----
    InferenceWarning
        If resamples fail, the replicates have no spread or lie on one side of the estimate, or
        samples that belong together are resampled apart.

    Examples
    --------
    >>> import numpy as np
    >>> import course_lib as cl
    >>> hours = [3, 5, 7, 18, 43, 85, 91, 98, 100, 130, 230, 487]
    >>> boot = cl.bootstrap(hours, np.mean, rng=1)
    >>> boot.interval(method="bca").round()
    array([ 56., 224.])

    Under an exponential model, with its score:

    >>> mean = np.mean(hours)
    >>> boot = cl.bootstrap(
    ...     hours,
    ...     np.mean,
    ...     simulate=lambda rng: rng.exponential(mean, 12),
    ...     score=lambda y: np.sum(y - mean) / mean**2,
    ...     rng=1,
    ... )
    >>> print(boot.acceleration.round(1))
    0.1
    """
    samples, n_resamples = as_samples(data, paired), check_resamples(n_resamples)
    _check_model(simulate, score)
    theta = Statistic(statistic, samples, "statistic", paired)
    names = as_names(names, theta.value.size, values=theta.original)
    order = list(map(str, theta.labels or names))
    extras = {key: f for key, f in [("se", se), ("score", score)] if f is not None}
    wanted = {"statistic": theta}
    for key, function in extras.items():
        wanted[key] = Statistic(function, samples, key, paired, order if key == "se" else ())
    if se is not None and (
        wanted["se"].value.shape != theta.value.shape or np.any(wanted["se"].value < 0)
    ):
        raise ValueError("se must return one standard error for each estimate, not negative.")

    # Keeping the seed lets the same resamples be drawn again if they need studentizing later.
    seed = as_rng(rng).integers(2**63, size=2)
    run = partial(_run, n_resamples=n_resamples, seed=seed, n_jobs=n_jobs)
    if simulate is None:
        _ = [each.labelling for each in wanted.values()]  # settled here, and not by each worker
    chunks = run(partial(_replicate, wanted, simulate))
    values = {key: np.concatenate([chunk[key] for chunk, _ in chunks]) for key in wanted}
    failures = sum((tally.failures for _, tally in chunks), Counter[str]())
    warned = sum((tally.warnings for _, tally in chunks), Counter[str]())

    influence: Callable[[], Influence] | None = None
    errors: Callable[[], tuple[Array, Array]] | None = None
    notes = []
    if simulate is None:
        influence = partial(jackknife_influence, theta)
        errors = partial(_nested_jackknife, theta, run)
        moves = np.nan_to_num(np.abs(values["statistic"] - theta.value), posinf=0.0)
        notes += theta.doubts(moves.mean(axis=0))
    elif score is not None:
        influence = partial(_score_influence, values["statistic"], values["score"])
    if warned:
        notes.append(
            f"The statistic gave warnings on resamples that were kept: {commonest(warned)}."
        )
    return collect(
        theta.value,
        [(values["statistic"], failures, values.get("se"))],
        names=names,
        scheme="cases" if simulate is None else "parametric",
        influence=influence,
        se=None if se is None else wanted["se"].value,
        standard_errors=errors,
        notes=notes,
    )


def _run(work: Function, n_resamples: int, seed: np.ndarray, n_jobs: int) -> list[Any]:
    return run_chunks(work, n_resamples, size=CHUNK, rng=np.random.default_rng(seed), n_jobs=n_jobs)


def _replicate(
    wanted: dict[str, Statistic], simulate: Function | None, count: int, rng: np.random.Generator
) -> tuple[dict[str, Array], Tally]:
    """Every wanted function on each of `count` new data sets."""
    values: dict[str, list[Array]] = {key: [] for key in wanted}
    tallies = {key: Tally() for key in wanted}
    theta, samples = wanted["statistic"], wanted["statistic"].samples
    evaluate: Function
    for size in pieces(count, theta.batch):
        if simulate is None:
            evaluate = partial(Statistic.on_rows, rows=_draw_rows(theta, size, rng))
        elif takes(simulate, "size"):
            stacks = as_stacks(simulate(rng, size=size), samples, size)
            evaluate = partial(Statistic.on_stacks, stacks=stacks)
        else:
            datasets = [like(simulate(rng), samples) for _ in range(size)]
            evaluate = partial(Statistic.on_each, datasets=datasets)
        for key, function in wanted.items():
            values[key].append(evaluate(function, tally=tallies[key]))
    return {key: np.concatenate(parts) for key, parts in values.items()}, tallies["statistic"]


def _draw_rows(statistic: Statistic, size: int, rng: np.random.Generator) -> Rows:
    return [_uniform_rows(n, size * n, rng).reshape(size, n) for n in statistic.lengths]


def _uniform_rows(n: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Random row numbers below n. In a large sample, drawing them is most of the work."""
    if not 2**13 <= n < 2**31:
        return rng.integers(n, size=count)
    # Scale 32 random bits to [0, n) for the whole array at once. The few values that would make
    # some rows likelier than others are drawn again, so the result is exactly uniform.
    bits = rng.bit_generator.random_raw((count + 1) // 2).view(np.uint32)[:count]
    rows = bits.astype(np.int64)
    rows *= n
    rows >>= 32
    bits *= np.uint32(n)
    if bits.min() < 2**32 % n:
        uneven = np.flatnonzero(bits < 2**32 % n)
        rows[uneven] = rng.integers(n, size=len(uneven))
    return rows


def _nested_jackknife(statistic: Statistic, run: Function) -> tuple[Array, Array]:
    """Jackknife standard errors on the data, and on the same resamples as before."""
    chunks = run(partial(_jackknife_chunk, statistic))
    return jackknife_se(statistic, all_rows(statistic))[0], np.concatenate(chunks)


def _jackknife_chunk(statistic: Statistic, count: int, rng: np.random.Generator) -> Array:
    batches = (_draw_rows(statistic, size, rng) for size in pieces(count, statistic.batch))
    return np.concatenate([jackknife_se(statistic, rows) for rows in batches])


def _score_influence(replicates: Array, scores: Array) -> Influence:
    """The part of the replicates that is linear in the score.

    The covariance of a statistic with the score is the gradient of its mean, and the variance
    of the score is the information. So regressing one on the other finds the direction in which
    the statistic is hardest to estimate, whatever parameters the score was written in.
    """
    theta, u = (np.reshape(x, (len(x), -1)) for x in (replicates, scores))
    good = np.isfinite(theta).all(axis=1) & np.isfinite(u).all(axis=1)
    if good.sum() <= u.shape[1] + 1:
        raise ValueError("score fails on the simulated data sets, or there are too few of them.")
    theta, u = theta[good] - theta[good].mean(axis=0), u[good] - u[good].mean(axis=0)
    spread = u.std(axis=0)
    u = u / np.where(spread > 0, spread, 1.0)
    return Influence.from_scores(u @ np.linalg.lstsq(u, theta)[0])


def _check_model(simulate: Function | None, score: Function | None) -> None:
    if simulate is not None:
        check_callable(simulate, "simulate")
    elif score is not None:
        raise ValueError("score belongs to a parametric bootstrap; pass simulate as well.")
