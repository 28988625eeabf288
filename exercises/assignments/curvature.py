"""The graded assignment for Part I: an accelerated life test of capacitors."""

from course_lib.exercises import ExerciseSet

exercises = ExerciseSet(
    "Assignment I: how long will the capacitors last?",
    version=1,
    introduction=r"""
    A maker of capacitors cannot wait for them to fail in ordinary use, so it tests them hot and at
    high voltage, and extrapolates. Eight capacitors were tested at each of eight combinations of
    temperature and voltage, and each test stopped at its fourth failure. The data are from Meeker
    and Escobar, *Statistical Methods for Reliability Data* (1998). Our copy gives no units for time
    or voltage, so we quote the numbers as they stand.

    You are to tell the engineers how heat and voltage affect life, by what age a tenth of the
    capacitors will have failed, and how far to trust your answer. You will build every step
    yourself: the likelihood, its derivatives, the search and the intervals.

    The model is Weibull, with a scale that depends on the conditions and a shape that does not. For
    capacitor $i$, let $y_i$ be its time on test, and let $\delta_i$ be 1 if it failed and 0 if not.
    Its log scale is $\mu_i = x_i^\top\beta$, where $x_i$ is row $i$ of a matrix $X$. The shape is
    $1/\sigma$, and we work with $\tau = \log\sigma$. Throughout, `params` is the array
    $(\beta_0, \beta_1, \dots, \tau)$, with $\tau$ last.

    Allow two to three hours. You need Chapters 1 to 3. Your functions are marked on other data sets
    too, with other numbers of columns and in other units, though the first column of $X$ is always
    all ones. They may call your earlier functions, but not `cl.mle`, `cl.newton`, `cl.weibull`,
    `cl.Estimate`, the numerical derivatives of `course_lib` or SciPy, `scipy.optimize` or
    statsmodels. In cells of your own and in the written questions you may use anything. Show the
    code that your answers rest on.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import stats

    import course_lib as cl

    capacitors = cl.datasets.load("capacitor")
    time = capacitors["time"].to_numpy(float)
    failed = capacitors["failed"].to_numpy()

    def conditions(temperature, voltage):
        """Return rows of X: 1, tens of degrees above 170 °C, and the log of voltage / 200."""
        heat, stress = (np.asarray(temperature) - 170) / 10, np.log(np.asarray(voltage) / 200)
        return np.stack([np.ones_like(heat), heat, stress], axis=-1)

    X = conditions(capacitors["temperature"], capacitors["voltage"])

READY_MADE = [
    "course_lib.mle",
    "course_lib.newton",
    "course_lib.weibull",
    "course_lib.Estimate",
    "course_lib.derivative",
    "course_lib.gradient",
    "course_lib.jacobian",
    "course_lib.hessian",
    "scipy.optimize",
    "scipy.differentiate",
    "statsmodels",
]


def life_test(rng, columns=None):
    """A simulated test with about a third of its units censored, and parameters near the truth."""
    n, p = rng.integers(38, 46), columns or rng.integers(2, 5)
    units = np.r_[1, 10.0 ** rng.integers(-1, 2, p - 1)]
    design = np.column_stack([np.ones(n), rng.uniform(-1, 1, (n, p - 1))])
    beta = np.r_[rng.uniform(3, 9), rng.choice([-1, 1], p - 1) * rng.uniform(0.3, 0.6, p - 1)]
    sigma = rng.uniform(0.3, 0.6)
    lives = np.exp(design @ beta) * rng.weibull(1 / sigma, n)
    end = np.quantile(lives, 0.65)
    data = {"X": design * units, "time": np.minimum(lives, end), "failed": (lives <= end) * 1}
    return data, np.r_[(beta + rng.normal(0, 0.1, p)) / units, np.log(sigma)]


def exact_derivatives(params, X, time, failed):
    """The log-likelihood, the score and the observed information, all by calculus."""
    sigma = np.exp(params[-1])
    z = (np.log(time) - X @ params[:-1]) / sigma
    slopes, excess = np.column_stack([X / sigma, z]), np.exp(z) - failed
    score = slopes.T @ excess
    information = slopes.T @ (np.exp(z)[:, None] * slopes)
    information[-1] += score
    information[:-1, -1] += score[:-1]
    score[-1] -= failed.sum()
    return failed @ (z - np.log(sigma * time)) - np.exp(z).sum(), score, information


def concave_fit(X, time, failed):
    """The estimate by damped Newton steps in (β/σ, 1/σ), in which the log-likelihood is concave."""
    rows = np.column_stack([-X, np.log(time)])
    point = np.r_[np.log(time.sum() / failed.sum()), np.zeros(X.shape[1] - 1), 1.0]
    for _ in range(60):
        w = np.exp(rows @ point)
        score, information = rows.T @ (failed - w), rows.T @ (w[:, None] * rows)
        score[-1] += failed.sum() / point[-1]
        information[-1, -1] += failed.sum() / point[-1] ** 2
        step = np.linalg.solve(information, score)
        point += step / (1 + np.sqrt(abs(score @ step)))
    return np.r_[point[:-1] / point[-1], -np.log(point[-1])]


def fitted_test(rng, columns):
    """The estimate, the covariance and the design of a simulated test."""
    data, _ = life_test(rng, columns)
    params = concave_fit(**data)
    return params, np.linalg.inv(exact_derivatives(params, **data)[2]), data["X"]


exercises.text(
    """
    ## The data

    Each row of this table is one test. A plus sign marks a capacitor that was still working.

    ```{code-cell}
    shown = capacitors["time"].astype(str) + np.where(failed == 1, "", "+")
    tests = shown.groupby([capacitors["temperature"], capacitors["voltage"]])
    tests.agg("  ".join).to_frame("times")
    ```
    """
)

exercises.written(
    "first_look",
    kind="spot",
    title="Why not least squares?",
    section="sec-newton-censoring",
    prompt=r"""
    A colleague proposes to regress $\log y_i$ on $X$ by least squares, using all 64 times. Another
    would first remove the 32 capacitors that did not fail. Say in which direction each would be
    wrong about the typical life and about the spread of lives, and why.
    """,
    hint="Within one test, which four capacitors are the censored ones?",
    solution=r"""
    In each test the censored capacitors are the four longest-lived. The first colleague replaces
    their lives by the fourth failure time, which is smaller than all of them. The second throws
    them away and keeps the shorter half. Both therefore underestimate the typical life, the second
    by more. Both also underestimate the spread, since one piles the upper half of the distribution
    on a single value and the other cuts it off. The likelihood uses just what is known, which is
    that each of these lives exceeds its recorded time.
    """,
    points=3,
    rubric="""
    1 point for noticing that the censored units are the longest-lived; 1 for both methods
    underestimating life; 1 for both underestimating the spread, with a reason.
    """,
)

exercises.text("## The likelihood and its derivatives")


@exercises.code(
    title="The log-likelihood",
    section="sec-newton-censoring",
    prompt=r"""
    Write the log-likelihood of the regression, with no terms dropped. A capacitor survives beyond
    $y$ with probability $\exp(-e^z)$, where $z = (\log y - \mu_i)/\sigma$.
    """,
    hint="A failure contributes the log density of its time, and a survivor its log probability.",
    explanation=r"""
    The density is the hazard $e^z/(\sigma y)$ times the probability of survival. So every unit
    contributes $-e^z$, and the failures add their log hazards.
    """,
    scale=1.0,
    points=3,
)
def loglik(params, X, time, failed):
    """Return the log-likelihood, a number."""
    tau = params[-1]
    z = (np.log(time) - X @ params[:-1]) / np.exp(tau)
    return failed @ (z - tau - np.log(time)) - np.exp(z).sum()


@loglik.inputs
def _(rng):
    data, params = life_test(rng)
    return {"params": params, **data}


@loglik.alternative
def _(params, X, time, failed):
    law = stats.weibull_min(np.exp(-params[-1]), scale=np.exp(X @ params[:-1]))
    return np.where(failed == 1, law.logpdf(time), law.logsf(time)).sum()


@loglik.mistake("This is the density of log y. That of y has a further factor 1/y.", credit=0.7)
def _(params, X, time, failed):
    z = (np.log(time) - X @ params[:-1]) / np.exp(params[-1])
    return failed @ (z - params[-1]) - np.exp(z).sum()


@loglik.mistake("You count every unit as a failure. A survivor contributes only −exp(z).")
def _(params, X, time, failed):
    z = (np.log(time) - X @ params[:-1]) / np.exp(params[-1])
    return np.sum(z - params[-1] - np.log(time) - np.exp(z))


@loglik.mistake("The survivors are missing. Each contributes −exp(z).", credit=0.3)
def _(params, X, time, failed):
    z = (np.log(time) - X @ params[:-1]) / np.exp(params[-1])
    return failed @ (z - params[-1] - np.log(time) - np.exp(z))


@loglik.mistake("The density has a factor 1/σ, so each failure contributes −τ.", credit=0.5)
def _(params, X, time, failed):
    z = (np.log(time) - X @ params[:-1]) / np.exp(params[-1])
    return failed @ (z - np.log(time)) - np.exp(z).sum()


@exercises.code(
    title="The score",
    section="sec-newton-weibull",
    prompt=r"""
    Differentiate the log-likelihood by hand with respect to each $\beta_j$ and to $\tau$, and code
    the result. Before you go on, compare it with `cl.gradient` in a cell of your own.
    """,
    hint=r"$\partial z_i/\partial\beta_j = -x_{ij}/\sigma$ and $\partial z_i/\partial\tau = -z_i$.",
    explanation=r"""
    With $a_i = e^{z_i} - \delta_i$, the score is $X^\top a/\sigma$ for $\beta$ and
    $\sum (a_i z_i - \delta_i)$ for $\tau$. Since $e^{z_i}$ is the hazard accumulated by unit $i$,
    the first equation says that at the maximum the expected number of failures equals the number
    seen.
    """,
    rtol=1e-5,
    scale="largest",
    forbid=READY_MADE,
    points=4,
)
def score(params, X, time, failed):
    """Return the gradient of the log-likelihood, an array like params."""
    sigma = np.exp(params[-1])
    z = (np.log(time) - X @ params[:-1]) / sigma
    excess = np.exp(z) - failed
    return np.append(X.T @ excess / sigma, excess @ z - failed.sum())


@score.inputs
def _(rng):
    data, params = life_test(rng)
    return {"params": params, **data}


@score.alternative
def _(params, X, time, failed):
    points = params + 1e-30j * np.eye(len(params))
    return [exact_derivatives(point, X, time, failed)[0].imag / 1e-30 for point in points]


@score.mistake("The last entry is for σ. For τ = log σ, multiply it by σ.", credit=0.6)
def _(params, X, time, failed):
    U = exact_derivatives(params, X, time, failed)[1]
    return np.append(U[:-1], U[-1] / np.exp(params[-1]))


@score.mistake("The last entry lacks the derivative of −τ, once for each failure.", credit=0.6)
def _(params, X, time, failed):
    U = exact_derivatives(params, X, time, failed)[1]
    return np.append(U[:-1], U[-1] + failed.sum())


@score.mistake("The entries for β lack the factor 1/σ from the chain rule.", credit=0.5)
def _(params, X, time, failed):
    U = exact_derivatives(params, X, time, failed)[1]
    return np.append(U[:-1] * np.exp(params[-1]), U[-1])


@exercises.code(
    title="The information, in any units",
    section="sec-differentiation-gradient",
    prompt=r"""
    Find the observed information by taking centred differences of your score, and make the result
    symmetric. It must be right to four digits even if a column of $X$ holds numbers near $10^5$ or
    $10^{-6}$, and even if a coefficient is zero. Exact second derivatives are also accepted.
    """,
    hint=r"""
    The score depends on $\beta_j$ only through the $z_i$. How far must $\beta_j$ move to change
    some $z_i$ by 1? That is its scale. The scale of $\tau$ is about 1.
    """,
    explanation=r"""
    A change of $\sigma/\max_i |x_{ij}|$ in $\beta_j$ moves $z$ by at most 1, whatever the units,
    and the best centred step is about $\varepsilon^{1/3}$ times that. A fixed step is enormous for
    the coefficient of a large column. A step in proportion to the coefficient vanishes when the
    coefficient does, as it will at the start of our search.
    """,
    rtol=1e-4,
    scale="diagonal",
    forbid=READY_MADE,
    points=4,
)
def information(params, X, time, failed):
    """Return minus the Hessian of the log-likelihood, a symmetric matrix."""
    scales = np.append(np.exp(params[-1]) / np.abs(X).max(axis=0), 1)
    steps = np.finfo(float).eps ** (1 / 3) * scales
    rows = [
        (score(params + move, X, time, failed) - score(params - move, X, time, failed)) / (2 * h)
        for h, move in zip(steps, np.diag(steps), strict=True)
    ]
    return -(np.array(rows) + np.array(rows).T) / 2


@information.inputs
def _(rng, case):
    data, params = life_test(rng, columns=[3, 4, 2, 2, 3, 4][case])
    unit = [1, 1e5, 1e-6][case % 3] / np.abs(data["X"][:, -1]).max()
    data["X"][:, -1] *= unit
    params[-2] = 0 if case >= 3 else params[-2] / unit
    return {"params": params, **data}


@information.alternative
def _(params, X, time, failed):
    return exact_derivatives(params, X, time, failed)[2]


@information.mistake("That is the Hessian. The information is minus the Hessian.", credit=0.6)
def _(params, X, time, failed):
    return -exact_derivatives(params, X, time, failed)[2]


@information.mistake("Every entry is doubled: the two points are 2h apart.", credit=0.6)
def _(params, X, time, failed):
    return 2 * exact_derivatives(params, X, time, failed)[2]


information.harmless("1 / 3 -> ...", "Any power near 1/3 gives a step that is good to four digits.")


exercises.text("## The fit")


@exercises.code(
    title="Climb to the maximum",
    section="sec-newton-lost",
    prompt=r"""
    Maximise the log-likelihood with your own safeguarded Newton's method. Start from the
    exponential model with no effects: $\beta_0$ is the log of the total time over the number of
    failures, and every other parameter is zero. Stop when the Newton decrement is below $10^{-10}$.
    """,
    hint="""
    The information need not be positive definite at the start. Make the step point uphill, and
    halve it until the log-likelihood rises. A step that is much too long may overflow, which is
    harmless.
    """,
    explanation="""
    The covariance is the inverse of the whole information matrix at the maximum. Its diagonal alone
    would treat the other parameters as known, and understate every standard error.
    """,
    rtol=1e-3,
    scale="largest",
    forbid=READY_MADE,
    cases=4,
    points=5,
)
def fit(X, time, failed):
    """Return the pair (params, cov): the estimate and the inverse information there."""
    data = X, time, failed
    params = np.zeros(X.shape[1] + 1)
    params[0] = np.log(time.sum() / failed.sum())
    for _ in range(100):
        U, observed = score(params, *data), information(params, *data)
        curvatures, axes = np.linalg.eigh(observed)
        step = axes @ (axes.T @ U / np.abs(curvatures))
        if U @ step < 1e-10:
            return params, np.linalg.inv(observed)
        height = loglik(params, *data)
        with np.errstate(all="ignore"):
            while not loglik(params + step, *data) >= height:
                step = step / 2
        params = params + step
    raise RuntimeError("No maximum after 100 steps.")


@fit.inputs
def _(rng):
    return life_test(rng)[0]


@fit.alternative
def _(X, time, failed):
    params = concave_fit(X, time, failed)
    return params, np.linalg.inv(exact_derivatives(params, X, time, failed)[2])


@fit.mistake("You return the information where its inverse belongs.", credit=0.7)
def _(X, time, failed):
    params = concave_fit(X, time, failed)
    return params, exact_derivatives(params, X, time, failed)[2]


@fit.mistake("`1 / matrix` inverts each entry. Use `np.linalg.inv`.", credit=0.7)
def _(X, time, failed):
    params = concave_fit(X, time, failed)
    return params, 1 / exact_derivatives(params, X, time, failed)[2]


@fit.mistake("The last parameter is τ = log σ, not σ.", credit=0.7)
def _(X, time, failed):
    params = concave_fit(X, time, failed)
    cov = np.linalg.inv(exact_derivatives(params, X, time, failed)[2])
    return np.append(params[:-1], np.exp(params[-1])), cov


@fit.mistake("Your covariance is negative. The information is minus the Hessian.", credit=0.7)
def _(X, time, failed):
    params = concave_fit(X, time, failed)
    return params, -np.linalg.inv(exact_derivatives(params, X, time, failed)[2])


@exercises.code(
    title="Compare two models",
    section="sec-newton-tests",
    prompt="""
    The columns of `X_small` are combinations of those of `X_large`, so the first model is a special
    case of the second. Each matrix has independent columns. Test the small model against the large
    one by the likelihood ratio.
    """,
    hint="""
    Fit both. The degrees of freedom are the number of parameters that the small model lacks.
    """,
    explanation="""
    Each model must be fitted afresh. Setting some of the large model's coefficients to zero, and
    leaving the others where they were, gives a lower log-likelihood than the small model can reach,
    and so exaggerates the evidence against it.
    """,
    rtol=1e-3,
    scale=1e-3,
    forbid=READY_MADE,
    cases=4,
    points=3,
)
def likelihood_ratio(X_small, X_large, time, failed):
    """Return the pair (statistic, p-value)."""
    small, large = (loglik(fit(X, time, failed)[0], X, time, failed) for X in (X_small, X_large))
    statistic = 2 * (large - small)
    return statistic, stats.chi2.sf(statistic, X_large.shape[1] - X_small.shape[1])


@likelihood_ratio.inputs
def _(rng, case):
    data, _ = life_test(rng, columns=2)
    small = data.pop("X")
    extra = rng.normal(size=(len(small), 1 + case % 3))
    large = np.column_stack([small, extra])
    if case % 2:  # The small model's columns are not among the large one's.
        large[:, 1] += small[:, 1].std() * extra[:, 0]
    return {"X_small": small, "X_large": large, **data}


def rise(X_small, X_large, time, failed):
    small, large = (
        exact_derivatives(concave_fit(X, time, failed), X, time, failed)[0]
        for X in (X_small, X_large)
    )
    return large - small


@likelihood_ratio.alternative
def _(X_small, X_large, time, failed):
    gain, extra = rise(X_small, X_large, time, failed), X_large.shape[1] - X_small.shape[1]
    return 2 * gain, stats.gamma.sf(gain, extra / 2)


@likelihood_ratio.mistake("The statistic is twice the rise in log-likelihood.", credit=0.5)
def _(X_small, X_large, time, failed):
    gain = rise(X_small, X_large, time, failed)
    return gain, stats.chi2.sf(gain, X_large.shape[1] - X_small.shape[1])


@likelihood_ratio.mistake("There is a degree of freedom for each extra column.", credit=0.7)
def _(X_small, X_large, time, failed):
    statistic = 2 * rise(X_small, X_large, time, failed)
    return statistic, stats.chi2.sf(statistic, 1)


@likelihood_ratio.mistake("The p-value is the upper tail: use `sf`, not `cdf`.", credit=0.7)
def _(X_small, X_large, time, failed):
    statistic = 2 * rise(X_small, X_large, time, failed)
    return statistic, stats.chi2.cdf(statistic, X_large.shape[1] - X_small.shape[1])


exercises.text(
    """
    Here is your fit to the capacitors. The matrix `separate` describes a model in which each of the
    eight tests has a scale of its own.

    ```{code-cell}
    test = capacitors.groupby(["temperature", "voltage"]).ngroup().to_numpy()
    separate = np.column_stack([np.ones(len(test)), np.eye(8)[test, 1:]])
    ```

    ```{code-cell}
    params, cov = fit(X, time, failed)
    cl.Estimate(params, cov, names=["intercept", "heat", "log voltage", "tau"])
    ```
    """
)

exercises.written(
    "effects",
    kind="open",
    title="What matters, and does the model fit?",
    section="sec-newton-tests",
    prompt="""
    1. By what factor is life multiplied by ten more degrees, and by doubling the voltage? Give 95%
       intervals. Give the shape too, with an interval, and say what it implies about wear.
    2. Test each of the two effects by the Wald and the likelihood-ratio statistic. Why do the two
       statistics differ, and which would you quote?
    3. Test the regression against `separate`. What do you conclude?
    """,
    hint="Make each interval for a parameter that was fitted, and transform its ends.",
    solution=r"""
    ```{code-cell}
    params, cov = fit(X, time, failed)
    se = np.sqrt(np.diag(cov))
    ends = params[1:, None] + se[1:, None] * [0, -1.96, 1.96]
    factors = np.exp(ends * [[1], [np.log(2)], [-1]])
    wald = (params / se)[1:3] ** 2
    ratio = [likelihood_ratio(X[:, kept], X, time, failed)[0] for kept in ([0, 2], [0, 1])]
    lack_of_fit = likelihood_ratio(X, separate, time, failed)
    print(factors, wald, ratio, lack_of_fit, sep="\n")
    expected = [[0.73, 0.57, 0.94], [0.32, 0.22, 0.47], [2.81, 3.79, 2.09]]
    assert np.allclose(factors, expected, atol=0.006)
    assert np.allclose([wald, ratio], [[6.0, 33.8], [5.3, 20.3]], atol=0.05)
    assert np.allclose(lack_of_fit, [10.96, 0.052], rtol=0.01)
    ```

    Ten degrees multiply life by 0.73 (0.57 to 0.94), and doubling the voltage by 0.32 (0.22 to
    0.47). The shape is 2.8 (2.1 to 3.8), well above 1, so these capacitors wear out.

    The Wald and likelihood-ratio statistics are 6.0 and 5.3 for heat, and 33.8 and 20.3 for
    voltage. Both effects are significant at 5% by either test. The Wald statistic follows the
    parabola at the peak, and the further the hypothesis is from the peak the worse that parabola
    fits. The likelihood ratio uses the real height and does not depend on the parameters chosen, so
    it is the one to quote.

    Against separate scales the statistic is 11.0 on 5 degrees of freedom, with a p-value of 0.052.
    That is a hint that the straight lines miss something, though with four failures in each test
    the $\chi^2$ approximation is rough. It is a reason for caution in extrapolating.
    """,
    points=6,
    rubric="""
    2 points for the two factors and the shape with intervals (1 if the voltage factor is exp(β2) or
    wear is not mentioned). 1 for the four statistics, and 1 for explaining their difference by the
    failure of the parabola. 1 for the test on 5 degrees of freedom, and 1 for a conclusion that
    does not treat p = 0.052 as proof of a good fit.
    """,
)

exercises.text("## What the engineers asked")


@exercises.code(
    title="The age by which a share has failed",
    section="sec-delta-scale",
    prompt=r"""
    Estimate the age by which a share $q$ of capacitors will have failed under the conditions $x$,
    which is one row of $X$. Make a 95% interval for its logarithm by the delta method, and map the
    ends back. Engineers call the case $q = 0.1$ the *B10 life*.
    """,
    hint=r"Solve $1 - \exp(-e^z) = q$ for $z$. Remember that the last parameter is $\log\sigma$.",
    explanation=r"""
    With $c = \log\{-\log(1 - q)\}$, the log of the age is $x^\top\beta + c\sigma$, and its gradient
    is $(x, c\sigma)$. For a small $q$ the constant $c$ is large and negative, so uncertainty about
    the shape matters a great deal.
    """,
    rtol=1e-3,
    forbid=READY_MADE,
    points=4,
)
def life_quantile(params, cov, x, q):
    """Return the three ages (estimate, low, high)."""
    shift = np.log(-np.log(1 - q)) * np.exp(params[-1])
    gradient = np.append(x, shift)
    se = np.sqrt(gradient @ cov @ gradient)
    return np.exp(x @ params[:-1] + shift + np.array([0, -1.96, 1.96]) * se)


@life_quantile.inputs
def _(rng, case):
    params, cov, design = fitted_test(rng, columns=2 + case // 2)
    return {"params": params, "cov": cov, "x": design[0], "q": [0.1, 0.01, 0.25][case % 3]}


@life_quantile.alternative
def _(params, cov, x, q):
    def age(params):
        return stats.weibull_min.ppf(q, np.exp(-params[-1]), scale=np.exp(x @ params[:-1]))

    moves = 1e-4 * np.linalg.cholesky(cov).T
    se = np.linalg.norm([age(params + move) - age(params - move) for move in moves]) / 2e-4
    return age(params), *stats.lognorm.interval(0.95, se / age(params), scale=age(params))


def quantile_with_slope(params, cov, x, q, last):
    """The interval that results if the derivative for τ is taken to be c times `last`."""
    c = np.log(-np.log(1 - q))
    gradient = np.append(x, c * last)
    margin = np.array([0, -1.96, 1.96]) * np.sqrt(gradient @ cov @ gradient)
    return np.exp(x @ params[:-1] + c * np.exp(params[-1]) + margin)


@life_quantile.mistake("The covariance is for τ = log σ, so its derivative needs σ.", credit=0.6)
def _(params, cov, x, q):
    return quantile_with_slope(params, cov, x, q, 1)


@life_quantile.mistake("Your gradient has log σ where σ belongs.", credit=0.6)
def _(params, cov, x, q):
    return quantile_with_slope(params, cov, x, q, params[-1])


@life_quantile.mistake("You treat the shape as known. The gradient has an entry for τ.", credit=0.5)
def _(params, cov, x, q):
    return quantile_with_slope(params, cov, x, q, 0)


@life_quantile.mistake("That is the age to which a share q survives. Use 1 − q.", credit=0.5)
def _(params, cov, x, q):
    return quantile_with_slope(params, cov, x, 1 - q, np.exp(params[-1]))


@life_quantile.mistake("These are the logarithms of the ages. Map them back.", credit=0.7)
def _(params, cov, x, q):
    return np.log(quantile_with_slope(params, cov, x, q, np.exp(params[-1])))


@exercises.code(
    title="A voltage rating",
    section="sec-delta-several",
    prompt=r"""
    The engineers also ask the question backwards: at what voltage is the B10 life equal to a
    target? Here `params` is $(\beta_0, \beta_1, \beta_2, \tau)$, `heat` is the second entry of $x$,
    and the third entry is $\log(\text{voltage}/200)$. Return the voltage and its standard error.
    """,
    hint=r"""
    Solve for the third entry $s$ first. It is a ratio with $\beta_2$ underneath. Then use the delta
    method once more to go from $s$ to the voltage.
    """,
    explanation=r"""
    The gradient of $s$ is $-(1, \text{heat}, s, c\sigma)/\beta_2$: the gradient of the log life at
    that voltage, divided by the slope. The voltage is $200 e^s$, so its standard error is the
    voltage times that of $s$. For the capacitors $\hat\beta_2$ is nearly six standard errors from
    zero, which is what makes a tangent tolerable here.
    """,
    rtol=1e-4,
    forbid=READY_MADE,
    points=4,
)
def rated_voltage(params, cov, heat, target):
    """Return the pair (voltage, standard error of the voltage)."""
    b0, b1, b2, tau = params
    shift = np.log(-np.log(0.9)) * np.exp(tau)
    stress = (np.log(target) - b0 - b1 * heat - shift) / b2
    gradient = -np.array([1, heat, stress, shift]) / b2
    voltage = 200 * np.exp(stress)
    return voltage, voltage * np.sqrt(gradient @ cov @ gradient)


@rated_voltage.inputs
def _(rng):
    params = rng.uniform([4, -0.5, -2.5, -1.3], [9, -0.2, -1.2, -0.6])
    root = rng.normal(size=(4, 6)) * np.array([[0.05], [0.05], [0.1], [0.06]])
    target = np.exp(params[0]) * rng.uniform(0.1, 0.3)
    return {"params": params, "cov": root @ root.T, "heat": rng.uniform(-2, 1), "target": target}


def voltage_and_gradient(params, heat, target):
    def voltage(p):
        at_200 = np.exp(p[0] + p[1] * heat) * (-np.log(0.9)) ** np.exp(p[3])
        return 200 * (target / at_200) ** (1 / p[2])

    return voltage(params), voltage((params + 1e-30j * np.eye(4)).T).imag / 1e-30


@rated_voltage.alternative
def _(params, cov, heat, target):
    voltage, gradient = voltage_and_gradient(params, heat, target)
    return voltage, np.sqrt(np.sum(np.outer(gradient, gradient) * cov))


@rated_voltage.mistake(
    "That is the standard error of the log of the voltage. Multiply it by the voltage.", credit=0.7
)
def _(params, cov, heat, target):
    voltage, gradient = voltage_and_gradient(params, heat, target)
    return voltage, np.sqrt(gradient @ cov @ gradient) / voltage


@rated_voltage.mistake("You used only the variances. The covariances count too.", credit=0.5)
def _(params, cov, heat, target):
    voltage, gradient = voltage_and_gradient(params, heat, target)
    return voltage, np.sqrt(gradient**2 @ np.diag(cov))


@rated_voltage.mistake("You treat the shape as known. The gradient has an entry for τ.", credit=0.5)
def _(params, cov, heat, target):
    voltage, gradient = voltage_and_gradient(params, heat, target)
    return voltage, np.sqrt(gradient[:3] @ cov[:3, :3] @ gradient[:3])


exercises.written(
    "coverage",
    kind="open",
    title="Is 95% really 95%?",
    section="sec-delta-coverage",
    prompt="""
    Take your fit as the truth and simulate the whole experiment at least 500 times, stopping each
    test of eight at its fourth failure. How often does your interval for the B10 life at 170 °C and
    a voltage of 200 contain the true value? Count the misses on each side, give a simulation error,
    and look at the estimates of $\\sigma$ for an explanation. Show your code.
    """,
    hint="""
    `np.exp(X @ beta) * rng.weibull(1 / sigma, 64)` draws the lives. The array `test` says which of
    the eight tests each row belongs to.
    """,
    solution=r"""
    ```{code-cell}
    params, cov = fit(X, time, failed)
    x, sigma, R = conditions(170, 200), np.exp(params[-1]), 500
    truth = life_quantile(params, cov, x, 0.1)[0]
    rng, results = np.random.default_rng(1), []
    for _ in range(R):
        lives = np.exp(X @ params[:-1]) * rng.weibull(1 / sigma, 64)
        stop = np.array([np.sort(lives[test == j])[3] for j in range(8)])[test]
        estimate, spread = fit(X, np.minimum(lives, stop), (lives <= stop) * 1)
        _, low, high = life_quantile(estimate, spread, x, 0.1)
        results.append([high < truth, low > truth, np.exp(estimate[-1]) / sigma])
    too_low, too_high, shrinkage = np.mean(results, axis=0)
    print(too_low, too_high, shrinkage)
    assert 0.86 < 1 - too_low - too_high < 0.935 and too_high > 3 * too_low
    assert 0.9 < shrinkage < 0.94
    ```

    The interval covers about 90% of the time, with a simulation error of 1.3 percentage points. It
    is too low in 1% to 2% of samples and too high in about 9%, which is the dangerous side, since
    it promises a longer life than the capacitors have.

    The estimate of $\sigma$ is about 8% too small on average. Only 32 failures are shared among
    four parameters, and maximum likelihood makes no allowance for the three that were used to fit
    the scales. A small $\hat\sigma$ does harm twice. It moves the estimated B10 life up towards the
    scale, and it shrinks the standard error.
    """,
    points=6,
    rubric="""
    2 points for a simulation that censors each test at its own fourth failure (1 if it reuses the
    observed stopping times). 1 for the right true value. 1 for both tails with a simulation error.
    2 for finding that σ is underestimated and connecting that to the misses.
    """,
)

exercises.written(
    "report",
    kind="open",
    title="Report to the engineers",
    prompt="""
    In at most 200 words, and with no formulas, tell the engineers:

    - the B10 life at 170 °C and a voltage of 200, the mildest conditions tested, with a range;
    - the same at 150 °C and a voltage of 150, where they would like to use the capacitor;
    - the highest voltage that you would allow at 170 °C if the B10 life must be at least 400;
    - how far each of these answers can be trusted, and what further test you would run.
    """,
    hint="A rating is a promise. Should it be the estimate, or one end of an interval?",
    solution=r"""
    ```{code-cell}
    params, cov = fit(X, time, failed)
    tested = life_quantile(params, cov, conditions(170, 200), 0.1)
    in_use = life_quantile(params, cov, conditions(150, 150), 0.1)
    voltage, se = rated_voltage(params, cov, 0, 400)
    limit = voltage * np.exp(-1.645 * se / voltage)
    assert np.allclose([tested, in_use], [[700, 510, 950], [2100, 980, 4400]], rtol=0.02)
    assert np.allclose([voltage, se, limit], [282, 23, 247], atol=0.5)
    ```

    At 170 °C and a voltage of 200, we expect a tenth of the capacitors to have failed by a time of
    700. The data are consistent with 510 to 950. A B10 life of 400 is reached at a voltage of about
    280, but that estimate is as likely to be too high as too low. The one-sided lower 95% limit
    is 247. In simulations, intervals of this kind were too optimistic, so I would rate the part at
    no more than 240.

    At 150 °C and a voltage of 150 the model predicts 2,100, with a range from 980 to 4,400. Treat
    this as a guess. The range allows only for chance, and assumes that the trends continue beyond
    the conditions tested. With just two temperatures we cannot check the trend in temperature at
    all, and there is a hint that the model is imperfect even where we have data. Before relying on
    it, test at a third, lower temperature, and let more of the capacitors fail.
    """,
    points=6,
    rubric="""
    1 point for each B10 life with its interval. 1 for a rating based on a lower limit, not on the
    estimate of 282. 1 for saying that the interval at 150 °C ignores errors in the model, which two
    temperatures cannot check. 1 for a useful further test. 1 for plain words within the limit.
    """,
)
