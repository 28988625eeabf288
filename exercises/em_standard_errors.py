"""Exercises for the chapter on standard errors and speed for EM."""

from course_lib.exercises import ExerciseSet, Number

exercises = ExerciseSet(
    "Standard errors and speed for EM",
    version=1,
    graded=False,
    introduction="Measure the missing information, extrapolate EM, and fit mixtures with care.",
)

with exercises.setup():
    import numpy as np
    from scipy import special, stats

    import course_lib as cl


exercises.written(
    "linkage_information",
    kind="pencil",
    title="Louis's identity for genetic linkage",
    section="sec-emse-louis",
    prompt=r"""
    For the counts 125, 18, 20 and 34, the complete-data log-likelihood is
    $(v + 34)\log\theta + 38\log(1 - \theta)$, and given the data $v$ is binomial with 125 trials
    and probability $q = \theta/(2 + \theta)$. Find the complete and the missing information. Show
    that their difference is minus the second derivative of
    $\ell(\theta) = 125\log(2 + \theta)$ ${}+ 38\log(1 - \theta) + 34\log\theta$, and find the
    standard
    error at $\hat\theta = 0.6268$.
    """,
    hint=r"The only random term in the complete-data score is $v/\theta$.",
    result=Number(
        0.0515,
        within=0.0002,
        prompt="Give the standard error.",
        mistakes={
            0.0479: "That uses the complete information. Subtract the missing information.",
            0.0450: "The missing information is subtracted, not added.",
            0.00265: "That is the variance.",
        },
    ),
    solution=r"""
    The score is $U_c = (v + 34)/\theta - 38/(1 - \theta)$, so

    $$
    \begin{aligned}
    I_{\mathrm{com}} &= \frac{125q + 34}{\theta^2} + \frac{38}{(1 - \theta)^2}, \\
    I_{\mathrm{mis}} &= \frac{125q(1 - q)}{\theta^2}.
    \end{aligned}
    $$

    In the difference, $125\{q - q(1 - q)\}/\theta^2$ is $125q^2/\theta^2 = 125/(2 + \theta)^2$,
    which
    is the first term of $-\ell''$. The other two terms match as they stand. At the estimate the two
    informations are 435.3 and 57.8, and the standard error is $377.5^{-1/2} = 0.0515$.

    ```{code-cell}
    theta = 0.6268215
    q = theta / (2 + theta)
    parts = (125 * q + 34) / theta**2 + 38 / (1 - theta) ** 2, 125 * q * (1 - q) / theta**2
    assert np.allclose(parts, [435.3, 57.8], atol=0.05)
    linkage_information = cl.louis(theta, *parts).se
    ```
    """,
    points=3,
    rubric="1 point for the two informations; 1 for the algebra; 1 for the standard error.",
)


@exercises.code(
    title="The standard error of a weight",
    section="sec-emse-louis",
    prompt=r"""
    A mixture has two known components and an unknown weight $w$. At the maximum, the
    responsibilities of the first component are `r`, and $\hat w$ is their mean. The complete-data
    score is $\sum_i (v_i - w)/\{w(1 - w)\}$, where $v_i$ is 1 if observation $i$ came from the
    first component and 0 if not. Use Louis's identity to find the standard error of $\hat w$.
    """,
    hint=r"""
    The complete information is $n/\{w(1 - w)\}$, and label $i$ has variance $r_i(1 - r_i)$.
    """,
    explanation=r"""
    If every responsibility is 0 or 1, nothing is missing and this is the binomial standard error.
    If they all equal $w$, the data say nothing about the labels and no information is left.
    """,
)
def weight_se(r):
    """Return the standard error of the estimated weight."""
    w = r.mean()
    complete = len(r) / (w * (1 - w))
    missing = np.sum(r * (1 - r)) / (w * (1 - w)) ** 2
    return (complete - missing) ** -0.5


@weight_se.inputs
def _(rng):
    return {"r": rng.beta(*rng.uniform(0.3, 2, 2), size=rng.integers(10, 40))}


