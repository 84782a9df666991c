"""How much the default estimator's answers move when each of its constants is halved and doubled.

The tables are ten random problems of 6 inputs and 60 runs, and four harder ones: a rough model, a skewed one,
curves, and a table of blocks. For each change this prints the root mean square of the effects' moves, in standard
errors, and the factor on the summed interval score.
"""

from collections.abc import Iterator
from types import ModuleType
from typing import Any
from unittest.mock import patch

import numpy as np

import shapfx
from benchmarks.problems.random_problems import FAMILIES, interval_score, random_problem
from shapfx import cases
from shapfx.base._options import silenced
from shapfx.estimators.residual import _correction, _regression, _residual

# These change no estimate here, or are an exponent, for which twice is no small change.
LEFT_ALONE = {"TINY", "N_FOLDS", "MUCH_UNRESOLVED", "FEW_DISTINCT", "ROWS_FOR_THREADS", "MOST_KNOWN", "STEPS_POWER"}


def tables() -> Iterator[tuple[Any, Any, np.ndarray]]:
    """Inputs, outputs and true effects."""
    for family in FAMILIES:
        for seed in (200, 201):
            problem = random_problem(family, 6, seed, dependent=True)
            yield *problem.sample(60, seed), problem.effects.to_numpy()
    stress = {case.name: case for case in cases.stress_suite()}
    for case, n in [(cases.random_case(9), 1000), (stress["skewed"], 8000), (cases.mass_spring(), 200)]:
        yield *case.sample(n, seed=0), case.effects.to_numpy()
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=(100, 2)).repeat(5, axis=0), rng.normal(size=500)])
    yield X, X @ [2, 0, 1], np.array([0.8, 0, 0.2])


def analyse(runs: list[tuple[Any, Any, np.ndarray]]) -> list[shapfx.Result]:
    """The result on each table."""
    with silenced():
        return [shapfx.shapley_effects(X, Y, method="residual", seed=0, n_jobs=1, progress=False) for X, Y, _ in runs]


def constants() -> Iterator[tuple[ModuleType, str, float]]:
    """Each constant of the estimator's three modules, with its module and its value."""
    for module in (_regression, _correction, _residual):
        for name, value in vars(module).items():
            if name.isupper() and name not in LEFT_ALONE:
                yield module, name, value


def main() -> None:
    """Print a line for each constant."""
    runs = list(tables())
    usual = analyse(runs)

    def score(results: list[shapfx.Result]) -> float:
        limits = [result.intervals().to_numpy().T for result in results]
        return sum(interval_score(*pair, truth) for pair, (_, _, truth) in zip(limits, runs, strict=True))  # type: ignore

    for module, name, value in constants():
        line = f"{name:20}"
        for changed in (value // 2 if isinstance(value, int) else value / 2, 2 * value):
            with patch.object(module, name, changed):
                results = analyse(runs)
            moves = [
                (new.effects - old.effects) / old.indices["shapley"].standard_error
                for new, old in zip(results, usual, strict=True)
            ]
            move = np.sqrt(np.mean(np.concatenate(moves) ** 2))
            line += f"  {changed:>6g}: moves {move:.2f}, score x{score(results) / score(usual):.2f}"
        print(line, flush=True)


if __name__ == "__main__":
    main()
