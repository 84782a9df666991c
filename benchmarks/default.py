"""The cost of the default estimator, with intervals, against the SciPy loop timed in the same run."""

import resource
from functools import partial
from time import perf_counter

import numpy as np
from timing import best_time, scipy_loop

import shapfx
from shapfx import cases


def rough(n: int, d: int) -> tuple[np.ndarray, np.ndarray]:
    """Gaussian inputs and an output with a wave, a product and a kink."""
    X = np.random.default_rng(0).normal(size=(n, d))
    return X, np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + np.abs(X[:, 3:].sum(axis=1))


def analyse(X: object, Y: object, grid: np.ndarray | None = None) -> shapfx.Result:
    """One analysis with the default settings."""
    return shapfx.shapley_effects(X, Y, grid=grid, seed=0, progress=False)


def many_inputs(d: int, loop: float) -> None:
    """Time and error on a linear model whose inputs are correlated in blocks of ten."""
    lags = np.abs(np.subtract.outer(np.arange(10), np.arange(10)))
    case = cases.linear_gaussian(0.8 ** np.arange(d), np.kron(np.eye(d // 10), 0.6**lags))
    start = perf_counter()
    error = (analyse(*case.sample(5000, seed=0)).effects - case.effects).abs().max()
    seconds = perf_counter() - start
    print(f"{d} inputs, n=5,000: {seconds:.0f} s = {seconds / loop:.1f} loops; largest error {error:.4f}")


def main() -> None:
    """Print each time in seconds and in units of the SciPy loop at n=100,000, d=4."""
    X, y = rough(100_000, 4)
    analyse(X[:20_000], y[:20_000])  # compile
    loop, seconds = best_time(lambda: scipy_loop(X), 2), best_time(lambda: analyse(X, y), 2)
    print(f"n=100,000 d=4: SciPy loop {loop:.2f} s; default {seconds:.2f} s = {seconds / loop:.2f} loops")
    spring = cases.mass_spring()
    runs = spring.sample(5000, seed=0)
    seconds = best_time(lambda: analyse(*runs, spring.options["grid"]), 2)
    print(f"5,000 mass-spring curves of 800 points: {seconds:.1f} s = {seconds / loop:.2f} loops")
    many_inputs(20, loop)
    many_inputs(50, loop)
    for n in (10_000, 100_000, 1_000_000):
        seconds = best_time(partial(analyse, *rough(n, 6)), 1)
        print(f"n={n:,} d=6: {seconds:.1f} s = {seconds / loop:.1f} loops")
    print(f"peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


if __name__ == "__main__":
    main()
