import io
import socket
import sys

import pytest
from myst_nb.core.config import NbParserConfig

from course_tools.cli import main
from course_tools.site import outputs


@pytest.fixture
def refusal(capsys):
    def refusal(*arguments):
        assert main(arguments) == 1
        (line,) = capsys.readouterr().err.splitlines()
        return line

    return refusal


def test_new_copies_the_course_without_assignments(root, tmp_path):
    assert main(["new", str(tmp_path)]) == 0
    sets = [*root.glob("exercises/*.py"), *root.glob("exercises/labs/*.py")]
    for source in (*root.glob("book/**/*.md"), *sets, root / "_toc.yml"):
        assert (tmp_path / source.relative_to(root)).read_bytes() == source.read_bytes()
    assert not (tmp_path / "exercises" / "assignments").exists()


def test_new_never_overwrites(refusal, tmp_path):
    (tmp_path / "_toc.yml").write_text("mine", encoding="utf-8")
    assert "not an empty folder" in refusal("new", str(tmp_path))
    assert (tmp_path / "_toc.yml").read_text(encoding="utf-8") == "mine"


@pytest.mark.parametrize("command", ["build", "serve", "pdf", "slides"])
def test_outside_a_course(refusal, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    assert "course new" in refusal(command)


def test_a_broken_configuration(refusal, tmp_path, monkeypatch):
    (tmp_path / "_toc.yml").touch()
    (tmp_path / "_config.yml").write_text("title: [", encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    assert "_config.yml is not YAML" in refusal("build")


@pytest.mark.parametrize(
    ("toc", "advice"), [("chapters: []", "not a table of contents"), ("root: top", "folder book")]
)
def test_broken_contents(refusal, tmp_path, monkeypatch, toc, advice):
    for name, text in {"_toc.yml": toc, "_config.yml": "", "top.md": "# Top"}.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    assert advice in refusal("build")


def test_bad_options(refusal, root, monkeypatch):
    monkeypatch.chdir(root)
    assert "not a page of the book" in refusal("build", "--page", "README.md")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in refusal("serve", "--port", str(taken.getsockname()[1]))


def test_missing_tools_are_named(refusal, root, monkeypatch):
    monkeypatch.chdir(root)
    monkeypatch.setenv("COURSE_CHROMIUM", "no-such-browser")
    assert "Chromium was not found" in refusal("pdf")
    monkeypatch.setitem(sys.modules, "jupyter_book", None)
    assert "[book]" in refusal("serve")


def test_a_library_warning_is_shown_without_its_path():
    from nbformat.v4 import new_code_cell, new_output

    text = "/tmp/ipykernel_1/2.py:3: InferenceWarning: b is infinite\n  fit = cl.glm()\n"
    cell = new_code_cell(outputs=[new_output("stream", name="stderr", text=text)])
    assert outputs.tidy(cell, NbParserConfig(output_stderr="warn")) == []
    assert cell.outputs[0].text == "InferenceWarning: b is infinite\n"


def test_output_piped_on_windows_takes_any_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    source = "short.py"
    (tmp_path / source).write_text(
        "from course_lib.exercises import ExerciseSet\nexercises = ExerciseSet('T', version=1)\n"
        "exercises.written('why', title='Why', prompt='Why?', solution='So.')",
        encoding="utf-8",
    )
    for arguments in (
        ["new", "курс"],
        ["release", source, "--out", "课"],
        ["lab", source, "--out", "课", "--no-launch"],
    ):
        monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(io.BytesIO(), encoding="cp1252"))
        assert main(arguments) == 0
        sys.stdout.flush()
        assert rb"\u" in sys.stdout.buffer.getvalue()
