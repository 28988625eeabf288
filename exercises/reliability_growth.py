"""Exercises for the chapter on reliability growth."""

from course_lib.exercises import ExerciseSet, Number

exercises = ExerciseSet(
    "Reliability growth",
    version=1,
    graded=False,
    introduction=r"""
    Throughout, $\lambda t^\beta$ failures are expected by time $t$, the test ends at $T$, and $N$
    failures are seen. Your functions should work in any unit of time.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import optimize, special, stats

    import course_lib as cl

LIBRARY = ["course_lib.crow_amsaa"]


def random_test(rng):
    end = 10.0 ** rng.uniform(-2, 6)
    fractions = np.sort(rng.uniform(0, 0.9, rng.integers(5, 30))) ** (1 / rng.uniform(0.3, 1.3))
    return {"times": end * fractions, "end": end}


def random_groups(rng, case):
    size = rng.integers(4, 8)
    counts = rng.integers(1, 12, size)
    if case % 2:
        counts[1] = 0
    ends = 10.0 ** rng.uniform(-1, 5) * np.cumsum(rng.uniform(0.3, 3, size))
    return {"ends": ends, "counts": counts}


@exercises.code(
    title="The MTBF today",
    prompt=r"""
    From the failure times of a test that was stopped at `end`, estimate $\beta$ and the
    instantaneous MTBF at the end of the test, by maximum likelihood.
    """,
    hint=r"$\hat\beta = N / \sum_i \log(T/t_i)$, and the intensity at $T$ is $N\hat\beta/T$.",
    explanation="Only ratios of times enter the estimate of β, and λ is never needed.",
    forbid=LIBRARY,
    section="sec-growth-likelihood",
)
def current_mtbf(times, end):
    """Return (beta, mtbf): the estimates of beta and of the instantaneous MTBF at `end`."""
    beta = len(times) / np.sum(np.log(end / times))
    return beta, end / (len(times) * beta)


@current_mtbf.inputs
def _(rng):
    return random_test(rng)


@current_mtbf.alternative
def _(times, end):
    beta = stats.powerlaw.fit(times, floc=0, fscale=end)[0]
    rate = len(times) / end**beta
    return beta, 1 / (rate * beta * end ** (beta - 1))


@current_mtbf.mistake("That is the cumulative MTBF. Divide it by β for the MTBF now.", credit=0.5)
def _(times, end):
    return len(times) / np.sum(np.log(end / times)), end / len(times)


@current_mtbf.mistake("You stopped the clock at the last failure. The test ran on until `end`.")
def _(times, end):
    beta = len(times) / np.sum(np.log(times[-1] / times))
    return beta, times[-1] / (len(times) * beta)


@current_mtbf.mistake("The estimate of β stops the clock at the last failure. W uses `end`.")
def _(times, end):
    beta = len(times) / np.sum(np.log(times[-1] / times))
    return beta, end / (len(times) * beta)


@current_mtbf.mistake("That is the unbiased estimate, (N − 1)/W. Give the maximum, N/W.")
def _(times, end):
    beta = (len(times) - 1) / np.sum(np.log(end / times))
    return beta, end / (len(times) * beta)


@current_mtbf.mistake("That is the intensity at the end. The MTBF is its reciprocal.")
def _(times, end):
    beta, mtbf = current_mtbf(times, end)
    return beta, 1 / mtbf


@current_mtbf.mistake("The cumulative MTBF is multiplied by β. Divide it by β.")
def _(times, end):
    beta, mtbf = current_mtbf(times, end)
    return beta, mtbf * beta**2


@current_mtbf.mistake("The estimate of β is upside down. It is N/W.")
def _(times, end):
    beta = np.mean(np.log(end / times))
    return beta, end / (len(times) * beta)


exercises.written(
    "unbiased_beta",
    kind="pencil",
    title="The bias of the estimate",
    prompt=r"""
    In a test stopped at a fixed time, $G = N\beta/\hat\beta$ has a gamma distribution with shape
    $N$, given $N$. Find $\operatorname{E}(\hat\beta \mid N)$, and an unbiased estimate. What
    changes if the test stops at its $N$th failure? Does the bias flatter the system or not?
    """,
    hint=r"Integrate $1/g$ against the gamma density $g^{k-1} e^{-g} / \Gamma(k)$.",
    solution=r"""
    For shape $k > 1$, $\operatorname{E}(1/G) = \Gamma(k-1)/\Gamma(k)$, or $1/(k-1)$. So
    $\operatorname{E}(\hat\beta \mid N) = N\beta/(N-1)$, and $(N-1)\hat\beta/N$ is unbiased. If a
    failure stops the test the shape is $N - 1$, the mean is $N\beta/(N-2)$, and the factor is
    $(N-2)/N$. Either way $\hat\beta$ is too large on average, by a quarter when the tenth
    failure ends the test. That understates the growth, so it does not flatter the system.

    ```{code-cell}
    unbiased_beta = stats.gamma(9).expect(lambda g: 10 / g)
    assert np.isclose(unbiased_beta, 1.25)
    ```
    """,
    result=Number(
        1.25,
        within=0.005,
        prompt=r"Give $\operatorname{E}\hat\beta/\beta$ when the tenth failure stops the test.",
        mistakes={
            1.111: "That is for a fixed end. Here one term of W is zero, so the shape is N − 1.",
            0.8: "That is the factor that removes the bias.",
            1.125: "The shape falls to N − 1, but the estimate still has N on top.",
            1: "The mean of 1/G is not the reciprocal of the mean of G.",
        },
    ),
    section="sec-growth-crow",
)


@exercises.code(
    title="Exact bounds on β",
    prompt=r"""
    Return Crow's two-sided bounds on $\beta$ from exact failure times. If `end` is `None`, the
    test was stopped by its last failure.
    """,
    hint=r"""
    $2N\beta/\hat\beta$ is chi-squared. Count the terms of $\sum_i \log(T/t_i)$ that are not zero:
    each brings two degrees of freedom.
    """,
    explanation="The rule for stopping changes the degrees of freedom, but not the divisor $2N$.",
    forbid=LIBRARY,
    section="sec-growth-crow",
)
def crow_beta_bounds(times, end, level):
    """Return the array [low, high]."""
    n = len(times)
    stop, df = (times[-1], 2 * (n - 1)) if end is None else (end, 2 * n)
    beta = n / np.sum(np.log(stop / times))
    return beta * np.array(stats.chi2.interval(level, df)) / (2 * n)


@crow_beta_bounds.inputs
def _(rng, case):
    test = random_test(rng) | {"level": rng.choice([0.8, 0.9, 0.95]).item()}
    return test | {"end": None} if case % 2 else test


@crow_beta_bounds.alternative
def _(times, end, level):
    logs = np.log(times[-1] / times[:-1]) if end is None else np.log(end / times)
    return special.gammaincinv(len(logs), [(1 - level) / 2, (1 + level) / 2]) / logs.sum()


@crow_beta_bounds.mistake("When a failure stops the test there are 2(N − 1) degrees of freedom.")
def _(times, end, level):
    total = np.sum(np.log((end or times[-1]) / times))
    return np.array(stats.chi2.interval(level, 2 * len(times))) / (2 * total)


@crow_beta_bounds.mistake("Each tail of a two-sided interval holds half of 1 − level.")
def _(times, end, level):
    total = np.sum(np.log((end or times[-1]) / times))
    return stats.chi2.ppf([1 - level, level], 2 * (len(times) - (end is None))) / (2 * total)


def terms_of_w(times, end):
    """The number of terms of W that are not zero, and their sum."""
    return len(times) - (end is None), np.sum(np.log((end or times[-1]) / times))


@crow_beta_bounds.mistake("When a failure stops the test, the df change but the divisor stays 2N.")
def _(times, end, level):
    return crow_beta_bounds(times, end, level) * len(times) / terms_of_w(times, end)[0]


@crow_beta_bounds.mistake("A test stopped at a fixed time has 2N degrees of freedom.")
def _(times, end, level):
    return np.array(stats.gamma.interval(level, len(times) - 1)) / terms_of_w(times, end)[1]


@crow_beta_bounds.mistake(
    "The pivot is 2Nβ over the estimate, so multiply by the quantiles. You divided."
)
def _(times, end, level):
    terms, total = terms_of_w(times, end)
    return len(times) ** 2 / total / np.array(stats.gamma.interval(level, terms))[::-1]


@crow_beta_bounds.mistake("Each term of W brings two degrees of freedom, not one.")
def _(times, end, level):
    terms, total = terms_of_w(times, end)
    return np.array(stats.chi2.interval(level, terms)) / (2 * total)


@crow_beta_bounds.mistake("These are the Fisher-matrix bounds. Crow's use the χ² distribution.")
def _(times, end, level):
    return (
        len(times)
        / terms_of_w(times, end)[1]
        * np.exp(stats.norm.interval(level, 0, len(times) ** -0.5))
    )


@exercises.code(
    title="A bound on a forecast",
    prompt=r"""
    Return the one-sided lower Fisher-matrix bound on the instantaneous MTBF at a time `t`, which
    may lie beyond the end of the test.
    """,
    hint=r"""
    $\log M(t)$ is $\log t - \log m - \log\beta - \beta\log(t/T)$, where $\log\hat m$ and
    $\log\hat\beta$ are uncorrelated, each with variance $1/N$.
    """,
    explanation=r"""
    The variance $[1 + \{1 + \hat\beta\log(t/T)\}^2]/N$ grows as we look further ahead. It still
    assumes that the power law goes on holding, which no data can yet confirm.
    """,
    forbid=LIBRARY,
    section="sec-growth-fisher",
)
def mtbf_lower_bound(times, end, t, level):
    """Return the lower bound, a number."""
    n = len(times)
    beta, mtbf = current_mtbf(times, end)
    se = np.sqrt((1 + (1 + beta * np.log(t / end)) ** 2) / n)
    return mtbf * (t / end) ** (1 - beta) * np.exp(-stats.norm.ppf(level) * se)


@mtbf_lower_bound.inputs
def _(rng):
    test = random_test(rng)
    return test | {"t": test["end"] * rng.uniform(1.2, 4), "level": rng.uniform(0.8, 0.95)}


@mtbf_lower_bound.alternative
def _(times, end, t, level):
    n, log_end = len(times), np.log(end)
    beta = n / np.sum(log_end - np.log(times))
    information = n * np.array([[1 / beta**2 + log_end**2, log_end], [log_end, 1]])
    slopes = np.array([1 / beta + np.log(t), 1])  # of log intensity, in beta and log lambda
    se = np.sqrt(slopes @ np.linalg.solve(information, slopes))
    return stats.lognorm.ppf(1 - level, se, scale=t / (n * beta * (t / end) ** beta))


@mtbf_lower_bound.mistake("That is one end of a two-sided interval. Put all of 1 − level below.")
def _(times, end, t, level):
    return cl.crow_amsaa(times, end=end).band(t, level=level)[0]


@mtbf_lower_bound.mistake("The variance 2/N holds only at t = T. Differentiate β log(t/T) too.")
def _(times, end, t, level):
    spread = stats.norm.ppf(level) * np.sqrt(2 / len(times))
    return cl.crow_amsaa(times, end=end).mtbf(t) * np.exp(-spread)


def forecast(times, end, t):
    """The MTBF at t, and beta log(t / T)."""
    beta, mtbf = current_mtbf(times, end)
    return mtbf * (t / end) ** (1 - beta), beta * np.log(t / end)


@mtbf_lower_bound.mistake("That is the upper bound. The lower one is below the estimate.")
def _(times, end, t, level):
    return mtbf_lower_bound(times, end, t, 1 - level)


@mtbf_lower_bound.mistake(
    "That is a Wald bound on the MTBF itself. Make it for the logarithm, and map back."
)
def _(times, end, t, level):
    mtbf = forecast(times, end, t)[0]
    return mtbf * (1 + np.log(mtbf_lower_bound(times, end, t, level) / mtbf))


@mtbf_lower_bound.mistake(
    "That variance is the cumulative MTBF's. The term log β adds 1 to the derivative."
)
def _(times, end, t, level):
    mtbf, ahead = forecast(times, end, t)
    return mtbf * np.exp(-special.ndtri(level) * np.hypot(1, ahead) / np.sqrt(len(times)))


@mtbf_lower_bound.mistake("The variance has only the error in β. That in m adds another 1/N.")
def _(times, end, t, level):
    mtbf, ahead = forecast(times, end, t)
    return mtbf * np.exp(-special.ndtri(level) * (1 + ahead) / np.sqrt(len(times)))


@mtbf_lower_bound.mistake(
    "The margin is for time t, but the MTBF is the one at the end of the test."
)
def _(times, end, t, level):
    return mtbf_lower_bound(times, end, t, level) * (end / t) ** (1 - current_mtbf(times, end)[0])


@mtbf_lower_bound.mistake("That starts from the cumulative MTBF at t. Divide it by β.")
def _(times, end, t, level):
    return mtbf_lower_bound(times, end, t, level) * current_mtbf(times, end)[0]


@exercises.code(
    title="Grouped counts",
    prompt=r"""
    Estimate $\beta$ from the numbers of failures in groups that finish at the times `ends`. The
    first group begins at 0, and a group may be empty. You may assume that $0.01 < \hat\beta < 20$.
    """,
    hint=r"""
    Solve $\sum_i n_i \pi_i'/\pi_i = 0$ with `optimize.brentq`. `special.xlogy` knows that
    $0 \log 0 = 0$.
    """,
    explanation=r"""
    Working with fractions of the test keeps the powers from overflowing, in any unit of time.
    """,
    rtol=1e-4,
    forbid=LIBRARY,
    section="sec-growth-grouped",
)
def grouped_beta(ends, counts):
    """Return the maximum-likelihood estimate of beta."""
    fractions = np.append(0, ends / ends[-1])

    def score(beta):
        powers = fractions**beta
        return counts @ (np.diff(special.xlogy(powers, fractions)) / np.diff(powers))

    return optimize.brentq(score, 0.01, 20)


@grouped_beta.inputs
def _(rng, case):
    return random_groups(rng, case)


@grouped_beta.alternative
def _(ends, counts):
    def loglik(beta):
        return counts @ np.log(np.diff((ends / ends[-1]) ** beta, prepend=0))

    return cl.mle(loglik, 1.0, bounds=[(0, None)]).params


@grouped_beta.mistake("You put each failure at the end of its group. It came somewhere within it.")
def _(ends, counts):
    return counts.sum() / (counts @ np.log(ends[-1] / ends))


@grouped_beta.mistake("This is least squares on the Duane plot, not maximum likelihood.")
def _(ends, counts):
    return np.polyfit(np.log(ends), np.log(np.cumsum(counts)), 1)[0]


@grouped_beta.mistake(
    "You put each failure at the middle of its group. Use the groups' probabilities."
)
def _(ends, counts):
    return counts.sum() / (counts @ np.log(ends[-1] / (ends - np.diff(ends, prepend=0) / 2)))


@grouped_beta.mistake(
    "An empty group was merged with the next. It is evidence of a low rate: keep it."
)
def _(ends, counts):
    return grouped_beta(ends[counts > 0], counts[counts > 0])


@grouped_beta.mistake("The counts are those of each group already. They were added up again.")
def _(ends, counts):
    return grouped_beta(ends, np.cumsum(counts))


@grouped_beta.mistake("The groups all have the same weight. Multiply each term by its count.")
def _(ends, counts):
    return grouped_beta(ends, np.ones(len(ends)))


exercises.text(
    """
    Compare your estimate with the library's, for groups that end at 200, 400, 600 and 3,000 hours
    and hold 2, 1, 1 and 7 failures.

    ```{code-cell}
    ends, counts = np.array([200.0, 400, 600, 3000]), np.array([2, 1, 1, 7])
    print(grouped_beta(ends, counts), cl.crow_amsaa(ends, counts=counts).params[0])
    ```
    """
)

exercises.written(
    "eleven_failures",
    kind="open",
    title="Is it growing?",
    prompt=r"""
    For those four groups, find the 90% Fisher-matrix, Crow and profile bounds on $\beta$. Do they
    establish that reliability is growing?
    """,
    hint='`fit["beta"].interval` takes a `level` and a `method`. Growth means that β is below 1.',
    solution=r"""
    The estimate is $\hat\beta = 0.63$. Crow's interval stops just short of 1, but the Fisher-matrix
    and profile intervals include it. All three are approximations for grouped counts, so with
    eleven failures the growth is likely but not established.

    ```{code-cell}
    example = cl.crow_amsaa([200, 400, 600, 3000], counts=[2, 1, 1, 7])["beta"]
    fisher, crow, profile = (
        example.interval(level=0.9, method=method)[1] for method in ["fisher", "crow", "profile"]
    )
    assert round(example.params, 2) == 0.63 and 0.98 < crow < 1 < min(fisher, profile)
    ```
    """,
    section="sec-growth-grouped",
)


@exercises.code(
    title="What grouping costs",
    prompt=r"""
    Return Crow's $A$, the share of the information about $\beta$ that survives when a test is
    inspected only at the times `ends`.
    """,
    hint=r"With $Q_i = (T_i/T)^\beta$, $A$ adds up $\{\Delta(Q \log Q)\}^2 / \Delta Q$.",
    explanation=r"""
    $A$ needs no data, so it can be used to plan the inspections. It depends on them only through
    $Q_i$, the share of failures expected by each, and rises to 1 as the groups become narrow.
    """,
    section="sec-growth-grouped",
)
def information_kept(ends, beta):
    """Return A, a number between 0 and 1."""
    shares = np.append(0, ends / ends[-1]) ** beta
    return np.sum(np.diff(special.xlogy(shares, shares)) ** 2 / np.diff(shares))


@information_kept.inputs
def _(rng):
    return {"ends": random_groups(rng, 0)["ends"], "beta": rng.uniform(0.3, 0.8)}


@information_kept.alternative
def _(ends, beta):
    def log_shares(b):
        return np.log(np.diff((ends / ends[-1]) ** b[0], prepend=0))

    scores = cl.jacobian(log_shares, [beta]).value.ravel()
    return beta**2 * np.exp(log_shares([beta])) @ scores**2


@information_kept.mistake("This is A/β²: the logarithm is of P to the power β, not of P.")
def _(ends, beta):
    fractions = np.append(0, ends / ends[-1])
    return np.sum(
        np.diff(special.xlogy(fractions**beta, fractions)) ** 2 / np.diff(fractions**beta)
    )


@information_kept.mistake("The first group, from 0 to the first inspection, is missing.")
def _(ends, beta):
    shares = (ends / ends[-1]) ** beta
    return np.sum(np.diff(shares * np.log(shares)) ** 2 / np.diff(shares))


@information_kept.mistake("Every answer is nan. If that comes from Q = 0, read 0 log 0 as 0.")
def _(ends, beta):
    return np.nan


@information_kept.mistake("The times must be fractions of the test. Divide them by the last.")
def _(ends, beta):
    shares = np.append(0, ends) ** beta
    return np.sum(np.diff(special.xlogy(shares, shares)) ** 2 / np.diff(shares))


@information_kept.mistake("The shares are the fractions of the test raised to the power β.")
def _(ends, beta):
    return information_kept(ends, 1)


@information_kept.mistake("This has ΔQ log ΔQ. Work out Q log Q at each end, and then subtract.")
def _(ends, beta):
    shares = np.diff((ends / ends[-1]) ** beta, prepend=0)
    return shares @ np.log(shares) ** 2


@information_kept.mistake("Each difference of Q log Q must be squared.")
def _(ends, beta):
    shares = np.append(0, ends / ends[-1]) ** beta
    return np.sum(np.diff(special.xlogy(shares, shares)) / np.diff(shares))


exercises.written(
    "corner_bounds",
    kind="spot",
    title="Exact bounds on next year's failures",
    prompt=r"""
    A report on a test with 50 failures in 2,000 hours says: "$\hat\beta = 0.6$. Crow's 90% bounds
    on $\lambda$ come from the exact chi-squared distribution, so multiplying them by
    $10{,}000^{0.6}$ gives exact 90% bounds on the failures expected by 10,000 hours." What is
    wrong, and roughly how often will such bounds be right?
    """,
    hint=r"Write $\Lambda(t)$ in terms of $m$ and $\beta$. Which error has been counted?",
    solution=r"""
    The chi-squared limits are exact for $m = \Lambda(T)$ only. The report multiplies them by
    $(t/T)^{\hat\beta}$ as though $\hat\beta$ had no error. The variance of $\log\hat\Lambda(t)$ is
    $[1 + \{\beta\log(t/T)\}^2]/N$, and here $\beta\log 5 = 0.97$, so the true standard error is
    1.39 times the one allowed for. The coverage is about $2\Phi(1.645/1.39) - 1 = 76\%$. Use
    Fisher-matrix or profile bounds. Even those concern the *expected* count: the actual count will
    vary about it.

    ```{code-cell}
    inflation = np.hypot(1, 0.6 * np.log(5))
    assert round(inflation, 2) == 1.39
    corner_bounds = 2 * stats.norm.cdf(1.645 / inflation) - 1
    assert round(corner_bounds, 2) == 0.76
    ```
    """,
    result=Number(
        0.763,
        within=0.01,
        prompt="Give the approximate coverage, as a probability.",
        mistakes={
            0.9: "That is what the report claims. It has not counted the error in β.",
            0.605: "The margin is divided by a ratio of variances. Use standard errors.",
            0.841: "That uses 1.96, but these are 90% bounds.",
            0.882: "That allows for misses on one side only.",
            0.23: "The bounds are exact at T, so the variance has log(t/T), not log t.",
        },
    ),
    section="sec-growth-coverage",
)

exercises.written(
    "duane_regression",
    kind="spot",
    title="A very straight line",
    prompt=r"""
    An analyst regresses $\log i$ on $\log t_i$ for 30 failures, finds $R^2 = 0.98$, and reports
    the slope with its least-squares 95% interval as an interval for $\beta$. Find the flaw, and
    measure the coverage when $\beta = 0.5$.
    """,
    hint=r"The values $\lambda t_i^\beta$ are running totals of standard exponential variables.",
    solution=r"""
    Least squares assumes independent errors of equal variance. Here each point is a running total
    that contains all the earlier ones, so the points wander smoothly and the residuals say little
    about the error in the slope. A high $R^2$ is nearly automatic when two rising sequences are
    plotted against each other. The interval covers less than a third of the time.

    ```{code-cell}
    def least_squares(times):
        line = stats.linregress(np.log(times), np.log(np.arange(1, 31)))
        return stats.t.interval(0.95, 28, line.slope, line.stderr)

    study = cl.coverage(
        lambda rng: rng.exponential(size=30).cumsum() ** 2, least_squares, 0.5, rng=1
    )
    duane_regression = study.coverage
    assert duane_regression < 1 / 3
    ```
    """,
    result=Number(
        0.21,
        within=0.06,
        prompt="Give the coverage as a probability, from at least 1,000 simulated tests.",
        mistakes={
            0.95: "That is what independent errors would give. Simulate the failure times.",
            0.79: "That is the share of intervals that miss.",
        },
    ),
    section="sec-growth-likelihood",
)

exercises.written(
    "third_curve",
    kind="open",
    title="A third curve",
    prompt=r"""
    If a program holds a finite number of faults, all equally easy to find, then
    $\Lambda(t) = a(1 - e^{-bt})$. Fit this model to the chapter's record, and find the 90% profile
    lower bound on the final MTBF. The power law had a log-likelihood of −8.09 and a bound of 0.99
    hours, and the logarithmic model −4.79 and 1.62. What does the third curve add?
    """,
    hint=r"With $M = M(T)$ as a parameter, $\rho(t) = e^{b(T - t)}/M$.",
    solution=r"""
    Integrating the intensity gives $\Lambda(T) = (e^{bT} - 1)/(bM)$.

    ```{code-cell}
    record = cl.datasets.load("software_failures").query("system == 2")
    hours = record.seconds.to_numpy() / 3600
    failures, T = hours[record.failed == 1], hours[-1]

    def finite_loglik(theta):
        M, b = theta
        return np.sum(b * (T - failures) - np.log(M)) - np.expm1(b * T) / (b * M)

    finite = cl.mle(finite_loglik, [2.0, 0.1], bounds=[(0, None), (0, None)])
    least = finite[0].interval(level=0.8, method="profile")[0]
    assert np.allclose([finite.loglik, finite.params[0], least], [-7.55, 4.87, 2.78], atol=0.005)
    ```

    The log-likelihood is −7.55, about the same as the power law's, yet the MTBF is 4.87 hours with
    a lower bound of 2.78. Two curves that fit equally well thus differ by a factor of nearly four.
    The third curve agrees that the program passes, but it fits worse than the logarithmic one, so
    its higher bound is not one to quote.
    """,
    section="sec-growth-second-model",
)

exercises.written(
    "peeking",
    kind="open",
    title="Stopping as soon as the bound passes",
    prompt=r"""
    A contractor computes the 90% lower bound on the MTBF at regular intervals and stops the test
    the first time that it meets the requirement. Design a simulation to find how often the bound
    that is finally reported exceeds the true MTBF. Then propose a rule that restores 90%.
    """,
    hint="""
    Simulate whole histories with a known MTBF curve. Begin with a system that does not improve and
    sits just below the requirement, for which every pass is a mistake.
    """,
    solution=r"""
    One design takes $\beta = 1$ and a true MTBF just under the required 1 hour, and looks every 10
    hours from 20 to 200. A single look at 200 hours passes about one such system in ten, as it
    should. Nineteen looks pass more than three times as many.

    ```{code-cell}
    rng = np.random.default_rng(1)
    times = rng.exponential(size=(2000, 300)).cumsum(axis=1)
    margins = []  # by how many standard errors the estimate clears the requirement
    for end in range(20, 201, 10):
        n = np.sum(times < end, axis=1)
        mtbf = end * np.log(np.maximum(end / times, 1)).sum(axis=1) / n**2
        margins.append(np.log(mtbf) / np.sqrt(2 / n))
    highest, z = np.max(margins, axis=0), stats.norm.ppf(0.9)
    once, ever = np.mean(margins[-1] >= z), np.mean(highest >= z)
    assert 0.08 < once < 0.12 and ever > 3 * once
    ```

    A Bonferroni rule, with level $1 - 0.1/19$ at each look, passes only about 4% of such systems,
    because neighbouring looks share most of their data. The simulation itself gives the level per
    look at which 10% ever pass, which is about 98%.

    ```{code-cell}
    assert 0.02 < np.mean(highest >= stats.norm.isf(0.1 / 19)) < 0.06
    assert 0.975 < stats.norm.cdf(np.quantile(highest, 0.9)) < 0.99
    ```

    A full answer tries a growing system too, where
    a late pass is no mistake, and reports what the stricter rule costs in hours of testing.
    """,
    section="sec-growth-release",
)
