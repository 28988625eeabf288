"""Check that requirements.txt installs without a compiler on every system, or renew it.

    python scripts/pins.py check
    python scripts/pins.py renew               # keep each pin that still serves
    python scripts/pins.py renew --upgrade     # other options also go to `uv pip compile`

It needs uv and a package index. It installs nothing, so one computer can answer for them all.
"""

import argparse
import json
import re
import shutil
import subprocess
import sys
import tempfile
import tomllib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PINS = ROOT / "requirements.txt"
EXTRAS = ("test", "lab")
PYTHONS = ("3.11", "3.12", "3.13", "3.14", "3.15")
# uv's name for each system, with its sys_platform and platform_machine.
SYSTEMS = {
    "x86_64-manylinux_2_28": ("linux", "x86_64"),
    "aarch64-manylinux_2_28": ("linux", "aarch64"),
    "x86_64-pc-windows-msvc": ("win32", "AMD64"),
    "aarch64-pc-windows-msvc": ("win32", "ARM64"),
    "x86_64-apple-darwin": ("darwin", "x86_64"),
    "aarch64-apple-darwin": ("darwin", "arm64"),
}
# No release of statsmodels has a wheel for these.
LACKING = {("aarch64-pc-windows-msvc", "3.11"), ("aarch64-pc-windows-msvc", "3.12")}
TARGETS = [(s, p) for s in SYSTEMS for p in PYTHONS if (s, p) not in LACKING]
HEADER = """\
# Versions known to work together; pyproject.toml gives the ranges. Install them all with -r, or
# those of one extra with -c. scripts/pins.py renews this file, and checks it for wheels.
"""
COMPILE = ["uv", "pip", "compile", "--quiet", "--only-binary", ":all:", "--python", sys.executable]
COMPILE += ["--no-header", "--no-annotate"]


def ranges() -> list[str]:
    """What the library and the pinned extras require."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    lines = [*project["dependencies"], f"course-lib[{','.join(EXTRAS)}]"]
    for line in lines:  # The list grows as it is read.
        if extras := re.fullmatch(r"course-lib\[(.*)\]", line):
            for extra in extras[1].split(","):
                lines += project["optional-dependencies"][extra]
    return sorted({line for line in lines if not line.startswith("course-lib")})


def fault(system: str, python: str) -> str:
    """Why the pins do not give the whole course in wheels here, or "" if they do."""
    command = [*COMPILE, "--python-platform", system, "--python-version", python, "-", str(PINS)]
    done = subprocess.run(command, input="\n".join(ranges()), capture_output=True, text=True)
    if done.returncode:
        return " ".join(done.stderr.split())
    pinned = {line.partition(" ;")[0] for line in PINS.read_text(encoding="utf-8").splitlines()}
    loose = sorted(set(done.stdout.split()) - pinned)
    return f"not pinned: {', '.join(loose)}" if loose else ""


def check() -> int:
    """Resolve for each system and Python in turn."""
    with ThreadPoolExecutor(4) as pool:
        faults = list(pool.map(lambda target: fault(*target), TARGETS))
    for (system, python), found in zip(TARGETS, faults, strict=True):
        print(f"{system:24} {python}  {found or 'wheels for everything'}")
    return int(any(faults))


def renew(options: list[str]) -> int:
    """Resolve for all of them at once. A pin is split only where one version cannot serve."""
    platforms = sorted({platform for platform, _ in SYSTEMS.values()})
    settings = {
        "environments": [f"sys_platform == '{platform}'" for platform in platforms],
        "required-environments": [
            "sys_platform == '{}' and platform_machine == '{}' and python_version == '{}'".format(
                *SYSTEMS[system], python
            )
            for system, python in TARGETS
        ],
    }
    lines = ["[project]", 'name = "pins"', 'version = "0"', f'requires-python = ">={PYTHONS[0]}"']
    lines += [f"dependencies = {json.dumps(ranges())}", "[tool.uv]"]
    lines += [f"{name} = {json.dumps(markers)}" for name, markers in settings.items()]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "pyproject.toml").write_text("\n".join(lines), encoding="utf-8")
        made = Path(shutil.copy(PINS, folder))
        command = [*COMPILE, "pyproject.toml", "--universal", "--python-version", PYTHONS[0]]
        command += ["--output-file", made.name, *options]
        if subprocess.run(command, cwd=folder, stdout=subprocess.DEVNULL).returncode:
            return 1
        pins = made.read_text(encoding="utf-8")
    # What holds on all three platforms may as well hold on any other.
    anywhere = " or ".join(settings["environments"])
    pins = pins.replace(f" and ({anywhere})", "").replace(f" ; {anywhere}\n", "\n")
    PINS.write_text(HEADER + pins, encoding="utf-8", newline="\n")
    return check()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("action", choices=["check", "renew"])
    arguments, others = parser.parse_known_args()
    if not shutil.which("uv"):
        sys.exit("This needs uv: see https://docs.astral.sh/uv/.")
    sys.exit(check() if arguments.action == "check" else renew(others))
