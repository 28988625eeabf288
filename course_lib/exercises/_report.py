"""What a check displays."""

import html
import re
from dataclasses import dataclass

RIGHT, WRONG, WAITING, UNCHECKED = "✓", "✗", "…", "○"
_COLOURS = {RIGHT: "#009e73", WRONG: "#d55e00", WAITING: "#888888", UNCHECKED: "#0072b2"}


@dataclass(frozen=True, repr=False)
class Report:
    """It is true if the answer is right. ``_section`` is where to read, at ``_link`` if known."""

    _sign: str
    _headline: str
    _lines: tuple[str, ...] = ()
    _inputs: str = ""
    _section: str = ""
    _link: str = ""

    def __bool__(self) -> bool:
        return self._sign == RIGHT

    def __repr__(self) -> str:
        address = f": {self._link}" if self._link else "."
        reading = self._section and f"See {self._section}{address}"
        parts = [f"{self._sign} {self._headline}", *self._lines, self._inputs, reading]
        return "\n".join(filter(None, parts))

    def _repr_html_(self) -> str:
        lines = "".join(f"<div>{_markup(line)}</div>" for line in self._lines if line)
        inputs = f"<pre>{html.escape(self._inputs)}</pre>" if self._inputs else ""
        section = _markup(self._section)
        if self._link:
            section = f'<a href="{html.escape(self._link)}" target="_blank">{section}</a>'
        return (
            f'<div style="border-left: 4px solid {_COLOURS[self._sign]}; padding: 0.3em 0.8em; '
            f'line-height: 1.6"><strong>{self._sign} {_markup(self._headline)}</strong>'
            f"{lines}{inputs}{section and f'<div>See {section}.</div>'}</div>"
        )


def _markup(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", html.escape(text))
