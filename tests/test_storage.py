"""Saved results come back whole, old files stay readable, and bad files are refused."""

import dataclasses
import datetime
import json
import shutil
import zipfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

import shapfx
from shapfx.base._archive import atomic_write, read_any_archive
from shapfx.execution._parallel import pmap

DATA = Path(__file__).with_name("data")


def assert_same(a, b):
    assert type(a) is type(b)
    if dataclasses.is_dataclass(a):
        assert_same(vars(a), vars(b))
    elif isinstance(a, dict):
        assert_same(list(a.items()), list(b.items()))
    elif isinstance(a, list | tuple):
        for x, y in zip(a, b, strict=True):
            assert_same(x, y)
    elif isinstance(a, pd.DataFrame):
        pd.testing.assert_frame_equal(a, b, check_exact=True, check_index_type=True, check_freq=False)
    elif isinstance(a, pd.Series):
        pd.testing.assert_series_equal(a, b, check_exact=True, check_index_type=True, check_freq=False)
    elif isinstance(a, pd.Index):
        pd.testing.assert_index_equal(a, b, exact=True)
    elif isinstance(a, np.ndarray) and not a.dtype.hasobject:
        assert (a.dtype, a.shape, a.tobytes()) == (b.dtype, b.shape, b.tobytes())
    else:
        assert repr(a) == repr(b)


@pytest.fixture(scope="module")
def result():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 3)), columns=["=cmd|' /C calc'!A0", 7, "<b>$x$"])
    Y = np.outer(X[7], [0, 1, 2]) + np.outer(X.iloc[:, 0], [0, 2, 1])
    return shapfx.shapley_effects(X, Y, grid=[0, 0.5, 2], method=shapfx.Knn(n_boot=50), seed=2**70)


def round_trip(result, folder, **changes):
    changed = dataclasses.replace(result, **changes)
    changed.save(folder / "result")
    assert_same(shapfx.load(folder / "result"), changed)


def test_every_field_comes_back(result, tmp_path):
    round_trip(result, tmp_path, warnings=["careful"], n_dropped=3)
    round_trip(result, tmp_path, game=None, level=None, seed=None, outputs=pd.Index(["a", 1, 2.5]))
    assert [file.name for file in tmp_path.iterdir()] == ["result"]


def test_any_table_in_the_details(result, tmp_path):
    mixed = pd.DataFrame(
        {
            "count": pd.array([1, None], "Int64"),
            "soil": pd.Categorical(["b", None], ["b", "a"], ordered=True),
            "text": ["a", None],
            "objects": pd.Series(["a", "b"], dtype=object),
            "when": pd.to_datetime(["2020-01-01", None]),
            "zoned": pd.date_range("2020", periods=2, tz="Europe/Paris"),
            "span": pd.to_timedelta([1, 2], "s"),
            "month": pd.period_range("2020", periods=2, freq="M"),
            "bin": pd.cut([0.1, 0.7], [0, 0.5, 1]),
            "flag": [True, False],
        }
    )
    pairs = pd.MultiIndex.from_tuples([("a", 1), ("a", 2)], names=["first", None])
    details = {
        "mixed": mixed.set_axis([5, 5]),
        "pairs": pd.DataFrame(np.eye(2), pairs, pairs),
        "twins": pd.DataFrame([[1, 0.5]], columns=["a", "a"]),
        "empty": [pd.DataFrame(), pd.Series(dtype=float), np.zeros((0, 3))],
        "series": [mixed[name] for name in mixed] + [pd.Series([(1, 2), "x"], [0.5, 1], name=("a", 1))],
        "arrays": [np.array(["é", "b"]), np.array([[1, "a"]], object), np.zeros(2, [("a", "i2")]), np.array(1.5)],
        "scalars": [np.float32(0.1), np.int8(3), np.bool_(True), np.str_("a"), 1j, pd.NA, datetime.date(2020, 1, 1)],
        "times": [pd.Timestamp("2020-01-01"), pd.NaT, pd.Timedelta("1s")],
        "estimate": result.game,
    }
    round_trip(result, tmp_path, details=details)


values = st.recursive(
    st.none()
    | st.booleans()
    | st.integers()
    | st.floats()
    | st.text()
    | arrays.arrays(arrays.floating_dtypes() | arrays.integer_dtypes(), arrays.array_shapes(min_dims=0, min_side=0)),
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(st.text() | st.integers(), inner),
    max_leaves=6,
)


@given(value=values)
def test_any_plain_value_in_the_details(result, tmp_path_factory, value):
    round_trip(result, tmp_path_factory.mktemp("saved"), details={"array": value})


def test_failed_save_keeps_the_old_file(result, tmp_path):
    result.save(tmp_path / "result")
    with pytest.raises(ValueError, match="function cannot be saved"):
        dataclasses.replace(result, details={"f": lambda: 0}).save(tmp_path / "result")
    with pytest.raises(ValueError, match="folder does not exist"):
        result.save(tmp_path / "absent" / "result")
    assert_same(shapfx.load(tmp_path / "result"), result)


