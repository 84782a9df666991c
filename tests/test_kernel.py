"""Kernel effects: known values, invariances and bad input."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics.pairwise import rbf_kernel

import shapfx
from shapfx.analyses._kernel_effects import kernel_features
from tests.tolerance import near

X = np.random.default_rng(0).normal(size=(600, 2))
Y = X @ [1, 2]


def effects(*data, **options):
    return shapfx.kernel_effects(*data, method="knn", level=None, seed=0, **options).effects


@given(st.integers(0, 10**6), st.integers(1, 3))
def test_features_hold_the_share_of_variance_they_claim(seed, p):
    rng = np.random.default_rng(seed)
    outputs, mass = rng.standard_t(3, (80, p)), rng.dirichlet(np.ones(80))
    features, held = kernel_features(rbf_kernel, outputs, mass, rng)
    share = mass @ np.sum((features - mass @ features) ** 2, axis=1) / (1 - mass @ rbf_kernel(outputs) @ mass)
    assert 0.999 <= held <= share + 1e-9 <= 1 + 2e-9


def test_the_number_of_features_does_not_grow_with_the_runs():
    rng, n = np.random.default_rng(0), 20_000
    features, _ = kernel_features(lambda A, B: np.exp(-((A - B.T) ** 2) / 2), rng.random((n, 1)), np.ones(n) / n, rng)
    assert features.shape[1] < 10


def test_linear_and_very_wide_kernels_give_the_variance_based_effects():
    curves, grid = np.c_[Y, X[:, 0] ** 2, X[:, 1]], [0, 1, 5]
    expected = shapfx.shapley_effects(X, curves, grid=grid, method="knn", level=None, seed=0).effects
    assert effects(X, curves, grid=grid, kernel="linear").equals(expected)
    assert np.allclose(effects(X, curves, grid=grid, bandwidth=1e3), expected, atol=1e-3)


def test_units_row_order_and_class_labels_mean_nothing():
    assert np.allclose(effects(X, Y), effects(X[::-1], 1e-6 * Y[::-1] + 1))
    codes = np.digitize(Y, [-1, 1])
    assert np.allclose(effects(X, codes, kernel="categorical"), effects(X, np.array(["z", "a", "k"])[codes]))


def test_an_input_that_changes_only_the_spread_is_seen():
    rng = np.random.default_rng(1)
    inputs = np.c_[rng.integers(2, size=1500), rng.random(1500)]
    result = shapfx.kernel_effects(inputs, rng.normal(0, 1 + 4 * inputs[:, 0]), bandwidth=2, noise=True, seed=0)
    alike = (1 + np.add.outer([1, 25], [1, 25]) / 4) ** -0.5
    exact = (alike.diagonal().mean() - alike.mean()) / (1 - alike.mean())
    assert near(result, [exact, 0], 0.02) and result.lower["X1"] > 0
    assert result.pointwise.shape == (1, 2)


def test_weights_change_the_law():
    weights = np.exp(X[:, 0] / 2)  # moves the mean of the first input to 1/2
    result = shapfx.kernel_effects(X, Y, weights=weights, bandwidth=1.5, seed=0)
    alike = (1 + 2 * np.array([5, 4, 1, 0]) / 1.5**2) ** -0.5
    exact = shapfx.shapley_values((alike - alike[0]) / (1 - alike[0]))
    assert near(result, exact, 0.04)


def test_text_beside_numbers_is_compared_for_equality():
    mixed = pd.DataFrame({"state": np.where(X[:, 0] > 0, "up", "down"), "size": X[:, 1]})
    far_apart = np.c_[1e3 * (X[:, 0] > 0), X[:, 1]]
    assert np.allclose(effects(X, mixed, bandwidth=1), effects(X, far_apart, bandwidth=1), atol=2e-3)


@pytest.mark.parametrize(
    ("outputs", "options", "message"),
    [
        (Y, {"kernel": "cubic"}, "kernel must be"),
        (Y, {"bandwidth": -1}, "bandwidth must be"),
        (Y, {"bandwidth": 1, "kernel": "linear"}, "goes with"),
        (Y, {"kernel": "categorical"}, "600 classes"),
        (Y, {"kernel": lambda A, B: np.abs(A - B.T)}, "semi-definite"),
        (Y, {"kernel": lambda A, B: np.tanh(A @ B.T + 1)}, "semi-definite"),
        (Y, {"kernel": lambda A, B: np.ones(3)}, "must return"),
        (Y, {"bandwidth": 1e30}, "apart"),
        (0 * Y, {}, "constant"),
        (np.full(600, "same"), {}, "constant"),
        (np.where(Y > 0, "a", "b"), {"kernel": "linear"}, "is text"),
        (np.where(Y > 0, "a", None), {}, "missing"),
    ],
)
def test_bad_input_names_its_cause(outputs, options, message):
    with pytest.raises(ValueError, match=message):
        effects(X, outputs, **options)
