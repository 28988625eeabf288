"""Exercises for the chapter on lifetimes with two failure modes."""

from course_lib.exercises import Choice, ExerciseSet, Number

exercises = ExerciseSet(
    "Lifetimes with two failure modes",
    version=1,
    graded=False,
    introduction=r"""
    Throughout, `theta` is $(\mu_1, \mu_2, \sigma_1, \sigma_2, p)$ and
    $F(t) = 1 - (1 - p\Phi_1)(1 - \Phi_2)$, where $\Phi_j = 1 - \exp(-e^{z_j})$ and
    $z_j = (\log t - \mu_j)/\sigma_j$. The set-up defines `mode`, which returns $z_j$, $\Phi_j$ and
    the density $\phi_j$, and `cdf`, which returns $F$.
    """,
)

with exercises.setup():
    import numpy as np
    from scipy import special, stats

    import course_lib as cl

    def mode(t, mu, sigma):
        z = (np.log(t) - mu) / sigma
        return z, -np.expm1(-np.exp(z)), np.exp(z - np.exp(z))

    def cdf(t, theta):
        mu1, mu2, sigma1, sigma2, p = theta
        return 1 - (1 - p * mode(t, mu1, sigma1)[1]) * (1 - mode(t, mu2, sigma2)[1])


def random_model(rng, size):
    """Parameters in a random unit of time, and ages at which both modes are at work."""
    theta = rng.uniform([0, 1.5, 0.9, 0.3, 0.1], [1, 2.5, 1.6, 0.6, 0.6])
    theta[:2] += rng.uniform(-5, 12)
    return theta, np.exp(rng.uniform(theta[0] - 1, theta[1] + 0.2, size))


def random_cov(rng):
    root = 0.04 * rng.normal(size=(5, 7))
    return root @ root.T


def density(t, theta):
    """By the complex step, which owes nothing to the formulas being practised."""
    mu1, mu2, sigma1, sigma2, p = theta
    y = np.log(t) + 1e-20j
    early, late = np.exp(-np.exp((y - mu1) / sigma1)), np.exp(-np.exp((y - mu2) / sigma2))
    return -((1 - p + p * early) * late).imag / (1e-20 * t)


def numerical_gradient(t, theta):
    return cl.jacobian(lambda point: cdf(t, point), theta).value


@exercises.code(
    title="Kaplan–Meier with late entry",
    prompt=r"""
    Return the Kaplan–Meier estimate of $S$ at each distinct failure time, in increasing order of
    time. A unit is at risk at age $t$ if `entry` $< t \le$ `time`.
    """,
    hint="At each failure time count the failures and the units at risk, then use `np.cumprod`.",
    explanation="""
    Late entry changes only who is at risk. A unit that joins at age 50 could not have been seen to
    fail at 20, so it is no evidence of survival at 20.
    """,
    scale=1,
    forbid=["course_lib.kaplan_meier", "statsmodels"],
    section="sec-modes-looking",
)
def product_limit(time, failed, entry):
    """Return an array of survival probabilities. `failed` holds True and False."""
    steps, failures = np.unique(time[failed], return_counts=True)
    at_risk = np.sum((entry < steps[:, None]) & (steps[:, None] <= time), axis=1)
    return np.cumprod(1 - failures / at_risk)


@product_limit.inputs
def _(rng):
    time = rng.integers(2, 12, 16)
    entry = np.where(np.arange(16) % 2, rng.integers(0, time), 0)
    failed = (rng.random(16) < 0.6) | (np.arange(16) < 3)
    unit = 10.0 ** rng.integers(-1, 4)
    return {"time": unit * time, "failed": failed, "entry": unit * entry}


@product_limit.alternative
def _(time, failed, entry):
    survival, result = 1.0, []
    for t in sorted(set(time[failed])):
        survival *= 1 - np.sum(failed & (time == t)) / (np.sum(entry < t) - np.sum(time < t))
        result.append(survival)
    return result


@product_limit.mistake("You count units as at risk before they entered.", credit=0.5)
def _(time, failed, entry):
    steps, failures = np.unique(time[failed], return_counts=True)
    return np.cumprod(1 - failures / np.sum(steps[:, None] <= time, axis=1))


@product_limit.mistake("A unit that enters at exactly t is not yet at risk at t.", credit=0.5)
def _(time, failed, entry):
    steps, failures = np.unique(time[failed], return_counts=True)
    at_risk = np.sum((entry <= steps[:, None]) & (steps[:, None] <= time), axis=1)
    return np.cumprod(1 - failures / at_risk)


