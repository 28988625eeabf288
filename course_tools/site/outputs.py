"""Turn what a cell produced into what a reader should see, and say what is wrong with it."""

import re
from html import escape

from myst_nb.core.config import NbParserConfig
from myst_nb.ext.glue import GLUE_PREFIX
from nbformat import NotebookNode

from .pages import has_tag

_OPTION = re.compile(r"#\|(?: (label|caption|alt):|  )(.*)\n?")
_INFERENCE_WARNING = re.compile(r"^.*?:\d+: (InferenceWarning: .*\n)(?:  .*\n)?", re.MULTILINE)
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]*m")
_SLIDER = '<div class="course-slider"'


def split_options(source: str) -> tuple[dict[str, str], str]:
    """The ``#| key: value`` comments at the top of a cell, and the code after them."""
    options: dict[str, str] = {}
    key = "caption"
    source = source.lstrip("\n")
    while match := _OPTION.match(source):
        key = match[1] or key
        options[key] = f"{options.get(key, '')} {match[2].strip()}".strip()
        source = source[match.end() :]
    return options, source


def errors(outputs: list[NotebookNode], *, traceback: bool = False) -> list[str]:
    """Each exception with the line that raised it, or with its whole traceback."""
    found = []
    for output in outputs:
        if output.output_type == "error":
            trace = _COLOUR_CODE.sub("", "\n".join(output.traceback))
            message = f"{output.ename}: {output.evalue}"
            where = re.search(r"^-+> *\d+ (.*)", trace, re.MULTILINE)
            if traceback:
                message += f"\n{trace}"
            elif where and "__import__" not in where[1]:
                message += f"\n    in: {where[1]}"
            found.append(message)
    return found


def unexpected_stderr(outputs: list[NotebookNode]) -> list[str]:
    """A fault for anything on standard error but the library's own warnings."""
    texts = (_INFERENCE_WARNING.sub("", o.text) for o in outputs if o.get("name") == "stderr")
    return [f"the cell wrote to standard error: {text.strip()}" for text in texts if text.strip()]


def tidy(cell: NotebookNode, settings: NbParserConfig) -> list[str]:
    """Prepare a cell's outputs for the page. Returns the faults of its standard error."""
    own = _own_settings(cell, settings)
    if has_tag(cell, "hide-output") and "{type}" not in settings.code_prompt_show:
        own.setdefault("code_prompt_show", "Show the {type}")
        own.setdefault("code_prompt_hide", "Hide the {type}")

    rule = "remove" if has_tag(cell, "remove-stderr") else own.get("output_stderr")
    rule = rule or settings.output_stderr
    # MyST-NB would object to the library's warnings too, and not quote what it objects to.
    own["output_stderr"] = "show"
    faults = [] if rule in ("show", "remove") else unexpected_stderr(cell.outputs)
    if rule in ("remove", "remove-warn"):
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
    for output in cell.outputs:
        if output.get("name") == "stderr":
            output.text = _INFERENCE_WARNING.sub(r"\1", output.text)
    return [f"{fault}\n    To hide it, tag the cell `remove-stderr`." for fault in faults]


def make_figure(cell: NotebookNode, options: dict[str, str], settings: NbParserConfig) -> list[str]:
    """Make a figure of the picture of a cell that has ``#|`` options. Returns what is missing."""
    if has_tag(cell, "remove-cell", "remove-output"):
        return []
    pictures = [output for output in cell.outputs if _is_picture(output)]
    if len(pictures) != 1:
        return [f"a figure's cell must draw one picture, and this draws {len(pictures)}"]
    # The value of the last line of plotting code is an accident, not a result.
    cell.outputs = [
        output if output is pictures[0] or "data" not in output else _out_of_sight(output)
        for output in cell.outputs
        if output is pictures[0] or "data" not in output or "scrapbook" in output.metadata
    ]
    alt = options.get("alt", "")
    if '<img alt="' in (data := pictures[0].data).get("text/html", ""):
        before, _, after = data["text/html"].partition('<img alt="')
        data["text/html"] = f'{before}<img alt="{escape(alt)}{after[after.index(chr(34)) :]}'
    own = _own_settings(cell, settings)
    figure = {"name": options.get("label", ""), "caption": options.get("caption", "")}
    own["figure"] = own.get("figure", {}) | {key: text for key, text in figure.items() if text}
    own["image"] = {**settings.render_image_options, **own.get("image", {}), "alt": alt}
    if not has_tag(cell, "show-input", "remove-input", "hide-input"):
        cell.metadata.setdefault("tags", []).append("hide-input")
    return [f"the figure needs `#| {key}:`" for key in ("caption", "alt") if not options.get(key)]


def _own_settings(cell: NotebookNode, settings: NbParserConfig) -> dict:
    """The cell's own MyST-NB settings, to be changed in place."""
    cell.metadata[settings.cell_metadata_key] = cell.metadata.get(settings.cell_metadata_key) or {}
    return cell.metadata[settings.cell_metadata_key]


def _out_of_sight(glued: NotebookNode) -> NotebookNode:
    """The output of ``glue`` as ``display=False`` would have made it."""
    if not glued.metadata.scrapbook.get("mime_prefix"):
        glued.metadata.scrapbook.mime_prefix = GLUE_PREFIX
        glued.data = {GLUE_PREFIX + kind: content for kind, content in glued.data.items()}
    return glued


def _is_picture(output: NotebookNode) -> bool:
    data = output.get("data", {})
    return any(kind.startswith("image/") for kind in data) or _SLIDER in data.get("text/html", "")
