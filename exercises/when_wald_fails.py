"""Exercises for the chapter on profile intervals, separation and overdispersion."""

from course_lib.exercises import Choice, ExerciseSet, Number

exercises = ExerciseSet(
    "When Wald fails",
    version=1,
    graded=False,
    introduction="""
    These go from a profile interval with one parameter to a coverage study of the whole endometrial
    model. Wherever there is a matrix `X`, its first column is all ones.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import optimize, special, stats

    import course_lib as cl

    patients = cl.datasets.load("endometrial")
    children = cl.datasets.load("quine")
    formula = "high_grade ~ neovascularisation + pulsatility + height"

READY_MADE = ["course_lib.glm", "course_lib.irls", "course_lib.mle", "statsmodels"]


def binary_data(rng, n):
    """Simulated outcomes. Six rows appear with both outcomes, which rules out separation."""
    p = rng.integers(2, 5)
    covariates = rng.normal(size=(n, p - 1)) + rng.normal(size=(n, 1)) / 2
    y = rng.binomial(1, special.expit(covariates @ rng.uniform(0.4, 0.9, p - 1) - 0.3))
    X = np.column_stack([np.ones(n), (covariates + 1) * 10.0 ** rng.integers(-1, 2, p - 1)])
    return np.vstack([X, X[:6]]), np.r_[y, 1 - y[:6]].astype(float)


@exercises.code(
    title="A rate from a count",
    prompt=r"""
    A count $y$ is Poisson with mean $\lambda t$, where the exposure $t$ is known. Find the profile
    interval for the rate $\lambda$. With one parameter there is nothing to refit. Your function
    must also work when $y = 0$, where the Wald interval is the single point 0. Counts go up to 100,
    and the exposure may be in any unit.
    """,
    hint=r"""
    In terms of $\mu = \lambda t$, twice the fall of the log-likelihood is
    $2\{y\log(y/\mu) - y + \mu\}$. When $y = 0$ you can solve for the limit by hand.
    """,
    explanation=r"""
    The interval is found for the mean and then divided by the exposure, which is allowed because a
    profile interval is the same on every scale. With no events, the 95% limit is $1.92/t$. The
    exact one-sided 97.5% limit is $-\log(0.025)/t = 3.69/t$, so here too the $\chi^2$ approximation
    is optimistic at a boundary.
    """,
    rtol=1e-4,
    forbid=READY_MADE,
    section="sec-wald-profile",
)
def rate_interval(count, exposure, level):
    """Return the pair (low, high) for the rate."""
    cutoff = stats.chi2.ppf(level, 1)
    if count == 0:
        return 0.0, cutoff / 2 / exposure

    def excess(mu):
        return 2 * (count * np.log(count / mu) - count + mu) - cutoff

    low = optimize.brentq(excess, 1e-12, count)
    high = optimize.brentq(excess, count, 10 * (count + cutoff))
    return low / exposure, high / exposure


@rate_interval.inputs
def _(rng, case):
    return {
        "count": {2: 0, 4: int(rng.integers(70, 100)), 5: 1}.get(case, int(rng.integers(2, 25))),
        "exposure": 10.0 ** rng.uniform(-2, -1 if case == 4 else 5),
        "level": [0.95, 0.9, 0.99][case % 3],
    }


def by_lambert(count, exposure, cutoff):
    if count == 0:
        return np.array([0, cutoff / 2 / exposure])
    return -count * special.lambertw(-np.exp(-1 - cutoff / 2 / count), [0, -1]).real / exposure


@rate_interval.alternative
def _(count, exposure, level):
    return by_lambert(count, exposure, stats.norm.ppf((1 + level) / 2) ** 2)


@rate_interval.mistake("The cut-off applies to twice the fall in log-likelihood.", credit=0.5)
def _(count, exposure, level):
    return by_lambert(count, exposure, 2 * stats.chi2.ppf(level, 1))


@rate_interval.mistake(
    "The χ² quantile already covers both tails. Take it at the level itself.", credit=0.5
)
def _(count, exposure, level):
    return by_lambert(count, exposure, stats.chi2.ppf((1 + level) / 2, 1))


@rate_interval.mistake("These are limits for the mean. Divide by the exposure.", credit=0.7)
def _(count, exposure, level):
    return by_lambert(count, 1.0, stats.chi2.ppf(level, 1))


@rate_interval.mistake(
    "With no events the statistic is 2μ, so the limit for μ is half the cut-off."
)
def _(count, exposure, level):
    return by_lambert(count, exposure, stats.chi2.ppf(level, 1) * (1 if count else 2))


@rate_interval.mistake(
    "With no events you give the exact Poisson limit. Use the χ² cut-off there too."
)
def _(count, exposure, level):
    return by_lambert(
        count, exposure, stats.chi2.ppf(level, 1) if count else -2 * np.log((1 - level) / 2)
    )


@rate_interval.mistake(
    "For a positive count these are limits for the mean. Divide by the exposure."
)
def _(count, exposure, level):
    return by_lambert(count, 1.0 if count else exposure, stats.chi2.ppf(level, 1))


@rate_interval.mistake("With no events this is the limit for the mean. Divide by the exposure.")
def _(count, exposure, level):
    return by_lambert(count, exposure if count else 1.0, stats.chi2.ppf(level, 1))


@rate_interval.mistake(
    "The cut-off is a normal quantile. The statistic is compared with its square."
)
def _(count, exposure, level):
    return by_lambert(count, exposure, stats.norm.ppf((1 + level) / 2))


@rate_interval.mistake("The cut-off has two degrees of freedom. Only one parameter is held fixed.")
def _(count, exposure, level):
    return by_lambert(count, exposure, stats.chi2.ppf(level, 2))


exercises.written(
    "wald_ceiling",
    kind="pencil",
    title="A test that cannot reject",
    prompt=r"""
    A coin gives a share $\hat\mu$ of heads in $m$ tosses. We test that its log odds $\eta$ is zero.

    1. Show that the Wald statistic is $m\hat\eta^2/\{4\cosh^2(\hat\eta/2)\}$.
    2. At what share of heads is it largest? You will need to solve one equation numerically.
    3. For which $m$ can the 5% test never reject, whatever the tosses show? What does the
       likelihood-ratio test say about eight heads out of eight?
    """,
    hint=r"""
    The information about $\eta$ is $m\mu(1 - \mu)$. Differentiate the log of the statistic.
    """,
    solution=r"""
    The statistic is $\hat\eta^2$ times the information, and
    $\mu(1 - \mu) = e^\eta/(1 + e^\eta)^2$, or $1/(e^{\eta/2} + e^{-\eta/2})^2$, which gives the
    formula.

    The derivative of its logarithm is $2/\eta - \tanh(\eta/2)$. This is zero at $\eta = \pm 2.40$,
    a share of 0.917 or 0.083, where the statistic is $0.439m$. That is below 3.84 for every
    $m \le 8$. Whole numbers of heads cannot hit the best share exactly, but eight out of nine comes
    close enough to give 3.844, so nine tosses can just reject. For eight heads out of eight, the
    likelihood-ratio statistic is $16\log 2 = 11.1$, and the exact two-sided p-value is $1/128$.

    ```{code-cell}
    eta = optimize.brentq(lambda eta: eta * np.tanh(eta / 2) - 2, 1, 5)
    ceiling = (eta / 2 / np.cosh(eta / 2)) ** 2
    assert np.allclose([eta, special.expit(eta), ceiling], [2.40, 0.917, 0.439], atol=1e-3)
    assert 8 * ceiling < stats.chi2.ppf(0.95, 1) < np.log(8) ** 2 * 8 / 9 < 3.845
    wald_ceiling = special.expit(eta)
    ```
    """,
    points=3,
    rubric="1 point for the formula; 1 for the maximum; 1 for m ≤ 8 and the likelihood ratio.",
    result=Number(
        0.917,
        within=0.002,
        prompt="Give the share in part 2 that is above one half.",
        mistakes={
            2.399: "That is the log odds. Turn it into a share.",
            0.083: "That is the share below one half.",
            0.439: "That is the largest statistic, divided by m.",
            0.824: "The derivative of 2 log cosh(η/2) is tanh(η/2), with no factor 2.",
        },
    ),
    section="sec-wald-hauck-donner",
)


@exercises.code(
    title="The signed root",
    prompt=r"""
    For coefficient $j$ of a logistic regression, compute the signed root $r(\psi)$ at each of the
    given values. Its square is the likelihood-ratio statistic for $\beta_j = \psi$, and it is
    negative below the estimate and positive above it. The responses are 0 or 1, and are not
    separated. Use `cl.irls` for the fits, but not their `profile` or `test` methods.
    """,
    hint="Drop column `j` and pass `psi * X[:, j]` as the offset. A fit has a `deviance`.",
    explanation=r"""
    Plotted against $\psi$, the signed root is a quick check on the Wald interval. If it is close to
    a straight line between $-2$ and $2$, the log-likelihood is close to a parabola wherever that
    matters.
    """,
    rtol=1e-4,
    scale=1.0,
    cases=4,
    forbid=["course_lib.textbook.profile"],
    section="sec-wald-profile",
)
def signed_root(X, y, j, values):
    """Return an array with r(psi) for each psi in values."""
    best, others = cl.irls(X, y, family="binomial"), np.delete(X, j, axis=1)
    held = [cl.irls(others, y, family="binomial", offset=psi * X[:, j]).deviance for psi in values]
    return np.sign(values - best.params[j]) * np.sqrt(np.array(held) - best.deviance)


def logistic(X, y, offset=0.0):
    """The estimate and the deviance, by Newton steps short enough to be safe."""
    beta = np.linalg.lstsq(X, np.zeros(len(y)) - offset)[0]
    for _ in range(100):
        mu = special.expit(X @ beta + offset)
        score = X.T @ (y - mu)
        step = np.linalg.solve(X.T * (mu * (1 - mu)) @ X, score)
        beta += step / max(1, np.abs(X @ step).max())
        if score @ step < 1e-18:
            break
    return beta, binary_deviance(X @ beta + offset, y)


def binary_deviance(eta, y):
    return 2 * np.logaddexp(0, (1 - 2 * y) * eta).sum()


def roots(X, y, j, values):
    (beta, least), others = logistic(X, y), np.delete(X, j, axis=1)
    rises = np.array([logistic(others, y, psi * X[:, j])[1] - least for psi in values])
    return np.sign(values - beta[j]) * np.sqrt(rises)


@signed_root.inputs
def _(rng):
    X, y = binary_data(rng, 40)
    j = int(rng.integers(1, X.shape[1]))
    moves = np.array([-1, 1]) * rng.uniform(0.4, 1.2, 2) / X[:, j].std()
    return {"X": X, "y": y, "j": j, "values": logistic(X, y)[0][j] + moves}


@signed_root.alternative
def _(X, y, j, values):
    return roots(X, y, j, values)


@signed_root.mistake("This is a slice. Refit the other coefficients at each value.", credit=0.3)
def _(X, y, j, values):
    beta, least = logistic(X, y)
    moves = values - beta[j]
    rises = [binary_deviance(X @ beta + move * X[:, j], y) - least for move in moves]
    return np.sign(moves) * np.sqrt(rises)


@signed_root.mistake("Take the root of twice the fall in log-likelihood.", credit=0.6)
def _(X, y, j, values):
    return roots(X, y, j, values) / np.sqrt(2)


@signed_root.mistake("The root should be negative below the estimate.", credit=0.6)
def _(X, y, j, values):
    return np.abs(roots(X, y, j, values))


@signed_root.mistake("The sign is that of ψ itself. It should be that of ψ less the estimate.")
def _(X, y, j, values):
    return np.sign(values) * np.abs(roots(X, y, j, values))


@signed_root.mistake("A rise in deviance is already twice the fall in log-likelihood.")
def _(X, y, j, values):
    return np.sqrt(2) * roots(X, y, j, values)


@signed_root.mistake("This is the signed statistic. Take its square root before you sign it.")
def _(X, y, j, values):
    r = roots(X, y, j, values)
    return r * np.abs(r)


@signed_root.mistake(
    "This is Wald's (ψ − estimate)/se. Refit at each value, and compare deviances."
)
def _(X, y, j, values):
    beta = logistic(X, y)[0]
    information = X.T * stats.logistic.pdf(X @ beta) @ X
    return (values - beta[j]) / np.sqrt(np.linalg.inv(information)[j, j])


exercises.written(
    "dropped_predictor",
    kind="spot",
    title="Two ways to lose a finding",
    prompt="""
    Two analysts meet the huge standard error for neovascularisation.

    The first writes: "The p-value is 0.999, so I removed the variable. The standard errors are now
    all small, so the model is sound." The second writes: "The fit had plainly not converged, so I
    tightened the tolerance. The coefficient rose from 22 to 30, so the odds ratio is about
    $10^{13}$."

    What is wrong with each? What did the second analyst's change do to the p-value?
    """,
    hint="What does each further iteration do to the coefficient, and to its standard error?",
    solution=r"""
    The first has been misled by the Hauck–Donner effect. Removing the variable raises the deviance
    by 9.4 on one degree of freedom, so $p = 0.002$. Small standard errors in the reduced model say
    nothing about what it leaves out.

    The second is right that the fit had not converged, but it never will. Each iteration adds 1 to
    the coefficient, so 30 describes the tolerance and not the patients. Eight more iterations
    multiply the standard error by $e^4 \approx 55$, and push the p-value still closer to 1. Both
    should report the separation, with a profile limit or Firth's estimate.

    ```{code-cell}
    without = cl.glm("high_grade ~ pulsatility + height", patients, family="binomial")
    rest = patients.query("neovascularisation == 0")
    limit = cl.glm("high_grade ~ pulsatility + height", rest, family="binomial")
    assert abs(without.deviance - limit.deviance - 9.4) < 0.05
    ```
    """,
    points=2,
    rubric="1 point for the likelihood-ratio test; 1 for the estimate being infinite.",
    result=Choice(
        {
            "It fell, because the estimate moved further from zero": (
                "The standard error changed too. Which of the two grows faster?"
            ),
            "It stayed put, because the deviance no longer changed": (
                "That is true of the likelihood-ratio test, but this p-value is Wald's."
            ),
            "It rose, because the standard error outgrew the estimate": None,
        },
        prompt="What happened to the second analyst's p-value?",
    ),
    section="sec-wald-separation",
)


@exercises.code(
    title="Which rows are separated?",
    prompt=r"""
    The chapter's programme says whether the data are separated. Write one that finds every row that
    is fitted perfectly in the limit: those with $s_i x_i^\top v > 0$ for some separating direction
    $v$, where $s_i$ is $+1$ if $y_i = 1$ and $-1$ if $y_i = 0$. Give each row a variable $t_i$
    between 0 and 1, require $s_i x_i^\top v \ge t_i$, leave $v$ unbounded, and maximise $\sum t_i$.
    """,
    hint="""
    Stack the unknowns as $(v, t)$. Unless you give it other bounds, `optimize.linprog` keeps every
    variable non-negative. `(None, None)` leaves one free.
    """,
    explanation="""
    The sum of two separating directions is another, so one direction moves all the rows that can be
    moved. Since $v$ is unbounded it can be lengthened until each of those rows has $t_i = 1$, and
    the others are stuck at 0. That leaves no small number to compare with a tolerance. The
    separation is complete if every row is marked, and quasi-complete if only some are.
    """,
    forbid=READY_MADE,
    points=2,
    section="sec-wald-separation",
)
def separated_rows(X, y):
    """Return a boolean array that is True for each separated row."""
    n, p = X.shape
    A = (2 * y - 1)[:, None] * X
    result = optimize.linprog(
        np.r_[np.zeros(p), -np.ones(n)],
        A_ub=np.hstack([-A, np.eye(n)]),
        b_ub=np.zeros(n),
        bounds=[(None, None)] * p + [(0, 1)] * n,
    )
    return result.x[p:] > 0.5


@separated_rows.inputs
def _(rng, case):
    points = rng.integers(-4, 5, (12, 2))
    side = points @ [1, -1] if case % 2 else points @ [-1, -2]
    points, y = points[side != 0], (side[side != 0] > 0) * 1.0
    # Points with both outcomes must lie on the plane: two fix it, and a third rules it out.
    line = [[1, 1], [-2, -2]] if case % 2 else [[2, -1], [-2, 1]]
    tied = np.reshape([line, [], [*line, [3, 0]]][case % 3], (-1, 2))
    points, y = np.vstack([points, tied, tied]), np.r_[y, np.repeat([0.0, 1.0], len(tied))]
    points = (points + rng.integers(0, 9, 2)) / (32 if case == 3 else 1)  # needs a long v
    if case == 4:  # separated by a direction with no negative entry
        points = -points
    order = rng.permutation(len(y))
    return {"X": np.column_stack([np.ones(len(y)), points])[order], "y": y[order]}


def movable(A, bounds):
    """Row by row, whether an allowed direction makes that row positive and none negative."""
    zeros = np.zeros(len(A))
    return np.array(
        [optimize.linprog(-a, A_ub=-A, b_ub=zeros, bounds=bounds).fun < -1e-7 for a in A]
    )


@separated_rows.alternative
def _(X, y):
    # By Farkas's lemma a row cannot be moved just when minus it is a mixture of the rows.
    A = (2 * y - 1)[:, None] * X
    return [optimize.nnls(A.T, -a)[1] > 1e-7 for a in A]


@separated_rows.mistake("The direction may have negative entries. Give v the bounds (None, None).")
def _(X, y):
    return movable((2 * y - 1)[:, None] * X, (0, 1))


@separated_rows.mistake("The signs must be −1 and +1, which is 2y − 1. Yours are 0 and 1.")
def _(X, y):
    return y == 1


@separated_rows.mistake(
    "No row is ever marked. One way to get that is to give `linprog`, which minimises, +Σt."
)
def _(X, y):
    return np.zeros(len(y), dtype=bool)


@separated_rows.mistake("Rows near the plane are missed. Leave v unbounded, so that t can reach 1.")
def _(X, y):
    n, p = X.shape
    limits = np.hstack([(1 - 2 * y)[:, None] * X, np.eye(n)])
    bounds = [(-1, 1)] * p + [(0, 1)] * n
    gains = np.r_[np.zeros(p), np.ones(n)]
    return optimize.linprog(-gains, A_ub=limits, b_ub=np.zeros(n), bounds=bounds).x[p:] > 0.5


@separated_rows.mistake("These are the rows that are not separated. Mark those with t = 1.")
def _(X, y):
    return ~separated_rows(X, y)


@exercises.code(
    title="Firth's estimate for grouped data",
    prompt=r"""
    Row $i$ of a logistic regression now records $y_i$ successes in $m_i$ trials. Work out the
    penalised score for this case, and iterate until Firth's estimate is right to five decimal
    places. The data may be separated.
    """,
    hint=r"""
    The weight is $m_i\mu_i(1 - \mu_i)$, and the ordinary score has $y_i - m_i\mu_i$. The leverage
    already contains $m_i$, through the weight.
    """,
    explanation=r"""
    The score is $\sum \{y_i - m_i\mu_i + h_i(\tfrac12 - \mu_i)\} x_i$. A group's leverage is the
    sum of its members' leverages, so grouping the data does not change the estimate. The step here
    counts the imaginary $h_i$ trials in the information too, which shortens it and makes it safer.
    It has no effect on where the score is zero.
    """,
    rtol=1e-4,
    scale=1.0,
    forbid=READY_MADE,
    points=2,
    section="sec-wald-firth",
)
def firth_estimate(X, successes, trials):
    """Return the coefficients that maximise the penalised log-likelihood."""
    beta = np.zeros(X.shape[1])
    for _ in range(1000):
        mu = special.expit(X @ beta)
        w = trials * mu * (1 - mu)
        h = w * np.sum(X @ np.linalg.inv(X.T * w @ X) * X, axis=1)
        score = X.T @ (successes - trials * mu + h * (0.5 - mu))
        step = np.linalg.solve(X.T * ((trials + h) * mu * (1 - mu)) @ X, score)
        beta = beta + step
        if score @ step < 1e-16:
            return beta
    raise RuntimeError("No maximum after 1,000 steps.")


@firth_estimate.inputs
def _(rng, case):
    dose, treated = np.tile([-1.0, 0.0, 1.0], 2), np.repeat([0.0, 1.0], 3)
    trials = rng.integers(6, 13, 6)
    successes = rng.binomial(trials, special.expit(0.5 * dose + treated - 0.3)).clip(1, trials - 1)
    if case in (3, 5):
        trials[3:] *= 4
    if case % 2:
        successes[3:] = 0 if case == 3 else trials[3:]
    X = np.column_stack([np.ones(6), dose + rng.uniform(0, 3), treated])
    return {"X": X, "successes": successes, "trials": trials}


def penalised_peak(X, successes, trials, power):
    def minus_penalised(beta):
        eta = X @ beta
        w = trials * special.expit(eta) * special.expit(-eta)
        penalty = power * np.linalg.slogdet(X.T * w @ X)[1]
        return trials @ np.logaddexp(0, eta) - successes @ eta - penalty

    start = np.zeros(X.shape[1])
    return optimize.minimize(minus_penalised, start, jac="3-point", options={"gtol": 1e-7}).x


@firth_estimate.alternative
def _(X, successes, trials):
    return penalised_peak(X, successes, trials, 0.5)


@firth_estimate.mistake("The penalty is doubled: the extra term is h(½ − μ).", credit=0.5)
def _(X, successes, trials):
    return penalised_peak(X, successes, trials, 1.0)


@firth_estimate.mistake(
    "Adding ½ to every count is right only if every leverage is 1. Add h/2.", credit=0.3
)
def _(X, successes, trials):
    return penalised_peak(X, successes + 0.5, trials + 1, 0.0)


def adjusted_root(X, successes, trials, adjustment):
    """Solve the score equations with adjustment(h, mu, w) added to each row's residual."""

    def score(beta):
        mu = special.expit(X @ beta)
        w = trials * mu * (1 - mu)
        h = w * np.sum(X @ np.linalg.inv(X.T * w @ X) * X, axis=1)
        return X.T @ (successes - trials * mu + adjustment(h, mu, w))

    return optimize.root(score, np.zeros(X.shape[1])).x


@firth_estimate.mistake("The extra term is multiplied by m. The leverage contains m already.")
def _(X, successes, trials):
    return adjusted_root(X, successes, trials, lambda h, mu, w: trials * h * (0.5 - mu))


@firth_estimate.mistake("The extra term is divided by m. A group adds the whole of h(½ − μ).")
def _(X, successes, trials):
    return adjusted_root(X, successes, trials, lambda h, mu, w: h / trials * (0.5 - mu))


@firth_estimate.mistake("The penalty is halved: the extra term is h(½ − μ), with no further ½.")
def _(X, successes, trials):
    return adjusted_root(X, successes, trials, lambda h, mu, w: h * (0.5 - mu) / 2)


@firth_estimate.mistake(
    "These leverages are those of least squares. Weight the rows by m μ(1 − μ)."
)
def _(X, successes, trials):
    plain = np.diag(X @ np.linalg.pinv(X))
    return adjusted_root(X, successes, trials, lambda h, mu, w: plain * (0.5 - mu))


@firth_estimate.mistake("The weights in the leverages have lost the trials. They are m μ(1 − μ).")
def _(X, successes, trials):
    def adjustment(h, mu, w):
        A = np.sqrt(w / trials)[:, None] * X
        return np.diag(A @ np.linalg.pinv(A)) * (0.5 - mu)

    return adjusted_root(X, successes, trials, adjustment)


@firth_estimate.mistake("This treats each row's proportion as one trial. Weight the rows by m.")
def _(X, successes, trials):
    return firth_estimate(X, successes / trials, 1)


@exercises.code(
    title="Standard errors without a variance function",
    prompt=r"""
    For independent counts, the covariance of the Poisson score is
    $\sum \operatorname{Var}(y_i)\, x_i x_i^\top$. Estimate each variance by the squared residual
    $(y_i - \hat\mu_i)^2$, and put the result between two copies of $I^{-1}$, where $I$ is the
    Poisson information. This is the *sandwich* estimate. Return its standard errors, given the
    fitted means of a Poisson regression with the log link. Make no correction for degrees of
    freedom.
    """,
    hint=r"`X.T * w @ X` is $X^\top \operatorname{diag}(w) X$. You need it for two choices of `w`.",
    explanation="""
    One squared residual is a hopeless estimate of one variance, but only their weighted sums are
    used. The sandwich needs no model for the variance, but it is noisier, and tends to be too
    small in small samples. For the school absences it is within 15% of quasi-likelihood for every
    coefficient.

    ```{code-cell}
    quasi = cl.glm("days ~ ethnicity + sex + age_group + learner", children, family="quasipoisson")
    ratios = sandwich_se(quasi.X, quasi.y, quasi.fitted) / quasi.se
    print(ratios.round(2))
    assert np.abs(ratios - 1).max() < 0.15
    ```
    """,
    forbid=READY_MADE,
    section="sec-wald-variance",
)
def sandwich_se(X, y, mu):
    """Return the standard error of each coefficient."""
    bread = np.linalg.inv(X.T * mu @ X)
    return np.sqrt(np.diag(bread @ (X.T * (y - mu) ** 2 @ X) @ bread))


@sandwich_se.inputs
def _(rng):
    n, p = 30, rng.integers(2, 5)
    X = np.column_stack([np.ones(n), rng.uniform(-1, 1, (n, p - 1))])
    y = rng.poisson(np.exp(2 + X @ rng.uniform(-0.5, 0.5, p)) * rng.gamma(2, 0.5, n))
    mu = cl.irls(X, y, family="poisson").fitted
    return {"X": X * np.r_[1, 10.0 ** rng.integers(-2, 3, p - 1)], "y": y, "mu": np.array(mu)}


@sandwich_se.alternative
def _(X, y, mu):
    influence = np.linalg.pinv(np.sqrt(mu)[:, None] * X) * (y - mu) / np.sqrt(mu)
    return np.linalg.norm(influence, axis=1)


@sandwich_se.mistake("The filling uses raw residuals. Do not divide them by √μ.", credit=0.5)
def _(X, y, mu):
    return np.linalg.norm(np.linalg.solve(X.T * mu @ X, X.T * (y - mu) / np.sqrt(mu)), axis=1)


@sandwich_se.mistake("These are the quasi-likelihood errors, which assume that Var(y) = φμ.")
def _(X, y, mu):
    phi = np.sum((y - mu) ** 2 / mu) / (len(y) - X.shape[1])
    return np.sqrt(phi * np.diag(np.linalg.inv(X.T * mu @ X)))


@sandwich_se.mistake("These are variances. Take their square roots.", credit=0.7)
def _(X, y, mu):
    return np.sum(np.linalg.solve(X.T * mu @ X, X.T * (y - mu)) ** 2, axis=1)


@sandwich_se.mistake("This has a correction for degrees of freedom, n/(n − p). Make none.")
def _(X, y, mu):
    return sandwich_se(X, y, mu) * np.sqrt(len(X) / (len(X) - X.shape[1]))


@sandwich_se.mistake("The three matrices were multiplied entry by entry. Use @.")
def _(X, y, mu):
    return np.diag(np.linalg.inv(X.T * mu @ X)) * np.sqrt((y - mu) ** 2 @ X**2)


@sandwich_se.mistake("The bread is (X'X)⁻¹. The Poisson information has the weights μ.")
def _(X, y, mu):
    return np.linalg.norm(np.linalg.pinv(X) * (y - mu), axis=1)


@sandwich_se.mistake("These are the Poisson standard errors, which assume that Var(y) = μ.")
def _(X, y, mu):
    return np.sqrt(np.diag(np.linalg.inv(X.T * mu @ X)))


@sandwich_se.mistake("This inverts the filling alone. Put it between two copies of I⁻¹.")
def _(X, y, mu):
    return np.sqrt(np.diag(np.linalg.inv(X.T * (y - mu) ** 2 @ X)))


@sandwich_se.mistake("The filling averages the squared residuals. Each row keeps its own.")
def _(X, y, mu):
    return np.linalg.norm(np.linalg.solve(X.T * mu @ X, X.T), axis=1) * np.sqrt(
        np.mean((y - mu) ** 2)
    )


exercises.written(
    "profile_is_no_cure",
    kind="spot",
    title="A careful analysis of absences",
    prompt="""
    A report on the school absences says: "Wald tests are unreliable, so we used the likelihood
    ratio. Dropping `learner` from the Poisson model raises the deviance by 45.8 on one degree of
    freedom, so slow learners are certainly absent more. A referee pointed out that the dispersion
    is 13.2. We therefore multiplied the Poisson standard error, 0.052, by 13.2, which gives 0.69
    for an estimate of 0.35. It seems that there is no evidence at all."

    Find both errors, and give the right test.
    """,
    hint="The dispersion multiplies variances. What does it do to a difference of deviances?",
    solution=r"""
    The likelihood ratio avoids the parabola but still assumes Poisson variances, so it is too large
    by the factor $\varphi$. And the standard error should be multiplied by $\sqrt\varphi = 3.6$,
    which gives 0.19. The right statistic is $F = 45.8/13.2 = 3.5$ on 1 and 139 degrees of freedom,
    with $p = 0.06$. There is some evidence, far from certainty and far from none. It depends on
    the rest of the model, too: with the two interactions that the chapter found, $p = 0.013$.

    ```{code-cell}
    quasi = cl.glm("days ~ ethnicity + sex + age_group + learner", children, family="quasipoisson")
    test = quasi.test("learner")
    assert np.allclose([test.statistic, test.pvalue, quasi.se[-1]], [3.48, 0.064, 0.189], rtol=0.01)
    profile_is_no_cure = test.pvalue
    terms = "days ~ (ethnicity + sex) * age_group + learner"
    by_age = cl.glm(terms, children, family="quasipoisson")
    assert round(by_age.test("learner").pvalue, 3) == 0.013
    ```
    """,
    points=3,
    rubric="1 point for each error; 1 for the F test.",
    result=Number(
        0.064,
        within=0.004,
        prompt="Give the p-value of the right test. There are 139 residual degrees of freedom.",
        mistakes={
            0.0004: "Divide the rise in deviance by the dispersion itself, not by its root.",
            0.61: "That still multiplies the standard error by the dispersion itself.",
            3.47: "That is the statistic. Give its p-value.",
        },
    ),
    section="sec-wald-variance",
)

exercises.written(
    "half_chi_squared",
    kind="pencil",
    title="A hypothesis on the boundary",
    prompt=r"""
    One observation $y$ is normal with variance 1 and a mean $\theta$ that cannot be negative.

    1. Find the maximum likelihood estimate, and the likelihood-ratio statistic for $\theta = 0$.
    2. Find the distribution of the statistic when $\theta = 0$, and the critical value of a 5%
       test.
    3. How often does the 95% profile interval cover the truth when $\theta = 0$?
    """,
    hint="Treat $y < 0$ and $y \\ge 0$ separately.",
    solution=r"""
    The log-likelihood is $-(y - \theta)^2/2$, so $\hat\theta = \max(y, 0)$. The statistic is
    $y^2 - (y - \hat\theta)^2$, which is $y^2$ for a positive $y$ and 0 otherwise. When $\theta = 0$
    the sign of $y$ is independent of $y^2$, so the statistic is 0 with probability one half and
    otherwise $\chi^2_1$. It exceeds $c > 0$ with probability $\Pr(y > \sqrt c)$, and the 5%
    critical value is $1.645^2 = 2.71$. The profile interval uses 3.84, so it misses zero only when
    $y > 1.96$, and its coverage is 97.5%.

    ```{code-cell}
    half_chi_squared = optimize.brentq(lambda c: stats.chi2.sf(c, 1) / 2 - 0.05, 1, 5)
    assert np.isclose(half_chi_squared, stats.norm.ppf(0.95) ** 2)
    ```
    """,
    points=3,
    rubric="1 point for each part.",
    result=Number(
        2.706,
        within=0.01,
        prompt="Give the critical value in part 2.",
        mistakes={
            3.841: "That is for χ² with one df. Here the statistic is zero half of the time.",
            1.921: "The tail probability is halved, not the statistic.",
            1.645: "That is the critical value for y. The statistic is its square.",
            5.024: "Only half of the samples can reject, so χ² may have 10% in its tail.",
        },
    ),
    section="sec-wald-boundary",
)

exercises.written(
    "full_model_coverage",
    kind="open",
    title="Coverage in the full model",
    prompt="""
    The chapter's exact calculation ignored pulsatility and height. Take Firth's fit of the full
    model as the truth, keep the covariates, and simulate new grades. How often do the ordinary and
    the penalised profile intervals cover the coefficient of neovascularisation, and on which side
    do they miss? How biased are the two estimates of the coefficient of height? Does the chapter's
    advice stand?
    """,
    hint="""
    You need only the likelihood-ratio statistic at the true value, not the limits. A loop over
    `cl.irls`, with and without `firth=True`, and `fit.test("x[1]", value=...)` will do for a few
    hundred samples. Do not discard the separated ones.
    """,
    solution=r"""
    This version fits all the samples at once. Twenty-five steps take a separated fit close enough
    to its limit.

    ```{code-cell}
    truth = cl.glm(formula, patients, family="binomial", firth=True)
    X, R = truth.X, 2000
    grades = np.random.default_rng(1).binomial(1, truth.fitted, (R, len(X)))
    products = (X[:, :, None] * X[:, None, :]).reshape(len(X), 16)


    def climb(free, penalty):
        beta = np.tile(truth.params, (R, 1))
        for _ in range(25):
            eta = beta @ X.T
            mu = special.expit(eta)
            w = mu * (1 - mu)
            information = (w @ products).reshape(R, 4, 4) + 1e-10 * np.eye(4)
            h = penalty * w * (np.linalg.inv(information).reshape(R, 16) @ products.T)
            score = (grades - mu + h * (0.5 - mu)) @ X[:, free]
            curvature = (information + (h * w @ products).reshape(R, 4, 4))[:, free][:, :, free]
            step = np.linalg.solve(curvature, score[..., None])[..., 0]
            beta[:, free] += step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True))
        loglik = np.sum(grades * eta - np.logaddexp(0, eta), axis=1)
        return beta, loglik + penalty * np.linalg.slogdet(information)[1] / 2


    results = []
    for penalty in (0, 1):
        (beta, top), (_, held) = climb([0, 1, 2, 3], penalty), climb([0, 2, 3], penalty)
        miss, above = 2 * (top - held) > stats.chi2.ppf(0.95, 1), beta[:, 1] > truth.params[1]
        bias = beta[:, 3].mean() / truth.params[3] - 1
        results.append([np.mean(miss & ~above), np.mean(miss & above), bias])
    print(np.round(results, 3), grades[:, X[:, 1] == 1].all(axis=1).mean())
    assert np.allclose(results, [[0.018, 0.006, 0.12], [0.038, 0, 0.01]], atol=0.015)
    assert abs(truth.fitted[X[:, 1] == 1].prod() - 0.6) < 0.03
    ```

    In about 60% of the samples all 13 patients have a high grade, so our real data are typical of
    this truth. The ordinary profile interval is too low in about 2% of samples and too high in
    under 1%. The penalised one is too low in about 4% and practically never too high, because the
    penalty pulls it towards zero. The simulation errors are under half a point. Both intervals
    cover a little more than 95% here, and the penalised one is the closer, but its misses are all
    on one side.

    Maximum likelihood overstates the coefficient of height by about 12%, and Firth's estimate by
    about 1%. The advice stands, for this truth. The chapter's figure shows how quickly coverage
    can change with the true coefficient, and a fuller study would try several.
    """,
    points=4,
    rubric="""
    1 point for a simulation that keeps the separated samples; 1 for both tails with a simulation
    error; 1 for the biases; 1 for a conclusion that is limited to the truth that was simulated.
    """,
    section="sec-wald-coverage",
)
