"""The likelihood-ratio test of one fit against a larger one."""

from __future__ import annotations

import numpy as np

from course_lib._base.checks import check_choice
from course_lib._base.errors import warn
from course_lib._inference.hypotheses import HypothesisTest
from course_lib._inference.likelihood import LikelihoodFit
from course_lib._inference.model import Model


def compare(smaller: LikelihoodFit, larger: LikelihoodFit, *, method: str = "lr") -> HypothesisTest:
    """Test a fit against a larger one that contains it.

    The statistic is twice the gain in log-likelihood, referred to chi-squared. For two GLMs that
    is the fall in deviance. If they estimate a dispersion, it is divided by its degrees of freedom
    and by the larger model's Pearson dispersion, and referred to F.

    GLMs that are not nested are refused, and so are fits that are known to have different data.
    Of a fit from `mle` less is known. It is then for you to see that the smaller model lies inside
    the larger and not on its boundary, and that both log-likelihoods keep the same constants.
    The library's own models keep them all.

    Parameters
    ----------
    smaller, larger : LikelihoodFit
    method : {"lr", "score"}
        The score test, for two GLMs, puts Rao's statistic in place of the fall in deviance.

    Returns
    -------
    HypothesisTest

    Warns
    -----
    InferenceWarning
        If the statistic is known not to be chi-squared, as for the number of components of a
        mixture.

    Examples
    --------
    >>> import course_lib as cl
    >>> shuttle = cl.datasets.load("space_shuttle")
    >>> test = cl.compare(cl.glm("failed ~ 1", shuttle), cl.glm("failed ~ temperature", shuttle))
    >>> round(test.statistic, 3), test.df, round(test.pvalue, 4)
    (7.952, 1, 0.0048)
    """
    check_choice(method, "method", ("lr", "score"))
    for fit in (smaller, larger):
        if not isinstance(fit, LikelihoodFit):
            raise TypeError(
                "compare needs two fits by maximum likelihood, as from glm, irls or mle, "
                f"not {type(fit).__name__}."
            )
        fit._model.check_comparable()
    if (test := larger._own_comparison(smaller, method)) is not None:
        return test
    if method == "score":
        raise ValueError("The score test needs two GLMs; use method='lr'.")
    if np.isnan(smaller.loglik + larger.loglik):
        raise ValueError("A quasi family has no log-likelihood; compare it with another GLM.")
    _check_same_data(smaller._model, larger._model)

    df, gain = larger._n_params - smaller._n_params, larger.loglik - smaller.loglik
    if df <= 0:
        raise ValueError(
            f"The first fit has {smaller._n_params} parameters and the second {larger._n_params}. "
            "Put the smaller model first; if neither contains the other, compare them by AIC."
        )
    if gain < -1e-6 - 1e-12 * abs(larger.loglik):
        raise ValueError(
            f"The larger model's log-likelihood is {-gain:.3g} below the smaller's, which nested "
            "models cannot do. Check that both keep the same constants and use the same data, "
            "and that the larger fit is not a local maximum."
        )
    return HypothesisTest(
        title=f"Likelihood-ratio test of {smaller._n_params} against {larger._n_params} parameters",
        statistic=float(2 * max(gain, 0.0)),
        df=df,
        warnings=tuple(map(warn, _doubts(smaller, larger))),
    )


def _check_same_data(first: Model, second: Model) -> None:
    if first.n_obs and second.n_obs and first.n_obs != second.n_obs:
        raise ValueError(
            f"The models were not fitted to the same data: one has {first.n_obs} observations and "
            f"the other {second.n_obs}."
        )
    if first.kind != second.kind:
        return
    # Two fits from mle may be given different columns of one table.
    one, other = first.fingerprint(), second.fingerprint()
    if (first.kind or one.shape == other.shape) and not np.array_equal(one, other):
        raise ValueError("The models were not fitted to the same data, in the same order.")


def _doubts(smaller: LikelihoodFit, larger: LikelihoodFit) -> list[str]:
    kinds = smaller._model.kind, larger._model.kind
    reasons = [larger._model.irregularity(smaller._model)]
    if not (np.isfinite(smaller.se).all() and np.isfinite(larger.se).all()):
        reasons.append("a parameter is on a bound or is not determined")
    doubts = [
        f"The statistic need not be chi-squared: {reason}. Calibrate it by fitting both models to "
        "data sets from smaller.simulate()."
        for reason in filter(None, reasons)
    ]
    if all(kinds) and kinds[0] != kinds[1]:
        doubts.append(
            f"These are different kinds of model ({kinds[0]} and {kinds[1]}). Unless the second "
            "contains the first the p-value means nothing; compare them by AIC."
        )
    return doubts
