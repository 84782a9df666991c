"""The Knn estimator on two cores against a plain SciPy loop on one thread, timed in the same run."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from timing import LOOP_SIZE, best_time, loop, scipy_loop

import shapfx

SIZES = [LOOP_SIZE, (10_000, 8)]


def compare(n: int, d: int) -> dict[str, float]:
    """How many times faster a whole analysis is than the loop on the same table."""
    X = np.random.default_rng(0).normal(size=(n, d))
    analyse = partial(shapfx.shapley_effects, X, X.sum(axis=1), method="knn", seed=0, n_jobs=2, progress=False)
    scipy_seconds = loop() if (n, d) == LOOP_SIZE else best_time(partial(scipy_loop, X), 2)
    with warnings.catch_warnings(action="ignore", category=shapfx.ShapfxWarning):
        bare = best_time(partial(analyse, level=None))
        with_intervals = best_time(analyse)
    return {
        "SciPy, seconds": scipy_seconds,
        "shapfx, seconds": bare,
        "times faster": scipy_seconds / bare,
        "with intervals": scipy_seconds / with_intervals,
    }


def timings(quick: bool = False) -> pd.DataFrame:
    """A row for each size of table."""
    sizes = [(300, 3)] if quick else SIZES
    return pd.DataFrame({f"{n:,} x {d}": compare(n, d) for n, d in sizes}).T


if __name__ == "__main__":
    print(timings().round(2).to_string())
