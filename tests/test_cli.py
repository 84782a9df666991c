"""The command line gives the library's numbers, and its errors are one line with status 2."""

import html
import json
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pandas as pd
import pytest

import shapfx
from shapfx._cli import main

rng = np.random.default_rng(0)
RUNS = pd.DataFrame({"a": rng.normal(size=600), "Höhe $": rng.normal(size=600)})
RUNS["y"] = RUNS.a + 2 * RUNS["Höhe $"]
X = RUNS.iloc[:, :2]


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    RUNS.to_csv("runs.csv")
    RUNS.assign(y=RUNS.y.mask(RUNS.index == 3)).to_csv("failed.csv", index_label="run")


def report(capsys, command):
    assert main(["analyze", *command.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)


def test_json_holds_the_library_result(capsys):
    printed, expected = report(capsys, "runs.csv --outputs Y"), shapfx.shapley_effects(X, RUNS.y, seed=0)
    assert printed["effects"] == expected.effects.to_dict() and printed["upper"] == expected.upper.to_dict()
    assert (printed["seed"], printed["n_runs"], printed["version"]) == (0, 600, shapfx.__version__)


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_threshold(capsys):
    printed = report(capsys, "runs.csv --outputs y --threshold -1e0 --below --method knn --seed 3")
    expected = shapfx.target_effects(X, RUNS.y, threshold=-1, below=True, method="knn", seed=3)
    assert printed["effects"] == expected.effects.to_dict()
    assert printed["details"]["probability"] == pytest.approx((RUNS.y < -1).mean())


def test_curves_in_a_second_file_and_every_file_written(capsys):
    X.to_parquet("x.parquet")
    pd.DataFrame({"v_0": 0.0, "v_1": RUNS.a, "v_4": RUNS.y}).to_csv("y.tsv", sep="\t")
    printed = report(capsys, "x.parquet y.tsv --outputs v_* --plot r.png --csv r.csv --save r.npz --no-intervals")
    assert printed["outputs"] == [0, 1, 4] and printed["pointwise"]["a"][0] is None and "lower" not in printed
    assert shapfx.load("r.npz").effects.to_dict() == printed["effects"]
    assert pd.read_csv("r.csv", index_col=0).effect.to_dict() == pytest.approx(printed["effects"])
    assert matplotlib.image.imread("r.png").std() > 0


def test_warnings_are_printed_under_the_table(capsys):
    assert main("analyze failed.csv --outputs y --missing drop --method knn".split()) == 0  # noqa: SIM905
    out, err = capsys.readouterr()
    assert "Left out 'run'" in out and "list it in --inputs" in out and "Dropped 1 of 600" in out and not err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required"),
        ("analyze absent.csv --outputs y", "no file 'absent.csv'"),
        ("analyze . --outputs y", "is a folder"),
        ("analyze runs.csv", "as in --outputs y"),
        ("analyze runs.csv --outputs z", "no column 'z'"),
        ("analyze runs.csv --outputs y --inputs a,y", "both an input and an output"),
        ("analyze runs.csv --outputs y --threshold high", "invalid float value"),
        ("analyze runs.csv --outputs y --level 90", "between 0 and 1"),
        ("analyze runs.csv --outputs y --below", "needs --threshold"),
        ("analyze runs.csv --outputs y --bogus", "unrecognized"),
        ("analyze runs.csv --outputs y --csv ./runs.csv", "would overwrite"),
        ("analyze runs.csv --outputs y --plot absent/a.png", "folder does not exist"),
        ("analyze runs.csv --outputs y --plot a.doc", "must end in"),
        ("analyze failed.csv --outputs y", "on lines 5. Correct those runs, or pass --missing drop"),
    ],
)
def test_error_is_one_line(capsys, command, message):
    assert main(command.split()) == 2
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and err.startswith("shapfx: error: ") and message in err


def test_demo(capsys):
    assert main(["demo"]) == 0
    rows = [line.split() for line in capsys.readouterr().out.splitlines()]
    printed = {row[0]: float(row[1]) for row in rows if len(row) == 6 and row[0] in "mckl"}
    assert printed == pytest.approx({"m": 0.3834, "c": 0.004, "k": 0.521, "l": 0.0915}, abs=0.03)
    assert matplotlib.image.imread("shapfx-demo.png").std() > 0


