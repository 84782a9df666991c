"""Designs for outside simulators: the same answer by every route, and no silent mismatch of runs and outputs."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from shapfx import Design, Inputs, ShapfxWarning, Song, model_effects

INPUTS = Inputs(dict.fromkeys(["a", "b", "=c", "d", "e"], stats.norm()), {("a", "b"): 0.5})
DESIGN = Design(INPUTS, n_evals=9000, seed=0)


def model(X):
    X = np.asarray(X)
    return X[:, 0] + X[:, 1] * np.tanh(X[:, 2]) + X[:, 3] / 2


Y = pd.Series(model(DESIGN.X), DESIGN.X.index, name="y")
EXPECTED = DESIGN.analyze(Y.to_numpy()).to_frame()


@pytest.mark.parametrize(
    "options",
    [
        {"n_evals": 9000},
        {"n_evals": 9000, "groups": {"ab": ["a", "b"]}},
        {"method": Song(1000, n_variance=2000)},
        {"method": Song(n_outer=10, n_variance=2000)},
    ],
)
def test_a_saved_design_gives_what_model_effects_gives(options, tmp_path):
    Design(INPUTS, seed=1, **options).save(tmp_path / "design.npz")
    design = Design.load(tmp_path / "design.npz")
    outside, inside = design.analyze(model(design.X)), model_effects(model, INPUTS, seed=1, **options)
    assert outside.to_frame(True).equals(inside.to_frame(True))
    assert (outside.seed, outside.method, outside.settings) == (inside.seed, inside.method, inside.settings)


@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
def test_a_design_in_format_1_still_loads():
    design = Design.load(Path(__file__).parent / "data" / "design-1.npz")
    result = design.analyze(design.X @ [2, 1, 0, 0, 0])
    assert list(design.X.columns) == list("abcde") and len(design) == 512
    assert np.allclose(result.effects[:2], [0.8, 0.2], atol=0.1) and np.abs(result.effects[2:]).max() < 1e-12


def test_outputs_appended_to_the_shuffled_and_rounded_file(tmp_path):
    DESIGN.to_csv(tmp_path / "runs.csv")
    table = pd.read_csv(tmp_path / "runs.csv")
    assert list(table.columns) == ["run", "a", "b", "'=c", "d", "e"] and np.allclose(table.iloc[:, 1:], DESIGN.X, 1e-12)
    table = table.round(4).assign(y=Y.to_numpy()).rename(columns={"run": "Run"}).sample(frac=1, random_state=0)
    table.to_csv(tmp_path / "outputs.csv", index=False)
    assert np.allclose(DESIGN.analyze(tmp_path / "outputs.csv").to_frame(), EXPECTED)


def test_a_bare_column_of_numbers_and_a_choice_of_columns(tmp_path):
    np.savetxt(tmp_path / "y.txt", Y)
    assert np.allclose(DESIGN.analyze(tmp_path / "y.txt").to_frame(), EXPECTED)
    assert np.allclose(DESIGN.analyze(Y.to_frame().assign(host="node"), outputs=["y"]).to_frame(), EXPECTED)


@pytest.mark.parametrize(
    "outputs, reason",
    [
        (Y.to_numpy()[:-1], "one row per run"),
        (Y.drop(7), "runs 7 are missing"),
        (pd.concat([Y, Y.loc[[3]]]), "'run' 3 is not once"),
        (Y.rename(lambda run: run - 1), "'run' 0 is not once"),
        (Y.mask(Y.index == 9), "NaN or infinity in runs 9, at a="),
        (Y.astype(object).mask(Y.index == 9, "crashed"), "text 'crashed'"),
        (Y.reset_index(drop=True).sort_values(), "out of order"),
        (Y.rename_axis("job").reset_index(), "'job' counts the runs"),
        (Design(INPUTS, n_evals=9000, seed=5).X.assign(y=Y), "another design"),
        (np.column_stack([DESIGN.X, Y]), "are the inputs"),
        (DESIGN.X, "no outputs"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_outputs_that_do_not_match_are_refused(outputs, reason):
    with pytest.raises(ValueError, match=reason):
        DESIGN.analyze(outputs)


def test_shuffled_outputs_without_run_numbers_draw_a_warning():
    with pytest.warns(ShapfxWarning, match="wrong order"):
        DESIGN.analyze(np.random.default_rng(0).permutation(Y.to_numpy()))


def test_other_files_are_not_taken_for_designs(tmp_path):
    DESIGN.analyze(Y).save(tmp_path / "result.npz")
    DESIGN.to_csv(tmp_path / "runs.csv")
    for name in ("result.npz", "runs.csv"):
        with pytest.raises(ValueError, match="not a shapfx design"):
            Design.load(tmp_path / name)
