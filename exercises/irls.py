"""Exercises for the chapter on exponential families and IRLS."""

from course_lib.exercises import Choice, ExerciseSet, Number

exercises = ExerciseSet(
    "Exponential families and IRLS",
    version=1,
    graded=False,
    introduction="""
    These build a GLM fitter a piece at a time. In every code question, `X` is the design matrix
    and already holds its column of ones. Use NumPy and SciPy: the checks refuse `cl.glm`, `cl.irls`
    and statsmodels.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import optimize, special, stats

    import course_lib as cl

    shuttle = cl.datasets.load("space_shuttle")
    ships = cl.datasets.load("ships").query("months > 0")

READY_MADE = ["course_lib.glm", "course_lib.irls", "statsmodels"]


def design(rng, n):
    """A design matrix in arbitrary units, and a linear predictor of moderate size."""
    p = rng.integers(2, 4)
    X = np.column_stack([np.ones(n), rng.uniform(-1, 1, (n, p - 1))])
    beta = rng.choice([-1, 1], p) * rng.uniform(0.4, 0.9, p)
    units = np.append(1, 10.0 ** rng.integers(-2, 3, p - 1))
    return X * units, beta / units


def regress(X, z, W):
    return np.linalg.lstsq(np.sqrt(W)[:, None] * X, np.sqrt(W) * z)[0]


def root_of_score(X, row_scores, level=0.0):
    """Solve the likelihood equations with a general root finder."""
    Q, R = np.linalg.qr(X)
    # Start from exact zeros: the finder's difference steps are too short beside tiny values.
    found = optimize.root(lambda b: Q.T @ row_scores(level + Q @ b), np.zeros(len(R)), tol=1e-12)
    return np.linalg.solve(R, Q.T @ (level + Q @ found.x))


def errors(X, W):
    return np.sqrt(np.linalg.inv(X.T * W @ X).diagonal())


exercises.written(
    "negative_binomial",
    kind="pencil",
    title="A new member of the family",
    prompt=r"""
    The number of failures before the $k$th success, in trials that each fail with probability
    $\theta$, has the negative binomial distribution

    $$
    f(y; \theta) = \tbinom{y + k - 1}{y}\, \theta^y (1 - \theta)^k .
    $$

    Take $k$ as known. Show that this is an exponential family, and find its mean and variance from
    $b$ and $c$. Then give its variance function and its canonical link in terms of $\mu$.
    """,
    hint=r"Take the logarithm. At the end, solve the formula for the mean for $\theta$.",
    solution=r"""
    The logarithm is $y\log\theta + k\log(1 - \theta) + d(y)$, so $a = y$, $b = \log\theta$ and
    $c = k\log(1 - \theta)$. Then $b' = 1/\theta$, $b'' = -1/\theta^2$, $c' = -k/(1 - \theta)$ and
    $c'' = -k/(1 - \theta)^2$, which give

    $$
    \begin{aligned}
    \mu &= -\frac{c'}{b'} = \frac{k\theta}{1 - \theta}, \\
    \operatorname{Var} Y &= \frac{k\theta}{1 - \theta} + \frac{k\theta^2}{(1 - \theta)^2} .
    \end{aligned}
    $$

    Hence $V(\mu) = \mu + \mu^2/k$, which exceeds the Poisson variance but nears it as $k$ grows.
    Since $\theta = \mu/(\mu + k)$, the canonical link is $\log\{\mu/(\mu + k)\}$. It needs a
    negative linear predictor, so in practice the log link is used.

    ```{code-cell}
    k, theta = 3, 0.4
    mu = k * theta / (1 - theta)
    assert np.allclose(stats.nbinom(k, 1 - theta).stats(), [mu, mu + mu**2 / k])
    negative_binomial = stats.nbinom(4, 4 / (6 + 4)).var()
    ```
    """,
    points=3,
    rubric="1 point for b and c; 1 for the mean and variance; 1 for V and the link.",
    result=Number(
        15,
        within=0.01,
        prompt="Give $V(6)$ when $k = 4$.",
        mistakes={
            6: "That is the Poisson variance. Keep both terms of b''c' − c''b'.",
            9: "That is μ²/k alone. Keep both terms of b''c' − c''b'.",
            3.75: "A factor k is lost. It is in both c' and c''.",
        },
    ),
    section="sec-irls-family",
)


@exercises.code(
    title="The working quantities of a probit model",
    prompt=r"""
    Row $i$ has `y[i]` successes in `m[i]` trials, and the link is the probit, so
    $\mu = \Phi(\eta)$. Find the working weights and working responses at the given $\eta$.
    """,
    hint=r"""
    The response is the proportion $y/m$, with prior weight $m$, and $d\mu/d\eta = \phi(\eta)$.
    """,
    explanation=r"""
    The weights are $m\,\phi(\eta)^2/\{\mu(1 - \mu)\}$. They reduce to $m\mu(1 - \mu)$ only for the
    logit link, whose slope happens to equal the variance function.
    """,
    scale="largest",
    forbid=READY_MADE,
    section="sec-irls-scoring",
)
def probit_working(y, m, eta):
    """Return the pair of arrays (working weights, working responses)."""
    mu, slope = stats.norm.cdf(eta), stats.norm.pdf(eta)
    return m * slope**2 / (mu * (1 - mu)), eta + (y / m - mu) / slope


@probit_working.inputs
def _(rng):
    n = rng.integers(4, 9)
    m, eta = rng.integers(2, 30, n), rng.uniform(-2, 2, n)
    return {"y": rng.binomial(m, special.ndtr(eta)), "m": m, "eta": eta}


@probit_working.alternative
def _(y, m, eta):
    # The same model, with the count as the response.
    mean, slope = m * special.ndtr(eta), m * np.exp(-(eta**2) / 2) / np.sqrt(2 * np.pi)
    return slope**2 / (mean * special.ndtr(-eta)), eta + (y - mean) / slope


@probit_working.mistake("The weights m μ(1 − μ) belong to the logit link alone.", credit=0.5)
def _(y, m, eta):
    mu = stats.norm.cdf(eta)
    return m * mu * (1 - mu), eta + (y / m - mu) / stats.norm.pdf(eta)


@probit_working.mistake("The working response needs dη/dμ: divide by the slope.", credit=0.5)
def _(y, m, eta):
    mu, slope = stats.norm.cdf(eta), stats.norm.pdf(eta)
    return m * slope**2 / (mu * (1 - mu)), eta + (y / m - mu) * slope


@probit_working.mistake("The weights have lost the number of trials.", credit=0.5)
def _(y, m, eta):
    mu, slope = stats.norm.cdf(eta), stats.norm.pdf(eta)
    return slope**2 / (mu * (1 - mu)), eta + (y / m - mu) / slope


def probit_pair(y, m, eta, mu, slope):
    return m * slope**2 / (mu * (1 - mu)), eta + (y / m - mu) / slope


@probit_working.mistake("The working response compares μ with the count. Use the proportion y/m.")
def _(y, m, eta):
    return probit_pair(m * y, m, eta, special.ndtr(eta), stats.norm.pdf(eta))


@probit_working.mistake("The working response compares y with mμ, so its slope must be m φ(η) too.")
def _(y, m, eta):
    mu, slope = special.ndtr(eta), stats.norm.pdf(eta)
    return m * slope**2 / (mu * (1 - mu)), eta + (y - m * mu) / slope


@probit_working.mistake("These are the quantities of the logit link. For the probit, μ = Φ(η).")
def _(y, m, eta):
    return probit_pair(y, m, eta, special.expit(eta), stats.logistic.pdf(eta))


@probit_working.mistake("The slope dμ/dη is μ(1 − μ) only for the logit link. Here it is φ(η).")
def _(y, m, eta):
    return probit_pair(y, m, eta, special.ndtr(eta), special.ndtr(eta) * special.ndtr(-eta))


@probit_working.mistake("The slope dμ/dη is the normal density at η. You have taken it at μ.")
def _(y, m, eta):
    return probit_pair(y, m, eta, special.ndtr(eta), stats.norm.pdf(special.ndtr(eta)))


@probit_working.mistake("The weights need the square of the slope dμ/dη.")
def _(y, m, eta):
    W, z = probit_working(y, m, eta)
    return W / stats.norm.pdf(eta), z


@probit_working.mistake("The working response has lost its first term, η.")
def _(y, m, eta):
    W, z = probit_working(y, m, eta)
    return W, z - eta


@exercises.code(
    title="One step, with an offset",
    prompt=r"""
    Counts $y_i$ are Poisson with means $t_i \exp(x_i^\top\beta)$, where $t_i$ is the exposure. Make
    one full step of IRLS from the given coefficients.
    """,
    hint="The offset is needed for the means and the weights, but must not be regressed on X.",
    explanation=r"""
    With the log link $d\mu/d\eta = \mu = V(\mu)$, so $W = \mu$. The working response, less the
    offset, is $X\beta + (y - \mu)/\mu$.
    """,
    forbid=READY_MADE,
    section="sec-irls-offsets",
)
def poisson_step(X, y, exposure, beta):
    """Return the coefficients after one step from beta."""
    mu = exposure * np.exp(X @ beta)
    z = X @ beta + (y - mu) / mu
    return np.linalg.solve(X.T * mu @ X, X.T * mu @ z)


@poisson_step.inputs
def _(rng):
    X, beta = design(rng, 12)
    exposure = rng.uniform(3, 40, 12)
    y = rng.poisson(exposure * np.exp(X @ beta))
    return {"X": X, "y": y, "exposure": exposure, "beta": 0.5 * beta}


@poisson_step.alternative
def _(X, y, exposure, beta):
    # Rates as the response, with the exposures as prior weights.
    rate = np.exp(X @ beta)
    return beta + regress(X, y / exposure / rate - 1, exposure * rate)


@poisson_step.mistake("The offset is still in the working response. Subtract it before regressing.")
def _(X, y, exposure, beta):
    mu = exposure * np.exp(X @ beta)
    return regress(X, np.log(mu) + (y - mu) / mu, mu)


@poisson_step.mistake("The weights are μ, not 1/μ: it is z that is regressed, and not y.")
def _(X, y, exposure, beta):
    mu = exposure * np.exp(X @ beta)
    return regress(X, X @ beta + (y - mu) / mu, 1 / mu)


@poisson_step.mistake("This is the change in the coefficients. Add it to beta.", credit=0.5)
def _(X, y, exposure, beta):
    mu = exposure * np.exp(X @ beta)
    return regress(X, (y - mu) / mu, mu)


@poisson_step.mistake("The exposure is missing from the means, which are t exp(x'β).")
def _(X, y, exposure, beta):
    return poisson_step(X, y, 1, beta)


@poisson_step.mistake(
    "The weights are the rates. They should be the means, which include the exposure."
)
def _(X, y, exposure, beta):
    return poisson_step(X, y / exposure, 1, beta)


@poisson_step.mistake("The exposure was added to η as it stands. The offset is its logarithm.")
def _(X, y, exposure, beta):
    return poisson_step(X, y, np.exp(exposure), beta)


@poisson_step.mistake("This regression is unweighted. Each row has the weight μ.")
def _(X, y, exposure, beta):
    return beta + regress(X, y / exposure / np.exp(X @ beta) - 1, np.ones(len(y)))


@poisson_step.mistake("The weights are μ². Least squares on scaled rows needs them scaled by √μ.")
def _(X, y, exposure, beta):
    mu = exposure * np.exp(X @ beta)
    return beta + regress(X, y / mu - 1, mu**2)


@poisson_step.mistake("The residual y − μ in the working response must be divided by dμ/dη = μ.")
def _(X, y, exposure, beta):
    mu = exposure * np.exp(X @ beta)
    return beta + regress(X, y - mu, mu)


@poisson_step.mistake("These are the final estimates. Make only one step from beta.")
def _(X, y, exposure, beta):
    for _ in range(8):
        beta = poisson_step(X, y, exposure, beta)
    return beta


@exercises.code(
    title="Logistic regression from scratch",
    prompt="""
    Fit a logistic regression to `y[i]` successes in `m[i]` trials, iterating until the estimates
    are right to at least seven digits. Some rows have no successes, and some have no failures.
    """,
    hint=r"Start from $\beta = 0$. The covariance matrix is the inverse of the last $X^\top W X$.",
    explanation=r"""
    This version adds $I^{-1}U$ to the coefficients, which is the same step as the weighted
    regression. It stops on the Newton decrement $U^\top I^{-1} U$, so the units of the covariates
    do not matter.
    """,
    points=2,
    rtol=1e-5,
    forbid=READY_MADE,
    section="sec-irls-scoring",
)
def logistic_fit(X, y, m):
    """Return the pair of arrays (coefficients, standard errors)."""
    beta = np.zeros(X.shape[1])
    for _ in range(50):
        mu = special.expit(X @ beta)
        score = X.T @ (y - m * mu)
        cov = np.linalg.inv(X.T * (m * mu * (1 - mu)) @ X)
        beta = beta + cov @ score
        if score @ cov @ score < 1e-18:
            return beta, np.sqrt(cov.diagonal())
    raise RuntimeError("IRLS did not converge.")


@logistic_fit.inputs
def _(rng):
    X, beta = design(rng, 25)
    m = rng.integers(4, 25, 25)
    y = rng.binomial(m, special.expit(X @ beta))
    y[:2] = 0, m[1]
    return {"X": X, "y": y, "m": m}


def logistic_solution(X, y, m):
    beta = root_of_score(X, lambda eta: y - m * special.expit(eta))
    return beta, m * special.expit(X @ beta) * special.expit(-X @ beta)


@logistic_fit.alternative
def _(X, y, m):
    beta, W = logistic_solution(X, y, m)
    return beta, errors(X, W)


@logistic_fit.mistake("This treats every proportion as one trial. Weight the rows by m.")
def _(X, y, m):
    beta, W = logistic_solution(X, y / m, 1)
    return beta, errors(X, W)


@logistic_fit.mistake("Invert the whole of X'WX, and then take its diagonal.", credit=0.5)
def _(X, y, m):
    beta, W = logistic_solution(X, y, m)
    return beta, 1 / np.sqrt(W @ X**2)


@logistic_fit.mistake("These are variances. Take their square roots.", credit=0.5)
def _(X, y, m):
    beta, W = logistic_solution(X, y, m)
    return beta, errors(X, W) ** 2


@logistic_fit.mistake("The standard errors have lost the trials: the weights are m μ(1 − μ).")
def _(X, y, m):
    beta, W = logistic_solution(X, y, m)
    return beta, errors(X, W / m)


@logistic_fit.mistake("The standard errors are scaled by an estimated dispersion. Here it is 1.")
def _(X, y, m):
    beta, W = logistic_solution(X, y, m)
    dispersion = np.sum((y - m * special.expit(X @ beta)) ** 2 / W) / (len(y) - len(beta))
    return beta, errors(X, W / dispersion)


@logistic_fit.mistake("Rows with no successes or no failures were left out. They are data too.")
def _(X, y, m):
    kept = (y > 0) & (y < m)
    return logistic_fit(X[kept], y[kept], m[kept])


@logistic_fit.mistake("This is only the first step from zero. Repeat it until it settles.")
def _(X, y, m):
    return regress(X, 4 * y / m - 2, m), errors(X, m / 4)


exercises.text(
    """
    Try it on the shuttle, and compare with the chapter.

    ```{code-cell}
    X = np.column_stack([np.ones(23), shuttle["temperature"]])
    logistic_fit(X, shuttle["failed"].to_numpy(), np.ones(23))
    ```
    """
)


@exercises.code(
    title="A band for a probability",
    prompt="""
    A logistic regression has the coefficients `beta` and the covariance matrix `cov`. For each row
    of `new`, make a Wald interval for the linear predictor at the given `level`, such as 0.9, and
    map it to a probability. Use the exact normal quantile, not a rounded one such as 1.96.
    """,
    hint=r"The variance of $x^\top\hat\beta$ is $x^\top\Sigma\,x$, covariances included.",
    explanation="""
    The covariance is essential. When a covariate is far from zero, the intercept and the slope are
    each very uncertain, but their errors nearly cancel within the range of the data.
    """,
    forbid=READY_MADE,
    section="sec-irls-band",
)
def probability_band(new, beta, cov, level):
    """Return an array with a row (lower, upper) for each row of new."""
    se = np.sqrt(np.sum(new @ cov * new, axis=1))
    margin = stats.norm.ppf((1 + level) / 2) * se
    return special.expit(np.column_stack([new @ beta - margin, new @ beta + margin]))


@probability_band.inputs
def _(rng, case):
    centre = rng.uniform(2, 5)
    X = np.column_stack([np.ones(30), centre + rng.normal(size=30)])
    beta = rng.uniform(0.5, 1.2) * np.array([-centre, 1])
    cov = np.linalg.inv(X.T @ X / 5)
    return {"new": X[: 3 + case], "beta": beta, "cov": cov, "level": [0.95, 0.9, 0.99][case % 3]}


@probability_band.alternative
def _(new, beta, cov, level):
    ends = [stats.norm(x @ beta, np.sqrt(x @ cov @ x)).interval(level) for x in new]
    return 1 / (1 + np.exp(-np.array(ends)))


@probability_band.mistake("This leaves out the covariance between the coefficients.")
def _(new, beta, cov, level):
    se = np.sqrt(new**2 @ cov.diagonal())
    return special.expit(np.transpose(stats.norm(new @ beta, se).interval(level)))


@probability_band.mistake("This is the direct band. Make the interval for η, then map its ends.")
def _(new, beta, cov, level):
    mu, se = special.expit(new @ beta), np.sqrt(np.diag(new @ cov @ new.T))
    return np.transpose(stats.norm(mu, mu * (1 - mu) * se).interval(level))


@probability_band.mistake("These are limits for η. Apply the inverse link.", credit=0.5)
def _(new, beta, cov, level):
    se = np.sqrt(np.diag(new @ cov @ new.T))
    return np.transpose(stats.norm(new @ beta, se).interval(level))


@probability_band.mistake("Each tail holds half of 1 − level. This puts all of it in each.")
def _(new, beta, cov, level):
    return probability_band(new, beta, cov, 2 * level - 1)


@probability_band.mistake("The margin uses the variance x'Σx. Take its square root.")
def _(new, beta, cov, level):
    return special.expit(
        np.transpose(stats.norm(new @ beta, np.diag(new @ cov @ new.T)).interval(level))
    )


@probability_band.mistake(
    "These are limits for the odds. The inverse of the logit is expit, not exp."
)
def _(new, beta, cov, level):
    return np.exp(special.logit(probability_band(new, beta, cov, level)))


@probability_band.mistake(
    "The margin belongs to η, but was added to the probability. Map the ends last."
)
def _(new, beta, cov, level):
    se = np.sqrt(np.diag(new @ cov @ new.T))
    return np.transpose(stats.norm(special.expit(new @ beta), se).interval(level))


@probability_band.mistake(
    "This moves every coefficient to its own limit at once. Find the error of x'β."
)
def _(new, beta, cov, level):
    return special.expit(
        new @ np.transpose(stats.norm(beta, np.sqrt(cov.diagonal())).interval(level))
    )


exercises.written(
    "raw_exposure",
    kind="spot",
    title="Allowing for time at sea",
    prompt=r"""
    A report on the ships says: "To allow for the different lengths of service, we used years of
    service as an offset, and then compared the types."

    ```python
    cl.glm("incidents ~ type", ships, family="poisson", offset=ships["months"] / 12)
    ```

    A reviewer objects, and proposes `cl.glm("I(incidents / months) ~ type", ships,
    family="quasipoisson")`, which has the Poisson variance function and accepts fractions. What is
    wrong with each, and how can each be repaired?
    """,
    hint="Write down the mean that the first assumes, and the variance that the second assumes.",
    solution=r"""
    The offset is added on the scale of the link, so the report assumes
    $\mu = e^t \exp(x^\top\beta)$: each extra year multiplies the expected count by $e$. With
    thousands of years of service in some rows, $e^t$ overflows and the fit does not even converge.
    The offset should be $\log t$.

    The reviewer's mean is right, but the variance of a rate $Y/t$ is its mean divided by $t$.
    Without weights, a rate from 45 months counts as much as one from nearly 45,000. With the months
    as prior weights, the score is $\sum t_i (y_i/t_i - e^{x_i^\top\beta})\, x_i$, exactly that of
    the offset model.

    ```{code-cell}
    right = cl.glm("incidents ~ type + offset(log(months))", ships, family="poisson")
    rates = ships.assign(rate=ships["incidents"] / ships["months"])
    unweighted = cl.glm("rate ~ type", rates, family="quasipoisson")
    weighted = cl.glm("rate ~ type", rates, family="quasipoisson", weights="months")
    assert np.allclose(weighted.params, right.params)
    assert abs(unweighted.params - right.params).max() > 0.5
    ```
    """,
    points=2,
    rubric="1 point for the logarithm of the exposure; 1 for weighting the rates.",
    result=Choice(
        {
            "Taking the logarithm of the rate as the response": (
                "Rows with no incidents would have an infinite response."
            ),
            "Giving the rows the months as prior weights": None,
            "Giving the rows 1/months as prior weights": (
                "A rate from a longer service is the more precise, so it should count for more."
            ),
            "Adding the logarithm of the months as an offset": (
                "The response has been divided by the months already."
            ),
        },
        prompt="What repairs the reviewer's model?",
    ),
    section="sec-irls-offsets",
)


@exercises.code(
    title="Weibull regression by least squares",
    prompt=r"""
    Lifetimes $y_i$ are Weibull with a known shape $k$ and scales $\theta_i = \exp(x_i^\top\beta)$.
    None is censored. Use the fact that $Y^k$ is exponential with mean $\theta^k$ to turn this into
    a GLM. Find $\hat\beta$ to seven digits, and its standard errors from the expected information.
    """,
    hint=r"""
    The model for $y^k$ is a gamma GLM with the log link and $\varphi = 1$. What are its working
    weights, and how are its coefficients related to $\beta$?
    """,
    explanation=r"""
    Here $d\mu/d\eta = \mu$ and $V = \mu^2$, so every working weight is 1 and each step is ordinary
    least squares. The GLM's coefficients are $k\beta$, with covariance $(X^\top X)^{-1}$, so we
    divide both the estimates and their standard errors by $k$. With an intercept alone this gives
    $\hat\theta = (\sum y_i^k/n)^{1/k}$, as in {ref}`the chapter on Newton's method <ch-newton>`.
    """,
    points=2,
    rtol=1e-5,
    forbid=READY_MADE,
    section="sec-irls-dispersion",
)
def weibull_regression(X, y, k):
    """Return the pair of arrays (estimate of beta, standard errors)."""
    response = y**k
    eta = np.full(len(y), np.log(response.mean()))
    for _ in range(500):
        coefficients = np.linalg.lstsq(X, eta + response / np.exp(eta) - 1)[0]
        previous, eta = eta, X @ coefficients
        if np.sum((eta - previous) ** 2) < 1e-20:
            return coefficients / k, np.sqrt(np.linalg.inv(X.T @ X).diagonal()) / k
    raise RuntimeError("IRLS did not converge.")


@weibull_regression.inputs
def _(rng, case):
    X, beta = design(rng, 60)
    k = [0.6, 1.5, 2.0][case % 3] * rng.uniform(0.9, 1.1)
    return {"X": X, "y": np.exp(X @ beta / k) * rng.weibull(k, 60), "k": k}


def exponential_coefficients(X, y):
    return root_of_score(X, lambda eta: y * np.exp(-eta) - 1, np.log(y.mean()))


@weibull_regression.alternative
def _(X, y, k):
    return exponential_coefficients(X, y**k) / k, errors(X, k**2)


@weibull_regression.mistake("These belong to log θ^k. Divide both by k.", credit=0.5)
def _(X, y, k):
    return exponential_coefficients(X, y**k), errors(X, 1)


@weibull_regression.mistake("The standard errors must be divided by k too.", credit=0.5)
def _(X, y, k):
    return exponential_coefficients(X, y**k) / k, errors(X, 1)


@weibull_regression.mistake("The dispersion is known to be 1. Do not estimate it.", credit=0.5)
def _(X, y, k):
    coefficients = exponential_coefficients(X, y**k)
    dispersion = np.sum((y**k * np.exp(-X @ coefficients) - 1) ** 2) / (len(y) - X.shape[1])
    return coefficients / k, errors(X, k**2 / dispersion)


@weibull_regression.mistake(
    "The estimates belong to log θ^k. Divide them by k, as you did their errors."
)
def _(X, y, k):
    return exponential_coefficients(X, y**k), errors(X, k**2)


@weibull_regression.mistake("These standard errors use the observed information. Use the expected.")
def _(X, y, k):
    coefficients = exponential_coefficients(X, y**k)
    return coefficients / k, errors(X, k**2 * y**k * np.exp(-X @ coefficients))


@weibull_regression.mistake("The covariance was divided by k. It is the standard errors that are.")
def _(X, y, k):
    return exponential_coefficients(X, y**k) / k, errors(X, k)


@weibull_regression.mistake(
    "This is least squares on log y, which does not maximise the likelihood."
)
def _(X, y, k):
    return np.linalg.lstsq(X, np.log(y))[0], errors(X, k**2)


@weibull_regression.mistake(
    "These are the Poisson weights. With V = μ² and the log link, every weight is 1."
)
def _(X, y, k):
    coefficients = root_of_score(X, lambda eta: y**k - np.exp(eta), np.log(np.mean(y**k)))
    return coefficients / k, errors(X, k**2 * np.exp(X @ coefficients))


exercises.written(
    "two_groups",
    kind="pencil",
    title="The standard error of a log odds ratio",
    prompt=r"""
    Two groups have $y_0$ and $y_1$ successes, in $m_0$ and $m_1$ trials. Fit a logistic regression
    with an intercept and a covariate that is 0 in the first group and 1 in the second. Without
    iterating, find the slope and its standard error.
    """,
    hint=r"""
    A canonical fit reproduces $X^\top y$. Then invert the $2 \times 2$ matrix $X^\top W X$.
    """,
    solution=r"""
    The fit reproduces the total of the second group and the grand total, so each fitted probability
    is the observed proportion, and
    $\hat\beta_1 = \operatorname{logit}(y_1/m_1) - \operatorname{logit}(y_0/m_0)$.

    The working weights are $W_j = y_j(m_j - y_j)/m_j$. The matrix $X^\top W X$ has $W_0 + W_1$ at
    the top left and $W_1$ elsewhere, so its determinant is $W_0 W_1$, and the last entry of its
    inverse is $1/W_0 + 1/W_1$. Since $1/W_j = 1/y_j + 1/(m_j - y_j)$,

    $$
    \operatorname{se}^2 = \frac1{y_0} + \frac1{m_0 - y_0} + \frac1{y_1} + \frac1{m_1 - y_1} .
    $$

    The smallest of the four counts matters most, and if it is zero there is no finite estimate.

    ```{code-cell}
    fit = cl.irls([[1, 0], [1, 1]], [3, 12], trials=[20, 25])
    assert np.isclose(fit.params[1], np.log(12 / 13) - np.log(3 / 17))
    assert np.isclose(fit.se[1] ** 2, 1 / 3 + 1 / 17 + 1 / 12 + 1 / 13)
    two_groups = fit.se[1]
    ```
    """,
    points=2,
    rubric="1 point for the slope; 1 for the standard error.",
    result=Number(
        0.743,
        within=0.002,
        prompt="Give the standard error for 3 successes in 20 trials and 12 in 25.",
        mistakes={
            0.552: "That is the variance.",
            0.645: "The failures contribute too.",
            0.3: "The weights are mμ(1 − μ), and not m.",
            0.4: "That is 1/√W₁. Invert the whole matrix before you take its last entry.",
            1.655: "That is the slope. Give its standard error.",
        },
    ),
    section="sec-irls-canonical",
)

exercises.written(
    "six_rings",
    kind="open",
    title="Six rings on every flight",
    prompt="""
    The column `failures` of `shuttle` counts how many of each flight's six O-rings were damaged.
    Use it to estimate the chance that at least one is damaged at 31 °F, with an interval. Compare
    your answer with the chapter's. What have you assumed that the chapter did not? How much do the
    results depend on the link, or on any one flight?
    """,
    hint=r"""
    If each ring fails independently with probability $\pi$, at least one fails with probability
    $1 - (1 - \pi)^6$. That is an increasing function, so it can be applied to the ends of an
    interval.
    """,
    solution=r"""
    Here is one investigation.

    ```{code-cell}
    rings = shuttle.assign(rings=6)


    def at_least_one(data, link="logit"):
        fit = cl.glm("failures ~ temperature", data, trials="rings", link=link)
        cold = {"temperature": [31]}
        return 1 - (1 - np.append(fit.predict(cold), fit.band(cold))) ** 6


    by_link = {link: at_least_one(rings, link) for link in ["logit", "probit", "cloglog"]}
    left_out = np.array([at_least_one(rings.drop(row)) for row in rings.index])
    for link, result in by_link.items():
        print(link, result.round(3))
    print("lower limits, leaving out each flight:", left_out[:, 1].round(2))
    assert all(result[0] > 0.99 and result[1] > 0.5 for result in by_link.values())
    assert rings["temperature"].iloc[left_out[:, 1].argmin()] == 53
    assert left_out[:, 1].min() < 0.4 and left_out[:, 0].min() > 0.95
    ```

    Every link gives an estimate above 0.99 and a lower limit above one half, much as in the
    chapter. The new assumption is that the six rings of a flight fail independently, given the
    temperature. They share the weather, the assembly and the stresses of the launch, so they may
    well not, and the interval would then be too narrow.

    Leaving out any one flight keeps the estimate above 0.95, but without the coldest, at 53 °F, the
    lower limit falls below 0.4. A good answer separates the steady estimate from the fragile limit,
    and notes that all these models extrapolate.
    """,
    points=3,
    rubric="""
    1 point for the estimate and interval; 1 for independence; 1 for a check of sensitivity.
    """,
    section="sec-irls-band",
)
