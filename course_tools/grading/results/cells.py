"""A student's cells and stored outputs, as HTML that can run nothing and loads nothing."""

import base64
import html
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import nh3
from markupsafe import Markup, escape

from ..notebook_file import Shown, Unreadable, read
from ..written_cells import AnswerFinder
from .markup import prose

_LONGEST, _LONGEST_HTML, _LARGEST_PICTURE = 50_000, 500_000, 8 * 2**20
_MOST_CELLS, _MOST_OUTPUTS, _LINES_IN_VIEW = 1000, 100, 40
_PICTURES = ("image/png", "image/jpeg", "image/gif", "image/webp", "image/svg+xml")
_PICTURE = re.compile(
    r"!\[[^][\n]{0,300}\]\( ?<?(data:[^()\s>]++|[^()\n>]{0,300}+)[^()\n]{0,300}\)"
    r"|<img\b[^<>]{0,300}?\bsrc ?= ?[\"']([^\"'<]*+)[\"'][^<>]{0,300}>",
    re.IGNORECASE,
)
_HINT = re.compile(r"<details><summary>Hint</summary>\s*(.{0,5000}?)</details>", re.DOTALL)
_CHECKS = re.compile(
    r'(#.*\n)*from \S+ import Checker\s+check = Checker\([^,]+, "[^"]+"(, "[^"]+")?\)'
)
_SANITISER = {
    "tags": {
        *("table", "caption", "thead", "tbody", "tfoot", "tr", "th", "td", "p", "div", "br", "hr"),
        *("b", "strong", "i", "em", "sub", "sup", "code", "pre", "ul", "ol", "li"),
    },
    "attributes": {"*": set(), "th": {"colspan", "rowspan"}, "td": {"colspan", "rowspan"}},
    "link_rel": None,
}


def is_plain(answer: str) -> bool:
    """Whether the text of a written answer is all there is to see: it has no code or picture."""
    return not re.search(r"```|!\[|<img\b", answer, re.IGNORECASE)


def written_answer(text: str, file: Path, finder: AnswerFinder, name: str) -> list[Shown]:
    """The answer whose ``text`` is in a record, with its outputs if its cells can be found."""
    if not is_plain(text):
        with suppress(Unreadable):
            found = finder.shown(read(file))[name]
            if len(text) >= _LONGEST:  # The record has only the beginning.
                return found
            # The assignment may have been reworded since the record was made.
            words = set(text.split()) | {"```python", "```"}
            found = [cell for cell in found if words.issuperset(cell.source.split())]
            if words == {"```python", "```"}.union(*(cell.source.split() for cell in found)):
                return found
    return [Shown("markdown", text)] if text else []


def render(cells: list[Shown], colour: Callable[[str], Markup] = escape) -> Markup:
    """``colour`` turns Python source into HTML."""
    parts = []
    for cell in cells[:_MOST_CELLS]:
        if cell.kind == "markdown":
            parts.append(_markdown(cell.source, cell.attachments))
        elif cell.kind == "code" and _CHECKS.fullmatch(cell.source.strip()):
            parts.append(_aside("The cell that loads the checks."))
        elif cell.source.strip():
            source = _cut(cell.source)
            parts.append(Markup('<pre class="code">{}</pre>').format(colour(source)))
        outputs = [_output(output) for output in cell.outputs[:_MOST_OUTPUTS]]
        if more := len(cell.outputs[_MOST_OUTPUTS:]):
            outputs.append(_aside(f"Further outputs, which are in the file: {more}."))
        if outputs:
            parts.append(Markup('<div class="output">{}</div>').format(Markup().join(outputs)))
    if more := len(cells[_MOST_CELLS:]):
        parts.append(_aside(f"Further cells, which are in the file: {more}."))
    return Markup("\n").join(parts)


def _markdown(source: str, attachments: dict[str, dict[str, str]]) -> Markup:
    text, pictures = _lift_pictures(source, attachments)
    text = _HINT.sub(r"*Hint.* \1", _cut(text))
    # A student's headings would break the page's own outline.
    page = re.sub(r"<h[1-6]>", '<p class="heading">', str(prose(text)))
    return Markup(re.sub(r"</h[1-6]>", "</p>", page)) + pictures