def risk_table(time, failed, entry):
    steps, failures = np.unique(time[failed], return_counts=True)
    ending = np.sum(steps[:, None] == time, axis=1)
    return failures, ending, np.sum((entry < steps[:, None]) & (steps[:, None] <= time), axis=1)


@product_limit.mistake("A unit censored at a failure time has been counted as a failure.")
def _(time, failed, entry):
    _, ending, at_risk = risk_table(time, failed, entry)
    return np.cumprod(1 - ending / at_risk)


@product_limit.mistake("Tied failures count only once here. Count every failure at each time.")
def _(time, failed, entry):
    return np.cumprod(1 - 1 / risk_table(time, failed, entry)[2])


@product_limit.mistake("A unit whose time is exactly t is still at risk at t.")
def _(time, failed, entry):
    failures, ending, at_risk = risk_table(time, failed, entry)
    return np.cumprod(1 - failures / (at_risk - ending))


@product_limit.mistake("A unit censored at exactly t is still at risk at t.")
def _(time, failed, entry):
    failures, ending, at_risk = risk_table(time, failed, entry)
    return np.cumprod(1 - failures / (at_risk - ending + failures))


@product_limit.mistake("These are the chances of passing each time alone. Multiply them up.")
def _(time, failed, entry):
    failures, _, at_risk = risk_table(time, failed, entry)
    return 1 - failures / at_risk


@product_limit.mistake(
    "The censored units are missing from those at risk. They count while watched."
)
def _(time, failed, entry):
    return product_limit(time[failed], failed[failed], entry[failed])


@product_limit.mistake("Give a value at each failure time only, not at the times of censoring.")
def _(time, failed, entry):
    before = np.searchsorted(np.unique(time[failed]), np.unique(time), side="right")
    return np.append(1, product_limit(time, failed, entry))[before]


@exercises.code(
    title="Greenwood's formula",
    prompt=r"""
    At the $k$th failure time, `failures[k]` of the `at_risk[k]` units fail, and some survive.
    Return the standard error of the Kaplan–Meier estimate just after each time. Then show on paper
    that with no censoring it is the binomial $\sqrt{\hat S(1 - \hat S)/n}$.
    """,
    hint=r"""
    Use `np.cumprod` and `np.cumsum`. With no censoring $r_{k+1} = r_k - d_k$, so each term of the
    sum is $1/r_{k+1} - 1/r_k$.
    """,
    explanation=r"""
    With no censoring the sum telescopes to $1/(n\hat S) - 1/n$. Multiplying by $\hat S^2$ gives
    $\hat S(1 - \hat S)/n$. With censoring, fewer than $n$ units speak for the later ages, and the
    binomial formula is too small.
    """,
    forbid=["course_lib.kaplan_meier", "statsmodels"],
    section="sec-modes-looking",
)
def greenwood_se(at_risk, failures):
    """Return an array with the standard error of the estimate of S at each failure time."""
    survival = np.cumprod(1 - failures / at_risk)
    return survival * np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures))))


@greenwood_se.inputs
def _(rng):
    failures = rng.integers(1, 5, rng.integers(4, 9))
    leaving = failures + rng.integers(1, 6, len(failures))
    return {"at_risk": np.cumsum(leaving[::-1])[::-1], "failures": failures}


@greenwood_se.alternative
def _(at_risk, failures):
    hazards = failures / at_risk
    estimate = cl.Estimate(hazards, np.diag(hazards * (1 - hazards) / at_risk))
    return estimate.transform(lambda h: np.cumprod(1 - h)).se


@greenwood_se.mistake("That is the standard error of log S. Multiply it by S.", credit=0.5)
def _(at_risk, failures):
    return np.sqrt(np.cumsum(failures / (at_risk * (at_risk - failures))))


@greenwood_se.mistake("The binomial formula counts censored units as if they had stayed on test.")
def _(at_risk, failures):
    survival = np.cumprod(1 - failures / at_risk)
    return np.sqrt(survival * (1 - survival) / at_risk[0])


@greenwood_se.mistake("Each term divides by r². Greenwood's divisor is r(r − d).")
def _(at_risk, failures):
    return np.cumprod(1 - failures / at_risk) * np.sqrt(np.cumsum(failures / at_risk**2))


@greenwood_se.mistake("Every time gets the whole sum. Add only the terms up to it, with np.cumsum.")
def _(at_risk, failures):
    return np.cumprod(1 - failures / at_risk) * np.sqrt(
        np.sum(1 / (at_risk - failures) - 1 / at_risk)
    )


