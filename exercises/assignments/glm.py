"""The graded assignment for Part II: damage to cargo ships."""

from course_lib.exercises import ExerciseSet

exercises = ExerciseSet(
    "Assignment II: which ships should cost more to insure?",
    version=1,
    introduction=r"""
    {ref}`The chapter on IRLS <ch-irls>` used the records of damage to cargo ships to introduce the
    offset, and went little further than one fit. The data are from McCullagh and Nelder,
    *Generalized Linear Models*. Each row gives the months of service and the number of incidents
    for one type of ship (A to E), built in one five-year span and operating in one period.

    Imagine that an insurer wants to set premiums from them. It asks whether the type of ship really
    matters, how types C and E compare with type B, which is most of its business, and how many
    incidents to expect from a new fleet. One fit is not enough for any of these. The counts
    may be overdispersed, several are zero, and one or two rows may be carrying the conclusions.

    In our model the count $y_i$ has mean $\mu_i = t_i \exp(x_i^\top\beta)$, where $t_i$ is the
    months of service, and variance $\varphi\mu_i$. The Poisson model is the case $\varphi = 1$.
    Estimate $\varphi$ by the Pearson statistic over its degrees of freedom, $n - p$.

    Allow two to three hours. You need the three chapters on generalised linear models.
    Your functions are marked on other data sets too, with other numbers of rows and columns, and
    always with some zero counts. They may call your earlier functions, but not `cl.glm`, `cl.irls`,
    `cl.mle`, `cl.compare` or statsmodels. In the written questions you may use anything. Show the
    code that your answers rest on.
    """,
)

with exercises.setup():
    import numpy as np
    import pandas as pd
    from scipy import optimize, special, stats

    import course_lib as cl

    ships = cl.datasets.load("ships").query("months > 0").reset_index(drop=True)
    y = ships["incidents"].to_numpy(float)
    months = ships["months"].to_numpy(float)

    def design(frame, factors=("type", "built", "period")):
        """Return rows of X: a 1, then an indicator for each level but the first of each factor."""
        levels = [(name, level) for name in factors for level in np.unique(ships[name])[1:]]
        return np.column_stack([np.ones(len(frame)), *(frame[n] == level for n, level in levels)])

    def contrast(first, second):
        """Return c such that c @ beta is the log of the ratio of two types' rates."""
        rows = design(pd.DataFrame({"type": [first, second], "built": 1960, "period": 1960}))
        return rows[0] - rows[1]

    X = design(ships)

READY_MADE = [
    "course_lib.glm",
    "course_lib.irls",
    "course_lib.mle",
    "course_lib.compare",
    "statsmodels",
]


def records(rng, columns=None):
    """Simulated overdispersed counts, with very unequal exposures and at least two zeros."""
    n, p = rng.integers(16, 25), columns or rng.integers(3, 5)
    X = np.column_stack([np.ones(n), np.arange(n) % 2, rng.uniform(-1, 1, (n, p - 2))])
    exposure = np.geomspace(0.3, 20, n)
    means = exposure * np.exp(X @ rng.uniform(-0.5, 0.5, p))
    counts = rng.poisson(rng.gamma(means / 1.5, 1.5)).astype(float)
    counts[:2], counts[-8:] = 0, counts[-8:] + 1
    return {"X": X, "y": counts, "months": exposure * 10.0 ** rng.integers(0, 4)}


def with_contrast(rng, case):
    """Records, and one coefficient, the difference between two, or a less tidy combination."""
    data = records(rng)
    data["months"] *= np.exp(-3 * data["X"][:, 1])  # Some ratios are far from 1.
    data["y"][::2] *= 2  # The other group has fewer incidents, which skews the profile.
    c = np.zeros(data["X"].shape[1])
    c[1], c[-1] = [(-1, 0), (0, -1), (1, -1), (-0.5, 2)][case % 4]
    return {**data, "c": c}


def newton_fit(X, y, months):
    """The estimate, inverse information and means, by damped Newton steps from a constant rate."""
    beta = np.linalg.lstsq(X, np.full(len(y), np.log(y.sum() / months.sum())))[0]
    for _ in range(200):
        mu = months * np.exp(X @ beta)
        cov, score = np.linalg.inv(X.T * mu @ X), X.T @ (y - mu)
        if score @ cov @ score < 1e-18:
            break
        beta = beta + cov @ score / max(1, np.abs(X @ cov @ score).max())
    return beta, cov, mu


def measures(X, y, months):
    """The deviance, the Pearson statistic and their degrees of freedom."""
    mu = newton_fit(X, y, months)[2]
    deviance = 2 * np.sum(stats.poisson.logpmf(y, y) - stats.poisson.logpmf(y, mu))
    return deviance, np.sum((y - mu) ** 2 / mu), len(y) - X.shape[1]


