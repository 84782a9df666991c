"""Screening and main effects, as a user meets them."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx
from benchmarks.problems.screening import wide_suite

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
CASES = {case.name: case for case in wide_suite()}


def table(n=400, d=12):
    return pd.DataFrame(np.random.default_rng(0).normal(size=(n, d))).add_prefix("x")


@pytest.mark.parametrize("name", ["product of three signs", "twins' difference"])
def test_keeps_what_is_needed_and_little_more(name):
    case = CASES[name]
    X, Y, options = case.sample(1)
    found = shapfx.screen(X, Y, seed=0, **options)
    assert case.loss(found.keep, 2000) <= found.lost_upper <= 0.01 and len(found.keep) <= case.needed + 2
    assert sorted(found.keep + found.drop) == list(X)


@pytest.mark.slow
@pytest.mark.parametrize("noise", [0, 0.5])
def test_weak_inputs_are_not_dropped_together(noise):
    X = table(400, 21)
    y = X.x0 + 0.07 * X.iloc[:, 1:].sum(axis=1) + noise * np.random.default_rng(1).normal(size=400)
    found = shapfx.screen(X, y, noise=noise > 0, tol=0.02, seed=0)
    assert len(found.drop) * 0.07**2 / (1 + 20 * 0.07**2 + noise**2) <= 0.03  # all twenty would lose 7 to 9%


def test_one_of_three_copies_stays_and_constants_go():
    X = table().assign(fixed=1.0, again=lambda X: X.x3, doubled=lambda X: -2 * X.x3)
    found = shapfx.screen(X, X.x3**2, seed=0)
    assert found.keep == ["x3"] and found.to_frame().index[-1] == "fixed"


def test_groups_and_curves():
    X, t = table(), np.array([0, 0.001, 0.002, 0.5, 1])
    Y = np.outer(X.x0 * X.x1, t) + np.outer(X.x5, t < 0.0015)  # x5 acts on a sliver of the grid
    options = {"groups": {"pair": ["x1", "x2"]}, "tol": 0.02, "seed": 0}
    assert shapfx.screen(X, Y, grid=t, **options).keep == ["x0", "pair"]
    assert shapfx.screen(X, Y, **options).keep == ["x0", "pair", "x5"]


def test_noise_is_lost_unless_declared():
    X = table(2000, 4)
    y = X.x0 + np.random.default_rng(1).normal(size=2000)
    with pytest.warns(shapfx.ShapfxWarning, match="noise=True"):
        assert shapfx.screen(X, y, seed=0).drop == []
    assert shapfx.screen(X, y, noise=True, seed=0).keep == ["x0"]


def test_a_block_does_not_vouch_for_itself():
    """Forty draws cannot show what thirty inputs do, however often each is run."""
    draw = np.arange(400) // 10
    X = table(40, 30).iloc[draw].reset_index(drop=True).assign(draw=draw, dose=table().x0)
    found = shapfx.screen(X, X.dose + X.iloc[:, :30].sum(axis=1) / 5, blocks="draw", seed=0)
    assert found.drop == [] and "too few" in found.warnings[-1]


def test_one_seed_one_answer():
    X = table(200, 6)
    first, second = (shapfx.screen(X, X.x0 * X.x1, seed=3, n_jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(first.to_frame(), second.to_frame())


@pytest.mark.parametrize(
    ("d", "options", "message"),
    [(3, {"tol": 1}, "tol is a share"), (3, {"level": None}, "needs a level"), (1001, {}, "up to 1,000 inputs")],
)
def test_refusals(d, options, message):
    X = table(20, d)
    with pytest.raises(ValueError, match=message):
        shapfx.screen(X, X.x0, **options)


def test_main_effects_of_awkward_columns():
    X = table(300, 1).assign(fixed=2.0, rare=np.arange(300) == 0, soil=["$a", "_b"] * 150)
    X["often zero"], X["huge"] = np.maximum(X.x0 - 1, 0), 1e200 * X.x0
    effects = shapfx.main_effects(X, 3 * X.x0, seed=0)
    assert np.allclose(effects["huge"]["mean"], 3e-200 * effects["huge"].index, atol=1e-4)
    assert np.allclose(effects["soil"]["mean"], 3 * X.groupby("soil").x0.mean())
    assert np.allclose(effects["fixed"]["mean"], 3 * X.x0.mean()) and np.isnan(effects["rare"].lower[1.0])
    assert abs(effects["often zero"]["mean"][0.0] - 3 * X.x0[X.x0 < 1].mean()) < 0.05
    effects.plot()[0].figure.canvas.draw()
    plt.close("all")
    with pytest.raises(ValueError, match="one output"):
        shapfx.main_effects(X, X[["x0", "huge"]])


def test_main_effects_band_counts_blocks_not_rows():
    X, draw = table(200, 2), np.arange(1800) // 9
    once = shapfx.main_effects(X[["x0"]], X.x1, seed=0)["x0"]
    often = shapfx.main_effects(X[["x0"]].to_numpy()[draw], X.x1.to_numpy()[draw], blocks=draw, seed=0)["X1"]
    assert 0.8 < (often.upper - often.lower).median() / (once.upper - once.lower).median() < 1.6  # by rows, a third


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.parametrize("noise", [False, True])
def test_weights_decide_what_can_be_dropped(noise):
    X = np.random.default_rng(0).random((1500, 8))
    y = X[:, 0] + 3 * np.maximum(X[:, 1] - 0.5, 0)  # X2 acts only in its upper half
    lower_half = np.where(X[:, 1] < 0.5, 1, 1e-4)
    assert shapfx.screen(X, y, noise=noise, seed=0).keep == ["X1", "X2"]
    assert shapfx.screen(X, y, weights=lower_half, noise=noise, seed=0).keep == ["X1"]


def test_a_weighted_loss_is_that_of_the_weighted_law():
    X = np.random.default_rng(0).random((3000, 3))
    weights = 0.1 + 1.8 * X[:, 1]
    X[:, 1] = 0.1 * X[:, 1] + 0.9 * X[:, 1] ** 2  # uniform again with those weights
    found = shapfx.screen(X, 2 * X[:, 0] + X[:, 1], weights=weights, tol=0.3, seed=0)
    assert found.keep == ["X1"] and abs(found.lost - 0.2) < 2.5 * (found.lost_upper - found.lost) < 0.05


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_a_short_design_is_screened_by_a_surrogate():
    X = stats.qmc.LatinHypercube(10, seed=0).random(60)
    y = np.tanh(3 * (X[:, 0] - X[:, 1])) * np.exp(X[:, 2])
    found = shapfx.screen(X, y, seed=0)
    assert found.keep == ["X1", "X2", "X3"] and found.lost_upper < 0.01 and not found.warnings
    assert "surrogate was chosen" in found.notes[-1] and shapfx.screen(X, y, method="residual", seed=0).warnings
