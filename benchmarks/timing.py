"""What the benchmarks share: a timer, and the plain SciPy loop that they are measured against."""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from time import perf_counter

import numpy as np
from scipy.spatial import cKDTree

LOOP_SIZE = (100_000, 4)  # runs and inputs


def best_time(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of a few timings, in seconds."""
    times = []
    for _ in range(repeats):
        start = perf_counter()
        work()
        times.append(perf_counter() - start)
    return min(times)


def scipy_loop(X: np.ndarray) -> None:
    """Search each proper coalition for three neighbours on one thread, and do nothing else."""
    for size in range(1, X.shape[1]):
        for coalition in combinations(range(X.shape[1]), size):
            Z = X[:, coalition]
            cKDTree(Z).query(Z, 3)


@cache
def loop() -> float:
    """The unit of time: seconds for the SciPy loop on 100,000 runs of 4 Gaussian inputs, measured once per process."""
    X = np.random.default_rng(0).normal(size=LOOP_SIZE)
    return best_time(lambda: scipy_loop(X), 2)
