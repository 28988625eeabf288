"""An ordinary fit: Fisher scoring for one data set, when nothing goes wrong.

It diagnoses nothing. At the first sign of trouble it gives up, and `single` starts again with
care. A pass over many rows is dear, so a large fit saves in two ways:

- it starts from the fit to a sample of its rows;
- while the last information matrix still gives good steps, it works out the score alone, and
  corrects that matrix by what the scores reveal, as BFGS does.

Neither touches the answer, for only a full pass over all the rows can end the iteration.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack, solve_triangular

from course_lib._base.checks import Array

from ..responses import Responses
from .boundary import near_edge
from .design import Design, accurate, gram
from .matrix import Matrix, spread
from .separation import rules_out_separation
from .sparse import blocks
from .starts import first_regression
from .steps import margins

_MANY_ROWS = 2**13  # from which the savings are made
_THINNING = 16  # a sample has one row in so many,
_ROWS_TO_A_COLUMN = 30  # and at least so many for each coefficient
_ROUGHLY = 1e17  # times the usual tolerance, or a few standard errors, is enough for a sample
_AIM = 1e-2  # times the tolerance, since steps that converge linearly leave no digits to spare
_MOST_PASSES = 16  # full ones


class Peak(NamedTuple):
    """A maximum that is surely finite and inside the valid region, in the design's basis.

    Without a ``root`` it is no maximum, but the point that a large fit had reached when it gave up.
    """

    beta: Array
    path: Array
    root: Array | None  # M, where M'M is the inverse of the information


class _Survey(NamedTuple):
    """What a full pass over the data finds, besides the score."""

    information: Array
    lower: Array  # its Cholesky factor, or nan
    deviance: float
    tolerance: float  # the decrement that counts as zero
    floor: float  # what minus the next deviance must exceed


class _Climb(NamedTuple):
    path: list[Array]
    beta: Array  # a step beyond its end, which is free and doubles the number of correct digits
    last: _Survey
    converged: bool = True


def ordinary_fit(design: Design, data: Responses, start: Array | None) -> Peak | None:
    """Maximise a concave likelihood, from ``start`` if there is one; or give up."""
    rows = _Rows(design.columns, design.lengths, data)
    climb = (
        _fit(rows, design.to_basis.T) if start is None else _climb(rows, design.coefficients(start))
    )
    if climb is None:
        return None
    root = lapack.dtrtri(climb.last.lower, lower=True)[0]
    sound = climb.converged and accurate(root, climb.last.information)
    beta, path, root = map(design.coordinates, (climb.beta, np.array(climb.path), root))
    finite = rules_out_separation(climb.last.tolerance, np.vdot(root, root))
    if sound and (finite or not data.escapes.any()) and not near_edge(design, data, path[-1:])[0]:
        return Peak(beta, path, root)
    return Peak(path[-1], path, None) if len(rows.X) >= _MANY_ROWS else None


class _Rows:
    """The data, in blocks that stay in the processor's cache while all their sums are taken."""

    def __init__(self, X: Matrix, lengths: Array, data: Responses) -> None:
        self.X, self.lengths, self.data, self.dense = X, lengths, data, isinstance(X, np.ndarray)
        self.blocks = [
            (X[rows], data.y[0, rows], data.weights[0, rows], data.offset[rows])
            for rows in blocks(*X.shape, sparse=not self.dense)
        ]
        self.weighted = np.count_nonzero(data.weights != 1)
        self.shifted = np.count_nonzero(data.offset != 0)
        self.margins, self.total = margins(data), float(data.weights.sum())
        self.scales = lengths**-2.0

    def score(self, beta: Array) -> Array:
        """A cheap pass."""
        score = np.zeros(len(beta))
        for X, y, prior, offset in self.blocks:
            scores = self.data.plain_scores(y, X @ beta + offset if self.shifted else X @ beta)
            score += (scores * prior if self.weighted else scores) @ X
        return score

    def survey(self, beta: Array) -> tuple[Array, _Survey]:
        """A full pass: the score, and the rest."""
        sums: list = []
        for X, y, prior, offset in self.blocks:
            eta = X @ beta + offset if self.shifted else X @ beta
            losses, scores, weights = self.data.unit_terms(y, eta)
            if self.weighted:
                scores, weights = scores * prior, weights * prior
            own: list = [float(losses.dot(prior)), scores @ X, gram(X, weights)]
            sums = list(map(np.add, sums, own)) if sums else own
        deviance, score, information = sums
        lower, failed = lapack.dpotrf(information, True)
        terms, trace = beta * self.lengths, float(information.diagonal().dot(self.scales))
        limits = self.margins(deviance, trace, float(terms.dot(terms)), self.total)
        return score, _Survey(information, lower * np.nan if failed else lower, deviance, *limits)


