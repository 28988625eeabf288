"""Exercises for the chapter on missing values."""

from course_lib.exercises import Choice, ExerciseSet, Number

exercises = ExerciseSet(
    "Missing values",
    version=1,
    graded=False,
    introduction="Say why values are missing, fit around the gaps, impute them, and pool.",
)

with exercises.setup():
    import numpy as np
    from scipy import special, stats

    import course_lib as cl


exercises.written(
    "three_mechanisms",
    kind="pencil",
    title="Name the mechanism",
    section="sec-missing-mechanisms",
    prompt=r"""
    Every patient in a clinic has a first blood pressure $x$. A second, $y$, is missing for some of
    them, for one of these reasons:

    1. a random tenth of the forms were thrown away;
    2. only patients with a high $x$ were asked back;
    3. all came back, but the nurse wrote $y$ down only if it was high.

    Name each mechanism. In which do the complete cases estimate the mean of $y$ without bias, and
    in which its regression on $x$? In case 2, what must you assume to estimate the mean?
    """,
    hint=r"Compare $p(y \mid x, \text{seen})$ with $p(y \mid x)$ by Bayes' rule.",
    result=Choice(
        {
            "The mean in cases 1 and 2, and the regression in case 1.": (
                "In case 2 the patients who came back have high x, and so unusual y."
            ),
            "The mean in case 1, and the regression in case 1.": (
                "Choosing patients by x leaves the distribution of y given x as it was."
            ),
            "The mean in case 1, and the regression in cases 1 and 2.": None,
            "The mean in case 1, and the regression in all three cases.": (
                "In case 3 only the high values of y are kept at each x."
            ),
        },
        prompt="What do the complete cases estimate without bias?",
    ),
    solution=r"""
    They are MCAR, MAR and MNAR. By Bayes' rule,

    $$p(y \mid x, \text{seen}) = p(y \mid x)\,
    \frac{\Pr(\text{seen} \mid x, y)}{\Pr(\text{seen} \mid x)}.$$

    In cases 1 and 2 the fraction is 1, so the complete cases follow the right regression. In case 3
    it is not. Their mean of $y$ averages the regression over the values of $x$ among the seen,
    which represent all the patients only in case 1.

    In case 2 the likelihood estimates the mean by reading the regression at the mean of all the
    $x$. No patient with a low $x$ has a $y$, so we must assume that the line continues into a range
    where the data cannot check it.
    """,
    points=3,
    rubric="1 point for the names; 1 for the mean and the regression; 1 for the extrapolation.",
)


@exercises.code(
    title="A mean with help from another column",
    section="sec-missing-shortcuts",
    prompt=r"""
    The pairs $(x, y)$ are bivariate normal. Every $x$ is seen, and some $y$ are missing at random.
    Find the maximum likelihood estimate of the mean of $y$, without iterating.
    """,
    hint="Fit a line to the complete cases. At which value of $x$ should you read it?",
    explanation=r"""
    The complete cases estimate the regression, and all the rows estimate the mean of $x$. The
    answer is also the mean of $y$ after each gap is filled with its fitted value.
    """,
    forbid=["course_lib.textbook"],
)
def adjusted_mean(x, y):
    """Return the estimated mean of y, an array in which nan marks a missing value."""
    seen = ~np.isnan(y)
    slope = np.polyfit(x[seen], y[seen], 1)[0]
    return y[seen].mean() + slope * (x.mean() - x[seen].mean())


@adjusted_mean.inputs
def _(rng):
    x = rng.normal(size=25)
    y = 10 + x + rng.normal(size=25)
    y[np.argsort(x + rng.normal(size=25))[-rng.integers(6, 13) :]] = np.nan
    return {"x": (x + 5) * 10.0 ** rng.integers(-3, 4), "y": y * 10.0 ** rng.integers(-4, 5)}


@adjusted_mean.alternative
def _(x, y):
    line = stats.linregress(x[np.isfinite(y)], y[np.isfinite(y)])
    return np.where(np.isnan(y), line.intercept + line.slope * x, y).mean()


@adjusted_mean.mistake("That is the mean of the complete cases. Use what x says about the others.")
def _(x, y):
    return np.nanmean(y)


