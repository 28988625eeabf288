"""Exercises for the chapter on the bootstrap."""

from course_lib.exercises import Choice, ExerciseSet, Number

exercises = ExerciseSet(
    "The bootstrap",
    version=1,
    graded=False,
    introduction="""
    These exercises build each kind of resampling from NumPy alone. A random answer is judged by
    its Monte Carlo error, so you may use the generator `rng` in any correct way.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import special, stats

    import course_lib as cl


READY_MADE = ["course_lib.bootstrap", "course_lib.jackknife", "scipy.stats.bootstrap"]


def units(rng):
    return 10.0 ** rng.integers(-3, 4)


def total(y):
    return y.sum()


def moments(values):
    """The number of replicates, their mean and their standard deviation."""
    return len(values), np.mean(values), np.std(values)


def moments_by_group(draws):
    """The number of rows, and the mean and standard deviation of each column."""
    return len(draws), np.mean(draws, axis=0), np.std(draws, axis=0)


def log_total(y):
    return np.log(y.sum())


def mean_square(y):
    return np.mean(y) ** 2


def log_mean(y):
    return np.log(np.mean(y))


exercises.written(
    "ideal_bootstrap",
    kind="pencil",
    title="The bootstrap without a computer",
    section="sec-bootstrap-se-bias",
    prompt=r"""
    Let $\hat\sigma^2 = \sum (y_i - \bar y)^2 / n$. With infinitely many resamples of cases, find
    (a) the bias and standard error of the mean $\bar y$, and (b) the bias of $\bar y^2$ as an
    estimate of the squared population mean $\mu^2$. (c) If the population has variance $\sigma^2$,
    what bias is left in $\bar y^2$ after the bootstrap's correction?
    """,
    hint=r"""
    One draw from $\hat F$ has mean $\bar y$ and variance $\hat\sigma^2$, and
    $\operatorname{E} X^2 = (\operatorname{E} X)^2 + \operatorname{Var} X$.
    """,
    result=Number(
        0.5,
        within=0.001,
        prompt=r"Give the bias in (c) when $\sigma^2 = 50$ and $n = 10$.",
        mistakes={
            5: "That is the bias before the correction.",
            0: "The correction uses the plug-in variance, which is itself biased.",
            -0.5: "The plug-in variance is too small, so the correction falls short.",
            9.5: "Subtract the estimated bias. Adding it nearly doubles the bias.",
        },
    ),
    solution=r"""
    (a) A replicate $\bar y^*$ is the mean of $n$ independent draws from $\hat F$. Its expectation
    is $\bar y$, so the bias is zero, and its standard error is $\hat\sigma / \sqrt n$.

    (b) The expectation of $\bar y^{*2}$ is $\bar y^2 + \hat\sigma^2 / n$, so the estimated bias is
    $\hat\sigma^2 / n$.

    (c) The true bias is $\sigma^2 / n$, by the same argument in the real world. Since
    $\operatorname{E} \hat\sigma^2 = (n-1)\sigma^2/n$, the corrected estimate
    $\bar y^2 - \hat\sigma^2/n$ has bias $\sigma^2/n - (n-1)\sigma^2/n^2 = \sigma^2/n^2$. The
    correction has reduced the bias from order $1/n$ to order $1/n^2$.

    ```{code-cell}
    y = np.array([1.0, 2.0, 6.0])
    every_mean = np.mean(np.meshgrid(y, y, y), axis=0)  # all 27 resamples
    assert np.isclose(every_mean.std(), y.std() / np.sqrt(3))
    assert np.isclose(np.mean(every_mean**2) - y.mean() ** 2, y.var() / 3)
    ideal_bootstrap = 50 / 10 - (9 / 10 * 50) / 10
    ```
    """,
)


@exercises.code(
    title="Resample the cases",
    section="sec-bootstrap-se-bias",
    prompt="Draw `B` resamples of the cases in `y`, and return the statistic of each.",
    hint="`rng.integers(n, size=n)` gives the row numbers of one resample.",
    explanation="""
    Drawing row numbers, and not values, means that the same code works for a table of paired
    observations.
    """,
    summary=moments,
    forbid=READY_MADE,
)
def resample(y, statistic, B, rng):
    """Return an array of B replicates of statistic(y), for a one-dimensional array y."""
    n = len(y)
    return np.array([statistic(y[rows]) for rows in rng.integers(n, size=(B, n))])


@resample.inputs
def _(rng, case):
    y = units(rng) * np.sort(rng.uniform(1, 9, size=rng.integers(4, 7)))
    return {"y": y, "statistic": [total, log_total][case % 2], "B": 200}


@resample.alternative
def _(y, statistic, B, rng):
    return np.apply_along_axis(statistic, 1, rng.choice(y, (B, len(y))))


@resample.mistake("Without replacement every resample is the same data in another order.")
def _(y, statistic, B, rng):
    return np.array([statistic(row) for row in rng.permuted(np.tile(y, (B, 1)), axis=1)])


@resample.mistake("The last case is never drawn: `rng.integers(n)` already excludes n.")
def _(y, statistic, B, rng):
    return np.array([statistic(y[rows]) for rows in rng.integers(len(y) - 1, size=(B, len(y)))])


@resample.mistake("Each resample has B cases. It should have as many as y has.")
def _(y, statistic, B, rng):
    return np.array([statistic(row) for row in rng.choice(y, (B, B))])


@resample.mistake("Every replicate comes from one resample. Draw a new one each time.")
def _(y, statistic, B, rng):
    return np.full(B, statistic(rng.choice(y, len(y))))


@exercises.code(
    title="Read the replicates",
    section="sec-bootstrap-se-bias",
    prompt="Return the bootstrap's bias, its standard error and the bias-corrected estimate.",
    hint="In the bootstrap world the true value is the estimate.",
    explanation="""
    The corrected estimate lies on the opposite side of the estimate from the mean of the
    replicates.
    """,
    forbid=READY_MADE,
)
def summarise(estimate, replicates):
    """Return (bias, standard error, corrected estimate). Divide by B - 1 in the variance."""
    bias = replicates.mean() - estimate
    return bias, replicates.std(ddof=1), estimate - bias


@summarise.inputs
def _(rng):
    scale = units(rng)
    return {"estimate": 3 * scale, "replicates": scale * rng.gamma(4, size=rng.integers(20, 60))}


@summarise.alternative
def _(estimate, replicates):
    return np.mean(replicates - estimate), stats.tstd(replicates), 2 * estimate - replicates.mean()


@summarise.mistake("The mean of the replicates has the bias twice over: subtract the bias.")
def _(estimate, replicates):
    return replicates.mean() - estimate, replicates.std(ddof=1), replicates.mean()


@summarise.mistake(
    "Dividing by √B gives the Monte Carlo error of the bias. The standard error of the estimate is "
    "the standard deviation of the replicates itself."
)
def _(estimate, replicates):
    bias = replicates.mean() - estimate
    return bias, stats.sem(replicates), estimate - bias


@summarise.mistake("The bias is the mean of the replicates minus the estimate, not the reverse.")
def _(estimate, replicates):
    return estimate - replicates.mean(), replicates.std(ddof=1), replicates.mean()


@summarise.mistake(
    "The spread is measured about the estimate, so it includes the bias. Use the mean of the "
    "replicates."
)
def _(estimate, replicates):
    bias, errors = replicates.mean() - estimate, replicates - estimate
    return bias, np.sqrt(errors @ errors / (len(errors) - 1)), estimate - bias


@summarise.mistake("Subtract the bias from the estimate, not from the mean of the replicates.")
def _(estimate, replicates):
    return replicates.mean() - estimate, replicates.std(ddof=1), estimate


@exercises.code(
    title="How many resamples?",
    section="sec-bootstrap-how-many",
    prompt=r"""
    A pilot run has given some replicates. How many resamples would make the Monte Carlo error of
    the standard error a given `fraction` of the standard error? Estimate the kurtosis by
    $m_4 / m_2^2$, where $m_k$ is the mean of the $k$-th powers of the deviations from the mean.
    """,
    hint=r"Set $\sqrt{(\kappa - 1)/(4B)}$ equal to the fraction.",
    explanation="""
    Halving the error takes four times the resamples. The units of the statistic do not enter, but
    the weight of its tails does.
    """,
)
def resamples_needed(pilot, fraction):
    """Return the number of resamples B, not rounded."""
    deviations = pilot - pilot.mean()
    kurtosis = np.mean(deviations**4) / np.mean(deviations**2) ** 2
    return (kurtosis - 1) / (4 * fraction**2)


@resamples_needed.inputs
def _(rng):
    return {"pilot": units(rng) * rng.gamma(2, size=200), "fraction": rng.uniform(0.005, 0.05)}


@resamples_needed.alternative
def _(pilot, fraction):
    return np.var(stats.zscore(pilot) ** 2) / (2 * fraction) ** 2


@resamples_needed.mistake("This assumes normal replicates. Long tails need more resamples.")
def _(pilot, fraction):
    return 1 / (2 * fraction**2)


@resamples_needed.mistake("`stats.kurtosis` subtracts 3 unless you pass `fisher=False`.")
def _(pilot, fraction):
    return (stats.kurtosis(pilot) - 1) / (4 * fraction**2)


def kurtosis_of(pilot):
    return np.mean(((pilot - pilot.mean()) / pilot.std()) ** 4)


@resamples_needed.mistake(
    "The fraction equals a square root, so B has its square in the denominator."
)
def _(pilot, fraction):
    return (kurtosis_of(pilot) - 1) / (4 * fraction)


@resamples_needed.mistake("The number is rounded up. The docstring asks for it unrounded.")
def _(pilot, fraction):
    return np.ceil((kurtosis_of(pilot) - 1) / (4 * fraction**2))


@resamples_needed.mistake("The variance of a squared deviation has κ − 1, not κ.")
def _(pilot, fraction):
    return kurtosis_of(pilot) / (4 * fraction**2)


@resamples_needed.mistake("Both moments are plain means here. This has n − 1 in the second.")
def _(pilot, fraction):
    kurtosis = kurtosis_of(pilot) * (1 - 1 / len(pilot)) ** 2
    return (kurtosis - 1) / (4 * fraction**2)


@resamples_needed.mistake("The moments are taken about zero. Subtract the mean first.")
def _(pilot, fraction):
    return (np.mean(pilot**4) / np.mean(pilot**2) ** 2 - 1) / (4 * fraction**2)


exercises.written(
    "significant_bias",
    kind="spot",
    title="A bias that comes and goes",
    section="sec-bootstrap-how-many",
    prompt="""
    A report says: "The mean wait was 108.1 hours. Over 100 resamples the replicates averaged 112.6,
    with a standard deviation of 37. The sample mean is therefore significantly biased, by 4.5
    hours, and we correct it to 103.6." What is wrong?
    """,
    hint="What would another seed have given? What would infinitely many resamples give?",
    result=Number(
        1.22,
        within=0.03,
        prompt="How many Monte Carlo errors is the reported bias from zero?",
        mistakes={
            0.12: "That is in standard errors. The bias is an average of 100 replicates.",
            3.7: "That is the Monte Carlo error. Divide the bias by it.",
        },
    ),
    solution=r"""
    The Monte Carlo error of the bias is $37 / \sqrt{100} = 3.7$ hours, so 4.5 is only 1.2 errors
    from zero: about one seed in five gives a figure as large. In fact the bootstrap bias of a mean
    is exactly zero, and the "correction" has added pure noise. Even a real bias of 4.5 hours would
    be an eighth of a standard error, too small to be worth correcting.

    ```{code-cell}
    hours = cl.datasets.load("aircondit")["hours"].to_numpy()
    biases = [cl.bootstrap(hours, np.mean, n_resamples=100, rng=seed).bias for seed in range(400)]
    assert 0.15 < np.mean(np.abs(biases) > 4.5) < 0.3
    significant_bias = 4.5 / (37 / np.sqrt(100))
    ```
    """,
)


@exercises.code(
    title="The jackknife",
    section="sec-bootstrap-jackknife",
    prompt="Return the jackknife's estimates of the bias and the standard error of a statistic. "
    "Some observations may be equal.",
    hint="`np.delete(y, i)` leaves out one observation. Both formulas have a factor of n − 1.",
    explanation="""
    The leave-one-out values differ far less than estimates from fresh samples would, and the
    factors make up for that.
    """,
    forbid=READY_MADE,
)
def jackknife(y, statistic):
    """Return (bias, standard error) for a one-dimensional array y."""
    n = len(y)
    without = np.array([statistic(np.delete(y, i)) for i in range(n)])
    bias = (n - 1) * (without.mean() - statistic(y))
    return bias, np.sqrt((n - 1) / n * np.sum((without - without.mean()) ** 2))


@jackknife.inputs
def _(rng, case):
    y = units(rng) * rng.exponential(size=rng.integers(6, 25))
    if case % 2:
        y[:2] = y[2]
    return {"y": y, "statistic": [np.var, mean_square, log_mean][case % 3]}


def leave_one_out(y, statistic):
    return np.array([statistic(y[keep]) for keep in ~np.eye(len(y), dtype=bool)])


@jackknife.alternative
def _(y, statistic):
    pseudovalues = len(y) * statistic(y) - (len(y) - 1) * leave_one_out(y, statistic)
    return statistic(y) - pseudovalues.mean(), stats.sem(pseudovalues)


@jackknife.mistake("These are the bootstrap's formulas. The jackknife's need their factors.")
def _(y, statistic):
    without = leave_one_out(y, statistic)
    return without.mean() - statistic(y), without.std(ddof=1)


@jackknife.mistake("The bias has the wrong sign: subtract the full estimate.", credit=0.5)
def _(y, statistic):
    without = leave_one_out(y, statistic)
    return (len(y) - 1) * (statistic(y) - without.mean()), np.sqrt(len(y) - 1) * without.std()


def jackknife_from(without, estimate):
    n = len(without)
    return (n - 1) * (without.mean() - estimate), np.sqrt(n - 1) * without.std()


@jackknife.mistake(
    "Leaving out by value removes all the tied observations at once. Leave out by position."
)
def _(y, statistic):
    return jackknife_from(np.array([statistic(y[y != value]) for value in y]), statistic(y))


@jackknife.mistake("The bias lacks its factor of n − 1.")
def _(y, statistic):
    bias, se = jackknife_from(leave_one_out(y, statistic), statistic(y))
    return bias / (len(y) - 1), se


@jackknife.mistake(
    "The standard error is the plain spread of the leave-one-out values. It needs its factor."
)
def _(y, statistic):
    without = leave_one_out(y, statistic)
    return jackknife_from(without, statistic(y))[0], without.std(ddof=1)


@jackknife.mistake(
    "The standard error is too small by √(n − 1). Multiply the sum of squares by (n − 1)/n."
)
def _(y, statistic):
    without = leave_one_out(y, statistic)
    return jackknife_from(without, statistic(y))[0], without.std()


@jackknife.mistake(
    "The squares are taken about the full estimate. Use the mean of the leave-one-out values."
)
def _(y, statistic):
    shifts = leave_one_out(y, statistic) - statistic(y)
    return (len(y) - 1) * shifts.mean(), np.sqrt((len(y) - 1) * np.mean(shifts**2))


@exercises.code(
    title="Two samples",
    section="sec-bootstrap-samples",
    prompt="""
    Two groups were sampled independently, and may differ in both mean and spread. Return the
    bootstrap standard error of the difference between their means, from `B` resamples.
    """,
    hint="Copy the way the data arose: each group from its own population, at its own size.",
    explanation="""
    Pooling would give the small group the large group's spread. That is a reasonable way to test
    whether the populations are identical, but not to measure the error of a difference.
    """,
    forbid=READY_MADE,
)
def difference_se(x, y, B, rng):
    """Return the bootstrap standard error of x.mean() - y.mean()."""
    x_means = rng.choice(x, size=(B, len(x))).mean(axis=1)
    y_means = rng.choice(y, size=(B, len(y))).mean(axis=1)
    return np.std(x_means - y_means, ddof=1)


@difference_se.inputs
def _(rng, case):
    # Each group in turn is tiny and supplies most of the error. Then both count, with equal means.
    sizes, spreads = [((3, 12), (3, 1)), ((12, 3), (1, 3)), ((4, 9), (2, 3))][case % 3]
    x, y = (s * stats.zscore(rng.normal(size=n)) for n, s in zip(sizes, spreads, strict=True))
    scale, gap = units(rng) * rng.uniform(1, 3), rng.uniform(1, 2) * (case % 3 < 2)
    return {"x": scale * (5 + gap + x), "y": scale * (5 + y), "B": 400}


@difference_se.alternative
def _(x, y, B, rng):
    means = [rng.multinomial(len(s), np.ones(len(s)) / len(s), B) @ s / len(s) for s in (x, y)]
    return np.std(means[0] - means[1], ddof=1)


@difference_se.mistake("The groups have been pooled. Resample each from its own values.")
def _(x, y, B, rng):
    drawn = rng.choice(np.concatenate([x, y]), size=(B, len(x) + len(y)))
    return np.std(drawn[:, : len(x)].mean(axis=1) - drawn[:, len(x) :].mean(axis=1), ddof=1)


def resampled_means(values, size, B, rng):
    return rng.choice(values, (B, size)).mean(axis=1)


@difference_se.mistake("This is the error of the mean of x alone. Resample y as well.")
def _(x, y, B, rng):
    return resampled_means(x, len(x), B, rng).std()


@difference_se.mistake("This is the error of the mean of y alone. Resample x as well.")
def _(x, y, B, rng):
    return resampled_means(y, len(y), B, rng).std()


@difference_se.mistake("Both resamples have the size of x. Each group keeps its own size.")
def _(x, y, B, rng):
    return np.std(resampled_means(x, len(x), B, rng) - resampled_means(y, len(x), B, rng))


@difference_se.mistake("This is the spread of the absolute difference. Keep its sign.")
def _(x, y, B, rng):
    return np.abs(resampled_means(x, len(x), B, rng) - resampled_means(y, len(y), B, rng)).std()


@difference_se.mistake("The two standard errors are added. It is their squares that add.")
def _(x, y, B, rng):
    return resampled_means(x, len(x), B, rng).std() + resampled_means(y, len(y), B, rng).std()


@exercises.code(
    title="Simulate from a logistic regression",
    section="sec-bootstrap-logistic",
    prompt=r"""
    A logistic regression with design matrix `X` was fitted to `y` successes in `m` trials, and gave
    the coefficients `beta`. Simulate `B` sets of responses for a parametric bootstrap. You may not
    need every argument.
    """,
    hint=r"The fitted probabilities are `special.expit(X @ beta)`; `rng.binomial` broadcasts.",
    explanation=r"""
    The observed responses enter only through $\hat\beta$. Simulating from $y/m$ would draw from the
    saturated model, in which a group with no successes can never have one. With binary data every
    such "resample" is the original data, and the standard errors come out as zero.
    """,
    summary=moments_by_group,
)
def simulate_responses(X, y, m, beta, B, rng):
    """Return simulated numbers of successes, an array of shape (B, number of groups)."""
    return rng.binomial(m, special.expit(X @ beta), size=(B, len(m)))


@simulate_responses.inputs
def _(rng):
    X = np.column_stack([np.ones(5), np.linspace(-1, 1, 5)])
    m = rng.integers(6, 12, size=5)
    y = np.array([0, 4, 2, m[3] - 3, m[4] - 2])
    beta = np.zeros(2)
    for _ in range(10):
        mu = special.expit(X @ beta)
        beta = beta + np.linalg.solve(X.T * (m * mu * (1 - mu)) @ X, X.T @ (y - m * mu))
    return {"X": X, "y": y, "m": m, "beta": beta, "B": 400}


@simulate_responses.alternative
def _(X, y, m, beta, B, rng):
    groups = zip(m, X @ beta, strict=True)
    return np.transpose([np.sum(rng.logistic(size=(B, k)) < eta, axis=1) for k, eta in groups])


@simulate_responses.mistake(
    "This simulates from the observed proportions y/m. Use the fitted probabilities."
)
def _(X, y, m, beta, B, rng):
    return rng.binomial(m, y / m, size=(B, len(m)))


@simulate_responses.mistake(
    "These are counts of failures: the probability of success is expit(X @ beta)."
)
def _(X, y, m, beta, B, rng):
    return rng.binomial(m, special.expit(-X @ beta), size=(B, len(m)))


@simulate_responses.mistake(
    "All the trials of a group share one outcome. They should be independent."
)
def _(X, y, m, beta, B, rng):
    return m * rng.binomial(1, special.expit(X @ beta), size=(B, len(m)))


@exercises.code(
    title="A covariance matrix from replicates",
    section="sec-bootstrap-covariance",
    prompt=r"""
    Each row of `replicates` holds the coefficients from one resample. Return their covariance
    matrix, and the standard error that it gives to the linear predictor $x^\top\hat\beta$.
    """,
    hint="`np.cov` expects a *row* for each variable, unless you tell it otherwise.",
    explanation="""
    The standard error equals the standard deviation of `replicates @ x`. For a function that is not
    linear, apply it to every replicate in the same way, and no delta method is needed.
    """,
    scale="diagonal",
    forbid=READY_MADE,
)
def replicate_covariance(replicates, x):
    """Return (covariance matrix, standard error of x @ estimate). Divide by B - 1."""
    deviations = replicates - replicates.mean(axis=0)
    cov = deviations.T @ deviations / (len(replicates) - 1)
    return cov, np.sqrt(x @ cov @ x)


@replicate_covariance.inputs
def _(rng):
    p, scale = rng.integers(2, 5), units(rng)
    replicates = 3 + rng.normal(size=(rng.integers(20, 60), p)) @ rng.normal(size=(p, p))
    return {"replicates": scale * replicates, "x": rng.uniform(1, 5, size=p)}


@replicate_covariance.alternative
def _(replicates, x):
    return np.cov(replicates, rowvar=False), np.std(replicates @ x, ddof=1)


@replicate_covariance.mistake("The standard error has left out the covariances.", credit=0.5)
def _(replicates, x):
    return np.cov(replicates.T), np.sqrt(x**2 @ replicates.var(axis=0, ddof=1))


@replicate_covariance.mistake("Divide by B − 1, as the docstring asks.", credit=0.8)
def _(replicates, x):
    return np.cov(replicates.T, ddof=0), np.std(replicates @ x)


@replicate_covariance.mistake(
    "The products are taken about zero. Subtract the mean of each column first."
)
def _(replicates, x):
    cov = replicates.T @ replicates / (len(replicates) - 1)
    return cov, np.sqrt(x @ cov @ x)


@replicate_covariance.mistake(
    "The spread of the replicates is already the standard error. Do not divide it by √B."
)
def _(replicates, x):
    return np.cov(replicates.T), np.std(replicates @ x, ddof=1) / np.sqrt(len(replicates))


@replicate_covariance.mistake("Standard errors do not add. Take the square root of x @ cov @ x.")
def _(replicates, x):
    return np.cov(replicates.T), x @ replicates.std(axis=0, ddof=1)


exercises.written(
    "schemes_agree",
    kind="spot",
    title="Two bootstraps that agree",
    section="sec-bootstrap-small",
    prompt="""
    A toxicologist gives each of 30 animals a different dose, evenly spaced from −2 to 2 on a log
    scale, and fits a logistic regression with a slope near 1.5. "The percentile intervals by cases
    and by the parametric bootstrap nearly coincide. The two schemes make different assumptions, so
    their agreement shows that the interval is right." What is wrong? Measure how often each
    interval is too low and too high.
    """,
    hint="What do the two schemes have in common? Which way is a logistic slope biased?",
    result=Choice(
        {
            "Both are too low much more often than they promise.": (
                "Too low means wholly below the true slope. Which way is this slope biased?"
            ),
            "Both are too high much more often than they promise.": None,
            "Only the interval by cases misses more often than it promises.": (
                "The parametric scheme has the true model, but shares the bias of the estimate."
            ),
        },
        prompt="What does your simulation show?",
    ),
    solution="""
    Agreement is a check on the model's variances, and the two schemes share everything else: the
    estimate, its bias, and the way that the interval is read from the replicates. The slope is
    biased away from zero, which here is upwards, and both percentile intervals add that bias again.

    ```{code-cell}
    X = np.column_stack([np.ones(30), np.linspace(-2, 2, 30)])


    def both_schemes(y, rng):
        fit = cl.irls(X, y, family="binomial")
        boots = [fit.bootstrap(scheme=s, n_resamples=199, rng=rng) for s in ("cases", "parametric")]
        return {boot.scheme: boot[1].interval(method="percentile") for boot in boots}


    study = cl.coverage(
        lambda rng: rng.binomial(1, special.expit(X @ [0, 1.5])),
        both_schemes,
        truth=1.5,
        n_datasets=150,
        rng=1,
    )
    assert np.all(study.too_high > 0.05) and np.all(study.too_low < 0.04)
    study.table()
    ```

    Both are too high roughly one time in eight, where they promise one in forty, and both are
    seldom too low. The shuttle's slope was negative, so its misses were on the other side.
    """,
)


@exercises.code(
    title="Moving blocks",
    section="sec-bootstrap-dependent",
    prompt="""
    The chapter cut a series into blocks that do not overlap. The *moving* block bootstrap allows a
    block to start anywhere that leaves room for it. Build each resample by joining `n / length`
    such blocks, drawn with replacement, and return the standard error of the mean.
    """,
    hint="There are `n - length + 1` starting points. A resample's mean is a mean of block means.",
    explanation="""
    For a long, positively correlated series the answer is well above the one that resampling
    single observations gives. It is still somewhat too small, since the dependence across the joins
    is lost.
    """,
    forbid=READY_MADE,
)
def block_se(y, length, B, rng):
    """Return the moving-block standard error of y.mean(); length divides len(y)."""
    block_means = np.convolve(y, np.ones(length) / length, mode="valid")
    return rng.choice(block_means, size=(B, len(y) // length)).mean(axis=1).std(ddof=1)


@block_se.inputs
def _(rng, case):
    if case % 3 == 2:  # a short series that ends high, so that the last block matters
        y = np.append(rng.normal(size=10), rng.uniform(6, 9, size=2))
        return {"y": units(rng) * y, "length": 4, "B": 400}
    y = units(rng) * np.convolve(rng.normal(size=127), np.ones(8), mode="valid")
    return {"y": y, "length": int(rng.choice([6, 8, 10])), "B": 400}


@block_se.alternative
def _(y, length, B, rng):
    starts = rng.integers(len(y) - length + 1, size=(B, len(y) // length, 1))
    return y[starts + np.arange(length)].mean(axis=(1, 2)).std(ddof=1)


@block_se.mistake("Resampling single observations destroys the dependence between neighbours.")
def _(y, length, B, rng):
    return rng.choice(y, size=(B, len(y))).mean(axis=1).std(ddof=1)


@block_se.mistake("The last block is never drawn: there are `n - length + 1` starting points.")
def _(y, length, B, rng):
    starts = rng.integers(len(y) - length, size=(B, len(y) // length, 1))
    return y[starts + np.arange(length)].mean(axis=(1, 2)).std(ddof=1)


@block_se.mistake("These blocks do not overlap. Let a block start at any position.")
def _(y, length, B, rng):
    block_means = y.reshape(-1, length).mean(axis=1)
    return rng.choice(block_means, size=(B, len(block_means))).mean(axis=1).std(ddof=1)


def moving_means(y, length):
    return np.convolve(y, np.ones(length) / length, mode="valid")


@block_se.mistake(
    "Each resample joins n blocks. It should be as long as y, so join n / length of them."
)
def _(y, length, B, rng):
    return resampled_means(moving_means(y, length), len(y), B, rng).std()


@block_se.mistake(
    "This is the spread of the mean of one block. A resample joins n / length of them."
)
def _(y, length, B, rng):
    return resampled_means(moving_means(y, length), 1, B, rng).std()


exercises.written(
    "does_correction_help",
    kind="open",
    title="When does correcting the bias help?",
    section="sec-bootstrap-how-many",
    prompt=r"""
    Removing bias can add variance. For normal samples of size 10, compare the mean squared error of
    the plug-in variance $\hat\sigma^2$ before and after the bootstrap's correction. Do the same for
    the rate $1/\bar y$ of exponential samples. Explain what you find, try a statistic of your own,
    and propose a rule.
    """,
    hint="""
    Use the same data sets for both estimates, and give the Monte Carlo error of the *difference* in
    squared error. Does the correction stretch the estimate or shrink it?
    """,
    solution=r"""
    In both problems the bias is nearly proportional to the estimate, so correcting it amounts to
    multiplying by a constant. The variance is biased downwards and is multiplied by about
    $1 + 1/n$, which inflates its standard error by more than the lost bias is worth. The rate is
    biased upwards and is multiplied by about $1 - 1/n$, which reduces bias and variance together.

    ```{code-cell}
    def change_in_squared_error(samples, statistic, rng):
        boots = [cl.bootstrap(y, statistic, n_resamples=250, rng=rng) for y in samples]
        changes = [(b.bias_corrected - 1) ** 2 - (b.estimate - 1) ** 2 for b in boots]
        return np.mean(changes), stats.sem(changes)


    rng = np.random.default_rng(1)
    change, error = change_in_squared_error(rng.normal(size=(1500, 10)), np.var, rng)
    assert change > 3 * error
    change, error = change_in_squared_error(
        rng.exponential(size=(1500, 10)), lambda y, axis: 1 / y.mean(axis), rng
    )
    assert change < -3 * error
    ```

    So the size of the bias does not settle the question. A defensible rule is to correct when the
    bias is a sizeable part of the standard error, or when many such estimates will be averaged,
    since averaging removes variance and leaves bias; and to check by a simulation like this one.
    """,
)