@greenwood_se.mistake("Every time gets only its own term. Add the earlier ones, with np.cumsum.")
def _(at_risk, failures):
    return np.cumprod(1 - failures / at_risk) * np.sqrt(1 / (at_risk - failures) - 1 / at_risk)


@greenwood_se.mistake("The variance has S where S² belongs.")
def _(at_risk, failures):
    return greenwood_se(at_risk, failures) / np.sqrt(np.cumprod(1 - failures / at_risk))


@greenwood_se.mistake("The factor in front is only the last 1 − d/r. S is the product of them all.")
def _(at_risk, failures):
    return (1 - failures / at_risk) * np.sqrt(np.cumsum(1 / (at_risk - failures) - 1 / at_risk))


exercises.written(
    "burn_in_bayes",
    kind="pencil",
    title="Who is left after burn-in?",
    prompt=r"""
    Find the probability that a unit which has survived to age $b$ is defective. Why does mode 2
    not appear? If $p = 0.1$, $\sigma_1 = 2$ and $e^{\mu_1} = 10$ hours, how long must burn-in last
    to bring that probability down to 1%?
    """,
    hint="Use Bayes' rule in terms of odds.",
    solution=r"""
    A defective unit survives with probability $(1 - \Phi_1)(1 - \Phi_2)$ and a sound one with
    probability $1 - \Phi_2$. Wear-out treats both alike, so it cancels, and the odds of being
    defective are multiplied by $1 - \Phi_1 = \exp(-e^{z_1})$. The probability is
    $p(1 - \Phi_1)/(1 - p\Phi_1)$.

    To go from odds of 1/9 to 1/99 we need $e^{z_1} = \log 11$, and $e^{z_1} = (b/10)^{1/2}$. So
    $b = 10 (\log 11)^2 = 57.5$ hours, nearly six times the age by which 63% of the flaws have
    struck. A falling hazard has a long tail.

    ```{code-cell}
    burn_in_bayes = 10 * np.log(11) ** 2
    gone = mode(burn_in_bayes, np.log(10), 2)[1]
    assert np.isclose(0.1 * (1 - gone) / (1 - 0.1 * gone), 0.01, rtol=1e-3)
    ```
    """,
    result=Number(
        57.5,
        within=0.2,
        prompt="Give the length of the burn-in, in hours.",
        mistakes={
            53.02: "That leaves 1% of the original units. Divide by the share that survive.",
            15.49: "The Weibull shape is 1/σ, not σ.",
            23.98: "That has a shape of 1. Here it is 1/σ₁.",
            212.1: "That removes 99% of the defective units, which is more than is needed.",
        },
    ),
    section="sec-modes-model",
)


@exercises.code(
    title="The log-likelihood",
    prompt=r"""
    Return the GLFP log-likelihood of right-censored lifetimes with late entry. Use the density of
    the time itself, not of its logarithm. Every age in `entry` is positive.
    """,
    hint=r"$t f(t) = p\phi_1(1 - \Phi_2)/\sigma_1$ ${}+ \phi_2(1 - p\Phi_1)/\sigma_2$.",
    explanation=r"""
    The factor $1/t$ does not move the maximum, but it matters when log-likelihoods from different
    programs are compared. Dividing by $S(a)$ does move it: without that term, the early failures
    that nobody recorded are taken not to have happened.
    """,
    scale=1,
    section="sec-modes-fitting",
)
def glfp_loglik(theta, time, failed, entry):
    """Return the log-likelihood, a number. `failed` holds True and False."""
    mu1, mu2, sigma1, sigma2, p = theta
    _, early, phi1 = mode(time, mu1, sigma1)
    _, late, phi2 = mode(time, mu2, sigma2)
    slope = p * phi1 * (1 - late) / sigma1 + phi2 * (1 - p * early) / sigma2
    seen = np.where(failed, slope / time, 1 - cdf(time, theta))
    return np.sum(np.log(seen / (1 - cdf(entry, theta))))


@glfp_loglik.inputs
def _(rng):
    theta, time = random_model(rng, 8)
    failed = rng.permutation(8) < 5
    return {
        "theta": theta,
        "time": time,
        "failed": failed,
        "entry": time * rng.uniform(0.1, 0.8, 8),
    }


@glfp_loglik.alternative
def _(theta, time, failed, entry):
    log_hazard = np.log(density(time, theta)) - np.log1p(-cdf(time, theta))
    return log_hazard[failed].sum() + np.sum(
        np.log1p(-cdf(time, theta)) - np.log1p(-cdf(entry, theta))
    )


