"""What the models that are fitted by EM have in common."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from course_lib._base.checks import Array
from course_lib._inference.em.driver import EMFit
from course_lib._inference.em.errors import EMEstimate
from course_lib._inference.likelihood import LikelihoodFit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FitByEM(LikelihoodFit, EMEstimate):
    """A likelihood fit with errors by Louis's identity, and the record of EM's iteration."""

    loglik_path: Array
    rate: float
    evaluations: int

    def _facts(self, own: dict[str, Any]) -> dict[str, Any]:
        return {"log-likelihood": self.loglik, **own, "rate of EM": round(self.rate, 4)}


def record(fit: EMFit) -> dict[str, Any]:
    """The fields of a FitByEM that come straight from the iteration."""
    kept = ("params", "path", "loglik_path", "rate", "evaluations", "converged")
    return {"_loglik": fit.loglik} | {name: getattr(fit, name) for name in kept}
