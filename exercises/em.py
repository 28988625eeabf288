"""Exercises for the chapter on the EM algorithm."""

from course_lib.exercises import ExerciseSet, Number

exercises = ExerciseSet(
    "The EM algorithm",
    version=1,
    graded=False,
    introduction="Derive and write E-steps and M-steps, check them, and decide when to stop.",
)

with exercises.setup():
    import numpy as np
    from scipy import special, stats

    import course_lib as cl


def _lifetimes(rng):
    unit = 10.0 ** rng.integers(-4, 5)
    rates = np.array([rng.uniform(0.5, 1), rng.uniform(1.5, 3)]) / unit
    x, y = rng.exponential(size=(2, rng.integers(15, 30))) / rates[:, None]
    return {"rates": rates * rng.uniform(0.7, 1.3, 2), "z": np.maximum(x, y), "u": 1 * (x >= y)}


exercises.written(
    "censored_rate",
    kind="pencil",
    title="EM for censored lifetimes",
    section="sec-em-rate",
    prompt=r"""
    Of $n$ exponential lifetimes with rate $\lambda$, $d$ are seen and the others are known only to
    exceed the times at which observation stopped. Let $T$ be the sum of all $n$ recorded times.
    Derive the EM update, find its fixed point, and show that the rate of convergence is the
    fraction of lifetimes that are censored.
    """,
    hint=r"""
    An exponential lifetime has no memory: $\operatorname{E}[x \mid x > c] = c + 1/\lambda$.
    """,
    result=Number(
        0.3077,
        within=0.001,
        prompt=r"With $n = 20$, $d = 5$ and $T = 50$, give the update from $\lambda = 1$.",
        mistakes={
            0.1: "That is the fixed point. Take one step.",
            0.4: "Each censored lifetime is longer than its recorded time.",
            3.25: "That is the new mean. The rate is its reciprocal.",
            0.0769: "The complete data have n lifetimes, not d.",
        },
    ),
    solution=r"""
    The complete-data log-likelihood $n\log\lambda - \lambda\sum_i x_i$ is linear in the lifetimes.
    The E-step adds $1/\lambda$ to each of the $n - d$ censored times, so

    $$M(\lambda) = \frac{n}{T + (n - d)/\lambda}.$$

    In terms of the mean $\mu = 1/\lambda$ this is the straight line
    $\mu \mapsto T/n + (1 - d/n)\mu$. Its fixed point is $\mu = T/d$, so $\hat\lambda = d/T$, and
    each step multiplies the error in $\mu$ by exactly $1 - d/n$. That agrees with the theory:
    $I_{\mathrm{com}} = n/\lambda^2$ and $I_{\mathrm{obs}} = d/\lambda^2$.

    ```{code-cell}
    censored = cl.em(lambda rate: 20 / (50 + 15 / rate), 1.0)  # n = 20, d = 5, T = 50
    assert np.allclose([censored.params, censored.rate], [5 / 50, 15 / 20])
    censored_rate = censored.path[1]
    ```
    """,
    points=3,
    rubric="1 point each for the update, the fixed point and the rate.",
)


@exercises.code(
    title="One step for genetic linkage",
    section="sec-em-steps",
    prompt=r"""
    Four counts have probabilities $\frac12 + \frac14\theta$, $\frac14(1 - \theta)$,
    $\frac14(1 - \theta)$ and $\frac14\theta$. Write one EM update for any four counts.
    """,
    hint=r"Split the first count in the ratio $\frac12 : \frac14\theta$.",
    explanation=r"""
    The hidden part of the first count joins the fourth as a "success". The part with probability
    $\frac12$ says nothing about $\theta$ and drops out of the M-step.

    ```{code-cell}
    limit = cl.em(lambda theta: linkage_step(theta, [125, 18, 20, 34]), 0.5).params
    assert round(limit, 7) == 0.6268215
    ```
    """,
)
def linkage_step(theta, counts):
    """Return the value of theta after one E-step and one M-step."""
    hidden = counts[0] * theta / (2 + theta)
    return (hidden + counts[3]) / (hidden + counts[1] + counts[2] + counts[3])


@linkage_step.inputs
def _(rng):
    return {
        "theta": rng.uniform(0.1, 0.9),
        "counts": rng.integers([60, 5, 5, 5], [200, 40, 40, 60]),
    }


