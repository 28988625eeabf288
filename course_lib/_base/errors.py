"""The error and the warning that the statistical layers raise."""

from __future__ import annotations

import sys
import warnings

import numpy as np
from numpy.typing import ArrayLike

# A decorator for code in which infinities and nan are expected, and are dealt with.
quietly = np.errstate(all="ignore")

_NOT_THE_USERS = ("course_lib", "numpy", "functools")  # the last two lend us decorators


class ConvergenceError(RuntimeError):
    """An iteration stopped without reaching a solution.

    Attributes
    ----------
    path : ndarray
        The iterates, one to a row, from the start to the point where the search gave up.

    Examples
    --------
    >>> import course_lib as cl
    >>> try:
    ...     cl.mle(lambda theta: theta, 0.0)  # a straight line has no maximum
    ... except cl.ConvergenceError as error:
    ...     print(error.path[0])
    0.0
    """

    def __init__(self, message: str, path: ArrayLike = ()) -> None:
        super().__init__(message)
        self.path = np.array(path, dtype=float)


class InferenceWarning(UserWarning):
    """A result was computed but should not be taken at face value.

    The result keeps the message in ``.warnings``, and its ``.doubtful`` is true.

    Examples
    --------
    >>> import warnings
    >>> import course_lib as cl
    >>> with warnings.catch_warnings(action="ignore", category=cl.InferenceWarning):
    ...     fit = cl.mle(lambda theta: -((theta[0] + theta[1]) ** 2), [1.0, 2.0])
    >>> fit.doubtful
    True
    """


class NotKnownError(ValueError, AttributeError):
    """A fit was not told what it needs in order to answer. ``hasattr`` takes this for a no."""


def warn(message: str) -> str:
    """Issue an InferenceWarning at the user's own line, and return the message for the result."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").split(".")[0] in _NOT_THE_USERS:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InferenceWarning, stacklevel=level)
    return message