@adjusted_mean.mistake("The correction has the wrong sign: move from the seen x towards all the x.")
def _(x, y):
    seen = ~np.isnan(y)
    return y[seen].mean() - np.polyfit(x[seen], y[seen], 1)[0] * (x.mean() - x[seen].mean())


@adjusted_mean.mistake(
    "Filling the gaps with the mean flattens the line. Fit it to complete cases."
)
def _(x, y):
    seen = ~np.isnan(y)
    slope = np.polyfit(x, np.where(seen, y, np.nanmean(y)), 1)[0]
    return y[seen].mean() + slope * (x.mean() - x[seen].mean())


def _read_off(x, y, factor):
    seen = ~np.isnan(y)
    slope = np.polyfit(x[seen], y[seen], 1)[0]
    return y[seen].mean() + factor * slope * (x.mean() - x[seen].mean())


@adjusted_mean.mistake("The slope mixes divisors: `np.cov` divides by n − 1 and `np.var` by n.")
def _(x, y):
    k = np.isfinite(y).sum()
    return _read_off(x, y, k / (k - 1))


@adjusted_mean.mistake(
    "The slope divides by the variance of all the x. Fit the line to the complete cases alone."
)
def _(x, y):
    return _read_off(x, y, x[np.isfinite(y)].var() / x.var())


@adjusted_mean.mistake(
    "The line is read at the mean x of the gaps. Read it at the mean of all the x."
)
def _(x, y):
    return _read_off(x, y, 1 / np.isnan(y).mean())


@adjusted_mean.mistake("That is the slope of x on y. You need the slope of y on x.")
def _(x, y):
    return _read_off(x, y, x[np.isfinite(y)].var() / np.nanvar(y))


def _normal_table(rng, rows, p):
    """A table with gaps, no row empty and the last row complete, and parameters near its own."""
    units = 10.0 ** rng.integers(-2, 3, p)
    root = rng.uniform(0.4, 1, (p, p)) + np.eye(p)
    mean, cov = units * rng.uniform(8, 12, p), root @ root.T * np.outer(units, units)
    data = mean + units * (rng.normal(size=(rows, p)) @ root.T)
    for i, row in enumerate(data[:-1]):
        row[rng.permutation(p)[: (i + 1) % p]] = np.nan
    return {"data": data, "mean": mean, "cov": cov}


@exercises.code(
    title="The likelihood of a table with gaps",
    section="sec-missing-ignorable",
    prompt=r"""
    The rows of `data` are independent draws from a multivariate normal distribution, with values
    missing at random. Every row has at least one value. Compute the log-likelihood of what was
    observed, with all its constants.
    """,
    hint="Some of the columns of a normal vector are normal, with the matching part of the mean "
    "and block of the covariance matrix. `np.ix_` picks out a block.",
    explanation="Integrating a missing value out of a normal density deletes its row and column "
    "from the covariance matrix. It does not do the same to the inverse.",
    points=2,
    scale=1,
)
def observed_loglik(data, mean, cov):
    """Return the log-likelihood; nan marks a missing value."""
    total = 0.0
    for row in data:
        o = ~np.isnan(row)
        centred, block = row[o] - mean[o], cov[np.ix_(o, o)]
        total -= centred @ np.linalg.solve(block, centred) / 2
        total -= np.log(np.linalg.det(2 * np.pi * block)) / 2
    return total


@observed_loglik.inputs
def _(rng, case):
    return _normal_table(rng, 8, 2 + case % 3)


def _log_density(values, mean, cov):
    sds = np.sqrt(np.diag(cov))
    standard = stats.multivariate_normal(cov=cov / np.outer(sds, sds))
    return np.sum(standard.logpdf((values - mean) / sds) - np.log(sds).sum())


@observed_loglik.alternative
def _(data, mean, cov):
    rows = zip(data, np.isfinite(data), strict=True)
    return sum(_log_density(row[o], mean[o], cov[o][:, o]) for row, o in rows)


@observed_loglik.mistake("The incomplete rows are left out. Each has a density for what it holds.")
def _(data, mean, cov):
    return _log_density(data[np.isfinite(data).all(axis=1)], mean, cov)


