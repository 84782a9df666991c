"""Figures stay legible on wide tables and long curves, and carry the user's names."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import shapfx

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")

RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(300, 2)), columns=["a", "b"])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def analyse(X, Y, **options):
    return shapfx.shapley_effects(X, Y, method="linear", seed=0, n_jobs=1, **options)


def test_many_long_names_leave_room_for_the_bars_and_the_lines():
    wide = pd.DataFrame(RNG.normal(size=(300, 22))).add_prefix("coefficient_of_a_process[" + "long name " * 6)
    result = analyse(wide, np.outer(wide @ 0.8 ** np.arange(22), [1, 2, 3]), grid=[0, 1, 2], n_permutations=10)
    ax = result.plot()
    ax.figure.canvas.draw()
    labels = [label.get_text() for label in ax.get_yticklabels()]
    assert ax.get_position().width > 0.5 and labels[0] == "7 others" and len(set(labels)) == 16
    assert np.isclose(sum(bar.get_width() for bar in ax.patches), result.effects.sum())
    lines = result.plot_pointwise().lines
    assert len(lines) == 8 and np.allclose(sum(line.get_ydata() for line in lines), result.pointwise.sum(axis=1))


def test_a_rough_curve_is_stacked_under_its_own_median_and_its_gaps_stay_empty():
    days = pd.date_range("2020", "2021-12-31", name="date")
    days = days[days.month < 7]
    Y = pd.DataFrame(X.to_numpy() @ RNG.exponential(size=(2, len(days))), columns=days)
    result = analyse(X, Y)
    ax = result.plot_pointwise()
    [above] = set(ax.figure.axes) - {ax}
    median = above.lines[0].get_ydata()
    assert np.allclose(median[~np.isnan(median)], Y.median())
    assert ax.get_xlabel() == "date" and "days" in ax.get_ylabel() and not ax.lines
    assert len(ax.collections[0].get_paths()) == 2
    assert len(result.plot_pointwise(window=0).lines) == 2
    with pytest.raises(ValueError, match="window is a width"):
        result.plot_pointwise(window="30D")


@pytest.mark.parametrize("scenarios", [["low", "high"], [2.6, 8.5]])
@pytest.mark.parametrize("dims", [("run", "scenario", "year"), ("run", "year", "scenario")])
def test_scenarios_by_time_get_a_panel_of_curves_each(scenarios, dims):
    years = np.arange(2020, 2030)
    values = np.einsum("rj,jsy->rsy", X, RNG.random((2, 2, 10)))
    Y = xr.DataArray(values, {"scenario": scenarios, "year": years}, ["run", "scenario", "year"]).transpose(*dims)
    result = analyse(X, Y)
    ax = result.plot_pointwise()
    assert len(ax.figure.axes) == 2 and str(scenarios[1]) in ax.get_title() and ax.get_xlabel() == "year"
    assert np.array_equal(ax.lines[0].get_xdata(), years)
    assert np.array_equal(ax.lines[0].get_ydata(), result.pointwise.a.xs(scenarios[1], level="scenario"))


def test_axes_carry_the_names_and_units_of_an_xarray():
    distance = xr.DataArray(np.arange(80.0), dims="x", attrs={"long_name": "distance", "units": "m"})
    values = X.to_numpy() @ RNG.exponential(size=(2, 80))
    Y = xr.DataArray(values, {"x": distance}, ["run", "x"], "depth", {"units": "cm"})
    ax = analyse(X, Y).plot_pointwise(window=10)
    assert ax.get_xlabel() == "distance (m)" and ax.figure.axes[1].get_ylabel() == "depth (cm)"


def test_the_mean_where_an_input_is_missing_is_drawn():
    gappy = X.assign(a=X.a.mask(X.index < 60))
    effects = shapfx.main_effects(gappy, X.b + 3 * gappy.a.isna(), missing="informative", method="residual", seed=0)
    panel = effects.plot()[0]
    assert panel.lines[0].get_ydata()[0] == effects["a"]["mean"].iloc[-1] and panel.texts[0].get_text() == "missing"
