"""Where the parts of a course are."""

from pathlib import Path

import yaml

from . import SiteError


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
        content = yaml.safe_load(path.read_text(encoding="utf-8-sig")) or {}
    except (yaml.YAMLError, UnicodeDecodeError) as error:
        raise SiteError(f"{path} is not YAML in UTF-8: {' '.join(str(error).split())}") from None
    if not isinstance(content, dict):
        raise SiteError(f"{path} must hold `key: value` pairs.")
    return content


def page_names(root: Path) -> list[str]:
    """Every page in reading order, as Sphinx names it: ``book/curvature/newton``."""

    def walk(item: object) -> list[str]:
        if isinstance(item, list):
            return [name for child in item for name in walk(child)]
        if not isinstance(item, dict):
            return []
        own = [str(item[key]).removesuffix(".md") for key in ("root", "file") if key in item]
        return own + walk(list(item.values()))

    return walk(read_yaml(root / "_toc.yml"))


def stem(name: str) -> str:
    """The last part of a page's name, which also names its exercises and its downloads."""
    return name.rpartition("/")[2]


def to_top(name: str) -> str:
    """The relative address of the top of the site, seen from a page."""
    return "../" * name.count("/")
