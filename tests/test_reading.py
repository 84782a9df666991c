"""Files as people save them give the clean file's answer, or a message that names the cause."""

import itertools
import re
import warnings
import zipfile
from csv import field_size_limit

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import shapfx
from shapfx import ShapfxWarning, read_runs
from shapfx.readers._formats import read_table
from shapfx.readers._text import decode

N = 24
rng = np.random.default_rng(0)
RUNS = pd.DataFrame(
    {
        "Höhe": rng.normal(size=N).round(5),
        "flow": rng.uniform(500, 3000, N).round(2),
        "soil": rng.choice(["clay", "sand"], N),
        "load": rng.normal(5, 3, N).round(3),
    }
)
CLEAN = RUNS.to_csv(index=False, lineterminator="\n")
HEADER, *LINES = CLEAN.splitlines()
BODY = "\n".join(LINES) + "\n"
SPACED = CLEAN.replace(",", "   ")


def csv(**options):
    return RUNS.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def with_line(k, line):
    """The clean file with its line k, counted from 1, replaced."""
    lines = CLEAN.splitlines()
    return "\n".join([*lines[: k - 1], line, *lines[k:]])


def german(value):
    return f"{value:,.5f}".translate(str.maketrans(",.", ".,"))


@pytest.fixture
def write(tmp_path):
    def write(contents, name="runs.csv"):
        (tmp_path / name).write_bytes(contents.encode() if isinstance(contents, str) else contents)
        return tmp_path / name

    return write


def assert_clean(X, Y):
    assert X.astype({"soil": object}).to_dict("list") == RUNS.iloc[:, :3].to_dict("list")
    assert Y.to_dict("list") == {"load": RUNS.load.tolist()}
    assert X.soil.dtype == "category" and X.index.equals(pd.RangeIndex(N)) and Y.index.equals(X.index)


SAME = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16": csv(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "utf-32": CLEAN.encode("utf-32"),
    "carriage returns": CLEAN.replace("\n", "\r"),
    "doubled carriage returns": CLEAN.replace("\n", "\r\r\n"),
    "tabs": csv(sep="\t"),
    "bars": csv(sep="|"),
    "spaces": SPACED,
    "spaces and tabs": SPACED.replace("   c", "\tc").replace("   s", "\ts"),
    "spaces, decimal commas": SPACED.replace(".", ","),
    "semicolons, decimal commas": csv(sep=";", decimal=","),
    "quoted decimal commas": csv(decimal=","),
    "thousands": csv(sep=";", float_format=german),
    "sep line": "sep=;\n" + csv(sep=";"),
    "fortran": csv(sep=" ", float_format=lambda v: f"{v:.9E}".replace("E", "D")),
    "title": "Dyke study\n\n" + CLEAN,
    "padded title": "Dyke study,,,\n,,,\n" + CLEAN,
    "title as wide as the table": "Runs of the dyke\n" + SPACED,
    "title with commas": "Dyke, version 2, May, final\n" + CLEAN,
    "facts above": "runs,24\nseed,7\n" + CLEAN,
    "comments": '# a, "b\n' + with_line(5, "# restarted\n" + LINES[3]),
    "header in a comment": "# made by hand\n# " + SPACED,
    "remarks after rows": SPACED.replace("\n", " # ok\n").replace(" # ok", "", 1),
    "units": f"{HEADER}\nm,m3/s,-,kN\n{BODY}",
    "units in brackets": "Höhe flow soil load\n[m] [m3/s] [-] [kN]\n" + BODY.replace(",", " "),
    "units with gaps": f"{HEADER}\n1,m3/s,,kN\n{BODY}",
    "a rule under the names": SPACED.replace("load", "load\n---- ---- ---- ----"),
    "matlab comments": "% made by a script\n% " + SPACED + "% done\n",
    "long comments": "# a setting\n" * 900 + CLEAN,
    "title, units and blanks": f"Study\n{HEADER}\nm,m3/s,-,kN\n\n" + BODY.replace("\n", "\n \n,,,\n"),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", " \n "),
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "trailing commas on runs only": HEADER + "\n" + BODY.replace("\n", ",\n"),
    "repeated header": with_line(9, f"{HEADER}\n{LINES[7]}"),
    "pandas index": csv(index=True),
    "shuffled pandas index": RUNS.set_axis(rng.permutation(99)[:N]).to_csv(),
    "pandas index twice": RUNS.reset_index(names="Unnamed: 0").to_csv(),
    "pandas index, tabs": csv(index=True, sep="\t"),
    "pandas to_string": RUNS.to_string(),
    "R write.csv": RUNS.rename(lambda i: str(i + 1)).to_csv(quoting=2),
    "R write.table": RUNS.rename(lambda i: str(i + 1)).to_csv(quoting=2, sep=" ", index_label=False),
    "R write.table, tabs": RUNS.rename(lambda i: f"r{i}").to_csv(sep="\t", index_label=False),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", SAME)