@observed_loglik.mistake("The gaps are filled with the means. Leave those columns out of the row.")
def _(data, mean, cov):
    return _log_density(np.where(np.isnan(data), mean, data), mean, cov)


def _pieces(data, mean, cov):
    """Totals over the rows: of the quadratic form, the log determinant and the number of values."""
    total = np.zeros(3)
    for row, o in zip(data - mean, np.isfinite(data), strict=True):
        block = cov[o][:, o]
        total += row[o] @ np.linalg.solve(block, row[o]), np.linalg.slogdet(block)[1], o.sum()
    return total


@observed_loglik.mistake(
    "The covariances are ignored. `cov[o, o]` picks out only the diagonal: use `np.ix_`."
)
def _(data, mean, cov):
    return _pieces(data, mean, np.diag(np.diag(cov))) @ [1, 1, np.log(2 * np.pi)] / -2


@observed_loglik.mistake("The constant is missing. Each observed value adds −log(2π)/2.")
def _(data, mean, cov):
    return _pieces(data, mean, cov) @ [1, 1, 0] / -2


@observed_loglik.mistake(
    "The constant counts the gaps too. Only an observed value adds −log(2π)/2."
)
def _(data, mean, cov):
    return (_pieces(data, mean, cov) @ [1, 1, 0] + data.size * np.log(2 * np.pi)) / -2


@observed_loglik.mistake(
    "The constant is added once for each row. Each observed value adds −log(2π)/2."
)
def _(data, mean, cov):
    return (_pieces(data, mean, cov) @ [1, 1, 0] + len(data) * np.log(2 * np.pi)) / -2


@observed_loglik.mistake("The log determinant needs its factor of a half.")
def _(data, mean, cov):
    return _pieces(data, mean, cov) @ [1, 2, np.log(2 * np.pi)] / -2


@exercises.code(
    title="One EM step for the normal",
    section="sec-missing-em",
    prompt=r"""
    Write one EM update for the multivariate normal. A loop over the rows is fast enough. Each row
    has at least one value.
    """,
    hint=r"""
    In each row the slopes are $A = V_{\mathrm{mo}} V_{\mathrm{oo}}^{-1}$. Add the row's conditional
    covariance, $V_{\mathrm{mm}} - A V_{\mathrm{om}}$, to the block of its missing columns.
    """,
    explanation=r"""
    When a row has two gaps, their errors of prediction are correlated, so add the whole block.
    On the ozone table the update climbs to the chapter's estimate:

    ```{code-cell}
    air = cl.datasets.load("airquality")
    table = air[["ozone", "solar", "wind", "temperature"]].to_numpy()
    estimate = np.nanmean(table, axis=0), np.diag(np.nanvar(table, axis=0))
    for _ in range(20):
        estimate = em_step(table, *estimate)
    assert np.allclose([estimate[0][0], estimate[1][0, 0]], [41.87117, 1044.0186])
    ```
    """,
    points=3,
    forbid=["course_lib.textbook"],
)
def em_step(data, mean, cov):
    """Return (new_mean, new_cov); nan marks a missing value."""
    filled, added = data.copy(), np.zeros_like(cov)
    for row in filled:
        m = np.isnan(row)
        o = ~m
        slopes = cov[np.ix_(m, o)] @ np.linalg.inv(cov[np.ix_(o, o)])
        row[m] = mean[m] + slopes @ (row[o] - mean[o])
        added[np.ix_(m, m)] += cov[np.ix_(m, m)] - slopes @ cov[np.ix_(o, m)]
    return filled.mean(axis=0), np.cov(filled.T, ddof=0) + added / len(data)


@em_step.inputs
def _(rng, case):
    return _normal_table(rng, 10, 2 + case % 3)


def _e_step(data, mean, cov):
    """The filled table and the mean conditional covariance, by way of the inverse of cov."""
    precision, filled, added = np.linalg.inv(cov), data.copy(), np.zeros_like(cov)
    for row, m in zip(filled, np.isnan(data), strict=True):
        block = np.linalg.inv(precision[m][:, m])
        row[m] = mean[m] - block @ precision[m][:, ~m] @ (row - mean)[~m]
        added[np.ix_(m, m)] += block / len(data)
    return filled, added