def _lift_pictures(source: str, attachments: dict[str, dict[str, str]]) -> tuple[str, Markup]:
    """The text without its pictures, and those of them that the notebook itself holds."""
    pictures = []

    def lift(found: re.Match[str]) -> str:
        address = found[1] or found[2] or ""
        if inline := re.match(r"data:(image/[\w+]+);base64,", address):
            data = address[inline.end() :]
            picture = _picture({inline[1]: data}, encoded=True)
        else:
            name = unquote(address.removeprefix("attachment:").partition(' "')[0])
            picture = _picture(attachments.get(name, {}), encoded=True)
        pictures.append(picture)
        return "" if picture else f"[A picture that is not in the notebook: {address[:80]}]"

    return _PICTURE.sub(lift, source), Markup().join(pictures)


def _output(bundle: dict[str, str]) -> Markup:
    if picture := _picture(bundle):
        return picture
    if 0 < len(page := bundle.get("text/html", "")) <= _LONGEST_HTML:
        page, pictures = _lift_pictures(page, {})
        clean = re.sub(r"<th>\s*</th>", "<td></td>", nh3.clean(page, **_SANITISER))  # type: ignore[arg-type]
        if pictures or html.unescape(re.sub(r"<[^>]*>", "", clean)).strip():
            return Markup('<div class="scroll" tabindex="0">{}</div>').format(
                Markup(clean) + pictures
            )
    if text := bundle.get("text/markdown") or bundle.get("text/latex"):
        return _markdown(text, {})
    if "text/plain" in bundle:
        return _printed(bundle["text/plain"])
    return _aside("An output that cannot be shown here.")


def _printed(text: str) -> Markup:
    # A progress bar rewrites its line after each carriage return.
    lines = [line.rstrip("\r").rpartition("\r")[2] for line in _cut(text).rstrip().split("\n")]
    first, rest = lines[:_LINES_IN_VIEW], lines[_LINES_IN_VIEW:]
    folded = Markup("<details><summary>More lines: {}</summary><pre>{}</pre></details>")
    shown = Markup("<pre>{}</pre>").format("\n".join(first))
    return shown + folded.format(len(rest), "\n".join(rest)) if rest else shown


def _picture(bundle: dict[str, str], *, encoded: bool = False) -> Markup:
    """An SVG output is stored as text, and every other picture as base64."""
    kind = next((kind for kind in _PICTURES if kind in bundle), None)
    if kind is None:
        return Markup()
    if len(data := bundle[kind]) > _LARGEST_PICTURE:
        return _aside("A picture that is too large to show: open the file.")
    try:
        is_text = kind == "image/svg+xml" and not (encoded and "<" not in data)
        packed = "".join(data.split())
        content = (
            data.encode(errors="replace") if is_text else base64.b64decode(packed, validate=True)
        )
    except ValueError:
        return _aside("A picture that is damaged.")
    content = _framed(content) if kind == "image/svg+xml" else content
    return Markup('<img src="{}" alt="The student\'s picture">').format(_address(kind, content))


def _framed(svg: bytes) -> bytes:
    """The SVG as a picture inside one of ours, so that it is inert even if opened by itself."""
    box = re.search(rb'viewBox="[-\d.]+[ ,]+[-\d.]+[ ,]+(\d{1,5})[\d.]*[ ,]+(\d{1,5})', svg[:2000])
    width, height = (int(box[1]) * 4 // 3, int(box[2]) * 4 // 3) if box else (600, 400)
    size, inner = f'width="{width}" height="{height}"', _address("image/svg+xml", svg)
    frame = f'<svg xmlns="http://www.w3.org/2000/svg" {size} viewBox="0 0 {width} {height}">'
    return f'{frame}<image {size} href="{inner}"/></svg>'.encode()


def _address(kind: str, content: bytes) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _cut(text: str) -> str:
    if len(text) <= _LONGEST:
        return text
    return f"{text[:_LONGEST]}\n\n[{len(text) - _LONGEST:,} more characters are in the file.]"


def _aside(text: str) -> Markup:
    return Markup('<p class="quiet">{}</p>').format(text)
