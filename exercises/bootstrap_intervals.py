"""Exercises for the chapter on bootstrap intervals."""

from course_lib.exercises import ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Bootstrap intervals and BCa",
    version=1,
    graded=False,
    introduction="""
    These exercises build the intervals one piece at a time, and then the tool that judges them.
    Wherever you need a quantile of replicates, use `np.quantile(values, q, method="weibull")`,
    which is the $(B+1)q$ rule of the chapter.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import stats

    import course_lib as cl


READY_MADE = ["course_lib.bootstrap", "course_lib.jackknife", "scipy.stats.bootstrap"]


def skewed_replicates(rng):
    scale = 10.0 ** rng.integers(-3, 4)
    return {
        "estimate": scale * rng.uniform(7.6, 8.4),
        "replicates": scale * rng.gamma(8, size=399),
        "level": float(rng.choice([0.8, 0.9, 0.95])),
    }


def tails(level):
    return np.array([1 - level, 1 + level]) / 2


def ranked(values, q):
    return np.interp((len(values) + 1) * q, np.arange(1, len(values) + 1), np.sort(values))


def log_mean(y):
    return np.log(np.mean(y))


exercises.written(
    "change_of_scale",
    kind="pencil",
    title="A change of scale",
    section="sec-intervals-quick",
    prompt=r"""
    An estimate is 4, and the 2.5% and 97.5% quantiles of its replicates are 1 and 9. Find the
    percentile and basic intervals. Then find each for $\sqrt\theta$, and square its ends. What do
    you notice, and why does it happen?
    """,
    hint="On the square-root scale the estimate is 2 and the quantiles are 1 and 3.",
    result=Interval(
        (-1, 7),
        within=0.01,
        prompt=r"Give the basic interval for $\theta$, made on the original scale.",
        mistakes={
            (1, 9): "That is the percentile interval. Reflect it about the estimate.",
            (-5, 3): "Subtract the quantiles from twice the estimate.",
        },
    ),
    solution=r"""
    The percentile interval is $(1, 9)$ and the basic interval is $(8 - 9,\; 8 - 1) = (-1, 7)$. For
    $\sqrt\theta$ both are $(1, 3)$, which squares to $(1, 9)$.

    The percentile interval is the same by either route, because an increasing function keeps the
    replicates in order. The basic interval depends on the scale, and on the first it includes
    impossible values. On a scale where the replicates are symmetric about the estimate the two
    agree, so the percentile interval is the basic interval computed on that scale.

    ```{code-cell}
    change_of_scale = 2 * 4 - np.array([9, 1])
    ```
    """,
)


@exercises.code(
    title="The basic interval",
    section="sec-intervals-quick",
    prompt='Return the basic bootstrap interval, from quantiles with `method="weibull"`.',
    hint="The upper quantile of the replicates makes the lower limit.",
    explanation="If the estimate can overshoot by a long way, the truth can be a long way below.",
    scale="largest",
    forbid=READY_MADE,
)
def basic_interval(estimate, replicates, level):
    """Return an array [low, high]."""
    alpha = 1 - level
    return 2 * estimate - np.quantile(replicates, [1 - alpha / 2, alpha / 2], method="weibull")


basic_interval.inputs(skewed_replicates)


@basic_interval.alternative
def _(estimate, replicates, level):
    return estimate + ranked(estimate - replicates, tails(level))


@basic_interval.mistake("This is the percentile interval. Reflect it about the estimate.")
def _(estimate, replicates, level):
    return ranked(replicates, tails(level))


@basic_interval.mistake("Each tail should hold half of 1 − level.")
def _(estimate, replicates, level):
    return 2 * estimate - ranked(replicates, np.array([level, 1 - level]))


@basic_interval.mistake('Nearly: pass `method="weibull"` to `np.quantile`.', credit=0.8)
def _(estimate, replicates, level):
    return 2 * estimate - np.quantile(replicates, 1 - tails(level))


@basic_interval.mistake("Reflect about the estimate, not about the mean of the replicates.")
def _(estimate, replicates, level):
    return 2 * replicates.mean() - ranked(replicates, 1 - tails(level))


@basic_interval.mistake(
    "The quantiles are subtracted from the estimate. Subtract them from twice the estimate."
)
def _(estimate, replicates, level):
    return estimate - ranked(replicates, 1 - tails(level))


@basic_interval.mistake("This is always the 95% interval. Use `level`.")
def _(estimate, replicates, level):
    return 2 * estimate - ranked(replicates, 1 - tails(0.95))


@basic_interval.mistake("`level` is the share inside the interval, so α is 1 − level.")
def _(estimate, replicates, level):
    return 2 * estimate - ranked(replicates, 1 - tails(1 - level))


@exercises.code(
    title="The studentized interval",
    section="sec-intervals-studentized",
    prompt="""
    You have the estimate with its standard error `se`, and each replicate with its own standard
    error. Return the studentized interval, from quantiles with `method="weibull"`.
    """,
    hint="Divide by each resample's standard error; multiply by the original one.",
    explanation="""
    The method gains its accuracy from the way that the standard error moves with the replicate.
    Divide by a constant and it is the basic interval again.
    """,
    scale="largest",
    forbid=READY_MADE,
)
def studentized_interval(estimate, se, replicates, replicate_se, level):
    """Return an array [low, high]."""
    alpha = 1 - level
    t = (replicates - estimate) / replicate_se
    return estimate - se * np.quantile(t, [1 - alpha / 2, alpha / 2], method="weibull")


@studentized_interval.inputs
def _(rng):
    given = skewed_replicates(rng)
    errors = given["replicates"] / np.sqrt(8) * rng.uniform(0.8, 1.2, size=399)
    return {**given, "se": given["estimate"] / np.sqrt(8), "replicate_se": errors}


@studentized_interval.alternative
def _(estimate, se, replicates, replicate_se, level):
    return ranked(estimate + se * (estimate - replicates) / replicate_se, tails(level))


@studentized_interval.mistake("The tails are swapped: subtract the upper quantile for the low end.")
def _(estimate, se, replicates, replicate_se, level):
    return estimate + se * ranked((replicates - estimate) / replicate_se, tails(level))


@studentized_interval.mistake("Each replicate must be divided by its own standard error.")
def _(estimate, se, replicates, replicate_se, level):
    return 2 * estimate - ranked(replicates, 1 - tails(level))


def t_values(estimate, replicates, replicate_se):
    return (replicates - estimate) / replicate_se


@studentized_interval.mistake("This is always the 95% interval. Use `level`.")
def _(estimate, se, replicates, replicate_se, level):
    return estimate - se * ranked(t_values(estimate, replicates, replicate_se), 1 - tails(0.95))


@studentized_interval.mistake("Each tail should hold half of 1 − level.")
def _(estimate, se, replicates, replicate_se, level):
    t = t_values(estimate, replicates, replicate_se)
    return estimate - se * ranked(t, np.array([level, 1 - level]))


@studentized_interval.mistake('Nearly: pass `method="weibull"` to `np.quantile`.')
def _(estimate, se, replicates, replicate_se, level):
    return estimate - se * np.quantile(
        t_values(estimate, replicates, replicate_se), 1 - tails(level)
    )


@studentized_interval.mistake(
    "Measure each replicate from the estimate, not from the mean of the replicates."
)
def _(estimate, se, replicates, replicate_se, level):
    t = t_values(replicates.mean(), replicates, replicate_se)
    return estimate - se * ranked(t, 1 - tails(level))


@studentized_interval.mistake(
    "The quantiles of T* have no units. Multiply them by the original standard error."
)
def _(estimate, se, replicates, replicate_se, level):
    return estimate - ranked(t_values(estimate, replicates, replicate_se), 1 - tails(level))


@exercises.code(
    title="The bias correction, with ties",
    section="sec-intervals-constants",
    prompt=r"""
    Return BCa's $z_0$. Some of the inputs are counts, so that many replicates equal the estimate
    exactly.
    """,
    hint="A tie is half below and half above.",
    explanation=r"""
    With ties shared equally, changing the sign of the data changes the sign of $z_0$, as it should.
    In real work compare with a tolerance, as the library does: the same numbers added in another
    order can differ in the last digit.
    """,
    scale=1,
    forbid=READY_MADE,
)
def bias_correction(estimate, replicates):
    """Return z0."""
    return stats.norm.ppf(np.mean(replicates < estimate) + np.mean(replicates == estimate) / 2)


@bias_correction.inputs
def _(rng, case):
    if case % 3 == 0:
        return {key: value for key, value in skewed_replicates(rng).items() if key != "level"}
    count = int(rng.integers(2, 9))
    return {"estimate": count, "replicates": rng.binomial(20, count / 20, size=399)}


@bias_correction.alternative
def _(estimate, replicates):
    return stats.norm.ppf(stats.percentileofscore(replicates, estimate, kind="mean") / 100)


@bias_correction.mistake("The ties are all counted as above the estimate. Count half as below.")
def _(estimate, replicates):
    return stats.norm.ppf(np.mean(replicates < estimate))


@bias_correction.mistake("The ties are all counted as below the estimate. Count only half.")
def _(estimate, replicates):
    return stats.norm.ppf(np.mean(replicates <= estimate))


def share_below(estimate, replicates):
    return np.mean(replicates < estimate) + np.mean(replicates == estimate) / 2


@bias_correction.mistake("That is the share below the estimate. Take its normal quantile.")
def _(estimate, replicates):
    return share_below(estimate, replicates)


@bias_correction.mistake("This applies Φ to the share. You need its inverse, `stats.norm.ppf`.")
def _(estimate, replicates):
    return stats.norm.cdf(share_below(estimate, replicates))


@bias_correction.mistake("The ties are left out altogether. Count half of them as below.")
def _(estimate, replicates):
    return stats.norm.ppf(np.mean(replicates[replicates != estimate] < estimate))


@exercises.code(
    title="The acceleration",
    section="sec-intervals-constants",
    prompt="Return the jackknife estimate of BCa's acceleration for a statistic of one sample.",
    hint="For the mean of data with a long right tail the answer must be positive.",
    explanation="""
    Leaving out a large observation *lowers* the estimate, so the leave-one-out values are skewed
    the opposite way from the data. Subtracting them from their mean turns them back.
    """,
    scale=0.01,
    forbid=READY_MADE,
)
def acceleration(y, statistic):
    """Return a, for a one-dimensional array y."""
    without = np.array([statistic(np.delete(y, i)) for i in range(len(y))])
    d = without.mean() - without
    return np.sum(d**3) / (6 * np.sum(d**2) ** 1.5)


@acceleration.inputs
def _(rng, case):
    y = 10.0 ** rng.integers(-3, 4) * rng.exponential(size=rng.integers(8, 30))
    return {"y": y, "statistic": [np.mean, np.std, log_mean][case % 3]}


def left_out(y, statistic):
    return np.array([statistic(y[keep]) for keep in ~np.eye(len(y), dtype=bool)])


def skewness_left_out(y, statistic):
    return stats.skew(left_out(y, statistic))


@acceleration.alternative
def _(y, statistic):
    return -skewness_left_out(y, statistic) / (6 * np.sqrt(len(y)))


@acceleration.mistake("The sign is wrong: d is the mean of the leave-one-out values minus each.")
def _(y, statistic):
    return skewness_left_out(y, statistic) / (6 * np.sqrt(len(y)))


@acceleration.mistake("Use sums of d³ and d², not means: the acceleration shrinks like 1/√n.")
def _(y, statistic):
    return -skewness_left_out(y, statistic) / 6


def sixth_of_skewness(d):
    return np.sum(d**3) / (6 * np.sum(d**2) ** 1.5)


@acceleration.mistake(
    "The differences are taken from the full estimate. Use the mean of the leave-one-out values."
)
def _(y, statistic):
    return sixth_of_skewness(statistic(y) - left_out(y, statistic))


@acceleration.mistake("This is the acceleration for the mean, whatever `statistic` is.")
def _(y, statistic):
    return sixth_of_skewness(y - y.mean())


@acceleration.mistake("The power 3/2 belongs to the sum of squares, and the 6 stays outside it.")
def _(y, statistic):
    without = left_out(y, statistic)
    return sixth_of_skewness(without.mean() - without) / np.sqrt(6)


@acceleration.mistake("Raise the whole sum of squares to the power 3/2, not each square.")
def _(y, statistic):
    d = left_out(y, statistic).mean() - left_out(y, statistic)
    return np.sum(d**3) / (6 * np.sum(np.abs(d) ** 3))


@exercises.code(
    title="Put BCa together",
    section="sec-intervals-bca",
    prompt='Given both constants, return the BCa interval, from quantiles with `method="weibull"`.',
    hint=r"$z_0$ appears three times in the adjusted level.",
    explanation=r"""
    One $z_0$ allows for the bias of the estimate about the truth, and another for the bias of the
    replicates about the estimate. With $a = 0$ the level is $\Phi(2 z_0 + z_q)$.
    """,
    scale="largest",
    forbid=READY_MADE,
)
def bca_interval(replicates, z0, a, level):
    """Return an array [low, high]."""
    w = z0 + stats.norm.ppf([(1 - level) / 2, (1 + level) / 2])
    return np.quantile(replicates, stats.norm.cdf(z0 + w / (1 - a * w)), method="weibull")


@bca_interval.inputs
def _(rng):
    given = skewed_replicates(rng)
    z0, a = rng.choice([-1, 1], size=2) * rng.uniform(0.03, 0.1, size=2)
    return {"replicates": given["replicates"], "z0": z0, "a": a, "level": given["level"]}


@bca_interval.alternative
def _(replicates, z0, a, level):
    w = z0 + stats.norm.ppf(tails(level))
    return ranked(replicates, stats.norm.cdf(1 / (1 / w - a), loc=-z0))


@bca_interval.mistake("The first z0, outside the fraction, is missing.")
def _(replicates, z0, a, level):
    w = z0 + stats.norm.ppf(tails(level))
    return ranked(replicates, stats.norm.cdf(w / (1 - a * w)))


@bca_interval.mistake("The denominator is 1 − a(z0 + z): a positive a moves both ends up.")
def _(replicates, z0, a, level):
    w = z0 + stats.norm.ppf(tails(level))
    return ranked(replicates, stats.norm.cdf(z0 + w / (1 + a * w)))


def adjusted_levels(z0, a, q):
    w = z0 + stats.norm.ppf(q)
    return stats.norm.cdf(z0 + w / (1 - a * w))


@bca_interval.mistake("z0 is missing from the denominator, which is 1 − a(z0 + z).")
def _(replicates, z0, a, level):
    z = stats.norm.ppf(tails(level))
    return ranked(replicates, stats.norm.cdf(z0 + (z0 + z) / (1 - a * z)))


@bca_interval.mistake("z0 appears only once. It is also added to z, above and below the line.")
def _(replicates, z0, a, level):
    z = stats.norm.ppf(tails(level))
    return ranked(replicates, stats.norm.cdf(z0 + z / (1 - a * z)))


@bca_interval.mistake(
    "Those are the adjusted levels. Return the quantiles of the replicates at them."
)
def _(replicates, z0, a, level):
    return adjusted_levels(z0, a, tails(level))


@bca_interval.mistake("Each tail should hold half of 1 − level.")
def _(replicates, z0, a, level):
    return ranked(replicates, adjusted_levels(z0, a, [1 - level, level]))


@bca_interval.mistake("This is always the 95% interval. Use `level`.")
def _(replicates, z0, a, level):
    return ranked(replicates, adjusted_levels(z0, a, tails(0.95)))


@bca_interval.mistake('Nearly: pass `method="weibull"` to `np.quantile`.')
def _(replicates, z0, a, level):
    return np.quantile(replicates, adjusted_levels(z0, a, tails(level)))


exercises.text(
    """
    Your three functions make a complete BCa interval. Try them on the aircraft, beside the library.

    ```{code-cell}
    hours = cl.datasets.load("aircondit")["hours"].to_numpy()
    boot = cl.bootstrap(hours, np.mean, rng=1)
    z0 = bias_correction(boot.estimate, boot.replicates)
    print(bca_interval(boot.replicates, z0, acceleration(hours, np.mean), 0.95), boot.interval())
    ```
    """
)

exercises.written(
    "borrowed_acceleration",
    kind="spot",
    title="A borrowed acceleration",
    section="sec-intervals-scheme",
    prompt=r"""
    Five counts, 1, 2, 3, 4 and 5, are modelled as Poisson with mean $\theta$. An analyst wants a
    BCa interval for $\theta$:

    ```python
    replicates = rng.poisson(y.mean(), size=(9999, 5)).mean(axis=1)
    z0 = bias_correction(y.mean(), replicates)
    interval = bca_interval(replicates, z0, acceleration(y, np.mean), 0.95)
    ```

    All three functions are correct. What is wrong, what should the analyst use, and which way will
    the interval move?
    """,
    hint=r"Which population made the replicates? A Poisson($m$) count has skewness $1/\sqrt m$.",
    result=Number(
        0.043,
        within=0.001,
        prompt="Give the acceleration that the analyst should use.",
        mistakes={
            0: "That is the jackknife's, which describes the five counts and not the model.",
            0.0962: "That is for one count. The score depends on the total of all five.",
            0.258: "That is the skewness of the score. The acceleration is a sixth of it.",
        },
    ),
    solution=r"""
    The resamples come from the Poisson model, but the acceleration comes from the jackknife, which
    describes the empirical distribution. These five counts are symmetric, so it gives $a = 0$,
    although the standard error of a Poisson mean certainly grows with $\theta$.

    The acceleration should be a sixth of the skewness of the score, $\sum y_i / \theta - n$. The
    total is Poisson with fitted mean 15, so $a = 1/(6\sqrt{15}) = 0.043$. It is positive, and both
    ends move up.

    ```{code-cell}
    y = np.arange(1.0, 6.0)
    boot = cl.bootstrap(
        y,
        np.mean,
        simulate=lambda rng, size: rng.poisson(3, (size, 5)),
        score=lambda counts, axis: counts.sum(axis) / 3 - 5,
        n_resamples=99_999,
        rng=1,
    )
    assert abs(acceleration(y, np.mean)) < 1e-12
    assert abs(boot.acceleration - 1 / (6 * np.sqrt(15))) < 0.005
    assert np.all(boot.interval() > boot.interval(acceleration=0))
    borrowed_acceleration = stats.poisson(y.sum()).stats("s") / 6
    ```
    """,
)


@exercises.code(
    title="Exact misses for a variance",
    section="sec-intervals-exact",
    prompt=r"""
    For a normal sample, the maximum likelihood estimate of the variance satisfies
    $n\hat\sigma^2 / \sigma^2 \sim \chi^2_{n-1}$. With no simulation, find how often the percentile
    interval from a parametric bootstrap (with $B$ infinite) is too low, and how often too high.
    """,
    hint=r"""
    The replicates are distributed as $\hat\sigma^2 V$, where $V = \chi^2_{n-1}/n$. Follow the
    chapter's argument for the exponential mean.
    """,
    explanation=r"""
    The interval is too low when $\hat\sigma^2 v_{1-\alpha/2} < \sigma^2$, that is, when
    $V < 1/v_{1-\alpha/2}$. At $n = 10$ and 95% that happens 19% of the time. The estimate is biased
    downwards, and the percentile interval applies the bias a second time.

    ```{code-cell}
    assert round(variance_misses(10, 0.95)[0], 2) == 0.19
    ```
    """,
    scale=0.001,
)
def variance_misses(n, level):
    """Return (probability that the interval is too low, probability that it is too high)."""
    V = stats.chi2(n - 1, scale=1 / n)
    low, high = V.ppf([(1 - level) / 2, (1 + level) / 2])
    return V.cdf(1 / high), V.sf(1 / low)


@variance_misses.inputs
def _(rng):
    return {"n": int(rng.integers(8, 80)), "level": float(rng.choice([0.8, 0.9, 0.95]))}


@variance_misses.alternative
def _(n, level):
    low, high = stats.chi2.interval(level, n - 1)
    return stats.chi2.cdf(n**2 / high, n - 1), stats.chi2.sf(n**2 / low, n - 1)


@variance_misses.mistake("The χ² has n − 1 degrees of freedom, because the mean is estimated.")
def _(n, level):
    V = stats.chi2(n, scale=1 / n)
    low, high = V.ppf(tails(level))
    return V.cdf(1 / high), V.sf(1 / low)


@variance_misses.mistake("The estimate divides by n, so V is χ²/n and its mean is below 1.")
def _(n, level):
    V = stats.chi2(n - 1, scale=1 / (n - 1))
    low, high = V.ppf(tails(level))
    return V.cdf(1 / high), V.sf(1 / low)


@variance_misses.mistake("Each tail should hold half of 1 − level.")
def _(n, level):
    low, high = stats.chi2.ppf([1 - level, level], n - 1)
    return stats.chi2.cdf(n**2 / high, n - 1), stats.chi2.sf(n**2 / low, n - 1)


@variance_misses.mistake(
    "Those are the rates that the interval promises. It is too low when V < 1/v, where v is the "
    "upper quantile of V."
)
def _(n, level):
    return (1 - level) / 2, (1 - level) / 2


@variance_misses.mistake(
    "The second number is the chance of not being too high. Use the upper tail."
)
def _(n, level):
    low, high = stats.chi2.ppf(tails(level), n - 1)
    return stats.chi2.cdf(n**2 / high, n - 1), stats.chi2.cdf(n**2 / low, n - 1)


@exercises.code(
    title="Count the misses",
    section="sec-intervals-coverage",
    prompt="""
    Each row of `intervals` came from one simulated data set. Return the shares that are too low and
    too high. An interval that ends exactly on the truth covers it. A row of `nan` means that the
    method failed: leave such rows out of the shares, and report how many there were.
    """,
    hint="A comparison with `nan` is false, so a failure looks like neither kind of miss.",
    explanation="""
    Left in the denominator, failures would be counted as intervals that cover, and a method could
    improve its score by failing more often.
    """,
    scale=1,
    forbid=["course_lib.coverage"],
)
def count_misses(intervals, truth):
    """Return (share too low, share too high, number failed), for an (R, 2) array of intervals."""
    failed = np.isnan(intervals).any(axis=1)
    low, high = intervals[~failed].T
    return np.mean(high < truth), np.mean(low > truth), failed.sum()


@count_misses.inputs
def _(rng, case):
    truth = int(rng.integers(8, 20))
    intervals = rng.poisson(truth, size=(60, 1)) + np.array([-5.0, 2.0])
    intervals[rng.choice(60, size=3 * case, replace=False)] = np.nan
    return {"intervals": intervals, "truth": truth}


@count_misses.alternative
def _(intervals, truth):
    made = [(low, high) for low, high in intervals if low <= high]
    too_low, too_high = sum(h < truth for _, h in made), sum(low > truth for low, _ in made)
    return too_low / len(made), too_high / len(made), len(intervals) - len(made)


@count_misses.mistake("The failures are still in the denominator, where they count as covering.")
def _(intervals, truth):
    low, high = intervals.T
    return np.mean(high < truth), np.mean(low > truth), np.isnan(low).sum()


@count_misses.mistake("An interval that ends exactly on the truth covers it: use < and >.")
def _(intervals, truth):
    low, high = intervals[~np.isnan(intervals[:, 0])].T
    return np.mean(high <= truth), np.mean(low >= truth), len(intervals) - len(low)


@count_misses.mistake("The tails are swapped: too low means that the high end is below the truth.")
def _(intervals, truth):
    low, high = intervals[~np.isnan(intervals[:, 0])].T
    return np.mean(low > truth), np.mean(high < truth), len(intervals) - len(low)


def misses(intervals, truth):
    low, high = intervals[~np.isnan(intervals[:, 0])].T
    return high < truth, low > truth, len(intervals) - len(low)


@count_misses.mistake("Each failed row is counted twice, once for each `nan`.")
def _(intervals, truth):
    too_low, too_high, failed = misses(intervals, truth)
    return too_low.mean(), too_high.mean(), 2 * failed


@count_misses.mistake("The failures are given as a share. Return their number.")
def _(intervals, truth):
    too_low, too_high, failed = misses(intervals, truth)
    return too_low.mean(), too_high.mean(), failed / len(intervals)


@count_misses.mistake(
    "The misses are given as counts. Divide by the number of intervals that were made."
)
def _(intervals, truth):
    too_low, too_high, failed = misses(intervals, truth)
    return too_low.sum(), too_high.sum(), failed


@count_misses.mistake(
    "The wrong ends are compared. An interval is too low when its high end is below the truth."
)
def _(intervals, truth):
    low, high = intervals[~np.isnan(intervals[:, 0])].T
    return np.mean(low < truth), np.mean(high > truth), len(intervals) - len(low)


@count_misses.mistake(
    "No failure is found. `nan` equals nothing, even itself, so test with `np.isnan`."
)
def _(intervals, truth):
    return np.mean(intervals[:, 1] < truth), np.mean(intervals[:, 0] > truth), 0


exercises.written(
    "correlation_study",
    kind="open",
    title="Which interval for a correlation?",
    section="sec-intervals-coverage",
    prompt="""
    The data set `cd4` has cell counts for 20 patients before and after a year of treatment. Find
    bootstrap intervals for the correlation between the two. Then design a coverage study to decide
    which to report. Does the chapter's ranking for a mean carry over?
    """,
    hint="""
    A bivariate normal population with the sample's correlation is a fair start. Give the statistic
    an `axis` argument, or the study will be slow. Look at each tail, and at impossible limits.
    """,
    solution=r"""
    One possible study, for the four intervals that need no standard error:

    ```{code-cell}
    def correlation(rows, axis):
        z = (rows - rows.mean(axis, keepdims=True)) / rows.std(axis, keepdims=True)
        return np.mean(z[..., 0] * z[..., 1], axis)


    def four_intervals(rows, rng):
        boot = cl.bootstrap(rows, correlation, n_resamples=999, rng=rng)
        return {m: boot.interval(method=m) for m in ("normal", "basic", "percentile", "bca")}


    r = correlation(cl.datasets.load("cd4").to_numpy(), axis=0)
    study = cl.coverage(
        lambda rng: rng.multivariate_normal([0, 0], [[1, r], [r, 1]], size=20),
        four_intervals,
        truth=r,
        n_datasets=800,
        rng=1,
    )
    assert study["basic"].too_high > study["percentile"].too_high > study["bca"].too_high
    assert study["bca"].coverage > study["basic"].coverage + 0.03
    assert np.mean(study["basic"].intervals[:, 1] > 1) > 0.1
    study.table()
    ```

    The misses are now mostly too *high*, because the standard error of a correlation shrinks as the
    correlation approaches 1. The order is familiar: the basic interval is worst, and often extends
    above 1, while BCa has the fewest misses on that side. BCa is the one to report of these four. A
    fuller answer would try a population with heavier tails, and would studentize both $r$ and
    $\operatorname{arctanh} r$ to see how much the scale matters.
    """,
)
