"""Links that open a notebook. Binder and Colab need a repository, so are offered only with one."""

import re
from contextlib import suppress
from html import escape
from pathlib import Path
from urllib.parse import quote

from . import SiteError
from .book import find_root, read_yaml, to_top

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


def site_address(root: Path) -> str:
    """Where the files of the published site can be fetched, or "" if the settings do not say."""
    if address := str((read_yaml(root / "_config.yml").get("html") or {}).get("baseurl") or ""):
        # Without a scheme, pip would take the address for a file.
        address = address.strip() if "://" in address else f"https://{address.strip()}"
        return quote(address.rstrip("/"), safe=":/%~@+=[]")
    found = repository(root)
    return f"https://raw.githubusercontent.com/{found[0]}/{_SITE_BRANCH}" if found else ""


def site_address_for(source: Path) -> str:
    """That of the course which holds an exercise set, or else the working folder; or ""."""
    for start in (source, Path.cwd()):
        with suppress(SiteError):
            return site_address(find_root(start))
    return ""