@linkage_step.alternative
def _(theta, counts):
    uninformative = counts[0] * 0.5 / (0.5 + theta / 4)
    return 1 - (counts[1] + counts[2]) / (sum(counts) - uninformative)


@linkage_step.mistake(
    "The animals in the cell of probability 1/2 do not belong in the denominator."
)
def _(theta, counts):
    return (counts[0] * theta / (2 + theta) + counts[3]) / sum(counts)


@linkage_step.mistake("Condition on being in the first category: divide θ/4 by 1/2 + θ/4.")
def _(theta, counts):
    hidden = counts[0] * theta / 4
    return (hidden + counts[3]) / (hidden + sum(counts[1:]))


def _proportion(hidden, counts):
    return (hidden + counts[3]) / (hidden + sum(counts[1:]))


@linkage_step.mistake(
    "That fills in the part of probability 1/2. The M-step needs the part of probability θ/4."
)
def _(theta, counts):
    return _proportion(counts[0] * 2 / (2 + theta), counts)


@linkage_step.mistake("The first count is always 125. Use `counts[0]`.")
def _(theta, counts):
    return _proportion(125 * theta / (2 + theta), counts)


@linkage_step.mistake("The fourth count is a success too, and belongs in the numerator.")
def _(theta, counts):
    hidden = counts[0] * theta / (2 + theta)
    return hidden / (hidden + sum(counts[1:]))


@linkage_step.mistake("That is the E-step. Go on to the M-step.")
def _(theta, counts):
    return counts[0] * theta / (2 + theta)


@linkage_step.mistake("The share is θ/(2 + θ), which is θ/4 divided by the sum of both parts.")
def _(theta, counts):
    return _proportion(counts[0] * theta / 2, counts)


@exercises.code(
    title="One step for the larger of two lifetimes",
    section="sec-em-lifetimes",
    prompt=r"""
    Lifetimes $x$ and $y$ are exponential with rates $\lambda_0$ and $\lambda_1$. You see
    $z = \max(x, y)$, and $u$, which is 1 if $x \ge y$ and 0 otherwise. Write one EM update.
    """,
    hint=r"""
    A lifetime of rate $\lambda$ known to be below $z$ has mean $1/\lambda - z/(e^{\lambda z} - 1)$.
    """,
    explanation="""
    Each lifetime is filled in with its own rate, and each new rate is one over a mean.
    """,
    points=2,
    forbid=["course_lib.max_exponential"],
)
def lifetimes_step(rates, z, u):
    """Return the array (lambda0, lambda1) after one E-step and one M-step from `rates`."""
    x = np.where(u == 1, z, 1 / rates[0] - z / np.expm1(rates[0] * z))
    y = np.where(u == 0, z, 1 / rates[1] - z / np.expm1(rates[1] * z))
    return np.array([1 / x.mean(), 1 / y.mean()])


lifetimes_step.inputs(_lifetimes)


@lifetimes_step.alternative
def _(rates, z, u):
    below = [special.gammainc(2, r * z) / special.gammainc(1, r * z) / r for r in rates]
    return len(z) / (u @ z + (1 - u) @ below[0]), len(z) / ((1 - u) @ z + u @ below[1])


def _filled(z, u, x_below, y_below):
    return 1 / np.array([np.where(u, z, x_below).mean(), np.where(u, y_below, z).mean()])


@lifetimes_step.mistake(
    "λ₀ is left in the formula for y. Every rate in it should be λ₁.", credit=0.5
)
def _(rates, z, u):
    below = 1 / rates[0] - z / np.expm1(rates[0] * z)
    return _filled(z, u, below, below)


@lifetimes_step.mistake(
    "The exponent in the formula for y still has λ₀. It should have λ₁.", credit=0.5
)
def _(rates, z, u):
    return _filled(z, u, *(1 / rate - z / np.expm1(rates[0] * z) for rate in rates))


@lifetimes_step.mistake("A sign is lost: knowing that a lifetime is below z must lower its mean.")
def _(rates, z, u):
    return _filled(z, u, *(1 / rate + z / np.expm1(rate * z) for rate in rates))


@lifetimes_step.mistake("1/λ is the mean of any lifetime. This one is known to be below z.")
def _(rates, z, u):
    return _filled(z, u, 1 / rates[0], 1 / rates[1])


