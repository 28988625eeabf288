"""Maximum likelihood for any model whose log-likelihood can be written as a function."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from inspect import signature
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from course_lib._base.checks import (
    Array,
    BoundPairs,
    as_count,
    as_parameters,
    check_callable,
    picked,
)
from course_lib._base.labels import by_name, by_name_square, named
from course_lib._inference.chunks import reason
from course_lib._inference.curvature import check_gradient, finish, fit_fields
from course_lib._inference.likelihood import LikelihoodFit
from course_lib._inference.model import Model, NoEstimateError
from course_lib._inference.resampling.probes import labels_travel, understood
from course_lib._inference.resampling.samples import Sample, as_samples, copy_of, like, take
from course_lib._numerics.peak import examine
from course_lib._numerics.rescue import rescue
from course_lib._numerics.search import maximise, maximise_nearby
from course_lib._numerics.surfaces import Objective, checked_objective


def mle(
    loglik: Callable[..., Any],
    start: ArrayLike,
    *,
    bounds: BoundPairs = None,
    gradient: Callable[..., Any] | None = None,
    information: Callable[..., Any] | None = None,
    names: str | Sequence[str] | None = None,
    max_iterations: int = 200,
    data: Any = None,
    simulate: Callable[..., Any] | None = None,
    n_obs: int | None = None,
) -> LikelihoodFit:
    """Maximise a log-likelihood, and measure its curvature at the maximum.

    Parameters
    ----------
    loglik : callable
        Takes the parameters, in the shape of ``start``, and returns one number: nan or −inf if
        they are impossible. A nan term counts even if ``Series.sum`` would leave it out. It may
        pick named parameters as ``params["name"]``.
    start : float or array_like, shape (p,)
        A rough guess at which ``loglik`` is finite; a Series or a dict names the parameters too.
        The search finds a summit nearby, which need not be the highest if there are several.
    bounds : sequence of (low, high), optional
        A pair for each parameter, with None for an open end.
    gradient : callable, optional
        The score. Found numerically if not given.
    information : callable, optional
        The observed or the expected information matrix, used for the steps and for the
        covariance. By default the observed information, found numerically.
    names : sequence of str, optional
    max_iterations : int
    data : array_like or DataFrame, optional
        Independent observations, one to a row. The three functions then take them as a second
        argument, as in ``loglik(params, data)``, and the fit can count and bootstrap its cases.
    simulate : callable, optional
        ``simulate(params, data, rng)`` returns a data set like ``data``, drawn from the model. It
        gives the fit its ``simulate`` method and the parametric bootstrap.
    n_obs : int, optional
        The number of observations, for the BIC of a fit that is not given ``data``.

    Raises
    ------
    ConvergenceError
        With the iterates in ``.path``. It says so if ``loglik`` looks like a loss to be minimised.

    Warns
    -----
    InferenceWarning
        If the maximum is on a bound, at a corner, at the edge of the support or at infinity, or
        the information is singular. The parameters concerned are named, and their standard errors
        are nan.

    Examples
    --------
    >>> import numpy as np, course_lib as cl
    >>> y = np.array([4.1, 5.3, 6.0, 4.6]) * 1e-9
    >>> def loglik(theta):
    ...     mean, sd = theta
    ...     return np.sum(-np.log(sd) - ((y - mean) / sd) ** 2 / 2)
    >>> fit = cl.mle(loglik, [0, 1], bounds=[(None, None), (0, None)], names=["mean", "sd"])
    >>> (fit.params * 1e9).round(4), (fit.se * 1e9).round(4)
    (array([5.    , 0.7176]), array([0.3588, 0.2537]))

    A fit that holds its data can resample them:

    >>> def exponential(mean, hours):
    ...     return np.sum(-np.log(mean) - hours / mean)
    >>> fit = cl.mle(exponential, 1.0, bounds=(0, None), data=[3.0, 5.0, 7.0, 18.0, 43.0])
    >>> fit.n_obs, fit.bootstrap(n_resamples=20, rng=1).replicates.shape
    (5, (20,))
    """
    functions: dict[str, Any] = {"loglik": loglik, "gradient": gradient, "information": information}
    sample, n_obs = _checked_data(data, n_obs, functions, simulate)
    point, labels = as_parameters(start, "start", names)
    bounds = by_name(bounds, "bounds", labels)
    matches = {"gradient": by_name, "information": by_name_square}
    functions = {key: named(f, labels, matches.get(key)) for key, f in functions.items()}
    sample = understood(lambda data: functions["loglik"](point.copy()[()], data), sample)
    model = _UsersModel(functions, named(simulate, labels), sample, point, bounds, labels, n_obs)
    objective = model.objective()
    steps = as_count(max_iterations, "max_iterations")
    peak, remark = finish(objective, maximise(objective, point.ravel(), max_iterations=steps))
    if not peak.run.failure:
        check_gradient(objective, peak.run.path[-1], np.sqrt(np.diag(peak.cov)), labels)
    found = fit_fields(peak, remark, point.shape, labels)
    limits = np.column_stack([objective.low, objective.high])
    return LikelihoodFit(**found, _model=replace(model, point=found["path"][-1], bounds=limits))


@dataclass(frozen=True, eq=False)
class _UsersModel(Model):
    """The functions that were given to `mle`, and the data if there were any."""

    functions: dict[str, Any]
    simulate: Callable[..., Any] | None
    sample: Sample
    point: Array  # where the log-likelihood is finite: the estimate, or a hair inside its bounds
    bounds: BoundPairs
    names: Sequence[str]
    n_obs: int | None

    @property
    def data(self) -> Sample:
        return self.sample

    def objective(self) -> Objective:
        def given_data(f: Any) -> Any:
            return f if f is None or self.sample is None else lambda params: f(params, self.sample)

        loglik, *derivatives = map(given_data, self.functions.values())
        return checked_objective(loglik, "loglik", self.point, self.bounds, *derivatives)[0]

    def draw(self, params: Array, rng: np.random.Generator) -> _UsersModel:
        self.for_bootstrap("parametric")
        assert self.simulate is not None
        data = self.simulate(
            params.reshape(np.shape(self.point)).copy()[()], copy_of(self.sample), rng
        )
        return replace(self, sample=like(data, [self.sample])[0])

    def reweight(self, counts: Array) -> _UsersModel:
        rows = np.repeat(np.arange(len(counts)), counts.astype(int))
        return replace(self, sample=take(self.sample, rows, self.labelled))

    @cached_property
    def labelled(self) -> bool:
        """Whether the log-likelihood reads the labels of the rows."""
        return labels_travel(
            lambda data: self.functions["loglik"](np.copy(self.point)[()], *data), [self.sample]
        )[0]

    def refit(self, start: Array) -> tuple[Array, Array]:
        try:
            objective = self.objective()
            peak = examine(objective, maximise_nearby(objective, np.ravel(self.point)))
            peak = peak if peak.is_proper else rescue(objective, peak, afresh=False)
        except Exception as error:  # one bad resample must not end the run; it is counted
            raise NoEstimateError(reason(error)) from None
        if peak.run.failure:
            raise NoEstimateError("did not converge")
        if (lost := peak.flat | peak.misleading | peak.rough).any():
            raise NoEstimateError(f"the data did not determine {picked(self.names, lost)}")
        return peak.params, np.sqrt(np.diag(peak.cov))

    def for_bootstrap(self, scheme: str) -> Model:
        if scheme == "parametric" and self.simulate is None:
            raise ValueError(
                "This fit cannot draw new data, since a log-likelihood does not say how. "
                "Pass data= and simulate= to mle."
            )
        if self.sample is None:
            raise ValueError(
                "This fit holds no data, so it has no cases to resample. Pass data= to mle, and "
                "write the log-likelihood as loglik(params, data)."
            )
        return self


def _checked_data(
    data: Any, n_obs: int | None, functions: dict[str, Any], simulate: Any
) -> tuple[Sample, int | None]:
    """A private copy of the data, if there are any, and the number of observations."""
    if data is None:
        if simulate is not None:
            raise ValueError("simulate draws data sets like the original; pass data= as well.")
        return None, None if n_obs is None else as_count(n_obs, "n_obs")
    if n_obs is not None:
        raise ValueError("With data=, each row is an observation; leave out n_obs.")
    if isinstance(data, tuple | dict):
        raise TypeError(
            f"data must have a row for each observation, and a {type(data).__name__} does not "
            "show its rows. Pass a list, an array or a DataFrame."
        )
    for name, function in functions.items():
        if function is not None or name == "loglik":
            _check_arguments(function, name, "params", "data")
    if simulate is not None:
        _check_arguments(simulate, "simulate", "params", "data", "rng")
    (sample,) = as_samples(data)
    return sample, len(sample)


def _check_arguments(function: Any, name: str, *arguments: str) -> None:
    check_callable(function, name)
    try:
        with suppress(ValueError):  # some built-in functions have no signature
            signature(function).bind(*arguments)
    except TypeError:
        raise TypeError(f"With data=, {name} must be {name}({', '.join(arguments)}).") from None
