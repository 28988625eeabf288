"""Exercises for the chapter on Newton's method and Fisher scoring."""

from functools import partial

from scipy import special

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Newton's method and Fisher scoring",
    version=1,
    graded=False,
    introduction="""
    The first questions check the Weibull formulas, the next build the parts of a search, and the
    last carry the ideas to other models. The checks use data in many different units.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import optimize, stats

    import course_lib as cl

    fluid = cl.datasets.load("ifluid").query("voltage == 34")["time"].to_numpy()
    fans = cl.datasets.load("genfan")

SEARCHES = ["course_lib.newton", "course_lib.mle", "course_lib.weibull", "scipy.optimize"]


def weibull_sample(rng):
    """Lifetimes, their shape (never close to 1, where several mistakes are harmless) and scale."""
    k = rng.choice([0.6, 1.5, 2.5]) * rng.uniform(0.9, 1.1)
    theta = rng.uniform(2, 5) * 10.0 ** rng.integers(-3, 4)
    return theta * rng.weibull(k, rng.integers(5, 12)), k, theta


@exercises.code(
    title="The Weibull log-likelihood",
    section="sec-newton-weibull",
    prompt=r"""
    A Weibull lifetime exceeds $y$ with probability $\exp\{-(y/\theta)^k\}$. Find its density, and
    return the log-likelihood of a sample. Keep every term, including those without $\theta$.
    """,
    hint=r"The density is minus the derivative. The chain rule brings down $k y^{k-1}/\theta^k$.",
    explanation=r"""
    Two checks catch most slips. With $k = 1$ the density must be the exponential one,
    $e^{-y/\theta}/\theta$. And a density has the units of $1/y$, so the powers of $y$ and $\theta$
    in front of the exponential must add up to $-1$.
    """,
    scale=1.0,
    forbid=["scipy.stats"],
)
def weibull_loglik(y, k, theta):
    """Return the sum of the log densities of the array y, for shape k and scale theta."""
    return np.sum(np.log(k) + (k - 1) * np.log(y) - k * np.log(theta) - (y / theta) ** k)


@weibull_loglik.inputs
def _(rng):
    y, k, theta = weibull_sample(rng)
    return {"y": y, "k": k, "theta": theta}


@weibull_loglik.alternative
def _(y, k, theta):
    w = (y / theta) ** k
    return np.log(k * w / y * np.exp(-w)).sum()


@weibull_loglik.mistake("The power of y in front is k − 1: differentiating lowers it by one.")
def _(y, k, theta):
    return np.sum(np.log(k) + k * np.log(y) - k * np.log(theta) - (y / theta) ** k)


@weibull_loglik.mistake("The density is divided by θ^k, and yours only by θ.")
def _(y, k, theta):
    return np.sum(np.log(k) + (k - 1) * np.log(y) - np.log(theta) - (y / theta) ** k)


@weibull_loglik.mistake("In the exponential, θ is raised to the power k too: `(y / theta) ** k`.")
def _(y, k, theta):
    return np.sum(np.log(k) + (k - 1) * np.log(y) - k * np.log(theta) - y**k / theta)


@weibull_loglik.mistake(
    "You dropped the terms without θ. They matter as soon as k is unknown.", credit=0.5
)
def _(y, k, theta):
    return np.sum(-k * np.log(theta) - (y / theta) ** k)


@weibull_loglik.mistake(
    "The chain rule gives k/θ in front of (y/θ)^(k − 1). You have lost that 1/θ."
)
def _(y, k, theta):
    return weibull_loglik(y, k, theta) + len(y) * np.log(theta)


@weibull_loglik.mistake("You count log k once. Each of the n observations contributes it.")
def _(y, k, theta):
    return weibull_loglik(y, k, theta) - (len(y) - 1) * np.log(k)


@weibull_loglik.mistake(
    "You count the terms without y once. Each of the n observations contributes them."
)
def _(y, k, theta):
    return weibull_loglik(y, k, theta) - (len(y) - 1) * np.log(k / theta**k)


@weibull_loglik.mistake(
    "The density has a factor k, from differentiating the power, and yours lacks it."
)
def _(y, k, theta):
    return weibull_loglik(y, k, theta) - len(y) * np.log(k)


@weibull_loglik.mistake(
    "This is the log of the chance of surviving. Differentiate that to get the density."
)
def _(y, k, theta):
    return -np.sum((y / theta) ** k)


@exercises.code(
    title="A scale and its standard error",
    section="sec-newton-uncertainty",
    prompt=r"""
    For a Weibull sample with known shape $k$, return the maximum likelihood estimate of the scale
    and its standard error.
    """,
    hint=r"Set the score to zero. The expected information is $nk^2/\theta^2$.",
    explanation=r"""
    The variance is the inverse of the information, so the standard error is
    $\hat\theta/(k\sqrt n)$. Both answers are in the units of the data. A large shape means
    lifetimes that are much alike, so it is natural that it makes the scale easier to estimate.
    """,
    forbid=SEARCHES,
)
def scale_estimate(y, k):
    """Return the pair (estimate of the scale, its standard error)."""
    theta = np.mean(y**k) ** (1 / k)
    information = len(y) * k**2 / theta**2
    return theta, 1 / np.sqrt(information)


@scale_estimate.inputs
def _(rng):
    y, k, _ = weibull_sample(rng)
    return {"y": y, "k": k}


@scale_estimate.alternative
def _(y, k):
    n = len(y)
    theta = np.exp((np.log(np.sum(y**k)) - np.log(n)) / k)
    observed = k * (k + 1) * np.sum(y**k) / theta ** (k + 2) - n * k / theta**2
    return theta, observed**-0.5


@scale_estimate.mistake("The mean of y^k estimates θ^k. You have lost the power 1/k.")
def _(y, k):
    theta = np.mean(y**k)
    return theta, theta / (k * np.sqrt(len(y)))


@scale_estimate.mistake(
    "That is the square root of the information. The variance is its inverse.", credit=0.5
)
def _(y, k):
    theta = np.mean(y**k) ** (1 / k)
    return theta, np.sqrt(len(y) * k**2 / theta**2)


@scale_estimate.mistake("That is the variance. Take its square root.", credit=0.5)
def _(y, k):
    theta = np.mean(y**k) ** (1 / k)
    return theta, theta**2 / (len(y) * k**2)


def with_error(theta, y, k):
    return theta, theta / (k * np.sqrt(len(y)))


@scale_estimate.mistake(
    "`** 1 / k` raises to the power 1 and then divides by k. Write `** (1 / k)`."
)
def _(y, k):
    return with_error(np.mean(y**k) / k, y, k)


@scale_estimate.mistake("θ^k is estimated by the mean of y^k. You have used the sum.")
def _(y, k):
    return with_error(np.sum(y**k) ** (1 / k), y, k)


@scale_estimate.mistake("That is the sample mean, which estimates the scale only when k = 1.")
def _(y, k):
    return with_error(np.mean(y), y, k)


@scale_estimate.mistake("Divide by n before you take the power 1/k, and not after.")
def _(y, k):
    return with_error(np.sum(y**k) ** (1 / k) / len(y), y, k)


@scale_estimate.mistake("The information has k², so k belongs outside the square root.", credit=0.5)
def _(y, k):
    theta = np.mean(y**k) ** (1 / k)
    return theta, theta / np.sqrt(k * len(y))


exercises.written(
    "exponential_rate",
    kind="pencil",
    title="Quadratic convergence, exactly",
    section="sec-newton-parabolas",
    prompt=r"""
    The log-likelihood of an exponential rate is $\ell(\lambda) = n\log\lambda - n\lambda\bar y$.

    1. Write down Newton's update.
    2. Show that it squares the relative error $r = 1 - \lambda\bar y$, with no approximation.
    3. From which starts does it converge? How many steps take an error of one half below
       $10^{-15}$?
    4. What does Fisher scoring do here?
    """,
    hint=r"Multiply the update by $\bar y$, subtract it from 1, and look for a perfect square.",
    result=Number(
        6,
        within=0,
        prompt="Give the number of steps in part 3.",
        mistakes={
            5: "Work out the error after five steps. It is not yet small enough.",
            50: "That would be so if each step halved the error. Each step squares it.",
        },
    ),
    solution=r"""
    The score is $n/\lambda - n\bar y$ and the observed information is $n/\lambda^2$, so the new
    value is $\lambda + \lambda^2(1/\lambda - \bar y) = 2\lambda - \lambda^2\bar y$. Its relative
    error is $1 - 2\lambda\bar y + \lambda^2\bar y^2 = r^2$.

    After $t$ steps the error is $r^{2^t}$, which goes to zero exactly when $|r| < 1$, that is, when
    the start lies between 0 and $2\hat\lambda$. From $r = 1/2$, five steps give
    $2^{-32} \approx 2 \times 10^{-10}$ and six give $2^{-64}$, so six are needed.

    The observed information does not involve the data, so it equals its own expectation, and
    scoring is the same method.

    ```{code-cell}
    rate = 0.5 / fluid.mean()
    for t in range(1, 7):
        rate = 2 * rate - rate**2 * fluid.mean()
        assert abs(1 - rate * fluid.mean() - 0.5**2**t) < 1e-15
    exponential_rate = next(t for t in range(10) if 0.5**2**t < 1e-15)
    ```
    """,
    points=4,
    rubric="1 point for each part.",
)

exercises.written(
    "worked_solution",
    kind="spot",
    title="Three slips in a worked solution",
    section="sec-newton-weibull",
    prompt=r"""
    A worked solution for the Weibull model with known shape reads as follows.

    > The density is $k y^k \theta^{-k} \exp\{-(y/\theta)^k\}$. The score is
    > $U = -nk/\theta + k\sum y_i^k/\theta^{k+1}$, which is zero at $\hat\theta = \sum y_i^k / n$.
    > The information is $I = nk^2/\theta^2$, so the scoring update is $\theta + I U$.

    Find three mistakes without doing any calculus. One of them leaves the estimate of $\theta$
    unharmed. Which, and when would it start to matter?
    """,
    hint="Suppose that the times are in minutes, and work out the units of each expression.",
    result=Choice(
        {
            "The estimate's.": "That changes the estimate whenever k is not 1.",
            "The density's.": None,
            "The update's.": "With steps of the wrong size, a search may never arrive.",
        },
        prompt="Which formula's slip leaves the estimate unharmed?",
    ),
    solution=r"""
    All three show in the units.

    1. A density is per minute, but this one has no units. The power of $y$ should be $k - 1$.
    2. The estimate should be in minutes, but this one is in minutes to the power $k$. It needs the
       power $1/k$.
    3. A step should be in minutes, but $IU$ is per cubic minute. It should be $U/I$.

    The first multiplies the likelihood by $\prod y_i$, which involves no parameter, so it changes
    neither the score nor the estimate. It matters when we need the density itself: for a
    probability, or to compare this log-likelihood with that of another family of distributions.

    ```{code-cell}
    from scipy.integrate import quad

    for power, area in [(1, 1), (2, 5 * np.sqrt(np.pi))]:  # shape 2 and scale 10
        found, _ = quad(lambda y: 2 * y**power / 100 * np.exp(-((y / 10) ** 2)), 0, np.inf)
        assert np.isclose(found, area)
    ```
    """,
    points=4,
    rubric="1 point for each mistake; 1 for saying why the first does not move the estimate.",
)


@exercises.code(
    title="A step and its decrement",
    section="sec-newton-stop",
    prompt=r"""
    Given the score vector and a positive definite information matrix at the current point, return
    Newton's step and the Newton decrement $U^\top \Delta$.
    """,
    hint=r"The step solves $I \Delta = U$. Use `np.linalg.solve`.",
    explanation="""
    Solving the equations is cheaper than forming the inverse, and usually more accurate. In the
    check the parameters have very different units. The entries of the step have those units too, so
    its length means nothing, but in the decrement each is multiplied by a score in the opposite
    units.
    """,
    forbid=SEARCHES,
)
def step_and_decrement(score, information):
    """Return the pair (step, decrement): an array like score, and a number."""
    step = np.linalg.solve(information, score)
    return step, score @ step


@step_and_decrement.inputs
def _(rng):
    p = rng.integers(2, 5)
    units, root = 10.0 ** rng.integers(-2, 3, p), rng.normal(size=(p, p + 3))
    information = root @ root.T / np.outer(units, units)
    return {"score": rng.normal(size=p) / units, "information": information}


@step_and_decrement.alternative
def _(score, information):
    root = np.linalg.cholesky(information)
    half = np.linalg.solve(root, score)
    return np.linalg.solve(root.T, half), np.sum(half**2)


@step_and_decrement.mistake("You multiplied by the information, where its inverse belongs.")
def _(score, information):
    return information @ score, score @ information @ score


@step_and_decrement.mistake(
    "This step goes downhill. The information is already minus the Hessian, so add no minus sign."
)
def _(score, information):
    step = -np.linalg.solve(information, score)
    return step, score @ step


@step_and_decrement.mistake("Dividing by the diagonal ignores the ridge. Use the whole matrix.")
def _(score, information):
    step = score / np.diag(information)
    return step, score @ step


@step_and_decrement.mistake(
    "The step is right, but its squared length depends on the units. Use `score @ step`.",
    credit=0.5,
)
def _(score, information):
    step = np.linalg.solve(information, score)
    return step, step @ step


@step_and_decrement.mistake(
    "`1 / information` inverts each entry, and not the matrix. Use `np.linalg.solve`."
)
def _(score, information):
    step = (1 / information) @ score
    return step, score @ step


@step_and_decrement.mistake(
    "The decrement is one number. `*` keeps the products apart, and `@` adds them up.", credit=0.5
)
def _(score, information):
    step = np.linalg.solve(information, score)
    return step, score * step


@exercises.code(
    title="Halve until it rises",
    section="sec-newton-lost",
    prompt=r"""
    Return the first of $x + \Delta$, $x + \Delta/2$, $x + \Delta/4$, … at which $f$ is higher than
    at $x$. The step points uphill, so there is one. Outside its domain $f$ returns `nan`.
    """,
    hint="Every `<` or `>` that involves `nan` is false. Which way round should your test be?",
    explanation="""
    Ask whether the new point is *better*, and carry on unless it is. The opposite test, to carry on
    while the new point is worse, looks equivalent, but `nan` is not worse than anything, so that
    loop stops outside the domain. Code that cannot be sure of an uphill step should also limit the
    number of halvings.
    """,
    forbid=SEARCHES,
)
def halve(f, x, step):
    """Return the accepted point, a number."""
    height = f(x)
    while not f(x + step) > height:
        step = step / 2
    return x + step


@halve.inputs
def _(rng, case):
    if case % 4 == 3:
        # Whole numbers, so that the full step lands at exactly the height that it left.
        top, gap = float(rng.integers(1, 50)), float(rng.integers(1, 50))

        def parabola(x):
            return -((x - top) ** 2)

        return {"f": parabola, "x": top - gap, "step": 2 * gap}

    peak = rng.uniform(1, 5) * 10.0 ** rng.integers(-3, 4)

    def f(rate):
        return np.log(rate) - rate / peak if rate > 0 else np.nan

    # A good step, one that is far too long, and one that leaves the domain.
    x, step = [(0.4, 0.3), (0.5, 20.0), (3.0, -30.0)][case % 4]
    return {"f": f, "x": x * peak * rng.uniform(0.9, 1.1), "step": step * peak}


@halve.alternative
def _(f, x, step):
    return next(point for point in x + step * 0.5 ** np.arange(60) if f(point) > f(x))


@halve.mistake(
    "You accept a point where f is nan, because `nan < f(x)` is false. Test for a rise instead.",
    credit=0.5,
)
def _(f, x, step):
    while f(x + step) < f(x):
        step = step / 2
    return x + step


@halve.mistake(
    "An equal height is not a rise. A search that accepts it can hop across the peak for ever.",
    credit=0.75,
)
def _(f, x, step):
    while not f(x + step) >= f(x):
        step = step / 2
    return x + step


@halve.mistake("One halving may not be enough: use `while`, not `if`.")
def _(f, x, step):
    return x + step if f(x + step) > f(x) else x + step / 2


@halve.mistake("Try the full step first. Always halving it destroys quadratic convergence.")
def _(f, x, step):
    step = step / 2
    while not f(x + step) > f(x):
        step = step / 2
    return x + step


@halve.mistake("You return the accepted step. Return the point that it leads to.", credit=0.5)
def _(f, x, step):
    return halve(f, x, step) - x


@halve.mistake(
    "You accept a point where f is nan, since `nan <= f(x)` is false. Go on until f rises.",
    credit=0.5,
)
def _(f, x, step):
    while f(x + step) <= f(x):
        step = step / 2
    return x + step


@halve.mistake(
    "You halve once more after finding a rise. Return the point that you tested.", credit=0.5
)
def _(f, x, step):
    return (x + halve(f, x, step)) / 2


@exercises.code(
    title="Scoring for a Cauchy location",
    section="sec-newton-scoring",
    prompt=r"""
    The Cauchy density with location $\theta$ and known scale $s$ is proportional to
    $1/\{s^2 + (y - \theta)^2\}$. The expected information in *one* observation is $1/(2s^2)$.
    Derive the score, and take plain scoring steps from the sample median.
    """,
    hint=r"One observation contributes $2(y - \theta)/\{s^2 + (y - \theta)^2\}$ to the score.",
    explanation=r"""
    Here the two informations differ at the peak, so scoring converges only linearly. Each error is
    about $1 - I_{\mathrm{obs}}/I$ times the last, as this sample shows. The log-likelihood can also
    have a small peak near each outlier, which is why we start from the median and not the mean.

    ```{code-cell}
    y = np.array([-2.1, -0.9, -0.4, 0.1, 0.3, 1.2, 1.9, 14.0])
    path = cauchy_scoring(y, 1.0, 60)
    d = y - path[-1]
    observed = np.sum(2 * (1 - d**2) / (1 + d**2) ** 2)
    errors = path - path[-1]
    assert np.isclose(errors[9] / errors[8], 1 - observed / (len(y) / 2), rtol=0.01)
    ```
    """,
    scale=lambda y, s, steps: s,
    forbid=SEARCHES,
    points=2,
)
def cauchy_scoring(y, s, steps):
    """Return an array of steps + 1 iterates, of which the first is the median of y."""
    path = [np.median(y)]
    information = len(y) / (2 * s**2)
    for _ in range(steps):
        d = y - path[-1]
        path.append(path[-1] + np.sum(2 * d / (s**2 + d**2)) / information)
    return np.array(path)


@cauchy_scoring.inputs
def _(rng):
    s = rng.uniform(2, 5) * 10.0 ** rng.integers(-3, 4)
    y = s * (rng.normal() + rng.standard_cauchy(rng.integers(8, 15)))
    return {"y": y, "s": s, "steps": int(rng.integers(2, 5))}


@cauchy_scoring.alternative
def _(y, s, steps):
    path = np.full(steps + 1, np.median(y))
    for t in range(steps):
        path[t + 1] = path[t] + 2 * s * np.mean(np.sin(2 * np.arctan((y - path[t]) / s)))
    return path


@cauchy_scoring.mistake("The steps are n times too long. Information adds up over the sample.")
def _(y, s, steps):
    path = [np.median(y)]
    for _ in range(steps):
        d = y - path[-1]
        path.append(path[-1] + np.sum(2 * d / (s**2 + d**2)) * 2 * s**2)
    return np.array(path)


@cauchy_scoring.mistake(
    "This is Newton's method. Scoring uses the expected information, not the observed.", credit=0.5
)
def _(y, s, steps):
    path = [np.median(y)]
    for _ in range(steps):
        d = y - path[-1]
        observed = np.sum(2 * (s**2 - d**2) / (s**2 + d**2) ** 2)
        path.append(path[-1] + np.sum(2 * d / (s**2 + d**2)) / observed)
    return np.array(path)


def cauchy_path(y, s, steps, *, start=np.median, score=lambda d, s: 2 * d / (s**2 + d**2)):
    path = [start(y)]
    for _ in range(steps):
        path.append(path[-1] + np.mean(score(y - path[-1], s)) * 2 * s**2)
    return np.array(path)


cauchy_scoring.mistake("You start from the mean. Start from the median.", credit=0.5)(
    partial(cauchy_path, start=np.mean)
)
for feedback, slip in [
    (
        "Your steps are half the right length. Check the 2 in the score and in the information.",
        lambda d, s: d / (s**2 + d**2),
    ),
    (
        "Your steps go downhill. The score has y − θ on top, and the step is added.",
        lambda d, s: -2 * d / (s**2 + d**2),
    ),
    (
        "Your score is for a scale of 1. Its denominator is s² + (y − θ)².",
        lambda d, s: 2 * d / (1 + d**2),
    ),
    ("The scale is squared in the score's denominator.", lambda d, s: 2 * d / (s + d**2)),
]:
    cauchy_scoring.mistake(feedback)(partial(cauchy_path, score=slip))


@exercises.code(
    title="Three tests of a failure rate",
    section="sec-newton-tests",
    prompt=r"""
    Equipment that fails at a constant rate $\lambda$ has had $d > 0$ failures in a total time $T$,
    so $d$ is Poisson with mean $\lambda T$ and $\ell(\lambda) = d\log\lambda - \lambda T$. Return
    the three statistics for testing $\lambda = \lambda_0$. Use the expected information, at the
    estimate for the Wald statistic and at $\lambda_0$ for the score statistic.
    """,
    hint=r"$I(\lambda) = T/\lambda$. All three depend only on $d$ and $m = \lambda_0 T$.",
    explanation=r"""
    The Wald and score statistics have the same numerator, $(d - m)^2$. One divides it by the count
    that we saw and the other by the count that the hypothesis expects. With 4 failures where 10
    were expected they are 9 and 3.6, on opposite sides of 3.84, and the likelihood ratio gives 4.7.

    ```{code-cell}
    assert np.allclose(three_tests(4, 1000.0, 0.01), [9, 3.6, 4.67], atol=0.005)
    ```
    """,
    scale=1.0,
    points=2,
)
def three_tests(d, total_time, rate0):
    """Return the Wald, score and likelihood-ratio statistics, in that order."""
    m = rate0 * total_time
    return (d - m) ** 2 / d, (d - m) ** 2 / m, 2 * (d * np.log(d / m) - (d - m))


@three_tests.inputs
def _(rng):
    d, total_time = int(rng.integers(3, 40)), rng.uniform(1, 9) * 10.0 ** rng.integers(-2, 7)
    ratio = rng.choice([0.5, 1.7]) * rng.uniform(0.8, 1.2)
    return {"d": d, "total_time": total_time, "rate0": ratio * d / total_time}


@three_tests.alternative
def _(d, total_time, rate0):
    rate = d / total_time
    drop = stats.poisson.logpmf(d, d) - stats.poisson.logpmf(d, rate0 * total_time)
    wald = (rate - rate0) ** 2 * total_time / rate
    return wald, (d / rate0 - total_time) ** 2 * rate0 / total_time, 2 * drop


@three_tests.mistake("The likelihood-ratio statistic is twice the drop.", credit=0.6)
def _(d, total_time, rate0):
    m = rate0 * total_time
    return (d - m) ** 2 / d, (d - m) ** 2 / m, d * np.log(d / m) - (d - m)


@three_tests.mistake(
    "The score's variance is the information, so divide the squared score by it.", credit=0.6
)
def _(d, total_time, rate0):
    m = rate0 * total_time
    score = (d / rate0 - total_time) ** 2 * total_time / rate0
    return (d - m) ** 2 / d, score, 2 * (d * np.log(d / m) - (d - m))


@three_tests.mistake("The Wald statistic uses the information at the estimate.", credit=0.6)
def _(d, total_time, rate0):
    m = rate0 * total_time
    return (d - m) ** 2 / m, (d - m) ** 2 / m, 2 * (d * np.log(d / m) - (d - m))


def tests_with(d, total_time, rate0, *, place, formula):
    statistics = list(three_tests(d, total_time, rate0))
    statistics[place] = formula(d, rate0 * total_time)
    return tuple(statistics)


for feedback, place, formula in [
    (
        "The score test uses the expected information T/λ₀. Yours equals the Wald statistic, as "
        "it does with the observed information.",
        1,
        lambda d, m: (d - m) ** 2 / d,
    ),
    (
        "The score test uses the information at λ₀, and yours uses it at the estimate.",
        1,
        lambda d, m: (d - m) ** 2 * d / m**2,
    ),
    (
        "The drop in the log-likelihood includes its second term, −λT.",
        2,
        lambda d, m: 2 * d * np.log(d / m),
    ),
]:
    three_tests.mistake(feedback, credit=0.6)(partial(tests_with, place=place, formula=formula))


@three_tests.mistake(
    "Those are the Wald and score z values. Square them, to compare with χ².", credit=0.6
)
def _(d, total_time, rate0):
    m = rate0 * total_time
    return (d - m) / np.sqrt(d), (d - m) / np.sqrt(m), three_tests(d, total_time, rate0)[2]


@exercises.code(
    title="Another model for the fans",
    section="sec-newton-censoring",
    prompt=r"""
    In the *lognormal* model the logarithm of a lifetime is normal, with mean $\mu$ and standard
    deviation $\sigma$. Write its log-likelihood for right-censored data, and maximise it with
    `cl.mle`.
    """,
    hint="""
    A failure contributes `stats.norm.logpdf` of its log time, and a survivor `stats.norm.logsf`.
    Start from the mean and standard deviation of all the log times, and bound σ below by zero.
    """,
    explanation=r"""
    The density of the time differs from that of its logarithm by a factor $1/y$. That does not move
    the maximum, but we must put it back to compare models. For the fans the lognormal
    log-likelihood is then 0.6 above the Weibull's, which is too little to choose between them. Yet
    the two disagree about old age: they put the 90th percentile of life near 220,000 and 58,000
    hours.

    ```{code-cell}
    hours, failed = fans["hours"].to_numpy(float), fans["failed"].to_numpy()
    mu, sigma = fit_lognormal(hours, failed)
    law, life = stats.lognorm(sigma, scale=np.exp(mu)), cl.weibull(hours, failed)
    top = np.where(failed == 1, law.logpdf(hours), law.logsf(hours)).sum()
    assert abs(top - life.loglik - 0.6) < 0.05
    assert np.allclose([law.ppf(0.9), life.quantile(0.9)], [220_000, 58_000], rtol=0.02)
    ```
    """,
    rtol=1e-3,
    scale=1.0,
    cases=3,
    points=2,
)
def fit_lognormal(time, failed):
    """Return the array [mu, sigma]. failed is 1 for a failure and 0 for a censored time."""
    x = np.log(time)

    def loglik(params):
        failures = stats.norm.logpdf(x[failed == 1], *params)
        survivors = stats.norm.logsf(x[failed == 0], *params)
        return failures.sum() + survivors.sum()

    return cl.mle(loglik, [x.mean(), x.std()], bounds=[(None, None), (0, None)]).params


@fit_lognormal.inputs
def _(rng):
    time = 10.0 ** rng.integers(-2, 5) * rng.lognormal(0, rng.uniform(0.5, 1.5), 16)
    end = np.quantile(time, rng.uniform(0.5, 0.75))
    return {"time": np.minimum(time, end), "failed": (time <= end).astype(int)}


def filled_in(x, failed):
    """Fill in each survivor's conditional mean and variance, refit, and repeat."""
    mu, sigma = x.mean(), x.std()
    for _ in range(80):
        z = (x - mu) / sigma
        hazard = np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi) / special.ndtr(-z)
        filled = np.where(failed, x, mu + sigma * hazard)
        spread = np.where(failed, 0, sigma**2 * (1 + z * hazard - hazard**2))
        mu, sigma = filled.mean(), np.sqrt(filled.var() + spread.mean())
    return [mu, sigma]


