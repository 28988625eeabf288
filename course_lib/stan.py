"""The Laplace approximation for a model compiled by PyStan.

This needs the optional extra ``stan``, and PyStan needs a C++ compiler to build a model.
"""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from course_lib._base.checks import Array, as_array, as_count
from course_lib._inference.delta import delta_method
from course_lib._inference.estimate import Estimate
from course_lib._inference.laplace.approximation import check_convention, log_evidence
from course_lib._inference.laplace.result import LaplaceFit
from course_lib._inference.laplace.search import Mask, find_mode, name_faults
from course_lib._numerics.surfaces import Objective

__all__ = ["laplace"]

_COMMENTS_AND_STRINGS = re.compile(r'//[^\n]*|/\*.*?\*/|"[^"\n]*"', re.DOTALL)
_DROPS_CONSTANTS = re.compile(r"~|_lup[dm]f\b")


def laplace(
    model: Any,
    *,
    start: Mapping[str, Any] | None = None,
    jacobian: bool = False,
    max_iterations: int = 200,
) -> LaplaceFit:
    """Take a compiled Stan model to its mode, and approximate its posterior there.

    Parameters
    ----------
    model : stan.model.Model
        What ``stan.build(program, data=...)`` returns.
    start : mapping, optional
        A value for every variable of the ``parameters`` block, on the natural scale. By default
        the search starts from zero on the unconstrained scale.
    jacobian : bool
        False takes the natural mode, as Stan's optimiser does by default. True takes the mode of
        the unconstrained density.
    max_iterations : int

    Returns
    -------
    LaplaceFit
        For the parameters and the transformed parameters, on the natural scale, named and ordered
        as in Stan: ``share[1]``, ``rate[2,1]``. Generated quantities are left out. The evidence is
        nan if the program uses ``~``, ``_lupdf`` or ``_lupmf``, which drop constants.

    Examples
    --------
    >>> import stan, course_lib as cl  # doctest: +SKIP
    >>> program = "parameters { real<lower=0> rate; } model { rate ~ gamma(17, 4); }"
    >>> fit = cl.stan.laplace(stan.build(program))  # doctest: +SKIP
    >>> fit.params.round(3), fit.se.round(3)  # doctest: +SKIP
    (array([4.]), array([1.]))
    """
    check_convention(jacobian)
    limit = as_count(max_iterations, "max_iterations")
    compiled = _Compiled(model)
    first = compiled.start(start)
    names = compiled.names(first)
    u, cov_u, path = find_mode(
        compiled.surface(first.size, bool(jacobian)), first, compiled.constrain, names, limit
    )

    unknown = np.isnan(np.diag(cov_u))
    on_bound, flat = _trace_faults(compiled, first, u, unknown)
    faults = name_faults(names, on_bound=on_bound, flat=flat)
    known_cov = np.where(unknown | unknown[:, None], 0, cov_u)
    lost, centre = on_bound | flat, compiled.constrain_one(u)

    def report(point: Array) -> Array:
        """What is on a bound moves only by rounding error, which is no cause for a second doubt."""
        return np.where(lost, centre, compiled.constrain_one(point))

    mode, cov, _, doubts = delta_method(report, u, known_cov, None, names)
    cov[lost] = cov[:, lost] = np.nan
    normalised = not _DROPS_CONSTANTS.search(_COMMENTS_AND_STRINGS.sub("", model.program_code))
    return LaplaceFit(
        mode,
        cov,
        names=names,
        warnings=(*faults, *doubts),
        unconstrained=Estimate(u, cov_u, names=[f"u[{j}]" for j in range(u.size)], warnings=faults),
        log_evidence=log_evidence(compiled.log_posterior, u, cov_u) if normalised else np.nan,
        jacobian=bool(jacobian),
        path=path,
        iterations=len(path) - 1,
        _log_posterior=compiled.log_posterior,
        _report=compiled.constrain,
    )


