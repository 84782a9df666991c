"""A result answers for each of several outputs, in every form, and its summary follows from its intervals."""

import json
import re
from html.parser import HTMLParser

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx
from shapfx._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
MARKUP = '<img src=x onerror="alert(1)">'


def linear_table(n_inputs, n_outputs, n=400):
    """Output k is input k plus half of the next, so their effects on it are 0.8 and 0.2."""
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(n, n_inputs))).add_prefix("input ")
    Y = {f"load{chr(97 + k % 26)}{chr(97 + k // 26)}": X.iloc[:, k % n_inputs] for k in range(n_outputs)}
    return X, pd.DataFrame(Y) + 0.5 * X.iloc[:, (np.arange(n_outputs) + 1) % n_inputs].to_numpy()


def test_every_output_is_named_in_text_html_and_the_heat_map():
    X, Y = linear_table(21, 26)
    result = shapfx.shapley_effects(X, Y, method="linear", seed=0)
    text, page, ax = repr(result), result._repr_html_(), result.plot_pointwise()
    assert all(name in text and name in page for name in Y)
    assert max(len(line) for line in text.splitlines() if line.startswith("load")) <= 120
    assert [label.get_text() for label in ax.get_yticklabels()] == list(Y)
    assert [label.get_text() for label in ax.get_xticklabels()] == list(X)
    assert np.array_equal(ax.images[0].get_array(), result.pointwise)
    plt.close("all")


def test_two_hundred_outputs_are_cut_and_that_is_said(tmp_path):
    X, Y = linear_table(3, 200)
    result = shapfx.shapley_effects(X, Y, method="linear", seed=0)
    for shown in (repr(result), result._repr_html_(), result.plot_pointwise().get_title("left").replace("\n", " ")):
        assert "first 40 of 200 outputs" in shown
    plt.close("all")
    result.to_csv(tmp_path / "effects.csv")
    table = pd.read_csv(tmp_path / "effects.csv", index_col=0)
    assert np.allclose(table[[f"{name}: effect" for name in Y]].T, result.pointwise)
    assert np.allclose(table[[f"{name}: upper" for name in Y]].T, result.pointwise_intervals()["upper"])


def test_a_curve_has_no_table_of_outputs():
    X, Y = linear_table(3, 4)
    assert "each output" not in repr(shapfx.shapley_effects(X, Y, grid=[0, 1, 2, 3], method="linear", seed=0))


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data


def test_the_command_line_gives_the_same_and_names_stay_text(tmp_path, capsys):
    X, Y = linear_table(3, 2)
    X.columns, Y.columns = [MARKUP, "b", "c"], ["</table><script>", "=cost"]
    X.join(Y).to_csv(tmp_path / "<i>runs.csv", index=False)
    call = ["analyze", str(tmp_path / "<i>runs.csv"), "--outputs", *Y, "--save", str(tmp_path / "result.npz")]
    assert main([*call, "--report", str(tmp_path / "page.html"), "--csv", str(tmp_path / "effects.csv")]) == 0
    result = shapfx.load(tmp_path / "result.npz")
    assert capsys.readouterr().out.strip().endswith(result.summary())
    assert "'=cost: effect" in pd.read_csv(tmp_path / "effects.csv")

    page = Page((tmp_path / "page.html").read_text(encoding="utf-8"))
    assert MARKUP in page.text and result.summary() in page.text and f"shapfx {shapfx.__version__}" in page.text
    assert "--report" in page.text and "script" not in [tag for tag, _ in page.tags]
    assert {attrs["src"][:15] for _, attrs in page.tags if "src" in attrs} == {"data:image/png;"}

    assert main([*call, "--json"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["outputs"] == list(Y) and report["summary"] == result.summary()
    assert report["pointwise_lower"]["b"] == result.pointwise_intervals()["lower"]["b"].tolist()


def summary_of(model, correlation=None):
    law = shapfx.Inputs(dict.fromkeys(["rain", "slope", "soil"], stats.norm()), correlation)
    return shapfx.model_effects(model, law, n_evals=20_000, seed=0).summary()


def test_the_summary_tells_the_leader_and_what_is_negligible():
    text = summary_of(lambda X: 2 * X[:, 0] + X[:, 1])
    assert "The leading input is rain (80.0%" in text and re.search(r"slope \(20.0%[^)]*\) also matters", text)
    assert "soil is negligible" in text and "No marked dependence or interaction" in text


def test_the_summary_tells_dependence_from_acting_together():
    assert "Dependence matters" in summary_of(lambda X: X[:, 0] + X[:, 1], {("rain", "slope"): 0.8})
    text = summary_of(lambda X: X[:, 0] * X[:, 1])
    assert "larger with the other inputs than alone" in text and "Dependence matters" not in text
    assert "do not settle which input leads" in text


def test_the_summary_claims_little_from_few_runs_and_repeats_each_doubt():
    X = np.random.default_rng(0).normal(size=(25, 4))
    result = shapfx.shapley_effects(X, X.sum(axis=1), method="residual", seed=0)
    text = result.summary()
    assert "The leading input is" not in text and "is negligible" not in text
    assert text.count("Caveat:") == len(result.warnings) > 0
    assert "No intervals" in shapfx.shapley_effects(X, X.sum(axis=1), level=None, seed=0).summary()
