"""Random work cut into seeded chunks, so that any number of workers gives the same answer."""

import inspect
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController

T = TypeVar("T")

_inside_chunk = ContextVar("inside_chunk", default=False)
# Python's warning filters belong to the whole process, so threads must take turns with them.
_filters_lock = threading.RLock()


def run_chunks(
    work: Callable[[int, np.random.Generator], T],
    total: int,
    *,
    size: int,
    rng: np.random.Generator,
    n_jobs: int = 1,
    unit: str = "resamples",
) -> list[T]:
    """Call ``work(count, generator)`` on chunks of `size` that add up to `total`, in order.

    Each chunk has a random stream of its own, fixed by `rng` and the chunk's position, so
    `size` must not depend on `n_jobs`. A run that lasts more than two seconds shows a progress
    bar, unless the environment variable ``COURSE_LIB_PROGRESS`` is ``0``. A run inside another
    is silent and stays on its worker.
    """
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, int | np.integer):
        raise TypeError(f"n_jobs must be a whole number of workers, not {n_jobs!r}.")
    if n_jobs == 0:
        raise ValueError("n_jobs must be a number of workers, or -1 for all of them, not 0.")
    counts = pieces(total, size)
    seeds = np.random.SeedSequence(rng.integers(2**63, size=2).tolist()).spawn(len(counts))
    tasks = list(zip(counts, seeds, strict=True))
    nested = _inside_chunk.get()

    with _one_thread():  # for workers that are threads of this process
        results: Iterable[T]
        if n_jobs == 1 or nested:
            results = (_run_chunk(work, *task) for task in tasks)
        else:
            from joblib import Parallel, delayed  # slow to import, and most runs do without it

            parallel = Parallel(n_jobs=n_jobs, return_as="generator")
            results = parallel(delayed(_run_chunk)(work, *task) for task in tasks)
        if not nested and os.environ.get("COURSE_LIB_PROGRESS") != "0":
            results = _with_progress(results, counts, unit)
        return list(results)


def pieces(total: int, size: int) -> list[int]:
    """Counts of ``size`` each, and a last one that brings their sum to ``total``."""
    return [min(size, total - done) for done in range(0, total, size)]


def _run_chunk(
    work: Callable[[int, np.random.Generator], T], count: int, seed: np.random.SeedSequence
) -> T:
    token = _inside_chunk.set(True)
    try:
        with _one_thread():
            return work(count, np.random.default_rng(seed))
    finally:
        _inside_chunk.reset(token)


def _one_thread() -> AbstractContextManager[Any]:
    """Keep linear algebra on one thread.

    A sum that is shared among threads is rounded differently, and a worker is given fewer threads
    than its parent, so the last bits of a result would depend on the number of workers.
    """
    return _thread_pools(len(sys.modules)).limit(limits=1)


@lru_cache(maxsize=1)
def _thread_pools(modules: int) -> ThreadpoolController:
    """Finding the pools is slow, so look again only when an import may have brought another."""
    return ThreadpoolController()


def _with_progress(results: Iterable[T], counts: list[int], unit: str) -> Iterator[T]:
    from tqdm import tqdm

    with tqdm(total=sum(counts), unit=f" {unit}", delay=2, leave=False) as bar:
        for result, count in zip(results, counts, strict=True):
            bar.update(count)
            yield result


@contextmanager
def recorded_warnings() -> Iterator[list[warnings.WarningMessage]]:
    """Collect warnings in a list, so that a thousand of them can be reported as one."""
    with _filters_lock, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for category in (DeprecationWarning, FutureWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)  # these say nothing about the result
        yield caught


def takes(function: Callable[..., Any], keyword: str) -> bool:
    """Whether a user's function has a parameter of this name."""
    try:
        return keyword in inspect.signature(function).parameters
    except ValueError:  # some built-in functions have no signature
        return False


def reason(problem: BaseException | str) -> str:
    """A one-line label under which an error or a warning is counted."""
    return f"{type(problem).__name__}: {problem}".splitlines()[0][:160]


def commonest(reasons: Mapping[str, int]) -> str:
    """The three most frequent reasons with their counts, for a message."""
    ranked = sorted(reasons.items(), key=lambda item: -item[1])
    others = sum(count for _, count in ranked[3:])
    parts = [f"{count} × {text.rstrip('.')}" for text, count in ranked[:3]]
    return "; ".join([*parts, f"{others} for other reasons"] if others else parts)
