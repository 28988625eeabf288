"""Lab for the chapter on the EM algorithm."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: How long will the insulation last?",
    version=1,
    graded=False,
    introduction="""
    The insulation of an electric motor is meant to run for years at 130 °C. To learn its life
    sooner, engineers ran forty test units at higher temperatures, and even so most were still
    working when the tests stopped. You will treat their lifetimes as missing data, and judge
    whether the median life at 130 °C reaches a target, which we take to be 20,000 hours.
    """,
)

with exercises.setup():
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy import stats

    import course_lib as cl

    units = cl.datasets.load("motorettes")
    y, failed = np.log(units["hours"].to_numpy()), units["failed"].to_numpy() == 1
    X = np.column_stack([np.ones(40), 1000 / (units["temperature"] + 273.15)])
    in_service = np.array([1, 1000 / (130 + 273.15)])

exercises.text(
    r"""
    Chemical ageing suggests that the log of the lifetime is linear in the reciprocal of the
    absolute temperature. We take it to be normal, with mean $\mu = \beta_0 + \beta_1 x$ and
    standard deviation $\sigma$, where $x = 1000/(\text{temperature} + 273.15)$. The median life is
    then $e^\mu$. The design matrix is `X`, and `in_service` is the row that 130 °C would have.

    The array `y` holds the log of the recorded hours. Where `failed` is false, the log lifetime is
    known only to exceed `y`. Here is the log-likelihood of $\theta = (\beta_0, \beta_1, \sigma)$,
    for checking your EM.

    ```{code-cell}
    def loglik(theta):
        mu, sigma = X @ theta[:2], theta[2]
        terms = np.where(failed, stats.norm.logpdf(y, mu, sigma), stats.norm.logsf(y, mu, sigma))
        return terms.sum()
    ```
    """
)

exercises.written(
    "lives_plot",
    kind="open",
    code=True,
    title="Look at the test",
    section="sec-em-steps",
    prompt="""
    Plot the hours, on a logarithmic axis, against the temperature, with different symbols for
    failures and survivors. Extend the horizontal axis to 130 °C. What do the units at 150 °C tell
    you?
    """,
    hint="Many points coincide. Move each a little to the left or right.",
    solution="""
    ```{code-cell}
    spread = units["temperature"] + np.tile(np.linspace(-3, 3, 10), 4)
    fig, ax = plt.subplots()
    ax.semilogy(spread[failed], units["hours"][failed], "o", label="Failed")
    ax.semilogy(spread[~failed], units["hours"][~failed], "^", label="Still working")
    ax.plot(130, 20_000, "k*", markersize=12, label="Target")
    ax.set(xlabel="Temperature (°C)", ylabel="Hours")
    ax.legend()
    assert np.sum(~failed) == 23 and units.query("temperature == 150")["hours"].eq(8064).all()
    ```

    Of the 40 lifetimes, 23 are missing. They include all ten at 150 °C, the temperature nearest to
    the one we care about. Those units say that life there is usually more than 8,064 hours, but
    not how much more.
    """,
)

exercises.ask(
    "naive_median",
    title="A starting value",
    section="sec-em-steps",
    prompt="""
    Pretend that every unit failed at its recorded time, and fit the line by least squares. What
    median life does that give at 130 °C, in hours? Keep the coefficients, and the root mean square
    of the 40 residuals, as your starting value.
    """,
    hint="`np.linalg.lstsq` gives the coefficients. The line predicts a logarithm.",
    result=Number(
        23_055,
        within=100,
        mistakes={
            10.05: "That is the logarithm of the median.",
            21_001: "That drops the survivors. Use all 40 rows.",
            24_536: "That is the mean life. The median is the exponential of the line itself.",
        },
    ),
    solution="""
    ```{code-cell}
    beta = np.linalg.lstsq(X, y)[0]
    start = np.r_[beta, np.std(y - X @ beta)]
    naive_median = np.exp(in_service @ beta)
    ```

    Every survivor's life has been cut short, most of all at the cool end, so expect this to be low.
    """,
)

exercises.ask(
    "next_sigma",
    title="One round of EM",
    section="sec-em-steps",
    prompt=r"""
    A normal value known to exceed $c$ has mean $\mu + \sigma h$ and variance
    $\sigma^2(1 + ah - h^2)$, where $a = (c - \mu)/\sigma$ and $h = \phi(a)/\{1 - \Phi(a)\}$. Work
    out which functions of the missing values the complete-data log-likelihood needs, and write a
    function that takes $\theta$ through one E-step and one M-step. What is $\sigma$ after one
    round from your starting value?
    """,
    hint=r"""
    The new line is the least-squares fit to the expected values. A survivor's expected squared
    residual about that line has two parts. The M-step divides by 40.
    """,
    result=Number(
        0.4287,
        within=0.002,
        mistakes={
            0.4017: "The filled-in values are treated as exact. Add their conditional variances.",
            0.1838: "That is the variance. Take its square root.",
            0.4398: "The M-step maximises a likelihood, so it divides by 40 and not by 38.",
            0.4554: "The squares are taken about the old line. Refit the line first.",
            0.3528: "That is the starting value.",
        },
    ),
    solution="""
    ```{code-cell}
    def update(theta, rows=slice(None)):
        mu, sigma = X @ theta[:2], theta[2]
        a = (y - mu) / sigma
        h = stats.norm.pdf(a) / stats.norm.sf(a)
        filled = np.where(failed, y, mu + sigma * h)
        variance = np.where(failed, 0, sigma**2 * (1 + a * h - h**2))
        beta = np.linalg.lstsq(X[rows], filled[rows])[0]
        squares = (filled - X @ beta) ** 2 + variance
        return np.r_[beta, np.sqrt(squares[rows].mean())]


    next_sigma = update(start)[2]
    assert loglik(update(start)) > loglik(start)
    ```

    The argument `rows` is for a later step, which fits part of the data.
    """,
)

exercises.ask(
    "median_life",
    title="Climb to the top",
    section="sec-em-ascent",
    prompt="""
    Repeat your update until it converges, and make sure that `loglik` never falls. What is the
    estimated median life at 130 °C, in hours?
    """,
    hint="`cl.em` runs the loop, and checks every step if you give it the log-likelihood.",
    result=Number(
        47_135,
        within=100,
        mistakes={
            39_774: "That is the limit when the conditional variances are left out.",
            56_322: "That is the mean life. The median is the exponential of the line itself.",
            10.76: "That is the logarithm of the median.",
        },
    ),
    solution="""
    ```{code-cell}
    climb = cl.em(update, start, loglik=loglik)
    median_life = np.exp(in_service @ climb.params[:2])

    direct = cl.mle(loglik, start, bounds=[(None, None), (None, None), (0, None)])
    assert np.allclose(climb.params, direct.params, rtol=1e-5)
    assert round(median_life / naive_median) == 2
    ```

    Allowing for the survivors doubles the estimate. Newton's method finds the same maximum.
    """,
)

exercises.text(
    """
    If your update is not working yet, `cl.mle(loglik, [-11, 9, 0.5])` finds the same maximum. With
    it you can do every step but the next.
    """
)

exercises.ask(
    "rate",
    title="How much is missing?",
    section="sec-em-rate",
    prompt="""
    Plot the length of each EM step against its number, on a logarithmic scale, and estimate the
    rate of convergence. Why is it not simply the share of lifetimes that are missing?
    """,
    hint="Take the ratio of successive lengths, after the first twenty or so steps.",
    result=Number(
        0.736,
        within=0.01,
        mistakes={
            0.576: "That is the share missing, or the rate without the conditional variances.",
            0.264: "That is the fraction of information that remains.",
            1.358: "Divide the later step by the earlier one.",
            0.542: "That is the square of the rate, by which gains in log-likelihood shrink.",
        },
    ),
    solution="""
    ```{code-cell}
    lengths = np.linalg.norm(np.diff(climb.path, axis=0), axis=1)
    rate = lengths[40] / lengths[39]

    fig, ax = plt.subplots()
    ax.semilogy(np.arange(1, len(lengths) + 1), lengths, ".")
    ax.set(xlabel="Iteration", ylabel="Length of the step")
    assert abs(rate - climb.rate) < 0.002 and rate > np.mean(~failed)
    ```

    The rate is the fraction of information missing for the worst combination of the parameters.
    The missing lifetimes are not a random share. They are the upper tail at every temperature and
    the whole of the coolest group, which says most about the spread and the slope.
    """,
)

exercises.written(
    "fit_check",
    kind="open",
    code=True,
    title="Check the fit",
    section="sec-em-answer",
    prompt="""
    At each temperature, plot the share of the ten units that had failed against the hours, up to
    the end of that test, with the fitted distribution function on top. Where does the model fit
    badly? Why would a quantile plot of the filled-in residuals be a poor check?
    """,
    hint=r"The fitted share by time $t$ is $\Phi\{(\log t - \mu)/\sigma\}$.",
    solution="""
    ```{code-cell}
    fig, axes = plt.subplots(2, 2, sharey=True, layout="constrained")
    for ax, (temperature, group) in zip(axes.flat, units.groupby("temperature")):
        hours = np.linspace(1, group["hours"].max(), 300)
        seen = (group.query("failed == 1")["hours"].to_numpy() <= hours[:, None]).sum(axis=1)
        mu = X[group.index[0]] @ climb.params[:2]
        ax.plot(hours, seen / 10, label="Observed")
        ax.plot(hours, stats.norm.cdf(np.log(hours), mu, climb.params[2]), "--", label="Fitted")
        ax.set(title=f"{temperature} °C", xlabel="Hours", ylabel="Share failed")
    axes[0, 0].legend()

    z = (y - X @ climb.params[:2]) / climb.params[2]
    assert np.sum(z < -2.6) == 2 and round(10 * stats.norm.cdf(z[0]), 1) == 1.6
    ```

    Two units at 190 °C failed very early, 2.6 standard deviations below the line, while the
    failures at 220 °C are more tightly bunched than the model allows. At 150 °C it expects 1.6
    failures and there were none. One line with one $\\sigma$ is a rough description. The filled-in
    values would hide this, because the model under test supplied more than half of them.
    """,
)

exercises.ask(
    "life_interval",
    title="An interval for the median",
    section="sec-em-rate",
    prompt="""
    EM gives no standard errors, but the curvature of `loglik` at the maximum does. Make a 95% Wald
    interval for the log of the median life at 130 °C, and give its ends in hours.
    """,
    hint="Invert minus `cl.hessian(loglik, theta).value`. The log median is linear in β.",
    result=Interval(
        (24_107, 92_162),
        within=300,
        mistakes={
            (29_871, 74_378): "That is from least squares, as if all 40 lifetimes had been seen.",
            (15_530, 78_740): "That is symmetric in hours. Make the interval on the log scale.",
            (23_779, 93_433): "That is two standard errors each way. Use 1.96.",
            (10.09, 11.43): "Those are logarithms. Take their exponentials.",
        },
    ),
    solution="""
    ```{code-cell}
    cov = np.linalg.inv(-cl.hessian(loglik, climb.params).value)
    se = np.sqrt(in_service @ cov[:2, :2] @ in_service)
    life_interval = median_life * np.exp(stats.norm.ppf([0.025, 0.975]) * se)

    complete = climb.params[2] * np.sqrt(in_service @ np.linalg.inv(X.T @ X) @ in_service)
    assert np.allclose([se, complete], [0.34, 0.23], atol=0.005)
    ```

    The standard error of the log median is 0.34. The last M-step, taken at face value, says 0.23.
    """,
)

exercises.ask(
    "verdict",
    title="Does the insulation meet its target?",
    section="sec-em-answer",
    prompt="""
    The interval assumes that the line is straight all the way to 130 °C. Refit four times, leaving
    out one temperature each time, and compare the four medians with your interval and with the
    target of 20,000 hours. What do you find?
    """,
    hint="Only the rows that you keep should enter the M-step, or the sum in the log-likelihood.",
    result=Choice(
        {
            "All four reach the target, and all are inside the interval.": (
                "Look again at the fit without the hottest group."
            ),
            "All four reach the target, but not all are inside the interval.": None,
            "Not all reach the target, and the only ones outside the interval are below it.": (
                "Did the survivors stay in your refits as survivors?"
            ),
            "Not all reach the target, and there are refits on both sides of the interval.": (
                "Did you run each refit to convergence, with only its 30 rows in the M-step?"
            ),
        }
    ),
    solution="""
    ```{code-cell}
    medians = {}
    for temperature in (150, 170, 190, 220):
        rows = (units["temperature"] != temperature).to_numpy()
        theta = cl.em(lambda theta: update(theta, rows), climb.params).params
        medians[temperature] = round(np.exp(in_service @ theta[:2]), -3)
    assert [min(medians.values()), max(medians.values())] == [26_000, 118_000]
    verdict = "b"
    medians
    ```

    The refits run from 26,000 to 118,000 hours, and the highest is well outside the interval. So
    the median is known only roughly, and single motors will vary widely about it.
    """,
)

exercises.written(
    "insulation_report",
    kind="open",
    title="Advise the engineers",
    section="sec-em-answer",
    prompt="""
    Tell the engineers what you estimate, how sure you are and what you had to assume. If they can
    afford to keep one oven running, which should it be?
    """,
    hint="Which of your doubts are inside the interval, and which are not?",
    solution="""
    The median life at 130 °C is estimated at 47,000 hours, with a 95% interval from 24,000 to
    92,000 if the model is right. The plots and the refits both give reason to doubt the model, so
    the real uncertainty is greater. The median probably exceeds the target, provided that the
    insulation ages at 130 °C by the same process as in the test. Keep the oven at 150 °C running:
    it is nearest to the conditions of service, and has yet to give a single lifetime.

    ```{code-cell}
    assert np.round([median_life, *life_interval], -3).tolist() == [47_000, 24_000, 92_000]
    ```
    """,
)
