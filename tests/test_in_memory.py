"""pandas, polars and xarray objects give one answer, and sizes past the limits are refused before any copy."""

import tracemalloc

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import shapfx

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")

rng = np.random.default_rng(0)
X = pd.DataFrame({"a": rng.normal(size=200), "n": rng.integers(0, 5, 200), "soil": rng.choice(["clay", "sand"], 200)})
GRID = [0.0, 0.1, 1.0]
Y = np.outer(X.a, GRID) + np.outer(X.n + (X.soil == "clay"), [1, 0.5, 0.1])


def effects(X, Y, **options):
    return shapfx.shapley_effects(X, Y, method="knn", level=None, seed=0, **options).effects


@pytest.mark.parametrize(
    "inputs",
    [
        X.convert_dtypes(),
        X.convert_dtypes(dtype_backend="pyarrow"),
        pl.from_pandas(X),
        pl.from_pandas(X).lazy(),
        pl.from_pandas(X).cast({"soil": pl.Categorical}),
        xr.Dataset({name: ("run", column.to_numpy()) for name, column in X.items()}),
    ],
)
def test_inputs(inputs):
    pd.testing.assert_series_equal(effects(inputs, Y), effects(X, Y))


@pytest.mark.parametrize("output", [pl.Series("y", Y[:, 2]), pl.DataFrame({"y": Y[:, 2]}), xr.DataArray(Y[:, 2])])
def test_one_output(output):
    pd.testing.assert_series_equal(effects(X, output), effects(X, Y[:, 2]))


def test_xarray_curves_bring_their_grid_in_either_orientation():
    inputs = xr.Dataset.from_dataframe(X.rename_axis("run"))
    curves = xr.DataArray(Y, {"run": X.index.to_numpy(), "time": GRID}, ["run", "time"])
    for output in (curves, curves.T, curves.to_dataset(name="v")):
        pd.testing.assert_series_equal(effects(inputs, output), effects(X, Y, grid=GRID))
    with pytest.raises(ValueError, match="different indexes"):
        effects(inputs, curves[::-1])


def test_polars_null_is_a_failed_run():
    with pytest.raises(ValueError, match="'a' is missing .* rows 3"):
        effects(pl.from_pandas(X.assign(a=X.a.mask(X.index == 3))), Y)


@pytest.mark.parametrize("wrap", [np.asarray, xr.DataArray])
@pytest.mark.parametrize(
    ("rows", "inputs", "outputs", "what"),
    [(30_000_000, 2, 1, "rows"), (10_000, 5_000, 1, "input"), (1_000, 2, 60_000, "outputs"), (10**6, 2, 800, "cells")],
)
def test_limits_come_before_allocation(wrap, rows, inputs, outputs, what):
    huge = [wrap(np.broadcast_to(np.float32(1), (rows, columns))) for columns in (inputs, outputs)]
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=f"{what}.* past the limit"):
            effects(*huge)
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


DAYS = pd.Series(pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 900, 200), "D"))


@pytest.mark.parametrize(
    "dates",
    [
        DAYS,
        DAYS.dt.date,
        DAYS.dt.tz_localize("UTC"),
        DAYS.dt.to_period("D"),
        DAYS.astype("timestamp[s][pyarrow]"),
        DAYS - DAYS.min(),
        *map(DAYS.dt.strftime, ["%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d %b %Y"]),
    ],
)
def test_a_date_among_the_inputs_is_a_number(dates):
    days = (DAYS - DAYS.min()).dt.days
    assert np.allclose(effects(X.assign(day=dates), days), effects(X.assign(day=days), days))


@pytest.mark.parametrize("nothing", [np.nan, None, " ", pd.NaT])
def test_an_empty_input_is_left_out_with_a_note(nothing):
    result = shapfx.shapley_effects(X.assign(policy=nothing), Y, method="knn", level=None, seed=0)
    assert result.effects.equals(effects(X, Y)) and "'policy' is empty" in result.notes[0]


def test_levels_that_differ_only_in_spelling_draw_a_warning():
    with pytest.warns(shapfx.ShapfxWarning, match="'Clay', 'clay'"):
        effects(X.assign(soil=["Clay", *X.soil[1:]]), Y)
