"""A fitted GLM, and what it says about itself: its table and its warnings."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from course_lib._base.checks import Mask, Seed, listed, picked
from course_lib._base.errors import warn
from course_lib._inference.profile import Profile
from course_lib._inference.resampling.result import Bootstrap

from .families import BINOMIAL
from .hypotheses import Hypotheses
from .links import LOGIT
from .model import GLM
from .prediction import Prediction
from .profile import GLMProfile
from .residuals import Residuals
from .solver.solution import Solution


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GLMFit(Prediction, Residuals, Hypotheses):
    """A fitted generalised linear model, as `glm` and `irls` return it.

    In `aic` and `bic` an estimated dispersion counts as a parameter. With an estimated dispersion,
    every test and interval uses Student's t or F on `df_resid` degrees of freedom. So a Wald
    interval agrees with the table's p-value, and a profile interval with `test`.

    A profile peaks at ``loglik`` (at 0 for a quasi family) and falls by the rise in deviance over
    twice the dispersion; for a Firth fit, by the rise in penalised
    deviance. It is -inf where no valid means are possible, and under separation its interval has
    an infinite end.

    The bootstrap of cases draws rows, each with its trials, weight and offset. The parametric
    bootstrap keeps the rows and draws new responses. A resample that is separated, does not
    converge or cannot estimate some coefficient is left out and counted.

    A frequency table of binary outcomes has a weighted row for the successes and another for the
    failures at each pattern of the covariates. Its bootstrap draws the cases that the weights
    count, and `goodness_of_fit` pools the two rows. `n_obs` and `df_resid` always count rows.

    Attributes
    ----------
    params : ndarray
        The coefficients: nan if aliased, and +inf or -inf if separation carries them off.
    dispersion : float
        1 for the binomial and Poisson families, and otherwise the Pearson estimate.
    firth : bool
        Whether Firth's penalty was used. The deviance and log-likelihood leave it out.

    Examples
    --------
    >>> import course_lib as cl
    >>> fit = cl.glm("failed ~ temperature", cl.datasets.load("space_shuttle"))
    >>> round(fit.deviance, 3), fit.df_resid
    (20.315, 21)
    >>> fit.interval(method="profile")[1].round(3)
    array([-0.515, -0.061])
    >>> round(fit.test("temperature").pvalue, 4)
    0.0048
    >>> fit.predict({"temperature": [60, 75]}).round(3)
    array([0.753, 0.086])
    >>> fit.band({"temperature": [60]}).round(3)
    array([[0.29 , 0.958]])
    >>> fit.anova()["df"].tolist()
    [0, 1]
    >>> fit.residuals(kind="pearson").shape, fit.simulate(size=5, rng=1).shape
    ((23,), (5, 23))
    """

    @property
    def bic(self) -> float:
        """Schwarz's criterion, p log(n_obs) − 2 loglik, in which ``n_obs`` counts rows."""
        value, table = super().bic, self._model.frequencies
        if table.likely and table.counts is not None and self.family.discrete:
            right = value + self._n_params * np.log(table.counts.sum() / self.n_obs)
            warn(table.doubt(f"the BIC is {right:.6g}, as it should count them and not the rows."))
        return value

    def bootstrap(
        self, *, scheme: str = "cases", n_resamples: int = 9999, rng: Seed = None, n_jobs: int = 1
    ) -> Bootstrap:
        """Refit the model to many resamples, as :meth:`LikelihoodFit.bootstrap` describes.

        A linear model (the Gaussian family with the identity link) has two more schemes, which add
        new errors to the fitted means. Both divide each Pearson residual by √(1 − leverage).

        - "residual" centres these and draws them with replacement. It assumes that the errors,
          times the roots of any weights, share one distribution.
        - "wild" leaves each in its row with a random sign, so the variances may differ. Its
          standard errors tend to the HC2 sandwich, which its studentized interval uses too. Prefer
          that interval: the replicates are symmetric, so BCa is no better than the percentile.
        """
        boot = super().bootstrap(scheme=scheme, n_resamples=n_resamples, rng=rng, n_jobs=n_jobs)
        table = self._model.frequencies
        counts_rows = scheme == "cases" or self.family.dispersion is None
        if not counts_rows or not table.likely or table.certain:
            return boot
        message = warn(table.doubt("this bootstrap is too wide, as it takes a row for one case."))
        return replace(boot, warnings=(*boot.warnings, message))

    def to_frame(self, *, level: float = 0.95) -> pd.DataFrame:
        """Return a row for each coefficient: its estimate, standard error, test and interval."""
        table, estimated = super().to_frame(level=level), self.family.dispersion is None
        with np.errstate(all="ignore"):
            ratio = self.params / self.se
        tail = (
            special.stdtr(self.df_resid, -np.abs(ratio)) if estimated else special.ndtr(-abs(ratio))
        )
        table.insert(2, "t" if estimated else "z", ratio)
        table.insert(3, "p", 2 * tail)
        return table

    def _heading(self) -> tuple[str, dict[str, Any]]:
        estimated = self.family.dispersion is None
        facts: dict[str, Any] = {"Rows": self.n_obs}
        if self._model.frequencies.certain:
            facts["Cases"] = f"{self.weights.sum():.0f} (so the deviance is no test of fit)"
        if self.success is not None:
            facts["Success"] = f"{self._seen.response} = {self.success}"
        facts |= {
            "Deviance": f"{self.deviance:.6g} on {self.df_resid} degrees of freedom",
            "Null deviance": f"{self.null_deviance:.6g} on {self.df_null} degrees of freedom",
            "Dispersion": f"{self.dispersion:.6g} ({'Pearson estimate' if estimated else 'fixed'})",
        }
        if self.family.loglik is not None:
            facts["AIC"] = self.aic
        facts["Iterations"] = self.iterations
        title = f"Generalised linear model: {self.family.name} family, {self.link.name} link"
        title += ", Firth's penalty" * self.firth + (f"; {self.formula}" if self.formula else "")
        return title, facts

    def _profile(self, j: int) -> Profile:
        peak = 0.0 if self.family.loglik is None else self.loglik
        return GLMProfile(self._solution, j, self.names[j], self.se[j], peak)


