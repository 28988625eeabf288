"""What a student is told, in pieces that become a web page, a notebook or plain text."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from course_lib.exercises import ExerciseSet, _markdown
from course_lib.exercises._format import Question
from course_lib.exercises._wording import asked

from ..intake.gradebook import Gradebook
from ..intake.table import numeral
from ..records import Mark, Record
from .late import Policy
from .manual import Item
from .scores import Score

# A kind, and its text. "question", "answer", "comment" and "reading" hold Markdown, and "code"
# Python. In "text", "aside", "warning" and "mistake", only `backticks` mean anything.
Block = tuple[str, str]
LEADS = {"mistake": "The likely mistake.", "comment": "From your instructor"}


@dataclass(frozen=True)
class Section:
    title: str
    points: str
    full: bool
    blocks: list[Block]


@dataclass(frozen=True)
class Feedback:
    """``head`` is about the whole. For a group it holds nothing about any one member."""

    about: str
    head: Section
    sections: list[Section]


def feedback(
    score: Score, record: Record, exercises: ExerciseSet, policy: Policy, book: Gradebook | None
) -> Feedback:
    """The feedback on one student's or group's work."""
    total, student = score.total, score.student
    points = f"{numeral(total.points)} out of {numeral(total.out_of)}" * (total.points is not None)
    points += " so far" * bool(points and score.status != "ok")
    sections = [_question(score, record, exercises, q) for q in exercises._questions if score.items]
    if record.notes:
        sections.append(
            Section("When your notebook ran", "", False, [("text", n) for n in record.notes])
        )
    overall = list(_overall(score, record, exercises, policy))
    if book and score.status == "ok" and (shown := book.shown(total.points or 0.0)):
        overall.insert(0, ("aside", f"In the gradebook, {points} is {shown}."))
    name = student.chosen.name if student.chosen else ""
    return Feedback(
        f"Feedback for {student.label} on `{name}`",
        Section(exercises._title, points, False, overall),
        sections,
    )


def for_member(told: Feedback, member: Score) -> Feedback:
    """A group's feedback, headed by what was typed for one member."""
    total, own = member.total, f"Your group's mark is {told.head.points}. This one is your own."
    blocks = [("text", own), *[("comment", total.comment)] * bool(total.comment), *told.head.blocks]
    points = f"{numeral(total.points)} out of {numeral(total.out_of)}"
    points += " so far" * (member.status != "ok")
    return replace(told, head=replace(told.head, points=points, blocks=blocks))


def as_notebook(told: Feedback) -> dict[str, Any]:
    """Each failing input is a code cell, ready to run."""
    cells: list[dict[str, Any]] = []
    for is_code, text in _pieces(told):
        if not is_code and cells and cells[-1]["cell_type"] == "markdown" and text[:2] != "##":
            cells[-1]["source"] += f"\n\n{text}"
            continue
        cell = {"cell_type": "code" if is_code else "markdown", "id": f"feedback-{len(cells)}"}
        extra: dict[str, Any] = {"execution_count": None, "outputs": []} if is_code else {}
        cells.append(cell | {"metadata": {}, "source": text} | extra)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return {"cells": cells, "metadata": {"kernelspec": kernel}, "nbformat": 4, "nbformat_minor": 5}


def as_script(told: Feedback) -> str:
    """Comments, apart from the failing inputs."""
    pieces = (
        text if is_code else "\n".join(f"# {line}".rstrip() for line in text.splitlines())
        for is_code, text in _pieces(told, escape=False)
    )
    return "\n\n".join(pieces).replace("\0", "") + "\n"


