"""The course's own blocks, such as ``{question}``, each rewritten as plain MyST before parsing."""

import ast
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from course_lib import exercises

from . import SiteError, api, reference
from .book import stem
from .cache import Cache, digest_files
from .launch import link_row, notebook_links


@dataclass
class Context:
    """The page being written, and the files that it offers, by address within the site."""

    root: Path
    name: str
    cache: Cache
    downloads: dict[str, NotebookNode] = field(default_factory=dict)


def _question(context: Context, title: str, body: str) -> str:
    parts = re.split(r"^Answer:\s*", body, maxsplit=1, flags=re.MULTILINE)
    if len(parts) != 2:
        raise SiteError("a question needs a paragraph that begins `Answer:`")
    return (
        f":::::::{{admonition}} {title or 'Quick question'}\n:class: question\n\n{parts[0]}\n"
        f"::::::{{dropdown}} Answer\n\n{parts[1]}\n::::::\n:::::::"
    )


def _source(context: Context, name: str, body: str) -> str:
    code = textwrap.dedent(inspect.getsource(pkgutil.resolve_name(name)))
    lines = code.splitlines()
    definition = ast.parse(code).body[0]
    if isinstance(definition, ast.FunctionDef | ast.ClassDef) and ast.get_docstring(definition):
        docstring = definition.body[0]
        del lines[docstring.lineno - 1 : docstring.end_lineno]
    return "\n".join(["````{code-block} python", ":class: library-source", "", *lines, "````"])


def _exercises(context: Context, name: str, body: str) -> str:
    name = name or stem(context.name)
    source = context.root / "exercises" / f"{name}.py"
    if not source.is_file():
        raise SiteError(f"there is no exercises/{name}.py")
    # Making the notebook runs every solution, to find the answers that its checks expect.
    inputs = (path for path in source.parent.iterdir() if path == source or path.suffix != ".py")
    key = digest_files(source.parent, inputs)
    if (made := context.cache.get(f"exercises/{name}", key)) is None:
        questions = exercises.load(source)
        made = [exercises.to_myst(questions), exercises.student_notebook(questions)]
        context.cache.put(f"exercises/{name}", key, made)
    text, notebook = made
    address = f"notebooks/{name}_exercises.ipynb"
    context.downloads[address] = nbformat.from_dict(notebook)
    links = notebook_links(context.root, context.name, address, "Download the exercise notebook")
    return (
        f"The exercise notebook holds these questions and checks your code as you go.\n\n"
        f"{link_row(links)}\n\n{text}"
    )


_BLOCKS: dict[str, Callable[[Context, str, str], str]] = {
    "question": _question,
    "source": _source,
    "exercises": _exercises,
    "api": lambda context, *_: api.page(),
    "datasets": lambda context, *_: reference.datasets(context.root),
    "terms": lambda context, *_: reference.glossary(context.root),
    "equivalents": lambda context, *_: reference.equivalents(context.root),
}
_BLOCK = re.compile(
    rf"^(?P<fence>`{{3,}}|:{{3,}})\{{(?P<kind>{'|'.join(_BLOCKS)})\}}(?P<argument>[^\n]*)\n"
    r"(?P<body>.*?)^(?P=fence)[ \t]*$",
    re.MULTILINE | re.DOTALL,
)


def expand(text: str, context: Context) -> tuple[str, list[tuple[int, str]]]:
    """The text with its blocks rewritten, and the faults found, as (lines down, message)."""
    faults = []

    def replace(match: re.Match[str]) -> str:
        try:
            return _BLOCKS[match["kind"]](context, match["argument"].strip(), match["body"])
        except Exception as error:  # A block may run an author's code, which can raise anything.
            cause = error if isinstance(error, SiteError) else f"{type(error).__name__}: {error}"
            faults.append((text.count("\n", 0, match.start()), f"{{{match['kind']}}}: {cause}"))
            return ""

    return _BLOCK.sub(replace, text), faults
