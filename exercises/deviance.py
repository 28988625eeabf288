"""Exercises for the chapter on deviance tests."""

from course_lib.exercises import ExerciseSet, Number

exercises = ExerciseSet(
    "Deviance tests",
    version=1,
    graded=False,
    introduction="""
    These go from single deviances to tests, power, residuals and influence. Real counts are
    sometimes zero, and so are some of the counts on which your functions will be checked.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import special, stats

    import course_lib as cl

    ships = cl.datasets.load("ships").query("months > 0")

READY_MADE = ["course_lib.glm", "course_lib.irls", "course_lib.compare", "statsmodels"]


@exercises.code(
    title="The Poisson deviance",
    prompt="""
    Compute the deviance of the means `mu` for the counts `y`. The means need not come from a model
    with an intercept.
    """,
    hint=r"`special.xlogy(a, b)` is $a\log b$, and is 0 when $a = 0$.",
    explanation=r"""
    A zero count contributes $2\mu$. It is not a missing value: observing nothing where much was
    expected is evidence against a model.
    """,
    forbid=READY_MADE,
    section="sec-deviance-distance",
)
def poisson_deviance(y, mu):
    """Return the deviance, a single number."""
    return 2 * np.sum(special.xlogy(y, y / mu) - (y - mu))


@poisson_deviance.inputs
def _(rng, case):
    mu = rng.uniform(0.5, 3, rng.integers(5, 12)) * [1, 5, 20][case % 3]
    y = rng.poisson(mu) + 1
    y[: 2 * (case % 2)] = 0
    return {"y": y, "mu": mu}


@poisson_deviance.alternative
def _(y, mu):
    return 2 * np.sum(stats.poisson.logpmf(y, y) - stats.poisson.logpmf(y, mu))


@poisson_deviance.mistake("A zero count gives 0 log 0, which is 0 and not nan.", credit=0.5)
def _(y, mu):
    with np.errstate(all="ignore"):
        return 2 * np.sum(y * np.log(y / mu) - (y - mu))


@poisson_deviance.mistake("Do not skip the zero counts: each contributes 2μ.", credit=0.5)
def _(y, mu):
    y, mu = y[y > 0], mu[y > 0]
    return 2 * np.sum(y * np.log(y / mu) - (y - mu))


@poisson_deviance.mistake("The terms y − μ are missing. They sum to zero only in some models.")
def _(y, mu):
    return 2 * np.sum(special.xlogy(y, y / mu))


@poisson_deviance.mistake("The terms y − μ are added. They should be subtracted.")
def _(y, mu):
    return 2 * np.sum(special.xlogy(y, y / mu) + (y - mu))


@poisson_deviance.mistake("This is Pearson's statistic, which only approximates the deviance.")
def _(y, mu):
    return np.sum((y - mu) ** 2 / mu)


@poisson_deviance.mistake("This is −2ℓ. Measure it from the saturated model's, in which μ = y.")
def _(y, mu):
    return -2 * stats.poisson.logpmf(y, mu).sum()


@poisson_deviance.mistake("The factor 2 multiplies the terms y − μ too.")
def _(y, mu):
    return np.sum(2 * special.xlogy(y, y / mu) - (y - mu))


@exercises.code(
    title="One probability or several?",
    prompt=r"""
    Sample $i$ has `y[i]` successes in `m[i]` trials. Find the deviance of the model in which all
    the samples share one probability, and its p-value from the $\chi^2$ distribution.
    """,
    hint="Pool the samples to estimate the probability. Successes and failures both contribute.",
    explanation="""
    The model with a probability for each sample is saturated, so this deviance is both a test of
    fit and a comparison of nested models. It has one degree of freedom fewer than there are
    samples.
    """,
    forbid=READY_MADE,
    section="sec-deviance-two-samples",
)
def common_probability(y, m):
    """Return the pair (deviance, p-value)."""
    p = y.sum() / m.sum()
    successes = special.xlogy(y, y / (m * p))
    failures = special.xlogy(m - y, (m - y) / (m * (1 - p)))
    deviance = 2 * np.sum(successes + failures)
    return deviance, stats.chi2.sf(deviance, len(y) - 1)


@common_probability.inputs
def _(rng, case):
    m = rng.integers(20, 40, 2 + case % 3)
    y = rng.integers(2, 7, len(m))
    y[0] = 0 if case % 2 else 9
    y[1] = min(y[1], 3)
    return {"y": y, "m": m}


def pooled_deviance(y, m):
    separate, pooled = stats.binom(m, y / m), stats.binom(m, y.sum() / m.sum())
    return 2 * np.sum(separate.logpmf(y) - pooled.logpmf(y))


@common_probability.alternative
def _(y, m):
    test = stats.chi2_contingency([y, m - y], correction=False, lambda_="log-likelihood")
    return test.statistic, test.pvalue


@common_probability.mistake("The failures are compared with m p. Their fitted count is m(1 − p).")
def _(y, m):
    fitted = m * y.sum() / m.sum()
    deviance = 2 * np.sum(special.xlogy(y, y / fitted) + special.xlogy(m - y, (m - y) / fitted))
    return deviance, stats.chi2.sf(deviance, len(y) - 1)


@common_probability.mistake("The failures contribute too. Add their terms.")
def _(y, m):
    deviance = 2 * np.sum(special.xlogy(y, y / (m * y.sum() / m.sum())))
    return deviance, stats.chi2.sf(deviance, len(y) - 1)


@common_probability.mistake("Estimating the probability costs a degree of freedom.", credit=0.5)
def _(y, m):
    return pooled_deviance(y, m), stats.chi2.sf(pooled_deviance(y, m), len(y))


def common_test(deviance, y):
    return deviance, special.chdtrc(len(y) - 1, deviance)


@common_probability.mistake(
    "This averages the proportions. Pool the successes and the trials instead."
)
def _(y, m):
    fitted = m * np.mean(y / m)
    return common_test(2 * np.sum(special.kl_div(y, fitted) + special.kl_div(m - y, m - fitted)), y)


@common_probability.mistake("The deviance is twice the fall in log-likelihood. The 2 is missing.")
def _(y, m):
    return common_test(pooled_deviance(y, m) / 2, y)


@common_probability.mistake("This is Pearson's statistic, which only approximates the deviance.")
def _(y, m):
    p = y.sum() / m.sum()
    return common_test(np.sum((y - m * p) ** 2 / (m * p * (1 - p))), y)


@common_probability.mistake("A sample with no successes gives 0 log 0, which is 0 and not nan.")
def _(y, m):
    return common_test(pooled_deviance(y, m) if y.all() else np.nan, y)


@common_probability.mistake("There is one degree of freedom only when there are two samples.")
def _(y, m):
    return pooled_deviance(y, m), special.chdtrc(1, pooled_deviance(y, m))


exercises.written(
    "wrong_logarithm",
    kind="spot",
    title="Two samples, too far apart",
    prompt=r"""
    Two samples have 12 successes in 40 trials and 18 in 60. A worked solution tests for a common
    probability $\hat\pi = 0.3$ with

    $$
    \begin{aligned}
    D = 2&\sum_i \Bigl\{ y_i\log\frac{y_i}{m_i} \\
    &+ (m_i - y_i)\log\Bigl(1 - \frac{y_i}{m_i}\Bigr) \\
    &- m_i\log\hat\pi \Bigr\}
    \end{aligned}
    $$

    and finds $D = 118.6$: "overwhelming evidence of a difference". How can you tell at a glance
    that this is wrong, and where is the slip?
    """,
    hint="Work out the two proportions. Then write out the log-likelihood of the pooled model.",
    solution=r"""
    Both proportions are 0.3, so the pooled model fits perfectly and $D$ must be 0. Its
    log-likelihood is $\sum\{y_i\log\hat\pi + (m_i - y_i)\log(1 - \hat\pi)\}$. The solution wrote
    $\log\hat\pi$ where $\log(1 - \hat\pi)$ belongs, and then merged the two terms into
    $m_i\log\hat\pi$. The error is $2 \times 70 \times \log(0.7/0.3) = 118.6$. A perfect fit is a
    good first test for any formula for a deviance, provided that $\hat\pi$ is not one half.

    ```{code-cell}
    y, m = np.array([12, 18]), np.array([40, 60])
    wrong = 2 * np.sum(y * np.log(y / m) + (m - y) * np.log(1 - y / m) - m * np.log(0.3))
    assert round(wrong, 1) == 118.6 and abs(cl.irls([[1], [1]], y, trials=m).deviance) < 1e-10
    wrong_logarithm = cl.irls([[1], [1]], [12, 30], trials=m).deviance
    ```
    """,
    points=2,
    rubric="1 point for seeing that D must be 0; 1 for log(1 − π).",
    result=Number(
        4.012,
        within=0.01,
        prompt="With the slip mended, find $D$ for 12 successes in 40 trials and 30 in 60.",
        mistakes={
            2.006: "The factor 2 is missing.",
            41.45: "The failures still have log π in the pooled model.",
            3.941: "That is Pearson's statistic.",
            4.177: "The common probability is the total of successes over the total of trials.",
        },
    ),
    section="sec-deviance-two-samples",
)

exercises.written(
    "gamma_deviance",
    kind="pencil",
    title="The gamma deviance",
    prompt=r"""
    A gamma response with mean $\mu$ and shape $k = 1/\varphi$ has the log-likelihood
    $-k(y/\mu + \log\mu)$, plus terms without $\mu$. Derive its unit deviance. Show that it does not
    depend on the units of $y$, and that it is close to the squared Pearson residual when $y$ is
    close to $\mu$. Which is penalised more, a response of half its mean or one of one and a half
    times?
    """,
    hint=r"Put $r = (y - \mu)/\mu$, and expand $\log(1 + r)$ as $r - r^2/2 + r^3/3 - \cdots$.",
    solution=r"""
    At $\mu = y$ the log-likelihood is $-k(1 + \log y)$. Subtract the value at $\mu$, double, and
    multiply by $\varphi$:

    $$
    \begin{aligned}
    d &= 2\left\{ \frac{y - \mu}{\mu} - \log\frac{y}{\mu} \right\} \\
    &= 2\{r - \log(1 + r)\} .
    \end{aligned}
    $$

    This depends only on $y/\mu$, which has no units. The series gives $d = r^2 - 2r^3/3 + \cdots$,
    and $r^2 = (y - \mu)^2/V(\mu)$ is the squared Pearson residual. At $r = -0.5$, $d = 0.386$, and
    at $r = 0.5$, $d = 0.189$. The shortfall counts for twice as much, as suits a distribution whose
    long tail is on the right.

    ```{code-cell}
    fit = cl.irls([[1], [1]], [0.5, 1.5], family="gamma")
    assert np.allclose(fit.residuals() ** 2, [0.386, 0.189], atol=5e-4)
    gamma_deviance = fit.residuals()[0] ** 2
    ```
    """,
    points=3,
    rubric="1 point for the deviance; 1 for the units and the expansion; 1 for the comparison.",
    result=Number(
        0.386,
        within=0.002,
        prompt="Give the unit deviance of a response that is half its mean.",
        mistakes={
            0.193: "The factor 2 is missing.",
            0.25: "That is the squared Pearson residual, which only approximates it.",
            0.189: "That is for one and a half times the mean.",
            0.614: "That has y and μ in each other's places.",
        },
    ),
    section="sec-deviance-distance",
)


exercises.written(
    "matched_pairs",
    kind="pencil",
    title="Wilks's theorem with too many parameters",
    prompt=r"""
    Each of many pairs has two binary responses. In pair $i$ the logits are $\alpha_i + \psi/2$ for
    the treated member and $\alpha_i - \psi/2$ for the other. In $a$ pairs only the treated member
    succeeds, and in $b$ pairs only the other does.

    1. Show that a pair with two equal responses adds nothing to the maximised log-likelihood, and
       that every other pair has $\hat\alpha_i = 0$, whatever $\psi$ is.
    2. Find the fall in deviance when $\psi$ is added to the model. Compare it with the
       likelihood-ratio statistic for a fair coin that shows $a$ heads and $b$ tails.
    3. How often does the 5% test reject when $\psi = 0$? Which step of the chapter's argument
       fails, and what test would you use?
    """,
    hint=r"""
    The score for $\alpha_i$ is zero when the pair's two probabilities add up to its number of
    successes. Write $\pi$ for the probability whose logit is $\psi/2$.
    """,
    solution=r"""
    Two equal responses are fitted perfectly as $\alpha_i \to \pm\infty$, so their log-likelihood
    tends to 0. With one success, the two probabilities must add up to 1. Their logits are then
    opposite, so $\hat\alpha_i = 0$ and the probabilities are $\pi$ and $1 - \pi$.

    Such a pair has the likelihood $\pi^2$ or $(1 - \pi)^2$, so
    $\ell = 2\{a\log\pi + b\log(1 - \pi)\}$. This is twice the log-likelihood of the coin, and
    $\psi = 0$ is $\pi = 1/2$. Hence

    $$
    \Delta D = 4\left\{ a\log\frac{2a}{a + b} + b\log\frac{2b}{a + b} \right\},
    $$

    which is twice the coin's statistic. When $\psi = 0$ either member is equally likely to be the
    one that succeeds, so the coin really is fair. It has one parameter and many tosses, and its
    statistic is nearly $\chi^2_1$. Our test rejects when that exceeds $3.84/2$, which happens 16.6%
    of the time.

    The first two steps both fail. No $\hat\alpha_i$ gets closer to its true value as pairs are
    added, so the log-likelihood is not quadratic between the two, and the estimates are not normal.
    Test the coin instead, which has no $\alpha_i$ in it. With 100 unequal pairs, its test rejects
    5.7% of the time.

    ```{code-cell}
    heads = np.arange(101)
    coin = 2 * (special.kl_div(heads, 50) + special.kl_div(100 - heads, 50))
    cut = stats.chi2.ppf(0.95, 1)
    assert round(stats.binom.pmf(heads, 100, 0.5) @ (coin > cut), 3) == 0.057
    matched_pairs = stats.chi2.sf(cut / 2, 1)
    assert round(matched_pairs, 3) == 0.166

    pair, treated = np.repeat(np.eye(10), 2, axis=0), np.tile([0.5, -0.5], 10)
    y = [1, 0] * 7 + [0, 1] * 3
    fall = cl.irls(pair, y).deviance - cl.irls(np.column_stack([pair, treated]), y).deviance
    assert np.isclose(fall, 4 * (7 * np.log(1.4) + 3 * np.log(0.6)))
    ```
    """,
    points=3,
    rubric="1 point for each part.",
    result=Number(
        0.166,
        within=0.002,
        prompt="Give the probability of rejecting in part 3, for very many pairs.",
        mistakes={
            0.05: "That is what the test claims. Compare its statistic with the coin's.",
            0.1: "Doubling a statistic does not double its tail probability.",
            0.0056: "The statistic is twice a χ² variable, so halve the critical value.",
        },
    ),
    section="sec-deviance-wilks",
)


@exercises.code(
    title="A Wald test of several restrictions",
    prompt=r"""
    A fit has the estimate `beta`, with the covariance matrix `cov`. Test the hypothesis
    $C\beta = 0$, where the rows of $C$ are linearly independent. The dispersion is known.
    """,
    hint=r"The covariance matrix of $C\hat\beta$ is $C\Sigma C^\top$. Each row is one restriction.",
    explanation="""
    Any other rows that state the same hypothesis give the same statistic. To test that three
    coefficients are equal, for instance, it does not matter which two differences you take.
    """,
    forbid=READY_MADE,
    section="sec-deviance-wald",
)
def wald_test(beta, cov, C):
    """Return the pair (statistic, p-value)."""
    psi = C @ beta
    statistic = psi @ np.linalg.solve(C @ cov @ C.T, psi)
    return statistic, stats.chi2.sf(statistic, len(C))


@wald_test.inputs
def _(rng, case):
    p = rng.integers(4, 7)
    root = 10.0 ** rng.integers(-3, 4) * (np.eye(p) + rng.uniform(0, 0.6, (p, p)))
    C = np.diff(np.eye(p), axis=0) if case % 2 else np.eye(p)
    return {
        "beta": root @ rng.normal(0.5, 1, p),
        "cov": root @ root.T,
        "C": C[-2 - case % 3 // 2 :],
    }


def chi_squared_test(statistic, df):
    return statistic, special.chdtrc(df, statistic)


@wald_test.alternative
def _(beta, cov, C):
    # The shortest move, in standard errors, that makes the hypothesis true.
    move = np.linalg.lstsq(C @ np.linalg.cholesky(cov), C @ beta)[0]
    return chi_squared_test(move @ move, len(C))


@wald_test.mistake("This adds the separate statistics. The estimates are correlated.")
def _(beta, cov, C):
    return chi_squared_test(np.sum((C @ beta) ** 2 / np.diag(C @ cov @ C.T)), len(C))


@wald_test.mistake("Form CΣC' first and then invert it. You inverted Σ first.")
def _(beta, cov, C):
    return chi_squared_test(C @ beta @ C @ np.linalg.inv(cov) @ C.T @ C @ beta, len(C))


@wald_test.mistake("There is a degree of freedom for each row of C.", credit=0.5)
def _(beta, cov, C):
    return chi_squared_test(C @ beta @ np.linalg.solve(C @ cov @ C.T, C @ beta), len(beta))


@wald_test.mistake("CΣC' was inverted entry by entry. Use np.linalg.solve.")
def _(beta, cov, C):
    return chi_squared_test(C @ beta @ (1 / (C @ cov @ C.T)) @ C @ beta, len(C))


@wald_test.mistake("The statistic needs the inverse of CΣC'.")
def _(beta, cov, C):
    return chi_squared_test(C @ beta @ C @ cov @ C.T @ C @ beta, len(C))


@wald_test.mistake("One degree of freedom is lost. There is one for each row of C.")
def _(beta, cov, C):
    return chi_squared_test(wald_test(beta, cov, C)[0], len(C) - 1)


@wald_test.mistake("The degrees of freedom count the restrictions, not the coefficients left free.")
def _(beta, cov, C):
    return chi_squared_test(wald_test(beta, cov, C)[0], len(beta) - len(C))


@wald_test.mistake("This tests that every coefficient is zero. Test Cβ.")
def _(beta, cov, C):
    return chi_squared_test(beta @ np.linalg.solve(cov, beta), len(C))


@exercises.code(
    title="An F test",
    prompt=r"""
    Two nested gamma regressions, with `p0` and `p1` coefficients, gave the fitted means `mu0` and
    `mu1`. Test the smaller against the larger, using the Pearson estimate of the dispersion. The
    unit deviance is $2\{(y - \mu)/\mu - \log(y/\mu)\}$, and the models need not have an intercept.
    """,
    hint="Everything in the denominator, and its degrees of freedom, comes from the larger model.",
    explanation="""
    If the smaller model is wrong, its residuals contain the very effect that we are looking for, so
    its estimate of the dispersion is too large. The larger model's is valid either way.
    """,
    points=2,
    forbid=READY_MADE,
    section="sec-deviance-f",
)
def gamma_f_test(y, mu0, mu1, p0, p1):
    """Return the pair (F, p-value)."""
    d0, d1 = (2 * np.sum((y - mu) / mu - np.log(y / mu)) for mu in (mu0, mu1))
    dispersion = np.sum(((y - mu1) / mu1) ** 2) / (len(y) - p1)
    f = (d0 - d1) / (p1 - p0) / dispersion
    return f, stats.f.sf(f, p1 - p0, len(y) - p1)


@gamma_f_test.inputs
def _(rng, case):
    n, p0 = rng.integers(18, 31), int(rng.integers(1, 4))
    p1, unit = p0 + 1 + case % 3, 10.0 ** rng.integers(-4, 5)
    X = rng.uniform(-1, 1, (n, p1))
    if case % 2:  # With an intercept, the terms (y - mu) / mu add up to zero.
        X[:, 0] = 1
    y = np.exp(X @ rng.uniform(0.1, 0.3, p1)) * rng.gamma(4, 1 / 4, n)
    mu0, mu1 = (unit * cl.irls(X[:, :p], y, family="gamma", link="log").fitted for p in (p0, p1))
    return {"y": unit * y, "mu0": mu0, "mu1": mu1, "p0": p0, "p1": p1}


def gamma_fall(y, mu0, mu1):
    return 2 * np.sum(stats.expon.logpdf(y, scale=mu1) - stats.expon.logpdf(y, scale=mu0))


def f_test(fall, df, misfit, df_resid):
    f = fall / df / (misfit / df_resid)
    return f, special.fdtrc(df, df_resid, f)


@gamma_f_test.alternative
def _(y, mu0, mu1, p0, p1):
    return f_test(gamma_fall(y, mu0, mu1), p1 - p0, np.sum((y / mu1 - 1) ** 2), len(y) - p1)


@gamma_f_test.mistake("The denominator has the smaller model's degrees of freedom. Use n − p1.")
def _(y, mu0, mu1, p0, p1):
    return f_test(gamma_fall(y, mu0, mu1), p1 - p0, np.sum((y / mu1 - 1) ** 2), len(y) - p0)


@gamma_f_test.mistake("The dispersion comes from the smaller model. Use the larger.")
def _(y, mu0, mu1, p0, p1):
    return f_test(gamma_fall(y, mu0, mu1), p1 - p0, np.sum((y / mu0 - 1) ** 2), len(y) - p0)


@gamma_f_test.mistake(
    "The dispersion comes from the deviance. Use Pearson's statistic.", credit=0.5
)
def _(y, mu0, mu1, p0, p1):
    return f_test(gamma_fall(y, mu0, mu1), p1 - p0, gamma_fall(y, mu1, y), len(y) - p1)


@gamma_f_test.mistake("Pearson's statistic has the Poisson variance μ. For the gamma it is μ².")
def _(y, mu0, mu1, p0, p1):
    return f_test(gamma_fall(y, mu0, mu1), p1 - p0, np.sum((y - mu1) ** 2 / mu1), len(y) - p1)


@gamma_f_test.mistake(
    "Pearson's statistic divides each squared residual by the variance function, μ²."
)
def _(y, mu0, mu1, p0, p1):
    return f_test(gamma_fall(y, mu0, mu1), p1 - p0, np.sum((y - mu1) ** 2), len(y) - p1)


@gamma_f_test.mistake("Divide the fall in deviance by its degrees of freedom, p1 − p0.")
def _(y, mu0, mu1, p0, p1):
    f = (p1 - p0) * gamma_f_test(y, mu0, mu1, p0, p1)[0]
    return f, special.fdtrc(p1 - p0, len(y) - p1, f)


@gamma_f_test.mistake(
    "The degrees of freedom of F are swapped. The numerator's, p1 − p0, come first."
)
def _(y, mu0, mu1, p0, p1):
    f = gamma_f_test(y, mu0, mu1, p0, p1)[0]
    return f, special.fdtrc(len(y) - p1, p1 - p0, f)


@gamma_f_test.mistake("The statistic is right, but its second degrees of freedom should be n − p1.")
def _(y, mu0, mu1, p0, p1):
    f = gamma_f_test(y, mu0, mu1, p0, p1)[0]
    return f, special.fdtrc(p1 - p0, len(y) - p0, f)


@gamma_f_test.mistake("The p-value comes from χ², as though the dispersion were known. Use F.")
def _(y, mu0, mu1, p0, p1):
    f = gamma_f_test(y, mu0, mu1, p0, p1)[0]
    return f, special.chdtrc(p1 - p0, (p1 - p0) * f)


@gamma_f_test.mistake("The terms (y − μ)/μ are missing. They sum to zero only in some models.")
def _(y, mu0, mu1, p0, p1):
    return f_test(2 * np.log(mu0 / mu1).sum(), p1 - p0, np.sum((y / mu1 - 1) ** 2), len(y) - p1)


exercises.written(
    "wrong_denominator",
    kind="spot",
    title="Whose degrees of freedom?",
    prompt=r"""
    Twelve normal responses give a deviance of 50 for a model with 2 coefficients, and of 20 for a
    larger one with 6. A solution computes

    $$
    F = \frac{(50 - 20)/4}{20/10} = 3.75 ,
    $$

    refers it to $F_{4,10}$, finds $p = 0.041$ and rejects the smaller model. Correct it. How often
    would this procedure reject a smaller model that was right?
    """,
    hint="How many degrees of freedom does the deviance of 20 have?",
    solution=r"""
    The 10 is $n - p_0$, which belongs to the smaller model. The deviance of 20 has $12 - 6 = 6$
    degrees of freedom, so $F = 7.5/(20/6) = 2.25$. On $F_{4,6}$ that gives $p = 0.18$, and no
    reason to reject.

    The wrong statistic is $10/6$ times the right one, and its critical value of 3.48 is too low as
    well. It rejects whenever an $F_{4,6}$ variable exceeds $0.6 \times 3.48$, which is 20% of the
    time.

    ```{code-cell}
    wrong_denominator = stats.f.sf(2.25, 4, 6)
    assert round(stats.f.sf(3.75, 4, 10), 3) == 0.041 and round(wrong_denominator, 2) == 0.18
    assert round(stats.f.sf(0.6 * stats.f.ppf(0.95, 4, 10), 4, 6), 2) == 0.20
    ```
    """,
    points=2,
    rubric="1 point for the corrected test; 1 for the true size of the wrong one.",
    result=Number(
        0.179,
        within=0.003,
        prompt="Give the corrected p-value.",
        mistakes={
            0.136: "The statistic is mended, but its distribution has the same slip.",
            0.073: "The distribution is mended, but the statistic has the same slip.",
            0.061: "That uses χ², as though the variance were known.",
            2.25: "That is the statistic. Give its p-value.",
        },
    ),
    section="sec-deviance-f",
)


@exercises.code(
    title="The power to tell rates apart",
    prompt=r"""
    A planned study will observe several groups, group $i$ for the time `exposure[i]`. Its count
    will be Poisson with the true rate `rates[i]`. Approximate the power of the deviance test, at
    level `alpha`, of the hypothesis that all the rates are equal.
    """,
    hint="Treat the true means as data, fit one common rate to them, and take the deviance.",
    explanation="""
    The common rate is the total of the means over the total exposure. The critical value comes from
    the central distribution, and the chance of exceeding it from the non-central one.
    """,
    points=2,
    forbid=[*READY_MADE, "course_lib.power"],
    section="sec-deviance-power",
)
def rate_power(rates, exposure, alpha):
    """Return the power from the non-central chi-squared distribution."""
    means = rates * exposure
    fitted = exposure * means.sum() / exposure.sum()
    noncentrality = 2 * np.sum(means * np.log(means / fitted))
    df = len(rates) - 1
    return stats.ncx2.sf(stats.chi2.ppf(1 - alpha, df), df, noncentrality)


@rate_power.inputs
def _(rng, case):
    groups, unit = 2 + case % 3, 10.0 ** rng.integers(-3, 4)
    rates = np.linspace(1, rng.uniform(1.4, 1.9), groups) / unit
    exposure = unit * rng.uniform(10, 50, groups)
    return {"rates": rates, "exposure": exposure, "alpha": [0.05, 0.01][case % 2]}


def shift_from(common, rates, exposure):
    return 2 * exposure @ special.kl_div(rates, common)


def power_at(shift, df, alpha):
    """A non-central chi-squared variable is a Poisson mixture of central ones."""
    j = np.arange(200)
    return stats.poisson.pmf(j, shift / 2) @ stats.chi2.sf(stats.chi2.isf(alpha, df), df + 2 * j)


@rate_power.alternative
def _(rates, exposure, alpha):
    shift = shift_from(np.average(rates, weights=exposure), rates, exposure)
    return power_at(shift, len(rates) - 1, alpha)


@rate_power.mistake("The common rate must weight the groups by their exposures.")
def _(rates, exposure, alpha):
    return power_at(shift_from(rates.mean(), rates, exposure), len(rates) - 1, alpha)


@rate_power.mistake("The common rate is the plain mean of the rates. Weight it by the exposures.")
def _(rates, exposure, alpha):
    # The short form of the deviance, which can be negative with this rate.
    shift, df = 2 * (rates * exposure) @ np.log(rates / rates.mean()), len(rates) - 1
    return stats.ncx2.sf(stats.chi2.isf(alpha, df), df, shift)


@rate_power.mistake("The test has one degree of freedom fewer than there are groups.", credit=0.5)
def _(rates, exposure, alpha):
    shift = shift_from(np.average(rates, weights=exposure), rates, exposure)
    return power_at(shift, len(rates), alpha)


@rate_power.mistake("The whole of alpha belongs in the upper tail of χ². Do not halve it.")
def _(rates, exposure, alpha):
    return rate_power(rates, exposure, alpha / 2)


@rate_power.mistake("The critical value has alpha below it. It should have alpha above it.")
def _(rates, exposure, alpha):
    return rate_power(rates, exposure, 1 - alpha)


@rate_power.mistake("The non-centrality is half the deviance. The factor 2 is missing.")
def _(rates, exposure, alpha):
    return rate_power(rates, exposure / 2, alpha)


@rate_power.mistake("The deviance was found from the rates. It needs the means, rate × exposure.")
def _(rates, exposure, alpha):
    return rate_power(rates, np.ones(len(rates)), alpha)


@rate_power.mistake("The non-centrality comes from Pearson's statistic. Use the deviance.")
def _(rates, exposure, alpha):
    common = np.average(rates, weights=exposure)
    return power_at(exposure @ (rates - common) ** 2 / common, len(rates) - 1, alpha)


@rate_power.mistake("The smaller model has one rate, not one mean. Its means follow the exposures.")
def _(rates, exposure, alpha):
    return rate_power(rates * exposure, np.ones(len(rates)), alpha)


@exercises.code(
    title="The power of an F test",
    prompt=r"""
    An experiment will take `size` normal measurements in each of several groups, whose true means
    are `means`. Every measurement has the standard deviation `sigma`, which the analysis will
    estimate. Find the power of the $F$ test, at level `alpha`, that all the means are equal.
    """,
    hint=r"""
    Without noise, the deviance of one common mean is `size` times the sum of the squared
    deviations of `means`. Scale it by $\sigma^2$. SciPy's non-central $F$ is `stats.ncf`.
    """,
    explanation=r"""
    For normal responses this power is exact. Three groups of four, with means one standard
    deviation apart, have $\lambda = 8$ and a power of 0.56, where $\chi^2$ would promise 0.72.

    ```{code-cell}
    assert round(f_power(np.arange(3), 1, 4, 0.05), 2) == 0.56 and round(cl.power(8, 2), 2) == 0.72
    ```
    """,
    rtol=1e-5,
    forbid=[*READY_MADE, "course_lib.power"],
    section="sec-deviance-power",
)
def f_power(means, sigma, size, alpha):
    """Return the power from the non-central F distribution."""
    noncentrality = size * np.sum((means - means.mean()) ** 2) / sigma**2
    df = len(means) - 1, len(means) * (size - 1)
    return stats.ncf.sf(stats.f.ppf(1 - alpha, *df), *df, noncentrality)


@f_power.inputs
def _(rng, case):
    sigma = 10.0 ** rng.choice([-1, -0.5, 0.5, 1]) * rng.uniform(0.7, 1.3)
    means = sigma * (5 + np.linspace(0, rng.uniform(1, 2), 2 + case % 3))
    size, alpha = int(rng.integers(3, 7)), [0.05, 0.01][case % 2]
    return {"means": means, "sigma": sigma, "size": size, "alpha": alpha}


def f_power_at(shift, df, df_resid, alpha):
    """The numerator's share of the two sums of squares is a Poisson mixture of beta variables."""
    j, cut = np.arange(400), stats.beta.isf(alpha, df / 2, df_resid / 2)
    return stats.poisson.pmf(j, shift / 2) @ stats.beta.sf(cut, df / 2 + j, df_resid / 2)


@f_power.alternative
def _(means, sigma, size, alpha):
    n, p = size * len(means), len(means)
    return f_power_at(n * np.var(means / sigma), p - 1, n - p, alpha)


@f_power.mistake("This is the power when σ is known. Use the non-central F.", credit=0.5)
def _(means, sigma, size, alpha):
    return power_at(size * len(means) * np.var(means / sigma), len(means) - 1, alpha)


@f_power.mistake("Every measurement adds to the non-centrality. Multiply by size.", credit=0.5)
def _(means, sigma, size, alpha):
    n, p = size * len(means), len(means)
    return f_power_at(p * np.var(means / sigma), p - 1, n - p, alpha)


@f_power.mistake("The denominator has the larger model's degrees of freedom.", credit=0.5)
def _(means, sigma, size, alpha):
    n, p = size * len(means), len(means)
    return f_power_at(n * np.var(means / sigma), p - 1, n - 1, alpha)


@f_power.mistake("The non-centrality is divided by σ. Divide it by σ².")
def _(means, sigma, size, alpha):
    return f_power(means, np.sqrt(sigma), size, alpha)


@f_power.mistake("The non-centrality needs the sum of the squared deviations, not their mean.")
def _(means, sigma, size, alpha):
    return f_power(means, sigma * np.sqrt(len(means)), size, alpha)


@f_power.mistake("The non-centrality needs the sum of the squared deviations, not their variance.")
def _(means, sigma, size, alpha):
    return f_power(means, sigma * np.sqrt(len(means) - 1), size, alpha)


@f_power.mistake("The whole of alpha belongs in the upper tail of F. Do not halve it.")
def _(means, sigma, size, alpha):
    return f_power(means, sigma, size, alpha / 2)


@f_power.mistake(
    "The denominator's degrees of freedom count one group. There are size − 1 in each."
)
def _(means, sigma, size, alpha):
    return f_power_at(size * len(means) * np.var(means / sigma), len(means) - 1, size - 1, alpha)


@f_power.mistake("The denominator's degrees of freedom take size as the total. It is per group.")
def _(means, sigma, size, alpha):
    shift, df = size * len(means) * np.var(means / sigma), (len(means) - 1, size - len(means))
    return stats.ncf.sf(stats.f.isf(alpha, *df), *df, shift)


@exercises.code(
    title="Quantile residuals",
    prompt=r"""
    Compute the quantile residuals of Poisson counts `y` with fitted means `mu`. The random numbers
    are supplied: go the fraction `u[i]` of the way up the jump in the distribution function at
    `y[i]`.
    """,
    hint=r"The jump runs from $\Pr(Y \le y - 1)$ to $\Pr(Y \le y)$.",
    explanation=r"""
    For a zero count the jump starts at 0, which `cdf(-1)` gives without special treatment. Always
    taking the top of the jump would push every residual upwards, most of all when $\mu$ is small.
    """,
    scale=1,
    forbid=READY_MADE,
    section="sec-deviance-residuals",
)
def quantile_residuals(y, mu, u):
    """Return an array with one residual for each count."""
    below, above = stats.poisson.cdf(y - 1, mu), stats.poisson.cdf(y, mu)
    return stats.norm.ppf(below + u * (above - below))


@quantile_residuals.inputs
def _(rng):
    n = rng.integers(5, 12)
    mu = rng.uniform(0.3, 6, n)
    y = rng.poisson(mu)
    y[0] = 0
    return {"y": y, "mu": mu, "u": rng.uniform(0.02, 0.98, n)}


@quantile_residuals.alternative
def _(y, mu, u):
    return stats.norm.isf(stats.poisson.sf(y, mu) + (1 - u) * stats.poisson.pmf(y, mu))


@quantile_residuals.mistake("This always takes the top of the jump. Use u.")
def _(y, mu, u):
    return stats.norm.ppf(stats.poisson.cdf(y, mu))


@quantile_residuals.mistake("This is the jump at y + 1. The one at y starts from cdf(y − 1).")
def _(y, mu, u):
    return stats.norm.ppf(stats.poisson.cdf(y, mu) + u * stats.poisson.pmf(y + 1, mu))


@quantile_residuals.mistake("This goes down from the top of the jump. Go up from its foot.")
def _(y, mu, u):
    return quantile_residuals(y, mu, 1 - u)


@quantile_residuals.mistake("This always takes the middle of the jump. Use u.")
def _(y, mu, u):
    return quantile_residuals(y, mu, 0.5)


@quantile_residuals.mistake(
    "These are the uniform values. Put them through the normal quantile function."
)
def _(y, mu, u):
    return special.ndtr(quantile_residuals(y, mu, u))


@quantile_residuals.mistake("At a count of zero the jump starts from 0, not from cdf(0).")
def _(y, mu, u):
    return quantile_residuals(y, mu, np.where(y == 0, 1, u))


@quantile_residuals.mistake("The height of the jump is cdf(y) − cdf(y − 1), not cdf(y).")
def _(y, mu, u):
    return stats.norm.ppf(stats.poisson.cdf(y - 1, mu) + u * stats.poisson.cdf(y, mu))


@exercises.code(
    title="Leverage and Cook's distance",
    prompt="""
    A Poisson regression with the log link and the design matrix `X` gave the fitted means `mu` for
    the counts `y`. Find each row's leverage and Cook's distance, with a dispersion of 1.
    """,
    hint=r"The working weights are $\mu$. Check that your leverages add up to $p$.",
    explanation="""
    A row with a large mean has a large weight, and so a high leverage even if its covariates are
    ordinary. In the doctors' model with one multiplier, the smokers supply most of the deaths, and
    each of their rows has a leverage above 0.8.

    ```{code-cell}
    doctors = cl.datasets.load("breslow")
    terms = "deaths ~ C(age) + smoker + offset(log(person_years))"
    common = cl.glm(terms, doctors, family="poisson")
    h, cook = poisson_influence(common.X, common.y, common.fitted)
    assert h[doctors["smoker"] == 1].min() > 0.8 and np.allclose(cook, common.cooks_distance)
    ```
    """,
    points=2,
    scale="largest",
    forbid=READY_MADE,
    section="sec-deviance-influence",
)
def poisson_influence(X, y, mu):
    """Return the pair of arrays (leverages, Cook's distances)."""
    h = mu * np.sum(X @ np.linalg.inv(X.T * mu @ X) * X, axis=1)
    return h, (y - mu) ** 2 / mu * h / (X.shape[1] * (1 - h) ** 2)


@poisson_influence.inputs
def _(rng):
    n, p = rng.integers(9, 15), rng.integers(2, 5)
    X = np.column_stack([np.ones(n), rng.uniform(-1, 1, (n, p - 1))])
    y = rng.poisson(np.exp(2 + X @ rng.uniform(-0.7, 0.7, p))) + 1
    y[0] = 0
    mu = np.array(cl.irls(X, y, family="poisson").fitted)
    return {"X": X * np.append(1, 10.0 ** rng.integers(-2, 3, p - 1)), "y": y, "mu": mu}


def hat_diagonal(A):
    return np.sum(np.linalg.qr(A)[0] ** 2, axis=1)


@poisson_influence.alternative
def _(X, y, mu):
    # Really leave each row out, and make one step of scoring.
    A, r = np.sqrt(mu)[:, None] * X, (y - mu) / np.sqrt(mu)
    steps = [np.linalg.lstsq(A[kept], r[kept])[0] for kept in ~np.eye(len(y), dtype=bool)]
    return hat_diagonal(A), np.sum((steps @ A.T) ** 2, axis=1) / X.shape[1]


@poisson_influence.mistake("These are the leverages of least squares. Weight the rows by μ.")
def _(X, y, mu):
    h = hat_diagonal(X)
    return h, (y - mu) ** 2 / mu * h / (X.shape[1] * (1 - h) ** 2)


@poisson_influence.mistake("The factor 1 − h appears twice. Standardise the residual.", credit=0.5)
def _(X, y, mu):
    h = hat_diagonal(np.sqrt(mu)[:, None] * X)
    return h, (y - mu) ** 2 / mu * h / (X.shape[1] * (1 - h))


@poisson_influence.mistake("Divide the distances by the number of coefficients.", credit=0.7)
def _(X, y, mu):
    h = hat_diagonal(np.sqrt(mu)[:, None] * X)
    return h, (y - mu) ** 2 / mu * h / (1 - h) ** 2


def with_cook(h, squares, p):
    return h, squares * h / (p * (1 - h) ** 2)


@poisson_influence.mistake("The rows were scaled by μ. The weights are μ, so scale them by √μ.")
def _(X, y, mu):
    return with_cook(hat_diagonal(mu[:, None] * X), (y - mu) ** 2 / mu, X.shape[1])


@poisson_influence.mistake("The weights are upside down. With the log link they are μ.")
def _(X, y, mu):
    return with_cook(hat_diagonal(X / np.sqrt(mu)[:, None]), (y - mu) ** 2 / mu, X.shape[1])


@poisson_influence.mistake(
    "The leverage is x'(X'WX)⁻¹x times the row's own weight, which is missing."
)
def _(X, y, mu):
    return with_cook(poisson_influence(X, y, mu)[0] / mu, (y - mu) ** 2 / mu, X.shape[1])


@poisson_influence.mistake("Cook's distance uses Pearson residuals. These are raw ones.")
def _(X, y, mu):
    return with_cook(poisson_influence(X, y, mu)[0], (y - mu) ** 2, X.shape[1])


@poisson_influence.mistake("Cook's distance uses Pearson residuals. These are deviance residuals.")
def _(X, y, mu):
    return with_cook(poisson_influence(X, y, mu)[0], 2 * special.kl_div(y, mu), X.shape[1])


@poisson_influence.mistake(
    "The distances are divided by the number of rows. Divide by the number of columns."
)
def _(X, y, mu):
    return with_cook(poisson_influence(X, y, mu)[0], (y - mu) ** 2 / mu, len(X))


exercises.written(
    "ships_fit",
    kind="open",
    title="Does the model for the ships fit?",
    prompt="""
    Fit `incidents ~ type + C(built) + C(period) + offset(log(months))` to `ships`. Is the Poisson
    model adequate? Decide whether you can trust the usual tests of fit, calibrate them if you
    cannot, and look for the source of any misfit.
    """,
    hint="""
    Look at the fitted counts, then use `fit.simulate` and refit. A few hundred refits will do.
    """,
    solution=r"""
    Here is one investigation.

    ```{code-cell}
    formula = "incidents ~ type + C(built) + C(period) + offset(log(months))"
    fit = cl.glm(formula, ships, family="poisson")
    observed = np.array([fit.deviance, fit.pearson_chi2])
    refits = [
        cl.irls(fit.X, counts, family="poisson", offset=fit.offset)
        for counts in fit.simulate(size=300, rng=1)
    ]
    simulated = np.array([[refit.deviance, refit.pearson_chi2] for refit in refits])
    calibrated = np.mean(simulated >= observed, axis=0)
    print("by χ²:", stats.chi2.sf(observed, fit.df_resid).round(3))
    print("by simulation:", calibrated.round(3))
    worst = ships.iloc[np.argmax(abs(fit.residuals(standardised=True)))]
    print(worst)
    assert np.sum(fit.fitted < 1) == 10 and np.all(calibrated < 0.09)
    assert list(observed.round(1)) == [38.7, 42.3] and fit.df_resid == 25
    assert (worst["type"], worst["built"], worst["incidents"]) == ("C", 1970, 6)
    assert worst["period"] == ships["period"].min()
    ```

    The deviance is 38.7 and the Pearson statistic 42.3, on 25 degrees of freedom. Ten of the 34
    fitted counts are below 1, so $\chi^2$ cannot be taken on trust. Simulating Pearson's statistic,
    the safer of the two for small counts, gives a p-value near 0.04 with a simulation error of
    about 0.01. That is moderate evidence of misfit.

    The largest standardised residual is for ships of type C built from 1970, which had six
    incidents in the first period. An interaction of type with years of construction is one
    explanation, and would call for a larger model. Another is that ships of one class differ among
    themselves, so that the counts vary more than a Poisson model allows. Then the estimates stand
    but their standard errors are too small, which
    {ref}`the next chapter <ch-when-wald-fails>` shows how to repair.
    """,
    points=3,
    rubric="1 point for noticing the small counts; 1 for the calibration; 1 for using residuals.",
    section="sec-deviance-calibrating",
)
