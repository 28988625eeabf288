"""The lab for the chapter on Newton's method: explosions in coal mines."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: When did coal-mine disasters become rarer?",
    version=1,
    graded=False,
    introduction="""
    We have the date of each explosion in a British coal mine that killed ten or more people, from
    March 1851 to March 1962. Did these disasters become rarer, when, and by how much? You will fit
    one model with a search of your own, test it, and then fit a better one. The array `counts`
    holds the number of disasters in each of the 110 complete `years`.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import special, stats

    import course_lib as cl

    years = np.arange(1852, 1962)
    counts = np.histogram(cl.datasets.load("coal")["date"], np.arange(1852, 1963))[0]

exercises.written(
    "look",
    kind="open",
    code=True,
    title="Look at the record",
    section="ch-newton",
    prompt="""
    Plot the yearly counts, and beside them the running total. What would the second plot look like
    if the rate had never changed? Describe what it does instead.
    """,
    hint="Import `matplotlib.pyplot`. The slope of `np.cumsum(counts)` is the rate.",
    solution="""
    ```{code-cell}
    import matplotlib.pyplot as plt

    fig, (left, right) = plt.subplots(ncols=2, figsize=(8, 3.2), layout="constrained")
    left.plot(years, counts, ".")
    left.set(xlabel="Year", ylabel="Disasters in the year")
    right.plot(years, np.cumsum(counts))
    right.plot(years[[0, -1]], [0, counts.sum()], "--", color="grey")
    right.set(xlabel="Year", ylabel="Disasters so far")
    assert round(counts[years < 1890].mean()) == 3 and round(counts[years >= 1890].mean()) == 1
    ```

    A constant rate would keep the total near the dashed line. It climbs at about three disasters a
    year at first and at about one a year later on. The yearly counts are too noisy to show whether
    the change was gradual, but the total seems to have a bend near 1890.
    """,
)

exercises.text(
    r"""
    Begin with a steady decline. Let the counts $y_i$ be independent and Poisson, with means
    $m_i = \exp(a + b x_i)$, where $x_i = (\text{year}_i - 1900)/10$ is the time in decades. Apart
    from a constant, the log-likelihood is

    $$
    \ell(a, b) = \sum_i \{ y_i (a + b x_i) - m_i \} .
    $$
    """
)

exercises.ask(
    "first_slope",
    title="One step from no trend",
    section="sec-newton-parabolas",
    prompt=r"""
    Differentiate $\ell$ twice, and write functions for the log-likelihood, the score and the
    observed information. Start from the best constant rate, $a = \log \bar y$ and $b = 0$, and take
    one Newton step. What is the new $b$?
    """,
    hint=r"""
    The derivatives of $m_i$ by $a$ and $b$ are $m_i$ and $x_i m_i$. You can test your formulas
    against the `.value` of `cl.gradient` and of `cl.hessian`.
    """,
    result=Number(
        -0.17415,
        within=0.0005,
        mistakes={
            0.17415: "That step goes downhill. The information is minus the Hessian.",
            -0.16715: "You used only the diagonal of the information. Solve with all of it.",
            -0.18595: "That is the top. Stop after one step.",
            -0.017415: "That is per year. Measure x in decades.",
        },
    ),
    solution=r"""
    With a row $(1, x_i)$ of $X$ for each year, the score is $X^\top (y - m)$ and the information is
    $X^\top \operatorname{diag}(m) X$. It does not involve the counts, so Fisher scoring would take
    the same steps.

    ```{code-cell}
    X = np.column_stack([np.ones(len(years)), (years - 1900) / 10])


    def loglik(theta):
        return counts @ X @ theta - np.exp(X @ theta).sum()


    def score(theta):
        return X.T @ (counts - np.exp(X @ theta))


    def information(theta):
        return X.T @ (np.exp(X @ theta)[:, None] * X)


    flat = np.array([np.log(counts.mean()), 0.0])
    first_slope = (flat + np.linalg.solve(information(flat), score(flat)))[1]
    ```
    """,
)