@weight_se.alternative
def _(r):
    return 1 / np.linalg.norm(r / r.mean() - (1 - r) / (1 - r.mean()))


@weight_se.mistake("That treats the labels as observed. Subtract the missing information.")
def _(r):
    return np.sqrt(r.mean() * (1 - r.mean()) / len(r))


@weight_se.mistake("The missing information is subtracted, not added.", credit=0.3)
def _(r):
    spread = r.mean() * (1 - r.mean())
    return (len(r) / spread + np.sum(r * (1 - r)) / spread**2) ** -0.5


@weight_se.mistake(
    "The score is divided by w(1 − w), so its variance is divided by the square of that."
)
def _(r):
    spread = r.mean() * (1 - r.mean())
    return ((len(r) - np.sum(r * (1 - r))) / spread) ** -0.5


@weight_se.mistake("The missing information is a sum over the observations, not a mean.")
def _(r):
    spread = r.mean() * (1 - r.mean())
    return (len(r) / spread - np.mean(r * (1 - r)) / spread**2) ** -0.5


@weight_se.mistake("That is the variance of the labels. The score divides them by w(1 − w).")
def _(r):
    return (len(r) / (r.mean() * (1 - r.mean())) - np.sum(r * (1 - r))) ** -0.5


@weight_se.mistake(
    "That is the observed information. The standard error is one over its square root."
)
def _(r):
    return np.sum((r / r.mean() - (1 - r) / (1 - r.mean())) ** 2)


@exercises.code(
    title="Louis's identity for the two lifetimes",
    section="sec-emse-louis",
    prompt=r"""
    You see $z = \max(x, y)$ for exponential lifetimes with rates $\lambda_0$ and $\lambda_1$, and
    the boolean array `u` is true where $x \ge y$. Find the standard errors of the estimated rates.
    A lifetime known to be below $z$ has variance
    $1/\lambda^2 - z^2 e^{\lambda z}/(e^{\lambda z} - 1)^2$.
    """,
    hint="Both information matrices are diagonal. The lifetime $x$ is hidden where `u` is false.",
    explanation="A lifetime that was seen has no conditional variance, so it loses no information.",
    points=2,
    rtol=1e-5,
    forbid=["course_lib.max_exponential"],
)
def lifetimes_se(rates, z, u):
    """Return the two standard errors, where `rates` is the maximum likelihood estimate."""
    errors = []
    for rate, limits in zip(rates, [z[~u], z[u]], strict=True):
        variances = 1 / rate**2 - limits**2 * np.exp(rate * limits) / np.expm1(rate * limits) ** 2
        errors.append((len(z) / rate**2 - variances.sum()) ** -0.5)
    return np.array(errors)


@lifetimes_se.inputs
def _(rng):
    x, y = rng.exponential([[1.0], [0.6]], size=(2, 40)) * 10.0 ** rng.integers(-4, 5)
    z, u = np.maximum(x, y), x >= y
    return {"rates": np.array(cl.max_exponential(z, u).params), "z": z, "u": u}


@lifetimes_se.alternative
def _(rates, z, u):
    bend = (z / (2 * np.sinh(rates[:, None] * z / 2))) ** 2
    return (
        np.array([u.sum(), (1 - u).sum()]) / rates**2 + [bend[0] @ (1 - u), bend[1] @ u]
    ) ** -0.5


@lifetimes_se.mistake("These are the errors for complete data. Subtract the missing information.")
def _(rates, z, u):
    return rates / np.sqrt(len(z))


def _variances(rates, z):
    return 1 / rates[:, None] ** 2 - (z / (2 * np.sinh(rates[:, None] * z / 2))) ** 2


@lifetimes_se.mistake("The groups are exchanged: x is hidden where u is false.", credit=0.5)
def _(rates, z, u):
    variances = _variances(rates, z)
    return (len(z) / rates**2 - [variances[0] @ u, variances[1] @ (1 - u)]) ** -0.5


def _missing(rates, z, u):
    return np.sum(_variances(rates, z), axis=1, where=[~u, u])


@lifetimes_se.mistake("The missing information is subtracted, not added.")
def _(rates, z, u):
    return (len(z) / rates**2 + _missing(rates, z, u)) ** -0.5