@em_step.alternative
def _(data, mean, cov):
    filled, added = _e_step(data, mean, cov)
    new = filled.mean(axis=0)
    return new, filled.T @ filled / len(data) + added - np.outer(new, new)


@em_step.mistake(
    "The conditional covariance is left out, so the filled values count as exact.", credit=0.3
)
def _(data, mean, cov):
    filled, _ = _e_step(data, mean, cov)
    return filled.mean(axis=0), np.cov(filled.T, ddof=0)


@em_step.mistake(
    "Only the conditional variances are added. Two gaps in a row also have a covariance.",
    credit=0.6,
)
def _(data, mean, cov):
    filled, added = _e_step(data, mean, cov)
    return filled.mean(axis=0), np.cov(filled.T, ddof=0) + np.diag(np.diag(added))


@em_step.mistake("np.cov divides by n − 1 unless ddof=0. The M-step divides by n.", credit=0.7)
def _(data, mean, cov):
    filled, added = _e_step(data, mean, cov)
    return filled.mean(axis=0), np.cov(filled.T) + added


@em_step.mistake(
    "The marginal covariance of the gaps is added. Subtract the part that the row explains."
)
def _(data, mean, cov):
    filled, gaps = _e_step(data, mean, cov)[0], 1.0 * np.isnan(data)
    return filled.mean(axis=0), np.cov(filled.T, ddof=0) + cov * (gaps.T @ gaps) / len(data)


@em_step.mistake("The conditional covariances are added up but not divided by n.")
def _(data, mean, cov):
    filled, added = _e_step(data, mean, cov)
    return filled.mean(axis=0), np.cov(filled.T, ddof=0) + added * len(data)


@em_step.mistake(
    "The products are taken about the old mean. The M-step takes them about the new one."
)
def _(data, mean, cov):
    filled, added = _e_step(data, mean, cov)
    return filled.mean(axis=0), (filled - mean).T @ (filled - mean) / len(data) + added


@em_step.mistake("The gaps are filled with the means. Predict each from the rest of its row.")
def _(data, mean, cov):
    filled = np.where(np.isnan(data), mean, data)
    return filled.mean(axis=0), np.cov(filled.T, ddof=0) + _e_step(data, mean, cov)[1]


exercises.written(
    "twelve_pairs",
    kind="pencil",
    title="The saddle by hand",
    section="sec-missing-saddle",
    prompt=r"""
    Take the chapter's twelve pairs with zero means: the four $(\pm 1, \pm 1)$, and $2, 2, -2, -2$
    in each coordinate with the other missing. Let both variances be $v$ and the correlation $r$.
    Derive the EM update for $v$ and for the covariance $c = rv$. Find all its fixed points, and
    show that the one with $r = 0$ repels.
    """,
    hint=r"A gap beside a value $a$ has conditional mean $ra$ and variance $v(1 - r^2)$.",
    result=Number(
        1.0667,
        within=0.001,
        prompt="Near the fixed point with $r = 0$, by what factor does a step multiply $c$?",
        mistakes={
            1: "That is at the other fixed points. Find the variance when c = 0.",
            2.6667: "That is the new covariance divided by r. Divide by c = rv.",
            0.5333: "Eight rows have a gap, four in each column.",
        },
    ),
    solution=r"""
    In either column the squares add up to 4 from the corners, 16 from the lone values, and
    $4\{4r^2 + v(1 - r^2)\}$ from the four gaps. The products add up to 0 from the corners and $4r$
    from each of the other eight rows. Dividing by 12,

    $$v' = \frac{5 + 4r^2 + v(1 - r^2)}{3}, \qquad c' = \frac{8r}{3} = \frac{8}{3v}\, c .$$

    At a fixed point either $c = 0$ or $v = 8/3$. If $c = 0$ then $3v = 5 + v$, so $v = 5/2$. If
    $v = 8/3$ then $8 = 5 + 8/3 + 4r^2/3$, so $r = \pm\frac12$. At $v = 5/2$ each step multiplies
    $c$ by $16/15$, which is more than 1.

    ```{code-cell}
    lone = [[a, np.nan] for a in (2, 2, -2, -2)]
    twelve = np.vstack([[[1, 1], [1, -1], [-1, 1], [-1, -1]], lone, np.fliplr(lone)])
    v, r = 2.0, 0.3
    stepped = cl.textbook.normal_em_step(twelve, np.zeros(2), v * np.array([[1, r], [r, 1]]))[1]
    assert np.allclose(stepped[0], [(5 + 4 * r**2 + v * (1 - r**2)) / 3, 8 * r / 3])
    near = np.array([[2.5, 1e-6], [1e-6, 2.5]])
    twelve_pairs = cl.textbook.normal_em_step(twelve, np.zeros(2), near)[1][0, 1] / 1e-6
    ```
    """,
    points=3,
    rubric="1 point for the update; 1 for the three fixed points; 1 for the factor 16/15.",
)