exercises.ask(
    "halvings",
    title="A bad start",
    section="sec-newton-lost",
    prompt=r"""
    Now start from $a = -3$ and $b = 0$, a rate of one disaster in twenty years. Look at where the
    full Newton step lands. How many times must you halve it before the log-likelihood is higher
    than at the start?
    """,
    hint="Compare each trial with the start, and not with the trial before it.",
    result=Number(
        4,
        within=0.1,
        mistakes={
            5: "That is the number of points tried. The first of them is the full step.",
            3: "That point is still lower than the start.",
            0: "The full step goes far beyond the peak. Compare the heights at its two ends.",
            1: "Half the step is better than all of it, but is it better than not moving?",
        },
    ),
    solution="""
    ```{code-cell}
    start = np.array([-3.0, 0.0])
    step = np.linalg.solve(information(start), score(start))
    halvings = 0
    while not loglik(start + step / 2**halvings) > loglik(start):
        halvings += 1
    assert np.exp(start + step)[0] > 1e14
    ```

    Where the means are tiny, so is the information, and the parabola is nearly flat. Its top is at
    more than $10^{14}$ disasters a year. The direction is uphill, though, and a sixteenth of the
    step gains height.
    """,
)

exercises.ask(
    "fall",
    title="Climb to the top",
    section="sec-newton-stop",
    prompt="""
    Put the step and the halving in a loop that stops when the Newton decrement is below
    $10^{-10}$. Print the decrements, and check that both starts lead to the same place. By what
    percentage does the fitted rate fall in each decade? (If your loop will not work, get the
    estimate from `cl.mle` and carry on.)
    """,
    hint="A decade multiplies the rate by $e^b$.",
    result=Number(
        16.97,
        within=0.05,
        mistakes={
            18.595: "That is −100b, which is near the percentage only when b is small.",
            83.03: "That is the percentage that remains.",
            0.1697: "Give it as a percentage.",
            -16.97: "Give the size of the fall, as a positive number.",
            15.98: "That is after one step. Keep going until the decrement is small.",
        },
    ),
    solution="""
    ```{code-cell}
    def climb(theta):
        for _ in range(50):
            step = np.linalg.solve(information(theta), score(theta))
            decrement = score(theta) @ step
            print(f"{decrement:.1e}", end="  ")
            if decrement < 1e-10:
                print()
                return theta
            while not loglik(theta + step) > loglik(theta):
                step = step / 2
            theta = theta + step
        raise RuntimeError("The search did not converge.")


    top = climb(flat)
    fall = 100 * (1 - np.exp(top[1]))
    assert np.allclose([climb(start), cl.mle(loglik, flat).params], top, atol=1e-5)
    ```

    Towards the end the exponent of the decrement roughly doubles at each step, which is the sign of
    quadratic convergence. A mistake in the information would usually spoil that.
    """,
)

exercises.ask(
    "score_statistic",
    title="Could the rate have been constant?",
    section="sec-newton-tests",
    prompt="""
    Compute the Wald, score and likelihood-ratio statistics for $b = 0$, and compare them with 3.84.
    Give the score statistic.
    """,
    hint="Evaluate the score and the information at the best fit that has $b = 0$.",
    result=Number(
        56.88,
        within=0.05,
        mistakes={
            53.24: "That is the Wald statistic.",
            58.74: "That is the likelihood-ratio statistic.",
            54.59: "That treats a as known. Use the inverse of the whole information matrix.",
            69.28: "Evaluate the information at the best constant rate too, not at the top.",
            0: "The score is zero at the top. Evaluate it at the best constant rate.",
        },
    ),
    solution="""
    ```{code-cell}
    wald = top[1] ** 2 / np.linalg.inv(information(top))[1, 1]
    score_statistic = score(flat) @ np.linalg.solve(information(flat), score(flat))
    ratio_statistic = 2 * (loglik(top) - loglik(flat))
    print(np.round([wald, score_statistic, ratio_statistic], 2))
    assert min(wald, score_statistic, ratio_statistic) > 50
    ```

    All three exceed 50, so the rate was not constant. You have seen the score statistic already: it
    is the first decrement of the search that started from no trend.
    """,
)

