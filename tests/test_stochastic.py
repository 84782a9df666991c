"""Indices of stochastic simulators: known values, invariances and bad input."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import shapfx
from shapfx.games._quantiles import l_moments, quantile_vectors

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
CASE = shapfx.cases.location_scale()
X, Y = CASE.sample(300, np.arange(300) % 8 + 4, seed=0)
samples = st.lists(st.integers(-9, 9), min_size=1, max_size=9).map(lambda values: np.sort(values).astype(float))


def agrees(result, truth, index="shapley", most=0.08):
    estimate = result.indices[index]
    errors = estimate.standard_error
    return np.all(np.abs(estimate.value - truth) <= 4 * errors) and errors.max() < most


@given(samples, samples)
def test_distance_is_exact_for_unequal_counts(a, b):
    first, second = quantile_vectors(np.r_[a, b], np.array([len(a), len(b)]))
    assert np.isclose(np.sum((first - second) ** 2), np.mean((a.repeat(len(b)) - b.repeat(len(a))) ** 2))


@given(samples.filter(lambda a: len(a) > 1))
def test_l_moments_are_u_statistics(a):
    size = len(a) - 1
    without_each = l_moments(np.concatenate([np.delete(a, i) for i in range(len(a))]), np.full(len(a), size), size)
    assert np.allclose(without_each.mean(axis=0), l_moments(a, np.array([len(a)]), size)[0])


@pytest.mark.parametrize("output", ["mean", "run", "distribution"])
def test_effects_sum_to_one_whatever_the_row_order_and_units(output):
    order = np.random.default_rng(0).permutation(len(Y))
    result = shapfx.stochastic_effects(X, Y, output=output, method="knn", seed=0)
    other = shapfx.stochastic_effects(X.iloc[order], 1e6 * Y[order] + 1e8, output=output, method="knn", seed=0)
    assert np.isclose(result.effects.sum(), 1) and agrees(result, CASE.exact(output).effects)
    assert np.allclose(result.effects, other.effects)


def test_dependent_inputs_share_the_distribution():
    inputs = shapfx.Inputs([stats.norm()] * 2, [[1, 0.6], [0.6, 1]])
    result = shapfx.stochastic_effects(
        lambda X, rng: rng.normal(X[:, 0]), inputs, output="distribution", n_points=500, seed=0
    )
    assert agrees(result, [1 - 0.18, 0.18])


def test_counts_that_follow_the_inputs_do_not_bias_the_mean():
    rng = np.random.default_rng(0)
    design = rng.random((3000, 3))
    rows = design.repeat(np.where(rng.random(3000) < design[:, 2], 1, 6), axis=0)
    y = CASE.model(rows, rng)
    assert agrees(shapfx.stochastic_effects(rows, y, seed=0), [0.8, 0.2, 0])
    with pytest.warns(shapfx.ShapfxWarning, match="concentrated"):
        shapfx.stochastic_effects(rows, y, output="distribution", method="knn", level=None, seed=0)


@pytest.mark.parametrize("level", [0.9, None])
def test_seeds_that_all_points_share_do_not_shrink_the_total(level):
    rng = np.random.default_rng(0)
    rows = rng.random((400, 3)).repeat(5, axis=0)
    y = rows @ [1, 0.5, 0] + np.tile(rng.normal(size=5), 400)
    order = rng.permutation(len(y))
    result = shapfx.stochastic_effects(rows[order], y[order], level=level, seed=0)
    assert np.abs(result.effects - [0.8, 0.2, 0]).max() < 0.08 and "share their seeds" in result.warnings[0]


@pytest.mark.parametrize("design", [stats.qmc.Sobol, stats.qmc.Halton])
def test_wasserstein_index_on_evenly_spread_points(design):
    rows = design(3, seed=0).random(1024).repeat(2, axis=0)
    found = shapfx.wasserstein_indices(rows, rows @ [2, 1, 0], level=None, seed=0)
    assert np.abs(found.wasserstein - [0.437, 0.052, 0]).max() < 2 / np.sqrt(1024)  # by brute force on 400,000 balls


def test_wasserstein_twins_come_from_other_blocks():
    rng = np.random.default_rng(0)
    points = np.column_stack([rng.random((150, 2)).repeat(6, axis=0), np.tile(np.arange(6), 150)])
    rows = points.repeat(2, axis=0)
    found = shapfx.wasserstein_indices(rows, rows @ [2, 1, 0], level=0.999, seed=0)
    truth = np.array([0.437, 0.052, 0])
    assert np.all((found.lower < truth) & (truth < found.upper)) and (found.upper - found.lower).max() < 0.4


def test_groups_constants_and_sampled_coalitions():
    outputs = pd.DataFrame({"y": Y, "still": 1.0, "twice": 2 * Y})
    options = {"groups": {"shift": ["X1", "X2"]}, "n_permutations": 20, "output": "run", "seed": 0}
    result = shapfx.stochastic_effects(X.assign(g=9.81), outputs, **options)
    assert result.names == ["shift", "X3", "g", "noise"] and agrees(result, np.array([5, 2, 0, 14]) / 21)
    assert result.pointwise.loc["still"].isna().all() and np.allclose(result.pointwise.loc["twice"], result.effects)


def test_labelled_points_keep_the_law_of_discrete_inputs():
    rng = np.random.default_rng(0)
    rows, points = (rng.random((1000, 2)) < [0.5, 0.1]).repeat(4, axis=0), np.arange(1000).repeat(4)
    y = rows @ [1.0, 1.0] + rng.normal(0, 0.3, 4000)
    y[0] = np.nan
    result = shapfx.stochastic_effects(rows, y, points=points, missing="drop", seed=0)
    assert result.n_dropped == 1 and agrees(result, np.array([0.25, 0.09]) / 0.34)


def test_an_input_that_changes_only_the_spread():
    def model(X, rng):
        return rng.normal(0, X[:, 0])

    inputs, sizes = shapfx.Inputs([stats.uniform()] * 2), {"n_points": 150, "n_replicates": 1000, "seed": 0}
    assert agrees(shapfx.stochastic_effects(model, inputs, output="distribution", **sizes), [1, 0])
    try:  # the corrected variance of the mean is an estimate of zero, and may fall on either side
        complaint = str(shapfx.stochastic_effects(model, inputs, **sizes).warnings)
    except ValueError as error:
        complaint = str(error)
    assert "only the spread" in complaint
    found = shapfx.wasserstein_indices(model, inputs, level=0.999, **sizes)
    assert found.wasserstein["X1"] > 0.85 and found.lower["X2"] < 0 < found.upper["X2"]


@pytest.mark.parametrize("method", ["pick-freeze", "u-statistic", "rank"])
def test_wasserstein_index_is_one_for_an_input_that_fixes_the_law(method):
    def model(X, rng):
        return 1e3 * X[:, 0] + rng.normal(0, 1e-3, len(X))

    inputs = shapfx.Inputs([stats.uniform()] * 2)
    found = shapfx.wasserstein_indices(model, inputs, method=method, n_points=100, n_replicates=2, level=None, seed=0)
    assert found.wasserstein["X1"] > 1 - 4 / 100 and abs(found.wasserstein["X2"]) < 4 / np.sqrt(100)


def test_wasserstein_index_of_a_table_ignores_row_order_and_warns_of_few_replicates():
    with pytest.warns(shapfx.ShapfxWarning, match="finite replicates"):
        found = shapfx.wasserstein_indices(X.assign(g=1.0), Y, level=None, seed=0)
    assert found.equals(shapfx.wasserstein_indices(X.assign(g=1.0)[::-1], Y[::-1], level=None, seed=0))
    assert found.wasserstein["g"] == 0


def test_random_indices_freeze_the_noise_of_any_kind_of_model():
    def by_row(x, rng):
        return x[0] if rng.random() < 0.5 else x[1]

    def at_once(X, rng):
        return np.where(rng.random(len(X)) < 0.5, X[:, 0], X[:, 1])

    inputs, sizes = shapfx.Inputs([stats.uniform()] * 2), {"n_points": 150, "n_seeds": 12, "seed": 0}
    first, second = (shapfx.random_indices(model, inputs, n_moments=3, **sizes) for model in (by_row, at_once))
    assert first.to_frame().equals(second.to_frame())
    assert np.allclose(np.sort(first.pointwise), [0, 1], atol=0.05) and agrees(first, 0.5, "total_moment3", 0.2)


def test_random_indices_from_a_table_with_a_failed_run(tmp_path):
    rows, seeds = np.tile(CASE.inputs.sample(200, 0), (6, 1)), np.repeat(list("abcdef"), 200)
    y = (rows[:, 0] + (seeds == "a") * rows[:, 1]) * (seeds != "f")
    y[3] = np.nan
    result = shapfx.random_indices(rows, y, seeds=seeds, missing="drop", seed=0)
    assert (result.n_runs, result.n_dropped) == (1194, 6) and result.pointwise.loc["f"].isna().all()
    assert np.allclose(result.effects, result.pointwise.mean())
    result.save(tmp_path / "result")
    assert shapfx.load(tmp_path / "result").total_by_seed.equals(result.total_by_seed)


def test_one_seed_gives_one_answer_on_any_number_of_workers():
    one, two = (shapfx.stochastic_effects(X, Y, output="run", seed=3, n_jobs=jobs) for jobs in (1, 2))
    assert one.to_frame().equals(two.to_frame())


ELSEWHERE = np.random.default_rng(0)
BAD = {
    "run more than once": lambda: shapfx.stochastic_effects(*CASE.sample(100, 1, 0)),
    "output must be": lambda: shapfx.stochastic_effects(X, Y, output="median"),
    "called 'noise'": lambda: shapfx.stochastic_effects(X.rename(columns={"X1": "noise"}), Y, output="run"),
    "constant": lambda: shapfx.stochastic_effects(X, 0 * Y),
    "'n_points' does not apply": lambda: shapfx.stochastic_effects(X, Y, n_points=50),
    "one label for each": lambda: shapfx.stochastic_effects(X, Y, points=[1, 2]),
    "differ in their inputs": lambda: shapfx.stochastic_effects(X, Y, points=np.arange(len(Y)) // 5),
    "law of its inputs": lambda: shapfx.stochastic_effects(CASE.model, X),
    "n_replicates must be": lambda: shapfx.stochastic_effects(CASE.model, CASE.inputs, n_replicates=1),
    "past the limit": lambda: shapfx.stochastic_effects(CASE.model, CASE.inputs, n_points=10**9),
    "NaN or infinity": lambda: shapfx.stochastic_effects(lambda X, rng: X[:, 0] * np.nan, CASE.inputs),
    "needs the model": lambda: shapfx.wasserstein_indices(X, Y, method="pick-freeze"),
    "limit of 50,000": lambda: shapfx.wasserstein_indices(CASE.model, CASE.inputs, n_points=60_000),
    "single output": lambda: shapfx.wasserstein_indices(X, np.c_[Y, Y]),
    "distribution is constant": lambda: shapfx.wasserstein_indices(X, 0 * Y),
    "seeds=": lambda: shapfx.random_indices(X, Y),
    "every seed at every point": lambda: shapfx.random_indices(X, Y, seeds=np.arange(len(Y)) % 20),
    "same inputs and seed": lambda: shapfx.random_indices(lambda X, rng: ELSEWHERE.normal(X[:, 0]), CASE.inputs),
}


@pytest.mark.parametrize("message", BAD)
def test_bad_input_names_its_cause(message):
    with pytest.raises(ValueError, match=message):
        BAD[message]()
