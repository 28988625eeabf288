"""Exercises for the chapter on numerical differentiation."""

from course_lib.exercises import ExerciseSet, Number

exercises = ExerciseSet(
    "Numerical differentiation",
    version=1,
    graded=False,
    introduction="""
    These start with single formulas and end with standard errors that are right in any units.
    Where a question gives you the step, use exactly that step: the check compares your answer
    with the formula, truncation error and all.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import special, stats

    import course_lib as cl

    hours = cl.datasets.load("aircondit")["hours"].to_numpy()
    eps = np.finfo(float).eps

READY_MADE = [
    "course_lib.derivative",
    "course_lib.gradient",
    "course_lib.jacobian",
    "course_lib.hessian",
    "course_lib.mle",
    "course_lib.textbook",
    "scipy.differentiate",
    "statsmodels",
]


def curve_and_step(rng):
    """A function, a point, and a step long enough to tell one formula from another."""
    scale, power = 10.0 ** rng.integers(-4, 5), rng.uniform(3.2, 4.8)

    def f(x):
        return (x / scale) ** power

    return {"f": f, "x": scale * rng.uniform(1, 2), "h": scale * rng.uniform(0.2, 0.5)}


@exercises.code(
    title="Three points, two derivatives",
    section="sec-differentiation-slope",
    prompt=r"""
    Estimate the first and second derivatives of $f$ at $x$ from the three values $f(x-h)$, $f(x)$
    and $f(x+h)$. Both estimates should have errors of order $h^2$.
    """,
    hint="Subtract the two Taylor series for the slope, and add them for the curvature.",
    explanation="""
    These are the slope and the curvature, at $x$, of the parabola through the three points. The
    slope makes no use of the middle value, and the two values that it does use are $2h$ apart.
    """,
    forbid=READY_MADE,
)
def slope_and_curvature(f, x, h):
    """Return the pair (centred difference, second difference divided by h squared)."""
    below, middle, above = f(x - h), f(x), f(x + h)
    return (above - below) / (2 * h), (above - 2 * middle + below) / h**2


@slope_and_curvature.inputs
def _(rng):
    return curve_and_step(rng)


@slope_and_curvature.alternative
def _(f, x, h):
    a, b, _ = np.polyfit([-1, 0, 1], [f(x - h), f(x), f(x + h)], 2)
    return b / h, 2 * a / h**2


@slope_and_curvature.mistake("The slope is doubled: x − h and x + h are 2h apart.", credit=0.5)
def _(f, x, h):
    return (f(x + h) - f(x - h)) / h, (f(x + h) - 2 * f(x) + f(x - h)) / h**2


@slope_and_curvature.mistake(
    "The slope is divided by 2 and then multiplied by h. Write `/ (2 * h)`.", credit=0.5
)
def _(f, x, h):
    return (f(x + h) - f(x - h)) / 2 * h, (f(x + h) - 2 * f(x) + f(x - h)) / h**2


@slope_and_curvature.mistake(
    "That slope is the forward difference, whose error is of order h. Use both sides.", credit=0.5
)
def _(f, x, h):
    return (f(x + h) - f(x)) / h, (f(x + h) - 2 * f(x) + f(x - h)) / h**2


@slope_and_curvature.mistake("The middle value counts twice in a second difference.", credit=0.5)
def _(f, x, h):
    return (f(x + h) - f(x - h)) / (2 * h), (f(x + h) - f(x) + f(x - h)) / h**2


@slope_and_curvature.mistake(
    "That is the curvature at x + h. Use a point on each side of x.", credit=0.5
)
def _(f, x, h):
    return (f(x + h) - f(x - h)) / (2 * h), (f(x + 2 * h) - 2 * f(x + h) + f(x)) / h**2


@slope_and_curvature.mistake(
    "That curvature uses points 2h from x. Use the same three values for both.", credit=0.5
)
def _(f, x, h):
    return (f(x + h) - f(x - h)) / (2 * h), (f(x + 2 * h) - 2 * f(x) + f(x - 2 * h)) / (4 * h**2)


exercises.written(
    "best_step",
    kind="pencil",
    title="The best step for a second derivative",
    section="sec-differentiation-rounding",
    prompt=r"""
    The error of $S(h)$ is at most about $E(h) = M h^2/12 + 4\delta/h^2$, where $M = |f^{(4)}|$ and
    $\delta$ bounds the error in one value of $f$.

    1. Find the step that minimises $E$, and the least error.
    2. Suppose that $f$ and its derivatives are about 1 in size. How many correct digits can you
       expect in double precision, with $\delta = 2^{-52}$? And in single precision, which is common
       on graphics cards, with $\delta = 2^{-23}$?
    """,
    hint="Write $E$ as a function of $u = h^2$. At the minimum its two terms are equal.",
    result=Number(
        0.0489,
        within=0.001,
        prompt="Give the best step in single precision.",
        mistakes={
            0.0186: "That is the order of magnitude alone. Keep the constants 12 and 4.",
            0.0024: "That is the best value of h². Take its square root.",
            0.0003: "That is the step in double precision, or the least error in single.",
        },
    ),
    solution=r"""
    With $u = h^2$ the error is $Mu/12 + 4\delta/u$. Its derivative $M/12 - 4\delta/u^2$ is zero
    when $u^2 = 48\delta/M$, so

    $$
    h = \left(\frac{48\delta}{M}\right)^{1/4}, \qquad E = 2\sqrt{\frac{M\delta}{3}} .
    $$

    In double precision the step is $3 \times 10^{-4}$ and the error is $2 \times 10^{-8}$: nearly
    eight digits. In single precision the step is 0.05 and the error is $4 \times 10^{-4}$: about
    three digits, which may not survive the inversion of a Hessian.

    ```{code-cell}
    h = np.geomspace(1e-6, 1, 10_000)
    for delta, step, least in [(2.0**-52, 3.2e-4, 1.7e-8), (2.0**-23, 0.049, 4.0e-4)]:
        error = h**2 / 12 + 4 * delta / h**2
        assert np.allclose([h[error.argmin()], error.min()], [step, least], rtol=0.02, atol=0)
    best_step = (48 * 2.0**-23) ** 0.25
    ```
    """,
    points=2,
    rubric="1 point for the step and the least error; 1 for the two numbers of digits.",
)

exercises.written(
    "step_at_zero",
    kind="spot",
    title="A step that is safe everywhere?",
    section="sec-differentiation-textbook",
    prompt=r"""
    A set of lecture notes offers this function.

    ```python
    def derivative(f, x):
        h = eps ** (1 / 3) * (abs(x) + eps ** (1 / 3))
        h = (x + h) - x
        return (f(x + h) - f(x - h)) / (2 * h)
    ```

    The notes say: "The step is optimal for a centred difference, and the second term makes it safe
    at $x = 0$. So `derivative(np.exp, 0.0)` is right to about $\varepsilon^{2/3}$, or eleven
    digits." Which part is false? Predict the real error before you run the code.
    """,
    hint=r"Work out $h$ at $x = 0$, and then the rounding error $\delta/h$.",
    result=Number(
        5.6,
        within=1,
        prompt="About how many correct digits does it give?",
        mistakes={11: "That would need a step near the cube root of ε. Work out the step at zero."},
    ),
    solution=r"""
    The second term keeps the step from being zero, but does not make it a good step. At $x = 0$ it
    gives $h = \varepsilon^{2/3} = 3.7 \times 10^{-11}$. The values of $e^x$ are near 1, so
    $\delta \approx \varepsilon$, and the rounding error can reach
    $\delta/h = \varepsilon^{1/3} = 6 \times 10^{-6}$. The actual error is about $10^{-6}$.

    The step is optimal only when $|x|$ is the distance over which $f$ changes. For $e^x$ that
    distance is 1 wherever we are, and $h = \varepsilon^{1/3}$ does give an error near $10^{-11}$.

    ```{code-cell}
    assert 1e-7 < abs(cl.textbook.centred(np.exp, 0.0) - 1) < 6e-6
    assert abs(cl.textbook.centred(np.exp, 0.0, h=eps ** (1 / 3)) - 1) < 4e-11
    step_at_zero = -np.log10(eps ** (1 / 3))
    ```
    """,
    points=2,
    rubric="1 point for the step at zero being far too small; 1 for the size of the error.",
)


@exercises.code(
    title="A slope beside a bound",
    section="sec-differentiation-extrapolation",
    prompt=r"""
    A variance of zero has no room on its left, so a centred difference is impossible there. Find
    the combination of $f(x)$, $f(x+h)$ and $f(x+2h)$ that estimates $f'(x)$ with an error of order
    $h^2$, and implement it.
    """,
    hint=r"""
    The forward differences $F(h)$ and $F(2h)$ have leading errors $hf''/2$ and $hf''$. Which
    combination of them keeps $f'$ and cancels these?
    """,
    explanation=r"""
    The combination is $2F(h) - F(2h)$, one round of Richardson extrapolation. Its error is
    $-h^2 f'''/3$, twice the size of the centred difference's and of the opposite sign.
    """,
    forbid=READY_MADE,
)
def one_sided(f, x, h):
    """Return the estimate of f'(x) made from f(x), f(x + h) and f(x + 2h)."""
    return (-3 * f(x) + 4 * f(x + h) - f(x + 2 * h)) / (2 * h)


@one_sided.inputs
def _(rng):
    return curve_and_step(rng)


@one_sided.alternative
def _(f, x, h):
    return np.gradient([f(x + k * h) for k in range(3)], h, edge_order=2)[0]


@one_sided.mistake("This is the centred difference at x + h. We want the slope at x.")
def _(f, x, h):
    return (f(x + 2 * h) - f(x)) / (2 * h)


@one_sided.mistake(
    "The weights 4/3 and −1/3 cancel an error of order h². A forward difference's is of order h."
)
def _(f, x, h):
    return (4 * (f(x + h) - f(x)) / h - (f(x + 2 * h) - f(x)) / (2 * h)) / 3


@one_sided.mistake(
    "This is the forward difference F(h), whose error is of order h. Cancel that error."
)
def _(f, x, h):
    return (f(x + h) - f(x)) / h


@one_sided.mistake("This is the centred difference, and there is no room for the point x − h.")
def _(f, x, h):
    return (f(x + h) - f(x - h)) / (2 * h)


@one_sided.mistake(
    "This is 2F(2h) − F(h). The shorter step is the better one, and gets the weight 2."
)
def _(f, x, h):
    return (f(x + 2 * h) - f(x + h)) / h


@one_sided.mistake(
    "This averages F(h) and F(2h). Their errors have the same sign, so they do not cancel."
)
def _(f, x, h):
    return (f(x + 2 * h) + 2 * f(x + h) - 3 * f(x)) / (4 * h)


@one_sided.mistake("This is the formula for the steps h/2 and h. Use h and 2h.", credit=0.5)
def _(f, x, h):
    return (-3 * f(x) + 4 * f(x + h / 2) - f(x + h)) / h


@exercises.code(
    title="A Jacobian",
    section="sec-differentiation-several",
    prompt=r"""
    The function `g` takes an array of $p$ numbers and returns an array of $m$. Estimate its
    Jacobian by centred differences, with the step `h[j]` for coordinate $j$.
    """,
    hint="The rows of `np.diag(h)` are the moves along the axes. Each move gives one *column*.",
    explanation=r"""
    Moving one input changes all the outputs, so each pair of calls fills a column. With a row for
    each output, a small change $d$ in the input changes the output by about $Jd$, which is the form
    that the delta method needs.
    """,
    forbid=READY_MADE,
)
def centred_jacobian(g, x, h):
    """Return the m × p matrix whose entry (i, j) estimates the derivative of g_i by x_j."""
    columns = [(g(x + move) - g(x - move)) / (2 * h[j]) for j, move in enumerate(np.diag(h))]
    return np.column_stack(columns)


@centred_jacobian.inputs
def _(rng, case):
    outputs, inputs = [(3, 2), (2, 2), (2, 3)][case % 3]
    powers = rng.choice([-1, 1], (outputs, inputs)) * rng.uniform(0.3, 0.8, (outputs, inputs))

    def g(x):
        return np.prod(x**powers, axis=1)

    x = 10.0 ** rng.uniform(-3, 3, inputs)
    return {"g": g, "x": x, "h": x * rng.uniform(0.05, 0.2, inputs)}


@centred_jacobian.alternative
def _(g, x, h):
    result = np.zeros((len(g(x)), len(x)))
    for j in range(len(x)):
        above, below = x.copy(), x.copy()
        above[j] += h[j]
        below[j] -= h[j]
        result[:, j] = (g(above) - g(below)) / (above[j] - below[j])
    return result


@centred_jacobian.mistake("This is the transpose: a Jacobian has a row per output.", credit=0.5)
def _(g, x, h):
    return np.array([(g(x + move) - g(x - move)) / (2 * move.sum()) for move in np.diag(h)])


@centred_jacobian.mistake("These are forward differences. Step to both sides of x.", credit=0.5)
def _(g, x, h):
    return np.column_stack([(g(x + move) - g(x)) / move.sum() for move in np.diag(h)])


@centred_jacobian.mistake(
    "Your moves pile up: column j also moves the earlier coordinates. Start afresh each time."
)
def _(g, x, h):
    moves = np.cumsum(np.diag(h), axis=0)
    return np.column_stack([g(x + move) - g(x - move) for move in moves]) / (2 * h)


@centred_jacobian.mistake("You move every coordinate at once. Column j should move only `x[j]`.")
def _(g, x, h):
    return np.outer(g(x + h) - g(x - h), 1 / (2 * h))


@centred_jacobian.mistake("You use `h[0]` for every coordinate. Each has a step of its own.")
def _(g, x, h):
    return centred_jacobian(g, x, np.full(len(x), h[0]))


@centred_jacobian.mistake(
    "You step by h/2 to each side. The points are x + h and x − h.", credit=0.5
)
def _(g, x, h):
    return centred_jacobian(g, x, h / 2)


@exercises.code(
    title="A Hessian from a gradient",
    section="sec-differentiation-gradient",
    prompt=r"""
    You are given the gradient of a function. Use centred differences of it, with the step `h[j]`
    for coordinate $j$, to estimate the Hessian. Make the result symmetric by averaging the two
    estimates of each cross term.
    """,
    hint="The Hessian is the Jacobian of the gradient, and you have just written a Jacobian.",
    explanation="""
    Entries $(j, k)$ and $(k, j)$ come from moves along different axes, so their truncation errors
    differ. Averaging matters because routines for symmetric matrices, such as the Cholesky
    factorisation, read only one triangle and would silently ignore the other.
    """,
    scale="diagonal",
    forbid=READY_MADE,
)
def hessian_from_gradient(gradient, x, h):
    """Return the symmetric p × p matrix of second derivatives."""
    slopes = centred_jacobian(gradient, x, h)
    return (slopes + slopes.T) / 2


@hessian_from_gradient.inputs
def _(rng):
    size = rng.integers(2, 4)
    units = 10.0 ** rng.integers(-3, 4, size)
    design, counts = rng.normal(size=(6, size)) / units, rng.poisson(2, 6)

    def gradient(beta):
        return design.T @ (counts - np.exp(design @ beta))

    x = units * rng.normal(0, 0.3, size)
    return {"gradient": gradient, "x": x, "h": units * rng.uniform(0.1, 0.4, size)}


def slopes_by_row(gradient, x, h):
    return np.array([gradient(x + e * h) - gradient(x - e * h) for e in np.eye(len(x))]) / (
        2 * h[:, None]
    )


@hessian_from_gradient.alternative
def _(gradient, x, h):
    rows = slopes_by_row(gradient, x, h)
    return np.mean([rows, rows.T], axis=0)


@hessian_from_gradient.mistake("This is not symmetric. Average it with its transpose.", credit=0.5)
def _(gradient, x, h):
    return slopes_by_row(gradient, x, h).T


@hessian_from_gradient.mistake("Every entry is doubled: halve A + Aᵀ.", credit=0.5)
def _(gradient, x, h):
    rows = slopes_by_row(gradient, x, h)
    return rows + rows.T


@hessian_from_gradient.mistake(
    "These are the estimates before averaging. Average them with the transpose.", credit=0.5
)
def _(gradient, x, h):
    return slopes_by_row(gradient, x, h)


@hessian_from_gradient.mistake(
    "You copied one triangle onto the other. Average the two instead.", credit=0.5
)
def _(gradient, x, h):
    slopes = slopes_by_row(gradient, x, h).T
    return np.triu(slopes) + np.triu(slopes, 1).T


@hessian_from_gradient.mistake(
    "You copied one triangle onto the other. Take the mean of the two.", credit=0.5
)
def _(gradient, x, h):
    slopes = slopes_by_row(gradient, x, h)
    return np.triu(slopes) + np.triu(slopes, 1).T


@hessian_from_gradient.mistake(
    "Divide each difference by the step that you moved, `h[j]`, and not by the whole array."
)
def _(gradient, x, h):
    rows = slopes_by_row(gradient, x, h) * h[:, None] / h
    return (rows + rows.T) / 2


@hessian_from_gradient.mistake(
    "These are forward differences of the gradient. Step to both sides of x.", credit=0.5
)
def _(gradient, x, h):
    rows = np.array([gradient(x + move) - gradient(x) for move in np.diag(h)]) / h[:, None]
    return (rows + rows.T) / 2


@exercises.code(
    title="Extrapolating forward differences",
    section="sec-differentiation-extrapolation",
    prompt=r"""
    The error of a forward difference contains *every* power of the step:
    $F(h) = f' + a_1 h + a_2 h^2 + \cdots$. Adapt Richardson extrapolation to it. From the $m + 1$
    values $F(h), F(h/2), \dots, F(h/2^m)$, where $m$ is `halvings`, return the estimate in which
    the terms in $h, h^2, \dots, h^m$ have all been cancelled.
    """,
    hint="In round $k$ the leading error is of order $h^k$. By what factor does a halving cut it?",
    explanation="""
    The factor in round $k$ is $2^k$, where a centred formula has $4^k$. Each halving now gains one
    order and not two, which is why derivatives beside a bound cost more and are less accurate.
    The result is also the value at zero of the polynomial through the points $(h, F(h))$.
    """,
    points=2,
    rtol=1e-8,
    forbid=READY_MADE,
)
def extrapolate_forward(f, x, h, halvings):
    """Return the extrapolated estimate of f'(x), a single number."""
    steps = h / 2.0 ** np.arange(halvings + 1)
    column = np.array([(f(x + step) - f(x)) / step for step in steps])
    for k in range(1, halvings + 1):
        column = (2**k * column[1:] - column[:-1]) / (2**k - 1)
    return column[0]


@extrapolate_forward.inputs
def _(rng, case):
    return curve_and_step(rng) | {"halvings": [2, 3, 1][case % 3]}


@extrapolate_forward.alternative
def _(f, x, h, halvings):
    shares = 0.5 ** np.arange(halvings + 1)
    slopes = [(f(x + share * h) - f(x)) / (share * h) for share in shares]
    return np.polyfit(shares, slopes, halvings)[-1]


def with_factors(f, x, h, factors):
    column = np.array([(f(x + h / 2**k) - f(x)) * 2**k / h for k in range(len(factors) + 1)])
    for factor in factors:
        column = (factor * column[1:] - column[:-1]) / (factor - 1)
    return column[0]


@extrapolate_forward.mistake("The factors 4, 16, … suit a series in even powers. This has all.")
def _(f, x, h, halvings):
    return with_factors(f, x, h, [4**k for k in range(1, halvings + 1)])


@extrapolate_forward.mistake(
    "The factor 2 is right only in the first round. After it the leading error is of order h².",
    credit=0.5,
)
def _(f, x, h, halvings):
    return with_factors(f, x, h, [2] * halvings)


@extrapolate_forward.mistake(
    "You stop one round early. With m halvings there are m + 1 values and m rounds.", credit=0.5
)
def _(f, x, h, halvings):
    return with_factors(f, x, h, [2**k for k in range(1, halvings)])


@extrapolate_forward.mistake(
    "You leave out F(h) and the last round, so the term in h^m is still there.", credit=0.5
)
def _(f, x, h, halvings):
    return with_factors(f, x, h / 2, [2**k for k in range(1, halvings)])


@extrapolate_forward.mistake(
    "Your factors run 2, 4, 6. They should be the powers of 2.", credit=0.5
)
def _(f, x, h, halvings):
    return with_factors(f, x, h, [2 * k for k in range(1, halvings + 1)])


@extrapolate_forward.mistake(
    "Your factors start at 4. The first error to cancel is of order h, so start at 2."
)
def _(f, x, h, halvings):
    return with_factors(f, x, h, [2 ** (k + 1) for k in range(1, halvings + 1)])


@extrapolate_forward.mistake(
    "The weights are the wrong way round: the factor multiplies the shorter step's value."
)
def _(f, x, h, halvings):
    return with_factors(f, x, h, [0.5**k for k in range(1, halvings + 1)])


@extrapolate_forward.mistake(
    "This is the forward difference at the shortest step, with nothing cancelled."
)
def _(f, x, h, halvings):
    return with_factors(f, x, h / 2**halvings, [])


exercises.written(
    "steps_that_agree",
    kind="spot",
    title="Three steps that agree",
    section="sec-differentiation-complex",
    prompt=r"""
    An analyst computes the score of the air-conditioning data at a rate of 0.006 per hour by the
    complex step. To guard against negative rates, the log-likelihood takes an absolute value.

    ```python
    def loglik(rate):
        return len(hours) * np.log(abs(rate)) - rate * hours.sum()


    for h in [1e-10, 1e-20, 1e-30]:
        print(loglik(0.006 + 1j * h).imag / h)
    ```

    All three steps give $-1297$, so the analyst concludes that this is right. Is it? What would
    have been a better check?
    """,
    hint=r"The estimate is above 0.006, so what sign should the score have? What is `abs(1 + 1j)`?",
    result=Number(
        703,
        within=0.5,
        prompt="Give the true score at 0.006.",
        mistakes={
            -1297: "That is the derivative of the second term alone.",
            2000: "That is the derivative of the first term alone.",
        },
    ),
    solution=r"""
    The score is $n/\lambda - \sum_i y_i = 2000 - 1297 = 703$. The absolute value of a complex
    number is real, so `abs` discards the imaginary part that carried the derivative of the first
    term. Only the second term is differentiated, and that happens at every step.

    Agreement between steps tests only for errors that depend on the step. A better check uses a
    different method, such as a centred difference, for which `abs` is harmless.

    ```{code-cell}
    def guarded(rate):
        return len(hours) * np.log(abs(rate)) - rate * hours.sum()


    assert np.isclose(cl.textbook.complex_step(guarded, 0.006), -1297)
    assert np.isclose(cl.derivative(guarded, 0.006).value, 703)
    steps_that_agree = len(hours) / 0.006 - hours.sum()
    ```
    """,
    points=2,
    rubric="1 point for the effect of abs; 1 for checking by an independent method.",
)


@exercises.code(
    title="Standard errors in any units",
    section="sec-differentiation-step",
    prompt=r"""
    Put the chapter together. Given a log-likelihood of several parameters and the point at which
    it peaks, return the standard errors, correct to four digits. An estimate may be zero, tiny or
    huge, and outside its domain the log-likelihood returns `nan`. Do not use a ready-made routine
    for derivatives.
    """,
    hint=r"""
    For each coordinate, search for a step whose second difference has a chosen size. If you aim
    for 0.5 you will need to extrapolate. For four digits you can do without that, by aiming for
    something much smaller, such as $10^{-6}$. Invert the whole matrix before taking its diagonal.
    """,
    explanation=r"""
    A second difference of $10^{-6}$ means a step of about $c = 10^{-3}$ standard errors. The
    relative truncation error is then of order $c^2 = 10^{-6}$. The rounding error $4\delta/c^2$ is
    about $10^{-6}$ too, if the log-likelihood is about 1,000 in size. This shortcut would fail for
    a much larger or a noisier log-likelihood, which is why the chapter takes a long step and
    extrapolates.
    """,
    points=3,
    rtol=1e-4,
    forbid=READY_MADE,
)
def standard_errors(loglik, estimate):
    """Return an array with the standard error of each parameter."""

    def find_move(axis):
        move, peak = axis, loglik(estimate)
        for _ in range(200):
            size = abs(loglik(estimate + move) - 2 * peak + loglik(estimate - move))
            if 2e-7 < size < 5e-6:
                return move
            move = move * 2 if size <= 2e-7 else move / 2  # nan also shortens the step
        raise RuntimeError("No suitable step was found.")

    def second(u, v):
        corners = [s * t * loglik(estimate + s * u + t * v) for s in (1, -1) for t in (1, -1)]
        return sum(corners) / (4 * u.sum() * v.sum())

    moves = [find_move(axis) for axis in np.eye(len(estimate))]
    hessian = np.array([[second(u, v) for v in moves] for u in moves])
    return np.sqrt(np.diag(np.linalg.inv(-hessian)))


for change in ["estimate + move -> ...", "estimate - move -> ..."]:
    standard_errors.harmless(change, "At a peak either side will do to find the size of a step.")


def gamma_problem(rng, unit):
    y = unit * rng.gamma(rng.uniform(0.7, 3), size=15)
    shape, _, scale = stats.gamma.fit(y, floc=0)

    def loglik(theta):
        shape, rate = theta
        if shape <= 0 or rate <= 0:
            return np.nan
        constant = shape * np.log(rate) - special.gammaln(shape)
        return np.sum(constant + (shape - 1) * np.log(y) - rate * y)

    return {"loglik": loglik, "estimate": np.array([shape, 1 / scale])}


def line_problem(rng, unit):
    """A regression whose fitted intercept is exactly zero."""
    x = rng.uniform(1, 5, 12)
    y = unit * (x + rng.normal(size=12))
    slope, intercept = np.polyfit(x, y, 1)
    y = y - intercept

    def loglik(theta):
        intercept, slope, sd = theta
        if sd <= 0:
            return np.nan
        return -len(y) * np.log(sd) - np.sum((y - intercept - slope * x) ** 2) / (2 * sd**2)

    return {"loglik": loglik, "estimate": np.array([0.0, slope, np.std(y - slope * x)])}


@standard_errors.inputs
def _(rng, case):
    unit = 10.0 ** ([0, 0, 7, 6, -7, -7][case] + rng.uniform(-1, 1))
    return (line_problem if case % 2 else gamma_problem)(rng, unit)


def information(loglik, estimate):
    """The chapter's method: a second difference near 0.5, then three halvings."""
    steps = np.ones(len(estimate))
    for j, axis in enumerate(np.eye(len(estimate))):
        for _ in range(100):
            ends = loglik(estimate + steps[j] * axis) + loglik(estimate - steps[j] * axis)
            size = abs(ends - 2 * loglik(estimate))
            if 0.4 < size < 0.6:
                break
            steps[j] *= np.sqrt(0.5 / np.clip(size, 0.005, 50)) if np.isfinite(size) else 0.1
    column = np.array([plain_hessian(loglik, estimate, steps / 2**k) for k in range(4)])
    for k in range(1, 4):
        column = (4**k * column[1:] - column[:-1]) / (4**k - 1)
    return -column[0]


def plain_hessian(f, x, steps):
    result, moves = np.empty((len(x), len(x))), np.diag(steps)
    for j, u in enumerate(moves):
        result[j, j] = f(x + u) - 2 * f(x) + f(x - u)
        for k, v in enumerate(moves[:j]):
            corners = f(x + u + v) - f(x + u - v) - f(x - u + v) + f(x - u - v)
            result[j, k] = result[k, j] = corners / 4
    return result / np.outer(steps, steps)


@standard_errors.alternative
def _(loglik, estimate):
    return np.sqrt(np.linalg.inv(information(loglik, estimate)).diagonal())


@standard_errors.mistake(
    "These hold the other parameters fixed. Invert the whole matrix, then take its diagonal.",
    credit=0.5,
)
def _(loglik, estimate):
    return 1 / np.sqrt(information(loglik, estimate).diagonal())


@standard_errors.mistake("These are variances. Take their square roots.", credit=0.5)
def _(loglik, estimate):
    return np.linalg.inv(information(loglik, estimate)).diagonal()


@standard_errors.mistake(
    "Your cross terms are twice too large. The four corners are divided by 4 h_j h_k."
)
def _(loglik, estimate):
    A = information(loglik, estimate)
    return np.sqrt(np.linalg.inv(2 * A - np.diag(A.diagonal())).diagonal())


@standard_errors.mistake("These are square roots of the information. Invert the matrix first.")
def _(loglik, estimate):
    return np.sqrt(information(loglik, estimate).diagonal())


exercises.text(
    """
    Now try it on the gamma model for the air-conditioning data, with the times in milliseconds.
    The standard error of the shape should be the one in the chapter.

    ```{code-cell}
    y = 3.6e6 * hours
    shape, _, scale = stats.gamma.fit(y, floc=0)
    standard_errors(
        lambda theta: stats.gamma.logpdf(y, theta[0], scale=1 / theta[1]).sum(),
        np.array([shape, 1 / scale]),
    )
    ```
    """
)

exercises.written(
    "simulated_likelihood",
    kind="open",
    title="A likelihood computed by simulation",
    section="sec-differentiation-defeat",
    prompt=r"""
    Suppose that each time between failures has a rate of its own, $\lambda e^{Z/2}$, where $Z$ is
    standard normal. The density of a time is then an average over $Z$, which has no closed form:

    $$
    f(y; \lambda) = \operatorname{E}\left[ \lambda e^{Z/2} \exp(-\lambda e^{Z/2} y) \right] .
    $$

    Approximate it by an average over 2,000 random values of $Z$, and investigate the curvature of
    the resulting log-likelihood for `hours` at $\lambda = 0.01$. Compare drawing new values of $Z$
    at every call with drawing them once. Try several steps. Which version would you trust, and does
    the error estimate of `cl.hessian` describe all of its error?
    """,
    hint=r"""
    Estimate $\delta$ by calling the first version repeatedly at one rate. To judge the second,
    repeat the whole calculation with other seeds, or replace the average by numerical integration.
    """,
    solution=r"""
    Here is one investigation. Gauss–Hermite quadrature, a rule for integrating against the normal
    density, supplies an accurate answer to compare with.

    ```{code-cell}
    def averaged_loglik(rate, z, weights=None):
        rates = rate * np.exp(z / 2)
        densities = rates * np.exp(-np.outer(hours, rates))
        return np.log(np.average(densities, axis=1, weights=weights)).sum()


    rng = np.random.default_rng(1)
    nodes, weights = special.roots_hermitenorm(60)
    accurate = cl.hessian(lambda rate: averaged_loglik(rate, nodes, weights), 0.01).value


    def fresh(rate):
        return averaged_loglik(rate, rng.normal(size=2000))


    for h in [1e-5, 1e-4, 3e-3]:
        ratios = [cl.textbook.second(fresh, 0.01, h=h) / accurate for _ in range(20)]
        print(f"new draws, h = {h:g}: relative spread {np.std(ratios):.2g}")
        assert np.std(ratios) > (1 if h < 1e-3 else 0.01)

    draws = rng.normal(size=(10, 2000))
    fixed = [cl.hessian(lambda rate: averaged_loglik(rate, z), 0.01) for z in draws]
    spread = np.std([result.value / accurate for result in fixed])
    reported = max(result.error / abs(accurate) for result in fixed)
    print(f"fixed draws: relative spread {spread:.2g}, reported error {reported:.1g}")
    assert 0.002 < spread < 0.05 and reported < 1e-6
    ```

    With new draws at each call, $\delta$ is the simulation error, and dividing it by $h^2$ swamps
    the curvature unless the step is about as long as a standard error. With fixed draws the
    function is smooth, and the curvature is right to within a few per cent at worst.

    But `cl.hessian` then reports an error of less than one part in a million. It has differentiated
    the function that it was given very accurately, and cannot know that this function is itself an
    approximation. That second error must be measured separately, by changing the seed. A good
    answer makes this distinction.
    """,
    points=3,
    rubric="1 point for each version investigated; 1 for separating the two kinds of error.",
)
