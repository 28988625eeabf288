"""The website: a Sphinx extension, and the commands that build, serve and print the book."""

from typing import Any


class SiteError(ValueError):
    """A command cannot go on; the message says why and what to do."""


def setup(app: Any) -> dict[str, Any]:
    """Sphinx's entry point. The import is late because kernels import this package too."""
    from .extension import connect

    connect(app)
    return {"env_version": 1, "parallel_read_safe": False, "parallel_write_safe": True}