@fit_lognormal.alternative
def _(time, failed):
    return filled_in(np.log(time), failed)


@fit_lognormal.mistake("You counted the survivors as failures. Each contributes log S, not log f.")
def _(time, failed):
    return [np.log(time).mean(), np.log(time).std()]


@fit_lognormal.mistake("You left out the survivors, which are the longest lives in the sample.")
def _(time, failed):
    x = np.log(time[failed == 1])
    return [x.mean(), x.std()]


@fit_lognormal.mistake(
    "A survivor's life is longer than its time, so it contributes `logsf`, not `logcdf`."
)
def _(time, failed):
    mu, sigma = filled_in(-np.log(time), failed)
    return [-mu, sigma]


@fit_lognormal.mistake(
    "You fitted a normal distribution to the times. It is their logarithms that are normal."
)
def _(time, failed):
    return filled_in(time, failed)


@exercises.code(
    title="Learn from one step",
    section="sec-newton-bfgs",
    prompt=r"""
    A search held the matrix $A$ as its guess at the information, and took the step $s$. Given the
    score before and after the step, return the BFGS update of $A$. If the slope along the step has
    not fallen, return $A$ unchanged. Near the top, the step and the fall can both be tiny.
    """,
    hint=r"With $d$ the *fall* in the score, your answer must satisfy $A_{\text{new}}\, s = d$.",
    explanation=r"""
    If $d^\top s \le 0$, any matrix with $A_{\text{new}}\, s = d$ has
    $s^\top A_{\text{new}}\, s \le 0$. It is not positive definite, and its next step might go
    downhill. This happens where the log-likelihood bends upwards.
    """,
    scale="diagonal",
    forbid=SEARCHES,
)
def bfgs_update(A, s, before, after):
    """Return the next (p, p) matrix. before and after are the scores at the ends of the step s."""
    d = before - after
    if d @ s <= 0:
        return A
    return A - np.outer(A @ s, A @ s) / (s @ A @ s) + np.outer(d, d) / (d @ s)


