"""What released versions saved opens whole. What their manual shows is run by `test_released_manual.py`."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx

RELEASE = Path(__file__).parent / "data" / "release-0.1"
SECOND_RELEASE = RELEASE.with_name("release-0.2")
LAW = {"a": stats.norm(), "b": stats.norm(), "c": stats.uniform()}


def model(X):
    return X[:, 0] + X[:, 1] * X[:, 2]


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
