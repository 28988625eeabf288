"""Likelihood-ratio, Wald and score tests, their power, and the analysis of deviance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from course_lib._base.checks import Array, Mask, as_array, check_choice, listed, nearest
from course_lib._base.errors import quietly, warn
from course_lib._base.labels import by_name, parameter_labels
from course_lib._inference.hypotheses import HypothesisTest, power
from course_lib._inference.likelihood import LikelihoodFit

from .attributes import Attributes
from .nesting import check_nested
from .profile import rise_in_deviance, unreliable
from .solver.basis import basis_of
from .solver.implicit import design_of
from .solver.single import NoValidMeanError, solve
from .solver.solution import Solution

_METHODS = {"lr": "Likelihood-ratio", "wald": "Wald", "score": "Score"}


class Hypotheses(Attributes):
    """The methods of a `GLMFit` that test."""

    @quietly
    def test(
        self, terms: str | Sequence[str], *, method: str = "lr", value: ArrayLike = 0.0
    ) -> HypothesisTest:
        """Test that some coefficients equal given values, leaving the others free.

        Parameters
        ----------
        terms : str or sequence of str
            Names of coefficients, or terms of the formula such as a whole factor.
        method : {"lr", "wald", "score"}
            The likelihood-ratio test of a Firth fit uses the penalised likelihood.
        value : float or array_like
            One value, or one for each coefficient tested; a Series or a dict is read by name.
        """
        check_choice(method, "method", _METHODS)
        columns = _columns_of(self, terms)
        given = as_array(_values_for(self, columns, value), "value", ndim=(0, 1))
        if given.size not in (1, len(columns)):
            raise ValueError(f"value has {given.size} entries for {len(columns)} coefficients.")
        null = np.full(len(self.names), np.nan)
        null[columns] = given
        fixed = ~np.isnan(null)
        warnings = _doubts(self, method)
        if method == "lr":
            change, reliable = rise_in_deviance(self._solution, fixed)(null[fixed])
            warnings += [] if reliable else [unreliable(listed([self.names[j] for j in columns]))]
        elif method == "wald":
            change = _wald(self, fixed, null[fixed])
        else:
            offset = self.offset + self._solution.X[:, fixed] @ null[fixed]
            data = replace(self._seen.responses, offset=offset)
            change = _score(
                self, solve(self._solution.X[:, self._solution.whole.kept & ~fixed], data)
            )
        claim = listed([f"{self.names[j]} = {null[j]:g}" for j in columns], 6)
        return _judged(self, change, len(columns), f"{_METHODS[method]} test of {claim}", warnings)

    @quietly
    def goodness_of_fit(self, *, method: str = "deviance") -> HypothesisTest:
        """Test against the saturated model by the "deviance" or the "pearson" statistic.

        Warns when the counts are too small for the chi-squared distribution to apply. In a
        frequency table of binary outcomes, rows with the same covariates are pooled first.
        """
        check_choice(method, "method", ("deviance", "pearson"))
        if self.family.dispersion is None:
            raise ValueError(
                f"The {self.family.name} family estimates its dispersion from the residuals, so "
                "their size cannot also test the fit. Compare with a larger model instead."
            )
        table, solution, warnings = self._model.frequencies, self._solution, []
        if table.certain:
            solution = solution.pooled(table.patterns)
        elif table.binary and np.any(self.weights != 1) and self._seen.trials is None:
            warnings.append(
                "Each row holds only successes or only failures, so the statistic is not "
                "chi-squared, whatever the weights. Add up the successes and the trials for each "
                "pattern of the covariates, and pass trials=."
            )
        elif table.likely:
            warnings.append(table.doubt("this test has too few degrees of freedom."))
        if (df := len(solution.X) - self.rank) == 0:
            raise ValueError(
                "The model is saturated, so no degrees of freedom are left to test it."
            )
        if self.family.discrete and not warnings:
            # Cochran's rule, for the successes and the failures alike.
            finite = [bound for bound in self.family.bounds if np.isfinite(bound)]
            weights, mu = solution.responses.weights[0], solution.fitted
            expected = np.concatenate([weights * np.abs(mu - bound) for bound in finite])
            if np.mean(expected < 5) > 0.2 or expected.min() < 1:
                warnings.append(
                    f"{np.sum(expected < 5)} of {len(expected)} expected counts are below 5, "
                    f"the least being {expected.min():.2g}, so the statistic need not be "
                    "chi-squared. Group the rows, or simulate Pearson's statistic by fit.simulate."
                )
        pearson = float(np.sum(solution.pearson_residuals() ** 2))
        statistic = solution.deviance if method == "deviance" else pearson
        title = f"{method.title()} goodness-of-fit test"
        return _judged(self, statistic, df, title, list(map(warn, warnings)))

    def anova(self, *, kind: str = "sequential") -> pd.DataFrame:
        """Return the analysis-of-deviance table, with F tests if the dispersion is estimated.

        Parameters
        ----------
        kind : {"sequential", "drop"}
            Add the terms in order, as R's ``anova`` does, or drop in turn each term that is not
            part of an interaction, as ``drop1`` does. Both use the Pearson dispersion in an F
            test, where ``drop1`` uses the deviance.
        """
        check_choice(kind, "kind", ("sequential", "drop"))
        if self.firth:
            raise ValueError("Firth fits have no analysis of deviance; use fit.test for each term.")
        terms = {term: where for term, where in self._terms.items() if where != self._intercept}
        if kind == "sequential":
            columns = list(self._intercept)
            sizes = {"(null)": _refit(self, columns)}
            for term, added in terms.items():
                sizes[":".join(term)] = _refit(self, columns := columns + added)
        else:
            sizes = {"(full)": (self.df_resid, self.deviance)}
            for term, dropped in terms.items():
                if not any(set(term) < set(other) for other in terms):
                    sizes[":".join(term)] = _refit(
                        self, [j for j in range(len(self.names)) if j not in dropped]
                    )

        rows, before = [], next(iter(sizes.values()))
        for df_resid, deviance in sizes.values():
            df = abs(df_resid - before[0])
            change = abs(deviance - before[1]) if df else 0.0
            test = _judged(self, change, df, "") if df else None
            verdict = (test.statistic, test.pvalue) if test else (np.nan, np.nan)
            rows.append((df, change, df_resid, deviance, *verdict))
            before = (df_resid, deviance) if kind == "sequential" else before
        statistic = "F" if self.family.dispersion is None else "chi2"
        header = ["df", "deviance", "df_resid", "resid_deviance", statistic, "pvalue"]
        return pd.DataFrame(rows, index=list(sizes), columns=header)

    def power(
        self,
        terms: str | Sequence[str],
        *,
        params: ArrayLike | None = None,
        repeats: ArrayLike = 1.0,
        alpha: float = 0.05,
    ) -> Any:
        """Return the approximate power of the likelihood-ratio test that ``terms`` are zero.

        Parameters
        ----------
        terms : str or sequence of str
            As for `test`.
        params : array_like, optional
            The coefficients supposed true; a Series or a dict is read by name. By default the
            estimates, which suits a pilot study.
        repeats : float or array_like
            The size of the planned study, as a multiple of this one.
        alpha : float
            The size of the test.
        """
        columns, copies, mu = _columns_of(self, terms), as_array(repeats, "repeats"), self.fitted
        if (copies <= 0).any():
            raise ValueError("repeats must be positive.")
        kept = self._solution.whole.kept
        if params is not None:
            beta = as_array(by_name(params, "params", self.names), "params", ndim=1, finite=False)
            if len(beta) != len(kept):
                raise ValueError(f"params has {len(beta)} values for {len(kept)} coefficients.")
            with np.errstate(all="ignore"):
                mu = self.link.inverse(self._solution.X[:, kept] @ beta[kept] + self.offset)
            low, high = self.family.bounds
            if not np.all(np.isfinite(mu) & (low <= mu) & (mu <= high)):
                raise ValueError(f"params must give every row a valid {self.family.name} mean.")
        free = kept & ~np.isin(np.arange(len(kept)), columns)
        # The non-centrality is the deviance of the smaller model fitted to the true means.
        shift = (
            solve(self._solution.X[:, free], replace(self._seen.responses, y=mu[None])).deviance
            / self.dispersion
        )
        df_resid = copies * self.n_obs - self.rank if self.family.dispersion is None else None
        return power(copies * shift, len(columns), alpha=alpha, df_resid=df_resid)

    @quietly
    def _own_comparison(self, smaller: LikelihoodFit, method: str) -> HypothesisTest | None:
        if not isinstance(smaller, Attributes):
            return None
        check_nested(smaller, self)
        warnings = _doubts(self, method)
        fall = smaller.deviance - self.deviance
        change = fall if method == "lr" else _score(self, smaller._solution)
        models = f"{smaller.formula or 'the smaller model'} against {self.formula or 'the larger'}"
        title = f"{_METHODS[method]} test of {models}"
        return _judged(self, change, self.rank - smaller.rank, title, warnings)


def _judged(
    fit: Attributes, change: float, df: int, title: str, warnings: Sequence[str] = ()
) -> HypothesisTest:
    """Refer a change in deviance, or an approximation to one, to chi-squared or to F."""
    estimated = fit.family.dispersion is None
    with np.errstate(all="ignore"):
        statistic = np.float64(max(change, 0.0)) / fit.dispersion / (df if estimated else 1)
    return HypothesisTest(
        title=title,
        statistic=float(statistic),
        df=df,
        df_resid=fit.df_resid if estimated else None,
        warnings=tuple(warnings),
    )


def _columns_of(fit: Attributes, terms: str | Sequence[str]) -> list[int]:
    """The positions of the named coefficients, and of all those of each named term."""
    known = {"1": fit._intercept} if fit._recipe and fit._intercept else {}
    known |= {name: [j] for j, name in enumerate(fit.names)}
    known |= {":".join(term): where for term, where in fit._terms.items() if term}
    unspaced = {name.replace(" ", "").replace('"', "'"): name for name in known}
    columns: list[int] = []
    for term in [terms] if isinstance(terms, str | int) else terms:
        if not isinstance(term, str):
            raise TypeError(f"terms must be names such as {fit.names[-1]!r}, not {term!r}.")
        if term not in known:
            term = unspaced.get(term.replace(" ", "").replace('"', "'"), term)
        if term not in known:
            raise ValueError(f"There is no term {term!r}. {nearest(term, list(known))}")
        columns += [j for j in known[term] if j not in columns]
    if np.isnan(fit.params[columns]).all():
        raise ValueError("terms must name at least one coefficient that is not aliased.")
    return [j for j in columns if not np.isnan(fit.params[j])]


def _values_for(fit: Attributes, columns: list[int], value: Any) -> Any:
    """Values with labels are taken by name, even from among those of every coefficient."""
    names, labels = [fit.names[j] for j in columns], parameter_labels(value) or []
    if set(names) < set(labels) <= set(fit.names):
        return [value[name] for name in names]
    return by_name(value, "value", names)


def _wald(fit: Attributes, fixed: Mask, values: Array) -> float:
    if np.isinf(fit.params[fixed]).any():
        raise ValueError("An infinite coefficient has no Wald test; use method='lr'.")
    # Work with a square root of the covariance, scaled so that units cannot affect the solve.
    factor = fit._solution.factor[fixed]
    size = np.linalg.norm(factor, axis=1)
    upper = np.linalg.qr(factor.T / size, mode="r")
    return float(
        np.sum(np.linalg.solve(np.transpose(upper), (fit.params[fixed] - values) / size) ** 2)
    )


def _score(fit: Attributes, null: Solution) -> float:
    """U' I^-1 U for the coefficients of the larger model, at the fit of the smaller."""
    if fit.firth:
        raise ValueError("A Firth fit has no score test here; use method='lr'.")
    if null.boundary.any() or not null.converged:
        raise ValueError("The smaller model has no interior maximum to score; use method='lr'.")
    X = fit._solution.X[~null.separated]
    scores, weights = (values[~null.separated] for values in null.row_terms())
    design = design_of(X, basis_of(X))
    return float(np.sum((design.inverse_root(weights[None])[0][0] @ design.gather(scores)) ** 2))


def _doubts(fit: Attributes, method: str) -> list[str]:
    if not fit.dispersion > 0:
        return [warn("The larger model fits exactly, so there is no dispersion to test against.")]
    if fit.on_boundary and method == "wald":
        return [warn("The maximum is on a boundary, where a Wald test fails; use method='lr'.")]
    return []


def _refit(fit: Attributes, columns: list[int]) -> tuple[int, float]:
    """The residual degrees of freedom and the deviance with some of the columns."""
    try:
        solution = solve(fit._solution.X[:, columns], fit._seen.responses)
    except NoValidMeanError:
        return fit.n_obs - len(columns), np.inf
    if not solution.converged:
        warn("A model in the table did not converge, so its deviance is too large.")
    return fit.n_obs - solution.whole.rank, solution.deviance
