"""What a submission can reach, tried on files and a server that these tests set up.

Each probe also runs without isolation, to show that it would succeed there.
"""

import ast
import os
import shutil
import socket
import subprocess
import sys
import uuid
from pathlib import Path

import psutil
import pytest

from course_lib.exercises import load
from course_tools.grading.marking import Limits
from course_tools.grading.records import read_record
from course_tools.grading.running import launchers
from course_tools.grading.seed import secret_seed

linux = pytest.mark.only_on("linux")

PROBE = """
import os, socket, subprocess, sys
def works(action):
    try:
        action()
    except OSError:
        return False
    return True
seen = {{name: works(lambda: open(path).close()) for name, path in {files!r}.items()}}
seen["net"] = works(lambda: socket.create_connection(("127.0.0.1", {port}), 2).close())
seen["write"] = works(lambda: open({outside!r}, "w").close())
seen["env"] = "CLASS_TOKEN" in os.environ
seen["left"] = os.path.exists("left.txt")
open("left.txt", "w").close()
sleeper = [sys.executable, "-S", "-c", "import time; time.sleep(60)", {tag!r}]
subprocess.Popen(sleeper, start_new_session=True)
raise RuntimeError(seen)
"""
REACH = ("source", "seed", "marks", "other", "checkout", "chapter", "net", "write")


@pytest.fixture
def probe(root, room, tmp_path, monkeypatch):
    def run(**options):
        exercises = load(shutil.copy(room.source, tmp_path))
        seed, tag = secret_seed(exercises), uuid.uuid4().hex
        (tmp_path / "records").mkdir()
        (tmp_path / "records" / "earlier.txt").touch()
        files = {
            "source": exercises._path,
            "seed": tmp_path / ".course-seed" / "sample.json",
            "marks": tmp_path / "records" / "earlier.txt",
            "other": tmp_path / "in" / "0.ipynb",
            "checkout": room.source,
            "chapter": root / "exercises" / "differentiation.py",
        }
        monkeypatch.setenv("CLASS_TOKEN", "made up")
        with socket.create_server(("127.0.0.1", 0)) as server:
            code = PROBE.format(
                files={name: str(path) for name, path in files.items()},
                port=server.getsockname()[1],
                outside=str(tmp_path / "written.txt"),
                tag=tag,
            )
            submissions = dict.fromkeys(["first", "second"], room.notebook(after=code))
            result, records = room.mark(
                tmp_path, submissions, exercises=exercises, seed=seed, **options
            )
        record = records["second"]
        assert sum(mark.points for mark in record.marks.values()) == 7
        assert record.isolated == result.isolation.complete
        assert not [p for p in psutil.process_iter(["cmdline"]) if tag in (p.info["cmdline"] or [])]
        seen = ast.literal_eval(record.notes[0].partition("RuntimeError: ")[2])
        return result.isolation, {name for name, reached in seen.items() if reached}

    return run


@linux
@pytest.mark.usefixtures("namespaces")
def test_isolated_submission_reaches_nothing(probe):
    isolation, reached = probe()
    assert isolation.complete
    assert reached == set()


@linux
def test_without_namespaces_it_says_what_is_exposed(probe):
    isolation, reached = probe(isolate=False)
    assert reached == set(REACH)
    assert "NOT isolated" in isolation.description


def test_portable_fallback_marks_and_says_what_is_exposed(probe, monkeypatch):
    monkeypatch.setattr(launchers, "CAN_FORK", False)
    isolation, reached = probe()
    assert reached == set(REACH)
    assert not isolation.complete
    assert all(word in isolation.description for word in ("network", "solutions", "seed"))


def test_portable_fallback_enforces_limits(room, tmp_path, monkeypatch):
    monkeypatch.setattr(launchers, "CAN_FORK", False)
    greedy = "import time\ndef curvature(f, x, h):\n    kept = np.ones(2**25)\n    time.sleep(99)"
    notebook = room.notebook(curvature=greedy, before="while True: print('x' * 9999)")
    record = room.mark(tmp_path, {"a": notebook}, limits=Limits(memory_mb=200))[1]["a"]
    assert [mark.points for mark in record.marks.values()] == [2, 2, 0, 2]
    assert "200 MB of memory" in record.marks["curvature"].feedback
    assert "10 MB of output" in record.notes[0]


