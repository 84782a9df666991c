"""Differences between effects are found where they are, and seldom where they are not."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx
from tests.test_storage import assert_same

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")

X = pd.DataFrame(np.random.default_rng(0).normal(size=(400, 3)), columns=["a", "b", "c"])
DAYS = pd.date_range("2021", "2022-12-31", freq="5D")
WINTER = DAYS.month.isin([12, 1, 2])
STEEPER = np.array([1.21, 1, 1]) / 3.21 - 1 / 3  # what a slope of 1.1 for 1 changes


def analyse(X, Y, seed=0, method="residual", **options):
    return shapfx.shapley_effects(X, Y, method=method, seed=seed, n_jobs=1, **options)


def holds(table, truth, widest):
    """Whether intervals of four standard errors, none wider than `widest`, hold the truth."""
    return ((table.lower <= truth) & (truth <= table.upper) & (table.upper - table.lower < widest)).all()


def gaps(comparison):
    first, second = comparison.effects.columns[:2]
    return comparison.difference(second, first, level=0.9999)


@pytest.fixture(scope="module")
def river():
    slopes = [np.where(WINTER, 2.0, 0.5), np.ones(len(DAYS)), np.linspace(0, 1, len(DAYS))]
    return analyse(X, pd.DataFrame(X.to_numpy() @ slopes, columns=DAYS))


@pytest.fixture(scope="module")
def both():
    return analyse(X, pd.DataFrame({"low": X @ [1, 1, 1], "high": X @ [1.1, 1, 1], "flat": 1.0}))


def test_outputs_of_one_result_are_paired(both):
    comparison = both.compare(["low", "high"])
    assert holds(gaps(comparison), STEEPER, widest=0.03)
    assert np.array_equal(comparison.effects.T, both.pointwise.iloc[:2])
    assert np.allclose(gaps(comparison).difference, comparison.effects.high - comparison.effects.low)
    assert np.allclose(comparison.difference("low", "high").lower, -comparison.difference("high", "low").upper)


@pytest.mark.parametrize("method", ["residual", "linear"])
def test_results_of_the_same_runs_are_paired_whatever_their_seeds_and_order(method):
    low = analyse(X, X @ [1, 1, 1], 1, method)
    high = analyse(X[::-1], X[::-1] @ [1.1, 1, 1], 2, method)
    assert holds(gaps(shapfx.compare({"low": low, "high": high})), STEEPER, widest=0.03)


def test_the_variances_of_other_runs_add_and_inputs_are_matched_by_name():
    first = analyse(X[:250], X[:250] @ [3, 2, 1])
    second = analyse(X[250:][["c", "a", "b"]], X[250:] @ [3, 2, 1], method=shapfx.Knn(n_boot=100))
    comparison = shapfx.compare({"first": first, "second": second})
    table = comparison.difference("second", "first")
    error = np.hypot(first.indices["shapley"].standard_error, second.indices["shapley"].standard_error[[1, 2, 0]])
    assert np.allclose(table.upper - table.lower, 2 * 1.645 * error, rtol=0.05)
    assert comparison.effects.second.to_dict() == second.effects.to_dict()


def test_equal_draws_for_the_errors_of_two_fits_do_not_cancel(both):
    fitted = replace(both, details={"allowance_share": np.full(3, 0.25)})
    table = shapfx.compare({"one": fitted, "other": fitted}).difference("one", "other")
    error = np.sqrt(2 * 0.25) * both.indices["shapley"].standard_error
    assert np.allclose(table.upper, 1.645 * error, rtol=0.02)


def test_a_season_is_aggregated_as_a_new_analysis_would(river):
    comparison = river.compare({"winter": DAYS[WINTER], "rest": ~WINTER})
    slopes = np.array([np.where(WINTER, 2.0, 0.5), np.ones(len(DAYS)), np.linspace(0, 1, len(DAYS))])
    weights = np.r_[0.5, np.ones(len(DAYS) - 2), 0.5]
    winter, rest = (slopes**2 @ (weights * days) / np.sum(slopes**2 @ (weights * days)) for days in (WINTER, ~WINTER))
    assert holds(gaps(comparison), rest - winter, widest=8 * 0.5 / np.sqrt(400))
    anew = analyse(X, X.to_numpy() @ slopes, cell_weights=weights * WINTER)
    assert np.allclose(comparison.effects.winter, anew.effects, atol=0.002)
    assert 'it is a in "winter"; b in "rest"' in comparison.summary()


def test_a_window_may_be_given_in_many_ways(river):
    is_first = DAYS.year == 2021
    ways = [("2021-01-01", "2021-12-31"), slice(None, "2021-12"), "2021", is_first, list(is_first), DAYS[is_first]]
    ways += [DAYS[is_first].to_numpy(), DAYS[is_first].astype(str), pd.Series(is_first, DAYS), set(DAYS[is_first])]
    effects = river.compare(dict(enumerate(ways))).effects
    assert np.ptp(effects, axis=1).max() == 0


def test_a_curve_of_named_columns_and_a_field_can_be_cut():
    Y = pd.DataFrame(np.outer(X.a, np.arange(6)) + X[["b"]].to_numpy()).add_prefix("t_")
    curve = analyse(X, Y, method="linear").compare({"names": ["t_0", "t_1"], "points": (0, 1)})
    assert curve.effects.names.equals(curve.effects.points)
    cells = pd.MultiIndex.from_product([["low", "high"], [2030, 2050, 2070]], names=["scenario", "year"])
    field = analyse(X, Y.set_axis(cells, axis=1), method="linear")
    effects = field.compare({"low": "low", "mask": np.arange(6) < 3, "cell": ("high", 2050)}).effects
    assert effects.low.equals(effects["mask"]) and np.allclose(effects.cell, field.pointwise.loc["high", 2050])


def test_a_loaded_result_compares_and_a_comparison_is_saved(river, tmp_path):
    seasons = {"winter": WINTER, ("not", "winter"): ~WINTER}
    river.save(tmp_path / "result")
    comparison = shapfx.load(tmp_path / "result").compare(seasons)
    assert_same(comparison, river.compare(seasons))
    comparison.save(tmp_path / "comparison")
    assert_same(shapfx.load(tmp_path / "comparison"), comparison)
    assert "winter" in repr(comparison) and len(comparison.to_frame()) == 3


def test_a_released_result_compares_its_outputs():
    old = shapfx.load(Path(__file__).parent / "data" / "release-0.3" / "outputs.npz")
    assert 'it is rain in "runoff"; slope in "erosion"' in old.compare().summary()
    with pytest.raises(ValueError, match="Run the analysis again"):
        old.compare({"one": "runoff", "both": ["runoff", "erosion"]})


def test_the_summary_allows_for_the_number_of_comparisons():
    rng = np.random.default_rng(0)

    def equal_effects():
        value = rng.normal(0.1, 0.01, 10)
        return shapfx.Estimate(value, np.tile(value, (50, 1))).with_error(rng.normal(0, 0.01, (50, 10)))

    def comparison():
        return shapfx.Comparison(list(range(10)), {k: equal_effects() for k in "abc"}, 0.9, {"a": 0, "b": 1, "c": 2})

    claims = sum("is larger" in comparison().summary() for _ in range(40))
    assert claims <= stats.binom.ppf(0.999, 40, 0.1)  # one by one, the 30 differences would claim one nearly always


def test_without_intervals_nothing_is_claimed():
    comparison = analyse(X, X * [1, 2, 3], level=None).compare()
    assert list(comparison.difference("a", "b")) == ["difference"] and comparison.lower is None
    assert comparison.summary().startswith("No intervals") and comparison.plot() is not None


def test_names_stay_text(both):
    assert "<b>" not in both.compare({"<b>": "low", "$x": "high"})._repr_html_()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda both, river: shapfx.compare({"x": both, "y": replace(both, names=["a", "b", "z"])}), "'c'.*lacks"),
        (lambda both, river: shapfx.compare([both, both]), "dictionary"),
        (lambda both, river: shapfx.compare({"x": both}), "from 2"),
        (lambda both, river: both.compare(["low", "hihg"]), "'hihg'.*The outputs are 'low'"),
        (lambda both, river: both.compare({"x": ["low", "hihg"], "y": "high"}), "'hihg'"),
        (lambda both, river: both.compare(["low", "flat"]), "'flat'.*constant"),
        (lambda both, river: both.compare("low"), "list of outputs"),
        (lambda both, river: both.compare(["low", "high"]).difference("low", "mid"), "no case 'mid'"),
        (lambda both, river: river.compare({"x": WINTER, "later": ("2030", "2031")}), "'later'.*empty"),
        (lambda both, river: river.compare({"x": WINTER, "none": []}), "'none'.*empty"),
        (lambda both, river: river.compare({"x": WINTER, "short": WINTER[1:]}), "'short'.*mask"),
        (lambda both, river: river.compare(), "from 2 to 100"),
        (lambda both, river: analyse(X, X, grid=[0, 1, 2], fpca=2).compare({"x": (0, 1), "y": (1, 2)}), "fpca"),
    ],
)
def test_an_error_names_its_cause(call, message, both, river):
    with pytest.raises(ValueError, match=message):
        call(both, river)
