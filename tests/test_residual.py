"""The default estimator against known truths. The accuracy page measures the same at length."""

from functools import partial
from itertools import product

import numpy as np
import pytest
from scipy.stats import qmc
from sklearn.decomposition import PCA
from sklearn.dummy import DummyRegressor
from sklearn.ensemble import ExtraTreesRegressor

import shapfx
from shapfx import ShapfxWarning, cases, coverage_experiment
from shapfx.base._options import root_seed, stream
from shapfx.estimators.residual import _correction
from shapfx.estimators.residual._regression import Regression
from tests.tolerance import near

shapley_effects = partial(shapfx.shapley_effects, method="residual", n_jobs=1)

KNOWN = {  # computed apart from the project, to 0.001
    cases.gaussian2: [0.4042, 0.5958],
    cases.gaussian3: [0.1042, 0.4182, 0.4776],
    cases.gaussian8: [0.3696, 0.3209, 0.1837, 0.0784, 0.0391, 0.0067, 0.0013, 0.0003],
    cases.mass_spring: [0.3834, 0.0040, 0.5210, 0.0915],
}


def assert_near(result, truth, index="shapley", most=0.04):
    estimate = result.indices[index]
    assert estimate.standard_error.max() < most, result
    assert np.all(np.abs(estimate.value - truth) <= 4 * estimate.standard_error + 1e-9), result


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: case.__name__)
def test_true_values(case):
    assert np.allclose(case().effects, KNOWN[case], atol=1e-3)


@pytest.mark.parametrize("case", [*cases.stress_suite(), cases.mass_spring()], ids=lambda case: case.name)
def test_effects_and_sobol_indices_are_within_their_errors(case):
    result = shapley_effects(*case.sample(1500, seed=0), seed=0, **case.options)
    for index, truth in case.exact.indices.items():
        assert_near(result, truth.value, index, most=0.1)


@pytest.mark.slow
def test_intervals_cover_a_zero_effect_without_being_wide():
    table = coverage_experiment(cases.linear_gaussian([2, 1, 0]), "residual", 500, repetitions=100, seed=0, n_jobs=1)
    assert table.coverage.min() >= 0.9 - 3 * 0.03
    assert table.width.mean() < 1.5 * 3.29 * np.sqrt(np.mean(table.rmse**2))


@pytest.mark.slow
def test_intervals_cover_an_effect_that_the_search_often_misses():
    faint = next(case for case in cases.stress_suite() if case.name == "faint")
    table = coverage_experiment(faint, "residual", 2000, repetitions=100, seed=0, n_jobs=1)
    assert table.coverage.min() >= 0.9 - 3 * 0.03


def test_a_long_table_is_fitted_on_all_its_rows():
    case = cases.ishigami(0.5)
    assert near(shapley_effects(*case.sample(20_000, seed=0), seed=0), case.effects, 0.005)


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_neighbours_find_a_fast_wave_that_the_regression_misses(monkeypatch):
    monkeypatch.setattr(_correction, "LONG_TABLE", np.inf)  # so that no network helps
    X = np.random.default_rng(0).random((10_000, 2))
    y = np.sin(20 * np.pi * X.sum(axis=1)) + np.sqrt(3) * X[:, 0]  # the wave has two thirds of the variance
    assert shapley_effects(X, y, noise=True, seed=0).effects.sum() > 0.8
    monkeypatch.setattr(_correction, "_trust", lambda products, blocks: 0.0)
    assert shapley_effects(X, y, noise=True, seed=0).effects.sum() < 0.5


