"""The time and memory of `screen`, and its lists beside those of pyfirst's selection and of Morris's method.

pyfirst is optional: `pip install pyfirst`.
"""

import resource
import warnings
from collections.abc import Callable
from importlib.util import find_spec
from time import perf_counter

import numpy as np
from SALib.analyze import morris as morris_analysis
from SALib.sample import morris as morris_design
from scipy import special
from timing import loop

import shapfx
from benchmarks.problems.screening import WideCase, wide_suite

COMPARED = ("product, kink, twins", "product of three", "40 weak inputs", "chain of correlation 0.8", "20% noise")
TABLES = 3


def ours(case: WideCase, seed: int) -> list[int]:
    """The list that `screen` keeps."""
    X, Y, options = case.sample(seed)
    return shapfx.screen(X, Y, seed=seed, progress=False, **options).keep


def first(case: WideCase, seed: int) -> list[int]:
    """The inputs that pyfirst selects from the same table, with its defaults."""
    from pyfirst import FIRST

    X, y, _ = case.sample(seed)
    return np.flatnonzero(FIRST(X.to_numpy(), y, random_state=seed)).tolist()


def morris(case: WideCase, seed: int) -> list[int]:
    """Morris's method on as many runs of its own design, which treats the inputs as independent.

    It has no rule for where to stop. We keep the largest until they hold 99% of the mean squared elementary effects.
    """
    d = len(case.correlation)
    problem = {"num_vars": d, "names": list(map(str, range(d))), "bounds": [[0.125, 0.875]] * d}
    design = morris_design.sample(problem, case.n // (d + 1), seed=seed)
    y = case.model(special.ndtri(design).T) + case.noise * np.random.default_rng(seed).normal(size=len(design))
    found = morris_analysis.analyze(problem, design, y, num_resamples=2)
    squares = np.asarray(found["mu"] ** 2 + found["sigma"] ** 2)
    order = np.argsort(-squares)
    return order[: 1 + np.searchsorted(np.cumsum(squares[order]), 0.99 * squares.sum())].tolist()


def report(case: WideCase, method: Callable[[WideCase, int], list[int]], tables: int) -> None:
    """Print the median length and true loss of a method's lists, how many lose at most 1%, and its time."""
    start = perf_counter()
    lists = [method(case, seed) for seed in range(tables)]
    seconds, losses = (perf_counter() - start) / tables, np.array([case.loss(keep, 4000) for keep in lists])
    print(
        f"{case.name:28} {method.__name__:7} keeps {np.median([*map(len, lists)]):3.0f} (needed {case.needed}), "
        f"loses {np.median(losses):6.1%}, within 1% in {(losses <= 0.01).sum()} of {tables}; "
        f"{seconds:.2f} s = {seconds / loop():.2f} loops"
    )


def main() -> None:
    """Time the wide tables, then compare the methods."""
    warnings.simplefilter("ignore", shapfx.ShapfxWarning)
    cases = {case.name: case for case in wide_suite()}
    ours(cases[COMPARED[0]], 0)  # compile
    wide = cases["2,000 runs of 340 inputs"]
    for case in (
        wide,
        WideCase("the same, 20% noise", wide.model, 4, wide.correlation, 2000, noise=0.84),
        WideCase("2,000 runs of 1,000 inputs", wide.model, 5, np.eye(1000), 2000),
    ):
        report(case, ours, 1)
        print(f"peak memory so far: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")
    for name in COMPARED:
        for method in [ours, *[first] * bool(find_spec("pyfirst")), morris]:
            report(cases[name], method, TABLES)


if __name__ == "__main__":
    main()