class _Compiled:
    """The model's own compiled functions.

    PyStan's methods reach these through a web server started afresh for each call, cannot run in a
    notebook's event loop, and offer no gradient without the log-Jacobian. So we call them directly.
    Stan rejects a point by raising ValueError, which here becomes nan.
    """

    def __init__(self, model: Any) -> None:
        if not all(hasattr(model, name) for name in ("model_name", "program_code", "data")):
            raise TypeError(
                f"model must be a compiled PyStan 3 model, not {type(model).__name__}; install "
                "the extra course-lib[stan] and pass stan.build(program, data=...)."
            )
        from httpstan.models import import_services_extension_module

        self.module = import_services_extension_module(model.model_name)
        # Stan reads the data again at every call, and reads arrays faster than lists.
        self.data = {name: np.asarray(value) for name, value in model.data.items()}
        self.labels = model.constrained_param_names
        self.width = 0

    def start(self, values: Mapping[str, Any] | None) -> Array:
        """Return the unconstrained start, at which the density has to be finite."""
        if values is not None and not isinstance(values, Mapping):
            raise TypeError("start must map each parameter's name to a value, as in {'mu': 0.0}.")
        given = {name: as_array(v, f"start[{name!r}]") for name, v in (values or {}).items()}
        try:
            u = self.module.transform_inits(self.data, given) if given else self._origin()
            density = self.module.log_prob(self.data, u, True)
        except (ValueError, RuntimeError) as error:
            raise ValueError(
                "Stan rejected the start; pass start= with a valid value for every parameter. "
                f"{error}"
            ) from None
        if not (np.isfinite(u).all() and np.isfinite(density)):
            raise ValueError(
                "The density is not finite at the start; pass start= with values strictly inside "
                "their bounds."
            )
        return np.array(u)

    def _origin(self) -> list[float]:
        """PyStan does not say how many unconstrained parameters there are, so try each number."""
        for size in range(1, len(self.labels) + 1):
            try:
                self.module.write_array(self.data, [0.0] * size, False, False)
            except RuntimeError:
                continue
            return [0.0] * size
        raise ValueError("The model has no parameters.")

    def names(self, u: Array) -> tuple[str, ...]:
        self.width = len(self.module.write_array(self.data, u, True, False))
        parts = (label.split(".") for label in self.labels[: self.width])
        return tuple(f"{name}[{','.join(index)}]" if index else name for name, *index in parts)

    def _call(self, function: Any, shape: tuple[int, ...], u: Array, *options: bool) -> Array:
        try:
            return np.array(function(self.data, u, *options))
        except ValueError:
            return np.full(shape, np.nan)

    def constrain_one(self, u: Array) -> Array:
        return self._call(self.module.write_array, (self.width,), u, True, False)

    def constrain(self, points: Array) -> Array:
        return np.array([self.constrain_one(u) for u in points])

    def log_posterior(self, points: Array) -> Array:
        return np.array([self._call(self.module.log_prob, (), u, True) for u in points])

    def surface(self, size: int, jacobian: bool) -> Objective:
        """The density and its gradient, in one and the same convention."""
        endless = np.full(size, np.inf)
        return Objective(
            lambda u: self._call(self.module.log_prob, (), u, jacobian),
            lambda u: self._call(self.module.log_prob_grad, (size,), u, jacobian),
            None,
            -endless,
            endless,
        )


def _trace_faults(compiled: _Compiled, start: Array, mode: Array, unknown: Mask) -> Mask:
    """Mark the named quantities that are on a bound, and those in a flat direction.

    A coordinate has run to a bound if going as far again would no longer change anything.
    """
    faults = np.zeros((2, compiled.width), dtype=bool)
    for axis in np.eye(mode.size)[unknown]:
        journey = axis * (mode - start)
        points = [start, start + axis, mode - journey, mode, mode + journey]
        origin, nudged, before, here, beyond = compiled.constrain(np.array(points))
        come = np.abs(here - before)
        stuck = (come > 0) & (np.abs(beyond - here) < 1e-6 * come)
        faults[0 if stuck.any() else 1] |= nudged != origin
    return faults