def test_ten_times_the_runs_halve_the_intervals_of_a_curved_jump():
    def model(a, b, c):
        return 2.0 * (b > 0.5 + 0.3 * np.sin(2 * np.pi * a)) + c

    # The jump has the variance 1, of which a explains 0.18, and b the mean of 4 (P - 1/2)^2 for its chance P given b.
    by_b = 0.4 + 0.6 * (1 - 8 / np.pi**2)
    truth = np.array([(1 + 0.18 - by_b) / 2, (1 + by_b - 0.18) / 2, 1 / 12]) / (13 / 12)
    X = np.random.default_rng(0).random((20_000, 3))
    short, long = (shapley_effects(X[:n], model(*X[:n].T), seed=0) for n in (2000, 20_000))
    assert near(long, truth, 0.008)
    assert (long.upper - long.lower).mean() < (short.upper - short.lower).mean() / 2


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.parametrize("table", ["balanced switches", "fractional factorial"])
def test_distinct_rows_are_never_taken_for_copies(table):
    if table == "balanced switches":
        X = np.floor(2 * qmc.LatinHypercube(14, rng=0).random(2000))
    else:
        full = np.array(list(product([-1.0, 1.0], repeat=7)))
        words = [[0, 1, 2, 6], [1, 2, 3, 4], [0, 2, 3, 5], range(7)]
        X = np.column_stack([full, *(full[:, word].prod(axis=1) for word in words)])
    result = shapley_effects(X, X[:, :4] @ [4, 3, 2, 1], n_permutations=10, seed=0)
    assert np.abs(result.effects[:4] - np.array([16, 9, 4, 1]) / 30).max() < 0.04 and result.q2_by_output.item() > 0.99


def test_an_informative_gap_has_a_coordinate_of_its_own():
    rng = np.random.default_rng(0)
    X, is_gap = rng.normal(size=(3000, 2)), rng.random(3000) < 0.2
    y = X[:, 1] + np.where(is_gap, 2.5, X[:, 0] / np.sqrt(0.8))  # the gap adds a variance of 1, as each number does
    X[is_gap, 0] = np.nan
    assert near(shapley_effects(X, y, method="linear", missing="informative", seed=0), [2 / 3, 1 / 3], 0.02)
    table = shapfx.convergence(X, y, [1500], method="linear", missing="informative", seed=0)
    assert np.allclose(table.effect, [2 / 3, 1 / 3], atol=0.06)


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
def test_the_total_indices_of_a_strong_and_a_weak_input_of_a_rough_model_are_covered():
    case, held, errors = cases.stress_suite()[0], [], []
    truth = case.exact.total[["X1", "X4"]]
    for seed in range(30):
        result = shapley_effects(*case.sample(1000, seed=seed), groups={"rest": ["X2", "X3", "X5", "X6"]}, seed=seed)
        limits = result.intervals(index="total").drop("rest")
        held.append((limits.lower <= truth) & (truth <= limits.upper))
        errors.append(result.total["X1"] - truth["X1"])
    assert np.mean(held, axis=0).min() >= 0.9 - 2 * 0.3 / np.sqrt(30)
    assert abs(np.mean(errors)) < 3 * 0.027 / np.sqrt(30)  # one table's standard error is 0.027


@pytest.mark.parametrize("link", [lambda s: np.abs(s + 0.4), lambda s: np.maximum(s, 0), np.tanh])
def test_unused_inputs_of_a_short_wide_table_have_no_total_index(link):
    X = np.random.default_rng(1).uniform(-1, 1, (150, 24))
    index = X[:, :16] @ np.arange(1, 17) ** -0.6
    groups = {"used": range(16)}
    with pytest.warns(ShapfxWarning, match="Only 150 runs"):
        result = shapley_effects(X, link(index / index.std()), groups=groups, seed=0)
    unused = result.intervals(index="total").drop("used")
    assert result.total.drop("used").max() < 0.02 and unused.upper.max() < 0.05


def test_a_table_with_more_inputs_than_runs_finds_its_last_columns():
    X = np.random.default_rng(0).normal(size=(30, 32))
    groups = {"others": range(30)}
    with pytest.warns(ShapfxWarning):
        result = shapley_effects(X, X[:, -2:] @ [1, 2], groups=groups, seed=0)
    assert_near(result, [0, 0.2, 0.8], most=0.15)
    assert result.total["others"] < 1e-6


def test_what_is_shown_is_within_its_bounds_and_the_raw_estimates_are_kept():
    X = np.random.default_rng(0).normal(size=(200, 7))
    result = shapley_effects(X, X[:, 0] + X[:, 1] ** 2, seed=0)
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
    result = shapley_effects(X, case.model(X), seed=root_seed(rng), n_jobs=1, **case.options)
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
    shapley_effects(X, Y, seed=root_seed(rng), n_jobs=1)
    assert len(errors) >= 15 and max(errors) < 1e-5
