"""Calls whose checkpoints and answers commit 3306b13 saved in `data/release-0.1/checkpoints.tar.xz`.

Each takes a folder and a number `k`, which is 1 for the model that was saved, and returns an array.
`python released_calls.py FOLDER`, with that commit installed, writes what the archive holds.
"""

import dataclasses
import sys
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import shapfx
from shapfx.avalanche import Profile, run_scenario, simulate

LAW = {"a": stats.norm(), "b": stats.norm(), "c": stats.uniform()}
INPUTS = shapfx.Inputs(LAW, {("a", "b"): 0.5})
PATH = Profile([0, 500, 1200], [350, 0, 0])


def model(k):
    return lambda X: k * X[:, 0] + X[:, 1] * X[:, 2]


def song(folder, k):
    method = shapfx.Song(20, n_variance=40)
    result = shapfx.model_effects(model(k), INPUTS, method=method, seed=0, checkpoint=folder)
    return result.to_frame(True).to_numpy()


def event(folder, k):
    result = shapfx.model_target_effects(model(k), INPUTS, threshold=3, n_evals=2000, seed=0, checkpoint=folder)
    return np.append(result.to_frame(True), result.probability)


def sieve(folder, k):
    X = pd.DataFrame(np.arange(120).reshape(40, 3) % 7, columns=list(LAW), dtype=float)
    after = {"small": lambda X, y: y < 12}
    sample = shapfx.accept_reject(X, lambda X: k * X.a + X.b * X.c, after=after, batch_size=10, checkpoint=folder)
    return np.append(sample.outputs, sample.mask)


def avalanches(folder, k):
    release = {"mu": [0.3, 0.4], "xi": 1000 * k, "l_start": 100, "h_start": 1, "x_start": 50}
    return simulate(PATH, **release, cell_size=40, n_jobs=1, checkpoint=folder).velocity


def scenario(folder, k):
    where = {"profile": Profile(PATH.x, k * PATH.z), "release": (0, 100), "window": (500, 520)}
    sample = run_scenario(1, 24, **where, cell_size=40, seed=0, n_jobs=1, checkpoint=folder)
    return np.append(sample.outputs["velocity"], sample.mask)


def experiment(folder, k):
    case = shapfx.cases.gaussian3()
    edited = dataclasses.replace(case, model=lambda X: case.model(X * np.array([k, 1, 1])))
    scores = shapfx.coverage_experiment(edited, "linear", 100, 4, seed=0, n_jobs=1, checkpoint=folder)
    return scores[["bias", "rmse", "width"]].to_numpy()


CALLS = {call.__name__: call for call in (song, event, sieve, avalanches, scenario, experiment)}

if __name__ == "__main__":
    for name, call in CALLS.items():
        answer = call(Path(sys.argv[1]) / name, 1)
        np.save(Path(sys.argv[1]) / f"{name}.npy", answer)
