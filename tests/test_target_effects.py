"""Target effects of a table of runs, against quadrature and on awkward tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

import shapfx
from shapfx import ShapfxWarning, cases, target_effects
from shapfx.estimators import _events, _forecast
from tests.tolerance import near

COVARIANCE = np.array([[1, 0, 0], [0, 1, 0.6], [0, 0.6, 1]])
NODES = special.ndtri((np.arange(600) + 0.5) / 600)


def assert_close(result, truth, widest=0.04):
    error = result.indices["shapley"].standard_error
    assert np.all(np.abs(result.effects - np.asarray(truth)) < 4 * error + 1e-3) and error.max() < widest


def pair_truth(failed):
    """The effects of two independent inputs, from the indicator on a grid of equally likely cells."""
    gap = (failed.mean(axis=1).var() - failed.mean(axis=0).var()) / failed.var()
    return [(1 + gap) / 2, (1 - gap) / 2]


@pytest.fixture(scope="module")
def pair():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(800, 2)), columns=["a", "b"])
    return X, (2 * X.a + X.b).rename("load")


@pytest.mark.parametrize(
    ("model", "threshold"),
    [
        (lambda a, b: np.exp(a / 2) * b, 2),  # all of a's effect is on the spread
        (lambda a, b: np.abs(2 * a + b), 4),  # two sides
        (lambda a, b: np.sin(3 * a) * b + a / 2, 1.2),
        (lambda a, b: np.exp(6 * a + 3 * b), 1e4),
        (lambda a, b: np.floor(2 * a + b), 2),  # ties at the threshold, which are safe
    ],
)
def test_awkward_outputs(model, threshold):
    X = np.random.default_rng(1).normal(size=(3000, 2))
    result = target_effects(X, model(*X.T), threshold=threshold, seed=0)
    assert_close(result, pair_truth(model(NODES[:, None], NODES) > threshold))
    assert result.n_failures == np.sum(model(*X.T) > threshold) and not result.warnings


def lopsided(p, q):
    return np.maximum(q - p, 0) ** 1.5


@pytest.mark.parametrize(("distance", "threshold"), [("l1", 3), (lopsided, 3), (lopsided, -3)])
def test_other_distances_match_quadrature(distance, threshold):
    case = cases.linear_event([2, 0.5, 1], COVARIANCE, threshold=threshold, distance=distance)
    X, _ = case.sample(2500, seed=0)
    assert_close(target_effects(X, case.output(X), threshold=threshold, distance=distance, seed=0), case.effects)


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.slow
def test_l1_intervals_cover_an_idle_input():
    case, covered = cases.linear_event([2, 1, 0], threshold=4, distance="l1"), []
    for seed in range(30):
        X, _ = case.sample(2000, seed=seed)
        result = target_effects(X, case.output(X), threshold=4, distance="l1", seed=seed, n_jobs=1)
        covered.append((result.lower <= case.effects) & (case.effects <= result.upper))
    assert np.mean(covered, axis=0).min() >= 0.9 - 2 * np.sqrt(0.9 * 0.1 / 30)


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.slow
def test_weighted_l1_intervals_are_at_most_twice_what_the_errors_need():
    b, beta, errors, widths = np.array([2, 0.5, 1]), 4.5, [], []
    deviation = np.sqrt(b @ COVARIANCE @ b)
    options = {"threshold": beta * deviation, "distance": "l1"}
    case = cases.linear_event(b, COVARIANCE, **options)
    for seed in range(15):
        X = case.sample(1000, seed=seed)[0] + np.outer(np.arange(1000) < 700, COVARIANCE @ b * beta / deviation)
        y = case.output(X)
        weights = 1 / (0.3 + 0.7 * np.exp(beta * y / deviation - beta**2 / 2))
        result = target_effects(X, y, weights=weights, seed=seed, n_jobs=1, **options)
        errors.append(result.effects - case.effects)
        widths.append(result.upper - result.lower)
    assert 0.7 < np.mean(widths) / (3.29 * np.sqrt(np.mean(np.square(errors)))) < 2


def test_weights_reach_one_in_a_million():
    b = np.array([2, 1, 0.5])
    deviation, beta = np.sqrt(b @ COVARIANCE @ b), stats.norm.isf(1e-6)
    case = cases.linear_event(b, COVARIANCE, threshold=beta * deviation)
    X = case.sample(6000, seed=0)[0] + COVARIANCE @ b * beta / deviation
    y = case.output(X)
    with pytest.warns(ShapfxWarning, match="exact density ratios"):
        result = target_effects(
            X, y, threshold=case.threshold, weights=np.exp(beta**2 / 2 - beta * y / deviation), seed=0
        )
    assert_close(result, case.effects)
    assert result.probability == pytest.approx(1e-6, rel=4 * 2.4 / np.sqrt(6000))


def test_weights_are_known_up_to_a_constant(pair):
    X, y = pair
    weights = np.exp(X.a / 2).to_numpy()
    one, other = (target_effects(X, y, threshold=2, weights=scale * weights, seed=0) for scale in (3, 1e-30))
    assert np.allclose(one.effects, other.effects, atol=1e-3)
    assert one.probability == pytest.approx(other.probability) == np.average(y > 2, weights=weights)
    assert_close(one, cases.linear_event([2, 1], threshold=1).effects)


@settings(max_examples=4)
@given(power=st.integers(-200, 200), below=st.booleans())
def test_units_direction_and_row_order_do_not_matter(pair, power, below):
    X, y = (part[:300] for part in pair)
    scale = 2.0**power * (-1 if below else 1)
    plain = target_effects(X, y, threshold=1, seed=0, n_jobs=1)
    other = target_effects(X[::-1] * [abs(scale), 1], scale * y[::-1], threshold=scale, below=below, seed=0, n_jobs=2)
    assert np.allclose(plain.to_frame(), other.to_frame(), atol=1e-3) and np.isclose(plain.effects.sum(), 1)


def test_categories_groups_constants_and_failed_runs():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.normal(size=(2000, 2)), columns=["a", "b"]).assign(g=9.81, soil=rng.choice([*"xyz"], 2000))
    y = (X.a + X.b) / 2**0.5 + X.soil.map({"x": 0, "y": 2, "z": -1})
    y[:3] = np.nan
    with pytest.warns(ShapfxWarning, match="Dropped 3"):
        result = target_effects(X, y, threshold=1.5, groups={"ab": ["a", "b"]}, missing="drop", seed=0)
    assert_close(result, np.insert(pair_truth(NODES[:, None] + [0, 2, -1] > 1.5), 1, 0))


def test_copies_of_runs_add_no_confidence(pair):
    X, y = pair
    once = target_effects(X, y, threshold=2, seed=0)
    copied = target_effects(np.tile(X, (4, 1)), np.tile(y, 4), threshold=2, seed=0)
    assert_close(copied, cases.linear_event([2, 1], threshold=2).effects.to_numpy())
    assert np.all(copied.indices["shapley"].standard_error > 0.7 * once.indices["shapley"].standard_error)


def test_a_random_event_leaves_a_share_unexplained():
    case = cases.linear_event([2, 1, 2], threshold=2)
    X, failed = case.sample(2500, seed=0)
    result = target_effects(X[["X1", "X2"]], failed == 1, noise=True, seed=0)
    assert_close(result, shapfx.shapley_values(case.exact.game.value[:4]))
    with pytest.warns(ShapfxWarning, match="noise=True"):
        target_effects(X[["X1", "X2"]][:1000], failed[:1000], level=None, seed=0)


def test_several_thresholds_are_averaged_and_saved(pair, tmp_path):
    X, y = pair
    result = target_effects(X, y, threshold=np.array([2, 0]), seed=0)
    assert np.allclose(result.effects, result.pointwise.mean())
    assert result.probability.to_dict() == pytest.approx({0: np.mean(y > 0), 2: np.mean(y > 2)})
    result.save(tmp_path / "result.shapfx")
    loaded = shapfx.load(tmp_path / "result.shapfx")
    assert repr(loaded) == repr(result) and loaded.n_failures.equals(result.n_failures)
    assert len(shapfx.plots.plot_thresholds(loaded).lines) == 2


def test_five_failures_give_an_answer_and_a_warning(pair):
    X, y = (part[:30] for part in pair)
    with pytest.warns(ShapfxWarning) as caught:
        result = target_effects(X, y, threshold=np.sort(y)[-6], method="residual", seed=0)
    assert "Only 5 failures" in str(caught[0].message) and np.isfinite(result.to_frame()).all(axis=None)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"threshold": 100}, "No failures in 800 runs for the event load > 100"),
        ({"threshold": [0, -100]}, "No safe runs .* load > -100"),
        ({"threshold": 5.8}, "Too few failures"),
        ({}, "threshold="),
        *[({"threshold": bad}, "finite number") for bad in ("2", np.nan, [], True, [[1, 2]], [1, None])],
        ({"threshold": [1, 1]}, "twice"),
        ({"below": 2.0}, "below must be True or False"),
        ({"threshold": 1, "distance": "l3"}, "distance must be"),
        ({"threshold": 1, "distance": lambda p, q: max(p, q)}, "NumPy"),
        ({"threshold": 1, "distance": lambda p, q: q - p}, "never negative"),
        ({"threshold": 1, "distance": "l1", "method": "knn"}, "default method"),
        ({"threshold": 1, "weights": np.linspace(1, 2, 800), "method": "knn"}, "cannot use weights"),
    ],
)
def test_bad_options_are_refused(pair, options, message):
    with pytest.raises(ValueError, match=message):
        target_effects(*pair, **options)


def test_an_event_needs_one_output(pair):
    with pytest.raises(ValueError, match="one output"):
        target_effects(pair[0], pair[0], threshold=0)


def test_a_thinned_table_gives_the_same_effects(monkeypatch):
    monkeypatch.setattr(_events, "LEAST_KEPT", 100)
    monkeypatch.setattr(_forecast, "MAX_CHOOSING_ROWS", 2000)
    X = np.random.default_rng(0).normal(size=(20_000, 2))
    y = np.maximum(X[:, 0], 10 * (X[:, 1] - 2.8) + 2.4)  # two ways to fail, in different units
    result = target_effects(X, y, threshold=2.4, seed=0)
    assert near(result, pair_truth(np.maximum(NODES[:, None], NODES - 0.4) > 2.4), most=0.035)
    assert result.probability == pytest.approx(np.mean(y > 2.4))


def test_ties_on_the_threshold_are_safe_when_failure_is_the_rule():
    X = np.random.default_rng(2).normal(size=(3000, 2))
    result = target_effects(X, np.maximum(X @ [2, 1], -2), threshold=-2, seed=0)
    assert near(result, pair_truth(2 * NODES[:, None] + NODES > -2), most=0.03)
