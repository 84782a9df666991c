"""Rows that belong together. The reference page on blocks measures bias and coverage at length."""

import numpy as np
import pandas as pd
import pytest
from SALib.sample import fast_sampler, morris, sobol
from scipy import signal
from scipy.stats import qmc
from sklearn.neighbors import KNeighborsRegressor

import shapfx
from shapfx import Knn, ShapfxWarning, shapley_effects
from shapfx.tables._blocks import find_blocks
from shapfx.tables._runs import check_runs

TRUTH = np.array([4, 1, 0, 1]) / 6
QUIET = {"seed": 0, "n_jobs": 1}


def crossed(draws=200, k=6, seed=0):
    """Shuffled runs; the index, divided by k, is the draw."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame(rng.normal(size=(draws, 3)).repeat(k, axis=0), columns=["a", "b", "idle"])
    X = X.assign(f=np.tile((np.arange(k) - (k - 1) / 2) / np.arange(k).std(), draws)).sample(frac=1, random_state=0)
    return X, 2 * X.a + X.b + X.f


def chain(n, rho, rng):
    return signal.lfilter([np.sqrt(1 - rho**2)], [1, -rho], rng.normal(size=(n + 500, 3)), axis=0)[500:]


def assert_near(result, truth, index="shapley"):
    estimate = result.indices[index]
    assert np.all(np.abs(estimate.value - truth) <= 4 * estimate.standard_error + 1e-9), result
    assert estimate.standard_error.max() < 0.06


def found(X):
    return find_blocks(pd.DataFrame(X, dtype=float))


SHARED = {  # from draws of three inputs to their columns in the table
    "as drawn": lambda D, rng: D,
    "one input": lambda D, rng: D[:, :1],
    "rounded": lambda D, rng: D.round(2),
    "often zero": lambda D, rng: np.c_[D[:, :2], D[:, 2].clip(0)],
    "on a grid": lambda D, rng: D.argsort(axis=0) / len(D),
}


@pytest.mark.parametrize("kind", SHARED)
@pytest.mark.parametrize("nested", [False, True])
def test_shared_draws_are_found_in_any_order_and_any_sizes(kind, nested):
    rng = np.random.default_rng(0)
    draw = rng.permutation(np.arange(150).repeat(rng.geometric(0.25, 150)))
    inner = rng.normal(size=(len(draw), 2)) if nested else rng.integers(12, size=(len(draw), 2))
    blocks = found(np.c_[SHARED[kind](rng.normal(size=(150, 3)), rng)[draw], inner])
    assert np.array_equal(blocks.labels, pd.factorize(draw)[0]) and not blocks.doubts()


def test_the_outermost_draws_are_the_blocks():
    rng = np.random.default_rng(0)
    X = np.c_[rng.random(50).repeat(20), rng.random((250, 2)).repeat(4, axis=0), rng.random(1000)]
    assert np.array_equal(found(X).labels, np.arange(1000) // 20)


def grid(*levels):
    return np.stack(np.meshgrid(*levels, indexing="ij"), axis=-1).reshape(-1, len(levels))


INDEPENDENT = {
    "rounded": lambda Z: Z.round(2),
    "rounded near twins": lambda Z: (Z[:, :1] + Z / 20).round(1),
    "rounded, then transformed": lambda Z: np.exp(Z.round(2)),
    "zero together": lambda Z: np.c_[np.exp(Z[:, :2]).round(2) * (Z[:, :1] > -0.8), Z[:, 2].round(2)],
    "hour and its sine": lambda Z: np.c_[(hour := Z[:, 0].argsort() % 24), np.sin(hour * np.pi / 12), Z[:, 1]],
    "factorial": lambda Z: grid(range(40), np.geomspace(1, 1e4, 40)),
    "factorial, irregular levels": lambda Z: grid(Z[:30, 0], Z[:30, 1]),
    "factorial, unsorted levels": lambda Z: grid(*[[2, 5, 3, 4]] * 5),
    "sorted by an input": lambda Z: Z[Z[:, 0].argsort()],
    "sorted by the output": lambda Z: Z[(Z[:, 0] + Z[:, 1] / 20).argsort()],
    "sorted by all inputs": lambda Z: Z.round(1)[np.lexsort(Z.round(1).T)],
    "few levels, sorted by all": lambda Z: (codes := Z.reshape(-1, 9).round().clip(-1, 1))[np.lexsort(codes.T)],
    "orthogonal hypercube": lambda Z: qmc.LatinHypercube(3, strength=2, rng=1).random(169),
    "lattice": lambda Z: np.arange(600)[:, None] * np.sqrt([2, 7, 11, 13]) % 1,
    "dummy columns": lambda Z: np.c_[np.eye(4)[Z[:, 0].argsort() % 4, 1:], Z[:, 1:].round()],
    "Halton": lambda Z: qmc.Halton(10, seed=0).random(1000),
}


@pytest.mark.parametrize("kind", INDEPENDENT)
def test_other_ties_and_orders_are_left_alone(kind):
    blocks = found(INDEPENDENT[kind](np.random.default_rng(0).normal(size=(1500, 3))))
    assert blocks.labels is None and not blocks.doubts()


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.parametrize("method", ["residual", "linear", KNeighborsRegressor(2)], ids=str)
def test_a_crossed_table_gives_the_right_indices(method):
    result = shapley_effects(*crossed(), method=method, **QUIET)
    for index in ("shapley", "first_order", "total"):
        assert_near(result, TRUTH, index)
    assert "200 blocks of 6 rows" in repr(result)


def test_knn_leaves_out_the_block_unless_it_is_as_published():
    X, y = crossed(1000, 3)
    with pytest.warns(ShapfxWarning, match="other blocks"):
        assert_near(shapley_effects(X, y, method="knn", **QUIET), TRUTH)
    with pytest.warns(ShapfxWarning, match="published estimator takes the rows to be independent"):
        published = shapley_effects(X, y, method=Knn(n_total=2002), **QUIET)
    assert published.effects.equals(shapley_effects(X, y, method=Knn(n_total=2002), blocks=False, **QUIET).effects)


def test_kernels_and_events_give_nothing_to_an_idle_input():
    X, y = crossed(300, 4)
    for result in (shapfx.kernel_effects(X, y, **QUIET), shapfx.target_effects(X, y, threshold=1, **QUIET)):
        assert abs(result.effects["idle"]) < 4 * result.indices["shapley"].standard_error[2] < 0.1
    share = (y > 1).groupby(X.index // 4).mean()
    assert np.isclose(result.probability_upper - result.probability_lower, 3.29 * share.sem(), rtol=0.15)


def test_linear_measures_count_blocks():
    X, y = crossed(150, 9)
    y = y + np.random.default_rng(1).normal(size=150)[X.index // 9]
    by_block, by_row = (shapfx.linear_measures(X, y, blocks=blocks, seed=0) for blocks in (None, False))
    assert np.allclose(by_block.src, by_row.src) and "150 blocks" in by_block.attrs["notes"][0]
    ratio = (by_block.src_upper - by_block.src_lower) / (by_row.src_upper - by_row.src_lower)
    assert np.isclose(ratio["idle"], 3, rtol=0.25)


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_convergence_takes_whole_blocks():
    X, y = crossed()
    table = shapfx.convergence(X, y, [400, 1200], method="linear", **QUIET)
    assert table.n.unique().tolist() == [396, 1200]
    assert np.allclose(table.upper[table.n == 1200], shapley_effects(X, y, method="linear", **QUIET).upper)
    with pytest.raises(ValueError, match="3 whole blocks"):
        shapfx.convergence(X, y, [20])


def test_labels_a_column_and_the_search_agree_in_any_order():
    X, y = crossed(150, 3)
    draw = pd.Series(X.index // 3, X.index).map("draw {}".format)
    searched = shapley_effects(X, y, **QUIET).to_frame()
    assert searched.equals(shapley_effects(X[::-1], y[::-1], blocks=draw[::-1], **QUIET).to_frame())
    assert searched.equals(shapley_effects(X.assign(draw=draw), y, blocks="draw", **QUIET).to_frame())


@pytest.mark.parametrize(
    ("blocks", "message"),
    [
        (True, "names no blocks"),
        ("draw", "columns of X are"),
        ("f", "not a policy"),
        (np.arange(7), "7 labels"),
        (pd.Series(np.arange(300) // 3), "different indexes"),
        ([None, *range(299)], "no label for rows"),
    ],
)
def test_bad_blocks_are_refused(blocks, message):
    with pytest.raises(ValueError, match=message):
        shapley_effects(*crossed(100, 3), blocks=blocks)


def test_unlabelled_runs_can_be_dropped():
    X, y = crossed(100, 3)
    draw = np.where(X.index < 6, np.nan, X.index // 3)
    with pytest.warns(ShapfxWarning, match="Dropped 6"):
        assert "98 blocks" in shapley_effects(X, y, blocks=draw, missing="drop", method="linear").notes[-1]


def test_a_chain_is_cut_into_stretches():
    X = chain(4000, 0.9, np.random.default_rng(0))
    result = shapley_effects(X, X @ [2, 1, 0], **QUIET)
    assert_near(result, [0.8, 0.2, 0], "total")
    assert "stretches" in result.notes[0]
    assert "worth at most 10 independent stretches" in found(chain(1000, 0.995, np.random.default_rng(0))).doubts()[0]


def test_a_chain_of_crossed_draws_keeps_its_draws_whole():
    blocks = found(np.c_[chain(1000, 0.8, np.random.default_rng(0)).repeat(3, axis=0), np.arange(3000) % 3])
    assert blocks.chained and not np.ptp(blocks.labels.reshape(-1, 3), axis=1).any()


@pytest.mark.parametrize("d", [2, 5])
def test_a_saltelli_design_is_blocks_of_base_points(d):
    A, B = np.random.default_rng(0).random((2, 100, d))
    X = np.vstack([A, B, *(np.where(np.arange(d) == j, B, A) for j in range(d))])
    assert np.array_equal(found(X).labels, np.arange(len(X)) % 100)


def problem(d, **more):
    return {"num_vars": d, "names": [f"x{j}" for j in range(d)], "bounds": [[-3, 3]] * d, **more}


def under(first, second):
    return np.c_[first.repeat(len(second), axis=0), np.tile(second, (len(first), 1))]


STAR = np.vstack([np.ones(4), *(1 + step * np.eye(4) for step in np.linspace(-0.5, 0.5, 10))])
NO_SAMPLE = {
    "Morris, 3 inputs": lambda rng: morris.sample(problem(3), 100, seed=1),
    "Morris, 10 levels": lambda rng: morris.sample(problem(14), 40, num_levels=10, seed=1),
    "Morris, in groups": lambda rng: morris.sample(problem(6, groups=list("aaaabc")), 50, seed=1),
    "Morris, shuffled": lambda rng: rng.permutation(morris.sample(problem(8), 30, seed=1)),
    "Morris under scenarios": lambda rng: under(rng.random((30, 2)), morris.sample(problem(6), 10, seed=1)),
    "FAST": lambda rng: fast_sampler.sample(problem(8), 65, seed=1),
    "FAST, skewed": lambda rng: np.exp(fast_sampler.sample(problem(3), 300, seed=1)),
    "one at a time": lambda rng: STAR,
    "one at a time, shuffled": lambda rng: rng.permutation(STAR[:, :2]),
    "2 policies": lambda rng: under(rng.random((2, 3)), rng.random((100, 2))),
    "5 policies": lambda rng: rng.permutation(under(rng.random((5, 2)).round(2), rng.random((100, 2)))),
    "25 policies": lambda rng: under(rng.random((25, 3)), rng.random((100, 2))),
}


@pytest.mark.parametrize("kind", NO_SAMPLE)
def test_tables_that_are_no_sample_point_to_the_law(kind):
    layout = found(NO_SAMPLE[kind](np.random.default_rng(0)))
    assert not layout.is_sample and "law=" in layout.doubts()[0]


def in_turn(n_chains, n_steps, rng):
    return np.stack([chain(n_steps, 0.9, rng) for _ in range(n_chains)], axis=1).reshape(-1, 3)


@pytest.mark.parametrize("n_chains", [2, 3, 7, 32, 200])
@pytest.mark.parametrize("failing", [0, 0.1])
def test_chains_written_in_turn_are_cut_as_if_written_one_after_another(n_chains, failing):
    rng = np.random.default_rng(0)
    X = in_turn(n_chains, 4000 // n_chains, rng)
    y = np.where(rng.random(len(X)) < failing, np.nan, X.sum(axis=1))
    by_chain = np.argsort(np.arange(len(X)) % n_chains, kind="stable")
    ours, theirs = (check_runs(X[rows], y[rows], missing="drop").layout for rows in (slice(None), by_chain))
    kept_by_chain = np.argsort(np.flatnonzero(np.isfinite(y)) % n_chains, kind="stable")
    assert ours.chained and np.all(np.diff(ours.labels[kept_by_chain]) >= 0)
    assert not theirs.chained or np.array_equal(ours.labels[kept_by_chain], theirs.labels)


def test_grouping_the_inputs_of_a_few_draws_lifts_the_warning():
    X, y = crossed(10, 50)
    assert not shapley_effects(X, y, groups={"draw": ["a", "b", "idle"]}, method="linear", **QUIET).warnings


@pytest.mark.parametrize("second_order", [False, True])
def test_a_saltelli_design_on_round_values(second_order):
    problem = {"num_vars": 2, "names": ["a", "b"], "bounds": [[0, 1]] * 2}
    X = sobol.sample(problem, 512, calc_second_order=second_order, scramble=False)
    result = shapfx.shapley_effects(X, np.sin(2 * np.pi * X[:, 0]) + 1.2 * X[:, 1], seed=0)
    assert "Saltelli" in repr(result) and abs(result.effects.iloc[0] - 0.5 / 0.62) < 0.015
