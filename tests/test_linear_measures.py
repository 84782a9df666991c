"""LMG and the classical measures of a regression."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from shapfx import ShapfxWarning, cases, linear_measures, shapley_effects

COVARIANCE = np.array([[1, 0.3, 0], [0.3, 1, 0.7], [0, 0.7, 1]])
B = np.array([1, -2, 0.5])


def noisy_runs(n, seed):
    X, y = cases.linear_gaussian(B, COVARIANCE).sample(n, seed)
    return X, y + np.random.default_rng([seed, 1]).normal(size=n)


@pytest.mark.slow
def test_intervals_cover_the_population_values():
    explained, vif = B @ COVARIANCE @ B, np.linalg.inv(COVARIANCE).diagonal()
    src = B / np.sqrt(explained + 1)
    truth = {"src": src, "spcc": src / np.sqrt(vif), "pcc": B / np.sqrt(B**2 + vif), "vif": vif}
    truth["lmg"] = cases.linear_gaussian(B, COVARIANCE).effects.to_numpy() * explained / (explained + 1)
    tables = [linear_measures(*noisy_runs(150, seed), seed=0, level=0.8) for seed in range(40)]
    for name, true in truth.items():
        covered = np.mean([(t[f"{name}_lower"] <= true) & (true <= t[f"{name}_upper"]) for t in tables])
        assert abs(covered - 0.8) < 2.5 * np.sqrt(0.8 * 0.2 / 40), name


@settings(max_examples=5)
@given(seed=st.integers(0, 1000), power=st.integers(-100, 100))
def test_whole_weights_are_copies_and_units_do_not_matter(seed, power):
    X, y = noisy_runs(200, seed)
    counts = np.random.default_rng(seed).integers(1, 4, 200)
    weighted = linear_measures(X * [10.0**power, 1, 1], y / 10.0**power, weights=counts, level=None)
    assert np.allclose(weighted, linear_measures(np.repeat(X, counts, axis=0), np.repeat(y, counts), level=None))


def test_lmg_takes_categories_copies_and_several_outputs():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.normal(size=1000), "soil": rng.choice(["x", "y", "z"], 1000)}).eval("copy = 2 * a")
    result = shapley_effects(X, np.column_stack([X.a, X.soil == "x"]), method="linear", seed=0)
    assert result.r_squared == pytest.approx(1)
    assert np.allclose(result.pointwise, [[0.5, 0, 0.5], [0, 1, 0]], atol=0.01)


def test_a_poor_plane_is_reported():
    X, _ = noisy_runs(1000, 0)
    with pytest.warns(ShapfxWarning, match="A plane explains only"):
        result = shapley_effects(X, X.X1 + X.X1**2, method="linear", seed=0)
    assert result.effects.sum() == pytest.approx(1) and result.r_squared < 0.5


def test_an_exact_plane_and_a_constant_input():
    X = noisy_runs(200, 0)[0].assign(g=9.81)
    table = linear_measures(X, X.X1 - X.X2, seed=0)
    assert np.allclose(table.pcc, [1, -1, np.nan, np.nan], equal_nan=True) and table.src["g"] == 0
    assert table.lmg.sum() == pytest.approx(1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda X, y: (X.eval("sum = X1 + X2"), y), "'X1', 'X2', 'sum' are exactly collinear"),
        (lambda X, y: (X.assign(soil=["x", "y"] * 100), y), "'soil' is a category"),
        (lambda X, y: (X, X), "one output"),
        (lambda X, y: (np.random.default_rng(0).random((12, 11)), y[:12]), "Too few rows"),
    ],
)
def test_bad_tables_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        linear_measures(*change(*noisy_runs(200, 0)))
