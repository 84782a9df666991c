"""The cost of the default estimator, with intervals, in units of the SciPy loop timed in the same run.

Each table is analysed in a process of its own, which shows its peak memory. `--quick` only checks that this runs.
"""

import json
import os
import resource
import subprocess
import sys
import warnings
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from timing import best_time, loop

import shapfx
from shapfx import cases

OPTICAL_FILTER = Path(__file__).resolve().parents[2] / "shared" / "data" / "optical_filter.csv"
Analysis = Callable[..., Any]


def dependent(n: int, d: int) -> tuple[np.ndarray, np.ndarray]:
    """Gaussian inputs with correlations 0.5^|i - j|, and a wave, two products, a kink and a slope in every input."""
    lags = np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    X = np.random.default_rng(0).multivariate_normal(np.zeros(d), 0.5**lags, n, method="cholesky")
    bent = np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + np.abs(X[:, 3] + X[:, 4]) + np.tanh(X[:, 5] * X[:, 6]) / 2
    return X, bent + X @ 0.8 ** np.arange(d)[::-1] / 2


def rough(n: int, d: int) -> tuple[np.ndarray, np.ndarray]:
    """Independent Gaussian inputs and an output with a wave, a product and a kink."""
    X = np.random.default_rng(0).normal(size=(n, d))
    return X, np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + np.abs(X[:, 3:].sum(axis=1))


def optical_filter() -> tuple[pd.DataFrame, pd.Series]:
    """Il Idrissi's 1,000 runs of 13 strongly correlated inputs, which are not distributed with shapfx."""
    runs = pd.read_csv(OPTICAL_FILTER)
    return runs.drop(columns="Y"), runs["Y"]


def event() -> Analysis:
    """The event that the output is in its top tenth."""
    X, y = dependent(1000, 13)
    return partial(shapfx.target_effects, X, y, threshold=np.quantile(y, 0.9))


def curves() -> Analysis:
    """Damped waves at 100 times, whose height, rate and frequency depend on the inputs."""
    (X, y), t = dependent(1000, 13), np.linspace(0, 1, 100)
    Y = (5 + y[:, None]) * np.exp(-np.exp(X[:, [7]] / 2) * t) * np.cos((8 + X[:, [8]]) * t)
    return partial(shapfx.shapley_effects, X, Y, grid=t)


def springs() -> Analysis:
    """The mass-spring model."""
    case = cases.mass_spring()
    return partial(shapfx.shapley_effects, *case.sample(5000, seed=0), **case.options)


def pyfirst() -> Analysis:
    """A peer's nearest-neighbour estimator, on all coalitions and without intervals."""
    from pyfirst import ShapleySobolKNN

    return lambda n_jobs, **_: ShapleySobolKNN(*optical_filter(), noise=False, n_jobs=n_jobs)


def effects(table: Callable[..., Any], *size: int) -> Callable[[], Analysis]:
    """Plain Shapley effects of a table."""
    return lambda: partial(shapfx.shapley_effects, *table(*size))


WORK: dict[str, tuple[Callable[[], Analysis], int, bool]] = {  # how often to time it, and whether on one core too
    "optical filter, 1,000 x 13": (effects(optical_filter), 3, True),
    "optical filter by pyfirst": (pyfirst, 1, False),
    "1,000 x 11": (effects(dependent, 1000, 11), 3, True),
    "300 x 30": (effects(dependent, 300, 30), 3, True),
    "5,000 x 50": (effects(dependent, 5000, 50), 1, True),
    "target effects, 1,000 x 13": (event, 1, True),
    "kernel effects, 1,000 x 13": (lambda: partial(shapfx.kernel_effects, *dependent(1000, 13)), 1, True),
    "curves of 100 points, 1,000 x 13": (curves, 1, True),
    "curves of 800 points, 5,000 x 4": (springs, 1, False),
    "100,000 x 4": (effects(rough, 100_000, 4), 2, False),
    "100,000 x 6": (effects(rough, 100_000, 6), 1, False),
    "1,000,000 x 6": (effects(rough, 1_000_000, 6), 1, False),
}
QUICK = {"300 x 4": (effects(rough, 300, 4), 1, True)}
FIRST_CALL = """
import numpy as np, shapfx
X = np.random.default_rng(0).normal(size=(1000, 4))
shapfx.shapley_effects(X, np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2], seed=0)
"""


def measure(name: str) -> dict[str, float]:
    """Time one line of the table in this process, once the kernels are loaded."""
    make, repeats, on_one = (WORK | QUICK)[name]
    warnings.simplefilter("ignore", shapfx.ShapfxWarning)
    shapfx.shapley_effects(*rough(300, 4), progress=False)
    analyse, found = partial(make(), seed=0, progress=False), {}

    def on_two() -> None:
        if count := getattr(analyse(n_jobs=2), "settings", {}).get("n_coalitions"):
            found["sampled coalitions"] = count

    found["seconds"] = best_time(on_two, repeats)
    found["peak GB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    if on_one:
        found["two cores over one"] = best_time(partial(analyse, n_jobs=1), repeats) / found["seconds"]
    return found


def first_call() -> float:
    """Seconds to start Python, import, compile with an empty cache, and analyse 1,000 runs of 4 inputs."""
    with TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty, "SHAPFX_PROGRESS": "0"}
        return best_time(lambda: subprocess.run([sys.executable, "-c", FIRST_CALL], env=environment, check=True), 1)


def main(quick: bool) -> None:
    """Print the table, less the lines whose data or package is absent."""
    absent = ["optical"] * (not OPTICAL_FILTER.exists()) + ["pyfirst"] * (find_spec("pyfirst") is None)
    names = [name for name in (QUICK if quick else WORK) if not any(word in name for word in absent)]
    rows = {name: json.loads(subprocess.check_output([sys.executable, __file__, name])) for name in names}
    table = pd.DataFrame(rows).T
    if not quick:
        table.loc["first call after installing", "seconds"] = first_call()
        table["loops"] = table["seconds"] / loop()
        print(f"One loop took {loop():.2f} s.", *(f"Not timed, as it is absent: {word}." for word in absent))
    columns = ["seconds", "loops", "two cores over one", "peak GB", "sampled coalitions"]
    whole = {"sampled coalitions": "{:.0f}".format}
    print(table.filter(columns).to_string(na_rep="", float_format="{:.2f}".format, formatters=whole))  # type: ignore


if __name__ == "__main__":
    if sys.argv[1:] in ([], ["--quick"]):
        main(quick=len(sys.argv) > 1)
    else:
        print(json.dumps(measure(sys.argv[1])))