@glfp_loglik.mistake("Late entry is missing: divide each contribution by S(entry).", credit=0.5)
def _(theta, time, failed, entry):
    return np.log(np.where(failed, density(time, theta), 1 - cdf(time, theta))).sum()


@glfp_loglik.mistake("That uses the density of log t. Divide it by t.", credit=0.5)
def _(theta, time, failed, entry):
    seen = np.where(failed, time * density(time, theta), 1 - cdf(time, theta))
    return np.log(seen / (1 - cdf(entry, theta))).sum()


def with_slope(theta, time, failed, entry, slope):
    """The log-likelihood, with slope(early, late, phi1, phi2) standing for t f(t)."""
    (_, early, phi1), (_, late, phi2) = mode(time, *theta[0:4:2]), mode(time, *theta[1:4:2])
    seen = np.where(failed, slope(early, late, phi1, phi2) / time, 1 - cdf(time, theta))
    return np.log(seen / (1 - cdf(entry, theta))).sum()


@glfp_loglik.mistake("The density has lost its factors 1/σ₁ and 1/σ₂.")
def _(theta, time, failed, entry):
    def slope(early, late, phi1, phi2):
        return theta[4] * phi1 * (1 - late) + phi2 * (1 - theta[4] * early)

    return with_slope(theta, time, failed, entry, slope)


@glfp_loglik.mistake(
    "A unit can fail by one mode only if it has escaped the other. Multiply by that."
)
def _(theta, time, failed, entry):
    def slope(early, late, phi1, phi2):
        return theta[4] * phi1 / theta[2] + phi2 / theta[3]

    return with_slope(theta, time, failed, entry, slope)


@glfp_loglik.mistake(
    "In the density, the chance of having escaped mode 1 is 1 − pΦ₁. The p is missing."
)
def _(theta, time, failed, entry):
    def slope(early, late, phi1, phi2):
        return theta[4] * phi1 * (1 - late) / theta[2] + phi2 * (1 - early) / theta[3]

    return with_slope(theta, time, failed, entry, slope)


@glfp_loglik.mistake("The terms log S(entry) are added. Subtract them, to condition on survival.")
def _(theta, time, failed, entry):
    return glfp_loglik(theta, time, failed, entry) + 2 * np.log1p(-cdf(entry, theta)).sum()


@glfp_loglik.mistake(
    "Only the failures are divided by S(entry). The censored units entered late too."
)
def _(theta, time, failed, entry):
    return glfp_loglik(theta, time, failed, entry) + np.log1p(-cdf(entry[~failed], theta)).sum()


@glfp_loglik.mistake("The censored units contribute F(t). They survived, so it should be S(t).")
def _(theta, time, failed, entry):
    return glfp_loglik(theta, time, failed, entry) + special.logit(cdf(time[~failed], theta)).sum()


@glfp_loglik.mistake(
    "Late entry divides by S(entry), the chance of surviving. This divides by F(entry)."
)
def _(theta, time, failed, entry):
    return glfp_loglik(theta, time, failed, entry) - special.logit(cdf(entry, theta)).sum()


@glfp_loglik.mistake("A failure contributes f(t) alone. It has been multiplied by S(t) as well.")
def _(theta, time, failed, entry):
    return glfp_loglik(theta, time, failed, entry) + np.log1p(-cdf(time[failed], theta)).sum()


@exercises.code(
    title="Back from the working parameters",
    prompt=r"""
    A fit gives $\omega = (\log t_1, \log t_2,$ $\log\sigma_1, \log\sigma_2,
    \operatorname{logit} p)$ and its covariance. Return the covariance of $\theta$. Here $t_j$ is
    the age at which $\Phi_j = q_j$, and the shares $q_1$ and $q_2$ are in `quantiles`.
    """,
    hint=r"$\mu_j = \log t_j - c_j e^{\omega_{j+2}}$, where $c_j = \log\{-\log(1 - q_j)\}$.",
    explanation=r"""
    We differentiate with respect to $\log\sigma_j$, but what comes out is $\sigma_j$, since the
    exponential is its own derivative.
    """,
    scale="diagonal",
    points=2,
    section="sec-modes-working",
)
def natural_cov(omega, cov, quantiles):
    """Return the 5 by 5 covariance matrix of (mu1, mu2, sigma1, sigma2, p)."""
    sigma, p = np.exp(omega[2:4]), special.expit(omega[4])
    jacobian = np.diag([1, 1, *sigma, p * (1 - p)])
    jacobian[[0, 1], [2, 3]] = -sigma * np.log(-np.log(1 - quantiles))
    return jacobian @ cov @ jacobian.T


