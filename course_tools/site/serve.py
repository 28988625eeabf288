"""Serve the site on this machine alone, and build it again whenever a source changes."""

import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

from .. import PACKAGES
from . import SiteError

_USUAL_PORT = 8000


class _Handler(SimpleHTTPRequestHandler):
    def end_headers(self) -> None:
        self.send_header("Cache-Control", "no-cache")
        super().end_headers()

    def handle(self) -> None:
        with suppress(ConnectionError):  # The reader moved on before the file arrived.
            super().handle()

    def log_message(self, format: str, *args: Any) -> None:
        """Requests are not logged: they would bury the build's warnings."""


class _Server(ThreadingHTTPServer):
    # On Windows this option would let two servers share one port.
    allow_reuse_address = sys.platform != "win32"
    request_queue_size = 64


def open_server(site: Path, port: int | None) -> ThreadingHTTPServer:
    """A server for ``site`` on ``port``; without one, on the usual port or else any free one."""
    handler = partial(_Handler, directory=str(site))
    try:
        return _Server(("127.0.0.1", _USUAL_PORT if port is None else port), handler)
    except (OSError, OverflowError) as error:
        if port is None:
            return _Server(("127.0.0.1", 0), handler)
        raise SiteError(f"cannot use port {port} ({error}). Choose another with --port.") from None


def serve(root: Path, out: Path | None, *, port: int | None) -> None:
    """Build, then serve until interrupted."""
    import jupyter_book  # noqa: F401  Fails here, with advice, if the extra is missing.

    out = (out or root / "_build").resolve()
    # A new process each time, because this one would keep the library as it was first imported.
    command = [sys.executable, "-m", "course_tools", "build", "--out", str(out)]
    with open_server(out / "html", port) as server:
        seen = _snapshot(root)
        if subprocess.run(command, cwd=root).returncode:
            raise SiteError("nothing is served until the book builds.")
        threading.Thread(target=server.serve_forever, daemon=True).start()
        print(f"Serving on http://localhost:{server.server_port}/ (Ctrl-C stops)", flush=True)
        with suppress(KeyboardInterrupt):
            while True:
                time.sleep(1)
                if (now := _snapshot(root)) != seen:
                    seen = now
                    subprocess.run(command, cwd=root)
        server.shutdown()


def _snapshot(root: Path) -> dict[Path, int]:
    """When each source was last changed."""
    folders = (root / "book", root / "exercises", *PACKAGES)
    times = {}
    for path in (*root.glob("_*.yml"), *(p for folder in folders for p in folder.rglob("*"))):
        if path.suffix not in ("", ".pyc") and not path.name.startswith("."):
            with suppress(OSError):  # An editor may be replacing the file just now.
                times[path] = path.stat().st_mtime_ns
    return times
