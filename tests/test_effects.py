"""What shapley_effects promises of every estimator on a table of runs."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import shapfx
from shapfx import Knn, cases, shapley_effects
from tests.tolerance import near

methods = pytest.mark.parametrize("method", ["residual", "knn", Knn(n_total=3000)], ids=str)
X, Y = cases.gaussian2().sample(400, seed=0)


def assert_near(result, truth):
    assert near(result, truth, 0.06), result


@methods
@settings(max_examples=5)
@given(seed=st.integers(0, 999), factor=st.sampled_from([-3.0, 1e-200, 1e200]))
def test_proposition_2(method, seed, factor):
    """Aggregated effects lie in [0, 1] and ignore scalings and rotations of the output."""
    result = shapley_effects(X, Y, method=method, seed=seed)
    assert result.effects.between(0, 1).all() and np.isclose(result.effects.sum(), 1)
    assert np.allclose(shapley_effects(X, factor * Y, method=method, seed=seed).effects, result.effects)
    rotated = shapley_effects(X, Y @ stats.ortho_group.rvs(3, random_state=seed), method=method, seed=seed)
    # The default chooses its terms with every output in mind, so a rotation may change them a little.
    tolerance = result.indices["shapley"].standard_error if method == "residual" else 1e-10
    assert np.allclose(rotated.effects, result.effects, rtol=0, atol=tolerance)


@methods
def test_one_seed_one_answer(method):
    X, y = next(c for c in cases.stress_suite() if c.name == "sorted levels").sample(600, 0)
    rows = np.random.default_rng(0).permutation(600)
    first = shapley_effects(X, y, method=method, seed=np.random.default_rng(5), n_jobs=1)
    again = shapley_effects(X.iloc[rows], y[rows], method=method, seed=first.seed, n_jobs=3)
    pd.testing.assert_frame_equal(first.to_frame(True), again.to_frame(True), check_exact=True)
    bare = shapley_effects(X, y, method=method, seed=first.seed, level=None)
    assert bare.lower is None and np.allclose(bare.effects, first.effects)


@methods
def test_units_of_the_inputs_do_not_matter(method):
    moved = shapley_effects(X * [1e-180, 1e3] + [0, 1e8], Y, method=method, seed=0)
    assert np.allclose(moved.effects, shapley_effects(X, Y, method=method, seed=0).effects, atol=1e-5)


@methods
def test_constants_get_zero_and_nan(method):
    result = shapley_effects(X.assign(g=9.81)[["X1", "g", "X2"]], np.c_[np.full(400, 0.1), Y], method=method, seed=0)
    assert (result.to_frame().loc["g"] == 0).all() and result.pointwise.iloc[0].isna().all()
    assert np.allclose(result.effects.drop("g"), shapley_effects(X, Y, method=method, seed=0).effects)
    assert np.allclose(shapfx.shapley_values(result.game.value), result.effects)


@methods
def test_categories_groups_and_noise(method):
    rng = np.random.default_rng(1)
    X = pd.DataFrame({"a": rng.normal(size=3000), "site": rng.integers(40, size=3000), "b": rng.normal(size=3000)})
    y = X.a + X.b + np.where(X.site % 2, 1, -1) + rng.normal(size=3000)
    options = {"groups": {"ab": ["a", "b"]}, "categorical": ["site"], "noise": True}
    result = shapley_effects(X, y, method=method, seed=0, **options)
    assert result.names == ["ab", "site"]
    if method == "residual":
        assert_near(result, [0.5, 0.25])
    else:  # 75 rows a site leave the neighbours a bias that their intervals do not hold
        assert np.allclose(result.effects, [0.5, 0.25], atol=0.1)


@methods
def test_discrete_inputs_sorted_by_output(method):
    X = np.random.default_rng(0).integers(2, size=(2000, 3))
    X = X[np.argsort(X @ [1, 2, 0])]
    assert_near(shapley_effects(X, X @ [1, 2, 0], method=method, seed=0), [0.2, 0.8, 0])


@methods
def test_a_single_input_explains_everything(method):
    assert shapley_effects(X.X1, np.arctan(X.X1), method=method, seed=0).effects.tolist() == [1]


def test_pointwise_intervals_are_those_of_each_output_alone():
    together = shapley_effects(X, Y, method="knn", seed=0).pointwise_intervals(0.8, simultaneous=True)
    alone = shapley_effects(X, Y[:, 1], method="knn", seed=0).intervals(0.9)
    assert np.allclose(together["lower"].iloc[1], alone.lower) and np.allclose(together["upper"].iloc[1], alone.upper)


def test_import_loads_nothing_heavy():
    code = "import sys, shapfx; print({'numba', 'pandas', 'scipy', 'matplotlib', 'skfda'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_public_name_loads_and_is_documented():
    for package in (shapfx, shapfx.cases, shapfx.plots, shapfx.avalanche):
        for name in package.__all__:
            assert getattr(package, name).__doc__, name