exercises.ask(
    "misfit",
    title="Was the decline steady?",
    section="sec-newton-answer",
    prompt=r"""
    Add up the counts, and the fitted means, in eleven bands of ten years, starting with 1852–1861.
    Plot both. Then compute $\sum (O - E)^2 / E$ over the bands, where $O$ is the observed total and
    $E$ the fitted one. If the model is right, this is roughly $\chi^2$, with a degree of freedom
    for each band less one for each parameter. Give the statistic, and find its p-value.
    """,
    hint="`counts.reshape(11, 10)` has a row for each band.",
    result=Number(
        23.97,
        within=0.05,
        mistakes={
            33.01: "Divide by the fitted totals, not the observed ones.",
            122.62: "That is the sum over single years. Add up within each band first.",
            0.004: "That is the p-value. Give the statistic.",
        },
    ),
    solution="""
    ```{code-cell}
    import matplotlib.pyplot as plt

    observed = counts.reshape(11, 10).sum(axis=1)
    steady = np.exp(X @ top).reshape(11, 10).sum(axis=1)
    misfit = np.sum((observed - steady) ** 2 / steady)

    middles = years.reshape(11, 10).mean(axis=1)
    fig, ax = plt.subplots(figsize=(6.4, 3.2))
    ax.plot(middles, observed, "o", label="Observed")
    ax.plot(middles, steady, label="Steady decline")
    ax.set(xlabel="Middle of the band (year)", ylabel="Disasters in ten years")
    ax.legend()
    assert round(stats.chi2.sf(misfit, 9), 3) == 0.004
    ```

    On 9 degrees of freedom the p-value is 0.004. The totals stay high for four bands and then drop
    at once, which a steady decline cannot imitate. The tests of the last step showed that this
    model beats a constant rate, and did not ask whether it fits.
    """,
)

exercises.text(
    r"""
    The plot suggests two levels, with a change between them. Let

    $$
    \log m_i = a + d \operatorname{expit}\left(\frac{\text{year}_i - c}{2.5}\right),
    $$

    where $\operatorname{expit} u = 1/(1 + e^{-u})$ is `special.expit`. The rate moves from $e^a$ to
    $e^{a + d}$ over a decade or so, centred on the year $c$. The change is smooth so that the
    log-likelihood has derivatives in $c$. The width of 2.5 years is our choice, and you will vary
    it at the end.
    """
)

exercises.ask(
    "change_year",
    title="Find the change",
    section="sec-newton-summit",
    prompt="""
    Fit this model with `cl.mle`, from $a = 1$, $d = -1$ and each of $c = 1870$, 1910 and 1950. What
    is the maximum likelihood estimate of $c$?
    """,
    hint="If the searches disagree, compare the heights that they reached, in `.loglik`.",
    result=Number(
        1890.6,
        within=0.1,
        mistakes={1947.9: "That is a peak, but another start finds a much higher one."},
    ),
    solution="""
    ```{code-cell}
    def two_levels(theta, width=2.5):
        a, d, c = theta
        return np.exp(a + d * special.expit((years - c) / width))


    def fit_change(year, width=2.5):
        def change_loglik(theta):
            means = two_levels(theta, width)
            return counts @ np.log(means) - means.sum()

        return cl.mle(change_loglik, [1, -1, year], names=["a", "d", "c"])


    fits = [fit_change(year) for year in (1870, 1910, 1950)]
    for fit in fits:
        print(f"c = {fit.params[2]:.1f}, log-likelihood {fit.loglik:.2f}")
    best = max(fits, key=lambda fit: fit.loglik)
    change_year = best.params[2]
    assert round(best.loglik - fit_change(1948).loglik) == 20
    ```

    There is a second peak near 1948, after which disasters were rarer again. A search that ends
    there has converged and has standard errors, and nothing in its report says that another peak is
    higher by 20.
    """,
)

