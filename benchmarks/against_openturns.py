"""The plain call on designs: its error beside OpenTURNS' and ShapleyX's on random problems, and its time.

The peers are optional: `pip install ".[peers]"`. The circulation table is timed if the environment variable
SHAPFX_DATA names a folder that holds circulation_inputs.csv and circulation_outputs.csv.
"""

import contextlib
import importlib.util
import io
import os
import sys
import tracemalloc
import warnings
from itertools import product
from pathlib import Path
from time import process_time

import numpy as np
import pandas as pd
from scipy import stats
from timing import scipy_loop

import shapfx
from benchmarks.problems.random_problems import FAMILIES, random_problem

SEEDS = (10, 11)  # the same as on the reference page
MOST_TERMS = 2000  # among which a chaos chooses


def ours(X: pd.DataFrame, y: np.ndarray) -> np.ndarray:
    """The effects of the plain call."""
    return shapfx.shapley_effects(X, y, seed=0, progress=False).effects.to_numpy()


def chaos(X: pd.DataFrame, y: np.ndarray) -> np.ndarray:
    """The effects of OpenTURNS' sparse chaos, its terms and its degree chosen by corrected leave-one-out."""
    import openturns as ot

    marginals = [ot.Uniform(0, 1)] * X.shape[1]
    basis = ot.OrthogonalProductPolynomialFactory(marginals)
    terms = basis.getEnumerateFunction()
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    fits = []
    for size in map(terms.getBasisSizeFromTotalDegree, range(1, 6)):
        if size <= MOST_TERMS:
            strategies = ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(selection)
            algorithm = ot.FunctionalChaosAlgorithm(
                X.to_numpy(), y[:, None], ot.JointDistribution(marginals), *strategies
            )
            algorithm.run()
            fits.append(algorithm.getResult())
    fitted = min(fits, key=lambda fit: min(fit.getErrorHistory()))
    members = np.array([list(terms(k)) for k in fitted.getIndices()]) > 0
    variances = np.ravel(fitted.getCoefficients()) ** 2 * members.any(axis=1)
    return variances / np.maximum(members.sum(axis=1), 1) @ members / (variances.sum() or 1)


def hdmr(X: pd.DataFrame, y: np.ndarray) -> np.ndarray:
    """The effects of ShapleyX, with main effects of degree 6 and pairs of degree 3."""
    from shapleyx import rshdmr

    with contextlib.redirect_stdout(io.StringIO()):
        effects = rshdmr(X.assign(Y=y), polys=[6, 3], method="ard_cv", resampling=False, n_jobs=1).run_all()[1]
    return effects.set_index("label")["scaled effect"].reindex(X.columns, fill_value=0).to_numpy(float)


def accuracy() -> None:
    """Print each method's summed error: the geometric mean in each family, and over all."""
    peers = {"openturns": chaos, "shapleyx": hdmr}
    methods = {"shapfx": ours} | {name: peer for name, peer in peers.items() if importlib.util.find_spec(name)}
    for name in peers.keys() - methods.keys():
        print(f"{name} is not installed, so it is left out.")
    rows = []
    for family, d, seed in product(FAMILIES, (8, 20), SEEDS):
        problem = random_problem(family, d, seed)
        X, y = problem.sample(10 * d, seed)
        errors = {name: np.abs(method(X, y) - problem.effects).sum() for name, method in methods.items()}
        rows.append(pd.Series(errors, name=family))
    table = pd.DataFrame(rows)
    means = table.groupby(level=0, sort=False).agg(stats.gmean)
    means.loc["all"] = stats.gmean(table)
    print(f"Summed error at ten runs per input:\n{means.round(3)}")


def timed(X: pd.DataFrame, Y: pd.DataFrame | np.ndarray, **options: bool) -> str:
    """The processor time of the plain call on one core, in seconds and over that of the SciPy loop just before it."""
    table, start = np.random.default_rng(0).normal(size=(100_000, 4)), process_time()
    scipy_loop(table)
    middle = process_time()
    shapfx.shapley_effects(X, Y, seed=0, n_jobs=1, progress=False, **options)  # type: ignore[arg-type]
    seconds = process_time() - middle
    return f"{seconds:.1f} s = {seconds / (middle - start):.1f} loops"


def cost() -> None:
    """Print the time of a short and a long hypercube, and of the circulation table."""
    problem = random_problem("becker", 20, SEEDS[0])
    print(f"200 runs of 20 inputs: {timed(*problem.sample(200, 0))}")
    X, y = problem.sample(10_000, 0)
    time = timed(X, y)
    tracemalloc.start()
    ours(X, y)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    print(f"10,000 runs of 20 inputs: {time}, {peak:.0f} MB allocated", flush=True)
    folder = Path(os.environ.get("SHAPFX_DATA", "."))
    if not (folder / "circulation_inputs.csv").exists():
        print("The circulation table is not at hand, so it is skipped.")
        return
    X, Y = (pd.read_csv(folder / f"circulation_{part}.csv") for part in ("inputs", "outputs"))
    print(f"Circulation, its first output: {timed(X, Y.iloc[:, :1])}")
    print(f"Circulation, all {Y.shape[1]} outputs: {timed(X, Y, scale_outputs=True)}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    os.environ["MPLBACKEND"] = "Agg"  # ShapleyX draws a figure
    for part in (cost, accuracy):
        if len(sys.argv) == 1 or part.__name__ in sys.argv:
            part()