@lifetimes_se.mistake("The complete information counts all n lifetimes, hidden or seen.")
def _(rates, z, u):
    with np.errstate(invalid="ignore"):
        return (np.array([u.sum(), (~u).sum()]) / rates**2 - _missing(rates, z, u)) ** -0.5


@lifetimes_se.mistake(
    "Every lifetime is treated as hidden. One that was seen has no conditional variance."
)
def _(rates, z, u):
    return (len(z) / rates**2 - _variances(rates, z).sum(axis=1)) ** -0.5


@lifetimes_se.mistake("The missing information is a sum over the hidden lifetimes, not a mean.")
def _(rates, z, u):
    return (len(z) / rates**2 - _missing(rates, z, u) / [(~u).sum(), u.sum()]) ** -0.5


@exercises.code(
    title="Supplemented EM",
    section="sec-emse-supplemented",
    prompt="""
    Given an EM update, its fixed point and the complete information there, find the covariance
    matrix of the estimate. You may use `cl.jacobian`, whose result holds the matrix in `.value`.
    """,
    hint=r"""
    The observed information is $I_{\mathrm{com}}(\mathbb{1} - J)$, where $J$ has a row for each
    output.
    """,
    explanation="The result should be symmetric. If it is not, the factors are in the wrong order.",
    points=2,
    rtol=1e-4,
    scale="diagonal",
    forbid=["course_lib.supplemented_em"],
)
def supplemented_cov(update, params, complete):
    """Return the (p, p) covariance matrix."""
    jacobian = cl.jacobian(update, params).value
    return np.linalg.inv(complete @ (np.eye(len(params)) - jacobian))


def _problem(rng):
    """A limit, a complete information, and an update whose Jacobian at the limit matches it."""
    observed, missing = (np.cov(rng.normal(size=(3, 9))) for _ in range(2))
    limit, fraction = rng.uniform(2, 5, 3), np.linalg.solve(observed + missing, missing)

    def update(theta):
        return limit + fraction @ np.arcsinh(theta - limit)

    return update, limit, (observed + missing) * 10.0 ** rng.integers(1, 6)


@supplemented_cov.inputs
def _(rng):
    return dict(zip(["update", "params", "complete"], _problem(rng), strict=True))


@supplemented_cov.alternative
def _(update, params, complete):
    slopes = _slopes(update, params).T
    naive = np.linalg.inv(complete)
    return naive + naive @ slopes @ np.linalg.inv(np.eye(3) - slopes)


@supplemented_cov.mistake(
    "The factors are in the wrong order, so the result is not symmetric.", credit=0.5
)
def _(update, params, complete):
    return np.linalg.inv((np.eye(3) - cl.jacobian(update, params).value) @ complete)


@supplemented_cov.mistake("The Jacobian is transposed. It needs a row for each output.", credit=0.5)
def _(update, params, complete):
    return np.linalg.inv(complete @ (np.eye(3) - cl.jacobian(update, params).value.T))


@supplemented_cov.mistake(
    "That is the observed information. The covariance is its inverse.", credit=0.5
)
def _(update, params, complete):
    return complete @ (np.eye(3) - cl.jacobian(update, params).value)


def _slopes(update, params):
    return np.transpose(
        [(update(params + h) - update(params - h)) / 2e-5 for h in 1e-5 * np.eye(3)]
    )


@supplemented_cov.mistake("The matrices are multiplied entry by entry. Use `@`.")
def _(update, params, complete):
    return np.linalg.inv(complete * (np.eye(3) - _slopes(update, params)))


@supplemented_cov.mistake(
    "`1 - J` subtracts every entry from 1. You need the identity matrix, `np.eye`."
)
def _(update, params, complete):
    return np.linalg.inv(complete @ (1 - _slopes(update, params)))


@supplemented_cov.mistake(
    "That is the covariance for complete data. Allow for the missing information."
)
def _(update, params, complete):
    return np.linalg.inv(complete)


