"""Make the settings of ``_config.yml`` and of each page mean what they do in Jupyter Book."""

from pathlib import Path

from jupyter_book.config import yaml_to_sphinx
from myst_nb.core.config import NbParserConfig
from sphinx.application import Sphinx
from sphinx.config import Config

from .book import read_yaml
from .pages import Page

_RENAMED = {"timeout": "execution_timeout", "allow_errors": "execution_allow_errors"}


def load_extensions(app: Sphinx) -> None:
    """Load the extensions that other settings ask for, which the course's own list would hide."""
    written = read_yaml(Path(app.srcdir) / "_config.yml")
    sphinx = written.get("sphinx") or {}
    extra = sphinx.get("extra_extensions") or []
    asked = {
        "sphinx_comments": any(((written.get("html") or {}).get("comments") or {}).values()),
        "sphinx_thebe": (written.get("launch_buttons") or {}).get("thebe"),
        "sphinx.ext.intersphinx": (sphinx.get("config") or {}).get("intersphinx_mapping"),
        **dict.fromkeys([extra] if isinstance(extra, str) else extra, True),
        **dict.fromkeys(sphinx.get("local_extensions") or {}, True),
    }
    for name, wanted in asked.items():
        if wanted:
            app.setup_extension(name)
    # Jupyter Book sets this even when its extension is not loaded.
    if "comments_config" not in app.config:
        app.add_config_value("comments_config", {}, "")


def configure(app: Sphinx, config: Config) -> None:
    """Add what the course needs to Sphinx's settings, keeping what the author has set."""
    root = Path(app.srcdir)
    written = read_yaml(root / "_config.yml")
    beside_pages = (path.relative_to(root).as_posix() for path in root.glob("book/**/*.bib"))
    config.bibtex_bibfiles = sorted({*beside_pages, *(config.bibtex_bibfiles or [])})
    # Jupyter Book drops the footer, the banner and the buttons when theme options are given.
    implied = yaml_to_sphinx(written)[0]["html_theme_options"]
    config.html_theme_options = implied | config.html_theme_options

    formats = NbParserConfig({".md": "", ".ipynb": "", **config.nb_custom_formats}).custom_formats
    config.nb_custom_formats = {
        suffix: ("course_tools.site.pages.from_json", {}, commonmark_only)
        for suffix, (_, _, commonmark_only) in formats.items()
    }
    if "course_lib._site" in config.extensions:
        _read_as_version_1(config, written.get("execute") or {})


def _read_as_version_1(config: Config, execute: dict) -> None:
    """Copies made by version 1.0 say "off" to leave the running to us, and set no limits."""
    if config.nb_execution_mode == "off":
        config.nb_execution_mode = "cache"
    if "timeout" not in execute:
        config.nb_execution_timeout = 600
    if "stderr_output" not in execute:
        config.nb_output_stderr = "warn"


def of_page(page: Page, book: NbParserConfig) -> NbParserConfig:
    """The book's settings, overridden by the page's. MyST-NB is left only to render the page."""
    try:
        older = page.metadata.get("execution") or {}
        own = {new: older[old] for old, new in _RENAMED.items() if old in older}
        own |= page.metadata.get(book.metadata_key) or {}
        if own.get("execution_mode") is False:  # YAML reads a bare `off` as false.
            own["execution_mode"] = "off"
        settings = book.copy(**own)
    except (TypeError, ValueError) as error:
        page.faults.append((1, f"correct the page's `{book.metadata_key}` settings: {error}"))
        own, settings = {}, book
    page.metadata[book.metadata_key] = own | {"execution_mode": "off"}
    return settings