def doubts(model: GLM) -> tuple[str, ...]:
    """Warn of everything that makes a solution doubtful, and return the messages."""
    solution, names, rows = model.solution, model.names, model.seen.rows
    family, messages = solution.responses.family, []
    if solution.whole.null.size:
        messages.append(
            "Aliased, that is a linear combination of earlier columns, and so reported as nan: "
            f"{picked(names, ~solution.whole.kept)}. The other coefficients are those "
            "of the model without these columns."
        )
    if np.count_nonzero(solution.separated):
        messages.append(_separation(solution, names))
    if np.count_nonzero(solution.boundary):
        messages.append(
            "The maximum is on the boundary of the valid region: the fitted mean is at its limit "
            f"in row{'s' * int(solution.boundary.sum() > 1)} "
            f"{listed(rows[solution.boundary], 5)}. Standard errors and Wald intervals do "
            "not apply there. Use interval(method='profile') or another link."
        )
    if not np.isfinite(solution.root).all():
        messages.append("The information matrix is singular, so there are no standard errors.")
    if family.dispersion is None and len(rows) == solution.whole.rank:
        messages.append(
            "There are as many coefficients as rows, so the dispersion cannot be estimated and "
            "the standard errors are nan. Use fewer terms."
        )
    elif family.dispersion is None and _fits_exactly(solution):
        messages.append(
            "The model fits the data exactly, so the dispersion is zero but for rounding, and the "
            "standard errors and tests mean nothing."
        )
    if family.dispersion is None and model.frequencies.likely:
        too_large = "the dispersion and standard errors are too large, as they count only rows."
        messages.append(model.frequencies.doubt(too_large))
    if (extreme := _extreme_variances(solution)) is not None:
        messages.append(
            f"The variance of {picked(names, extreme)} is beyond the range of floating "
            "point numbers. Change the units of the data."
        )
    return tuple(map(warn, messages))


def _extreme_variances(solution: Solution) -> Mask | None:
    spreads = np.hypot.reduce(solution.factor, axis=1, initial=0.0)
    if all(1e-150 <= spread <= 1e150 for spread in spreads.tolist()):
        return None
    extreme = np.isfinite(solution.params) & (np.abs(np.log10(spreads)) > 150)
    return extreme if extreme.any() else None


def _fits_exactly(solution: Solution) -> bool:
    y = solution.responses.y[0]
    errors = np.abs(y - solution.fitted)
    if errors.max() > 2e-14 * np.abs(y).max():  # which spares the median
        return False
    return bool(np.all(errors <= 1e-14 * (np.abs(y) + np.median(np.abs(y)))))


def _separation(solution: Solution, names: Sequence[str]) -> str:
    params, open_sign = solution.params, solution.escape[1]
    terms = [f"{name} ({b:+})" for name, b in zip(names, params, strict=True) if np.isinf(b)]
    kind = "Complete" if solution.separated.all() else "Quasi-complete"
    logistic = (solution.responses.family, solution.responses.link) == (BINOMIAL, LOGIT)
    unsure = f" The data do not fix even the sign of {picked(names, open_sign)}."
    return (
        f"{kind} separation: {solution.separated.sum()} of {len(solution.X)} rows are fitted "
        f"perfectly, and there is no finite estimate of {listed(terms, 50)}."
        f"{unsure if open_sign.any() else ''} Use interval(method='profile') and likelihood-ratio "
        f"tests{', or firth=True' if logistic else ''}."
    )