@natural_cov.inputs
def _(rng):
    omega = rng.normal([3, 7, 0.3, -1, -2], 0.5)
    return {"omega": omega, "cov": random_cov(rng), "quantiles": rng.uniform(0.02, 0.5, 2)}


@natural_cov.alternative
def _(omega, cov, quantiles):
    def natural(w):
        sigma = np.exp(w[2:4])
        return [*(w[:2] - sigma * stats.gumbel_l.ppf(quantiles)), *sigma, special.expit(w[4])]

    return cl.Estimate(omega, cov).transform(natural).cov


def built_jacobian(in_mu, in_sigma, in_p, quantiles):
    jacobian = np.diag([1, 1, *in_sigma, in_p])
    jacobian[[0, 1], [2, 3]] = -in_mu * stats.gumbel_l.ppf(quantiles)
    return jacobian


@natural_cov.mistake("You have log σ where σ belongs: the derivative of exp(w) is exp(w).")
def _(omega, cov, quantiles):
    jacobian = built_jacobian(omega[2:4], omega[2:4], stats.logistic.pdf(omega[4]), quantiles)
    return jacobian @ cov @ jacobian.T


@natural_cov.mistake("In the rows for μ you have log σ where σ belongs.", credit=0.5)
def _(omega, cov, quantiles):
    sigma = np.exp(omega[2:4])
    jacobian = built_jacobian(omega[2:4], sigma, stats.logistic.pdf(omega[4]), quantiles)
    return jacobian @ cov @ jacobian.T


@natural_cov.mistake("The covariance is for logit p, so the last row needs p(1 − p).", credit=0.5)
def _(omega, cov, quantiles):
    jacobian = built_jacobian(np.exp(omega[2:4]), np.exp(omega[2:4]), 1, quantiles)
    return jacobian @ cov @ jacobian.T


def jacobian_with(omega, in_mu):
    """The Jacobian, with in_mu as the derivatives of each mu in its log sigma."""
    jacobian = np.diag([1, 1, *np.exp(omega[2:4]), stats.logistic.pdf(omega[4])])
    jacobian[[0, 1], [2, 3]] = in_mu
    return jacobian


def carried(jacobian, cov):
    return jacobian @ cov @ jacobian.T


@natural_cov.mistake("This is J'ΣJ. With a row of J for each parameter of θ, it is JΣJ'.")
def _(omega, cov, quantiles):
    return carried(jacobian_with(omega, -np.exp(omega[2:4]) * stats.gumbel_l.ppf(quantiles)).T, cov)


@natural_cov.mistake("Each μ depends on log σ too, so the Jacobian is not diagonal.")
def _(omega, cov, quantiles):
    return carried(jacobian_with(omega, 0), cov)


@natural_cov.mistake("The derivative of μ in log σ is −cσ. The factor σ is missing.")
def _(omega, cov, quantiles):
    return carried(jacobian_with(omega, -stats.gumbel_l.ppf(quantiles)), cov)


@natural_cov.mistake("The derivative of μ in log σ is −cσ. Yours has the other sign.")
def _(omega, cov, quantiles):
    return carried(jacobian_with(omega, np.exp(omega[2:4]) * stats.gumbel_l.ppf(quantiles)), cov)


@natural_cov.mistake("The constants c are normal quantiles. Here c = log(−log(1 − q)).")
def _(omega, cov, quantiles):
    return natural_cov(omega, cov, stats.gumbel_l.cdf(special.ndtri(quantiles)))


@natural_cov.mistake("The constants c have q where 1 − q belongs.")
def _(omega, cov, quantiles):
    return natural_cov(omega, cov, 1 - quantiles)


@natural_cov.mistake("The constants c have lost their outer logarithm: c = log(−log(1 − q)).")
def _(omega, cov, quantiles):
    return carried(jacobian_with(omega, np.exp(omega[2:4]) * np.log1p(-quantiles)), cov)


