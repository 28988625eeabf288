"""Lab for the chapter on the bootstrap."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: Does ozone stunt spruce?",
    version=1,
    graded=False,
    introduction="""
    Sitka spruce trees were grown with and without added ozone, and each was measured five times
    during one season. You will estimate how much growth the ozone cost, and find out what happens
    to the standard error when the wrong thing is resampled.
    """,
)

with exercises.setup():
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy import stats

    import course_lib as cl

    spruce = cl.datasets.load("spruce")
    sizes = spruce.pivot(index=["air", "tree"], columns="day", values="log_size")
    days = sizes.columns.to_numpy()
    ozone, control = sizes.loc["ozone"].to_numpy(), sizes.loc["control"].to_numpy()

exercises.text(
    """
    The table `spruce` has a row for each measurement. The arrays `ozone` and `control` hold the
    same numbers with a row for each tree and a column for each of the `days`. A tree's size is its
    height times its diameter squared, and all the values are logarithms of size.

    ```{code-cell}
    print(ozone.shape, control.shape, days)
    spruce.head(7)
    ```
    """
)

exercises.written(
    "growth_curves",
    kind="open",
    code=True,
    title="Look at the trees",
    section="sec-bootstrap-world",
    prompt="""
    Draw each tree's log size against the day, with a panel for each group and the same vertical
    scale in both. Do the trees keep their order through the season? Is there one that you would
    ask the experimenter about?
    """,
    hint="`ax.plot(days, table)` draws a line for each *column* of the table.",
    solution="""
    ```{code-cell}
    fig, axes = plt.subplots(ncols=2, sharey=True)
    for ax, trees, name in zip(axes, [control, ozone], ["Control", "Ozone"]):
        ax.plot(days, trees.T, color="grey", linewidth=0.6)
        ax.plot(days, trees.mean(axis=0), "o-", linewidth=2.5)
        ax.set(title=name, xlabel="Day of 1988")
    axes[0].set_ylabel("Log size")
    assert round(sizes[152].corr(sizes[258]), 2) == 0.86
    assert np.sum(ozone[:, -1] <= ozone[:, 0]) == 1
    ```

    The lines are nearly parallel: a tree that starts large ends large, and the first and last
    measurements have a correlation of 0.86. Growth slows late in the season, so a straight line
    would describe it badly. One tree in ozone is no larger at the end than at the start.
    """,
)

exercises.ask(
    "ratio",
    title="Estimate the effect",
    section="sec-bootstrap-world",
    prompt="""
    Call a tree's last log size minus its first its *gain*. The exponential of a group's mean gain
    is the factor by which a typical tree of that group grew. Find the factor for ozone divided by
    the factor for the controls.
    """,
    hint="Write it as a function of the two tables, since you will need it for every resample.",
    result=Number(
        0.7907,
        within=0.001,
        mistakes={
            -0.2349: "That is the difference in mean gain. Take its exponential.",
            1.2648: "That is the controls' factor divided by ozone's.",
            0.8422: "That is the ratio of the mean gains, which are logarithms. Subtract them.",
            0.7109: "That compares the final sizes. The groups did not start equal.",
        },
    ),
    solution="""
    ```{code-cell}
    def gains(trees):
        return trees[..., -1] - trees[..., 0]


    def growth_ratio(treated, untreated):
        return np.exp(gains(treated).mean(-1) - gains(untreated).mean(-1))


    ratio = growth_ratio(ozone, control)
    factors = np.exp([gains(control).mean(), gains(ozone).mean()])
    assert np.allclose(factors, [4.4, 3.5], atol=0.05)
    ```

    A typical control grew 4.4-fold, and a typical tree in ozone 3.5-fold.
    """,
)

exercises.ask(
    "ratio_se",
    title="Resample the experiment",
    section="sec-bootstrap-samples",
    prompt="""
    Find the bootstrap standard error of that ratio from 9,999 resamples, drawing them yourself
    with NumPy. First decide what a resample of this experiment should keep together and what it
    should keep apart.
    """,
    hint="Each resample should have 54 trees in ozone and 25 controls, each with all its days.",
    result=Number(
        0.0631,
        within=0.002,
        mistakes={
            0.0795: "That is the standard error of the logarithm of the ratio.",
            0.0846: "The groups were pooled. Resample each from its own trees.",
            0.193: "A tree's first and last measurements were drawn separately. Draw whole trees.",
            0.0006: "The standard error is the spread of the replicates, not divided by √B.",
            0.036: "Only the trees in ozone were resampled. The controls are a sample too.",
            0.052: "Only the controls were resampled. The trees in ozone are a sample too.",
        },
    ),
    solution="""
    Trees are the cases, and the two groups are separate samples.

    ```{code-cell}
    rng, B = np.random.default_rng(1), 9999
    replicates = growth_ratio(rng.choice(ozone, (B, 54)), rng.choice(control, (B, 25)))
    ratio_se = replicates.std(ddof=1)

    log_variance = gains(ozone).var() / 54 + gains(control).var() / 25
    assert np.isclose(ratio_se, ratio * np.sqrt(log_variance), rtol=0.03)
    ```

    The last two lines check the answer by the delta method.
    """,
)

exercises.ask(
    "bias_verdict",
    title="Is the ratio biased?",
    section="sec-bootstrap-how-many",
    prompt="""
    Estimate the bias of the ratio from 99,999 resamples, with its Monte Carlo error. You may use
    `cl.bootstrap` from here on. Which statement do your numbers support?
    """,
    hint="Compare the bias first with its Monte Carlo error, and then with the standard error.",
    result=Choice(
        {
            "The bias is within Monte Carlo error of zero, so the ratio may be unbiased.": (
                "The Monte Carlo error of a bias is the standard error divided by √B."
            ),
            "The bias is many Monte Carlo errors from zero, so it should be corrected.": (
                "That shows only that the bias is real. Compare it with the standard error."
            ),
            "The bias is many Monte Carlo errors from zero, but too small to matter.": None,
            "The bias is small now, and would vanish with still more resamples.": (
                "More resamples estimate the bias more precisely. Only more trees reduce it."
            ),
        }
    ),
    solution="""
    ```{code-cell}
    def from_gains(treated, untreated, axis):
        return np.exp(treated.mean(axis) - untreated.mean(axis))


    both = gains(ozone), gains(control)
    boot = cl.bootstrap(both, from_gains, paired=False, n_resamples=99_999, rng=2)
    assert boot.bias > 8 * boot.bias_error and 0.03 < boot.bias / boot.se < 0.05
    bias_verdict = "c"
    boot
    ```

    The exponential is convex, so the ratio tends to overshoot. It does so by about 4% of a
    standard error.
    """,
)

exercises.ask(
    "without_one",
    title="Does one tree decide it?",
    section="sec-bootstrap-jackknife",
    prompt="""
    Leave out each of the 79 trees in turn, and plot the ratio from the rest against the gain of
    the tree left out. Of these 79 ratios, give the one furthest from the full estimate.
    """,
    hint="`np.delete(table, i, axis=0)` removes a tree. Loop over each group in turn.",
    result=Number(
        0.8107,
        within=0.0004,
        mistakes={
            0.8097: "That is the furthest among the trees in ozone. Leave out the controls too.",
            0.7712: "That is the lowest of the 79. The highest is further from the estimate.",
            0.0200: "That is the change. Give the ratio itself.",
        },
    ),
    solution="""
    ```{code-cell}
    no_ozone = [growth_ratio(np.delete(ozone, i, axis=0), control) for i in range(54)]
    no_control = [growth_ratio(ozone, np.delete(control, i, axis=0)) for i in range(25)]
    without_one = max(no_ozone + no_control, key=lambda value: abs(value - ratio))

    fig, ax = plt.subplots()
    ax.plot(gains(ozone), no_ozone, "o", label="Ozone")
    ax.plot(gains(control), no_control, "s", label="Control")
    ax.set(xlabel="Gain of the tree left out", ylabel="Ratio from the other 78")
    ax.legend()
    assert without_one == max(no_control) and without_one - ratio < ratio_se / 3
    ```

    The tree that did not grow has slightly less influence than the fastest control, which is one
    of a smaller group. No tree moves the ratio by as much as a third of a standard error.
    """,
)

exercises.written(
    "normal_gains",
    kind="open",
    code=True,
    title="Try a model",
    section="sec-bootstrap-schemes",
    prompt="""
    Suppose that the gains in each group are normal. Check this with a normal quantile plot, then
    simulate experiments from the fitted model. Does the parametric standard error differ from the
    one by cases? Does the comparison tell you anything about normality?
    """,
    hint="""
    `stats.probplot(values, plot=ax)` draws the plot. Which features of a population does the
    variance of a sample mean depend on?
    """,
    solution="""
    ```{code-cell}
    fig, axes = plt.subplots(ncols=2, sharey=True)
    for ax, values, name in zip(axes, both, ["Ozone", "Control"]):
        stats.probplot(values, plot=ax)
        ax.set(title=name, xlabel="Normal quantile", ylabel="")
    axes[0].set_ylabel("Gain in log size")

    simulated = [rng.normal(g.mean(), g.std(), (B, len(g))) for g in both]
    assert np.isclose(from_gains(*simulated, axis=1).std(), ratio_se, rtol=0.04)
    ```

    The gains are close to normal, except for the tree that did not grow. The two standard errors
    agree to within Monte Carlo error, but they would do so for skewed gains too. The variance of a
    mean depends only on the population's variance, and the fitted normal has the same variance as
    the data. Only the plot checks the shape.
    """,
)

exercises.ask(
    "ratio_interval",
    title="An interval",
    section="sec-bootstrap-se-bias",
    prompt="Give the 95% percentile interval for the ratio, from 99,999 resamples.",
    hint='It holds the middle 95% of the replicates. The library calls it `method="percentile"`.',
    result=Interval(
        (0.676, 0.923),
        within=0.004,
        mistakes={
            (0.693, 0.901): "That is the middle 90%. Leave 2.5% in each tail.",
            (0.667, 0.914): "That is the normal interval. Use the quantiles of the replicates.",
            (0.659, 0.905): "That is the interval reflected about the estimate.",
            (-0.391, -0.080): "Those are limits for the logarithm of the ratio.",
        },
    ),
    solution="""
    ```{code-cell}
    ratio_interval = boot.interval(method="percentile")
    welch = np.exp(stats.ttest_ind(*both, equal_var=False).confidence_interval())
    assert np.allclose(welch, [0.67, 0.93], atol=0.005)
    ```

    The replicates are nearly symmetric and nearly unbiased, which is when this interval does well.
    Welch's $t$ interval for the difference in gain, exponentiated, is a little wider: 0.67 to 0.93.
    """,
)

exercises.ask(
    "se_factor",
    title="395 measurements, or 79 trees?",
    section="sec-bootstrap-dependent",
    prompt="""
    A colleague prefers a simpler statistic: the mean of all the log sizes in ozone minus the mean
    of all those of the controls. They resample the 270 and the 125 measurements singly. Find their
    standard error, and the one from resampling trees. How many times as large is the second?
    Use 9,999 resamples for each.
    """,
    hint="The mean of a resample of trees is the mean of those trees' own means.",
    result=Number(
        1.723,
        within=0.07,
        mistakes={
            0.58: "Divide the standard error by trees by the one by measurements.",
            2.236: "√5 would be right if a tree's five measurements were all the same. Resample.",
            2.97: "That is the ratio of the variances.",
        },
    ),
    solution="""
    ```{code-cell}
    def gap(treated, untreated, axis):
        return treated.mean(axis) - untreated.mean(axis)


    singly = cl.bootstrap((ozone.ravel(), control.ravel()), gap, rng=3)
    by_trees = cl.bootstrap((ozone.mean(axis=1), control.mean(axis=1)), gap, rng=3)
    se_factor = by_trees.se / singly.se
    assert abs(singly.estimate) > 2 * singly.se and abs(by_trees.estimate) < 1.5 * by_trees.se
    ```

    The colleague's difference appears to be more than two standard errors from zero, and is
    really less than one and a half. Their statistic is also a poor one: it carries all the
    variation in the trees' starting sizes, which the gains remove.
    """,
)

exercises.written(
    "ozone_report",
    kind="open",
    title="Report to the forester",
    section="sec-bootstrap-dependent",
    prompt="""
    In three or four sentences, say what the ozone did to growth and how precisely you know it. The
    trees were treated in chambers, and the table does not say which trees shared one. What does
    your interval assume about the chambers, and which way would it be wrong?
    """,
    hint="Trees within a chamber may be like measurements within a tree.",
    solution="""
    Over the season, a typical tree in ozone multiplied its size by 21% less than a control did,
    with a 95% interval from about 8% to 32%. The result does not rest on any one tree, or on
    normal gains. It treats the trees as independent. If chambers differ in light or warmth as well
    as in ozone, then chambers are the units to resample, and the interval is too short.

    ```{code-cell}
    assert np.allclose(100 * (1 - np.r_[ratio, ratio_interval]), [21, 32, 8], atol=0.6)
    ```
    """,
)
