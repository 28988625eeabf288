"""Turn what a cell produced into what a reader should see, and say what is wrong with it."""

import re
from html import escape

from nbformat import NotebookNode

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


def faults(outputs: list[NotebookNode]) -> list[str]:
    """Errors, and anything on standard error but the library's own warnings."""
    found = []
    for output in outputs:
        if output.output_type == "error":
            trace = _COLOUR_CODE.sub("", "\n".join(output.traceback))
            where = re.search(r"^-+> *\d+ (.*)", trace, re.MULTILINE)
            line = f"\n    in: {where[1]}" if where and "__import__" not in where[1] else ""
            found.append(f"{output.ename}: {output.evalue}{line}")
        elif output.get("name") == "stderr" and (
            rest := _INFERENCE_WARNING.sub("", output.text).strip()
        ):
            found.append(f"the cell wrote to standard error: {rest}")
    return found


def present(cell: NotebookNode, options: dict[str, str]) -> list[str]:
    """Tidy a cell's outputs and make a figure of its picture. Returns what is missing."""
    for output in cell.outputs:
        if output.get("name") == "stderr":
            output.text = _INFERENCE_WARNING.sub(r"\1", output.text)
    tags = cell.metadata.setdefault("tags", [])
    pictures = [output for output in cell.outputs if _is_picture(output)]
    if {"remove-cell", "remove-output"} & set(tags) or not (pictures or options):
        return []
    if len(pictures) != 1:
        return [f"a figure's cell must draw one picture, and this draws {len(pictures)}"]
    # The value of the last line of plotting code is an accident, not a result.
    cell.outputs = [o for o in cell.outputs if o is pictures[0] or "data" not in o]
    alt = options.get("alt", "")
    if "text/html" in (data := pictures[0].data):
        before, _, after = data["text/html"].partition('<img alt="')
        data["text/html"] = f'{before}<img alt="{escape(alt)}{after[after.index(chr(34)) :]}'
    figure = {"name": options.get("label", ""), "caption": options.get("caption", "")}
    cell.metadata["mystnb"] = {"figure": figure, "image": {"alt": alt}}
    if not {"show-input", "remove-input", "hide-input"} & set(tags):
        tags.append("hide-input")
    return [f"the figure needs `#| {key}:`" for key in ("caption", "alt") if not options.get(key)]


def _is_picture(output: NotebookNode) -> bool:
    data = output.get("data", {})
    return any(kind.startswith("image/") for kind in data) or _SLIDER in data.get("text/html", "")
