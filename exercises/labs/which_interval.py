"""The lab for the chapter that compares the intervals: a survey of rivers."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: Which interval for a survey of rivers?",
    version=1,
    graded=False,
    introduction="""
    Imagine that an agency must budget for mapping 141 major rivers of North America, at a fixed
    cost per mile, and has measured only twenty of them. It needs an upper limit for their mean
    length. The lengths are real, and an almanac lists all 141, so you can do what the agency
    cannot: make its intervals from the `sample`, and then find how often each method is right in
    this very `population`. The sample is the first twenty in the list, and lengths are in miles.
    Leave the population alone until you are asked for it.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import stats

    import course_lib as cl

    population = cl.datasets.load("rivers")["miles"].to_numpy(float)
    sample = population[:20]

exercises.written(
    "look",
    kind="open",
    code=True,
    title="Look at the sample",
    section="sec-which-good",
    prompt="""
    Draw a histogram of the twenty lengths. Which end of an interval matters to the agency? From the
    shape of the data, on which side do you expect a symmetric interval to miss more often?
    """,
    hint="Import `matplotlib.pyplot`. Think of a sample that happens to have no long river in it.",
    solution="""
    ```{code-cell}
    import matplotlib.pyplot as plt

    fig, ax = plt.subplots(figsize=(6.4, 3))
    ax.hist(sample, np.arange(0, 1501, 100), edgecolor="white")
    ax.set(xlabel="Length (miles)", ylabel="Rivers")
    assert stats.skew(sample) > 1
    ```

    The lengths are skewed to the right. A sample with too few long rivers has both a low mean and a
    small standard deviation, so its interval is short just when it is in the wrong place. We should
    expect intervals that are too low, and those are the ones that leave the agency short of money.
    """,
)

exercises.ask(
    "t_ends",
    title="The usual interval",
    section="sec-which-cell",
    prompt=r"""
    Write a function that takes a sample of any size and returns the 95% interval
    $\bar y \pm t_{n-1}\, s/\sqrt n$. Apply it to the twenty rivers. Throughout the lab, treat the
    lengths as independent draws, with no correction for the finite population.
    """,
    hint="`stats.t.ppf` gives the quantile, and $s$ has $n - 1$ in its denominator.",
    result=Interval(
        (359.6, 666.7),
        within=0.5,
        mistakes={
            (369.3, 657.0): "That uses the normal quantile. Use the one from t.",
            (363.5, 662.8): "The standard deviation needs `ddof=1`.",
            (386.3, 640.0): "That is a 90% interval. Each tail gets 2.5%.",
        },
    ),
    solution="""
    ```{code-cell}
    from functools import cache

    quantile = cache(lambda df: stats.t.ppf(0.975, df))  # the study will ask for it very often


    def t_interval(y):
        margin = quantile(len(y) - 1) * y.std(ddof=1) / np.sqrt(len(y))
        return y.mean() - margin, y.mean() + margin


    t_ends = t_interval(sample)
    ```
    """,
)

exercises.ask(
    "model_ends",
    title="An interval from a model",
    section="sec-which-study",
    prompt=r"""
    Suppose that the logarithms of the lengths are $N(\mu, \sigma^2)$. The mean length is then
    $\exp(\mu + \sigma^2/2)$. The maximum likelihood estimates of $\mu$ and $\sigma^2$ are
    independent, with variances of about $\sigma^2/n$ and $2\sigma^4/n$. Write a function for the
    95% log Wald interval for the mean length, and apply it to the sample.
    """,
    hint=r"""
    Make the interval for $\mu + \sigma^2/2$. The maximum likelihood estimate of $\sigma^2$ has $n$
    in its denominator.
    """,
    result=Interval(
        (390.5, 666.9),
        within=0.5,
        mistakes={
            (339.0, 557.1): "That is for exp(μ), the median length. The mean is larger.",
            (398.0, 654.2): "The estimate of σ² is uncertain too. Add its share of the variance.",
            (383.5, 679.0): "Halving the estimate of σ² divides its variance by four.",
            (390.7, 677.9): "The maximum likelihood estimate of σ² divides by n.",
        },
    ),
    solution="""
    ```{code-cell}
    def model_interval(y):
        mu, variance = np.log(y).mean(), np.log(y).var()
        se = np.sqrt((variance + variance**2 / 2) / len(y))
        return np.exp(mu + variance / 2 + np.array([-1.96, 1.96]) * se)


    model_ends = model_interval(sample)
    ```

    Unlike the $t$ interval, this one reaches further above its estimate than below.
    """,
)

