"""The bootstrap of a fitted model: draw cases or new data, refit, and keep the standard errors."""

from functools import partial

import numpy as np

from course_lib._base.checks import Array, Seed, as_rng, check_choice
from course_lib._inference.chunks import run_chunks
from course_lib._inference.estimate import Estimate
from course_lib._inference.model import Model, Refits
from course_lib._inference.resampling.result import Bootstrap, check_resamples, collect


def bootstrap_model(
    model: Model, fit: Estimate, gain: Array, scheme: str, n_resamples: int, rng: Seed, n_jobs: int
) -> Bootstrap:
    """Bootstrap the fit of a model. ``gain`` turns a score into a change in the estimate."""
    check_choice(scheme, "scheme", ("cases", "parametric"))
    total, rng, params = check_resamples(n_resamples), as_rng(rng), np.ravel(fit.params)
    model = model.for_bootstrap(scheme)
    run = partial(run_chunks, total=total, size=model.chunk, rng=rng, n_jobs=n_jobs)
    if scheme == "cases":
        chunks = run(partial(_refit_cases, model, params))
        influence = partial(model.case_influence, params, gain)
    else:
        seed = int(rng.integers(2**63)) if model.influence_seed == "before" else None
        chunks = run(partial(_refit_draws, model, params))
        seed = int(rng.integers(2**63)) if model.influence_seed == "after" else seed
        influence = partial(model.model_influence, params, gain, seed)
    batches = [batch for chunk in chunks for batch in chunk]
    return collect(
        fit.params, batches, names=fit.names, scheme=scheme, se=fit.se, influence=influence
    )


def _refit_cases(model: Model, params: Array, count: int, rng: np.random.Generator) -> list[Refits]:
    sizes = (min(model.batch, count - done) for done in range(0, count, model.batch))
    return [model.refit_counts(params, model.draw_counts(size, rng)) for size in sizes]


def _refit_draws(model: Model, params: Array, count: int, rng: np.random.Generator) -> list[Refits]:
    return [model.refit_draws(params, count, rng)]
