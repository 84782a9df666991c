"""What a model is given and what it gives back: levels, constants, names, groups, rows and grids."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import shapfx
from shapfx import Design, Inputs, ShapfxWarning, Song, model_effects

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
SITE = {"g": 9.81, "soil": {"clay": 0.2, "=sand": 0.8}, "rain": stats.norm()}
TRUTH = [0, 0.8, 0.2]  # the soil adds 25 x 0.2 x 0.8 = 4 to the rain's variance of 1


def runoff(X):
    return 5.0 * (X["soil"] == "clay") + X["rain"] * X["g"] / 9.81


@pytest.mark.parametrize(
    "model, method",
    [
        (runoff, "pick-freeze"),
        (lambda X: runoff(X.sort_values("rain")), "pick-freeze"),
        (runoff, Song(3000, n_variance=2000)),
        (lambda X: np.where(X[:, 1] == "clay", 5, 0) + X[:, 2], "pick-freeze"),
        (lambda x: {"clay": 5, "=sand": 0}[x[1]] + x[2], "pick-freeze"),
    ],
)
def test_the_model_sees_names_and_a_fixed_input_gets_nothing(model, method):
    result = model_effects(model, SITE, n_evals=12_000, method=method, seed=0)
    assert np.all(np.abs(result.effects - TRUTH) <= 4 * result.indices["shapley"].standard_error + 1e-3)
    assert not result.to_frame().loc["g"].any()


def test_the_designs_file_has_the_names(tmp_path):
    Design(SITE, n_evals=2048, seed=0).save(tmp_path / "design")
    design = Design.load(tmp_path / "design")
    design.to_csv(tmp_path / "runs.csv")
    table = pd.read_csv(tmp_path / "runs.csv")
    assert set(table.soil) == {"clay", "'=sand"} and set(design.X.soil) == {"clay", "=sand"} and set(table.g) == {9.81}
    table.assign(y=runoff(table))[::-1].to_csv(tmp_path / "y.csv", index=False)
    assert np.allclose(design.analyze(tmp_path / "y.csv").effects, TRUTH, atol=0.02)
    with pytest.raises(ValueError, match="'soil' differs"):
        design.analyze(table.assign(y=runoff(table), soil="clay"))


@pytest.mark.parametrize("options", [{}, {"method": shapfx.Nested(n_probability=500)}, {"distance": "l1"}])
def test_an_event_that_a_level_decides(options):
    result = shapfx.model_target_effects(lambda X: X[:, 1] == "clay", SITE, n_evals=3000, seed=0, **options)
    assert np.allclose(result.effects, [0, 1, 0], atol=0.2) and result.effects["g"] == 0


def test_equal_salib_bounds_fix_an_input_and_two_numbers_are_queried():
    problem = {"names": ["a", "b", "c"], "bounds": [[0, 1], [2, 2], [0, 1]]}
    result = model_effects(lambda X: X[:, 0] * X[:, 1] + X[:, 2], problem, n_evals=2048, seed=0)
    assert np.allclose(result.effects, [0.8, 0, 0.2], atol=0.01) and result.n_runs == 2048
    with pytest.warns(ShapfxWarning, match="only the two values"):
        assert set(Inputs({"a": [0, 1.5]}).sample(50, seed=0).ravel()) == {0, 1.5}


def test_fitted_models_and_samplers_are_matched_by_name():
    X = pd.DataFrame(np.random.default_rng(0).random((9, 2)), columns=["X1", "X2"])
    fitted, law = LinearRegression().fit(X, 3 * X.X1 + X.X2), Inputs(dict.fromkeys(["X2", "X1"], stats.norm()))
    assert model_effects(fitted.predict, law, n_evals=2048, seed=0).effects["X1"] == pytest.approx(0.9, abs=0.02)

    class Reversed:
        names = ["a", "b"]

        def sample(self, n, rng):
            return pd.DataFrame({"b": rng.normal(0, 1, n), "a": rng.normal(0, 3, n)})

        def sample_conditional(self, given, values, rng):
            return self.sample(len(values), rng).assign(**{self.names[given[0]]: values[:, 0]})

    assert model_effects(lambda X: X.sum(axis=1), Reversed(), n_evals=4000, seed=0).effects["a"] > 0.8


def test_salib_groups_hold_for_stochastic_models():
    def model(X, rng):
        return X[:, 0] + X[:, 1] + 0.01 * rng.normal(size=len(X))

    problem = {"names": list("abc"), "bounds": [[0, 1]] * 3, "groups": ["g", "g", "h"]}
    options = {"n_points": 150, "level": None, "seed": 0}
    for found in [
        shapfx.stochastic_effects(model, problem, n_replicates=2, method="linear", **options).first_order,
        shapfx.random_indices(model, problem, n_seeds=5, method="linear", **options).first_order,
        shapfx.wasserstein_indices(model, problem, n_replicates=2, **options).wasserstein,
        shapfx.wasserstein_indices(model, problem, n_replicates=2, method="u-statistic", **options).wasserstein,
    ]:
        assert list(found.index) == ["g", "h"] and found["g"] > 0.75 and abs(found["h"]) < 0.25


def test_a_stochastic_model_sees_names():
    options = {"n_points": 1000, "n_replicates": 2, "method": "linear", "seed": 0}
    result = shapfx.stochastic_effects(lambda X, rng: rng.normal(runoff(X), 0.1), SITE, **options)
    assert np.all(np.abs(result.effects - TRUTH) <= 4 * result.indices["shapley"].standard_error)


def for_one_row(x):
    return x @ [1.0, 0, 0] + np.sum(x**2)


NORMALS = [stats.norm()] * 3
ROUTES = {
    "an exact budget": lambda f: model_effects(f, NORMALS, n_evals=1024, seed=0).to_frame(),
    "Song": lambda f: model_effects(f, NORMALS, method=Song(100, n_variance=64), seed=0).to_frame(),
    "an event": lambda f: shapfx.model_target_effects(f, NORMALS, threshold=6, n_evals=2000, seed=0).to_frame(),
}


@pytest.mark.parametrize("route", ROUTES)
def test_a_model_of_one_row_is_not_taken_for_vectorised(route):
    with pytest.warns(ShapfxWarning) as caught:
        found = ROUTES[route](for_one_row)
    assert any("a row at a time" in str(warning.message) for warning in caught)
    assert np.allclose(found, ROUTES[route](lambda X: X[:, 0] + np.sum(X**2, axis=1)), equal_nan=True)


def test_rows_that_mix_are_pointed_out_where_they_cannot_be_mended():
    result = model_effects(for_one_row, NORMALS, n_evals=1024, vectorized=True, seed=0)
    assert "not to be trusted" in result.warnings[0]
    with pytest.warns(ShapfxWarning, match="alone and in a batch"):
        shapfx.accept_reject(np.random.default_rng(0).normal(size=(50, 3)), for_one_row)


def test_a_curve_as_long_as_the_batch_is_not_taken_for_its_outputs():
    result = model_effects(lambda x: np.sum(x) * np.arange(1, 17), NORMALS, n_evals=1024, seed=0)
    assert len(result.pointwise) == 16 and np.allclose(result.effects, 1 / 3, atol=0.05)


def test_the_labels_give_the_grid_by_every_route(tmp_path):
    t = np.array([0, 0.01, 0.02, 0.03, 0.04, 0.05, 5, 10])

    def curves(X):
        return pd.DataFrame(np.where(t < 1, X[:, :1], X[:, 1:]), columns=t)

    design = Design(NORMALS[:2], n_evals=1024, seed=0)
    Y = curves(design.X.to_numpy()).set_axis(design.X.index)
    Y.to_csv(tmp_path / "y.csv")
    early = (0.05 + (5 - 0.05) / 2) / 10  # the share of the axis that the first six points stand for
    for result in [
        design.analyze(Y),
        design.analyze(tmp_path / "y.csv"),
        model_effects(curves, NORMALS[:2], n_evals=1024, seed=0),
        model_effects(lambda x: curves(x.reshape(1, 2)).iloc[0], NORMALS[:2], n_evals=256, seed=0),
    ]:
        assert result.effects["X1"] == pytest.approx(early, abs=0.05) and "curve" in result.notes[0]
    assert design.analyze(Y, grid=False).effects["X1"] == pytest.approx(6 / 8, abs=0.05)


def test_the_masked_cells_of_a_field_are_no_failure():
    def field(X):
        return X[:, :2, None] * np.array([[3, np.nan], [1, np.nan]])

    design = Design(NORMALS[:2], n_evals=1024, seed=0)
    for result in (model_effects(field, NORMALS[:2], n_evals=1024, seed=0), design.analyze(field(design.X.to_numpy()))):
        assert result.effects["X1"] == pytest.approx(0.9, abs=0.02) and result.pointwise.isna().all(axis=1).sum() == 2
