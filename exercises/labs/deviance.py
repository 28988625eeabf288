"""A lab for the chapter on deviance tests: drinking, smoking and cancer of the oesophagus."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: Drink, tobacco and cancer",
    version=1,
    graded=False,
    introduction="""
    People who smoke more tend to drink more, so either habit could take the blame for the other.
    Using a French study of cancer of the oesophagus, you test whether tobacco matters once alcohol
    is allowed for, check a model for the two together, and ask what the study could have missed.
    """,
)

with exercises.setup():
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy import special, stats

    import course_lib as cl

    cl.plots.use_style()
    study = cl.datasets.load("oesophageal_cancer")
    study["people"] = study["cases"] + study["controls"]

exercises.text(
    """
    The investigators questioned 200 *cases*, who had the cancer, and 775 *controls*, who did not.
    Each row of `study` counts the people with one combination of age, `alcohol` and `tobacco`. The
    two habits are in classes numbered from 0, the lightest, to 3.

    The share of cases in a row is not the risk of the cancer, because the investigators chose how
    many of each to take. That choice multiplies the odds in every row by the same number, so it
    changes only the intercept of a logistic regression, and we can still estimate odds ratios.
    Every model below is a logistic regression of `cases` out of `people`, and allows for age by the
    terms `age + I(age**2)`.

    ```{code-cell}
    cl.datasets.describe("oesophageal_cancer")
    ```
    """
)

exercises.written(
    "odds_plot",
    kind="open",
    code=True,
    title="The two habits together",
    prompt="""
    Pool the ages. Plot the odds of being a case against the class of tobacco, on a logarithmic
    scale, with a line for each class of alcohol. Which habit seems to matter more? Also find the
    share of heavy drinkers (classes 2 and 3) in each class of tobacco, and say why it matters.
    """,
    hint="The odds are cases over controls. `pivot_table` can add each of them up.",
    solution="""
    ```{code-cell}
    sums = study.pivot_table(["cases", "controls"], "tobacco", "alcohol", aggfunc="sum")
    odds = sums["cases"] / sums["controls"]
    ax = odds.plot(logy=True, style=["o-", "s--", "^-.", "d:"], xticks=range(4))
    ax.set(xlabel="Class of tobacco", ylabel="Odds of being a case")
    ax.legend(title="Class of alcohol", ncols=4, loc="lower right")
    people = sums["cases"] + sums["controls"]
    heavy = people[[2, 3]].sum(axis=1) / people.sum(axis=1)
    print(heavy.round(2))
    assert list(heavy.round(2)) == [0.16, 0.28, 0.21, 0.3]
    ```

    The top line is further above the bottom one than any line rises, so alcohol seems to matter
    more. Heavy drinkers make up 16% of the lightest class of tobacco, and from 21% to 30% of the
    others. A comparison of smokers that ignored drink would credit tobacco with some of the effect
    of alcohol.
    """,
    section="sec-deviance-nested",
)

exercises.ask(
    "tobacco_fall",
    title="Does tobacco add anything?",
    prompt="""
    Treat both habits as factors. By how much does the deviance fall when tobacco joins a model that
    already has age and alcohol? Work out the degrees of freedom and the p-value too, but give the
    fall as your answer.
    """,
    hint="`C(alcohol)` makes a factor, and `trials=` names the column that holds the group sizes.",
    result=Number(
        23.83,
        within=0.05,
        mistakes={
            36.99: "That is the fall when alcohol is not in the model. Put it in both.",
            21.17: "The habits entered as numbers. Make each a factor with `C(...)`.",
            23.97: "That is the Wald statistic. Fit both models and subtract their deviances.",
            84.61: "That is the deviance of the larger model. Subtract it from the smaller's.",
            11.915: "That is the gain in log-likelihood. The deviance falls by twice as much.",
            23.54: "Age entered as a factor. Use `age + I(age**2)`, as the later steps do.",
        },
    ),
    solution="""
    ```{code-cell}
    def model(terms, data=study, offset=None):
        return cl.glm(f"cases ~ age + I(age**2) + {terms}", data, trials="people", offset=offset)


    factors = model("C(alcohol) + C(tobacco)")
    tobacco_fall = model("C(alcohol)").deviance - factors.deviance
    assert stats.chi2.sf(tobacco_fall, 3) < 1e-4
    assert round(model("1").deviance - model("C(tobacco)").deviance) == 37
    ```

    A fall of 23.8 for three coefficients has a p-value below 0.0001. Without alcohol in the model
    it would have been 37, so drink explains a part of the smokers' excess, but far from all of it.
    """,
    section="sec-deviance-nested",
)

exercises.ask(
    "steps_pvalue",
    title="Will equal steps do?",
    prompt="""
    A simpler model enters `alcohol` and `tobacco` as numbers, so that each step up a class
    multiplies the odds by a fixed amount. Call it the *model with equal steps*. Convince yourself
    that it is nested in the model with two factors, and give the p-value of the deviance test
    between them.
    """,
    hint="Count the coefficients of each model. The test has the difference as its df.",
    result=Number(
        0.0731,
        within=0.002,
        mistakes={
            0.1999: "That uses 6 degrees of freedom. The smaller model keeps two slopes.",
            0.0138: "That uses 2 degrees of freedom. Each factor has three coefficients.",
            0.0034: "That uses 1 degree of freedom. Count the coefficients of each model.",
            0.9269: "That is the lower tail. Large falls are the evidence against the model.",
            8.560: "That is the fall in deviance. Turn it into a p-value.",
        },
    ),
    solution="""
    ```{code-cell}
    steps = model("alcohol + tobacco")
    steps_pvalue = stats.chi2.sf(steps.deviance - factors.deviance, 4)
    assert np.isclose(steps_pvalue, cl.compare(steps, factors).pvalue)
    assert abs(steps.aic - factors.aic) < 1
    ```

    A factor whose three coefficients are $b$, $2b$ and $3b$ is a slope of $b$, so the smaller model
    puts two restrictions on each factor. The test does not reject them at 5%, but it comes close,
    and the two AICs are within 1 of each other. We go on with equal steps, and will check at the
    end that our conclusion does not need them.
    """,
    section="sec-deviance-nested",
)

exercises.ask(
    "which_test",
    title="Which χ² can be trusted?",
    prompt=r"""
    Count the rows in which the model with equal steps expects less than one case. You have compared
    *falls* in deviance with $\chi^2$, and you could compare the *deviance itself* with $\chi^2$ on
    its 83 residual degrees of freedom. What does your count mean for the two?
    """,
    hint="How many parameters does the larger model have in each comparison?",
    result=Choice(
        {
            "Both are safe, because the study has 975 people in all.": (
                "The deviance compares the fit with a model that has a parameter for every row, "
                "and many rows have only a few people."
            ),
            "The falls are fairly safe, but the deviance is in doubt.": None,
            "The deviance is fairly safe, but the falls are in doubt.": (
                "The saturated model cancels from a fall, and it is the saturated model that "
                "small counts upset."
            ),
            "Neither is safe, because both need large counts in each row.": (
                "Wilks's theorem needs many observations for each parameter. It holds even for "
                "binary rows."
            ),
        }
    ),
    solution="""
    ```{code-cell}
    assert np.sum(steps.fitted * study["people"] < 1) == 37 and steps.df_resid == 83
    ```

    In 37 of the 88 rows less than one case is expected. The falls compare models with a handful of
    coefficients, each of which draws on many people. The deviance needs every row to be nearly
    normal, and these are not.
    """,
    section="sec-deviance-small-counts",
)

exercises.ask(
    "false_alarms",
    title="A test of fit by simulation",
    prompt=r"""
    Calibrate Pearson's statistic for the model with equal steps. Simulate at least 2,000 sets of
    cases from the fit, and refit the model to each. Draw a histogram of the simulated statistics,
    with the real one marked, and find its p-value.

    The model is right for every simulated set. What share of them would a 5% test reject if it
    compared Pearson's statistic with $\chi^2_{83}$? Give that share, between 0 and 1.
    """,
    hint="""
    A fit has `simulate`, `X` and `pearson_chi2`. A loop over `cl.irls`, which takes a design
    matrix, the counts and `trials=`, needs some seconds. The chapter's `fit_many` is quicker.
    """,
    result=Number(
        0.113,
        within=0.03,
        mistakes={
            0.05: (
                "That is near the 5% that the test claims. Count the simulated Pearson statistics, "
                "not the deviances, that exceed the 95% point of χ²."
            ),
            0.187: "This is about what comes of keeping the real fit's means. Refit every set.",
            0.26: "That is about the p-value of the real data. Give the share of sets rejected.",
            0.887: "That is the share that pass. Misfit makes the statistic large.",
        },
    ),
    solution=r"""
    We refit all the sets together by Newton's method, starting from the real fit.

    ```{code-cell}
    X, sizes = steps.X, study["people"].to_numpy()
    Y = steps.simulate(size=2000, rng=1)
    eta = np.tile(steps.linear_predictor, (len(Y), 1))
    for _ in range(8):
        means = sizes * special.expit(eta)
        variances = means * (1 - means / sizes)
        moves = np.linalg.solve(X.T * variances[:, None] @ X, ((Y - means) @ X)[..., None])
        eta += moves[..., 0] @ X.T
    simulated = np.sum((Y - means) ** 2 / variances, axis=1)
    assert np.isclose(simulated[0], cl.irls(X, Y[0], trials=sizes).pearson_chi2)
    pvalue = (1 + np.sum(simulated >= steps.pearson_chi2)) / (1 + len(simulated))
    false_alarms = np.mean(simulated > stats.chi2.ppf(0.95, 83))

    fig, ax = plt.subplots()
    grid = np.linspace(40, 180, 200)
    ax.hist(simulated, np.arange(40, 181, 5), density=True, label="Simulated")
    ax.plot(grid, stats.chi2.pdf(grid, 83), label=r"$\chi^2_{83}$")
    ax.axvline(steps.pearson_chi2, color="grey", linestyle="--", label="Observed")
    ax.set(xlabel="Pearson's statistic", ylabel="Density")
    ax.legend()
    assert abs(pvalue - 0.25) < 0.05 and round(stats.chi2.sf(steps.pearson_chi2, 83), 2) == 0.25
    ```

    The p-value is about a quarter, with a simulation error of 0.01, so there is no sign of misfit.
    The $\chi^2$ curve happens to give 0.25 too, but it is too narrow: a test at 5% that relied on
    it would reject about 11% of these correct models.
    """,
    section="sec-deviance-calibrating",
)

exercises.ask(
    "without_row",
    title="The row that pulls hardest",
    prompt="""
    Plot the standardised residuals of the model with equal steps against their leverages, and find
    the row with the largest Cook's distance. Refit without it. What is then the odds ratio for one
    step up in tobacco?
    """,
    hint="A fit has `cooks_distance`, and `study.drop(i)` leaves out row `i`.",
    result=Number(
        1.644,
        within=0.003,
        mistakes={
            1.552: "That is the odds ratio with every row in.",
            1.560: "That drops the largest Pearson residual. Influence takes leverage too.",
            1.538: "That drops the largest leverage. Influence takes a residual too.",
            0.497: "That is the coefficient, which is the logarithm of the odds ratio.",
        },
    ),
    solution="""
    ```{code-cell}
    cl.plots.leverage(steps)
    row = steps.cooks_distance.argmax()
    without_row = np.exp(model("alcohol + tobacco", study.drop(row))["tobacco"].params)
    assert list(study.loc[row]) == [70, 1, 0, 17, 17, 34] and round(34 * steps.fitted[row]) == 10
    assert round(np.exp(steps["tobacco"].params), 2) == 1.55
    assert np.log(without_row) - steps["tobacco"].params < steps["tobacco"].se
    ```

    The row holds people of about 70 who drank moderately and smoked little. Of these 34, 17 were
    cases, where the model expects 10. Without them the odds ratio rises from 1.55 to 1.64, which is
    less than one standard error. The row works against the finding about tobacco, and we have no
    reason to think that it is wrong, so it stays in.
    """,
    section="sec-deviance-influence",
)

exercises.ask(
    "heavy_smokers",
    title="How much does tobacco matter?",
    prompt="""
    Use all the rows and the model with equal steps. Give the 95% interval for the odds ratio of the
    heaviest class of tobacco against the lightest, at the same age and class of alcohol. Make a
    Wald interval on the scale of log odds, and map it.
    """,
    hint="The two classes are three steps apart. What does that do to the log odds ratio?",
    result=Interval(
        (2.131, 6.557),
        within=0.02,
        mistakes={
            (1.287, 1.872): "That is for one step, and these classes are three steps apart.",
            (3.860, 5.615): "Odds ratios multiply. Triple the logarithm, not the ratio.",
            (0.757, 1.881): "Those are limits for the logarithm of the odds ratio.",
            (3.099, 4.508): "Tripling an estimate triples its standard error too.",
            (2.702, 5.171): "The three steps share one estimate, so the error grows by 3, not √3.",
            (2.635, 9.974): "That is from the model with two factors. Use equal steps.",
        },
    ),
    solution="""
    ```{code-cell}
    heavy_smokers = np.exp(3 * steps["tobacco"].interval())
    assert list(np.exp(3 * steps.params[-2:]).round(1)) == [24.4, 3.7]
    ```

    The estimate is 3.7. The same comparison for alcohol gives about 24.
    """,
    section="sec-deviance-answer",
)

exercises.ask(
    "product_power",
    title="Would an interaction have shown?",
    prompt=r"""
    Our model multiplies the two odds ratios. Test that by adding `alcohol:tobacco`, and you will
    find no evidence against it. Now suppose that the people who are heaviest in both habits really
    have only *half* the odds that multiplying predicts, so that the product has the coefficient
    $-\log(2)/9$.

    Make such a truth by fitting the model with equal steps with that term as an offset. Take its
    expected cases as data without noise, and find the power of the 5% test of the product. They are
    not whole numbers, so a binomial fit will warn you, but its deviance is still the one you need.
    """,
    hint="""
    Fit the model with equal steps, and no offset, to the expected cases: its deviance is the
    non-centrality. The family `"quasibinomial"` gives the same deviance and accepts fractions.
    """,
    result=Number(
        0.123,
        within=0.005,
        mistakes={
            0.618: "That is the non-centrality. Turn it into a chance of rejecting.",
            0.171: "That is the power at the estimated interaction. Use the one that was proposed.",
            0.056: "The test has one degree of freedom, and not the 83 of the residuals.",
            0.877: "That is the chance of missing the interaction.",
            0.316: "That is the p-value of the product in the real data.",
            0.05: "That is the power with no interaction. Leave the offset out of the refit.",
        },
    ),
    solution="""
    ```{code-cell}
    product = model("alcohol * tobacco")
    truth = model("alcohol + tobacco", offset=-np.log(2) / 9 * study["alcohol"] * study["tobacco"])
    noiseless = cl.irls(steps.X, truth.fitted, family="quasibinomial", weights=sizes)
    product_power = stats.ncx2.sf(stats.chi2.ppf(0.95, 1), 1, noiseless.deviance)
    assert round(cl.compare(steps, product).pvalue, 2) == 0.32
    assert study.query("alcohol == 3 and tobacco == 3")["people"].sum() == 13
    ```

    The real data give $p = 0.32$, but a study like this would detect the halving only about one
    time in eight. Just 13 people were in the heaviest class of both habits.
    """,
    section="sec-deviance-power",
)

exercises.ask(
    "finding",
    title="What the study shows",
    prompt="Which of these sentences could go in a report?",
    hint="Recall what was sampled, and what the previous step found.",
    result=Choice(
        {
            "Each habit goes with higher odds, and the test of their product rules out a large "
            "interaction.": "That test would usually have missed even a halving.",
            "Each habit goes with higher odds, and the fit estimates the risk for a person who has "
            "both.": "The share of cases was set by the investigators, so it is not a risk.",
            "Each habit goes with higher odds, and the excess among smokers is mostly due to their "
            "drinking.": "Most of the fall for tobacco remained with alcohol already in the model.",
            "Each habit goes with higher odds, and having both may give half the odds that "
            "multiplying predicts.": None,
        }
    ),
    solution="""
    Tobacco matters under either model, though the size of its effect moves: two factors put the
    odds ratio of the heaviest smokers at 5.1, with limits of 2.6 and 10.0. For people heavy in both
    habits, the interval for the product allows anything from under a tenth of the odds that
    multiplying predicts to over twice them.

    ```{code-cell}
    top = factors["C(tobacco)[T.3]"]
    assert list(np.exp([top.params, *top.interval()]).round(1)) == [5.1, 2.6, 10.0]
    low, high = np.exp(9 * product["alcohol:tobacco"].interval())
    assert low < 0.1 and high > 2
    ```
    """,
    section="sec-deviance-power",
)

exercises.written(
    "caveat",
    kind="open",
    title="What no deviance can check",
    prompt="""
    Write the result on tobacco in two sentences for a doctor, with its interval. Then name one way
    in which the odds ratio could be wrong although the model passed every test above.
    """,
    hint="How were the habits measured, and how finely?",
    solution="""
    Among people of the same age and class of drinking, those who smoked 30 grams or more a day had
    about four times the odds of the cancer of those who smoked under 10 (95% limits 2.1 and 6.6).
    A model without equal steps gives a somewhat higher figure, and neither is near 1.

    Drinking is known only in broad classes. If the heavy smokers within a class drank more than the
    others, tobacco still carries some of the effect of alcohol. People who are ill may also recall
    their habits differently from people who are well. Neither fault need leave any misfit.
    """,
    section="sec-deviance-answer",
)
