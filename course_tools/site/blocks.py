"""The course's own blocks, such as ``{question}``, each rewritten as plain MyST before parsing."""

import ast
import inspect
import pkgutil
import re
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from . import SiteError, prerequisites, reference, sets, slide_text
from .api import text as api
from .book import stem
from .cache import Cache
from .pages import Page


@dataclass
class Context:
    """The page being written, every page in reading order, and the files that this one offers."""

    root: Path
    name: str
    book: list[Page]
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


def _slide(context: Context, title: str, body: str) -> str:
    if not title:
        raise SiteError("give the slide a title, after `{slide}`")
    if not any(page.name == context.name and page.has_deck for page in context.book):
        raise SiteError("only a page with code has a deck, and the front page has none")
    body = _BLOCK.sub(partial(_rewritten, context), body)
    if re.search(r"^[`:]{3,}\{(code-cell|slide|question)\}", body, re.MULTILINE):
        raise SiteError(
            "a slide may hold a {question} with a shorter fence than its own, but no other slide "
            "and no code cell. To show a cell, tag it `slide`."
        )
    body = re.sub(r"^\. \. \.[ \t]*$", '\n<div class="pause"></div>\n', body, flags=re.MULTILINE)
    fence = ":" * 9
    return (
        f"{fence}{{container}} {slide_text.CLASS}\n\n~~~{{rubric}} {title}\n~~~\n\n{body}\n{fence}"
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
    text, notebooks = sets.offer(context.root, context.name, name, context.cache)
    context.downloads |= {address: nbformat.from_dict(made) for address, made in notebooks.items()}
    return text


def _api(context: Context, topic: str, body: str) -> str:
    library, book = api.describe(context.cache), context.book
    return api.topic(topic, library, book) if topic else api.overview(library, book)


BLOCKS: dict[str, Callable[[Context, str, str], str]] = {
    "question": _question,
    "slide": _slide,
    "source": _source,
    "exercises": _exercises,
    "api": _api,
    "datasets": lambda context, *_: reference.datasets(context.book),
    "prerequisites": lambda context, _, body: prerequisites.table(body, context.book),
    "terms": lambda context, *_: reference.glossary(context.root),
    "equivalents": lambda context, *_: reference.equivalents(context.root, context.book),
}
_BLOCK = re.compile(
    rf"^(?P<fence>`{{3,}}|:{{3,}})\{{(?P<kind>{'|'.join(BLOCKS)})\}}(?P<argument>[^\n]*)\n"
    r"(?P<body>.*?)^(?P=fence)[ \t]*$",
    re.MULTILINE | re.DOTALL,
)


def expand(page: Page, context: Context) -> None:
    """Rewrite the blocks of a page, and note their faults."""
    for cell, line in zip(page.cells, page.lines, strict=True):
        if cell.cell_type == "markdown":
            cell.source = _BLOCK.sub(partial(_rewrite, page, line, context), cell.source)


def _rewritten(context: Context, block: re.Match[str]) -> str:
    return BLOCKS[block["kind"]](context, block["argument"].strip(), block["body"])


def _rewrite(page: Page, cell_line: int, context: Context, block: re.Match[str]) -> str:
    try:
        return _rewritten(context, block)
    except Exception as error:  # A block may run an author's code, which can raise anything.
        cause = error if isinstance(error, SiteError) else f"{type(error).__name__}: {error}"
        line = cell_line + 1 + block.string.count("\n", 0, block.start())
        page.faults.append((line, f"{{{block['kind']}}}: {cause}"))
        return ""