@supplemented_cov.mistake(
    "That inverts the missing information. Subtract it from the complete information first."
)
def _(update, params, complete):
    return np.linalg.inv(complete @ _slopes(update, params))


@supplemented_cov.mistake("Those are the standard errors. Return the whole covariance matrix.")
def _(update, params, complete):
    return np.sqrt(np.diag(np.linalg.inv(complete @ (np.eye(3) - _slopes(update, params)))))


exercises.written(
    "filled_in_errors",
    kind="spot",
    title="A remarkably precise weight",
    section="sec-emse-supplemented",
    prompt=r"""
    A report on the 1,096 days of death notices says: "EM converged slowly, at rate 0.9957, but we
    ran it to the end. The proportion of quiet days is 0.360, with standard error
    $\sqrt{0.360 \times 0.640/1096} = 0.0145$." What is wrong? Use the report's own numbers to say
    how wrong it could be.
    """,
    hint="What is the rate of convergence a fraction of?",
    result=Number(
        15.25,
        within=0.3,
        prompt="By what factor, at most, could the standard error be too small?",
        mistakes={
            232.6: "That is the factor for the variance.",
            1.002: "The rate is the fraction that is missing, not the fraction that remains.",
        },
    ),
    solution=r"""
    The binomial formula comes from the complete information. It would be right if each day
    had been labelled. The rate says that, in the worst direction, 99.57% of that information is
    missing, so a standard error may be up to $1/\sqrt{1 - 0.9957} \approx 15$ times its naive
    value. The weight lies close to that direction: its true standard error is 0.195, or 13 times
    the one reported.

    ```{code-cell}
    table = cl.datasets.load("death_notices")
    notices_fit = cl.poisson_mixture(table["notices"], 2, count=table["days"], rng=1)
    assert round(notices_fit.se[0], 3) == 0.195
    assert 13 < notices_fit.se[0] / 0.0145 < (1 - notices_fit.rate) ** -0.5
    filled_in_errors = (1 - 0.9957) ** -0.5
    ```
    """,
    points=2,
    rubric="1 point for complete against observed information; 1 for a factor of about 15.",
)


@exercises.code(
    title="One cycle of SQUAREM",
    section="sec-emse-squarem",
    prompt=r"""
    From $\theta$, take two steps to $\theta'$ and $\theta''$. With $d = \theta' - \theta$,
    $b = \theta'' - 2\theta' + \theta$ and $s = \lVert d\rVert/\lVert b\rVert$, jump to
    $\theta + 2sd + s^2 b$ and take one more step. Return that point if the jump satisfied `valid`,
    and $\theta''$ otherwise.
    """,
    hint="""
    Test the jump before you pass it to `update`, which need not be defined outside the space.
    """,
    explanation="""
    A full implementation also compares log-likelihoods, and falls back in the same way.
    """,
    points=2,
    forbid=["course_lib.textbook.squarem"],
)
def squarem_cycle(update, theta, valid):
    """Return the parameters after one cycle; `valid(theta)` is true inside the parameter space."""
    first = update(theta)
    second = update(first)
    d, b = first - theta, second - 2 * first + theta
    stride = np.linalg.norm(d) / np.linalg.norm(b)
    jump = theta + 2 * stride * d + stride**2 * b
    return update(jump) if valid(jump) else second


