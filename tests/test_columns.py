"""What the columns of a real table mean: bookkeeping, failure codes, switches, long tables, panels and stars."""

import itertools
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import shapfx
from shapfx import ShapfxWarning, read_runs
from shapfx.tables._blocks import find_blocks
from shapfx.tables._replicates import from_table
from shapfx.tables._runs import check_runs
from tests.tolerance import near

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")

N = 120
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.uniform(1, 2, (N, 3)), columns=["a", "b", "c"])
y = (3 * X.a + X.b).rename("load")
RUNS = X.join(y)
QUICK = {"method": "linear", "seed": 0, "n_jobs": 1}


@pytest.fixture
def saved(tmp_path):
    def saved(table, name="runs.csv", index=False):
        table.to_csv(tmp_path / name, index=index)
        return tmp_path / name

    return saved


SHUFFLED = rng.permutation(N)
BOOKKEEPING = {
    "run numbers that repeat": {"[run number]": np.arange(N) // 4 + 1},
    "realisations": {"real_name": [*range(N - 1), "base"]},
    "an unnamed count with a base run": {"k": [*range(N - 1), "base"]},
    "chains": {"chain": np.arange(N) // 40, "draw": np.arange(N) % 40},
    "R's chains": {".chain": np.arange(N) // 60 + 1, ".iteration": np.arange(N) % 60 + 1, ".draw": np.arange(N) + 1},
    "walkers, shuffled": {"walker": SHUFFLED % 10, "step": SHUFFLED // 10},
    "replicates": {"rep": np.arange(N) % 3 + 1},
    "Stan": {"lp__": rng.normal(size=N), "treedepth__": rng.integers(2, 5, N)},
    "PyMC": {"diverging": rng.random(N) < 0.1, "energy": rng.normal(size=N), "step_size": rng.random(N)},
    "a copy": {"objective": y},
    "a copy in other units": {"load_kN": (y / 1000).round(5)},
    "a logarithm": {"log_load": np.log(y)},
}


@pytest.mark.parametrize("kind", BOOKKEEPING)
def test_bookkeeping_is_left_out_of_a_file_unless_it_is_listed(saved, kind):
    table, name = RUNS.assign(**BOOKKEEPING[kind]), next(iter(BOOKKEEPING[kind]))
    for source in (saved(table), table):
        with pytest.warns(ShapfxWarning, match="Left out"):
            assert list(read_runs(source, outputs="load")[0]) == ["a", "b", "c"]
    if table[name].dtype != object:
        assert list(read_runs(table, outputs="load", inputs=["a", name])[0]) == ["a", name]
        assert any(name in warning for warning in check_runs(table.drop(columns="load"), y).warnings)


def test_real_inputs_with_such_names_are_kept_in_silence(saved):
    table = RUNS.assign(
        scenario=np.arange(N) % 3 + 1,
        material_id=rng.integers(1, 6, N),
        energy=rng.random(N),
        tree_depth=rng.integers(2, 9, N),
        run=rng.uniform(5, 9, N),
        iter=rng.choice([10, 50, 200], N),
        load_factor=X.a * 0 + rng.random(N),
    )
    with warnings.catch_warnings(action="error"):
        inputs, outputs = read_runs(saved(table), outputs="load")
    assert inputs.shape[1] == 10 and not check_runs(inputs, outputs).warnings


def test_a_draw_that_is_left_out_still_names_the_blocks(saved):
    table = RUNS.iloc[np.arange(N) // 4].assign(draw=np.arange(N) // 4).sample(frac=1, random_state=0)
    inputs, outputs = read_runs(saved(table), outputs="load")
    assert "draw" not in inputs and len(inputs.join(outputs)) == N
    assert "30 blocks of 4 rows, as given" in repr(shapfx.shapley_effects(inputs, outputs, blocks="draw", **QUICK))


def test_a_near_copy_with_a_like_name_draws_a_warning():
    near = X.assign(south_load=y + rng.normal(0, 0.2, N))
    assert "'south_load' follows the output" in check_runs(near, y.rename("north_load")).warnings[0]


def test_exclude_takes_names_and_patterns_in_either_file(saved):
    table = RUNS.assign(time_cpu=rng.random(N), time_io=rng.random(N), v_0=y, v_5=y, v_max=y)
    inputs, outputs = read_runs(saved(table), outputs="v_*", exclude=["TIME*", "load", "v_max"])
    assert list(inputs) == ["a", "b", "c"] and list(outputs) == [0, 5]
    inputs, outputs = read_runs(saved(X), saved(table[["load", "time_io"]], "y.csv"), exclude=["c", "time*"])
    assert list(inputs) == ["a", "b"] and list(outputs) == ["load"]
    with pytest.raises(ValueError, match="no column 'tiem"):
        read_runs(table, outputs="load", exclude="tiem*")


@pytest.mark.parametrize("form", ["h{:02}_{:02}", "h{}_{}", "y.{}.{}"])
def test_names_with_two_counters_are_separate_outputs(form):
    names = [form.format(period, cell) for period in (1, 2) for cell in range(1, 7)]
    assert check_runs(X, pd.DataFrame(np.outer(y, np.arange(12)), columns=names)).grid is None


FAILS = X.c > 1.8
CURVES = pd.DataFrame(np.outer(y, np.linspace(0, 2, 80))).add_prefix("v_")


@pytest.mark.parametrize("code", [-1, -9999, 1e30, 9.96921e36, -999.9])
@pytest.mark.parametrize("outputs", [y.to_frame(), CURVES], ids=["scalar", "curve"])
def test_a_failure_code_draws_a_warning_until_it_is_named(code, outputs):
    spoilt = outputs.mask(FAILS, code, axis=0).astype(np.float32)
    [warning] = check_runs(X, spoilt).warnings
    advised = warning.partition("failed=")[2].split()[0]
    assert f"in {FAILS.sum()} of {N} runs" in warning
    for named in (code, advised):
        assert read_runs(X.join(spoilt), inputs=list(X), failed=named)[1].isna().all(axis=1).equals(FAILS)


def test_named_failures_give_the_effects_among_the_runs_that_worked(tmp_path):
    table = RUNS.assign(a=X.a.mask(X.index == 0, -1), load=y.astype(object).mask(FAILS, "Crashed").mask(X.c < 1.1, -1))
    table.map(lambda cell: str(cell).replace(".", ",")).to_csv(tmp_path / "runs.csv", sep=";", index=False)
    inputs, outputs = read_runs(tmp_path / "runs.csv", outputs="load", failed=["crashed", -1])
    assert inputs.a[0] == -1 and np.allclose(outputs.load, y.mask(FAILS | (X.c < 1.1)), equal_nan=True)
    assert near(shapfx.shapley_effects(inputs[1:], outputs[1:], missing="drop", **QUICK), [0.9, 0.1, 0], 0.06)


def test_a_code_is_seen_where_other_outputs_pass_through_it():
    outputs = pd.DataFrame({"far": y + 100, "near": y - 6, "across": X.a - 2.5}).mask(FAILS, -1, axis=0)
    assert "exactly -1" in check_runs(X, outputs).warnings[0]


def test_two_codes_are_both_named():
    assert len(check_runs(X, y.mask(FAILS, -1).mask(X.c < 1.1, -2)).warnings) == 2


@pytest.mark.parametrize("blur", [lambda x: (1e3 * x + 100.1) - 1e3 * x, lambda x: np.sqrt(x) ** 2 - x])
def test_round_off_is_not_scaled_up(blur):
    outputs = pd.DataFrame({"flow": 2 * X.a, "mass": blur(X.c)})
    result = shapfx.shapley_effects(X, outputs, scale_outputs=True, **QUICK)
    assert result.pointwise.loc["mass"].isna().all() and "'mass' is constant up to round-off" in repr(result)
    with pytest.raises(ValueError, match="constant"):
        shapfx.shapley_effects(X, outputs.mass, **QUICK)
    assert np.isclose(shapfx.shapley_effects(X, 1e-15 * y, **QUICK).effects.a, 0.9, atol=0.05)


def switched(n):
    """y = 2 s + s (2 t + t z) + r, with switches s and t of probability 1/2, and standard normal z and r."""
    rng = np.random.default_rng(1)
    (s, t), (z, r) = rng.random((2, n)) < 0.5, rng.normal(size=(2, n))
    inputs = pd.DataFrame({"solver": np.where(s, "implicit", "explicit"), "scheme": np.where(t, "bdf", "cn")})
    inputs = inputs.assign(scheme=inputs.scheme.where(s), damping=np.where(s & t, z, np.nan), rate=r)
    return inputs, 2 * s + s * (2 * t + t * z) + r


def test_nested_switches_get_the_effects_of_the_whole_model():
    # The terms' variances are s 9/4, t 1/4, st 1/4, r 1, and 1/16 for each of z, sz, tz and stz.
    shares = np.array([9 / 4 + 1 / 8, 1 / 4 + 1 / 8, 1 / 16 + 1 / 32, 1]) + np.array([1, 1, 1, 0]) * (1 / 32 + 1 / 48)
    inputs, output = switched(1500)
    result = shapfx.shapley_effects(inputs, output, missing="inactive", seed=0, n_jobs=1)
    assert shares.sum() == pytest.approx(4) and result.n_runs == 1500 and not result.warnings
    assert near(result, shares / 4, 0.025)


def test_each_way_with_empty_inputs_names_the_switch():
    inputs, output = switched(200)
    with pytest.raises(ValueError, match="""whenever 'solver' is 'explicit'.*missing="inactive"""):
        check_runs(inputs, output)
    assert any("'solver' is 'explicit'" in warning for warning in check_runs(inputs, output, missing="drop").warnings)
    runs = check_runs(inputs, np.where(inputs.index < 3, np.nan, output), missing="inactive")
    assert runs.n_dropped == 3 and runs.X.notna().all(axis=None) and find_blocks(runs.X).labels is None
    lost = check_runs(X.assign(b=X.b.mask(rng.random(N) < 0.2)), y, missing="inactive")
    assert "No other input tells when 'b' is empty" in lost.warnings[0]


def recorded(n):
    """y = 2.5 g + (1 - g) a / sqrt(0.8) + b + s, where g marks the fifth of the runs in which a has a gap.

    The gap, the values of a, b, and the gap in the soil each give a variance of 1.
    """
    rng = np.random.default_rng(2)
    a, b = rng.normal(size=(2, n))
    gap, no_soil = rng.random((2, n)) < 0.2
    soil = np.where(no_soil, None, rng.choice(["clay", "sand"], n))
    inputs = pd.DataFrame({"a": np.where(gap, np.nan, a), "b": b, "soil": soil})
    return inputs, np.where(gap, 2.5, a / np.sqrt(0.8)) + b + 2.5 * no_soil


@pytest.mark.parametrize("method", ["residual", "linear"])
def test_an_informative_gap_is_one_of_the_values(method):
    result = shapfx.shapley_effects(*recorded(2000), missing="informative", method=method, seed=0, n_jobs=1)
    assert near(result, [0.5, 0.25, 0.25], 0.02) and result.n_runs == 2000 and not result.warnings


def test_dropping_warns_only_if_the_dropped_runs_differ_in_their_outputs():
    inputs, output = recorded(600)
    with pytest.raises(ValueError, match='missing="informative"'):
        check_runs(inputs, output)
    assert 'missing="informative"' in check_runs(inputs, output, missing="drop").warnings[-1]
    assert len(check_runs(inputs, inputs.b.to_numpy() ** 2, missing="drop").warnings) == 1


def test_points_that_are_equal_by_chance_keep_their_weight():
    switches = 1.0 * (np.random.default_rng(0).random((500, 8)) < 0.15)
    runs = switches.repeat(4, axis=0)[1:]  # one run is lost
    replicates = from_table(runs, runs.sum(axis=1))
    assert len(replicates.counts) == 500 and np.allclose(replicates.X.mean(), switches.mean(axis=0))


def test_replicates_of_a_run_with_an_inactive_input_stay_together():
    inputs, output = switched(40)
    replicates = from_table(inputs.loc[inputs.index.repeat(3)], output.repeat(3), missing="inactive")
    assert replicates.counts.tolist() == [3] * 40


YEARS = [2020, 2021, 2025, 2050]
WIDE = pd.DataFrame(np.outer(X.a, [0, 1, 2, 3]) + np.outer(X.b, [1, 1, 0, 0]), columns=YEARS)[:30]
LONG = X.join(WIDE.stack().rename("stock").rename_axis(["run", "year"]).reset_index(level=1), how="right")
LONG = LONG.rename_axis("run").reset_index()


def assert_curves(inputs, outputs):
    order = np.argsort(inputs.a.to_numpy())[np.argsort(np.argsort(X.a[:30]))]
    assert np.array_equal(inputs.iloc[order], X[:30]) and np.array_equal(outputs.iloc[order], WIDE)
    assert check_runs(inputs, outputs).grid.tolist() == YEARS


@given(order=st.permutations(range(len(LONG))), labelled=st.booleans())
def test_a_long_table_in_any_order_gives_the_curves(order, labelled):
    table = LONG.iloc[list(order)].assign(
        row=range(len(LONG)), step=lambda t: t.year - 2020, other=lambda t: t.stock**2
    )
    assert_curves(*read_runs(table if labelled else table.drop(columns="run"), outputs="stock", along="year"))


def test_a_long_table_by_every_way_in(saved):
    assert_curves(*read_runs(saved(LONG), outputs="stock", along="Year"))
    assert_curves(*read_runs(pl.from_pandas(LONG), outputs="stock", along="year"))
    assert_curves(*read_runs(LONG.set_index(["run", "year"]), outputs="stock", along="year"))
    assert_curves(*read_runs(LONG.assign(a=LONG.a.where(LONG.year == 2020)), outputs="stock", along="year"))
    results = saved(LONG[["run", "year", "stock"]][::-1], "results.csv")
    assert_curves(*read_runs(saved(X[:30].rename_axis("run"), index=True), results, along="year"))
    assert_curves(*read_runs(saved(LONG.drop(columns="stock")), results, along="year"))


def test_long_tables_with_dates_gaps_replicates_and_several_outputs(saved):
    dated = LONG.assign(year=LONG.year.map("31.12.{}".format))
    assert read_runs(saved(dated), outputs="stock", along="year")[1].columns.year.tolist() == YEARS
    assert read_runs(LONG.drop(index=6), outputs="stock", along="year")[1].isna().sum().tolist() == [0, 0, 1, 0]
    twice = pd.concat([LONG, LONG]).drop(columns="run")
    for table in (twice, twice.sort_values("year", kind="stable")):
        assert read_runs(table, outputs="stock", along="year")[1].shape == (60, 4)
    own_times = read_runs(LONG.assign(year=LONG.year + rng.random(len(LONG))), outputs="stock", along="year")[1]
    assert own_times.count(axis=1).tolist() == [4] * 30
    both = read_runs(LONG.assign(flow=-LONG.stock), outputs=["stock", "flow"], along="year")[1]
    assert np.array_equal(both["flow"], -WIDE)


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (pd.concat([LONG, LONG[:1]]), {}, "each 'year' once"),
        (LONG.assign(rain=rng.random(len(LONG))), {"inputs": ["a", "rain"]}, "'rain' changes within a run"),
        (LONG.assign(a=LONG.a.mask(LONG.index == 6, 7)), {}, "'a' changes within a run, in rows 6"),
        (LONG.assign(year=LONG.year.mask(LONG.index == 5)), {}, "'year' is empty in rows 5"),
        (LONG, {"inputs": ["a", "year"]}, "holds the steps"),
    ],
)
def test_a_long_table_that_makes_no_curves_is_refused(table, options, message):
    with pytest.raises(ValueError, match=message):
        read_runs(table, outputs="stock", along="year", **options)


DRAW, YEAR = np.divmod(np.arange(800), 8)
NUMBERS, WORDS = rng.normal(size=(100, 2))[DRAW], rng.choice(list("uvwx"), (100, 4))[DRAW]
PANELS = {
    "trend": lambda: pd.DataFrame(NUMBERS + YEAR[:, None] * [0.3, 2]).assign(year=YEAR),
    "growth": lambda: pd.DataFrame(np.exp(NUMBERS) * 1.1 ** YEAR[:, None]).round(5).assign(year=YEAR),
    "words": lambda: pd.DataFrame(WORDS).assign(year=YEAR),
    "words under policies": lambda: pd.DataFrame(WORDS).assign(policy=np.array(list("pq"))[YEAR // 4], year=YEAR % 4),
    "trend and noise": lambda: pd.DataFrame(NUMBERS + rng.normal(0, 0.5, (800, 2)) + YEAR[:, None]).assign(year=YEAR),
    "trend, no clock": lambda: pd.DataFrame(NUMBERS + 0.2 * YEAR[:, None]),
    "words, inner draws": lambda: pd.DataFrame(WORDS).assign(inner=rng.normal(size=800)),
}
ORDERS = {
    "by draw": np.arange(800),
    "with gaps": np.flatnonzero((rng.random(800) > 0.07) | (YEAR % 7 == 0)),
    "by year": np.argsort(YEAR, kind="stable"),
    "shuffled": rng.permutation(800),
}
SEEN = [
    *itertools.product(PANELS, ["by draw"]),
    *itertools.product(["trend", "words", "trend and noise", "words, inner draws"], ["with gaps"]),
    *itertools.product(["trend", "growth", "words", "trend and noise"], ["by year"]),
    *itertools.product(["trend", "growth", "words", "words under policies"], ["shuffled"]),
]


@pytest.mark.parametrize(("panel", "order"), SEEN)
def test_the_draws_of_a_panel_are_found(panel, order):
    rows = ORDERS[order]
    labels = find_blocks(check_runs(PANELS[panel]().iloc[rows], rows).X).labels
    # Two draws of the same words cannot always be told apart, and need not be.
    draws = pd.DataFrame(WORDS[rows] if "words" in panel else DRAW[rows])
    assert abs(labels.max() - 99) <= 2 and (draws.groupby(labels).nunique() == 1).all(axis=None)


def test_a_star_is_named_in_any_order_and_with_levels():
    star = pd.DataFrame(np.vstack([np.ones(4), *(1 + step * np.eye(4) for step in np.linspace(-0.5, 0.5, 10))]))
    with_soil = pd.concat([star.assign(soil="clay"), star[:1].assign(soil="sand")], ignore_index=True)
    for table in (star, star.sample(frac=1, random_state=0), with_soil, star[[0, 1]]):
        [warning] = check_runs(table, table[0] + table[1]).layout.doubts()
        assert "one input at a time" in warning and "interact" in warning


def test_ordered_levels_keep_their_order_from_a_file_too(tmp_path):
    levels = ["low", "mid", "high"]
    table = RUNS.assign(grade=pd.Categorical(rng.choice(levels, N), levels, ordered=True))
    table.to_parquet(tmp_path / "runs.parquet")
    for inputs in (
        read_runs(tmp_path / "runs.parquet", outputs="load")[0],
        pl.DataFrame({"grade": table.grade.tolist()}).cast(pl.Enum(levels)),
    ):
        assert check_runs(inputs, y).X.grade.cat.categories.tolist() == levels


@pytest.mark.parametrize("lon", [[170, -180, -170, -160], [350, 0, 10, 20], [-10, 0, 10, 20]])
def test_a_map_is_in_one_piece(lon):
    field = xr.DataArray(np.outer(X.a, [1, 1, 0, 0] * 2) + np.outer(X.b, [0, 0, 1, 1] * 2)).values.reshape(N, 2, 4)
    field = xr.DataArray(field, {"lat": [0, 10], "lon": lon}, ["run", "lat", "lon"])
    ax = shapfx.shapley_effects(X, field, **QUICK).plot_pointwise()
    assert np.ptp(ax.get_xlim()) == 40 and ax.collections[0].get_array()[0].tolist() == [0, 0, 1, 1]
    plt.close("all")


def test_stations_stay_a_list():
    stations = pd.MultiIndex.from_arrays(rng.random((2, 12)), names=["lat", "lon"])
    result = shapfx.shapley_effects(X, pd.DataFrame(X.to_numpy() @ rng.random((3, 12)), columns=stations), **QUICK)
    found = result.to_xarray().pointwise
    assert found.dims == ("input", "cell") and np.array_equal(found.T, result.pointwise)
    assert found.lat.values.tolist() == stations.get_level_values("lat").tolist() and "12 scattered" in repr(result)
