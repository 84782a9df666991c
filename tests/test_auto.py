"""The default learns a law from a short table, carries its doubt, and leans on the rows as far as they demand."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import shapfx
from shapfx.analyses._choice import is_design, shortness
from shapfx.base._options import CannotAnswer, Options
from shapfx.surrogate._law import LearntLaw
from shapfx.tables._runs import check_runs
from tests.tolerance import near

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")


def hypercube(n, d):
    return pd.DataFrame(stats.qmc.LatinHypercube(d, seed=0).random(n)).add_prefix("x")


def runs_of(X):
    return check_runs(X, np.arange(len(X)) % 7)


X = hypercube(80, 4)
Y = X @ [4, 3, 2, 1]
TRUTH = np.array([16, 9, 4, 1]) / 30
DRAWS = pd.DataFrame(np.random.default_rng(0).random((80, 4))).add_prefix("x")


@pytest.mark.parametrize(
    "table, most",
    [(X, 0.004), (X[8:], 0.02), (pd.concat([X, DRAWS[:8]], ignore_index=True), 0.02), (DRAWS, 0.04)],
    ids=["intact", "failed runs", "added runs", "random draws"],
)
def test_the_error_grows_gently_from_a_hypercube_to_random_draws(table, most):
    result = shapfx.shapley_effects(table, table @ [4, 3, 2, 1], seed=0)
    assert near(result, TRUTH, most)
    assert "assuming" in result.notes[-1] and 'method="residual"' in result.notes[-1]


def test_a_copula_is_learnt_beside_a_category_and_a_group():
    case = shapfx.cases.gaussian3()  # of variance 9.6
    table, y = case.sample(120, seed=0)
    table["soil"] = np.random.default_rng(0).choice(["clay", "sand"], 120)
    table["idle"] = np.random.default_rng(1).random(120)
    result = shapfx.shapley_effects(table, y + 4 * (table.soil == "clay"), groups={"g": ["soil", "idle"]}, seed=0)
    assert near(result, np.append(9.6 * case.effects, 4) / 13.6, 0.05)
    assert result.settings["dependence"] == "Gaussian copula" and "learnt from the runs" in result.cite()


def test_the_intervals_hold_what_a_shifted_mean_does_to_an_interaction():
    Z = np.random.default_rng(0).multivariate_normal(np.zeros(3), [[1, 0.6, 0], [0.6, 1, 0], [0, 0, 1]], 100)
    result = shapfx.shapley_effects(Z, Z[:, 2] * (1 + Z[:, 1]), seed=0)
    # The first-order index of X3 is (1 + m)^2 / ((1 + m)^2 + s^2). The errors of m and s^2 give it one of 0.061.
    assert result.indices["first_order"].standard_error[2] > 0.04


@pytest.mark.parametrize(
    "outputs, options",
    [
        (Y, {"weights": 1 + X.x0}),
        (Y, {"n_permutations": "all"}),
        (Y, {"blocks": np.arange(80) // 2}),
        (Y.where(X.x0 < 0.8), {"missing": "drop"}),
    ],
)
def test_a_table_with_no_law_to_learn_gets_the_residual_estimators_own_numbers(outputs, options):
    result = shapfx.shapley_effects(X, outputs, seed=0, **options)
    named = shapfx.shapley_effects(X, outputs, method="residual", seed=0, **options)
    assert result.to_frame().equals(named.to_frame()) and "urrogate" not in result.cite() + str(result)


def test_the_surrogate_fades_as_the_table_grows():
    draws = np.random.default_rng(0).normal(size=(400, 3))
    weights = [shortness(runs_of(draws[:n]), Options()) for n in range(140, 400, 10)]
    assert weights[0] == 1 and weights[-1] == 0 and np.abs(np.diff(weights)).max() < 0.2
    result = shapfx.shapley_effects(draws[:220], draws[:220] @ [3, 2, 1], level=0.8, seed=0)
    assert 0.2 < result.settings["surrogate_weight"] < 0.8 and near(result, np.array([9, 4, 1]) / 14, 0.05)
    assert np.allclose(shapfx.shapley_values(result.game.value), result.indices["shapley"].value)


def test_trust_falls_smoothly_as_an_input_bends_with_another():
    a, b, c = np.random.default_rng(0).normal(size=(3, 150))
    tables = [np.column_stack([a, b + bend * a**2, c]) for bend in np.linspace(0, 1, 41)]
    trust = np.array([LearntLaw(runs_of(table), Options()).trust for table in tables])
    assert trust[0] > 0.5 and trust[-1] == 0 and np.abs(np.diff(trust)).max() < 0.25


def test_the_law_does_not_depend_on_units_or_the_order_of_rows():
    table = DRAWS.assign(x1=DRAWS.x0 + DRAWS.x1)
    one, other = (LearntLaw(runs_of(each), Options()) for each in (table, 1e6 * table[::-1] - 3))
    assert np.allclose(one.copula.drawn, other.copula.drawn) and one.trust == pytest.approx(other.trust)


@pytest.mark.parametrize("n, d", [(64, 8), (100, 10), (128, 20), (200, 20), (1000, 30)])
def test_a_sequences_own_patterns_are_no_dependence(n, d):
    sobol = stats.qmc.Sobol(d, rng=n).random(1024)[:n]
    for points in (sobol, stats.qmc.Halton(d, rng=n).random(n), stats.qmc.Halton(d, scramble=False).random(n)):
        law = LearntLaw(check_runs(special.ndtri(0.001 + 0.998 * points), np.arange(n), blocks=False), Options())
        assert law.trust == 1 and np.triu(np.abs(law.copula.central), 1).max() < n**-0.5  # less than chance leaves


def test_dependence_on_a_sequence_or_a_category_is_seen():
    U = stats.qmc.Sobol(3, rng=0).random(512)
    circle = np.column_stack([np.sin(2 * np.pi * U[:, 0]), np.cos(2 * np.pi * U[:, 0]), U[:, 1:]])
    assert LearntLaw(runs_of(circle), Options()).trust == 0
    assert LearntLaw(runs_of(X.assign(soil=pd.Categorical(X.x0 > 0.5))), Options()).trust == 0
    assert is_design(runs_of(X), Options()) and not is_design(runs_of(DRAWS), Options())


def test_repeated_points_count_once_in_the_law():
    repeated = pd.concat([X] * 5, ignore_index=True)
    noise = np.random.default_rng(0).normal(0, np.sqrt(30 / 12), 400)
    result = shapfx.shapley_effects(repeated, repeated @ [4, 3, 2, 1] + noise, noise=True, seed=0)
    assert result.settings["dependence"] == "independent" and near(result, TRUTH / 2, 0.05)


def test_a_refusal_of_the_surrogate_is_answered_and_a_bug_is_not_hidden(monkeypatch):
    def fail(*arguments, **options):
        raise error

    monkeypatch.setattr("shapfx.surrogate._surrogate.fit_process", fail)
    error = CannotAnswer("Too many inputs.")
    assert shapfx.shapley_effects(X, Y, seed=0, n_jobs=1).method == "Residual()"
    error = ValueError("shapes do not match")
    with pytest.raises(ValueError, match="shapes"):
        shapfx.shapley_effects(X, Y, seed=0, n_jobs=1)


def test_a_jump_across_a_slanted_plane_is_not_taken_for_resolved():
    U = stats.qmc.LatinHypercube(8, seed=2).random(100)
    result = shapfx.shapley_effects(U, (U[:, :3] @ [1, 0.7, 0.5] > 1.1) + 0.3 * U[:, 3], seed=0)
    assert near(result, [0.544, 0.264, 0.163, 0.029, 0, 0, 0, 0], 0.1) and result.q2 < 0.97


def test_the_surrogates_result_does_all_that_a_tables_does(tmp_path):
    table = hypercube(120, 4)
    outputs = pd.DataFrame({"u": table.x0 + 4 * (table.x1 - 0.5) * (table.x2 - 0.5), "v": table.x3})
    shapfx.shapley_effects(table, outputs, seed=0).save(tmp_path / "result.npz")
    result = shapfx.load(tmp_path / "result.npz")
    assert result.settings["surrogate_weight"] == 1
    truth = np.array([3, 2, 2, 3]) / 10  # the variances are 1/12, 1/9 for the pair, and 1/12
    assert np.allclose(shapfx.shapley_values(result.game.value), truth, atol=0.02)
    assert np.allclose(result.proportional_effects().effect, truth, atol=0.03)
    assert result.interactions().interaction.idxmax() == ("x1", "x2")
    assert result.ranks().worst["x0"] <= 2 and result.runs_needed(0.01) > 0
    assert result.pointwise.loc["v", "x3"] > 0.99 and result.q2_by_output.min() > 0.99


def test_many_inputs_under_a_learnt_copula():
    Z = np.random.default_rng(0).normal(size=(90, 11))
    Z[:, 1] = 0.8 * Z[:, 0] + 0.6 * Z[:, 1]
    result = shapfx.shapley_effects(Z, Z[:, 0], seed=0)
    assert near(result, [0.68, 0.32] + [0] * 9, 0.06) and result.settings["surrogate_weight"] > 0.5
