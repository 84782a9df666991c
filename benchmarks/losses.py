"""Time the games of a loss, measure what a surrogate adds on short tables, and compare values of information.

The peer for decisions is R's voi. This script does not run it. It runs a regression of our own in its place, which
follows the same method (Strong et al. 2014): penalised tensor splines, and the mean of the largest fitted benefit.
"""

import sys
import warnings
from functools import partial, reduce

import numpy as np
import pandas as pd
from scipy.linalg import khatri_rao, toeplitz
from sklearn.linear_model import RidgeCV
from sklearn.preprocessing import SplineTransformer
from timing import best_time, loop

import shapfx
from benchmarks.problems.losses import brennan
from benchmarks.problems.trial import KINDS, TAIL, Problem

GROUPS = [["t5", "t14"], ["t7", "t16"], ["t5", "t6", "t14", "t15"], ["t1"]]
TABLES = 10 if "--quick" in sys.argv else 100


def spline_value(X: pd.DataFrame, benefits: pd.DataFrame) -> float:
    """The value of learning the columns of X, from a tensor product of splines with a ridge penalty."""
    knots, degree = (3, 3) if X.shape[1] <= 2 else (2, 2)
    bases = [SplineTransformer(knots, degree).fit_transform(X[[name]]).T for name in X]
    design = reduce(khatri_rao, bases).T
    gains = benefits.sub(benefits.iloc[:, 0], axis=0).to_numpy()
    fitted = RidgeCV(np.geomspace(1e-5, 1e3, 17)).fit(design, gains).predict(design)
    return float(fitted.max(axis=1).mean() - fitted.mean(axis=0).max())


def our_value(X: pd.DataFrame, benefits: pd.DataFrame, seed: int) -> float:
    """The value of learning the columns of X."""
    groups = {"study": list(X)}
    result = shapfx.decision_effects(X, benefits, groups=groups, noise=True, method="residual", seed=seed)
    return float(result.value_of_information().value["study"])


def compare() -> pd.DataFrame:
    """The bias and the RMSE of both on Brennan's model, at 1,000 runs."""
    case, rows = brennan(), {}
    for group in GROUPS:
        truth, estimates = case.value(group), []
        for seed in range(TABLES):
            X, benefits = case.sample(1000, seed)
            estimates.append(
                {"shapfx": our_value(X[group], benefits, seed), "splines": spline_value(X[group], benefits)}
            )
        errors = pd.DataFrame(estimates) - truth
        figures = {"bias": errors.mean(), "RMSE": (errors**2).mean() ** 0.5}
        rows[f"{' '.join(group)} (truly {truth:.0f})"] = pd.concat(figures)
    return pd.DataFrame(rows).T.round()


def on_short_tables() -> pd.DataFrame:
    """The mean absolute error of an effect from 150 runs of each kind of output, with and without a surrogate."""
    errors = []
    for number, kind in enumerate(KINDS):
        problem = Problem(kind, dependent=number % 2 == 1, seed=0)
        X, noise = problem.sample("random", 150, np.random.default_rng(number))
        benefits = problem.benefits(X.to_numpy(), noise)
        analyses = {
            "event": partial(shapfx.target_effects, X, benefits[:, 0], threshold=problem.threshold),
            "quantile": partial(shapfx.quantile_effects, X, benefits[:, 0], quantile=TAIL),
            "decision": partial(shapfx.decision_effects, X, benefits),
        }
        for game, analyse in analyses.items():
            for method in ("residual", "auto"):
                effects = analyse(method=method, noise=problem.noise, seed=0, progress=False).effects
                errors.append({"game": game, "method": method, "error": (effects - problem.effects[game]).abs().mean()})
    return pd.DataFrame(errors).pivot_table("error", "game", "method").round(3)


def timed() -> dict[str, partial]:
    """The analyses to time, as runs x inputs."""
    rng = np.random.default_rng(0)
    work = {}
    for d in (8, 40):
        X = rng.normal(size=(2000, d)) @ np.linalg.cholesky(toeplitz(0.5 ** np.arange(d))).T
        y = X[:, :6] @ [1, 0.8, 0.6, 0.4, 0.3, 0.2] + np.sin(2 * X[:, 0]) + X[:, 1] * X[:, 2] + np.abs(X[:, 3])
        work[f"an event, 2,000 x {d}"] = partial(shapfx.target_effects, X, y, threshold=np.quantile(y, 0.9))
        work[f"a quantile, 2,000 x {d}"] = partial(shapfx.quantile_effects, X, y)
    X = rng.normal(size=(1000, 4))
    for count in (60, 200):
        benefits = np.sin(X @ rng.normal(size=(4, count)) / 2 + 6 * rng.random(count))
        benefits += 0.3 * np.outer(X[:, 0] * X[:, 1], rng.normal(size=count))
        work[f"{count} options, 1,000 x 4"] = partial(shapfx.decision_effects, X, benefits)
    work["two options, 1,000 x 19"] = partial(shapfx.decision_effects, *brennan().sample(1000, 0))
    return work


def main() -> None:
    warnings.simplefilter("ignore", shapfx.ShapfxWarning)
    for name, analyse in timed().items():
        seconds = best_time(partial(analyse, seed=0, progress=False), 2)
        print(f"{name}: {seconds:.1f} s = {seconds / loop():.2f} loops")
    print("The error on short tables:", on_short_tables().to_string(), sep="\n")
    print(f"Value of information on Brennan's model, {TABLES} tables of 1,000 runs:")
    print(compare().to_string())


if __name__ == "__main__":
    main()
