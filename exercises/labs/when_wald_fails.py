"""A lab for the chapter on the failures of Wald intervals: snails that did not die."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: Is one week safe for a snail?",
    version=1,
    graded=False,
    introduction="""
    Zoologists held snails in controlled air for up to four weeks, and none died in one week. That
    zero defeats the Wald interval twice over. You put limits on how much worse a second week is,
    and on how small the risk of the first really is, and then measure how often such a limit holds.
    """,
)

with exercises.setup():
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy import optimize, stats

    import course_lib as cl

    cl.plots.use_style()
    groups = cl.datasets.load("snails")
    early = groups.query("weeks <= 2").assign(second=lambda rows: rows["weeks"] - 1)
    conditions = "deaths ~ species + humidity + temperature"

exercises.text(
    """
    Each row of `groups` is 20 `snails` of one species, held at one humidity and temperature for a
    number of `weeks`, after which the `deaths` were counted. No group was examined twice, so the
    rows are independent.

    The table `early` keeps the groups that were held for one or two weeks, and its column `second`
    is 1 for two weeks. The formula `conditions` has every covariate but the length of the exposure.

    ```{code-cell}
    cl.datasets.describe("snails")
    ```
    """
)

exercises.written(
    "deaths_plot",
    kind="open",
    code=True,
    title="Deaths week by week",
    prompt="""
    Plot the share that died in each group against the weeks, marking the two species differently
    and spreading the points sideways so that they do not hide each other. Tabulate the deaths by
    weeks. What will happen to a logistic regression that gives each length its own coefficient?
    """,
    hint="What is the log odds of a share of zero?",
    solution="""
    ```{code-cell}
    fig, ax = plt.subplots()
    for (species, rows), shift, marker in zip(groups.groupby("species"), [-0.33, 0.03], "o^"):
        across = rows["weeks"] + shift + np.arange(len(rows)) % 12 / 40
        ax.plot(across, rows["deaths"] / rows["snails"], marker, markersize=4, label=species)
    ax.set(xlabel="Exposure (weeks)", ylabel="Share that died", xticks=[1, 2, 3, 4])
    ax.legend(title="Species")
    by_week = groups.groupby("weeks")[["snails", "deaths"]].sum()
    print(by_week)
    assert list(by_week["deaths"]) == [0, 14, 93, 168] and set(by_week["snails"]) == {480}
    ```

    Of the 480 snails at each length, 0, 14, 93 and 168 died, and species B fared worse. The fit can
    always improve by lowering the log odds of the first week, so the data are separated and every
    comparison with that week is infinite.
    """,
    section="sec-wald-separation",
)

exercises.ask(
    "runaway",
    title="Without the warning",
    prompt="""
    Fit a logistic regression to `early`, with the terms of `conditions` and `second`, and read the
    warning. A program that gave no warning would stop after some number of iterations and print a
    table. What would it show for `second`?
    """,
    hint="Each further step adds about 1 to the coefficient. What does it do to the weights?",
    result=Choice(
        {
            "A large estimate, a far larger standard error, and a p-value near 1.": None,
            "A large estimate, a modest standard error, and a p-value near 0.": (
                "The weights of the first week's rows go to zero, and the information about "
                "`second` goes with them."
            ),
            "An estimate near 0, a very large standard error, and a p-value near 1.": (
                "The likelihood rises as the coefficient grows, so the iteration leaves 0 behind."
            ),
            "An estimate near 0, a modest standard error, and a p-value near 0.5.": (
                "The first week's rows are fitted better and better as the coefficient grows, and "
                "the likelihood flattens out there."
            ),
        }
    ),
    solution=r"""
    The standard error grows by a factor of $\sqrt e$ at each step while the estimate gains only 1,
    so the Wald statistic tends to zero. The library reports the limit instead.

    ```{code-cell}
    fit = cl.glm(conditions + " + second", early, trials="snails")
    assert fit["second"].params == np.inf and np.isfinite(fit.deviance)
    ```
    """,
    section="sec-wald-separation",
)

exercises.ask(
    "ratio_statistic",
    title="A test that still works",
    prompt="""
    The deviance of that fit is finite. Give the likelihood-ratio statistic for the hypothesis that
    two weeks are no different from one, allowing for the conditions.
    """,
    hint="Fit `early` once more, without `second`.",
    result=Number(
        19.865,
        within=0.02,
        mistakes={
            9.932: "That is the gain in log-likelihood. The statistic is twice the gain.",
            19.615: "That ignores species, humidity and temperature. Keep them in both models.",
            15.184: "That is the larger model's deviance. Subtract it from the smaller's.",
            35.049: "That is the smaller model's deviance. Subtract the larger's.",
            4.457: "That is the signed root. Give its square.",
        },
    ),
    solution="""
    ```{code-cell}
    ratio_statistic = cl.glm(conditions, early, trials="snails").deviance - fit.deviance
    assert stats.chi2.sf(ratio_statistic, 1) < 1e-5
    ```

    On one degree of freedom the p-value is below 0.00001.
    """,
    section="sec-wald-hauck-donner",
)

exercises.ask(
    "least_ratio",
    title="A profile by hand",
    prompt=r"""
    Write a function that holds the coefficient of `second` at $\psi$, refits the others, and
    returns the rise in deviance. Draw it for $\psi$ from 0 to 8. Then find the lower end of the 95%
    profile interval with a root finder, and give it as an *odds ratio*.
    """,
    hint="""
    A coefficient that is held fixed is an offset, which `cl.glm` takes as `offset=`. The library's
    own profile interval will tell you whether your root is right.
    """,
    result=Number(
        7.20,
        within=0.05,
        mistakes={
            1.974: "That is the limit for the log odds ratio.",
            14.98: "The cut-off of 1.92 is for the log-likelihood. The deviance may rise by 3.84.",
            3.329: "A rise in deviance is already twice the fall in log-likelihood.",
            5.375: "The χ² quantile covers both tails. Take it at 0.95, not at 0.975.",
            10.46: "That is a one-sided 95% limit. Give the end of the two-sided interval.",
        },
    ),
    solution=r"""
    ```{code-cell}
    def rise(psi):
        held = cl.glm(conditions, early, trials="snails", offset=psi * early["second"])
        return held.deviance - fit.deviance


    cutoff, grid = stats.chi2.ppf(0.95, 1), np.linspace(0, 8, 25)
    fig, ax = plt.subplots()
    ax.plot(grid, [rise(psi) for psi in grid])
    ax.axhline(cutoff, color="grey", linestyle=":")
    ax.set(xlabel=r"Log odds ratio $\psi$", ylabel="Rise in deviance")
    least_ratio = np.exp(optimize.brentq(lambda psi: rise(psi) - cutoff, 0, 8))
    assert np.isclose(np.log(least_ratio), fit["second"].interval(method="profile")[0], atol=1e-4)
    ```

    The curve crosses the cut-off once and then sinks towards zero. By this method a second week
    multiplies the odds of death by at least 7, and there is no upper limit.
    """,
    section="sec-wald-profile",
)

exercises.ask(
    "firth_limits",
    title="With Firth's penalty",
    prompt="""
    Refit the same model with Firth's penalty. Give the 95% profile interval for the coefficient of
    `second`, on the scale of *log* odds, and compare its lower end with the one that you have just
    found.
    """,
    hint="""
    `cl.glm` takes `firth=True`, and `fit["second"].interval` takes `method="profile"`. An offset
    will not do here, because the penalty must keep the column `second`.
    """,
    result=Interval(
        (1.402, 8.275),
        within=0.02,
        mistakes={
            (0.726, 6.119): "That is the Wald interval, and the penalised peak is no parabola.",
            (1.974, float("inf")): "That is the profile without the penalty.",
            (1.704, float("inf")): "An offset drops `second` from the penalty. Use `interval`.",
        },
    ),
    solution="""
    ```{code-cell}
    firth = cl.glm(conditions + " + second", early, trials="snails", firth=True)["second"]
    firth_limits = firth.interval(method="profile")
    assert round(np.exp(firth.params)) == 31 and round(np.exp(firth_limits[0]), 1) == 4.1
    ```

    The odds ratio is estimated at 31, with a lower limit of 4.1 in place of 7.2. The upper limit
    comes from the penalty alone, since the curve that you drew never turns up again.
    """,
    section="sec-wald-firth",
)

exercises.ask(
    "dispersion",
    title="Is the variance right?",
    prompt="""
    The snails of one group might die together, and then all these intervals would be too
    short. The first week cannot show that, so take the groups held for two weeks or more. Fit the
    terms of `conditions` with the weeks as a factor, and estimate the dispersion from Pearson's
    statistic.
    """,
    hint="A fit has `pearson_chi2` and `df_resid`.",
    result=Number(
        0.424,
        within=0.005,
        mistakes={
            0.314: "The first week's rows are fitted perfectly, and only swell the divisor.",
            0.487: "That uses the deviance. Use Pearson's statistic.",
            0.389: "That divides by the number of rows. Allow for the coefficients.",
            0.651: "That is its square root, the factor for the standard errors.",
            1.0: "A binomial fit reports the 1 that it assumes. Estimate it from the residuals.",
        },
    ),
    solution="""
    ```{code-cell}
    later = cl.glm(conditions + " + C(weeks)", groups.query("weeks >= 2"), trials="snails")
    dispersion = later.pearson_chi2 / later.df_resid
    refits = [cl.irls(later.X, y, trials=np.full(72, 20)) for y in later.simulate(size=99, rng=1)]
    assert min(refit.pearson_chi2 for refit in refits) > later.pearson_chi2
    ```

    There is no overdispersion. The counts are in fact more regular than binomial counts: none of 99
    sets simulated from the fit has so small a statistic. The records do not say why, so we
    would ask the zoologists. Until we know, we keep the binomial intervals, which seem to err on
    the wide side.
    """,
    section="sec-wald-variance",
)

exercises.text(
    r"""
    Now for the first week itself. Treat its 480 snails as one binomial sample, with a chance $\mu$
    of dying that is an average over the conditions. The estimate is 0, and so is its standard
    error.
    """
)

exercises.ask(
    "profile_risk",
    title="How large could the risk be?",
    prompt=r"Give the upper end of the 95% profile interval for $\mu$, in per cent.",
    hint=r"The log-likelihood is $480\log(1 - \mu)$, and its highest value is 0.",
    result=Number(
        0.399,
        within=0.003,
        mistakes={
            0: "That is the Wald limit. Find where the log-likelihood has fallen by 1.92.",
            0.00399: "Give it in per cent.",
            0.797: "The cut-off of 3.84 applies to twice the fall in log-likelihood.",
            0.766: "That is the Clopper–Pearson limit, which comes later.",
            0.622: "That is the exact one-sided 95% limit. Use the χ² cut-off.",
        },
    ),
    solution=r"""
    Solve $-960\log(1 - \mu) = 3.84$.

    ```{code-cell}
    profile_risk = -100 * np.expm1(-cutoff / 960)
    ```
    """,
    section="sec-wald-boundary",
)

exercises.ask(
    "profile_coverage",
    title="How often is that interval right?",
    prompt=r"""
    Suppose that the true risk is 0.45%, a little above your limit. Without simulating, find the
    probability that the 95% profile interval from 480 snails covers it.
    """,
    hint="""
    An interval covers the truth when the likelihood-ratio test does not reject it. Find the
    statistic for each possible count with `stats.binom.logpmf`, and add up the probabilities of
    the counts that pass.
    """,
    result=Number(
        0.8625,
        within=0.003,
        mistakes={
            0.8852: "That allows only for a count of zero. Large counts miss too.",
            0.1375: "That is the chance of a miss.",
            0.9983: "The cut-off of 3.84 applies to twice the fall in log-likelihood.",
            0.9773: "A count of zero has been taken to cover. Its upper limit is below the truth.",
            0.95: "That is what the interval claims. Add up the binomial probabilities.",
            86.25: "Give a probability, between 0 and 1.",
        },
    ),
    solution=r"""
    ```{code-cell}
    counts = np.arange(481)
    at_truth = stats.binom.logpmf(counts, 480, 0.0045)
    covers = 2 * (stats.binom.logpmf(counts, 480, counts / 480) - at_truth) <= cutoff
    profile_coverage = np.exp(at_truth) @ covers
    assert list(counts[covers]) == [1, 2, 3, 4, 5] and round(np.exp(at_truth[0]), 2) == 0.11
    ```

    Only counts from 1 to 5 give an interval that covers. A count of zero, which is what we have,
    turns up 11% of the time, and its limit is too low. The $\chi^2$ approximation allows 2.5% for
    misses on that side.
    """,
    section="sec-wald-boundary",
)

exercises.ask(
    "exact_risk",
    title="A limit that keeps its promise",
    prompt=r"""
    Give the upper end of the two-sided 95% Clopper–Pearson interval for $\mu$, in per cent.
    """,
    hint="At what risk would no deaths in 480 have a probability of 0.025?",
    result=Number(
        0.766,
        within=0.005,
        mistakes={
            0.622: "That puts the whole 5% in one tail. A two-sided interval puts half there.",
            0.00766: "Give it in per cent.",
            99.234: "That is the limit for the chance of surviving.",
        },
    ),
    solution="""
    ```{code-cell}
    exact_risk = 100 * (1 - 0.025 ** (1 / 480))
    assert 1.9 < exact_risk / profile_risk < 2
    ```

    It is nearly twice the profile limit, and it is the one to report.
    """,
    section="sec-wald-boundary",
)

exercises.written(
    "verdict",
    kind="open",
    code=True,
    title="Is one week safe?",
    prompt="""
    A colleague must keep species B for a week at 20 °C and 60% humidity, the harshest conditions in
    the experiment. May you promise that fewer than 1% will die? Work out what the one group in
    those conditions says by itself. Then see what logistic regressions on all the groups predict,
    with `weeks` and with `log(weeks)` as the covariate, and write your advice.
    """,
    hint="Your limit was for an average over 24 kinds of group. A fit has `predict` and `band`.",
    solution="""
    ```{code-cell}
    harsh = groups.query("species == 'B' and weeks == 1 and humidity == 60 and temperature == 20")
    line = cl.glm(conditions + " + weeks", groups, trials="snails")
    curve = cl.glm(conditions + " + log(weeks)", groups, trials="snails")
    for model in (line, curve):
        print(100 * model.predict(harsh).round(3), 100 * model.band(harsh).round(3), model.deviance)
    assert round(100 * (1 - 0.025 ** (1 / 20))) == 17 and line.deviance - curve.deviance > 16
    assert [round(100 * model.predict(harsh)[0]) for model in (line, curve)] == [4, 1]
    assert 0.015 < curve.band(harsh)[0, 1] < 0.025
    ```

    No. Averaged over the experiment, the risk in one week has an upper limit of 0.8%, but that
    average includes many mild conditions. The 20 snails in the harshest give an upper limit of 17%
    by themselves, so anything sharper has to come from a model. A straight line in the weeks
    predicts 4%. The logarithm, whose deviance is lower by 16, predicts about 1% with an upper limit
    near 2%. The colleague should allow for losing a few in a hundred, or else keep them cooler and
    damper.
    """,
    section="sec-wald-boundary",
)
