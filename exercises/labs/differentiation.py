"""The lab for the chapter on numerical differentiation: Newcomb's timings of light."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: How well did Newcomb time light?",
    version=1,
    graded=False,
    introduction="""
    In 1882 Simon Newcomb made 66 measurements of the time that light took to travel a known
    distance. What time do they indicate, how precisely, and was he right? The model that suits
    these data has second derivatives that nobody would want to write out, so you will find its
    standard errors numerically. The array `times` holds the measurements, in nanoseconds.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import stats

    import course_lib as cl

    times = 24_800.0 + cl.datasets.load("newcomb")["deviation"].to_numpy()

exercises.written(
    "look",
    kind="open",
    code=True,
    title="Look at the measurements",
    section="ch-differentiation",
    prompt="""
    Draw a histogram, with bins narrow enough to show single measurements. Mark the mean and the
    median. What would be wrong with a normal model?
    """,
    hint="Import `matplotlib.pyplot`, and give `hist` bins about 2 nanoseconds wide.",
    solution="""
    ```{code-cell}
    import matplotlib.pyplot as plt

    fig, ax = plt.subplots(figsize=(6.4, 3.2))
    ax.hist(times, np.arange(24_754.5, 24_843, 2), color="lightgrey")
    ax.axvline(times.mean(), color="C0", label="Mean")
    ax.axvline(np.median(times), color="C1", linestyle="--", label="Median")
    ax.set(xlabel="Time (nanoseconds)", ylabel="Measurements")
    ax.legend()
    assert np.sum(abs(times - 24_828) <= 12) == 64
    assert (times.mean() - times.min()) / times.std() > 6
    ```

    Sixty-four measurements form a roughly symmetric heap, within 12 nanoseconds of 24,828. Two lie
    far below it and pull the mean down. The lowest is more than six standard deviations from the
    mean, which a normal distribution would practically never produce.
    """,
)

exercises.text(
    r"""
    We could discard the wild values, but we know of nothing else wrong with them. We keep them, and
    use a distribution with heavier tails. Let $(y_i - \mu)/\sigma$ have Student's $t$ distribution
    with $\nu$ degrees of freedom. The centre $\mu$ is the time that we want, $\sigma$ is a scale,
    and a small $\nu$ makes wild values common.

    SciPy finds the maximum for us, but gives no standard errors. Its search does better on numbers
    of modest size, so we take 24,800 off the times and add it back to the centre.

    ```{code-cell}
    df, shift, scale = stats.t.fit(times - 24_800)
    estimate = np.array([24_800 + shift, scale, df])  # mu, sigma, nu
    print(*estimate.round(3))
    ```
    """
)

exercises.ask(
    "height",
    title="Write the log-likelihood",
    section="sec-differentiation-several",
    prompt=r"""
    Write a function `loglik(theta)` for the model, where `theta` is $(\mu, \sigma, \nu)$. Keep all
    the constants. What is its value at `estimate`?
    """,
    hint="`stats.t.logpdf` has the arguments `df`, `loc` and `scale`. Pass them by name.",
    result=Number(
        -215.376,
        within=0.01,
        mistakes={
            -127.086: "That is the density of the standardised values. A time's density is that "
            "divided by σ.",
            215.376: "That is minus the log-likelihood.",
            -3.263: "That is the mean of the log densities. Add them up.",
        },
    ),
    solution="""
    ```{code-cell}
    def loglik(theta):
        centre, scale, df = theta
        return stats.t.logpdf(times, df=df, loc=centre, scale=scale).sum()


    height = loglik(estimate)
    ```
    """,
)

