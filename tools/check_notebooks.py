"""Run notebooks as tests, each in a process of its own, and change none of them.

Starting a kernel, importing the scientific stack and loading compiled code takes longer than most notebooks do.
So that is done once (tools/preload.py), and each notebook runs in a fork of the result.
"""

import multiprocessing
import os
import re
import sys
import time
from collections import deque
from collections.abc import Iterator, Sequence
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path
from tempfile import TemporaryDirectory
from types import FunctionType
from typing import Any

from tools import ROOT, notebooks

TIME_LIMIT = 3600 if os.environ.get("SHAPFX_FULL") == "1" else 300  # seconds for one notebook


def share_kernels(namespace: dict[str, Any], module_name: str) -> None:
    """Swap the Numba functions that a notebook has just defined for their exported twins, which are compiled."""
    compiled = str(ROOT / "shapfx" / "base" / "_compiled.py")
    for name, twin in vars(sys.modules[f"shapfx.{module_name}"]).items():
        if name in namespace and isinstance(twin, FunctionType) and twin.__code__.co_filename == compiled:
            namespace[name] = twin


def draw_figures() -> None:
    """Draw and close the figures of a cell, as Jupyter does, so that one that cannot be drawn is an error."""
    import matplotlib.pyplot as plt

    for number in plt.get_fignums():
        plt.figure(number).draw_without_rendering()
    plt.close("all")


def execute(path: Path, log: Path) -> None:
    """Run the cells of one notebook in this process, which exits with status 1 at the first that fails."""
    import matplotlib
    import nbformat
    from IPython.core.interactiveshell import InteractiveShell
    from traitlets.config import Config

    with open(log, "wb") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    os.chdir(path.parent)
    shell: Any = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}), colors="nocolor")
    matplotlib.use("agg")
    cells = [cell.source for cell in nbformat.read(path, as_version=4).cells if cell.cell_type == "code"]
    module = re.search(r"^#\| *default_exp (\S+)", "\n".join(cells), re.MULTILINE)
    for source in cells:
        if re.search(r"^#\| *eval: *false", source, re.MULTILINE):
            continue
        if not shell.run_cell(source, store_history=True).success:
            sys.exit(1)
        draw_figures()
        if module and f"shapfx.{module[1]}" in sys.modules and re.match(r"#\| *export", source):
            share_kernels(shell.user_ns, module[1])


def run_all(jobs: Sequence[tuple[Path, Path]], workers: int, limit: float) -> Iterator[tuple[int, float, str]]:
    """Run each (notebook, log), and yield as each ends its index, its seconds, and why it failed if it did.

    One thread must do all the waiting. A fork server reports an exit status once, every `start` looks for those of
    the other children, and the second of two threads to read it records a failure.
    """
    waiting = deque(enumerate(jobs))
    running: dict[BaseProcess, tuple[int, float]] = {}
    try:
        while waiting or running:
            while waiting and len(running) < workers:
                index, job = waiting.popleft()
                child = multiprocessing.get_context("forkserver").Process(target=execute, args=job)
                child.start()
                running[child] = index, time.monotonic()
            wait([process.sentinel for process in running], timeout=1)
            for process, (index, start) in list(running.items()):
                seconds, status = time.monotonic() - start, process.exitcode
                if status is not None or seconds > limit:
                    process.kill()
                    del running[process]
                    yield index, seconds, {0: "", None: "too slow"}.get(status, f"exit status {status}")
    finally:
        for process in running:
            process.kill()


def check(paths: Sequence[Path], workers: int, limit: float = TIME_LIMIT) -> list[str]:
    """Print a line per notebook, and return a report on each that failed, ending with its error."""
    reports = []
    with TemporaryDirectory() as folder:
        jobs = [(path, Path(folder) / f"{i}.log") for i, path in enumerate(paths)]
        for index, seconds, fault in run_all(jobs, workers, limit):
            name, log = os.path.relpath(paths[index], ROOT), jobs[index][1]
            print(f"{seconds:6.1f} s  {name}{'  FAILED' if fault else ''}", flush=True)
            if fault:
                output = log.read_text(errors="replace")[-4000:].strip() if log.exists() else ""
                reports.append(f"\n== {name}\n{output}\nFailed: {name} ({fault})")
    return reports


def compile_kernels() -> None:
    from tools.kernels import JOBS

    processes = [multiprocessing.get_context("spawn").Process(target=job) for job in JOBS]
    for process in processes:
        process.start()
    for process in processes:
        process.join()
    if any(process.exitcode for process in processes):
        sys.exit("The package cannot run its simplest analyses; see the error above.")


def main(paths: list[str]) -> None:
    # Each core runs a notebook of its own, so threads within one would only get in each other's way.
    os.environ.update(SHAPFX_PROGRESS="0", OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", LOKY_MAX_CPU_COUNT="1")
    found = sorted(notebooks(paths), key=lambda path: "api" in path.parts)  # the long ones first
    start = time.monotonic()
    compile_kernels()
    multiprocessing.set_forkserver_preload(["tools.preload"])
    failures = check(found, min(os.cpu_count() or 1, 8))
    print(f"{len(found) - len(failures)} of {len(found)} notebooks passed in {time.monotonic() - start:.0f} s")
    if failures:
        sys.stdout.flush()
        sys.exit("\n".join(failures))


if __name__ == "__main__":
    main(sys.argv[1:])
