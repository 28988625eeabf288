"""Exercises for the chapter that compares the intervals."""

from course_lib.exercises import ExerciseSet, Number

exercises = ExerciseSet(
    "Which interval should I use?",
    version=1,
    graded=False,
    introduction="""
    These exercises build the tools of a comparison study, so that you can run one on a model of
    your own. An array `ends` has a row `[low, high]` for each simulated data set, and a row of
    `nan` where the method gave no interval. An end that equals the truth counts as holding it.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import optimize, stats

    import course_lib as cl

    # The mean survival time, in weeks, of the chapter's patients, and how many there are.
    leukaemia = cl.datasets.load("leukaemia").query("ag == 'present'")
    mean_weeks, n_patients = leukaemia["weeks"].mean(), len(leukaemia)


def some_intervals(rng, case):
    scale, count = 10.0 ** rng.integers(-6, 7), int(rng.integers(60, 120))
    centres = rng.gamma(3, 1 / 3, count)
    ends = scale * centres[:, None] * [rng.uniform(0.6, 0.8), rng.uniform(1.2, 1.4)]
    rows = rng.permutation(count)
    if case % 3 == 1:  # ends that equal the truth
        ends[rows[-3:]] = scale * np.array([[0.5, 1], [0.7, 1], [1, 2]])
    if case == 2:
        ends[rows[-2:], 1] = np.inf
    if case != 5:
        ends[rows[: rng.integers(3, 12)]] = np.nan
    return {"ends": ends, "truth": scale}


exercises.written(
    "two_tails",
    kind="pencil",
    title="Right in total",
    section="sec-which-good",
    prompt=r"""
    A nominal 95% interval for a failure rate is wholly too low in 4.9% of data sets and wholly too
    high in 0.1%. A safety case quotes its upper end as a 97.5% limit. What is the coverage of the
    interval, and how does the real risk of that limit compare with the stated one?
    """,
    hint="The upper end is wrong exactly when the whole interval is too low.",
    result=Number(
        1.96,
        within=0.05,
        prompt="Give the real risk divided by the stated one.",
        mistakes={
            0.04: "The upper end is wrong when the interval is too low, and not too high.",
            0.98: "The stated risk of a 97.5% limit is 2.5%.",
        },
    ),
    solution=r"""
    The coverage is $100 - 4.9 - 0.1 = 95\%$, just as advertised. But the true rate exceeds the
    upper end in 4.9% of data sets, where the safety case claims 2.5%. The risk is nearly double
    what is stated. The spare caution at the lower end is of no use to this reader.

    ```{code-cell}
    two_tails = 4.9 / (100 - 97.5)
    ```
    """,
)


@exercises.code(
    title="Count the misses",
    section="sec-which-good",
    prompt="""
    Return three shares: of the intervals that were produced, those wholly below the truth and
    those wholly above it; and of all the data sets, those that gave no interval. An end may equal
    the truth, and an interval with an infinite end is still an interval.
    """,
    hint="A comparison with `nan` is false, so take those rows out first.",
    explanation="The two kinds of share have different denominators, and a report must say which.",
    scale=1.0,
    forbid=["course_lib.coverage"],
)
def count_misses(ends, truth):
    """Return (too_low, too_high, failed)."""
    failed = np.isnan(ends[:, 0])
    low, high = ends[~failed].T
    return np.mean(high < truth), np.mean(low > truth), failed.mean()


count_misses.inputs(some_intervals)
count_misses.harmless("ends[:, 0] -> ...", "A failure has nan at both ends.")


@count_misses.alternative
def _(ends, truth):
    made = [row for row in ends.tolist() if row[0] == row[0]]
    below, above = sum(b < truth for _, b in made), sum(a > truth for a, _ in made)
    return [below / len(made), above / len(made), 1 - len(made) / len(ends)]


@count_misses.mistake("The failed rows are in your denominator, so they count as successes.")
def _(ends, truth):
    return np.mean(ends[:, 1] < truth), np.mean(ends[:, 0] > truth), np.isnan(ends[:, 0]).mean()


@count_misses.mistake("The tails are swapped: an interval is too low when its *high* end is.")
def _(ends, truth):
    low, high = ends[~np.isnan(ends[:, 0])].T
    return np.mean(low > truth), np.mean(high < truth), np.isnan(ends[:, 0]).mean()


@count_misses.mistake("An end that equals the truth holds it. Use `<` and `>`.", credit=0.75)
def _(ends, truth):
    low, high = ends[~np.isnan(ends[:, 0])].T
    return np.mean(high <= truth), np.mean(low >= truth), np.isnan(ends[:, 0]).mean()


@count_misses.mistake(
    "An interval with an infinite end is not a failure. Test with `np.isnan`.", credit=0.75
)
def _(ends, truth):
    return count_misses(np.where(np.isinf(ends[:, 1:]), np.nan, ends), truth)


@count_misses.mistake(
    "The failures are a share of all the data sets, and not of those that worked.", credit=0.6
)
def _(ends, truth):
    low, high, failed = count_misses(ends, truth)
    return low, high, failed / (1 - failed)


@count_misses.mistake(
    "These count an interval when one end is past the truth. It must be wholly past."
)
def _(ends, truth):
    low, high = ends[~np.isnan(ends[:, 0])].T
    return np.mean(low < truth), np.mean(high > truth), np.isnan(ends[:, 0]).mean()


@count_misses.mistake("You find no failures. Nothing equals `nan`, not even `nan`: use `np.isnan`.")
def _(ends, truth):
    return np.mean(ends[:, 1] < truth), np.mean(ends[:, 0] > truth), 0.0


@exercises.code(
    title="Plan the study",
    section="sec-which-cell",
    prompt="""
    You expect a share `rate` of the intervals to miss on one side. Return the smallest whole
    number of data sets for which the Monte Carlo error of that share is at most `error`.
    """,
    hint=r"Solve $\sqrt{q(1-q)/R} \le$ `error` for $R$, and round in the safe direction.",
    explanation="Halving the error takes four times as many data sets.",
    rtol=1e-12,
)
def datasets_needed(rate, error):
    """Return the number of data sets."""
    return int(np.ceil(rate * (1 - rate) / error**2))


@datasets_needed.inputs
def _(rng, case):
    if case == 5:  # a whole number, with no rounding error
        return {"rate": 0.5, "error": 0.5 ** int(rng.integers(4, 9))}
    return {"rate": rng.uniform(0.01, 0.1), "error": rng.uniform(0.001, 0.006)}


@datasets_needed.alternative
def _(rate, error):
    return -int(-stats.bernoulli.var(rate) // error**2)


@datasets_needed.mistake("Round up: with one data set fewer the error is too large.", credit=0.5)
def _(rate, error):
    return int(rate * (1 - rate) / error**2)


@datasets_needed.mistake("The error is a standard deviation, so it has to be squared.")
def _(rate, error):
    return int(np.ceil(rate * (1 - rate) / error))


@datasets_needed.mistake(
    "You round to the nearest number, which is sometimes too few. Round up.", credit=0.5
)
def _(rate, error):
    return round(rate * (1 - rate) / error**2)


@datasets_needed.mistake(
    "You add one even when the error is met exactly. Use `np.ceil`.", credit=0.75
)
def _(rate, error):
    return int(rate * (1 - rate) / error**2) + 1


@datasets_needed.mistake("A number of data sets is whole. Round it up.", credit=0.5)
def _(rate, error):
    return rate * (1 - rate) / error**2


@datasets_needed.mistake(
    "The Monte Carlo error is one standard error, with no factor of 1.96.", credit=0.5
)
def _(rate, error):
    return datasets_needed(rate, error / 1.96)


@datasets_needed.mistake("The variance of one miss is q(1 − q), and you have used q.", credit=0.5)
def _(rate, error):
    return int(np.ceil(rate / error**2))


@exercises.code(
    title="Compare on the same data",
    section="sec-which-cell",
    prompt=r"""
    Two methods were applied to the same data sets, and the boolean arrays `missed_a` and `missed_b`
    say where each missed. Return the first miss rate minus the second, and the Monte Carlo error
    of that difference. Use the sample standard deviation, with $R - 1$ in its denominator.
    """,
    hint="Take the difference for each data set first. It is −1, 0 or 1.",
    explanation="""
    Most data sets fool both methods or neither, and contribute a zero. So the difference is
    measured more precisely than it would be from two separate studies.
    """,
    scale="largest",
)
def paired_difference(missed_a, missed_b):
    """Return an array [difference, error]."""
    each = missed_a.astype(float) - missed_b
    return np.array([each.mean(), each.std(ddof=1) / np.sqrt(len(each))])


@paired_difference.inputs
def _(rng, case):
    z = rng.normal(size=rng.integers(150, 250))
    often, seldom = z > 0.8, z + 0.3 * rng.normal(size=len(z)) > 1.4
    often[:2], seldom[:2] = False, True  # each method has misses of its own
    return dict(zip(["missed_a", "missed_b"], [often, seldom][:: (-1) ** case], strict=True))


@paired_difference.alternative
def _(missed_a, missed_b):
    only_a, only_b = np.sum(missed_a & ~missed_b), np.sum(missed_b & ~missed_a)
    count, difference = len(missed_a), (only_a - only_b) / len(missed_a)
    return [difference, np.sqrt(((only_a + only_b) / count - difference**2) / (count - 1))]


@paired_difference.mistake("This is the error for two separate studies. These share their data.")
def _(missed_a, missed_b):
    variance = missed_a.var(ddof=1) + missed_b.var(ddof=1)
    return [missed_a.mean() - missed_b.mean(), np.sqrt(variance / len(missed_a))]


@paired_difference.mistake("Nearly: pass `ddof=1` to the standard deviation.", credit=0.8)
def _(missed_a, missed_b):
    each = missed_a.astype(float) - missed_b
    return [each.mean(), each.std() / np.sqrt(len(each))]


@paired_difference.mistake(
    "You count where the methods disagree, and lose which one missed. Subtract as numbers."
)
def _(missed_a, missed_b):
    return paired_difference(missed_a ^ missed_b, np.zeros_like(missed_b))


@paired_difference.mistake(
    "You count where only the first method missed. Where only the second did counts −1."
)
def _(missed_a, missed_b):
    return paired_difference(missed_a & ~missed_b, np.zeros_like(missed_b))


@paired_difference.mistake(
    "This adds two binomial variances, as for separate studies. These share their data."
)
def _(missed_a, missed_b):
    variance = missed_a.var() + missed_b.var()
    return [missed_a.mean() - missed_b.mean(), np.sqrt(variance / len(missed_a))]


@exercises.code(
    title="A profile interval for an exponential mean",
    section="sec-which-cell",
    prompt=r"""
    The profile interval for an exponential mean is $[a \bar y, b \bar y]$, where $a < 1 < b$ solve
    $2n(1/c + \log c - 1) = \chi^2_{1,\,\text{level}}$ for $c$. Return $a$ and $b$. The sample
    may be as small as two.
    """,
    hint="Call `optimize.brentq` twice, with 1 as one end of each bracket.",
    explanation="The likelihood falls slowly to the right, so `b` is further from 1 than `a` is.",
    forbid=["course_lib.mle"],
)
def profile_multiples(n, level):
    """Return (a, b)."""

    def excess(c):
        return 2 * n * (1 / c + np.log(c) - 1) - stats.chi2.ppf(level, 1)

    return optimize.brentq(excess, 1e-3, 1), optimize.brentq(excess, 1, 1e3)


@profile_multiples.inputs
def _(rng, case):
    if case == 0:
        return {"n": int(rng.integers(2, 4)), "level": rng.uniform(0.985, 0.99)}
    return {"n": int(rng.integers(2, 200)), "level": float(rng.choice([0.8, 0.9, 0.95, 0.99]))}


def lambert_multiples(n, cutoff):
    from scipy.special import lambertw

    return [-1 / lambertw(-np.exp(-1 - cutoff / (2 * n)), branch).real for branch in (-1, 0)]


@profile_multiples.alternative
def _(n, level):
    return lambert_multiples(n, stats.norm.ppf((1 + level) / 2) ** 2)


@profile_multiples.mistake("The statistic is *twice* the fall in the log-likelihood.")
def _(n, level):
    return lambert_multiples(n, 2 * stats.chi2.ppf(level, 1))


@profile_multiples.mistake(
    "Squaring has joined the two tails already: use the quantile at `level`."
)
def _(n, level):
    return lambert_multiples(n, stats.chi2.ppf((1 + level) / 2, 1))


@profile_multiples.mistake(
    "These are the multiples for the rate. For the mean, the equation has 1/c + log c."
)
def _(n, level):
    return 1 / np.array(lambert_multiples(n, stats.chi2.ppf(level, 1)))[::-1]


@profile_multiples.mistake(
    "You used the normal quantile z as the cut-off. The χ² quantile is its square."
)
def _(n, level):
    return lambert_multiples(n, stats.norm.ppf((1 + level) / 2))


@profile_multiples.mistake("You took the quantile from the wrong tail. Use the one at `level`.")
def _(n, level):
    return lambert_multiples(n, stats.chi2.ppf(1 - level, 1))


@profile_multiples.mistake(
    "One parameter is being tested, so the χ² has 1 degree of freedom, and not n."
)
def _(n, level):
    return lambert_multiples(n, stats.chi2.ppf(level, n))


@exercises.code(
    title="Exact tails under a wrong model",
    section="sec-which-study",
    prompt=r"""
    An interval for a mean has the form $[a \bar y, b \bar y]$. The $n$ observations are really
    gamma with shape $k$, so $\bar y$ divided by the true mean is gamma with shape $nk$ and mean 1.
    Return the exact probabilities that the interval is too low and too high.
    """,
    hint=r"It is too low when $b \bar y$ is less than the true mean.",
    explanation="""
    With $k = 1$ the exponential model is right. With $k = 1/2$ the variance is twice what the
    model supposes, and the profile interval misses about one time in six however large $n$ is:

    ```{code-cell}
    for n in (n_patients, 1000):
        assert 0.15 < sum(exact_tails(*profile_multiples(n, 0.95), n, 0.5)) < 0.18
    ```
    """,
)
def exact_tails(a, b, n, k):
    """Return (too_low, too_high)."""
    law = stats.gamma(n * k, scale=1 / (n * k))
    return law.cdf(1 / b), law.sf(1 / a)


@exact_tails.inputs
def _(rng):
    a, b = rng.uniform(0.6, 0.8), rng.uniform(1.3, 1.8)
    return {"a": a, "b": b, "n": int(rng.integers(5, 25)), "k": rng.uniform(0.4, 1.6)}


@exact_tails.alternative
def _(a, b, n, k):
    df = 2 * n * k
    return [stats.chi2.cdf(df / b, df), 1 - stats.chi2.cdf(df / a, df)]


@exact_tails.mistake("It is the interval that is random, not the truth: use 1/b and 1/a.")
def _(a, b, n, k):
    law = stats.gamma(n * k, scale=1 / (n * k))
    return law.cdf(a), law.sf(b)


@exact_tails.mistake("The shape k has dropped out, so this assumes that the model is right.")
def _(a, b, n, k):
    law = stats.gamma(n, scale=1 / n)
    return law.cdf(1 / b), law.sf(1 / a)


@exact_tails.mistake("The ends are exchanged. An interval is too low when its upper end, b ȳ, is.")
def _(a, b, n, k):
    return exact_tails(b, a, n, k)


@exact_tails.mistake("Your gamma has the mean k. For a mean of 1 its scale is 1/(nk).")
def _(a, b, n, k):
    return exact_tails(a * k, b * k, n, k)


@exact_tails.mistake("Your gamma has the scale 1, and so the mean nk. Pass `scale=1 / (n * k)`.")
def _(a, b, n, k):
    return exact_tails(a * n * k, b * n * k, n, k)


@exact_tails.mistake("The argument after the shape is `loc`. Pass the scale by name.")
def _(a, b, n, k):
    return stats.gamma.cdf(1 / b, n * k, 1 / (n * k)), stats.gamma.sf(1 / a, n * k, 1 / (n * k))


@exact_tails.mistake("That is the law of one observation. The mean of n has the shape nk.")
def _(a, b, n, k):
    return exact_tails(a, b, 1, k)


exercises.written(
    "narrow_winner",
    kind="spot",
    title="A narrow winner",
    section="sec-which-good",
    prompt="""
    A report compares two 95% intervals on 200 simulated data sets. "Method A covered 95.0% and
    method B 94.0%, so A is more accurate. A also had the smaller mean width. A did not converge on
    40 data sets, which we left out of its figures." Find three faults in the argument.
    """,
    hint="Work out the Monte Carlo error, and ask which data sets are the ones that fail.",
    result=Number(
        1.6,
        within=0.15,
        prompt="Give the Monte Carlo error of B's coverage, in percentage points.",
        mistakes={
            0.016: "Give it in percentage points.",
            3.15: "That is 1.96 errors.",
        },
    ),
    solution=r"""
    First, the Monte Carlo error of a coverage from 200 data sets is
    $\sqrt{0.95 \times 0.05 / 200}$, or 1.5 percentage points. Both methods are within one error of
    95%, and the study cannot rank them. Second, A was excused a fifth of the data sets, and they
    are probably the hard ones, on which B misses most and is widest. Compare the two on the same
    160, and report the failures as a cost of A. Third, total coverage hides the tails: either
    method could be doing all its missing on one side.

    ```{code-cell}
    narrow_winner = 100 * np.sqrt(0.95 * 0.05 / 200)
    ```
    """,
)

exercises.written(
    "calibrate",
    kind="open",
    title="Repair the level",
    section="sec-which-cell",
    prompt=r"""
    If an upper limit at nominal level 97.5% is too low in 8% of simulated data sets, we could ask
    for a higher nominal level until it is too low in 2.5%. Do this for the upper Wald limit
    $\bar y (1 + z/\sqrt n)$ of the chapter's patients. Which interval do you arrive at? Would the
    same repair be exact for a logistic regression?
    """,
    hint=r"Find the $z$ for which $\bar y(1 + z/\sqrt n)$ is below the mean 2.5% of the time.",
    solution=r"""
    Let $v$ be the 2.5% quantile of $\bar y$ divided by the mean. We need $1 + z/\sqrt n = 1/v$,
    and the repaired limit is then $\bar y / v$: the exact limit, which is also the studentized one.

    ```{code-cell}
    v = stats.gamma.ppf(0.025, n_patients, scale=1 / n_patients)
    z = np.sqrt(n_patients) * (1 / v - 1)
    exact = 2 * n_patients * mean_weeks / stats.chi2.ppf(0.025, 2 * n_patients)
    assert np.isclose(mean_weeks * (1 + z / np.sqrt(n_patients)), exact)
    assert 2.9 < z < 3.0
    ```

    The multiplier is nearly 3, not 1.96. The repair is exact here because the miss rate does not
    depend on the true mean. In a logistic regression it depends on the coefficients, so we would
    have to calibrate at their estimates, and some error would remain. A good answer goes on to
    measure that error by a second simulation around the first.
    """,
)
