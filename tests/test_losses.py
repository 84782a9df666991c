"""Effects for a quantile and for a decision. Options are crossed with them in test_crossing.py."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import shapfx
from benchmarks.problems.losses import gaussian_sum, spread_only, three_options
from tests.tolerance import near

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning", "error::RuntimeWarning")
RNG = np.random.default_rng(0)
X = pd.DataFrame(RNG.normal(size=(600, 3)), columns=["a", "b", "unused"])
Y = X.a + 2 * X.b
BENEFITS = pd.DataFrame({"wait": 0.5, "act": Y})


@pytest.mark.parametrize(
    ("case", "published"),
    [
        (gaussian_sum(0.95), [0.1821, 0.2726, 0.5454]),
        (gaussian_sum(0.1, exponential=True), [0.2236, 0.2609, 0.5155]),
        (gaussian_sum(0.9, exponential=True), [0.1613, 0.2804, 0.5583]),
    ],
)
def test_closed_forms(case, published):
    assert np.allclose(case.effects, published, atol=1e-4)
    assert near(shapfx.quantile_effects(*case.sample(2000, 0), quantile=case.quantile, seed=0), published, 0.025)


def test_an_input_that_moves_only_the_spread_sets_the_quantile():
    case = spread_only(0.95)
    result = shapfx.quantile_effects(*case.sample(2000, 0), seed=0)
    assert near(result, case.effects.clip(0), 0.025)
    assert result.intervals(index="first_order").lower["X2"] > 0.05
    assert abs(result.total["X4"]) < 0.01


def test_values_of_three_options():
    case = three_options()
    values = shapfx.decision_effects(*case.sample(2000, 0), seed=0).value_of_information(level=0.9999)
    truth = [case.value([name]) for name in case.names] + [case.value(case.names)]
    assert np.all((values.lower <= np.add(truth, 1)) & (np.subtract(truth, 1) <= values.upper))


def test_unused_inputs_have_next_to_no_value():
    shares = []
    for seed in range(8):
        inputs = np.random.default_rng(seed).normal(size=(300, 3))
        benefits = np.column_stack([np.zeros(300), inputs[:, 0] + 0.2])
        shares += shapfx.decision_effects(inputs, benefits, seed=seed).first_order.tolist()[1:]
    assert np.mean(shares) < 0.2 / np.sqrt(300)  # a fifth of the error of a share


def test_a_saturating_output_has_the_effects_of_quadrature():
    inputs = np.random.default_rng(0).normal(size=(5000, 3))
    result = shapfx.quantile_effects(inputs, special.expit(3 * inputs @ [1, 0.7, 0.3]), quantile=0.95, seed=0)
    assert near(result, [0.526, 0.347, 0.128], 0.01)


def test_a_law_gives_its_own_effects_and_values():
    runs = pd.DataFrame(8 * stats.qmc.LatinHypercube(2, seed=0).random(60) - 4, columns=["a", "b"])
    law, y = {"a": stats.norm(0, 1), "b": stats.norm(0, 0.25)}, runs.a + 2 * runs.b
    deviation = np.sqrt(1.25)
    first = 0.5 + (1 - 0.5) / deviation / 2  # in both games, what is left or learnt counts by its deviation
    level = shapfx.quantile_effects(runs, y, quantile=0.9, law=law, seed=0)
    assert near(level, [first, 1 - first], 0.02) and abs(level.best_level - 1.2816 * deviation) < 0.1
    choice = shapfx.decision_effects(runs, pd.DataFrame({"wait": 0.0, "act": y}), law=law, seed=0)
    assert near(choice, [first, 1 - first], 0.02) and choice.n_runs == 60
    assert np.allclose(choice.value_of_information().value, np.array([1, 0.5, deviation]) * 0.3989, atol=0.03)


def test_a_short_table_is_helped_by_a_surrogate_unless_it_is_asked_not_to_be():
    short, y = X[["a", "b"]][:80], Y[:80]
    helped, alone = (shapfx.quantile_effects(short, y, quantile=0.8, method=m, seed=0) for m in ("auto", "residual"))
    assert helped.settings["surrogate_weight"] > 0 and "surrogate_weight" not in alone.settings
    first = 0.5 - 1 / np.sqrt(5) / 2
    assert near(helped, [first, 1 - first], 0.05)


def test_chemotherapy_values_agree_with_the_r_package_voi(outside_data):
    table = pd.read_csv(outside_data / "chemotherapy_psa.csv")
    inputs, benefits = table.drop(columns=["SoC", "Novel"]), table[["SoC", "Novel"]]
    groups = {"the rest": list(inputs.columns.drop("p_side_effects_t2"))}
    values = shapfx.decision_effects(inputs, benefits, groups=groups, seed=0).value_of_information().value
    assert abs(values["p_side_effects_t2"] - 262.1) < 10 and abs(values["all inputs"] - 368.6) < 0.1


def test_a_long_tailed_benefit_has_the_effects_of_quadrature():
    inputs = np.random.default_rng(0).normal(size=(5000, 3))
    benefits = np.column_stack([np.exp(inputs @ [1.5, 1, 0.4]), np.full(5000, 0.3)])
    assert near(shapfx.decision_effects(inputs, benefits, seed=0), [0.67, 0.28, 0.05], 0.02)


def test_noise_that_was_not_declared_is_not_credited_to_unused_inputs():
    gain = X.a + 2 * np.random.default_rng(1).normal(size=len(X))
    result = shapfx.decision_effects(X, pd.DataFrame({"wait": 0.0, "act": gain}), seed=0)
    assert result.lower[["b", "unused"]].max() < 0.02 and "noise=True" in result.warnings[0]


@settings(max_examples=3, deadline=None, derandomize=True)
@given(st.floats(-30, 30))
def test_units_and_shared_benefits_change_no_effect(exponent):
    unit = 10**exponent
    plain, scaled = (shapfx.quantile_effects(X, y, quantile=0.8, seed=0) for y in (Y, unit * (Y - 50)))
    assert np.allclose(plain.effects, scaled.effects, atol=1e-3)
    moved = unit * BENEFITS.add(10 * X.unused, axis=0)
    plain, scaled = (shapfx.decision_effects(X, b, seed=0).value_of_information() for b in (BENEFITS, moved))
    assert np.allclose(plain, scaled / unit)


def test_a_lower_quantile_is_the_upper_one_of_the_negative():
    y = np.exp(X.a) - np.exp(X.b)
    upper, lower = (shapfx.quantile_effects(X, s * y, quantile=q, seed=0) for s, q in ((1, 0.9), (-1, 0.1)))
    assert np.allclose(upper.effects, lower.effects, atol=0.01)


def test_a_loss_given_as_a_function_plays_the_same_game():
    own = shapfx.loss_effects(X, Y, loss=lambda y, level: np.abs(y - level) / 2, seed=0)
    median = shapfx.quantile_effects(X, Y, quantile=0.5, seed=0)
    assert np.allclose(own.value_of_information(), median.value_of_information(), atol=0.005)


def test_one_seed_gives_one_answer_on_any_workers_and_after_saving(tmp_path):
    one, two = (shapfx.decision_effects(X, BENEFITS, seed=0, n_jobs=n_jobs) for n_jobs in (1, 2))
    two.save(tmp_path / "decision.npz")
    loaded = shapfx.load(tmp_path / "decision.npz")
    assert loaded.value_of_information(0.99).equals(one.value_of_information(0.99))
    assert loaded.best_option == "wait" and loaded.options.chance_best["act"] == pytest.approx(np.mean(Y > 0.5))
    assert "regret" in loaded.summary()


def test_without_intervals_there_are_only_values():
    values = shapfx.decision_effects(X, BENEFITS, seed=0, level=None).value_of_information()
    assert list(values) == ["value"]
    assert values.value["all inputs"] == pytest.approx(np.maximum(Y, 0.5).mean() - 0.5)


@pytest.mark.parametrize("gap", [0, 1])
def test_an_option_that_always_wins_leaves_information_no_value(gap):
    wide = pd.DataFrame(np.random.default_rng(1).normal(size=(600, 11))).assign(a=X.a)
    result = shapfx.decision_effects(wide, pd.DataFrame({"new": Y + gap, "old": Y}), seed=0)
    assert not result.value_of_information().to_numpy().any()
    assert "'new' is best in every run, so no information has value" in repr(result).replace("\n", " ")


def test_warnings_say_what_to_do():
    assert "about 3,000 runs" in shapfx.quantile_effects(X, Y, quantile=0.01, seed=0).warnings[0]
    assert not shapfx.quantile_effects(X, Y, quantile=0.05, seed=0).warnings
    assert "favour another option" in shapfx.decision_effects(X, BENEFITS.assign(wait=5), seed=0).warnings[0]
    assert "noise=True" in shapfx.quantile_effects(X[["a", "unused"]], Y, quantile=0.5, seed=0).warnings[0]
    assert "noise=True" in shapfx.decision_effects(X[["a", "unused"]], BENEFITS, seed=0).warnings[0]


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        *[(lambda q=q: shapfx.quantile_effects(X, Y, quantile=q), "between 0 and 1") for q in (0, 95, np.nan, [0.5])],
        (lambda: shapfx.quantile_effects(X, BENEFITS), "one output"),
        (lambda: shapfx.quantile_effects(X, 0 * Y), "constant"),
        (lambda: shapfx.quantile_effects(X, Y, method="knn"), "method must be"),
        (lambda: shapfx.decision_effects(X, Y), "two options"),
        (lambda: shapfx.decision_effects(X, BENEFITS.assign(act=1.0)), "constant"),
        (lambda: shapfx.decision_effects(X, BENEFITS.assign(act=np.nan)), "'act' is missing"),
        (lambda: shapfx.decision_effects(X, BENEFITS.assign(act=Y.where(Y < 3))), "'act' is missing"),
        (lambda: shapfx.loss_effects(X, Y, loss="pinball"), "must be a function"),
        (lambda: shapfx.loss_effects(X, Y, loss=lambda y, a: np.mean((y - a) ** 2)), "each run"),
        (lambda: shapfx.loss_effects(X, Y, loss=lambda y, a: 1 + (y - a) ** 2), "must be 0"),
        (lambda: shapfx.loss_effects(X, Y, loss=lambda y, a: 1.0 * (y > a)), "convex"),
        (lambda: shapfx.cases.ishigami().exact.value_of_information(), "decision_effects"),
    ],
)
def test_bad_input_names_its_cause(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


def test_a_category_of_many_weak_levels_counts_in_full():
    rng = np.random.default_rng(1)
    codes, a = rng.integers(0, 50, 2000), rng.normal(size=2000)
    by_level = special.ndtri((np.arange(50) + 0.5) / 50)  # nearly standard normal, as `a` is
    table = pd.DataFrame({"a": a, "site": pd.Categorical(rng.permutation(50)[codes])})
    assert near(shapfx.quantile_effects(table, a + by_level[codes], quantile=0.75, seed=0), [0.5, 0.5], 0.025)