def _below(rate, z):
    return 1 / rate - z / np.expm1(rate * z)


@lifetimes_step.mistake("Each hidden lifetime is filled in with the other's rate. Use its own.")
def _(rates, z, u):
    return _filled(z, u, _below(rates[1], z), _below(rates[0], z))


@lifetimes_step.mistake(
    "The indicator is read backwards: where u is 1, x is the lifetime that was seen."
)
def _(rates, z, u):
    return _filled(z, 1 - u, _below(rates[0], z), _below(rates[1], z))


@lifetimes_step.mistake(
    "Only the lifetimes that were seen are used. Fill in the hidden ones, and use all n."
)
def _(rates, z, u):
    return np.array([1 / z[u == 1].mean(), 1 / z[u == 0].mean()])


@lifetimes_step.mistake("z + 1/λ is the mean of a lifetime known to be above z. This one is below.")
def _(rates, z, u):
    return _filled(z, u, z + 1 / rates[0], z + 1 / rates[1])


exercises.written(
    "two_slips",
    kind="spot",
    title="Two slips in one line",
    section="sec-em-wrong",
    prompt=r"""
    A set of notes gives the E-step for the second lifetime as

    $$\begin{aligned} &\operatorname{E}[y \mid z, u] = (1 - u)z \\
    &\quad + u\left(\frac{1}{\lambda_1} + \frac{z}{e^{\lambda_0 z} - 1}\right). \end{aligned}$$

    Find both errors without doing any integral. How could a program have caught them?
    """,
    hint=r"""
    What should happen as $z \to 0$? And what can $y$, given $y < z$, know about $\lambda_0$?
    """,
    result=Number(
        0.3435,
        within=0.001,
        prompt=r"Give the right mean for $u = 1$, $z = 1$, $\lambda_0 = 1$ and $\lambda_1 = 2$.",
        mistakes={
            1.082: "That is the formula as printed. It is more than z.",
            0.6565: "The exponent is mended, but not the sign.",
            -0.082: "The sign is mended, but not the exponent.",
        },
    ),
    solution=r"""
    When $u = 1$ we know that $y < z$, so the bracket must tend to 0 with $z$. This one tends to
    $1/\lambda_1 + 1/\lambda_0$: the plus should be a minus. And $x$ and $y$ are independent, so
    once $x = z$ is given, the distribution of $y$ cannot involve $\lambda_0$: the exponent should
    be $\lambda_1 z$.

    A program can assert that each filled-in lifetime lies between 0 and $z$, and that the
    log-likelihood never falls. The sharpest test is that the update leaves a directly computed
    maximum where it is.

    ```{code-cell}
    two_slips = stats.expon(scale=1 / 2).expect(ub=1, conditional=True)
    ```
    """,
    points=2,
    rubric="Half a point for each error with its reason; 1 point for a check that would work.",
)


@exercises.code(
    title="An E-step that survives the extremes",
    section="sec-em-lifetimes",
    prompt=r"""
    Compute $\operatorname{E}[x \mid x < z]$, which is $1/\lambda - z/(e^{\lambda z} - 1)$,
    to nine digits for
    every $t = \lambda z$ from $10^{-12}$ to $10^4$.
    """,
    hint=r"""
    The mean is $z\,h(t)$ with $h(t) = 1/t - 1/(e^t - 1)$, whose series is
    $\frac12 - t/12 + t^3/720 - \cdots$. Use
    the series for small $t$. For the rest, multiply the top and bottom of the fraction by $e^{-t}$.
    """,
    explanation=r"""
    The closed form subtracts two numbers near $1/t$ to get one near $\frac12$, so its relative
    error is about $\varepsilon/t$. At $t = 0.01$ that is of order $10^{-14}$, and so is the
    relative size of the first term left out of the series, $t^5/30240$, which makes it a good place
    to switch.
    """,
    points=2,
    rtol=1e-9,
)
def stable_mean_below(rate, z):
    """Return the conditional mean for each limit in the array z."""
    t = rate * z
    series = 1 / 2 - t / 12 + t**3 / 720
    closed = 1 / t + np.exp(-t) / np.expm1(-t)
    return z * np.where(t < 0.01, series, closed)


