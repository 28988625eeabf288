"""How often does a check name the mistake in a wrong answer that it has never seen?

    python benchmarks/feedback.py [FOLDER | --known] [--sets STEM ...] [--list]

FOLDER has a file STEM.py for each exercise set. In it, ``QUESTION__wrong1`` is a wrong answer whose
docstring states the mistake, and ``QUESTION__right1`` is a right one. With no arguments it
measures benchmarks/answers and writes the page. With ``--known``, the wrong answers are the sets'
own known mistakes, with their recognition switched off.
"""

import argparse
import linecache
import re
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import chdir
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from _harness import publish, table, verdict

from course_lib.exercises import load
from course_lib.exercises._attempt import attempt
from course_lib.exercises._forbidden import forbidden_use
from course_lib.exercises._judge import Verdict, judge
from course_lib.exercises._key import Key, make_key
from course_lib.exercises._source import definition

SETS = Path(__file__).resolve().parents[1] / "exercises"
ANSWERS = Path(__file__).resolve().parent / "answers"
METHOD = (
    "A language model wrote two wrong answers and a right one for every code question, from the "
    "prompts alone; they are in `benchmarks/answers`. No known mistake or pattern was taken from "
    "them, and none should be. They did lead to stronger inputs for two questions, a clause in "
    "four prompts and a guard against one wrong diagnosis. The same kind of model wrote most of "
    "the known mistakes, and each answer has a single slip, so real mistakes will be named "
    "less often. The right answers that are refused use NumPy's default quantile; the writer was "
    "not shown the rule that excludes it."
)
TARGET = 0.8
KNOWN, PATTERN = "named: a known mistake, or a changed argument", "named: a general pattern"
CHANGE, BANNED = "named: one change to the student's code", "named: a forbidden function"
PLACED, DESCRIBED = "placed but not named", "only described"
PASSED, REFUSED = "passed", "refused"
NAMED = (KNOWN, PATTERN, CHANGE, BANNED)
# These rules narrow the search, but leave the student to find the mistake.
PLACING = ("width", "only_at_an_edge", "error")


@dataclass(frozen=True)
class Result:
    name: str
    stated: str
    wrong: bool
    in_notebook: str
    in_marking: str
    feedback: str
    seconds: float


def kind(found: Verdict) -> str:
    if found.status == "correct":
        return PASSED
    if found.mistake or (not found.rule and "changes its argument" in found.message):
        return KNOWN
    if found.rule in ("", *PLACING):
        return PLACED if found.rule else DESCRIBED
    return CHANGE if found.rule == "one_change" else PATTERN


def measure(name: str, stated: str, wrong: bool, function: Any, key: Key) -> Result:
    start = time.process_time()
    outcomes = [attempt(function, case.call) for case in key.cases]
    found = judge(key, outcomes, function=function)
    seconds = time.process_time() - start
    kinds = [kind(found), kind(judge(key, outcomes))]
    feedback = f"[{found.rule or found.status}] {found.mistake} {found.message}"
    if used := forbidden_use(function, key.forbid):
        kinds, feedback = [BANNED, BANNED], f"It uses {used}."
    if not wrong:
        kinds = [PASSED if each == PASSED else REFUSED for each in kinds]
    return Result(name, stated, wrong, kinds[0], kinds[1], feedback, seconds)


def from_file(file: Path) -> Iterator[Result]:
    exercises = load(
        next(path for path in (SETS / file.name, SETS / "assignments" / file.name) if path.exists())
    )
    questions = {question._name: question for question in exercises._code}
    # As in a notebook whose other questions are answered, with each cell's source at hand.
    scope: dict[str, Any] = {"__name__": "__main__"}
    cells = "\n\n".join([*exercises._setup, *(definition(q._solution) for q in exercises._code)])
    linecache.cache[file.stem] = (len(cells), None, cells.splitlines(keepends=True), file.stem)
    with chdir(SETS):
        exec(compile(cells, file.stem, "exec"), scope)
    exec(compile(file.read_text(encoding="utf-8"), str(file), "exec"), scope)
    keys: dict[str, Key] = {}
    for name, function in list(scope.items()):
        if match := re.fullmatch(r"(\w+)__(wrong|right)\d*", name):
            if match[1] not in questions:
                print(f"Left out {name}: {file.name} has no such question.")
                continue
            key = keys[match[1]] = keys.get(match[1]) or make_key(questions[match[1]])
            stated = " ".join((function.__doc__ or "").split())
            yield measure(f"{file.stem}.{name}", stated, match[2] == "wrong", function, key)


def from_known_mistakes(file: Path) -> Iterator[Result]:
    for question in load(file)._code:
        key = replace(make_key(question), feedback=[], credit=[])
        for mistake in question._mistakes:
            name = f"{file.stem}.{question._name}"
            yield measure(name, mistake.feedback, True, mistake.function, key)


def report(results: list[Result]) -> list[str]:
    wrong = [result for result in results if result.wrong]
    counts = [Counter(r.in_notebook for r in wrong), Counter(r.in_marking for r in wrong)]
    rows = [
        [
            label,
            *(
                f"{sum(c[k] for k in kinds)} ({sum(c[k] for k in kinds) / len(wrong):.0%})"
                for c in counts
            ),
        ]
        for label, kinds in [
            *((k, [k]) for k in NAMED),
            ("**named in all**", NAMED),
            *((k, [k]) for k in (PLACED, DESCRIBED, PASSED)),
        ]
    ]
    share = sum(counts[0][k] for k in NAMED) / len(wrong)
    times = sorted(result.seconds for result in wrong)
    refused = sum(result.in_notebook == REFUSED for result in results)
    return [
        table([f"{len(wrong)} wrong answers", "in a notebook", "in marking"], rows),
        f"The target, that a notebook names {TARGET:.0%}, is {verdict(share >= TARGET)}. "
        f"Of {len(results) - len(wrong)} right answers, {refused} were refused. Checking a wrong "
        f"answer took {times[len(times) // 2]:.2f} s at the median and {times[-1]:.1f} s at most.",
        "Both columns use the public inputs. Marking does not try changes to a student's code. An "
        "answer is *placed* if feedback gives only the kind of input on which it fails, the "
        "meaning of its error, or that an interval's width or centre is wrong. Whether a diagnosis "
        "is true is for a reader to judge: `--list` prints each beside the stated mistake.",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", nargs="?", type=Path, default=ANSWERS)
    parser.add_argument("--known", action="store_true", help="use the sets' known mistakes")
    parser.add_argument("--sets", nargs="+", metavar="STEM", help="only these sets")
    parser.add_argument("--list", action="store_true", help="print each answer's feedback")
    options, results = parser.parse_args(), []
    files = sorted((SETS if options.known else options.folder).glob("*.py"))
    for file in (file for file in files if file.stem in (options.sets or [file.stem])):
        for result in (from_known_mistakes if options.known else from_file)(file):
            results.append(result)
            if options.list and (result.wrong or result.in_notebook == REFUSED):
                print(f"{result.name}: {result.in_notebook} ({result.seconds:.1f} s)")
                print(f"  stated: {result.stated}\n  told: {result.feedback}", flush=True)
    if not any(result.wrong for result in results):
        parser.error("found no wrong answers, named like QUESTION__wrong1 in STEM.py")
    if options.folder == ANSWERS and not (options.known or options.sets):
        publish("feedback", "Feedback on wrong answers", METHOD, *report(results))
    else:
        print("\n\n".join(report(results)))


if __name__ == "__main__":
    main()
