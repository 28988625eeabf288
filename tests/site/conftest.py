"""Small courses to build, made from the example in the guide for authors."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import yaml

EXERCISES = """
from course_lib.exercises import ExerciseSet
exercises = ExerciseSet("Waiting", version=1)
exercises.written("mean", title="Its mean", prompt="First wording.", hint="Think.", solution="0.")
"""
GATHERED = [f"book/reference/{name}" for name in ("glossary", "equivalents", "bibliography")]


class Course:
    """A course with the book's settings and one chapter, ``book/part/waiting.md``."""

    def __init__(self, root, folder):
        self.folder, self.site = folder, folder / "_build" / "html"
        guide = (root / "docs/writing-a-chapter.md").read_text(encoding="utf-8")
        shutil.copytree(root / "book/_static", folder / "book/_static")
        for name in GATHERED:
            text = (root / f"{name}.md").read_text(encoding="utf-8")
            self.write(f"{name}.md", text.replace("{ref}", ""))
        config = (root / "_config.yml").read_text(encoding="utf-8")
        self.write("_config.yml", re.sub(r"(?m)^(  (base)?url): .*", r'\1: ""', config))
        self.add_to_toc()
        self.write(
            "book/index.md",
            "# Welcome\n\n```{eval-rst}\n.. py:function:: course_lib.plots.use_style()\n```\n",
        )
        page = "book/part/waiting"
        self.write(f"{page}.md", "\n".join(re.findall(r"````markdown\n(.*?)````", guide, re.S)))
        self.write(f"{page}.yml", re.search(r"```yaml\n(.*?)```", guide, re.S)[1])
        self.write(f"{page}.bib", "@misc{fisher1922, author={Fisher, R.}, title={T}, year=1922}")
        self.write("exercises/waiting.py", EXERCISES)
        self.command = [sys.executable, "-m", "course_tools"]
        self.options = {
            "cwd": folder,
            "env": os.environ | {"PYTHONPATH": str(folder), "PYTHONUTF8": "1"},
        }

    def add_to_toc(self, *entries):
        """List the chapter, then these entries, then the reference pages."""
        chapters = [{"file": "book/part/waiting"}, *entries, *({"file": n} for n in GATHERED)]
        part = {"caption": "All", "numbered": 2, "chapters": chapters}
        toc = {"format": "jb-book", "root": "book/index", "parts": [part]}
        self.write("_toc.yml", yaml.safe_dump(toc))

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text, encoding="utf-8")

    def edit(self, name, old, new):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        self.write(name, text.replace(old, new, 1))

    def run(self, *arguments, status=0):
        command = [*self.command, *arguments]
        done = subprocess.run(command, capture_output=True, encoding="utf-8", **self.options)
        assert done.returncode == status, done.stderr
        return done.stdout + done.stderr

    def build(self, *arguments, status=0):
        return self.run("build", *arguments, status=status)

    def read(self, name):
        return (self.site / name).read_text(encoding="utf-8")


@pytest.fixture(scope="session")
def new_course(root, tmp_path_factory):
    return lambda: Course(root, tmp_path_factory.mktemp("course") / "a course é")


@pytest.fixture
def course(new_course):
    return new_course()
