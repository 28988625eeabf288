import numpy as np
from scipy import special, stats

import course_lib as cl

hours = cl.datasets.load("aircondit")["hours"].to_numpy()
eps = np.finfo(float).eps


def slope_and_curvature__wrong1(f, x, h):
    """Writes / 2 * h without brackets."""
    left, mid, right = f(x - h), f(x), f(x + h)
    return (right - left) / 2 * h, (right - 2 * mid + left) / h**2


def slope_and_curvature__wrong2(f, x, h):
    """Uses a forward difference for the slope."""
    return (f(x + h) - f(x)) / h, (f(x + h) + f(x - h) - 2 * f(x)) / (h * h)


def slope_and_curvature__right1(f, x, h):
    left, mid, right = f(x - h), f(x), f(x + h)
    return (right - left) / (2 * h), (right - 2 * mid + left) / h**2


def one_sided__wrong1(f, x, h):
    """Uses the Richardson weights for centred differences."""
    F1 = (f(x + h) - f(x)) / h
    F2 = (f(x + 2 * h) - f(x)) / (2 * h)
    return (4 * F1 - F2) / 3


def one_sided__wrong2(f, x, h):
    """Uses the signs of the backward formula."""
    return (3 * f(x) - 4 * f(x + h) + f(x + 2 * h)) / (2 * h)


def one_sided__right1(f, x, h):
    return (4 * f(x + h) - 3 * f(x) - f(x + 2 * h)) / (2 * h)


def centred_jacobian__wrong1(g, x, h):
    """Returns the transpose."""
    cols = [(g(x + e) - g(x - e)) / (2 * hj) for e, hj in zip(np.diag(h), h)]
    return np.array(cols)


def centred_jacobian__wrong2(g, x, h):
    """Aliases the two shifted points, so the difference is always zero."""
    J = np.zeros((len(g(x)), len(x)))
    for j in range(len(x)):
        up = down = np.array(x, float)
        up[j] += h[j]
        down[j] -= h[j]
        J[:, j] = (g(up) - g(down)) / (2 * h[j])
    return J


def centred_jacobian__right1(g, x, h):
    cols = [(g(x + e) - g(x - e)) / (2 * hj) for e, hj in zip(np.diag(h), h)]
    return np.column_stack(cols)


def hessian_from_gradient__wrong1(gradient, x, h):
    """Does not symmetrise."""
    return centred_jacobian(gradient, x, h)


def hessian_from_gradient__wrong2(gradient, x, h):
    """Broadcasts the steps along the wrong axis."""
    D = np.array([gradient(x + e) - gradient(x - e) for e in np.diag(h)]) / (2 * h)
    return (D + D.T) / 2


def hessian_from_gradient__right1(gradient, x, h):
    J = centred_jacobian(gradient, x, h)
    return 0.5 * (J + J.T)


def extrapolate_forward__wrong1(f, x, h, halvings):
    """Keeps the factor 4**k of centred differences."""
    row = [(f(x + h / 2**i) - f(x)) / (h / 2**i) for i in range(halvings + 1)]
    for k in range(1, halvings + 1):
        row = [(4**k * b - a) / (4**k - 1) for a, b in zip(row, row[1:])]
    return row[0]


def extrapolate_forward__wrong2(f, x, h, halvings):
    """Uses a factor of 2 in every round."""
    steps = h / 2.0 ** np.arange(halvings + 1)
    F = np.array([(f(x + s) - f(x)) / s for s in steps])
    while len(F) > 1:
        F = 2 * F[1:] - F[:-1]
    return F[0]


def extrapolate_forward__right1(f, x, h, halvings):
    row = [(f(x + h / 2**i) - f(x)) / (h / 2**i) for i in range(halvings + 1)]
    for k in range(1, halvings + 1):
        row = [(2**k * b - a) / (2**k - 1) for a, b in zip(row, row[1:])]
    return row[0]


def standard_errors__wrong1(loglik, estimate):
    """Takes the diagonal before inverting."""
    x = np.array(estimate, float)
    p, top = len(x), loglik(x)
    aim = max(1e-6, 1e-7 * np.sqrt(abs(top)))
    h = np.where(x == 0, 1e-4, 1e-4 * np.abs(x))
    for j, e in enumerate(np.eye(p)):
        for _ in range(400):
            drop = 2 * top - loglik(x + h[j] * e) - loglik(x - h[j] * e)
            if not drop < 3 * aim:
                h[j] /= 2
            elif drop < aim / 3:
                h[j] *= 2.5
            else:
                break
    E = np.diag(h)
    H = (
        np.array(
            [
                [
                    loglik(x + a + b) - loglik(x + a - b) - loglik(x - a + b) + loglik(x - a - b)
                    for a in E
                ]
                for b in E
            ]
        )
        / 4
    )
    return h * np.sqrt(-1 / np.diag(H))


def standard_errors__wrong2(loglik, estimate):
    """Uses the step 1e-4 * max(|x|, 1), which fails for tiny parameters."""
    x = np.array(estimate, float)
    h = 1e-4 * np.maximum(np.abs(x), 1)
    E = np.diag(h)
    H = np.zeros_like(E)
    for i, a in enumerate(E):
        for j, b in enumerate(E):
            H[i, j] = (
                loglik(x + a + b) - loglik(x + a - b) - loglik(x - a + b) + loglik(x - a - b)
            ) / (4 * h[i] * h[j])
    return np.sqrt(np.diag(np.linalg.inv(-H)))


def standard_errors__right1(loglik, estimate):
    x = np.array(estimate, float)
    p, top = len(x), loglik(x)
    aim = max(1e-6, 1e-7 * np.sqrt(abs(top)))
    h = np.where(x == 0, 1e-4, 1e-4 * np.abs(x))
    for j, e in enumerate(np.eye(p)):
        for _ in range(400):
            drop = 2 * top - loglik(x + h[j] * e) - loglik(x - h[j] * e)
            if not drop < 3 * aim:
                h[j] /= 2
            elif drop < aim / 3:
                h[j] *= 2.5
            else:
                break
    E = np.diag(h)
    H = (
        np.array(
            [
                [
                    loglik(x + a + b) - loglik(x + a - b) - loglik(x - a + b) + loglik(x - a - b)
                    for a in E
                ]
                for b in E
            ]
        )
        / 4
    )
    return h * np.sqrt(np.diag(np.linalg.inv(-H)))
