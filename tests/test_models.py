"""model_effects against closed forms, and its promises about budgets, seeds and failing models."""

import math
import runpy

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import shapfx
from shapfx import Inputs, ShapfxWarning, Song, cases, model_effects
from tests.tolerance import near

NORMALS = Inputs(dict.fromkeys("abc", stats.norm()))
ISHIGAMI = cases.ishigami(0.5)


def agrees(result, truth, index="shapley"):
    limits = result.intervals(0.9995, index=index)
    inside = (limits.lower - 1e-9 <= np.asarray(truth)) & (np.asarray(truth) <= limits.upper + 1e-9)
    return inside.all() and np.allclose(result.indices[index].value, truth, atol=0.08)


def random_linear(d, seed):
    rng = np.random.default_rng(seed)
    beta, C = rng.normal(size=d), np.corrcoef(rng.normal(size=(d, 2 * d)))
    return cases.linear_gaussian(beta, C), beta, C


class Plain:
    """A user's sampler that offers nothing beyond the protocol."""

    def __init__(self, inputs):
        self.names, self.sample, self.sample_conditional = inputs.names, inputs.sample, inputs.sample_conditional


class WithRosenblatt(Plain):
    def __init__(self, inputs):
        super().__init__(inputs)
        self.rosenblatt, self.inverse_rosenblatt = inputs.rosenblatt, inputs.inverse_rosenblatt


@pytest.mark.parametrize("d, orders", [(2, None), (4, "all"), (4, "random"), (7, None)])
def test_all_four_sobol_indices_of_a_linear_model(d, orders):
    case, beta, C = random_linear(d, seed=d)
    result = model_effects(case.model, case.inputs, n_evals=60_000, n_permutations=orders, seed=0)
    variance = beta @ C @ beta
    # A linear model is additive in its Rosenblatt coordinates, so each total index equals its first-order one.
    full, independent = (C @ beta) ** 2 / variance, beta**2 / np.diag(np.linalg.inv(C)) / variance
    assert agrees(result, case.effects)
    assert agrees(result, full, "first_order") and agrees(result, full, "full_total")
    assert agrees(result, independent, "total") and agrees(result, independent, "independent_first_order")
    assert (result.game is None) == (orders == "random" or d == 7)


@pytest.mark.parametrize("wrap", [lambda inputs: inputs, WithRosenblatt])
def test_all_four_sobol_indices_with_an_interaction(wrap):
    case, r = cases.gaussian_interaction(0.6), 0.36
    result = model_effects(case.model, wrap(case.inputs), n_evals=66_000, seed=0)
    truths = {
        "first_order": [1, 0, r],
        "full_total": [1 + r, 1, r + 1],
        "independent_first_order": [1 - r, 0, 0],
        "total": [1 - r, 1, 1 - r],
    }
    assert all(agrees(result, np.array(truth) / 2, index) for index, truth in truths.items())


@pytest.mark.parametrize("method", ["pick-freeze", Song(n_outer=800), Song(5000), Song(1500, n_outer=2, n_inner=4)])
@pytest.mark.parametrize("wrap", [lambda inputs: inputs, Plain])
def test_every_method_and_sampler_finds_the_ishigami_indices(method, wrap):
    result = model_effects(ISHIGAMI.model, wrap(ISHIGAMI.inputs), n_evals=40_000, method=method, seed=0)
    assert all(agrees(result, ISHIGAMI.exact.indices[name].value, name) for name in ("shapley", "first_order", "total"))
    assert method == "pick-freeze" or result.n_runs == method.cost(3)


def test_songs_intervals_are_the_central_limit_theorem_on_the_orders():
    # For Y = a with two inputs, a's gain is a three-point sample variance (variance 1) or exactly Var Y.
    inputs = Inputs(dict.fromkeys("ab", stats.norm()))
    result = model_effects(lambda X: X[:, 0], inputs, method=Song(2000, n_variance=200_000), seed=0)
    assert result.indices["shapley"].standard_error[0] == pytest.approx(np.sqrt(0.5 / 2000), rel=0.2)


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_an_index_that_no_order_reached_is_nan():
    result = model_effects(lambda X: X.sum(axis=1), [stats.norm()] * 6, method=Song(3, n_variance=50), seed=0)
    assert result.total.isna().sum() >= 3 and result.total.notna().any() and np.isclose(result.effects.sum(), 1)


