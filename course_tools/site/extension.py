"""The Sphinx extension: prepare every page, and hand Sphinx those whose result has changed."""

import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from docutils import nodes
from myst_nb.ext.glue.utils import PendingGlueReference
from myst_nb.sphinx_ import NbMetadataCollector
from sphinx.application import Sphinx
from sphinx.util import logging

from . import (
    article,
    blocks,
    cache,
    citations,
    cores,
    downloads,
    launch,
    misplaced,
    pages,
    results,
    settings,
    slide_text,
    starter,
    word_index,
)
from .api import links as api_links
from .api import source as api_source
from .api import text as api_text
from .book import custom_formats, page_names, stem
from .outline import outline

_logger = logging.getLogger(__name__)
_MAX_KERNELS = 8
_POINTED_TO = ("glossary", "bibliography", "datasets")
_GATHERED = ("bibliography", "word_index")


class _Course:
    """The state of one build. Its methods are Sphinx's event handlers, in the order they run."""

    def __init__(self) -> None:
        self.pages: dict[str, pages.Page] = {}
        self.contexts: dict[str, blocks.Context] = {}
        self.sources: dict[str, str] = {}
        self.links: dict[str, str] = {}
        self.runs: dict[str, dict] = {}
        self.read: set[str] = set()
        self.moved: set[str] = set()
        self.written: set[str] = set()

    def prepare(self, app: Sphinx, env: Any, added: set, changed: set, removed: set) -> list[str]:
        """Make every page afresh, and report as outdated those that differ from last time."""
        root, only = Path(app.srcdir), app.config.course_page
        folder = app.config.nb_execution_cache_path or Path(app.doctreedir).parent / "cache"
        kept = cache.Cache(root / folder, cache.library_fingerprint())
        listed, formats = page_names(root), custom_formats(root)
        names = [name for name in listed if name in env.found_docs]
        names += sorted(env.found_docs.difference(listed))
        book = [pages.load(name, Path(env.doc2path(name)), formats) for name in names]
        for page in book:
            # One page alone still needs somewhere for its citations, terms and data to point.
            wanted = only in ("", page.name) or stem(page.name) in _POINTED_TO
            self.pages[page.name] = page if wanted else outline(page)

        def fill(page: pages.Page) -> None:
            own = settings.of_page(page, env.mystnb_config)
            texts, seed = {other.path for other in book}, app.config.course_seed
            self.runs[page.name] = results.fill(page, own, kept, texts, seed=seed)

        longest_first = sorted(self.pages.values(), key=lambda page: -len(page.cells))
        with ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_KERNELS)) as pool:
            list(pool.map(fill, longest_first))

        downloads.note_clashes(self.pages.values())
        published = launch.site_address(root)
        for name, page in self.pages.items():
            for cell in (cell for cell in page.cells if cell.cell_type == "markdown"):
                cell.source = starter.fill_in(cell.source, published)
            self.contexts[name] = blocks.Context(root, name, book, kept)
            blocks.expand(page, self.contexts[name])
            self.sources[name] = pages.to_json(page)
            self.links[name] = downloads.links(page, root)
            for line, message in page.faults:
                _logger.warning(message, location=page.place(line))

        before = getattr(env, "course_fingerprints", {})
        env.course_fingerprints = now = {
            name: cache.digest(self.sources[name], self.links[name], kept.library) for name in names
        }
        return [name for name in now if before.get(name) != now[name]]

    def supply(self, app: Sphinx, name: str, source: list[str]) -> None:
        if self.pages[name].path.suffix != ".rst":
            source[0] = self.sources[name]
        if run := self.runs[name]:
            NbMetadataCollector.set_exec_data(app.env, name, run)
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
        app.env.metadata[name]["pastes"] = bool(list(doctree.findall(PendingGlueReference)))

    def linked_pages(self, app: Sphinx, env: Any) -> list[str]:
        """The unchanged pages that may quote a changed title, number, citation or glued value."""
        root = Path(app.srcdir)
        # Sphinx copies a changed style sheet or script only if it has some page to write.
        static = (path for name in app.config.html_static_path for path in (root / name).rglob("*"))
        shared = cache.digest(
            page_names(root),
            {name: title.astext() for name, title in sorted(env.titles.items())},
            sorted((str(path), path.stat().st_mtime_ns) for path in static),
        )
        before, env.course_shared = getattr(env, "course_shared", None), shared
        if shared != before:
            return list(self.pages)
        if not self.read:
            return []

        def quotes(name: str) -> bool:
            built = Path(app.outdir, f"{name}.html").exists()
            html = article.html(Path(app.outdir), name) if built else ""
            return any(f"{stem(changed)}.html" in html for changed in self.moved)

        return [
            name
            for name in self.pages
            if stem(name) in _GATHERED or env.metadata[name].get("pastes") or quotes(name)
        ]

    def note_written(self, app: Sphinx, doctree: nodes.document, name: str) -> None:
        self.written.add(name)

    def finish_page(self, app: Sphinx, name: str, template: str, context: dict, _: Any) -> None:
        """This may run in another process, so it can change the page but not ``self``."""
        if word_index.PLACEHOLDER in context.get("body", ""):
            index = word_index.render(app, name)
            context["body"] = context["body"].replace(word_index.PLACEHOLDER, index)
        if name in self.pages and api_text.is_overview(self.pages[name]):
            app.add_js_file(None, body=api_links.forwarding_script(app, name))
        if name in self.pages and self.pages[name].has_deck:
            context["body"] = slide_text.cut(app, name, context["body"])
        if links := self.links.get(name):
            context["body"] = context["body"].replace("</h1>", f"</h1>\n{links}", 1)
        if "body" in context:  # docutils gives citations a role that may not stand in a list
            context["body"] = context["body"].replace('role="doc-biblioentry"', 'role="listitem"')

    def write_files(self, app: Sphinx, error: Exception | None) -> None:
        if error is None and app.builder.name == "html":
            offered = {k: v for c in self.contexts.values() for k, v in c.downloads.items()}
            chapters = [page for page in self.pages.values() if page.is_lesson]
            site = Path(app.outdir)
            whole = slide_text.whole_pages(app)
            downloads.write(chapters, self.written, offered, Path(app.srcdir), site, whole)
            api_source.write_pages(app, self.read)
            for path in site.glob("book/**/*.html"):
                if path.relative_to(site).with_suffix("").as_posix() not in self.pages:
                    path.unlink()


def connect(app: Sphinx) -> None:
    """Register the extension."""
    citations.register()
    course = _Course()
    app.add_config_value("course_page", "", "env")
    app.add_config_value("course_seed", 0, "")
    app.setup_extension("sphinx.ext.autodoc")
    settings.load_extensions(app)
    slide_text.register(app)
    misplaced.register(app, blocks.BLOCKS)
    app.connect("config-inited", settings.configure, priority=100)
    app.connect("env-get-outdated", course.prepare)
    app.connect("source-read", course.supply)
    app.connect("autodoc-process-signature", api_text.hide_private_signature)
    app.connect("doctree-read", api_source.add_links)
    app.connect("doctree-read", word_index.note_terms, priority=900)
    app.connect("doctree-read", course.note_targets, priority=950)
    app.connect("env-updated", lambda app, env: api_links.add_aliases(env, course.read))
    app.connect("env-updated", course.linked_pages)
    app.connect("env-updated", lambda app, env: cores.share_writing(app, len(course.read)))
    app.connect("doctree-resolved", course.note_written)
    app.connect("missing-reference", api_links.report_unknown_name, priority=900)
    app.connect("html-page-context", course.finish_page)
    app.connect("build-finished", course.write_files)
