"""Run a page's code in a fresh kernel, unless nothing that could change its output has changed."""

import os
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from .cache import Cache, digest, digest_files

_CELL_SECONDS = 600
_PROSE = {".md", ".bib", ".yml"}

Outputs = list[NotebookNode]


def run_cached(code: list[str], root: Path, name: str, cache: Cache) -> list[Outputs]:
    """The outputs of each cell of a page. A run with an error is not kept."""
    page = root / f"{name}.md"
    beside = (path for path in page.parent.iterdir() if path.suffix not in _PROSE)
    key = digest(code, digest_files(page.parent, beside))
    if (stored := cache.get(name, key)) is not None:
        return nbformat.from_dict(stored)
    print(f"Running {page.name}\n", end="", flush=True)
    outputs = _run(code, page.parent)
    if not any(output.output_type == "error" for cell in outputs for output in cell):
        cache.put(name, key, outputs)
    return outputs


def _run(code: list[str], folder: Path) -> list[Outputs]:
    from jupyter_client.kernelspec import KernelSpecManager
    from nbclient import NotebookClient

    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(c) for c in code])
    # Errors are allowed so that one run tells the author of every failing cell.
    client = NotebookClient(
        notebook,
        kernel_name="python3",
        timeout=_CELL_SECONDS,
        allow_errors=True,
        coalesce_streams=True,
        record_timing=False,
        extra_arguments=["--HistoryManager.enabled=False", "--log-level=ERROR"],
    )
    # With no folders to search, "python3" is this interpreter and never a user's other kernel.
    client.km = client.create_kernel_manager()
    client.km.kernel_spec_manager = KernelSpecManager(kernel_dirs=[])
    # Pages run side by side, so threads within one would only compete.
    threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
    environment = os.environ | threads | {"COURSE_LIB_PROGRESS": "0"}
    environment.pop("MPLBACKEND", None)
    client.execute(cwd=str(folder), env=environment, cleanup_kc=True)
    return [cell.outputs for cell in notebook.cells]
