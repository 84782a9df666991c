"""What holds under any law: its variances, its own error, laws given as draws, and runs that do not cover it."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx
from shapfx import shapley_effects, target_effects
from shapfx.games._allocation import shapley_values
from tests.tolerance import near

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
UNIT = stats.uniform()
SQUARE = pd.DataFrame(stats.qmc.LatinHypercube(2, rng=0).random(40), columns=["a", "b"])
TRIANGLE = pd.DataFrame(np.random.default_rng(0).dirichlet([1, 1, 1], 3000)[:, :2], columns=["b", "a"])


def errors(result):
    return result.indices["shapley"].standard_error


def test_components_are_the_law_s_and_the_intervals_reach_what_they_cut():
    t = np.linspace(0, 1, 20)
    X = pd.DataFrame(np.random.default_rng(0).uniform(-1, 1, (30, 3)) * [3, 2, 30], columns=list("abc"))
    law = {name: stats.uniform(-half, 2 * half) for name, half in zip("abc", [2.7, 1.8, 0.9], strict=True)}
    result = shapley_effects(X, X.to_numpy() @ np.sin(np.pi * np.outer([1, 2, 3], t)), law=law, grid=t, fpca=2, seed=0)
    assert np.allclose(result.effects, np.array([9, 4, 0]) / 13, atol=1e-3)
    assert np.all((result.lower <= np.array([9, 4, 1]) / 14) & (np.array([9, 4, 1]) / 14 <= result.upper))


def test_the_small_tail_of_a_curve_has_its_own_effects():
    t = np.linspace(0, 10, 21)
    curves = np.outer(SQUARE.a, np.exp(-t)) + 0.005 * SQUARE[["b"]].to_numpy()
    result = shapley_effects(SQUARE, curves, law={"a": UNIT, "b": UNIT}, grid=t, seed=0)
    assert np.allclose(result.pointwise.b, 0.005**2 / (0.005**2 + np.exp(-2 * t)), atol=1e-3)


def test_an_output_that_cannot_be_resolved_is_nan():
    Y = pd.DataFrame({"line": 100 * SQUARE.a, "scatter": np.random.default_rng(0).normal(size=40)})
    result = shapley_effects(SQUARE, Y, law={"a": UNIT, "b": UNIT}, seed=0)
    assert result.pointwise.isna().all(axis=1).tolist() == [False, True] and "NaN" in " ".join(result.notes)
    assert result.q2_by_output["line"] > 0.999 and result.q2_by_output["scatter"] < 0.5


def test_own_marginals_count_blocks_and_not_rows():
    draws = np.random.default_rng(0).normal(size=(40, 1))
    X = pd.DataFrame({"a": draws.repeat(3), "policy": np.tile([-1, 0, 1], 40) * 1.5**0.5})
    result = shapley_effects(X, X.a + X.policy, law="independent", blocks=np.arange(40).repeat(3), seed=0)
    variance = draws.var()
    by_delta_method = np.std((draws - draws.mean()) ** 2) / 40**0.5 / (1 + variance) ** 2
    assert result.effects.a == pytest.approx(variance / (1 + variance), abs=2e-3)
    assert 0.8 < errors(result)[0] / by_delta_method < 1.5


def test_noise_shared_within_a_block_belongs_to_no_input():
    rng = np.random.default_rng(0)
    X = pd.DataFrame({"a": rng.random(50).repeat(2), "b": rng.random(50).repeat(2), "c": [0.0, 1.0] * 50})
    y = X.a + X.c + rng.normal(0, 12**-0.5, 50).repeat(2)
    law = {"a": UNIT, "b": UNIT, "c": {0: 0.5, 1: 0.5}}
    assert near(shapley_effects(X, y, law=law, noise=True, blocks=np.arange(100) // 2, seed=0), [0.2, 0, 0.6], 0.08)


def test_a_category_coded_by_numbers_matches_the_law_s_levels():
    X = SQUARE.assign(b=pd.Categorical(np.arange(40) % 3 + 1))
    result = shapley_effects(X, X.a + (X.b == 2), law={"a": UNIT, "b": [1, 2, 3]}, seed=0)
    assert near(result, np.array([3, 8]) / 11, 1e-3)


def test_the_whole_game_of_many_inputs_holds_their_interaction():
    X = 2 * stats.qmc.LatinHypercube(13, rng=0).random(90) - 1
    result = shapley_effects(X, X[:, 0] + 3**0.5 * X[:, 1] * X[:, 2], law=[stats.uniform(-1, 2)] * 13, seed=0)
    assert near(result, [0.5, 0.25, 0.25] + [0] * 10, 0.01)
    assert np.allclose(shapley_values(result.game.value), result.indices["shapley"].value)
    assert result.interactions().interaction.max() == pytest.approx(0.5, abs=0.01)


def test_a_ridge_with_a_kink_is_learnt_from_ten_runs_per_input():
    weights = np.array([3, 3, 3, 0, 0, 0])
    X = stats.qmc.LatinHypercube(6, rng=0).random(60)
    result = shapley_effects(X, np.maximum((X - 0.5) @ weights, 0), law=[UNIT] * 6, seed=0)
    assert near(result, weights / 9, 0.02) and np.abs(result.effects - weights / 9).sum() < 0.02


def test_a_sparse_grid_cannot_show_a_product_of_three():
    nodes = [[0.0], [-1.0, 1.0], [-(0.5**0.5), 0.5**0.5]]
    levels = [level for level in itertools.product(range(3), repeat=4) if sum(level) <= 2]
    X = np.array([point for level in levels for point in itertools.product(*(nodes[k] for k in level))])
    result = shapley_effects(X, X[:, 0] + 3 * X[:, 1:].prod(axis=1), law=[stats.uniform(-1, 2)] * 4, seed=0)
    assert near(result, np.array([3, 1, 1, 1]) / 6, 0.5) and "interaction of 3" in result.warnings[0]


def test_a_model_that_steepens_past_the_runs_is_covered():
    law = shapfx.Inputs([stats.norm()] * 2)
    X = law.inverse_rosenblatt(SQUARE.to_numpy())
    variance = np.e**2 - np.e
    assert near(
        shapley_effects(X, np.exp(X[:, 0]) + 2 * X[:, 1], law=law, seed=0),
        np.array([variance, 4]) / (variance + 4),
        0.1,
    )


def test_draws_are_matched_by_name_and_carry_the_surrogate_s_error():
    exact = shapley_effects(SQUARE, 2 * SQUARE.a + SQUARE.b, law=TRIANGLE.assign(other=1.0), seed=0)
    assert exact.names == ["a", "b"] and exact.n_runs == 40 and near(exact, [7 / 8, 1 / 8], 0.01)
    assert not exact.warnings and "'other'" in " ".join(exact.notes)
    noise = np.random.default_rng(0).normal(0, (3 / 18 / 4) ** 0.5, 40)
    noisy = shapley_effects(SQUARE, 2 * SQUARE.a + SQUARE.b + noise, law=TRIANGLE, noise=True, seed=0)
    assert near(noisy, [0.7, 0.1], 0.1) and errors(noisy)[0] > 3 * errors(exact)[0]


def test_an_event_under_draws():
    result = target_effects(SQUARE, SQUARE.a + SQUARE.b, threshold=0.8, law=TRIANGLE, seed=0)
    assert near(result, 0.5, 0.03) and result.probability == pytest.approx(0.36, abs=4 * (0.36 * 0.64 / 3000) ** 0.5)


def test_a_whole_number_is_not_exceeded_by_itself_under_draws():
    result = target_effects(SQUARE, np.floor(10 * (SQUARE.a + SQUARE.b)), threshold=7, law=TRIANGLE[:1000], seed=0)
    assert result.probability == pytest.approx(0.36, abs=0.04)  # halfway to the next value, it would be 0.44


def test_draws_that_leave_the_runs_are_reported():
    runs = TRIANGLE[:80]
    square = pd.DataFrame(np.random.default_rng(0).random((500, 2)) * 0.8, columns=["a", "b"])
    assert "corner" in shapley_effects(runs, runs.a + runs.b, law=square, seed=0).warnings[0]


@pytest.mark.parametrize(
    "draws, reason",
    [
        (TRIANGLE[["a"]], "no column 'b'"),
        (np.ones((50, 3)), "2 columns"),
        (TRIANGLE.assign(a=np.where(TRIANGLE.a < 0.9, TRIANGLE.a, np.nan)), "In the law's draws"),
        (TRIANGLE.assign(a=["low", "high"] * 1500), "holds text"),
    ],
)
def test_bad_draws_are_refused(draws, reason):
    with pytest.raises(ValueError, match=reason):
        shapley_effects(SQUARE, SQUARE.a + SQUARE.b, law=draws)


@pytest.mark.parametrize("shape, warned", [(np.exp, True), (np.negative, False)])
def test_own_marginals_warn_of_a_model_that_steepens_in_their_tails(shape, warned):
    X = stats.norm.ppf(stats.qmc.LatinHypercube(2, rng=0).random(100))
    result = shapley_effects(X, shape(X[:, 0]) + X[:, 1], seed=0)
    assert any("steepens" in warning for warning in result.warnings) == warned


def test_long_draws_are_thinned_at_random(monkeypatch):
    monkeypatch.setattr("shapfx.surrogate._law.MOST_DRAWS", 1000)
    draws = pd.DataFrame({"a": np.random.default_rng(0).random(2000), "b": [0.25, 0.75] * 1000})
    assert near(shapley_effects(SQUARE, SQUARE.a + SQUARE.b, law=draws, seed=0), [4 / 7, 3 / 7], 0.03)


def test_a_rough_input_that_the_surrogate_misses_keeps_its_place_in_the_interval():
    X = np.random.default_rng(0).random((150, 3))
    y = X[:, 0] + X[:, 1] + 0.15 * np.sin(900 * X[:, 2])
    result = shapley_effects(X, y, law=[UNIT] * 3, seed=0)
    assert near(result, np.array([1, 1, 0.135]) / 2.135, 0.08) and result.upper.iloc[2] > 0.135 / 2.135 / 1.2
