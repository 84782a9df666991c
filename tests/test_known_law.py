"""`law=`: what it accepts, what it refuses, and its effects against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx
from shapfx import Inputs, ShapfxWarning, cases, shapley_effects, target_effects
from shapfx.games._allocation import shapley_values
from shapfx.surrogate import _process
from shapfx.surrogate._law import KnownLaw
from tests.tolerance import near

UNIT = stats.uniform()
LAW = {"a": UNIT, "b": UNIT}
X = pd.DataFrame(stats.qmc.LatinHypercube(2, rng=0).random(30), columns=["a", "b"])
Y = 3 * X.a + X.b


def test_columns_match_by_name_and_the_runs_serve_another_law(tmp_path):
    result = shapley_effects(X, Y, law={"b": UNIT, "a": stats.uniform(0.2, 0.5)}, seed=0)
    assert result.names == ["a", "b"] and near(result, [9 / 13, 4 / 13], 1e-3) and not result.warnings
    assert np.allclose(shapley_values(result.game.value), result.effects)
    result.save(tmp_path / "result.npz")
    assert np.allclose(shapfx.load(tmp_path / "result.npz").plot_predictions().lines[0].get_xdata(), Y)


def test_an_array_takes_a_salib_problem_s_names_and_groups():
    problem = {"names": ["p", "q", "r"], "bounds": [[0, 1]] * 3, "groups": ["g", "h", "g"]}
    U = np.random.default_rng(0).random((20, 3))
    result = shapley_effects(U, U @ [1, 2, 3], law=problem, level=None, seed=0)
    assert result.effects.to_dict() == pytest.approx({"g": 10 / 14, "h": 4 / 14}, abs=1e-3) and result.lower is None


def test_positions_in_groups_are_those_of_the_table():
    law = KnownLaw({"c": UNIT, "b": UNIT, "a": UNIT}, X.assign(c=X.a**2), True, {"first": [0]})
    assert law.source.reported == ["first", "b", "c"] and law.source.owner.tolist() == [2, 1, 0]


def test_levels_and_fixed_inputs():
    law = Inputs({"g": 9.81, "soil": {"sand": 0.2, "clay": 0.8}, "a": UNIT})
    runs = X[["a"]].assign(soil=["clay", "sand"] * 15)
    result = shapley_effects(runs, 3 * runs.a + (runs.soil == "sand"), law=law, seed=0)
    assert result.names == ["a", "soil", "g"] and near(result, np.array([0.75, 0.16, 0]) / 0.91, 1e-3)


def test_curves_under_a_dependent_law():
    t, pair = np.linspace(0, 1, 30) ** 2, cases.linear_pair(0.5)
    basis = np.array([1 - t, 2 * t])
    truth = cases.linear_gaussian(basis, [[1, 0.5], [0.5, 1]])
    truth.options["grid"] = t
    runs = pair.inputs.space_filling(20, seed=0)
    result = shapley_effects(runs, runs @ basis, law=pair.inputs, grid=t, seed=0)
    assert near(result, truth.effects, 1e-3) and np.allclose(result.pointwise, truth.exact.pointwise, atol=1e-3)


def test_scaled_outputs_count_equally_under_the_law_and_not_in_the_runs():
    outputs = pd.DataFrame({"big": 1e6 * Y, "small": X.b, "still": 1.0})
    result = shapley_effects(X, outputs, law={"a": stats.uniform(0, 1 / 3), "b": UNIT}, scale_outputs=True, seed=0)
    assert near(result, [0.25, 0.75], 1e-3) and result.pointwise.loc["still"].isna().all()


def test_noise_keeps_its_share_and_a_long_table_is_used_whole(monkeypatch):
    monkeypatch.setattr(_process, "CENTRES", 100)
    rng = np.random.default_rng(0)
    U = rng.random((1000, 2))
    result = shapley_effects(U, U @ [3, 1] + rng.normal(0, 0.5, 1000), law=LAW, noise=True, seed=0)
    assert near(result, np.array([9, 1]) / 13, 0.03)


def test_own_marginals_carry_their_error():
    U = np.random.default_rng(0).random((40, 2))
    result = shapley_effects(U, U @ [3, 1], law="independent", seed=0)
    assert near(result, [0.9, 0.1], 0.05) and result.indices["shapley"].standard_error.min() > 0.005


def test_an_event_below_a_threshold():
    result = target_effects(X, X.a + X.b, threshold=0.8, below=True, law=LAW, seed=0)
    first = (0.8**3 / 3 - 0.32**2) / (0.32 * 0.68)
    assert near(result, 0.5, 0.01) and np.allclose(result.first_order, first, atol=0.02)
    assert result.probability == pytest.approx(0.32, abs=2e-3)


def test_a_poor_surrogate_and_an_uncovered_law_are_reported():
    with pytest.warns(ShapfxWarning) as caught:
        shapley_effects(X, np.random.default_rng(0).normal(size=30), law=LAW | {"a": stats.uniform(0, 3)}, seed=0)
    text = " ".join(str(warning.message) for warning in caught)
    assert "of 'a' outside the runs' range" in text and "unresolved" in text


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.parametrize(
    "options, reason",
    [
        ({"law": {"a": UNIT}}, "no input 'b'"),
        ({"law": LAW | {"c": UNIT}}, "no column 'c'"),
        ({"law": [UNIT] * 3}, "2 columns"),
        ({"law": "uniform"}, '"independent"'),
        ({"law": LAW | {"b": ["low", "high"]}}, "holds numbers"),
        ({"X": X.assign(b=1.0)}, "'b' is constant"),
        ({"X": X.round()}, "noise=True|distinct runs"),
        ({"method": "knn"}, "method="),
        ({"method": "residual"}, "method="),
        ({"weights": np.ones(30)}, "weights="),
        ({"n_permutations": 20}, "n_permutations="),
        ({"threshold": 2, "distance": "l1"}, "distance="),
        ({"threshold": 5}, "too rare"),
    ],
)
def test_bad_requests_are_refused(options, reason):
    analysis = target_effects if "threshold" in options else shapley_effects
    with pytest.raises(ValueError, match=reason):
        analysis(**{"X": X, "Y": Y, "law": LAW} | options)


def test_the_table_alone_answers_where_it_is_sharper_than_a_poor_surrogate(monkeypatch):
    monkeypatch.setattr("shapfx.surrogate._surrogate.LEAST_SAFETY", 100)
    runs = np.random.default_rng(0).uniform(-1, 1, (150, 4))
    y = np.sign(runs[:, :3].prod(axis=1)) + runs[:, 3]
    with pytest.warns(ShapfxWarning):
        result = shapley_effects(runs, y, law=Inputs([stats.uniform(-1, 2)] * 4), seed=0)
        rows = shapley_effects(runs, y, method="residual", seed=0)
    assert "100% of the answer comes from the table alone" in result.notes[-1] and "Gaussian" not in result.cite()
    assert result.to_frame().equals(rows.to_frame())


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.parametrize("y, threshold", [(np.floor(10 * (X.a + X.b)), 12), (np.maximum(X.a + X.b - 1.3, 0), 0)])
def test_a_threshold_on_a_value_that_many_runs_share(y, threshold):
    result = target_effects(X, y, threshold=threshold, law=LAW, seed=0)
    assert result.probability == pytest.approx(0.7**2 / 2, abs=0.06)  # two runs' worth; the next value gives 0.32


def test_a_narrow_law_inside_the_runs_is_no_mistake_and_the_runs_are_no_sample_of_it():
    result = shapley_effects(X, Y, law={"a": stats.norm(0.5, 0.02), "b": UNIT}, seed=0)
    assert not result.warnings and "not a sample" in result.notes[-1]
