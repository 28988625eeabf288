"""What every benchmark shares: one thread, timing, peak memory and the page of results.

Import this before NumPy, so that the thread limits take effect.
"""

import os

for _name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_name] = "1"

import platform  # noqa: E402
import time  # noqa: E402
import tracemalloc  # noqa: E402
from collections.abc import Callable, Iterable, Sequence  # noqa: E402
from importlib.metadata import version  # noqa: E402
from pathlib import Path  # noqa: E402

PAGES = Path(__file__).resolve().parents[1] / "docs" / "benchmarks"


def seconds(work: Callable[[], object], *, repeats: int = 3, wall: bool = False) -> float:
    """The least CPU time of several runs; wall-clock time for work in other processes."""
    clock = time.perf_counter if wall else time.process_time
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def race(*works: Callable[[], object], repeats: int = 5) -> list[float]:
    """The least CPU time of each, taking turns, so that a slow spell falls on all of them."""
    rounds = [[seconds(work, repeats=1) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def peak_bytes(work: Callable[[], object]) -> int:
    """The most memory that Python and NumPy held at once for ``work``, beyond its inputs."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def verdict(met: bool) -> str:
    """The word that stands beside a target."""
    return "met" if met else "**missed**"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """A Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines)


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text(encoding="utf-8").splitlines() if info.exists() else []
    names = [line.split(":")[1].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


def publish(topic: str, title: str, *parts: str, packages: Sequence[str] = ()) -> None:
    """Print the paragraphs and tables in ``parts`` and write them to docs/benchmarks/."""
    versions = ", ".join(f"{name} {version(name)}" for name in ("numpy", "scipy", *packages))
    footer = (
        f"Written by `python benchmarks/{topic}.py` on {_processor()}, {os.cpu_count()} cores, "
        f"with Python {platform.python_version()}, {versions}."
    )
    text = "\n\n".join([f"# {title}", *(part.strip() for part in parts), footer]) + "\n"
    PAGES.mkdir(parents=True, exist_ok=True)
    (PAGES / f"{topic}.md").write_text(text, encoding="utf-8")
    print(text)