def _fit(rows: _Rows, shape: Array, slack: float = 1.0) -> _Climb | None:
    """Start from a sample if that goes well, or else as usual. X'X is ``shape @ shape.T``."""
    (n, p), data = rows.X.shape, rows.data
    many = n >= _MANY_ROWS and n >= 4 * _sample_size(n, p)
    # A sample would miss the rare levels of a factor, and least squares needs only one step.
    if many and isinstance(rows.X, np.ndarray) and not data.least_squares:
        chosen = spread(n, _sample_size(n, p))
        X = rows.X.take(chosen, axis=0) if rows.X.flags.c_contiguous else rows.X[chosen]
        own, failed = lapack.dpotrf(X.T @ X, True)
        sample = _Rows(X, np.linalg.norm(own, axis=1), data.rows(chosen))
        if not failed and (rough := _fit(sample, own, _ROUGHLY)) and rough.converged:
            # Scale the sample's information up as its X'X must be scaled to match the whole.
            lower = shape @ solve_triangular(own, rough.last.lower, lower=True, check_finite=False)
            borrowed = rough.last._replace(lower=lower, floor=-math.inf)
            if climb := _climb(rows, rough.beta, slack, borrowed):
                return climb
    weights, target = first_regression(data)
    _, start, failed = lapack.dposv(gram(rows.X, weights), target @ rows.X, True)
    return None if failed else _climb(rows, start, slack)


def _sample_size(n: int, p: int) -> int:
    return max(n // _THINNING, _ROWS_TO_A_COLUMN * p)


def _climb(
    rows: _Rows, beta: Array, slack: float = 1.0, last: _Survey | None = None
) -> _Climb | None:
    """Take steps from beta, the first of them with the information in ``last`` if given."""
    path, passes, full, before = [beta], 0, last is None, math.inf
    scores: list[Array] = []  # at the latest points of the path, since the last full pass
    checked = 0  # the length of the path up to that pass
    while passes < _MOST_PASSES:
        if full or last is None:
            (score, there), passes = rows.survey(beta), passes + 1
            if not -there.deviance > (last.floor if last else -math.inf):
                if not checked:
                    return None
                beta = (path[checked - 1] + beta) / 2  # go back half way
                path[checked:] = [beta]
                continue
            last, scores, checked = there, [score], len(path)
        else:
            scores.append(score := rows.score(beta))
        change = _step(last.lower, score, path, scores)
        decrement, goal = float(score.dot(change)), slack * last.tolerance
        if full and decrement <= goal:
            return _Climb(path, beta + change, last)
        if full and not decrement < math.inf:
            return None
        if not full and not 0 < decrement < before:  # the old information has led astray
            full = True
            continue
        if len(rows.X) >= _MANY_ROWS:
            deviance = last.deviance if full else None
            full = _full_pass_next(rows, decrement, before, _AIM * goal, deviance)
        beta, before = beta + change, decrement
        path.append(beta)
    return _Climb(path[:checked], path[checked - 1], last, converged=False) if last else None


def _step(lower: Array, score: Array, path: list[Array], scores: list[Array]) -> Array:
    """The information's inverse times the score, with a BFGS update for each step since."""
    if len(scores) == 1:
        return lapack.dpotrs(lower, score, True)[0]
    moved, fell = path[-1] - path[-2], scores[-2] - scores[-1]
    along = (moved @ score) / (moved @ fell)
    change = _step(lower, score - along * fell, path[:-1], scores[:-1])
    return change + (along - (fell @ change) / (moved @ fell)) * moved


def _full_pass_next(
    rows: _Rows, decrement: float, before: float, goal: float, deviance: float | None
) -> bool:
    """Whether the next point should be the last, or cheap passes would be too slow to reach it.

    This needs the ``rate``, the factor by which a step will cut the decrement. The deviance is
    given if the information is fresh. A wrong guess costs only time.
    """
    (n, p), data = rows.X.shape, rows.data
    if deviance is not None and (data.link is data.family.link or before == math.inf):
        rate = decrement / (abs(deviance) + decrement)  # Newton's method squares the error
    elif before == math.inf:
        rate = p / _sample_size(n, p) / 2  # the squared error in a sample's information
    else:
        rate = min(decrement / before, 1.0)
    # A full pass and the steps that follow it cost about as much as so many cheap passes.
    price = 6 + p / 25 if rows.dense else 5
    slow = decrement * rate**price > goal and (deviance is None or rate > 1e-4)
    return slow or decrement * rate <= goal