def test_variant_gives_the_clean_table(write, name):
    assert_clean(*read_runs(write(SAME[name]), outputs=[" LOAD"]))


@pytest.mark.parametrize("name", SAME)
def test_layout_is_found_without_the_help_of_names(write, name):
    assert read_table(write(SAME[name])).to_dict("list") == RUNS.to_dict("list")


NOTED = {
    "taken for units": f"{HEADER}\nmetres,cumecs,kind,tonnes\n{BODY}",
    "Windows-1252": CLEAN.encode("cp1252"),
    "footnote": CLEAN + "Source: our own runs\n",
    "Line 26 was left out as a comment": CLEAN + "#1.5,900,clay,2.5\n",
    "Left out 'k'": RUNS.assign(k=range(7, 7 + N)).to_csv(index=False),
    "Left out 'Run ID'": RUNS.assign(**{"Run ID": rng.permutation(999)[:N]}).to_csv(index=False),
    "Left out 'case'": RUNS.assign(case=[f"c{i}" for i in range(N)]).to_csv(index=False),
}


@pytest.mark.parametrize("note", NOTED)
def test_guess_is_announced(write, note):
    with pytest.warns(ShapfxWarning, match=note):
        assert_clean(*read_runs(write(NOTED[note]), outputs="load"))


def test_possible_run_number_is_kept_with_a_warning_or_on_request(write):
    path = write(RUNS.assign(k=rng.permutation(N)).to_csv(index=False))
    with pytest.warns(ShapfxWarning, match="'k' may be a run number"):
        assert "k" in read_runs(path, outputs="load")[0]
    with warnings.catch_warnings(action="error"):
        assert list(read_runs(write(NOTED["Left out 'k'"]), outputs="load", inputs=["K", "flow"])[0]) == ["k", "flow"]


