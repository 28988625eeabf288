"""``course new``, ``build``, ``serve``, ``pdf`` and ``slides``.

Each command imports what it needs when it runs, so that ``course --help`` works without extras.
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any


def register(subparsers: Any) -> None:
    """Add the commands that make the book."""

    def add(name: str, run: Callable[[Namespace], None], summary: str) -> ArgumentParser:
        parser = subparsers.add_parser(name, help=summary, description=summary)
        parser.set_defaults(run=run, extra="pdf" if name == "pdf" else "book")
        if name != "new":
            parser.add_argument(
                "--out", type=Path, metavar="DIR", help="where to build (default: _build)"
            )
        return parser

    new = add("new", _new, "make an editable copy of the course")
    new.add_argument("directory", type=Path, metavar="DIR", help="a new or empty folder")
    build = add("build", _build, "run the chapters and build the site; any warning is an error")
    build.add_argument("--page", type=Path, metavar="FILE", help="build this page alone")
    serve = add("serve", _serve, "build the site, serve it on localhost and rebuild after edits")
    serve.add_argument("--port", type=int, help="default: 8000, or any free port if that is taken")
    add("pdf", _pdf, "build the book as one PDF, with Chromium or Chrome")
    add("slides", _slides, "build a deck of slides for each chapter")


def _root() -> Path:
    from ..site.book import find_root

    return find_root(Path.cwd())


def _new(arguments: Namespace) -> None:
    from ..site.new import copy_course

    copy_course(arguments.directory)
    print(f"Made {arguments.directory}. Change to that folder and run `course serve`.")


def _build(arguments: Namespace) -> None:
    from ..site.build import build

    root = _root()
    site = build(root, arguments.out, page=arguments.page)
    page = arguments.page.resolve().relative_to(root) if arguments.page else Path("index")
    print(f"Built {site / page.with_suffix('.html')}")


def _serve(arguments: Namespace) -> None:
    from ..site.serve import serve

    serve(_root(), arguments.out, port=arguments.port)


def _pdf(arguments: Namespace) -> None:
    from ..site.build import build
    from ..site.pdf import find_chromium, write_pdf

    root, chromium = _root(), find_chromium()
    print(f"Wrote {write_pdf(root, build(root, arguments.out), chromium)}")


def _slides(arguments: Namespace) -> None:
    from ..site.build import build

    print(f"Open {build(_root(), arguments.out) / 'slides' / 'index.html'}")