@stable_mean_below.inputs
def _(rng):
    rate = 10 ** rng.uniform(-3, 3)
    t = 10 ** (np.arange(-12, 4) + rng.uniform(size=16))
    # A series cut short is at its worst just below a round number at which it hands over.
    return {"rate": rate, "z": np.r_[t, 0.00099, 0.0099] / rate}


@stable_mean_below.alternative
def _(rate, z):
    return special.gammainc(2, rate * z) / special.gammainc(1, rate * z) / rate


@stable_mean_below.mistake(
    "For tiny λz the two terms cancel, even with expm1. Use the series there."
)
def _(rate, z):
    with np.errstate(over="ignore"):
        return 1 / rate - z / np.expm1(rate * z)


@stable_mean_below.mistake("exp(λz) − 1 loses its digits for tiny λz, and then the terms cancel.")
def _(rate, z):
    with np.errstate(over="ignore"):
        return 1 / rate - z / (np.exp(rate * z) - 1)


def _switched(rate, z, small, terms):
    t = rate * z
    series = np.polynomial.polynomial.polyval(t, terms)
    return z * np.where(small, series, 1 / t + np.exp(-t) / np.expm1(-t))


@stable_mean_below.mistake(
    "The series is cut too short for the range in which it is used. Keep the term in t³."
)
def _(rate, z):
    return _switched(rate, z, rate * z < 0.01, [1 / 2, -1 / 12])


@stable_mean_below.mistake("The switch to the series depends on z. It should depend on t = λz.")
def _(rate, z):
    return _switched(rate, z, z < 0.01, [1 / 2, -1 / 12, 0, 1 / 720])


@stable_mean_below.mistake("The series is used for every t. It holds only for small t.")
def _(rate, z):
    return _switched(rate, z, True, [1 / 2, -1 / 12, 0, 1 / 720])


@exercises.code(
    title="Any number of Poisson components",
    section="sec-em-labels",
    prompt=r"""
    Write one EM update for a mixture of $k$ Poisson distributions. The data are a frequency table:
    the value `y[i]` was seen `count[i]` times.
    """,
    hint="Make a table of weight × probability, with a row for each component. Scale each column "
    "to add up to its count.",
    explanation="Row j of `shares` is a frequency table for component j. The M-step takes its "
    "size and its mean.",
    points=2,
    forbid=["course_lib.poisson_mixture"],
)
def poisson_step(weights, means, y, count):
    """Return (new_weights, new_means), two arrays of length k."""
    joint = weights[:, None] * stats.poisson.pmf(y, means[:, None])
    shares = count * joint / joint.sum(axis=0)
    sizes = shares.sum(axis=1)
    return sizes / count.sum(), shares @ y / sizes


@poisson_step.inputs
def _(rng, case):
    k = 2 + case % 3
    return {
        "weights": rng.dirichlet(np.full(k, 4.0)),
        "means": np.sort(rng.uniform(0.5, 8, k)),
        "y": np.arange(10),
        "count": rng.integers(1, 80, 10),
    }


@poisson_step.alternative
def _(weights, means, y, count):
    data = np.repeat(y, count)
    r = special.softmax(np.log(weights) + np.outer(data, np.log(means)) - means, axis=1)
    return r.mean(axis=0), [np.average(data, weights=column) for column in r.T]


@poisson_step.mistake("The responsibilities leave out the weights. Bayes' rule needs them.")
def _(weights, means, y, count):
    chance = stats.poisson.pmf(y, means[:, None])
    shares = count * chance / chance.sum(axis=0)
    return shares.sum(axis=1) / count.sum(), shares @ y / shares.sum(axis=1)


@poisson_step.mistake("Each value is counted once. Multiply its responsibilities by its count.")
def _(weights, means, y, count):
    joint = weights[:, None] * stats.poisson.pmf(y, means[:, None])
    shares = joint / joint.sum(axis=0)
    return shares.mean(axis=1), shares @ y / shares.sum(axis=1)


def _shares(weights, means, y, count, axis=0):
    joint = weights[:, None] * stats.poisson.pmf(y, means[:, None])
    return count * joint / joint.sum(axis=axis, keepdims=True)


@poisson_step.mistake(
    "The weights do not add up to 1. Divide by the total count, not by the number of rows."
)
def _(weights, means, y, count):
    shares = _shares(weights, means, y, count)
    return shares.sum(axis=1) / len(y), shares @ y / shares.sum(axis=1)