exercises.text(
    """
    ## The data and the fit

    Each entry is incidents / months of service. Six combinations with no service have been removed.
    The columns `built` and `period` name each span of years by its first year.

    ```{code-cell}
    shown = ships["incidents"].astype(str) + " / " + ships["months"].astype(str)
    labels = pd.MultiIndex.from_frame(ships[["built", "period", "type"]])
    shown.set_axis(labels).unstack().fillna("")
    ```
    """
)

exercises.written(
    "first_look",
    kind="spot",
    title="Why not regress the log rates?",
    section="sec-irls-offsets",
    prompt=r"""
    A colleague proposes to regress $\log(y_i/t_i)$ on $X$ by ordinary least squares, after removing
    the rows in which $y_i = 0$, "since they have no logarithm and tell us nothing anyway". Give two
    separate reasons why this would mislead, pointing to rows of the table. Why was it nevertheless
    right to remove the rows with no service?
    """,
    hint=r"By the delta method, what is the variance of $\log y_i$? Which type has the most zeros?",
    solution=r"""
    A zero after some months of service is evidence of a low rate. Removing the zeros selects on the
    response and biases rates upwards, most of all for type D, which loses all four of its rows from
    the 1960s. Second, the variance of $\log y_i$ is about $\varphi/\mu_i$, so a row with 58
    incidents deserves dozens of times the weight of a row with one. Least squares weights them
    equally.

    A row with no service has $\mu_i = 0$ and $y_i = 0$ whatever $\beta$ is. Its likelihood is 1, so
    it carries no information, and keeping it would only inflate the degrees of freedom.
    """,
    points=3,
    rubric="""
    1 point for the upward bias from dropping zeros; 1 for the unequal variances; 1 for rows with no
    service having a likelihood that does not depend on the parameters.
    """,
)


@exercises.code(
    title="Fit the rates",
    section="sec-irls-offsets",
    prompt=r"""
    Fit the model by IRLS. Start from the means $y_i + \frac12$, and do not assume that $X$ has a
    column of ones, because some of the matrices in the checks have none. Iterate until no linear
    predictor changes by more than $10^{-10}$.
    """,
    hint=r"""
    The working response for $X\beta$ is $\log(\mu/t) + (y - \mu)/\mu$, and the weight is $\mu$.
    """,
    explanation=r"""
    The offset is taken out of the working response before the regression and put back in the means
    after it. The dispersion cancels from the score equations, so it plays no part in the fit.
    """,
    rtol=1e-5,
    scale="largest",
    forbid=READY_MADE,
    points=4,
)
def fit_rates(X, y, months):
    """Return (beta, cov, mu): the estimate, the inverse of X'WX and the fitted mean counts."""
    mu = y + 0.5
    for _ in range(100):
        cov = np.linalg.inv(X.T * mu @ X)
        beta = cov @ (X.T @ (mu * np.log(mu / months) + y - mu))
        previous, mu = mu, months * np.exp(X @ beta)
        if np.abs(np.log(mu / previous)).max() < 1e-10:
            break
    return beta, cov, mu


@fit_rates.inputs
def _(rng, case):
    data = records(rng)
    if case % 2:
        data["X"][:, 0] -= data["X"][:, 1]
    return data


@fit_rates.alternative
def _(X, y, months):
    return newton_fit(X, y, months)


@fit_rates.mistake("The months of service are missing. Use their log as an offset.", credit=0.3)
def _(X, y, months):
    return newton_fit(X, y, np.ones(len(y)))


@fit_rates.mistake("You return rates. The means are the rates times the months.", credit=0.7)
def _(X, y, months):
    beta, cov, mu = newton_fit(X, y, months)
    return beta, cov, mu / months


@fit_rates.mistake("You return X'WX where its inverse belongs.", credit=0.7)
def _(X, y, months):
    beta, cov, mu = newton_fit(X, y, months)
    return beta, np.linalg.inv(cov), mu


fit_rates.harmless(
    "np.abs(...).max -> np.abs(...).min",
    "With several rows to each coefficient, all the predictors settle within a step of each other.",
)


@exercises.code(
    title="Measure the misfit",
    section="sec-deviance-distance",
    prompt="""
    Fit the model, and return its Poisson deviance and its estimated dispersion. Again, do not
    assume that the model can fit a constant rate.
    """,
    hint=r"A zero count contributes $2\mu_i$ to the deviance. See `special.xlogy`.",
    explanation=r"""
    The term $y\log(y/\mu)$ tends to 0 with $y$, but a computer makes it $0 \times -\infty$, which
    is `nan`. The terms $y - \mu$ add up to zero if the model can fit a constant, and not otherwise.
    """,
    rtol=1e-5,
    forbid=READY_MADE,
    points=3,
)
def misfit(X, y, months):
    """Return the pair (deviance, dispersion). The deviance is not divided by the dispersion."""
    mu = fit_rates(X, y, months)[2]
    deviance = 2 * np.sum(special.xlogy(y, y / mu) - y + mu)
    return deviance, np.sum((y - mu) ** 2 / mu) / (len(y) - X.shape[1])


