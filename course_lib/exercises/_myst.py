"""A set as it appears in the book."""

from __future__ import annotations

from . import _markdown, _source
from ._format import CodeQuestion, ExerciseSet, Question, Text
from ._wording import answer, kind, request, rules


def to_myst(exercises: ExerciseSet) -> str:
    """The set as MyST Markdown, with hints and solutions folded.

    It uses the ``exercise`` and ``solution`` directives of sphinx-exercise. A question has the
    label ``ex-SET-NAME``, with hyphens for underscores. No code is run.

    Examples
    --------
    >>> exercises = ExerciseSet("Scores", version=1)
    >>> exercises.written("mean", title="Its mean", prompt="Find E U.", solution="Zero.")
    >>> print(to_myst(exercises).splitlines()[1])
    :label: ex-scores-mean
    """
    blocks = [_markdown.listings(exercises._introduction)]
    if exercises._setup:
        code = _listing("\n\n".join(exercises._setup))
        blocks.append(_directive("admonition", "Set-up code", ":class: dropdown", code, 4))
    for item in exercises._items:
        if isinstance(item, Text):
            blocks.append(_markdown.listings(item.markdown))
        else:
            blocks += _question(item, f"ex-{exercises._name}-{item._name}".replace("_", "-"))
    return "\n\n".join(filter(None, blocks)) + "\n"


def _question(question: Question, label: str) -> list[str]:
    body, solution = [question._prompt], [question._explanation]
    if isinstance(question, CodeQuestion):
        body.append(_listing(question._stub.removesuffix(_source.BLANK).rstrip()))
        body.append(rules(question))
        solution.insert(0, _listing(_source.definition(question._solution)))
    if question._result:
        body.append(request(question._result))
        solution.append(answer(question._result))
    if question._hint:
        body.append(_directive("admonition", "Hint", ":class: hint dropdown", question._hint, 5))
    title = f"{kind(question)}: {question._title}"
    return [
        _directive("exercise", title, f":label: {label}", "\n\n".join(body), 6),
        _directive("solution", label, ":class: dropdown", "\n\n".join(solution), 6),
    ]


def _listing(code: str) -> str:
    return f"```python\n{code}\n```"


def _directive(name: str, argument: str, options: str, body: str, depth: int) -> str:
    fence = "`" * depth
    return f"{fence}{{{name}}} {argument}\n{options}\n\n{_markdown.listings(body).strip()}\n{fence}"