@poisson_step.mistake(
    "Those are the sizes of the components. Divide by the total count to get weights."
)
def _(weights, means, y, count):
    shares = _shares(weights, means, y, count)
    return shares.sum(axis=1), shares @ y / shares.sum(axis=1)


@poisson_step.mistake(
    "Each mean is divided by the total count. Divide by the size of its own component."
)
def _(weights, means, y, count):
    shares = _shares(weights, means, y, count)
    return shares.sum(axis=1) / count.sum(), shares @ y / count.sum()


@poisson_step.mistake(
    "The responsibilities add up to 1 over the values. They should do so over the components."
)
def _(weights, means, y, count):
    shares = _shares(weights, means, y, count, axis=1)
    return shares.sum(axis=1) / count.sum(), shares @ y / shares.sum(axis=1)


@poisson_step.mistake(
    "Hard assignment gives each value to its likeliest component. Share it out instead."
)
def _(weights, means, y, count):
    shares = _shares(weights, means, y, count)
    shares = count * (shares == shares.max(axis=0))
    with np.errstate(invalid="ignore"):
        return shares.sum(axis=1) / count.sum(), shares @ y / shares.sum(axis=1)


@exercises.code(
    title="How far is there to go?",
    section="sec-em-stopping",
    prompt=r"""
    You are given three successive iterates of a linearly convergent sequence of numbers. Estimate
    the rate, and the limit minus the last iterate. If the steps alternate in sign, which EM's do
    not, the rate is negative.
    """,
    hint="The rate is the ratio of the two steps. Then add up all the steps still to come.",
    explanation=r"""
    The steps to come are $\rho d, \rho^2 d, \dots$, where $d$ is the last one taken. Adding their
    sum to the last iterate is known as Aitken's extrapolation.
    """,
)
def distance_left(first, second, third):
    """Return (rate, limit - third)."""
    rate = (third - second) / (second - first)
    return rate, (third - second) * rate / (1 - rate)


@distance_left.inputs
def _(rng, case):
    rate, unit = 1 - 10 ** rng.uniform(-2.5, -0.3), 10.0 ** rng.integers(-6, 7)
    rate *= -1 if case == 5 else 1
    iterates = unit * (
        rng.uniform(1, 3) + rng.choice([-1, 1]) * rng.uniform(0.2, 1) * rate ** np.arange(3)
    )
    return dict(zip(["first", "second", "third"], iterates.tolist(), strict=True))


@distance_left.alternative
def _(first, second, third):
    limit = (first * third - second**2) / (first - 2 * second + third)
    return (third - limit) / (second - limit), limit - third


@distance_left.mistake(
    "That is the last step. When the rate is near 1, the distance is far greater."
)
def _(first, second, third):
    return (third - second) / (second - first), third - second


@distance_left.mistake(
    "That is the distance from the second iterate. Leave out the last step.", credit=0.5
)
def _(first, second, third):
    rate = (third - second) / (second - first)
    return rate, (third - second) / (1 - rate)


@distance_left.mistake("That is the limit. Subtract the last iterate from it.")
def _(first, second, third):
    rate = (third - second) / (second - first)
    return rate, third + (third - second) * rate / (1 - rate)


@distance_left.mistake("The rate is upside down: divide the later step by the earlier.")
def _(first, second, third):
    rate = (second - first) / (third - second)
    return rate, (third - second) * rate / (1 - rate)


@distance_left.mistake(
    "The distance has lost its sign. It is negative when the iterates are falling."
)
def _(first, second, third):
    rate = (third - second) / (second - first)
    return rate, abs(third - second) * rate / (1 - rate)


@distance_left.mistake("That is only the next step. Add up all the steps to come.")
def _(first, second, third):
    rate = (third - second) / (second - first)
    return rate, (third - second) * rate


