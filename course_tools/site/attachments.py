"""Pictures pasted into a notebook's Markdown cell, which MyST-NB by itself cannot find."""

import re
from html import escape
from urllib.parse import quote

from nbformat import NotebookNode

_MARKDOWN_SVG = re.compile(r"!\[([^\]]*)\]\((data:image/svg[^\s)]*)[^)]*\)")


def embed(cell: NotebookNode) -> str:
    """The source of a cell, with each ``attachment:NAME`` replaced by the picture itself."""
    source = cell.source
    for name, bundle in cell.get("attachments", {}).items():
        for kind, data in bundle.items():
            address = f"data:{kind};base64,{''.join(data.split())}"
            written = rf"attachment:({re.escape(name)}|{re.escape(quote(name))})(?![\w.])"
            source = re.sub(written, address, source)
    # Markdown's parser accepts embedded pictures of every kind but SVG.
    return _MARKDOWN_SVG.sub(lambda m: f'<img alt="{escape(m[1])}" src="{m[2]}">', source)
