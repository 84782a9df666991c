"""The Shapley axioms, on arbitrary games."""

from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shapfx import Estimate, shapley_values
from shapfx.games._allocation import all_coalitions, make_plan
from shapfx.results._gather import gather

players, seeds = st.integers(2, 6), st.integers(0, 2**32)


def random_game(d, seed):
    return np.r_[0, np.random.default_rng(seed).normal(size=2**d - 1)]


@given(players, seeds)
def test_equals_the_mean_over_all_orders(d, seed):
    game, gains = random_game(d, seed), []
    for order in map(np.array, permutations(range(d))):
        gains.append(np.diff(game[np.r_[0, np.cumsum(2**order)]])[np.argsort(order)])
    assert np.allclose(shapley_values(game), np.mean(gains, axis=0))


@given(players, seeds, st.floats(-5, 5))
def test_efficiency_and_linearity(d, seed, factor):
    a, b = random_game(d, seed), random_game(d, seed + 1)
    assert np.isclose(shapley_values(a).sum(), a[-1])
    assert np.allclose(shapley_values(a + factor * b), shapley_values(a) + factor * shapley_values(b))


@given(players, seeds)
def test_symmetry(d, seed):
    game = random_game(d, seed)
    swapped = game[all_coalitions(d)[:, [1, 0, *range(2, d)]] @ 2 ** np.arange(d)]
    first, second = shapley_values(game + swapped)[:2]
    assert np.isclose(first, second)


@given(players, seeds)
def test_dummy(d, seed):
    game = random_game(d, seed)
    assert np.allclose(shapley_values(np.tile(game, 2)), [*shapley_values(game), 0])


def test_intervals_hold_the_error_of_sampled_coalitions():
    sizes = np.linspace(0, 1, 9)
    truth, covered = shapley_values((all_coalitions(9) @ sizes / sizes.sum()) ** 5), []
    exact = Estimate(np.ones(1), np.ones((200, 1)))
    for rng in map(np.random.default_rng, range(100)):
        plan = make_plan(9, 60, rng)
        values = [Estimate(np.array([v])) for v in (plan.members[1:] @ sizes / sizes.sum()) ** 5]
        result = gather(plan, values, exact, names=range(9), outputs=pd.Index(["y"]), level=0.9, rng=rng)
        assert np.isclose(result.effects.sum(), 1) and abs(result.effects[0]) < 1e-12
        covered.append(((result.lower <= truth) & (truth <= result.upper))[1:].mean())
    assert abs(np.mean(covered) - 0.9) < 3 * np.std(covered) / 10 + 0.02


@pytest.mark.parametrize(
    ("d", "request_", "cause"), [(101, None, "limit of 100"), (17, "all", "16"), (5, 3, "from 10")]
)
def test_impossible_plans_are_refused(d, request_, cause):
    with pytest.raises(ValueError, match=cause):
        make_plan(d, request_)
