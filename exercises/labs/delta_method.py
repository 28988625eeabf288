"""The lab for the chapter on the delta method: an enzyme with and without puromycin."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: What does puromycin do to an enzyme?",
    version=1,
    graded=False,
    introduction="""
    An enzyme works faster when it has more of its substrate, up to a limit. In this experiment the
    `rate` of one reaction was measured at six values of the substrate's `concentration`, in parts
    per million (ppm), with the enzyme `treated` with the antibiotic puromycin (1) and without (0).
    The rate is in radioactive counts per minute, per minute. How much difference does the treatment
    make? None of the answers is a parameter of the model, so each needs the delta method.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import optimize, stats

    import course_lib as cl

    enzyme = cl.datasets.load("puromycin")
    concentration, rate, treated = enzyme[["concentration", "rate", "treated"]].to_numpy().T

exercises.written(
    "look",
    kind="open",
    code=True,
    title="Look at the two curves",
    section="ch-delta-method",
    prompt="""
    Plot the rate against the concentration, with a different marker for each group. For each, guess
    the rate at which the curve levels off, and the concentration at which it gets halfway there.
    """,
    hint="Import `matplotlib.pyplot`, and select a group with `treated == 1`.",
    solution="""
    ```{code-cell}
    import matplotlib.pyplot as plt

    groups = [(treated == 0, "o", "Untreated"), (treated == 1, "^", "Treated")]
    fig, ax = plt.subplots(figsize=(6.4, 3.4))
    for rows, marker, name in groups:
        ax.plot(concentration[rows], rate[rows], marker, label=name)
    ax.set(xlabel="Concentration (ppm)", ylabel="Rate (counts/min/min)", ylim=(0, None))
    ax.legend();
    ```

    The untreated rates seem to level off near 160 and the treated near 210, though both are still
    creeping up at the last concentration. Both get halfway at roughly 0.05 ppm.
    """,
)

exercises.ask(
    "correlation",
    title="Fit both curves",
    section="sec-delta-several",
    prompt=r"""
    The *Michaelis–Menten* model gives the mean rate at concentration $x$ as $V x / (K + x)$. Here
    $V$ is the top rate, and $K$ is the concentration that gives half of it. Let the untreated
    enzyme have $(V_0, K_0)$ and the treated $(V_1, K_1)$, with normal errors of one variance.

    Fit all four parameters to the 23 rates in one call to `optimize.curve_fit`, starting from your
    guesses. It returns the estimates and their covariance matrix, which you will use throughout.
    What is the correlation between $\hat V_0$ and $\hat K_0$?
    """,
    hint="""
    `curve_fit(f, x, y, start)` wants a function `f(x, V0, K0, V1, K1)`. Inside it,
    `np.where(treated, V1, V0)` gives each row its own top rate.
    """,
    result=Number(
        0.777,
        within=0.003,
        mistakes={
            0.0444: "That is the covariance. Divide it by both standard errors.",
            0.765: "That is for the treated enzyme.",
            0: "That pairs parameters from different groups. Check the order of your parameters.",
        },
    ),
    solution="""
    ```{code-cell}
    def curves(x, V0, K0, V1, K1):
        return np.where(treated, V1, V0) * x / (np.where(treated, K1, K0) + x)


    theta, cov = optimize.curve_fit(curves, concentration, rate, [160, 0.05, 210, 0.05])
    se = np.sqrt(np.diag(cov))
    correlation = cov[0, 1] / (se[0] * se[1])
    fit = cl.Estimate(theta, cov, names=["V0", "K0", "V1", "K1"])
    fit
    ```

    A curve with a higher top can pass through nearly the same points if it takes longer to get
    there, so the two estimates err together. The groups share no parameter of the mean, and
    estimates from different groups are uncorrelated.
    """,
)

