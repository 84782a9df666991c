"""The kriging surrogate: its trend, its lengths, its warnings, and the effects that come through it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from shapfx import Inputs, Kriging, ShapfxWarning, cases, model_effects

INPUTS = Inputs({"a": stats.uniform(0, 1000), "b": stats.uniform(0, 1e-3)})
X = pd.DataFrame(INPUTS.space_filling(40, seed=0), columns=INPUTS.names)
Y = np.sin(X.a / 150) + 500 * X.b
KRIGING = Kriging(X, Y)


def test_it_interpolates_and_its_linear_trend_extrapolates():
    assert np.allclose(KRIGING.predict(X), Y, atol=1e-3) and np.allclose(KRIGING.sample(X, 3, seed=0), Y, atol=2e-3)
    assert Kriging(X, 3 + X.a - 2e5 * X.b).predict([[5000, 1e-2]]) == pytest.approx(3003, rel=1e-3)


def test_each_input_has_its_own_length():
    lengths = KRIGING.length_scales.iloc[0] / X.std()
    assert lengths.b > 10 * lengths.a and KRIGING.q2 > 0.999


def test_inputs_are_matched_by_name():
    reversed_law = Inputs({name: INPUTS.marginals[name] for name in "ba"})
    one, other = (model_effects(KRIGING, law, seed=0).effects for law in (INPUTS, reversed_law))
    assert np.allclose(one, other[["a", "b"]], atol=0.01) and one.a > 0.9
    assert np.array_equal(KRIGING.predict(X[["b", "a"]]), KRIGING.predict(X))
    with pytest.raises(ValueError, match="no input 'b'"):
        model_effects(KRIGING, {"a": stats.norm(), "z": stats.norm()})


@pytest.mark.parametrize("names", [["p", "q"], ["X1", "X2"]])
def test_names_count_even_if_they_look_like_an_array_s(names):
    U = np.random.default_rng(0).random((20, 2))
    kriging = Kriging(pd.DataFrame(U, columns=names), 3 * U[:, 0] + U[:, 1])
    result = model_effects(kriging, dict.fromkeys(names[::-1], stats.uniform()), level=None, seed=0)
    assert result.effects[names[0]] == pytest.approx(0.9, abs=0.01)
    assert kriging.predict(pd.DataFrame([[0.0, 1.0]], columns=names[::-1])) == pytest.approx(3, abs=0.01)


def test_a_poor_surrogate_warns_and_widens_the_intervals():
    case = cases.ishigami(0.5)
    with pytest.warns(ShapfxWarning, match="predicts poorly"):
        kriging = Kriging.from_model(case.model, case.inputs, 20, seed=0)
    with pytest.warns(ShapfxWarning, match="unresolved|badly"):
        result = model_effects(kriging, case.inputs, seed=0)
    bare = model_effects(kriging.predict, case.inputs, n_evals=33_000, seed=0)
    assert result.q2 == pytest.approx(kriging.q2, abs=1e-3)
    assert np.all(result.upper - result.lower > 2 * (bare.upper - bare.lower))


def test_noise_is_smoothed_away():
    rng = np.random.default_rng(0)
    runs = rng.uniform(-2, 2, (150, 1))
    kriging = Kriging(runs, np.sin(2 * runs[:, 0]) + rng.normal(0, 0.15, 150), noise=True)
    assert np.std(kriging.predict(runs) - np.sin(2 * runs[:, 0])) < 0.15 / 2


def test_curves_go_through_their_components():
    t, case = np.linspace(0, 1, 30) ** 2, cases.linear_pair(0.5)
    basis = np.array([1 - t, 2 * t])
    kriging = Kriging.from_model(lambda X: X @ basis, case.inputs, 20, grid=t, seed=0)
    result = model_effects(kriging, case.inputs, seed=0)
    truth = cases.linear_gaussian(basis, [[1, 0.5], [0.5, 1]])
    truth.options["grid"] = t
    assert Kriging(kriging.X, kriging.Y, grid=t).q2 == kriging.q2
    assert np.allclose(result.effects, truth.effects, atol=0.01)
    assert np.allclose(kriging.predict([[1, -1]]), [1, -1] @ basis, atol=1e-3)


def test_a_constant_output_among_others_is_set_aside():
    kriging = Kriging(X, pd.DataFrame({"y": Y, "g": 9.81}))
    result = model_effects(kriging, INPUTS, seed=0)
    assert result.pointwise.loc["g"].isna().all() and np.allclose(kriging.predict(X)[:, 1], 9.81)


@pytest.mark.parametrize(
    "call, reason",
    [
        (lambda: Kriging(X.assign(g=9.81), Y), "'g' is constant"),
        (lambda: Kriging(X, 0 * Y), "constant"),
        (lambda: Kriging(np.vstack([X, X]), np.r_[Y, Y + 1]), "noise=True"),
        (lambda: Kriging.from_model(pytest.fail, INPUTS, 100_000), "up to 50,000"),
        (lambda: model_effects(KRIGING, INPUTS, tol=0.01), "does not shrink"),
    ],
)
def test_bad_requests_are_refused(call, reason):
    with pytest.raises(ValueError, match=reason):
        call()
