"""Keep every name reachable: inherited members, and addresses on the overview page."""

import json
import re
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util import logging

from . import names, topics

_logger = logging.getLogger(__name__)

# A member that the library no longer has leads to its class.
_FORWARD = """
(places => {
  function forward() {
    let name = decodeURIComponent(location.hash.slice(1));
    if (document.getElementById(name)) return;
    while (name && !Object.hasOwn(places, name)) name = name.replace(/\\.?[^.]*$/, "");
    if (name) location.replace(places[name]);
  }
  addEventListener("DOMContentLoaded", forward);
  addEventListener("hashchange", forward);
})(%s);
"""


def add_aliases(env: Any, read: set[str]) -> None:
    """Let a member with no entry of its own stand for the inherited entry, or for its class's."""
    objects = env.domaindata["py"]["objects"]
    if read.isdisjoint(entry.docname for entry in objects.values()):
        return  # No entry has just been read, so the aliases of the last build stand.
    for cls, name in names.public_classes().items():
        for member in names.members(cls):
            base = names.public_classes()[names.owner(cls, member)]
            target = objects.get(f"{base}.{member}") or objects.get(base)
            if target and f"{name}.{member}" not in objects:
                objects[f"{name}.{member}"] = target._replace(aliased=True)


def report_unknown_name(app: Sphinx, env: Any, link: Any, content: nodes.Element) -> None:
    """Sphinx lets a broken link to the API pass in silence."""
    target = link.get("reftarget", "")
    ours = link.get("refdomain") == "py" and re.match(r"(course_lib|cl)\.(?!_)", target)
    if ours and not app.config.course_page:
        _logger.warning(f"{target} is not a public name of course_lib", location=link)


def forwarding_script(app: Sphinx, overview: str) -> str:
    """JavaScript that sends ``api.html#course_lib.glm`` on to the page that holds the entry."""
    places = {
        name: f"{app.builder.get_relative_uri(overview, entry.docname)}#{entry.node_id}"
        for name, entry in sorted(app.env.domaindata["py"]["objects"].items())
        if "._" not in name
    }
    for section, key in topics.FORMER_SECTIONS.items():
        places[section] = f"#{nodes.make_id(topics.title(key))}"
    return _FORWARD % json.dumps(places)