exercises.written(
    "four_decimals",
    kind="spot",
    title="Correct to four decimals?",
    section="sec-em-stopping",
    prompt=r"""
    A report says: "EM was run until the weight changed by less than $10^{-4}$, so the estimate
    0.4100 is correct to four decimals." Its log shows that the last two changes were
    $-1.002 \times 10^{-4}$ and $-0.998 \times 10^{-4}$. What is wrong, and what is your best guess
    at the maximum?
    """,
    hint="Estimate the rate from the two changes.",
    result=Number(
        0.385,
        within=0.002,
        prompt="Give your guess at the maximum.",
        mistakes={
            0.435: "The changes are negative, so the maximum is below the last iterate.",
            0.4099: "That adds one more step. Add up all the steps to come.",
            -0.025: "That is the distance left. Add it to the last iterate.",
        },
    ),
    solution=r"""
    A small step shows only that EM is moving slowly. The rate is about $0.998/1.002 = 0.996$, so
    the steps to come add up to $0.996/0.004 \approx 250$ times the last one, or $-0.025$. The
    maximum is near 0.385, so not even the second decimal is right. The guess is itself rough, since
    it divides by a difference known to one digit. The report should run on until the estimated
    distance is small.

    ```{code-cell}
    four_decimals = 0.41 + distance_left(0.4102, 0.4100998, 0.41)[1]
    ```
    """,
    points=2,
    rubric="1 point for the difference between step and distance; 1 for a limit near 0.385.",
)


@exercises.code(
    title="When filling in is not enough",
    section="sec-em-steps",
    prompt=r"""
    Normal measurements with mean $\mu$ and standard deviation $\sigma$ come from an instrument that
    cannot read above `limit`. You have the readings `seen`, and the number `n_above` that were off
    the scale. Write one EM update. With $a = (\text{limit} - \mu)/\sigma$ and
    $h = \phi(a)/\{1 - \Phi(a)\}$, a value above the limit has mean $\mu + \sigma h$ and variance
    $\sigma^2(1 + ah - h^2)$.
    """,
    hint=r"For a missing $v$, $\operatorname{E}[(v - m)^2]$ is $(\operatorname{E}[v] - m)^2 + "
    r"\operatorname{Var}(v)$. The M-step divides by $n$.",
    explanation="The log-likelihood contains the squares of the missing values, so their "
    "conditional variance enters the sum of squares.",
    points=3,
)
def censored_normal_step(mu, sigma, seen, n_above, limit):
    """Return (mu, sigma) after one E-step and one M-step."""
    a = (limit - mu) / sigma
    h = stats.norm.pdf(a) / stats.norm.sf(a)
    mean, variance = mu + sigma * h, sigma**2 * (1 + a * h - h**2)
    n = len(seen) + n_above
    new_mu = (seen.sum() + n_above * mean) / n
    squares = np.sum((seen - new_mu) ** 2) + n_above * ((mean - new_mu) ** 2 + variance)
    return new_mu, np.sqrt(squares / n)


@censored_normal_step.inputs
def _(rng):
    unit = 10.0 ** rng.integers(-4, 5)
    values = np.sort(rng.normal(10, 2, 20)) * unit
    kept = int(rng.integers(9, 16))
    return {
        "mu": rng.uniform(9, 11) * unit,
        "sigma": rng.uniform(1.5, 3) * unit,
        "seen": values[:kept],
        "n_above": 20 - kept,
        "limit": values[kept - 1 : kept + 1].mean(),
    }


@censored_normal_step.alternative
def _(mu, sigma, seen, n_above, limit):
    tail, n = stats.truncnorm((limit - mu) / sigma, np.inf, mu, sigma), len(seen) + n_above
    first = (seen.sum() + n_above * tail.mean()) / n
    return first, np.sqrt((seen @ seen + n_above * (tail.var() + tail.mean() ** 2)) / n - first**2)


@censored_normal_step.mistake(
    "Filling in the means is not enough: add each missing value's variance to the sum of squares.",
    credit=0.3,
)
def _(mu, sigma, seen, n_above, limit):
    a = (limit - mu) / sigma
    filled = np.r_[seen, np.full(n_above, mu + sigma * stats.norm.pdf(a) / stats.norm.sf(a))]
    return filled.mean(), filled.std()


@censored_normal_step.mistake(
    "The squares are taken about the old mean. The M-step takes them about the new one.", credit=0.5
)
def _(mu, sigma, seen, n_above, limit):
    a = (limit - mu) / sigma
    h, n = stats.norm.pdf(a) / stats.norm.sf(a), len(seen) + n_above
    squares = np.sum((seen - mu) ** 2) + n_above * sigma**2 * (1 + a * h)
    return (seen.sum() + n_above * (mu + sigma * h)) / n, np.sqrt(squares / n)


