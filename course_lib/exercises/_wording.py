"""What is said beside a question's prompt: its kind, its options, and the rules of its check."""

from string import ascii_lowercase

from ._questions import KINDS, Question, WrittenQuestion
from ._values import Result

LABELS = ("Code", "Number", "Interval", "Choice", *KINDS.values())


def kind(question: Question) -> str:
    """The sort of question, in a word or three."""
    if isinstance(question, WrittenQuestion):
        return KINDS[question._kind]
    return question._result._expected.form.title() if question._result else "Code"


def request(result: Result) -> str:
    """What to give, and how near it must be."""
    expected = result._expected
    if expected.form == "choice":
        pairs = zip(ascii_lowercase, expected.options, strict=False)
        options = [f"**({letter})** {text}" for letter, text in pairs]
        return "\n\n".join([result._prompt or "Choose one.", *options])
    near = f"within {expected.within:g}" if expected.within else "exact"
    if expected.form == "number":
        return f"{result._prompt} Your number must be {near}.".strip()
    return f"{result._prompt} Each end of your interval must be {near}.".strip()


def literal(result: Result) -> str:
    """The right answer as Python."""
    value = result._expected.value
    return repr(value).replace("inf", "float('inf')").replace("'", '"')
