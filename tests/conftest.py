"""Settings for Hypothesis, and the course as a user would install it, outside the checkout."""

import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile
from contextlib import suppress
from importlib import metadata
from importlib.util import cache_from_source
from pathlib import Path

import pytest
import yaml
from hypothesis import HealthCheck, settings
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")

ROOT = Path(__file__).parents[1]


def clean_variables():
    return {k: v for k, v in os.environ.items() if k not in ("PYTHONPATH", "VIRTUAL_ENV")}


def run(*command, cwd, status=0):
    done = subprocess.run(command, cwd=cwd, env=clean_variables(), capture_output=True, text=True)
    assert done.returncode == status, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout + done.stderr


def dependencies(wheel, extra):
    """Those of our own distributions that the wheel requires, directly or not."""
    with zipfile.ZipFile(wheel) as archive:
        (info,) = (p for p in zipfile.Path(archive).iterdir() if p.name.endswith(".dist-info"))
        found = {"course-lib": metadata.PathDistribution(info)}
        waiting, seen = {("course-lib", extra)}, set()
        while waiting:
            seen.add(wanted := waiting.pop())
            for requirement in map(Requirement, found[wanted[0]].requires or []):
                if requirement.marker and not requirement.marker.evaluate({"extra": wanted[1]}):
                    continue
                name = canonicalize_name(requirement.name)
                with suppress(metadata.PackageNotFoundError):
                    found[name] = found.get(name) or metadata.distribution(name)
                    waiting |= {(name, part) for part in ("", *requirement.extras)} - seen
    return [distribution for name, distribution in found.items() if name != "course-lib"]


class Environment:
    """A virtual environment in ``folder``, which is also where its commands run."""

    def __init__(self, folder):
        self.folder, self.variables = folder, clean_variables()
        paths = sysconfig.get_paths("venv", vars={"base": folder / "venv"})
        self.bin, self.packages = Path(paths["scripts"]), Path(paths["purelib"])
        self.python = self.bin / "python"

    def run(self, program, *arguments, **options):
        return run(self.bin / program, *arguments, **{"cwd": self.folder} | options)

    def create(self, requirement, lent):
        """Install with pip, at the versions in requirements.txt.

        The distributions in ``lent`` are not downloaded and compiled a second time: their files
        are linked from our own environment. pip still fetches whatever it finds lacking.
        """
        venv.create(self.folder / "venv", with_pip=True)
        present = {d.name for d in metadata.distributions(path=[str(self.packages)])}
        for distribution in (d for d in lent if d.name not in present):
            for file in distribution.files or []:
                if file.is_absolute() or ".." in file.parts:  # its scripts name our interpreter
                    continue
                source, target = file.locate(), self.packages / file
                self._link(source, target)
                if file.suffix == ".py":  # Bytecode is listed only if pip made it.
                    self._link(Path(cache_from_source(source)), Path(cache_from_source(target)))
        pins = (ROOT / "requirements.txt").read_text(encoding="utf-8")
        pins = re.sub(r"\[.*?\]", "", "\n".join(re.findall(r"(?m)^\S+==.*", pins)))
        (self.folder / "pins.txt").write_text(pins, encoding="utf-8")
        self.run("python", "-m", "pip", "install", "-c", "pins.txt", requirement)
        return self

    @staticmethod
    def _link(source, target):
        if source.is_file() and not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            try:
                os.link(source, target)
            except OSError:  # another file system
                shutil.copy2(source, target)


@pytest.fixture(scope="session")
def repository(once):
    """The working tree as a repository of its own, with an assignment that must not be shipped."""

    def make(copy):
        for name in ("course_lib", "course_tools", "book", "exercises", "docs"):
            shutil.copytree(ROOT / name, copy / name, ignore=shutil.ignore_patterns("__pycache__"))
        for file in ROOT.iterdir():
            if file.is_file() and file.name != ".git":
                shutil.copy(file, copy)
        (copy / "exercises" / "assignments").mkdir(exist_ok=True)
        (copy / "exercises" / "assignments" / "exam.py").write_text("ANSWER = 1", encoding="utf-8")
        run("git", "init", "-q", cwd=copy)
        run("git", "add", "-A", cwd=copy)
        author = ("-c", "user.name=test", "-c", "user.email=test@example.org")
        run("git", *author, "-c", "commit.gpgsign=0", "commit", "-qm", "Course", cwd=copy)

    return once("repository", make)


@pytest.fixture(scope="session")
def wheel(once, repository):
    """Built by way of the source distribution, as a release would be."""

    def make(out):
        run(sys.executable, "-m", "build", "--outdir", out, cwd=repository)

    return next(once("wheel", make).glob("*.whl"))


@pytest.fixture
def install(wheel, tmp_path):
    """Makes an environment that holds some form of the course, with no extra."""
    return lambda requirement: Environment(tmp_path).create(requirement, dependencies(wheel, ""))


@pytest.fixture(scope="session")
def installed(once, wheel):
    """An environment that holds the wheel with its ``book`` extra. Tests must not change it."""

    def make(folder):
        Environment(folder).create(f"{wheel}[book]", dependencies(wheel, "book"))

    return Environment(once("environment", make))


@pytest.fixture(scope="session")
def site(once, installed):
    """The book as a lecturer gets it: a new copy, built by the wheel with warnings as errors.

    This is the one time that the chapters run, so each runs as a downloaded notebook would: in an
    empty folder, with only the ``book`` extra. Their outputs are kept for the next time.
    """
    out = ROOT / "_build" / "tested"

    def build(folder):
        installed.run("course", "new", folder)
        config = yaml.safe_load((folder / "_config.yml").read_text(encoding="utf-8"))
        config["execute"]["run_in_temp"] = True
        (folder / "_config.yml").write_text(yaml.safe_dump(config), encoding="utf-8")
        installed.run("course", "build", "--out", out, cwd=folder)

    once("site", build)
    return out / "html"


@pytest.fixture(scope="session")
def namespaces():
    """Skips where Linux refuses to isolate submissions."""
    from course_tools.grading.running.launchers import Limits, make_launcher

    launcher = make_launcher(Limits(), [], isolate=True)
    launcher.close()
    if not launcher.isolation.complete:
        pytest.skip(launcher.isolation.description)
