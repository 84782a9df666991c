"""The Knn estimator against a plain SciPy loop on one thread, timed in the same run."""

import numpy as np
from timing import best_time, scipy_loop

import shapfx


def compare(n: int, d: int) -> None:
    """Print how many times faster a whole analysis is than the loop."""
    X = np.random.default_rng(0).normal(size=(n, d))
    y = X.sum(axis=1)
    loop = best_time(lambda: scipy_loop(X), 2)
    bare = best_time(lambda: shapfx.shapley_effects(X, y, method="knn", level=None, progress=False))
    full = best_time(lambda: shapfx.shapley_effects(X, y, method="knn", progress=False))
    print(f"n={n:,} d={d}: SciPy loop {loop:.2f} s; Knn {loop / bare:.1f}x faster, {loop / full:.1f}x with intervals")


if __name__ == "__main__":
    compare(100_000, 4)
    compare(10_000, 8)
