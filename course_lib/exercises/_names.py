"""What feedback calls a piece of an answer: the docstring's word for it, or the summary made."""

import ast
import re
from typing import Any

from ._compare import Namer, plain_name


def part_names(docstring: str, example: Any) -> list[str]:
    """The names in a docstring such as "Return (bias, standard error)", if they fit the answer."""
    shape = getattr(example, "shape", None) or ()
    if isinstance(example, tuple | list):
        shape = (len(example),)
    if not shape or hasattr(example, "columns"):
        return []
    lead = r"\brow " if len(shape) > 1 else r"(?<!\bof)(?<!\bfor)(?<!\bshape) "
    for listed in re.findall(lead + r"[(\[]([^()\[\]]+)[)\]]", " ".join(docstring.split())):
        names = [name.strip() for name in listed.split(",")]
        if len(set(names)) == len(names) == shape[-1] > 1 and not any(map(str.isdigit, names)):
            return names
    return []


def namer(parts: list[str], summary: Any) -> Namer:
    """Turn a path such as ``[1][4]`` into the subject of a sentence."""

    def named(path: str) -> str:
        top = re.match(r"\[(?:[\d:]+, )?(\d+)\]", path)
        name = parts[int(top[1])] if top and int(top[1]) < len(parts) else ""
        return plain_name(path) + f" ({name})" * bool(name)

    def summarised(path: str) -> str:
        formula, top = _formula(summary), re.match(r"\[(\d+)\](.*)", path)
        if top and isinstance(formula, ast.Tuple):
            before = formula.elts[: int(top[1]) + 1]
            if len(before) > int(top[1]) and not any(isinstance(e, ast.Starred) for e in before):
                formula, path = before[-1], top[2]
        text = formula if isinstance(formula, str) else f"`{ast.unparse(formula)}`"
        return f"{f'Entry `{path}` of the' if path else 'The'} summary {text} of your answer"

    return named if summary is None else summarised


def _formula(summary: Any) -> ast.expr | str:
    """The expression that a summary returns, in terms of ``answer``, or else what it is called."""
    if "function" not in summary:
        return f"`{str(summary.get('import', 'made by the check')).replace(':', '.')}`"
    node: Any = ast.parse(summary["function"][0]).body[0]
    if isinstance(node, ast.Expr):
        node = node.value
        formula = node.body
    else:
        words = ast.get_docstring(node)
        if len(node.body) > 1 + bool(words) or not isinstance(node.body[-1], ast.Return):
            about = " ".join(words.split()).rstrip(".") if words else ""
            return f"`{node.name}`" + f" ({about[:1].lower()}{about[1:]})" * bool(about)
        formula = node.body[-1].value
    for name in ast.walk(formula):
        if isinstance(name, ast.Name) and name.id in [a.arg for a in node.args.args[:1]]:
            name.id = "answer"
    return formula
