"""The ``course`` command. Each module here registers one group of subcommands."""

import argparse
import io
import sys
from collections.abc import Sequence

from course_lib import __version__

from . import grading, marking, site, teaching, validate


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="course", description="Build, teach and grade From Likelihood to Interval."
    )
    parser.add_argument("--version", action="version", version=__version__)
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    site.register(subparsers)
    teaching.register(subparsers)
    validate.register(subparsers)
    grading.register(subparsers)
    marking.register(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one subcommand and return its exit status."""
    # On Windows, output that is piped has the local code page, which a name or a path need not fit.
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Where JupyterLab has brought this package, importing nbformat spends two seconds building its
    # grammar, for a kind of address that notebooks do not have. jsonschema can do without it.
    sys.modules.setdefault("rfc3987_syntax", None)  # type: ignore[arg-type]
    arguments = _parser().parse_args(argv)
    try:
        return arguments.run(arguments) or 0
    except ModuleNotFoundError as error:
        from course_lib.exercises._opening import WHEEL

        extra = getattr(arguments, "extra", "grading")
        message = (
            f"this command needs {error.name}, from the [{extra}] extra. In the folder that holds "
            f'the wheel, run `pip install "./{WHEEL}[{extra}]"`; in a clone, write "." for it.'
        )
    except (ValueError, OSError) as error:
        message = str(error)
    except KeyboardInterrupt:
        return 130
    print(f"course: {message}", file=sys.stderr)
    return 1