exercises.written(
    "residuals",
    kind="open",
    code=True,
    title="Check the curves",
    section="sec-delta-answer",
    prompt="""
    Plot the residuals against the concentration, on a logarithmic axis. Is one variance reasonable
    for both groups? Do the residuals have a pattern that the groups share?
    """,
    hint="Look at the two ends of the range, and then at the middle.",
    solution="""
    ```{code-cell}
    import matplotlib.pyplot as plt

    errors = rate - curves(concentration, *theta)
    fig, ax = plt.subplots(figsize=(6.4, 3.2))
    for group, marker, name in [(0, "o", "Untreated"), (1, "^", "Treated")]:
        ax.semilogx(concentration[treated == group], errors[treated == group], marker, label=name)
    ax.axhline(0, color="grey")
    ax.set(xlabel="Concentration (ppm)", ylabel="Residual (counts/min/min)")
    ax.legend()
    assert 0.8 < errors[treated == 0].std() / errors[treated == 1].std() < 1
    assert np.all(concentration[np.argsort(errors)[-2:]] == 0.02)
    ```

    The two groups scatter about equally. In both, the residuals tend to be positive at the ends and
    negative in the middle, and the two largest are at the lowest concentration. The real curves may
    rise more gradually than the model allows. We go on with the standard model, and test this doubt
    before we report anything.
    """,
)

exercises.ask(
    "gain",
    title="The gain in the top rate",
    section="sec-delta-scale",
    prompt=r"""
    Estimate $V_1/V_0$, and find its standard error from a gradient that you work out by hand. Give
    a 95% interval made on the log scale. Here and below, take $z = 1.96$.
    """,
    hint=r"The gradient of $\log V_1 - \log V_0$ has two entries that are not zero.",
    result=Interval(
        (1.1959, 1.4724),
        within=0.002,
        mistakes={
            (1.1889, 1.4650): "That is symmetric about the ratio. Make it for the logarithm.",
            (0.1789, 0.3869): "Those are the ends for the logarithm. Map them back.",
            (1.1559, 1.5234): "You used the ratio's standard error for its logarithm.",
            (0.6792, 0.8362): "That is untreated over treated.",
            (1.2073, 1.4585): "This estimates the variance with 23 in the denominator. Use the "
            "covariance from `curve_fit`, which has 23 − 4.",
        },
    ),
    solution="""
    ```{code-cell}
    V0, K0, V1, K1 = theta
    gradient = np.array([-1 / V0, 0, 1 / V1, 0])
    gain = V1 / V0 * np.exp(np.array([-1.96, 1.96]) * np.sqrt(gradient @ cov @ gradient))
    assert np.allclose(gain, fit.transform(lambda t: t[2] / t[0]).interval(method="log"))
    assert round(V1 / V0, 2) == 1.33
    ```

    The treatment raises the top rate by a third, with an interval from 20% to 47%.
    """,
)

exercises.ask(
    "se_needed",
    title="How much substrate would do instead?",
    section="sec-delta-several",
    prompt=r"""
    Suppose that we need a rate of 140 from the *untreated* enzyme. Solve the model for the
    concentration $\psi$ that gives this rate, and estimate it. What is its standard error by the
    delta method, in ppm?
    """,
    hint=r"You should find $\psi = 140 K_0 / (V_0 - 140)$. Both estimates matter, together.",
    result=Number(
        0.0766,
        within=0.001,
        mistakes={
            0.1257: "You left out the covariance of the two estimates.",
            0.1605: "One derivative has the wrong sign. A higher top rate needs less substrate.",
            0.00586: "That is the variance.",
            0.3293: "That is the estimate. Give its standard error.",
            0.0696: "This estimates the variance with 23 in the denominator. Use the covariance "
            "from `curve_fit`, which has 23 − 4.",
        },
    ),
    solution=r"""
    The gradient with respect to $(V_0, K_0)$ is $(-\psi,\ 140)/(V_0 - 140)$. Its entries have
    opposite signs, so the positive correlation makes the errors partly cancel.

    ```{code-cell}
    def needed(theta, cov):
        psi = 140 * theta[1] / (theta[0] - 140)
        gradient = np.array([-psi, 140]) / (theta[0] - 140)
        return psi, np.sqrt(gradient @ cov[:2, :2] @ gradient)


    psi, se_needed = needed(theta, cov)
    assert np.allclose(psi + np.array([0, -1.96, 1.96]) * se_needed, [0.33, 0.18, 0.48], atol=0.005)
    ```

    The estimate is 0.33 ppm, and the Wald interval runs from 0.18 to 0.48.
    """,
)

