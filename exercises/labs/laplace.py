"""The lab for the chapter on the Laplace approximation: a small trial in leukaemia."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: Does more chemotherapy delay a relapse?",
    version=1,
    graded=False,
    introduction="""
    Twenty-three patients with acute leukaemia were in remission after chemotherapy. Eleven, chosen
    at random, were `maintained` on further cycles of it (1), and twelve were not (0). We know for
    how many `weeks` each was followed, and whether that time ended with the patient `relapsed` (1)
    or still in remission (0). How probable is it that maintenance helps? With so few patients you
    will need to check the approximation, the model and the prior before you answer.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import stats

    import course_lib as cl

    patients = cl.datasets.load("remission")
    weeks, relapsed, maintained = patients[["weeks", "relapsed", "maintained"]].to_numpy().T

exercises.written(
    "look",
    kind="open",
    code=True,
    title="Look at the patients",
    section="sec-laplace-bayes",
    prompt="""
    Draw a line for each patient, as long as the time followed, and mark those that end in a
    relapse. Keep the groups apart. Work out each group's relapses per week of follow-up. Is there a
    patient on whom the comparison may depend heavily?
    """,
    hint="Import `matplotlib.pyplot`, and use `hlines`. The rows are in order within each group.",
    solution="""
    ```{code-cell}
    import matplotlib.pyplot as plt

    rows, totals = np.arange(1, len(weeks) + 1), patients.groupby("maintained").sum()
    fig, ax = plt.subplots(figsize=(6.4, 3.8))
    for group, style, name in [(0, "--", "Not maintained"), (1, "-", "Maintained")]:
        own = maintained == group
        ax.hlines(rows[own], 0, weeks[own], f"C{group}", style, label=name)
    ax.plot(weeks[relapsed == 1], rows[relapsed == 1], "kx", label="Relapse")
    ax.set(xlabel="Time in remission (weeks)", ylabel="Patient")
    ax.legend()
    print(totals["relapsed"] / totals["weeks"])
    assert totals.to_numpy().tolist() == [[255, 11], [423, 7]]
    assert np.sort(weeks)[-2:].tolist() == [48, 161]
    ```

    There were 11 relapses in 255 weeks without maintenance, and 7 in 423 weeks with it, a rate less
    than half as high. But 161 of those 423 weeks belong to one patient. Nobody else was followed
    for more than 48.
    """,
)

exercises.text(
    r"""
    Let patients relapse at a constant rate: $\lambda$ per week without maintenance, and
    $\lambda\rho$ with it. Maintenance helps if the *hazard ratio* $\rho$ is below 1. A patient with
    the rate $h$ who is followed for $y$ weeks contributes $h e^{-hy}$ to the likelihood if the time
    ends in a relapse, and $e^{-hy}$ if it does not.

    We choose two independent priors, for illustration. The rate $\lambda$ is gamma with shape 2 and
    rate 50, which counts as two relapses in 50 weeks. And $\log\rho \sim N(0, 1)$, which gives even
    odds on help and harm, and allows a large effect either way.
    """
)

