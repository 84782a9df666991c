"""Small calls that between them compile the package's Numba kernels, and so fill its cache on disk."""

import warnings
from typing import Any, Literal

import numpy as np

import shapfx


def analyse(method: Literal["residual", "knn"], blocks: np.ndarray | None = None) -> None:
    X = np.random.default_rng(0).normal(size=(300, 3))
    with warnings.catch_warnings(action="ignore"):
        shapfx.shapley_effects(X, np.sin(X[:, 0]) + X[:, 1] * X[:, 2], method=method, blocks=blocks, seed=0, n_jobs=1)


def residual() -> None:
    analyse("residual")
    analyse("residual", blocks=np.arange(300) // 2)


def others() -> None:
    analyse("knn")
    X = np.random.default_rng(0).normal(size=(300, 2))
    with warnings.catch_warnings(action="ignore"):
        shapfx.target_effects(X, X.sum(axis=1), threshold=1, method="residual", seed=0, n_jobs=1)
    path = shapfx.avalanche.Profile.synthetic_bessans()
    release: dict[str, Any] = {"mu": 0.3, "xi": 2000, "l_start": 200, "h_start": 1, "x_start": 600}
    for cell_size in (None, 20):  # cells that move with the snow, and fixed ones
        shapfx.avalanche.simulate(path, **release, cell_size=cell_size, n_jobs=1)


JOBS = (residual, others)
