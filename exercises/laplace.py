"""Exercises for the chapter on the Laplace approximation."""

from functools import partial

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "The Laplace approximation",
    version=1,
    graded=False,
    introduction="""
    These exercises build the approximation piece by piece, and then the tools that test it.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import special, stats

    import course_lib as cl


def random_cov(rng, size):
    root = rng.normal(size=(size, size + 2)) * 10.0 ** rng.uniform(-2, 2, size=(size, 1))
    return root @ root.T


exercises.written(
    "stirling",
    kind="pencil",
    title="Stirling's formula, twice",
    section="sec-laplace-scale",
    prompt=r"""
    The gamma function is $\Gamma(a) = \int_0^\infty \lambda^{a-1} e^{-\lambda}\, d\lambda$, so it
    is the evidence of a gamma posterior. Approximate it by Laplace's method, first on the scale of
    $\lambda$ and then on the scale of $u = \log \lambda$. Which is nearer to $\Gamma(3) = 2$?
    """,
    hint=r"""
    In one dimension $Z \approx e^{q} \sqrt{2\pi / (-q'')}$ at the mode. Remember the log-Jacobian.
    """,
    result=Number(
        1.945,
        within=0.002,
        prompt=r"Give the nearer approximation to $\Gamma(3)$.",
        mistakes={
            1.919: "That is from the natural scale. Try the other.",
            0.9595: "On the log scale you need the log-Jacobian.",
        },
    ),
    solution=r"""
    On the natural scale $q = (a-1) \log\lambda - \lambda$ has its mode at $a - 1$, where
    $q'' = -1/(a-1)$. Thus $\Gamma(a) \approx \sqrt{2\pi (a-1)}\, (a-1)^{a-1} e^{-(a-1)}$, which is
    Stirling's formula for $(a-1)!$. On the log scale $q_u = a u - e^u$ has its mode at $\log a$,
    where $q_u'' = -a$, and $\Gamma(a) \approx \sqrt{2\pi / a}\, a^a e^{-a}$.

    At $a = 3$ these are 1.919 and 1.945. The integral is the same on either scale, but its
    approximation is not. The relative errors are about $1/\{12(a-1)\}$ and $1/(12a)$.

    ```{code-cell}
    natural = np.sqrt(2 * np.pi * 2) * 2**2 * np.exp(-2)
    logarithmic = np.sqrt(2 * np.pi / 3) * 3**3 * np.exp(-3)
    assert np.allclose([natural, logarithmic], [1.919, 1.945], atol=5e-4)
    stirling = logarithmic
    ```
    """,
)


@exercises.code(
    title="The evidence",
    section="sec-laplace-parabola",
    prompt=r"""
    You are given the value of $q$ at its mode and its Hessian there. Return the Laplace
    approximation to $\log Z$.
    """,
    hint=r"$\log \det \Sigma = -\log \det(-H)$, and `np.linalg.slogdet` returns a sign and a log.",
    explanation="""
    Working with the log of the determinant avoids both the inverse and the overflow that the
    determinant itself suffers when there are many parameters.
    """,
    scale=1,
    forbid=["course_lib.textbook.laplace"],
)
def log_evidence(peak, hessian):
    """Return the approximate log evidence, from q at the mode and the (p, p) Hessian of q."""
    p = len(hessian)
    return peak + p / 2 * np.log(2 * np.pi) - np.linalg.slogdet(-hessian)[1] / 2


@log_evidence.inputs
def _(rng, case):
    return {"peak": rng.normal(-50, 20), "hessian": -random_cov(rng, 1 + case % 4)}


@log_evidence.alternative
def _(peak, hessian):
    return peak + np.log(np.sqrt(2 * np.pi) / np.diag(np.linalg.cholesky(-hessian))).sum()


@log_evidence.mistake("You used the determinant of −H where that of its inverse belongs.")
def _(peak, hessian):
    return peak + len(hessian) / 2 * np.log(2 * np.pi) + np.linalg.slogdet(-hessian)[1] / 2


@log_evidence.mistake("Each of the p dimensions contributes its own factor of √(2π).")
def _(peak, hessian):
    return peak + np.log(2 * np.pi) / 2 - np.linalg.slogdet(-hessian)[1] / 2


@log_evidence.mistake(
    "Take the determinant of −H. That of H is negative when p is odd.", credit=0.5
)
def _(peak, hessian):
    return peak + len(hessian) / 2 * np.log(2 * np.pi) - np.log(np.linalg.det(hessian)) / 2


@log_evidence.mistake(
    "−det(H) is det(−H) only when p is odd. Put the minus sign inside.", credit=0.5
)
def _(peak, hessian):
    return peak + len(hessian) / 2 * np.log(2 * np.pi) - np.log(-np.linalg.det(hessian)) / 2


@log_evidence.mistake(
    "You used only the diagonal of the Hessian. Take the determinant of all of it."
)
def _(peak, hessian):
    return log_evidence(peak, np.diag(np.diag(hessian)))


@log_evidence.mistake("The area has the square root of the determinant, so halve its logarithm.")
def _(peak, hessian):
    return log_evidence(peak, hessian) - np.linalg.slogdet(-hessian)[1] / 2


@log_evidence.mistake(
    "You left out the normal density's constant, a factor of √(2π) for each parameter."
)
def _(peak, hessian):
    return peak - np.linalg.slogdet(-hessian)[1] / 2


@exercises.code(
    title="A probability on the logit scale",
    section="sec-laplace-scale",
    prompt=r"""
    The posterior of a probability $\theta$ is proportional to $\theta^{a-1} (1-\theta)^{b-1}$, with
    $a, b > 1$. Make the Laplace approximation to the density of $u = \log\{\theta / (1-\theta)\}$,
    log-Jacobian included. Return its mode and its standard error, both on the scale of $u$. Pencil
    and paper will give you formulas for both.
    """,
    hint=r"$d\theta/du = \theta(1-\theta)$, which raises each exponent by one.",
    explanation=r"""
    Here $q_u = a \log\theta + b \log(1-\theta)$, so $q_u' = a - (a+b)\theta$ and
    $q_u'' = -(a+b)\theta(1-\theta)$. The mode is at $\theta = a/(a+b)$, where
    $-1/q_u'' = 1/a + 1/b$.
    """,
    rtol=1e-4,
    scale=0.01,
    forbid=["course_lib.laplace"],
)
def logit_laplace(a, b):
    """Return (mode, standard error) of u = logit(theta)."""
    return np.log(a / b), np.sqrt(1 / a + 1 / b)


@logit_laplace.inputs
def _(rng):
    return {"a": rng.uniform(1.5, 6), "b": rng.uniform(8, 40)}


@logit_laplace.alternative
def _(a, b):
    def q_u(u):
        return a * special.log_expit(u) + b * special.log_expit(-u)

    fit = cl.mle(q_u, 0.0)
    return fit.params, fit.se


@logit_laplace.mistake("This leaves out the log-Jacobian, log θ + log(1 − θ).")
def _(a, b):
    return np.log((a - 1) / (b - 1)), np.sqrt(1 / (a - 1) + 1 / (b - 1))


@logit_laplace.mistake(
    "Your mode was found without the log-Jacobian but your Hessian includes it. "
    "Take both from the same function."
)
def _(a, b):
    theta = (a - 1) / (a + b - 2)
    return special.logit(theta), 1 / np.sqrt((a + b) * theta * (1 - theta))


@logit_laplace.mistake("That mode is on the scale of θ. Return its logit.", credit=0.5)
def _(a, b):
    return a / (a + b), np.sqrt(1 / a + 1 / b)


@logit_laplace.mistake("Both of these are on the scale of θ. Return them for u.", credit=0.5)
def _(a, b):
    return a / (a + b), np.sqrt(a * b / (a + b) ** 3)


@logit_laplace.mistake(
    "The log-Jacobian has the wrong sign. Add log |dθ/du|, which is log θ + log(1 − θ)."
)
def _(a, b):
    return logit_laplace(a - 2, b - 2)


@logit_laplace.mistake("The exponents a − 1 and b − 1 each rise by one. Yours have risen by two.")
def _(a, b):
    return logit_laplace(a + 1, b + 1)


exercises.written(
    "mixed_conventions",
    kind="spot",
    title="A mode from here and a Hessian from there",
    section="sec-laplace-scale",
    prompt=r"""
    An analyst has a Stan model for a probability, whose posterior is beta with $a = 2$ and $b = 8$.
    She runs an optimiser that leaves out the log-Jacobian, takes the logit of its answer, and
    differentiates PyStan's `grad_log_prob` at that point to get a variance for the logit. What is
    wrong? Find her variance, and the variance under each of the two conventions.
    """,
    hint=r"""
    `grad_log_prob` is the gradient of $q_u$. Is it zero at her point? Use the previous exercise.
    """,
    result=Number(
        0.914,
        within=0.002,
        prompt="Give her variance.",
        mistakes={
            1.143: "That leaves the log-Jacobian out of the Hessian too.",
            0.625: "That has the log-Jacobian in the mode too.",
            0.956: "That is the standard deviation.",
        },
    ),
    solution=r"""
    Her mode is $\theta = (a-1)/(a+b-2) = 1/8$, the maximum of the natural density. The gradient of
    $q_u$ there is $a - (a+b)\theta = 0.75$ and not zero, so she has expanded $q_u$ about a point on
    its slope and ignored the linear term. Her variance is
    $1/\{(a+b)\theta(1-\theta)\} = 0.914$.

    Without the log-Jacobian throughout, the variance is $1/(a-1) + 1/(b-1) = 1.143$. With it
    throughout, the mode is $\theta = 0.2$ and the variance $1/a + 1/b = 0.625$. Hers is neither.
    Checking that the gradient vanishes at the supposed mode would have caught the error.

    ```{code-cell}
    def beta_density(theta):
        return np.log(theta) + 7 * np.log1p(-theta)


    variances = [
        cl.laplace(beta_density, 0.5, bounds=(0, 1), jacobian=choice).unconstrained.se ** 2
        for choice in (False, True)
    ]
    assert np.allclose([*variances, 1 / (10 * 7 / 64)], [1.143, 0.625, 0.914], atol=5e-4)
    mixed_conventions = 1 / (10 * (1 / 8) * (7 / 8))
    ```
    """,
)


@exercises.code(
    title="Several statements at once",
    section="sec-laplace-derived",
    prompt=r"""
    The posterior of $\theta$ is approximately normal. Each of the $m$ rows of a matrix $C$ defines
    a derived quantity, a component of $C\theta$. Return symmetric intervals that, by Bonferroni's
    inequality, hold together with probability at least `level`.
    """,
    hint=r"The Jacobian is $C$. Share $\alpha$ among the $m$ intervals, then between two tails.",
    explanation="""
    The correction counts statements, not parameters: five quantities derived from two parameters
    are five chances to be wrong.
    """,
    scale=lambda mode, cov, C, level: 1e-3 * np.sqrt(np.diag(cov)).min(),
    forbid=["course_lib.laplace"],
)
def joint_intervals(mode, cov, C, level):
    """Return an (m, 2) array: the low and high ends for each row of C."""
    se = np.sqrt(np.diag(C @ cov @ C.T))
    z = stats.norm.ppf(1 - (1 - level) / (2 * len(C)))
    return np.column_stack([C @ mode - z * se, C @ mode + z * se])


@joint_intervals.inputs
def _(rng):
    size = rng.integers(2, 4)
    cov = random_cov(rng, size)
    return {
        "mode": rng.normal(size=size) * 5 * np.sqrt(np.diag(cov)),
        "cov": cov,
        "C": rng.normal(size=(size + rng.integers(1, 4), size)),
        "level": float(rng.choice([0.8, 0.9, 0.95, 0.99])),
    }


@joint_intervals.alternative
def _(mode, cov, C, level):
    each = 1 - (1 - level) / len(C)
    return np.array([stats.norm.interval(each, row @ mode, np.sqrt(row @ cov @ row)) for row in C])


@joint_intervals.mistake("Each of these holds with probability `level` alone. Divide α by m.")
def _(mode, cov, C, level):
    return np.column_stack(stats.norm.interval(level, C @ mode, np.sqrt(np.diag(C @ cov @ C.T))))


@joint_intervals.mistake("Divide α by the number of intervals, not the number of parameters.")
def _(mode, cov, C, level):
    each = 1 - (1 - level) / len(mode)
    return np.column_stack(stats.norm.interval(each, C @ mode, np.sqrt(np.diag(C @ cov @ C.T))))


@joint_intervals.mistake("Each interval has two tails, so each tail gets α/(2m).", credit=0.5)
def _(mode, cov, C, level):
    return joint_intervals(mode, cov, C, 2 * level - 1)


@joint_intervals.mistake("You used only the variances of θ. The covariances count too: use C Σ Cᵀ.")
def _(mode, cov, C, level):
    return joint_intervals(mode, np.diag(np.diag(cov)), C, level)


@joint_intervals.mistake(
    "That is Šidák's correction, level^(1/m). Bonferroni's is 1 − α/m.", credit=0.75
)
def _(mode, cov, C, level):
    return joint_intervals(mode, cov, C, 1 - len(C) * (1 - level ** (1 / len(C))))


@joint_intervals.mistake(
    "The diagonal of C Σ Cᵀ holds variances. Take their square roots.", credit=0.5
)
def _(mode, cov, C, level):
    each = 1 - (1 - level) / len(C)
    return np.column_stack(stats.norm.interval(each, C @ mode, np.diag(C @ cov @ C.T)))


@exercises.code(
    title="Test the centre and the width too",
    section="sec-laplace-calibration",
    prompt=r"""
    Return the Anderson–Darling statistic $A^2$ for the hypothesis that `draws` come from the normal
    distribution with the *given* mean and standard deviation. If $z_{(1)} \le \dots \le z_{(m)}$
    are the standardised draws in order, then $A^2 = -m - \frac1m \sum_i (2i - 1) L_i$, where
    $L_i$ is the sum of $\log \Phi(z_{(i)})$ and $\log\{1 - \Phi(z_{(m+1-i)})\}$.
    """,
    hint=r"Sort first. `special.log_ndtr(-z)` is $\log\{1 - \Phi(z)\}$, accurate far in the tail.",
    explanation="""
    `scipy.stats.anderson` standardises by the sample's own mean and standard deviation. Its answer
    is unchanged if every draw is shifted or rescaled, so it cannot check a mode or a standard
    error.
    """,
)
def anderson_darling(draws, mean, sd):
    """Return A² for the draws against N(mean, sd²)."""
    z = np.sort((draws - mean) / sd)
    m = len(z)
    return -m - np.arange(1, 2 * m, 2) @ (special.log_ndtr(z) + special.log_ndtr(-z[::-1])) / m


@anderson_darling.inputs
def _(rng):
    sd = 10.0 ** rng.uniform(-3, 3)
    mean = sd * rng.normal(0, 5)
    draws = mean + sd * rng.normal(rng.uniform(-0.5, 0.5), 0.8, size=rng.integers(20, 60))
    return {"draws": draws, "mean": mean, "sd": sd}


@anderson_darling.alternative
def _(draws, mean, sd):
    u = np.sort(stats.norm.cdf(draws, mean, sd))
    odd = 2 * np.arange(len(u)) + 1
    return -len(u) - np.mean(odd * np.log(u) + odd[::-1] * np.log1p(-u))


@anderson_darling.mistake(
    "This estimates the mean and variance from the draws, as `scipy.stats.anderson` does, so it "
    "tests their shape alone. Standardise by the given `mean` and `sd`."
)
def _(draws, mean, sd):
    z = np.sort((draws - draws.mean()) / draws.std(ddof=1))
    return -len(z) - np.mean(
        np.arange(1, 2 * len(z), 2) * (special.log_ndtr(z) + special.log_ndtr(-z[::-1]))
    )


@anderson_darling.mistake("The formula is for sorted values: sort the draws first.")
def _(draws, mean, sd):
    z = (draws - mean) / sd
    return -len(z) - np.mean(
        np.arange(1, 2 * len(z), 2) * (special.log_ndtr(z) + special.log_ndtr(-z[::-1]))
    )


def statistic_with(draws, mean, sd, *, first=1, order=-1):
    z = np.sort((draws - mean) / sd)
    weights = first + 2 * np.arange(len(z))
    return -len(z) - np.mean(weights * (special.log_ndtr(z) + special.log_ndtr(-z[::order])))


for feedback, slip in {
    "The formula counts i from 1, so the weights are 1, 3, 5, … Yours start at −1.": {"first": -1},
    "The second term takes the draws from the other end. Reverse them.": {"order": 1},
}.items():
    anderson_darling.mistake(feedback)(partial(statistic_with, **slip))


@anderson_darling.mistake(
    "You standardise by the draws' own mean and spread. Use the given `mean` and `sd`."
)
def _(draws, mean, sd):
    return anderson_darling(draws, draws.mean(), draws.std())


exercises.written(
    "mean_of_proportions",
    kind="spot",
    title="An exact interval for the wrong thing",
    section="sec-laplace-calibration",
    prompt=r"""
    In each of 500 simulated data sets a student records the share of 1,000 independent posterior
    draws that fall inside the Laplace interval. The shares average 0.944, with a standard deviation
    of 0.008. He reasons that $0.944 \times 500 = 472$, computes the Clopper–Pearson interval for
    472 successes in 500 trials, finds that it contains 0.95, and declares the approximation
    calibrated. Do you agree?
    """,
    hint="What would the standard deviation of 500 values be if each were a success or a failure?",
    result=Interval(
        (0.9433, 0.9447),
        within=0.0001,
        prompt="Give a sound 95% interval for the mean share.",
        mistakes={
            (0.9283, 0.9597): "That is the range of single shares. You want their mean's interval.",
            (0.9238, 0.9642): "That treats each share as a success or a failure.",
        },
    ),
    solution=r"""
    No. Clopper–Pearson is for a count of independent trials that each yield 0 or 1. Such values
    would have a standard deviation of $\sqrt{0.944 \times 0.056} = 0.23$, whereas these have 0.008,
    because each is already an average. The standard error of their mean is
    $0.008/\sqrt{500} = 0.00036$, so the 95% interval is 0.9433 to 0.9447. His is nearly thirty
    times too wide. The shortfall from 0.95 may be too small to matter, but it is certainly there.

    ```{code-cell}
    his = stats.binomtest(472, 500).proportion_ci(method="exact")
    right = stats.norm.interval(0.95, 0.944, 0.008 / np.sqrt(500))
    assert his.low < 0.95 < his.high and np.allclose(right, [0.9433, 0.9447], atol=5e-5)
    assert 28 < (his.high - his.low) / (right[1] - right[0]) < 31
    mean_of_proportions = right
    ```
    """,
)


@exercises.code(
    title="Correct the approximation with weights",
    section="sec-laplace-weights",
    prompt=r"""
    The array `u` holds draws from $N(\text{mode}, \text{se}^2)$, and `q` holds the log posterior at
    each, up to a constant that may be very large. Return the importance-sampling estimate of the
    posterior mean of $u$, and the effective sample size $(\sum w_i)^2 / \sum w_i^2$.
    """,
    hint="Subtract the largest log weight from all of them before you take exponentials.",
    explanation="""
    Both answers are ratios in which a common factor of the weights cancels. Removing that factor
    first matters: the log-likelihood of a few thousand observations is far below −745, where the
    exponential function rounds to zero.
    """,
    scale=1e-3,
)
def reweight(u, q, mode, se):
    """Return (estimated posterior mean, effective sample size)."""
    log_weights = q - stats.norm.logpdf(u, mode, se)
    weights = np.exp(log_weights - log_weights.max())
    return weights @ u / weights.sum(), weights.sum() ** 2 / (weights @ weights)


@reweight.inputs
def _(rng, case):
    a, b = rng.uniform(2, 8), rng.uniform(30, 300)
    mode, se = np.log(a / b), 1 / np.sqrt(a)
    u = rng.normal(mode, se, size=rng.integers(30, 80))
    return {"u": u, "q": a * u - b * np.exp(u) - 5000 * (case % 2), "mode": mode, "se": se}


reweight.harmless(
    "log_weights.max -> ...", "Any shift near the log weights cancels in both ratios."
)


@reweight.alternative
def _(u, q, mode, se):
    shares = special.softmax(q + ((u - mode) / se) ** 2 / 2)
    return np.average(u, weights=shares), 1 / np.sum(shares**2)


@reweight.mistake("Divide by the density from which the draws came, or it is counted twice.")
def _(u, q, mode, se):
    shares = special.softmax(q)
    return shares @ u, 1 / np.sum(shares**2)


@reweight.mistake("Your weights underflow to zero. Subtract the largest log weight first.")
def _(u, q, mode, se):
    weights = np.exp(q) / stats.norm.pdf(u, mode, se)
    with np.errstate(invalid="ignore"):
        return weights @ u / weights.sum(), weights.sum() ** 2 / (weights @ weights)


def weighted_with(u, q, mode, se, *, taken):
    shares = special.softmax(q - taken(u, mode, se))
    return shares @ u, 1 / np.sum(shares**2)


for feedback, slip in [
    ("q is a logarithm, so subtract the log of the normal density: `logpdf`.", stats.norm.pdf),
    (
        "SciPy's `scale` is the standard deviation, and you passed the variance.",
        lambda u, mode, se: stats.norm.logpdf(u, mode, se**2),
    ),
    (
        "You multiplied by the normal density. A weight is divided by it.",
        lambda u, mode, se: -stats.norm.logpdf(u, mode, se),
    ),
    (
        "The draws came from N(mode, se²), and you divided by the standard normal density.",
        lambda u, mode, se: stats.norm.logpdf(u),
    ),
]:
    reweight.mistake(feedback)(partial(weighted_with, taken=slip))


@reweight.mistake("Your weights are upside down. The posterior goes on top.")
def _(u, q, mode, se):
    shares = special.softmax(stats.norm.logpdf(u, mode, se) - q)
    return shares @ u, 1 / np.sum(shares**2)


@exercises.code(
    title="Has the rate changed?",
    section="sec-laplace-models",
    prompt=r"""
    Two fleets had `failures[0]` and `failures[1]` failures in `service[0]` and `service[1]`
    thousand hours. One model gives them a common constant rate; the other gives each its own. Every
    rate has an independent gamma prior with shape `a0` and rate `b0`. Use `cl.laplace` with
    `jacobian=True` to find the log Bayes factor in favour of separate rates. As in the chapter, $r$
    failures in service $T$ have the likelihood $\lambda^r e^{-\lambda T}$.
    """,
    hint="""
    With separate rates the integral is a product, so the log evidence is a sum. Keep the constant
    of the prior: one model has it twice.
    """,
    explanation=r"""
    A constant that both models share, such as one in the likelihood, cancels. The prior's
    $b_0^{a_0}/\Gamma(a_0)$ does not, and without it the answer would depend on the unit of time.
    """,
    rtol=1e-4,
    scale=1,
)
def log_bayes_factor(failures, service, a0, b0):
    """Return log Z(separate rates) − log Z(common rate), each by the Laplace approximation."""

    def log_z(r, T):
        def q(rate):
            log_prior = a0 * np.log(b0) - special.gammaln(a0) + (a0 - 1) * np.log(rate) - b0 * rate
            return r * np.log(rate) - rate * T + log_prior

        return cl.laplace(q, a0 / b0, bounds=(0, None), jacobian=True).log_evidence

    separate = log_z(failures[0], service[0]) + log_z(failures[1], service[1])
    return separate - log_z(sum(failures), sum(service))


@log_bayes_factor.inputs
def _(rng, case):
    failures = rng.integers(1, 25, size=2) * [case > 0, 1]
    service = rng.uniform(100, 500, size=2)
    a0, b0 = rng.uniform([1, 20], [4, 80])
    return {"failures": failures, "service": service, "a0": a0, "b0": b0}


def stirling_evidence(failures, service, a0, b0):
    a = a0 + np.append(failures, sum(failures))
    b = b0 + np.append(service, sum(service))
    return (a * np.log(a / b) - a + np.log(2 * np.pi / a) / 2) @ [1, 1, -1]


@log_bayes_factor.alternative
def _(failures, service, a0, b0):
    return stirling_evidence(failures, service, a0, b0) + a0 * np.log(b0) - special.gammaln(a0)


@log_bayes_factor.mistake("The prior's normalising constant is missing, and it does not cancel.")
def _(failures, service, a0, b0):
    return stirling_evidence(failures, service, a0, b0)


@log_bayes_factor.mistake("This expands about the natural mode. Pass `jacobian=True`.")
def _(failures, service, a0, b0):
    a = a0 + np.append(failures, sum(failures)) - 1
    b = b0 + np.append(service, sum(service))
    log_z = a * np.log(a / b) - a + np.log(2 * np.pi * a / b**2) / 2
    return log_z @ [1, 1, -1] + a0 * np.log(b0) - special.gammaln(a0)


def by_formula(failures, service, a0, b0):
    return stirling_evidence(failures, service, a0, b0) + a0 * np.log(b0) - special.gammaln(a0)


@log_bayes_factor.mistake(
    "You used b0 as the prior's scale. It is a rate: SciPy needs `scale=1 / b0`."
)
def _(failures, service, a0, b0):
    return by_formula(failures, service, a0, 1 / b0)


@log_bayes_factor.mistake(
    "You add the log-Jacobian, or a power of the rate, once too often. `jacobian=True` adds "
    "it for you, and the prior has the power a0 − 1."
)
def _(failures, service, a0, b0):
    return stirling_evidence(failures, service, a0 + 1, b0) + a0 * np.log(b0) - special.gammaln(a0)


@log_bayes_factor.mistake(
    "This is the exact factor. The question asks for the Laplace approximation.", credit=0.5
)
def _(failures, service, a0, b0):
    a, b = a0 + np.append(failures, sum(failures)), b0 + np.append(service, sum(service))
    log_z = special.gammaln(a) - a * np.log(b) + a0 * np.log(b0) - special.gammaln(a0)
    return log_z @ [1, 1, -1]


@log_bayes_factor.mistake(
    "The Poisson probability of the pooled count has a different constant from those of the "
    "two counts. Use the likelihood in the question."
)
def _(failures, service, a0, b0):
    pooling = stats.binom.logpmf(failures[0], sum(failures), service[0] / sum(service))
    return by_formula(failures, service, a0, b0) + pooling


@exercises.code(
    title="A Metropolis chain",
    section="sec-laplace-sampler",
    prompt=r"""
    Run one Metropolis chain for the log density `q` of one parameter. The random numbers have been
    drawn for you: at step $t$, propose the current point plus `moves[t]`, and accept if
    `uniforms[t]` is below the ratio of the new density to the old. The log density may be far
    below zero, and is `-inf` at impossible values.
    """,
    hint="Compare logarithms. Every step adds one entry to the record, whether or not you move.",
    explanation="""
    The repeats are how the chain gives more weight to high places: it is refused more often there.
    A record of the accepted points alone has the wrong distribution. An impossible proposal needs
    no special treatment, since no logarithm is below `-inf`.
    """,
    scale="largest",
    points=2,
)
def metropolis_chain(q, start, moves, uniforms):
    """Return an array like moves: the position after each step. It does not include the start."""
    here, record = start, []
    for move, uniform in zip(moves, uniforms, strict=True):
        if np.log(uniform) < q(here + move) - q(here):
            here = here + move
        record.append(here)
    return np.array(record)


@metropolis_chain.inputs
def _(rng, case):
    a, b, constant = rng.uniform(2, 6), 10.0 ** rng.uniform(-2, 3), 5000 * (case % 2)

    def q(rate):
        return (a - 1) * np.log(rate) - b * rate - constant if rate > 0 else -np.inf

    moves = rng.normal(0, 2 * np.sqrt(a) / b, size=rng.integers(25, 40))
    return {"q": q, "start": a / b, "moves": moves, "uniforms": rng.random(len(moves))}


@metropolis_chain.alternative
def _(q, start, moves, uniforms):
    path = np.full(len(moves) + 1, start)
    for t, move in enumerate(moves):
        chance = np.exp(min(0, q(path[t] + move) - q(path[t])))
        path[t + 1] = path[t] + move * (uniforms[t] < chance)
    return path[1:]


@metropolis_chain.mistake("When a move is refused, record the old point again.")
def _(q, start, moves, uniforms):
    here, record = start, []
    for move, uniform in zip(moves, uniforms, strict=True):
        if np.log(uniform) < q(here + move) - q(here):
            here = here + move
            record.append(here)
    return np.array(record)


@metropolis_chain.mistake(
    "This only climbs. A difference of logs must be compared with the log of the uniform number."
)
def _(q, start, moves, uniforms):
    here, record = start, []
    for move, uniform in zip(moves, uniforms, strict=True):
        if uniform < q(here + move) - q(here):
            here = here + move
        record.append(here)
    return np.array(record)


def chain_with(q, start, moves, uniforms, *, accept):
    here, record = start, []
    for move, uniform in zip(moves, uniforms, strict=True):
        if accept(uniform, np.float64(q(here + move)), q(here), q(start)):
            here = here + move
        record.append(here)
    return np.array(record)


for feedback, slip in [
    (
        "You compare every proposal with the start. Update the current log density when you move.",
        lambda u, new, old, first: np.log(u) < new - first,
    ),
    (
        "The densities underflow to zero. Subtract their logarithms before you exponentiate.",
        lambda u, new, old, first: u < np.exp(new) / np.exp(old),
    ),
    (
        "You divide one log density by the other. The log of a ratio is a difference.",
        lambda u, new, old, first: u < new / old,
    ),
    (
        "Your ratio is upside down. It is the new density over the old.",
        lambda u, new, old, first: np.log(u) < old - new,
    ),
]:
    metropolis_chain.mistake(feedback)(partial(chain_with, accept=slip))


@metropolis_chain.mistake("You record the position before each step. Record it after.", credit=0.5)
def _(q, start, moves, uniforms):
    return np.append(start, metropolis_chain(q, start, moves, uniforms)[:-1])


exercises.written(
    "infinite_area",
    kind="spot",
    title="A finite answer to an infinite integral",
    section="sec-laplace-improper",
    prompt=r"""
    Eight laboratories measure the same standard, each with a known error of variance 1. Each also
    has a bias of its own, drawn from $N(0, \sigma^2)$, so their errors $y_i$ are independent
    $N(0, 1 + \sigma^2)$. They find $\sum y_i^2 = 50$. An analyst gives $\log\sigma$ a flat prior
    and reports: "`cl.laplace` converged without a warning, and the log evidence is finite, so the
    posterior is proper." Is it? Would a flat prior for $\sigma$ itself do better?
    """,
    hint=r"What does the likelihood do as $\sigma \to 0$, and as $\sigma \to \infty$?",
    result=Choice(
        {
            "Both.": "Follow the likelihood as σ goes to zero. How long is that range of log σ?",
            r"Only the one that is flat in $\log\sigma$.": "Let σ go to zero.",
            r"Only the one that is flat in $\sigma$.": None,
            "Neither.": "For the prior flat in σ, see how fast the likelihood falls as σ grows.",
        },
        prompt="Which of the two priors gives a proper posterior?",
    ),
    solution=r"""
    The likelihood is proportional to $(1 + \sigma^2)^{-4} \exp\{-25/(1 + \sigma^2)\}$, which tends
    to $e^{-25}$ as $\sigma \to 0$. That is small but positive, and $\log\sigma$ has an infinite
    range there, so the area is infinite. Laplace's evidence is the area under a normal curve, which
    is finite for any peak.

    With a flat prior for $\sigma$, the same region has a finite length. At the other end the
    likelihood falls like $\sigma^{-8}$, whose integral converges, so this posterior is proper.
    Below, each area is found with the lower limit of $\log\sigma$ at $-10^3$, $-10^6$ and $-10^9$.

    ```{code-cell}
    def labs_loglik(sigma):
        return -4 * np.log1p(sigma**2) - 25 / (1 + sigma**2)


    report = cl.laplace(lambda s: labs_loglik(s) - np.log(s), 2.0, bounds=(0, None), jacobian=True)
    assert not report.doubtful and np.isfinite(report.log_evidence)

    areas = {}
    for power, prior in [(0, "flat for log sigma"), (1, "flat for sigma")]:
        areas[power] = []
        for lowest in (1e3, 1e6, 1e9):
            u = np.append(-np.geomspace(lowest, 10, 200), np.linspace(-10, 8, 2000))
            areas[power].append(np.trapezoid(np.exp(labs_loglik(np.exp(u)) + power * u), u))
        print(prior, np.round(np.log(areas[power]), 2))
    assert areas[0][2] > 100 * areas[0][1] and np.allclose(areas[1], areas[1][0], atol=0)
    ```
    """,
    points=3,
    rubric="1 point for the limit; 1 for why Laplace misses it; 1 for the other prior.",
)


exercises.written(
    "ratio_of_integrals",
    kind="open",
    title="A better posterior mean",
    section="sec-laplace-parabola",
    prompt=r"""
    The posterior mean of a positive quantity is a ratio of two integrals,
    $\int g(\theta) e^{q(\theta)} d\theta \big/ \int e^{q(\theta)} d\theta$. Approximate each by
    Laplace's method, at its own mode. For gamma posteriors with growing shape $a$ and
    $g(\lambda) = \lambda$, how fast does the relative error fall, compared with simply using the
    mode? Then try the idea on the Weibull model of the fans, or on a model of your own. What would
    you do for a quantity that can be negative?
    """,
    hint=r"""
    The numerator is the evidence of the log density $q + \log g$, so call `cl.laplace` twice.
    Double $a$ and see what happens to the error.
    """,
    solution=r"""
    With rate 1 the mean is $a$ and the mode $a - 1$, a relative error of $1/a$. Each Laplace
    integral also has a relative error of order $1/a$, but it is nearly the same error in both, and
    the ratio is left with about $1/(12a^2)$. Doubling $a$ divides it by about four.

    ```{code-cell}
    def log_integral(power):
        fit = cl.laplace(lambda rate: power * np.log(rate) - rate, 1.0, bounds=(0, None))
        return fit.log_evidence


    shapes = np.array([10, 20, 40])
    errors = np.array([np.exp(log_integral(a) - log_integral(a - 1)) / a - 1 for a in shapes])
    assert np.allclose(errors * 12 * shapes**2, 1, atol=0.15)
    ```

    For the fans, compare with `check().mean`. If $g$ can be negative, $\log g$ does not exist. One
    way out is to add a large constant and subtract it afterwards. Another is to approximate
    $\operatorname{E}(e^{sg})$, which is positive, and differentiate it at $s = 0$. A good answer
    says what the method costs, a new search for every quantity, and that it shares the blindness
    of any Laplace approximation to a second peak.
    """,
)