@exercises.code(
    title="The gradient of F",
    prompt=r"Return the derivatives of $F(t)$ with respect to $\theta$, from their formulas.",
    hint=r"Find $\partial F/\partial\mu_j$ first. The derivative in $\sigma_j$ is $z_j$ times it.",
    explanation=r"""
    As a check on the signs: a larger $\mu_j$ means longer lives, so its derivative is negative,
    and a larger $p$ means more failures, so its derivative is positive.
    """,
    scale="largest",
    forbid=["course_lib.jacobian", "course_lib.gradient"],
    section="sec-modes-bands",
)
def cdf_gradient(t, theta):
    """Return an array with a row for each age in t and a column for each parameter."""
    mu1, mu2, sigma1, sigma2, p = theta
    z1, early, phi1 = mode(t, mu1, sigma1)
    z2, late, phi2 = mode(t, mu2, sigma2)
    by_mu1 = -p * phi1 * (1 - late) / sigma1
    by_mu2 = -phi2 * (1 - p * early) / sigma2
    return np.column_stack([by_mu1, by_mu2, z1 * by_mu1, z2 * by_mu2, early * (1 - late)])


@cdf_gradient.inputs
def _(rng):
    theta, t = random_model(rng, 3)
    return {"t": t, "theta": theta}


@cdf_gradient.alternative
def _(t, theta):
    return np.transpose([cdf(t, theta + 1e-20j * step).imag / 1e-20 for step in np.eye(5)])


@cdf_gradient.mistake(
    "The derivatives for μ₂ and σ₁ are under each other's names. The order is μ₁, μ₂, σ₁, σ₂, p.",
    credit=0.5,
)
def _(t, theta):
    return numerical_gradient(t, theta)[:, [0, 2, 1, 3, 4]]


@cdf_gradient.mistake("A sign is lost: z falls as μ or σ rises, by 1/σ and by z/σ.", credit=0.5)
def _(t, theta):
    return numerical_gradient(t, theta) * [-1, -1, -1, -1, 1]


@cdf_gradient.mistake("The derivatives for mode 1 have lost the factor p.")
def _(t, theta):
    return cdf_gradient(t, theta) / [theta[4], 1, theta[4], 1, 1]


@cdf_gradient.mistake("The derivatives in σ have the wrong sign. Each is z times the one in μ.")
def _(t, theta):
    return cdf_gradient(t, theta) * [1, 1, -1, -1, 1]


@cdf_gradient.mistake("These are derivatives in log σ. Divide those columns by σ.")
def _(t, theta):
    return cdf_gradient(t, theta) * [1, 1, *theta[2:4], 1]


@cdf_gradient.mistake("The chain rule's factor 1/σ is missing from the derivatives in μ and σ.")
def _(t, theta):
    return cdf_gradient(t, theta) * [*theta[2:4], *theta[2:4], 1]


@cdf_gradient.mistake(
    "The derivative in p is Φ₁ times the chance of escaping mode 2, which is missing."
)
def _(t, theta):
    return np.column_stack([cdf_gradient(t, theta)[:, :4], mode(t, theta[0], theta[2])[1]])


@cdf_gradient.mistake("The derivatives for mode 2 need 1 − pΦ₁. The p is missing.")
def _(t, theta):
    gradient = cdf_gradient(t, theta)
    gradient[:, [1, 3]] = cdf_gradient(t, np.append(theta[:4], 1))[:, [1, 3]]
    return gradient


@exercises.code(
    title="The tangent band",
    prompt=r"""
    Return the tangent band for $F$ at the ages `t`, given the covariance of $\theta$ and a `level`
    such as 0.95. Its ends are the values of $F$ at the two log ages
    $\log t \pm z_{1-\alpha/2} \operatorname{se} / (dF/d\log t)$, where $\operatorname{se}$ is the
    delta method's standard error of $\hat F(t)$.
    """,
    hint=r"""
    Your gradient already holds the slope: $dF/d\log t$ is $-(\partial F/\partial\mu_1 +
    \partial F/\partial\mu_2)$.
    """,
    explanation=r"""
    Adding the same amount to both $\mu_j$ slides the whole curve along the axis of log time, which
    is why their derivatives add up to minus the slope.
    """,
    scale=0.01,
    points=2,
    section="sec-modes-bands",
)
def tangent_band(t, theta, cov, level):
    """Return an array with a row [low, high] for each age."""
    gradient = cdf_gradient(t, theta)
    se = np.sqrt(np.diag(gradient @ cov @ gradient.T))
    slope = -gradient[:, 0] - gradient[:, 1]
    moves = np.outer(se / slope, stats.norm.interval(level))
    return cdf(t[:, None] * np.exp(moves), theta)


@tangent_band.inputs
def _(rng):
    theta, t = random_model(rng, 3)
    return {"t": t, "theta": theta, "cov": random_cov(rng) / 4, "level": rng.uniform(0.8, 0.99)}