exercises.ask(
    "fieller",
    title="The same, without the tangent",
    section="sec-delta-fieller",
    prompt=r"""
    The denominator of $\hat\psi$ is only about three standard errors from zero. Find Fieller's 95%
    interval: the values of $\psi$ for which $140 \hat K_0 - \psi (\hat V_0 - 140)$ is within 1.96
    of its own standard errors of zero. What would happen if we needed a rate of 150?
    """,
    hint=r"""
    For a fixed $\psi$ the expression is linear in the estimates, with the gradient $(-\psi, 140)$.
    Solve a quadratic, or try a fine grid of values.
    """,
    result=Interval(
        (0.2318, 0.7446),
        within=0.003,
        mistakes={
            (0.1793, 0.4794): "That is the Wald interval. Let the standard error change with ψ.",
            (0.1700, 1.0151): "You left out the covariance of the two estimates.",
            (0.1373, 1.2565): "The covariance term has the wrong sign.",
        },
    ),
    solution=r"""
    ```{code-cell}
    a, b = 140 * theta[1], theta[0] - 140
    A = b**2 - 1.96**2 * cov[0, 0]
    B = 1.96**2 * 140 * cov[0, 1] - a * b
    C = a**2 - 1.96**2 * 140**2 * cov[1, 1]
    fieller = np.sort(np.roots([A, 2 * B, C]))
    assert A > 0 and theta[0] - 150 < 1.96 * se[0]
    ```

    The interval reaches much further up than Wald's. If the top rate is a little lower than we
    think, the curve is almost flat at 140, and far more substrate is needed. A rate of 150 is
    within 1.96 standard errors of $\hat V_0$, so its set would have no upper end: the untreated
    enzyme might never get there.
    """,
)

exercises.ask(
    "too_low",
    title="Which of the two keeps its promise?",
    section="sec-delta-coverage",
    prompt=r"""
    Take the fitted curves as the truth, with normal errors whose variance is the residual sum of
    squares over $23 - 4$. Simulate at least 2,000 experiments at the same concentrations, and refit
    each. In what share of them, from 0 to 1, does the Wald interval for $\psi$ lie wholly below the
    true value? Count its misses on the other side too, and those of Fieller's set.
    """,
    hint=r"""
    You need not find the ends of Fieller's set. It misses exactly when the expression of the last
    step, at the true $\psi$, is more than 1.96 standard errors from zero.
    """,
    result=Number(
        0.084,
        within=0.026,
        mistakes={
            0.02: "That could be Fieller's share, or the share too high. Count the Wald intervals "
            "whose upper end is below the true ψ.",
            0.916: "That is the coverage.",
        },
    ),
    solution=r"""
    ```{code-cell}
    rng = np.random.default_rng(1)
    means = curves(concentration, *theta)
    sd = np.sqrt(np.sum((rate - means) ** 2) / 19)
    line, misses = np.array([-psi, 140]), []
    for rates in rng.normal(means, sd, size=(2000, len(means))):
        new, new_cov = optimize.curve_fit(curves, concentration, rates, theta)
        estimate, error = needed(new, new_cov)
        z = (line @ new[:2] + 140 * psi) / np.sqrt(line @ new_cov[:2, :2] @ line)
        misses.append(
            [[estimate + 1.96 * error < psi, estimate - 1.96 * error > psi], [z < -1.96, z > 1.96]]
        )
    by_wald, by_fieller = np.mean(misses, axis=0)
    print("too low and too high: Wald", by_wald.round(3), " Fieller", by_fieller.round(3))
    too_low = by_wald[0]
    assert by_wald[1] < 0.003 and np.allclose(by_fieller, 0.03, atol=0.015)
    ```

    The Wald interval is too low in about 8% of experiments, three times what it claims, and hardly
    ever too high. Someone who bought substrate by its upper end would too often run short.
    Fieller's set misses about 3% of the time on each side. That is a little over 2.5% because the
    variance is estimated, and a quantile of $t_{19}$ in place of 1.96 would allow for it.
    """,
)