exercises.ask(
    "chance",
    title="Can the model account for the wildest value?",
    section="sec-differentiation-several",
    prompt="""
    Under the fitted model, what is the probability that at least one of 66 measurements lies as
    far from the centre, on either side, as Newcomb's lowest? Check the rest of the fit by drawing
    the fitted density over your histogram.
    """,
    hint="Find the chance that one measurement is nearer than that, and then that all of them are.",
    result=Number(
        0.130,
        within=0.0005,
        mistakes={
            0.0672: "That counts the lower side only. A value as far above would be as surprising.",
            0.0021: "That is the chance for one measurement. There were 66.",
            0.00105: "That is the chance for one measurement, on one side.",
            0.1391: "That is the expected number of such values, not the chance of at least one.",
            0.870: "That is the chance that there is none.",
        },
    ),
    solution="""
    ```{code-cell}
    import matplotlib.pyplot as plt

    law = stats.t(df=estimate[2], loc=estimate[0], scale=estimate[1])
    chance = 1 - (1 - 2 * law.cdf(times.min())) ** len(times)

    grid = np.linspace(24_750, 24_850, 400)
    fig, ax = plt.subplots(figsize=(6.4, 3.2))
    ax.hist(times, np.arange(24_754.5, 24_843, 2), density=True, color="lightgrey")
    ax.plot(grid, law.pdf(grid), label="Student's t")
    ax.plot(grid, stats.norm.pdf(grid, times.mean(), times.std()), "--", label="Normal")
    ax.set(xlabel="Time (nanoseconds)", ylabel="Density")
    ax.legend();
    ```

    About one experiment in eight would have a value so wild. The $t$ density also follows the heap,
    whereas the normal one, stretched by two values, is much too wide for the other 64.
    """,
)

exercises.written(
    "steps",
    kind="open",
    code=True,
    title="Find the steps that work",
    section="sec-differentiation-textbook",
    prompt=r"""
    Hold $\sigma$ and $\nu$ at their estimates, so that the log-likelihood is a function of $\mu$
    alone. At the peak, find $S(h)$, its second difference divided by $h^2$. Plot this for steps
    from $10^{-8}$ to 30 nanoseconds, with $h$ on a logarithmic axis. Over what range could you read
    off the curvature?

    The textbook step is $\varepsilon^{1/4}(|x| + \varepsilon^{1/4})$. Mark it for $x = \hat\mu$,
    and again for $x = 0$, where we would be if the times had been recorded as differences from
    $\hat\mu$. What goes wrong in each case?
    """,
    hint="`cl.textbook.second(f, x, h=h)` computes $S(h)$. Limit the vertical axis to −6 to 1.",
    solution="""
    ```{code-cell}
    def by_centre(centre):
        return loglik([centre, *estimate[1:]])


    def S(h):
        return cl.textbook.second(by_centre, estimate[0], h=h)


    quarter = np.finfo(float).eps ** 0.25
    far, near = quarter * (estimate[0] + quarter), quarter**2
    trials = np.geomspace(1e-8, 30, 150)
    fig, ax = plt.subplots(figsize=(6.4, 3.4))
    ax.semilogx(trials, [S(h) for h in trials], ".")
    ax.axvline(far, color="C1", linestyle="--", label="Textbook step at the estimate")
    ax.axvline(near, color="C2", linestyle=":", label="Textbook step at zero")
    ax.set(xlabel="Step h (nanoseconds)", ylabel="S(h)", ylim=(-6, 1))
    ax.legend(loc="lower center")

    assert np.allclose([S(1e-5), S(0.3)], S(0.01), rtol=0.002)
    assert round(far) == 3 and 0.04 < 1 - S(far) / S(0.01) < 0.05
    assert abs(S(near) / S(0.01) - 1) > 0.5
    ```

    The plot is level from about $10^{-5}$ to 0.3 nanoseconds. At the estimate the textbook step is
    3 nanoseconds, about five standard errors, and truncation takes between 4% and 5% off the
    curvature. At zero it is so short that the second difference is all rounding error. The peak has
    the same shape wherever we put the origin of time, but the rule looks only at the origin.
    """,
)