@exercises.code(
    title="Rubin's interval",
    section="sec-missing-rubin",
    prompt=r"""
    The analyses of $m$ imputed tables gave these estimates and standard errors. Pool them, and
    find the 95% interval from Student's $t$ on $(m - 1)/f^2$ degrees of freedom, where $f$ is the
    share of the total variance that is due to the gaps.
    """,
    hint=r"$T = W + (1 + 1/m)B$ and $f = 1 - W/T$. The variance $B$ has divisor $m - 1$.",
    explanation="With few tables and much missing information there are few degrees of freedom, "
    "and the interval is much wider than a normal one. Making more tables is a cheap way to "
    "shorten it.",
    points=2,
    forbid=["course_lib.textbook"],
)
def pooled_interval(estimates, errors):
    """Return (lower, upper)."""
    m = len(estimates)
    within = np.mean(errors**2)
    total = within + (1 + 1 / m) * estimates.var(ddof=1)
    df = (m - 1) / (1 - within / total) ** 2
    half = stats.t.ppf(0.975, df) * np.sqrt(total)
    return estimates.mean() - half, estimates.mean() + half


@pooled_interval.inputs
def _(rng):
    m, unit = rng.integers(3, 9), 10.0 ** rng.integers(-5, 6)
    return {"estimates": unit * rng.normal(30, 1, m), "errors": unit * rng.uniform(0.6, 1.5, m)}


def _interval(estimates, within, added):
    df = (len(estimates) - 1) * (1 + within / added) ** 2
    return stats.t.interval(0.95, df, estimates.mean(), np.sqrt(within + added))


def _added(estimates):
    return (len(estimates) + 1) * stats.sem(estimates) ** 2


@pooled_interval.alternative
def _(estimates, errors):
    return _interval(estimates, errors @ errors / len(errors), _added(estimates))


@pooled_interval.mistake("That treats the imputed values as observed. Add the variance between.")
def _(estimates, errors):
    return stats.norm.interval(0.95, estimates.mean(), np.sqrt(np.mean(errors**2)))


@pooled_interval.mistake("The Monte Carlo term B/m is missing.", credit=0.5)
def _(estimates, errors):
    return _interval(estimates, np.mean(errors**2), estimates.var(ddof=1))


@pooled_interval.mistake("W is the mean of the squared errors: square first.", credit=0.5)
def _(estimates, errors):
    return _interval(estimates, errors.mean() ** 2, _added(estimates))


@pooled_interval.mistake("B has divisor m − 1, so pass ddof=1.", credit=0.5)
def _(estimates, errors):
    return _interval(estimates, np.mean(errors**2), (1 + 1 / len(errors)) * estimates.var())


def _with_quantile(estimates, errors, quantile):
    total = np.mean(errors**2) + _added(estimates)
    half = quantile(len(estimates) - 1, _added(estimates) / total) * np.sqrt(total)
    return estimates.mean() - half, estimates.mean() + half


@pooled_interval.mistake("That is a 90% interval. Each tail should hold 2.5%.")
def _(estimates, errors):
    return _with_quantile(estimates, errors, lambda k, f: stats.t.ppf(0.95, k / f**2))


@pooled_interval.mistake(
    "That uses the normal quantile. Use Student's, on (m − 1)/f² degrees of freedom."
)
def _(estimates, errors):
    return _with_quantile(estimates, errors, lambda k, f: stats.norm.ppf(0.975))


@pooled_interval.mistake("The degrees of freedom are m − 1 divided by f². This has m − 1 alone.")
def _(estimates, errors):
    return _with_quantile(estimates, errors, lambda k, f: stats.t.ppf(0.975, k))


