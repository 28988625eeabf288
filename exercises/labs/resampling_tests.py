"""Lab for the chapter on testing by resampling."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: Hypertension and birth weight",
    version=1,
    graded=False,
    introduction="""
    Do mothers with a history of high blood pressure have lighter babies? Among 189 births at one
    hospital in Massachusetts, twelve were to such mothers. You will test the difference in three
    ways, work out why they disagree, and then compare mothers of the same weight.
    """,
)

with exercises.setup():
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy import stats

    import course_lib as cl

    births = cl.datasets.load("birth_weight")
    exposed = births.query("hypertension == 1")["grams"].to_numpy(float)
    others = births.query("hypertension == 0")["grams"].to_numpy(float)

exercises.text(
    """
    The arrays `exposed` and `others` hold the birth weights, in grams, for mothers with and without
    hypertension. Every test is two-sided, by the absolute value of its statistic, and uses 9,999
    rearrangements or resamples.

    ```{code-cell}
    births.head()
    ```
    """
)

exercises.written(
    "weights_plot",
    kind="open",
    code=True,
    title="Look at the two groups",
    section="sec-tests-two-samples",
    prompt="""
    Plot every baby's weight, with a row of points for each group, and find each group's mean and
    standard deviation. What, besides the means, will matter to a permutation test?
    """,
    hint="A little random scatter across each row keeps the 177 points apart.",
    solution="""
    ```{code-cell}
    rng = np.random.default_rng(1)
    fig, ax = plt.subplots(figsize=(6.4, 3), layout="constrained")
    for row, grams in enumerate([others, exposed]):
        ax.plot(grams, row + rng.uniform(-0.2, 0.2, len(grams)), "o", alpha=0.6)
        ax.vlines(grams.mean(), row - 0.35, row + 0.35, color="black")
    ax.set(xlabel="Birth weight (g)", yticks=[0, 1], yticklabels=["Others", "Hypertension"])

    found = [others.mean() - exposed.mean(), exposed.std(ddof=1), others.std(ddof=1)]
    assert np.allclose(found, [435, 917, 709], atol=0.5)
    ```

    The twelve are lighter by 435 g on average. They are also more spread out, with a standard
    deviation of 917 g against 709 g, and it is the small group that is the noisier.
    """,
)

exercises.ask(
    "plain_p",
    title="Deal the babies afresh",
    section="sec-tests-two-samples",
    prompt="""
    Write a permutation test of the difference in means. Draw its null distribution with the
    observed difference marked, and give the p-value.
    """,
    hint="Shuffle all 189 weights, and call the first twelve exposed.",
    result=Number(
        0.045,
        within=0.009,
        mistakes={
            0.024: "That is one tail. Compare absolute values.",
            0.976: "The observed difference is negative. Compare absolute values.",
            0.955: "Count the rearrangements that are at least as extreme as the data.",
        },
    ),
    solution="""
    ```{code-cell}
    B = 9999
    dealt = rng.permuted(np.tile(np.r_[exposed, others], (B, 1)), axis=1)
    gaps = dealt[:, :12].mean(axis=1) - dealt[:, 12:].mean(axis=1)
    gap = exposed.mean() - others.mean()
    plain_p = (1 + np.sum(np.abs(gaps) >= abs(gap))) / (1 + B)

    fig, ax = plt.subplots()
    ax.hist(gaps, 50, alpha=0.6)
    ax.vlines([gap, -gap], 0, 300, color="black", linestyle="--")
    ax.set(xlabel="Difference in means (g)", ylabel="Rearrangements");
    ```
    """,
)

exercises.ask(
    "spread_ratio",
    title="Is that null distribution wide enough?",
    section="sec-tests-spreads",
    prompt="""
    Find the standard error of the difference in means when each group keeps its own variance.
    Divide it by the standard deviation of the differences over the rearrangements.
    """,
    hint="The first is the denominator of Welch's statistic, with divisors of n − 1.",
    result=Number(
        1.242,
        within=0.036,
        mistakes={
            0.805: "Divide the standard error by the spread over rearrangements, not the reverse.",
            1.543: "That is the ratio of the variances.",
            1.191: "Divide by n − 1 in each variance: pass `ddof=1`.",
            0.992: "That standard error pools the variances. Give each group its own.",
        },
    ),
    solution="""
    ```{code-cell}
    def welch_se(x, y):
        return np.sqrt(x.var(-1, ddof=1) / x.shape[-1] + y.var(-1, ddof=1) / y.shape[-1])


    spread_ratio = welch_se(exposed, others) / gaps.std()
    ```

    Nearly all the uncertainty is in the mean of the twelve. A rearrangement gives them the spread
    of the whole table, which is nearly that of the other 177.
    """,
)

exercises.ask(
    "welch_p",
    title="Studentize",
    section="sec-tests-spreads",
    prompt="Repeat the permutation test with Welch's statistic, and give the p-value.",
    hint="Recompute the standard error on every rearrangement.",
    result=Number(
        0.131,
        within=0.015,
        mistakes={
            0.045: "A fixed or pooled standard error leaves the test as it was.",
            0.061: "That is one tail. Compare absolute values.",
        },
    ),
    solution="""
    ```{code-cell}
    def welch(x, y):
        return np.abs(x.mean(-1) - y.mean(-1)) / welch_se(x, y)


    observed = welch(exposed, others)
    welch_p = cl.textbook.p_value(observed, welch(dealt[:, :12], dealt[:, 12:]))
    assert round(stats.ttest_ind(exposed, others, equal_var=False).pvalue, 2) == 0.13
    ```

    Welch's $t$ test, which assumes normal weights, also gives 0.13.
    """,
)

exercises.ask(
    "bootstrap_p",
    title="A bootstrap test",
    section="sec-tests-bootstrap",
    prompt="""
    Make two populations that have the shapes and spreads of the two groups, and equal means.
    Resample from them, and give the p-value of Welch's statistic.
    """,
    hint="The observed statistic comes from the original data, before any shift.",
    result=Number(
        0.131,
        within=0.015,
        mistakes={
            0.518: "The null hypothesis is false in these resamples. Shift the groups first.",
            0.091: "That tests the plain difference. Divide by each resample's standard error.",
            1.0: "Compute the observed statistic before you shift the groups.",
        },
    ),
    solution="""
    ```{code-cell}
    shifted = [rng.choice(g - g.mean(), (B, len(g))) for g in (exposed, others)]
    bootstrap_p = cl.textbook.p_value(observed, welch(*shifted))
    ```

    It agrees with the studentized permutation test, although it never mixes the groups.
    """,
)

exercises.ask(
    "plain_size",
    title="The size of the first test",
    section="sec-tests-sizes",
    prompt="""
    Simulate 20,000 studies with normal weights, equal means, and the sizes and standard deviations
    of these two groups. In what share does the plain permutation test reject at 5%? To spare the
    shuffling, treat its null distribution as normal, with variance $S^2(1/12 + 1/177)$, where
    $S^2$ is the sample variance of that study's 189 weights.
    """,
    hint="Reject when the difference in means is more than 1.96 of those standard deviations.",
    result=Number(
        0.115,
        within=0.01,
        mistakes={
            0.05: "Give the two simulated groups different standard deviations.",
            0.883: "That is the share of studies that do not reject.",
            0.014: "The small group should have the larger standard deviation.",
        },
    ),
    solution="""
    ```{code-cell}
    x, y = (rng.normal(0, g.std(ddof=1), (20_000, len(g))) for g in (exposed, others))
    null_sd = np.hstack([x, y]).std(axis=1, ddof=1) * np.sqrt(1 / 12 + 1 / 177)
    plain_size = np.mean(np.abs(x.mean(axis=1) - y.mean(axis=1)) > 1.96 * null_sd)
    assert stats.levene(exposed, others).pvalue > 0.2
    ```

    That is more than twice the promised 5%. Twelve babies cannot establish that the spreads really
    differ (Levene's test gives $p > 0.2$), but a difference too small to detect is enough to spoil
    the plain test. Testing the spreads first would therefore be no protection.
    """,
)

exercises.written(
    "adjusted_fit",
    kind="open",
    code=True,
    title="Compare mothers of the same weight",
    section="sec-tests-regression",
    prompt="""
    Heavier mothers tend to have heavier babies. Regress `grams` on `hypertension` and
    `mother_weight` by least squares. Why does the effect of hypertension change in the direction
    that it does? Plot the residuals against the mother's weight, marking the twelve, and say
    why the wild bootstrap suits these data better than the residual bootstrap.
    """,
    hint='Use `cl.glm` with `family="gaussian"`. Compare the mothers in the two groups.',
    solution="""
    ```{code-cell}
    fit = cl.glm("grams ~ hypertension + mother_weight", births, family="gaussian")
    residuals = (births["grams"] - fit.fitted).groupby(births["hypertension"])

    fig, ax = plt.subplots()
    for (_, r), marker, name in zip(residuals, ".s", ["Others", "Hypertension"]):
        ax.plot(births["mother_weight"][r.index], r, marker, label=name)
    ax.axhline(0, color="black", linewidth=1)
    ax.set(xlabel="Mother's weight (lb)", ylabel="Residual (g)")
    ax.legend()

    pounds = births.groupby("hypertension")["mother_weight"].mean()
    assert round(pounds[1] - pounds[0]) == 30 and round(fit.params[1]) == -600
    assert residuals.std()[1] > 1.1 * residuals.std()[0]
    ```

    The mothers with hypertension were 30 lb heavier, which hid part of the difference: at equal
    weights it is 600 g. The residuals show no clear curve. Those of the twelve are still somewhat
    more spread out, and the coefficient rests on them. The residual bootstrap would give them
    everybody's errors, as the plain permutation test did, so use the wild one.
    """,
)

exercises.ask(
    "effect_interval",
    title="An interval for the adjusted difference",
    section="sec-tests-coverage",
    prompt="""
    Give the 95% studentized wild bootstrap interval for the coefficient of `hypertension` in that
    regression, in grams.
    """,
    hint="A fit's `bootstrap` takes a `scheme`, and the result's `interval` takes a `method`.",
    result=Interval(
        (-1125, -71),
        within=40,
        mistakes={
            (-1024, -169): "That assumes equal variances, as Student's interval does.",
            (-1070, -129): "Use the wild scheme and the studentized method together.",
            (-1033, 163): "That regression leaves out the mother's weight.",
        },
    ),
    solution="""
    ```{code-cell}
    effect_interval = fit.bootstrap(scheme="wild", rng=2).interval(method="studentized")[1]

    fuller = cl.glm("grams ~ hypertension + mother_weight + smoker", births, family="gaussian")
    ends = fuller.bootstrap(scheme="wild", rng=2).interval(method="studentized")[1]
    assert np.allclose(ends, effect_interval, atol=60) and ends[1] < 0
    ```

    Allowing for smoking as well moves neither end by more than 60 g.
    """,
)

exercises.ask(
    "conclusion",
    title="What can be claimed?",
    section="sec-tests-spreads",
    prompt="Which sentence would you put in a report on these births?",
    hint="What hypothesis does each test address, and who decided which mothers had hypertension?",
    result=Choice(
        {
            "The plain permutation test is exact, so its p-value is the one for the means.": (
                "The plain test is exact for identical distributions, not for equal means."
            ),
            "The studentized tests suggest that the two population means are nearly equal.": (
                "A large p-value from twelve babies is compatible with a large difference."
            ),
            "The adjusted interval says how much weight treating hypertension might add.": (
                "Nobody assigned the hypertension, and the mothers may differ in other ways."
            ),
            "Among mothers of equal weight, those with hypertension have lighter babies.": None,
        }
    ),
    solution="""
    The report should add that the amount is very uncertain. The interval runs from under 100 g,
    which would matter little, to over a kilogram.
    """,
)

exercises.written(
    "births_report",
    kind="open",
    title="Explain it to a midwife",
    section="sec-tests-sizes",
    prompt="""
    You have three p-values and an interval. In a paragraph, say what these births show and why
    the analyses differ. What would you want in another study?
    """,
    hint="Two of the differences are between methods, and one is between questions.",
    solution="""
    The twelve babies of mothers with hypertension were 435 g lighter on average. So few births
    could differ that much by chance ($p = 0.13$). The test that said otherwise assumed that their
    weights vary no more than other babies' do. These mothers were also heavier, and against mothers
    of the same weight the shortfall is 600 g, with a 95% interval from about 70 to 1,100 g. We made
    that adjustment after seeing the first result, so another study should name it in advance. Such
    a study needs more mothers with hypertension: adding to the other 177 would hardly help.
    """,
)