exercises.ask(
    "shape_z",
    title="Test the shape of the curves",
    section="sec-newton-tests",
    prompt=r"""
    The *Hill* model has the mean $V x^h / (K^h + x^h)$, which is our model when $h = 1$. Fit it,
    with one $h$ for both groups. What is the Wald $z$ for the hypothesis $h = 1$, with its sign?
    """,
    hint="Add a fifth argument to your function, and start from the old estimates and $h = 1$.",
    result=Number(
        -3.42,
        within=0.03,
        mistakes={
            7.96: "That tests h = 0. The simpler model has h = 1.",
            3.42: "Take the estimate minus the value tested.",
            0.70: "That is the estimate of h. How many standard errors is it from 1?",
            11.72: "That is the square of z.",
        },
    ),
    solution="""
    ```{code-cell}
    def hill_curves(x, V0, K0, V1, K1, h):
        return curves(x**h, V0, K0**h, V1, K1**h)


    hill = cl.Estimate(*optimize.curve_fit(hill_curves, concentration, rate, [*theta, 1]))
    shape_z = (hill.params[4] - 1) / hill.se[4]
    assert round(hill.params[4], 1) == 0.7 and 2 * stats.t.cdf(shape_z, 18) < 0.005
    ```

    The estimate of $h$ is 0.7, and the data reject $h = 1$. The simulation could not have shown
    this fault, since it drew its data from the model.
    """,
)

exercises.ask(
    "finding",
    title="What depends on the model?",
    section="sec-delta-scale",
    prompt=r"""
    Under each of the two models, find log-scale intervals for $V_0$, for $V_1/V_0$ and for
    $K_1/K_0$. Which statement would you put in a report?
    """,
    hint="Wrap each fit in `cl.Estimate(params, cov)`, and use its `transform` method.",
    result=Choice(
        {
            "The models agree on V₀ and on V₁/V₀, and the effect on K is unclear.": (
                "Is the Hill estimate of V₀ inside the other model's interval?"
            ),
            "The models agree on V₀ but not on V₁/V₀, and treatment clearly raises K.": (
                "Compare the two estimates of V₀, and see whether K₁/K₀ could be 1."
            ),
            "The models agree on neither V₀ nor V₁/V₀, and treatment clearly raises K.": (
                "Compare the two intervals for V₁/V₀, and see whether K₁/K₀ could be 1."
            ),
            "The models agree on V₁/V₀ but not on V₀, and the effect on K is unclear.": None,
        }
    ),
    solution=r"""
    ```{code-cell}
    def quantities(t):
        return np.array([t[0], t[2] / t[0], t[3] / t[1]])


    standard, flexible = (model.transform(quantities) for model in (fit, hill))
    ends = [each.interval(method="log") for each in (standard, flexible)]
    for name, *pairs in zip(["V0", "V1 / V0", "K1 / K0"], *ends):
        print(f"{name:8} standard {pairs[0].round(2)}   Hill {pairs[1].round(2)}")

    assert [round(standard.params[0]), round(flexible.params[0])] == [160, 183]
    assert ends[0][0, 1] < 175 and round(flexible.params[1], 2) == 1.33
    assert np.allclose(ends[1][1:], [[1.19, 1.50], [0.84, 2.29]], atol=0.006)
    assert all(each[2, 0] < 1 and each[2, 1] > 2 for each in ends)
    finding = "d"
    ```

    The top rate lies beyond the data, so it depends on the shape of the curve: the Hill model moves
    $\hat V_0$ from 160 to 183, outside its first interval. It moves $\hat V_1$ in proportion, and
    the ratio hardly changes. Both intervals for $K_1/K_0$ contain 1, but they contain 2 as well, so
    we cannot say that $K$ is unchanged.
    """,
)

exercises.written(
    "report",
    kind="open",
    title="Answer the biochemist",
    section="sec-delta-answer",
    prompt="""
    Say in a few sentences what puromycin does to this enzyme, with intervals from the model that
    you prefer. The experiment was run once with treated enzyme and once with untreated. What source
    of error do your intervals therefore leave out?
    """,
    hint="If the whole experiment were repeated next week, what might change for all of one group?",
    solution="""
    We use the Hill model, since the data reject the simpler one. Puromycin raises the top rate by
    about a third, with a 95% interval from 19% to 50%. It may lower the concentration that gives
    half the top rate by a sixth, or more than double it. The top rates themselves are less certain
    than their ratio, and measurements at higher concentrations would help to fix them. All these
    intervals treat the 23 rates as independent, so they leave out any difference between one batch
    of enzyme and another, which this design cannot tell from the effect of the treatment.
    """,
)
