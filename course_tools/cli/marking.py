"""``course mark``."""

import argparse
import signal
import threading
import webbrowser
from contextlib import suppress
from pathlib import Path
from typing import Any


def register(subparsers: Any) -> None:
    """Add the command that opens a graded folder in the browser."""
    mark = subparsers.add_parser("mark", help="mark a graded class in the browser")
    mark.add_argument("folder", type=Path, help="the --out folder of course grade")
    mark.add_argument("--port", type=int, default=0, help="default: any free port")
    mark.add_argument("--no-browser", action="store_true", help="only print the address")
    mark.set_defaults(run=_mark)


def _mark(arguments: argparse.Namespace) -> None:
    from ..marking.app import Session
    from ..marking.desk import Desk
    from ..marking.server import Server

    session = Session(Desk(arguments.folder))
    server = Server(session, arguments.port)
    with suppress(ValueError):  # Only the main thread can do this.
        signal.signal(signal.SIGTERM, lambda *_: session.closing.set())
    with suppress(KeyboardInterrupt):
        print(f"Marking at {server.url}\nEach mark is saved at once. Ctrl-C stops.", flush=True)
        if not arguments.no_browser:
            # Some browsers do not return until they are closed.
            threading.Thread(target=webbrowser.open, args=[server.url], daemon=True).start()
        server.run(until_tabs_close=not arguments.no_browser)
    with session.lock:
        if not session.desk.unwritten:
            return
        try:
            outputs = session.desk.write()
        except (ValueError, OSError) as error:
            raise ValueError(
                f"Your marks are saved, but the files to upload are not up to date. {error} "
                "Then run `course mark` or `course grade` again."
            ) from None
    print(outputs.summary, *(f"To upload: {path}" for path in outputs.uploads), sep="\n")
