"""The plain call takes a surrogate for a design and the rows otherwise, says so, and can do all that it could."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")


def hypercube(n, d):
    return pd.DataFrame(stats.qmc.LatinHypercube(d, seed=0).random(n)).add_prefix("x")


X = hypercube(200, 4)
Y = X @ [4, 3, 2, 1]
DRAWS = pd.DataFrame(np.random.default_rng(0).random((200, 4))).add_prefix("x")


def choice_of(result):
    [note] = [note for note in result.notes if "was chosen" in note]
    return note


def test_a_design_gets_the_surrogate_and_the_way_to_overrule_it():
    result = shapfx.shapley_effects(X, Y, seed=0)
    assert np.abs(result.effects - np.array([16, 9, 4, 1]) / 30).max() < 0.003
    assert choice_of(result).startswith("A surrogate") and 'method="residual"' in choice_of(result)
    named = shapfx.shapley_effects(X, Y, method="residual", seed=0)
    assert named.method == "Residual()" and not any("chosen" in note for note in named.notes)


@pytest.mark.parametrize(
    "table, outputs, options, reason",
    [
        (DRAWS, DRAWS.sum(axis=1), {}, "random draws"),
        (X[X.x0 < X.x1], Y[X.x0 < X.x1], {}, "'x0' and 'x1'"),
        (X, Y, {"weights": 1 + X.x0}, "weights"),
        (X, Y, {"n_permutations": "all"}, "coalitions"),
        (X, Y, {"blocks": np.arange(200) // 2}, "blocks"),
        (X, Y.where(X.x0 < 0.96), {"missing": "drop"}, "failure depends"),
    ],
)
def test_any_other_table_gets_the_residual_estimators_own_numbers(table, outputs, options, reason):
    result = shapfx.shapley_effects(table, outputs, seed=0, **options)
    named = shapfx.shapley_effects(table, outputs, method="residual", seed=0, **options)
    assert result.to_frame().equals(named.to_frame()) and reason in choice_of(result)
    assert ('law="independent"' in choice_of(result)) == (table is DRAWS)


def test_a_design_that_the_surrogate_refuses_is_still_answered(monkeypatch):
    def refuse(*arguments):
        raise ValueError("Too many inputs.")

    monkeypatch.setattr("shapfx.analyses._choice.variance_under_law", refuse)
    assert "no surrogate can be fitted" in choice_of(shapfx.shapley_effects(X, Y, seed=0))


@pytest.mark.parametrize("d", [4, 15])
def test_the_surrogates_result_does_all_that_a_tables_does(d, tmp_path):
    table = hypercube(30 * d, d)
    outputs = pd.DataFrame({"u": table.x0 + 4 * (table.x1 - 0.5) * (table.x2 - 0.5), "v": table.x3})
    shapfx.shapley_effects(table, outputs, seed=0).save(tmp_path / "result.npz")
    result = shapfx.load(tmp_path / "result.npz")
    assert choice_of(result).startswith("A surrogate")
    truth = np.pad([3, 2, 2, 3], (0, d - 4)) / 10  # the variances are 1/12, 1/9 for the pair, and 1/12
    assert np.allclose(shapfx.shapley_values(result.game.value), truth, atol=0.02)
    assert np.allclose(result.proportional_effects().effect, truth, atol=0.03)
    assert result.interactions().interaction.idxmax() == ("x1", "x2")
    assert result.ranks().worst["x0"] <= 2 and result.runs_needed(0.01) > 0
    assert result.pointwise.loc["v", "x3"] > 0.99 and result.q2_by_output.min() > 0.99
