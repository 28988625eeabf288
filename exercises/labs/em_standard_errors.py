"""Lab for the chapter on standard errors and speed for EM."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: Counting women from heights alone",
    version=1,
    graded=False,
    introduction="""
    A statistics class in Adelaide filled in a survey. From 208 of their heights alone, how well can
    you tell what share of those students were women? You will fit a mixture and measure what the
    missing labels cost. The survey did record each student's sex, so at the end you can check your
    answer. Do not look before then.
    """,
)

with exercises.setup():
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy import special, stats

    import course_lib as cl

    height = cl.datasets.load("student_heights")["height"].to_numpy()
    n = len(height)

exercises.written(
    "heights_plot",
    kind="open",
    code=True,
    title="Look at the heights",
    section="sec-emse-naive",
    prompt="""
    Draw histograms of `height`, which is in centimetres, with bins 1 cm and 5 cm wide. Can you see
    two groups? What else shows up? Write down a guess at the share of women.
    """,
    hint="Put the edges of the bins between whole numbers. The students gave their own heights.",
    solution="""
    ```{code-cell}
    fig, axes = plt.subplots(2, sharex=True)
    for ax, width in zip(axes, [1, 5]):
        ax.hist(height, np.arange(147.5, 203, width))
        ax.set_ylabel("Students")
    axes[1].set_xlabel("Height (cm)")
    assert np.mean(height % 5 == 0) > 0.25 and np.sum(np.isclose(height, 71 * 2.54)) == 9
    ```

    There is one broad hump with a shoulder on the right, and no gap like Old Faithful's. The narrow
    bins have spikes because people round: over a quarter of the heights are multiples of 5 cm.
    Others were given in feet and inches, such as the nine of 180.34 cm.
    """,
)

exercises.ask(
    "weight",
    title="Fit two normals",
    section="sec-emse-normal",
    prompt=r"""
    Model the heights as a mixture of two normal distributions with one common standard deviation.
    Write the EM update for $\theta = (w, \mu_1, \mu_2, \sigma)$, where $w$ is the weight of the
    shorter group, and run it to convergence from $(0.5, 165, 180, 7)$. What is $\hat w$?
    """,
    hint=r"""
    The new $\sigma^2$ adds up the squared distances from both new means, weighted by the
    responsibilities, and divides by $n$.
    """,
    result=Number(
        0.6547,
        within=0.002,
        mistakes={
            0.3453: "That is the weight of the taller group.",
            0.7109: "That fit gives each group its own standard deviation.",
        },
    ),
    solution="""
    ```{code-cell}
    def responsibilities(theta):
        logs = np.log([theta[0], 1 - theta[0]]) + stats.norm.logpdf(
            height[:, None], theta[1:3], theta[3]
        )
        return special.softmax(logs, axis=1)


    def update(theta):
        r = responsibilities(theta)
        means = height @ r / r.sum(axis=0)
        variance = np.sum(r * (height[:, None] - means) ** 2) / n
        return np.r_[r[:, 0].mean(), means, np.sqrt(variance)]


    climb = cl.em(update, [0.5, 165, 180, 7])
    weight, mu1, mu2, sigma = climb.params
    climb.params.round(2)
    ```
    """,
)

exercises.text(
    """
    The library's fit of the same model is below, so that you can compare and go on. Its `params`
    are in the same order as yours. Leave its standard errors until you have found your own.

    ```{code-cell}
    common = cl.normal_mixture(height, 2, equal_sds=True, start=[0.5, 165, 180, 7])
    ```
    """
)

exercises.ask(
    "bic_gap",
    title="Check the fit",
    section="sec-emse-components",
    prompt="""
    Draw the fitted density, and that of a single normal, over a histogram. Then find the BIC of the
    mixture minus the BIC of the single normal.
    """,
    hint="`common.density(x)` and `common.loglik` describe the mixture. Count the parameters.",
    result=Number(
        4.16,
        within=0.05,
        mistakes={
            -4.16: "Subtract the single normal's BIC from the mixture's.",
            -2.52: "That is the difference in AIC. BIC charges log n for a parameter.",
            9.50: "With a common standard deviation the mixture has four parameters.",
            7.42: "BIC has *twice* the log-likelihood.",
            6.52: "That is twice the gain in log-likelihood, with no penalty.",
        },
    ),
    solution="""
    ```{code-cell}
    single = stats.norm(height.mean(), height.std())
    bic_gap = -2 * (common.loglik - single.logpdf(height).sum()) + (4 - 2) * np.log(n)

    grid = np.linspace(145, 205, 200)
    fig, ax = plt.subplots()
    ax.hist(height, np.arange(147.5, 203, 5), density=True, color="grey", alpha=0.4)
    ax.plot(grid, common.density(grid), label="Mixture")
    ax.plot(grid, single.pdf(grid), "--", label="One normal")
    ax.set(xlabel="Height (cm)", ylabel="Density (per cm)")
    ax.legend();
    ```

    The mixture follows the shoulder, and nothing in the picture speaks against it. Yet BIC prefers
    one normal. We keep two because we know that the class has two sexes, and the heights alone
    would hardly have told us so.
    """,
)

exercises.ask(
    "weight_error",
    title="The standard error of the weight",
    section="sec-emse-supplemented",
    prompt=r"""
    At the maximum the complete information is diagonal, with entries $n/\{w(1 - w)\}$,
    $nw/\sigma^2$, $n(1 - w)/\sigma^2$ and $2n/\sigma^2$. Differentiate your update, and use
    supplemented EM to find the standard error of $\hat w$. Compare it with the binomial formula.
    """,
    hint="""
    `cl.jacobian(update, theta).value` has a row for each output. The observed information that you
    make from it should be symmetric. Invert the whole matrix.
    """,
    result=Number(
        0.0664,
        within=0.0005,
        mistakes={
            0.0330: "That is the binomial formula, for labels that were seen.",
            0.0427: "That treats the other three parameters as known. Invert the whole matrix.",
            0.0914: "Dividing by 1 − ρ is right for the worst combination, and a bound for others.",
            0.0044: "That is the variance.",
        },
    ),
    solution="""
    ```{code-cell}
    complete = n * np.diag([1 / (weight * (1 - weight)), *np.r_[weight, 1 - weight, 2] / sigma**2])
    J = cl.jacobian(update, climb.params).value
    observed = complete @ (np.eye(4) - J)
    weight_error = np.sqrt(np.linalg.inv(observed)[0, 0])

    assert np.allclose(observed, observed.T, atol=1e-4)
    assert round(weight_error * np.sqrt(complete[0, 0]), 1) == 2.0
    ```

    It is twice the binomial standard error, so it takes about four heights to equal one label.
    """,
)

exercises.ask(
    "lost_share",
    title="Which students cost the information?",
    section="sec-emse-louis",
    prompt=r"""
    The complete-data score for the weight is $\sum_i (v_i - w)/\{w(1 - w)\}$, where $v_i$ is 1 for
    the shorter group. Plot each student's contribution to its conditional variance against their
    height. By Louis's identity, what fraction of the complete information about $w$ would be
    missing if the other three parameters were known?
    """,
    hint="""
    Given the heights the labels are independent, and each is 1 with a probability equal to its
    responsibility. Use the parameters in `common` if you have none of your own.
    """,
    result=Number(
        0.404,
        within=0.003,
        mistakes={
            0.596: "That is the fraction that remains.",
            0.870: "That is the rate of EM, the fraction for the worst combination of all four.",
            0.753: "That includes the cost of estimating the other three parameters.",
            0.091: "That is the mean variance of a label. Divide it by w(1 − w).",
        },
    ),
    solution="""
    ```{code-cell}
    r = responsibilities(climb.params)[:, 0]
    contributions = r * (1 - r) / (weight * (1 - weight)) ** 2
    lost_share = contributions.sum() / complete[0, 0]

    fig, ax = plt.subplots()
    ax.plot(height, contributions, "o")
    ax.set(xlabel="Height (cm)", ylabel="Missing information about w")
    assert np.isclose(lost_share, J[0, 0]) and 176 < height[contributions.argmax()] < 178
    ```

    The loss comes from students of around 177 cm, who could belong to either group. The fraction
    equals the first entry of the Jacobian, as it should. It is well short of the three quarters
    lost in the last step, because there the means and the spread had to be estimated as well.
    """,
)

exercises.ask(
    "share_interval",
    title="An interval for the share",
    section="sec-emse-answer",
    prompt="""
    Make a 95% Wald interval for the logit of $w$, and give its ends as shares. If you have no
    standard error yet, use `common.se`.
    """,
    hint="The delta method divides the standard error by $w(1 - w)$.",
    result=Interval(
        (0.516, 0.771),
        within=0.003,
        mistakes={
            (0.525, 0.785): "That is symmetric about the weight. Work on the logit scale.",
            (0.588, 0.716): "That uses the binomial standard error.",
            (0.625, 0.683): "The standard error must be carried to the logit scale too.",
        },
    ),
    solution="""
    ```{code-cell}
    half = stats.norm.ppf(0.975) * weight_error / (weight * (1 - weight))
    share_interval = special.expit(special.logit(weight) + np.array([-half, half]))
    assert np.isclose(weight_error, common.se[0], rtol=1e-4)
    ```

    According to this model, women are the majority.
    """,
)

exercises.ask(
    "free_error",
    title="Drop an assumption",
    section="sec-emse-squarem",
    prompt="""
    Let each group have its own standard deviation, and fit with `cl.normal_mixture`, starting from
    `[0.5, 165, 180, 7, 7]`. How do the log-likelihood and the `rate` change, and how many
    `evaluations` of the update does it take with and without `accelerate`? Give the new standard
    error of the weight.
    """,
    hint="The weight is the first parameter, and `equal_sds` is false unless you set it.",
    result=Number(
        0.140,
        within=0.002,
        mistakes={
            0.0664: "That fit still has a common standard deviation.",
            0.0314: "That is the binomial formula at the new weight.",
            0.711: "That is the weight. Give its standard error.",
        },
    ),
    solution="""
    ```{code-cell}
    free, plain = (
        cl.normal_mixture(height, 2, start=[0.5, 165, 180, 7, 7], accelerate=jump)
        for jump in (True, False)
    )
    free_error = free.se[0]
    assert np.allclose([common.rate, free.rate], [0.87, 0.98], atol=0.005)
    assert free.loglik - common.loglik < 0.1 and plain.evaluations > 5 * free.evaluations
    ```

    The log-likelihood rises by less than 0.1, so the heights give no reason to prefer this model.
    Even so the standard error doubles, and the rate goes from 0.87 to 0.98. Plain EM now needs more
    than five times as many updates as SQUAREM. Half of our precision came from assuming equal
    spreads, which these data can hardly check.
    """,
)

exercises.written(
    "labels_revealed",
    kind="open",
    code=True,
    title="Open the envelope",
    section="sec-emse-normal",
    prompt="""
    Load `student_heights` again, and use its column `sex`. Find the true share of women, and the
    mean and standard deviation of each sex. Draw each sex's histogram with the component that was
    meant to describe it. Does either model's interval for the weight hold the true share?
    """,
    hint="Scale a component by n, its weight and the width of a bin to compare it with counts.",
    solution="""
    ```{code-cell}
    sexes = cl.datasets.load("student_heights").groupby("sex")["height"]
    fig, axes = plt.subplots(2, sharex=True, sharey=True)
    for ax, (sex, values), w, mu in zip(axes, sexes, common.weights, common.means):
        ax.hist(values, np.arange(147.5, 203, 5), color="grey", alpha=0.4, label=sex.capitalize())
        ax.plot(grid, 5 * n * w * stats.norm.pdf(grid, mu, sigma), label="Component")
        ax.set_ylabel("Students")
        ax.legend()
    axes[1].set_xlabel("Height (cm)")

    women = sexes.size()["female"] / n
    wider = free.transform(lambda theta: theta[0]).interval(method="logit")
    assert round(women, 2) == 0.49 and np.allclose(sexes.std(), [6.2, 8.4], atol=0.05)
    assert wider[0] < women < share_interval[0] and np.allclose(wider, [0.39, 0.90], atol=0.005)
    ```

    Women are 49% of these students, just below the first interval. The men's heights vary more than
    the women's, with standard deviations of 8.4 and 6.2 cm, and the mixture has counted the shorter
    men as women. The interval with separate spreads, 39% to 90%, holds the truth and says little.
    """,
)

exercises.ask(
    "lesson",
    title="What did the standard error measure?",
    section="sec-emse-methods",
    prompt="""
    Think of the standard error that you found by supplemented EM, for the model with one standard
    deviation. Which source of error does it leave out?
    """,
    hint="List what the standard error allowed for, and what it took for granted.",
    result=Choice(
        {
            "The part of the missing information that only Louis's identity finds.": (
                "Both methods compute the observed information, and they agree."
            ),
            "The error in the estimates of the two means and the standard deviation.": (
                "Inverting the whole information matrix allowed for that."
            ),
            "The error in taking the two groups to be normal with equal spreads.": None,
            "The error in using responsibilities in place of the recorded labels.": (
                "The binomial formula leaves that out, and gave half of your standard error."
            ),
        }
    ),
    solution="""
    One narrow miss could be chance, but the labels show that the assumption of equal spreads was
    false. When components overlap this much, the weight is found from fine details of the
    histogram's shape, so a model can fit the histogram well and still divide it wrongly.
    """,
)