exercises.written(
    "check_model",
    kind="open",
    code=True,
    title="Check the model",
    section="sec-which-wrong",
    prompt="""
    Plot the sorted logarithms of the sample against normal quantiles. Would the agency see any
    reason to doubt the model? Now open the almanac, and make the same plot for the population.
    """,
    hint="`stats.probplot(values, plot=ax)` draws the points and a line.",
    solution="""
    ```{code-cell}
    import matplotlib.pyplot as plt

    fig, axes = plt.subplots(ncols=2, sharey=True, figsize=(8, 3.4), layout="constrained")
    for ax, lengths, name in zip(axes, [sample, population], ["Sample", "Population"]):
        stats.probplot(np.log(lengths), plot=ax)
        ax.set(title=name, xlabel="Normal quantile", ylabel="Log of length in miles")
    assert stats.shapiro(np.log(sample)).pvalue > 0.3 and stats.skew(np.log(population)) > 0.8
    assert np.sum(population > sample.max()) == 6 and population.max() == 3710
    ```

    The twenty lie close to a line, and the agency would be content. The population bends upwards:
    even its logarithms are skewed. It has 6 rivers longer than any in the sample, and one of
    3,710 miles.
    """,
)

exercises.ask(
    "upper_limit",
    title="An interval from resampling",
    section="sec-which-advice",
    prompt=r"""
    The chapter recommends the studentized bootstrap for a single mean. Resample the twenty rivers
    at least 20,000 times, with $s/\sqrt n$ as the standard error. What is the upper end of the 95%
    interval?
    """,
    hint="""
    Use `cl.bootstrap` with `se=stats.sem`. By hand, remember that the *lower* quantile of the
    studentized values gives the upper end.
    """,
    result=Number(
        737,
        within=15,
        mistakes={
            664: "That is near the percentile limit and the t limit. Studentize each resample.",
            639: "The quantiles are the wrong way round: the lower one gives the upper end.",
            694: "That is near the BCa limit. Studentize each resample by its own standard error.",
        },
    ),
    solution="""
    ```{code-cell}
    boot = cl.bootstrap(sample, np.mean, se=stats.sem, n_resamples=29_999, rng=1)
    upper_limit = boot.interval(method="studentized")[1]
    truth = population.mean()
    assert round(truth) == 591 and truth < min(t_ends[1], model_ends[1], upper_limit)
    ```

    This is the highest of the three limits. The true mean is 591 miles, so all three intervals hold
    it this time, which tells us very little about the methods.
    """,
)

exercises.ask(
    "t_too_low",
    title="Count the misses",
    section="sec-which-cell",
    prompt="""
    Draw 2,000 samples of twenty from the population, with replacement. Apply all three methods to
    the same samples, and keep the ends; 199 resamples are enough for each bootstrap. Make a table
    of the shares too low and too high, and the median width. What share of the $t$ intervals, from
    0 to 1, lies wholly below the true mean?
    """,
    hint="""
    `rng.choice(population, (2000, 20))` has a sample in each row. The truth is the population's
    mean. If the bootstrap is slow, draw all the resamples of a sample as one array.
    """,
    result=Number(
        0.126,
        within=0.03,
        mistakes={
            0.002: "That is the share too high. Count the upper ends that are below the truth.",
            0.87: "That is the share that holds the truth.",
            0.062: "That could be the studentized share. Give the one for the t interval.",
        },
    ),
    solution="""
    ```{code-cell}
    rng, truth = np.random.default_rng(1), population.mean()


    def studentized_interval(y):
        resamples = rng.choice(y, (199, len(y)))
        t = (resamples.mean(axis=1) - y.mean()) / resamples.std(axis=1)  # the √n cancels
        return y.mean() - np.quantile(t, [0.975, 0.025], method="weibull") * y.std()


    def study(n, methods):
        samples = rng.choice(population, (2000, n))
        ends = {name: np.array([method(y) for y in samples]) for name, method in methods.items()}
        for name, (low, high) in zip(ends, map(np.transpose, ends.values())):
            print(
                f"n = {n}, {name:12} too low {np.mean(high < truth):5.1%}, too high "
                f"{np.mean(low > truth):4.1%}, median width {np.median(high - low):.0f}"
            )
        return {name: pairs[:, 1] < truth for name, pairs in ends.items()}


    methods = {"t": t_interval, "lognormal": model_interval, "studentized": studentized_interval}
    missed = study(20, methods)
    t_too_low = missed["t"].mean()
    assert np.allclose([each.mean() for each in missed.values()], [0.13, 0.15, 0.07], atol=0.02)
    ```

    Each upper limit claims to fail 2.5% of the time. The $t$ limit fails about 13% of the time, the
    model's about 15% and the studentized about 7%. The model's intervals are the narrowest, which
    is no merit when they miss most.
    """,
)

