"""Exercises for the chapter on the delta method."""

from functools import partial

from course_lib.exercises import ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "The delta method",
    version=1,
    graded=False,
    introduction="""
    Work out each derivative by hand, since the code questions do not allow `transform`. It is still
    a good way to check yourself in another cell.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import stats
    from scipy.special import expit, logit

    import course_lib as cl

    cities = cl.datasets.load("city")

READY_MADE = ["course_lib.Estimate", "course_lib.jacobian", "course_lib.gradient", "statsmodels"]


def covariance(rng, se):
    """A covariance matrix with these standard errors and sizeable correlations."""
    root = rng.normal(size=(len(se), len(se) + 1))
    root *= (np.asarray(se) / np.linalg.norm(root, axis=1))[:, None]
    return root @ root.T


def logistic_fit(rng, slope_z):
    """Coefficients and covariance of a line whose slope is slope_z standard errors from zero."""
    unit = 10.0 ** rng.integers(-2, 3)
    slope, centre = rng.choice([-1, 1]) * rng.uniform(0.8, 2) / unit, rng.uniform(8, 12) * unit
    shift = np.array([[1, -centre], [0, 1]])
    cov = shift @ np.diag([0.3, slope / slope_z]) ** 2 @ shift.T
    return shift @ [rng.uniform(1, 2), slope], cov


exercises.written(
    "steady_variance",
    kind="pencil",
    title="A scale with a constant standard error",
    section="sec-delta-tangent",
    prompt=r"""
    A count $y$ is Poisson with a large mean $\mu$, so its variance is $\mu$.

    1. Use the delta method to find the standard errors of $\log y$ and $\sqrt y$.
    2. An estimate has the variance $v(\theta)$. What must $g'$ be if the standard error of
       $g(\hat\theta)$ is not to depend on $\theta$?
    3. Find such a $g$ for the mean of $n$ exponential times, and for a binomial proportion.
    """,
    hint=r"You need $g'(\theta)^2 v(\theta)$ to be constant. Try differentiating $\arcsin\sqrt p$.",
    result=Number(
        0.5,
        within=0.005,
        prompt=r"Give the standard error of $\sqrt y$.",
        mistakes={
            0.25: "That is the variance.",
            1: "The slope of the square root has a factor of one half.",
        },
    ),
    solution=r"""
    The standard error of $\log y$ is $\sqrt\mu/\mu = 1/\sqrt\mu$, and that of $\sqrt y$ is
    $\sqrt\mu/(2\sqrt\mu) = 1/2$, whatever the mean. In general we need $g'$ proportional to
    $1/\sqrt{v}$. Such a $g$ is said to *stabilise the variance*.

    An exponential mean has $v = \theta^2/n$, so $g' \propto 1/\theta$ and $g$ is the logarithm,
    with the standard error $1/\sqrt n$. This is why the log interval for the mean did so well in
    the chapter. A proportion has $v = p(1 - p)/n$, which gives $g = \arcsin\sqrt p$ and the
    standard error $1/(2\sqrt n)$.

    ```{code-cell}
    rng = np.random.default_rng(1)
    for mean in [30, 3000]:
        assert abs(np.sqrt(rng.poisson(mean, 50_000)).std() - 0.5) < 0.015
    for p in [0.1, 0.5]:
        assert abs(np.arcsin(np.sqrt(rng.binomial(400, p, 50_000) / 400)).std() - 0.025) < 0.001
    steady_variance = cl.Estimate(30.0, 30.0).transform(np.sqrt).se
    ```
    """,
    points=3,
    rubric="1 point for each part.",
)


@exercises.code(
    title="Carry a covariance",
    section="sec-delta-several",
    prompt=r"""
    An estimate has the covariance matrix $\Sigma$, and $J$ is the Jacobian of $g$, with a row for
    each output. Return the approximate covariance matrix of $g(\hat\theta)$.
    """,
    hint="""
    The result is symmetric, with a row and a column for each output. `@` multiplies matrices.
    """,
    explanation=r"""
    Entry $(a, b)$ is row $a$ of $J$, times $\Sigma$, times row $b$ stood on end. With fewer outputs
    than parameters, a misplaced transpose makes the shapes clash and Python complains. With a
    square $J$ it gives a wrong answer in silence.
    """,
    scale="diagonal",
    forbid=READY_MADE,
)
def delta_cov(jacobian, cov):
    """Return the (q, q) covariance, given a (q, p) Jacobian and a (p, p) covariance."""
    return jacobian @ cov @ jacobian.T


@delta_cov.inputs
def _(rng, case):
    q, p = [(2, 2), (3, 3), (2, 3), (1, 2), (3, 2), (4, 4)][case]
    se = 10.0 ** rng.integers(-4, 5) * rng.uniform(0.5, 2, p)
    return {"jacobian": rng.normal(size=(q, p)), "cov": covariance(rng, se)}


@delta_cov.alternative
def _(jacobian, cov):
    return np.einsum("aj,jk,bk->ab", jacobian, cov, jacobian)


@delta_cov.mistake("This is J Σ J: transpose the second J.", credit=0.25)
def _(jacobian, cov):
    return jacobian @ cov @ jacobian


@delta_cov.mistake(
    "This is Jᵀ Σ J. With a row for each output, the transpose goes on the second J.", credit=0.25
)
def _(jacobian, cov):
    return jacobian.T @ cov @ jacobian


@delta_cov.mistake("You used only the variances. The covariances count too.", credit=0.25)
def _(jacobian, cov):
    return jacobian @ np.diag(np.diag(cov)) @ jacobian.T


@delta_cov.mistake("`*` multiplies entry by entry. Use `@` for a matrix product.")
def _(jacobian, cov):
    return jacobian * cov * jacobian.T


@delta_cov.mistake("These are the standard errors. Return the whole covariance matrix.", credit=0.5)
def _(jacobian, cov):
    return np.sqrt(np.diag(delta_cov(jacobian, cov)))


@delta_cov.mistake("These are only the variances. Return the whole matrix.", credit=0.5)
def _(jacobian, cov):
    return np.diag(delta_cov(jacobian, cov))


@delta_cov.mistake("You inverted Σ. It is already a covariance, and not an information matrix.")
def _(jacobian, cov):
    return delta_cov(jacobian, np.linalg.inv(cov))


@exercises.code(
    title="An interval that stays positive",
    section="sec-delta-scale",
    prompt="""
    Given a positive estimate and its standard error, make a Wald interval for its logarithm, and
    map the ends back.
    """,
    hint="The standard error of the logarithm is the relative standard error.",
    explanation="""
    The interval is the estimate divided and multiplied by one factor, so it is symmetric in ratios
    instead of differences. When the relative standard error is small, the factor is close to 1 and
    the interval is nearly the Wald interval.
    """,
    rtol=1e-4,
    forbid=READY_MADE,
)
def log_interval(estimate, se, level):
    """Return the pair (low, high) for a two-sided interval. level is a number such as 0.95."""
    factor = np.exp(stats.norm.ppf((1 + level) / 2) * se / estimate)
    return estimate / factor, estimate * factor


@log_interval.inputs
def _(rng, case):
    estimate = rng.uniform(2, 8) * 10.0 ** rng.integers(-5, 2)
    level = [0.95, 0.9, 0.99][case % 3]
    return {"estimate": estimate, "se": estimate * rng.uniform(0.2, 0.7), "level": level}


@log_interval.alternative
def _(estimate, se, level):
    return stats.lognorm.interval(level, se / estimate, scale=estimate)


@log_interval.mistake("That standard error is for the estimate. Its logarithm's is se / estimate.")
def _(estimate, se, level):
    factor = np.exp(stats.norm.ppf((1 + level) / 2) * se)
    return estimate / factor, estimate * factor


@log_interval.mistake("These are the ends for the logarithm. Map them back.", credit=0.5)
def _(estimate, se, level):
    return stats.norm.interval(level, np.log(estimate), se / estimate)


@log_interval.mistake("Each tail gets half of 1 − level: use `(1 + level) / 2`.", credit=0.5)
def _(estimate, se, level):
    factor = np.exp(stats.norm.ppf(level) * se / estimate)
    return estimate / factor, estimate * factor


@log_interval.mistake(
    "That is the plain Wald interval. Make it for the logarithm, and map the ends back."
)
def _(estimate, se, level):
    return stats.norm.interval(level, estimate, se)


@log_interval.mistake(
    "The logarithm's standard error is se / estimate, and not the logarithm of se."
)
def _(estimate, se, level):
    factor = np.exp(stats.norm.ppf((1 + level) / 2) * np.log(se))
    return estimate / factor, estimate * factor


@log_interval.mistake(
    "You multiplied se by the estimate. The slope of the logarithm is 1 / estimate."
)
def _(estimate, se, level):
    return log_interval(estimate, se * estimate**2, level)


@exercises.code(
    title="A fitted probability",
    section="sec-delta-scale",
    prompt=r"""
    In the model $\operatorname{logit} p = \beta_0 + \beta_1 x$, estimate $p$ at a given $x$. Return
    the estimate, its standard error, and the 95% interval made on the logit scale.
    """,
    hint=r"The logit is linear in $\beta$, with the gradient $(1, x)$. Find its variance first.",
    explanation="""
    The standard error needs the slope $p(1 - p)$, to bring it from the logit scale to the
    probability scale. The interval does not, because it is made on the logit scale and only its
    ends are brought back.
    """,
    rtol=1e-3,
    forbid=READY_MADE,
    points=2,
)
def fitted_probability(beta, cov, x):
    """Return the four numbers (p, standard error of p, low, high)."""
    row = np.array([1, x])
    eta, se_eta = row @ beta, np.sqrt(row @ cov @ row)
    p = expit(eta)
    return p, p * (1 - p) * se_eta, expit(eta - 1.96 * se_eta), expit(eta + 1.96 * se_eta)


@fitted_probability.inputs
def _(rng):
    beta, cov = logistic_fit(rng, rng.uniform(5, 9))
    return {"beta": beta, "cov": cov, "x": (rng.uniform(-3, 3) - beta[0]) / beta[1]}


@fitted_probability.alternative
def _(beta, cov, x):
    odds = np.exp(beta[0] + beta[1] * x)
    se = np.sqrt(cov[0, 0] + 2 * x * cov[0, 1] + x**2 * cov[1, 1])
    low, high = odds * np.exp(stats.norm.interval(0.95, 0, se))
    return odds / (1 + odds), se * odds / (1 + odds) ** 2, low / (1 + low), high / (1 + high)


@fitted_probability.mistake(
    "That is the standard error of logit p. Multiply it by p(1 − p).", credit=0.5
)
def _(beta, cov, x):
    row = np.array([1, x])
    eta, se = row @ beta, np.sqrt(row @ cov @ row)
    return expit(eta), se, expit(eta - 1.96 * se), expit(eta + 1.96 * se)


@fitted_probability.mistake(
    "That is the Wald interval for p. Make it for logit p, and map the ends back.", credit=0.5
)
def _(beta, cov, x):
    row = np.array([1, x])
    p = expit(row @ beta)
    se = p * (1 - p) * np.sqrt(row @ cov @ row)
    return p, se, p - 1.96 * se, p + 1.96 * se


@fitted_probability.mistake("You left out the covariance of intercept and slope.", credit=0.25)
def _(beta, cov, x):
    eta, se = beta[0] + beta[1] * x, np.sqrt(cov[0, 0] + x**2 * cov[1, 1])
    p = expit(eta)
    return p, p * (1 - p) * se, expit(eta - 1.96 * se), expit(eta + 1.96 * se)


@fitted_probability.mistake(
    "The covariance counts twice: the variance of the logit has the term 2x Σ₀₁.", credit=0.25
)
def _(beta, cov, x):
    return fitted_probability(beta, cov * [[1, 0.5], [0.5, 1]], x)


@fitted_probability.mistake(
    "You used the standard error of p on the logit scale. Use that of the logit.", credit=0.5
)
def _(beta, cov, x):
    p, se, *_ = fitted_probability(beta, cov, x)
    return p, se, expit(logit(p) - 1.96 * se), expit(logit(p) + 1.96 * se)


@fitted_probability.mistake(
    "Those are the ends for logit p. Map them back with `expit`.", credit=0.5
)
def _(beta, cov, x):
    p, se, low, high = fitted_probability(beta, cov, x)
    return p, se, logit(low), logit(high)


@fitted_probability.mistake(
    "You used the variance of the logit as its standard error.", credit=0.25
)
def _(beta, cov, x):
    return fitted_probability(beta, cov * ([1, x] @ cov @ [1, x]), x)


exercises.written(
    "defective_share",
    kind="spot",
    title="A share that could be anything?",
    section="sec-delta-five",
    prompt=r"""
    A model is fitted with the parameters $(\log\sigma, \operatorname{logit} p)$. Their estimates
    are $(-0.32, -2.02)$ and their standard errors $(0.029, 0.049)$. The report says:

    > Transforming back, $\hat\sigma = 0.726$ and $\hat p = 0.117$. The Jacobian is diagonal, with
    > entries $-0.32$ and 1, so the standard errors are 0.009 and 0.049. A 95% interval for the
    > defective share runs from 2% to 21%.

    Correct the Jacobian, the standard errors and the interval.
    """,
    hint="Differentiate each reported parameter with respect to the one that was fitted.",
    result=Interval(
        (0.1076, 0.1274),
        within=0.001,
        prompt="Give the interval for the share, as two numbers between 0 and 1.",
        mistakes={
            (-2.116, -1.924): "That is the interval for the logit. Map its ends back.",
            (0.1205, 0.1460): "The inverse of the logit is expit, not exp.",
        },
    ),
    solution=r"""
    Both entries are wrong. The derivative of $\sigma$ with respect to $\log\sigma$ is $\sigma$,
    which is 0.726, and the report has used $\log\sigma$. A negative entry should have raised
    suspicion, since the function is increasing. The derivative of $p$ with respect to its logit is
    $p(1 - p) = 0.103$, and the report has left it out.

    The standard errors are 0.021 and 0.0051. Mapping back $-2.02 \pm 1.96 \times 0.049$ gives an
    interval from 10.8% to 12.7%, about a tenth as wide as the one reported.

    ```{code-cell}
    fitted = cl.Estimate([-0.32, -2.02], np.diag([0.029, 0.049]) ** 2)
    back = fitted.transform(lambda theta: [np.exp(theta[0]), expit(theta[1])])
    assert np.allclose(back.se, [0.021, 0.0051], rtol=0.01)
    assert np.allclose(expit(fitted.interval()[1]), [0.108, 0.127], atol=0.0005)
    defective_share = expit(fitted.interval()[1])
    ```
    """,
    points=3,
    rubric="1 point for each entry of the Jacobian; 1 for the corrected interval.",
)


@exercises.code(
    title="The dose for any response",
    section="sec-delta-several",
    prompt=r"""
    In the model $\operatorname{logit} p = \beta_0 + \beta_1 x$, estimate the value of $x$ at which
    the probability equals a given $p$, and find its standard error. With $p = 0.9$, this is the age
    by which nine girls in ten have reached menarche.
    """,
    hint=r"Solve $\beta_0 + \beta_1 x = \operatorname{logit} p$ for $x$. Here $p$ is a constant.",
    explanation=r"""
    The gradient is $-(1, \hat x)/\hat\beta_1$, as for the median. Its standard error is that of
    the line's height at $\hat x$, divided by the size of its slope: a vertical uncertainty turned
    into a horizontal one. It is least near the centre of the data and grows towards either tail.
    """,
    forbid=READY_MADE,
    points=2,
)
def effective_dose(beta, cov, p):
    """Return the pair (dose, standard error)."""
    dose = (logit(p) - beta[0]) / beta[1]
    gradient = -np.array([1, dose]) / beta[1]
    return dose, np.sqrt(gradient @ cov @ gradient)


@effective_dose.inputs
def _(rng, case):
    beta, cov = logistic_fit(rng, rng.uniform(5, 9))
    beta *= np.sign(beta[1]) * (-1) ** case  # rising and falling curves in turn
    return {"beta": beta, "cov": cov, "p": [0.9, 0.1, 0.75][case % 3]}


@effective_dose.alternative
def _(beta, cov, p):
    top = np.log(p / (1 - p)) - beta[0]
    relative = cov[0, 0] / top**2 + cov[1, 1] / beta[1] ** 2 + 2 * cov[0, 1] / (top * beta[1])
    return top / beta[1], abs(top / beta[1]) * np.sqrt(relative)


@effective_dose.mistake(
    "One entry of the gradient has the wrong sign, which reverses the covariance term.", credit=0.5
)
def _(beta, cov, p):
    dose = (logit(p) - beta[0]) / beta[1]
    gradient = np.array([-1, dose]) / beta[1]
    return dose, np.sqrt(gradient @ cov @ gradient)


@effective_dose.mistake("That is the median's gradient. Put logit p into it too.", credit=0.5)
def _(beta, cov, p):
    gradient = np.array([-1 / beta[1], beta[0] / beta[1] ** 2])
    return (logit(p) - beta[0]) / beta[1], np.sqrt(gradient @ cov @ gradient)


@effective_dose.mistake("A falling curve gives you a negative standard error.", credit=0.75)
def _(beta, cov, p):
    row = np.array([1, (logit(p) - beta[0]) / beta[1]])
    return row[1], np.sqrt(row @ cov @ row) / beta[1]


@effective_dose.mistake("You left out the covariance of intercept and slope.", credit=0.5)
def _(beta, cov, p):
    return effective_dose(beta, np.diag(np.diag(cov)), p)


@effective_dose.mistake("The covariance term counts twice in the variance.", credit=0.5)
def _(beta, cov, p):
    return effective_dose(beta, cov * [[1, 0.5], [0.5, 1]], p)


@effective_dose.mistake(
    "That is the standard error of the line's height. Divide it by |β₁|.", credit=0.5
)
def _(beta, cov, p):
    return effective_dose(beta, cov * beta[1] ** 2, p)


@effective_dose.mistake("You solved for log p. The line gives the logit, log(p / (1 − p)).")
def _(beta, cov, p):
    return effective_dose(beta, cov, p / (1 + p))


@effective_dose.mistake("You set the line equal to p. It gives the logit of p.")
def _(beta, cov, p):
    return effective_dose(beta, cov, expit(p))


@exercises.code(
    title="Five parameters, the other way",
    section="sec-delta-five",
    prompt=r"""
    A paper reports $(\mu_1, \mu_2, \sigma_1, \sigma_2, p)$ for the model with two failure modes,
    with their covariance matrix. Carry it to the working parameters
    $\log t_1$, $\log t_2$, $\log\sigma_1$, $\log\sigma_2$ and $\operatorname{logit} p$, in that
    order, where
    $\log t_j$ is $\mu_j + \sigma_j \log\{-\log(1 - q_j)\}$.
    """,
    hint="""
    The rows of the Jacobian are now the working parameters. It is the inverse of the one in the
    chapter, and has the same pattern of zeros.
    """,
    explanation=r"""
    The derivative of $\log t_j$ with respect to $\sigma_j$ is $c_j = \log\{-\log(1 - q_j)\}$, with
    no factor of $\sigma_j$, because we now differentiate with respect to $\sigma_j$ itself. Going
    there and back multiplies $\Sigma$ on each side by a matrix and its inverse, so nothing is lost.
    """,
    scale="diagonal",
    forbid=READY_MADE,
    points=2,
)
def working_cov(params, cov, q):
    """Return the (5, 5) covariance of the working parameters. q is the array [q1, q2]."""
    sigma1, sigma2, p = params[2:]
    J = np.diag([1, 1, 1 / sigma1, 1 / sigma2, 1 / (p * (1 - p))])
    J[0, 2], J[1, 3] = np.log(-np.log(1 - q))
    return J @ cov @ J.T


@working_cov.inputs
def _(rng):
    params = rng.uniform([4, 8, 0.4, 0.2, 0.05], [6, 11, 0.8, 0.7, 0.3])
    cov = covariance(rng, params * rng.uniform(0.02, 0.1, 5))
    return {"params": params, "cov": cov, "q": rng.uniform([0.2, 0.005], [0.5, 0.1])}


@working_cov.alternative
def _(params, cov, q):
    def working(x):
        log_t = x[:2] + x[2:4] * np.log(-np.log1p(-q))
        return np.array([*log_t, *np.log(x[2:4]), np.log(x[4] / (1 - x[4]))])

    transposed = np.array([working(params + 1e-30j * axis).imag / 1e-30 for axis in np.eye(5)])
    return transposed.T @ cov @ transposed


@working_cov.mistake("This is J Σ J: transpose the second J.", credit=0.5)
def _(params, cov, q):
    J = np.diag([1, 1, *1 / params[2:4], 1 / (params[4] * (1 - params[4]))])
    J[0, 2], J[1, 3] = np.log(-np.log(1 - q))
    return J @ cov @ J


@working_cov.mistake("Your Jacobian is transposed: it needs a row for each output.", credit=0.5)
def _(params, cov, q):
    J = np.diag([1, 1, *1 / params[2:4], 1 / (params[4] * (1 - params[4]))])
    J[2, 0], J[3, 1] = np.log(-np.log(1 - q))
    return J @ cov @ J.T


@working_cov.mistake("You left out the slope of the logit, which is 1 / (p(1 − p)).", credit=0.5)
def _(params, cov, q):
    J = np.diag([1, 1, *1 / params[2:4], 1])
    J[0, 2], J[1, 3] = np.log(-np.log(1 - q))
    return J @ cov @ J.T


@working_cov.mistake("That is the chapter's Jacobian, which goes the other way.", credit=0.25)
def _(params, cov, q):
    J = np.diag([1, 1, *params[2:4], params[4] * (1 - params[4])])
    J[0, 2], J[1, 3] = -np.log(-np.log(1 - q)) * params[2:4]
    return J @ cov @ J.T


def cov_with(params, cov, q, *, corner=None, by_sigma=np.reciprocal, by_p=lambda p: 1 / (p - p**2)):
    J = np.diag([1, 1, *by_sigma(params[2:4]), by_p(params[4])])
    J[0, 2], J[1, 3] = corner(q, params[2:4]) if corner else np.log(-np.log(1 - q))
    return J @ cov @ J.T


for feedback, slip in {
    "The slope of the logit is 1 / (p(1 − p)). You have its reciprocal.": {
        "by_p": lambda p: p * (1 - p)
    },
    "That is the slope of log p. The logit's is 1 / (p(1 − p)).": {"by_p": np.reciprocal},
    "The slope of log σ is 1/σ, and not σ.": {"by_sigma": np.array},
    "log t depends on σ as well as on μ, so J is not diagonal.": {
        "corner": lambda q, sigma: (0, 0)
    },
    "The constant in log t is log(−log(1 − q)). You have q for 1 − q.": {
        "corner": lambda q, sigma: np.log(-np.log(q))
    },
    "You differentiate log t by σ itself, so no factor σ appears.": {
        "corner": lambda q, sigma: sigma * np.log(-np.log(1 - q))
    },
}.items():
    working_cov.mistake(feedback, credit=0.5)(partial(cov_with, **slip))


@exercises.code(
    title="Fieller's set, in all its shapes",
    section="sec-delta-fieller",
    prompt=r"""
    Two estimates $a$ and $b$ have the covariance matrix $\Sigma$. Find Fieller's confidence set for
    their ratio $a/b$: the values $\psi$ for which $a - \psi b$ is within $z$ standard errors of
    zero. It may be an interval, the two rays outside an interval, or the whole line.
    """,
    hint=r"""
    The variance of $a - \psi b$ is $\Sigma_{aa} - 2\psi\Sigma_{ab} + \psi^2\Sigma_{bb}$. Sketch the
    parabola $A\psi^2 + 2B\psi + C$ for each sign of $A$, with and without real roots.
    """,
    explanation=r"""
    The estimate $a/b$ always belongs to the set, so a parabola that opens upwards must have roots.
    One that opens downwards means that $b$ may be zero. If it has roots, the data still exclude a
    range of ratios, and the set is two rays. If it has none, $a$ and $b$ may both be zero, and the
    data exclude nothing. Reporting the roots as an interval when $A < 0$ gives exactly the values
    that the data reject.
    """,
    forbid=READY_MADE,
    points=3,
)
def fieller_set(a, b, cov, z):
    """Return (kind, low, high), with low < high.

    kind is "between" for the interval from low to high, and "outside" for the two rays beyond
    them. The whole line is ("between", -np.inf, np.inf).
    """
    A = b**2 - z**2 * cov[1, 1]
    B = z**2 * cov[0, 1] - a * b
    C = a**2 - z**2 * cov[0, 0]
    if B**2 <= A * C:
        return "between", -np.inf, np.inf
    low, high = np.sort((-B + np.array([-1, 1]) * np.sqrt(B**2 - A * C)) / A)
    return "between" if A > 0 else "outside", low, high


@fieller_set.inputs
def _(rng, case):
    se, correlation = 10.0 ** rng.integers(-3, 4, 2), rng.choice([-1, 1]) * rng.uniform(0.2, 0.5)
    se[1] = {0: 1e-3, 1: 1e-3}.get(case, se[1])  # so that A is tiny, with each sign
    a, b = se * [(5, 4), (-5, 1), (0.5, -0.6), (3, -6), (6, 1.1), (-4, -5)][case]
    cov = np.outer(se, se) * [[1, correlation], [correlation, 1]]
    return {"a": a * rng.uniform(0.9, 1.1), "b": b, "cov": cov, "z": rng.choice([1.645, 1.96])}


@fieller_set.alternative
def _(a, b, cov, z):
    form = np.outer([a, b], [a, b]) - z**2 * cov
    roots = np.roots([form[1, 1], -2 * form[0, 1], form[0, 0]])
    if np.iscomplexobj(roots):
        return "between", -np.inf, np.inf
    return "between" if min(roots) < a / b < max(roots) else "outside", min(roots), max(roots)


@fieller_set.mistake(
    "When b is within z standard errors of zero, the set lies outside the roots.", credit=0.5
)
def _(a, b, cov, z):
    roots = np.roots(
        [b**2 - z**2 * cov[1, 1], 2 * (z**2 * cov[0, 1] - a * b), a**2 - z**2 * cov[0, 0]]
    )
    if np.iscomplexobj(roots):
        return "between", -np.inf, np.inf
    return "between", min(roots), max(roots)


@fieller_set.mistake(
    "The covariance has the wrong sign. The variance of a − ψb contains −2ψ Cov(a, b).", credit=0.5
)
def _(a, b, cov, z):
    A = b**2 - z**2 * cov[1, 1]
    roots = np.roots([A, -2 * (z**2 * cov[0, 1] + a * b), a**2 - z**2 * cov[0, 0]])
    if np.iscomplexobj(roots):
        return "between", -np.inf, np.inf
    return "between" if A > 0 else "outside", min(roots), max(roots)


@fieller_set.mistake(
    "When A is negative the formula gives the larger root first. Sort them.", credit=0.75
)
def _(a, b, cov, z):
    kind, low, high = fieller_set(a, b, cov, z)
    return (kind, high, low) if kind == "outside" else (kind, low, high)


@fieller_set.mistake("The inequality has been squared, so it needs z², not z.", credit=0.5)
def _(a, b, cov, z):
    return fieller_set(a, b, cov, np.sqrt(z))


@fieller_set.mistake("You left out the covariance of a and b.", credit=0.5)
def _(a, b, cov, z):
    return fieller_set(a, b, np.diag(np.diag(cov)), z)


@fieller_set.mistake("The variances are exchanged: `cov[0, 0]` belongs to a, and `cov[1, 1]` to b.")
def _(a, b, cov, z):
    return fieller_set(a, b, cov[::-1, ::-1], z)


@fieller_set.mistake("This is the set for −a/b, the chapter's ratio. Here we want a/b.", credit=0.5)
def _(a, b, cov, z):
    return fieller_set(-a, b, cov * [[1, -1], [-1, 1]], z)


@fieller_set.mistake(
    "When b may be zero the set can still exclude some ratios. Look for roots.", credit=0.5
)
def _(a, b, cov, z):
    found = fieller_set(a, b, cov, z)
    return found if found[0] == "between" else ("between", -np.inf, np.inf)


exercises.written(
    "product_variance",
    kind="pencil",
    title="What the tangent leaves out",
    section="sec-delta-flat",
    prompt=r"""
    Two independent estimates have means $a$ and $b$ and standard errors $s$ and $t$. Find the
    variance of their product, exactly and by the delta method. When is the delta variance at least
    90% of the exact one? Express the condition in terms of $a/s$ and $b/t$.
    """,
    hint=r"""
    For independent $X$ and $Y$,
    $\operatorname{E}(X^2 Y^2) = \operatorname{E}(X^2)\operatorname{E}(Y^2)$.
    """,
    result=Number(
        3,
        within=0.01,
        prompt="If $b = 0$, how large must $|a|/s$ be?",
        mistakes={9: "That is its square."},
    ),
    solution=r"""
    The exact variance is $(a^2 + s^2)(b^2 + t^2) - a^2 b^2$, which is
    $b^2 s^2 + a^2 t^2 + s^2 t^2$. The
    gradient is $(b, a)$, so the delta method gives the first two terms and misses $s^2 t^2$.

    Dividing through by $s^2 t^2$, the share that it captures is $r^2/(r^2 + 1)$, where
    $r^2 = (a/s)^2 + (b/t)^2$. This is at least 90% when $r \ge 3$: the true point must lie at
    least three standard errors from the origin, where the gradient vanishes. It is enough that
    *one* of the two factors is well away from zero.

    ```{code-cell}
    x, y = np.random.default_rng(1).normal([3, 0], 1, size=(200_000, 2)).T
    assert abs(9 / np.var(x * y) - 0.9) < 0.015
    product_variance = np.sqrt(0.9 / (1 - 0.9))
    ```
    """,
    points=3,
    rubric="1 point for each variance; 1 for the condition.",
)

exercises.written(
    "city_growth",
    kind="open",
    title="How much did the cities grow?",
    section="sec-delta-fieller",
    prompt="""
    The data frame `cities` holds the populations of ten American cities in 1920 and 1930. Estimate
    the ratio of the later mean to the earlier, and give Wald, log and Fieller intervals. No model
    is needed, since the covariance of two sample means is the sample covariance over $n$. Then
    design a simulation to decide which interval, if any, you would report.
    """,
    hint="""
    Fit a bivariate normal distribution to the logarithms, and draw samples of ten from it. Work out
    the true ratio of means in *that* population.
    """,
    solution=r"""
    The ratio is 1.52. With so few cities, and such skewed ones, the sample means may not be normal
    and their covariance is poorly estimated, and all three intervals assume otherwise.

    ```{code-cell}
    def intervals(data, z=1.96):
        (b, a), cov = data.mean(axis=0), np.cov(data.T)[::-1, ::-1] / len(data)
        ratio, gradient = a / b, np.array([1, -a / b]) / b
        se = np.sqrt(gradient @ cov @ gradient)
        return {
            "Wald": ("between", ratio - z * se, ratio + z * se),
            "log": ("between", *ratio * np.exp(np.array([-z, z]) * se / ratio)),
            "Fieller": fieller_set(a, b, cov, z),
        }


    data = cities.to_numpy(float)
    print(intervals(data))
    centre, spread = np.log(data).mean(axis=0), np.cov(np.log(data).T)
    means = np.exp(centre + np.diag(spread) / 2)
    truth, covered = means[1] / means[0], {"Wald": 0, "log": 0, "Fieller": 0}
    for sample in np.exp(np.random.default_rng(1).multivariate_normal(centre, spread, (2000, 10))):
        for name, (kind, low, high) in intervals(sample).items():
            covered[name] += ((low <= truth <= high) == (kind == "between")) / 2000
    print(covered)
    assert round(data[:, 1].mean() / data[:, 0].mean(), 2) == 1.52
    assert max(covered.values()) < 0.85
    ```

    In this population none of the three covers even 85% of the time, with a simulation error of one
    percentage point. Fieller's method removes the error of the tangent, but here the larger error
    is in the normality of the means. The result depends on the population chosen: the lognormal fit
    is made very wide by one tiny city, so a good answer tries another as well. It would report an
    interval only together with the coverage that it found.
    """,
    points=4,
    rubric="""
    1 point for the three intervals; 1 for a population whose true ratio is known; 1 for coverages
    with a simulation error; 1 for a recommendation that they support.
    """,
)
