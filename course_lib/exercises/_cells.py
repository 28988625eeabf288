"""The cells of a set's notebooks."""

from collections.abc import Iterator

from . import _markdown, _source
from ._format import CodeQuestion, ExerciseSet, Question, Text, ValueQuestion, WrittenQuestion
from ._reading import wanted
from ._values import Result
from ._wording import asked, kind, literal, request, rules

ANSWER_MARKER = "**Your answer** (`{name}`)"
ANSWER_PLACEHOLDER = "*Double-click here and replace this line. Keep the line above.*"
_FOR_FUNCTIONS = (
    "Run the cells in order. Complete each function, keeping its name, then run the `check` cell "
    "below it. Write answers in words in the cells marked **Your answer**."
)
_FOR_VALUES = (
    "Run the cells in order. Where a cell has `...`, put your answer there, with any code that you "
    "need above it, then run the `check` cell below. Write answers in words in the cells marked "
    "**Your answer**."
)
Cell = tuple[str, str]


def cells(exercises: ExerciseSet, checks: str, *, worked: bool) -> list[Cell]:
    """The type and source of each cell. ``checks`` is the cell that makes ``check``."""
    return [cell for _, cell in owned_cells(exercises, checks, worked=worked)]


def owned_cells(exercises: ExerciseSet, checks: str, *, worked: bool) -> list[tuple[str, Cell]]:
    """Each cell, after the name of the question that it belongs to; narrative belongs to none."""
    return [
        (owner, (cell_type, _markdown.plain(source) if cell_type == "markdown" else source))
        for owner, part in _parts(exercises, checks, worked)
        for cell_type, source in part
    ]


def stub(question: CodeQuestion | ValueQuestion) -> str:
    """The cell in which a student answers."""
    if isinstance(question, CodeQuestion):
        return question._stub
    expected = question._result._expected
    return f"{question._name} = ...  # {wanted(expected.form, expected.options)}"


def _parts(exercises: ExerciseSet, checks: str, worked: bool) -> Iterator[tuple[str, list[Cell]]]:
    yield "", [("markdown", _opening(exercises, worked))]
    yield "", [("code", code) for code in [checks, *exercises._setup] if code]
    waits = _Waits(exercises)
    weighted = any(question._points != 1 or question._bonus for question in exercises._questions)
    for item in exercises._items:
        text = item.markdown if isinstance(item, Text) else _prompt(item, weighted)
        given = [cell if worked else waits.guarded(cell) for cell in _markdown.split(text)]
        if isinstance(item, Text):
            yield "", given
        else:
            answer = _solution(item) if worked else _blank(item, self_check=not exercises._graded)
            yield item._name, given + answer
            waits.note(item)
    proves = worked and (exercises._code or any(q._result for q in exercises._questions))
    last = "report = check()\nassert report\nreport" if proves else "check()"
    yield "", [("markdown", "## All the checks"), ("code", last)]


def _opening(exercises: ExerciseSet, worked: bool) -> str:
    title = f"# {exercises._title}" + (": worked solutions" if worked else "")
    parts = [title, _markdown.listings(exercises._introduction)]
    if not worked:
        parts.append(_FOR_VALUES if exercises._values else _FOR_FUNCTIONS)
    if exercises._graded and exercises._values and not worked:
        parts.append("For a number, an interval or a choice, `check` confirms only the form.")
    return "\n\n".join(filter(None, parts))


def _prompt(question: Question, weighted: bool) -> str:
    unit = "bonus " * question._bonus + "point" + "s" * (question._points != 1)
    points = f", {question._points:g} {unit}" if weighted else ""
    heading = f"## {question._number}. {question._title}\n\n*{kind(question)}{points}*"
    parts = [heading, asked(question)]
    if isinstance(question, CodeQuestion):
        parts.append(rules(question))
    if question._hint:
        hint = _markdown.listings(question._hint)
        parts.append(f"<details><summary>Hint</summary>\n\n{hint}\n\n</details>")
    return "\n\n".join(parts)


def _blank(question: Question, *, self_check: bool) -> list[Cell]:
    name = question._name
    if isinstance(question, CodeQuestion | ValueQuestion):
        return [("code", stub(question)), ("code", f'check("{name}")')]
    made = [("markdown", f"{ANSWER_MARKER.format(name=name)}\n\n{ANSWER_PLACEHOLDER}")]
    if isinstance(question, WrittenQuestion) and question._has_code:
        made.insert(0, ("code", f"# Your code for {name}\n"))
    if question._result and self_check:
        expected = question._result._expected
        form = wanted(expected.form, expected.options)
        made.append(_self_check(name, question._result))
        made.append(("code", f'check("{name}", ...)  # in place of the dots, {form}'))
    return made


def _solution(question: Question) -> list[Cell]:
    name, check = question._name, ("code", f'check("{question._name}")')
    if isinstance(question, CodeQuestion):
        definition = ("code", _source.definition(question._solution))
        return [definition, check, *_markdown.split(question._explanation)]
    rubric = question._rubric if isinstance(question, WrittenQuestion) else ""
    text = f"**Solution**\n\n{question._explanation}" + f"\n\n**Rubric**\n\n{rubric}" * bool(rubric)
    made = list(_markdown.split(text))
    if question._result is None:
        return made
    answer = name if name in _assigned(question) else literal(question._result._expected.value)
    if isinstance(question, ValueQuestion):
        return [*made, *[("code", f"{name} = {answer}")] * (answer != name), check]
    call = f'check("{name}", {answer})'
    proof = f"report = {call}\nassert report, report\nreport" if answer == name else call
    return [*made, _self_check(name, question._result), ("code", proof)]


def _self_check(name: str, result: Result) -> Cell:
    return "markdown", f"**Check your result** (`{name}`). {request(result)}"


def _assigned(question: Question) -> set[str]:
    """The names that the code of a question's solution gives values to."""
    return set().union(*map(_source.bound_in, _markdown.code_cells(question._explanation)))


class _Waits:
    """Makes a given cell wait for the answers it uses, directly or through an earlier cell."""

    def __init__(self, exercises: ExerciseSet) -> None:
        # For each name, what the student must write before it has a value.
        self._needs: dict[str, list[str]] = {name: [] for name in exercises._provided()}
        self._needs |= {question._name: [question._name] for question in exercises._code}

    def note(self, question: Question) -> None:
        """A later cell may use the answer, or a name that the student was asked to make."""
        if not isinstance(question, CodeQuestion):
            self._needs = {name: [name] for name in _assigned(question)} | self._needs
        if isinstance(question, ValueQuestion):
            self._needs[question._name] = [question._name]

    def guarded(self, cell: Cell) -> Cell:
        cell_type, source = cell
        if cell_type != "code":
            return cell
        if source.startswith("%%needs"):  # the line is worked out here, even if an author typed it
            source = source.partition("\n")[2]
        reads = _source.free_in(source)
        required = sorted({answer for name in reads for answer in self._needs.get(name, [])})
        self._needs |= dict.fromkeys(_source.bound_in(source), required)
        return (cell_type, f"%%needs {' '.join(required)}\n{source}" if required else source)
