"""The bootstrap of a fitted model: draw cases or new data, refit, and keep the standard errors."""

from functools import partial

import numpy as np

from course_lib._base.checks import Array, Seed, as_rng, check_choice
from course_lib._inference.chunks import pieces, run_chunks
from course_lib._inference.estimate import Estimate
from course_lib._inference.model import Model, Refits
from course_lib._inference.resampling.influence import Influence
from course_lib._inference.resampling.result import Bootstrap, check_resamples, collect


def bootstrap_model(
    model: Model, fit: Estimate, gain: Array, scheme: str, n_resamples: int, rng: Seed, n_jobs: int
) -> Bootstrap:
    """Bootstrap the fit of a model. ``gain`` turns a score into a change in the estimate."""
    check_choice(scheme, "scheme", ("cases", "parametric", "residual", "wild"))
    total, rng, params = check_resamples(n_resamples), as_rng(rng), np.ravel(fit.params)
    ready = _ready(model, scheme)
    work = partial(_refit_cases if scheme == "cases" else _refit_draws, ready)
    when = "none" if scheme == "cases" else ready.influence_seed
    seed = int(rng.integers(2**63)) if when == "before" else None
    chunks = run_chunks(partial(work, params), total, size=ready.chunk, rng=rng, n_jobs=n_jobs)
    seed = int(rng.integers(2**63)) if when == "after" else seed
    return collect(
        fit.params,
        [batch for chunk in chunks for batch in chunk],
        names=fit.names,
        scheme=scheme,
        se=fit.se if ready.own_se is None else ready.own_se,
        influence=partial(_influence, model, scheme, params, gain, seed),
    )


def _ready(model: Model, scheme: str) -> Model:
    if scheme in ("residual", "wild"):
        return model.from_residuals(scheme)
    return model.for_bootstrap(scheme)


def _influence(
    model: Model, scheme: str, params: Array, gain: Array, seed: int | None
) -> Influence:
    model = _ready(model, scheme)  # again, so that the result need not keep it in memory
    if scheme == "cases":
        return model.case_influence(params, gain)
    return model.model_influence(params, gain, seed)


def _refit_cases(model: Model, params: Array, count: int, rng: np.random.Generator) -> list[Refits]:
    sizes = pieces(count, model.batch)
    return [model.refit_counts(params, model.draw_counts(size, rng)) for size in sizes]


def _refit_draws(model: Model, params: Array, count: int, rng: np.random.Generator) -> list[Refits]:
    return [model.refit_draws(params, count, rng)]
