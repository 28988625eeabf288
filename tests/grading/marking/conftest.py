import copy
import json
from pathlib import Path

import pytest

from course_lib.exercises import load, student_notebook
from course_tools.grading.filled import fill
from course_tools.grading.marking import mark_all
from course_tools.grading.records import read_record

SAMPLE = Path(__file__).parents[1] / "version1" / "sample.py"


class Classroom:
    """Makes submissions to the sample assignment, and marks them."""

    def __init__(self):
        self.source = SAMPLE
        self.exercises = load(SAMPLE)
        self.blank = student_notebook(self.exercises)
        self.right = {question._name: question._solution for question in self.exercises._code}
        self.right["skewness"] = "Below, because the mean and the variance move together."

    def notebook(self, *, before="", after="", **answers):
        """Right answers unless told otherwise, with optional code cells at either end."""
        notebook = fill(copy.deepcopy(self.blank), self.exercises, self.right | answers)
        cell = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
        if before:
            notebook["cells"].insert(0, cell | {"source": before, "id": "before"})
        if after:
            notebook["cells"].append(cell | {"source": after, "id": "after"})
        return notebook

    def submit(self, folder, submissions):
        (folder / "in").mkdir(exist_ok=True)
        files = {key: folder / "in" / f"{i}.ipynb" for i, key in enumerate(submissions)}
        for key, content in submissions.items():
            data = content if isinstance(content, bytes) else json.dumps(content).encode()
            files[key].write_bytes(data)
        return files

    def mark(self, folder, submissions, *, exercises=None, **options):
        options = {"seed": "s3cr3t", "workers": 1, "progress": False} | options
        files = self.submit(folder, submissions)
        run = mark_all(exercises or self.exercises, files, records=folder / "records", **options)
        return run, {key: read_record(folder / "records", key) for key in files}


@pytest.fixture(scope="session")
def room():
    return Classroom()
