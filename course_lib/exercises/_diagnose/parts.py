"""An answer cut into parts, each seen across all the cases, and when a pattern is not chance."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from .._compare import REPEATS, Reference, Vector, close, leaves

# A pattern must explain this many digits that the right answer does not. A random answer has few.
_DIGITS, _RANDOM_DIGITS = 4.5, 2.5
# A pattern is held to fewer standard errors than a mark is: in doubt, nothing is claimed.
_Z = 4.0
_MOST_COLUMNS = 6


@dataclass(frozen=True)
class Sample:
    """One part of the answer to one case. ``noise`` is the Monte Carlo error of ``got``."""

    got: Vector
    wanted: Vector
    tolerance: Vector
    noise: Vector
    inputs: dict[str, Any]

    @cached_property
    def right(self) -> Any:
        return close(self.got, self.wanted, self.tolerance + self.noise)

    def column(self, j: int) -> "Sample":
        arrays = (self.got, self.wanted, self.tolerance, self.noise)
        got, wanted, tolerance, noise = (np.asarray(array[..., j]) for array in arrays)
        return Sample(got, wanted, tolerance, noise, self.inputs)


# What the student would return if a pattern held, from the right value and the inputs.
Guess = Callable[[Vector, dict[str, Any]], Any]


@dataclass(frozen=True)
class Part:
    """``path`` is like ``[1]``, and empty for a whole answer. There is a sample for each case."""

    path: str
    samples: list[Sample]
    random: bool = False
    digits: float = _DIGITS

    @cached_property
    def failing(self) -> list[Sample]:
        return [sample for sample in self.samples if not sample.right.all()]

    def follows(self, guess: Guess, fitted: int = 0) -> bool:
        """Does ``guess`` give the answer on every failing case, and could that not be chance?

        ``fitted`` is how many constants of the guess were chosen to suit the answer.
        """
        digits: dict[str, float] = {}
        for sample in self.failing:
            try:
                value, low, high = (
                    np.asarray(guess(sample.wanted + side * sample.tolerance, sample.inputs))
                    for side in (0, -1, 1)
                )
            except (ArithmeticError, LookupError, TypeError, ValueError):
                return False
            if value.shape != sample.got.shape:
                return False
            slack = np.nan_to_num(np.fmax(abs(low - value), abs(high - value)), posinf=0.0)
            slack = slack + sample.noise + 1e-12 * np.nan_to_num(abs(value), posinf=0.0)
            if not close(sample.got, value, slack).all():
                return False
            digits |= _digits(sample, np.asarray(slack))
        needed = _RANDOM_DIGITS if self.random else self.digits
        return sum(sorted(digits.values(), reverse=True)[fitted:]) >= needed

    def columns(self) -> list["Part"]:
        """The entries of a short array, or the columns of a narrow one, if they are always so."""
        forms = {(s.wanted.ndim, s.wanted.shape[-1:]) for s in self.samples}
        ndim, last = forms.pop()
        if forms or ndim not in (1, 2) or not 2 <= last[0] <= _MOST_COLUMNS:
            return []
        return [
            Part(
                f"{self.path}[{':, ' * (ndim - 1)}{j}]",
                [sample.column(j) for sample in self.samples],
                self.random,
            )
            for j in range(last[0])
        ]

    def matches(self, other: "Part") -> bool:
        """Is this wrong part right by the standard of ``other``, and could that not be chance?"""
        digits: dict[str, float] = {}
        for own, theirs in zip(self.samples, other.samples, strict=False):
            digits |= _digits(own, theirs.tolerance + theirs.noise) if theirs.right.all() else {}
        return not other.failing and sum(digits.values()) >= self.digits


def cut(
    answers: list[list[Any]], references: list[Reference], inputs: list[dict[str, Any]]
) -> list[Part]:
    """The arrays and numbers in the answers to all the cases. A wrong form raises Mismatch."""
    found: dict[str, list[Sample]] = {}
    for each in zip(answers, references, inputs, strict=True):
        for path, sample in _samples(*each):
            found.setdefault(path, []).append(sample)
    random = references[0].moments is not None
    return [Part(path, samples, random) for path, samples in found.items()]


def joined(parts: list[Part]) -> Part | None:
    """Parts of one shape, such as the two ends of an interval, as the columns of one part."""
    if len(parts) == 1:
        return parts[0]
    if len({tuple(s.wanted.shape for s in part.samples) for part in parts}) != 1:
        return None
    samples = []
    for row in zip(*(part.samples for part in parts), strict=True):
        arrays = zip(*((s.got, s.wanted, s.tolerance, s.noise) for s in row), strict=True)
        got, wanted, tolerance, noise = (np.stack(each, axis=-1) for each in arrays)
        samples.append(Sample(got, wanted, tolerance, noise, row[0].inputs))
    return Part("", samples, parts[0].random)


def _samples(
    answers: list[Any], reference: Reference, inputs: dict[str, Any]
) -> Iterator[tuple[str, Sample]]:
    like, start = reference.example, 0
    runs = [dict(leaves(answer, like)) for answer in answers]
    for path, wanted in leaves(like, like):
        place, shape = slice(start, start := start + wanted.size), wanted.shape
        draws = np.array([run[path] for run in runs])
        tolerance, noise = reference.tolerance[place].reshape(shape), np.zeros(shape)
        if reference.moments is not None:
            wanted, sd, _ = (moment[place].reshape(shape) for moment in reference.moments)
            tolerance = tolerance + _Z * sd / np.sqrt(2 * REPEATS)
            noise = _Z * draws.std(axis=0, ddof=1) / np.sqrt(2 * len(draws))
        yield path, Sample(np.asarray(draws.mean(axis=0)), wanted, tolerance, noise, inputs)


def _digits(sample: Sample, slack: Vector) -> dict[str, float]:
    """How many digits a match explains, for each different wrong value."""
    wrong, digits = ~sample.right & np.isfinite(sample.got), {}
    for got, wanted, room in zip(
        *(a[wrong][:12].tolist() for a in (sample.got, sample.wanted, slack)), strict=True
    ):
        # Being near zero is easy, and so is hitting one of a few counts or shares.
        gap = min(abs(got - wanted), abs(got))
        most = 1.5 if _is_round(got) else 6.0
        digits[f"{got:.6g}"] = float(np.clip(np.log10(gap / (room + 1e-300) + 1e-9), 0, most))
    return digits


def _is_round(x: float) -> bool:
    return not np.isfinite(x) or float(Fraction(x).limit_denominator(1000)) == float(f"{x:.16g}")