REFUSED = [
    (with_line(2, "1,1,clay,3.O"), "'3.O' on lines 2"),
    (with_line(2, "1.O,9OO,clay,3"), "'1.O' on lines 2"),
    (CLEAN + "1.5,40000,Total,120\n", "'Total' on line 26 seems to be a summary"),
    (with_line(2, "0.l2,900,clay,2.5"), r"'Höhe' should be numeric .*'0.l2' on lines 2\."),
    (with_line(9, "0.5,900,clay,2.5.1"), r"'load' should be numeric .*'2.5.1' on lines 9\."),
    (with_line(9, '"0,5",900,clay,2.5'), "'0,5' on lines 9"),
    (with_line(2, "0.5,900,2.5"), "Line 2 has 3 cells where the table has 4"),
    (with_line(2, "0,5,900,clay,2.5"), "Line 2 has 5 cells"),
    (with_line(9, "0,5,900,clay,2.5"), "Line 9 has 5 cells"),
    (CLEAN + "0.5,90", "Line 26 has 2 cells"),
    (with_line(9, '0.5,900,"clay,2.5'), "Line 9 .* quote"),
    (CLEAN.replace(".", ","), "Line 1 has 4 cells .* decimal commas"),
    (csv(sep=" ").replace("flow", "flow rate"), "Line 1 has 5 cells"),
    (csv(index=True) + "mean,0.1,1500,clay,5\n", "'mean' on line 26 seems to be a summary"),
    (CLEAN.replace("Höhe,", "", 1), "Column 1 has no name"),
    (CLEAN.replace("flow", "Höhe"), "More than one column is named 'Höhe'"),
    (CLEAN.replace("load", "Load").replace("flow", "LOAD"), "could mean 'LOAD', 'Load'"),
    (CLEAN.replace("load", "loads"), "Did you mean 'loads'"),
    ("a\tload\n1,500\t1\n2,250\t2\n", "'1,500' in column 'a' could have"),
    (CLEAN.encode("utf-16-be"), "Name its encoding"),
    (HEADER, "no runs"),
    ("", "no runs"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
    (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old Excel"),
    (b"PK\x03\x04 and no more", "damaged"),
]


@pytest.mark.parametrize(("contents", "message"), REFUSED, ids=[message for _, message in REFUSED])
def test_fault_is_named(write, contents, message):
    with pytest.raises(ValueError, match=f"^runs.csv.*{message}"):
        read_runs(write(contents), outputs="load")


def test_options_settle_what_the_file_cannot(write):
    path = write("a\tload\n1,500\t1\n2,250\t2\n")
    assert read_table(path, decimal=",").a.tolist() == [1.5, 2.25]
    assert read_table(path, decimal=".").a.tolist() == [1500, 2250]
    assert list(read_table(write("вес,y\n1,2\n".encode("cp1251")), encoding="cp1251")) == ["вес", "y"]
    with pytest.warns(ShapfxWarning, match="Line 2 was taken for units"):
        assert list(read_table(write(NOTED["taken for units"]), header=1)) == list(RUNS)
    assert read_table(write("a:b\n1:2\n"), delimiter=":").to_dict("list") == {"a": [1], "b": [2]}
    assert read_table(write("0,1,2\n0.5,1,2\n"), header=0).shape == (2, 3)
    X, _ = read_runs(write("grade,y\n1,0.5\n2,0.1\n2b,0.7\n"), outputs="y", categorical="Grade")
    assert X.grade.nunique() == 3 and X.grade.dtype == "category"


@pytest.mark.parametrize("delimiter", [",", " "])
def test_very_wide_table(write, delimiter):
    wide = pd.DataFrame(rng.random((3, 8000))).add_prefix("v_")
    assert np.array_equal(read_table(write(wide.to_csv(sep=delimiter, index=False))), wide)


def test_lines_are_numbered_alike_with_and_without_blank_ones(write):
    assert read_table(write("title\na,b\n1,2.5\n3,4\n\n")).index.tolist() == [3, 4]
    assert read_table(write("title\na,b\n1,2.5\n\n3,4\n")).index.tolist() == [3, 5]


def test_mistyped_first_run_does_not_pass_for_a_header_in_silence(write):
    with pytest.warns(ShapfxWarning, match="Line 1 was taken for the header"):
        read_table(write("0.O,2439\n5,2436\n10,2431\n15,2420\n"))


def test_short_names_are_not_units(write):
    assert list(read_table(write("m,g,h\nkg,m/s2,m\n1.5,9.8,2\n2.5,9.8,3\n"))) == ["m", "g", "h"]


def test_typo_in_an_unused_column_does_no_harm(write):
    X, _ = read_runs(write(with_line(9, "oops,900,clay,2.5")), outputs="load", inputs=["flow", "soil"])
    assert X.shape == (N, 2)


@pytest.mark.parametrize("line", [2, 9, N + 1])
@pytest.mark.parametrize("mark", ["", "NA", "nan", "#DIV/0!", "*******"])
def test_failed_run_is_kept_as_missing(write, line, mark):
    _, Y = read_runs(write(with_line(line, f"0.5,900,clay,{mark}")), outputs="load")
    assert np.flatnonzero(Y.load.isna()).tolist() == [line - 2] and len(Y) == N


def test_missing_file_is_both_kinds_of_error(tmp_path):
    with pytest.raises(FileNotFoundError, match="no file") as caught:
        read_runs(tmp_path / "absent.csv", outputs="y")
    assert isinstance(caught.value, ValueError)


@given(
    values=st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=6, max_size=30),
    style=st.sampled_from([(",", "."), (";", ","), ("\t", ","), (" ", "."), (" ", ",")]),
)
def test_any_floats_come_back_bit_for_bit(tmp_path_factory, values, style):
    frame = pd.DataFrame(np.reshape(values[: len(values) // 3 * 3], (-1, 3)), columns=["a", "b", "c"]).assign(d=0.25)
    path = tmp_path_factory.mktemp("floats") / "runs.txt"
    frame.to_csv(path, sep=style[0], decimal=style[1], index=False)
    assert read_table(path).to_dict("list") == frame.to_dict("list")


def test_workbook_with_title_units_and_notes(tmp_path):
    path = tmp_path / "runs.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame(["Read me first"]).to_excel(book, sheet_name="Notes", index=False)
        RUNS.to_excel(book, sheet_name="Runs", startrow=2, startcol=1)
        book.sheets["Runs"]["A1"] = "Dyke study"
        book.sheets["Runs"].insert_rows(4)
        book.sheets["Runs"]["C4"], book.sheets["Runs"]["D4"] = "m", "m3/s"
    assert_clean(*read_runs(path, outputs="load"))


def test_workbook_with_two_tables_asks_which(tmp_path):
    path = tmp_path / "runs.xlsx"
    with pd.ExcelWriter(path) as book:
        RUNS.iloc[::-1].to_excel(book, sheet_name="old", index=False)
        RUNS.to_excel(book, sheet_name="New", index=False)
    with pytest.raises(ValueError, match="Several sheets hold numbers: 'old', 'New'"):
        read_runs(path, outputs="load")
    assert_clean(*read_runs(path, outputs="load", sheet="new"))


def test_binary_formats_whatever_their_names(tmp_path):
    RUNS.set_axis(rng.permutation(N)).to_parquet(tmp_path / "a")
    np.savez(tmp_path / "b.npz", seed=7, **{name: np.array(column.tolist()) for name, column in RUNS.items()})
    np.save(tmp_path / "c.npy", RUNS.to_records(index=False, column_dtypes={"soil": "U4"}))
    for name in ("a", "b.npz", "c.npy"):
        assert_clean(*read_runs(tmp_path / name, outputs="load"))


def test_npz_matrices_and_their_grid(tmp_path):
    X, Y = rng.random((N, 2)), rng.random((N, 3))
    np.savez(tmp_path / "runs.npz", X=X, Y=Y, t=[-1, 0.5, 2])
    for outputs in (None, "y"):
        inputs, curves = read_runs(tmp_path / "runs.npz", outputs=outputs)
        assert list(inputs) == ["X1", "X2"] and list(curves) == [-1, 0.5, 2] and curves.columns.name == "grid"
        assert np.array_equal(inputs, X) and np.array_equal(curves, Y)


def test_pickle_in_an_npz_is_never_loaded(tmp_path):
    np.savez(tmp_path / "runs.npz", y=np.array([{}, 1], dtype=object))
    with pytest.raises(ValueError, match="pickled"):
        read_runs(tmp_path / "runs.npz", outputs="y")


def test_size_is_refused_from_the_header_alone(tmp_path):
    with zipfile.ZipFile(tmp_path / "runs.npz", "w") as archive, archive.open("X.npy", "w") as member:
        np.lib.format.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": (10**10, 4)})
    with pytest.raises(ValueError, match="10,000,000,000 rows is past the limit"):
        read_runs(tmp_path / "runs.npz", outputs="X4")


def test_long_files_are_refused_before_their_cells_are_read(write, tmp_path, monkeypatch):
    RUNS.to_parquet(tmp_path / "runs.parquet")
    monkeypatch.setattr("shapfx.base._options.MAX_ROWS", N - 1)
    monkeypatch.setattr("shapfx.readers._formats._parsed", None)
    for path in (write(CLEAN), tmp_path / "runs.parquet"):
        with pytest.raises(ValueError, match=f"{N} rows is past the limit"):
            read_table(path)


GRID = [0, 0.25, 0.5, 2, 10]
CURVES = pd.DataFrame(rng.random((N, 5)), columns=GRID)


@pytest.mark.parametrize(
    ("label", "pattern"),
    [("v_{}", "V_*"), ("t-{}", "t-*"), ("h(x={} m)", "h(*"), ("X{}", "X*"), ("{}", "[0-9]*"), ("{}", None)],
)
def test_grid_is_read_from_the_headers(write, label, pattern):
    table = pd.concat([RUNS.iloc[:, :3], CURVES.rename(columns=label.format).sort_index(axis=1)], axis=1)
    X, Y = read_runs(write(table.to_csv(index=False).replace("Höhe", "z")), outputs=pattern)
    assert list(X) == ["z", "flow", "soil"] and list(Y) == GRID and np.array_equal(Y, CURVES)


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_grid_reaches_the_analysis(write):
    X, Y = read_runs(write(RUNS.iloc[:, :2].join(CURVES.add_prefix("v_")).to_csv()), outputs="v_*")
    options = {"method": "knn", "level": None, "seed": 0}
    expected = shapfx.shapley_effects(X, CURVES.to_numpy(), grid=GRID, **options)
    assert shapfx.shapley_effects(X, Y, **options).effects.equals(expected.effects)


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.parametrize("index", [True, False])
def test_two_files_with_numbers_for_a_header(write, index):
    X, Y = read_runs(write(csv(index=index)), write(CURVES.to_csv(index=index), "curves.csv"))
    assert X.shape == (N, 4) and list(Y) == GRID and np.array_equal(Y, CURVES)


@pytest.mark.parametrize("text", [RUNS.load.to_csv(index=False, header=header) for header in (["load"], False, ["0"])])
@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_two_files_with_one_output(write, text):
    X, Y = read_runs(write(csv(columns=["Höhe", "flow"], header=False, sep=" ")), write(text, "y.txt"))
    assert list(X) == ["X1", "X2"] and Y.iloc[:, 0].tolist() == RUNS.load.tolist() and Y.columns[0] not in X


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_two_files_are_paired_by_run_number(write):
    runs = RUNS.assign(run=range(N))
    inputs, shuffled = write(runs.drop(columns="load").to_csv(index=False)), runs.sample(frac=1, random_state=0)
    assert_clean(*read_runs(inputs, write(shuffled[["run", "flow", "load"]].to_csv(index=False), "y.csv")))
    with pytest.raises(ValueError, match="'run' 3 is not once in each file"):
        read_runs(inputs, write(shuffled.drop(3)[["run", "load"]].to_csv(index=False), "y.csv"))


def test_two_files_that_may_not_match_are_refused(write):
    inputs = write(csv(columns=["Höhe", "flow"], index=True))
    for text, message in [
        (RUNS.load.sort_values().to_csv(), "row labels of the two files differ"),
        (RUNS.load[1:].to_csv(index=False), "24 rows but the outputs have 23"),
        (RUNS.load.abs().to_csv(index=False, header=False).replace(".", ","), "one with decimal commas"),
        (RUNS[["flow", "load"]].sort_values("load").to_csv(index=False), "'flow' is in both files"),
    ]:
        with pytest.raises(ValueError, match=message):
            read_runs(inputs, write(text, "y.csv"))


def test_unnamed_inputs_are_not_taken_for_a_curve(write):
    with pytest.raises(ValueError, match="Say which columns are outputs"):
        read_runs(write(pd.DataFrame(CURVES.to_numpy()).assign(y=RUNS.load).to_csv(index=False)))


def test_real_file(outside_data):
    X, Y = read_runs(outside_data / "optical_filter.csv", outputs="y")
    expected = pd.read_csv(outside_data / "optical_filter.csv")
    assert X.shape == (1000, 13) and np.allclose(np.hstack([X, Y]), expected, rtol=1e-12)


def test_accountants_negatives(write):
    assert read_table(write("a;b\n(1,5);4\n3;2,5-\n-2;1\n")).to_dict("list") == {"a": [-1.5, 3, -2], "b": [4, -2.5, 1]}


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.parametrize("index", [["time"], ["time", "site"]])
def test_stored_index_is_an_input_only_on_request(tmp_path, index):
    stored = RUNS.assign(time=rng.random(N), site=rng.choice(["a", "b"], N))[[*RUNS, *index]].set_index(index)
    stored.to_parquet(path := tmp_path / "runs.parquet")
    assert_clean(*read_runs(path, outputs="load"))
    assert list(read_runs(path, outputs="load", inputs=["time", "flow"])[0]) == ["time", "flow"]


DRAWS = pd.DataFrame(np.random.default_rng(1).uniform(1, 3, (200, 3)), columns=["a", "b", "c"]).eval("out_1 = a * b")


@pytest.mark.parametrize(
    "other",
    [
        {"out_2": rng.random(200)},
        {"out_max": rng.random(200)},
        {"cost": DRAWS.eval("a - 2 * c")},
    ],
    ids=lambda other: next(iter(other)),
)
@pytest.mark.parametrize("step", [1, -1])
def test_another_output_among_the_inputs_draws_a_warning(write, other, step):
    path = write(DRAWS.assign(**other).iloc[:, ::step].to_csv(index=False))
    with pytest.warns(ShapfxWarning, match=f"Input '{next(iter(other))}' is .* another output"):
        read_runs(path, outputs="out_1")
    with warnings.catch_warnings(action="error"):
        read_runs(path, outputs="out_1", inputs=["a", *other])


@pytest.mark.filterwarnings("error")
def test_correlated_and_crossed_inputs_are_not_taken_for_outputs(write):
    read_runs(write(DRAWS.assign(twin=DRAWS.a + rng.normal(0, 0.02, 200)).to_csv(index=False)), outputs="out_1")
    read_runs(write(DRAWS[:8].merge(pd.Series(range(25), name="k"), "cross").to_csv(index=False)), outputs="out_1")


@pytest.mark.filterwarnings("error")
def test_copies_of_an_input_are_not_taken_for_outputs(write):
    read_runs(write(DRAWS.assign(again=DRAWS.a).iloc[:, [0, 1, 2, 4, 3]].to_csv(index=False)), outputs="out_1")


def named_lines(messages):
    spelt = re.findall(r"Lines? ([\d, to]+) w", " ".join(map(str, messages)))
    ends = [[int(end) for end in stretch.split(" to ")] for stretch in ", ".join(spelt).split(", ") if stretch]
    return {line for stretch in ends for line in range(stretch[0], stretch[-1] + 1)}


NOT_DATA = {"blank": [], "title": ["Dyke"], "comment": ["# restarted"], "names": ["a", "b", "y"]}
NOT_DATA |= {"units": ["m", "m/s", "-"], "more names": ["a", "b", "y", "z"], "other names": ["p", "q"]}
DATA = {"run": "{},2.5,3.5", "gap": "{},,3.5", "typo": "{},2.O,3.5", "disabled": "#{},2.5,3.5"}
DATA |= {"short": "{},2.5", "long": "{},2.5,3.5,4.5", "worded": "clay,sand,{}", "labelled": "run,{},2.5,3.5"}


@settings(max_examples=100)
@given(
    stretches=st.lists(st.tuples(st.sampled_from([*NOT_DATA, *DATA, "run", "names"]), st.integers(1, 12)), max_size=6),
    place=st.integers(0, 6),
    delimiter=st.sampled_from(",;\t "),
    wanted=st.sampled_from([[], ["y"]]),
)
def test_every_line_is_a_run_or_plainly_not_data_or_named(tmp_path_factory, stretches, place, delimiter, wanted):
    stretches.insert(place, ("table", 8))
    kinds = []
    for kind, count in stretches:
        kinds += ["names"] + ["run"] * count if kind == "table" else [kind] * (count if kind in DATA else 1)
    rows = [
        DATA[kind].format(n + 0.25).split(",") if kind in DATA else NOT_DATA[kind] for n, kind in enumerate(kinds, 1)
    ]
    path = tmp_path_factory.getbasetemp() / "lines.txt"
    path.write_text("\n".join(map(delimiter.join, rows)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            table = read_table(path, wanted=wanted)
        except ValueError as error:
            assert re.search(r"Line \d|[Cc]olumn", str(error))
            return
    data = {n for n, kind in enumerate(kinds, 1) if kind in DATA}
    if list(table) != ["a", "b", "y"]:  # a comment that does not fit the table is just a comment
        data -= {n for n, kind in enumerate(kinds, 1) if kind == "disabled"}
    assert data <= set(table.index) | named_lines(warning.message for warning in caught)
    assert all(str(n + 0.25) in " ".join(map(str, table.loc[n])) for n in data & set(table.index))


@pytest.mark.parametrize("change", [3, 21])
def test_runs_follow_a_header_that_changes(write, change):
    later = RUNS[change:].assign(cost=1.5).iloc[:, ::-1]
    path = write(RUNS[:change].to_csv(index=False) + later.to_csv(index=False))
    with pytest.warns(ShapfxWarning, match=f"Line {change + 2} was a new line of names"):
        assert_clean(*read_runs(path, outputs="load", exclude="cost"))


def test_aligned_names_may_hold_spaces(write):
    names = ["length (mm)", "wall power (W)"]
    text = "% Version:   6.2\n% " + "    ".join(names) + "\n" + "1.5 2.5\n" * 5
    assert list(read_table(write(text))) == names


def test_years_above_runs_whose_inputs_are_words_are_names(write):
    words = pd.DataFrame(itertools.product(["low", "high"], ["a", "b", "c"]), columns=["melt", "law"])
    table = words.join(pd.DataFrame(rng.random((6, 4)), columns=range(2021, 2025)))
    X, Y = read_runs(write(table.to_csv(index=False)))
    assert X.shape == (6, 2) and list(Y) == [2021, 2022, 2023, 2024]


def test_a_jotting_beside_the_table_is_left_out(write):
    with pytest.warns(ShapfxWarning, match="column 6, which has no name and holds only 9.5"):
        assert_clean(*read_runs(write(CLEAN.replace("\n", ",,\n").rstrip() + "9.5"), outputs="load"))


def test_merged_cells_and_formulas_without_values(tmp_path):
    path = tmp_path / "runs.xlsx"
    table = RUNS.sort_values("soil").assign(twice="=2*B2")
    table.set_index(["soil", "flow"]).to_excel(path)
    with pytest.warns(ShapfxWarning, match="formulas in 'E2'"):
        assert read_table(path).soil.tolist() == table.soil.tolist()


def test_a_parquet_column_of_arrays_is_a_matrix(tmp_path):
    RUNS.assign(v=list(CURVES.to_numpy())).to_parquet(tmp_path / "runs")
    assert np.array_equal(read_runs(tmp_path / "runs", outputs="v")[1], CURVES)


@pytest.mark.parametrize("spell", [str, repr, lambda v: 'log:\n# one; two\n\n"three"\t4\n', lambda v: "1,2\n" * 500])
@pytest.mark.parametrize(("delimiter", "place"), [(",", 0), (",", 4), (";", 2), ("\t", 4)])
def test_cells_that_run_over_several_lines(write, spell, delimiter, place):
    table = RUNS.copy()
    table.insert(place, "trace", [spell(value * np.linspace(0, 1, 30)) for value in table.load])
    assert_clean(*read_runs(write(table.to_csv(sep=delimiter, index=False)), outputs="load", exclude="trace"))


def test_a_very_long_cell_is_read_and_the_limit_handed_back(write):
    limit = field_size_limit()
    assert read_table(write(RUNS[:3].assign(log="x" * 200_000).to_csv())).shape == (3, 5)
    assert field_size_limit() == limit


@pytest.mark.parametrize("second", [[0] * 4, [1] * 4, [1, 2, 3, 4], [99.0] * 4])
@pytest.mark.parametrize("index", [False, True])
def test_a_second_line_of_numbers_is_no_run(write, second, index):
    path = write(DRAWS.set_axis(pd.MultiIndex.from_arrays([DRAWS.columns, second]), axis=1).to_csv(index=index))
    with pytest.warns(ShapfxWarning, match="Line 2 was taken for a second line of names"):
        assert np.array_equal(read_table(path), DRAWS)
    if not index:
        assert len(read_table(path, header=1)) == len(DRAWS) + 1


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.parametrize("lower", [["", "", 0.5, 2.5], [0, 0, 0, 1], ["", "", "low", "high"]])
def test_two_lines_of_names_are_joined(write, lower):
    table = DRAWS.set_axis(pd.MultiIndex.from_arrays([["a", "b", "v", "v"], np.array(lower, object)]), axis=1)
    found = read_table(write(table.to_csv(index=False)))
    assert list(found) == ["a", "b", f"v_{lower[2]}", f"v_{lower[3]}"] and np.array_equal(found, DRAWS)


@pytest.mark.parametrize("baseline", ["1,1,1,4", "1.0,1.0,1.0,1.0"])
def test_a_baseline_of_whole_numbers_is_a_run(write, baseline):
    assert len(read_table(write(DRAWS.to_csv(index=False).replace("\n", f"\n{baseline}\n", 1)))) == len(DRAWS) + 1


@given(st.text(st.characters(categories=["L", "S"], min_codepoint=128), min_size=1, max_size=8))
def test_utf8_is_never_taken_for_a_code_page(name):
    assert decode(f"{name},y\n1,2".encode()) == ([f"{name},y", "1,2"], [])


@pytest.mark.parametrize("run", ["NA,NA,NA,NA", ",,clay,", "x,x,clay,crashed"])
def test_a_first_run_without_numbers_is_a_run(write, run):
    assert read_table(write(with_line(2, run))).shape == RUNS.shape


def test_a_small_table_of_settings_above_the_runs_is_named(write):
    with pytest.warns(ShapfxWarning, match="Line 2 was left out above the table"):
        assert_clean(*read_runs(write("xmin,xmax,ymin,ymax\n-5,5,-5,5\n" + CLEAN), outputs="load"))