@bfgs_update.inputs
def _(rng, case):
    p = rng.integers(2, 5)
    units = 10.0 ** rng.integers(-2, 3, p)
    A, truth = (r @ r.T / np.outer(units, units) for r in rng.normal(size=(2, p, p + 3)))
    s = rng.normal(size=p) * units * {1: 1e-8, 4: 0.05}.get(case, 1)  # short, as near the top
    fall = truth @ s * {2: -1, 5: 0}.get(case, 1)
    return {"A": A, "s": s, "before": A @ s, "after": A @ s - fall}


@bfgs_update.alternative
def _(A, s, before, after):
    # The same update, written for the inverse.
    d = before - after
    if d @ s <= 0:
        return A
    turn = np.eye(len(s)) - np.outer(s, d) / (d @ s)
    return np.linalg.inv(turn @ np.linalg.inv(A) @ turn.T + np.outer(s, s) / (d @ s))


@bfgs_update.mistake("We are climbing, so d is the fall in the score: `before - after`.")
def _(A, s, before, after):
    d = after - before
    if d @ s <= 0:
        return A
    return A - np.outer(A @ s, A @ s) / (s @ A @ s) + np.outer(d, d) / (d @ s)


@bfgs_update.mistake("Keep the old matrix when `d @ s` is not positive.", credit=0.5)
def _(A, s, before, after):
    d = before - after
    return A - np.outer(A @ s, A @ s) / (s @ A @ s) + np.outer(d, d) / (d @ s)


