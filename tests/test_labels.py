"""Runs are matched by their labels whatever holds them, typed values keep their types, and any time saves."""

import dataclasses
import datetime
import zoneinfo
from pathlib import Path

import cftime
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from dateutil import tz
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import shapfx
from shapfx.base._options import silenced
from shapfx.readers._formats import read_table
from shapfx.tables._runs import check_runs

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")

N = 24
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(N, 2)), columns=["a", "b"])
Y = (3 * X.a + X.b).to_frame("y")
ORDER = rng.permutation(N)
LABELS = {
    "from 0": pd.RangeIndex(N, name="run"),
    "from 1": pd.RangeIndex(1, N + 1, name="run"),
    "names": pd.Index([f"r{k}" for k in range(N)], name="member"),
    "chains": pd.MultiIndex.from_product([range(3), range(8)], names=["chain", "draw"]),
}
WRITERS = {"csv": pd.DataFrame.to_csv, "parquet": pd.DataFrame.to_parquet}
WRITERS["xlsx"] = lambda table, path: table.to_excel(path, merge_cells=False)


def assert_paired(inputs, outputs):
    assert list(inputs) == ["a", "b"] and list(outputs) == ["y"]
    assert np.allclose(3 * inputs.a.to_numpy() + inputs.b.to_numpy(), outputs.y)


def assert_checked(inputs, outputs):
    runs = check_runs(inputs, outputs)
    assert_paired(runs.X, runs.Y)


@pytest.mark.parametrize("labels", LABELS)
@pytest.mark.parametrize("kinds", [("parquet", "parquet"), ("csv", "parquet"), ("parquet", "xlsx")], ids="-".join)
def test_files_of_any_formats_are_paired_by_their_labels(tmp_path, labels, kinds):
    paths = [tmp_path / f"{name}.{kind}" for name, kind in zip("xy", kinds, strict=True)]
    WRITERS[kinds[0]](X.set_axis(LABELS[labels]), paths[0])
    for order in (ORDER, slice(None, None, -1)):
        WRITERS[kinds[1]](Y.set_axis(LABELS[labels]).iloc[order], paths[1])
        assert_paired(*shapfx.read_runs(*paths))


@pytest.mark.parametrize("outputs", [Y.iloc[ORDER], Y[::-1], Y.set_axis(Y.index + 1)])
def test_bare_row_numbers_that_differ_are_refused(tmp_path, outputs):
    X.to_parquet(tmp_path / "x"), outputs.to_parquet(tmp_path / "y")
    with pytest.raises(ValueError, match="row labels of the two files differ"):
        shapfx.read_runs(tmp_path / "x", tmp_path / "y")
    with pytest.raises(ValueError, match="different indexes"):
        check_runs(X, outputs)


def test_an_unlabelled_parquet_file_goes_with_the_row_numbers_of_r(tmp_path):
    X.to_parquet(tmp_path / "x"), Y.set_axis(Y.index + 1).to_csv(tmp_path / "y")
    assert_paired(*shapfx.read_runs(tmp_path / "x", tmp_path / "y"))


@pytest.mark.parametrize("labels", ["from 1", "names", "chains"])
def test_tables_in_memory_are_paired_by_their_labels(labels):
    inputs, outputs = X.set_axis(LABELS[labels]), Y.set_axis(LABELS[labels]).iloc[ORDER]
    assert_checked(inputs, outputs)
    assert_checked(inputs, outputs.reset_index())
    assert_checked(pl.from_pandas(inputs.reset_index()), pl.from_pandas(outputs.reset_index()))
    names = list(outputs.index.names)
    assert_checked(inputs, outputs.reset_index().convert_dtypes(dtype_backend="pyarrow").set_index(names))
    weights = check_runs(inputs, outputs, weights=outputs.y**2).weights
    assert np.array_equal(weights, Y.y**2)
    with pytest.raises(ValueError, match="same runs"):
        check_runs(inputs[1:], outputs[1:])


def test_stacked_runs_are_paired_level_by_level():
    draws = X.join(Y).set_axis(LABELS["chains"]).to_xarray()
    inputs = draws[["a", "b"]].stack(sample=("chain", "draw"))
    for output in (draws.y.stack(sample=("draw", "chain")), draws[["y"]].stack(s=("draw", "chain"))):
        assert_checked(inputs, output)
    curves = (draws.y * xr.DataArray([1, 2], {"t": [0.0, 0.5]})).stack(sample=("draw", "chain"))
    assert np.allclose(check_runs(inputs, curves).Y[0.5], 2 * Y.y)


