"""The neighbour search and the published estimator, against brute force and outside values."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.distance import cdist

from shapfx import Knn, cases, nearest_neighbours, shapley_effects, shapley_values
from shapfx.games._allocation import all_coalitions

LAWS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "wild": lambda rng, shape: np.exp(rng.normal(0, 15, shape)),
    "ties": lambda rng, shape: rng.integers(3, size=shape).astype(float),
    "equal": lambda rng, shape: np.ones(shape),
}


@settings(max_examples=100)
@given(st.integers(2, 400), st.integers(1, 9), st.integers(1, 40), st.sampled_from(sorted(LAWS)), st.integers(0, 999))
def test_search_matches_brute_force(n, m, k, law, seed):
    rng, k = np.random.default_rng(seed), min(k, n - 1)
    points, queries = LAWS[law](rng, (n, m)), rng.permutation(n)[: rng.integers(1, n + 1)]
    distances = cdist(points[queries], points)
    distances[np.arange(len(queries)), queries] = np.inf
    found = nearest_neighbours(points, k, queries)
    assert np.allclose(np.take_along_axis(distances, found, 1), np.sort(distances)[:, :k], rtol=1e-12, atol=0)
    assert all(len(set(row)) == k for row in found)


@settings(max_examples=50)
@given(st.integers(4, 200), st.integers(1, 4), st.integers(2, 30), st.sampled_from(sorted(LAWS)), st.integers(0, 999))
def test_neighbours_come_from_other_blocks(n, m, n_blocks, law, seed):
    rng = np.random.default_rng(seed)
    points, blocks = LAWS[law](rng, (n, m)), rng.permutation(n) % n_blocks
    most = n - np.bincount(blocks).max()
    distances = np.where(blocks == blocks[:, None], np.inf, cdist(points, points))
    found = nearest_neighbours(points, most, blocks=blocks)
    assert np.allclose(np.take_along_axis(distances, found, 1), np.sort(distances)[:, :most], rtol=1e-12, atol=0)
    with pytest.raises(ValueError, match=f"from 1 to {most}"):
        nearest_neighbours(points, most + 1, blocks=blocks)


@pytest.mark.parametrize("scale", [True, False])
def test_knn_is_the_formula_of_the_paper(scale):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(150, 3)) * [1, 5, 0.2]
    Y = np.column_stack([X[:, 0] * X[:, 1], X.sum(axis=1)])
    Z, cost = X / X.std(axis=0) if scale else X, np.zeros((2, 8))
    for k, u in enumerate(all_coalitions(3)[1:-1], 1):
        cost[:, k] = Y[np.argsort(cdist(Z[:, ~u], Z[:, ~u]))[:, :4]].var(axis=1, ddof=1).mean(axis=0)
    cost[:, -1] = Y.var(axis=0, ddof=1)
    result = shapley_effects(X, Y, method=Knn(4, scale=scale), seed=0)
    assert np.allclose(result.pointwise, shapley_values(cost) / cost[:, -1:])
    assert np.allclose(result.effects, shapley_values(cost.sum(axis=0)) / cost[:, -1].sum())
    assert np.allclose(result.total, cost[:, [1, 2, 4]].sum(axis=0) / cost[:, -1].sum())


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_a_tiny_budget_leaves_no_coalition_out():
    result = shapley_effects(*cases.linear_gaussian(np.ones(6)).sample(300, 0), method=Knn(n_total=1), seed=0)
    assert np.all(result.game.standard_error[1:-1] > 0) and len(np.unique(result.game.value)) == 64


@pytest.mark.slow
def test_optical_filter_matches_r_sensitivity(outside_data):
    runs = pd.read_csv(outside_data / "optical_filter.csv")
    result = shapley_effects(runs.drop(columns="Y"), runs.Y, method=Knn(6, None, scale=False), level=None)
    published = [583, 706, 679, 780, 1052, 849, 672, 810, 1086, 834, 747, 616, 586]  # Il Idrissi's thesis
    assert (result.effects * 1e4).round().tolist() == published
