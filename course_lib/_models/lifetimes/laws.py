"""The Weibull and GLFP distributions, each given by its log cumulative hazard.

log H(t) = log(-log(1 - F(t))) is the height on Weibull paper. It keeps its accuracy far into
both tails, where F itself has been rounded to 0 or 1.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize.elementwise import bracket_root, find_root
from scipy.special import expit, exprel, logit

from course_lib._base.checks import Array


class Curve(NamedTuple):
    """log H at some log times, its slope in log time, and its derivative in each parameter."""

    height: Array
    slope: Array
    partials: tuple[Array, ...]


Law = Callable[[Array, Array], Curve]


def weibull_law(log_time: Array, params: Array) -> Curve:
    """A straight line on Weibull paper."""
    mu, sigma = params
    z = (log_time - mu) / sigma
    slope = np.ones_like(z) / sigma
    return Curve(z, slope, (-slope, -z * slope))


def glfp_law(log_time: Array, params: Array) -> Curve:
    """H = -log(1 - p Phi_1) + exp(z_2), the cumulative hazards of the two modes added."""
    mu1, mu2, sigma1, sigma2, p = params
    p = np.minimum(p, np.nextafter(1, 0))
    z1, z2 = (log_time - mu1) / sigma1, (log_time - mu2) / sigma2
    capped = np.minimum(z1, 100)  # every defective unit has failed long before
    u1 = np.exp(capped)
    log_phi1 = capped + np.log(exprel(-u1))
    lost = p * np.exp(log_phi1)
    log_kept = np.where(lost < 0.5, np.log1p(-lost), np.log(1 - p + p * np.exp(-u1)))
    # Below 1e-17, -log(1 - x) is x to machine precision, and x may underflow.
    log_early = np.where(lost < 1e-17, np.log(p) + log_phi1, np.log(np.maximum(-log_kept, 1e-300)))
    height = np.logaddexp(log_early, z2)

    by_z1 = np.exp(np.log(p) - u1 - log_kept + capped - height)
    by_z2 = np.exp(z2 - height)
    by_mu1, by_mu2 = -by_z1 / sigma1, -by_z2 / sigma2
    by_p = np.exp(log_phi1 - log_kept - height)
    return Curve(height, -by_mu1 - by_mu2, (by_mu1, by_mu2, z1 * by_mu1, z2 * by_mu2, by_p))


def weibull_lives(params: Array, entry: Array, shocks: Array) -> Array:
    """Lifetimes of units that have reached the ages `entry`: H(life) - H(entry) is exponential."""
    mu, sigma = params
    with np.errstate(divide="ignore", over="ignore"):
        height = np.log(shocks)
        if entry.any():
            height = np.logaddexp((np.log(entry) - mu) / sigma, height)
        return np.exp(mu + sigma * height)


def draw_weibull(params: Array, entry: Array, rng: np.random.Generator) -> Array:
    return weibull_lives(params, entry, rng.exponential(size=entry.size))


def draw_glfp(params: Array, entry: Array, rng: np.random.Generator) -> Array:
    """The earlier of two lifetimes for a defective unit, and the second for a sound one."""
    mu1, _, sigma1, _, p = params
    with np.errstate(divide="ignore"):
        spent = cumulative_hazard((np.log(entry) - mu1) / sigma1)
    defective = rng.random(entry.size) < expit(logit(p) - spent)
    early, late = (draw_weibull(params[[j, j + 2]], entry, rng) for j in (0, 1))
    return np.where(defective, np.minimum(early, late), late)


def cumulative_hazard(height: Array) -> Array:
    """H from log H, stopping short of overflow."""
    return np.exp(np.minimum(height, 600))


def probability(height: Array) -> Array:
    """F from log H."""
    return -np.expm1(-cumulative_hazard(height))


def paper_height(probability: Array) -> Array:
    """log H from F."""
    return np.log(-np.log1p(-probability))


def log_time_at(height: Array, law: Law, params: Array) -> Array:
    """The log times at which the curve reaches the given heights."""

    def gap(log_time: Array, target: Array) -> Array:
        return law(log_time, params).height - target

    near = np.full_like(height, params[0])
    bracket = bracket_root(gap, near - 1, near + 1, args=(height,)).bracket
    return np.asarray(find_root(gap, bracket, args=(height,), tolerances={"xatol": 1e-15}).x)