DESIGN = shapfx.Design(
    {"x": stats.uniform(), "-logK": stats.uniform(), "=k": stats.uniform(), "rise": ["+2C", "-10%", "=1+1", "@a"]},
    n_evals=1500,
    seed=0,
)
LOAD = DESIGN.X.x.rename("y")


def test_a_designs_results_by_every_way_back(tmp_path):
    shuffled = LOAD.sample(frac=1, random_state=0)
    LOAD[::-1].to_frame().to_parquet(tmp_path / "y.parquet")
    ways = [tmp_path / "y.parquet", pl.from_pandas(shuffled.reset_index()), shuffled.to_xarray()]
    ways += [shuffled.set_axis(shuffled.index.astype("Int64")), shuffled.rename(index=str)]
    ways += [xr.DataArray(LOAD.to_numpy()[:, None, None] * np.ones((2, 3)), dims=["run", "lat", "lon"])]
    for way in ways:
        assert DESIGN.analyze(way).effects.x == pytest.approx(1)
    shuffled.rename_axis(None).to_csv(tmp_path / "y.csv")
    with pytest.raises(ValueError, match="out of order"):
        DESIGN.analyze(tmp_path / "y.csv")


def test_a_designs_file_keeps_its_names_and_runs_no_formula(tmp_path):
    DESIGN.to_csv(tmp_path / "runs.csv")
    table = pd.read_csv(tmp_path / "runs.csv").assign(y=LOAD.to_numpy())
    assert list(table)[1:4] == ["x", "-logK", "'=k"] and set(table.rise) == {"+2C", "-10%", "'=1+1", "'@a"}
    table.to_csv(tmp_path / "back.csv", index=False)
    for back in (table, table.rename(columns={"-logK": "'-logK"}), tmp_path / "back.csv"):
        assert DESIGN.analyze(back).outputs.tolist() == ["y"]


def test_a_workbooks_values_are_never_parsed(tmp_path):
    book, start = openpyxl.Workbook(), datetime.datetime(2020, 1, 2, 3, 4)
    book.active.append(["typed", "mixed", "start", "span", 1.125])
    for k in range(4):
        book.active.append([1.125, "2,25" if k % 2 else 1.375, start, datetime.timedelta(hours=30 * k), k])
    book.save(tmp_path / "runs.xlsx")
    for decimal in (None, ","):
        table = read_table(tmp_path / "runs.xlsx", decimal=decimal)
        assert table.typed.tolist() == [1.125] * 4 and table.mixed.tolist() == [1.375, 2.25] * 2
        assert (table.start == start).all() and table.span.iloc[1] == pd.Timedelta(hours=30) and "1.125" in table


SNOWY = np.array([1, 1, 0, 0, 0, 0])
DAYS = np.array([0, 30, 60, 90, 360, 900])
_draws = rng.normal(size=(N, 2))
UNIT = pd.DataFrame(np.linalg.qr(_draws - _draws.mean(axis=0))[0], columns=["snow", "rain"])  # orthonormal
CURVES = np.where(SNOWY, UNIT[["snow"]], UNIT[["rain"]])


def analyse(outputs, inputs=UNIT, **options):
    return shapfx.shapley_effects(inputs, outputs, method="linear", level=None, **options)


def assert_weighed_by_days(result):
    assert result.effects.snow == pytest.approx(45 / 900, abs=1e-3)


TIMES = pd.Timestamp("2020-01-01", tz="UTC") + pd.to_timedelta(DAYS, "D")


@pytest.mark.parametrize(
    "grid",
    [
        pd.Index(DAYS, dtype="Int64"),
        pd.Index(DAYS, dtype="double[pyarrow]"),
        pd.Index(DAYS.astype(">f4")),
        TIMES.astype("timestamp[ns, tz=Asia/Tokyo][pyarrow]"),
        pd.Index(TIMES.date, dtype="date32[pyarrow]"),
        (TIMES - TIMES[0]).astype("duration[s][pyarrow]"),
        pd.Index(np.datetime64("0850-01-01", "s") + DAYS.astype("m8[D]")),
    ],
    ids=lambda grid: str(grid.dtype),
)
def test_a_grid_or_an_input_of_any_backend(grid, tmp_path):
    assert_weighed_by_days(analyse(CURVES, grid=grid))
    result = analyse(pd.DataFrame(CURVES, columns=grid))
    assert_weighed_by_days(result)
    result.save(tmp_path / "result")
    assert shapfx.load(tmp_path / "result").to_xarray().pointwise.shape == (2, 6)
    days = check_runs(UNIT.assign(day=pd.Series(grid.array).repeat(4).array), CURVES).X.day
    assert np.allclose(days - days.min(), DAYS.repeat(4))


