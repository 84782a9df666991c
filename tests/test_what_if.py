"""One fit, played under several laws, gives each law's effects and the output's spread."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx
from tests.test_comparison import holds
from tests.test_storage import assert_same

NORMAL = {"X1": stats.norm(), "X2": stats.norm(), "X3": stats.norm(0, 2)}
X = pd.DataFrame(shapfx.Inputs(NORMAL).space_filling(80, seed=0), columns=list(NORMAL))
SURE = 0.9999


def what_if(X, Y, laws=None, **options):
    return shapfx.what_if(X, Y, laws, seed=0, n_jobs=1, **options)


def test_the_curves_of_iooss_and_prieur(tmp_path):
    rhos = np.linspace(-0.8, 0.8, 9)
    comparison = what_if(X, X.sum(axis=1), {rho: shapfx.Inputs(NORMAL, {("X2", "X3"): rho}) for rho in rhos})
    exact = {rho: shapfx.cases.linear_triple(rho).effects for rho in rhos}
    for rho in rhos[1:]:
        assert holds(comparison.difference(rho, rhos[0], SURE), exact[rho] - exact[rhos[0]], widest=0.03)
    assert np.allclose(comparison.spread.deviation, np.sqrt(6 + 4 * rhos), rtol=0.01)
    assert np.array_equal(comparison.plot().lines[0].get_xdata(), rhos)
    comparison.save(tmp_path / "laws")
    assert shapfx.load(tmp_path / "laws").summary() == comparison.summary()
    assert_same(shapfx.load(tmp_path / "laws").spread, comparison.spread)


def test_each_spread_is_halved_in_turn_and_a_category_is_not():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(stats.qmc.LatinHypercube(2, seed=0).random(100) * 12**0.5, columns=["a", "b"])
    table["soil"] = rng.permutation(["clay", "sand"] * 50)
    y = table.a + 1.5 * table.b + (table.soil == "clay")
    comparison = what_if(table, pd.DataFrame({"y": y, "twice": 2 * y}), scale_outputs=True)
    assert list(comparison.effects) == ["as run", "b halved", "a halved"] and "'soil'" in repr(comparison)

    before, after = np.array([1, 2.25, 0.25]), np.array([1, 0.5625, 0.25])
    gaps = comparison.difference("b halved", "as run", SURE)
    assert holds(gaps, after / after.sum() - before / before.sum(), widest=0.1)
    assert abs(comparison.spread.change["b halved"] - (np.sqrt(after.sum() / before.sum()) - 1)) < 0.02
    assert 'it is b in "as run" and "a halved"; a in "b halved"' in comparison.summary()


def test_a_law_that_leaves_the_runs_behind_gets_wide_intervals_and_a_warning():
    table = pd.DataFrame(stats.qmc.LatinHypercube(2, seed=0).random(40), columns=["a", "b"])
    unit = stats.uniform()
    laws = {"as run": {"a": unit, "b": unit}, "far": {"a": stats.uniform(0, 4), "b": unit}}
    with pytest.warns(shapfx.ShapfxWarning) as caught:
        comparison = what_if(table, np.sin(5 * table.a) + 2 * table.b, laws)
    assert any(str(warning.message).startswith('In "far": The runs do not cover') for warning in caught)
    widths = (comparison.upper - comparison.lower).max()
    assert widths["far"] > 10 * widths["as run"]


def test_a_posterior_sample_is_compared_with_a_prior():
    posterior = pd.DataFrame(np.random.default_rng(0).normal(size=(1500, 3)), columns=X.columns)
    comparison = what_if(X, X.sum(axis=1), {"prior": NORMAL, "posterior": posterior})
    assert holds(comparison.difference("posterior", "prior", SURE), 1 / 3 - np.array([1, 1, 4]) / 6, widest=0.13)
    assert np.allclose(comparison.spread.deviation, np.sqrt([6, 3]), rtol=4 / np.sqrt(2 * 1500))


@pytest.mark.parametrize(
    ("laws", "message"),
    [
        ([NORMAL, NORMAL], "dictionary of laws"),
        ({"only": NORMAL}, "from 2"),
        ({"whole": NORMAL, "part": {"X1": stats.norm()}}, "'part'.*no input 'X2'"),
        (NORMAL, "In the case 'X1'"),
    ],
)
def test_an_error_names_its_cause(laws, message):
    with pytest.raises(ValueError, match=message):
        what_if(X, X.sum(axis=1), laws)


@pytest.mark.parametrize("noise", [0, 1])
def test_halving_keeps_a_dependence_that_no_copula_holds(noise):
    """On a ring each input tells nothing of the other's sign, so the effects on a + 2b are as if independent."""
    rng = np.random.default_rng(0)
    angle, radius = rng.uniform(0, 2 * np.pi, 400), np.sqrt(rng.uniform(1, 3, 400))
    table = pd.DataFrame({"a": radius * np.cos(angle), "b": radius * np.sin(angle)})
    y = table.a + 2 * table.b + noise * rng.normal(size=400)
    with warnings.catch_warnings(action="ignore"):
        comparison = what_if(table, y, noise=bool(noise))
    truth = np.array([1, 1]) / (2 + noise) - np.array([1, 4]) / (5 + noise)
    assert holds(comparison.difference("b halved", "as run", SURE), truth, widest=0.3)
    assert abs(comparison.spread.change["b halved"] - (np.sqrt((2 + noise) / (5 + noise)) - 1)) < 0.04
