"""What the two packages import is declared, and the names they had before still lead to them."""

import ast
import subprocess
import sys
import tomllib
from importlib import metadata

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from course_tools import PACKAGES


def imported(path):
    for node in ast.walk(ast.parse(path.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and not node.level:
            yield node.module.partition(".")[0]


def test_every_import_is_declared(root):
    """Arriving as a dependency's dependency does not count, nor does being needed by the tests."""
    project = tomllib.loads((root / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    for_users = [line for extra in extras.keys() - {"test", "benchmarks"} for line in extras[extra]]
    declared = {
        canonicalize_name(Requirement(line).name) for line in project["dependencies"] + for_users
    }
    providers = metadata.packages_distributions()
    undeclared = {
        name: path.relative_to(package.parent).as_posix()
        for package in PACKAGES
        for path in package.rglob("*.py")
        for name in imported(path)
        if name not in {*sys.stdlib_module_names, *(ours.name for ours in PACKAGES)}
        # A module that is not installed is taken to be named as its distribution is.
        and declared.isdisjoint(map(canonicalize_name, providers.get(name, [name])))
    }
    assert undeclared == {}


def test_the_old_name_of_the_command_starts_it(tmp_path):
    from course_lib._cli import main as old  # as in the script of an older installation
    from course_tools.cli import main

    assert old is main
    command = [sys.executable, "-m", "course_lib._cli", "validate", "absent.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("course: There are no exercise sets")


def test_the_old_name_of_the_site_builder_is_the_same_extension():
    from course_lib import _site
    from course_tools import site

    assert _site.setup is site.setup