def update_with(A, s, before, after, *, keep=lambda d, s: d @ s <= 0, product=np.outer):
    d = before - after
    if keep(d, s):
        return A
    return A - product(A @ s, A @ s) / (s @ A @ s) + product(d, d) / (d @ s)


for feedback, slip, credit in [
    (
        "You keep A after a very short step, although the slope fell. Compare `d @ s` with zero.",
        {"keep": lambda d, s: d @ s <= 1e-12},
        0.75,
    ),
    (
        "A slope that stays the same has not fallen. Keep A then too.",
        {"keep": lambda d, s: d @ s < 0},
        0.75,
    ),
    (
        "For vectors, `d @ d.T` is a number. Make each matrix with `np.outer`.",
        {"product": np.dot},
        None,
    ),
    (
        "For vectors, `d * d.T` is a vector. Make each matrix with `np.outer`.",
        {"product": np.multiply},
        None,
    ),
]:
    bfgs_update.mistake(feedback, credit=credit)(partial(update_with, **slip))


@bfgs_update.mistake(
    "This updates the inverse of the information. Here A is the information itself."
)
def _(A, s, before, after):
    return update_with(A, before - after, s, 0 * s)


@exercises.code(
    title="Gauss–Newton for a curve that levels off",
    section="sec-newton-gauss",
    prompt=r"""
    The speed of a reaction at concentration $x$ is often modelled as
    $m = \theta_1 x / (\theta_2 + x)$. Derive the Jacobian of the means, and take plain
    Gauss–Newton steps towards the least-squares fit.
    """,
    hint=r"Regress the residuals on $J$ with `np.linalg.lstsq`. Both change at every step.",
    explanation=r"""
    The columns of $J$ are $m/\theta_1$ and $-m/(\theta_2 + x)$. At the end the residuals are
    perpendicular to both, which says that the score is zero. The covariance of the estimates is
    then about $\sigma^2 (J^\top J)^{-1}$, the inverse of the expected information.

    ```{code-cell}
    x, y = np.array([0.5, 1, 2, 4, 8, 16]), np.array([2.1, 3.1, 5.2, 6.5, 8.2, 8.7])
    peer, _ = optimize.curve_fit(lambda x, top, half: top * x / (half + x), x, y)
    assert np.allclose(saturation_steps(x, y, np.array([8.0, 1.0]), 10), peer, rtol=1e-4)
    ```
    """,
    forbid=SEARCHES,
    points=2,
)
def saturation_steps(x, y, start, steps):
    """Return the array [theta1, theta2] after the given number of steps from start."""
    theta = start
    for _ in range(steps):
        m = theta[0] * x / (theta[1] + x)
        J = np.column_stack([m / theta[0], -m / (theta[1] + x)])
        theta = theta + np.linalg.lstsq(J, y - m)[0]
    return theta


