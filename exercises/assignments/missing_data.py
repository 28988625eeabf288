"""The graded assignment for Part IV: each child's rate of absence as missing data."""

from course_lib.exercises import ExerciseSet

exercises = ExerciseSet(
    "Assignment IV: who will be absent next year?",
    version=1,
    introduction=r"""
    Chapter 7 met the days of absence of 146 children in Walgett, New South Wales, and found them
    far too variable to be Poisson counts. The data were collected by S. Quine and are quoted by
    Aitkin (1978). Imagine that a school wants to help the children who missed 30 days or more. It
    asks how much children really differ, and how many days these children would miss next year
    without help, so that it can tell whether the help has worked.

    Suppose that child $i$ has a *proneness* $u_i$, which we cannot see. Given $u_i$, the number of
    days $y_i$ is Poisson with mean $\mu u_i$. The $u_i$ are independent and gamma distributed with
    mean 1 and variance $1/k$:

    $$
    f(u) = \frac{k^k}{\Gamma(k)}\,u^{k-1} e^{-ku} .
    $$

    The pronenesses are the missing data. Throughout, `theta` is the pair $(\mu, k)$. We leave out
    the children's age, sex and background, so their effects are part of $u_i$.

    You will need three facts about a gamma variable $v$ with shape $a$ and rate $b$, whose density
    is proportional to $v^{a-1}e^{-bv}$. Its mean is $a/b$ and its variance $a/b^2$. Its logarithm
    has mean $\psi(a) - \log b$ and variance $\psi'(a)$. And $\operatorname{Cov}(v, \log v) = 1/b$.
    Here $\psi$ is the *digamma function*, the derivative of $\log\Gamma$. In code, $\psi(a)$ is
    `special.digamma(a)` and $\psi'(a)$ is `special.polygamma(1, a)`.

    Allow two to three hours. You need Chapters 11 and 12. Your functions are marked on other counts
    too, and may call your earlier functions. In the written questions you may use anything. Show
    the code that your answers rest on.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import optimize, special, stats

    import course_lib as cl

    days = cl.datasets.load("quine")["days"].to_numpy()

    def counts(mean, k):
        """Return the negative binomial distribution: Poisson, with a gamma mean of shape k."""
        return stats.nbinom(k, k / (k + mean))

    def loglik(theta, y):
        """Return the log-likelihood of the observed counts."""
        mu, k = theta
        return stats.nbinom.logpmf(y, k, k / (k + mu)).sum()


def school(rng):
    """Simulated counts, one of them zero, and parameters some way from the truth."""
    mu, k = rng.uniform(3, 40), rng.uniform(0.7, 4)
    y = np.r_[0, rng.negative_binomial(k, k / (k + mu), rng.integers(20, 60))]
    return {"theta": np.array([mu, k]) * rng.uniform(0.5, 1.5, 2), "y": y}


def by_quadrature(theta, y):
    """A grid of values of log u, and for each child the conditional probability of each."""
    mu, k = theta
    grid = np.arange(-80, 6, 0.03)
    return grid, special.softmax(np.outer(y + k, grid) - (k + mu) * np.exp(grid), axis=1)


def moments(theta, y):
    grid, weights = by_quadrature(theta, y)
    return weights @ np.exp(grid), weights @ grid


def bracketed_shape(gap):
    def excess(k):
        return np.log(k) - special.digamma(k) - gap

    return optimize.brentq(excess, 0.4 / gap, 1.1 / gap, xtol=1e-14)


exercises.text("## The two steps")

exercises.written(
    "derivation",
    kind="pencil",
    title="Derive the algorithm",
    section="sec-em-steps",
    prompt=r"""
    1. Write down the complete-data log-likelihood. Which functions of $u_i$ must the E-step
       average?
    2. Show that, given $y_i$, the proneness $u_i$ is gamma with shape $k + y_i$ and rate $k + \mu$.
    3. Let $e_i$ and $l_i$ be the conditional means of $u_i$ and $\log u_i$, and let a bar denote an
       average over children. Show that the M-step sets $\mu = \bar y/\bar e$ and solves
       $\log k - \psi(k) = \bar e - \bar l - 1$.
    """,
    hint="In part 2, keep only the factors of the joint density that contain $u_i$.",
    solution=r"""
    Adding the logs of the Poisson and gamma densities, and dropping terms free of $\theta$, gives

    $$
    \ell_c = \sum_i \{y_i\log\mu - \mu u_i + k\log k - \log\Gamma(k) + k\log u_i - k u_i\} .
    $$

    This is linear in $u_i$ and $\log u_i$, so the E-step needs the conditional mean of each.

    As a function of $u_i$, the joint density is proportional to
    $u_i^{y_i}e^{-\mu u_i} \cdot u_i^{k-1}e^{-ku_i}$, a gamma density with shape $k + y_i$ and rate
    $k + \mu$.

    Put $e_i$ and $l_i$ in place of $u_i$ and $\log u_i$, and hold them fixed. The derivative for
    $\mu$ is $n(\bar y/\mu - \bar e)$, and that for $k$ is
    $n\{\log k + 1 - \psi(k) + \bar l - \bar e\}$. Setting them to zero gives the two equations.
    """,
    points=5,
    rubric="""
    1 point for the log-likelihood and 1 for naming both u and log u. 1 for the conditional
    distribution. 1 for each equation of the M-step, with the conditional means held fixed.
    """,
)


@exercises.code(
    title="The E-step",
    section="sec-em-steps",
    prompt=r"Return the conditional means $e_i$ of $u_i$ and $l_i$ of $\log u_i$, given $y_i$.",
    hint="The introduction gives both means for any gamma distribution.",
    explanation=r"""
    The mean of a logarithm is less than the logarithm of the mean. The difference is how the M-step
    learns that each $u_i$ is uncertain.
    """,
    scale="largest",
    points=3,
)
def e_step(theta, y):
    """Return the pair of arrays (e, l), each with an entry for every child."""
    mu, k = theta
    return (k + y) / (k + mu), special.digamma(k + y) - np.log(k + mu)


e_step.inputs(school)


@e_step.alternative
def _(theta, y):
    return moments(theta, y)


@e_step.mistake("That is the log of the mean of u. We need the mean of log u.", credit=0.4)
def _(theta, y):
    e = (theta[1] + y) / sum(theta)
    return e, np.log(e)


@e_step.mistake("k + μ is a rate, so its logarithm is subtracted.", credit=0.6)
def _(theta, y):
    return (theta[1] + y) / sum(theta), special.digamma(theta[1] + y) + np.log(sum(theta))


@e_step.mistake("The Poisson mean is μu, so the count adds μ to the rate, not 1.", credit=0.4)
def _(theta, y):
    return moments((1, theta[1]), y)


@exercises.code(
    title="An M-step with no formula",
    section="sec-newton-parabolas",
    prompt=r"""
    Solve $\log k - \psi(k) = c$ for $k$, to at least eight significant figures, for any $c$ from
    0.001 to 100. The left side decreases, and lies between $1/(2k)$ and $1/k$. You may use Newton's
    method or a root finder from SciPy.
    """,
    hint="The two inequalities give you an interval that contains the root.",
    explanation="""
    The left side is convex as well as decreasing, so Newton's method started below the root climbs
    to it without overshooting. The root must be accurate, because supplemented EM will
    differentiate the update.
    """,
    rtol=1e-7,
    points=3,
)
def gamma_shape(c):
    """Return the k > 0 at which log k - digamma(k) equals c."""
    k = 0.5 / c
    for _ in range(50):
        step = (np.log(k) - special.digamma(k) - c) / (special.polygamma(1, k) - 1 / k)
        k += step
        if abs(step) < 1e-10 * k:
            break
    return k


@gamma_shape.inputs
def _(rng, case):
    # The first and last cases lie close to the ends of the range that the prompt promises.
    return {"c": 10 ** (-3 + 0.98 * case + rng.uniform(0, 0.1))}


@gamma_shape.alternative
def _(c):
    return bracketed_shape(c)


@gamma_shape.mistake("1/(2c) is a good place to start, but it is not the root.", credit=0.2)
def _(c):
    return 0.5 / c


@exercises.code(
    title="One step of EM",
    section="sec-em-steps",
    prompt="Put the E-step and the M-step together.",
    hint="Both new parameters come from the same E-step, made at the old ones.",
    explanation=r"""
    Since $u - \log u \ge 1$, the right side of the equation for $k$ is positive, and there is
    always a root.
    """,
    points=3,
)
def em_step(theta, y):
    """Return the array (mu, k) after one E-step and one M-step."""
    mean_u, mean_log = np.mean(e_step(theta, y), axis=1)
    return np.array([y.mean() / mean_u, gamma_shape(mean_u - mean_log - 1)])


em_step.inputs(school)


@em_step.alternative
def _(theta, y):
    e, logs = moments(theta, y)
    return y.sum() / e.sum(), bracketed_shape(np.mean(e - logs) - 1)


@em_step.mistake("You filled in u and then took its log. Use the mean of log u.", credit=0.4)
def _(theta, y):
    e = (theta[1] + y) / sum(theta)
    return y.sum() / e.sum(), bracketed_shape(np.mean(e - np.log(e)) - 1)


@em_step.mistake("The new μ is a ratio of means, not a mean of ratios.", credit=0.5)
def _(theta, y):
    e, logs = moments(theta, y)
    return np.mean(y / e), bracketed_shape(np.mean(e - logs) - 1)


@em_step.mistake("The mean count is the limit of μ, but it is not one EM step.", credit=0.5)
def _(theta, y):
    e, logs = moments(theta, y)
    return y.mean(), bracketed_shape(np.mean(e - logs) - 1)


exercises.text(
    r"""
    Now run it. Given the log-likelihood, `cl.em` checks that every step goes uphill.

    ```{code-cell}
    cl.em(lambda theta: em_step(theta, days), [5.0, 5.0], loglik=lambda theta: loglik(theta, days))
    ```

    ## A better choice of missing data

    That took a long time for two parameters. The missing data are our own invention, and we are
    free to invent others. Let them be the children's own rates $\lambda_i = \mu u_i$. Then $y_i$ is
    Poisson with mean $\lambda_i$, and $\lambda_i$ is gamma with shape $k$ and rate $k/\mu$. The
    model for the observed counts is exactly what it was.
    """
)


@exercises.code(
    title="The same model, another algorithm",
    section="sec-em-rate",
    prompt=r"""
    Derive and program the EM step when the missing data are the $\lambda_i$. You can get the
    conditional means of $\lambda_i$ and $\log\lambda_i$ from `e_step`, and the M-step needs
    `gamma_shape` again.
    """,
    hint=r"""
    Now $\theta$ appears only in the gamma density. Maximise over $\mu$ first, and put the new $\mu$
    into the equation for $k$.
    """,
    explanation=r"""
    The M-step fits a gamma distribution to the rates. The new $\mu$ is the average of their
    conditional means, $\mu\bar e$. The equation for $k$ has on its right the log of that average
    less the average of the logs, $\log\bar e - \bar l$.
    """,
    points=4,
)
def rate_step(theta, y):
    """Return the array (mu, k) after one EM step with the rates as the missing data."""
    mean_u, mean_log = np.mean(e_step(theta, y), axis=1)
    return np.array([theta[0] * mean_u, gamma_shape(np.log(mean_u) - mean_log)])


rate_step.inputs(school)


@rate_step.alternative
def _(theta, y):
    mu, k = theta
    shape, scale = k + y, 1 / (1 + k / mu)
    mean = np.mean(shape * scale)
    return mean, bracketed_shape(np.log(mean / scale) - special.digamma(shape).mean())


@rate_step.mistake("Your equation for k has the old μ in it. Use the new one.", credit=0.6)
def _(theta, y):
    e, logs = moments(theta, y)
    return theta[0] * e.mean(), bracketed_shape(np.mean(e - logs) - 1)


@rate_step.mistake("The mean count is the limit of μ, but it is not one EM step.", credit=0.5)
def _(theta, y):
    e, logs = moments(theta, y)
    return y.mean(), bracketed_shape(np.log(e.mean()) - logs.mean())


exercises.written(
    "speed",
    kind="open",
    title="Why is one so much faster?",
    section="sec-em-rate",
    prompt=r"""
    1. Run both algorithms from $(5, 5)$ with `cl.em`, and the first again with SQUAREM. Compare the
       estimates and the numbers of evaluations, and check them against `cl.mle`.
    2. Show that $\hat\mu = \bar y$. For each algorithm, find the derivative of the new $\mu$ with
       respect to the old one at the estimate, as a formula and as a number.
    3. Explain the difference in terms of missing information. Does either derivative equal the
       `rate` that `cl.em` reports? If one does not, why not?
    """,
    hint=r"$\bar e = (k + \bar y)/(k + \mu)$. How well would we know $\mu$ if we saw the $u_i$?",
    solution=r"""
    ```{code-cell}
    slow = cl.em(lambda theta: em_step(theta, days), [5.0, 5.0])
    fast = cl.em(lambda theta: rate_step(theta, days), [5.0, 5.0])
    jumping = cl.em(lambda theta: em_step(theta, days), [5.0, 5.0], accelerate=True)
    direct = cl.mle(lambda theta: loglik(theta, days), [5.0, 5.0], bounds=[(0, None)] * 2)
    mu, k = direct.params
    print(direct.params, [(run.evaluations, run.rate) for run in (slow, fast, jumping)])
    assert np.allclose([slow.params, fast.params, jumping.params], direct.params, rtol=1e-5)
    assert np.allclose([mu, k, days.mean()], [16.46, 1.067, mu], rtol=5e-4)
    assert 250 < slow.evaluations < 350 and fast.evaluations < 25 and jumping.evaluations < 50
    assert np.allclose([slow.rate, mu / (k + mu), fast.rate], [0.94, 0.94, 0.27], atol=0.005)
    slope = cl.derivative(lambda value: rate_step([mu, value], days)[1], k).value
    assert np.isclose(slope, fast.rate, atol=0.005)
    ```

    All four give $\hat\mu = 16.46$ and $\hat k = 1.067$. The first algorithm needs about 300
    evaluations and the second about 20. SQUAREM brings the first down to a few dozen.

    The two updates are $\bar y(k + \mu)/(k + \bar y)$ and $\mu(k + \bar y)/(k + \mu)$. Each leaves
    a positive $\mu$ unchanged only at $\mu = \bar y$. Their derivatives there are
    $\mu/(k + \mu) = 0.94$ and $k/(k + \mu) = 0.06$.

    These are the fractions of information about $\mu$ that are missing. If we knew each child's
    proneness, only Poisson noise would stand between us and $\mu$, so the counts hold just 6% of
    the complete information. If we knew each child's rate, we would still have only 146 draws from
    a wide distribution, and the counts tell us nearly as much.

    The reported rate is that of the slowest direction. In the first algorithm that is $\mu$, at
    0.94. In the second it is $k$, at 0.27.
    """,
    points=6,
    rubric="""
    2 points for agreeing estimates and the three costs. 2 for the fixed point and both derivatives.
    1 for reading them as fractions of missing information. 1 for the rate being the largest such
    fraction, which in the second algorithm belongs to k.
    """,
)

exercises.text("## How much do children differ?")


@exercises.code(
    title="Louis's identity",
    section="sec-emse-louis",
    prompt=r"""
    Go back to the first algorithm, in which the $u_i$ are missing. Return the two matrices of
    Louis's identity for $(\mu, k)$: the complete information, which is the conditional mean of
    minus the Hessian of the complete-data log-likelihood, and the missing information, which is the
    conditional covariance of the complete-data score. Do not assume that `theta` is the estimate.
    """,
    hint=r"""
    Apart from constants, child $i$ adds $-u_i$ to the score for $\mu$ and $\log u_i - u_i$ to the
    score for $k$. Given the counts, the children are independent.
    """,
    explanation=r"""
    The complete information is diagonal, with entries $\sum_i y_i/\mu^2$ and
    $n\{\psi'(k) - 1/k\}$. The missing information follows from the three facts in the introduction,
    with $a = k + y_i$ and $b = k + \mu$. Its off-diagonal entry is $n(\bar y - \mu)/b^2$, which
    vanishes at the estimate.
    """,
    rtol=1e-5,
    scale="diagonal",
    points=5,
)
def information(theta, y):
    """Return the pair of 2 by 2 arrays (complete, missing)."""
    mu, k = theta
    n, a, b = len(y), k + y, k + mu
    complete = np.diag([y.sum() / mu**2, n * (special.polygamma(1, k) - 1 / k)])
    var_u, var_log, cov = a.sum() / b**2, special.polygamma(1, a).sum(), n / b
    missing = np.array([[var_u, var_u - cov], [var_u - cov, var_u + var_log - 2 * cov]])
    return complete, missing


information.inputs(school)


def integrated_information(theta, y, linked=True):
    """Both matrices, with the covariance of u and log u found by quadrature."""
    grid, weights = by_quadrature(theta, y)
    values = np.array([np.exp(grid), grid])
    means = values @ weights.T
    cov = (values * weights.sum(axis=0)) @ values.T - means @ means.T
    scores = np.array([[-1, 0], [-1, 1]])
    curvature = special.zeta(2, theta[1]) - 1 / theta[1]
    complete = len(y) * np.diag([y.mean() / theta[0] ** 2, curvature])
    return complete, scores @ (cov if linked else np.diag(np.diag(cov))) @ scores.T


@information.alternative
def _(theta, y):
    return integrated_information(theta, y)


@information.mistake("You left out the covariance of u and log u.", credit=0.6)
def _(theta, y):
    return integrated_information(theta, y, linked=False)


@information.mistake("The two scores share u, so they have a covariance.", credit=0.7)
def _(theta, y):
    complete, missing = integrated_information(theta, y)
    return complete, np.diag(np.diag(missing))


@information.mistake("n/μ is the complete information only where μ is the mean count.", credit=0.8)
def _(theta, y):
    complete, missing = integrated_information(theta, y)
    return np.diag([len(y) / theta[0], complete[1, 1]]), missing


@information.mistake("Return the missing information, not the observed.", credit=0.7)
def _(theta, y):
    complete, missing = integrated_information(theta, y)
    return complete, complete - missing


exercises.written(
    "standard_errors",
    kind="open",
    title="Standard errors",
    section="sec-emse-methods",
    prompt=r"""
    1. Find the standard errors of $\hat\mu$ and $\hat k$ from the complete information alone, by
       Louis's identity, by supplemented EM and from the Hessian of `loglik`. Which agree, and why?
    2. A colleague says that the faster algorithm has less missing information, and so gives more
       precise estimates. Reply.
    3. The standard deviation of proneness is $1/\sqrt{k}$. Give a 95% interval for it. Under the
       fitted model, between what values do the middle 80% of the children's rates lie?
    """,
    hint="`cl.louis` and `cl.supplemented_em` take your matrices. The rates are gamma distributed.",
    solution=r"""
    ```{code-cell}
    theta = cl.em(lambda theta: rate_step(theta, days), [5.0, 5.0]).params
    mu, k = theta
    complete, missing = information(theta, days)
    louis = cl.louis(theta, complete, missing)
    sem = cl.supplemented_em(lambda theta: em_step(theta, days), theta, complete)
    hessian = cl.hessian(lambda theta: loglik(theta, days), theta).value
    hessian_se = np.sqrt(np.diag(np.linalg.inv(-hessian)))
    naive = np.diag(complete) ** -0.5
    spread = louis.transform(lambda theta: theta[1] ** -0.5)
    middle = stats.gamma.ppf([0.1, 0.9], k, scale=mu / k)
    print(naive, louis.se, sem.se, hessian_se, spread.interval(method="log"), middle)
    assert np.allclose([sem.se, hessian_se], louis.se, rtol=1e-4)
    assert np.allclose([naive, louis.se], [[0.336, 0.111], [1.361, 0.129]], atol=6e-4)
    assert np.allclose([spread.params, *spread.interval(method="log")], [0.97, 0.86, 1.09], 0.005)
    assert np.allclose(middle, [2, 37], atol=0.5)
    ```

    Louis's identity, supplemented EM and the Hessian all give 1.36 for $\hat\mu$ and 0.129 for
    $\hat k$, since they are three ways to compute the observed information. The complete
    information gives 0.34 and 0.111. It describes a study in which we saw every proneness, and for
    $\mu$ its standard error is a quarter of the right one.

    The two algorithms climb the same likelihood to the same peak, so they have the same observed
    information. The second has less missing information because it has less complete information.
    The choice of missing data affects only the speed.

    The standard deviation of proneness is 0.97 (0.86 to 1.09), about as large as its mean. The
    middle 80% of the rates run from 2 to 37 days a year.
    """,
    points=6,
    rubric="""
    2 points for the four pairs of standard errors, and 1 for why three agree and one is too small.
    1 for the observed information not depending on the algorithm. 1 for the interval and 1 for the
    range of rates (0 if it is a range of counts, or an interval for μ).
    """,
)

exercises.text("## Next year")


@exercises.code(
    title="A forecast for each child",
    section="sec-em-steps",
    prompt=r"""
    Suppose that each child keeps the same proneness, and that next year's count is again Poisson
    with mean $\mu u_i$. Treat `theta` as known. For each child, return the expected number of days
    next year given $y_i$, and the probability of `limit` days or more.
    """,
    hint="""
    Given $y_i$, the child's rate is gamma. So next year's count has a distribution that `counts`
    can supply. SciPy's `sf(x)` is the probability of *more* than `x`.
    """,
    explanation=r"""
    The forecast is negative binomial with shape $k + y_i$ and mean $\mu e_i$. That mean is a
    weighted average of the child's own count and the school's mean, with weight $\mu/(k + \mu)$ on
    the child. The E-step has turned out to be useful for its own sake.
    """,
    scale="largest",
    points=4,
)
def forecast(theta, y, limit):
    """Return the pair of arrays (expected days, probability of at least `limit` days)."""
    mu, k = theta
    expected = mu * (k + y) / (k + mu)
    return expected, counts(expected, k + y).sf(limit - 1)


@forecast.inputs
def _(rng):
    data = school(rng)
    return {**data, "limit": int(np.quantile(data["y"], 0.8)) + 1}


@forecast.alternative
def _(theta, y, limit):
    mu, k = theta
    return mu * moments(theta, y)[0], special.betainc(limit, k + y, mu / (k + 2 * mu))


@forecast.mistake("A Poisson forecast treats the child's rate as known. It is not.", credit=0.5)
def _(theta, y, limit):
    expected = theta[0] * (theta[1] + y) / sum(theta)
    return expected, stats.poisson.sf(limit - 1, expected)


@forecast.mistake("You left out the chance of exactly `limit` days.", credit=0.8)
def _(theta, y, limit):
    mu, k = theta
    return mu * (k + y) / (k + mu), special.betainc(limit + 1, k + y, mu / (k + 2 * mu))


@forecast.mistake("Given the count, the shape is k + y, not k.", credit=0.5)
def _(theta, y, limit):
    expected = theta[0] * (theta[1] + y) / sum(theta)
    return expected, counts(expected, theta[1]).sf(limit - 1)


exercises.written(
    "spells",
    kind="open",
    title="Prone children, or long illnesses?",
    prompt=r"""
    Here is a rival story, in which all children are alike. Absence comes in spells. The number of
    spells in a year is Poisson with mean $k\log(1 + \mu/k)$, and their lengths are independent,
    with the distribution `stats.logser(mu / (mu + k))`. Years are independent too.

    1. Simulate a year for 100,000 such children at your estimates, and compare the distribution of
       their days with `counts(mu, k)`. Could any test on our 146 counts choose between the stories?
    2. Take the real children who missed 30 days or more. Under each story, how many days will they
       miss on average next year, and how many of them will reach 30 again?
    3. Compare the observed numbers of children with 0, 1, …, 10 days with the fitted ones. Does
       anything suggest that days are not missed one at a time?
    """,
    hint="Draw all the spells at once, and add them up by child with `np.bincount`.",
    solution=r"""
    ```{code-cell}
    mu, k = cl.em(lambda theta: rate_step(theta, days), [5.0, 5.0]).params
    rng, n, fitted = np.random.default_rng(1), 100_000, counts(mu, k)
    child = np.repeat(np.arange(n), rng.poisson(k * np.log1p(mu / k), n))
    totals = np.bincount(child, rng.logseries(mu / (mu + k), len(child)), n)
    gap = max(abs(np.mean(totals <= d) - fitted.cdf(d)) for d in range(150))
    high = days[days >= 30]
    expected, again = forecast((mu, k), high, 30)
    answers = [len(high), high.mean(), expected.mean(), again.sum(), len(high) * fitted.sf(29)]
    seen, predicted = np.bincount(days)[:11], len(days) * fitted.pmf(np.arange(11))
    print(gap, answers, seen, predicted.round(1), sep="\n")
    assert gap < 0.006 and np.allclose(answers, [27, 45.1, 43.4, 22.3, 4.5], atol=0.05)
    assert seen[5] == 19 and round(predicted[5]) == 6
    assert len(days) * stats.binom.sf(18, len(days), fitted.pmf(5)) < 0.01
    ```

    The two distribution functions agree to within simulation error, and in fact they are the same
    distribution. The stories have the same likelihood, so no test on one count per child can
    separate them. EM worked with the pronenesses, but that is no evidence that they exist.

    The 27 children averaged 45.1 days. If proneness is the cause, they will average 43.4 next year,
    and about 22 will reach 30 again. If spells are the cause, they were merely unlucky. They will
    average 16.5 like everyone else, and 4 or 5 will reach 30.

    Nineteen children missed exactly five days, where the model expects six. That is too many for
    chance, even allowing for our having picked the worst count. Five days is a school week, which
    suggests spells, or perhaps rounding in the records. Neither story predicts the spike, so the
    model is only a rough description. The truth may well have some of both.
    """,
    points=7,
    rubric="""
    2 points for the simulation and the comparison, and 1 for concluding that these data cannot
    choose. 2 for the forecasts under both stories. 1 for finding the excess at five days, and 1 for
    a reasonable reading of it.
    """,
)

exercises.written(
    "report",
    kind="open",
    title="Report to the school",
    prompt="""
    The school plans to help every child who missed 30 days or more, and to call the scheme a
    success if their average falls below 35 next year. In at most 200 words, and with no formulas,
    say how much absence there is and how unevenly it falls, what these children would do without
    help, and whether the plan can show that the help works. Say what you would do instead.
    """,
    hint="Would the target be met with no help at all, under either story?",
    solution=r"""
    ```{code-cell}
    theta = cl.em(lambda theta: rate_step(theta, days), [5.0, 5.0]).params
    ends = cl.louis(theta, *information(theta, days)).interval(method="log")[0]
    high = days[days >= 30]
    assert np.allclose(ends, [14, 19], atol=0.5) and round(high.sum() / days.sum(), 1) == 0.5
    assert theta[0] < 35 < forecast(theta, high, 30)[0].mean()
    ```

    Children miss about 16 days a year on average; the data are consistent with 14 to 19. Absence is
    very uneven. The 27 children who missed 30 days or more averaged 45, and account for half of all
    the days lost.

    One year's totals cannot tell us why. If some children are always prone to absence, these 27
    would average about 43 days next year without help. If they simply had a bad year, with a long
    illness for instance, they would average about 16. Both explanations fit your records equally
    well, and the truth probably lies between them. So the average could fall below 35 even if the
    scheme did nothing, and meeting that target would not show that it works.

    Look first at an earlier year's register, to see whether the same children were absent, and at
    the dates, to see how long the spells were. Then, if places are limited or the scheme can start
    in stages, choose by lot which of the 27 begin first, and compare them with the others.
    """,
    points=6,
    rubric="""
    1 point for the mean with an interval and a measure of unevenness. 1 for both forecasts. 2 for
    explaining that the target could be met without any effect. 1 for a second year's data or a
    randomised comparison. 1 for plain words within the limit.
    """,
)
