"""Inside the student's process: run the notebook, then call its functions on the inputs.

Each step is announced before it starts. If one hangs or dies, the grader knows which, and starts
again without it. A process that lends solutions runs them as its notebook, then waits for calls.
"""

import base64
import builtins
import io
import json
import os
import random
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from IPython.core.error import StdinNotImplementedError
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from course_lib import exercises
from course_lib.exercises._checker import Checker
from course_lib.exercises._key import Key, pack, unpack
from course_lib.exercises._reading import plainly
from course_lib.exercises._report import Report

from . import statements
from .answers import answer
from .history import History
from .lending import Line, Loan, lend

Send = Callable[..., None]


class _Shell(InteractiveShell):
    """Jupyter's Python without a terminal, a screen or a system shell to install things with."""

    def _nothing(self, *args: Any, **kwargs: Any) -> Any:
        return None

    system = showtraceback = showsyntaxerror = showindentationerror = _nothing
    ask_exit = enable_gui = init_virtualenv = _nothing

    def getoutput(self, *args: Any, **kwargs: Any) -> Any:
        return []

    def enable_matplotlib(self, gui: Any = None) -> Any:
        return None, "agg"

    def transform_cell(self, raw_cell: str) -> str:
        """Plain Python is left alone, since IPython's tokenizer takes a quarter of a quick run."""
        first = raw_cell.strip().partition(" ")[0]
        if statements.is_python(raw_cell) and not self.find_line_magic(first):
            return raw_cell + "\n"
        return super().transform_cell(raw_cell)


class _IdleChecker(Checker):
    """Marks never come from a notebook's own checks, so they need not run.

    Only a pencil result is checked, which costs nothing, since the worked notebook asserts it.
    """

    def __init__(self, name: str, cases: str, outline: str = "") -> None:
        self._name, self._cases, self._scope = name, cases, sys._getframe(1).f_globals
        self._outline = outline

    @cached_property
    def _keys(self) -> dict[str, Key]:  # type: ignore[override]
        return {key.name: key for key in unpack(self._cases)}

    def __call__(self, name: str | None = None, answer: Any = ...) -> Report:
        if answer is ...:
            return Report("✓", "Checks are skipped while marking.")
        return Checker(self._name, pack([]), self._outline)(name, answer)


class _Output(io.TextIOBase):
    """Discards what is printed, and ends a step that prints too much."""

    def __init__(self, limit: int, send: Send) -> None:
        self.limit, self.send, self.written = limit, send, 0

    def write(self, text: str) -> int:
        self.written += len(text)
        if self.written > self.limit:
            self.send(event="flood")
            time.sleep(60)  # The grader ends this process, along with any that it started.
        return len(text)


def make_shell() -> InteractiveShell:
    """The shell, which the fork server makes once."""
    config = Config({"HistoryManager": {"enabled": False}})
    shell = _Shell.instance(config=config)
    shell.register_magic_function(lambda _, cell: shell.run_cell(cell), "cell", "needs")
    shell.run_cell("pass", silent=True)
    exercises.Checker = _IdleChecker  # type: ignore[misc]
    vars(builtins)["check"] = _IdleChecker("", pack([]))  # for a notebook that has lost its own
    builtins.input = _no_input
    return shell


def main() -> None:
    """Without a fork server: be the process of one submission, on the standard streams."""
    import psutil

    def watch(grader: psutil.Process) -> None:
        grader.wait()
        for child in psutil.Process().children(recursive=True):
            child.kill()
        os._exit(1)

    pipes = os.dup(0), os.dup(1)
    for stream in (0, 1):
        os.dup2(os.open(os.devnull, os.O_RDWR), stream)
    threading.Thread(target=watch, args=[psutil.Process(int(sys.argv[-1]))], daemon=True).start()
    run(make_shell(), *pipes, os.environ["HOME"])