def test_replaced_file_keeps_its_link_and_permissions(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    with atomic_write(link) as file:
        file.write(b"new")
    assert link.is_symlink() and real.read_bytes() == b"new" and real.stat().st_mode & 0o777 == 0o600


def test_damage_is_noticed_or_harmless(result, tmp_path):
    path = tmp_path / "result"
    result.save(path)
    whole, refused = path.read_bytes(), 0
    for at in range(0, len(whole), len(whole) // 60):
        for damaged in (whole[:at], whole[:at] + bytes([whole[at] ^ 0x55]) + whole[at + 1 :]):
            path.write_bytes(damaged)
            try:
                assert_same(shapfx.load(path), result)
            except ValueError as error:
                refused += "damaged" in str(error)
    assert refused > 100


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "format 2.*Upgrade"),
        ({"format": "shapfx task"}, "holds a shapfx task"),
        ({"contents": {}}, "lacks part"),
        ({"contents": {"names": {"array": ["pickled.npy"]}}}, "allow_pickle=False"),
        ({"contents": {"names": {"eval": ["1"]}}}, "not a shapfx result"),
    ],
)
def test_foreign_file_is_refused(tmp_path, change, message):
    with zipfile.ZipFile(tmp_path / "file", "w") as archive:
        archive.writestr("manifest.json", json.dumps({"format": "shapfx result", "format_version": 1} | change))
        with archive.open("pickled.npy", "w") as member:
            np.save(member, np.array([{}]))
    with pytest.raises(ValueError, match=message):
        shapfx.load(tmp_path / "file")


def test_names_stay_text_in_csv_html_and_plots(result, tmp_path):
    result.to_csv(tmp_path / "table.csv")
    table = pd.read_csv(tmp_path / "table.csv", index_col=0)
    assert table.index.tolist() == ["'=cmd|' /C calc'!A0", "7", "<b>$x$"]
    np.testing.assert_allclose(table, result.to_frame(all_intervals=True), rtol=1e-12)
    assert "&lt;b&gt;$x$" in result._repr_html_()
    assert r"<b>\$x\$" in [label.get_text() for label in result.plot().get_yticklabels()]


# The files in tests/data were written by version 0.1.0. They must never be written again.


def test_result_of_format_1():
    old = shapfx.load(DATA / "result-format-1.npz")
    assert (old.seed, old.version, old.level, old.n_runs) == (7, "0.1.0", 0.9, 400)
    assert old.method.startswith("Knn(") and old.settings["fpca"] == 2 and old.components.shape == (5, 2)
    written = pd.read_csv(DATA / "result-format-1.csv", index_col=0)
    np.testing.assert_allclose(old.to_frame(all_intervals=True), written, rtol=1e-9)
    assert old.names == written.index.tolist()


def test_checkpoint_of_format_1(tmp_path):
    folder = shutil.copytree(DATA / "checkpoint-format-1", tmp_path / "copy")
    resumed = list(
        pmap(lambda i: (0, np.zeros(2)) if i == 0 else "new", range(3), checkpoint=folder, settings={"seed": 0})
    )
    assert_same(resumed, [(0, np.zeros(2)), (1, np.ones(2)), "new"])


@pytest.mark.parametrize("suffix", ["csv", "tsv", "dat", "xlsx", "parquet", "npz"])
def test_runs_in_each_format(suffix):
    X, Y = shapfx.read_runs(DATA / f"runs.{suffix}", outputs="y")
    assert X.join(Y).to_dict("list") == {"a": [0.5, 1.25, -2], "b": [1e-3, 2e3, 3], "y": [1, 2.5, 4]}


# The files in tests/data/release-0.3 were written by version 0.3.0, each beside its table.

RELEASE = DATA / "release-0.3"


@pytest.mark.parametrize("name", ["outputs", "hypercube", "decision", "screening", "main_effects"])
def test_files_of_the_third_release_open_whole(name, tmp_path):
    old = shapfx.load(RELEASE / f"{name}.npz")
    _, saved = read_any_archive(RELEASE / f"{name}.npz", ["result", "screening", "main_effects"])
    for field, value in saved.items():
        if field == "settings":
            assert value.items() <= old.settings.items()
        else:
            assert_same(getattr(old, field), value)

    table = old.to_frame(all_intervals=True) if isinstance(old, shapfx.Result) else old.to_frame()
    written = pd.read_csv(RELEASE / f"{name}.csv", index_col=None if name == "main_effects" else 0)
    numbers = table.select_dtypes(["number", "bool"])
    pd.testing.assert_frame_equal(numbers, written[numbers.columns], check_index_type=False, check_names=False)
    assert "rain" in repr(old) or name == "hypercube"
    assert old.plot() is not None
    plt.close("all")

    old.save(tmp_path / "again")
    assert_same(shapfx.load(tmp_path / "again"), old)


def test_a_released_decision_keeps_its_value_of_information():
    written = pd.read_csv(RELEASE / "information.csv", index_col=0)
    np.testing.assert_allclose(shapfx.load(RELEASE / "decision.npz").value_of_information(), written)
