"""Bad tables and options get an error that names the cause."""

import numpy as np
import pandas as pd
import pytest

from shapfx import Knn, ShapfxWarning, shapley_effects

rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(300, 2)), columns=["a", "b"], index=range(100, 400))
y = (X.a + X.b).rename("load")


def spoiled(table, value):
    copy = table.astype(object) if isinstance(value, str) else table.copy()
    copy.loc[(107, "b") if table.ndim == 2 else 107] = value
    return copy


@pytest.mark.parametrize(
    ("inputs", "outputs", "options", "cause"),
    [
        (spoiled(X, np.nan), y, {}, "'b'.*107.*missing="),
        (spoiled(X, np.inf), y, {}, "'b'.*107.*missing="),
        (X, spoiled(y, -np.inf), {}, "'load'.*107.*missing="),
        (X, np.ma.masked_greater(y.to_numpy(), 2), {}, "missing"),
        (spoiled(X, "1,5"), y, {}, "'b'.*'1,5'.*107"),
        (X, spoiled(y, "failed"), {"missing": "drop"}, "'load'.*'failed'.*107"),
        (X, y[:-1], {}, "300 rows.*299"),
        (X, y.sort_values(), {}, "different indexes"),
        (X[:5], y[:5], {}, "Too few rows"),
        (X[:0], y[:0], {}, "Too few rows"),
        (X[:12], y[:12], {"method": Knn(12)}, "Too few rows"),
        (X, y * 0 + 0.1, {}, "'load' is constant"),
        (X * 0, y, {}, "Every input"),
        (X.set_axis(["a", "a"], axis=1), y, {}, "more than one column named 'a'"),
        (X.assign(id=[f"run {i}" for i in range(300)]), y, {}, "'id'.*labels the runs"),
        (X, y * 1j, {}, "complex"),
        (np.zeros((300, 2, 2)), y, {}, "shape"),
        (rng.random((300, 101)), y, {}, "limit of 100"),
        (X, y, {"groups": {"g": ["a", "c"]}}, "'g'.*'c'"),
        (X, y, {"groups": {"g": ["a"], "h": ["a"]}}, "'a' is in groups"),
        (X, y, {"groups": {"b": ["a"]}}, "Rename the group"),
        (X, y, {"categorical": ["c"]}, "categorical names 'c'"),
        (X, y, {"weights": -np.ones(300)}, "non-negative"),
        (X, y, {"weights": np.ones(300), "method": "knn"}, "cannot use weights"),
        (X, X, {"grid": [1, 2, 3]}, "one grid point per column"),
        (X, X, {"grid": [2, 1]}, "must increase"),
        (X, y, {"level": 90}, "level"),
        (X, y, {"method": "best"}, "method must be"),
        (X, y, {"missing": "fill"}, "missing must be"),
        (X, y, {"seed": -1}, "seed"),
        (X, y, {"n_jobs": 0}, "n_jobs"),
    ],
)
def test_the_error_names_the_cause(inputs, outputs, options, cause):
    with pytest.raises(ValueError, match=cause):
        shapley_effects(inputs, outputs, **options)


def test_dropping_reports_the_count_and_leaves_the_table_alone():
    inputs = spoiled(X, np.nan)
    with pytest.warns(ShapfxWarning, match="Dropped 1 of 300"):
        result = shapley_effects(inputs, y, missing="drop", seed=0)
    assert (result.n_runs, result.n_dropped) == (299, 1) and inputs.equals(spoiled(X, np.nan))
    assert result.effects.equals(shapley_effects(X.drop(107), y.drop(107), seed=0).effects)