@saturation_steps.inputs
def _(rng, case):
    top, half = rng.uniform(1, 5, 2) * 10.0 ** rng.integers(-2, 3, 2)
    x = half * np.geomspace(0.2, 8, rng.integers(6, 12))
    y = top * (x / (half + x) + rng.normal(0, 0.03, len(x)))
    start = np.array([top, half]) * rng.uniform(0.6, 0.8, 2)
    return {"x": x, "y": y, "start": start, "steps": 1 + case % 3}


@saturation_steps.alternative
def _(x, y, start, steps):
    top, half = start
    for _ in range(steps):
        J = np.array([x / (half + x), -top * x / (half + x) ** 2])
        top, half = np.array([top, half]) + np.linalg.solve(J @ J.T, J @ (y - top * J[0]))
    return [top, half]


@saturation_steps.mistake("A larger θ₂ lowers the mean, so the second column of J is negative.")
def _(x, y, start, steps):
    theta = start
    for _ in range(steps):
        m = theta[0] * x / (theta[1] + x)
        theta = theta + np.linalg.lstsq(np.c_[m / theta[0], m / (theta[1] + x)], y - m)[0]
    return theta


@saturation_steps.mistake("Regress the residuals y − m on J, not y itself.")
def _(x, y, start, steps):
    theta = start
    for _ in range(steps):
        m = theta[0] * x / (theta[1] + x)
        theta = theta + np.linalg.lstsq(np.c_[m / theta[0], -m / (theta[1] + x)], y)[0]
    return theta