exercises.ask(
    "curvature",
    title="Rescue a long step",
    section="sec-differentiation-extrapolation",
    prompt=r"""
    For the same function of $\mu$, steps of 4 and 2 nanoseconds are both too long. Combine $S(4)$
    and $S(2)$ by one round of Richardson extrapolation. Compare the result with the level part of
    your plot.
    """,
    hint="Halving the step divides the leading error by four. Which weights cancel it?",
    result=Number(
        -2.7174,
        within=0.002,
        mistakes={
            -2.4719: "The weights are exchanged. The shorter step gets the larger one.",
            -2.8155: "Those weights cancel an error of order h. This error is of order h².",
            -2.6683: "That is S(2) alone.",
            -2.5946: "That is their average. Both err on the same side, so go beyond S(2).",
            -2.7237: "That is the curvature itself, which one round does not quite reach.",
            2.7174: "At a peak the second derivative is negative.",
        },
    ),
    solution="""
    ```{code-cell}
    long, short = (
        cl.textbook.second(lambda centre: loglik([centre, *estimate[1:]]), estimate[0], h=h)
        for h in (4.0, 2.0)
    )
    curvature = (4 * short - long) / 3
    level = cl.hessian(loglik, estimate).value[0, 0]
    errors = 1 - np.array([long, short, curvature]) / level
    assert np.allclose(errors, [0.07, 0.02, 0.002], rtol=0.2)
    ```

    Errors of 7% and 2% have become one of 0.2%, with no step shorter than three standard errors.
    """,
)

exercises.ask(
    "se_df",
    title="All three standard errors",
    section="sec-differentiation-several",
    prompt=r"""
    Now let all three parameters vary. For each, find a step whose second difference is about 0.5 in
    size. Compute the Hessian with these steps and with half of them, extrapolate, and turn the
    result into standard errors. Give that of $\hat\nu$. Then compare all three with those from
    `cl.hessian(loglik, estimate).value`, which you can use from here on.
    """,
    hint="""
    `cl.textbook.hessian(f, x, h=steps)` takes an array of steps. Try a step, and if its second
    difference has the size $d$, multiply it by $\\sqrt{0.5/d}$.
    """,
    result=Number(
        0.6624,
        within=0.001,
        mistakes={
            0.6485: "That is from the longer steps alone. Extrapolate.",
            0.6589: "That is from the shorter steps alone. Extrapolate.",
            0.543: "That holds μ and σ fixed. Invert the whole matrix, and then take its diagonal.",
            0.4387: "That is the variance.",
            0.609: "That is the standard error of the centre. ν is the third parameter.",
            0.619: "That is the standard error of the scale. ν is the third parameter.",
        },
    ),
    solution=r"""
    ```{code-cell}
    moves = np.ones(3)
    for _ in range(4):
        sizes = abs(np.diag(cl.textbook.hessian(loglik, estimate, h=moves))) * moves**2
        moves = moves * np.sqrt(0.5 / sizes)

    coarse, fine = (cl.textbook.hessian(loglik, estimate, h=h) for h in (moves, moves / 2))
    cov = np.linalg.inv(-(4 * fine - coarse) / 3)
    se = np.sqrt(np.diag(cov))
    se_df = se[2]

    from_library = np.sqrt(np.diag(np.linalg.inv(-cl.hessian(loglik, estimate).value)))
    print(se.round(4), from_library.round(4))
    assert np.allclose(se, from_library, rtol=0.002)
    assert 0.5 < cov[1, 2] / (se[1] * se[2]) < 0.6
    ```

    The estimates of $\sigma$ and $\nu$ have a correlation above one half, since a wider heap with
    lighter tails fits almost as well. The cross terms therefore matter for these two.
    """,
)

exercises.ask(
    "time_interval",
    title="An interval for the time",
    section="sec-differentiation-several",
    prompt=r"Give the 95% Wald interval for $\mu$, in nanoseconds.",
    hint="Go 1.96 standard errors to each side of the estimate.",
    result=Interval(
        (24_826.208, 24_828.595),
        within=0.01,
        mistakes={
            (24_826.184, 24_828.620): "The textbook steps give this. The one for μ is too long.",
            (24_826.793, 24_828.011): "That is one standard error to each side.",
            (24_826.675, 24_828.128): "You used the variance in place of the standard error.",
            (24_823.620, 24_828.805): "That is the normal model's interval, around the mean.",
            (26.208, 28.595): "Add the 24,800 nanoseconds back.",
        },
    ),
    solution="""
    ```{code-cell}
    se_centre = np.sqrt(np.linalg.inv(-cl.hessian(loglik, estimate).value)[0, 0])
    time_interval = estimate[0] + np.array([-1.96, 1.96]) * se_centre
    assert 0.4 < se_centre / stats.sem(times) < 0.5
    ```

    This is less than half as wide as the usual interval around the mean, which pays heavily for the
    two wild values.
    """,
)

