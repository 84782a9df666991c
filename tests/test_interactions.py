"""Shapley-Owen interactions against their definition and closed forms."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shapfx
from shapfx.games._allocation import all_coalitions, interaction_weights


@given(st.integers(2, 6), st.integers(0, 10**6))
def test_each_anova_term_is_shared_among_its_pairs(d, seed):
    terms, member = np.random.default_rng(seed).normal(size=2**d), all_coalitions(d)
    game = (member[:, None] >= member).all(axis=2) @ terms
    shared = terms / np.maximum(member.sum(axis=1) - 1, 1)
    expected = [shared[member[:, i] & member[:, j]].sum() for i, j in combinations(range(d), 2)]
    assert np.allclose(interaction_weights(d) @ game, expected)


def test_estimates_hold_the_closed_form_and_a_constant_input_has_none():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(1000, 3)), columns=["a", "b", "$c^$"]).assign(g=1.0)
    result = shapfx.shapley_effects(X, X.a * X.b + X["$c^$"], seed=0)
    table = result.interactions(level=0.9999)
    exact = np.array([0.5, 0, 0, 0, 0, 0])
    assert np.all((table.lower - 1e-12 <= exact) & (exact <= table.upper + 1e-12))
    assert np.allclose(table.xs("g", level="second"), 0)
    ax = result.plot_interactions()
    ax.figure.canvas.draw()
    assert len(ax.texts) == 6


def test_results_without_pairs_or_without_a_whole_game_are_refused():
    X = np.random.default_rng(0).normal(size=(200, 3))
    options = {"method": "knn", "level": None, "seed": 0}
    with pytest.raises(ValueError, match='n_permutations="all"'):
        shapfx.shapley_effects(X, X.sum(axis=1), n_permutations=10, **options).interactions()
    with pytest.raises(ValueError, match="at least two"):
        shapfx.shapley_effects(X[:, 0], X[:, 0], **options).interactions()
    with pytest.raises(ValueError, match="No intervals"):
        shapfx.shapley_effects(X, X.sum(axis=1), **options).interactions(level=0.9)