exercises.ask(
    "ratio",
    title="Approximate the posterior",
    section="sec-laplace-scale",
    prompt=r"""
    Write the log-likelihood plus the log prior, keeping every constant. Make the Laplace
    approximation to the posterior density of $u = (\log\lambda, \log\rho)$. What value of $\rho$
    corresponds to its mode?
    """,
    hint=r"""
    `cl.laplace` takes the density of $(\lambda, \rho)$, with bounds, and can add the log-Jacobian.
    The density of $\rho$ itself is `stats.lognorm`. SciPy's gamma takes a scale, not a rate.
    """,
    result=Number(
        0.459,
        within=0.003,
        mistakes={
            0.4103: "That is the mode of the natural density. Include the log-Jacobian.",
            0.5448: "The prior is normal for log ρ, so the density of ρ has a factor 1/ρ.",
            0.4923: "The log-Jacobian for λ is missing: its gamma prior is a density for λ, not "
            "for log λ.",
            0.6132: "You counted every patient as a relapse.",
            0.3836: "That is the maximum likelihood estimate. Add the priors.",
            -0.779: "That is log ρ.",
        },
    ),
    solution="""
    The function allows for changes that we make later, to the times and to the prior. It can also
    take many values of the parameters at once.

    ```{code-cell}
    def log_prior(rate, rho, spread=1.0):
        return stats.gamma.logpdf(rate, 2, scale=1 / 50) + stats.lognorm.logpdf(rho, spread)


    def log_posterior(theta, times=weeks, spread=1.0):
        rate, rho = theta
        hazards = rate * np.power.outer(rho, maintained).T  # a row for each patient
        return relapsed @ np.log(hazards) - times @ hazards + log_prior(rate, rho, spread)


    def approximate(q, start):
        return cl.laplace(q, start, bounds=[(0, None)] * len(start), jacobian=True)


    fit = approximate(log_posterior, [0.04, 0.5])
    ratio = fit.params[1]
    assert round((7 / 423) / (11 / 255), 2) == 0.38
    ```

    The priors have moved the ratio from the 0.38 of the raw rates a little way towards 1.
    """,
)

exercises.ask(
    "ageing_factor",
    title="Is the rate constant?",
    section="sec-laplace-models",
    prompt=r"""
    As a rival, let the rate change with time. Multiply each patient's rate $h$ by
    $k (y/26)^{k-1}$, so that the chance of no relapse by week $y$ is $\exp\{-26 h (y/26)^k\}$. A
    patient contributes this chance to the likelihood, times the rate at $y$ if there is a relapse.
    This is a Weibull model in which $h$ is the average rate over the first 26 weeks, so the priors
    can stay. Add the prior $\log k \sim N(0, 0.5^2)$. What is the Bayes factor in favour of this
    model, against the constant rate?
    """,
    hint="Approximate it on the log scale as before, and compare the two values of `log_evidence`.",
    result=Number(
        0.565,
        within=0.01,
        mistakes={
            1.769: "That is the factor in favour of the constant rate.",
            -0.570: "That is the logarithm of the factor.",
            0.583: "This comes from fits without the log-Jacobian.",
            0.709: "The prior for k has lost its constant, which does not cancel.",
        },
    ),
    solution="""
    ```{code-cell}
    def weibull_posterior(theta, times=weeks):
        rate, rho, k = theta
        average = rate * rho**maintained
        at_relapses = relapsed @ np.log(average * k * (times / 26) ** (k - 1))
        priors = log_prior(rate, rho) + stats.lognorm.logpdf(k, 0.5)
        return at_relapses - 26 * average @ (times / 26) ** k + priors


    weibull = approximate(weibull_posterior, [0.04, 0.5, 1.0])
    ageing_factor = np.exp(weibull.log_evidence - fit.log_evidence)
    assert np.allclose(weibull.interval(method="unconstrained")[2], [0.86, 1.66], atol=0.005)
    ```

    The data lean slightly towards the constant rate, and the interval for $k$, 0.86 to 1.66,
    contains 1. We keep the simpler model, but the rival has not been ruled out.
    """,
)

exercises.ask(
    "credible",
    title="An interval for the hazard ratio",
    section="sec-laplace-derived",
    prompt=r"""
    Back in the model with constant rates, give a 95% credible interval for $\rho$, made on the
    scale on which you took the posterior to be normal.
    """,
    hint="The fit's `unconstrained` attribute holds the mode and the standard errors of $u$.",
    result=Interval(
        (0.203, 1.039),
        within=0.005,
        mistakes={
            (0.084, 0.834): "That is symmetric in ρ. Make it for log ρ, and map the ends back.",
            (-1.596, 0.038): "That is the interval for log ρ.",
            (0.176, 0.954): "This comes from a fit without the log-Jacobian.",
            (0.170, 0.953): "That is the Weibull model's interval.",
        },
    ),
    solution="""
    ```{code-cell}
    credible = fit.interval(method="unconstrained")[1]
    ```

    Maintenance may cut the rate of relapse to a fifth, or do nothing.
    """,
)