def steps_with(x, y, start, steps, *, by_half):
    theta = start
    for _ in range(steps):
        share = x / (theta[1] + x)
        J = np.column_stack([share, by_half(x, *theta)])
        theta = theta + np.linalg.lstsq(J, y - theta[0] * share)[0]
    return theta


for feedback, slip in [
    ("The derivative by θ₂ keeps the factor θ₁.", lambda x, top, half: -x / (half + x) ** 2),
    ("The derivative by θ₂ keeps the factor x.", lambda x, top, half: -top / (half + x) ** 2),
    ("The derivative by θ₂ has (θ₂ + x) squared.", lambda x, top, half: -top * x / (half + x)),
]:
    saturation_steps.mistake(feedback)(partial(steps_with, by_half=slip))


@saturation_steps.mistake(
    "You keep the Jacobian from the start. Compute it again at every step.", credit=0.5
)
def _(x, y, start, steps):
    theta, share = start, x / (start[1] + x)
    J = np.column_stack([share, -start[0] * share / (start[1] + x)])
    for _ in range(steps):
        theta = theta + np.linalg.lstsq(J, y - theta[0] * x / (theta[1] + x))[0]
    return theta


exercises.written(
    "weibull_pivot",
    kind="pencil",
    title="An exact interval for the scale",
    section="sec-newton-uncertainty",
    prompt=r"""
    The {ref}`refresher <start-pivot>` found a $\chi^2$ pivot for an exponential mean. Find one for
    the scale of a Weibull sample with known shape $k$, and turn it into an exact 95% interval.
    Compare it with the Wald interval for `fluid`, taking $k = 0.8$.
    """,
    hint=r"What is the chance that $2(y_i/\theta_0)^k$ exceeds $x$?",
    result=Interval(
        (7.54, 23.55),
        within=0.06,
        prompt="Give the exact interval, in minutes.",
        mistakes={
            (5.5, 19.5): "That is the Wald interval.",
            (8.34, 20.75): "The pivot involves the power k, so the ends need the power 1/k.",
            (
                6.62,
                20.69,
            ): "The true scale is in the pivot's denominator, so divide by the quantiles.",
        },
    ),
    solution=r"""
    That chance is $e^{-x/2}$, so each $2(y_i/\theta_0)^k$ is $\chi^2_2$, and their sum
    $2n(\hat\theta/\theta_0)^k$ is $\chi^2_{2n}$. Solving for $\theta_0$ at each quantile gives the
    ends $\hat\theta\,(2n/\chi^2_{2n,q})^{1/k}$, with $q = 0.975$ for the lower and $q = 0.025$ for
    the upper. For the fluid they are 7.5 and 23.6 minutes. The Wald interval, 5.5 to 19.5, is too
    low at both ends.

    ```{code-cell}
    n, k = len(fluid), 0.8
    theta = np.mean(fluid**k) ** (1 / k)
    exact = theta * (2 * n / stats.chi2.ppf([0.975, 0.025], 2 * n)) ** (1 / k)
    wald = theta * (1 + np.array([-1.96, 1.96]) / (k * np.sqrt(n)))
    assert np.allclose([*exact, *wald], [7.5, 23.6, 5.5, 19.5], atol=0.06)
    weibull_pivot = exact
    ```
    """,
    points=3,
    rubric="1 point for the pivot; 1 for ends the right way round; 1 for the comparison.",
)

