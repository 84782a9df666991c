"""The law of the inputs: sampling, conditioning, kinds of correlation, and refusals."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from shapfx import Inputs

N = 20_000
NORMALS = dict.fromkeys("abc", stats.norm())


@pytest.mark.parametrize(
    "law",
    [
        stats.gamma(2, scale=3),
        stats.truncnorm(-1, 2, 30, 7.5),
        stats.Uniform(a=-1, b=4),
        stats.truncate(stats.Normal(), lb=0.5),
        stats.exp(stats.Normal()),
        stats.Mixture([stats.Normal(mu=-2), stats.Normal(mu=2)], weights=[0.3, 0.7]),
    ],
    ids=["frozen", "frozen truncated", "new", "new truncated", "transformed", "mixture"],
)
def test_a_correlation_leaves_the_marginal_alone(law):
    X = Inputs([stats.norm(), law], [[1, 0.8], [0.8, 1]]).sample(500, seed=0)
    assert stats.kstest(X[:, 1], law.cdf).pvalue > 1e-3
    assert stats.spearmanr(X).statistic > 0.7


@pytest.mark.parametrize("second", [stats.gamma(2), stats.poisson(1.5)], ids=["continuous", "discrete"])
@pytest.mark.parametrize("kind, measure", [("spearman", stats.spearmanr), ("pearson", stats.pearsonr)])
@pytest.mark.parametrize("target", [-0.6, 0.8])
def test_the_requested_kind_of_correlation_is_met(second, kind, measure, target):
    X = Inputs([stats.uniform(), second], {("X1", "X2"): target}, kind=kind).space_filling(2**14, seed=0)
    assert measure(*X.T).statistic == pytest.approx(target, abs=0.003)


def test_conditional_draws_follow_the_gaussian_formulas():
    C = np.array([[1, 0.5, -0.3], [0.5, 1, 0.4], [-0.3, 0.4, 1]])
    X = Inputs(NORMALS, C).sample_conditional(["c", "a"], np.tile([1.0, -2.0], (N, 1)), seed=0)
    slopes = np.linalg.solve(C[np.ix_([2, 0], [2, 0])], C[[2, 0], 1])
    law = stats.norm(slopes @ [1, -2], np.sqrt(1 - slopes @ C[[2, 0], 1]))
    assert np.all(X[:, [2, 0]] == [1, -2]) and stats.kstest(X[:, 1], law.cdf).pvalue > 1e-3


def test_conditioning_on_discrete_inputs_agrees_with_rejection():
    C = [[1, 0.7, 0.6], [0.7, 1, 0.5], [0.6, 0.5, 1]]
    inputs = Inputs([stats.bernoulli(0.3), stats.poisson(1), stats.norm()], C)
    X = inputs.sample(N, seed=0)
    drawn = inputs.sample_conditional([0, 1], np.tile([0, 1], (3000, 1)), seed=1)
    assert stats.ks_2samp(drawn[:, 2], X[(X[:, 0] == 0) & (X[:, 1] == 1), 2]).pvalue > 1e-3


@given(st.integers(0, 10**6), st.permutations(range(3)))
def test_rosenblatt_inverts_and_starts_from_the_marginal(seed, order):
    rng, laws = np.random.default_rng(seed), [NORMALS["a"], stats.expon, stats.logistic]
    inputs, U = Inputs(laws, np.corrcoef(rng.normal(size=(3, 8)))), rng.uniform(0.001, 0.999, (5, 3))
    X = inputs.inverse_rosenblatt(U, order)
    assert np.allclose(inputs.rosenblatt(X, order), U)
    assert np.allclose(laws[order[0]].cdf(X[:, order[0]]), U[:, order[0]])


def test_space_filling_designs_are_nested_and_stratified():
    inputs = Inputs([stats.uniform()] * 2)
    design = inputs.space_filling(64, seed=3)
    assert np.array_equal(design[:50], inputs.space_filling(50, seed=3))
    assert sorted((64 * design[:, 1]).astype(int)) == list(range(64))


def test_a_labelled_correlation_is_matched_by_name():
    table = pd.DataFrame([[1, 0.4], [0.4, 1]], ["c", "a"], ["c", "a"])
    assert np.array_equal(Inputs(NORMALS, table).correlation, [[1, 0, 0.4], [0, 1, 0], [0.4, 0, 1]])


def test_every_salib_law_means_what_it_means_in_salib():
    from SALib.util import scale_samples

    bounds = {
        "unif": [1, 3],
        "logunif": [0.1, 10],
        "triang": [1, 3, 0.2],
        "norm": [5, 2],
        "truncnorm": [0, 4, 1, 2],
        "lognorm": [1, 0.5],
        "weibull": [2, 3, 1],
    }
    problem = {"num_vars": 7, "names": list(bounds), "dists": list(bounds), "bounds": list(bounds.values())}
    U = np.random.default_rng(0).random((20, 7))
    assert np.allclose(Inputs(problem).inverse_rosenblatt(U), scale_samples(U.copy(), dict(problem)))


@pytest.mark.parametrize(
    "correlation, reason",
    [
        (np.eye(2), "3 x 3"),
        (0.5, "3 x 3"),
        (4 * np.eye(3), "diagonal must be 1"),
        ([[1, 0.5, 0], [0.2, 1, 0], [0, 0, 1]], "symmetric"),
        ({("a", "b"): 1.2}, "between -1 and 1"),
        ({("a", "b"): np.nan}, "finite"),
        ({("a", "b"): 1}, "singular, as one of 'a', 'b' is"),
        ({("a", "b"): 0.9, ("b", "c"): 0.9, ("a", "c"): -0.9}, "not positive definite.*contradict"),
        ({("a", "z"): 0.5}, "names 'z'"),
        ({("a", "b"): 0.5, ("b", "a"): 0.4}, "one value"),
    ],
)
def test_a_false_correlation_matrix_is_refused_with_the_reason(correlation, reason):
    with pytest.raises(ValueError, match=reason):
        Inputs(NORMALS, correlation)


@pytest.mark.parametrize(
    "call, reason",
    [
        (lambda: Inputs({"a": None}), "'a' needs a SciPy law"),
        (lambda: Inputs({"a": ["x", "x"]}), "distinct names"),
        (lambda: Inputs({"a": np.nan}), "finite numbers"),
        (lambda: Inputs({"a": {"x": 0.5, "y": 0.6}}), "sum to 1"),
        (lambda: Inputs({"a": ["x", "y"]}).sample_conditional("a", ["z"]), "no level 'z'"),
        (lambda: Inputs({"a": stats.gamma}), "parameters set"),
        (lambda: Inputs({"a": stats.norm(0, -1)}), "valid, scalar parameters"),
        (lambda: Inputs({}), "marginals must"),
        (lambda: Inputs(NORMALS, kind="kendall"), "kind must"),
        (lambda: Inputs([stats.cauchy()] * 2, {("X1", "X2"): 0.5}, kind="pearson"), "heavy-tailed"),
        (lambda: Inputs({"names": ["a"], "bounds": [[0, 1], [0, 1]]}), "2 bounds"),
        (lambda: Inputs({"names": ["a"], "bounds": [[0, 1]], "dists": ["beta"]}), "unknown law"),
        (lambda: Inputs([stats.uniform()] * 2).sample_conditional(["X1"], [[2.0]]), "cannot take the value 2.0"),
        (lambda: Inputs(NORMALS).rosenblatt(np.zeros((1, 3)), ["a", "b"]), "all 3 inputs"),
        (lambda: Inputs([stats.poisson(1)]).rosenblatt([[1]]), "continuous"),
    ],
)
def test_other_mistakes_are_named(call, reason):
    with pytest.raises(ValueError, match=reason):
        call()
