"""The graded assignment for the case studies: the faults that remain in a program."""

from course_lib.exercises import ExerciseSet

exercises = ExerciseSet(
    "Assignment V: how many faults are left?",
    version=1,
    introduction=r"""
    John Musa of Bell Laboratories recorded the failures of several programs under test.
    {ref}`The chapter on reliability growth <ch-reliability-growth>` studied his system 2.
    His system 1, a program of 21,700 instructions, failed 136 times in 25.3 hours of processor
    time. Imagine that its manager asks you three questions. How many faults are left? How many
    failures should she expect in the next ten hours? And can she be 90% sure that the mean time
    between failures (MTBF) is now at least half an hour?

    The power law cannot answer the first, because it goes on producing failures for ever. You will
    borrow from {ref}`the chapter on two failure modes <ch-two-failure-modes>` the idea that only a
    limited number of things can fail, and use {ref}`the Laplace approximation <ch-laplace>` to
    compare the two models and to forecast. Assume that each failure reveals one fault, which is
    then removed.

    The failures are at times $t_1, \dots, t_N$ and the test ends at $T$, called `times` and `end`
    in the code. They form a Poisson process in which $\Lambda(t)$ failures are expected by time
    $t$. The intensity is $\rho(t) = \Lambda'(t)$, and the MTBF is $1/\rho(t)$. Our *finite model*
    is

    $$
    \Lambda(t) = \frac{m}{q}\Bigl\{1 - (1 - q)^{(t/T)^\beta}\Bigr\} ,
    $$

    and `theta` is always $(m, q, \beta)$. The first question explains where this comes from.

    Allow two to three hours. You need those three chapters. Your functions are marked on other
    records too, in other units of time, and may call your earlier functions. In the written
    questions you may use anything. Show the code that your answers rest on.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import special, stats

    import course_lib as cl

    record = cl.datasets.load("software_failures").query("system == 1")
    times = record.query("failed == 1")["seconds"].to_numpy() / 3600
    end = record["seconds"].max() / 3600

    def natural(u):
        """Turn (log m, logit q, log beta) into (m, q, beta). Each row of u may be a draw."""
        a, b, c = np.transpose(u)
        return np.transpose([np.exp(a), special.expit(b), np.exp(c)])

    def weighted_draws(log_density, fit, rng, size=8000):
        """Sample a posterior in u by importance sampling, given its Laplace approximation.

        Return draws of theta, one to a row, and the logs of their weights. The mean of the weights
        estimates the evidence. The proposal is a t distribution, so that it covers long tails.
        """
        proposal = stats.multivariate_t(fit.params, 1.5 * fit.cov, df=3)
        u = proposal.rvs(size, random_state=rng)
        u = u[np.all(abs(u - fit.params) < [5, 25, 2], axis=1)]  # beyond, the weight is negligible
        log_weights = np.array([log_density(row) for row in u]) - proposal.logpdf(u)
        return natural(u), log_weights + np.log(len(u) / size)


def random_test(rng):
    """A simulated record in any unit of time, and parameters near those that made it."""
    theta = rng.uniform([15, 0.3, 0.5], [60, 0.9, 0.9])
    end = 10 ** rng.uniform(-1, 5)
    found = theta[1] * rng.uniform(size=int(theta[0]))
    times = end * np.sort(np.log1p(-found) / np.log1p(-theta[1])) ** (1 / theta[2])
    return theta * rng.uniform(0.9, 1.1, 3), times, end


def as_weibull(theta, end):
    """The expected number of faults, and the shape, location and scale of the time to find one."""
    m, q, beta = theta
    return m / q, (beta, 0, end / (-np.log1p(-q)) ** (1 / beta))


def weibull_count(theta, t, end):
    total, life = as_weibull(theta, end)
    return total * stats.weibull_min.cdf(t, *life)


def weibull_loglik(theta, times, end):
    total, life = as_weibull(theta, end)
    return np.sum(np.log(total) + stats.weibull_min.logpdf(times, *life)) - theta[0]


exercises.text("## A program that runs out of faults")

exercises.written(
    "derivation",
    kind="pencil",
    title="From defective units to faulty instructions",
    section="sec-modes-working",
    prompt=r"""
    A program has very many instructions, of which a small share are faulty. Only the faulty ones
    can fail, each at an independent Weibull time with distribution function
    $G(t) = 1 - \exp\{-(t/\eta)^\beta\}$. Sound instructions never wear out. If the number of faults
    is Poisson with mean $\omega$, the failures are a Poisson process with
    $\Lambda(t) = \omega G(t)$.

    1. Put $m = \Lambda(T)$ and $q = G(T)$. Say in words what they are, and derive the finite model.
    2. Show that it becomes the power law as $q \to 0$ with $m$ and $\beta$ fixed.
    3. What happens to $\omega$ and $\eta$ in that limit? Why is $(m, q, \beta)$ the better set of
       parameters to fit?
    """,
    hint=r"Write $1 - G(t)$ as a power of $1 - G(T)$. For small $q$, $(1 - q)^v \approx 1 - vq$.",
    solution=r"""
    The parameter $m$ is the number of failures expected during the test, and $q$ is the chance that
    a given fault is found in it. Since $(t/\eta)^\beta = (T/\eta)^\beta (t/T)^\beta$, we have
    $1 - G(t) = (1 - q)^{(t/T)^\beta}$. With $\omega = m/q$ this gives the finite model.

    For small $q$ the term in braces is $q(t/T)^\beta$ to first order. So
    $\Lambda(t) \to m(t/T)^\beta$, which is the power law with $\lambda = m/T^\beta$.

    In that limit $\omega$ and $\eta$ both go to infinity, with $\omega/\eta^\beta$ tending to
    $\lambda$. If the record looks at all like a power law, the likelihood has a long ridge along
    which many slow faults trade against fewer quick ones. But $m$ describes the time that we
    observed, like the GLFP model's quantiles, and is well determined in any case. The whole ridge
    becomes the bounded range of $q$.
    """,
    points=5,
    rubric="""
    1 point for the meanings and 1 for the derivation. 1 for the limit. 1 for ω and η both growing
    without bound, and 1 for connecting that to a ridge which the new parameters avoid.
    """,
)


@exercises.code(
    title="The expected number of failures",
    section="sec-growth-rate",
    prompt=r"""
    Return $\Lambda(t)$ for an array of times, which may lie beyond $T$. Your answer must be
    accurate for $q$ as small as $10^{-16}$, since a search or a sampler may go close to the power
    law.
    """,
    hint="`np.log1p(x)` is log(1 + x) and `np.expm1(x)` is exp(x) − 1, both accurate for tiny x.",
    explanation="""
    Forming $1 - q$ rounds away most of a tiny $q$, and subtracting the power from 1 loses what is
    left. The two special functions avoid both subtractions.
    """,
    points=3,
)
def expected_failures(theta, t, end):
    """Return the expected failures by t, with the shape of t."""
    m, q, beta = theta
    return -m / q * np.expm1(np.log1p(-q) * (t / end) ** beta)


@expected_failures.inputs
def _(rng, case):
    theta, _, end = random_test(rng)
    theta[1] *= 1e-14 if case == 5 else 1
    return {"theta": theta, "t": end * np.sort(rng.uniform(0.01, 3, 5)), "end": end}


@expected_failures.alternative
def _(theta, t, end):
    return weibull_count(theta, t, end)


@expected_failures.mistake("The formula is right, but a tiny q is lost in 1 − q.", credit=0.6)
def _(theta, t, end):
    m, q, beta = theta
    return m / q * (1 - (1 - q) ** ((t / end) ** beta))


@expected_failures.mistake("The power β belongs to t/T alone.", credit=0.3)
def _(theta, t, end):
    m, q, beta = theta
    return -m / q * np.expm1(np.log1p(-q) * t / end * beta)


@exercises.code(
    title="The log-likelihood",
    section="sec-growth-likelihood",
    prompt=r"""
    Return $\ell = \sum_i \log \rho(t_i) - \Lambda(T)$ for the finite model. Keep every constant,
    because the evidence will need them.
    """,
    hint=r"With $c = -\log(1 - q)$ and $v = (t/T)^\beta$, $\Lambda(t) = (m/q)(1 - e^{-cv})$.",
    explanation=r"""
    The intensity is $(m/q)\,c\beta v e^{-cv}/t$, and $\Lambda(T) = m$. The terms in $m$ are just
    $N\log m - m$. So $\hat m = N$, and $\hat m$ is uncorrelated with the other two estimates.
    """,
    scale=1.0,
    points=4,
)
def loglik(theta, times, end):
    """Return the log-likelihood, a number."""
    m, q, beta = theta
    c, v = -np.log1p(-q), (times / end) ** beta
    return np.sum(np.log(m / q * c * beta * v / times) - c * v) - m


@loglik.inputs
def _(rng):
    return dict(zip(["theta", "times", "end"], random_test(rng), strict=True))


@loglik.alternative
def _(theta, times, end):
    return weibull_loglik(theta, times, end)


@loglik.mistake("Subtract the failures expected by T, not all the faults.", credit=0.6)
def _(theta, times, end):
    return weibull_loglik(theta, times, end) + theta[0] - theta[0] / theta[1]


@loglik.mistake("Differentiating (t/T)^β brings out a factor 1/T.", credit=0.6)
def _(theta, times, end):
    return weibull_loglik(theta, times, end) + len(times) * np.log(end)


@exercises.code(
    title="Where the program stands",
    section="sec-growth-second-model",
    prompt=r"""
    Return the expected number of faults not yet found, $\Lambda(\infty) - \Lambda(T)$, and the MTBF
    at time $T$. Do it for one `theta`; the delta method and the sampler will both call this
    function.
    """,
    hint="At $t = T$ the quantity $v$ of the last hint is 1.",
    explanation=r"""
    The first is $m(1 - q)/q$, which grows without limit as $q \to 0$. The second tends to the power
    law's $T/(m\beta)$. So doubt about $q$ will matter far more to the first than to the second.
    """,
    points=3,
)
def outlook(theta, end):
    """Return the array (expected faults left, MTBF at the end of the test)."""
    m, q, beta = theta
    left = m * (1 - q) / q
    return np.array([left, -end / (left * beta * np.log1p(-q))])


@outlook.inputs
def _(rng):
    theta, _, end = random_test(rng)
    return {"theta": theta, "end": end}


@outlook.alternative
def _(theta, end):
    total, life = as_weibull(theta, end)
    return total - theta[0], 1 / (total * stats.weibull_min.pdf(end, *life))


@outlook.mistake("That is the average MTBF over the whole test. Use 1/ρ(T).", credit=0.5)
def _(theta, end):
    return theta[0] / theta[1] - theta[0], end / theta[0]


@outlook.mistake("m/q counts the faults already found as well.", credit=0.6)
def _(theta, end):
    total, life = as_weibull(theta, end)
    return total, 1 / (total * stats.weibull_min.pdf(end, *life))


@outlook.mistake("The second value is the intensity. The MTBF is its reciprocal.", credit=0.6)
def _(theta, end):
    total, life = as_weibull(theta, end)
    return total - theta[0], total * stats.weibull_min.pdf(end, *life)


exercises.written(
    "two_fits",
    kind="open",
    title="Two fits",
    section="sec-growth-misfit",
    prompt=r"""
    1. Fit the power law with `cl.crow_amsaa` and test its fit. Fit the finite model with `cl.mle`.
       Plot both curves over the cumulative number of failures, and compare what they expect in the
       last quarter of the test with what happened.
    2. Give each model's MTBF at the end of the test, and the number of faults left. For the finite
       model, add 95% intervals by the delta method on the log scale.
    3. Compare the 95% Wald and profile intervals for $q$. What does the difference warn you of?
    """,
    hint="Give `cl.mle` the bounds of the parameters. Its result has a `transform` method.",
    solution=r"""
    ```{code-cell}
    import matplotlib.pyplot as plt

    power = cl.crow_amsaa(times, end=end)
    bounds = [(0, None), (0, 1), (0, None)]
    finite = cl.mle(lambda theta: loglik(theta, times, end), [130, 0.5, 0.6], bounds=bounds)
    t = end * np.linspace(0.01, 1, 100)
    curves = np.array([power.expected_failures(t), expected_failures(finite.params, t, end)])
    _, ax = plt.subplots()
    ax.plot(times, np.arange(1, 137), ".", label="observed")
    ax.plot(t, curves.T, label=["power law", "finite model"])
    ax.set(xlabel="processor time (hours)", ylabel="failures so far")
    ax.legend()

    pvalue, late = power.goodness_of_fit(rng=1).pvalue, curves[:, -1] - curves[:, 74]
    now = finite.transform(lambda theta: outlook(theta, end))
    wald, profile = finite.interval()[1], finite.interval(method="profile")[1]
    print(pvalue, late, power.mtbf(end), now.params, now.interval(method="log"), wald, profile)
    assert 0.005 < pvalue < 0.015 and np.sum(times > 0.75 * end) == 8
    assert np.allclose([*late, power.mtbf(end), *now.params], [17.3, 10.8, 0.39, 30, 0.72], 0.01)
    assert np.allclose(now.interval(method="log"), [[8.7, 104], [0.43, 1.2]], rtol=0.01)
    assert np.allclose([finite.params[1], *wald, *profile], [0.82, 0.64, 1, 0.49, 0.93], atol=0.005)
    ```

    The power law is rejected, with a p-value of about 0.01. It expects 17.3 failures in the last
    quarter, where there were 8. The finite model expects 10.8.

    The MTBF is 0.39 hours by the power law, for which the number of faults is infinite. The finite
    model gives 0.72 hours (0.43 to 1.2) and 30 faults left (9 to 104). The choice of model decides
    on which side of half an hour the estimate falls.

    The estimate of $q$ is 0.82. Its Wald interval is 0.64 to 1.00 and its profile interval 0.49 to
    0.93. The log-likelihood falls much more slowly towards the power law than a parabola does. So
    intervals from the curvature will understate how many faults might be left.
    """,
    points=6,
    rubric="""
    1 point for the two fits with a plot, and 1 for the test and the late counts. 2 for the MTBFs
    and the faults left, with intervals. 1 for both intervals for q, and 1 for seeing that the
    curvature understates the chance of a small q.
    """,
)

exercises.text(
    r"""
    ## Weighing the models

    Take independent priors: $m$ is exponential with mean 100, $q$ is uniform on $(0, 1)$, and
    $\beta$ is exponential with mean 1. The power law $\Lambda(t) = m(t/T)^\beta$ gets the same
    priors for $m$ and $\beta$. We shall work with
    $u = (\log m, \operatorname{logit} q, \log\beta)$, which the function `natural` turns back into
    $\theta$.
    """
)


@exercises.code(
    title="The posterior, unconstrained",
    section="sec-laplace-scale",
    prompt="""
    Return the log of the likelihood times the prior density *of $u$*, for the finite model. Keep
    every constant, so that the integral of its exponential over $u$ is the evidence.
    """,
    hint="A density that changes scale gains a Jacobian, with a factor for each parameter.",
    explanation=r"""
    The Jacobian is $m \cdot q(1 - q) \cdot \beta$. As logit $q$ goes to $-\infty$ the likelihood
    levels off at that of the power law, and only the factor $q$ makes the integral finite.
    """,
    scale=1.0,
    points=4,
)
def log_posterior(u, times, end):
    """Return the log of likelihood times prior density at u, a number."""
    m, q, beta = theta = natural(u)
    log_prior = -np.log(100) - m / 100 - beta
    return loglik(theta, times, end) + log_prior + np.log(m * q * (1 - q) * beta)


@log_posterior.inputs
def _(rng):
    (m, q, beta), times, end = random_test(rng)
    return {"u": np.log([m, q / (1 - q), beta]), "times": times, "end": end}


def natural_density(u, times, end):
    theta = natural(u)
    return weibull_loglik(theta, times, end) + stats.expon.logpdf(theta[::2], 0, [100, 1]).sum()


@log_posterior.alternative
def _(u, times, end):
    return natural_density(u, times, end) + u[0] + stats.logistic.logpdf(u[1]) + u[2]


@log_posterior.mistake("That is the density of θ. Add the log-Jacobian.", credit=0.4)
def _(u, times, end):
    return natural_density(u, times, end)


@log_posterior.mistake("The slope of q in logit q is q(1 − q), not q.", credit=0.6)
def _(u, times, end):
    return natural_density(u, times, end) + np.log(natural(u)).sum()


@log_posterior.mistake("The prior for m has a constant, 1/100. Keep it.", credit=0.7)
def _(u, times, end):
    return natural_density(u, times, end) + u[0] + stats.logistic.logpdf(u[1]) + u[2] + np.log(100)


@exercises.code(
    title="The evidence for the power law",
    section="sec-laplace-models",
    prompt=r"""
    The power law needs no approximation. With $W = \sum_i \log(T/t_i)$, its likelihood is

    $$
    m^N e^{-m} \cdot \beta^N e^{-\beta W} \Big/ \prod_i t_i .
    $$

    Multiply by the priors, integrate over $m$ and $\beta$, and return the logarithm of the result.
    """,
    hint=r"$\int_0^\infty x^N e^{-bx}\,dx = N!/b^{N+1}$, and `special.gammaln(N + 1)` is log N!.",
    explanation=r"""
    There are two gamma integrals, with $b = 1.01$ and $b = W + 1$. The first, and the product of
    the times, occur in the finite model too. So the Bayes factor depends neither on the prior for
    $m$ nor on the unit of time.
    """,
    scale=1.0,
    points=3,
)
def power_law_evidence(times, end):
    """Return the log evidence for the power law."""
    N, W = len(times), np.log(end / times).sum()
    integrals = 2 * special.gammaln(N + 1) - (N + 1) * np.log(1.01 * (W + 1))
    return integrals - np.log(100) - np.log(times).sum()


@power_law_evidence.inputs
def _(rng):
    _, times, end = random_test(rng)
    return {"times": times, "end": end}


def evidence_on_grid(times, end):
    logs, step = np.linspace(-4, 7, 1000, retstep=True)
    x, N = np.exp(logs), len(times)
    in_m = N * logs - x + stats.expon.logpdf(x, scale=100)
    in_beta = N * logs + x * np.log(times / end).sum() + stats.expon.logpdf(x)
    return special.logsumexp([in_m + logs, in_beta + logs], 1, step).sum() - np.log(times).sum()


@power_law_evidence.alternative
def _(times, end):
    return evidence_on_grid(times, end)


@power_law_evidence.mistake("Keep the product of the times: the other model has it.", credit=0.6)
def _(times, end):
    return evidence_on_grid(times, end) + np.log(times).sum()


@power_law_evidence.mistake("N! is Γ(N + 1), not Γ(N).", credit=0.7)
def _(times, end):
    return evidence_on_grid(times, end) - 2 * np.log(len(times))


@power_law_evidence.mistake("The prior for m has a constant, 1/100. Keep it.", credit=0.7)
def _(times, end):
    return evidence_on_grid(times, end) + np.log(100)


exercises.written(
    "posterior",
    kind="open",
    title="What can the parabola be trusted with?",
    section="sec-laplace-weights",
    prompt=r"""
    Apply `cl.laplace` to `log_posterior`. It is already a density in $u$, so give no bounds. Then
    correct the approximation with `weighted_draws`, and report the effective number of draws.

    1. Find the Bayes factor for the finite model against the power law, both ways.
    2. Find a central value and a 95% interval for the expected number of faults left, both ways.
       Its logarithm is $u_1 - u_2$, where $u_1 = \log m$ and $u_2 = \operatorname{logit} q$.
    3. Why does the approximation do one job so much better than the other?
    4. Show that the posterior *mean* of the number of faults left is infinite.
    """,
    hint="""
    `special.softmax` turns log weights into weights that add up to 1, and `np.quantile` takes
    `weights` with `method="inverted_cdf"`. For part 4, what is the posterior density near $q = 0$?
    """,
    solution=r"""
    ```{code-cell}
    fit = cl.laplace(lambda u: log_posterior(u, times, end), [5.0, 0.0, -0.5])
    rng = np.random.default_rng(1)
    draws, log_weights = weighted_draws(lambda u: log_posterior(u, times, end), fit, rng)
    weights = special.softmax(log_weights)
    evidence = np.array([fit.log_evidence, special.logsumexp(log_weights) - np.log(len(draws))])
    factors = np.exp(evidence - power_law_evidence(times, end))
    log_left = fit.transform(lambda u: u[0] - u[1])
    normal = np.exp([log_left.params, *log_left.interval()])
    left = outlook(draws.T, end)[0]
    corrected = np.quantile(left, [0.5, 0.025, 0.975], weights=weights, method="inverted_cdf")
    print(1 / (weights @ weights), factors, normal, corrected)
    assert 5000 < 1 / (weights @ weights) < 6000 and np.allclose(factors, [27, 30], atol=1)
    assert np.allclose(normal, [37, 11, 130], atol=0.5)
    assert np.allclose(corrected, [43, 13, 310], rtol=[0.05, 0.05, 0.15])
    ```

    About 5,500 of the 8,000 draws are effective. The Bayes factor is 27 by the Laplace
    approximation and 30 by sampling. Either is strong evidence against the power law.

    The approximation puts the faults left at 37 (11 to 130). The weighted draws give a median of 43
    and an interval from 13 to about 300, whose upper end varies by some tens from run to run.

    The evidence is the whole integral, most of which lies near the mode. The long tail towards
    small $q$ adds only about a tenth to it. But a 97.5% quantile is decided by just such a tail,
    and dividing by $q$ stretches it further.

    As $q \to 0$ the likelihood tends to that of the power law, which is not zero, and the prior is
    flat. So the posterior density of $q$ tends to a positive constant. The mean of $m(1 - q)/q$
    then contains $\int_0 dq/q$, which diverges. An average of the draws would be finite but would
    never settle down, and we must quote quantiles.
    """,
    points=7,
    rubric="""
    2 points for both Bayes factors, with a reading and the effective number of draws. 2 for both
    intervals (1 if the weights are ignored). 1 for contrasting the bulk with the tail. 2 for the
    infinite mean: 1 for the positive density at q = 0, and 1 for the divergent integral.
    """,
)

exercises.text("## The next ten hours")


@exercises.code(
    title="A forecast that allows for both kinds of doubt",
    section="sec-laplace-weights",
    prompt=r"""
    Given $\theta$, the number of failures in a further `extra` hours is Poisson with mean
    $\Lambda(T + \text{extra}) - \Lambda(T)$. Average over the weighted draws of $\theta$ to find
    the posterior probability of at most 0, 1, …, `most` failures. The rows of `draws` are values of
    $\theta$. The log weights are known only up to a constant, which may be in the thousands.
    """,
    hint="Find the Poisson distribution function for every draw, and then take a weighted average.",
    explanation="""
    Averaging the probabilities allows both for chance and for doubt about the parameters. A single
    Poisson distribution with the average mean allows only for chance, and is too narrow.
    """,
    scale=1.0,
    points=4,
)
def forecast(draws, log_weights, end, extra, most):
    """Return the array of Pr(at most j failures), for j = 0, 1, ..., most."""
    means = np.array([expected_failures(theta, end + extra, end) - theta[0] for theta in draws])
    below = stats.poisson.cdf(np.arange(most + 1), means[:, None])
    return special.softmax(log_weights) @ below


@forecast.inputs
def _(rng, case):
    theta, _, end = random_test(rng)
    return {
        "draws": theta * rng.uniform(0.6, 1, (20, 3)),
        "log_weights": rng.normal([0, 40, -2000][case % 3], 1, 20),
        "end": end,
        "extra": end * rng.uniform(0.3, 1),
        "most": int(rng.integers(8, 15)),
    }


def means_and_weights(draws, log_weights, end, extra):
    weights = np.exp(log_weights - log_weights.max())
    return weibull_count(draws.T, end + extra, end) - draws[:, 0], weights / weights.sum()


@forecast.alternative
def _(draws, log_weights, end, extra, most):
    means, weights = means_and_weights(draws, log_weights, end, extra)
    return np.cumsum([stats.poisson.pmf(j, means) @ weights for j in range(most + 1)])


@forecast.mistake("Average the probabilities, not the Poisson means.", credit=0.4)
def _(draws, log_weights, end, extra, most):
    means, weights = means_and_weights(draws, log_weights, end, extra)
    return stats.poisson.cdf(np.arange(most + 1), weights @ means)


@forecast.mistake("You ignored the weights, so you averaged over the proposal.", credit=0.5)
def _(draws, log_weights, end, extra, most):
    means, _ = means_and_weights(draws, log_weights, end, extra)
    return stats.poisson.cdf(np.arange(most + 1), means[:, None]).mean(axis=0)


@forecast.mistake("Subtract the largest log weight before you exponentiate.", credit=0.7)
def _(draws, log_weights, end, extra, most):
    means, _ = means_and_weights(draws, log_weights, end, extra)
    below, weights = stats.poisson.cdf(np.arange(most + 1), means[:, None]), np.exp(log_weights)
    with np.errstate(invalid="ignore"):
        return weights @ below / weights.sum()


@forecast.mistake("These are the chances of exactly j failures. Add them up.", credit=0.7)
def _(draws, log_weights, end, extra, most):
    means, weights = means_and_weights(draws, log_weights, end, extra)
    return weights @ stats.poisson.pmf(np.arange(most + 1), means[:, None])


exercises.written(
    "half_time",
    kind="open",
    title="Would it have worked at half time?",
    section="sec-growth-coverage",
    prompt="""
    Pretend that the test stopped at $T/2$. From the failures up to then, forecast the number in the
    second half, with a median and a 90% interval. Find the number that the fitted power law would
    have expected, and the Bayes factor at that time. Compare with what happened. How much does this
    check tell you about the coverage of your intervals, and about the number of faults left?
    """,
    hint="""
    Pass `end / 2` wherever the end of the test is needed. `np.searchsorted` finds quantiles in the
    result of `forecast`.
    """,
    solution=r"""
    ```{code-cell}
    half, rng = end / 2, np.random.default_rng(2)
    early = times[times <= half]
    fit = cl.laplace(lambda u: log_posterior(u, early, half), [5.0, 0.0, -0.5])
    draws, log_weights = weighted_draws(lambda u: log_posterior(u, early, half), fit, rng)
    quantiles = np.searchsorted(forecast(draws, log_weights, half, half, 60), [0.5, 0.05, 0.95])
    by_power_law = cl.crow_amsaa(early, end=half).expected_failures(end) - len(early)
    evidence = special.logsumexp(log_weights) - np.log(len(draws))
    factor = np.exp(evidence - power_law_evidence(early, half))
    print(len(early), quantiles, by_power_law, factor)
    assert (len(early), len(times) - len(early)) == (105, 31)
    assert np.allclose([by_power_law, factor], [46, 4], atol=0.3)
    assert np.allclose(quantiles, [27, 11, 47], atol=1)
    ```

    There were 105 failures in the first half. The finite model forecasts about 27 more, with a 90%
    interval from 11 to 47, and the power law expects 46. There were in fact 31. The finite model
    did better, although at the time the Bayes factor in its favour was only 4.

    This is a real test, since the forecast made no use of the second half. But it is one trial of a
    wide interval, and coverage is a rate over many. To measure that we would need simulation, or
    many programs. We also chose the model after seeing the whole record. And the check concerns the
    next 13 hours only: any number of faults that are very slow to appear would leave it unchanged.
    """,
    points=5,
    rubric="""
    2 points for a forecast from the first half alone, with its own end time. 1 for the power law,
    the Bayes factor and the outcome. 1 for saying that one success does not measure coverage, and 1
    for saying that it does not confirm the number of faults.
    """,
)

exercises.text(
    r"""
    ## A model that never runs out

    Beating the power law does not prove that the faults are few. The chapter's logarithmic model,
    $\Lambda(t) = a\log(1 + bt)$, also expects failures for ever. Run this cell before you write
    your report. It carries no marks.

    ```{code-cell}
    def logarithmic_loglik(point):
        mtbf, b = point
        a = (1 + b * end) / (b * mtbf)
        return np.sum(np.log(a * b / (1 + b * times))) - a * np.log1p(b * end)

    endless = cl.mle(logarithmic_loglik, [1.0, 1.0], bounds=[(0, None), (0, None)])
    least = endless[0].interval(level=0.8, method="profile")[0]
    print(f"log-likelihood {endless.loglik:.1f}; MTBF at least {least:.2f} hours, at 90%")
    ```

    The finite model reaches a log-likelihood of 146.5, with one more parameter.
    """
)

exercises.written(
    "report",
    kind="open",
    title="Report to the manager",
    section="sec-growth-release",
    prompt="""
    Answer the manager's three questions from the whole record, using the posterior of the finite
    model and giving a 90% interval or a probability with each answer. Then repeat the calculations
    for a sceptic, who thinks that tests find few of the faults and has the prior density
    $3(1 - q)^2$. Write a report of at most 200 words, with no formulas, that says which answers she
    can rely on and what they assume.
    """,
    hint="To change the prior, add the log of the ratio of the two priors to the log weights.",
    solution=r"""
    ```{code-cell}
    fit = cl.laplace(lambda u: log_posterior(u, times, end), [5.0, 0.0, -0.5])
    rng, answers = np.random.default_rng(3), []
    draws, log_weights = weighted_draws(lambda u: log_posterior(u, times, end), fit, rng)
    left, mtbf = outlook(draws.T, end)
    for logs in (log_weights, log_weights + np.log(3 * (1 - draws[:, 1]) ** 2)):
        weights, levels = special.softmax(logs), [0.5, 0.05, 0.95]
        faults = np.quantile(left, levels, weights=weights, method="inverted_cdf")
        failures = np.searchsorted(forecast(draws, logs, end, 10, 40), levels)
        answers.append([faults, failures, weights @ (mtbf >= 0.5)])
    print(*answers, sep="\n")
    faults, failures, chances = zip(*answers, strict=True)
    assert np.allclose(faults, [[43, 15, 200], [100, 29, 900]], rtol=0.15)
    assert np.allclose(failures, [[12, 5, 22], [16, 8, 27]], atol=1)
    assert np.allclose(chances, [0.84, 0.55], atol=0.02)
    assert abs(finite.loglik - 146.5) < 0.05 and 2 * (finite.loglik - endless.loglik) < 3.84
    mtbf, b = endless.params
    next_ten = (1 + b * end) / (b * mtbf) * np.log1p(10 * b / (1 + b * end))
    assert 0.5 < least < 0.55 and round(next_ten) == 14
    ```

    Plan for about 12 failures in the next ten hours; nine times in ten there would be 5 to 22. A
    sceptic, who doubts that tests find most faults, would say 16, and up to 27. A rival model that
    fits almost as well says 14. This is our firmest answer.

    Whether the program now averages half an hour between failures is too close to call. We put the
    chance at about 84% and the sceptic at about 55%, while the rival model just passes it at 90%.
    To be sure, test for longer.

    If the faults are limited in number, some 40 remain, though anything from 15 to 200 is
    plausible. The sceptic would guess 100, and in the rival model they never run out. The test
    cannot count faults that seldom show themselves, so please do not quote a total.

    All of this assumes that each repair works and adds no new fault, and that the program will be
    used as it was in the test.
    """,
    points=8,
    rubric="""
    1 point for each of the three answers, with its uncertainty. 2 for the sceptic's answers. 1 for
    saying that the forecast is much firmer than the number of faults. 1 for an assumption about
    repairs or use. 1 for plain words within the limit.
    """,
)