@pooled_interval.mistake("The degrees of freedom divide by f², not by f.")
def _(estimates, errors):
    return _with_quantile(estimates, errors, lambda k, f: stats.t.ppf(0.975, k / f))


@pooled_interval.mistake("f is the share of the variance due to the gaps, 1 − W/T. This has W/T.")
def _(estimates, errors):
    return _with_quantile(estimates, errors, lambda k, f: stats.t.ppf(0.975, k / (1 - f) ** 2))


@pooled_interval.mistake(
    "W is the mean of the standard errors. It should be the mean of their squares."
)
def _(estimates, errors):
    return _interval(estimates, errors.mean(), _added(estimates))


exercises.written(
    "averaged_tables",
    kind="spot",
    title="One tidy table",
    section="sec-missing-model",
    prompt=r"""
    A report regresses recovery time on a blood test that is missing, completely at random, for 40%
    of patients. "We imputed the test 100 times from age and sex. Recovery time was excluded, to
    avoid circularity. We averaged the 100 tables into one and fitted the regression to that, so the
    standard errors allow for the imputation." Find two separate errors.
    """,
    hint="What do the imputed values know about recovery? And what is the average of 100 draws?",
    result=Choice(
        {
            "The slope would be too steep, as predictions follow the response too closely.": None,
            "The slope would be too shallow, as the average of the draws has little spread.": (
                "That little spread now comes from the response, which strengthens the link."
            ),
            "The slope would be unbiased, and only its standard error would be too small.": (
                "The filled values lack the scatter that real ones have about their prediction."
            ),
        },
        prompt="What if recovery time were used in imputing, but the tables were still averaged?",
    ),
    solution=r"""
    First, the response belongs in the imputation model. Without it the imputed values are unrelated
    to recovery, given age and sex, and a regression on each table underestimates the effect.

    Second, averaging the tables cancels the random errors and leaves one table of predictions. The
    regression then counts those as measurements, and no variance between tables is ever computed.
    The analyst should fit all 100 tables and pool the *estimates*.

    Correcting only the first error biases the slope the other way, because the predictions then
    follow the response more closely than real values do. Here the true slope is 0.5:

    ```{code-cell}
    rng = np.random.default_rng(1)
    centre, spread = np.zeros(2), np.array([[1, 0.5], [0.5, 1]])
    patients = rng.multivariate_normal(centre, spread, 50_000)  # the test, then recovery
    patients[:20_000, 0] = np.nan
    versions = [
        cl.textbook.impute_normal(patients, centre, np.eye(2), rng=rng),  # without the response
        cl.textbook.conditional_normal(patients, centre, spread)[0],  # with it, but averaged
        cl.textbook.impute_normal(patients, centre, spread, rng=rng),
    ]
    slopes = [np.polyfit(*version.T, 1)[0] for version in versions]
    assert np.allclose(slopes, [0.3, 0.5 / 0.7, 0.5], atol=0.025)
    ```

    The three slopes are about 0.3, 0.7 and 0.5.
    """,
    points=2,
    rubric="1 point for the missing response; 1 for pooling estimates instead of tables.",
)


@exercises.code(
    title="A Monte Carlo E-step",
    section="sec-missing-mcem",
    prompt=r"""
    A value $y$ is normal with mean `mu` and standard deviation `sigma`, and is lost with
    probability $\operatorname{expit}(a + by)$. Estimate the two things that the E-step needs: the
    mean and the variance of $y$, given that it was lost. Use 2,000 draws from the normal
    distribution, and keep those that would have been lost.
    """,
    hint="Keep a draw if a uniform random number is below its chance of being lost.",
    explanation=r"""
    The kept draws have density proportional to the normal density times the chance of being lost,
    as Bayes' rule requires. With $b > 0$ their mean is above `mu`, and taking it to be `mu` is
    what assuming MAR would do.
    """,
    points=2,
)
def lost_moments(mu, sigma, a, b, rng):
    """Return (mean, variance) of the draws that are kept."""
    draws = rng.normal(mu, sigma, 2000)
    kept = draws[rng.uniform(size=2000) < special.expit(a + b * draws)]
    return kept.mean(), kept.var()


