"""Principal components and PACE, through `shapley_effects`."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import shapfx
from shapfx.games._fpca import rebuild_curves, reduce_curves
from shapfx.tables._outputs import quadrature_weights
from shapfx.tables._runs import check_runs
from tests.tolerance import near

T = np.linspace(0, 1, 30)


def curves(n=400, noise=0.0, seen=1.0):
    """Two orthogonal modes whose effects are 0.8 and 0.2."""
    rng = np.random.default_rng(0)
    X = rng.normal(size=(n, 2))
    Y = X @ [2 * np.sin(np.pi * T), np.sin(2 * np.pi * T)] + noise * rng.normal(size=(n, 30))
    return X, np.where(rng.random(Y.shape) < seen, Y, np.nan)


@given(st.integers(10, 30), st.integers(2, 40), st.integers(0, 10**6), st.sampled_from([1e-100, 1, 1e100]))
def test_all_components_are_orthonormal_and_rebuild_the_curves(n, p, seed, scale):
    rng = np.random.default_rng(seed)
    Y, grid = scale * rng.normal(size=(n, p)), np.cumsum(rng.exponential(size=p) + 0.01)
    scores, details = reduce_curves(check_runs(rng.random(n), Y, weights=rng.uniform(0.1, 2, n)), grid, 1.0)
    components = details["components"].to_numpy()
    assert np.allclose(components.T * quadrature_weights(grid) @ components, np.eye(min(n - 1, p)))
    assert np.allclose(rebuild_curves(scores, details) / scale, Y / scale)


def test_all_components_play_the_same_game_as_the_curves():
    X, Y = curves()
    whole, reduced = (shapfx.shapley_effects(X, Y, grid=T**2, fpca=q, method="knn", seed=0) for q in (None, 1.0))
    assert reduced.n_components == 2 and np.allclose(whole.to_frame(), reduced.to_frame())


@pytest.mark.parametrize("seen", [1.0, 0.5])
def test_pace_finds_the_effects_of_the_clean_curves(seen):
    result = shapfx.shapley_effects(*curves(noise=0.5, seen=seen), grid=T, fpca=shapfx.Pace(), seed=0)
    assert near(result, [0.8, 0.2], 0.04)


def test_pace_ignores_row_order_and_constant_points():
    X, Y = curves(noise=0.3, seen=0.6)
    Y[:, :3] = np.where(np.isnan(Y[:, :3]), np.nan, 7.0)
    (scores, details), (backwards, _) = (
        reduce_curves(check_runs(X[::step], Y[::step], gaps=True), T, shapfx.Pace(2)) for step in (1, -1)
    )
    assert np.allclose(scores, backwards[::-1])
    assert np.all(rebuild_curves(scores, details)[:, :3] == 7)


def test_pace_counts_a_weight_as_repeated_curves():
    X, Y = curves(100, noise=0.3, seen=0.7)
    counts, pace = 1 + 4 * (X[:, 0] > 0), shapfx.Pace(2, bandwidth=0.05)
    _, weighted = reduce_curves(check_runs(X, Y, gaps=True, weights=counts), T, pace)
    _, repeated = reduce_curves(check_runs(X.repeat(counts, 0), Y.repeat(counts, 0), gaps=True), T, pace)
    assert all(np.allclose(weighted[name], repeated[name]) for name in ("mean_curve", "components", "noise_sd"))


def test_pace_warns_when_scores_are_uncertain():
    with pytest.warns(shapfx.ShapfxWarning, match="scores' variance uncertain"):
        shapfx.shapley_effects(*curves(noise=3, seen=0.4), fpca=shapfx.Pace(2), noise=True, level=None, seed=0)


@pytest.mark.parametrize("fpca", [0, -1, 1.5, 95.0, True, "all", np.nan, shapfx.Pace])
def test_bad_sizes_are_refused(fpca):
    with pytest.raises(ValueError, match="share of variance"):
        shapfx.shapley_effects(*curves(), fpca=fpca)


def test_unusable_curves_are_refused():
    X, Y = curves()
    halves = np.where((X[:, :1] > 0) == (T < 0.5), Y, np.nan)
    for outputs, fpca, message in [
        (Y[:, 5], 0.95, "single column"),
        (np.ones_like(Y), 0.95, "constant"),
        (halves, 0.95, "NaN"),
        (halves, shapfx.Pace(), "both from"),
        (Y[:, 5:9], shapfx.Pace(), "from 5 to"),
    ]:
        with pytest.raises(ValueError, match=message):
            shapfx.shapley_effects(X, outputs, fpca=fpca)
    with pytest.raises(ValueError, match="bandwidth"):
        shapfx.Pace(bandwidth=0)
    with pytest.raises(ValueError, match="fpca="):
        shapfx.cases.ishigami().exact.plot_explained_variance()


@pytest.mark.parametrize("fpca", [2, shapfx.Pace(2)])
def test_components_survive_a_file(fpca, tmp_path):
    result = shapfx.shapley_effects(*curves(), grid=T, fpca=fpca, method="knn", seed=0)
    result.save(tmp_path / "result")
    loaded = shapfx.load(tmp_path / "result")
    assert loaded.components.equals(result.components)
    assert shapfx.plots.plot_components(loaded).get_xlabel() == "grid"


def irregular(n, m, rng):
    """Curves seen at m times of their own; the inputs' effects are 0.8, 0.2 and 0."""
    from skfda import FDataIrregular

    X, t = rng.normal(size=(n, 3)), rng.random((n, m))
    values = 2 * X[:, :1] * np.sin(np.pi * t) + X[:, 1:2] * np.sin(2 * np.pi * t) + rng.normal(0, 0.7, (n, m))
    return X, FDataIrregular(m * np.arange(n), t.ravel(), values.ravel())


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_irregular_curves_are_never_made_dense_and_their_error_goes_to_no_input():
    X, Y = irregular(4000, 5, np.random.default_rng(0))
    tracemalloc.start()
    try:
        result = shapfx.shapley_effects(X, Y, fpca=shapfx.Pace(2), method="linear", seed=0, n_jobs=1)
        assert tracemalloc.get_traced_memory()[1] < 100e6  # a column per time would take 640 MB
    finally:
        tracemalloc.stop()
    error = result.indices["shapley"].standard_error
    assert result.score_error > 0.1 and error.max() < 0.015 and np.isclose(result.effects.sum(), 1)
    assert np.all(np.abs(result.effects - [0.8, 0.2, 0]) < 4 * error + 1e-3)
    with pytest.raises(ValueError, match="Pace"):
        shapfx.shapley_effects(X, Y)


def test_with_noise_the_effects_are_shares_of_the_clean_curves():
    X, Y = curves(2000, noise=1, seen=0.3)
    result = shapfx.shapley_effects(X[:, :1], Y, grid=T, fpca=shapfx.Pace(2), noise=True, method="linear", seed=0)
    assert result.score_error > 0.08 and near(result, [0.8], 0.03)


def test_pace_takes_columns_in_any_order():
    X, Y = curves(noise=0.3, seen=0.6)
    table = pd.DataFrame(Y, columns=T)
    forwards, backwards = (
        reduce_curves(check_runs(X, table.iloc[:, ::step], gaps=True), None, shapfx.Pace(2))[0] for step in (1, -1)
    )
    assert np.allclose(forwards, backwards)


def test_a_pulse_that_every_curve_shares_changes_nothing_under_pace():
    X, Y = curves(noise=0.1, seen=0.5)
    pulse = 60 * (np.arange(len(T)) == len(T) // 3)
    options = {"grid": T, "fpca": shapfx.Pace(), "method": "linear", "seed": 0}
    plain, pulsed = (shapfx.shapley_effects(X, outputs, **options) for outputs in (Y, Y + pulse))
    assert np.allclose(plain.effects, pulsed.effects, atol=0.005)
