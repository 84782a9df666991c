"""Time quantile_effects and decision_effects, and set the value of information beside a spline regression's.

The peer for decisions is R's voi. This script does not run it. It runs a regression of our own in its place, which
follows the same method (Strong et al. 2014): penalised tensor splines, and the mean of the largest fitted benefit.
"""

import sys
import warnings
from functools import reduce

import numpy as np
import pandas as pd
from scipy.linalg import khatri_rao
from sklearn.linear_model import RidgeCV
from sklearn.preprocessing import SplineTransformer
from timing import best_time, loop

import shapfx
from benchmarks.problems.losses import brennan, gaussian_sum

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
    result = shapfx.decision_effects(X, benefits, groups={"study": list(X)}, noise=True, seed=seed, n_jobs=1)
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


def main() -> None:
    warnings.simplefilter("ignore", shapfx.ShapfxWarning)
    X, y = gaussian_sum(0.95, 8, exponential=True).sample(2000, 0)
    draws, benefits = brennan().sample(1000, 0)
    quantile = best_time(lambda: shapfx.quantile_effects(X, y, seed=0, progress=False), 2)
    decision = best_time(lambda: shapfx.decision_effects(draws, benefits, seed=0, progress=False), 2)
    print(f"a quantile, 2,000 x 8: {quantile:.1f} s = {quantile / loop():.2f} loops")
    print(f"a decision, 1,000 x 19: {decision:.1f} s = {decision / loop():.2f} loops")
    print(f"Value of information on Brennan's model, {TABLES} tables of 1,000 runs:")
    print(compare().to_string())


if __name__ == "__main__":
    main()
