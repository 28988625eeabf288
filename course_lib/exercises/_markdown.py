"""The Markdown of an exercise file: its code cells, and its MyST roles in plain Jupyter."""

import re
from collections.abc import Iterator

_CODE_CELL = re.compile(r"^```\{code-cell\}.*\n((?:.*\n)*?)```[ \t]*$", re.MULTILINE)
_ROLE = re.compile(r"\{([a-z:]+)\}`([^`]+)`")


def split(markdown: str) -> Iterator[tuple[str, str]]:
    """Pairs of a cell type and its source."""
    for position, part in enumerate(_CODE_CELL.split(markdown)):
        if part.strip():
            yield "code" if position % 2 else "markdown", part.strip("\n")


def code_cells(markdown: str) -> list[str]:
    """The source of each code cell."""
    return [source for kind, source in split(markdown) if kind == "code"]


def listings(markdown: str) -> str:
    """With code cells as listings that do not run."""
    return _CODE_CELL.sub(r"```python\n\1```", markdown)


def plain(markdown: str) -> str:
    """With the book's cross-references as words, since a notebook cannot follow them."""
    return _ROLE.sub(_words, markdown)


def _words(match: re.Match[str]) -> str:
    role, target = match.groups()
    if titled := re.fullmatch(r"(.+?)\s*<.+>", target, re.DOTALL):
        return titled[1]
    if role.startswith("cite"):
        keys = [re.sub(r"(\D+)(\d{4}).*", r"\1 \2", key.strip()) for key in target.split(",")]
        works = "; ".join(keys).title()
        return re.sub(r"(\d{4})", r"(\1)", works) if role == "cite:t" else f"({works})"
    if role in ("func", "class", "meth", "mod", "obj") or role.startswith("py:"):
        return f"`{target.lstrip('~')}`"
    if role == "eq":
        return "(see the chapter)"
    if role in ("ref", "doc", "numref"):
        return f"*{re.sub(r'[-_]', ' ', target.rpartition('/')[2].removeprefix('ch-'))}*"
    return f"${target}$" if role == "math" else target