@misfit.inputs
def _(rng, case):
    data = records(rng)
    if case % 3 == 2:  # With no intercept, the rates must be near 1.
        data["X"], data["months"] = data["X"][:, 1:], data["months"] * 20 / data["months"].max()
    return data


@misfit.alternative
def _(X, y, months):
    deviance, pearson, df = measures(X, y, months)
    return deviance, pearson / df


@misfit.mistake("The zero counts make your deviance nan. Take 0 log 0 to be 0.", credit=0.5)
def _(X, y, months):
    _, pearson, df = measures(X, y, months)
    return np.nan, pearson / df


@misfit.mistake("Estimate the dispersion from the Pearson statistic, not the deviance.", credit=0.6)
def _(X, y, months):
    deviance, _, df = measures(X, y, months)
    return deviance, deviance / df


@misfit.mistake("Divide the Pearson statistic by n − p, not by n.", credit=0.7)
def _(X, y, months):
    deviance, pearson, _ = measures(X, y, months)
    return deviance, pearson / len(y)


@misfit.mistake(
    "Keep the terms y − μ of the deviance. They cancel only if the model can fit a constant.",
    credit=0.8,
)
def _(X, y, months):
    deviance, pearson, df = measures(X, y, months)
    return deviance + 2 * np.sum(y - newton_fit(X, y, months)[2]), pearson / df


@misfit.mistake("The deviance is twice the gap in log-likelihood.", credit=0.6)
def _(X, y, months):
    deviance, pearson, df = measures(X, y, months)
    return deviance / 2, pearson / df


exercises.text(
    """
    Compare your fit with the library's before you go on.

    ```{code-cell}
    terms = "incidents ~ type + C(built) + C(period) + offset(log(months))"
    library = cl.glm(terms, ships, family="quasipoisson")
    ```

    ```{code-cell}
    print(misfit(X, y, months), "against", (library.deviance, library.dispersion))
    both = {"yours": fit_rates(X, y, months)[0], "library": library.params}
    pd.DataFrame(both, index=library.names)
    ```

    ## Choosing a model
    """
)

exercises.written(
    "overdispersed",
    kind="open",
    title="Does the dispersion matter?",
    section="sec-wald-variance",
    prompt=r"""
    An exercise on {ref}`deviance tests <ch-deviance>` found only moderate evidence against the
    Poisson model. Find out what a wrong choice would cost. Take your fitted means as the truth, and
    simulate at least 1,000 sets of counts with $\varphi = 1$, and as many with $\varphi$ equal to
    your estimate. Refit each.

    1. In each case, how often does the 5% Pearson test reject the Poisson model, and what range
       holds the middle 90% of the estimates $\hat\varphi$?
    2. The log of the ratio of type E's rate to type B's is $c^\top\beta$, where $c$ is
       `contrast("E", "B")`. How often does its 95% Poisson Wald interval cover the truth? How often
       does the quasi-likelihood one? For the second, allow for the error in $\hat\varphi$ by
       replacing 1.96 with `stats.t.ppf(0.975, n - p)`, a quantile of Student's $t$ distribution.
       Its square is the 5% critical value of $F_{1,\,n-p}$. Give simulation errors.
    3. Would you take $\varphi$ to be 1?
    """,
    hint=r"""
    A Poisson count whose mean is drawn from `rng.gamma(mu / (phi - 1), phi - 1)`
    has variance $\varphi\mu$.
    """,
    solution=r"""
    ```{code-cell}
    (beta, _, mu), phi = fit_rates(X, y, months), misfit(X, y, months)[1]
    c, df = contrast("E", "B"), len(y) - X.shape[1]
    rng, shape, found = np.random.default_rng(1), (1000, len(y)), []
    for means in (mu, rng.gamma(mu / (phi - 1), phi - 1, shape)):
        rows = []
        for counts in rng.poisson(means, shape):
            estimate, cov, fitted = fit_rates(X, counts, months)
            error = abs(c @ (estimate - beta)) / np.sqrt(c @ cov @ c)
            rows.append([np.sum((counts - fitted) ** 2 / fitted) / df, error])
        phis, errors = np.transpose(rows)
        rejected = df * phis > stats.chi2.ppf(0.95, df)
        covered = errors < 1.96, errors < stats.t.ppf(0.975, df) * np.sqrt(phis)
        found.append([*np.mean([rejected, *covered], axis=1), *np.quantile(phis, [0.05, 0.95])])
    found = np.array(found)
    print(found.round(3))
    assert abs(phi - 1.69) < 0.005
    long_run = np.array([[0.076, 0.953, 0.948], [0.451, 0.870, 0.939]])  # from 20,000 of each
    assert np.all(abs(found[:, :3] - long_run) < 3.5 * np.sqrt(long_run * (1 - long_run) / 1000))
    assert np.allclose(found[:, 3:], [[0.54, 1.62], [0.79, 2.94]], rtol=0.08)
    ```

    For Poisson counts the test rejects about 8% of the time, more than it should, because many of
    the means are small. When $\varphi = 1.69$ it rejects only about 45% of the time. The estimate
    runs from about 0.5 to 1.6 in the first case and from 0.8 to about 3 in the second, so 34 rows
    can hardly tell the two apart.

    The costs of a wrong choice are very unequal. If the counts are Poisson, both intervals cover
    about 95% of the time. If they are overdispersed, the quasi-likelihood interval still covers
    about 94%, but the Poisson one only about 87%. The simulation errors of the coverages are about
    one point. Estimating $\varphi$ needlessly costs little, and a test would often miss the need,
    so we use $\hat\varphi = 1.69$. We would expect overdispersion anyway, since each row pools
    ships that differ.
    """,
    points=6,
    rubric="""
    2 points for simulating with both dispersions and refitting each sample (1 if it does not
    refit). 1 for the rejection rates and the spread of the estimates. 2 for the four coverages with
    a simulation error. 1 for a decision about φ that weighs the two costs.
    """,
)


