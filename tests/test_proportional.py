"""Proportional marginal effects, against their definition and on estimated games."""

from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shapfx import ShapfxWarning, cases, model_effects, shapley_effects

IGNORED = cases.linear_gaussian([2, 1, 0, 0], [[1, 0, 0.7, 0], [0, 1, 0, 0], [0.7, 0, 1, 0.3], [0, 0, 0.3, 1]])


@given(seed=st.integers(0, 10**6), d=st.integers(1, 4))
def test_the_definition_by_weighted_orders(seed, d):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(d, d + 2))
    exact = cases.linear_gaussian(rng.uniform(0.5, 2, d), root @ root.T).exact
    worth, gains, total = 1 - exact.game.value[::-1], np.zeros(d), 0
    for order in permutations(range(d)):
        chain = worth[np.cumsum(2 ** np.array(order))]
        gains[list(order)] += np.diff(chain, prepend=0) / chain.prod()
        total += 1 / chain.prod()
    assert np.allclose(exact.proportional_effects().effect, gains / total)


@pytest.mark.parametrize(
    "analyse",
    [
        lambda X, y: shapley_effects(X, y, seed=0),
        lambda X, y: shapley_effects(X, y, level=None, seed=0),
        lambda X, y: shapley_effects(X, y + np.random.default_rng(1).normal(size=len(y)), noise=True, seed=0),
        lambda X, y: model_effects(IGNORED.model, IGNORED.inputs, n_evals=10_000, seed=0),
    ],
)
def test_ignored_inputs_get_zero_from_an_estimated_game(analyse):
    result = analyse(*IGNORED.sample(2000, seed=0))
    effects = result.proportional_effects().effect
    assert result.effects["X3"] > 0.1 and effects.tolist()[2:] == [0, 0]
    assert effects.sum() == pytest.approx(result.effects.sum())
    assert effects["X1"] / effects.sum() == pytest.approx(0.8, abs=0.05)


def test_copies_share_equally_and_weak_inputs_keep_an_upper_limit():
    X = np.random.default_rng(0).normal(size=(1000, 3))
    y = X[:, 0] + 0.05 * X[:, 1] + X[:, 2]
    table = shapley_effects(X[:, [0, 0, 1]], y, method="linear", noise=True, seed=0).proportional_effects(0.99)
    assert table.effect["X1"] == pytest.approx(table.effect["X2"])
    assert table.effect["X3"] == 0 and table.upper["X3"] > 0.05**2 / 2


def test_a_tolerance_overrides_the_test():
    result = shapley_effects(*IGNORED.sample(2000, seed=0), method="knn", seed=0)
    assert result.proportional_effects(tol=0.1).effect.tolist()[2:] == [0, 0]
    with pytest.raises(ValueError, match="tol"):
        result.proportional_effects(tol=-1)


def test_what_a_result_lacks_is_named():
    X, y = IGNORED.sample(500, seed=0)
    with pytest.raises(ValueError, match='n_permutations="all"'):
        shapley_effects(X, y, method="linear", n_permutations=10).proportional_effects()
    bare = shapley_effects(X, y + 0.3 * X.X4, method="linear", level=None)
    with pytest.warns(ShapfxWarning, match="taken for zero"), pytest.raises(ValueError, match="No intervals"):
        bare.proportional_effects(0.9)


def test_a_close_twin_that_the_model_ignores_gets_nothing():
    case = cases.linear_gaussian([1, 0, 0.5], [[1, 0.9995, 0], [0.9995, 1, 0], [0, 0, 1]])
    effects = shapley_effects(*case.sample(2000, seed=0), seed=0).proportional_effects().effect
    assert np.allclose(effects, [0.8, 0, 0.2], atol=0.05)
