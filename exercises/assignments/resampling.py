"""The graded assignment for Part III: eight series of measurements of gravity."""

from course_lib.exercises import ExerciseSet

exercises = ExerciseSet(
    "Assignment III: how well did they measure gravity?",
    version=1,
    introduction=r"""
    In 1934 and 1935 the National Bureau of Standards in Washington measured the acceleration due to
    gravity with a pendulum. There were 81 measurements in eight series, and the apparatus was
    changed between one series and the next. The data are from Cressie, "Playing safe with
    misweighted means" (1982). Each value is the excess over 980 cm/s², in thousandths of a cm/s².

    A laboratory must publish one number and say how far it may be out. The usual recipe gives each
    series a weight, and comes with a formula for the standard error. You are to find out whether
    that formula deserves belief, whether the bootstrap does better, and what should be published.

    Series $j$ of $k$ has $n_j$ measurements, with mean $\bar y_j$ and variance $s_j^2$ (the divisor
    is $n_j - 1$). Throughout, `series` is a list of $k$ arrays, one for each series.

    Allow two to three hours. You need Chapters 8 and 9. Your functions are marked on other data
    too, with other numbers of series and in other units. They may call your earlier functions, but
    not the resampling functions of `course_lib` or SciPy. In the written questions you may use
    anything. Show the code that your answers rest on.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import stats

    import course_lib as cl

    measurements = cl.datasets.load("gravity").groupby("series")["deviation"]
    gravity = [values.to_numpy(float) for _, values in measurements]

READY_MADE = [
    "course_lib.bootstrap",
    "course_lib.jackknife",
    "course_lib.coverage",
    "scipy.stats.bootstrap",
]


def experiment(rng, k, apart=0.5, unit=None):
    """Skewed series of unequal size and precision, whose means step up by `apart` units."""
    unit = unit or 10.0 ** rng.integers(-4, 5)
    sizes, sds = rng.permutation(10 + 2 * np.arange(k)), rng.permutation(np.geomspace(0.6, 3, k))
    errors = [rng.gamma(4, 0.5, n) for n in sizes]
    return [unit * (20 + apart * j + sds[j] * (e - e.mean())) for j, e in enumerate(errors)]


def rounded(rng):
    """Whole numbers, with two series so short and tied that half the resamples have no estimate."""
    tied = [rng.permutation([0, 0, 0, step]) + rng.integers(77, 81) for step in (6, -4)]
    return [np.round(rng.normal(79, 4, 12)), *np.array(tied, dtype=float)]


def combine(series, weight=lambda y: y.shape[-1] / y.var(axis=-1, ddof=1)):
    """The estimate, standard error and Q, for series stacked along any leading axes."""
    means = np.array([y.mean(axis=-1) for y in series])
    w = np.array([weight(y) for y in series])
    total, first, second = ((w * means**power).sum(axis=0) for power in range(3))
    return first / total, total**-0.5, second - first**2 / total


def stacks(series, B, rng):
    """For each series, B resamples as the rows of an array."""
    return [rng.choice(y, (B, len(y))) for y in series]


exercises.text(
    """
    ## One number from eight series

    ```{code-cell}
    measurements.agg(["count", "mean", "std", "min", "max"]).round(1)
    ```
    """
)

exercises.written(
    "first_look",
    kind="spot",
    title="Eighty-one of a kind?",
    section="sec-bootstrap-samples",
    prompt="""
    Plot the measurements by series. A colleague proposes to publish the mean of all 81, and to find
    its standard error by drawing 81 values with replacement from the whole list. What does the plot
    say about that estimate, and about that way of resampling? What would you resample?
    """,
    hint="Compare the spread of the first series with that of the last.",
    solution=r"""
    ```{code-cell}
    cl.datasets.load("gravity").plot.scatter("series", "deviation", alpha=0.5)
    sds = measurements.std().to_numpy()
    assert np.allclose(sds[[0, -1]], [19.2, 3.4], atol=0.05) and 32 < (sds[0] / sds[-1]) ** 2 < 34
    ```

    The measurements became much more precise. The standard deviation falls from 19.2 in the first
    series to 3.4 in the last, so that one late measurement is worth about 33 early ones. The plain
    mean counts them alike and lets the noise of the early series in.

    Drawing from the whole list imitates an experiment in which all 81 values come from one
    distribution. It forgets which series each belongs to, and that is just what a better estimate
    needs to know. The real experiment had eight samples of fixed sizes, so we should resample each
    series from its own values.
    """,
    points=3,
    rubric="""
    1 point for a plot and the falling spread. 1 for saying that equal weights waste the precise
    series. 1 for resampling within series, because that copies how the data arose.
    """,
)


@exercises.code(
    title="The weighted mean",
    section="sec-bootstrap-samples",
    prompt=r"""
    Give series $j$ the weight $w_j = n_j / s_j^2$, which is one over the estimated variance of its
    mean. Return the weighted mean, its *textbook standard error*, and a measure $Q$ of how much the
    series disagree:

    $$
    \hat\theta = \frac{\sum_j w_j \bar y_j}{\sum_j w_j}, \qquad
    \operatorname{se} = \Bigl(\sum_j w_j\Bigr)^{-1/2}, \qquad
    Q = \sum_j w_j (\bar y_j - \hat\theta)^2 .
    $$

    If all the values in some series are equal, as can happen in a resample, its weight is infinite.
    Return `nan` for all three in that case.
    """,
    hint="NumPy's `var` divides by n unless you give it `ddof=1`.",
    explanation=r"""
    If the weights were known constants, $\hat\theta$ would have variance $1/\sum_j w_j$. With
    normal errors and one true mean, $Q$ would be $\chi^2$ on $k - 1$ degrees of freedom. But these
    weights are estimates, each from about ten values.
    """,
    forbid=READY_MADE,
    points=3,
)
def pooled(series):
    """Return the triple (estimate, textbook standard error, Q)."""
    if any(y.min() == y.max() for y in series):
        return np.nan, np.nan, np.nan
    means = np.array([y.mean() for y in series])
    weights = np.array([len(y) / y.var(ddof=1) for y in series])
    estimate = weights @ means / weights.sum()
    return estimate, weights.sum() ** -0.5, weights @ (means - estimate) ** 2


@pooled.inputs
def _(rng, case):
    series = experiment(rng, rng.integers(3, 9))
    if case == 5:
        series.insert(rng.integers(1, len(series)), np.full(4, np.ceil(series[0][0])))
    return {"series": series}


def unless_constant(series, **options):
    return np.full(3, np.nan) if min(map(np.ptp, series)) == 0 else combine(series, **options)


@pooled.alternative
def _(series):
    return unless_constant(series)


@pooled.mistake("Your variances divide by n. Use `ddof=1`.", credit=0.7)
def _(series):
    return unless_constant(series, weight=lambda y: len(y) / y.var())


@pooled.mistake("Weight by the variance of a series' mean, which is s²/n, not s².", credit=0.4)
def _(series):
    return unless_constant(series, weight=lambda y: 1 / y.var(ddof=1))


@pooled.mistake("A series with no spread has an infinite weight. Return three `nan`.", credit=0.8)
def _(series):
    return combine(series)


@pooled.mistake("The second value is the variance. Take its square root.", credit=0.7)
def _(series):
    estimate, se, Q = unless_constant(series)
    return estimate, se**2, Q


exercises.text(
    """
    Here are the estimate, the textbook standard error and $Q$ for the pendulum.

    ```{code-cell}
    np.round(pooled(gravity), 2)
    ```

    ## The weights are estimates too
    """
)


def of_rows(rows):
    """The number of rows, the share with a `nan`, and the means and spreads of the others."""
    kept = rows[~np.isnan(rows).any(axis=1)]
    return len(rows), 1 - len(kept) / len(rows), *kept.mean(axis=0), *kept.std(axis=0)[:2]


@exercises.code(
    title="Resample within series",
    section="sec-bootstrap-samples",
    prompt="""
    Make `B` resamples of the experiment. In each, draw every series with replacement from its own
    values, keeping its size, and repeat the whole calculation of `pooled`. Keep any rows of `nan`,
    so that the caller can count them. A later simulation will call this function a thousand times,
    so it pays to do all `B` resamples of a series in one array.
    """,
    hint="A resample is a list with one `rng.choice(y, len(y))` for each series `y`.",
    explanation="""
    The weights must be found afresh in every resample, since their variation is what the textbook
    formula leaves out. A loop over `pooled` is correct, but doing all the resamples at once is much
    faster.
    """,
    summary=of_rows,
    forbid=READY_MADE,
    points=4,
)
def resample_pooled(series, B, rng):
    """Return an array of shape (B, 3), with a row (estimate, se, Q) for each resample."""
    resamples = [y[rng.integers(len(y), size=(B, len(y)))] for y in series]
    means = np.array([y.mean(axis=1) for y in resamples])
    variances = np.array([y.var(axis=1, ddof=1) / y.shape[1] for y in resamples])
    constant = np.array([np.ptp(y, axis=1) == 0 for y in resamples])
    weights = 1 / np.where(constant, np.nan, variances)
    total = weights.sum(axis=0)
    estimates = (weights * means).sum(axis=0) / total
    Q = (weights * (means - estimates) ** 2).sum(axis=0)
    return np.column_stack([estimates, total**-0.5, Q])


@resample_pooled.inputs
def _(rng, case):
    series = experiment(rng, 3 + case % 2, apart=2, unit=[1e-3, 1e3, 1][case])
    return {"series": rounded(rng) if case == 2 else series, "B": int(rng.integers(80, 120))}


@resample_pooled.alternative
def _(series, B, rng):
    return np.transpose(combine(stacks(series, B, rng)))


@resample_pooled.mistake("You drew from all the series mixed together. Keep them apart.")
def _(series, B, rng):
    everything = np.concatenate(series)
    return np.transpose(combine([rng.choice(everything, (B, len(y))) for y in series]))


@resample_pooled.mistake("You kept the original weights. Estimate them again.", credit=0.5)
def _(series, B, rng):
    weights = (np.full(B, len(y) / y.var(ddof=1)) for y in series)
    return np.transpose(combine(stacks(series, B, rng), lambda y: next(weights)))


@resample_pooled.mistake("You dropped the rows of `nan`. The caller must count them.", credit=0.8)
def _(series, B, rng):
    rows = np.transpose(combine(stacks(series, B, rng)))
    return rows[np.isfinite(rows[:, 0])]


for change in ("np.ptp(y, axis=1) == 0 -> ...1", "np.where(constant, ...) -> variances"):
    resample_pooled.harmless(change, "Tied whole numbers have variance 0, which gives nan anyway.")


@exercises.code(
    title="A jackknife for several samples",
    section="sec-intervals-acceleration",
    prompt=r"""
    BCa needs an acceleration, and Chapter 9 derived it for one sample. With several, leave out each
    measurement in turn. Let $\hat\theta_{(ji)}$ be the weighted mean without measurement $i$ of
    series $j$, and let $d_{ji}$ be the average of the $n_j$ such values *for that series alone*,
    minus $\hat\theta_{(ji)}$. With $f_j = (n_j - 1)/n_j$, return

    $$
    \operatorname{se}_{\mathrm{jack}} = \Bigl(\sum_{j,i} f_j d_{ji}^2\Bigr)^{1/2}, \qquad
    a = \frac{\sum_{j,i} (f_j d_{ji})^3}{6\,\{\sum_{j,i} (f_j d_{ji})^2\}^{3/2}} .
    $$
    """,
    hint="`np.delete(y, i)` leaves one value out. The other series stay as they are.",
    explanation="""
    The series are independent, so each adds its own jackknife variance. With one series the factor
    $f$ cancels from $a$, which gives back the formula of Chapter 9.
    """,
    rtol=1e-5,
    forbid=READY_MADE,
    points=4,
)
def jackknife_within(series):
    """Return the pair (jackknife standard error, acceleration)."""
    d, f = [], []
    for j, y in enumerate(series):
        others = series[:j] + series[j + 1 :]
        values = np.array([pooled([*others, np.delete(y, i)])[0] for i in range(len(y))])
        d.extend(values.mean() - values)
        f.extend([1 - 1 / len(y)] * len(y))
    d, f = np.array(d), np.array(f)
    return np.sqrt(f @ d**2), np.sum((f * d) ** 3) / (6 * np.sum((f * d) ** 2) ** 1.5)


@jackknife_within.inputs
def _(rng):
    return {"series": experiment(rng, rng.integers(2, 5))}


def by_downdating(series, sign=1, by_series=True):
    """The same jackknife, from formulas for a mean and a variance with one value removed."""
    estimate, se, _ = combine(series)
    moves = []
    for y in series:
        n, r = len(y), y - y.mean()
        old, new = n * (n - 1) / (r @ r), (n - 1) * (n - 2) / (r @ r - r**2 * n / (n - 1))
        gap = y.mean() - estimate
        moves.append((new * (gap - r / (n - 1)) - old * gap) / (se**-2 + new - old))
    centre = np.concatenate(moves).mean()
    d = sign * np.concatenate([(move.mean() if by_series else centre) - move for move in moves])
    f = np.concatenate([np.full(len(y), 1 - 1 / len(y)) for y in series])
    return np.sqrt(f @ d**2), np.sum((f * d / np.linalg.norm(f * d)) ** 3) / 6


@jackknife_within.alternative
def _(series):
    return by_downdating(series)


@jackknife_within.mistake("The sign of a is wrong: d is the mean minus each value.", credit=0.6)
def _(series):
    return by_downdating(series, sign=-1)


@jackknife_within.mistake("Centre each series' values on their own mean.", credit=0.6)
def _(series):
    return by_downdating(series, by_series=False)


exercises.written(
    "intervals",
    kind="open",
    title="Four intervals",
    section="sec-intervals-studentized",
    prompt=r"""
    Use 20,000 resamples of `gravity`, and report how many have no estimate.

    1. Compare the textbook, bootstrap and jackknife standard errors. Is the gap between the first
       two more than Monte Carlo error? Is there a bias worth correcting?
    2. Give four 95% intervals: $\hat\theta \pm 1.96\operatorname{se}$ with the textbook standard
       error, percentile, BCa, and studentized by the textbook standard error.
    3. The studentized interval uses a standard error that you have just found to be too small. Why
       does that not make it too short?
    """,
    hint="Look at the quantiles of the studentized replicates. Are they near ±1.96?",
    solution=r"""
    ```{code-cell}
    estimate, se, Q = pooled(gravity)
    rows = resample_pooled(gravity, 20_000, np.random.default_rng(1))
    replicates, replicate_se, _ = rows[np.isfinite(rows[:, 0])].T
    spread, bias = replicates.std(ddof=1), replicates.mean() - estimate
    spread_error = spread * np.sqrt((stats.kurtosis(replicates) + 2) / (4 * len(replicates)))
    jackknife_se, a = jackknife_within(gravity)
    z0, z = stats.norm.ppf(np.mean(replicates < estimate)), np.array([-1.96, 1.96])
    t = np.quantile((replicates - estimate) / replicate_se, [0.025, 0.975])
    intervals = [
        estimate + z * se,
        np.quantile(replicates, [0.025, 0.975]),
        np.quantile(replicates, stats.norm.cdf(z0 + (z0 + z) / (1 - a * (z0 + z)))),
        estimate - t[::-1] * se,
    ]
    print(len(rows) - len(replicates), se, spread, spread_error, jackknife_se, bias, t)
    print(np.round(intervals, 1))
    assert len(rows) - len(replicates) < 10 and 0.003 < spread_error < 0.006
    assert np.allclose([estimate, se, jackknife_se], [78.63, 0.59, 0.62], atol=0.005)
    assert np.allclose([spread, bias], [0.64, -0.04], atol=0.015)
    expected = [[77.5, 79.8], [77.4, 79.8], [77.5, 80.0], [77.1, 80.4]]
    assert np.allclose(intervals, expected, 0, 0.1) and np.allclose(t, [-3, 2.6], atol=0.1)
    ```

    At most a handful of resamples have a constant series, too few to move a quantile. The estimate
    is 78.63. Its standard error is 0.59 by the textbook, 0.62 by the jackknife and 0.64 by the
    bootstrap. The Monte Carlo error of the last is about 0.004, so the gap is real. The bias of
    about −0.04 is less than a tenth of a standard error, and not worth correcting.

    The textbook interval is 77.5 to 79.8, the percentile interval 77.4 to 79.8 and BCa 77.5 to
    80.0. The studentized interval, 77.1 to 80.4, is much the widest.

    A series whose variance comes out small by chance gets too much weight. That moves the estimate
    and shrinks the textbook standard error at the same time. The same thing happens in the
    resamples, so the studentized replicates have quantiles near −3.0 and 2.6 in place of ±1.96. The
    method measures how misleading the standard error is, and allows for it.
    """,
    points=6,
    rubric="""
    1 point for the three standard errors and the count of failures. 1 for judging the gap against a
    Monte Carlo error and the bias against the standard error. 2 for the intervals (half a point
    each, within about 0.15). 2 for explaining that the resamples share the formula's fault, so that
    wider quantiles make up for it.
    """,
)

exercises.text(
    r"""
    ## Do the series measure the same thing?

    So far we have assumed that every series has the same true mean. Changing the apparatus may have
    changed its systematic error, and then $Q$ would be large. To say how large is too large, we
    need the distribution of $Q$ in a world where the series agree. The bootstrap can supply it, if
    we first alter the data so that they describe such a world.
    """
)


@exercises.code(
    title="A bootstrap test",
    section="sec-tests-bootstrap",
    prompt=r"""
    Add a constant to each series so that its mean becomes $\hat\theta$. Resample within the shifted
    series `B` times. Return the share of resamples whose $Q$ is at least as large as the $Q$ of the
    original, unshifted data. Leave out any resamples that give `nan`: the share is of those that
    remain. With short series of whole numbers, many may be left out.
    """,
    hint="Make new arrays. Changing `series` in place would change the data.",
    explanation="""
    Shifting makes the hypothesis true and leaves each series its own size, spread and shape. A test
    resamples from the hypothesis, whereas an interval resamples from the estimate.
    """,
    forbid=READY_MADE,
    cases=4,
    points=4,
)
def agreement_pvalue(series, B, rng):
    """Return the bootstrap p-value for the hypothesis that all series have one mean."""
    estimate, _, observed = pooled(series)
    Q = resample_pooled([y - y.mean() + estimate for y in series], B, rng)[:, 2]
    return np.mean(Q[np.isfinite(Q)] >= observed)


@agreement_pvalue.inputs
def _(rng, case):
    series = rounded(rng) if case == 3 else experiment(rng, 3 + case % 2)
    while case == 3 and not 0.3 < combine(series)[2] < 1:
        series = rounded(rng)
    estimate, _, Q = combine(series)
    stretch = np.sqrt([0.7, 5, 7, Q][case] / Q)
    return {"series": [y + (stretch - 1) * (y.mean() - estimate) for y in series], "B": 100}


def null_Q(series, B, rng, shift=True):
    """The values of Q in those resamples that have one."""
    resamples = stacks([y - shift * y.mean() for y in series], B, rng)
    return combine(resamples)[2][np.all([np.ptp(y, axis=1) > 0 for y in resamples], axis=0)]


@agreement_pvalue.alternative
def _(series, B, rng):
    Q = null_Q(series, B, rng)
    return np.count_nonzero(combine(series)[2] <= Q) / len(Q)


@agreement_pvalue.mistake(
    "You resampled the series without shifting them, so the resamples disagree as the data do.",
    credit=0.3,
)
def _(series, B, rng):
    return np.mean(null_Q(series, B, rng, shift=False) >= combine(series)[2])


@agreement_pvalue.mistake("You counted the wrong tail. A large Q is the evidence.", credit=0.6)
def _(series, B, rng):
    return np.mean(null_Q(series, B, rng) < combine(series)[2])


@agreement_pvalue.mistake(
    "A comparison with `nan` is False, so those resamples count as small values of Q. Remove them "
    "before you take the share.",
    credit=0.7,
)
def _(series, B, rng):
    return np.count_nonzero(null_Q(series, B, rng) >= combine(series)[2]) / B


exercises.written(
    "agreement",
    kind="open",
    title="Three p-values",
    section="sec-tests-bootstrap",
    prompt=r"""
    Test whether the eight series agree in three ways: by referring $Q$ to $\chi^2_7$; by a
    parametric bootstrap with normal errors, one mean, and the observed $s_j$; and by
    `agreement_pvalue`. Use 10,000 resamples and give Monte Carlo errors. Why do the answers differ?
    May we now take it that the series have one mean?
    """,
    hint="Each test drops an assumption that the one before it made. Look at series 7, too.",
    solution=r"""
    ```{code-cell}
    rng, B = np.random.default_rng(2), 10_000
    Q = pooled(gravity)[2]
    normal = [rng.normal(0, y.std(ddof=1), (B, len(y))) for y in gravity]
    means = np.array([y.mean(axis=1) for y in normal])
    weights = np.array([y.shape[1] / y.var(axis=1, ddof=1) for y in normal])
    normal_Q = np.sum(weights * (means - np.average(means, axis=0, weights=weights)) ** 2, axis=0)
    p = np.array([np.mean(normal_Q >= Q), agreement_pvalue(gravity, B, rng)])
    errors = np.sqrt(p * (1 - p) / B)
    print(Q, stats.chi2.sf(Q, 7), p, errors)
    assert np.allclose([Q, stats.chi2.sf(Q, 7)], [21.3, 0.0034], rtol=0.01)
    assert np.allclose([p, errors], [[0.04, 0.085], [0.002, 0.003]], rtol=0.2)
    assert np.array_equal(np.sort(gravity[6])[[0, 1, -1]], [64, 73, 82])
    ```

    $Q$ is 21.3. The p-values are 0.003 from $\chi^2_7$, about 0.04 with normal errors and about
    0.085 by resampling, the last two with Monte Carlo errors of 0.002 and 0.003.

    The $\chi^2$ distribution treats the weights as known. Estimating them gives each term of $Q$
    the long tail of a squared $t$ statistic, so that test overstates the evidence. The third test
    gives up normal errors as well. Series 7 has one value of 64 and the rest between 73 and 82. A
    resample that misses the 64 has a higher mean and a much larger weight, which can make $Q$ big.

    The evidence against one mean is therefore modest. That does not show that the series agree.
    The apparatus did change, and both bootstrap p-values are on the small side. We should ask what
    becomes of our intervals if the series differ a little.
    """,
    points=5,
    rubric="""
    2 points for the three p-values with Monte Carlo errors (1 if the normal simulation does not
    estimate the weights again). 1 for blaming estimated weights for the failure of χ², and 1 for
    non-normal errors. 1 for not treating p > 0.05 as proof of agreement.
    """,
)


@exercises.code(
    title="Leave out a whole series",
    section="sec-bootstrap-jackknife",
    prompt=r"""
    If each setting of the apparatus has an error of its own, the independent units are the $k$
    series. Apply the ordinary jackknife of Chapter 8 to the weighted mean, leaving out one whole
    series at a time. Return $\hat\theta \pm t\,\operatorname{se}_{\mathrm{jack}}$, where
    $\hat\theta$ uses all the series and $t$ is the 0.975 quantile of Student's distribution on
    $k - 1$ degrees of freedom.
    """,
    hint="`stats.t.ppf(0.975, k - 1)` is the multiplier.",
    explanation="""
    This standard error comes from the disagreement between the series, whatever its cause. The
    price is that it rests on only $k$ numbers, which is why we use Student's multiplier.
    """,
    forbid=READY_MADE,
    points=3,
)
def series_interval(series):
    """Return the pair (low, high)."""
    k = len(series)
    values = np.array([pooled(series[:j] + series[j + 1 :])[0] for j in range(k)])
    se = np.sqrt((k - 1) / k * np.sum((values - values.mean()) ** 2))
    return pooled(series)[0] + np.array([-1, 1]) * stats.t.ppf(0.975, k - 1) * se


@series_interval.inputs
def _(rng):
    return {"series": experiment(rng, rng.integers(5, 10))}


def with_multiplier(series, multiplier):
    """The estimate ± a multiple of the root mean square of the leave-one-series-out deviations."""
    estimate, se, _ = combine(series)
    shares = np.array([(se / stats.sem(y)) ** 2 for y in series])
    moves = shares / (1 - shares) * (estimate - np.array([y.mean() for y in series]))
    return estimate - multiplier * moves.std(), estimate + multiplier * moves.std()


@series_interval.alternative
def _(series):
    return with_multiplier(series, stats.t.isf(0.025, len(series) - 1) * np.sqrt(len(series) - 1))


@series_interval.mistake("Use Student's multiplier, not the normal one.", credit=0.7)
def _(series):
    return with_multiplier(series, 1.959982 * np.sqrt(len(series) - 1))


@series_interval.mistake(
    "Leave-one-out values vary too little. Scale their sum of squares by (k − 1)/k.", credit=0.4
)
def _(series):
    return with_multiplier(series, stats.t.isf(0.025, len(series) - 1))


@series_interval.mistake("The k series leave k − 1 degrees of freedom.", credit=0.7)
def _(series):
    return with_multiplier(series, stats.t.isf(0.025, len(series)) * np.sqrt(len(series) - 1))


exercises.text("## Which interval keeps its promise?")

exercises.written(
    "coverage",
    kind="open",
    title="Two worlds",
    section="sec-intervals-coverage",
    prompt=r"""
    Simulate the experiment at least 500 times in each of two worlds. In both, the true value is 0,
    and series $j$ has the real $n_j$ and normal errors with standard deviation $s_j$. In the first
    world that is all. In the second, each series also has one offset, shared by all its
    measurements and drawn afresh for each experiment from a normal distribution with mean 0 and
    standard deviation 2.

    Measure the coverage and the mean width of the textbook interval, the studentized interval (399
    resamples will do) and `series_interval`. Give simulation errors, and explain what you find. Why
    is there no need to count the two tails separately here?
    """,
    hint="Which of the three intervals can see an offset?",
    solution=r"""
    ```{code-cell}
    def stacked(series):
        # `pooled` for many experiments at once, with the measurements along the last axis
        means = np.array([y.mean(axis=-1) for y in series])
        weights = np.array([y.shape[-1] / y.var(axis=-1, ddof=1) for y in series])
        return np.average(means, axis=0, weights=weights), weights.sum(axis=0) ** -0.5


    rng, R, results = np.random.default_rng(3), 500, []
    design, sides = [(y.std(ddof=1), len(y)) for y in gravity], np.array([[-1], [1]])
    for offset in (0, 2):
        series = [rng.normal(rng.normal(0, offset, (R, 1)), sd, (R, n)) for sd, n in design]
        centre, se = stacked(series)
        rows = np.arange(R)[:, None]
        resamples = [y[rows, rng.integers(y.shape[1], size=(399, *y.shape))] for y in series]
        with np.errstate(divide="ignore", invalid="ignore"):
            replicates, replicate_se = stacked(resamples)
        t = np.nanquantile((replicates - centre) / replicate_se, [0.975, 0.025], axis=0)
        left_out = [stacked(series[:j] + series[j + 1 :])[0] for j in range(8)]
        margin = stats.t.ppf(0.975, 7) * np.sqrt(7) * np.std(left_out, axis=0)
        results.append([centre + sides * 1.96 * se, centre - t * se, centre + sides * margin])
        assert np.allclose(results[-1][2][:, 0], series_interval([y[0] for y in series]))
    low, high = np.transpose(results, (2, 0, 3, 1))
    covered, width = np.mean((low < 0) & (high > 0), axis=1), np.mean(high - low, axis=1)
    errors = np.sqrt(covered * (1 - covered) / R)
    print(covered, errors, width, sep="\n")
    assert np.all(abs(covered - [[0.89, 0.98, 0.93], [0.60, 0.85, 0.90]]) < 3 * errors)
    assert np.allclose(width, [[2.1, 3.7, 3.1], [2.1, 4.3, 5.6]], rtol=0.08)
    ```

    With 500 experiments each coverage has a simulation error of up to 2 percentage points, so your
    figures will differ a little from these.

    | interval | no offsets | mean width | offsets | mean width |
    |---|---|---|---|---|
    | textbook | 89% | 2.1 | 60% | 2.1 |
    | studentized | 98% | 3.7 | 85% | 4.3 |
    | whole series | 93% | 3.1 | 90% | 5.6 |

    Even when the series agree, the textbook interval misses twice as often as it should, and
    studentizing more than repairs it.

    Offsets leave every $s_j$ unchanged, so the textbook interval keeps its
    width and fails badly. The studentized interval widens a little, because shifting weight between
    series that disagree moves the estimate, but its resamples never draw new offsets. Only the
    jackknife of whole series treats them as random. It holds up best, though eight series of very
    unequal weight are too few for it to reach 95%.

    Both worlds are symmetric about 0, and changing the sign of the data reflects each interval. So
    a miss is equally likely on either side.
    """,
    points=8,
    rubric="""
    2 points for the simulation (1 if the offset is drawn per measurement, or the true variances are
    used as weights). 2 for the coverages and widths with simulation errors. 1 for the textbook
    interval falling short even without offsets. 2 for explaining why resampling within series
    cannot allow for offsets, and whole series can. 1 for the symmetry.
    """,
)

exercises.written(
    "report",
    kind="open",
    title="What should the laboratory publish?",
    section="sec-intervals-report",
    prompt="""
    In at most 200 words, and with no formulas, give a value for the acceleration in cm/s² and an
    interval. Say why you chose that interval and what kind of error it leaves out. The laboratory
    can afford 40 more measurements: should they all be made with the last apparatus?
    """,
    hint="What would happen to every calculation above if all 81 values were too high by 20?",
    solution=r"""
    ```{code-cell}
    estimate, se, _ = pooled(gravity)
    ends = series_interval(gravity)
    assert np.allclose(980 + np.r_[estimate, ends] / 1000, [980.079, 980.075, 980.082], 0, 5e-4)
    assert 2.7 < np.ptp(ends) / (2 * 1.96 * se) < 3.2
    assert np.allclose(series_interval([y + 20 for y in gravity]), ends + 20)
    ```

    We find 980.079 cm/s², with an interval from 980.075 to 980.082. The value gives most weight to
    the later, more precise series. The interval is three times as wide as the usual formula gives.
    That formula assumes that we know the precision of each series, and that changing the apparatus
    never shifted the readings. The first is false and the data cast doubt on the second. Our
    interval is based on how much the series disagree. It was designed for 95% confidence, but in
    simulations it was right about nine times in ten.

    It leaves out any error common to all eight series, such as a wrong length or a wrong clock.
    That would shift the value and the interval together, and no resampling could reveal it.

    Forty more readings with one apparatus would mostly tell us that apparatus's own error more
    precisely. We should make several short series, setting up afresh each time, and if possible
    use a different method for some.
    """,
    points=6,
    rubric="""
    1 point for the value in cm/s². 2 for an interval defended by the simulation (the studentized
    one earns both if the assumption of no offsets is stated). 1 for errors common to all series. 1
    for more series in preference to longer ones. 1 for plain words within the limit.
    """,
)