exercises.ask(
    "paired_error",
    title="Is the difference real?",
    section="sec-which-cell",
    prompt="""
    Subtract the studentized interval's share too low from the $t$ interval's. What is the Monte
    Carlo error of this difference, in percentage points, given that both methods saw the same 2,000
    samples?
    """,
    hint="""
    For each sample the difference between the two misses is −1, 0 or 1. You want the standard error
    of the mean of these 2,000 numbers.
    """,
    result=Number(
        0.52,
        within=0.12,
        mistakes={
            0.94: "That is the error for two separate studies. These share their samples.",
            0.0052: "Give it in percentage points.",
            5.8: "That is the difference. Give its Monte Carlo error.",
        },
    ),
    solution="""
    ```{code-cell}
    each = 100 * (missed["t"].astype(float) - missed["studentized"])
    paired_error = each.std(ddof=1) / np.sqrt(len(each))
    assert 8 < each.mean() / paired_error < 14
    ```

    The difference is some ten times its error, so a longer study would not change the ranking.
    """,
)

exercises.ask(
    "more_rivers",
    title="Would more data mend it?",
    section="sec-which-wrong",
    prompt="""
    Repeat the study with samples of 80, and for the two quick methods with samples of 320, which
    drawing with replacement allows. From the smallest size to the largest that you tried, what
    happens to the share of intervals that are too low?
    """,
    hint=r"Work out $\exp(\mu + \sigma^2/2)$ from the logarithms of the whole population.",
    result=Choice(
        {
            "It falls for all three methods, and fastest for the model's interval.": (
                "A model gains precision around the value that it settles on. Is that the mean?"
            ),
            "It falls for the studentized interval, and stays level for the other two.": (
                "The lengths stay as skewed, but the mean of more of them is less so."
            ),
            "It falls for the t and studentized intervals, and rises for the model's.": None,
            "It falls for the model's and studentized intervals, and rises for the t.": (
                "The t interval is built on the sample mean, which settles on the truth."
            ),
        }
    ),
    solution="""
    ```{code-cell}
    at_80 = study(80, methods)
    at_320 = study(320, {"t": t_interval, "lognormal": model_interval})
    assert np.allclose([each.mean() for each in at_80.values()], [0.07, 0.14, 0.035], atol=0.02)
    assert np.allclose([each.mean() for each in at_320.values()], [0.045, 0.22], atol=0.03)
    assert round(np.exp(np.log(population).mean() + np.log(population).var() / 2)) == 572
    more_rivers = "c"
    ```

    The model's estimate settles on 572 miles and not on 591. The bias is small, but the interval
    shrinks around the wrong value, and with 320 rivers it is too low about a fifth of the time.
    """,
)

exercises.written(
    "advice",
    kind="open",
    code=True,
    title="Advise the agency",
    section="sec-which-advice",
    prompt="""
    The agency has no almanac. It could have tested the methods only on samples from its own fitted
    lognormal distribution. Run that study, and compare it with yours. Then write a paragraph that
    gives the agency one limit, and says how far to rely on it.
    """,
    hint="The truth in this study is the mean of the fitted distribution.",
    solution="""
    ```{code-cell}
    mu, sigma = np.log(sample).mean(), np.log(sample).std()
    draws, fitted_mean = rng.lognormal(mu, sigma, (2000, 20)), np.exp(mu + sigma**2 / 2)
    for name, method in methods.items():
        share = np.mean([method(y)[1] < fitted_mean for y in draws])
        print(f"{name:12} too low {share:.1%} under the model, {missed[name].mean():.1%} in truth")
        assert 0.025 < share < missed[name].mean() - 0.01
    assert abs(upper_limit - 740) < 15
    ```

    The agency's own study would have made every method look better than it is, and the model's
    interval most of all. A simulation can show only the troubles that its population contains, so
    the agency should also have tried a rival with a heavier tail.

    > Budget for a mean length of 740 miles. This is the studentized bootstrap limit, the most
    > reliable of the three that we tried. It is meant to be too low in one survey in forty, but for
    > rivers like these it is too low in about one in fourteen, because twenty rivers often include
    > none of the very long ones. Measuring eighty would roughly halve that risk. The figures assume
    > rivers chosen at random, which the first twenty in a list may not be.
    """,
)
