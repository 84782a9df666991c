"""The cost of whole analyses with the default settings, in seconds and in SciPy loops timed in the same run.

Every table is drawn here, and analysed in a process of its own, which shows its peak memory.
`--quick` only checks that this runs.
"""

import json
import os
import resource
import subprocess
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats
from timing import best_time, loop

import shapfx
from shapfx import cases

Table = tuple[np.ndarray, np.ndarray]
Analysis = Callable[..., Any]


def bent(X: np.ndarray) -> np.ndarray:
    """A wave, two products, a kink, and a slope in every input."""
    nonlinear = np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + np.abs(X[:, 3] + X[:, 4]) + np.tanh(X[:, 5] * X[:, 6]) / 2
    slopes = 0.8 ** np.arange(X.shape[1])[::-1] / 2
    return nonlinear + X @ slopes


def dependent(n: int, d: int) -> Table:
    """Gaussian inputs with correlations 0.5^|i - j|."""
    lags = np.abs(np.subtract.outer(np.arange(d), np.arange(d)))
    X = np.random.default_rng(0).multivariate_normal(np.zeros(d), 0.5**lags, n, method="cholesky")
    return X, bent(X)


def hypercube(n: int, d: int) -> Table:
    """A Latin hypercube of independent uniform inputs, on which the default fits a surrogate."""
    X = stats.qmc.LatinHypercube(d, rng=0).random(n)
    return X, bent(special.ndtri(0.05 + 0.9 * X))


def rough(n: int, d: int) -> Table:
    """Independent Gaussian inputs and an output with a wave, a product and a kink."""
    X = np.random.default_rng(0).normal(size=(n, d))
    return X, np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + np.abs(X[:, 3:].sum(axis=1))


def effects(table: Callable[[int, int], Table], n: int, d: int) -> Analysis:
    """Plain Shapley effects of a table."""
    return partial(shapfx.shapley_effects, *table(n, d))


def event() -> Analysis:
    """The event that the output is in its top tenth."""
    X, y = dependent(1000, 13)
    return partial(shapfx.target_effects, X, y, threshold=np.quantile(y, 0.9))


def kernel() -> Analysis:
    """Effects on the whole distribution."""
    return partial(shapfx.kernel_effects, *dependent(1000, 13))


def curves() -> Analysis:
    """Damped waves at 100 times, whose height, rate and frequency depend on the inputs."""
    X, y = dependent(1000, 13)
    t = np.linspace(0, 1, 100)
    height, rate, frequency = 5 + y[:, None], np.exp(X[:, [7]] / 2), 8 + X[:, [8]]
    return partial(shapfx.shapley_effects, X, height * np.exp(-rate * t) * np.cos(frequency * t), grid=t)


def springs() -> Analysis:
    """The mass-spring model."""
    case = cases.mass_spring()
    return partial(shapfx.shapley_effects, *case.sample(5000, seed=0), **case.options)


def pyfirst() -> Analysis:
    """A peer's nearest-neighbour estimator, on all coalitions and without intervals."""
    from pyfirst import ShapleySobolKNN

    return lambda n_jobs, **_: ShapleySobolKNN(*dependent(1000, 13), noise=False, n_jobs=n_jobs)


@dataclass
class Work:
    """One line of the table."""

    prepare: Callable[[], Analysis]
    repeats: int = 1  # the least of so many timings counts
    on_one_core: bool = True  # whether to time it on one core too


TYPICAL = "1,000 x 13"
PEER = "1,000 x 13 by pyfirst"
LARGEST = "1,000,000 x 6"
FIRST = "first call after installing"
WORK = {
    TYPICAL: Work(partial(effects, dependent, 1000, 13), repeats=3),
    PEER: Work(pyfirst, on_one_core=False),
    "1,000 x 11": Work(partial(effects, dependent, 1000, 11), repeats=3),
    "300 x 30": Work(partial(effects, dependent, 300, 30), repeats=3),
    "5,000 x 50": Work(partial(effects, dependent, 5000, 50)),
    "Latin hypercube, 130 x 13": Work(partial(effects, hypercube, 130, 13), repeats=2),
    "target effects, 1,000 x 13": Work(event),
    "kernel effects, 1,000 x 13": Work(kernel),
    "curves of 100 points, 1,000 x 13": Work(curves),
    "curves of 800 points, 5,000 x 4": Work(springs, on_one_core=False),
    "100,000 x 4": Work(partial(effects, rough, 100_000, 4), repeats=2, on_one_core=False),
    "100,000 x 6": Work(partial(effects, rough, 100_000, 6), on_one_core=False),
    "200,000 x 6": Work(partial(effects, rough, 200_000, 6), on_one_core=False),
    LARGEST: Work(partial(effects, rough, 1_000_000, 6), on_one_core=False),
}
QUICK = {"300 x 4": Work(partial(effects, rough, 300, 4))}
FIRST_CALL = """
import numpy as np, shapfx
X = np.random.default_rng(0).normal(size=(1000, 4))
shapfx.shapley_effects(X, np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2], seed=0)
"""


def peak_gigabytes() -> float:
    """The most memory that this process has held."""
    units_in_a_gigabyte = 1e9 if sys.platform == "darwin" else 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units_in_a_gigabyte


def measure(name: str) -> dict[str, float]:
    """Time one line of the table in this process, once the kernels are loaded."""
    work = (WORK | QUICK)[name]
    warnings.simplefilter("ignore", shapfx.ShapfxWarning)
    X, y = rough(300, 4)
    shapfx.shapley_effects(X, y, progress=False)
    if work.prepare is event:
        shapfx.target_effects(X, y, threshold=1, progress=False)
    analyse = partial(work.prepare(), seed=0, progress=False)
    found: dict[str, float] = {}

    def on_two_cores() -> None:
        settings = getattr(analyse(n_jobs=2), "settings", {})
        if settings.get("n_coalitions"):
            found["sampled coalitions"] = settings["n_coalitions"]

    found["seconds"] = best_time(on_two_cores, work.repeats)
    found["peak GB"] = peak_gigabytes()
    if work.on_one_core:
        found["two cores over one"] = best_time(partial(analyse, n_jobs=1), work.repeats) / found["seconds"]
    return found


def first_call() -> float:
    """Seconds to start Python, import, compile with an empty cache, and analyse 1,000 runs of 4 inputs."""
    with TemporaryDirectory() as empty:
        environment = os.environ | {"NUMBA_CACHE_DIR": empty, "SHAPFX_PROGRESS": "0"}
        return best_time(lambda: subprocess.run([sys.executable, "-c", FIRST_CALL], env=environment, check=True), 1)


def timings(quick: bool = False) -> pd.DataFrame:
    """The table. The peer's line is left out where it is not installed."""
    names = [name for name in (QUICK if quick else WORK) if name != PEER or find_spec("pyfirst")]
    rows = {name: json.loads(subprocess.check_output([sys.executable, __file__, name])) for name in names}
    table = pd.DataFrame(rows).T
    if not quick:
        table.loc[FIRST, "seconds"] = first_call()
        table["loops"] = table["seconds"] / loop()
    return table.filter(["seconds", "loops", "two cores over one", "peak GB", "sampled coalitions"])


def as_text(table: pd.DataFrame) -> str:
    """The table, rounded for print."""
    whole: Any = {"sampled coalitions": "{:.0f}".format}
    return table.to_string(na_rep="", float_format="{:.2f}".format, formatters=whole)


if __name__ == "__main__":
    if sys.argv[1:] in ([], ["--quick"]):
        print(as_text(timings(quick=len(sys.argv) > 1)))
    else:
        print(json.dumps(measure(sys.argv[1])))
