"""main_effects with thresholds, weights, designs and files."""

import numpy as np
import pandas as pd
import pytest
from scipy import special
from scipy.stats import qmc

import shapfx

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning", "error::RuntimeWarning")
X = pd.DataFrame(np.random.default_rng(0).normal(size=(3000, 2)), columns=["a", "b"])
Y = X.a + X.b


def holds(curve, truth):
    return np.all((curve.lower <= truth) & (truth <= curve.upper))


@pytest.mark.parametrize("below", [False, True])
def test_the_chance_of_failure(below):
    curve = shapfx.main_effects(X, Y, threshold=2, below=below, level=0.9999, seed=0)["a"]
    above = special.ndtr(curve.index - 2)
    assert holds(curve, 1 - above if below else above)
    assert curve.lower.min() >= 0 and curve.upper.max() <= 1 and (curve.upper - curve.lower).median() < 0.15


def test_weights_change_the_law_of_the_other_inputs():
    weights = np.exp(0.5 * X.b)  # moves the mean of b to 0.5
    curve = shapfx.main_effects(X, Y, weights=weights, level=0.9999, seed=0)["a"]
    assert holds(curve, curve.index + 0.5) and not holds(curve, curve.index)


def test_runs_of_weight_zero_take_no_part():
    table = X.assign(side=np.where(X.a > 0, "right", "left"))
    effects = shapfx.main_effects(table, Y, weights=1.0 * (X.a > 0), seed=0)
    assert effects["a"].index.min() > 0 and effects["side"]["mean"].to_dict() == {
        "right": pytest.approx(Y[X.a > 0].mean())
    }


def test_a_design_gets_sharper_curves_and_says_so():
    design = qmc.LatinHypercube(5, rng=np.random.default_rng(0)).random(100)
    y = design[:, 0] * design[:, 1] + 3 * design[:, 2]
    auto, rows = (shapfx.main_effects(design, y, method=m, level=0.999, seed=0) for m in ("auto", "residual"))
    assert holds(auto["X1"], auto["X1"].index / 2 + 1.5)
    assert (auto["X1"].upper - auto["X1"].lower).max() < (rows["X1"].upper - rows["X1"].lower).min() / 3
    assert 'method="residual"' in auto.notes[-1] and not rows.notes


def test_levels_keep_their_order_in_a_file(tmp_path):
    size = pd.cut(X.a, [-9, -1, 1, 9], labels=["low", "mid", "high"])
    effects = shapfx.main_effects(X.assign(size=size), Y, threshold=1, seed=0)
    effects.save(tmp_path / "curves.npz")
    loaded = shapfx.load(tmp_path / "curves.npz")
    assert list(loaded["size"].index) == ["low", "mid", "high"]
    assert loaded.to_frame().equals(effects.to_frame()) and repr(loaded) == repr(effects) and loaded.is_chance


def test_a_screening_is_saved_whole(tmp_path):
    screening = shapfx.screen(X[:300], X.a[:300], seed=0)
    screening.save(tmp_path / "screening.npz")
    loaded = shapfx.load(tmp_path / "screening.npz")
    assert loaded.drop == ["b"] and loaded.to_frame().equals(screening.to_frame())


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"threshold": [1, 2]}, "one threshold"),
        ({"threshold": 99}, "99"),
        ({"below": True}, "needs a threshold"),
        ({"method": "knn"}, "auto"),
        ({"groups": {"ab": ["a", "b"]}}, "groups= does not go with main_effects"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(ValueError, match=cause):
        shapfx.main_effects(X, Y, **options)


def test_an_input_with_few_values_may_have_a_mean_for_each():
    hours = np.random.default_rng(1).integers(24, size=3000)
    peaks = np.exp(-((np.arange(24) - 8) ** 2) / 2) + np.exp(-((np.arange(24) - 17) ** 2) / 2)
    curve = shapfx.main_effects(X.assign(hour=hours), peaks[hours] + 0.2 * X.a, seed=0)["hour"]
    assert np.abs(curve["mean"] - peaks).max() < 4 * 0.2 / np.sqrt(3000 / 24)


def test_a_chance_that_rises_steeply_does_not_ring():
    curve = shapfx.main_effects(X, X.a + 0.05 * X.b, threshold=1, seed=0)["a"]
    assert curve["mean"].diff().min() > -0.005


def test_informative_gaps_have_a_point_of_their_own():
    is_gap = X.index % 5 == 0
    effects = shapfx.main_effects(X.assign(a=X.a.mask(is_gap)), Y.mask(is_gap, 7), missing="informative", seed=0)
    curve, gap = effects["a"].iloc[:-1], effects["a"].iloc[-1]
    assert np.isnan(gap.name) and gap["mean"] == pytest.approx(7)
    assert curve.index.min() > -3 and np.abs(curve["mean"] - curve.index).max() < 0.5
