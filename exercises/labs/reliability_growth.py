"""A lab for the chapter on reliability growth: a century of explosions in coal mines."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: Did the mines grow safer?",
    version=1,
    graded=False,
    introduction="""
    Between 1851 and 1962, 191 explosions in British coal mines each killed ten or more people.
    Treating the industry as one system under repair, you ask whether the disasters thinned out
    steadily, as the power law says, and how far a bound on the time between them can be trusted.
    """,
)

with exercises.setup():
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy import stats

    import course_lib as cl

    cl.plots.use_style()
    dates = cl.datasets.load("coal")["date"].to_numpy()
    years = dates[1:] - dates[0]

exercises.text(
    """
    The `dates` are in years, with the fraction of the year that had passed. The record begins and
    ends with a disaster. We use the first only to start the clock, so `years` holds the times of
    the other 190, and the "test" is one that was stopped by its last failure. As in the chapter,
    all bounds are at 90%.

    ```{code-cell}
    cl.datasets.describe("coal")
    ```
    """
)

exercises.written(
    "staircase",
    kind="open",
    code=True,
    title="The record",
    prompt="""
    Draw the number of disasters so far against the date. Beside it draw the Duane plot of `years`.
    Describe how the rate changed, and say which of the two plots shows it better.
    """,
    hint="The Duane plot has $t_i/i$ against $t_i$, with both axes logarithmic.",
    solution="""
    ```{code-cell}
    number = np.arange(1, len(years) + 1)
    fig, (left, right) = plt.subplots(ncols=2)
    left.step(dates[1:], number, where="post")
    left.set(xlabel="Date", ylabel="Disasters so far")
    right.loglog(years, years / number, ".")
    right.minorticks_off()
    right.set_yticks([0.2, 0.3, 0.4, 0.6], ["0.2", "0.3", "0.4", "0.6"])
    right.set(xlabel="Years from the first", ylabel="Cumulative MTBF (years)");
    ```

    The staircase is nearly straight until about 1890, and then turns to a much gentler slope, with
    a steeper stretch in the 1930s. The Duane plot gives most of its width to the first decades,
    and squeezes everything after 1890 into a hook at the right.
    """,
    section="sec-growth-rate",
)

exercises.ask(
    "beta_hat",
    title="The growth parameter",
    prompt=r"""
    Estimate $\beta$ from `years` by its formula, and confirm it with `cl.crow_amsaa`.
    """,
    hint="The test ends at the last failure, which still counts as one of the $N$.",
    result=Number(
        0.6708,
        within=0.001,
        mistakes={
            26.228: "Those are calendar dates, so the clock started in the year 0. Use `years`.",
            0.6743: "The first disaster only starts the clock, so N is 190.",
            0.6673: "That has N − 1 on top. The last failure counts, though its term of W is 0.",
            0.6638: "That is the unbiased estimate. Give the maximum of the likelihood.",
            0.8504: "That is the least-squares slope, not the maximum of the likelihood.",
            0.3292: "That is 1 − β, the slope on the Duane plot.",
        },
    ),
    solution="""
    ```{code-cell}
    N, W = len(years), np.sum(np.log(years[-1] / years))
    beta_hat = N / W
    whole = cl.crow_amsaa(years)
    assert np.isclose(beta_hat, whole.params[0])
    ```
    """,
    section="sec-growth-likelihood",
)

exercises.ask(
    "beta_bounds",
    title="Is the fall more than chance?",
    prompt=r"Give Crow's two-sided 90% bounds on $\beta$, from the pivot $2\beta W$.",
    hint="How many terms of $W$ are not zero? Each brings two degrees of freedom.",
    result=Interval(
        (0.5895, 0.7491),
        within=0.001,
        mistakes={
            (0.5928, 0.7528): "A failure stopped this record, so there are 2(N − 1) df.",
            (0.5954, 0.7558): "Those are the Fisher-matrix bounds.",
            (0.5755, 0.7657): "Those are 95% bounds.",
        },
    ),
    solution=r"""
    ```{code-cell}
    beta_bounds = stats.chi2.ppf([0.05, 0.95], 2 * (N - 1)) / (2 * W)
    assert np.allclose(beta_bounds, whole["beta"].interval(level=0.9, method="crow"))
    ```

    A constant rate is the power law with $\beta = 1$, and it is firmly rejected. That does not show
    that some other power law is right.
    """,
    section="sec-growth-crow",
)

exercises.ask(
    "expected_early",
    title="Check the curve",
    prompt="""
    Add the fitted curve to your staircase, and run the fit's test of goodness of fit. How many
    disasters does the fit expect between the start of the clock and the date 1890.0? Compare that
    with the number that happened.
    """,
    hint=r"The fit expects $N(t/T)^{\hat\beta}$ by time $t$, on the clock of `years`.",
    result=Number(
        93.86,
        within=0.3,
        mistakes={
            122: "That is the number that happened. Give the number that the fit expects.",
            1.623: "That is the intensity in 1890. Give the expected total up to then.",
            66.4: "That is what a constant rate expects. Raise t/T to the power β.",
            1272.3: "The date must be put on the clock of `years`: subtract the first date.",
        },
    ),
    solution="""
    ```{code-cell}
    turn = 1890 - dates[0]
    expected_early = N * (turn / years[-1]) ** beta_hat
    fig, ax = plt.subplots()
    ax.step(dates[1:], number, where="post", label="Observed")
    ax.plot(dates[1:], whole.expected_failures(years), "--", label="Power law")
    ax.set(xlabel="Date", ylabel="Disasters so far")
    ax.legend()
    assert np.sum(years < turn) == 122 and whole.goodness_of_fit(rng=1).pvalue < 0.001
    ```

    There were 122, against 94 expected. We chose the date by eye, but the Cramér–von Mises test
    needs no date, and its p-value is below 0.001. One power law does not describe this record.
    """,
    section="sec-growth-misfit",
)

exercises.text(
    """
    Cut the record at the start of 1890, and give each era a power law with a clock of its own. The
    first era ends at a fixed time, and the second at a failure.

    ```{code-cell}
    first_end = 1890 - dates[0]
    first_era, second_era = years[years < first_end], dates[dates > 1890] - 1890
    ```
    """
)

exercises.ask(
    "first_bounds",
    title="Before 1890",
    prompt=r"""
    Give Crow's two-sided 90% bounds on $\beta$ for the first era, and test the fit there. Were the
    mines growing safer?
    """,
    hint="Unless it is given an `end`, `cl.crow_amsaa` stops the clock at the last failure.",
    result=Interval(
        (0.8523, 1.1486),
        within=0.001,
        mistakes={
            (0.8492, 1.1459): "That stops the era at its last disaster. It ran until `first_end`.",
            (0.8580, 1.1557): "Those are the Fisher-matrix bounds.",
        },
    ),
    solution="""
    ```{code-cell}
    first = cl.crow_amsaa(first_era, end=first_end)
    first_bounds = first["beta"].interval(level=0.9, method="crow")
    assert round(first.params[0], 2) == 1 and first.goodness_of_fit(rng=1).pvalue > 0.5
    assert round(len(first_era) / first_end, 1) == 3.1
    ```

    The estimate is 1.00 and the fit is good. For nearly forty years there were 3.1 disasters a
    year, with no sign of improvement.
    """,
    section="sec-growth-crow",
)

exercises.ask(
    "least_gap",
    title="The time between disasters in 1962",
    prompt="""
    Fit the second era. Give the one-sided 90% lower Fisher-matrix bound on the instantaneous MTBF
    at its end, in years. Work it out from the variance in the chapter's table, and compare it with
    the bound from the single power law.
    """,
    hint="At the end of a test, the logarithm of the estimated MTBF has the variance $2/N$.",
    result=Number(
        1.020,
        within=0.003,
        mistakes={
            1.2707: "That is the estimate. Give its lower bound.",
            0.9584: "That is one end of a two-sided interval. Put the whole 10% below.",
            1.0878: "The variance 1/N is for the cumulative MTBF. The error in β doubles it.",
            0.8525: "That starts from the cumulative MTBF. Divide it by β first.",
            1.0508: "That is Crow's bound. Give the Fisher-matrix one.",
            0.7637: "That is the bound from the single power law. Use `second_era`.",
        },
    ),
    solution="""
    ```{code-cell}
    second = cl.crow_amsaa(second_era)
    least_gap = second.mtbf() * np.exp(-stats.norm.ppf(0.9) * np.sqrt(2 / len(second_era)))
    assert np.isclose(least_gap, second.band(level=0.9, side="lower")[0])
    assert (round(second.mtbf(), 2), round(whole.mtbf(), 2)) == (1.27, 0.87)
    assert round(whole.band(level=0.9, side="lower")[0], 2) == 0.76
    ```

    The estimate is 1.27 years, and the bound 1.02. The single power law gives 0.87 and 0.76, so
    even its estimate lies below this bound.
    """,
    section="sec-growth-fisher",
)

exercises.ask(
    "forecast",
    title="Try it on a future that we know",
    prompt="""
    A bound on today's MTBF is useful only if the curve says something about tomorrow. Stand at the
    start of 1930, and fit the second era as it was known then. How many disasters does that fit
    expect in the next twenty years? Count how many there were, and how surprising that is.
    """,
    hint=r"On the clock of `second_era` the test ends at 40. You want $\Lambda(60) - \Lambda(40)$.",
    result=Number(
        11.855,
        within=0.05,
        mistakes={
            46.855: "That is the total since 1890. Subtract the number expected by 1930.",
            12.590: "That holds the intensity at its value in 1930. Let the curve run on.",
            16.741: "That fit has seen the years after 1930. Use only the earlier ones.",
            29: "That is the number that happened. Give the number that the fit expects.",
            12.802: "That stops the clock at the last disaster before 1930. Give an `end`.",
        },
    ),
    solution=r"""
    The fairest measure of surprise allows for the error in the fit as well as the Poisson scatter,
    so we draw the parameters from their posterior, as the chapter did for its further test.

    ```{code-cell}
    known = second_era[second_era < 40]
    then = cl.crow_amsaa(known, end=40)
    forecast = then.expected_failures(60) - then.expected_failures(40)
    happened = np.sum((second_era > 40) & (second_era < 60))

    m, beta_times_w = np.random.default_rng(1).gamma(len(known), size=(2, 10_000))
    means = m * (1.5 ** (beta_times_w / np.log(40 / known).sum()) - 1)
    assert happened == 29 and stats.poisson.sf(happened - 1, means).mean() < 0.01
    assert np.sum(second_era > 60) == 4 and round(second_era[-1] - 60) == 12
    ```

    There were 29, and a count so large had a chance below 1%. The twelve years after 1950 then had
    only four. We chose 1930 after seeing the staircase, so that chance overstates the surprise, but
    the rate within the second era seems to wander in a way that no power law follows.
    """,
    section="sec-growth-misfit",
)

exercises.ask(
    "cut_range",
    title="Does the date of the cut matter?",
    prompt=r"""
    We picked 1890 by eye. Cut instead at the start of 1885, 1890, 1895 and 1900 in turn, and fit
    the disasters after each cut on a clock that starts there. Give the smallest and the largest of
    the four estimates of $\beta$. For each cut, also find the average rate after it as a share of
    the average rate before.
    """,
    hint="Make each era as the given cell made `second_era`.",
    result=Interval(
        (0.726, 0.996),
        within=0.005,
        mistakes={(0.299, 0.328): "Those are the shares of the earlier rate. Give the range of β."},
    ),
    solution=r"""
    ```{code-cell}
    betas, shares = [], []
    for cut in [1885, 1890, 1895, 1900]:
        after = dates[dates > cut] - cut
        betas.append(cl.crow_amsaa(after).params[0])
        shares.append(len(after) / after[-1] / ((N - len(after)) / (cut - dates[0])))
    cut_range = min(betas), max(betas)
    print(np.round([betas, shares], 2))
    assert 0.29 < min(shares) and max(shares) < 0.33 and betas == sorted(betas)
    ```

    An early cut leaves some of the bad years in the second era, where they pass for growth. A cut
    at 1900 shows no growth at all. The later rate is between 0.29 and 0.33 of the earlier one
    wherever we cut.
    """,
    section="sec-growth-second-model",
)

exercises.ask(
    "finding",
    title="What the record shows",
    prompt="Which statement has survived your checks?",
    hint="Which of your results stayed the same when the model or the cut changed?",
    result=Choice(
        {
            "The rate fell to about a third, by a steady decline that ran through the whole "
            "record.": "That needs one power law, and the first era had no growth.",
            "The rate fell to about a third late in the 1800s, and had no steady trend after "
            "that.": None,
            "The rate fell to about a third late in the 1800s, and went on falling by a power "
            "law.": "The later growth came and went with the cut, and its forecast failed.",
            "The rate seems to fall to about a third only because we chose the date of the cut by "
            "eye.": "A constant rate was rejected before any date had been chosen.",
        }
    ),
    solution="""
    The fall to about a third holds for every cut. The data do not fix its date to a year, and they
    show no dependable growth before it or after it.
    """,
    section="sec-growth-second-model",
)

exercises.written(
    "safer",
    kind="open",
    title="Safer for whom?",
    prompt="""
    An inspector in 1962 wants to write: "We are 90% confident that disasters now come at least a
    year apart on average, so a miner is three times as safe as in 1880." Comment on each half of
    the sentence, and say what further data you would ask for.
    """,
    hint="The chapter's clock counted hours of running. What does this clock count?",
    solution="""
    The first half quotes a bound that holds if the second era follows a power law, and the forecast
    from 1930 gave good reason to doubt that. The bound is also only just above a year. The few
    disasters after 1950 suggest that it is cautious, but its 90% should not be taken literally.

    The second half does not follow. Our clock counts calendar years, however many people were
    underground, so a shrinking industry would look like a safer one. The risk to a miner needs the
    shifts worked in each year as the clock. It also needs the smaller accidents, which this record
    leaves out.
    """,
    section="sec-growth-second-model",
)
