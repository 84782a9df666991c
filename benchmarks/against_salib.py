"""model_effects against SALib's Shapley method and Song's algorithms, on the Ishigami function with one budget."""

from collections.abc import Callable
from time import process_time
from typing import Literal

import numpy as np
from SALib.analyze import shapley as salib_analyze
from SALib.sample import shapley as salib_sample

import shapfx
from shapfx.cases import Case, ishigami

BUDGET = 40_000
REPETITIONS = 100
PROBLEM = {"num_vars": 3, "names": ["X1", "X2", "X3"], "bounds": [[-np.pi, np.pi]] * 3}

Method = Callable[[Case, int], tuple[np.ndarray, np.ndarray]]  # effects and the half-widths of their 90% intervals


def ours(method: Literal["pick-freeze"] | shapfx.Song) -> Method:
    """`model_effects` with this method."""

    def run(case: Case, seed: int) -> tuple[np.ndarray, np.ndarray]:
        assert case.inputs is not None
        result = shapfx.model_effects(case.model, case.inputs, n_evals=BUDGET, method=method, seed=seed, progress=False)
        return result.effects.to_numpy(), (result.upper - result.effects).to_numpy()

    return run


def salib(case: Case, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """SALib's estimator, which makes d + 1 runs per trajectory and takes independent inputs only."""
    X = salib_sample.sample(PROBLEM, BUDGET // 4, seed=seed)
    result = salib_analyze.analyze(PROBLEM, X, case.model(X), conf_level=0.9)
    return result["shapley_normalized"], result["shapley_normalized_conf"]


def compare(rho: float, methods: dict[str, Method]) -> None:
    """Print each method's error, coverage and processor time, and their ratios to the first method's."""
    case, first = ishigami(rho), None
    truth = case.effects.to_numpy()
    print(f"Ishigami, copula correlation {rho}, at most {BUDGET:,} runs, {REPETITIONS} repetitions")
    for name, method in methods.items():
        start = process_time()
        effects, half_widths = np.array([method(case, seed) for seed in range(REPETITIONS)]).transpose(1, 0, 2)
        seconds, errors = process_time() - start, np.abs(effects - truth)
        rmse = np.sqrt(np.mean(errors**2))
        first = first or (rmse, seconds)
        print(
            f"  {name:<13} RMSE {rmse:.4f} ({rmse / first[0]:.1f}x), 90% intervals cover "
            f"{np.mean(errors <= half_widths):.0%}, time {seconds / first[1]:.2f}x"
        )


if __name__ == "__main__":
    shared = {"default": ours("pick-freeze"), "Song, random": ours(shapfx.Song(5000))}
    compare(0.0, shared | {"SALib": salib})
    compare(0.9, shared)