exercises.ask(
    "rate_ratio",
    title="How large was the change?",
    section="sec-newton-uncertainty",
    prompt="""
    From the best fit, make a 95% Wald interval for $d$. Turn its ends into an interval for the
    later rate divided by the earlier one.
    """,
    hint="The ratio is $e^d$, and the fit has the standard errors in `.se`.",
    result=Interval(
        (0.197, 0.372),
        within=0.003,
        mistakes={
            (-1.623, -0.989): "That is the interval for d, the logarithm of the ratio.",
            (2.689, 5.070): "That is the earlier rate divided by the later.",
            (0.027, 0.469): "That comes from the lower peak, near 1948.",
            (0.185, 0.357): "That is symmetric about the ratio. Make it for d, and map the ends.",
        },
    ),
    solution="""
    ```{code-cell}
    rate_ratio = np.exp(best.params[1] + np.array([-1.96, 1.96]) * best.se[1])
    ```
    """,
)

exercises.ask(
    "finding",
    title="What can we say?",
    section="sec-newton-answer",
    prompt="""
    Repeat the check by bands for the new model, and refit it with widths of 1 and 5 years. Which
    statement do your results support?
    """,
    hint="Start each search near the best fit, and compare the heights as well as the estimates.",
    result=Choice(
        {
            "The size of the fall hardly depends on the width, but its date moves by a decade.": (
                "Compare the three estimates of c. Did each search find the higher peak?"
            ),
            "The size and the date hardly depend on the width, and the widths fit alike.": None,
            "The size and the date hardly depend on the width, but the narrowest fits far best.": (
                "Compare the three log-likelihoods. Does any pair differ by as much as 2?"
            ),
            "The check by bands rejects the new model as firmly as it did the steady decline.": (
                "Find its p-value, with a degree of freedom fewer than before."
            ),
        }
    ),
    solution="""
    ```{code-cell}
    fitted = two_levels(best.params).reshape(11, 10).sum(axis=1)
    pvalue = stats.chi2.sf(np.sum((observed - fitted) ** 2 / fitted), 11 - 3)
    print(observed, fitted.round(), f"p = {pvalue:.2f}", sep="\\n")
    for width in (1, 2.5, 5):
        fit = fit_change(1890, width)
        ratio, year = np.exp(fit.params[1]), fit.params[2]
        print(f"width {width}: ratio {ratio:.2f}, year {year:.1f} ± {1.96 * fit.se[2]:.1f}")
        assert 1 / 4 < ratio < 1 / 3 and abs(year - 1891) < 1
        assert abs(fit.loglik - best.loglik) < 1

    assert round(pvalue, 2) == 0.07 and observed[-3:].tolist() == [16, 9, 2]
    assert round(fitted[-1]) == 9 and round(1.96 * best.se[2]) == 5
    assert np.allclose(two_levels(best.params)[[0, -1]], [3.3, 0.9], atol=0.05)
    finding = "b"
    ```

    The ratio and the date hardly depend on the width. The log-likelihoods differ by less than 1, so
    the data cannot say whether the change took a few years or twenty. The check has a p-value of
    0.07, which flatters a model that we chose after seeing the plot. Nor does it show that the rate
    was constant afterwards: the last three bands had 16, 9 and 2 disasters where it expects 9 each.
    """,
)

exercises.written(
    "report",
    kind="open",
    title="Write it up",
    section="sec-newton-answer",
    prompt="""
    A historian asks whether the mines became safer, and when. Answer in a short paragraph, with the
    two rates, and with intervals for their ratio and for the date. Say what else she would need to
    find out.
    """,
    hint="The earlier rate is $e^a$. Which of your numbers does the check by bands put in doubt?",
    solution="""
    Disasters fell from about 3.3 a year to about 0.9, and the change was centred within some five
    years of 1891. The later rate was between 20% and 37% of the earlier. It is an average over
    seventy uneven years, so that interval is probably a little too narrow. These are counts for the
    whole industry. To say that a miner became safer she would need to know how many were at work in
    each year, and the dates alone cannot tell her what caused the change.
    """,
)
