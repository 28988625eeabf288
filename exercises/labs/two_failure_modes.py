"""A lab for the chapter on two failure modes: survival after the first heart transplants."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: The first months with a new heart",
    version=1,
    graded=False,
    introduction="""
    In the early years of heart transplants, many patients died within weeks and others lived for
    years. You fit the model with two modes to the Stanford programme's records, meet a second
    maximum that tells another story, and find what could be said to a patient who had lived for
    three months.
    """,
)

with exercises.setup():
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy import special, stats

    import course_lib as cl

    cl.plots.use_style()
    patients = cl.datasets.load("heart_transplants")
    days, died = patients["days"].to_numpy(), patients["died"].to_numpy(bool)

exercises.text(
    r"""
    Each of 184 patients was followed for a number of `days` from the operation, and either `died`
    then or was still alive when last seen. Our question is this: **what is the chance of dying
    within a year of the operation, and what is the chance of dying within the next year for a
    patient who has reached day 90?** A year is 365 days throughout.

    ```{code-cell}
    cl.datasets.describe("heart_transplants")
    ```
    """
)

exercises.written(
    "paper",
    kind="open",
    code=True,
    title="On Weibull paper",
    prompt="""
    Draw the Kaplan–Meier estimate of the share who have died, first on ordinary axes and then on
    Weibull paper. Where is the slope on the paper above 1, and where below? How does the shape
    differ from that of the chapter's bars?
    """,
    hint="`cl.plots.weibull_paper` takes the result of `cl.kaplan_meier` as well as a fit.",
    solution="""
    ```{code-cell}
    km = cl.kaplan_meier(days, died)
    grid = np.linspace(0, days.max(), 1500)
    fig, (left, right) = plt.subplots(ncols=2, figsize=(8, 3.6))
    left.plot(grid, km.cdf(grid))
    left.set(xlabel="Days from the operation", ylabel="Share who have died", ylim=(0, 1))
    cl.plots.weibull_paper(km, right).set(xlabel="Days from the operation", ylabel="")
    knots = np.array([1, 20, 70, 2000])
    slopes = np.diff(np.log(-np.log(km.survival(knots)))) / np.diff(np.log(knots))
    assert slopes[1] > 1 > max(slopes[0], slopes[2])
    ```

    The bars went from a shallow line to a steep one. Here the steep stretch is in the middle, from
    about day 20 to day 70, with a slope below 1 on both sides of it. The hazard rises to a peak in
    the second month and then falls.
    """,
    section="sec-modes-looking",
)

exercises.ask(
    "five_years",
    title="Without a model",
    prompt="""
    Compute the Kaplan–Meier estimate of the chance of dying within five years (1,825 days) from its
    product formula. Check it against the library.
    """,
    hint="A patient is at risk at every time up to and including their own. Some deaths are tied.",
    result=Number(
        0.6907,
        within=0.001,
        mistakes={
            0.3093: "That is the chance of surviving.",
            0.5815: "That plain share counts everyone censored earlier as alive at five years.",
            0.8859: "That counts the censored patients as deaths.",
            0.9469: "That uses only the patients who died. The others were at risk too.",
            0.8359: "That drops those censored within five years. They were at risk until then.",
        },
    ),
    solution="""
    ```{code-cell}
    times, deaths = np.unique(days[died & (days <= 1825)], return_counts=True)
    five_years = 1 - np.prod(1 - deaths / np.sum(days >= times[:, None], axis=1))
    assert np.isclose(five_years, km.cdf(1825))
    assert round(np.mean(died & (days <= 1825)), 2) == 0.58
    assert np.sum(~died & (days < 1825)) == 56
    ```

    The plain share of deaths is only 0.58, because it counts as survivors the 56 patients who were
    censored before five years.
    """,
    section="sec-modes-looking",
)

exercises.ask(
    "gain",
    title="One mode or two?",
    prompt="""
    Fit a single Weibull distribution and the GLFP model, and draw each on Weibull paper. By how
    much does the second mode raise the log-likelihood?
    """,
    hint="`cl.weibull` and `cl.glfp` take the times and the outcomes. Give neither a `start`.",
    result=Number(
        13.17,
        within=0.05,
        mistakes={
            26.34: "That is the likelihood-ratio statistic, which is twice the gain.",
            20.34: "That is the fall in AIC.",
            8.77: "That is a lower maximum. Let `cl.glfp` search from its own starts.",
            -13.17: "Subtract the other way round.",
        },
    ),
    solution=r"""
    ```{code-cell}
    single, life = cl.weibull(days, died), cl.glfp(days, died)
    gain = life.loglik - single.loglik
    fig, axes = plt.subplots(ncols=2, sharey=True, figsize=(8, 3.6))
    for ax, fit, title in zip(axes, [single, life], ["One mode", "Two modes"]):
        cl.plots.weibull_paper(fit, ax).set(title=title, xlabel="Days from the operation")
        ax.legend(loc="lower right")
    low, high = km.band(km.time).T
    assert np.all((low < life.cdf(km.time)) & (life.cdf(km.time) < high))
    assert single.cdf(90) < km.band(90)[0]
    ```

    The gain is far more than the 3 that AIC charges, though $\chi^2$ would not give its p-value.
    The fit with two modes stays within Greenwood's limits at every death. The single Weibull is
    below them at day 90, which is just where our question needs it.
    """,
    section="sec-modes-fitting",
)

exercises.ask(
    "modes",
    title="Read the two modes",
    prompt=r"""
    For each mode of the GLFP fit, work out $e^\mu$ and the Weibull shape. Which description fits
    them?
    """,
    hint=r"The shape is $1/\sigma$, and a shape below 1 is a hazard that falls.",
    result=Choice(
        {
            "A minority face a risk that fades from the first day, and everyone faces one that "
            "grows.": "That describes the bars. Here, is the shape 1/σ₁ below 1?",
            "A minority face a risk that fades from the first day, and everyone faces another that "
            "fades.": "A σ₁ below 1 is a shape above 1.",
            "A minority face a risk that is packed around the second month, and everyone faces one "
            "that fades.": None,
            "A minority face a risk that is packed around the second month, and everyone faces one "
            "that grows.": "A σ₂ above 1 is a shape below 1.",
        }
    ),
    solution="""
    ```{code-cell}
    assert list(np.exp(life.params[:2]).round()) == [53, 1688] and round(life.params[4], 2) == 0.15
    assert list((1 / life.params[2:4]).round(1)) == [4.5, 0.6]
    assert life.early_share(7) < 0.01
    ```

    Mode 1 threatens 15% of the patients, with a shape of 4.5 and a scale of 53 days. Mode 2 has a
    scale of 1,688 days and a shape of 0.6, so it is nothing like wear. It even accounts for the
    deaths of the first week.
    """,
    section="sec-modes-model",
)

exercises.ask(
    "first_year",
    title="The first year",
    prompt=r"""
    Give the GLFP fit's 95% logit limits for $F(365)$. Build them from the fit's `cdf_gradient` and
    `cov`, and then compare them with its `band` and with Greenwood's limits.
    """,
    hint=r"On the logit scale the standard error is divided by $\hat F(1 - \hat F)$.",
    result=Interval(
        (0.3569, 0.4830),
        within=0.0005,
        mistakes={
            (0.3552, 0.4820): "Those are the Wald limits. Move on the logit scale and map back.",
            (0.3607, 0.4875): "Those are the tangent limits.",
            (0.3405, 0.5011): "That leaves out the covariances between the parameters.",
            (0.4032, 0.4341): "The standard error is that of F. Carry it to the logit scale.",
            (0.3627, 0.5085): "Those are Greenwood's limits, which use no model.",
            (0.3441, 0.4653): "Those come from the single Weibull.",
        },
    ),
    solution="""
    ```{code-cell}
    F, gradient = life.cdf(365), life.cdf_gradient(365)
    margins = stats.norm.ppf([0.025, 0.975]) * np.sqrt(gradient @ life.cov @ gradient)
    first_year = special.expit(special.logit(F) + margins / (F * (1 - F)))
    assert np.allclose(first_year, life.band(365)) and round(F, 2) == 0.42
    assert list(km.band(365).round(2)) == [0.36, 0.51]
    ```

    The estimate is 42%. Greenwood's limits are 36% and 51%, so the model has added only a little
    precision.
    """,
    section="sec-modes-bands",
)

exercises.ask(
    "next_year",
    title="After three months",
    prompt="""
    A patient is alive on day 90. By the GLFP fit, what is the chance of dying within the next 365
    days?
    """,
    hint="This is the chapter's calculation for a burn-in of 90 days.",
    result=Number(
        0.2449,
        within=0.002,
        mistakes={
            0.1782: "That is a share of all the patients. Divide by the share alive on day 90.",
            0.2009: "That runs to day 365. The next year ends on day 455.",
            0.7551: "That is the chance of surviving the year.",
            0.4506: "That is F(455), which includes the deaths before day 90.",
            0.2923: "That comes from the single Weibull.",
        },
    ),
    solution="""
    ```{code-cell}
    next_year = 1 - life.survival(455) / life.survival(90)
    assert abs(next_year - (1 - km.survival(455) / km.survival(90))) < 0.001
    ```

    It is 24%, and the Kaplan–Meier estimate agrees.
    """,
    section="sec-modes-decision",
)

exercises.ask(
    "next_limits",
    title="Limits for that chance",
    prompt=r"""
    The library has no band for this quantity. Write it as a function of $\theta$, apply the delta
    method to its logit, and give the 95% limits as probabilities.
    """,
    hint=r"""
    $S(t) = (1 - p\Phi_1)(1 - \Phi_2)$, with $\Phi_j = 1 - \exp(-e^{z_j})$. A fit's `transform`
    takes a function of $(\mu_1, \mu_2, \sigma_1, \sigma_2, p)$, as one array.
    """,
    result=Interval(
        (0.2003, 0.2958),
        within=0.001,
        mistakes={
            (0.1971, 0.2927): "Those are Wald limits for the chance itself. Work with its logit.",
            (-1.3846, -0.8673): "Those are limits for the logit. Map them back.",
            (0.7042, 0.7997): "Those are limits for the chance of surviving.",
        },
    ),
    solution="""
    ```{code-cell}
    def survival(t, theta):
        escaped = np.exp(-np.exp((np.log(t) - theta[:2]) / theta[2:4]))
        return (1 - theta[4] * (1 - escaped[0])) * escaped[1]


    def limits_after_90(fit):
        def logit_risk(theta):
            return special.logit(1 - survival(455, theta) / survival(90, theta))

        return special.expit(fit.transform(logit_risk).interval())


    next_limits = limits_after_90(life)
    ```

    They lie wholly below the limits for the first year.
    """,
    section="sec-modes-bands",
)

exercises.ask(
    "rival_limits",
    title="Another summit",
    prompt="""
    The fit's `maxima` lists a second proper maximum. Refit with its five parameters as the `start`.
    What story do its two modes tell, and how does its $p$ compare with the first fit's profile
    interval for $p$? Give its 95% logit limits for the chance of dying in the year after day 90.
    """,
    hint="""
    The first column of `maxima` is the log-likelihood, which is no part of the start. A fit gives
    the profile interval as `fit["p"].interval(method="profile")`.
    """,
    result=Interval(
        (0.1981, 0.3437),
        within=0.002,
        mistakes={
            (0.2003, 0.2958): "Those belong to the highest maximum. Start from the second row.",
            (0.1914, 0.3376): "Those are Wald limits for the chance itself. Work with its logit.",
        },
    ),
    solution="""
    ```{code-cell}
    rival = cl.glfp(days, died, start=life.maxima.iloc[1, 1:].to_numpy())
    rival_limits = limits_after_90(rival)
    assert round(life.loglik - rival.loglik, 1) == 4.4 and round(rival.params[4], 2) == 0.37
    assert list(life["p"].interval(method="profile").round(2)) == [0.08, 0.22]
    assert np.allclose(rival.params[2:4], 1, atol=0.15) and round(rival.cdf(365), 2) == 0.43
    assert round(1 - rival.survival(455) / rival.survival(90), 2) == 0.26
    ```

    Here 37% of the patients are open to the early mode, and both hazards are nearly constant. The
    first fit's interval for $p$, 0.08 to 0.22, excludes this, since the log-likelihood is lower by
    4.4. The data therefore favour the first story, if one of the two must be true. Yet the second
    gives nearly the same answers, 43% for the first year and 26% for the year after day 90. Its
    limits are wider, because its early mode is still at work after day 90.
    """,
    section="sec-modes-warnings",
)

exercises.ask(
    "finding",
    title="What can be claimed?",
    prompt="Which of these claims rests least on the choice of model?",
    hint="Which of them could the Kaplan–Meier estimate check?",
    result=Choice(
        {
            "Patients who reached day 90 faced a lower risk in the next year than new patients "
            "did.": None,
            "Fewer than a quarter of the patients were open to the early mode of "
            "death.": "The other summit draws nearly the same curve with a p of 0.37.",
            "The deaths of the first week had a different cause from most of those in the second "
            "month.": "The other summit gives both to mode 1, and the records hold no causes.",
            "Patients who reached twenty years would face a lower risk than those who reached "
            "five.": "Nobody was followed for that long, and the other summit's hazard rises.",
        }
    ),
    solution="""
    Both maxima and the Kaplan–Meier estimate agree on the two risks. They disagree about $p$ and
    about the distant future, and the records hold no causes against which to check the modes.

    ```{code-cell}
    assert days.max() < 11 * 365 and rival.hazard(20 * 365) > rival.hazard(5 * 365)
    assert life.early_share(7) < 0.5 < min(life.early_share(45), *rival.early_share([7, 45]))
    ```
    """,
    section="sec-modes-warnings",
)

exercises.written(
    "to_a_patient",
    kind="open",
    title="In the clinic",
    prompt="""
    Write three sentences that a doctor of the time could have said to a patient on day 90. Say
    which limits you would quote, and why. Then name an assumption about the censored patients that
    your figures need, and a way in which it might fail.
    """,
    hint="When a study closes, the patients with the latest operations have been followed least.",
    solution="""
    "About two in five of our patients die within a year of the operation, and most of those deaths
    come in the first three months, which are behind you. Of those who have come as far as you,
    about one in four dies in the following year. We have seen too few patients to be exact, and the
    figure could be anywhere from one in five to one in three."

    ```{code-cell}
    assert km.cdf(90) > km.cdf(365) / 2
    ```

    Those are the wider limits, from the second maximum. The narrower ones depend on the early mode
    being over by day 90, which is a feature of one fitted shape.

    Every estimate here assumes that a censored patient had the same prospects as those who were
    followed for longer. If treatment improved during the programme, the recent patients had better
    prospects, and the later part of the curve describes the earliest operations.
    """,
    section="sec-modes-decision",
)