def run(shell: InteractiveShell, incoming: int, outgoing: int, scratch: str) -> None:
    """Read one job, and report on it line by line."""
    os.set_inheritable(incoming, False)
    os.set_inheritable(outgoing, False)
    # They are open until the process is killed.
    requests, channel = open(incoming, "rb"), open(outgoing, "wb")  # noqa: SIM115
    job = json.loads(requests.readline())
    process, dumps, scope = os.getpid(), json.dumps, shell.user_ns

    def write(line: bytes) -> None:
        if os.getpid() != process:  # The student forked, and this is the copy.
            os._exit(0)
        output.written = 0
        channel.write(line + b"\n")
        channel.flush()

    def send(**message: Any) -> None:
        write(dumps(message).encode())

    output = sys.stdout = sys.stderr = _Output(job["output_bytes"], send)
    _move_in(scratch, job["files"])
    questions = job["questions"]
    history = History(scope, {name for q in questions.values() for name in q.get("watch", ())})
    damaged = _run_cells(shell, job, history, send)
    borrows = any("borrow" in question for question in questions.values())
    line = Line(requests, write, questions if borrows else {})
    if "lend" in job:
        lend(line, {name: scope.get(name) for name in job["lend"]})
    modules = {path.stem for path in Path(scratch).glob("*.py")}
    modules |= {name.partition("/")[0] for name in job["files"] if "/" in name}
    for name, question in questions.items():
        send(event="question", name=name)
        loans = [Loan(line, *loan) for loan in question.get("borrow", {}).items()]
        found = answer(name, question, scope, history, loans, modules)
        found["reused"] = history.may_have_changed(found["reads"])
        found["damaged"] = next((damaged[n] for n in found["reads"] if n in damaged), "")
        send(event="answer", name=name, misfit=any(loan.misfit for loan in loans), **found)
    send(event="done")
    time.sleep(60)  # Stay, so that the grader can still find this process's children.


def _no_input(prompt: object = "") -> str:
    raise StdinNotImplementedError("nobody can answer input() during marking")


def _move_in(scratch: str, files: dict[str, str]) -> None:
    os.makedirs(scratch, exist_ok=True)
    os.chdir(scratch)
    os.environ["HOME"] = os.environ["TMPDIR"] = tempfile.tempdir = scratch
    sys.path.insert(0, scratch)
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(base64.b64decode(content))
    # The same submission should get the same mark every time.
    random.seed(0)
    np.random.seed(0)  # noqa: NPY002


def _run_cells(
    shell: InteractiveShell, job: dict[str, Any], history: History, send: Send
) -> dict[str, str]:
    """Run every statement. Return the names that may not mean what the student meant, and why."""
    scope = shell.user_ns
    damaged: dict[str, str] = {}
    needs = {place: statements.needs(cell) for place, cell in job["cells"]}

    def execute(step: int, place: str, source: str) -> BaseException | None:
        send(event="statement", step=step, place=place, source=source[:200])
        before = {name: scope.get(name) for name in job["names"]}
        forms = job["forms"] if needs[place] else {}
        with history.watching(place, source), plainly(scope, forms):
            result = shell.run_cell(source, silent=True)
            for name, old in before.items():
                # A spare copy of the blank cell does not erase an answer.
                new = scope.get(name)
                answered = callable(old) or (new is ... and old is not None)
                if answered and new is not old and statements.is_stub(new):
                    scope[name] = old
        return result.error_before_exec or result.error_in_exec

    def report(step: int, place: str, error: BaseException | None) -> None:
        waiting = any(statements.is_stub(scope.get(name, ...)) for name in needs[place])
        if error is not None and not (waiting or isinstance(error, NotImplementedError)):
            send(event="failed", place=place, error=f"{type(error).__name__}: {error}"[:300])
        if not waiting:
            damaged.update(statements.spoiled(sources[: step + 1], error, place))

    steps = [
        (place, source)
        for place, cell in job["cells"]
        for source in statements.split(cell, shell.transform_cell)
    ]
    sources, early = [source for _, source in steps], []
    for step, (place, source) in enumerate(steps):
        essential = place == statements.SET_UP or not job["hurry"]
        if step in job["skip"] or not (essential or statements.is_definition(source)):
            continue
        error = execute(step, place, source)
        if isinstance(error, NameError):
            early.append((step, place, source))
        else:
            report(step, place, error)
    # A cell may have been moved above one that it needs.
    for step, place, source in early:
        report(step, place, execute(step, place, source))
    return damaged
