"""A diagnosis is written once, and holds on every path and in every form of a result."""

import html

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
LAW = dict.fromkeys("abc", stats.uniform())
X = pd.DataFrame(np.random.default_rng(0).random((200, 3)), columns=list(LAW))


def by_design(model, **options):
    design = shapfx.Design(LAW, n_evals=4000, seed=0)
    return design.analyze(model(design.X.to_numpy()), **options)


def on_table(analysis, n=200, **fixed):
    return lambda model, **options: analysis(X[:n], model(X[:n].to_numpy()), seed=0, **fixed, **options)


PATHS = {
    "table": on_table(shapfx.shapley_effects, method="residual"),
    "law": on_table(shapfx.shapley_effects, 100, law=LAW),
    "kernel": on_table(shapfx.kernel_effects),
    "screen": on_table(shapfx.screen),
    "model": lambda model, **options: shapfx.model_effects(model, LAW, n_evals=4000, seed=0, **options),
    "design": by_design,
}


def says(result, words):
    return any(words in warning for warning in result.warnings)


@pytest.mark.parametrize("path", PATHS)
def test_outputs_in_different_units_are_pointed_out_however_many_share_the_top(path):
    def mixed(X):
        return np.column_stack([40 * X[:, 0], 35 * X[:, 0] + 5 * X[:, 1], 1e-4 * X[:, 2]])

    assert says(PATHS[path](mixed), "scale_outputs=True")
    assert not says(PATHS[path](mixed, scale_outputs=True), "scale_outputs")
    assert not says(PATHS[path](lambda X: X * [3, 2, 1]), "scale_outputs")


@pytest.mark.parametrize("path", PATHS)
def test_failure_that_depends_on_the_inputs_is_said_to(path):
    def steep(X):
        return np.where(X[:, 1] > 0.85, np.nan, X.sum(axis=1))

    def unlucky(X):
        return np.where(1e7 * X.sum(axis=1) % 1 < 0.05, np.nan, X.sum(axis=1))

    assert says(PATHS[path](steep, missing="drop"), "depends on the inputs ('b')")
    assert not says(PATHS[path](unlucky, missing="drop"), "depends on the inputs")


@pytest.mark.parametrize("path", PATHS)
def test_a_check_of_ones_own_reaches_every_path(path):
    shapfx.checks.append(lambda analysis: [f"Seen on the path {analysis.path}."])
    try:
        with pytest.warns(shapfx.ShapfxWarning, match="Seen on the path"):
            assert says(PATHS[path](lambda X: X.sum(axis=1)), "Seen on the path")
    finally:
        shapfx.checks.pop()


@pytest.mark.parametrize("path", ["model", "design"])
def test_a_models_intervals_allow_for_what_fpca_leaves_out(path):
    t = np.linspace(0, 1, 40)
    modes = np.sin(np.pi * np.outer([1, 2, 3], t))
    result = PATHS[path](lambda X: (X * [3, 2, 1]) @ modes, grid=t, fpca=0.9)
    truth = np.array([9, 4, 1]) / 14
    assert result.n_components == 2 and result.effects["c"] < 0.02
    assert np.all((result.lower <= truth) & (truth <= result.upper))


def test_one_warning_does_not_hide_another():
    wide = np.random.default_rng(0).random((150, 8))
    result = shapfx.shapley_effects(wide, np.exp(12 * wide[:, :3].prod(axis=1)), method="residual", seed=0)
    assert says(result, "Only 150 runs") and says(result, "extreme runs")


def test_extreme_runs_draw_their_warning_under_a_learnt_law_too():
    short = np.random.default_rng(0).random((100, 4))
    result = shapfx.shapley_effects(short, np.exp(12 * short[:, :3].prod(axis=1)), seed=0)
    assert result.settings["surrogate_weight"] > 0.5 and says(result, "extreme runs")


def test_warnings_and_notes_reach_every_form(tmp_path):
    result = shapfx.shapley_effects(X[:50], X[:50] * [1, 2, 3], seed=0)
    result.save(tmp_path / "result.npz")
    forms = [repr(result), html.unescape(result._repr_html_()), " ".join(map(str, result.to_xarray().attrs.values()))]
    forms.append(repr(shapfx.load(tmp_path / "result.npz")))
    assert result.notes and result.warnings
    assert all(text in form for text in result.notes + result.warnings for form in forms)


@pytest.mark.parametrize("path", PATHS)
def test_a_failure_code_is_pointed_out(path):
    assert says(PATHS[path](lambda X: np.where(X[:, 2] > 0.95, -9999, X.sum(axis=1))), "exactly -9999")
    assert not says(PATHS[path](lambda X: np.maximum(X.sum(axis=1) - 1, 0)), "exactly")


@pytest.mark.parametrize("path", ["table", "law", "model", "design"])
def test_round_off_is_not_scaled_up_into_an_effect(path):
    def with_conserved_mass(X):
        return np.column_stack([X[:, 0], (1e3 * X[:, 1] + 100.1) - 1e3 * X[:, 1]])

    result = PATHS[path](with_conserved_mass, scale_outputs=True)
    assert result.effects["a"] > 0.98 and any("round-off" in note for note in result.notes)
