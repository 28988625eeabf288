"""The process in which mutants run. It reads requests and writes events, a line of JSON each."""

import json
import os
import re
import sys
import time
import warnings
from dataclasses import asdict
from functools import lru_cache
from typing import Any, TextIO

import numpy as np

from course_lib.exercises import load

from .trial import Trial

_load = lru_cache(maxsize=1)(load)


class _Channel:
    def __init__(self, stream: TextIO) -> None:
        self.stream, self.last = stream, 0.0

    def send(self, event: str, **details: Any) -> None:
        print(json.dumps({"event": event} | details), file=self.stream, flush=True)
        self.last = time.monotonic()

    def pulse(self) -> None:
        if time.monotonic() > self.last + 0.2:
            self.send("pulse")


def explains(pattern: str, change: str) -> bool:
    """Spaces and the kind of quote do not count, and ``...`` stands for any code."""
    pattern, change = ("".join(text.replace('"', "'").split()) for text in (pattern, change))
    return bool(re.fullmatch(".*".join(map(re.escape, pattern.split("..."))), change))


def _try_question(channel: _Channel, path: str, name: str, start: int) -> None:
    question = next(each for each in _load(path)._code if each._name == name)
    os.chdir(os.path.dirname(path))
    began = time.process_time()
    trial = Trial(question, channel.pulse)
    channel.send("ready", seconds=time.process_time() - began)
    for number, mutant in enumerate(trial.mutants()):
        if number < start:
            continue
        channel.send("mutant", line=mutant.line, change=mutant.change)
        if not trial.passes(mutant.function):
            channel.send("killed")
        elif used := [text for text, _ in question._harmless if explains(text, mutant.change)]:
            channel.send("explained", by=used)
        else:
            channel.send("passed")
            if witness := trial.witness(mutant.function):
                channel.send("survived", witness=asdict(witness))
            else:
                channel.send("equivalent")


def main() -> None:
    channel = _Channel(os.fdopen(os.dup(1), "w"))
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # What a set prints is not an event.
    warnings.simplefilter("ignore")
    np.seterr(all="ignore")
    for line in sys.stdin:
        try:
            _try_question(channel, **json.loads(line))
        except Exception as error:
            channel.send("failed", message=f"{type(error).__name__}: {error}")
        else:
            channel.send("done")


if __name__ == "__main__":
    main()
