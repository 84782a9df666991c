"""Target effects of a callable model, against quadrature and closed forms."""

import numpy as np
import pytest
from scipy import stats

from shapfx import Inputs, Nested, ShapfxWarning, cases, model_target_effects

COVARIANCE = np.array([[1, -0.4, 0], [-0.4, 1, 0.6], [0, 0.6, 1]])
B = np.array([1, 3, -1])
NORMALS = [stats.norm()] * 3


def event(probability, **options):
    threshold = stats.norm.isf(probability) * np.sqrt(B @ COVARIANCE @ B)
    return cases.linear_event(B, COVARIANCE, threshold=threshold, **options)


def assert_close(result, truth, probability):
    error = result.indices["shapley"].standard_error
    assert np.all(np.abs(result.effects - np.asarray(truth)) < 4 * error + 1e-4) and error.max() < 0.03
    assert abs(result.probability - probability) < 4 * (result.probability_upper - result.probability_lower) / 3.3


@pytest.mark.parametrize("probability", [1e-10, 1e-6, 0.3, 1 - 1e-4])
def test_any_probability(probability):
    case, calls = event(probability), []
    result = model_target_effects(
        lambda X: calls.append(len(X)) or X @ B, case.inputs, threshold=case.threshold, n_evals=20_000, seed=0
    )
    assert_close(result, case.effects, probability)
    assert result.n_runs == sum(calls) - 3 <= 20_000  # three runs check the model


def test_both_sides_of_a_rare_event_are_found():
    case = event(1e-6)  # the two sides are so far apart that each plays the game of one
    result = model_target_effects(
        lambda X: np.abs(X @ B), case.inputs, threshold=case.threshold, n_evals=20_000, seed=0
    )
    assert_close(result, case.effects, 2e-6)


@pytest.mark.parametrize("units", [10, 1e4])
def test_two_ways_of_failing_count_alike_whatever_their_units(units):
    def model(X):
        return np.maximum(units * ((X[:, 0] + X[:, 1]) / np.sqrt(2) - 4.5), (X[:, 2] - X[:, 3]) / np.sqrt(2) - 4.5)

    result = model_target_effects(model, [stats.norm()] * 4, threshold=0, n_evals=40_000, seed=0)
    assert_close(result, [1 / 4] * 4, 2 * stats.norm.sf(4.5))


def test_a_model_need_not_work_where_only_the_wide_search_goes(tmp_path):
    def model(X):
        return np.where(X[:, 1] > -5.5, X[:, 0], np.nan)

    options = {"threshold": 4, "n_evals": 8000, "seed": 0, "checkpoint": tmp_path}
    first, resumed = (model_target_effects(model, NORMALS[:2], **options) for _ in range(2))
    assert_close(first, [1, 0], stats.norm.sf(4))
    assert not first.warnings and not first.n_dropped and resumed.to_frame().equals(first.to_frame())


def test_a_rare_event_with_only_true_and_false():
    case = event(1e-5)
    result = model_target_effects(lambda X: case.threshold < X @ B, case.inputs, n_evals=30_000, seed=0)
    assert_close(result, case.effects, 1e-5)


def test_a_small_region_at_the_centre():
    limit = stats.chi2(3).ppf(1e-5)
    result = model_target_effects(lambda X: (X**2).sum(1), NORMALS, threshold=limit, below=True, n_evals=30_000, seed=0)
    assert_close(result, [1 / 3] * 3, 1e-5)


def test_flood_with_a_group():
    case = cases.flood()
    groups = {"flow": ["Q", "Ks"], "rest": ["Zv", "Zm", "L", "B"]}
    result = model_target_effects(case.output, case.inputs, threshold=54.5, groups=groups, n_evals=10_000, seed=0)
    gap = case.exact.game.value[0b000011] - case.exact.game.value[0b111100]
    assert_close(result, [(1 + gap) / 2, (1 - gap) / 2], case.probability)


class Sampler:
    """A law that can only be sampled, so that no search is possible."""

    def __init__(self, inputs):
        self.names, self.sample, self.sample_conditional = inputs.names, inputs.sample, inputs.sample_conditional


def test_a_plain_sampler_uses_ordinary_runs():
    case = event(0.05)
    result = model_target_effects(case.output, Sampler(case.inputs), threshold=case.threshold, n_evals=20_000, seed=0)
    assert_close(result, case.effects, 0.05)
    with pytest.raises(ValueError, match="No failures .* Inputs"):
        model_target_effects(case.output, Sampler(case.inputs), threshold=20, n_evals=2000, seed=0)


def test_the_double_loop_on_random_orders():
    case = event(0.2)
    options = {"method": Nested(n_outer=3000), "n_permutations": 60, "seed": 0}
    assert_close(model_target_effects(case.output, case.inputs, threshold=case.threshold, **options), case.effects, 0.2)
    with pytest.warns(ShapfxWarning) as caught:
        model_target_effects(case.output, case.inputs, threshold=6, method=Nested(n_outer=50), seed=0)
    assert any("can expect only" in str(warning.message) for warning in caught)


def test_a_finished_checkpoint_needs_only_a_few_runs(tmp_path):
    made = []

    def model(X):
        made.append(len(X))
        return X[:, 0] + X[:, 1]

    options = {"threshold": 1, "n_evals": 3000, "seed": 3, "checkpoint": tmp_path / "runs"}
    first = model_target_effects(model, NORMALS, **options)
    made.clear()
    assert model_target_effects(model, NORMALS, **options).to_frame().equals(first.to_frame()) and sum(made) < 120
    with pytest.raises(ValueError, match="other settings"):
        model_target_effects(model, NORMALS, **options | {"seed": 4})


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (lambda X: np.tanh(X[:, 0]), {"threshold": 2, "n_evals": 3000}, "No failures were found for the event Y > 2"),
        (lambda X: X, {"threshold": 0}, "one output"),
        (lambda X: X[:, 0], {}, "threshold="),
        (lambda X: X[:, 0], {"threshold": 0, "n_evals": 100}, "at least 2,000"),
        (lambda X: X[:, 0], {"threshold": 0, "n_evals": 1e12}, "past the limit"),
        (lambda X: X[:, 0], {"threshold": 0, "method": "knn"}, "method must be"),
        (lambda X: X[:, 0], {"threshold": 0, "n_permutations": 7}, "n_permutations"),
        (lambda X: X[:, 0], {"threshold": 0, "method": Nested(), "distance": "l1"}, "only distance"),
        (lambda X: X[:, 0], {"threshold": 0, "method": Nested(n_outer=10**4), "n_evals": 10**4}, "190,000 runs"),
    ],
)
def test_bad_input_is_refused(model, options, message):
    with pytest.raises(ValueError, match=message):
        model_target_effects(model, Inputs(NORMALS), seed=0, **options)


def test_an_interval_too_wide_to_use_draws_a_warning():
    case = event(0.3)
    with pytest.warns(ShapfxWarning, match="Too few runs to pin down"):
        result = model_target_effects(
            case.output, case.inputs, threshold=case.threshold, method=Nested(n_outer=40), seed=0
        )
    assert (result.upper - result.lower).max() > 0.25
