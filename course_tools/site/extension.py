"""The Sphinx extension: prepare every page, and hand Sphinx those whose result has changed."""

import os
import re
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

from . import article, blocks, cache, citations, downloads, pages, word_index
from .book import page_names, stem

_logger = logging.getLogger(__name__)
_MAX_KERNELS = 8
_GATHERED = ("bibliography", "word_index")


class _Course:
    """The state of one build. Its methods are Sphinx's event handlers, in the order they run."""

    def __init__(self) -> None:
        self.pages: dict[str, pages.Page] = {}
        self.contexts: dict[str, blocks.Context] = {}
        self.sources: dict[str, str] = {}
        self.read: set[str] = set()
        self.moved: set[str] = set()
        self.written: set[str] = set()

    def configure(self, app: Sphinx, config: Any) -> None:
        root = Path(app.srcdir)
        bibliographies = sorted(root.glob("book/**/*.bib"))
        config.bibtex_bibfiles = [path.relative_to(root).as_posix() for path in bibliographies]
        config.nb_custom_formats = {".md": ("course_tools.site.pages.from_json", {}, False)}

    def prepare(self, app: Sphinx, env: Any, added: set, changed: set, removed: set) -> list[str]:
        """Make every page afresh, and report as outdated those that differ from last time."""
        root, only = Path(app.srcdir), app.config.course_page
        kept = cache.Cache(Path(app.doctreedir).parent / "cache", cache.library_fingerprint())
        for name in sorted(env.found_docs):
            page = pages.read(root, name)
            # One page alone still needs somewhere for its citations and terms to point.
            wanted = only in ("", name) or name.endswith(("/glossary", "/bibliography"))
            self.pages[name] = page if wanted else pages.outline(page)

        longest_first = sorted(self.pages.values(), key=lambda page: -len(page.cells))
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_KERNELS)) as pool:
            list(pool.map(lambda page: pages.run(page, root, kept), longest_first))

        for name, page in self.pages.items():
            self.contexts[name] = blocks.Context(root, name, kept)
            pages.expand(page, self.contexts[name])
            downloads.offer(page, root)
            self.sources[name] = pages.to_json(page)
            for line, message in page.faults:
                _logger.warning(message, location=f"{root / name}.md:{line}")

        before = getattr(env, "course_fingerprints", {})
        now = {name: cache.digest(text, kept.library) for name, text in self.sources.items()}
        env.course_fingerprints = now
        return [name for name in now if before.get(name) != now[name]]

    def supply(self, app: Sphinx, name: str, source: list[str]) -> None:
        source[0] = self.sources[name]
        self.read.add(name)

    def note_targets(self, app: Sphinx, doctree: nodes.document) -> None:
        """Notice when what other pages can quote from this one has changed: labels and titles."""
        quotable = [
            node.astext() if isinstance(node, nodes.title | nodes.caption) else node["ids"]
            for node in doctree.findall(nodes.Element)
            if node["ids"] or isinstance(node, nodes.title | nodes.caption)
        ]
        known = vars(app.env).setdefault("course_targets", {})
        name, now = app.env.docname, cache.digest(quotable)
        if known.get(name) != now:
            self.moved.add(name)
        known[name] = now

    def linked_pages(self, app: Sphinx, env: Any) -> list[str]:
        """The unchanged pages that may quote a changed title, number or citation."""
        menu = cache.digest(
            page_names(Path(app.srcdir)), {n: t.astext() for n, t in sorted(env.titles.items())}
        )
        before, env.course_menu = getattr(env, "course_menu", None), menu
        if menu != before:
            return list(self.pages)
        if not self.read:
            return []

        def quotes(name: str) -> bool:
            built = Path(app.outdir, f"{name}.html").exists()
            html = article.html(Path(app.outdir), name) if built else ""
            return any(f"{stem(changed)}.html" in html for changed in self.moved)

        return [name for name in self.pages if stem(name) in _GATHERED or quotes(name)]

    def finish_page(self, app: Sphinx, name: str, template: str, context: dict, _: Any) -> None:
        self.written.add(name)
        if word_index.PLACEHOLDER in context.get("body", ""):
            index = word_index.render(app, name)
            context["body"] = context["body"].replace(word_index.PLACEHOLDER, index)
        if "body" in context:  # docutils gives citations a role that may not stand in a list
            context["body"] = context["body"].replace('role="doc-biblioentry"', 'role="listitem"')

    def write_downloads(self, app: Sphinx, error: Exception | None) -> None:
        if error is None and app.builder.name == "html":
            order = [name for name in page_names(Path(app.srcdir)) if name in self.pages]
            offered = {k: v for c in self.contexts.values() for k, v in c.downloads.items()}
            chapters = [self.pages[name] for name in order if self.pages[name].is_lesson]
            site = Path(app.outdir)
            downloads.write(chapters, self.written, offered, Path(app.srcdir), site)
            for path in site.glob("book/**/*.html"):
                if path.relative_to(site).with_suffix("").as_posix() not in self.pages:
                    path.unlink()


def _report_unknown_name(app: Sphinx, env: Any, link: Any, content: nodes.Element) -> None:
    """Sphinx lets a broken link to the API pass in silence."""
    target = link.get("reftarget", "")
    ours = link.get("refdomain") == "py" and re.match(r"(course_lib|cl)\.(?!_)", target)
    if ours and not app.config.course_page:
        _logger.warning(f"{target} is not a public name of course_lib", location=link)


def connect(app: Sphinx) -> None:
    """Register the extension."""
    citations.register()
    course = _Course()
    app.add_config_value("course_page", "", "env")
    # Jupyter Book always sets this, for an extension that the course does not load.
    if "comments_config" not in app.config:
        app.add_config_value("comments_config", {}, "")
    app.connect("config-inited", course.configure, priority=100)
    app.connect("env-get-outdated", course.prepare)
    app.connect("source-read", course.supply)
    app.connect("doctree-read", word_index.note_terms, priority=900)
    app.connect("doctree-read", course.note_targets, priority=950)
    app.connect("env-updated", course.linked_pages)
    app.connect("missing-reference", _report_unknown_name, priority=900)
    app.connect("html-page-context", course.finish_page)
    app.connect("build-finished", course.write_downloads)
