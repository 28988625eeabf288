import csv
import io
import json
import zipfile
from pathlib import Path

import pytest

from course_lib.exercises import load, student_notebook
from course_tools.cli import main
from course_tools.grading.filled import fill

SOURCE = Path(__file__).parent / "version1" / "means.py"


class Desk:
    """An instructor's folder, with a private copy of a small assignment."""

    def __init__(self, folder):
        self.folder, self.out, self.inbox = folder, folder / "out", folder / "in"
        self.source = folder / "private" / SOURCE.name
        self.source.parent.mkdir()
        self.inbox.mkdir()
        self.source.write_bytes(SOURCE.read_bytes())
        self.exercises = load(self.source)
        self.blank = student_notebook(self.exercises)

    def notebook(self, **answers):
        right = {"mean": "def mean(y):\n    return sum(y) / len(y)", "why": "It is unbiased."}
        answers = {name: text for name, text in (right | answers).items() if text is not None}
        return json.dumps(fill(self.blank, self.exercises, answers)).encode()

    def hand_in(self, name, content=None, **answers):
        path = self.inbox / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(self.notebook(**answers) if content is None else content)

    def run(self, *options, submissions=None):
        where = [self.source, submissions or self.inbox, "--out", self.out, "--workers", 1]
        return main(["grade", *map(str, [*where, *options])])

    def grade(self, *options, submissions=None):
        assert self.run(*options, submissions=submissions) == 0
        return {row["student"]: row for row in self.rows("grades.csv")}

    def rows(self, name):
        with (self.out / name).open(encoding="utf-8-sig", newline="") as stream:
            return list(csv.DictReader(stream))

    def save(self, name, rows, encoding="utf-8", delimiter=","):
        with (self.out / name).open("w", encoding=encoding, newline="") as stream:
            writer = csv.DictWriter(stream, list(rows[0]), delimiter=delimiter)
            writer.writeheader()
            writer.writerows(rows)

    def type(self, name, where, **cells):
        """Type in the first row that has the text of ``where`` in each of its columns."""
        rows = self.rows(name)
        next(r for r in rows if all(text in r[key] for key, text in where.items())).update(cells)
        self.save(name, rows)

    def mark(self, student, question, points, **cells):
        self.type("marks.csv", {"student": student, "question": question}, points=points, **cells)

    def page(self, name):
        return (self.out / name).read_text(encoding="utf-8")


@pytest.fixture
def desk(tmp_path):
    return Desk(tmp_path)


@pytest.fixture
def zipped():
    def make(files):
        stream = io.BytesIO()
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            for name, content in files.items():
                archive.writestr(name, content)
        return stream.getvalue()

    return make
