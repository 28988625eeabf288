"""A set with every kind of question, as it stood when notebooks reached version 2."""

from course_lib.exercises import Choice, ExerciseSet, Interval, Number

exercises = ExerciseSet("Waiting times", version=1, graded=False, introduction="Eight gaps.")

with exercises.setup():
    import numpy as np

    gaps = np.array([0.2, 1.1, 0.4, 0.9, 0.1, 0.6, 1.3, 0.1])

exercises.ask(
    "rate",
    title="The yearly rate",
    prompt="Estimate the rate from `gaps`. Call their number `n`.",
    result=Number(1.702, within=0.005, mistakes={0.5875: "That is the mean gap."}),
    solution="""
    It is the count over the total time.

    ```{code-cell}
    n = len(gaps)
    rate = n / gaps.sum()
    ```
    """,
    section="ch-newton",
)

exercises.text(
    """
    The standard error follows.

    ```{code-cell}
    se = rate / np.sqrt(n)
    ```

    ```{code-cell}
    print(f"se = {se:.2f}")
    ```
    """
)

exercises.ask(
    "limits",
    title="An interval",
    prompt="Give the 95% Wald interval.",
    result=Interval((0.523, 2.882), within=0.01, mistakes={(1.1, 2.304): "Multiply by 1.96."}),
    solution="""
    ```{code-cell}
    limits = rate - 1.96 * se, rate + 1.96 * se
    ```
    """,
    points=2,
)

exercises.ask(
    "scale",
    title="A better scale",
    prompt="On which scale does the interval stay positive?",
    result=Choice({"The rate": "It can pass zero.", "Its log": None, "Its square": "So can that."}),
    solution="An exponential is positive.",
)

exercises.written(
    "survival",
    title="Outlasting the mean",
    prompt="Find the chance that a gap is longer than its expectation.",
    solution="It is $e^{-1}$, whatever the rate.",
    result=Number(0.368, within=0.001, prompt="Give the chance."),
)

exercises.written(
    "picture",
    kind="open",
    title="A picture",
    prompt="Draw the gaps, and say what you see.",
    solution="Short gaps are the commonest.",
    code=True,
)


@exercises.code(title="Any gaps", prompt="Do it for any sample.", forbid=["numpy.mean"])
def rate_of(y):
    """Return the estimated rate."""
    return len(y) / np.sum(y)


@rate_of.inputs
def _(rng):
    return {"y": rng.exponential(size=rng.integers(3, 9))}
