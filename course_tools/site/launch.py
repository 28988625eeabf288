"""Links that open a notebook. Binder and Colab need a repository, so are offered only with one."""

import re
from html import escape
from pathlib import Path
from urllib.parse import quote

from . import SiteError
from .book import read_yaml, to_top

# The publishing workflow commits the built site to this branch, and Colab reads notebooks there.
_SITE_BRANCH = "gh-pages"


def repository(root: Path) -> tuple[str, str] | None:
    """The configured GitHub repository as ("owner/name", branch)."""
    settings = read_yaml(root / "_config.yml").get("repository") or {}
    if not settings.get("url"):
        return None
    match = re.fullmatch(r"https://github\.com/([\w.-]+/[\w.-]+?)(\.git)?/?", settings["url"])
    if not match:
        raise SiteError("repository.url in _config.yml must read https://github.com/OWNER/NAME.")
    return match[1], str(settings.get("branch") or "main")


def notebook_links(root: Path, page: str, address: str, text: str) -> list[str]:
    """HTML links from ``page`` to the notebook at ``address`` within the site."""
    links = [f'<a href="{to_top(page)}{address}" download>{escape(text)}</a>']
    if found := repository(root):
        name, branch = found
        path = quote(f"lab/tree/_build/html/{address}")
        binder = f"https://mybinder.org/v2/gh/{name}/{quote(branch, safe='')}?urlpath={path}"
        colab = f"https://colab.research.google.com/github/{name}/blob/{_SITE_BRANCH}/{address}"
        links += [f'<a href="{binder}">Run on Binder</a>', f'<a href="{colab}">Run on Colab</a>']
    return links


def link_row(links: list[str]) -> str:
    """Links set in one row."""
    return f'<p class="page-links">{" ".join(links)}</p>'


def install_code(root: Path) -> str:
    """A first cell that installs the library on Colab, or "" without a repository."""
    if not (found := repository(root)):
        return ""
    return (
        'import sys\n\nif "google.colab" in sys.modules:\n'
        f'    %pip install -q "course-lib[grading] @ git+https://github.com/{found[0]}@{found[1]}"'
        " statsmodels emcee"
    )
