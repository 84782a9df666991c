"""The sample of coalitions: its allocation, its error, its growth, and the game that it completes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shapfx
from shapfx import Estimate, Estimator, cases, shapley_effects
from shapfx.games._allocation import all_coalitions
from shapfx.games._sampler import MAX_PAIRS, first_plan, next_plan

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")


def chain(d, rho):
    return cases.linear_gaussian(np.cos(np.arange(d)), rho ** np.abs(np.subtract.outer(np.arange(d), np.arange(d))))


class Known(Estimator):
    """The true game of a case, with an error of known size on each player."""

    def __init__(self, case, error):
        self.values = case.exact.game.value
        self.errors = error * np.random.default_rng(0).normal(size=(200, len(case.names))) / np.sqrt(199)

    def variance(self, game, rng):
        return Estimate(np.ones(game.Y.shape[1]), np.ones((200, game.Y.shape[1])))

    def explained(self, game, coalition, rng):
        value = np.full(game.Y.shape[1], self.values[sum(2**j for j in coalition)])
        return Estimate(value, value + self.errors[:, coalition].sum(axis=1, keepdims=True))


@given(st.integers(10, 60), st.integers(0, 1000))
def test_size_members_and_pairs_are_allocated_without_error(d, seed):
    rng = np.random.default_rng(seed)
    plan, a, by_size = first_plan(d, rng), rng.dirichlet(np.ones(d)), np.r_[0, rng.random(d)]
    values = (plan.members @ a) ** 2 + by_size[plan.members.sum(axis=1)]
    assert len(np.unique(plan.members, axis=0)) == len(plan.members)
    assert np.allclose(plan.shapley @ values, a + by_size[-1] / d, atol=2e-4)
    assert np.allclose(plan.weights["first_order"] @ values, a**2 + by_size[1])


def test_a_sample_stops_at_its_limit_on_a_game_of_noise():
    rng = np.random.default_rng(0)
    plan, sizes = first_plan(20, rng), []
    while len(plan.members) not in sizes:
        sizes.append(len(plan.members))
        plan = next_plan(plan, Estimate(rng.random(sizes[-1])), 10**6, rng)
    assert len(sizes) > 2 and 1.8 * MAX_PAIRS < sizes[-1] < 2.1 * MAX_PAIRS


def test_more_precise_values_get_more_coalitions():
    case, counts = chain(13, 0.7), []
    for error in (0.03, 0.003):
        result = shapley_effects(*case.sample(50, seed=0), method=Known(case, error), seed=0)
        counts.append(result.settings["n_coalitions"])
        assert np.sqrt(np.mean((result.effects - case.effects) ** 2)) < error / 2
        assert np.allclose(result.total, case.exact.total) and np.allclose(result.first_order, case.exact.first_order)
    assert counts[0] < 300 < counts[1] < 2**13 / 3


def test_values_that_do_not_fit_in_memory_give_the_same_effects(monkeypatch):
    case = chain(11, 0.5)
    X, y = case.sample(50, seed=0)
    roomy = shapley_effects(X, y, method=Known(case, 0.05), seed=0)
    monkeypatch.setattr("shapfx.estimators._play._Values.room", 7)
    assert shapley_effects(X, y, method=Known(case, 0.05), seed=0).to_frame().equals(roomy.to_frame())


def test_the_completed_game_serves_the_other_allocations_after_loading(tmp_path):
    case = chain(11, 0.5)
    X, y = case.sample(400, seed=0)
    X = np.column_stack([X, np.ones(400)])  # a constant input is no player, but is in the game
    result = shapley_effects(X, y, method="residual", seed=0, n_jobs=1)
    assert result.to_frame().equals(shapley_effects(X, y, method="residual", seed=0, n_jobs=2).to_frame())
    result.save(tmp_path / "r.npz")
    loaded = shapfx.load(tmp_path / "r.npz")
    assert "predicted" in repr(loaded) and np.allclose(shapfx.shapley_values(loaded.game.value), loaded.effects)
    pairs = loaded.interactions(level=1 - 0.01 / 55).drop("X12", level="second")
    truth = case.exact.interactions().interaction.to_numpy()
    assert np.all((pairs.lower <= truth) & (truth <= pairs.upper))
    assert np.isclose(loaded.proportional_effects().effect.sum(), 1)


def test_a_sampled_game_without_intervals_is_completed():
    plan = first_plan(10, np.random.default_rng(0))
    a = np.random.default_rng(0).dirichlet(np.ones(10))
    completed = plan.whole(Estimate(plan.members @ a), np.random.default_rng(0))
    assert completed.replicates is None
    assert np.allclose(completed.value, all_coalitions(10) @ a, atol=1e-4)
