"""A program for the first release, whose numbers every later one must give again.

``released.json`` is what this prints when it is run with commit d360108. Never make it with later
code: it is the record of what a seed means.
"""

import json
import warnings

import numpy as np

import course_lib as cl


def fits():
    load = cl.datasets.load
    flights, fans, units = load("space_shuttle"), load("genfan"), load("defective_sample")
    quine, notices = load("quine"), load("death_notices")
    x, y = np.random.default_rng(0).exponential(size=(2, 700))
    # Each number of resamples reaches into a second random stream, where that is affordable.
    yield "logistic", 9720, cl.glm("failed ~ temperature", flights)
    yield "firth", 20, cl.glm("failed ~ temperature", flights, firth=True)
    yield "gamma", 1760, cl.glm("I(days + 1) ~ sex", quine, family="gamma", link="log")
    yield "weibull", 105, cl.weibull(fans.hours, fans.failed)
    yield "glfp", 4, cl.glfp(units.time, units.failed, count=units["count"])
    yield "normal mixture", 55, cl.normal_mixture(load("faithful").waiting, 2, rng=1)
    yield "poisson mixture", 4, cl.poisson_mixture(notices.notices, 2, count=notices.days, rng=1)
    yield "max exponential", 90, cl.max_exponential(np.maximum(x, y), x > y)


def of_bootstrap(boot, rng):
    ends = boot.replicates[[0, 1, -1]]
    return [
        *ends.ravel(),
        *np.ravel(boot.se),
        *np.ravel(boot.acceleration),
        boot.n_failed,
        rng.random(),
    ]


def numbers():
    found = {}
    for name, count, fit in fits():
        found[name] = [
            *fit.params,
            *fit.se,
            fit.loglik,
            fit.aic,
            *fit[-1].interval(method="profile"),
        ]
        for scheme in ("cases", "parametric"):
            rng = np.random.default_rng(1)
            boot = fit.bootstrap(scheme=scheme, n_resamples=count, rng=rng)
            found[f"{name}, {scheme}"] = of_bootstrap(boot, rng)
        if name in ("logistic", "gamma", "weibull"):
            found[f"{name}, simulated"] = np.ravel(fit.simulate(rng=1))[:12].tolist()
    growth = cl.crow_amsaa([200, 400, 600, 3000], [2, 1, 1, 7])
    found["growth"] = np.ravel([growth.interval(method=m) for m in ("fisher", "crow", "profile")])
    for n in (12, 10_000):
        rng = np.random.default_rng(1)
        boot = cl.bootstrap(np.arange(n) ** 2.0, np.mean, n_resamples=260, rng=rng)
        found[f"mean of {n}"] = of_bootstrap(boot, rng)
    return {name: [float(value) for value in values] for name, values in found.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", cl.InferenceWarning)
    rows = (f"{json.dumps(name)}: {json.dumps(values)}" for name, values in numbers().items())
    print("{\n" + ",\n".join(rows) + "\n}")
