"""Plain data as one line of text for a notebook, which nobody reads by accident."""

import base64
import json
import zlib
from typing import Any


def packed(version: int, **content: Any) -> str:
    text = json.dumps({"version": version, **content}, separators=(",", ":"))
    return base64.b64encode(zlib.compress(text.encode(), 9)).decode()


def unpacked(line: str, newest: int) -> Any:
    """Undo :func:`packed`, for any version up to the ``newest``."""
    try:
        content = json.loads(zlib.decompress(base64.b64decode(line)))
    except (ValueError, zlib.error):
        raise ValueError(
            "The cell that loads the checks has been damaged. Copy it from a fresh notebook."
        ) from None
    if content["version"] not in range(1, newest + 1):
        raise ValueError("This notebook was made by a newer course_lib. Upgrade course_lib.")
    return content
