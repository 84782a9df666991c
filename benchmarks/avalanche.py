"""The default avalanche against fixed cells, the paper's 100,000 runs, and a million's memory.

To stay short, the million runs use 25 m cells. Their curves are still kept every 5 m, and memory goes with those,
not with the cells. Pass --full for the default cells, which takes many minutes.
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context

import joblib
import numpy as np
import pandas as pd
from timing import best_time

from shapfx.avalanche import Profile, run_scenario, simulate

PATH = Profile.synthetic_bessans()
COLUMNS = ["mu", "xi", "l_start", "h_start", "x_start"]


def draw(n: int, low: list[float], high: list[float]) -> pd.DataFrame:
    return pd.DataFrame(np.random.default_rng(0).uniform(low, high, (n, 5)), columns=COLUMNS)


def against_fixed_cells(n: int = 100) -> None:
    """On one core. Fixed cells of 1.25 m are about as accurate as the default."""
    inputs = draw(n, [0.2, 500, 50, 0.4, 0], [0.5, 3000, 200, 2, 500])
    seconds = {}
    for cell_size in [None, 20, 5, 1.25]:
        run = partial(simulate, PATH, cell_size=cell_size, n_jobs=1, progress=False)
        run(**inputs[:1])  # compiles
        seconds[cell_size] = best_time(partial(run, **inputs), 1)
    default = seconds.pop(None)
    others = ", ".join(f"{size:g} m cells {time / default:.1f}x" for size, time in seconds.items())
    print(f"{n} runs on one core: the default takes {1e3 * default / n:.2f} ms a run; {others}")


def hundred_thousand() -> None:
    """Scenario 1, with its rules."""
    seconds = best_time(lambda: run_scenario(1, 100_000, seed=0, progress=False), 1)
    print(f"Scenario 1 with 100,000 draws on {joblib.cpu_count()} cores: {seconds:.1f} s")


def million(cell_size: float | None) -> str:
    """To be called in a fresh process, whose peak memory is then the sampling's."""
    sample = run_scenario(1, 1_000_000, seed=0, cell_size=cell_size, progress=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    cells = f"{cell_size:g} m" if cell_size else "the default"
    return f"1,000,000 runs on {cells} cells, {len(sample):,} accepted: peak memory {peak / 1e9:.2f} GB"


if __name__ == "__main__":
    against_fixed_cells()
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        print(fresh.submit(million, None if "--full" in sys.argv else 25).result())
    hundred_thousand()