def _pieces(told: Feedback, *, escape: bool = True) -> Iterator[tuple[bool, str]]:
    def plain(text: str) -> str:
        marks = r"(`[^`]+`)|([\\*_\[\]<>$&#~|])"
        return re.sub(marks, lambda m: m[1] or f"&#{ord(m[2])};", text) if escape else text

    def quoted(text: str) -> str:
        return "\n".join(f"> {line}" for line in text.splitlines())

    for section in (told.head, *told.sections):
        if section is told.head:
            yield False, f"# {plain(section.title)}\n\n{plain(told.about)}"
            yield False, section.points and f"**{section.points}**"
        else:
            yield False, f"## {section.title}" + f" ({section.points})" * bool(section.points)
        for kind, text in section.blocks:
            lead = f"**{LEADS[kind]}**" if kind in LEADS else ""
            if kind == "code":
                yield True, text
            elif kind in ("question", "reading"):
                yield False, _markdown.plain(_markdown.listings(text))
            elif kind in ("answer", "comment"):
                yield False, f"{lead or '**Your answer**'}\n\n{quoted(text)}"
            else:
                yield False, f"{lead} {plain(text)}".strip()


def _overall(
    score: Score, record: Record, exercises: ExerciseSet, policy: Policy
) -> Iterator[Block]:
    total = score.total
    if not score.items:
        yield "warning", f"This file could not be marked automatically. {' '.join(record.review)}"
    if score.status != "ok":
        yield "warning", "This mark is not final: your instructor has more to look at."
    if score.members:
        names = "; ".join(
            one.person.name or one.person.label for one in score.student.members if one.person
        )
        yield "text", f"Your group: {names}."
        yield "aside", "The gradebook shows any adjustment for one member."
    earned = sum(item.points or 0.0 for item in score.items.values())
    bonus = [score.items[q._name] for q in exercises._questions if q._bonus and score.items]
    if score.items and (total.by_hand or score.penalty or bonus):
        extra = f", of which {numeral(sum(i.points or 0.0 for i in bonus))} is bonus" * bool(bonus)
        yield "text", f"The questions add up to {numeral(earned)}{extra}."
    if score.penalty and score.late:
        days = (
            f"Days charged: {numeral(score.late.points)}, which takes off {numeral(score.penalty)}."
        )
        yield "text", f"{policy} {days}"
    elif score.late and score.lateness.late and score.status == "ok" and not total.fixed:
        yield "aside", "It was handed in late, but nothing is taken off for that."
    if score.late and score.lateness.extension and not score.members:
        yield "aside", f"Days of extension allowed for: {numeral(score.lateness.extension)}."
    if score.items and total.by_hand:
        change = f" by {total.adjustment:+g}" if total.adjustment is not None else ""
        yield "text", f"Your instructor adjusted the total{change}."
    yield from (("comment", item.comment) for item in (score.late, total) if item and item.comment)


def _question(score: Score, record: Record, exercises: ExerciseSet, question: Question) -> Section:
    name, item = question._name, score.items[question._name]
    blocks = [("question", asked(question))]
    if name in record.marks:
        praise = "Correct." if question._result else "Correct on every input."
        blocks += _automatic(record.marks[name], item, score.status, praise)
    else:
        answer = record.written[name]
        blocks.append(("answer", answer) if answer else ("text", "No answer was found."))
    blocks += [("comment", item.comment)] * bool(item.comment)
    words, link = exercises._reading(question)
    if words and item.points is not None and item.points < item.out_of:
        blocks.append(("reading", f"See [{words}]({link})." if link else f"See {words}."))
    points = f"{numeral(item.points)} / {numeral(item.out_of)}{' bonus' * question._bonus}"
    return Section(
        f"{question._number}. {question._title}",
        "not yet marked" if item.points is None else points,
        item.points == item.out_of,
        blocks,
    )


def _automatic(mark: Mark, item: Item, status: str, praise: str) -> Iterator[Block]:
    if mark.status == "correct" and not mark.follow_through:
        yield "text", praise
    told = [("text", mark.follow_through), ("mistake", mark.mistake), ("text", mark.feedback)]
    yield from (block for block in told if block[1])
    if mark.failing_input:
        yield "text", "An input on which it fails, to paste into your notebook:"
        yield "code", mark.failing_input
    if item.by_hand:
        yield (
            "aside",
            f"Your instructor set this mark. The automatic one was {numeral(mark.points)}.",
        )
    elif mark.points and mark.status != "correct":
        yield (
            "aside",
            f"You have partial credit{' for the inputs that it gets right' * (not mark.mistake)}.",
        )
    if item.pending and status != "ok":
        yield "aside", "This mark is provisional until your instructor has looked at it."
