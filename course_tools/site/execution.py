"""Run a page's code in a fresh kernel, with nbclient."""

import os
import time
from contextlib import nullcontext
from tempfile import TemporaryDirectory

import nbformat
from myst_nb.core.config import NbParserConfig
from myst_nb.core.execute import NotebookClientBase, create_client
from nbformat import NotebookNode
from sphinx.util import logging

from . import SiteError
from .pages import Page


class Stopped(SiteError):
    """A run could not be finished. ``position`` says which piece of code it had reached."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


def is_wanted(page: Page, settings: NbParserConfig) -> bool:
    """Whether MyST-NB would run the page, given the mode, the patterns and its stored outputs."""
    notebook = nbformat.from_dict({"cells": page.cells, "metadata": {}})
    client = create_client(notebook, str(page.path), settings, logging.getLogger(__name__))
    return type(client) is not NotebookClientBase


def run(code: list[str], page: Page, settings: NbParserConfig) -> NotebookNode:
    """The ``outputs`` of each piece of code, the kernel's ``metadata`` and the ``timing``."""
    from jupyter_client.kernelspec import KernelSpecManager, NoSuchKernel
    from nbclient import NotebookClient

    print(f"Running {page.path.name}\n", end="", flush=True)
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in code])
    # Errors are allowed so that one run tells the author of every failing cell.
    client: NotebookClient = NotebookClient(
        notebook,
        kernel_name=page.kernel["kernelspec"].get("name", ""),
        timeout=settings.execution_timeout,
        allow_errors=True,
        coalesce_streams=True,
        record_timing=False,
        # A kernel that is stuck in a cell prints tracebacks of its own if asked politely to stop.
        shutdown_kernel="immediate",
        on_notebook_complete=lambda notebook: setattr(client, "shutdown_kernel", "graceful"),
    )
    if page.is_python:
        client.extra_arguments = ["--HistoryManager.enabled=False", "--log-level=ERROR"]
        # With no folders to search, "python3" is this interpreter and never a user's other kernel.
        client.km = client.create_kernel_manager()
        client.km.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])

    started = time.time()
    place = TemporaryDirectory() if settings.execution_in_temp else nullcontext(page.path.parent)
    try:
        if not page.is_python:
            KernelSpecManager().get_kernel_spec(client.kernel_name)
        with place as folder:
            client.execute(cwd=str(folder), env=_environment(), cleanup_kc=True)
    except NoSuchKernel as error:
        raise Stopped(
            f"no kernel named {error.name} is installed. Install it, correct the page's "
            "`kernelspec`, or list the page in `execute.exclude_patterns` of _config.yml."
        ) from None
    except TimeoutError:
        raise Stopped(
            f"the cell ran for more than {settings.execution_timeout} s. Raise `execute.timeout` "
            "in _config.yml, or the page's `mystnb.execution_timeout`; -1 means no limit.",
            client.code_cells_executed - 1,
        ) from None
    except RuntimeError as error:
        position = max(client.code_cells_executed - 1, 0)
        raise Stopped(f"the page could not be run: {error}", position) from None
    return NotebookNode(
        outputs=[cell.outputs for cell in notebook.cells],
        metadata=notebook.metadata,
        timing={"mtime": started, "runtime": time.time() - started},
    )


def _environment() -> dict[str, str]:
    # Pages run side by side, so threads within one would only compete.
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    environment = os.environ | threads | {"COURSE_LIB_PROGRESS": "0"}
    environment.pop("MPLBACKEND", None)
    return environment