@exercises.code(
    title="Compare two models",
    section="sec-deviance-f",
    prompt="""
    The columns of `X_small` lie in the span of those of `X_large`, and both have full rank. Test
    the smaller model against the larger, allowing for overdispersion.
    """,
    hint="Both the dispersion and its degrees of freedom come from the model that is not in doubt.",
    explanation="""
    If the smaller model is wrong, its misfit inflates its own estimate of the dispersion, and
    dividing by that would hide the very effect that we are testing for.
    """,
    rtol=1e-4,
    forbid=READY_MADE,
    points=4,
)
def f_test(X_small, X_large, y, months):
    """Return the pair (F statistic, p-value)."""
    deviance, dispersion = misfit(X_large, y, months)
    extra = X_large.shape[1] - X_small.shape[1]
    statistic = (misfit(X_small, y, months)[0] - deviance) / extra / dispersion
    return statistic, stats.f.sf(statistic, extra, len(y) - X_large.shape[1])


@f_test.inputs
def _(rng, case):
    data = records(rng, columns=5 + case // 3)
    large = data.pop("X")
    small = large[:, : 2 + case % 2].copy()
    if case % 3 == 2:  # In the span of the large model's columns, but not one of them.
        small[:, -1] += large[:, -1]
    return {"X_small": small, "X_large": large, **data}


def f_with(X_small, X_large, y, months, *, dispersion=1, df=1, per_column=True):
    """The test, with φ and its degrees of freedom from the small (0) or the large model."""
    deviances, pearsons, dfs = np.transpose([measures(X, y, months) for X in (X_small, X_large)])
    extra = dfs[0] - dfs[1]
    statistic = -np.diff(deviances)[0] / (pearsons / dfs)[dispersion] / (extra if per_column else 1)
    return statistic, special.fdtrc(extra, dfs[df], statistic)


@f_test.alternative
def _(X_small, X_large, y, months):
    return f_with(X_small, X_large, y, months)


@f_test.mistake("The denominator's degrees of freedom are the larger model's.", credit=0.7)
def _(X_small, X_large, y, months):
    return f_with(X_small, X_large, y, months, df=0)


@f_test.mistake("Take the dispersion from the larger model.", credit=0.5)
def _(X_small, X_large, y, months):
    return f_with(X_small, X_large, y, months, dispersion=0)


@f_test.mistake("Divide the fall in deviance by the number of extra columns.", credit=0.5)
def _(X_small, X_large, y, months):
    return f_with(X_small, X_large, y, months, per_column=False)


exercises.written(
    "which_factors",
    kind="open",
    title="What matters?",
    section="sec-wald-separation",
    prompt=r"""
    1. Test each of the three factors, given the other two. How different would the evidence about
       type look under the Poisson model?
    2. The offset assumes that twice the service brings twice the incidents. Test that.
    3. Use `cl.glm` to add the interaction `type:C(built)` to the Poisson model. Explain the warning
       by pointing to the table. Why are so many coefficients infinite when so few rows are
       affected? Can the interaction still be tested, and would you use this model to set premiums?
    """,
    hint=r"""
    `design(ships, ["built", "period"])` leaves out the type. For part 2, add $\log t_i$ as a column
    and keep the offset. For part 3, which combination do all the coefficients use as their
    baseline?
    """,
    solution=r"""
    ```{code-cell}
    factors = ["type", "built", "period"]
    reduced = [design(ships, [f for f in factors if f != out]) for out in factors]
    tests = [f_test(small, X, y, months) for small in reduced]
    service = f_test(X, np.column_stack([X, np.log(months)]), y, months)
    additive = cl.glm(terms, ships, family="poisson")
    crossed = cl.glm(terms + " + type:C(built)", ships, family="poisson")
    interaction = cl.compare(additive, crossed)
    print(np.round(tests, 4), service, interaction, sep="\n")
    assert np.allclose(tests, [[3.50, 0.0212], [6.19, 0.0027], [6.30, 0.0189]], rtol=0.01)
    assert 0.4 < service[1] < 0.5 and abs(additive.test("type").pvalue - 1e-4) < 2e-5
    assert crossed.separated and np.sum(crossed.fitted == 0) == 7
    assert np.allclose([interaction.statistic, interaction.pvalue], [24.1, 0.02], rtol=0.02)
    ```

    All three factors matter: $F$ is 3.5 for type ($p = 0.021$), 6.2 for the years of construction
    ($p = 0.003$) and 6.3 for the period ($p = 0.019$). The Poisson model would give $p = 0.0001$
    for type, which greatly overstates the evidence. A further coefficient for $\log t_i$ is not
    needed ($p \approx 0.46$), so proportionality is reasonable.

    The interaction gives each combination of type and construction its own rate. Four of these, A,
    D and E in 1960 and D in 1965, cover seven rows and have no incidents, so their log rates go to
    $-\infty$. Type A of 1960 happens to be the baseline. The intercept is therefore infinite, and
    so is nearly every comparison with it, although the other fitted means are perfectly ordinary.

    Wald tests are useless here, but the deviance has a limit. It falls by 24.1 on 12 degrees of
    freedom, for a rough Poisson p-value of 0.02. The interaction and the overdispersion are rival
    explanations of the same misfit, and these data can hardly tell them apart. For premiums the
    additive model is the better start: the other would insure four kinds of ship for nothing, each
    on the strength of fewer than 500 months of service. A forecast should be checked under both.
    """,
    points=7,
    rubric="""
    2 points for the three F tests and the contrast with Poisson. 1 for the test of the offset. 1
    for finding the combinations with no incidents, and 1 for the baseline being one of them. 1 for
    testing by deviance and not by Wald. 1 for a reasoned choice that mentions the estimated rates
    of zero.
    """,
)

exercises.text("## Comparing types of ship")


@exercises.code(
    title="A ratio of rates",
    section="sec-irls-dispersion",
    prompt=r"""
    The insurer's comparisons are with type B, but the baseline of $X$ is type A. So we need a ratio
    $\exp(c^\top\beta)$, where $c$ is a vector such as `contrast("E", "B")`. Make a 95% Wald
    interval for its logarithm, allowing for overdispersion, and map the ends back. Since $\varphi$
    is estimated, use the $t$ distribution on $n - p$ degrees of freedom, as the library does.
    """,
    hint=r"The variance of $c^\top\hat\beta$ is $\hat\varphi\, c^\top (X^\top W X)^{-1} c$.",
    explanation="""
    The coefficients of types B and E are both comparisons with type A, so they share its error and
    are positively correlated. In their difference that error cancels, and only the covariance knows
    it.
    """,
    rtol=1e-4,
    forbid=READY_MADE,
    points=3,
)
def wald_ratio(X, y, months, c):
    """Return the three ratios (estimate, low, high)."""
    beta, cov, _ = fit_rates(X, y, months)
    se = np.sqrt(misfit(X, y, months)[1] * c @ cov @ c)
    return np.exp(c @ beta + np.array([0, -1, 1]) * stats.t.ppf(0.975, len(y) - len(beta)) * se)


wald_ratio.inputs(with_contrast)


def wald_with(X, y, months, c, *, power=1, normal=False, diagonal=False):
    (beta, cov, _), (_, pearson, df) = newton_fit(X, y, months), measures(X, y, months)
    variance = (pearson / df) ** power * (c**2 @ np.diag(cov) if diagonal else c @ cov @ c)
    law = stats.norm if normal else stats.t(df)
    return np.exp(c @ beta + np.sqrt(variance) * law.ppf([0.5, 0.025, 0.975]))


@wald_ratio.alternative
def _(X, y, months, c):
    return wald_with(X, y, months, c)


@wald_ratio.mistake("This is the Poisson interval. Multiply the variance by φ.", credit=0.5)
def _(X, y, months, c):
    return wald_with(X, y, months, c, power=0)


@wald_ratio.mistake("The standard error is multiplied by √φ, not by φ.", credit=0.5)
def _(X, y, months, c):
    return wald_with(X, y, months, c, power=2)


@wald_ratio.mistake("Use the t quantile on n − p degrees of freedom, not 1.96.", credit=0.8)
def _(X, y, months, c):
    return wald_with(X, y, months, c, normal=True)


@wald_ratio.mistake("You used only the variances. The covariances count too.", credit=0.5)
def _(X, y, months, c):
    return wald_with(X, y, months, c, diagonal=True)


@exercises.code(
    title="Profile the ratio",
    section="sec-wald-profile",
    prompt=r"""
    Now find the 95% profile interval for the same ratio: the values of $e^\psi$ for which holding
    $c^\top\beta = \psi$ raises the deviance by at most $\hat\varphi\, q^2$. Here $\hat\varphi$ is
    from the unconstrained fit, and $q$ is the $t$ quantile that you have just used. The new
    difficulty is that $\psi$ is not one of the coefficients.
    """,
    hint=r"""
    Pick a $j$ with $c_j \ne 0$, solve the constraint for $\beta_j$, and substitute it in $X\beta$.
    What is left is a model with one column fewer, and an offset that you can fold into the months.
    """,
    explanation=r"""
    With $u = X_j/c_j$, the linear predictor is $\psi u + \sum_{k \ne j} (X_k - c_k u)\beta_k$. Any
    linear combination of the coefficients can be made a coefficient in this way, and then profiled
    like one.
    """,
    rtol=1e-3,
    forbid=READY_MADE,
    cases=4,
    points=5,
)
def profile_ratio(X, y, months, c):
    """Return the pair of ratios (low, high)."""
    least, dispersion = misfit(X, y, months)
    allowed = least + dispersion * stats.t.ppf(0.975, len(y) - X.shape[1]) ** 2
    j = np.argmax(np.abs(c))
    u = X[:, j] / c[j]
    others = np.delete(X - np.outer(u, c), j, axis=1)

    def excess(psi):
        return misfit(others, y, months * np.exp(psi * u))[0] - allowed

    estimate, *ends = np.log(wald_ratio(X, y, months, c))
    limits = []
    for end in ends:
        while excess(end) < 0:
            end += (end - estimate) / 2
        limits.append(optimize.brentq(excess, estimate, end))
    return np.exp(limits)


profile_ratio.inputs(with_contrast)


def profile_with(X, y, months, c, *, power=1, normal=False):
    """The limits by the secant method, refitting in the directions orthogonal to c."""
    least, pearson, df = measures(X, y, months)
    quantile = (stats.norm if normal else stats.t(df)).ppf(0.975)
    free, along = X @ np.linalg.svd(c[None])[2][1:].T, X @ c / (c @ c)

    def excess(psi):
        mu = newton_fit(free, y, months * np.exp(psi * along))[2]
        rise = 2 * special.kl_div(y, mu).sum() - least
        return np.sqrt(rise / (pearson / df) ** power) - quantile

    ends = np.log(wald_with(X, y, months, c, power=power)[1:])
    return np.exp([optimize.newton(excess, end, tol=1e-7) for end in ends])


@profile_ratio.alternative
def _(X, y, months, c):
    return profile_with(X, y, months, c)


@profile_ratio.mistake("Divide the rise in deviance by the dispersion.", credit=0.6)
def _(X, y, months, c):
    return profile_with(X, y, months, c, power=0)


@profile_ratio.mistake("The cut-off here is the square of the t quantile, not 3.84.", credit=0.8)
def _(X, y, months, c):
    return profile_with(X, y, months, c, normal=True)


@profile_ratio.mistake("These are the limits for ψ. Return those for its exponential.", credit=0.8)
def _(X, y, months, c):
    return np.log(profile_with(X, y, months, c))


@exercises.code(
    title="Leave each row out",
    section="sec-deviance-influence",
    prompt="Refit the model without each row in turn, and estimate the ratio each time.",
    hint="`np.arange(n) != i` selects the rows of all three arrays.",
    explanation="""
    Residuals and leverages say which rows are unusual. Refitting says whether they matter for the
    question that was asked, which may be quite another set of rows.
    """,
    rtol=1e-4,
    forbid=READY_MADE,
    cases=4,
    points=2,
)
def without_each(X, y, months, c):
    """Return an array whose entry i is exp(c @ beta), estimated without row i."""
    kept = ~np.eye(len(y), dtype=bool)
    return np.exp([c @ fit_rates(X[rows], y[rows], months[rows])[0] for rows in kept])


without_each.inputs(with_contrast)


def deleted(X, y, months, c):
    """Giving a row a tiny exposure and no incidents is as good as removing it."""
    kept = 1 - np.eye(len(y))
    return np.array([c @ newton_fit(X, y * k, months * (k + 1e-14))[0] for k in kept])


@without_each.alternative
def _(X, y, months, c):
    return np.exp(deleted(X, y, months, c))


@without_each.mistake("These are the logarithms of the ratios.", credit=0.7)
def _(X, y, months, c):
    return deleted(X, y, months, c)


exercises.written(
    "comparisons",
    kind="open",
    title="Types C and E against type B",
    section="sec-wald-profile",
    prompt="""
    Estimate both ratios, with Wald and profile intervals. For which does the method matter more,
    and why? Then find the rows that move each estimate most. What happens to the dispersion without
    the row that has the largest Pearson residual? Say which conclusions are secure, and whether you
    would remove any row.
    """,
    hint="How many incidents does each type have in all?",
    solution=r"""
    ```{code-cell}
    found = []
    for kind in "CE":
        data = X, y, months, contrast(kind, "B")
        moved = without_each(*data)
        found.append([*wald_ratio(*data), *profile_ratio(*data), moved.min(), moved.max()])
        print(np.round(found[-1], 2), ships.iloc[[moved.argmin(), moved.argmax()]], sep="\n")
    mu = fit_rates(X, y, months)[2]
    rows = np.arange(len(y)) != np.argmax((y - mu) ** 2 / mu)
    assert np.allclose(found[0], [0.87, 0.39, 1.93, 0.35, 1.78, 0.49, 1.31], atol=0.006)
    assert np.allclose(found[1], [2.38, 1.40, 4.06, 1.36, 3.95, 1.99, 3.10], atol=0.006)
    assert ships[~rows].to_numpy().tolist() == [["C", 1970, 1960, 783, 6]]
    assert abs(misfit(X[rows], y[rows], months[rows])[1] - 1.15) < 0.005
    ```

    Type E has 2.38 times the rate of type B, with a Wald interval of 1.40 to 4.06 and a profile
    interval of 1.36 to 3.95. For type C the ratio is 0.87, with intervals of 0.39 to 1.93 and 0.35
    to 1.78. The limits move by about 3% for E and 10% for C. Type C has only 12 incidents to E's
    32, and a Poisson log-likelihood with few events is skewed in the log rate, falling more slowly
    towards low rates.

    Without any one row the ratio for E stays between 2.0 and 3.1, so its excess over all years of
    construction together does not rest on one record. The
    ratio for C runs from 0.49 to 1.31, according to which of its two rows of 1970 ships is left
    out, and we cannot say whether C is better or worse than B. One of those rows has 6 incidents
    where 1.5 were expected, and without it the dispersion falls from 1.69 to 1.15. That is a reason
    to check the record. It is no reason to delete it, which would make type C look safe and shorten
    every interval by selecting the data that fit.
    """,
    points=6,
    rubric="""
    2 points for the two estimates with both intervals. 1 for tracing the larger difference to the
    few incidents of type C. 1 for the influential rows and the dispersion. 1 for E being secure and
    C not. 1 for not deleting a row merely because it fits badly.
    """,
)

exercises.text("## What the insurer asked")


@exercises.code(
    title="Forecast a fleet",
    section="sec-irls-band",
    prompt=r"""
    A fleet is described by new rows `X_new`, with planned service `months_new`. Forecast its
    *total* number of incidents. The error of the forecast has two independent parts: the new counts
    vary about their means, and the means are estimated. Return the standard deviation of the whole
    error.
    """,
    hint=r"""
    The total is a function of $\beta$, so use the delta method. The rows' errors are not
    independent, since they share $\hat\beta$. The dispersion enters both parts.
    """,
    explanation=r"""
    The total $T = \sum \mu_k$ has gradient $g = \sum \mu_k x_k$, so the variance of the error is
    $\varphi\{T + g^\top (X^\top W X)^{-1} g\}$. Doubling the fleet doubles the first term and
    quadruples the second. For a large enough fleet, nearly all the uncertainty is in the
    estimated rates.
    """,
    rtol=1e-4,
    forbid=READY_MADE,
    points=4,
)
def forecast(X, y, months, X_new, months_new):
    """Return the pair (expected total, standard deviation of the forecast's error)."""
    beta, cov, _ = fit_rates(X, y, months)
    means = months_new * np.exp(X_new @ beta)
    gradient = means @ X_new
    return means.sum(), np.sqrt(misfit(X, y, months)[1] * (means.sum() + gradient @ cov @ gradient))


@forecast.inputs
def _(rng):
    data = records(rng)
    rows = rng.choice(len(data["y"]), rng.integers(2, 6), replace=False)
    return {
        **data,
        "X_new": data["X"][rows],
        "months_new": data["months"][-1] * rng.uniform(0.5, 2, len(rows)),
    }


def forecast_with(X, y, months, X_new, months_new, *, luck=1, estimation=np.sum):
    """The forecast, from the covariance matrix of the new rows' estimated means."""
    (beta, cov, _), (_, pearson, df) = newton_fit(X, y, months), measures(X, y, months)
    means = np.exp(X_new @ beta + np.log(months_new))
    spread = np.outer(means, means) * (X_new @ cov @ X_new.T)
    return means.sum(), np.sqrt(pearson / df * (luck * means.sum() + estimation(spread)))


@forecast.alternative
def _(X, y, months, X_new, months_new):
    return forecast_with(X, y, months, X_new, months_new)


@forecast.mistake("That is the error of the mean. The new counts vary about it too.", credit=0.5)
def _(X, y, months, X_new, months_new):
    return forecast_with(X, y, months, X_new, months_new, luck=0)


@forecast.mistake("You treat the rates as known. Add the variance of the estimate.", credit=0.4)
def _(X, y, months, X_new, months_new):
    return forecast_with(X, y, months, X_new, months_new, estimation=lambda spread: 0)


@forecast.mistake(
    "The rows' estimates are correlated. Sum the gradients, not the variances.", credit=0.7
)
def _(X, y, months, X_new, months_new):
    return forecast_with(X, y, months, X_new, months_new, estimation=np.trace)


@forecast.mistake("That is the variance of the error. Take its square root.", credit=0.8)
def _(X, y, months, X_new, months_new):
    total, sd = forecast_with(X, y, months, X_new, months_new)
    return total, sd**2


@forecast.mistake("That is the Poisson error. Multiply both variances by φ.", credit=0.6)
def _(X, y, months, X_new, months_new):
    total, sd = forecast_with(X, y, months, X_new, months_new)
    _, pearson, df = measures(X, y, months)
    return total, sd / np.sqrt(pearson / df)


exercises.written(
    "report",
    kind="open",
    title="Report to the insurer",
    prompt="""
    A customer plans 1,200 months of service with ships built in 1970–74 and 2,400 with ships built
    in 1975–79, and is choosing between an all-B and an all-E fleet. In at most 200 words, and with
    no formulas, tell the insurer:

    - whether types C and E should pay more or less than type B;
    - how many incidents to expect from each fleet, with a range, if ships go on operating as they
      did in the period 1975–79;
    - two things that these ranges leave out, and what further records you would ask for.
    """,
    hint="Make a data frame with a row for each part of the fleet, and pass it to `design`.",
    solution=r"""
    ```{code-cell}
    fleets = [pd.DataFrame({"type": kind, "built": [1970, 1975], "period": 1975}) for kind in "BE"]
    totals = [forecast(X, y, months, design(fleet), np.array([1200, 2400])) for fleet in fleets]
    print(np.round(totals, 1))
    assert np.allclose(totals, [[9.2, 4.2], [21.8, 8.3]], atol=0.05)

    # The rival model gives each type its own rate for each span of construction.
    newer = ships.query("type in ['B', 'E'] and built >= 1970 and period == 1975")
    rates = crossed.fitted[newer.index] / newer["months"]
    rival = (rates * np.where(newer["built"] == 1970, 1200, 2400)).groupby(newer["type"]).sum()
    print(rival.round(1))
    assert np.allclose(rival, [9.8, 11.3], atol=0.05)
    ```

    Type E should pay more. Over all years of construction it has about 2.4 times as many incidents
    as type B for the same service, and plausibly from 1.4 to 4 times. There is no case for treating
    type C differently from B: its rate could be a third of B's or nearly double.

    Expect about 9 incidents from the B fleet, roughly 1 to 18, and about 22 from the E fleet,
    roughly 5 to 38. The ranges allow both for luck and for our uncertainty about the rates.

    They assume that type E is worse by the same factor whenever it was built. Its newer ships have
    done better than that, on little service. Judged by those alone, this customer's E fleet would
    expect about 11 incidents to B's 10, so the surcharge on new E ships should be provisional. The
    ranges also assume that conditions stay as they were, although rates rose by nearly half between
    the two periods on record. Finally, we have counted incidents and not their cost. Ask for
    records of individual ships, especially newer ones of type E, with routes and claims.
    """,
    points=6,
    rubric="""
    1 point for E with its interval, and 1 for saying that C is undetermined. 1 for both forecasts
    with ranges that include the variation of new counts. 1 for two assumptions that the ranges
    leave out. 1 for a useful request. 1 for plain words within the limit.
    """,
)