def test_big_endian_arrays(tmp_path):
    inputs = xr.Dataset(
        {name: ("run", x.to_numpy(">f8")) for name, x in UNIT.items()}, {"run": np.arange(N, dtype=">i4")}
    )
    curves = xr.DataArray(CURVES.astype(">f4"), {"run": inputs.run, "time": DAYS.astype(">f8")})
    assert_weighed_by_days(analyse(curves, inputs))
    field = curves.expand_dims(lat=np.array([0, 60], ">f4"), axis=1)
    weights = xr.DataArray(np.array([1, 0.5], ">f4"), {"lat": field.lat})
    assert analyse(field, inputs, cell_weights=weights).to_xarray().pointwise.shape == (2, 2, 6)
    assert len(check_runs(UNIT.astype(">f8").mask(UNIT.snow > 0.3).astype(">f8"), curves, missing="drop").X) < N
    np.savez(tmp_path / "runs.npz", X=UNIT.to_numpy(">f8"), Y=curves.values, t=curves.time.values)
    assert np.array_equal(shapfx.read_runs(tmp_path / "runs.npz")[1], curves)


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "julian", "standard"])
@pytest.mark.parametrize("year", [850, 2001])
def test_a_climate_calendar_is_a_grid_and_comes_back(calendar, year, tmp_path):
    times = cftime.num2date(DAYS, f"days since {year:04}-01-30", calendar)
    curves = xr.DataArray(CURVES, {"time": times}, ["run", "time"])
    assert_weighed_by_days(analyse(CURVES, grid=times))
    assert_weighed_by_days(analyse(curves))
    for outputs in (curves, curves.expand_dims(lat=[0, 30], axis=1)):
        analyse(outputs).save(tmp_path / "result")
        assert shapfx.load(tmp_path / "result").to_xarray().time.identical(curves.time)
    assert np.ptp(check_runs(UNIT.assign(start=times.repeat(4)), CURVES).X.start) == 900


with silenced():
    RESULT = analyse(CURVES[:, :3])
KEYS = ["Europe/Paris", "America/Argentina/Salta", "Australia/Lord_Howe", "Africa/Monrovia", "Etc/GMT+5", "UTC"]
OFFSETS = st.integers(-86_399, 86_399).map(lambda seconds: datetime.timedelta(seconds=seconds))
ZONES = st.one_of(
    st.sampled_from(KEYS).map(zoneinfo.ZoneInfo),
    st.sampled_from(KEYS).map(tz.gettz),
    st.builds(datetime.timezone, OFFSETS, st.sampled_from(["CET", "CEST", "UTC", "a, b]", "../x", ""])),
    st.builds(tz.tzoffset, st.none() | st.just("BRT"), OFFSETS),
    st.sampled_from([tz.tzutc(), tz.tzlocal(), datetime.UTC]),
)


def clocks(times):
    return [(time.tz_convert("UTC"), time.utcoffset()) for time in times]


@given(
    zone=ZONES,
    unit=st.sampled_from(["s", "us", "ns"]),
    instants=st.lists(st.integers(-(2**61), 2**61), min_size=3, max_size=3),
)
def test_what_saves_loads_in_any_time_zone(tmp_path_factory, zone, unit, instants):
    times = pd.to_datetime(instants, utc=True).as_unit(unit).tz_convert(zone).rename("grid")
    path = tmp_path_factory.mktemp("zones") / "result"
    dataclasses.replace(RESULT, outputs=times, details={"start": times[0]}).save(path)
    loaded = shapfx.load(path)
    assert clocks(loaded.outputs) == clocks(times) and clocks([loaded.details["start"]]) == clocks(times[:1])


@pytest.mark.parametrize(("name", "winter"), [("dateutil", "+01:00"), ("named-offset", "+02:00")])
def test_released_files_with_such_zones_open(name, winter):
    result = shapfx.load(Path(__file__).with_name("data") / f"result-zone-{name}.npz")
    assert [time.isoformat() for time in result.outputs] == [
        "2020-07-01T00:00:00+02:00",
        f"2020-12-01T00:00:00{winter}",
    ]
    assert result.to_xarray().pointwise.shape == (2, 2)