def test_many_independent_inputs_with_interactions():
    # Y = x0 x1 x2 + x3 + ... for inputs of mean 1 and variance 1: the product's variance of 7 is split in three.
    slopes = np.r_[np.ones(5), np.zeros(17)]
    result = model_effects(lambda X: X[:, :3].prod(axis=1) + X[:, 3:] @ slopes, [stats.norm(1, 1)] * 25, seed=0)
    assert agrees(result, np.r_[[7 / 3] * 3, slopes] / 12) and np.abs(result.effects[8:]).max() < 1e-12


def test_a_correlated_discrete_input_is_credited_only_with_what_its_value_tells():
    inputs = Inputs({"x": stats.norm(), "coin": stats.bernoulli(0.5)}, {("x", "coin"): 0.9})
    explained = 0.9**2 * 2 / np.pi
    assert agrees(model_effects(lambda X: X[:, 0], inputs, n_evals=30_000, seed=0), [1 - explained / 2, explained / 2])


@pytest.mark.parametrize("method", ["pick-freeze", Song(5000)])
def test_groups_play_as_one(method):
    case, _, _ = random_linear(4, seed=1)
    first, second, both = (case.truth(u).item() for u in [(0, 2), (1, 3), (0, 1, 2, 3)])
    groups = {"odd": ["X1", "X3"], "even": ["X2", "X4"]}
    result = model_effects(case.model, case.inputs, groups=groups, method=method, n_evals=30_000, seed=0)
    assert result.names == ["odd", "even"]
    assert agrees(result, 0.5 + np.array([1, -1]) * (first - second) / (2 * both))


def test_a_salib_problem_brings_its_groups():
    problem = {"num_vars": 3, "names": ["a", "b", "c"], "bounds": [[0, 1]] * 3, "groups": ["g", "g", "c"]}
    result = model_effects(lambda X: X.sum(axis=1), problem, n_evals=5000, seed=0)
    assert result.names == ["g", "c"] and agrees(result, [2 / 3, 1 / 3])


def test_a_salib_problem_whose_groups_are_its_names_has_none():
    problem = {"names": ["a", "b"], "bounds": [[0, 1]] * 2, "groups": ["a", "b"]}
    assert "groups" not in model_effects(lambda X: X.sum(axis=1), problem, n_evals=2048, seed=0).settings


@pytest.mark.parametrize("method", ["pick-freeze", Song(5000)])
def test_vector_outputs_are_aggregated_and_labelled(method):
    case = cases.gaussian2()
    result = model_effects(
        lambda X: pd.DataFrame(case.model(X), columns=list("uvw")), case.inputs, method=method, seed=0
    )
    assert agrees(result, case.effects) and list(result.pointwise.index) == list("uvw")
    assert np.allclose(result.pointwise, case.exact.pointwise, atol=0.03)


def test_components_of_curves_play_the_same_game():
    t = np.linspace(0, 1, 30) ** 2
    basis = np.array([1 - t, t, np.sin(5 * t)])
    whole, reduced = (
        model_effects(lambda X: X @ basis, ISHIGAMI.inputs, grid=t, fpca=fpca, n_evals=20_000, seed=0)
        for fpca in (None, 1.0)
    )
    assert reduced.n_components == 3 and np.allclose(whole.to_frame(), reduced.to_frame())


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@settings(max_examples=15)
@given(st.integers(1, 7), st.integers(400, 3000), st.booleans(), st.sampled_from([None, 1e-6]))
def test_the_budget_is_never_exceeded_and_effects_sum_to_one(d, budget, plain, tol):
    made, inputs = [], Inputs([stats.norm] * d)

    def model(X):
        made.append(len(X))
        return np.sin(X).sum(axis=1)

    sampler = Plain(inputs) if plain and d < 4 else inputs
    result = model_effects(model, sampler, n_evals=budget, tol=tol, seed=0)
    assert result.n_runs <= budget and sum(made) == result.n_runs + 3  # three rows are checked alone
    assert result.n_runs > 0.75 * budget or (result.upper - result.lower).max() <= (tol or -1)
    assert np.isclose(result.effects.sum(), 1)


