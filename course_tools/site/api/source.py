"""The library's source as pages of the site, and a link to it from each entry.

The pages stand outside the theme: ``sphinx.ext.viewcode`` would render the whole menu for each.
"""

import inspect
import pkgutil
import shutil
from html import escape
from pathlib import Path
from string import Template
from typing import Any

from docutils import nodes
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer
from sphinx import addnodes
from sphinx.application import Sphinx

from ... import LIBRARY
from ..book import to_top

_FOLDER = "source"


def add_links(app: Sphinx, doctree: nodes.document) -> None:
    """Link each signature on a page to its definition, and remember the files that this needs."""
    page, files = app.env.docname, set()
    for signature in doctree.findall(addnodes.desc_signature):
        if place := _definition(f"{signature.get('module')}.{signature.get('fullname')}"):
            file, line = place
            files.add(file)
            address = f"{to_top(page)}{_FOLDER}/{file}.html#line-{line}"
            text = nodes.inline("", "[source]", classes=["viewcode-link"])
            signature += nodes.reference("", "", text, refuri=address, classes=["source-link"])
    app.env.metadata[page]["source_files"] = sorted(files)


def _definition(name: str) -> tuple[str, int] | None:
    """The file, such as ``course_lib/stan.py``, and the line that define a name."""
    if not name.startswith("course_lib."):
        return None
    try:
        value: Any = pkgutil.resolve_name(name)
        # A property or a cached property stands for the function behind it.
        value = inspect.unwrap(getattr(value, "fget", None) or getattr(value, "func", value))
        file = Path(inspect.getfile(value)).resolve().relative_to(LIBRARY.resolve().parent)
        return file.as_posix(), inspect.getsourcelines(value)[1]
    except (AttributeError, ImportError, OSError, TypeError, ValueError):
        return None  # A field, or something else that no line of the library defines.


def write_pages(app: Sphinx, read: set[str]) -> None:
    """Write the pages afresh, if any page that links to them has just been ``read``."""
    needed = {page: data.get("source_files", []) for page, data in app.env.metadata.items()}
    folder = Path(app.outdir, _FOLDER)
    if folder.exists() and not any(needed.get(page) for page in read):
        return
    shutil.rmtree(folder, ignore_errors=True)
    template = Template(Path(__file__).with_name("source.html").read_text(encoding="utf-8"))
    formatter = HtmlFormatter(linespans="line")
    homes = {file: page for page, files in sorted(needed.items()) for file in files}
    for file, page in homes.items():
        code = (LIBRARY.parent / file).read_text(encoding="utf-8")
        html = template.substitute(
            file=escape(file),
            top=to_top(f"{_FOLDER}/{file}"),
            page=escape(page),
            title=escape(app.env.titles[page].astext()),
            code=highlight(code, PythonLexer(stripnl=False), formatter),
        )
        (folder / file).parent.mkdir(parents=True, exist_ok=True)
        (folder / f"{file}.html").write_text(html, encoding="utf-8")
