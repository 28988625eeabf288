"""Markdown and formulas as HTML that needs no script, font or network, and can run nothing."""

import html
import re
from typing import Any
from xml.etree.ElementTree import Element

import nh3
from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from markupsafe import Markup, escape
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin

from course_lib.exercises import _markdown

_LONGEST_FORMULA = 2000
# A macro could expand without end.
_MACRO = re.compile(r"\\(def|let|(re)?new(command|environment)|DeclareMathOperator)(?![A-Za-z])")
_ATTRIBUTES = {
    *("display", "displaystyle", "scriptlevel", "mathvariant", "accent", "stretchy", "fence"),
    *("form", "movablelimits", "linethickness", "minsize", "maxsize", "lspace", "rspace", "width"),
    "columnalign",
}
_MATHML = {
    *("math", "mrow", "mi", "mn", "mo", "mtext", "mspace", "mfrac", "msqrt", "mroot", "mstyle"),
    *("msub", "msup", "msubsup", "munder", "mover", "munderover", "mtable", "mtr", "mtd"),
    *("mpadded", "mphantom", "menclose"),
}


def prose(text: str) -> Markup:
    """Anyone's Markdown. Its HTML, links and pictures stay text."""
    return Markup(_PARSER.render(text))


def phrase(text: str) -> Markup:
    """One line of anyone's Markdown, with no paragraph around it."""
    return Markup(_PARSER.renderInline(text))


def source_prose(text: str) -> Markup:
    """Markdown from an exercise file, which may hold the book's roles and code cells."""
    return text if isinstance(text, Markup) else prose(_markdown.plain(_markdown.listings(text)))


def stored_prose(page: str) -> Markup:
    """HTML that ``prose`` once made, read back from a file that anyone may have changed."""
    tags = nh3.ALLOWED_TAGS - {"a", "area", "img", "map"} | _MATHML
    attributes = {"*": _ATTRIBUTES, "span": {"class"}}
    return Markup(nh3.clean(page, tags=tags, attributes=attributes))


def message(text: str) -> Markup:
    """Plain text in which only `backticks` mean anything."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


def reading(text: str) -> Markup:
    """A sentence that may hold one Markdown link, to the course's own site."""
    if found := re.fullmatch(r"(.*?)\[(.*)\]\((https?://\S+)\)(.*)", text):
        link = Markup('<a href="{}">{}</a>').format(found[3], message(found[2]))
        return Markup("<p>{}{}{}</p>").format(found[1], link, found[4])
    return Markup("<p>{}</p>").format(message(text))


def _formula(latex: str, display: str) -> str:
    if len(latex) <= _LONGEST_FORMULA and not _MACRO.search(latex):
        aligned = re.sub(r"\{(aligned|align)\}", "{align*}", latex)
        try:
            return _serialise(convert_to_element(aligned, display=display))
        except Exception:  # The converter has an error class for each fault, and no common one.
            pass
    return f"<code>{escape(latex)}</code>"


def _serialise(element: Element) -> str:
    """The converter's own serialiser would let HTML in \\text{} and links in \\href{} through."""
    tag = element.tag if re.fullmatch("m[a-z]+", element.tag) else "mrow"
    text = html.unescape(element.text or "")
    attributes = {key: value for key, value in element.attrib.items() if key in _ATTRIBUTES}
    if tag in ("mo", "mi") and re.fullmatch("[A-Za-z]{2,}", text):  # A name such as log.
        tag, attributes = "mo", attributes | {"lspace": "0.1em", "rspace": "0.1em"}
    elif tag == "mover" and len(element) == 2 and element[1].tag == "mo":
        attributes["accent"] = "true"
    opening = "".join(f' {key}="{escape(value)}"' for key, value in attributes.items())
    return f"<{tag}{opening}>{escape(text)}{''.join(map(_serialise, element))}</{tag}>"


def _parser() -> MarkdownIt:
    def render(self: Any, tokens: Any, index: int, options: Any, env: Any) -> str:
        token = tokens[index]
        if token.type == "math_inline":
            return _formula(token.content, "inline")
        return f'<span class="formula">{_formula(token.content.strip(), "block")}</span>'

    parser = MarkdownIt("commonmark", {"html": False}).enable("table")
    parser.disable(["image", "link", "autolink", "reference"])
    parser.use(dollarmath_plugin, double_inline=True).use(amsmath_plugin)
    for rule in ("math_inline", "math_inline_double", "math_block", "math_block_label", "amsmath"):
        parser.add_render_rule(rule, render)
    return parser


_PARSER = _parser()
