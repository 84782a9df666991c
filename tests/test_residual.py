"""The default estimator against known truths. The accuracy page measures the same at length."""

import numpy as np
import pytest
from sklearn.decomposition import PCA
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import ExtraTreesRegressor

from shapfx import ShapfxWarning, cases, coverage_experiment, shapley_effects
from shapfx.base._options import root_seed, stream
from shapfx.estimators.residual._regression import Regression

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


@pytest.mark.slow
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


@pytest.mark.slow
def test_the_total_index_of_a_weak_input_of_a_rough_model_is_covered():
    case, held = cases.stress_suite()[0], []
    for seed in range(30):
        X, y = case.sample(2000, seed=seed)
        groups = {"rest": ["X1", "X2", "X3", "X5", "X6"]}
        limits = shapley_effects(X, y, groups=groups, seed=seed, n_jobs=1).intervals(index="total").loc["X4"]
        held.append(limits.lower <= case.exact.total["X4"] <= limits.upper)
    assert np.mean(held) >= 0.9 - 2 * 0.3 / np.sqrt(30)


@pytest.mark.parametrize("link", [lambda s: np.abs(s + 0.4), lambda s: np.maximum(s, 0), np.tanh])
def test_unused_inputs_of_a_short_wide_table_have_no_total_index(link):
    X = np.random.default_rng(1).uniform(-1, 1, (150, 24))
    index = X[:, :16] @ np.arange(1, 17) ** -0.6
    groups = {"used": range(16)}
    with pytest.warns(ShapfxWarning, match="Only 150 runs"):
        result = shapley_effects(X, link(index / index.std()), groups=groups, method="residual", seed=0, n_jobs=1)
    unused = result.intervals(index="total").drop("used")
    assert result.total.drop("used").max() < 0.02 and unused.upper.max() < 0.05


def test_a_table_with_more_inputs_than_runs_finds_its_last_columns():
    X = np.random.default_rng(0).normal(size=(30, 32))
    groups = {"others": range(30)}
    with pytest.warns(ShapfxWarning):
        result = shapley_effects(X, X[:, -2:] @ [1, 2], groups=groups, method="residual", seed=0)
    assert_near(result, [0, 0.2, 0.8])
    assert result.total["others"] < 1e-6


def test_what_is_shown_is_within_its_bounds_and_the_raw_estimates_are_kept():
    X = np.random.default_rng(0).normal(size=(200, 7))
    result = shapley_effects(X, X[:, 0] + X[:, 1] ** 2, method="residual", seed=0, n_jobs=1)
    shown, raw = result.to_frame(all_intervals=True), result.indices["shapley"].value
    assert raw.min() < 0 and np.isclose(raw.sum(), 1) and np.isclose(result.effects.sum(), 1)
    assert ((shown >= 0) & (shown <= 1)).all(axis=None)
    assert ((shown.lower <= shown.effect) & (shown.effect <= shown.upper)).all()
    assert result.upper[2:].median() < 0.03  # an idle input can be called unimportant


def test_linear_intervals_cover_with_two_runs_per_input():
    rng, slopes = np.random.default_rng(0), np.r_[3, 2, np.full(18, 0.3)]
    truth, covered = np.add.reduceat(slopes**2, [0, 1, 2]) / (slopes @ slopes), []
    for _ in range(50):
        X = rng.uniform(size=(40, 20))
        with pytest.warns(ShapfxWarning):
            result = shapley_effects(X, X @ slopes, groups={"rest": range(2, 20)}, method="linear", seed=0, n_jobs=1)
        covered.append((result.lower <= truth) & (truth <= result.upper))
    assert np.mean(covered, axis=0).min() > 0.9 - 3 * 0.3 / np.sqrt(50)


def test_the_forecast_says_that_more_runs_do_not_shrink_the_error_of_fixed_orders():
    lags = np.abs(np.subtract.outer(range(8), range(8)))
    X, y = cases.linear_gaussian([2, -1.5, 0, 1, 0, 0, 0.5, 1], 0.8**lags).sample(1000, seed=0)
    few, every = (shapley_effects(X, y, method="linear", n_permutations=count, seed=0) for count in (10, "all"))
    assert every.runs_needed(0.02) > 1000
    with pytest.warns(ShapfxWarning, match="n_permutations"):
        few.runs_needed(0.02)


def test_nearly_collinear_terms_do_not_break_the_fit():
    # On this table the fits inherit terms so alike that one pass of Gram-Schmidt leaves them far from orthogonal.
    case, rng = cases.mass_spring(), stream(2, 500, 9)
    X = case.draw(500, rng)
    result = shapley_effects(X, case.model(X), method="residual", seed=root_seed(rng), n_jobs=1, **case.options)
    errors = result.indices["shapley"].standard_error
    assert errors.max() < 0.02 and np.all(np.abs(result.effects - case.effects.to_numpy()) < 4 * errors + 0.002)


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_the_fits_of_a_long_table_are_projections(monkeypatch):
    # The table is longer than the search's sample, and its terms are nearly collinear.
    fit, errors = Regression.fit, []

    def checked_fit(*arguments, **options):
        fitted = fit(*arguments, **options)
        Q = fitted.Q.astype(float)
        errors.append(np.abs(Q.T @ Q - np.diag(Q.any(axis=0))).max())
        return fitted

    monkeypatch.setattr(Regression, "fit", checked_fit)
    case, rng = cases.mass_spring(), stream(0, 5000, 2)
    X = case.draw(5000, rng)
    Y = PCA(20, random_state=0, iterated_power=2).fit_transform(case.model(X))
    shapley_effects(X, Y, method="residual", seed=root_seed(rng), n_jobs=1)
    assert len(errors) >= 15 and max(errors) < 1e-5
