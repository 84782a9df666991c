"""What commits 3306b13 and 59f2f84 released keeps working: names, signatures and the files that they saved."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx
from tests.interface import interface

RELEASE = Path(__file__).parent / "data" / "release-0.1"
SECOND_RELEASE = RELEASE.with_name("release-0.2")
# "auto" is "residual" except on a design, where it estimates the same effects more closely.
INTENDED = [("shapfx.shapley_effects", "method has another default")]
LAW = {"a": stats.norm(), "b": stats.norm(), "c": stats.uniform()}


def model(X):
    return X[:, 0] + X[:, 1] * X[:, 2]


def breaks(old, new):
    """How a call that the parameters `old` accepted would fail, or change, under `new`."""
    now = {name: (position, kind, default) for position, (name, kind, default) in enumerate(new)}
    for position, (name, kind, default) in enumerate(old):
        if name not in now:
            yield f"{name} is gone"
        elif kind.startswith("POSITIONAL") and now[name][:2] != (position, kind):
            yield f"{name} has moved"
        elif default != "required" and now[name][2] != default:
            yield f"{name} has another default"
    known = {name for name, *_ in old}
    for name, kind, default in new:
        if name not in known and default == "required" and "VAR" not in kind:
            yield f"{name} is new and required"


def test_a_removal_is_a_break_and_an_addition_is_not():
    X, seed, extra = (
        ["X", "POSITIONAL_OR_KEYWORD", "required"],
        ["seed", "KEYWORD_ONLY", "0"],
        ["k", "KEYWORD_ONLY", "1"],
    )
    assert not list(breaks([X, seed], [X, extra, seed]))
    assert list(breaks([X, seed], [X])) and list(breaks([X, seed], [seed, X])) and list(breaks([seed], [X, seed]))


@pytest.mark.parametrize("release", [RELEASE, SECOND_RELEASE], ids=["0.1", "0.2"])
def test_released_names_signatures_and_flags_remain(release):
    pinned, now = json.loads((release / "interface.json").read_text()), interface()
    assert not set(pinned["calls"]) - set(now["calls"])
    assert not set(pinned["flags"]) - set(now["flags"])
    faults = [(name, fault) for name, old in pinned["calls"].items() for fault in breaks(old, now["calls"][name])]
    assert faults == INTENDED


def assert_as_released(result, name, release=RELEASE):
    expected = pd.read_csv(release / f"{name}.csv", index_col=0)
    pd.testing.assert_frame_equal(result.to_frame(all_intervals=True), expected, atol=1e-9, check_index_type=False)


@pytest.mark.parametrize("name", ["table", "curves", "event"])
def test_released_results_open_whole(name):
    result = shapfx.load(RELEASE / f"{name}.npz")
    assert_as_released(result, name)
    assert np.allclose(shapfx.shapley_values(result.game.value), result.effects)
    assert len(result.interactions()) and result.method in repr(result)


@pytest.mark.parametrize("name", ["outputs", "law"])
def test_results_of_the_second_release_open_whole_and_answer_new_questions(name):
    result = shapfx.load(SECOND_RELEASE / f"{name}.npz")
    assert_as_released(result, name, SECOND_RELEASE)
    assert len(result.interactions()) and result.method in repr(result) and "leading input" in result.summary()


def test_released_design_gives_the_same_answer():
    design = shapfx.Design.load(RELEASE / "design.npz")
    assert_as_released(design.analyze(model(np.asarray(design.X))), "design")


def test_released_checkpoint_resumes_to_the_same_answer(tmp_path):
    shutil.unpack_archive(RELEASE / "checkpoint.zip", tmp_path)
    rows = []

    def counted(X):
        rows.append(len(X))
        return model(X)

    result = shapfx.model_effects(counted, shapfx.Inputs(LAW), n_evals=600, seed=0, checkpoint=tmp_path)
    assert_as_released(result, "checkpoint")
    assert sum(rows) < result.n_runs / 4
