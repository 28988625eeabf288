"""Try every mutant of a set in another process, which is replaced if a mutant takes it over."""

import contextlib
import json
import os
import queue
import subprocess
import sys
import threading
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, Self

import psutil

from course_lib.exercises._format import CodeQuestion, ExerciseSet

from .trial import Witness

_THREADS = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_STOPPED = Witness("", False, "It had to be stopped, for the time or memory that it took.", "")


@dataclass(frozen=True)
class Survivor:
    """A mutant that passes the notebook's check, and an input on which it is wrong."""

    question: str
    line: int
    change: str
    witness: Witness


@dataclass
class Survey:
    """``counts`` has how many mutants were "killed", "equivalent", "explained" or "survived"."""

    counts: Counter[str] = field(default_factory=Counter)
    survivors: list[Survivor] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)


class Surveyor:
    """Use it in a ``with`` block. One call of a mutant may take ``seconds`` and ``megabytes``."""

    def __init__(self, *, seconds: float = 5, megabytes: float = 1000) -> None:
        self._seconds, self._bytes = seconds, megabytes * 2**20
        self._process: subprocess.Popen[str] | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._stop()

    def survey(self, exercises: ExerciseSet) -> Survey:
        """What becomes of the mutants of a set that was loaded from a file."""
        survey = Survey()
        for question in exercises._code:
            self._try(str(exercises._path), question, survey)
        return survey

    def _try(self, path: str, question: CodeQuestion, survey: Survey) -> None:
        name, unused, count = question._name, {text for text, _ in question._harmless}, 0
        mutant: dict[str, Any] = {}
        passed, seconds, allowed = False, float("inf"), float("inf")
        self._ask(path=path, name=name, start=0)
        while True:
            event = self._next(seconds, allowed)
            kind = event.pop("event")
            if kind == "lost" and mutant:
                kind, event = "survived" if passed else "killed", {"witness": vars(_STOPPED)}
                seconds = allowed = float("inf")
                self._ask(path=path, name=name, start=count + 1)
            match kind:
                case "ready":
                    seconds = self._seconds + 5 * event["seconds"]
                    allowed = self._usage()[1] + self._bytes
                case "mutant":
                    mutant, passed = event, False
                case "passed":
                    passed = True
                case "killed" | "equivalent" | "explained" | "survived":
                    if kind == "survived":
                        witness = Witness(**event["witness"])
                        survey.survivors.append(Survivor(name, **mutant, witness=witness))
                    survey.counts[kind] += 1
                    unused -= set(event.get("by", ()))
                    mutant, count = {}, count + 1
                case "failed" | "lost":
                    cause = event.get("message", "The process that runs them stopped.")
                    survey.faults.append(f"{name}: its mutants could not all be tried. {cause}")
                    return
                case "done":
                    survey.faults += [
                        f'{name}: no mutant that passes is "{text}". Delete that call of harmless.'
                        for text in sorted(unused)
                    ]
                    return

    def _ask(self, **request: Any) -> None:
        if self._process is None:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", f"{__package__}.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,
                encoding="ascii",
                env=os.environ
                | dict.fromkeys(_THREADS, "1")
                | {
                    "MPLBACKEND": "agg",
                    "PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path)),
                },
            )
            self._events: queue.SimpleQueue[str] = queue.SimpleQueue()
            threading.Thread(target=_relay, args=(self._process, self._events), daemon=True).start()
        with contextlib.suppress(OSError):  # The next event says that the process is lost.
            print(json.dumps(request), file=self._process.stdin, flush=True)

    def _next(self, seconds: float, allowed: float) -> dict[str, Any]:
        """The next event. Time is that of the processor, so that a busy machine changes nothing."""
        began, first = time.monotonic(), None
        while True:
            try:
                line = self._events.get(timeout=0.05)
                break
            except queue.Empty:
                used, memory = self._usage()
                first = used if first is None else first
                asleep = time.monotonic() - began > 30 * seconds
                if used - first > seconds or memory > allowed or asleep:
                    line = ""
                    break
        if line.endswith("\n"):
            return json.loads(line)
        self._stop()
        return {"event": "lost"}

    def _family(self) -> list[psutil.Process]:
        """On Windows, a virtual environment's Python only starts the real one."""
        assert self._process is not None
        try:
            process = psutil.Process(self._process.pid)
            return [*(process.children() if sys.platform == "win32" else []), process]
        except psutil.Error:
            return []

    def _usage(self) -> tuple[float, float]:
        seconds = memory = 0.0
        for process in self._family():
            with contextlib.suppress(psutil.Error):
                seconds += sum(process.cpu_times()[:2])
                memory += process.memory_info().rss
        return seconds, memory

    def _stop(self) -> None:
        if self._process is None:
            return
        for process in self._family():
            with contextlib.suppress(psutil.Error):
                process.kill()
        self._process.wait()
        assert self._process.stdin is not None
        with contextlib.suppress(OSError):
            self._process.stdin.close()
        self._process = None


def _relay(process: subprocess.Popen[str], events: queue.SimpleQueue[str]) -> None:
    assert process.stdout is not None
    with process.stdout as lines:
        for line in lines:
            events.put(line)
    events.put("")
