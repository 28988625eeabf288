"""Did a call change its arguments? The caller would be left with other data than they passed."""

from typing import Any

import numpy as np

# The share of the points that is left to an answer whose values are right.
CREDIT = 0.75


def same(before: Any, after: Any) -> bool:
    """Is an argument as it was? Adding a step and taking it off again may leave rounding error."""
    if callable(before):
        return True
    if isinstance(before, float) and isinstance(after, float):
        return same(np.array(before), np.array(after))
    if type(before) is not type(after):
        return bool(np.isscalar(before) and np.isscalar(after) and before == after)
    if hasattr(before, "iloc"):
        if before.equals(after):
            return True
        labels = all(a.equals(b) for a, b in zip(before.axes, after.axes, strict=True))
        if before.ndim == 1:
            return labels and same(before.to_numpy(), after.to_numpy())
        return labels and same(dict(before.items()), dict(after.items()))
    if isinstance(before, dict):
        return before.keys() == after.keys() and all(same(before[k], after[k]) for k in before)
    if isinstance(before, list | tuple):
        return len(before) == len(after) and all(map(same, before, after))
    if not isinstance(before, np.ndarray):
        return True
    if before.shape != after.shape or before.dtype.kind == "O":
        return before.shape == after.shape and same(before.tolist(), after.tolist())
    if before.tobytes() == after.tobytes():
        return True
    if before.dtype.kind != "f" or after.dtype.kind != "f":
        return bool(np.array_equal(before, after))
    rounding = 1e-14 * np.abs(before[np.isfinite(before)]).max(initial=0.0)
    return bool(np.allclose(before, after, rtol=1e-11, atol=rounding, equal_nan=True))


def explained(name: str, value: Any) -> str:
    """What to tell a student whose function changed the argument ``name``."""
    if hasattr(value, "columns"):
        cause = f"`{name}[column] = ...` or `inplace=True`"
    elif isinstance(value, dict):
        cause = f"`{name}[key] = ...`, `.update` or `.pop`"
    elif isinstance(value, list):
        cause = f"`{name}[i] = ...`, `.append` or `.sort()`"
    else:
        cause = f"`{name} += ...`, `{name}[i] = ...`, `.sort()` or `rng.shuffle`"
    copy = "a copy of each part" if isinstance(value, tuple) else f"`{name}.copy()`"
    return (
        f"Your function changes its argument `{name}`, so whoever calls it loses their values. "
        f"The usual cause is {cause}, perhaps under another name: neither `=` nor `np.asarray` "
        f"makes a copy. Work on {copy}."
    )