def test_module_in_a_terminal_that_knows_only_ascii(monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    command = [sys.executable, "-m", "shapfx", "analyze", "runs.csv", "--outputs", "y", "--method", "linear"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "") and r"H\xf6he $" in done.stdout


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_a_quantile_and_a_decision(capsys):
    expected = shapfx.quantile_effects(X, RUNS.y, quantile=0.8, seed=0)
    assert report(capsys, "runs.csv --outputs y --quantile 0.8")["effects"] == expected.effects.to_dict()
    RUNS.assign(wait=0.0).to_csv("choice.csv")
    values = report(capsys, "choice.csv --outputs y wait --decision")["value_of_information"]
    standard_error = min(0.1, (values["upper"]["all inputs"] - values["lower"]["all inputs"]) / 3.3)
    assert abs(values["value"]["all inputs"] - np.sqrt(5 / (2 * np.pi))) < 4 * standard_error  # E max(y, 0)
    assert main(["analyze", "choice.csv", "--decision", "y", "wait"]) == 0
    assert "all inputs" in capsys.readouterr().out
    for clash in ("--threshold 1", "--method knn", "--fpca 2"):
        assert main(["analyze", "runs.csv", "--outputs", "y", "--quantile", "0.8", *clash.split()]) == 2
        assert clash.split()[0] in capsys.readouterr().err


def test_a_long_table_with_failure_codes_and_columns_to_leave_out(capsys):
    long = X[:200].reset_index(names="run").merge(pd.DataFrame({"year": [2020, 2021, 2022]}), how="cross")
    long["y"] = (long.a * (long.year - 2020) + long["Höhe $"]).mask(long.run == 5, -9999)
    long.assign(seconds_used=rng.random(600)).to_csv("long.csv", index=False)
    printed = report(capsys, "long.csv --outputs y --along year --failed -9999 --exclude seconds*")
    assert list(printed["effects"]) == list(X) and (printed["n_runs"], printed["n_dropped"]) == (199, 1)
    assert '"2020' in printed["differences"]
    assert np.allclose(printed["pointwise"]["a"], [0, 0.5, 0.8], atol=0.1)


def test_the_hint_for_a_failure_code_is_a_flag_that_works(capsys):
    RUNS.assign(y=RUNS.y.mask(RUNS.index % 20 == 0, -9999)).to_csv("codes.csv")
    [warning] = [
        text for text in report(capsys, "codes.csv --outputs y --method linear")["warnings"] if "-9999" in text
    ]
    assert "--failed -9999" in warning
    assert report(capsys, "codes.csv --outputs y --method linear --failed -9999")["n_dropped"] == 30


def test_names_are_never_respelt_as_flags(capsys):
    RUNS.rename(columns={"a": "with noise=True in rows 1"}).to_csv("odd.csv")
    assert main(["analyze", "odd.csv", "--outputs", "z"]) == 2
    assert "'with noise=True in rows 1'" in capsys.readouterr().err


def test_the_report_of_several_outputs_says_where_they_differ(capsys):
    RUNS.assign(z=RUNS.a).rename(columns={"z": "<i>z"}).to_csv("two.csv")
    printed = report(capsys, "two.csv --outputs y <i>z --method linear --report page.html")
    assert 'The share of a is larger in "<i>z"' in printed["differences"]
    page = Path("page.html").read_text(encoding="utf-8")
    assert html.escape(printed["differences"]) in page and "<i>" not in page
    assert 'alt="y along its leading inputs"' in page


def test_an_informative_gap_is_a_value(capsys):
    gap = np.random.default_rng(1).random(len(RUNS)) < 0.5
    RUNS.assign(a=RUNS.a.mask(gap), y=RUNS["Höhe $"] + 4 * gap).to_csv("gaps.csv")
    printed = report(capsys, "gaps.csv --outputs y --missing informative --method residual")
    assert printed["n_runs"] == len(RUNS) and printed["effects"]["a"] == pytest.approx(4 / 5, abs=0.05)