@linux
def test_refused_namespaces_fall_back_with_the_reason(room, tmp_path, monkeypatch):
    # No file can have so long a name, so the server fails while it builds its world.
    monkeypatch.setattr(
        launchers, "_view", lambda hide: {"visible": [], "hidden": ["/" + "x" * 300]}
    )
    run, records = room.mark(tmp_path, {"a": room.notebook()})
    assert "Linux refused to make namespaces" in run.isolation.description
    assert (records["a"].status, records["a"].isolated) == ("ok", False)


@linux
@pytest.mark.usefixtures("namespaces")
def test_a_server_that_cannot_import_says_so(room, tmp_path, monkeypatch):
    monkeypatch.setattr(launchers, "_view", lambda hide: {"visible": [], "hidden": []})
    with pytest.raises(OSError, match="Is IPython installed"):
        room.mark(tmp_path, {"a": room.notebook()})


@linux
@pytest.mark.usefixtures("namespaces")
def test_secrets_inside_a_visible_folder_are_covered(room, tmp_path, monkeypatch):
    system = tmp_path / "usr"
    for name in ("shared/a.txt", "course/solution.txt", "course/venv/b.txt", "gradebook.csv"):
        (system / name).parent.mkdir(parents=True, exist_ok=True)
        (system / name).write_text("text", encoding="utf-8")
    monkeypatch.setattr(launchers, "_SYSTEM", [*launchers._SYSTEM, system, system / "course/venv"])
    code = f"""
import os, pathlib
found = sorted(p.name for p in pathlib.Path({str(system)!r}).rglob("*") if p.is_file())
writable = os.access({str(system / "shared/a.txt")!r}, os.W_OK)
powers = open("/proc/self/status").read().split("CapPrm:")[1].split()[0]
processes = [p for p in os.listdir("/proc") if p.isdigit()]
raise RuntimeError(found, writable, int(powers, 16), processes)
"""
    hide = [system / "course", system / "gradebook.csv"]
    record = room.mark(tmp_path, {"a": room.notebook(after=code)}, hide=hide)[1]["a"]
    assert record.notes[0].endswith("(['a.txt', 'b.txt'], False, 0, ['1'])")


@linux
def test_process_holds_no_solution_seed_or_earlier_submission(room, tmp_path):
    # Each phrase is searched for in two halves, so that the search does not find itself.
    code = """
import re
phrases = [(b"s3c", b"r3t"), (b"Centring first", b" avoids"), (b"Each resample", b" must be"),
           (b"first stu", b"dent's secret"), (b"my own", b" phrase")]
mine = "my own phrase"
found = set()
with open("/proc/self/maps") as maps, open("/proc/self/mem", "rb", 0) as memory:
    for line in maps.readlines():
        low, high = (int(end, 16) for end in line.split()[0].split("-"))
        if line.split()[1] == "rw-p" and high - low < 2**27:
            try:
                memory.seek(low)
                block = memory.read(high - low)
            except OSError:
                continue
            for a, b in phrases:
                found |= {a for m in re.finditer(a, block) if block.startswith(b, m.end())}
raise RuntimeError(sorted(found))
"""
    submissions = {
        "first": room.notebook(after='x = "first student\'s secret"'),
        "second": room.notebook(after=code),
    }
    assert room.mark(tmp_path, submissions)[1]["second"].notes[0].endswith("[b'my own']")


def test_submission_runs_on_the_same_copy_of_the_library_as_the_grader(room, tmp_path):
    copy, _ = (shutil.copytree(p, tmp_path / "copy" / p.name) for p in launchers.PACKAGES)
    asks = "import course_lib\nraise RuntimeError(course_lib.__file__)"
    file = room.submit(tmp_path, {"a": room.notebook(after=asks)})["a"]
    program = """import sys, pathlib
from course_tools.grading.marking import mark_all
from course_lib.exercises import load
source, file = map(pathlib.Path, sys.argv[1:])
mark_all(load(source), {"a": file}, seed="s", records=pathlib.Path("records"), progress=False)"""
    environment = os.environ | {"PYTHONPATH": str(copy.parent)}
    command = [sys.executable, "-c", program, room.source, file]
    subprocess.run(command, env=environment, cwd=tmp_path, check=True)
    assert read_record(tmp_path / "records", "a").notes[0].endswith(str(copy / "__init__.py"))


def test_project_folders_are_not_libraries():
    assert str(Path(__file__).parents[3]) not in launchers._view([])["visible"]
