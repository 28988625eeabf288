"""Exercises for the chapter on testing by resampling."""

import itertools

from course_lib.exercises import ExerciseSet, Number

exercises = ExerciseSet(
    "Testing by resampling",
    version=1,
    graded=False,
    introduction="""
    These exercises build the tests, and then the bootstraps of a regression, from NumPy alone.
    Every test is two-sided: a statistic is extreme when its absolute value is large.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import stats

    import course_lib as cl


READY_MADE = ["course_lib.bootstrap", "scipy.stats.permutation_test", "scipy.stats.bootstrap"]


def units(rng):
    """A power of two, so that ties between whole numbers stay exact."""
    return 2.0 ** rng.integers(-10, 11)


def moments(draws):
    """The number of rows, the mean and mean square of each column, and the spread of the sums."""
    squares = np.mean(np.square(draws), axis=0)
    return len(draws), np.mean(draws, axis=0), squares, np.std(np.sum(draws, axis=1))


def counted(observed, replicates):
    return (1 + np.sum(np.abs(replicates) >= abs(observed))) / (1 + len(replicates))


exercises.written(
    "four_pairs",
    kind="pencil",
    title="Four pairs by hand",
    section="sec-tests-signs",
    prompt="""
    Four pairs have the differences 5, 3, 2 and −1. (a) Find the two-sided p-value of the sign-flip
    test. (b) What is the least number of pairs with which the test can reject at the 1% level?
    """,
    hint="The magnitudes add up to 11. Each negative sign takes twice its magnitude from that.",
    result=Number(
        0.25,
        within=0.001,
        prompt="Give the p-value in (a).",
        mistakes={
            0.125: "Count both tails, and count the observed pattern itself.",
            0.294: "A full list already holds the data, so there is no 1 to add.",
            0.625: "That counts the positive signs. Use the sum of the differences.",
        },
    ),
    solution=r"""
    (a) The observed sum is 9. The patterns that reach it are the one with no negative sign, whose
    sum is 11, and the data. Making the 2 negative in place of the 1 already gives 7. With their
    mirror images that is four patterns in 16, so $p = 0.25$.

    (b) The smallest two-sided p-value is $2/2^n$. It is 0.016 for seven pairs and 0.008 for eight,
    so eight are needed.

    ```{code-cell}
    assert cl.textbook.sign_flip_test([1] * 8)[1] < 0.01 < cl.textbook.sign_flip_test([1] * 7)[1]
    four_pairs = cl.textbook.sign_flip_test([5, 3, 2, -1])[1]
    ```
    """,
)


@exercises.code(
    title="A p-value from replicates",
    section="sec-tests-monte-carlo",
    prompt="""
    The `replicates` are a statistic's values on random rearrangements of the data. Return the
    two-sided Monte Carlo p-value. Some replicates may tie exactly with the observed value.
    """,
    hint="The data count as one more rearrangement, and a tie is as extreme as the data.",
    explanation="""
    The proof that the size is at most α counts every arrangement that is *at least* as extreme,
    the data among them. Dropping the ties or the data makes the p-value too small.
    """,
    forbid=READY_MADE,
)
def monte_carlo_p(observed, replicates):
    """Return the p-value, comparing absolute values."""
    b = np.sum(np.abs(replicates) >= abs(observed))
    return (1 + b) / (1 + len(replicates))


@monte_carlo_p.inputs
def _(rng, case):
    scale, replicates = units(rng), rng.integers(-9, 10, size=rng.integers(40, 200))
    observed = [12, rng.integers(3, 9), -rng.integers(3, 9)][case % 3]
    return {"observed": scale * observed, "replicates": scale * replicates}


@monte_carlo_p.alternative
def _(observed, replicates):
    ranks = stats.rankdata(-np.abs([observed, *replicates]), method="max")
    return ranks[0] / len(ranks)


@monte_carlo_p.mistake("This is b/B, which can be zero. Count the data too.", credit=0.5)
def _(observed, replicates):
    return np.mean(np.abs(replicates) >= abs(observed))


@monte_carlo_p.mistake("A tie is as extreme as the data: use >=.", credit=0.5)
def _(observed, replicates):
    return (1 + np.sum(np.abs(replicates) > abs(observed))) / (1 + len(replicates))


@monte_carlo_p.mistake("This is the upper tail alone. Compare absolute values.")
def _(observed, replicates):
    return (1 + np.sum(replicates >= observed)) / (1 + len(replicates))


@monte_carlo_p.mistake("The observed value needs its absolute value too.")
def _(observed, replicates):
    return (1 + np.sum(np.abs(replicates) >= observed)) / (1 + len(replicates))


@monte_carlo_p.mistake("The replicates need their absolute values too.")
def _(observed, replicates):
    return (1 + np.sum(replicates >= abs(observed))) / (1 + len(replicates))


@monte_carlo_p.mistake("The data are counted in the numerator only. Divide by 1 + B.")
def _(observed, replicates):
    return (1 + np.sum(np.abs(replicates) >= abs(observed))) / len(replicates)


@monte_carlo_p.mistake("The data are counted in the denominator only. Add 1 to the count as well.")
def _(observed, replicates):
    return np.sum(np.abs(replicates) >= abs(observed)) / (1 + len(replicates))


@monte_carlo_p.mistake(
    "Both the ties and the data are left out. Use >=, and add 1 above and below."
)
def _(observed, replicates):
    return np.mean(np.abs(replicates) > abs(observed))


@monte_carlo_p.mistake("This counts the replicates that are less extreme than the data.")
def _(observed, replicates):
    return (1 + np.sum(np.abs(replicates) <= abs(observed))) / (1 + len(replicates))


exercises.written(
    "zero_p_value",
    kind="spot",
    title="A p-value of zero",
    section="sec-tests-monte-carlo",
    prompt="""
    A study tests 20,000 genes, each with 999 random permutations. It reports: "For 23 genes no
    permutation was as extreme as the data, so p = 0. These remain significant after multiplying
    by 20,000 to allow for the number of tests." What is wrong, and how many permutations would
    the study need?
    """,
    hint="If a gene has no effect, how often are its data the most extreme of 1,000 arrangements?",
    result=Number(
        399_999,
        within=1,
        prompt="How many permutations would each gene need, to be able to pass 0.05 / 20,000?",
        mistakes={20_000: "With that many, the smallest corrected p-value is about 1."},
    ),
    solution=r"""
    For a gene with no effect, the data are the most extreme of the 1,000 arrangements with
    probability $1/1000$. Among 20,000 such genes we expect 20 with $b = 0$, so 23 is about what
    chance would give. Their p-value is $(1 + 0)/(1 + 999) = 0.001$, and the correction leaves
    nothing of it.

    To pass $0.05 / 20{,}000$ a gene needs $1/(1 + B) \le 2.5 \times 10^{-6}$, or at least 399,999
    permutations, and samples large enough to have that many distinct rearrangements.

    ```{code-cell}
    assert stats.binom.sf(22, 20_000, 1 / 1000) > 0.25
    assert np.isclose(cl.textbook.p_value(1.0, np.zeros(399_999)), 0.05 / 20_000, atol=0)
    zero_p_value = 20_000 / 0.05 - 1
    ```
    """,
)


@exercises.code(
    title="An exact test for pairs",
    section="sec-tests-signs",
    prompt="""
    `x[i]` and `y[i]` belong to one pair, and there are at most seven pairs. Test exactly whether
    the two members of a pair are exchangeable, using the sum of the differences. The data are such
    that tied sums are exactly equal.
    """,
    hint="Start with the list of sums `[0]`. Each difference doubles the list.",
    explanation="""
    The list includes the observed pattern, so there is no 1 to add. Taking differences first
    removes whatever the two members of a pair share.
    """,
    forbid=READY_MADE,
)
def paired_p(x, y):
    """Return the exact two-sided p-value of the sign-flip test."""
    sums = np.zeros(1)
    for difference in x - y:
        sums = np.concatenate([sums + difference, sums - difference])
    return np.mean(np.abs(sums) >= abs(np.sum(x - y)))


@paired_p.inputs
def _(rng):
    n, scale = rng.integers(5, 8), units(rng)
    y = rng.integers(20, 60, size=n)
    return {"x": scale * (y + rng.choice([-1, 1]) * rng.integers(-4, 10, size=n)), "y": scale * y}


def flipped_sums(x, y):
    return np.array(list(itertools.product([1, -1], repeat=len(x)))) @ (x - y)


@paired_p.alternative
def _(x, y):
    sums = flipped_sums(x, y)
    return min(1.0, 2 * min(np.mean(sums >= sums[0]), np.mean(sums <= sums[0])))


@paired_p.mistake("This pools the values and deals them afresh. Swap only within each pair.")
def _(x, y):
    totals = np.sum(list(itertools.combinations([*x, *y], len(x))), axis=1)
    return np.mean(np.abs(2 * totals - x.sum() - y.sum()) >= abs(x.sum() - y.sum()))


@paired_p.mistake("The observed pattern and its ties must be counted: use >=.", credit=0.5)
def _(x, y):
    return np.mean(np.abs(flipped_sums(x, y)) > abs(np.sum(x - y)))


@paired_p.mistake("A full list already holds the data. Add 1 only to random draws.", credit=0.5)
def _(x, y):
    return counted(np.sum(x - y), flipped_sums(x, y))


@paired_p.mistake("This is the upper tail alone. Compare absolute values.")
def _(x, y):
    return np.mean(flipped_sums(x, y) >= np.sum(x - y))


@paired_p.mistake("A negative sum always gets p = 1. Take the absolute value of the sum too.")
def _(x, y):
    return np.mean(np.abs(flipped_sums(x, y)) >= np.sum(x - y))


@paired_p.mistake("Each difference is kept or dropped. It should be added or subtracted.")
def _(x, y):
    return np.mean(np.abs(flipped_sums(x, y) + np.sum(x - y)) / 2 >= abs(np.sum(x - y)))


@paired_p.mistake("The observed sum is that of the magnitudes. Keep the signs of the data.")
def _(x, y):
    return np.mean(np.abs(flipped_sums(x, y)) >= np.sum(np.abs(x - y)))


exercises.written(
    "broken_pairs",
    kind="spot",
    title="Patients dealt like cards",
    section="sec-tests-two-samples",
    prompt="""
    The data set `cd4` has cell counts for 20 patients, before and after a year of treatment. An
    analyst pools the 40 counts, deals them into two groups of 20, and compares the means. "It is
    a permutation test, so it is exact." Is it? Find its p-value and that of the right test, and
    explain the difference.
    """,
    hint="Are two counts from one patient as unlike as counts from two patients?",
    result=Number(
        0.000166,
        within=0.00001,
        prompt="Give the exact two-sided p-value of the right test.",
        mistakes={0.000083: "That is one tail."},
    ),
    solution=r"""
    It is not exact. The 40 counts are not exchangeable even if the year changes nothing, because a
    patient's two counts are correlated, at 0.72. The mean difference has variance
    $(\sigma_x^2 + \sigma_y^2 - 2\rho\sigma_x\sigma_y)/n$, and dealing afresh leaves out the last
    term. Its null distribution is too wide, and its p-value is about 0.02. Flipping the signs of
    the 20 differences gives 0.0002. With a negative correlation the mistake would make the p-value
    too small, as it does for Darwin's maize.

    ```{code-cell}
    def gap(x, y):
        return abs(x.mean() - y.mean())


    before, after = cl.datasets.load("cd4").to_numpy().T
    assert round(np.corrcoef(before, after)[0, 1], 2) == 0.72
    assert 0.01 < cl.textbook.permutation_test(before, after, gap, rng=1)[1] < 0.03
    assert round(cl.textbook.sign_flip_test(after - before)[1], 4) == 0.0002

    crossed, selfed = cl.datasets.load("maize")[["crossed", "selfed"]].to_numpy().T
    assert np.corrcoef(crossed, selfed)[0, 1] < 0
    assert cl.textbook.permutation_test(crossed, selfed, gap, rng=1)[1] < 0.035
    broken_pairs = cl.textbook.sign_flip_test(after - before)[1]
    ```

    The right test shows that the counts rose. With no untreated group, it cannot show that the
    treatment was the cause.
    """,
)

exercises.written(
    "subset_means",
    kind="pencil",
    title="The interval without a search",
    section="sec-tests-inversion",
    prompt=r"""
    A pattern flips the signs of $d_i - \delta$ for the pairs in a non-empty set $S$. Show that its
    sum is at least the unflipped sum exactly when $\delta$ is at least the mean of the $d_i$ in
    $S$. Deduce that the ends of the sign-flip interval are among the $2^n - 1$ means of subsets,
    and say which of them are the ends of Darwin's 95% interval.
    """,
    hint="Subtract one sum from the other. Below the mean difference, $p$ is twice the upper tail.",
    result=Number(
        819,
        within=0.5,
        prompt="Counting from the smallest, which subset mean is the lower end?",
        mistakes={
            820: "The unflipped pattern is in the tail too, and has no subset mean.",
            1638: "Each tail holds 2.5% of the patterns.",
        },
    ),
    solution=r"""
    The flipped sum minus the unflipped one is $-2\sum_{i \in S}(d_i - \delta)$, which is zero or
    more exactly when $\delta \ge \bar d_S$.

    For $\delta$ below $\bar d$ the unflipped sum is positive. The upper tail holds the unflipped
    pattern and one more for each of the $k$ subset means at or below $\delta$, so
    $p(\delta) = 2(1 + k)/2^n$. With $n = 15$ this exceeds 0.05 when $1 + k > 819.2$. The lower end
    is therefore the 819th smallest subset mean, and by symmetry the upper end is the 819th largest.

    ```{code-cell}
    maize = cl.datasets.load("maize")
    eighths = 8 * (maize["crossed"] - maize["selfed"]).to_numpy()
    member = np.arange(1, 2**15)[:, None] >> np.arange(15) & 1
    means = np.sort(member @ eighths / member.sum(axis=1))
    assert np.allclose([means[818], means[-819]], [-1 / 6, 41])
    subset_means = np.argmax(2 * (1 + np.arange(2**15)) / 2**15 > 0.05)
    ```
    """,
)


@exercises.code(
    title="A studentized permutation test",
    section="sec-tests-spreads",
    prompt="""
    Test whether two independent samples have the same mean, when their variances may differ. Use
    the difference in means divided by Welch's standard error, and `B` random permutations. As
    in the chapter, each variance has divisor $n - 1$, and the p-value is $(1 + b)/(1 + B)$.
    """,
    hint="`rng.permuted(np.tile(pooled, (B, 1)), axis=1)` shuffles every row by itself.",
    explanation="""
    The standard error has to be recomputed on each permutation. Dividing every difference by one
    constant leaves their order, and so the p-value, as it was.
    """,
    cases=5,
    forbid=READY_MADE,
)
def studentized_p(x, y, B, rng):
    """Return the two-sided Monte Carlo p-value."""
    m, n, pooled = len(x), len(y), np.concatenate([x, y])
    z = np.vstack([pooled, rng.permuted(np.tile(pooled, (B, 1)), axis=1)])  # row 0 is the data
    se = np.sqrt(z[:, :m].var(axis=1, ddof=1) / m + z[:, m:].var(axis=1, ddof=1) / n)
    t = np.abs(z[:, :m].mean(axis=1) - z[:, m:].mean(axis=1)) / se
    return np.mean((t > t[0]) | np.isclose(t, t[0]))  # a tie may differ by rounding


@studentized_p.inputs
def _(rng, case):
    sign = rng.choice([-1, 1])
    if case < 2:  # Samples on which a slip in either variance moves the p-value a long way.
        values = np.array([-2, -1, 0, -18, -18, 0, 3, 7, 7, 8, 30, 30]) + rng.uniform(0, 0.1, 12)
        few, many = np.split(sign * units(rng) / 1024 * values, [3])
        return {"x": [few, many][case], "y": [many, few][case], "B": 399}
    if case == 2:
        x, y = (stats.zscore(rng.normal(size=size)) for size in (7, 28))
        scale, shift = units(rng), sign * rng.uniform(1.2, 3.2)
        return {"x": scale * (shift + 6 * x), "y": scale * y, "B": 399}
    # Means so far apart that no rearrangement is as extreme, or equal, so that every one is.
    x, y = (stats.zscore(rng.normal(size=size)) for size in (20, 24))
    return {"x": x + 50 * sign * (case == 3), "y": y, "B": int(rng.integers(9, 30))}


def dealt(x, y, B, rng):
    z = np.concatenate([x, y])[np.argsort(rng.random((B, len(x) + len(y))))]
    return z[:, : len(x)], z[:, len(x) :]


def welch_t(x, y):
    return (x.mean(-1) - y.mean(-1)) / np.sqrt(
        x.var(-1) / (x.shape[-1] - 1) + y.var(-1) / (y.shape[-1] - 1)
    )


@studentized_p.alternative
def _(x, y, B, rng):
    return counted(welch_t(x, y), welch_t(*dealt(x, y, B, rng)))


@studentized_p.mistake(
    "This is the p-value of the plain difference in means. A fixed or a pooled standard error "
    "gives the same: use each group's own variance, on every permutation."
)
def _(x, y, B, rng):
    first, second = dealt(x, y, B, rng)
    return counted(x.mean() - y.mean(), first.mean(axis=1) - second.mean(axis=1))


@studentized_p.mistake("This is the upper tail alone. Compare absolute values.")
def _(x, y, B, rng):
    return (1 + np.sum(welch_t(*dealt(x, y, B, rng)) >= welch_t(x, y))) / (1 + B)


@studentized_p.mistake("This is b/B, which can be zero. Count the data too.")
def _(x, y, B, rng):
    return np.mean(np.abs(welch_t(*dealt(x, y, B, rng))) >= abs(welch_t(x, y)))


@studentized_p.mistake("Each variance should have divisor n − 1: pass `ddof=1`.")
def _(x, y, B, rng):
    def t(x, y):
        variance = x.var(-1) / x.shape[-1] + y.var(-1) / y.shape[-1]
        return (x.mean(-1) - y.mean(-1)) / np.sqrt(variance)

    return counted(t(x, y), t(*dealt(x, y, B, rng)))


@studentized_p.mistake(
    "Every rearrangement counts as extreme. Are the values really dealt afresh between the groups?"
)
def _(x, y, B, rng):
    return 1.0


@exercises.code(
    title="A bootstrap test of one mean",
    section="sec-tests-bootstrap",
    prompt=r"""
    Test whether the population behind `y` has the mean `null_mean`, without assuming that it is
    symmetric. Use $T = (\bar y - \mu_0)/(s/\sqrt n)$ and `B` resamples, and count the data among
    them in the p-value.
    """,
    hint="Make a population that has the shape of the sample and the mean of the null hypothesis.",
    explanation=r"""
    Shifting the sample to mean $\mu_0$ is the same as leaving it alone and measuring each
    resample's mean from $\bar y$. The $T^*$ are then those of the studentized interval.
    """,
    cases=4,
    forbid=READY_MADE,
)
def bootstrap_mean_p(y, null_mean, B, rng):
    """Return the two-sided Monte Carlo p-value."""
    z = np.vstack([y, rng.choice(y - y.mean() + null_mean, size=(B, len(y)))])  # row 0 is the data
    t = np.abs(z.mean(axis=1) - null_mean) / (z.std(axis=1, ddof=1) / np.sqrt(len(y)))
    return np.mean(t >= t[0])


@bootstrap_mean_p.inputs
def _(rng, case):
    y = units(rng) * np.append(rng.exponential(size=11), rng.uniform(9, 14))
    if case == 3:  # So far away that only the data are as extreme as the data.
        return {"y": y, "null_mean": -1e5 * y.std(), "B": int(rng.integers(9, 30))}
    distance = (-1) ** case * rng.uniform(1.7, 2.6)
    return {"y": y, "null_mean": y.mean() + distance * stats.sem(y), "B": 399}


def one_sample_t(y, centre):
    return (y.mean(-1) - centre) / y.std(-1)


@bootstrap_mean_p.alternative
def _(y, null_mean, B, rng):
    resamples = y[rng.integers(len(y), size=(B, len(y)))]
    return counted(one_sample_t(y, null_mean), one_sample_t(resamples, y.mean()))


@bootstrap_mean_p.mistake(
    "These resamples come from the sample as it stands, where the null hypothesis is false. Shift "
    "it to the null mean first."
)
def _(y, null_mean, B, rng):
    resamples = rng.choice(y, size=(B, len(y)))
    return counted(one_sample_t(y, null_mean), one_sample_t(resamples, null_mean))


@bootstrap_mean_p.mistake("Divide each resample's mean by that resample's own standard error.")
def _(y, null_mean, B, rng):
    return counted(y.mean() - null_mean, rng.choice(y, size=(B, len(y))).mean(axis=1) - y.mean())


def null_t(y, B, rng):
    return one_sample_t(rng.choice(y, size=(B, len(y))), y.mean())


@bootstrap_mean_p.mistake("This is the upper tail alone. Compare absolute values.")
def _(y, null_mean, B, rng):
    return (1 + np.sum(null_t(y, B, rng) >= one_sample_t(y, null_mean))) / (1 + B)


@bootstrap_mean_p.mistake("This is b/B, which can be zero. Count the data too.")
def _(y, null_mean, B, rng):
    return np.mean(np.abs(null_t(y, B, rng)) >= abs(one_sample_t(y, null_mean)))


@bootstrap_mean_p.mistake(
    "The resamples are centred at zero but measured from the null mean. Use one centre for both."
)
def _(y, null_mean, B, rng):
    resamples = rng.choice(y - y.mean(), size=(B, len(y)))
    return counted(one_sample_t(y, null_mean), one_sample_t(resamples, null_mean))


@bootstrap_mean_p.mistake(
    "Every resample counts as extreme. Is the observed statistic from the data before any shift?"
)
def _(y, null_mean, B, rng):
    return 1.0


def fanned(rng, n):
    x = np.sort(rng.exponential(size=n))
    y = units(rng) * (1 + 2 * x + (0.1 + x**2) * rng.normal(size=n))
    return {"X": np.column_stack([np.ones(n), units(rng) * x]), "y": y}


def least_squares(X, y):
    A = np.linalg.pinv(X)
    return A, X @ A @ y, y - X @ A @ y, np.diag(X @ A)


@exercises.code(
    title="Wild responses",
    section="sec-tests-regression",
    prompt="""
    Fit `y` on the design matrix `X` by least squares, and return `B` sets of responses for the wild
    bootstrap, made from the raw residuals and random signs.
    """,
    hint="`rng.choice([-1, 1], size=(B, n))` gives every row of every resample its own sign.",
    explanation="""
    Each response is either the observed one or its reflection in the fitted line, so its mean over
    the resamples is the fitted mean and its standard deviation is the size of its residual.
    """,
    summary=moments,
    forbid=[*READY_MADE, "course_lib.glm", "course_lib.irls"],
)
def wild_responses(X, y, B, rng):
    """Return an array of shape (B, n), with one resample's responses in each row."""
    fitted = X @ np.linalg.lstsq(X, y)[0]
    return fitted + (y - fitted) * rng.choice([-1, 1], size=(B, len(y)))


@wild_responses.inputs
def _(rng):
    return {**fanned(rng, 6), "B": 400}


@wild_responses.alternative
def _(X, y, B, rng):
    return np.where(rng.random((B, len(y))) < 0.5, y, 2 * least_squares(X, y)[1] - y)


@wild_responses.mistake("This is the residual bootstrap. Leave each residual in its own row.")
def _(X, y, B, rng):
    fitted = with_signs(X, y, 0)
    return fitted + rng.choice(y - fitted, size=(B, len(y)))


@wild_responses.mistake("Add the new errors to the fitted means: y holds its residuals already.")
def _(X, y, B, rng):
    return y + (y - with_signs(X, y, 0)) * rng.choice([-1, 1], size=(B, len(y)))


def with_signs(X, y, signs):
    fitted = X @ np.linalg.solve(X.T @ X, X.T @ y)
    return fitted + (y - fitted) * signs


@wild_responses.mistake("A whole resample shares one sign. Every row needs its own.")
def _(X, y, B, rng):
    return with_signs(X, y, rng.choice([-1, 1], size=(B, 1)))


@wild_responses.mistake("The multipliers are −1 and 0. They should be −1 and 1.")
def _(X, y, B, rng):
    return with_signs(X, y, rng.integers(-1, 1, size=(B, len(y))))


@exercises.code(
    title="Infinitely many wild resamples",
    section="sec-tests-variances",
    prompt=r"""
    With no simulation, find the standard error of every least-squares coefficient under the wild
    bootstrap with $B$ infinite, when each residual is divided by $\sqrt{1 - h_i}$.
    """,
    hint=r"With $A = (X^\top X)^{-1} X^\top$, the leverages are the diagonal of $XA$.",
    explanation=r"""
    The signs are independent with variance 1, so coefficient $j$ has variance
    $\sum_i A_{ji}^2 r_i^2 / (1 - h_i)$. This is HC2. For a standard error alone, then, the wild
    bootstrap adds only Monte Carlo error to a formula. Its use is in the quantiles of $T^*$.
    """,
    forbid=[*READY_MADE, "course_lib.glm", "course_lib.irls", "statsmodels"],
)
def wild_se(X, y):
    """Return an array with a standard error for each column of X."""
    A = np.linalg.solve(X.T @ X, X.T)
    residuals, leverage = y - X @ (A @ y), np.diag(X @ A)
    return np.sqrt(A**2 @ (residuals**2 / (1 - leverage)))


@wild_se.inputs
def _(rng, case):
    given = fanned(rng, int(rng.integers(10, 30)))
    extra = rng.normal(size=(len(given["y"]), case % 2))
    return {"X": np.hstack([given["X"], extra]), "y": given["y"]}


@wild_se.alternative
def _(X, y):
    _, _, r, h = least_squares(X, y)
    bread = np.linalg.inv(X.T @ X)
    return np.sqrt(np.diag(bread @ X.T @ np.diag(r**2 / (1 - h)) @ X @ bread))


@wild_se.mistake("This is HC0, from the raw residuals. Adjust them for leverage.", credit=0.5)
def _(X, y):
    A, _, r, _ = least_squares(X, y)
    return np.sqrt(A**2 @ r**2)


@wild_se.mistake("This is HC3: each residual is divided by 1 − h, without the root.", credit=0.5)
def _(X, y):
    A, _, r, h = least_squares(X, y)
    return np.sqrt(A**2 @ (r / (1 - h)) ** 2)


@wild_se.mistake("This gives every row the same variance. Use each row's own squared residual.")
def _(X, y):
    A, _, r, _ = least_squares(X, y)
    return np.sqrt(np.sum(A**2, axis=1) * (r @ r) / (len(y) - len(A)))


@wild_se.mistake("This gives every row the average variance. Use each row's own squared residual.")
def _(X, y):
    A, _, r, h = least_squares(X, y)
    return np.sqrt(np.sum(A**2, axis=1) * np.mean(r**2 / (1 - h)))


@wild_se.mistake("The residuals are shrunk by their leverage. Divide by √(1 − h), to enlarge them.")
def _(X, y):
    A, _, r, h = least_squares(X, y)
    return np.sqrt(A**2 @ (r**2 * (1 - h)))


@wild_se.mistake(
    "The squared residual is divided by √(1 − h). Squaring the adjusted residual gives 1 − h."
)
def _(X, y):
    A, _, r, h = least_squares(X, y)
    return np.sqrt(A**2 @ (r**2 / np.sqrt(1 - h)))


exercises.written(
    "skewed_differences",
    kind="open",
    title="Flipping signs that are not symmetric",
    section="sec-tests-signs",
    prompt="""
    Suppose that a treatment has a mean effect of zero, but the differences are skewed: most are
    slightly negative and a few are large and positive. Measure the size of the 5% sign-flip test
    for several numbers of pairs, and see in which direction its errors fall. Would studentizing the
    sum help? Would a bootstrap test?
    """,
    hint=r"""
    Try exponential differences with their mean subtracted. Flipping signs does not change
    $\sum d_i^2$: write the $t$ statistic in terms of that and the sum.
    """,
    solution=r"""
    One possible study:

    ```{code-cell}
    def t_statistic(z):
        return z.mean(axis=-1) / z.std(axis=-1)


    def rejections(n, rng, B=99):
        d = rng.exponential(size=n) - 1
        flipped = rng.choice([-1, 1], size=(B, n)) @ d
        resampled = t_statistic(d[rng.integers(n, size=(B, n))] - d.mean())
        flips = np.sum(np.abs(flipped) >= abs(d.sum())) + 1 <= 0.05 * (B + 1)
        boot = np.sum(np.abs(resampled) >= abs(t_statistic(d))) + 1 <= 0.05 * (B + 1)
        return flips, flips and d.sum() < 0, boot


    rng = np.random.default_rng(1)
    few, many = (np.mean([rejections(n, rng) for _ in range(4000)], axis=0) for n in (15, 100))
    assert 0.07 < few[0] < 0.1 and few[1] > 0.85 * few[0]
    assert 0.04 < many[0] < 0.068 and 0.05 < few[2] < few[0] - 0.01
    ```

    With 15 pairs the sign-flip test rejects 8 or 9% of the time, nearly always to declare the
    treatment harmful: those are the samples that lack a large positive difference. With 100 pairs
    the size is about 5.5%, as the sum is becoming normal whatever the shape of its terms.

    Studentizing changes nothing. With $\sum d_i^2$ fixed, $|t|$ is an increasing function of
    $|\sum d_i|$, so it puts the patterns in the same order. The bootstrap test keeps the sample's
    skewness in its null population, and rejects about 6% of the time at 15 pairs.
    """,
)