@lost_moments.inputs
def _(rng):
    sigma = 10 ** rng.uniform(-3, 3)
    mu, b = sigma * rng.uniform(2, 5), rng.choice([-1, 1]) * rng.uniform(1, 2.5) / sigma
    return {"mu": mu, "sigma": sigma, "a": rng.uniform(-1, 0.5) - b * mu, "b": b}


@lost_moments.alternative
def _(mu, sigma, a, b, rng):
    y = mu + sigma * rng.standard_normal(2000)
    kept = y[a + b * y > rng.logistic(size=2000)]
    return kept.mean(), kept.var(ddof=1)


@lost_moments.mistake("These are the draws that would have been seen. Keep the others.", credit=0.3)
def _(mu, sigma, a, b, rng):
    y = rng.normal(mu, sigma, 2000)
    kept = y[rng.uniform(size=2000) > special.expit(a + b * y)]
    return kept.mean(), kept.var()


@lost_moments.mistake("Every draw is kept, which ignores the mechanism.")
def _(mu, sigma, a, b, rng):
    y = rng.normal(mu, sigma, 2000)
    return y.mean(), y.var()


@lost_moments.mistake(
    "This keeps every draw whose chance is above a half. Decide each one at random."
)
def _(mu, sigma, a, b, rng):
    y = rng.normal(mu, sigma, 2000)
    return y[a + b * y > 0].mean(), y[a + b * y > 0].var()


@lost_moments.mistake("The second number is the standard deviation. Return the variance.")
def _(mu, sigma, a, b, rng):
    y = rng.normal(mu, sigma, 2000)
    kept = y[rng.uniform(size=2000) < special.expit(a + b * y)]
    return kept.mean(), kept.std()


exercises.written(
    "hide_a_month",
    kind="open",
    title="Give another month June's gaps",
    section="sec-missing-summer",
    prompt=r"""
    June's interval rests on nine readings and a model. Test the method where the answer is known.
    In `cl.datasets.load("airquality")`, take each of the other months in turn and hide its ozone on
    the days of the month that June lacks. Impute, and find an interval for the average of all the
    readings that the month really had. Does it hold the true figure? What can this test not show?
    """,
    hint="Follow the chapter's last section: cube roots, a column for each month, and $W = 0$.",
    solution=r"""
    ```{code-cell}
    air = cl.datasets.load("airquality")
    in_month = air["month"].to_numpy()[:, None] == np.arange(5, 10)
    table = np.c_[np.cbrt(air["ozone"]), air[["solar", "wind", "temperature"]], in_month[:, 1:]]
    like_june = air["day"].isin(air["day"][in_month[:, 1] & air["ozone"].isna()]).to_numpy()


    def fit_normal(table, start):
        def update(theta):
            return np.vstack(cl.textbook.normal_em_step(table, theta[0], theta[1:]))

        return cl.textbook.em(update, start, tolerance=1e-3)[-1]


    rng, z_values = np.random.default_rng(1), []
    for days in in_month.T[[0, 2, 3, 4]]:
        known, hidden = days & ~np.isnan(table[:, 0]), table.copy()
        hidden[days & like_june, 0] = np.nan
        start = fit_normal(hidden, np.vstack([np.nanmean(table, 0), np.diag(np.nanvar(table, 0))]))
        averages = []
        for _ in range(20):
            theta = fit_normal(rng.choice(hidden, len(hidden)), start)
            completed = cl.textbook.impute_normal(hidden, theta[0], theta[1:], rng=rng)
            averages.append(np.mean(completed[known, 0] ** 3))
        estimate, se, _ = cl.textbook.pool(averages, np.zeros(20))
        z_values.append((estimate - air["ozone"][known].mean()) / se)
    assert np.sum(np.abs(z_values) < 2.1) >= 3
    ```

    The errors are of about the size that the standard errors claim, so the test finds no gross
    fault. Four trials cannot measure a coverage, and hiding many other runs of days would say more.
    No such test can check MAR for June: we chose these gaps without looking at the ozone, so they
    are missing at random by construction.
    """,
    points=3,
    rubric="1 point for a proper imputation; 1 for the comparison; 1 for what it says about MAR.",
)