exercises.ask(
    "her_result",
    title="A model that promises more",
    section="sec-differentiation-defeat",
    prompt=r"""
    A colleague prefers the double exponential distribution, whose log-likelihood for the centre is
    $-\sum |y_i - \mu| / b$. It peaks at the median, and the estimate of $b$ is the mean distance
    from the median. With $h = 0.01$ she gets a standard error far smaller than yours. Repeat her
    calculation with several steps. What explains her result?
    """,
    hint="Try steps a hundred times shorter and longer, and plot her log-likelihood near its peak.",
    result=Choice(
        {
            "Her model fits better, so it draws more information from the same data.": (
                "A real standard error would settle down as the step shrinks. Does hers?"
            ),
            "Her step is so short that rounding error has swamped the second difference.": (
                "Rounding error is erratic. Her answers follow the step in a regular way."
            ),
            "Her peak is a corner, so the second difference measures only her step.": None,
            "Her step is too long, and extrapolation would remove the truncation error.": (
                "Extrapolation needs S(h) to have a limit. See what shorter steps do to it."
            ),
        }
    ),
    solution=r"""
    ```{code-cell}
    median = np.median(times)
    b = np.mean(abs(times - median))
    hers = np.array(
        [
            (-cl.textbook.second(lambda mu: -abs(times - mu).sum() / b, median, h=h)) ** -0.5
            for h in (1, 1e-2, 1e-4)
        ]
    )
    print(hers.round(4))
    assert np.allclose(hers[:-1] / hers[1:], 10, rtol=1e-3) and np.sum(times == median) == 6
    her_result = "c"
    ```

    Six measurements equal the median, and each puts a corner there. A step a hundred times shorter
    gives a standard error ten times smaller, without end.
    """,
)

exercises.written(
    "verdict",
    kind="open",
    code=True,
    title="Was Newcomb right?",
    section="ch-differentiation",
    prompt="""
    The value accepted today for this experiment is 24,833.02 nanoseconds. How many standard errors
    is it from your estimate? See whether a normal model changes the verdict, with the two wild
    values and without them. Then say in a few sentences what your interval does and does not
    describe.
    """,
    hint="Which kinds of error would shrink if Newcomb had made 6,600 measurements?",
    solution="""
    ```{code-cell}
    kept = np.sort(times)[2:]
    analyses = {
        "Student's t": (estimate[0], se_centre),
        "normal, all 66": (times.mean(), stats.sem(times)),
        "normal, 64": (kept.mean(), stats.sem(kept)),
    }
    for name, (centre, error) in analyses.items():
        distance = (24_833.02 - centre) / error
        print(f"{name:15} {centre:.2f}, standard error {error:.2f}: {distance:.1f} too low")
        assert distance > 5
    assert round(24_833.02 - estimate[0], 1) == 5.6 and round(5.6 / se_centre) == 9
    ```

    Newcomb's measurements centre on 24,827.4 nanoseconds, with a 95% interval from 24,826.2 to
    24,828.6. The accepted value is 5.6 nanoseconds higher, or nine standard errors, and even the
    least precise of the three analyses puts it more than five away. Neither the model nor the
    numerical derivatives can account for that.

    The interval describes the value on which his apparatus would have settled after many more
    independent runs. An error shared by all the runs, in the distance for example, moves the peak
    of the log-likelihood without changing its curvature, so no standard error can reveal it. Here
    that error was about two parts in ten thousand.
    """,
)
