"""Lab for the chapter on missing values."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: Skinfolds and diabetes",
    version=1,
    graded=False,
    introduction="""
    The thickness of a fold of skin on the upper arm is a cheap measure of body fat. It is missing
    for a third of these 300 Pima women, who were tested for diabetes in Arizona. How much thicker
    is it in the women with diabetes? And does it say anything that their body mass index does not?
    """,
)

with exercises.setup():
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy import stats

    import course_lib as cl

    women = cl.datasets.load("pima")

exercises.text(
    """
    The column `skinfold` is in millimetres, `bmi` is the body mass index, and `diabetes` is 1 or 0.
    The table was put together from 200 complete records and 100 incomplete ones, so its share of
    gaps is not that of the original study. Here are the numbers of gaps.

    ```{code-cell}
    women.isna().sum()
    ```
    """
)

exercises.written(
    "gaps_plot",
    kind="open",
    code=True,
    title="Look at the values and the gaps",
    section="sec-missing-mechanisms",
    prompt="""
    Plot skinfold against body mass index, and mark along the bottom the women with no skinfold.
    Will the index help with the gaps? Is there a recorded value that you distrust?
    """,
    hint="A plot drops rows with `nan` in silence. Draw those rows separately, at zero.",
    solution="""
    ```{code-cell}
    unmeasured = women[women["skinfold"].isna()]
    fig, ax = plt.subplots()
    ax.plot(women["bmi"], women["skinfold"], "o", alpha=0.6, label="Measured")
    ax.plot(unmeasured["bmi"], np.zeros(len(unmeasured)), "|", markersize=12, label="Missing")
    ax.set(xlabel="Body mass index (kg/m²)", ylabel="Skinfold (mm)")
    ax.legend()
    assert women["skinfold"].nlargest(2).tolist() == [99, 60]
    ```

    The two rise together, and nearly all the gaps lie within the range of the measured women, so
    the index will help to predict them. One woman with an unremarkable index has a skinfold of
    99 mm, when the next largest is 60.
    """,
)

exercises.text(
    """
    A 99 is often a code for "not recorded". We cannot ask, so we shall treat it as one more gap,
    and see later whether that matters. **Use `table` or `data` from here on.** They hold the same
    numbers, with skinfold in column 4 and diabetes in column 5.

    ```{code-cell}
    table = women.replace({"skinfold": {99: np.nan}})
    data = table.to_numpy(float)
    ```
    """
)

exercises.ask(
    "mechanism",
    title="Who was not measured?",
    section="sec-missing-ignorable",
    prompt="""
    Fit a logistic regression of "skinfold is missing" on age, glucose and diabetes, which are known
    for everyone. What does it tell you about the mechanism?
    """,
    hint="Which of the three mechanisms can observed data speak against?",
    result=Choice(
        {
            "It is evidence against MCAR, and for MAR rather than MNAR.": (
                "The gaps might depend on the skinfold as well, and these data could not show it."
            ),
            "It is evidence against MCAR, and cannot separate MAR from MNAR.": None,
            "It is evidence against both MCAR and MAR.": (
                "These three columns are observed, so MAR allows the gaps to depend on them."
            ),
            "It is no evidence against MCAR, and cannot separate MAR from MNAR.": (
                "MCAR requires no link with any column. Look at each coefficient."
            ),
        }
    ),
    solution="""
    ```{code-cell}
    lost = table["skinfold"].isna()
    why = cl.glm("lost ~ age + glucose + diabetes", table.assign(lost=1 * lost), family="binomial")
    z = why.params / why.se
    assert 2 < z[1] < 3 and np.all(np.abs(z[2:]) < 1)
    mechanism = "b"
    why
    ```

    The coefficient of age is between two and three standard errors above zero. We shall assume MAR,
    and keep age in the model.
    """,
)

exercises.ask(
    "filled_gap",
    title="Try the shortcuts",
    section="sec-missing-shortcuts",
    prompt="""
    Find the mean skinfold with diabetes minus the mean without, first from the measured women
    alone, and then after writing the overall mean skinfold in every gap. Give the second
    difference, in millimetres, and explain why it is not the first.
    """,
    hint="What is the difference between the two groups among the filled-in values?",
    result=Number(
        3.25,
        within=0.02,
        mistakes={
            4.99: "That is from the measured women, or from filling in each group's own mean.",
            4.93: "That is from the rows with no gap at all. Fill the gaps and use every row.",
            3.93: "The 99 is still there. Use `table`.",
            -3.25: "Subtract the mean without diabetes from the mean with it.",
        },
    ),
    solution="""
    ```{code-cell}
    ill = data[:, 5] == 1


    def gap(skinfold):
        return np.nanmean(skinfold[ill]) - np.nanmean(skinfold[~ill])


    filled_gap = gap(np.where(lost, np.nanmean(data[:, 4]), data[:, 4]))
    assert round(gap(data[:, 4]), 1) == 5.0
    ```

    The measured women differ by 5.0 mm. A third of the table has now been given no difference at
    all, and the estimate shrinks by about a third.
    """,
)

exercises.ask(
    "likelihood_gap",
    title="Use every row",
    section="sec-missing-em",
    prompt=r"""
    Fit a multivariate normal to all six columns by EM. The difference between the groups is the
    slope of skinfold on the 0 or 1 of diabetes, so you can read it from the fitted covariance
    matrix. What is it? (Diabetes is far from normal, but it has no gaps, so only the regression of
    the other columns on it is used.)
    """,
    hint="""
    `cl.textbook.normal_em_step` takes one step. Stack the mean on the covariance matrix to iterate
    it. A slope is a covariance divided by the variance of the predictor.
    """,
    result=Number(
        5.068,
        within=0.01,
        mistakes={
            5.791: "The 99 is still there. Use `data`.",
            4.993: "That is the difference among the measured women.",
            4.930: "That is from the complete rows. Give EM every row, gaps and all.",
            1.158: "That is the covariance. Divide by the variance of diabetes.",
            0.222: "That is the correlation, not the slope.",
        },
    ),
    solution="""
    ```{code-cell}
    def fit_normal(rows, start, tolerance):
        def update(theta):
            return np.vstack(cl.textbook.normal_em_step(rows, theta[0], theta[1:]))

        return cl.textbook.em(update, start, tolerance=tolerance)[-1]


    start = np.vstack([np.nanmean(data, axis=0), np.diag(np.nanvar(data, axis=0))])
    theta = fit_normal(data, start, 1e-6)
    mean, cov = theta[0], theta[1:]
    likelihood_gap = cov[4, 5] / cov[5, 5]

    with_99 = fit_normal(women.to_numpy(float), theta, 1e-6)[1:]
    assert round(with_99[4, 5] / with_99[5, 5], 1) == 5.8
    ```

    This is close to the answer from the measured women, so in this table dropping rows caused
    little bias. The single 99 matters more: believing it would raise the estimate to 5.8 mm.
    """,
)

exercises.written(
    "draws_check",
    kind="open",
    code=True,
    title="Would the draws pass for data?",
    section="sec-missing-summer",
    prompt="""
    Complete the table once with random draws from your fit, and add the imputed skinfolds to your
    first plot in another colour. Compare them with the measurements. Is the normal model good
    enough for a difference in means?
    """,
    hint="Use `cl.textbook.impute_normal`. Look at the trend, the scatter and the lowest values.",
    solution="""
    ```{code-cell}
    rng = np.random.default_rng(1)
    drawn = cl.textbook.impute_normal(data, mean, cov, rng=rng)
    fig, ax = plt.subplots()
    ax.plot(drawn[~lost, 3], drawn[~lost, 4], "o", alpha=0.5, label="Measured")
    ax.plot(drawn[lost, 3], drawn[lost, 4], "x", label="Imputed")
    ax.set(xlabel="Body mass index (kg/m²)", ylabel="Skinfold (mm)")
    ax.legend()

    many = np.array([cl.textbook.impute_normal(data, mean, cov, rng=rng) for _ in range(40)])
    assert 0.01 < np.mean(many[:, lost, 4] < np.nanmin(data[:, 4])) < 0.04
    ```

    The draws follow the same line with much the same scatter. A few in a hundred are thinner than
    any measured skinfold, since the normal has no floor. That would matter for the share of very
    thin women, and matters little for a mean.
    """,
)

exercises.ask(
    "between",
    title="Impute many times",
    section="sec-missing-parameters",
    prompt="""
    Make 500 completed tables, each from parameters fitted to its own resample of the rows, and keep
    them. On each, find the difference between the groups' mean skinfolds. What is the variance of
    these 500 differences? (Few analyses need so many tables. Here they make this variance precise
    enough to check.)
    """,
    hint="""
    Fit to the resample, but fill the gaps of the original. Start EM at your estimate, with a
    tolerance of 0.001.
    """,
    result=Number(
        0.44,
        within=0.1,
        mistakes={
            0.27: "That is what one fixed fit gives. Refit to a new resample for every table.",
            0.63: "That is the standard deviation, or else the 99 is still there. Use `data`.",
            2.3: "That is what completing the resamples gives. Fill the gaps of the original.",
            1.57: "That is the variance within a table. Give the variance between them.",
        },
    ),
    solution="""
    ```{code-cell}
    tables = []
    for _ in range(500):
        refit = fit_normal(rng.choice(data, len(data)), theta, 1e-3)
        tables.append(cl.textbook.impute_normal(data, refit[0], refit[1:], rng=rng))
    skinfolds = np.array(tables)[:, :, 4]
    differences = [gap(values) for values in skinfolds]
    between = np.var(differences, ddof=1)

    fixed = [gap(cl.textbook.impute_normal(data, mean, cov, rng=rng)[:, 4]) for _ in range(200)]
    assert 0.45 < np.var(fixed, ddof=1) / between < 0.8
    ```

    Drawing every table from the one fit gives only about 60% of this variance. The rest is our
    uncertainty about the parameters, which moves all the imputed values of a table together.
    """,
)

exercises.ask(
    "gap_interval",
    title="Pool the tables",
    section="sec-missing-rubin",
    prompt="""
    Within each table, the variance of the difference is $s_1^2/n_1 + s_0^2/n_0$. Pool the 500
    tables by Rubin's rules, and give the 95% interval.
    """,
    hint="`cl.textbook.pool` takes variances, not standard errors.",
    result=Interval(
        (2.29, 7.85),
        within=0.15,
        mistakes={
            (2.61, 7.53): "That leaves out the variance between the tables.",
            (3.77, 6.37): "That is the variance between tables alone. Add the variance within.",
            (2.08, 7.91): "That is the interval from the measured women alone.",
            (2.63, 8.97): "The 99 is still there. Use `data`.",
        },
    ),
    solution="""
    ```{code-cell}
    within = stats.sem(skinfolds[:, ill], axis=1) ** 2 + stats.sem(skinfolds[:, ~ill], axis=1) ** 2
    estimate, se, df = cl.textbook.pool(differences, within)
    gap_interval = estimate + se * stats.t.ppf([0.025, 0.975], df)
    assert abs(estimate - likelihood_gap) < 0.2 and round(5 * (1 - within.mean() / se**2)) == 1
    ```

    A third of the skinfolds are missing, but only about a fifth of the variance is due to the gaps.
    The other columns have supplied part of what was lost.
    """,
)

exercises.ask(
    "beyond_bmi",
    title="Does the skinfold add anything?",
    section="sec-missing-rubin",
    prompt="""
    On 50 of the tables, fit a logistic regression of diabetes on age, glucose, body mass index and
    skinfold, and pool the coefficients. Fit it to the rows that have all four as well. What does
    imputing do to the standard errors of the four slopes?
    """,
    hint="`cl.textbook.pool` pools every column of an array with a row for each table.",
    result=Choice(
        {
            "It shrinks all four by about the same factor.": (
                "Compare them one by one. Did you add the variance between tables?"
            ),
            "It shrinks that of skinfold, and leaves the other three about the same.": (
                "Which columns did the women without a skinfold bring to the fit?"
            ),
            "It enlarges all four, by adding the variance between tables.": (
                "The variance within a table is also smaller, since it has half as many rows again."
            ),
            "It leaves that of skinfold about the same, and shrinks the other three.": None,
        }
    ),
    solution="""
    ```{code-cell}
    def logistic(rows):
        X = np.c_[np.ones(len(rows)), rows[:, [0, 1, 3, 4]]]
        return cl.irls(X, rows[:, 5], family="binomial")


    fits = [logistic(rows) for rows in tables[:50]]
    beta, errors, _ = cl.textbook.pool([f.params for f in fits], [f.se**2 for f in fits])
    measured = logistic(table.dropna(subset=["bmi", "skinfold"]).to_numpy(float))
    shrinkage = errors / measured.se
    assert abs(beta[4]) < errors[4] and shrinkage[4] > 0.9 and shrinkage[1:4].max() < 0.93
    assert np.allclose([measured.params[1], beta[1]], [0.053, 0.025], atol=0.002)
    assert abs(measured.params[4]) < measured.se[4]
    beyond_bmi = "d"
    shrinkage.round(2)
    ```

    Either way, the coefficient of skinfold is within a standard error of zero. The women without a
    skinfold say almost nothing about it, but they have an age, a glucose and an outcome, which
    dropping them wastes. It also changes an answer: the coefficient of age is 0.053 a year among
    the measured women, and about half that among all of them.
    """,
)

exercises.ask(
    "tipping_point",
    title="How wrong would MAR have to be?",
    section="sec-missing-summer",
    prompt=r"""
    Suppose that among the women with diabetes, every missing skinfold was really $\delta$ mm
    thinner than MAR implies, and that the other imputations are right. Take your pooled interval
    for the difference to keep its width as it moves. At what $\delta$ does it reach zero?
    """,
    hint="By how much does the mean of that group fall?",
    result=Number(
        6.22,
        within=0.4,
        mistakes={
            6.94: "Use the share missing among the women with diabetes, not among all.",
            2.29: "Only the missing values move, and they are a part of the group.",
            13.77: "That brings the estimate to zero. The interval gets there sooner.",
        },
    ),
    solution="""
    ```{code-cell}
    tipping_point = gap_interval[0] / lost[ill].mean()
    residual_sd = np.linalg.inv(cov)[4, 4] ** -0.5
    assert round(residual_sd) == 7
    ```

    For scale, women who are alike in the other five columns have skinfolds with a standard
    deviation of 7 mm.
    """,
)

exercises.written(
    "skinfold_report",
    kind="open",
    title="Write it up",
    section="sec-missing-model",
    prompt="""
    Answer the two opening questions in a paragraph. Say what you did about the gaps and the 99,
    what you assumed, and how much each could matter.
    """,
    hint="A reader should be able to tell which of your statements the data could not check.",
    solution="""
    Skinfolds were about 5 mm thicker in the women with diabetes, with a 95% interval from 2 to 8
    mm. We found no sign that they predict diabetes once age, glucose and body mass index are known.
    A third were missing, more often in older women, and we imputed them 200 times from all the
    other columns. We counted one reading of 99 mm as missing, and keeping it would add 0.7 mm to
    the difference. The analysis assumes that the gaps are missing at random, which cannot be
    checked. For the interval to reach zero, the unmeasured women with diabetes would have to be
    about 6 mm thinner than measured women like them, with no such shortfall among the rest.
    """,
)
