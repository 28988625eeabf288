"""Where the parts of a course are."""

from collections.abc import Iterator
from pathlib import Path

import yaml

from . import SiteError

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # The one in C is ten times as fast.
_SUFFIXES = (".rst", ".md", ".ipynb")


def find_root(start: Path) -> Path:
    """The course that holds ``start``."""
    start = start.resolve()
    for folder in (start, *start.parents):
        if (folder / "_toc.yml").is_file() and (folder / "_config.yml").is_file():
            return folder
    raise SiteError(
        f"{start} is not in a course (no _toc.yml and _config.yml). "
        "Change to the course's folder, or make one with `course new DIR`."
    )


def read_yaml(path: Path) -> dict:
    """The mapping in a YAML file, with a one-line error if there is none."""
    try:
        content = yaml.load(path.read_text(encoding="utf-8-sig"), _LOADER) or {}
    except (yaml.YAMLError, UnicodeDecodeError) as error:
        raise SiteError(f"{path} is not YAML in UTF-8: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise SiteError(f"{path} must hold `key: value` pairs.")
    return content


def custom_formats(root: Path) -> dict:
    """The readers that ``_config.yml`` names for other kinds of notebook, by suffix."""
    sphinx = read_yaml(root / "_config.yml").get("sphinx") or {}
    return (sphinx.get("config") or {}).get("nb_custom_formats") or {}


def sources(root: Path) -> dict[str, Path]:
    """The file of every page, listed or not, under Sphinx's name: ``book/curvature/newton``."""
    from sphinx.util.matching import get_matching_files

    excluded = read_yaml(root / "_config.yml").get("exclude_patterns") or []
    files = get_matching_files(root, ["book/**"], [*excluded, "**/.*", *_beside_book(root)])
    suffixes = (*custom_formats(root), *_SUFFIXES)
    return {_name(file, suffixes): root / file for file in files if file.endswith(suffixes)}


def _beside_book(root: Path) -> list[str]:
    """What need not be searched, such as a virtual environment."""
    return [path.name for path in root.iterdir() if path.name != "book"]


def _name(file: str, suffixes: tuple[str, ...]) -> str:
    return next((file.removesuffix(end) for end in suffixes if file.endswith(end)), file)


def page_names(root: Path) -> list[str]:
    """The name of every page that ``_toc.yml`` lists, in reading order."""
    from sphinx.util.matching import patfilter
    from sphinx_external_toc.api import FileItem, GlobItem
    from sphinx_external_toc.parsing import MalformedError, parse_toc_data

    try:
        toc = parse_toc_data(read_yaml(root / "_toc.yml"))
    except MalformedError as error:
        raise SiteError(f"_toc.yml is not a table of contents: {error}") from None
    suffixes = (*custom_formats(root), *_SUFFIXES)

    def walk(file: str) -> Iterator[str]:
        yield _name(str(file), suffixes)
        for tree in toc[file].subtrees:
            step = -1 if tree.reversed else 1
            for item in tree.items[::step]:
                if isinstance(item, FileItem):
                    yield from walk(item)
                elif isinstance(item, GlobItem):
                    yield from sorted(patfilter(sources(root), item))[::step]

    return list(dict.fromkeys(walk(toc.root.docname)))


def stem(name: str) -> str:
    """The last part of a page's name, which also names its exercises and its downloads."""
    return name.rpartition("/")[2]


def to_top(name: str) -> str:
    """The relative address of the top of the site, seen from a page."""
    return "../" * name.count("/")