def margins(t, theta, cov, level):
    variances = [row @ cov @ row for row in numerical_gradient(t, theta)]
    return np.outer(np.sqrt(variances), stats.norm.interval(level))


@tangent_band.alternative
def _(t, theta, cov, level):
    moves = margins(t, theta, cov, level) / (t * density(t, theta))[:, None]
    return cdf(np.exp(np.log(t)[:, None] + moves), theta)


@tangent_band.mistake("That is the Wald band. Move along log t, and put both ends back into F.")
def _(t, theta, cov, level):
    return cdf(t, theta)[:, None] + margins(t, theta, cov, level)


@tangent_band.mistake("Those are the two ages. Put them back into F.", credit=0.5)
def _(t, theta, cov, level):
    return t[:, None] * np.exp(margins(t, theta, cov, level) / (t * density(t, theta))[:, None])


def log_moves(t, theta, cov, level):
    gradient = cdf_gradient(t, theta)
    se = np.sqrt(np.sum(gradient @ cov * gradient, axis=1))
    return np.outer(se / (t * density(t, theta)), stats.norm.interval(level))


@tangent_band.mistake(
    "The move in log t divides by dF/dt. Divide by dF/d log t, which is t times that."
)
def _(t, theta, cov, level):
    return cdf(t[:, None] * np.exp(t[:, None] * log_moves(t, theta, cov, level)), theta)


@tangent_band.mistake("The move is in log t, but was added to t. Multiply t by its exponential.")
def _(t, theta, cov, level):
    return cdf(t[:, None] + log_moves(t, theta, cov, level), theta)


@tangent_band.mistake("`cdf` takes ages, and was given their logarithms.")
def _(t, theta, cov, level):
    return cdf(np.log(t)[:, None] + log_moves(t, theta, cov, level), theta)


@tangent_band.mistake("The standard error leaves out the covariances between the parameters.")
def _(t, theta, cov, level):
    return tangent_band(t, theta, np.diag(cov.diagonal()), level)


@tangent_band.mistake("Each tail holds half of 1 − level. This puts all of it in each.")
def _(t, theta, cov, level):
    return tangent_band(t, theta, cov, 2 * level - 1)


@tangent_band.mistake("The quantile is fixed at 1.96. Work it out from `level`.")
def _(t, theta, cov, level):
    return tangent_band(t, theta, cov, 2 * special.ndtr(1.96) - 1)


exercises.text(
    """
    Compare your band with the library's on a sample of 13,645 units.

    ```{code-cell}
    units = cl.datasets.load("defective_sample")
    life = cl.glfp(units.time, units.failed, count=units["count"])
    ages = np.array([10.0, 100, 500, 1000])
    np.hstack([tangent_band(ages, life.params, life.cov, 0.95), life.band(ages, method="tangent")])
    ```
    """
)

exercises.written(
    "swapped_partials",
    kind="spot",
    title="Two derivatives in a manual",
    prompt=r"""
    A manual lists these among the derivatives of the GLFP distribution function:

    $$
    \begin{aligned}
    \frac{\partial F}{\partial\sigma_1} &= -\frac{z_2\,\phi_2 (1 - p\Phi_1)}{\sigma_2}, \\
    \frac{\partial F}{\partial\sigma_2} &= -\frac{z_1\,p\,\phi_1 (1 - \Phi_2)}{\sigma_1}.
    \end{aligned}
    $$

    Show that they are wrong without differentiating anything. What test would have caught the
    error, and what test would have missed it?
    """,
    hint="Put $p = 0$.",
    solution=r"""
    With $p = 0$ there are no defective units, so $F$ cannot depend on $\sigma_1$ and must depend
    on $\sigma_2$. The manual says the opposite. Each expression is a correct derivative under the
    other's name.

    A comparison with numerical derivatives at an unremarkable point catches it. A test at a point
    where $p = 1$ and the two modes have equal parameters would not, since the expressions then
    coincide. Nor would checking that the band is smooth and contains the estimate, because any
    smooth gradient, right or wrong, gives such a band.

    ```{code-cell}
    def by_sigmas(theta):
        return cl.gradient(lambda point: cdf(5.0, point), theta).value[2:4]

    assert not np.isclose(*by_sigmas([1, 2, 1.2, 0.5, 0.3]))
    assert np.isclose(*by_sigmas([2, 2, 0.5, 0.5, 1]))
    ```
    """,
    result=Choice(
        {
            "Comparing with numerical derivatives at p = 1, with two equal modes": (
                "There the two expressions are equal, so the swap changes nothing."
            ),
            "Checking that the band is smooth and holds the estimate at every age": (
                "Any smooth gradient gives such a band, right or wrong."
            ),
            "Comparing with numerical derivatives at p = 0.3, with unequal modes": None,
            "Checking that the variance of the estimate of F is never negative": (
                "A covariance matrix gives no negative variance for any gradient at all."
            ),
        },
        prompt="Which test would catch the error?",
    ),
    section="sec-modes-bands",
)

