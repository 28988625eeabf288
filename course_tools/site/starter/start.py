"""Install the course in a folder of its own, the first time, and open JupyterLab.

Run starter.zip itself, or this file once it is unpacked. Any options go to JupyterLab.
It uses only what comes with Python 3.8, so that an old Python can say what to do.
"""

from __future__ import annotations

import hashlib
import os
import subprocess
import sys
import zipfile
from pathlib import Path

FOLDER = "course-work"
OLDEST = (3, 11)
PINNED = ">=3.11,<3.16"  # The versions of Python for which pins.txt has been checked.


def main() -> None:
    """Unpack, install and start, doing only what has not been done."""
    for stream in (sys.stdout, sys.stderr):  # A folder's name need not fit the code page.
        stream.reconfigure(errors="backslashreplace", line_buffering=True)  # type: ignore[union-attr]
    here = Path(__file__).resolve().parent
    try:
        folder = unpack(here) if here.is_file() else here
        if not (folder / "requirements.txt").is_file():
            sys.exit("Unpack the whole of starter.zip, and run start.py in the folder it makes.")
        python = install(folder)
        print(f"Your notebooks are in {folder / 'notebooks'}. To stop, press Ctrl+C twice here.")
        sys.exit(jupyterlab(python, folder / "notebooks"))
    except subprocess.CalledProcessError:
        sys.exit(
            "\nThe installation failed, for the reason above. It needs a network. "
            "Run the same command to try again; your notebooks are safe."
        )
    except (OSError, zipfile.BadZipFile) as error:
        sys.exit(f"Cannot start: {error}")
    except KeyboardInterrupt:
        sys.exit(130)


def unpack(archive: Path) -> Path:
    """Unpack beside the archive. A notebook or a data file that is there is never replaced."""
    # A browser may save a newer archive in the folder that the first one made.
    inside = archive.parent.name == FOLDER and (archive.parent / "start.py").is_file()
    folder = archive.parent if inside else archive.parent / FOLDER
    if folder.is_dir() and any(folder.iterdir()) and not (folder / "start.py").is_file():
        sys.exit(f"{folder} holds other files. Rename it, or move {archive.name} elsewhere.")
    with zipfile.ZipFile(archive) as files:
        for name in sorted(files.namelist(), key=lambda name: name != "start.py"):
            if not (name.startswith("notebooks/") and (folder / name).exists()):
                files.extract(name, folder)
    return folder


def install(folder: Path) -> Path:
    """The Python of the folder's own environment, with the wheel and the pins as they are now."""
    environment = folder / ".venv"
    python = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    sources = [folder / "requirements.txt", folder / "pins.txt", *sorted(folder.glob("*.whl"))]
    wanted = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()
    note = environment / "installed.txt"
    installed = note.read_text() if note.is_file() and runs(python) else ""
    if installed == wanted:
        return python

    def run(*command: object) -> None:
        subprocess.run([str(word) for word in command], cwd=folder, check=True)

    uv = os.environ.get("UV")  # uv sets this when it runs a program.
    if not (uv or installed or sys.version_info >= OLDEST):
        sys.exit(
            f"The course needs Python 3.11 or later, and this is {sys.version.split()[0]}. "
            'Install a newer one, or use uv: see "Setting up" on the course\'s website.'
        )
    if not installed and Path(sys.prefix).resolve() == environment.resolve():
        sys.exit(f"{environment} must be made again. Run this from a new terminal.")
    print(f"Installing in {environment}. This takes a few minutes, once.")
    if not installed and uv:  # --seed adds pip, so that %pip works in a notebook.
        run(uv, "venv", "--quiet", "--clear", "--seed", "--python", PINNED, environment)
    elif not installed:
        run(sys.executable, "-m", "venv", "--clear", environment)
    if uv:
        renew = ["--reinstall-package", "course-lib"]
        run(uv, "pip", "install", "--python", python, *renew, "-r", "requirements.txt")
    else:
        pip = [python, "-m", "pip", "--disable-pip-version-check"]
        if installed:  # pip would keep a package that has changed but has the same version.
            run(*pip, "uninstall", "--quiet", "--yes", "course-lib")
        run(*pip, "install", "--no-compile", "-r", "requirements.txt")
    note.write_text(wanted)
    return python


def runs(python: Path) -> bool:
    """False once the Python from which the environment was made has been removed."""
    return python.exists() and subprocess.call([str(python), "-c", ""]) == 0


def jupyterlab(python: Path, notebooks: Path) -> int:
    """Run JupyterLab until it stops, and return its exit status."""
    notebooks.mkdir(exist_ok=True)
    path = f"{python.parent}{os.pathsep}{os.environ.get('PATH', '')}"
    command = [str(python), "-m", "jupyterlab", *sys.argv[1:]]
    with subprocess.Popen(command, cwd=notebooks, env={**os.environ, "PATH": path}) as lab:
        while True:
            try:
                return lab.wait()
            except KeyboardInterrupt:  # JupyterLab has had it too, and asks before it stops.
                continue


if __name__ == "__main__":
    main()
