"""missing="drop": right answers when runs fail at random, and a warning when they do not."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx
from shapfx import Design, Nested, Song, cases, model_effects, model_target_effects

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
UNIFORMS = dict.fromkeys("abc", stats.uniform())


def flaky(model, rate):
    rng = np.random.default_rng(1)
    return lambda X: np.where(rng.random(len(X)) < rate, np.nan, model(X))


def agrees(result, truth, index="shapley", error=0.03):
    estimate = result.indices[index]
    close = np.abs(estimate.value - np.asarray(truth)) < 4.5 * estimate.standard_error + 1e-9
    return close.all() and estimate.standard_error.max() < error


def blames_inputs(result):
    return any("depends on the inputs" in warning for warning in result.warnings)


@pytest.mark.parametrize("d, rho, method", [(4, 0, None), (3, 0.6, None), (12, 0.6, None), (3, 0.6, Song(8000))])
def test_a_tenth_of_the_runs_may_fail_at_random(d, rho, method):
    case = cases.linear_gaussian(np.arange(d)[::-1], rho ** np.abs(np.subtract.outer(range(d), range(d))))
    options = {"n_evals": 60_000, "method": method or "pick-freeze", "missing": "drop", "seed": 0}
    result = model_effects(flaky(case.model, 0.1), case.inputs, **options)
    assert agrees(result, case.effects) and agrees(result, case.exact.total, "total")
    assert np.isclose(result.effects.sum(), 1) and not blames_inputs(result)
    assert f"Dropped {result.n_dropped:,} of" in result.warnings[0] and 0.09 < result.n_dropped / result.n_runs < 0.13


def diverging(X):
    if np.any(X[:, 0] > 0.9):
        raise ArithmeticError
    return 2 * X[:, 0] + X[:, 1]


@pytest.mark.parametrize(
    "model",
    [diverging, lambda x: None if float(x[0]) > 0.9 else 2 * x[0] + x[1], lambda x: diverging(x.reshape(1, 3))[0]],
    ids=["a batch raises", "a row gives None", "a row raises"],
)
def test_failure_in_a_region_is_named_and_gives_the_effects_of_the_rest(model):
    result = model_effects(model, UNIFORMS, n_evals=4000, missing="drop", seed=0)
    assert "depends on the inputs ('a')" in result.warnings[1] and agrees(result, np.array([3.24, 1, 0]) / 4.24)


def test_a_model_that_always_fails_shows_its_error_at_once():
    made = []
    with pytest.raises(ValueError, match="all failed.*ZeroDivisionError"):
        model_effects(lambda X: made.append(1) or 1 / 0, UNIFORMS, n_evals=5000, missing="drop")
    assert len(made) < 2000


def test_a_design_lists_the_runs_to_repeat_or_does_without(tmp_path):
    design = Design(UNIFORMS, n_evals=4000, seed=0)
    table = pd.DataFrame({"y": design.X @ [2.0, 1, 0]}, dtype=object)
    table.loc[[18, 40], "y"] = [np.nan, np.inf]
    table = table.drop(range(1000, 2200))  # a dead node takes a whole scramble
    with pytest.raises(ValueError, match='runs 18, 40, and outputs of runs 1000, .*missing="drop"') as caught:
        design.analyze(table)
    assert list(caught.value.inputs.index) == [18, 40, *range(1000, 2200)]
    table.loc[7, "y"] = "FAILED"
    table.to_csv(tmp_path / "y.csv")
    result = design.analyze(tmp_path / "y.csv", missing="drop")
    assert result.n_dropped == 1203 and agrees(result, [0.8, 0.2, 0]) and not blames_inputs(result)


@pytest.mark.parametrize(
    "probability, options",
    [(1e-4, {}), (1e-4, {"n_permutations": "random"}), (0.2, {"method": Nested(n_probability=5000)})],
)
def test_target_effects_with_failed_runs(probability, options):
    case = cases.linear_event([2, 1, 1], threshold=stats.norm.isf(probability) * np.sqrt(6))
    options = {"threshold": case.threshold, "n_evals": 40_000, "missing": "drop", "seed": 0} | options
    result = model_target_effects(flaky(case.output, 0.15), case.inputs, **options)
    assert agrees(result, case.effects, error=0.04) and np.isclose(result.effects.sum(), 1)
    assert abs(result.probability - probability) < 1.2 * (result.probability_upper - result.probability_lower)
    assert result.n_dropped > 5000 and not blames_inputs(result)


def test_breakdowns_inside_the_event_are_pointed_out():
    def model(X):
        return np.where(X[:, 0] > 3, np.nan, X[:, 0] + X[:, 1])

    options = {"threshold": 4, "n_evals": 4000, "seed": 0}
    assert blames_inputs(model_target_effects(model, [stats.norm()] * 2, missing="drop", **options))
    with pytest.raises(ValueError, match='missing="drop"'):
        model_target_effects(model, [stats.norm()] * 2, **options)


def test_a_stochastic_model_may_fail_too():
    def model(X, rng):
        return np.where(X[:, 2] > 0.9, np.nan, rng.normal(2 * X[:, 0] + X[:, 1], 0.1))

    options = {"n_points": 500, "n_replicates": 3, "method": "linear", "missing": "drop", "seed": 0}
    result = shapfx.stochastic_effects(model, UNIFORMS, **options)
    assert result.n_dropped and blames_inputs(result) and agrees(result, [0.8, 0.2, 0])