@squarem_cycle.inputs
def _(rng, case):
    # The first parameter shrinks slowly at first, so a jump from far off overshoots to below zero.
    limit, rates = rng.uniform(0.5, 1, 2), rng.uniform([0.6, 0.3], [0.8, 0.5])
    floor = rng.uniform(0.01, 0.05)

    def update(theta):
        error = theta - limit
        return limit + error - (1 - rates) * np.arcsinh(error)

    def valid(theta):
        return bool(np.all(theta > floor))

    distance = rng.uniform(8, 12, 2) if case % 2 else rng.uniform(0.2, 0.4, 2) * (-1) ** (case // 2)
    if case == 3:  # The jump is outside the space, and one more step would bring it back in.
        jump = _jump(update, limit + distance)[0]
        floor = float(jump.min() + update(jump).min()) / 2
    return {"update": update, "theta": limit + distance, "valid": valid}


def _jump(update, theta, power=1):
    first = update(theta)
    second = update(first)
    s = np.sqrt(np.sum((first - theta) ** 2) / np.sum((second - 2 * first + theta) ** 2))
    s = s**power
    return (1 - s) ** 2 * theta + 2 * s * (1 - s) * first + s**2 * second, second


@squarem_cycle.alternative
def _(update, theta, valid):
    jump, second = _jump(update, theta)
    return update(jump) if valid(jump) else second


@squarem_cycle.mistake("A jump that is not valid must give way to the second EM step.", credit=0.5)
def _(update, theta, valid):
    return update(_jump(update, theta)[0])


@squarem_cycle.mistake("Take one ordinary step after the jump, to settle.", credit=0.5)
def _(update, theta, valid):
    jump, second = _jump(update, theta)
    return jump if valid(jump) else second


@squarem_cycle.mistake("It is the jump that must be valid. This tests the point one step after it.")
def _(update, theta, valid):
    jump, second = _jump(update, theta)
    return update(jump) if valid(update(jump)) else second


@squarem_cycle.mistake("The stride is a ratio of squared lengths. Take its square root.")
def _(update, theta, valid):
    jump, second = _jump(update, theta, power=2)
    return update(jump) if valid(jump) else second


@squarem_cycle.mistake("The stride is upside down: it is the length of d over the length of b.")
def _(update, theta, valid):
    jump, second = _jump(update, theta, power=-1)
    return update(jump) if valid(jump) else second


@squarem_cycle.mistake(
    "After a jump that is not valid, return the second EM step as it is, with no further step."
)
def _(update, theta, valid):
    jump, second = _jump(update, theta)
    return update(jump if valid(jump) else second)


@squarem_cycle.mistake(
    "After a jump that is not valid, this returns to the start. Keep the two EM steps."
)
def _(update, theta, valid):
    jump = _jump(update, theta)[0]
    return update(jump) if valid(jump) else theta


@exercises.code(
    title="A normal mixture with an outlier",
    section="sec-emse-normal",
    prompt="""
    Write one EM update for a mixture of $k$ normal distributions. Some of the samples have a value
    hundreds of standard deviations from every component, and their units vary widely.
    """,
    hint="Add log weights to log densities, and use `special.softmax` across the components.",
    explanation="""
    Subtracting the largest log density leaves the ratios unchanged and makes one term exactly 1, so
    the denominator cannot be zero. The variances are taken about the new means.
    """,
    points=3,
    forbid=["course_lib.normal_mixture"],
)
def normal_step(weights, means, sds, y):
    """Return (new_weights, new_means, new_sds), three arrays of length k."""
    r = special.softmax(np.log(weights) + stats.norm.logpdf(y[:, None], means, sds), axis=1)
    sizes = r.sum(axis=0)
    new_means = y @ r / sizes
    variances = np.sum(r * (y[:, None] - new_means) ** 2, axis=0) / sizes
    return sizes / len(y), new_means, np.sqrt(variances)


@normal_step.inputs
def _(rng, case):
    k, unit = 2 + case // 3, [1.0, 1e-6, 1e4][case % 3]
    means = 10 + 3 * np.arange(k) + rng.uniform(size=k)
    y = rng.normal(np.resize(means, 24), 1.0)
    y[-1] += 500 * (case % 2)
    return {
        "weights": rng.dirichlet(np.full(k, 6.0)),
        "means": unit * means,
        "sds": unit * rng.uniform(0.8, 1.6, k),
        "y": unit * y,
    }


def _responsibilities(weights, means, sds, y):
    logs = np.log(weights / sds) - ((y[:, None] - means) / sds) ** 2 / 2
    return np.exp(logs - special.logsumexp(logs, axis=1, keepdims=True))


def _moments(r, y, centres=None, floor=0.0):
    means = y @ r / r.sum(axis=0)
    squares = (y[:, None] - (means if centres is None else centres)) ** 2
    return r.mean(axis=0), means, np.sqrt(np.average(squares, axis=0, weights=r) + floor)


@normal_step.alternative
def _(weights, means, sds, y):
    return _moments(_responsibilities(weights, means, sds, y), y)


@normal_step.mistake(
    "At an outlier every density underflows, giving 0/0. Work with logs.", credit=0.5
)
def _(weights, means, sds, y):
    joint = weights * stats.norm.pdf(y[:, None], means, sds)
    with np.errstate(invalid="ignore"):
        return _moments(joint / joint.sum(axis=1, keepdims=True), y)


@normal_step.mistake("The variances are taken about the old means. Use the new ones.", credit=0.5)
def _(weights, means, sds, y):
    return _moments(_responsibilities(weights, means, sds, y), y, centres=means)


@normal_step.mistake(
    "A fixed amount added to the variances swamps data in small units.", credit=0.5
)
def _(weights, means, sds, y):
    return _moments(_responsibilities(weights, means, sds, y), y, floor=1e-6)


@normal_step.mistake("The log density has lost its −log σ, which differs between components.")
def _(weights, means, sds, y):
    return _moments(_responsibilities(weights * sds, means, sds, y), y)


@normal_step.mistake("The responsibilities leave out the weights. Add their logarithms.")
def _(weights, means, sds, y):
    return _moments(_responsibilities(1, means, sds, y), y)


@normal_step.mistake("The weights are added to the log densities. Add their logarithms.")
def _(weights, means, sds, y):
    return _moments(_responsibilities(np.exp(weights), means, sds, y), y)


@normal_step.mistake("Each variance is divided by n. Divide by the size of its own component.")
def _(weights, means, sds, y):
    weights, means, sds = _moments(_responsibilities(weights, means, sds, y), y)
    return weights, means, sds * np.sqrt(weights)


@normal_step.mistake("Those are the sizes of the components. Divide by n to get weights.")
def _(weights, means, sds, y):
    weights, means, sds = _moments(_responsibilities(weights, means, sds, y), y)
    return weights * len(y), means, sds


@exercises.code(
    title="Undo the label switching",
    section="sec-emse-labels",
    prompt="""
    Each row of `weights` and `means` is the fit of a mixture to one bootstrap resample, with its
    components in no particular order. Number the components of each fit by rising mean, and find
    the bootstrap standard errors of the weights.
    """,
    hint="`np.argsort` along each row of the means, then `np.take_along_axis`.",
    explanation="""
    A weight must move with its own mean. Sorting the weights separately is a different rule.
    """,
)
def relabelled_se(weights, means):
    """Return the k standard deviations (ddof=1) of the relabelled weights."""
    ordered = np.take_along_axis(weights, np.argsort(means, axis=1), axis=1)
    return ordered.std(axis=0, ddof=1)


@relabelled_se.inputs
def _(rng):
    order = rng.permuted(np.tile(np.arange(3), (12, 1)), axis=1)
    weights = rng.dirichlet(rng.uniform(6, 14, 3), size=12)
    return {"weights": np.take_along_axis(weights, order, 1), "means": rng.normal(10 * order, 1)}


@relabelled_se.alternative
def _(weights, means):
    rows = [
        [w for _, w in sorted(zip(m, ws, strict=True))]
        for m, ws in zip(means, weights, strict=True)
    ]
    return np.sqrt(np.diag(np.cov(rows, rowvar=False)))


@relabelled_se.mistake("The columns mix different components. Put each row in order first.")
def _(weights, means):
    return weights.std(axis=0, ddof=1)


@relabelled_se.mistake("The weights are sorted by their own size. Order them by their means.")
def _(weights, means):
    return np.sort(weights, axis=1).std(axis=0, ddof=1)


@relabelled_se.mistake(
    "The weights are picked by the ranks of the means. One `argsort` gives the order."
)
def _(weights, means):
    return np.take_along_axis(weights, means.argsort().argsort(), 1).std(axis=0, ddof=1)


@relabelled_se.mistake("Every row is put in the order of the first. Each fit needs its own order.")
def _(weights, means):
    return weights[:, means[0].argsort()].std(axis=0, ddof=1)


@relabelled_se.mistake("Those are the standard errors of the means. Return those of the weights.")
def _(weights, means):
    return np.sort(means).std(axis=0, ddof=1)


@relabelled_se.mistake(
    "The spread of the replicates is already the standard error. Do not divide it by √B."
)
def _(weights, means):
    return stats.sem(np.take_along_axis(weights, means.argsort(), 1))


@exercises.code(
    title="Two means fix the weight",
    section="sec-emse-components",
    prompt=r"""
    The count `y[i]` was seen on `count[i]` days. At the maximum of the likelihood, a mixture of two
    Poisson distributions has the same mean as the data. Given candidate means $\mu_1 < \bar y <
    \mu_2$, find the weight of the first that achieves this, and twice the gain in log-likelihood
    of that mixture over a single Poisson distribution with mean $\bar y$.
    """,
    hint=r"Solve $w\mu_1 + (1 - w)\mu_2 = \bar y$ for $w$. The mean $\bar y$ is over days.",
    explanation="""
    Twice the largest gain over all pairs of means is the likelihood-ratio statistic. For the death
    notices it is 22.9, and the weight is the one that EM found:

    ```{code-cell}
    table = cl.datasets.load("death_notices")
    best = mixture_gain(1.256095, 2.663404, *table.to_numpy().T)
    assert np.allclose(best, [0.3598854, 22.9], rtol=1e-3)
    ```
    """,
    points=2,
    scale=1,
)
def mixture_gain(mu1, mu2, y, count):
    """Return (weight of the first component, twice the gain in log-likelihood)."""
    mean = count @ y / count.sum()
    w = (mu2 - mean) / (mu2 - mu1)
    mixed = w * stats.poisson.pmf(y, mu1) + (1 - w) * stats.poisson.pmf(y, mu2)
    return w, 2 * count @ (np.log(mixed) - stats.poisson.logpmf(y, mean))


@mixture_gain.inputs
def _(rng):
    days = rng.poisson(rng.gamma(4, rng.uniform(0.5, 1), 200))
    y, count = np.unique(days, return_counts=True)
    mu1, mu2 = days.mean() * rng.uniform([0.3, 1.2], [0.8, 2])
    return {"mu1": mu1, "mu2": mu2, "y": y, "count": count}


def _gain(w, mu1, mu2, days):
    ratios = [(mu / days.mean()) ** days * np.exp(days.mean() - mu) for mu in (mu1, mu2)]
    return w, 2 * np.log(w * ratios[0] + (1 - w) * ratios[1]).sum()


@mixture_gain.alternative
def _(mu1, mu2, y, count):
    days = np.repeat(y, count)
    return _gain(np.interp(days.mean(), [mu1, mu2], [1, 0]), mu1, mu2, days)


@mixture_gain.mistake("That is the other component's weight. The nearer mean gets the larger one.")
def _(mu1, mu2, y, count):
    days = np.repeat(y, count)
    return _gain((days.mean() - mu1) / (mu2 - mu1), mu1, mu2, days)


@mixture_gain.mistake("The statistic is twice the gain in log-likelihood.", credit=0.5)
def _(mu1, mu2, y, count):
    days = np.repeat(y, count)
    w, statistic = _gain((mu2 - days.mean()) / (mu2 - mu1), mu1, mu2, days)
    return w, statistic / 2


def _by_value(mu1, mu2, y, mean):
    w = (mu2 - mean) / (mu2 - mu1)
    return (
        w,
        np.array([w, 1 - w]),
        stats.poisson.pmf(y, [[mu1], [mu2]]) / stats.poisson.pmf(y, mean),
    )


@mixture_gain.mistake(
    "The mean is taken over the rows of the table. Weight each value by its count."
)
def _(mu1, mu2, y, count):
    w, weights, ratios = _by_value(mu1, mu2, y, y.mean())
    with np.errstate(invalid="ignore"):
        return w, 2 * count @ np.log(weights @ ratios)


@mixture_gain.mistake("Each value enters the log-likelihood once. Multiply its term by its count.")
def _(mu1, mu2, y, count):
    w, weights, ratios = _by_value(mu1, mu2, y, count @ y / count.sum())
    return w, 2 * np.log(weights @ ratios).sum()


@mixture_gain.mistake(
    "The log probabilities are averaged. Average the probabilities, and then take the log."
)
def _(mu1, mu2, y, count):
    w, weights, ratios = _by_value(mu1, mu2, y, count @ y / count.sum())
    return w, 2 * weights @ np.log(ratios) @ count


exercises.written(
    "third_component",
    kind="spot",
    title="Evidence for another component?",
    section="sec-emse-collapse",
    prompt=r"""
    An analyst fits normal mixtures to waits recorded in whole minutes, with a floor of $10^{-6}$ on
    each variance, and keeps the best of 500 starts. Going from two components to three raises the
    log-likelihood by 60. The new component has mean 78.000 and standard deviation 0.001. "Since 120
    far exceeds $\chi^2_{3,0.95} = 7.8$, there are three kinds of wait." Find two separate errors.
    """,
    hint=r"""
    What would a floor of $10^{-12}$ give? And where does the two-component model sit in the larger
    one?
    """,
    result=Number(
        103.6,
        within=0.5,
        prompt="Fifteen waits are 78 minutes. How much more log-likelihood would a floor of "
        r"$10^{-12}$ give?",
        mistakes={
            207.2: "The floor is on the variance, and the density has 1/σ.",
            6.9: "That is the gain from one wait. Each of the ties gains as much.",
            45: "Use natural logarithms.",
        },
    ),
    solution=r"""
    First, the component has collapsed onto the waits of exactly 78 minutes: its standard deviation
    is the square root of the floor. With $m$ such ties, dividing the floor by 100 adds $m\log 10$
    to the log-likelihood, so the gain measures the floor and the rounding. That run should be
    discarded, and more starts only make it likelier to be found.

    Second, even for a proper peak the statistic is not $\chi^2$. Two components arise from three
    when a weight is zero, on the boundary, or when two components coincide, and either way some
    parameters have no meaning. Simulate rounded data from the two-component fit, and repeat the
    whole search on each sample.

    ```{code-cell}
    at_peak = stats.norm.logpdf(0, scale=np.sqrt([1e-6, 1e-12]))
    third_component = 15 * (at_peak[1] - at_peak[0])
    ```
    """,
    points=2,
    rubric="""
    1 point for the collapse; 1 for the failure of the chi-squared reference, with a reason.
    """,
)

exercises.written(
    "dependent_waits",
    kind="open",
    title="The geyser remembers",
    section="sec-emse-answer",
    prompt="""
    The standard errors for Old Faithful assume that the waits are independent. In
    `cl.datasets.load("faithful")`, how often is a short wait followed by another? Is the standard
    error of the weight too large or too small? Find a better one, and say what model you would fit
    next.
    """,
    hint="Use the block bootstrap, and refit the mixture to each resample.",
    solution=r"""
    A short wait is nearly always followed by a long one, so successive labels are negatively
    correlated. The proportion of short waits is then steadier than it would be under independence,
    and our standard error is too *large*. One remedy is to resample blocks of consecutive waits.

    ```{code-cell}
    waiting = cl.datasets.load("faithful")["waiting"].to_numpy(dtype=float)
    geyser = cl.normal_mixture(waiting, 2, rng=1)


    def short_share(blocks):
        return cl.normal_mixture(blocks.ravel(), 2, start=geyser.params).weights[0]


    blocked = cl.bootstrap(waiting.reshape(-1, 8), short_share, n_resamples=200, rng=1)
    assert 0.67 < blocked.se / geyser.se[0] < 0.95
    ```

    With blocks of eight, the standard error is roughly 0.8 of the one that assumes independence. It
    is worth trying other lengths. A model for the dependence lets the labels form a Markov chain.
    This *hidden Markov model* is also fitted by EM: the M-step is much the same, and the E-step
    passes forwards and backwards along the sequence.
    """,
    points=3,
    rubric="""
    1 point for the direction with its reason; 1 for a method that keeps the dependence; 1 for a
    model.
    """,
)
