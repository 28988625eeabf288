"""Is an answer the same as a reference answer, whatever container it came in?"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
# From the place of an entry, such as ``[1][4]``, to what a sentence calls it.
Namer = Callable[[str], str]

# A random answer is drawn REPEATS times and so is the reference. Their means may differ by
# Z standard errors, which for normal answers rejects a correct entry about once in 10^8.
REPEATS = 24
Z = 6.5


class Mismatch(Exception):
    """An answer has the wrong form; the message says how, in words for the student."""


@dataclass(frozen=True)
class Reference:
    """What one function does on one input."""

    example: Any = None
    error: str = ""
    tolerance: Any = 0.0
    # For a random answer: the mean, the standard deviation and the median absolute deviation.
    moments: Any = None


def plain_name(path: str) -> str:
    return f"Entry `{path}` of your answer" if path else "Your answer"


def summarise(answers: list[Any], rtol: float, scale: Any) -> Reference:
    """The reference made from one answer, or from repeated draws of a random one."""
    example = answers[0]
    sizes = [_size(leaf, scale).ravel() for _, leaf in leaves(example, example)]
    tolerance = rtol * np.concatenate([[], *sizes])
    if isinstance(scale, str) and scale == "entry":
        # An entry that should be zero comes out as rounding error in its neighbours.
        floors = [_size(leaf, "largest").ravel() for _, leaf in leaves(example, example)]
        exact_zero = flatten(example, example) == 0
        tolerance += np.concatenate([[], *floors]) * 1e-12 * exact_zero
    if len(answers) == 1:
        return Reference(example, tolerance=tolerance)
    draws = np.array([flatten(answer, example) for answer in answers])
    with np.errstate(all="ignore"):
        typical = np.median(np.abs(draws - np.median(draws, axis=0)), axis=0)
        moments = np.array([draws.mean(axis=0), draws.std(axis=0, ddof=1), typical])
    return Reference(example, tolerance=tolerance, moments=moments)


def difference(answers: list[Any], reference: Reference, name: Namer = plain_name) -> str:
    """How the answers differ from the reference, in a sentence; empty if they agree."""
    try:
        draws = np.array([flatten(answer, reference.example, name) for answer in answers])
    except Mismatch as problem:
        return str(problem)
    with np.errstate(all="ignore"):
        if reference.moments is not None:
            return _random_difference(draws, reference, name)
        got, wanted = draws[0], flatten(reference.example, reference.example)
        wrong = ~close(got, wanted, reference.tolerance)
    if not wrong.any():
        return ""
    i = int(np.argmax(wrong))
    digits = next((d for d in (6, 10) if f"{got[i]:.{d}g}" != f"{wanted[i]:.{d}g}"), 17)
    label = _label(reference.example, i, name)
    return f"{label} is {got[i]:.{digits}g}, but it should be {wanted[i]:.{digits}g}."


def flatten(answer: Any, like: Any, name: Namer = plain_name) -> Vector:
    """All the numbers of ``answer``, in the order of those of ``like``."""
    if type(answer) is type(like) is float:  # The commonest case, and hundreds of times a student.
        return np.array([answer])
    return np.concatenate([[], *(leaf.ravel() for _, leaf in leaves(answer, like, "", name))])


def close(got: Vector, wanted: Vector, tolerance: Vector) -> NDArray[np.bool_]:
    return (np.abs(got - wanted) <= tolerance) | (got == wanted) | np.isnan(got) & np.isnan(wanted)


def _random_difference(draws: Vector, reference: Reference, name: Namer) -> str:
    mean, sd, typical = reference.moments
    own_mean, own_sd = draws.mean(axis=0), draws.std(axis=0, ddof=1)
    # The larger spread keeps skewed and discrete answers from failing by chance. Noise cannot
    # exploit it, because the typical draw must also lie near the reference.
    error = np.maximum(sd, own_sd) * np.sqrt(1 / len(draws) + 1 / REPEATS)
    biased = ~close(own_mean, mean, Z * error + reference.tolerance)
    distance = np.median(np.abs(draws - mean), axis=0)
    noisy = distance > 5 * sd + reference.tolerance
    steady = own_sd < typical / 10 - reference.tolerance
    if steady.any() and np.all(draws == draws[0]):
        return "Your answer never changes from run to run, but it should depend on `rng`."
    if biased.any():
        i = int(np.argmax(biased))
        return (
            f"{_label(reference.example, i, name)} averages {own_mean[i]:.4g} "
            f"over {len(draws)} runs, "
            f"but it should average {mean[i]:.4g}, give or take {sd[i] / len(draws) ** 0.5:.2g}."
        )
    if (wrong := noisy | steady & (own_sd > 0)).any():
        i = int(np.argmax(wrong))
        return (
            f"{_label(reference.example, i, name)} has standard deviation {own_sd[i]:.2g} "
            f"from run to run, but it should have about {sd[i]:.2g}."
        )
    return ""


def _size(leaf: Vector, scale: Any) -> Vector:
    size = np.where(np.isfinite(leaf), np.abs(leaf), 0.0)
    if not isinstance(scale, str):
        return np.maximum(size, np.abs(scale))
    if scale == "largest":
        return np.full_like(size, size.max(initial=0.0))
    if scale == "diagonal" and size.ndim == 2 and size.shape[0] == size.shape[1]:
        root = np.sqrt(np.diag(size))
        return np.maximum(size, np.outer(root, root))
    return size


def _label(like: Any, position: int, name: Namer) -> str:
    for path, leaf in leaves(like, like):
        if position < leaf.size:
            index = [int(i) for i in np.unravel_index(position, leaf.shape)]
            return name(f"{path}{index or ''}")
        position -= leaf.size
    raise IndexError(position)


def numbers(value: Any) -> Vector | None:
    try:
        array = np.asarray(value)
    except ValueError:
        return None
    if array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    if array.dtype.kind == "O" and all(isinstance(x, int | float) for x in array.flat):
        array = np.clip(array, -1e308, 1e308, out=array.copy()).astype(float)
    return array.astype(float) if array.dtype.kind in "biuf" else None


def _same_labels(answer: Any, like: Any) -> bool:
    """Are both Series, with the same names in some order? Row numbers are not names."""
    if not type(answer).__name__ == type(like).__name__ == "Series":
        return False
    named = all(isinstance(label, str) for label in like.index)
    return named and len(answer) == len(set(like.index)) and set(answer.index) == set(like.index)


def leaves(
    answer: Any, like: Any, path: str = "", name: Namer = plain_name
) -> Iterator[tuple[str, Vector]]:
    """The arrays in an answer, each with its place. A form unlike ``like`` raises Mismatch."""
    subject = name(path)
    if like is None or isinstance(like, str):
        same = isinstance(answer, str) and answer.strip().lower() == str(like).strip().lower()
        if not (answer is None if like is None else same):
            raise Mismatch(f"{subject} is {answer!r:.60}, but it should be {like!r}.")
    elif answer is None:
        raise Mismatch(f"{subject} is None. Did you forget `return`?")
    elif isinstance(like, Mapping) or (hasattr(like, "columns") and hasattr(answer, "keys")):
        names = list(like)
        if not hasattr(answer, "keys") or any(key not in answer for key in names):
            raise Mismatch(f"{subject} should have the keys {', '.join(map(repr, names))}.")
        for key in names:
            yield from leaves(answer[key], like[key], f"{path}[{key!r}]", name)
    elif hasattr(like, "columns"):
        if (array := numbers(answer)) is None or array.shape != like.shape:
            raise Mismatch(f"{subject} should be a data frame with columns {list(like)}.")
        yield from leaves(dict(zip(like, array.T, strict=True)), like, path, name)
    elif not isinstance(like, tuple) and (wanted := numbers(like)) is not None:
        if _same_labels(answer, like):
            answer = answer.loc[like.index]
        if (got := numbers(answer)) is None:
            raise Mismatch(f"{subject} should hold real numbers only, but it is {answer!r:.60}.")
        if got.shape != wanted.shape and not got.size == wanted.size == 1:
            form = f"have shape {wanted.shape}" if wanted.ndim else "be a single number"
            raise Mismatch(f"{subject} has shape {got.shape}, but it should {form}.")
        yield path, got.reshape(wanted.shape)
    elif np.isscalar(like):
        raise TypeError(f"An answer cannot hold a {type(like).__name__}; use real numbers.")
    else:
        parts = list(like)
        listed = isinstance(answer, list | tuple) or getattr(answer, "ndim", 0) > 0
        if not listed or len(answer) != len(parts):
            raise Mismatch(f"{subject} should have {len(parts)} parts, but it is {answer!r:.60}.")
        given = answer.to_numpy() if hasattr(answer, "to_numpy") else answer
        for i, (part, model) in enumerate(zip(given, parts, strict=True)):
            yield from leaves(part, model, f"{path}[{i}]", name)
