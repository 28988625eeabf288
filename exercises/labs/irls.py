"""A lab for the chapter on IRLS: claim rates of car insurance in and outside the cities."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet(
    "Lab: Do city drivers claim more?",
    version=1,
    graded=False,
    introduction="""
    An insurer wants to know whether drivers in the major cities make more claims than similar
    drivers elsewhere, and by how much. You fit a Poisson regression to its records with your own
    IRLS, check the fit, and find out whether one figure will do for every kind of driver.
    """,
)

with exercises.setup():
    import matplotlib.pyplot as plt
    import numpy as np
    from scipy import stats

    import course_lib as cl

    cl.plots.use_style()
    policies = cl.datasets.load("car_insurance")
    policies["city"] = (policies["district"] == 4).astype(int)

exercises.text(
    """
    Each row of `policies` is a class of drivers, with the number of `holders` and the `claims` that
    they made in one quarter of 1973. The columns `engine` and `age` number four classes each, from
    the smallest engines and the youngest drivers upwards. The set-up has added `city`, which is 1
    for the major cities and 0 for the other three districts.

    ```{code-cell}
    cl.datasets.describe("car_insurance")
    ```
    """
)

exercises.written(
    "rates_plot",
    kind="open",
    code=True,
    title="Who claims?",
    prompt="""
    Draw the claims per 100 holders against the class of age, with one line for the cities and one
    for elsewhere, on a logarithmic vertical scale. Do the same for the class of engine. What would
    the lines look like if each covariate simply multiplied the rate? Which points do you trust
    least?
    """,
    hint="Add up the claims and the holders with `groupby` before you divide one by the other.",
    solution="""
    ```{code-cell}
    fig, axes = plt.subplots(ncols=2, sharey=True)
    for ax, column in zip(axes, ["age", "engine"]):
        for city, label, style in [(0, "Elsewhere", "o-"), (1, "Cities", "s--")]:
            sums = policies[policies["city"] == city].groupby(column).sum()
            ax.semilogy(100 * sums["claims"] / sums["holders"], style, label=label)
        ax.set(xlabel=f"Class of {column}", xticks=[1, 2, 3, 4])
    axes[0].set(ylabel="Claims per 100 holders")
    axes[0].set_yticks([10, 15, 20, 25], ["10", "15", "20", "25"])
    axes[0].minorticks_off()
    axes[1].legend()
    assert policies.query("city == 1 and age == 1")["holders"].sum() == 72
    ```

    Rates fall with age and rise with the size of the engine. Effects that multiply would give
    parallel lines on this scale. The cities are mostly higher, but not in the two younger classes,
    and hardly for the smallest engines. The point for the youngest city drivers is the least
    certain, since it rests on 72 holders.
    """,
    section="sec-irls-offsets",
)

exercises.ask(
    "crude_ratio",
    title="A first comparison",
    prompt="""
    Ignore age and engine for now. How many times as many claims per holder were made in the cities
    as elsewhere?
    """,
    hint="Each group's rate is its total of claims over its total of holders.",
    result=Number(
        1.2364,
        within=0.003,
        mistakes={
            0.1154: "That compares the counts of claims. Far fewer holders live in the cities.",
            1.0547: "That averages the rows' rates, so 3 holders count for as much as 3,000.",
            0.8088: "That is elsewhere against the cities. Turn it over.",
            0.2122: "That is the logarithm of the ratio.",
        },
    ),
    solution="""
    ```{code-cell}
    totals = policies.groupby("city")[["claims", "holders"]].sum()
    rates = totals["claims"] / totals["holders"]
    crude_ratio = rates[1] / rates[0]
    ```

    The ratio is 1.24. It would mislead if the cities had more than their share of young drivers or
    large engines, so we go on to compare like with like.
    """,
    section="sec-irls-offsets",
)

exercises.text(
    r"""
    Let the claims in a class with $t$ holders be Poisson, with the mean

    $$
    \mu = t \exp(\beta_0 + \beta_1\,\text{city} + \beta_2\,\text{engine} + \beta_3\,\text{age}) .
    $$

    The class numbers enter as they stand, so each step up in engine or in age multiplies the rate
    by a fixed amount. Here are the arrays that you will need.

    ```{code-cell}
    X = np.column_stack([np.ones(len(policies)), policies[["city", "engine", "age"]]])
    claims, holders = policies["claims"].to_numpy(), policies["holders"].to_numpy()
    ```
    """
)

exercises.ask(
    "first_step",
    title="One weighted regression",
    prompt=r"""
    Start from the fit in which everybody has the company's overall rate: $\beta_0$ is the logarithm
    of that rate, and the other coefficients are zero. Make one step of IRLS with NumPy. What is
    $\beta_1$ after it?
    """,
    hint=r"""
    With the log link, $d\mu/d\eta$ and the variance function are both $\mu$. The holders belong in
    the means, but their logarithm must not be in the response that you regress on `X`.
    """,
    result=Number(
        0.2389,
        within=0.001,
        mistakes={
            -1.1154: "The offset is still in the working response. Take it out before regressing.",
            0.0720: "That regression has no weights. Large classes should count for more.",
            -1.1918: "The weights are upside down. The working response has variance 1/μ.",
            31.7352: "The working response needs the residual y − μ divided by dμ/dη.",
            0.2186: "That is where the iteration ends. Stop after one step.",
        },
    ),
    solution="""
    ```{code-cell}
    def step(beta):
        mu = holders * np.exp(X @ beta)
        z = X @ beta + (claims - mu) / mu
        return np.linalg.solve(X.T * mu @ X, X.T * mu @ z)


    start = np.array([np.log(claims.sum() / holders.sum()), 0, 0, 0])
    first_step = step(start)[1]
    ```

    The weights are the current means, so at this start they are proportional to the holders.
    """,
    section="sec-irls-scoring",
)

exercises.ask(
    "adjusted_ratio",
    title="Like with like",
    prompt="""
    Repeat the step until the coefficients settle, and confirm them with `cl.glm`. How many times
    as many claims does a city driver make as one elsewhere with the same age and engine? From here
    on you may use either your own fit or the library's.
    """,
    hint="In a formula, the offset is written `offset(log(holders))`.",
    result=Number(
        1.2444,
        within=0.003,
        mistakes={
            0.2186: "That is the coefficient, which is the logarithm of the ratio.",
            0.3462: "The offset is missing, so this compares the sizes of the classes.",
            1.2149: "The coefficient of log(holders) was estimated. An offset holds it at 1.",
            1.0547: "The rates were fitted without weights. Fit the counts, with an offset.",
            1.2698: "That is the ratio after one step. Keep going.",
            1.2364: "That is the crude ratio again. Put engine and age in the model.",
        },
    ),
    solution="""
    ```{code-cell}
    beta = start
    for _ in range(8):
        beta = step(beta)
    formula = "claims ~ city + engine + age + offset(log(holders))"
    fit = cl.glm(formula, policies, family="poisson")
    adjusted_ratio = np.exp(beta[1])
    assert np.allclose(beta, fit.params) and list(np.exp(beta[2:]).round(2)) == [1.22, 0.84]
    ```

    The ratio has hardly moved, so the mixture of ages and engines does not explain it. Each class
    of engine multiplies the rate by 1.22, and each class of age by 0.84.
    """,
    section="sec-irls-offsets",
)

exercises.ask(
    "matching_totals",
    title="A perfect total",
    prompt="""
    Add up the fitted means of the city rows, and compare the sum with the claims made there. What
    does the agreement show?
    """,
    hint="Write down the entry of the score that belongs to the column `city`.",
    result=Choice(
        {
            "The claims vary about as much as Poisson counts should.": (
                "A total says nothing of the scatter about it. Doubling every residual would "
                "leave their sum at zero."
            ),
            "One ratio describes the cities at every age and engine.": (
                "Errors for the young could cancel errors for the old, and leave the total right."
            ),
            "The iteration has solved one of the score equations.": None,
            "The sample is large enough for the Wald intervals.": (
                "Try a fit to half of the rows. The totals agree there too."
            ),
        }
    ),
    solution=r"""
    With the canonical link the score is $X^\top(y - \mu)$, so every converged fit that has the
    column `city` reproduces the cities' 326 claims, however bad the model is.

    ```{code-cell}
    assert np.allclose([fit.fitted @ X[:, 1], claims @ X[:, 1]], 326)
    ```
    """,
    section="sec-irls-canonical",
)

exercises.ask(
    "dispersion",
    title="The scatter about the fit",
    prompt=r"""
    Plot $(y - \hat\mu)/\sqrt{\hat\mu}$ against $\hat\mu$, and look for a trend or a wild row. Then
    estimate the dispersion from those residuals. The Poisson model says that it is 1.
    """,
    hint="Divide the sum of their squares by the number of rows less the number of coefficients.",
    result=Number(
        0.8472,
        within=0.005,
        mistakes={
            0.7943: "That divides by the number of rows. Allow for the four coefficients.",
            0.8069: "That divides by n − 1. Four coefficients were estimated.",
            0.8852: "That uses the deviance. Use the squares of the residuals that you plotted.",
            0.9205: "That is its square root, the factor for the standard errors.",
            1.0: "A Poisson fit reports the 1 that it assumes. Estimate it from the residuals.",
            50.835: "That is the sum of squares. Divide it by its degrees of freedom.",
        },
    ),
    solution="""
    ```{code-cell}
    residuals = (claims - fit.fitted) / np.sqrt(fit.fitted)
    dispersion = np.sum(residuals**2) / (len(claims) - 4)
    fig, ax = plt.subplots()
    ax.axhline(0, color="grey")
    ax.semilogx(fit.fitted, residuals, "o")
    ax.set(xlabel="Fitted claims", ylabel="Pearson residual")
    assert abs(residuals).max() < 2.3 and round(np.sqrt(2 / 60), 2) == 0.18
    ```

    No residual is beyond 2.3 in size, and their spread is much the same for small and large
    classes. With 60 degrees of freedom the estimate has a standard error of about 0.18, so
    0.85 is unremarkable and we keep the Poisson standard errors.
    """,
    section="sec-irls-dispersion",
)

exercises.ask(
    "ratio_limits",
    title="An interval for the ratio",
    prompt="""
    Find the 95% Wald interval for the coefficient of `city` in the Poisson model, and map it to an
    interval for the ratio of rates.
    """,
    hint=r"The covariance matrix is the inverse of $X^\top W X$ at the final weights.",
    result=Interval(
        (1.1095, 1.3956),
        within=0.003,
        mistakes={
            (0.1039, 0.3334): "Those are limits for the logarithm of the ratio.",
            (1.1016, 1.3871): "That is the direct interval. Map the two ends instead.",
            (1.1297, 1.3591): "The standard error belongs to the logarithm. Add it on that scale.",
            (1.1185, 1.3845): "That uses the estimated dispersion. Keep the Poisson value of 1.",
        },
    ),
    solution="""
    ```{code-cell}
    cov = np.linalg.inv(X.T * fit.fitted @ X)
    z = stats.norm.ppf([0.025, 0.975])
    ratio_limits = np.exp(beta[1] + z * np.sqrt(cov[1, 1]))
    assert np.allclose(ratio_limits, np.exp(fit["city"].interval()))
    ```

    City drivers make between 11% and 40% more claims.
    """,
    section="sec-irls-band",
)

exercises.ask(
    "sports_car",
    title="A class with no claims",
    prompt="""
    Only three city drivers were in the youngest class and had the largest engines, and none of
    them claimed. Give the model's mapped 95% interval for the claims to be expected from 100 such
    drivers in a quarter.
    """,
    hint=r"""
    Their row of the design is $x = (1, 1, 4, 1)$, and the variance of $x^\top\hat\beta$ needs the
    whole covariance matrix.
    """,
    result=Interval(
        (30.84, 42.21),
        within=0.1,
        mistakes={
            (27.92, 46.61): "That leaves out the covariances between the coefficients.",
            (30.41, 41.74): "That is the direct interval. Make it for η, and map the ends.",
            (0.3084, 0.4221): "Those are limits for one driver. The exposure is 100.",
            (0.925, 1.266): "Those are limits for the three drivers. The exposure is 100.",
        },
    ),
    solution="""
    ```{code-cell}
    x = np.array([1, 1, 4, 1])
    sports_car = 100 * np.exp(x @ beta + z * np.sqrt(x @ cov @ x))
    assert round(np.exp(-3 * np.exp(x @ beta)), 2) == 0.34
    ```

    The interval is narrow because it borrows from every other class, and it is only as good as the
    assumption that the effects multiply. The three drivers cannot test that: at the fitted rate,
    they had a chance of 0.34 of making no claim.
    """,
    section="sec-irls-band",
)

exercises.ask(
    "young_limits",
    title="One ratio for everybody?",
    prompt="""
    Your first plot hinted that the cities' excess depends on the driver. Add two columns to the
    model, the products of `city` with `engine` and with `age`, and refit. In this wider model, give
    the mapped 95% interval for the ratio of city to other rates among the youngest drivers with the
    smallest engines.
    """,
    hint="""
    A formula writes a product as `city:age`. Subtract the design row of such a driver elsewhere
    from that of one in a city. Three coefficients remain, since the classes begin at 1.
    """,
    result=Interval(
        (0.522, 1.180),
        within=0.005,
        mistakes={
            (0.343, 1.109): "That is `city` alone, the ratio at age 0 and engine 0. Both are 1.",
            (0.424, 1.453): "That leaves out the covariances between the three coefficients.",
            (-0.650, 0.166): "Those are limits for the logarithm of the ratio.",
        },
    ),
    solution="""
    ```{code-cell}
    wider = cl.glm(formula + " + city:engine + city:age", policies, family="poisson")


    def ratio_for(engine, age):
        contrast = np.array([0, 1, 0, 0, engine, age])
        return np.exp(contrast @ wider.params + z * np.sqrt(contrast @ wider.cov @ contrast))


    young_limits = ratio_for(1, 1)
    assert list(ratio_for(2, 4).round(2)) == [1.09, 1.45]
    assert policies.groupby(["engine", "age"])["holders"].sum().idxmax() == (2, 4)
    assert round(cl.compare(fit, wider).pvalue, 2) == 0.04
    ```

    For these drivers the cities may well be no worse. For the commonest class, the oldest drivers
    with engines of class 2, the interval is 1.09 to 1.45, much as before. The likelihood-ratio test
    of the two products gives $p = 0.04$, which is weaker evidence than it sounds because the plot
    suggested the test.
    """,
    section="sec-irls-band",
)

exercises.written(
    "advice",
    kind="open",
    title="A note to the insurer",
    prompt="""
    The insurer proposes to charge every city driver a quarter more. In four or five sentences, say
    what your analysis supports, with an interval, and what it leaves open. Think also about what
    these records do not contain.
    """,
    hint="A premium has to pay for the claims, and you have only counted them.",
    solution="""
    City drivers made about 24% more claims than drivers of the same age and engine elsewhere, with
    a 95% interval from 11% to 40%. The scatter is what a Poisson model expects, and the figure
    stands if age and engine are treated as factors. It is an average, which the many
    older drivers dominate: there is some evidence that the excess is smaller, or absent, for young
    drivers with small cars. The records cover one quarter and give no costs, so they support a
    higher rate of claims in the cities but cannot set the premium.

    ```{code-cell}
    terms = "claims ~ city + C(engine) + C(age) + offset(log(holders))"
    factors = cl.glm(terms, policies, family="poisson")
    assert abs(np.exp(factors["city"].params) - adjusted_ratio) < 0.005
    ```
    """,
    section="sec-irls-offsets",
)
