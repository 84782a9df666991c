"""Outputs are read alike by every way in: as separate quantities, a curve or a field."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr

import shapfx

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")

N = 120
_draws = np.random.default_rng(0).normal(size=(N, 2))
X = pd.DataFrame(np.linalg.qr(_draws - _draws.mean(axis=0))[0] * N**0.5, columns=["snow", "rain"])  # orthonormal
SNOWY = np.array([1, 1, 0, 0, 0, 0], dtype=bool)
Y = np.where(SNOWY, X[["snow"]], X[["rain"]])
MONTHS = pd.to_datetime(["2019-11", "2019-12", "2020-01", "2020-02", "2020-06", "2021-01"])
BY_DATE = (15 + 30.5) / 427  # the days that the first two months stand for
POINTS, BY_POINT, EQUAL = [0, 1, 2, 5, 10, 50], 1.5 / 50, 2 / 6


class Frame(pd.DataFrame):
    @property
    def _constructor(self):
        return Frame


def analyse(Y, X=X, **options):
    return shapfx.shapley_effects(X, Y, **{"method": "linear", "level": None, "n_jobs": 1} | options)


def snow(Y, X=X, **options):
    return pytest.approx(analyse(Y, X, **options).effects.snow, abs=1e-3)


def named(form, numbers):
    return pd.Index([form.format(number) for number in numbers])


LABELS = [
    (MONTHS, BY_DATE),
    (MONTHS.tz_localize("Europe/Oslo"), BY_DATE),
    (MONTHS.to_period("M"), BY_DATE),
    (pd.Index(MONTHS.date), BY_DATE),
    (MONTHS - MONTHS[0], BY_DATE),
    *[(MONTHS.strftime(form), BY_DATE) for form in ["q_%Y%m", "q%Y%m%d", "%Y-%m-%d", "%d/%m/%Y", "q %b %Y"]],
    (pd.Index(POINTS), BY_POINT),
    (pd.Index(POINTS) / 8, BY_POINT),
    (50.0 - pd.Index(POINTS), BY_POINT),
    (named("co2_{}", POINTS), BY_POINT),
    (named("station_{}", POINTS), EQUAL),
    (named("q_{}", [101, 102, 205, 990, 3007, 3011]), EQUAL),
    (pd.Index([6335020, 6335050, 6335100, 6335301, 6935051, 6935054]), EQUAL),
    (named("y{}", range(1, 7)), EQUAL),
    (pd.RangeIndex(6), EQUAL),
]


@pytest.mark.parametrize(("labels", "share"), LABELS, ids=[str(labels[1]) for labels, _ in LABELS])
def test_every_way_in_gives_one_reading(labels, share, tmp_path):
    table = pd.DataFrame(Y, columns=labels)
    assert snow(table) == share and snow(Frame(table)) == share
    assert ("a curve:" in analyse(table).notes[0]) == (share != EQUAL)
    assert snow(table, grid=False) == EQUAL
    if labels.dtype.kind != "m":
        assert snow(pl.from_pandas(table.rename(columns=str))) == share
        X.join(table).to_csv(tmp_path / "runs.csv", index=False)
        inputs, outputs = shapfx.read_runs(tmp_path / "runs.csv", inputs=list(X))
        assert snow(outputs, inputs) == share


@pytest.mark.parametrize(
    ("dim", "coordinate", "share"),
    [("time", MONTHS, BY_DATE), ("lag", POINTS, BY_POINT), ("station", POINTS, EQUAL), ("time", None, EQUAL)],
)
def test_xarray_dimensions(dim, coordinate, share):
    data = xr.DataArray(Y, {} if coordinate is None else {dim: coordinate}, ["run", dim])
    assert snow(data) == share and snow(data.T, X.set_axis(X.index + 7)) == share


def test_dates_in_a_workbook_a_pattern_and_a_grid(tmp_path):
    X.join(pd.DataFrame(Y, columns=MONTHS)).to_excel(tmp_path / "runs.xlsx", index=False)
    X.join(pd.DataFrame(Y, columns=MONTHS.strftime("q_%Y%m"))).to_csv(tmp_path / "runs.csv", index=False)
    for name, outputs in [("runs.xlsx", None), ("runs.csv", "q_*")]:
        curves = shapfx.read_runs(tmp_path / name, outputs=outputs)[1]
        assert list(pd.to_datetime(curves.columns)) == list(MONTHS) and snow(curves) == BY_DATE
    assert snow(Y, grid=MONTHS) == BY_DATE and snow(Y, grid=list(MONTHS.date)) == BY_DATE


def test_outputs_listed_by_name_are_separate_and_names_are_kept(tmp_path):
    table = pd.DataFrame(Y, columns=named("v_{}", POINTS))
    X.join(table).to_csv(tmp_path / "runs.csv", index=False)
    assert snow(shapfx.read_runs(tmp_path / "runs.csv", outputs=list(table))[1]) == EQUAL
    assert analyse(table).pointwise.snow["v_1"] == pytest.approx(1)


def test_durations_written_as_text_are_a_curve():
    assert snow(pd.DataFrame(Y, columns=(MONTHS - MONTHS[0] + pd.Timedelta("6h")).astype(str))) == BY_DATE


@pytest.mark.parametrize(("pace", "months"), [("D", [12, 1, 2]), ("MS", [12, 1, 2]), ("MS", range(4, 10)), ("B", None)])
def test_the_points_beside_a_gap_weigh_as_the_others_do(pace, months):
    times = pd.date_range("2001-01-01", "2003-12-31", freq=pace)
    times = times if months is None else times[times.month.isin(months)]
    steps = np.diff(times)
    before_gap = np.append(steps > 2 * steps.min(), False)
    result = analyse(pd.DataFrame(np.where(before_gap, X[["snow"]], X[["rain"]]), columns=times))
    assert result.effects.snow == pytest.approx(before_gap.sum() / (len(times) - 1), rel=0.05)
    assert f"{before_gap.sum()} gaps" in result.notes[1]


def test_dimensions_of_length_one_change_nothing():
    curves = xr.DataArray(Y, {"lag": POINTS}, ["run", "lag"])
    at_station = curves.expand_dims(lat=[45.0], lon=[6.0])
    as_frame = at_station.stack(cell=["lat", "lag", "lon"]).to_pandas()
    assert snow(at_station) == BY_POINT and snow(at_station.to_dataset(name="q")) == BY_POINT
    assert snow(as_frame) == BY_POINT and snow(Y[:, None, :]) == EQUAL


def test_a_column_of_curves():
    from skfda import FDataGrid

    assert snow(pd.Series(list(Y))) == EQUAL and snow(pl.Series("y", Y)) == EQUAL
    assert snow(pd.Series(FDataGrid(Y, POINTS))) == BY_POINT
    assert analyse(pd.Series([None, *Y[1:]]), missing="drop").n_dropped == 1


def test_named_runs_are_paired_in_any_container():
    import dask.dataframe as dd
    from skfda import FDataGrid

    names = pd.Index([f"run{i}" for i in range(N)])
    inputs = X.set_axis(names)[::-1]
    table = pd.DataFrame(Y, names, POINTS)
    curves = FDataGrid(Y, POINTS, sample_names=names)
    for outputs in (table, curves, dict(table.items()), dd.from_pandas(table, 3)):
        assert snow(outputs, inputs) == BY_POINT
    assert snow(table, dd.from_pandas(inputs, 2)) == BY_POINT and snow(curves) == BY_POINT
    with pytest.raises(ValueError, match="different indexes"):
        analyse(curves, inputs.rename({"run0": "base"}))


def test_an_outcome_of_two_words_counts_as_zero_and_one():
    result = analyse(pd.Series(np.where(X.snow > 0, "yes", "no")))
    assert result.effects.equals(analyse(X.snow > 0).effects) and "1 where it is 'yes'" in result.notes[0]


def test_a_subclass_must_be_aligned_too():
    with pytest.raises(ValueError, match="different indexes"):
        analyse(Frame(Y)[::-1])


def test_mixed_units_warn_until_they_are_scaled():
    table = pd.DataFrame({"cost": 1e6 * X.snow, "risk": 1e-3 * X.rain, "fixed": 3.0})
    assert any("'cost' holds 100.0%" in warning for warning in analyse(table).warnings)
    for fpca in (None, 2):
        scaled = analyse(table, scale_outputs=True, fpca=fpca)
        assert np.allclose(scaled.effects, 0.5) and not scaled.warnings
    assert not analyse(table, grid=[0, 1, 2]).warnings


LAT, LON = [60.0, 30.0, 0.0], [10, 20]
FIELD = xr.DataArray(Y.reshape(N, 3, 2), {"lat": LAT, "lon": LON}, ["run", "lat", "lon"])
SEA = FIELD.where(FIELD.lat != 30)  # a whole row of land


def test_fields_by_every_way_in(tmp_path):
    from skfda import FDataGrid

    np.savez(tmp_path / "runs.npz", X=X.to_numpy(), Y=SEA.to_numpy())
    from_file = shapfx.read_runs(tmp_path / "runs.npz")[1]
    masked, cells = np.ma.masked_invalid(SEA.to_numpy()), SEA.stack(cell=["lat", "lon"])
    for field in (SEA, SEA.T, SEA.to_dataset(name="h"), masked, list(masked), cells, from_file, FDataGrid(SEA.values)):
        result = analyse(field)
        assert result.effects.snow == pytest.approx(0.5) and not result.warnings and "masked" in result.notes[0]
    assert snow(SEA.expand_dims(depth=[1, 2], axis=-1)) == 0.5


@pytest.mark.parametrize("fpca", [None, 1.0])
def test_cell_weights(fpca):
    area = np.cos(np.radians(FIELD.lat))
    for weights in (area, area[::-1], area.to_numpy()[:, None], area * SEA[0] / SEA[0]):
        assert snow(SEA, cell_weights=weights, fpca=fpca) == 1 / 3
    with pytest.raises(ValueError, match=r"shape \(3, 2\)"):
        analyse(SEA, cell_weights=[1, 2])


def reloaded(result, folder):
    result.save(folder / "result")
    return shapfx.load(folder / "result")


def test_a_saved_field_gets_its_coordinates_and_maps_back(tmp_path):
    result = reloaded(analyse(SEA, level=0.9), tmp_path)
    found = result.to_xarray()
    assert found.lat.values.tolist() == LAT and found.pointwise_upper.dims == ("input", "lat", "lon")
    assert np.allclose(found.pointwise.sel(input="snow"), [[1, 1], [np.nan] * 2, [0, 0]], equal_nan=True)
    assert np.array_equal(found.effect, result.effects)
    ax = result.plot_pointwise(plt.subplots(1, 2)[1][1])
    maps = {panel.get_title(): panel.collections[0] for panel in ax.figure.axes if panel.get_title()}
    assert maps["snow"].get_clim() == maps["rain"].get_clim()
    assert maps["leading input"].get_array().tolist() == [[1, 1], [None, None], [0, 0]]
    components = reloaded(analyse(SEA, fpca=2), tmp_path).to_xarray().components
    assert components.isnull().any(["component", "lon"]).values.tolist() == [False, True, False]
    plt.close("all")


def test_saved_curves_and_scalars_as_xarray(tmp_path):
    for curves in (xr.DataArray(Y, {"day": MONTHS}, ["run", "day"]), pd.DataFrame(Y, columns=MONTHS.astype(str))):
        result = reloaded(analyse(curves), tmp_path)
        effects = result.to_xarray().pointwise.sel(input="snow").to_series()
        assert list(effects.index) == list(MONTHS) and np.allclose(effects, SNOWY)
        assert effects.index.name == ("day" if isinstance(curves, xr.DataArray) else "grid")
        assert list(result.plot_pointwise().lines[0].get_xdata()) == list(MONTHS)
    assert dict(analyse(X.snow).to_xarray().sizes) == {"input": 2}
    plt.close("all")


@pytest.mark.parametrize(
    "grid",
    [
        2_000_000 + np.array([0, 100, 200, 300, 1000, 1100]),  # a year and day 0
        1_701_011_200 + np.array([0, 10, 30, 60, 110, 140]),  # a date and hour 60
        202_001_010_000 + np.array([0, 30, 70, 90, 150, 175]),  # a time and minute 70
    ],
)
def test_large_numbers_that_spell_no_date_stay_numbers(grid):
    result = shapfx.shapley_effects(X, Y, grid=grid, method="linear", level=None)
    offsets = grid - grid[0]
    assert np.isclose(result.effects["snow"], np.trapezoid(SNOWY * 1.0, offsets) / offsets[-1])
