"""The default on Latin hypercubes of random problems: its error beside OpenTURNS' and ShapleyX's.

The peers are optional: `pip install ".[peers]"`.
"""

import contextlib
import importlib.util
import io
import os
import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy import stats

import shapfx
from benchmarks.problems.random_problems import FAMILIES, random_problem

SEEDS = (10, 11)
MOST_TERMS = 2000  # among which a chaos chooses


def ours(X: pd.DataFrame, y: np.ndarray) -> np.ndarray:
    """The effects of the default."""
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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    os.environ["MPLBACKEND"] = "Agg"  # ShapleyX draws a figure
    accuracy()
