"""shapley_effects(law=) against OpenTURNS' sparse polynomial chaos, on Latin hypercubes of 100 and 300 runs."""

import importlib.util
import sys
import tracemalloc
import warnings

import numpy as np
from scipy import stats
from timing import best_time, scipy_loop

import shapfx
from shapfx.cases import Case, literature_suite

DESIGNS = {100: 10, 300: 3}  # the same as on the reference page


def latin_hypercube(case: Case, n: int, rng: np.random.Generator) -> np.ndarray:
    """`n` runs' inputs."""
    assert isinstance(case.inputs, shapfx.Inputs)
    return case.inputs.inverse_rosenblatt(stats.qmc.LatinHypercube(len(case.names), rng=rng).random(n))


def ours(case: Case, X: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The effects under the case's law."""
    return shapfx.shapley_effects(X, case.model(X), law=case.inputs, seed=rng, progress=False).effects.to_numpy()


def chaos(case: Case, X: np.ndarray, degree: int = 3) -> np.ndarray:
    """The effects of a chaos chosen by least-angle regression and corrected leave-one-out."""
    import openturns as ot

    assert isinstance(case.inputs, shapfx.Inputs)
    families = {
        "uniform": lambda law: ot.Uniform(*law.support()),
        "norm": lambda law: ot.Normal(law.mean(), law.std()),
        "lognorm": lambda law: ot.LogNormal(np.log(law.median()), law.args[0]),
    }
    marginals = [families[law.dist.name](law) for law in case.inputs.marginals.values()]
    basis = ot.OrthogonalProductPolynomialFactory(marginals)
    terms = basis.getEnumerateFunction()
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    algorithm = ot.FunctionalChaosAlgorithm(
        X,
        case.model(X)[:, None],
        ot.JointDistribution(marginals),
        ot.FixedStrategy(basis, terms.getBasisSizeFromTotalDegree(degree)),
        ot.LeastSquaresStrategy(selection),
    )
    algorithm.run()
    fitted = algorithm.getResult()
    members = np.array([list(terms(k)) for k in fitted.getIndices()]) > 0
    variances = np.ravel(fitted.getCoefficients()) ** 2 * members.any(axis=1)
    return variances / np.maximum(members.sum(axis=1), 1) @ members / (variances.sum() or 1)


def accuracy(cases: list[Case], n: int) -> None:
    """Print both errors on each case, and the geometric mean of their ratio."""
    print(f"{n} runs, {DESIGNS[n]} designs: RMSE of ours, of the chaos, and their ratio")
    ratios = {}
    for case in cases:
        found = []
        for seed in range(DESIGNS[n]):
            X = latin_hypercube(case, n, rng := np.random.default_rng([n, seed]))
            found.append([ours(case, X, rng), chaos(case, X)])
        own, peer = np.sqrt(np.mean((np.array(found) - case.effects.to_numpy()) ** 2, axis=(0, 2)))
        ratios[case.name] = own / peer
        print(f"  {case.name:<12} {own:.6f} {peer:.6f} {own / peer:.3f}", flush=True)
    fair = [ratio for name, ratio in ratios.items() if name != "ishigami"]  # degree 3 cannot follow that one
    print(f"  without ishigami: geometric mean {stats.gmean(fair):.3f}, worst {max(fair):.3f}")


def cost(case: Case) -> None:
    """Print the time of 300 runs as a multiple of the SciPy loop's, and the memory that they allocate."""
    rng = np.random.default_rng(0)
    X, table = latin_hypercube(case, 300, rng), rng.normal(size=(100_000, 4))
    seconds, loop = best_time(lambda: ours(case, X, rng), 2), best_time(lambda: scipy_loop(table), 2)
    tracemalloc.start()
    ours(case, X, rng)
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    print(f"300 runs of {len(case.names)} inputs: {seconds:.1f} s, {seconds / loop:.2f} SciPy loops, {peak:.0f} MB")


if __name__ == "__main__":
    warnings.simplefilter("ignore", shapfx.ShapfxWarning)
    suite = [*literature_suite(), shapfx.cases.ishigami()]
    cost(suite[1])
    if importlib.util.find_spec("openturns") is None:
        print("OpenTURNS is not installed, so the comparison is skipped.")
        sys.exit()
    for size in DESIGNS:
        accuracy(suite, size)
