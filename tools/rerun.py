"""Run notebooks in a Jupyter kernel and save them, cleaned, with new outputs. One that fails is left as it was."""

import json
import os
import sys
import time
from pathlib import Path

import nbformat
from fastcore.nbio import dict2nb, write_nb
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from nbdev.clean import clean_nb

from tools import ROOT, notebooks


def rerun(path: Path) -> None:
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(notebook, timeout=None, coalesce_streams=True, record_timing=False)
    client.execute(cwd=str(path.parent))
    contents = json.loads(nbformat.writes(notebook))
    clean_nb(contents)
    write_nb(dict2nb(contents), path)


def missing_setting(path: Path) -> str | None:
    """What must be set before this notebook's saved outputs may be replaced, since they are at full size."""
    cells = nbformat.read(path, as_version=4).cells
    code = "\n".join(cell.source for cell in cells if cell.cell_type == "code")
    if "SHAPFX_FULL" in code and os.environ.get("SHAPFX_FULL") != "1":
        return "SHAPFX_FULL=1"
    if "SHAPFX_PATHS" in code and not os.environ.get("SHAPFX_PATHS"):
        return "SHAPFX_PATHS"
    return None


def main(paths: list[str]) -> None:
    os.environ["SHAPFX_PROGRESS"] = "0"
    os.environ.pop("MPLBACKEND", None)  # the kernel's own backend is what captures figures
    failed = []
    for path in notebooks(paths):
        name, start = os.path.relpath(path, ROOT), time.monotonic()
        if setting := missing_setting(path):
            print(f"   kept    {name}: set {setting} to rerun it", flush=True)
            continue
        try:
            rerun(path)
            print(f"{time.monotonic() - start:7.0f} s  {name}", flush=True)
        except (CellExecutionError, DeadKernelError) as error:
            print(f"FAILED {name}\n{error}", flush=True)
            failed.append(name)
    if failed:
        sys.exit(f"Failed: {', '.join(failed)}")


if __name__ == "__main__":
    main(sys.argv[1:])
