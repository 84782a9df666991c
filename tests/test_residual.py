"""The default estimator against known truths. The accuracy page measures the same at length."""

import numpy as np
import pytest
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import ExtraTreesRegressor

from shapfx import ShapfxWarning, cases, coverage_experiment, shapley_effects

KNOWN = {  # computed apart from the project, to 0.001
    cases.gaussian2: [0.4042, 0.5958],
    cases.gaussian3: [0.1042, 0.4182, 0.4776],
    cases.gaussian8: [0.3696, 0.3209, 0.1837, 0.0784, 0.0391, 0.0067, 0.0013, 0.0003],
    cases.mass_spring: [0.3834, 0.0040, 0.5210, 0.0915],
}


def assert_near(result, truth, index="shapley"):
    estimate = result.indices[index]
    assert np.all(np.abs(estimate.value - truth) <= 4 * estimate.standard_error + 1e-9), result


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: case.__name__)
def test_true_values(case):
    assert np.allclose(case().effects, KNOWN[case], atol=1e-3)


@pytest.mark.parametrize("case", [*cases.stress_suite(), cases.mass_spring()], ids=lambda case: case.name)
def test_effects_and_sobol_indices_are_within_their_errors(case):
    result = shapley_effects(*case.sample(1500, seed=0), seed=0, **case.options)
    for index, truth in case.exact.indices.items():
        assert_near(result, truth.value, index)


def test_intervals_cover_a_zero_effect_without_being_wide():
    table = coverage_experiment(cases.linear_gaussian([2, 1, 0]), sizes=500, repetitions=100, seed=0, n_jobs=1)
    assert table.coverage.min() >= 0.9 - 3 * 0.03
    assert table.width.mean() < 1.5 * 3.29 * np.sqrt(np.mean(table.rmse**2))


def test_intervals_cover_an_effect_that_the_search_often_misses():
    faint = next(case for case in cases.stress_suite() if case.name == "faint")
    table = coverage_experiment(faint, sizes=2000, repetitions=100, seed=0, n_jobs=1)
    assert table.coverage.min() >= 0.9 - 3 * 0.03


def test_a_long_table_is_fitted_on_all_its_rows():
    case = cases.ishigami(0.5)
    assert_near(shapley_effects(*case.sample(40_000, seed=0), seed=0), case.effects)


def test_many_inputs_are_sampled():
    case = cases.linear_gaussian(np.arange(18) % 4, np.kron(np.eye(3), 0.6 + 0.4 * np.eye(6)))
    result = shapley_effects(*case.sample(1000, seed=0), seed=0, n_permutations=20)
    assert result.game is None and np.isclose(result.effects.sum(), 1)
    assert_near(result, case.effects)


def test_importance_weights_undo_a_wider_law():
    X = np.random.default_rng(0).normal(0, [1, 2], (4000, 2))
    assert_near(shapley_effects(X, X.sum(axis=1), weights=np.exp(-3 * X[:, 1] ** 2 / 8), seed=0), [0.5, 0.5])


def test_replicated_noisy_runs():
    rng = np.random.default_rng(0)
    X = np.repeat(rng.normal(size=(500, 2)), 4, axis=0)
    assert_near(shapley_effects(X, X @ [1, 2] + rng.normal(0, 5**0.5, 2000), noise=True, seed=0), [0.1, 0.4])


@pytest.mark.parametrize("regressor", [DummyRegressor(), ExtraTreesRegressor(10, min_samples_leaf=3)], ids=str)
def test_any_regressor_is_cross_fitted_and_seeded(regressor):
    case = cases.gaussian2()
    first, again = (shapley_effects(*case.sample(1500, seed=0), method=regressor, seed=0) for _ in range(2))
    assert_near(first, case.effects)
    assert first.effects.equals(again.effects) and not hasattr(regressor, "n_features_in_")


def test_doubts_are_voiced():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 2))
    for inputs, output, cause in [
        (X[:30], X[:30].sum(axis=1), "Only 30 runs"),
        (X, X.sum(axis=1) + rng.normal(size=500), "noise=True"),
        (X, np.exp(5 * X[:, 0]), "extreme runs"),
        (np.c_[X, np.arange(500)], X.sum(axis=1), "numbers the runs"),
    ]:
        with pytest.warns(ShapfxWarning) as caught:
            result = shapley_effects(inputs, output, seed=0)
        assert cause in repr(result) and [str(w.message) for w in caught] == result.warnings


def test_the_total_index_of_a_weak_input_of_a_rough_model_is_covered():
    case, held = cases.stress_suite()[0], []
    for seed in range(30):
        X, y = case.sample(2000, seed=seed)
        groups = {"rest": ["X1", "X2", "X3", "X5", "X6"]}
        limits = shapley_effects(X, y, groups=groups, seed=seed, n_jobs=1).intervals(index="total").loc["X4"]
        held.append(limits.lower <= case.exact.total["X4"] <= limits.upper)
    assert np.mean(held) >= 0.9 - 2 * 0.3 / np.sqrt(30)
