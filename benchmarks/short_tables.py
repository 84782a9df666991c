"""The default on short tables of every kind: its error and coverage beside two rivals, and its time.

The rivals are the residual estimator, and a textbook Gaussian process under a Gaussian copula. Run it from the top of
the repository as `python -m benchmarks.short_tables [accuracy] [cost]`. Finished analyses are kept if SHAPFX_CACHE
names a folder; empty it after changing the package. The circulation table is timed if SHAPFX_DATA names a folder that
holds circulation_inputs.csv and circulation_outputs.csv.
"""

import os
import sys
import warnings
from functools import cache
from itertools import product
from pathlib import Path
from time import process_time
from typing import Any

import joblib
import numpy as np
import pandas as pd
from scipy import special, stats
from sklearn.covariance import LedoitWolf
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import shapfx
from benchmarks.problems.random_laws import draw_table, problems
from benchmarks.problems.random_problems import FAMILIES, pick_freeze_effects, random_problem
from benchmarks.timing import LOOP_SIZE, scipy_loop

remembered = joblib.Memory(os.environ.get("SHAPFX_CACHE"), verbose=0).cache
known_problems = cache(problems)

SEEDS = (20, 21)  # the method was developed on seeds 0 to 2
TABLES = {  # the law, how the runs were made, and how many
    "intact hypercube, 80": ("independent", "hypercube", 80),
    "a tenth of it failed": ("independent", "failed", 80),
    "64 of it and 16 draws": ("independent", "added", 80),
    "independent, 80": ("independent", "draws", 80),
    "independent, 400": ("independent", "draws", 400),
    "independent normal, 80": ("independent", "normal", 80),
    "Gaussian copula, 80": ("Gaussian copula", "draws", 80),
    "Gaussian copula, 400": ("Gaussian copula", "draws", 400),
    "every correlation 0.15, 80": ("every correlation 0.15", "draws", 80),
}
for name, size in product(["curved", "clustered", "tail dependence", "constraint"], [80, 400]):
    TABLES[f"{name}, {size}"] = (name, "draws", size)
METHODS: dict[str, Any] = {"default": "auto", "residual": "residual"}
MOST_RUNS_OF_TEXTBOOK = 100


def textbook(X: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The effects of a Matérn process, under the columns' marginals and a copula shrunk by Ledoit and Wolf's rule."""
    kernel = kernels.ConstantKernel() * kernels.Matern(np.full(X.shape[1], 3.0), nu=2.5) + kernels.WhiteKernel(1e-4)
    standard = (X - X.mean(axis=0)) / X.std(axis=0)
    process = GaussianProcessRegressor(kernel, normalize_y=True).fit(standard, y)
    covariance = LedoitWolf().fit(special.ndtri(stats.rankdata(X, axis=0) / (len(X) + 1))).covariance_
    ordered = np.sort(standard, axis=0)

    def model(U: np.ndarray) -> np.ndarray:
        places = np.minimum(U * len(X), len(X) - 1).astype(int)
        return process.predict(np.take_along_axis(ordered, places, axis=0))

    return pick_freeze_effects(model, covariance / covariance[0, 0], n_orders=64, n_points=128)


@remembered
def measure(table: str, seed: int, family: int) -> pd.DataFrame:
    """One row for each method and input, on one problem."""
    law_name, kind, n = TABLES[table]
    law, models, truths = known_problems(law_name, seed)
    U = draw_table(law, kind, n, np.random.default_rng([seed, family, list(TABLES).index(table)]))
    X = special.ndtri(U) if kind == "normal" else U
    y, truth = models[family](U), truths[family]
    found = {}
    with warnings.catch_warnings(action="ignore"):
        for name, method in METHODS.items():
            result = shapfx.shapley_effects(X, y, method=method, seed=seed, n_jobs=1, progress=False)
            weight = result.settings.get("surrogate_weight", 0.0)
            found[name] = result.to_frame()[["effect", "lower", "upper"]].assign(truth=truth, weight=weight)
        if kind == "draws" and n <= MOST_RUNS_OF_TEXTBOOK:
            found["textbook"] = pd.DataFrame({"effect": textbook(X, y), "truth": truth})
    rows = pd.concat(found, names=["method", "input"]).reset_index()
    return rows.assign(table=table, problem=f"{list(FAMILIES)[family]} {seed}")


def summary(rows: pd.DataFrame) -> pd.DataFrame:
    """By table: each method's summed error as a geometric mean, and the default's coverage, width and weight."""
    rows = rows.assign(error=(rows.effect - rows.truth).abs(), width=rows.upper - rows.lower)
    sums = rows.groupby(["table", "method", "problem"], sort=False)[["error", "width"]].sum()
    means = sums.groupby(["table", "method"], sort=False).agg(stats.gmean).unstack(sort=False)
    default = rows[rows.method == "default"]
    large = default[default.truth > 0.05]
    return means.error.rename_axis(columns=None).assign(
        covered=large.truth.between(large.lower, large.upper).groupby(large.table).mean(),
        width=means.width["default"],
        weight=default.groupby("table").weight.mean(),
    )


def accuracy() -> None:
    """Print the summary of all the problems."""
    rows = pd.concat([measure(*problem) for problem in product(TABLES, SEEDS, range(len(FAMILIES)))])
    print(summary(rows).round(3).to_string())


def timed(X: Any, Y: Any, **options: Any) -> str:
    """The processor time of the default on one core, in seconds and over that of the SciPy loop just before it."""
    start = process_time()
    scipy_loop(np.random.default_rng(0).normal(size=LOOP_SIZE))
    middle = process_time()
    shapfx.shapley_effects(X, Y, seed=0, n_jobs=1, progress=False, **options)
    seconds = process_time() - middle
    return f"{seconds:.1f} s = {seconds / (middle - start):.1f} loops"


def cost() -> None:
    """Print the times of short tables, of curves, of a long table and of the circulation table."""
    rng = np.random.default_rng(0)
    X, y = random_problem("tanh ridges", 8, SEEDS[0], dependent=True).sample(80, 0)
    shapfx.shapley_effects(X, y, method="residual", seed=0)  # compiles
    print(f"80 x 8, dependent: {timed(X, y)}", flush=True)
    X = rng.random((200, 20))
    print(f"200 x 20, random: {timed(X, random_problem('becker', 20, SEEDS[0]).model(X))}", flush=True)
    X = stats.qmc.LatinHypercube(5, rng=rng).random(1000)
    a, b, c, d, e = X.T[..., None]
    t = np.linspace(0, 1, 365)
    curves = (1 + a) * np.exp(-(((t - 0.3 - 0.4 * b) / (0.1 + 0.1 * c)) ** 2)) + d * t + 0.2 * np.sin(6 * t + 3 * e)
    print(f"A hypercube of 1,000 x 5, curves of 365 points: {timed(X, curves, grid=t)}", flush=True)
    X = rng.random((200_000, 6))
    print(f"200,000 x 6: {timed(X, random_problem('tanh ridges', 6, SEEDS[0]).model(X))}", flush=True)
    folder = Path(os.environ.get("SHAPFX_DATA", "."))
    if (folder / "circulation_inputs.csv").exists():
        X, Y = (pd.read_csv(folder / f"circulation_{part}.csv") for part in ("inputs", "outputs"))
        print(f"Circulation, all {Y.shape[1]} outputs: {timed(X, Y, scale_outputs=True)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in (cost, accuracy):
        if len(sys.argv) == 1 or part.__name__ in sys.argv:
            part()