exercises.written(
    "moving_range",
    kind="pencil",
    title="A score whose mean is not zero",
    section="sec-newton-scoring",
    prompt=r"""
    Let $y_1, \dots, y_n$ be uniform between 0 and $\theta$. Find the log-likelihood, the score and
    the maximum likelihood estimate. Show that the score does not have mean zero, and say which step
    of the chapter's argument fails. How fast does the error of the estimate shrink with $n$?
    """,
    hint=r"The likelihood is zero when $\theta < \max y_i$. Find $\Pr(\max y_i \le t)$.",
    result=Choice(
        {
            r"Like $1/\sqrt n$.": "That comes from the normal theory, which fails here.",
            r"Like $1/n^2$.": "Find the chance that the maximum is below θ(1 − x/n).",
            r"Like $1/n$.": None,
        },
        prompt="How does the error shrink?",
    ),
    solution=r"""
    For $\theta \ge \max y_i$ we have $\ell = -n\log\theta$, so the score is $-n/\theta$ whatever
    the data. It is never zero, and nor is its mean. The likelihood is greatest at the smallest
    possible value, $\hat\theta = \max y_i$, which is the edge of a cliff and not a smooth peak, so
    Newton's method has no root to find.

    The range of integration depends on $\theta$, so we may not differentiate under the integral
    sign: doing so misses the term from the moving end. None of the normal theory follows. In fact
    $\Pr\{n(1 - \hat\theta/\theta) > x\} = (1 - x/n)^n$, which tends to $e^{-x}$. The error is of
    order $1/n$, is always on one side, and is exponential in the limit.
    """,
    points=3,
    rubric="1 point for the score and estimate; 1 for the failing step; 1 for the rate 1/n.",
)