def _above(mu, sigma, limit, tail=special.ndtr):
    a = (limit - mu) / sigma
    h = stats.norm.pdf(a) / tail(-a)
    return mu + sigma * h, sigma**2 * (1 + a * h - h**2)


def _m_step(seen, n_above, mean, variance, ddof=0):
    filled = np.r_[seen, np.full(n_above, mean)]
    return filled.mean(), np.sqrt(filled.var(ddof=ddof) + n_above * variance / (len(filled) - ddof))


@censored_normal_step.mistake(
    "A missing value adds its variance and also the squared distance of its mean from the new μ."
)
def _(mu, sigma, seen, n_above, limit):
    mean, variance = _above(mu, sigma, limit)
    new_mu = _m_step(seen, n_above, mean, variance)[0]
    squares = np.sum((seen - new_mu) ** 2) + n_above * variance
    return new_mu, np.sqrt(squares / (len(seen) + n_above))


@censored_normal_step.mistake(
    "The conditional variance is added once. Add it for each of the missing values."
)
def _(mu, sigma, seen, n_above, limit):
    mean, variance = _above(mu, sigma, limit)
    return _m_step(seen, n_above, mean, variance / n_above)


@censored_normal_step.mistake(
    "The denominator of h is Φ(a). It should be the chance of being above the limit, 1 − Φ(a)."
)
def _(mu, sigma, seen, n_above, limit):
    with np.errstate(invalid="ignore"):
        return _m_step(seen, n_above, *_above(mu, sigma, limit, tail=stats.norm.sf))


@censored_normal_step.mistake("The M-step divides the sum of squares by n, not n − 1.")
def _(mu, sigma, seen, n_above, limit):
    return _m_step(seen, n_above, *_above(mu, sigma, limit), ddof=1)


@censored_normal_step.mistake(
    "The missing values are put at the limit. They are somewhere above it."
)
def _(mu, sigma, seen, n_above, limit):
    return _m_step(seen, n_above, limit, 0)


exercises.written(
    "another_story",
    kind="open",
    title="Another story for the death notices",
    section="sec-em-answer",
    prompt=r"""
    Perhaps there is only one rate, but on some days no notices were printed at all. Derive EM for
    this *zero-inflated* model, in which a count is 0 with probability $w$ and otherwise Poisson.
    Fit it to `cl.datasets.load("death_notices")` and compare it with two Poisson rates. Then try a
    rate that varies continuously from day to day. Can these data choose between the stories? What
    other data would?
    """,
    hint="The first model is the mixture with one mean held at 0. A gamma-distributed rate gives "
    "the negative binomial distribution.",
    solution=r"""
    Only a zero can come from the extra component, with responsibility
    $r = w/\{w + (1 - w)e^{-\mu}\}$. If there are $n_0$ zeros, the M-step is $w = n_0 r/n$ and
    $\mu = \sum_i y_i/(n - n_0 r)$.

    ```{code-cell}
    y, days = cl.datasets.load("death_notices").to_numpy().T


    def inflated_step(theta):
        extra = days[0] * theta[0] / (theta[0] + (1 - theta[0]) * np.exp(-theta[1]))
        return extra / days.sum(), days @ y / (days.sum() - extra)


    def gamma_loglik(theta):
        shape, mean = theta
        return days @ stats.nbinom.logpmf(y, shape, shape / (shape + mean))


    w, mu = cl.em(inflated_step, [0.1, 2.0]).params
    inflated = days @ np.log(w * (y == 0) + (1 - w) * stats.poisson.pmf(y, mu))
    smooth = cl.mle(gamma_loglik, [10.0, 2.0], bounds=[(0, None)] * 2).loglik
    two = cl.poisson_mixture(y, 2, count=days, rng=1).loglik
    assert 3 < two - inflated < 5 and 0 < two - smooth < 1
    ```

    Extra zeros fall short of two rates by about 4 in log-likelihood, because the counts above
    zero are themselves too spread out for one rate. The gamma model comes within 1 with a parameter
    fewer. The table rules out one rate, but says little about what should replace it.
    The dates would help: a seasonal rate makes neighbouring days alike, and could be fitted
    by Poisson regression.
    """,
    points=3,
    rubric="""
    1 point for the update; 1 for a comparison of fits; 1 for a conclusion that they support.
    """,
)
