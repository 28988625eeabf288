"""Lab for the chapter on bootstrap intervals."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: How much school do children miss?",
    version=1,
    graded=False,
    introduction="""
    A study in Walgett, New South Wales, counted the days that children were absent in one school
    year. Suppose that a school will offer a catch-up session for every day missed. Its budget
    depends on the *mean* absence, and above all on how high that mean could be. You will make
    several intervals from the 27 children of primary age, and test them before you choose one.
    """,
)

with exercises.setup():
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy import special, stats

    import course_lib as cl

    children = cl.datasets.load("quine")
    absent = children.query("age_group == 'F0'")["days"].to_numpy(float)
    everyone = children["days"].to_numpy(float)

exercises.text(
    """
    The array `absent` holds the days missed by the primary children, and `everyone` those of all
    146 children in the study. Make the intervals with NumPy, and keep `cl.bootstrap` for checking
    them. Use **99,999 resamples** for each, so that the differences between methods stand clear of
    Monte Carlo error.
    """
)

exercises.written(
    "absence_plot",
    kind="open",
    code=True,
    title="Look at the absences",
    section="sec-intervals-quick",
    prompt="""
    Draw a histogram of `absent`, and mark the mean and the median. If another sample of 27 had no
    child like the most absent one here, what would happen to its mean and to its standard error?
    """,
    hint="Try it: compute both without the largest value.",
    solution="""
    ```{code-cell}
    fig, ax = plt.subplots()
    ax.hist(absent, np.arange(0, 75, 5), alpha=0.6)
    ax.axvline(absent.mean(), color="black", label="Mean")
    ax.axvline(np.median(absent), color="black", linestyle="--", label="Median")
    ax.set(xlabel="Days absent", ylabel="Children")
    ax.legend()

    rest = np.sort(absent)[:-1]
    found = [absent.max(), absent.mean(), rest.mean(), stats.sem(absent), stats.sem(rest)]
    assert np.allclose(found, [67, 14.9, 12.8, 2.8, 2.1], atol=0.051)
    ```

    The absences have a long right tail. Without the child who missed 67 days, the mean falls from
    14.9 to 12.8 and its standard error from 2.8 to 2.1. A sample that underestimates the mean will
    tend to claim more precision as well.
    """,
)

exercises.ask(
    "poisson_verdict",
    title="Would a Poisson model do?",
    section="sec-intervals-exact",
    prompt="""
    These are counts, so a parametric bootstrap from the Poisson distribution is tempting. Simulate
    samples of 27 from the fitted Poisson, and compare their standard deviations with that of the
    data. What would a Poisson interval for the mean be like?
    """,
    hint="The width of an interval for a mean is proportional to the standard deviation assumed.",
    result=Choice(
        {
            "About right, because the Poisson estimate is the sample mean too.": (
                "The estimates agree. The width comes from the model's variance."
            ),
            "About a quarter as wide as it should be.": None,
            "About a fifteenth as wide as it should be.": (
                "That is the ratio of the variances. Widths go with standard deviations."
            ),
            "Too narrow as a percentile interval, but about right after BCa.": (
                "BCa moves the ends among the replicates. It cannot widen the replicates."
            ),
        }
    ),
    solution="""
    ```{code-cell}
    rng = np.random.default_rng(1)
    spreads = rng.poisson(absent.mean(), (9999, 27)).std(axis=1)
    assert spreads.max() < absent.std() / 2 and round(absent.std() / spreads.mean()) == 4
    poisson_verdict = "b"
    ```

    No simulated sample has even half the spread of the data. Children differ in how prone they
    are to be absent, which one Poisson rate does not allow, so we shall resample cases.
    """,
)

PERCENTILE, BASIC, STUDENTIZED, BCA = (9.93, 20.81), (8.89, 19.78), (10.19, 23.78), (10.62, 22.28)

exercises.ask(
    "percentile",
    title="The percentile interval",
    section="sec-intervals-quick",
    prompt="""
    Resample the children, plot the replicates of the mean, and give the 95% percentile interval.
    Keep the resamples, since later steps can use them again.
    """,
    hint="An array of shape (B, 27) holds all the resamples, one to a row.",
    result=Interval(
        PERCENTILE,
        within=0.2,
        mistakes={
            BASIC: "That is the basic interval. Here the ends are the quantiles themselves.",
            (10.59, 19.74): "That is the middle 90%. Leave 2.5% in each tail.",
            (9.37, 20.32): "That is the normal interval. Use the quantiles of the replicates.",
            (0.0, 52.7): "Those are quantiles of the children. Take quantiles of the replicates.",
        },
    ),
    solution="""
    ```{code-cell}
    resamples = rng.choice(absent, (99_999, 27))
    estimate, replicates = absent.mean(), resamples.mean(axis=1)
    tails = np.array([0.025, 0.975])
    percentile = np.quantile(replicates, tails, method="weibull")

    fig, ax = plt.subplots()
    ax.hist(replicates, (np.arange(150, 800, 10) + 0.5) / 27, alpha=0.6)
    ax.vlines(percentile, 0, 2000, color="black")
    ax.set(xlabel="Mean of a resample (days)", ylabel="Resamples");
    ```

    Averaging 27 values has removed much of the skewness, but the right tail is still the longer.
    """,
)

exercises.ask(
    "studentized",
    title="The studentized interval",
    section="sec-intervals-studentized",
    prompt=r"""
    Give the 95% studentized interval, with $s/\sqrt n$ as the standard error of a mean. Look at
    the two quantiles of $T^*$ on the way: Student's distribution would give $\pm 2.06$.
    """,
    hint="Every resample needs its own standard error. The lower quantile makes the upper limit.",
    result=Interval(
        STUDENTIZED,
        within=0.3,
        mistakes={
            (5.92, 19.51): "The tails are swapped: subtract the upper quantile for the low end.",
            BASIC: "Divide each replicate's error by that resample's own standard error.",
            (9.0, 20.7): "That is Student's interval. Take the quantiles from the resamples.",
        },
    ),
    solution="""
    ```{code-cell}
    def mean_se(y, axis):
        return y.std(axis, ddof=1) / np.sqrt(y.shape[axis])


    t = (replicates - estimate) / mean_se(resamples, axis=1)
    t_quantiles = np.quantile(t, tails, method="weibull")
    studentized = estimate - t_quantiles[::-1] * mean_se(absent, axis=0)
    assert np.allclose(t_quantiles, [-3.1, 1.6], atol=0.1)
    assert round(stats.t.ppf(0.975, 26), 2) == 2.06
    ```

    The quantiles are about −3.1 and 1.6. The resamples that lack the long absences have small
    standard errors, and they give $T^*$ its long left tail.
    """,
)

exercises.ask(
    "acceleration",
    title="The acceleration",
    section="sec-intervals-acceleration",
    prompt="Find BCa's acceleration for the mean by leaving out each child in turn.",
    hint="Subtract each leave-one-out mean *from* their average. The formula has sums, not means.",
    result=Number(
        0.0624,
        within=0.001,
        mistakes={
            -0.0624: "The sign is wrong: subtract each leave-one-out value from their mean.",
            0.3242: "Use sums of d³ and d², not means.",
            0.3744: "The 6 in the denominator is missing.",
        },
    ),
    solution="""
    ```{code-cell}
    without = np.array([np.delete(absent, i).mean() for i in range(27)])
    d = without.mean() - without
    acceleration = np.sum(d**3) / (6 * np.sum(d**2) ** 1.5)
    assert d.max() ** 3 / np.sum(d**3) > 0.85
    ```

    One child supplies over 85% of the sum of cubes, so another sample could give a very different
    acceleration.
    """,
)

exercises.ask(
    "bca",
    title="The BCa interval",
    section="sec-intervals-bca",
    prompt="""
    Find $z_0$ from your replicates, and then the 95% BCa interval. At which two levels do you read
    the replicates? (If the last step defeated you, a result of `cl.bootstrap` has `.acceleration`.)
    """,
    hint="Count half of the replicates that tie with the estimate as below it.",
    result=Interval(
        BCA,
        within=0.25,
        mistakes={
            PERCENTILE: "That is the percentile interval. Adjust the two levels first.",
            (10.22, 21.26): "That corrects for bias alone. The acceleration is missing.",
            (10.48, 21.98): "The first z0, outside the fraction, is missing.",
            (9.70, 20.50): "The acceleration has the wrong sign. It should move both ends up.",
        },
    ),
    solution="""
    ```{code-cell}
    z0 = stats.norm.ppf(np.mean(replicates < estimate) + np.mean(replicates == estimate) / 2)
    w = z0 + stats.norm.ppf(tails)
    levels = stats.norm.cdf(z0 + w / (1 - acceleration * w))
    bca = np.quantile(replicates, levels, method="weibull")

    assert np.allclose(levels, [0.05, 0.99], atol=0.004)
    peer = stats.bootstrap((absent,), np.mean, n_resamples=99_999, rng=2).confidence_interval
    assert np.allclose(bca, peer, atol=0.3)
    ```

    The levels are about 5% and 99%, so both ends move up. SciPy agrees.
    """,
)

exercises.ask(
    "coverage_verdict",
    title="Test them on a known population",
    section="sec-intervals-coverage",
    prompt="""
    The intervals disagree by days at the upper end. Let `everyone` be a population, whose mean you
    know. Draw 1,000 samples of 27 from it with replacement, make the percentile, BCa and
    studentized intervals from 999 resamples of each, and count the misses on each side. An
    interval is *too low* if it lies wholly below the true mean. What do you find?
    """,
    hint="""
    `cl.coverage` takes a function that draws a sample, and one that returns a dictionary of
    intervals. Reuse your own code, or give `cl.bootstrap` a formula for `se`.
    """,
    result=Choice(
        {
            "Percentile intervals mostly miss by being too low, and studentizing helps most.": None,
            "Percentile intervals mostly miss by being too high, and studentizing helps most.": (
                "An interval is too low when its upper end is below the true mean."
            ),
            "Percentile intervals mostly miss by being too low, and BCa helps most.": (
                "BCa helps. Compare its share that are too low with the share after studentizing."
            ),
            "Percentile intervals mostly miss by being too high, and BCa helps most.": (
                "An interval is too low when its upper end is below the true mean. Count again."
            ),
        }
    ),
    solution="""
    ```{code-cell}
    def three_intervals(y, rng):
        drawn = rng.choice(y, (999, 27))
        means, d = drawn.mean(axis=1), y - y.mean()  # for a mean, the jackknife's d up to a factor
        z0 = special.ndtri(np.mean(means < y.mean()) + np.mean(means == y.mean()) / 2)
        w, a = z0 + special.ndtri(tails), np.sum(d**3) / (6 * np.sum(d**2) ** 1.5)
        t = (means - y.mean()) / mean_se(drawn, axis=1)
        return {
            "percentile": np.quantile(means, tails, method="weibull"),
            "bca": np.quantile(means, special.ndtr(z0 + w / (1 - a * w)), method="weibull"),
            "studentized": y.mean() - np.quantile(t, 1 - tails, method="weibull") * mean_se(y, 0),
        }


    study = cl.coverage(
        lambda rng: rng.choice(everyone, 27), three_intervals, everyone.mean(), rng=3
    )
    assert np.allclose(study.too_low, [0.06, 0.04, 0.025], atol=0.02)
    assert np.all(np.diff(study.too_low) < 0) and np.all(study.too_high < 0.04)
    coverage_verdict = "a"
    study.table().round(3)
    ```

    In the long run the three are too low about 6%, 4% and 2.5% of the time, where each promises
    2.5%. A study of 1,000 samples can be a point or so from these. This population has nobody
    beyond the study's longest absence, so a real one may be a little harder.
    """,
)

exercises.ask(
    "upper_limit",
    title="A figure for the budget",
    section="sec-intervals-report",
    prompt="""
    The school wants a number that the mean absence is below, with 95% confidence. Give that
    one-sided limit, by the method whose upper end did best in your study.
    """,
    hint="Spend the whole 5% on one side: this is one end of a 90% interval.",
    result=Number(
        21.95,
        within=0.2,
        mistakes={
            STUDENTIZED[1]: "That is the end of the two-sided interval, which leaves only 2.5%.",
            19.74: "That is the limit from the percentile method or from Student's t.",
            20.85: "That is BCa's limit. Another method was too low less often.",
            18.80: "The *lower* tail of T* makes the upper limit.",
        },
    ),
    solution="""
    ```{code-cell}
    upper_limit = estimate - np.quantile(t, 0.05, method="weibull") * mean_se(absent, axis=0)
    ```
    """,
)

exercises.written(
    "absence_report",
    kind="open",
    title="Write to the school",
    section="sec-intervals-report",
    prompt="""
    Give the estimate, an interval and the limit in a short paragraph. The head teacher replies
    that several children missed more days than your upper limit, so it must be wrong. Answer that,
    and name one source of error that no resampling of these children can measure.
    """,
    hint="What is the interval an interval *for*? And how did these 27 come to be in the table?",
    solution="""
    The primary children missed 15 days a year on average, with a 95% interval from 10 to 24. With
    95% confidence the mean is below about 22 days. That is a limit for the mean over many
    children, which is what sets the cost. It says nothing against five of these 27 having missed
    more, and one year's class will vary about the mean as well. All of it assumes that the 27 are
    independent and typical of the children to come. An epidemic in the year of the study, or a
    sample with a different mix of families from the school's, would be in every resample.

    ```{code-cell}
    assert np.round([estimate, *studentized, upper_limit]).tolist() == [15, 10, 24, 22]
    assert np.sum(absent > 22) == 5
    ```
    """,
)