def test_tol_is_met_or_its_failure_reported():
    loose, tight = (model_effects(ISHIGAMI.model, ISHIGAMI.inputs, tol=tol, seed=0) for tol in (0.1, 0.01))
    assert (tight.upper - tight.lower).max() <= 0.01 and loose.n_runs < tight.n_runs and agrees(tight, ISHIGAMI.effects)
    with pytest.warns(ShapfxWarning, match="budget ran out"):
        model_effects(ISHIGAMI.model, ISHIGAMI.inputs, tol=1e-4, n_evals=5000, seed=0)


@pytest.mark.parametrize("d, chance, tol", [(3, 0.001, 0.02), (2, 0.0005, 0.1), (7, 0.002, 0.1)])
def test_tol_does_not_stop_before_a_rare_jump_is_seen(d, chance, tol):
    def model(U):
        return U[:, 0] + (U[:, -1] < chance) / np.sqrt(12 * chance * (1 - chance))  # two halves of the variance

    for seed in range(2):
        result = model_effects(model, [stats.uniform()] * d, tol=tol, seed=seed)
        assert abs(result.effects.iloc[-1] - 0.5) <= 1.25 * tol  # four standard errors


@pytest.mark.parametrize("n_evals", [None, 150])
def test_a_table_of_draws_serves_as_the_law(n_evals):
    rng = np.random.default_rng(0)
    draws = pd.DataFrame(rng.multivariate_normal([0, 0], [[1, 0.5], [0.5, 1]], 4000), columns=["a", "b"])
    draws["soil"] = np.tile(["clay", "sand"], 2000)
    made = []

    def model(X):
        y = X["a"] + 2 * (X["soil"] == "clay")
        made.append(len(X))
        return y

    result = model_effects(model, draws, n_evals=n_evals, seed=0)
    assert near(result, [7 / 16, 1 / 16, 1 / 2], most=0.02) and sum(made) == (n_evals or 4000) + 3


@pytest.mark.filterwarnings("ignore:.*found in sys.modules")
def test_a_method_defined_again_in_its_notebook_is_taken():
    module = runpy.run_module(Song.__module__)
    ours, again = (
        model_effects(ISHIGAMI.model, ISHIGAMI.inputs, method=song(2000), seed=0) for song in (Song, module["Song"])
    )
    assert module["Song"] is not Song and again.to_frame().equals(ours.to_frame())


@pytest.mark.parametrize("scale, shift", [(1e-170, 0), (1e170, 0), (1, 1e6)])
def test_the_units_of_the_output_do_not_matter(scale, shift):
    plain, moved = (
        model_effects(model, ISHIGAMI.inputs, n_evals=9000, seed=0)
        for model in (ISHIGAMI.model, lambda X: scale * ISHIGAMI.model(X) + shift)
    )
    assert np.allclose(plain.to_frame(), moved.to_frame())


def test_row_models_and_models_that_overwrite_their_input_give_the_same_answer():
    def overwriting(X):
        X[:, 0] += np.sin(X[:, 1]) * X[:, 2]
        return X[:, 0]

    models = [overwriting, lambda x: x[0] + math.sin(x[1]) * x[2], lambda x: x[0] + np.sin(x[1]) * x[2]]
    first, *others = (model_effects(model, NORMALS, n_evals=5000, seed=0) for model in models)
    assert all(np.allclose(first.to_frame(), other.to_frame()) for other in others)


def test_one_seed_gives_one_answer_on_any_number_of_workers():
    serial = model_effects(ISHIGAMI.model, ISHIGAMI.inputs, n_evals=9000)
    parallel = model_effects(ISHIGAMI.model, ISHIGAMI.inputs, n_evals=9000, seed=serial.seed, n_jobs=2)
    assert serial.to_frame().equals(parallel.to_frame())
    with pytest.raises(ValueError, match="math domain|nonnegative") as caught:
        model_effects(lambda x: math.sqrt(2 - x[1]), NORMALS, n_evals=9000, seed=0, n_jobs=2)
    assert (caught.value.inputs.b > 2).all()


def test_a_checkpoint_resumes_and_refuses_other_settings(tmp_path):
    def run(seed=0, **options):
        return model_effects(ISHIGAMI.model, ISHIGAMI.inputs, n_evals=9000, seed=seed, **options).to_frame()

    whole = run(checkpoint=tmp_path)
    tasks = sorted(tmp_path.rglob("task-*"))
    for task in tasks[40:]:
        task.unlink()
    written = tasks[0].stat().st_mtime_ns
    assert run(checkpoint=tmp_path).equals(whole) and run().equals(whole) and tasks[0].stat().st_mtime_ns == written
    with pytest.raises(ValueError, match="other settings"):
        run(seed=1, checkpoint=tmp_path)


