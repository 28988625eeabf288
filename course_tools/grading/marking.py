"""Mark many submissions in parallel, keeping a record of each as soon as it is done."""

import hashlib
import os
import threading
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from pathlib import Path

from tqdm import tqdm

from course_lib.exercises import ExerciseSet

from .notebook_file import Unreadable, parse
from .records import read_record, write_record
from .running.launchers import Isolation, Launcher, make_launcher
from .running.limits import MEGABYTE, Limits
from .running.supervisor import Cancelled, supervise
from .scheme import Scheme
from .seed import FOLDER

__all__ = ["Isolation", "Limits", "Run", "mark_all"]
_MOST_WORKERS = 8


@dataclass(frozen=True)
class Run:
    """How many submissions were marked, how many records were still good, and how safely."""

    marked: int
    reused: int
    isolation: Isolation


def mark_all(
    exercises: ExerciseSet,
    submissions: Mapping[str, Path],
    *,
    seed: str,
    records: Path,
    workers: int | None = None,
    limits: Limits | None = None,
    hide: Iterable[Path] = (),
    progress: bool = True,
    isolate: bool = True,
) -> Run:
    """Leave in ``records`` an up-to-date record for each key of ``submissions``.

    A submission is run only if its bytes, the answer key or the limits differ from those of its
    record. ``hide`` names further files and folders that submissions must not see.
    """
    if workers is not None and workers < 1:
        raise ValueError(f"workers must be at least 1, not {workers}.")
    workers = workers or min(os.cpu_count() or 1, _MOST_WORKERS)
    limits = limits or Limits()
    records.mkdir(parents=True, exist_ok=True)
    secrets = {records, *map(Path, hide), *(path.parent for path in submissions.values())}
    if source := exercises._path:
        secrets |= {source, source.parent, source.parent / FOLDER}

    launchers = [make_launcher(limits, secrets, isolate=isolate)]
    try:
        isolation = launchers[0].isolation
        marker = _Marker(Scheme(exercises, seed), records, limits, isolation.complete)
        stale = [item for item in submissions.items() if not marker.is_current(*item)]
        for _ in range(min(workers, len(stale)) - 1):
            launchers.append(make_launcher(limits, secrets, isolate=isolation.complete))
            if launchers[-1].isolation.complete != isolation.complete:
                launchers.pop().close()
        reused = len(submissions) - len(stale)
        with tqdm(
            desc="Marking",
            total=len(submissions),
            initial=reused,
            unit=" submissions",
            disable=not (progress and stale),
        ) as bar:
            marker.mark(iter(stale), launchers, bar)
    finally:
        for launcher in launchers:
            launcher.close()
    return Run(len(stale), reused, isolation)


class _Marker:
    def __init__(self, scheme: Scheme, records: Path, limits: Limits, isolated: bool) -> None:
        self.scheme, self.records, self.limits, self.isolated = scheme, records, limits, isolated
        settings = [scheme.digest, isolated, *map(float, vars(limits).values())]
        self.digest = hashlib.sha256(repr(settings).encode()).hexdigest()
        self.cancel, self.lock = threading.Event(), threading.Lock()

    def is_current(self, key: str, path: Path) -> bool:
        record = read_record(self.records, key)
        if record is None or record.marking_digest != self.digest:
            return False
        try:
            return record.submission_digest == hashlib.sha256(self._read(path)).hexdigest()
        except Unreadable:
            return False

    def mark(self, queue: Iterator[tuple[str, Path]], launchers: list[Launcher], bar: tqdm) -> None:
        def work(launcher: Launcher) -> None:
            while not self.cancel.is_set():
                with self.lock:
                    item = next(queue, None)
                if item is None:
                    return
                self._mark_one(launcher, *item)
                with self.lock:
                    bar.update()

        with ThreadPoolExecutor(len(launchers)) as pool:
            try:
                futures = [pool.submit(work, launcher) for launcher in launchers]
                # Short waits, because on Windows Ctrl-C does not interrupt a long one.
                while wait(futures, 0.2, FIRST_EXCEPTION).not_done:
                    if any(future.done() and future.exception() for future in futures):
                        break
            finally:
                self.cancel.set()
        for future in futures:
            if (error := future.exception()) and not isinstance(error, Cancelled):
                raise error

    def _mark_one(self, launcher: Launcher, key: str, path: Path) -> None:
        digest = ""
        try:
            content = self._read(path)
            digest = hashlib.sha256(content).hexdigest()
            document = parse(content)
            record = self.scheme.record(
                key, document, lambda job: supervise(launcher, job, self.cancel)
            )
        except Unreadable as problem:
            record = self.scheme.refusal(key, "unreadable", str(problem))
        stamped = replace(
            record, isolated=self.isolated, submission_digest=digest, marking_digest=self.digest
        )
        write_record(self.records, stamped)

    def _read(self, path: Path) -> bytes:
        try:
            if not path.is_file():
                raise Unreadable("There is no such file.")
            if path.stat().st_size > self.limits.file_mb * MEGABYTE:
                raise Unreadable(f"The file is over the limit of {self.limits.file_mb:g} MB.")
            return path.read_bytes()
        except OSError as error:
            raise Unreadable(f"The file cannot be read: {error.strerror}.") from None
