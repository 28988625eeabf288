"""The instructor's secret seed."""

import json
import os
import secrets

from course_lib.exercises import ExerciseSet

FOLDER = ".course-seed"
_VERSION = 1


def secret_seed(exercises: ExerciseSet) -> str:
    """The seed kept beside the source, made on first use in a folder that git ignores."""
    if exercises._path is None:
        raise ValueError("A secret seed is kept beside the source: load the set from a file.")
    folder = exercises._path.parent / FOLDER
    path = folder / f"{exercises._name}.json"
    if not path.exists():
        folder.mkdir(mode=0o700, exist_ok=True)
        (folder / ".gitignore").write_text("*\n", encoding="utf-8")
        partial = path.with_suffix(f".{os.getpid()}")
        partial.write_text(
            json.dumps({"version": _VERSION, "seed": secrets.token_hex(16)}), "utf-8"
        )
        os.replace(partial, path)
    try:
        stored = json.loads(path.read_text(encoding="utf-8-sig"))
        if stored["version"] == _VERSION and stored["seed"]:
            return str(stored["seed"])
    except (ValueError, KeyError, TypeError):
        pass
    raise ValueError(
        f"{path} is damaged or was written by a newer course_lib. Restore it, or delete it to "
        "mark everyone again on new inputs."
    )
