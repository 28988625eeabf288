"""An interval that is right in its centre or in its width, on some scale, but not in both."""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any

import numpy as np

from .parts import Part

_z = NormalDist().inv_cdf
# For each scale, the way there and the way back.
_SCALES: dict[str, tuple[Callable[[Any], Any], Callable[[Any], Any]]] = {
    "": (np.positive, np.positive),
    " on the log scale": (np.log, np.exp),
    " on the logit scale": (lambda p: np.log(p / (1 - p)), lambda u: 1 / (1 + np.exp(-u))),
}
# The multiplier that was used, from the level.
_MULTIPLIERS: dict[str, Callable[[float], float]] = {
    "it uses the one-sided quantile. Each tail should hold half of 1 − level": _z,
    "it uses 1.96 whatever the level": lambda level: 1.96,
    "it is a 95% interval whatever the level": lambda level: _z(0.975),
    "it reaches two standard errors each way, whatever the level": lambda level: 2.0,
    "it reaches one standard error each way: the quantile is missing": lambda level: 1.0,
    "it uses the level itself where its normal quantile belongs": lambda level: level,
}
_SIDES = np.array([-1.0, 1.0])


def multiplier(part: Part) -> str:
    """A wrong multiple of the right standard error. ``part`` has the two ends as its columns."""
    if not _is_ordered(part):
        return ""
    for scale, (there, back) in _SCALES.items():
        for words, used in _MULTIPLIERS.items():

            def guess(w: Any, x: dict[str, Any], f: Any = (there, back, used)) -> Any:
                level = x["level"] if "level" in x else 1 - x.get("alpha", 0.05)
                factor = f[2](level) / _z((1 + level) / 2)
                return f[1](_centre(f[0](w)) + factor * _half(f[0](w)) * _SIDES)

            if part.follows(guess):
                return f"has the right centre{scale}, but {words}."
    return ""


def centre_or_width(part: Part, known: bool) -> str:
    """``known`` says that the two columns are certainly the ends of an interval."""
    for scale, (there, _) in _SCALES.items() if _is_ordered(part) else ():
        if words := _centre_or_width(part, there, known):
            return words.format(scale)
    return ""


def _centre_or_width(part: Part, there: Callable[[Any], Any], known: bool) -> str:
    got, wanted, high = (
        there(np.concatenate([np.reshape(array(s), (-1, 2)) for s in part.failing]))
        for array in (lambda s: s.got, lambda s: s.wanted, lambda s: s.wanted + s.tolerance)
    )
    slack = np.abs(high - wanted).max(axis=1, keepdims=True)
    if len(got) < 2 or not np.sum(np.abs(got - wanted) > 100 * slack) >= 4:
        return ""
    if np.all(np.abs(_centre(got) - _centre(wanted)) <= slack):
        ratio = _half(got) / _half(wanted)
        how = "too wide" if ratio.min() >= 1 else "too narrow" if ratio.max() <= 1 else ""
        if ratio.min() >= 0:
            return (
                f"has the right centre{{}}, but {f'is {how}' if how else 'the wrong width'}. "
                "Look at the standard error and at what multiplies it."
            )
    if known and np.all(np.abs(_half(got) - _half(wanted)) <= slack):
        return "has the right width{}, but not the right centre."
    return ""


def _is_ordered(part: Part) -> bool:
    return len(part.columns()) == 2 and all((np.diff(s.wanted) >= 0).all() for s in part.samples)


def _centre(ends: Any) -> Any:
    return ends.mean(axis=-1, keepdims=True)


def _half(ends: Any) -> Any:
    return np.diff(ends) / 2