exercises.written(
    "survivors_only",
    kind="spot",
    title="A fleet with no infant mortality",
    prompt=r"""
    A firm starts a database of the drives that it has in service, most of them more than a year
    old. Two years later an analyst fits a Weibull distribution to each drive's age at failure or
    censoring. The shape is well above 1, and the report concludes that these drives wear out and
    should be replaced on a schedule. What has been overlooked? Could a constant hazard have given
    this result?
    """,
    hint="Could a drive that failed in its first month be in the database?",
    solution=r"""
    The drives entered late. Those that failed before the database began are missing, but the
    analysis credits the survivors with all their early months, so the young seem almost immortal
    and the hazard seems to rise. Each contribution must be divided by $S(a_i)$. Below, the true
    hazard is constant, so that scheduled replacement would achieve nothing.

    ```{code-cell}
    rng = np.random.default_rng(1)
    lifetime, entry = rng.exponential(4, 5000), rng.uniform(0.5, 3, 5000)
    lifetime, entry = lifetime[lifetime > entry], entry[lifetime > entry]
    time, failed = np.minimum(lifetime, entry + 2), lifetime < entry + 2
    assert cl.weibull(time, failed).shape > 2
    low, high = cl.weibull(time, failed, entry=entry).interval(level=0.99)[1]
    assert low < 1 < high
    ```
    """,
    result=Choice(
        {
            "Divide each drive's contribution by S at its age on entry": None,
            "Measure each drive's time from the start of the database": (
                "That mixes drives of all ages, and says nothing about the hazard at an age."
            ),
            "Count each drive as censored at its age on entry, too": (
                "That multiplies by S(a), and credits the unwatched months a second time."
            ),
            "Fit two modes, so that early failures have their own": (
                "No model can find early failures in time that was never watched."
            ),
        },
        prompt="What repairs the analysis?",
    ),
    section="sec-modes-fitting",
)

exercises.written(
    "known_causes",
    kind="open",
    title="What is an examination worth?",
    prompt=r"""
    The `cause` column of `armature_bars` gives the mode of every failure. Write the likelihood
    that uses it, and fit it. Which parameters become better determined, and which do not? If the
    engineers could afford to examine only ten bars, which should they choose?
    """,
    hint=r"""
    A failure of known cause contributes only its own term of the density. The likelihood then
    splits into a factor for each mode.
    """,
    solution=r"""
    A defect contributes $p\phi_1(1 - \Phi_2)/(\sigma_1 t)$, and a degradation failure
    $\phi_2(1 - p\Phi_1)/(\sigma_2 t)$. Every contribution is now a function of mode 1 times a
    function of mode 2, so mode 2 is an ordinary censored Weibull fit. Its standard errors are
    about half of those from the fit without causes (0.066 for $\mu_2$ and 0.051 for $\sigma_2$).

    The share $p$ gains much less. Defects were still appearing at 300 hours, so the supply of
    flawed bars was never seen to run out, and $p = 1$ is still not rejected.

    ```{code-cell}
    bars = cl.datasets.load("armature_bars")
    hours, defect = bars.hours.to_numpy(), (bars.cause == "defect").to_numpy()
    wear = cl.weibull(hours, bars.cause == "degradation")
    assert np.all(wear.se < 0.6 * np.array([0.066, 0.051]))

    def early_loglik(point, p):
        _, gone, phi = mode(hours, point[0], np.exp(point[1]))
        return np.log(np.where(defect, p * phi / (np.exp(point[1]) * hours), 1 - p * gone)).sum()

    profile = [
        cl.mle(lambda point, p=p: early_loglik(point, p), [5.5, 0.3]).loglik
        for p in np.linspace(0.3, 1, 8)
    ]
    assert 2 * (max(profile) - profile[-1]) < stats.chi2.ppf(0.95, 1)
    ```

    A natural guess is to examine the bars whose cause is least predictable, which failed between
    about 140 and 230 hours, where `early_share` is far from both 0 and 1. We have not measured what
    that gains: a full answer simulates it against ten bars picked at random. Choosing by failure
    time does not bias the likelihood, because the times are observed.
    """,
    section="sec-modes-decision",
)
