import re
import shlex
from pathlib import Path

from course_tools.cli import main

ROOT = Path(__file__).parents[3]
GUIDE = (ROOT / "book" / "instructors" / "guide.md").read_text(encoding="utf-8")


def test_the_guide_leads_from_release_to_a_full_gradebook(desk, monkeypatch, capsys):
    """Its commands, run on its own example of a private assignment, which is quick to mark."""
    monkeypatch.chdir(desk.folder)
    source = Path("my-work/private/rates.py")
    source.parent.mkdir(parents=True)
    source.write_text(re.search(r"```python\n(.*?)```", GUIDE, re.DOTALL)[1], encoding="utf-8")
    shipped = "exercises/assignments/curvature.py"
    lines = re.findall(r"^course (.*)$", GUIDE.replace(shipped, source.as_posix()), re.MULTILINE)
    commands = {line.split()[0]: shlex.split(line) for line in lines}
    assert list(commands) == ["release", "sample", "grade", "validate", "gradescope"]
    for command in commands.values():
        assert main(command) == 0

    desk.out = Path("my-work/graded")
    desk.type("matches.csv", {"file": "-1.ipynb"}, use="yes")
    desk.type("matches.csv", {"file": "syntheticguest004"}, student="900004")
    assert main(commands["grade"]) == 0
    rows = desk.rows("marks.csv")
    assert [row["student"][-4:-1] for row in rows[:3]] == ["002", "005", "006"]
    for row in rows:
        row["points"] = "1" if row["to_do"] else ""
    rows[0]["points"], rows[1]["points"], rows[2]["points"] = "0", "5", "ok"
    desk.save("marks.csv", rows)
    capsys.readouterr()
    assert main(commands["grade"]) == 0
    assert re.search(r"```text\n(.*)\n", GUIDE)[1] in capsys.readouterr().out
    totals = [row["Failure rates (1001)"] for row in desk.rows("gradebook-filled.csv")]
    assert totals[:4] == ["6.00", "5", "0", "5"]
    assert all(totals)