exercises.ask(
    "helps",
    title="The probability that it helps",
    section="sec-laplace-derived",
    prompt=r"By the same approximation, what is the posterior probability that $\rho < 1$?",
    hint=r"This is an area under the normal density of $\log\rho$. If you use draws, take 100,000.",
    result=Number(
        0.969,
        within=0.003,
        mistakes={
            0.031: "That is the probability that it does harm.",
            0.9977: "The approximation is normal in log ρ. Find the area below log ρ = 0.",
            0.9807: "This comes from the Weibull model, or from a fit without the log-Jacobian.",
        },
    ),
    solution="""
    ```{code-cell}
    def chance_of_help(fit):
        return stats.norm.cdf(0, fit.unconstrained.params[1], fit.unconstrained.se[1])


    helps = chance_of_help(fit)
    ```

    The interval contains 1, and yet the odds are about thirty to one on some benefit, because 1 is
    very near its upper end.
    """,
)

exercises.ask(
    "two_years",
    title="Check the tails with weights",
    section="sec-laplace-weights",
    prompt=r"""
    The mean remission under maintenance is $1/(\lambda\rho)$. Find the probability that it exceeds
    104 weeks, first from the normal approximation and then by importance sampling. For that, take
    at least 20,000 draws of $u$ from a $t$ distribution with 3 degrees of freedom and Laplace's
    centre and matrix. Give the weighted answer. Do the weights also change the probability that
    maintenance helps?
    """,
    hint="""
    `stats.multivariate_t` has `rvs` and `logpdf`. The draws are of $u$, so the numerator of a
    weight must include the log-Jacobian.
    """,
    result=Number(
        0.0514,
        within=0.009,
        mistakes={
            0.0279: "That is what the normal approximation gives. Correct it with the weights.",
            0.9486: "That is the probability of a shorter mean.",
            0.0758: "That is the plain share of the t draws. Give each draw its weight.",
            0.106: "The weights are for the density of (λ, ρ). Add the log-Jacobian.",
        },
    ),
    solution="""
    ```{code-cell}
    centre, matrix = fit.unconstrained.params, fit.unconstrained.cov
    by_laplace = stats.norm.cdf(-np.log(104), centre.sum(), np.sqrt(matrix.sum()))

    proposal = stats.multivariate_t(centre, matrix, df=3)
    u = proposal.rvs(40_000, random_state=np.random.default_rng(1))
    log_weights = log_posterior(np.exp(u.T)) + u.sum(axis=1) - proposal.logpdf(u)
    weights = np.exp(log_weights - log_weights.max())
    two_years = np.average(u.sum(axis=1) < -np.log(104), weights=weights)

    assert round(by_laplace, 3) == 0.028
    assert abs(np.average(u[:, 1] < 0, weights=weights) - helps) < 0.005
    assert weights.sum() ** 2 / (weights @ weights) > 0.8 * len(u)
    ```

    Laplace gives 0.028, little more than half the right answer. The maintained group's rate rests
    on seven relapses, and the posterior of its logarithm has a long tail towards low rates. In
    $\\log\\rho$ the other group's skewness works against it, and the probability of help moves by
    less than 0.005.
    """,
)

