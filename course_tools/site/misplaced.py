"""Say what to do when one of the course's blocks, or ``{eval}``, stands where it cannot work.

They are rewritten before a page is parsed, so Sphinx meets one only if that step could not see it.
"""

from collections import defaultdict
from collections.abc import Iterable
from typing import ClassVar

from docutils import nodes
from docutils.parsers.rst import directives
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.util.docutils import SphinxDirective, SphinxRole

_logger = logging.getLogger(__name__)
_OWN_TEXT = (
    "works only in a page's own Markdown, not in an included file, a substitution, a cell's "
    "metadata or reStructuredText. Move it into the page"
)


class _Block(SphinxDirective):
    has_content = final_argument_whitespace = True
    optional_arguments = 1
    option_spec: ClassVar[dict] = defaultdict(lambda: directives.unchanged)

    def advice(self) -> str:
        return f"{_OWN_TEXT}, and do not indent it."

    def run(self) -> list[nodes.Node]:
        _logger.warning(f"{{{self.name}}} {self.advice()}", location=self.get_location())
        return []


class _EvalBlock(_Block):
    def advice(self) -> str:
        return "cannot be a block. Use a code cell tagged `remove-input`, or `glue`."


class _EvalRole(SphinxRole):
    def run(self) -> tuple[list[nodes.Node], list[nodes.system_message]]:
        _logger.warning(f"{{eval}} {_OWN_TEXT}, or use `glue`.", location=self.get_location())
        return [], []


def register(app: Sphinx, blocks: Iterable[str]) -> None:
    """Stand in for each block, and for MyST-NB's ``eval``, which would ask for a live kernel."""
    for name in blocks:
        app.add_directive(name, _Block)
    app.add_role("eval", _EvalRole(), override=True)
    app.add_directive("eval", _EvalBlock, override=True)
    app.add_directive_to_domain("eval", "figure", _EvalBlock, override=True)