def test_a_result_survives_saving(tmp_path):
    result = model_effects(ISHIGAMI.model, ISHIGAMI.inputs, n_evals=9000, seed=0)
    result.save(tmp_path / "result.npz")
    assert shapfx.load(tmp_path / "result.npz").to_frame(True).equals(result.to_frame(True))


def raises_above_two(X):
    if np.any(X[..., 1] > 2):
        raise ZeroDivisionError("no flow")
    return X.sum(axis=-1)


@pytest.mark.parametrize(
    "model, words",
    [
        (raises_above_two, "ZeroDivisionError"),
        (lambda x: math.sqrt(2 - x[1]), "ValueError"),
        (lambda X: np.where(X[:, 1] > 2, np.nan, X[:, 0]), "NaN"),
        (lambda x: math.inf if float(x[1]) > 2 else x[0], "infinity"),
        (lambda x: None if float(x[1]) > 2 else x[0], "None"),
        (lambda X: np.ma.masked_where(X[:, 1] > 2, X[:, 0]), "NaN"),
    ],
)
def test_a_failing_model_is_reported_with_its_inputs(model, words):
    with pytest.raises(ValueError, match=words) as caught:
        model_effects(model, NORMALS, seed=0)
    offending = caught.value.inputs
    assert (offending.b > 2).all() and f"b={float(offending.b[0])!r}" in str(caught.value)


@pytest.mark.parametrize(
    "model",
    [lambda X: X[:, 0] + np.random.default_rng(len(X)).normal(size=len(X)), lambda x: x @ [1, 2, 3] + np.sum(x**2)],
)
def test_a_model_that_does_not_repeat_itself_draws_a_warning(model):
    with pytest.warns(ShapfxWarning) as caught:
        model_effects(model, NORMALS, n_evals=9000, seed=0)
    assert any("different outputs for the same inputs" in str(warning.message) for warning in caught)


def test_a_heavy_tail_draws_a_warning():
    with pytest.warns(ShapfxWarning, match="extreme points"):
        model_effects(lambda X: np.exp(3 * X.sum(axis=1)), NORMALS, n_evals=9000, seed=0)


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_intervals_allow_for_the_tail_that_the_runs_have_not_seen():
    law = Inputs([stats.lognorm(1.4), stats.norm(0, stats.lognorm(1.4).std())])
    results = [model_effects(lambda X: X.sum(axis=1), law, n_evals=16_384, seed=seed) for seed in range(20)]
    limits = np.array([result.intervals(0.9).iloc[0] for result in results])
    held = np.sum((limits[:, 0] <= 0.5) & (limits[:, 1] >= 0.5))
    assert held >= stats.binom.ppf(0.01, 20, 0.9) and np.median(np.diff(limits)) < 0.35


class Swapping(Plain):
    def __init__(self, inputs):
        self.names, self.sample = inputs.names, inputs.sample
        self.sample_conditional = lambda *arguments: inputs.sample_conditional(*arguments)[:, ::-1]


@pytest.mark.parametrize(
    "options, reason",
    [
        ({"model": lambda X: np.ones(len(X))}, "constant"),
        ({"model": lambda X: X[:, :2].T}, "one row per run"),
        ({"model": lambda X: X[:, 0] * 1j}, "real numbers"),
        ({"model": np.zeros(5)}, "must be a function"),
        ({"inputs": "runs.csv"}, "must be an Inputs"),
        ({"inputs": np.eye(50, 3), "tol": 0.1}, "no runs to choose"),
        ({"inputs": Swapping(NORMALS)}, "changed the inputs"),
        ({"n_evals": 50}, "at least 128"),
        ({"n_evals": 1000.5}, "whole number"),
        ({"method": Song(10_000)}, "needs 70,000 runs"),
        ({"method": "knn"}, "method must"),
        ({"tol": 0}, "tol is"),
        ({"tol": 0.1, "level": None}, "needs a level"),
        ({"grid": [0, 1]}, "grid has shape"),
        ({"n_permutations": 100}, "n_permutations must"),
    ],
)
def test_bad_requests_are_refused(options, reason):
    with pytest.raises(ValueError, match=reason):
        model_effects(**{"model": lambda X: X[:, 0], "inputs": NORMALS, "n_evals": 2000} | options)