exercises.ask(
    "effect_factor",
    title="What if it might do nothing at all?",
    section="sec-laplace-models",
    prompt=r"""
    Fit the model in which $\rho$ is exactly 1, with the same prior for $\lambda$. You should find a
    Bayes factor of only about 2.5 in favour of an effect. How does that fit with the probability
    that maintenance helps?
    """,
    hint=r"What probability did our first prior give to $\rho = 1$?",
    result=Choice(
        {
            "The probability assumes some effect, and the factor asks whether there is one.": None,
            "The Laplace evidence is too rough to be trusted with only eighteen relapses.": (
                "Compare it with the mean of your importance weights, or with `fit.check()`."
            ),
            "The factor is two-sided, and doubling it would bring the two into agreement.": (
                "Twice 2.5 is still far from the odds that you found on help against harm."
            ),
            "The factor is the sounder of the two, since it does not depend on the prior.": (
                "Make the prior for log ρ ten times as wide, and see which of the two moves more."
            ),
        }
    ),
    solution=r"""
    ```{code-cell}
    def no_effect(rate):
        prior = stats.gamma.logpdf(rate, 2, scale=1 / 50)
        return relapsed.sum() * np.log(rate) - rate * weeks.sum() + prior


    null = cl.laplace(no_effect, 0.04, bounds=(0, None), jacobian=True)
    wide = approximate(lambda theta: log_posterior(theta, spread=10.0), fit.params)
    factors = np.exp(np.array([fit.log_evidence, wide.log_evidence]) - null.log_evidence)
    assert np.allclose(factors, [2.5, 0.4], atol=0.05) and round(chance_of_help(wide), 2) == 0.98
    assert abs(np.log(np.mean(np.exp(log_weights))) - fit.log_evidence) < 0.05
    assert round(helps * factors[0] / (1 + factors[0]), 1) == 0.7
    effect_factor = "a"
    ```

    A density for $\rho$ gives no probability to $\rho = 1$, so our first answer weighed help only
    against harm. Someone who began at even odds on no effect whatever would now put the chance of
    help at about 0.7. With a prior ten times as wide the factor falls to 0.4, while the probability
    of help against harm only rises to 0.98.
    """,
)

exercises.written(
    "report",
    kind="open",
    code=True,
    title="What to tell the doctors",
    section="sec-laplace-answer",
    prompt=r"""
    Make a table of the hazard ratio, its interval and the probability of help under these changes:
    the Weibull model; a sceptic's prior, $\log\rho \sim N(0, 0.35^2)$; and follow-up that ends at
    52 weeks, under each model. Does the check of the constant rate survive that last change? Then
    write three or four sentences for the doctors.
    """,
    hint="Ending follow-up at 52 weeks changes one time, and no relapse.",
    solution="""
    ```{code-cell}
    year = np.minimum(weeks, 52)
    variants = {
        "first analysis": fit,
        "Weibull": weibull,
        "sceptic's prior": approximate(lambda t: log_posterior(t, spread=0.35), fit.params),
        "52 weeks": approximate(lambda t: log_posterior(t, year), fit.params),
        "52 weeks, Weibull": approximate(lambda t: weibull_posterior(t, year), weibull.params),
    }
    table = np.array(
        [
            [each.params[1], *each.interval(method="unconstrained")[1], chance_of_help(each)]
            for each in variants.values()
        ]
    )
    for name, row in zip(variants, table):
        print("{:18} ratio {:.2f} ({:.2f} to {:.2f})   Pr(help) {:.2f}".format(name, *row))

    assert np.allclose(np.sort(table[:, 0])[[0, -1]], [0.4, 0.7], atol=0.005)
    assert np.allclose(np.sort(table[:, 3])[[0, -1]], [0.9, 0.98], atol=0.005)
    *_, constant, rising = variants.values()
    assert round(np.exp(rising.log_evidence - constant.log_evidence)) == 4 and rising.params[2] > 1
    ```

    Within the first year the data favour a rising rate, by a factor of about 4, so the constant
    rate passed its check largely because of one long remission. That is a reason to distrust any
    statement about mean remissions of two years. The comparison of the groups is steadier:

    > Maintenance probably delays relapse. If it has any effect, the chance that the effect is a
    > benefit is between 0.90 and 0.98 in all the analyses that we tried. Its size is poorly known:
    > our estimates of the hazard ratio run from 0.4 to 0.7, and the data are compatible with no
    > effect at all. This is a good case for a larger trial.
    """,
)