exercises.written(
    "could_we_tell",
    kind="open",
    title="Could the fans have shown us wear?",
    section="sec-newton-answer",
    prompt=r"""
    The chapter found no evidence of wear. Would it have found any if the true shape were 1.5, or
    2? Design a simulation that resembles the fan data, and estimate how often the likelihood-ratio
    test of $k = 1$ rejects at the 5% level. Include $k = 1$ itself. State the choices you had to
    make, and give simulation errors.
    """,
    hint="""
    You need a censoring time for every fan, and the data give them only for the survivors. For a
    fair comparison, choose the scale at each shape so that about twelve fans fail.
    """,
    solution=r"""
    One reasonable design draws 70 censoring times from those of the survivors, and sets the scale
    so that twelve failures are expected. With 200 samples for each shape, the simulation error is
    at most 3.5 percentage points. You could fit each sample with `cl.weibull`. It is quicker to
    notice that with $d$ failures the best scale for a given shape has $\theta^k = \sum y_i^k / d$,
    and to search a grid of shapes.

    ```{code-cell}
    rng = np.random.default_rng(1)
    watched = fans.query("failed == 0")["hours"].to_numpy(float)
    shapes = np.geomspace(0.1, 10, 201)  # shapes[100] is 1


    def likelihood_ratio(time, failed):
        d, totals = failed.sum(), np.sum(time ** shapes[:, None], axis=1)
        heights = d * np.log(shapes * d / totals) + (shapes - 1) * np.log(time[failed]).sum() - d
        return 2 * (heights.max() - heights[100])


    def power(k, R=200):
        scale = optimize.brentq(lambda s: np.exp(-((watched / s) ** k)).mean() - 58 / 70, 1, 1e6)
        rejected = 0
        for _ in range(R):
            lives, ends = scale * rng.weibull(k, 70), rng.choice(watched, 70)
            time, failed = np.minimum(lives, ends), lives <= ends
            rejected += likelihood_ratio(time, failed) > 3.84
        return rejected / R


    powers = [power(k) for k in (1, 1.5, 2)]
    print(np.round(powers, 3))
    assert powers[0] < 0.11 and 0.25 < powers[1] < 0.5 and 0.65 < powers[2] < 0.9
    ```

    The test rejects a true $k = 1$ about as often as it should. It detects a shape of 1.5 less
    than half the time, and misses even a shape of 2 in roughly one study in four or five. The
    failure to find wear is thus weak evidence against moderate wear, as the interval for the shape
    suggested. The survivors' times under-represent long watches, since a fan watched for longer is
    more likely to fail, and a fuller answer would see whether that matters.
    """,
    points=4,
    rubric="""
    1 point for a defensible censoring scheme; 1 for holding the number of failures steady; 1 for
    rejection rates with simulation errors; 1 for a conclusion that follows from them.
    """,
)
