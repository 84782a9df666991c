"""A result's methods paragraph says what that result used, and nothing else."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx
from shapfx.base._docs import references

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")

LAW = shapfx.Inputs({"a": stats.norm(), "b": stats.norm(), "c": stats.norm()})
X = pd.DataFrame(LAW.sample(200, seed=0), columns=LAW.names)


def model(X):
    return np.asarray(X) @ [1, 2, 0.5]


def noisy(X, rng):
    return model(X) + rng.normal(size=len(X))


@dataclass
class Plane(shapfx.Estimator):
    def shares(self, game, coalition, rng):
        inputs = game.inputs(coalition)
        return (inputs @ np.linalg.lstsq(inputs, game.Y)[0]) ** 2


def on_table(**options):
    return shapfx.shapley_effects(X, model(X), seed=0, **options)


# An analysis, what its paragraph must say, and what it must not.
CASES = {
    "default": (on_table, ["200 runs", "polynomials", "Every set", "90%", "jackknife"], ["bootstrap", "surrogate"]),
    "neighbours": (
        lambda: on_table(method="knn", n_permutations=12, level=0.95),
        ["Broto", "12 random orders", "95%", "bootstrap"],
        ["Every set", "jackknife"],
    ),
    "options": (
        lambda: on_table(method="linear", level=None, noise=True, groups={"g": ["a", "b"]}),
        ["Lindeman", "a, b were treated as one", "less than 1"],
        ["intervals"],
    ),
    "blocks": (lambda: on_table(method="linear", blocks=np.arange(200) // 2), ["as blocks"], ["weights"]),
    "scaled outputs": (
        lambda: shapfx.shapley_effects(X, X * [1, 10, 100], method="linear", scale_outputs=True, fpca=2, seed=0),
        ["divided by its standard deviation", "2 principal components", "the resulting variances"],
        ["given weight"],
    ),
    "weighted outputs": (
        lambda: shapfx.model_effects(lambda X: X**2, LAW, cell_weights=[1, 2, 3], n_evals=2000, seed=0),
        ["multiplied by a given weight", "the resulting variances"],
        ["standard deviation"],
    ),
    "own estimator": (lambda: on_table(method=Plane()), ["estimated by Plane()"], ["regression"]),
    "law": (
        lambda: shapfx.shapley_effects(X[:30], model(X[:30]), law=LAW, seed=0),
        ["Gaussian process", "was given", "posterior"],
        ["jackknife", "forward selection"],
    ),
    "event": (
        lambda: shapfx.target_effects(X, model(X), threshold=0, distance="l1", seed=0),
        ["Il Idrissi", "> 0", "absolute", "logistic"],
        ["squared"],
    ),
    "model": (lambda: shapfx.model_effects(model, LAW, n_evals=2000, seed=0), ["over the scrambles"], ["kriging"]),
    "quantile": (lambda: shapfx.quantile_effects(X, model(X), quantile=0.7, seed=0), ["order 0.7"], ["variance"]),
    "decision": (lambda: shapfx.decision_effects(X, np.c_[model(X), np.zeros(200)], seed=0), ["Strong"], ["Fort"]),
    "stochastic": (
        lambda: shapfx.stochastic_effects(noisy, LAW, output="run", n_points=50, method="linear", seed=0),
        ["50 design points", "one more input"],
        ["L-moments"],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_paragraph_follows_the_analysis(name, tmp_path):
    analysis, said, unsaid = CASES[name]
    result = analysis()
    paragraph, listed = result.cite().split("\n\nReferences\n")
    assert [words for words in said if words not in paragraph] == []
    assert [words for words in unsaid if words in paragraph] == []
    assert listed.splitlines() == [str(work) for work in references().values() if work.citation in paragraph]

    result.save(tmp_path / "result.npz")
    assert shapfx.load(tmp_path / "result.npz").cite() == result.cite()


@pytest.mark.parametrize("name", ["table", "curves", "event"])
def test_a_released_result_is_cited_under_its_own_version(name):
    result = shapfx.load(Path(__file__).parent / "data" / "release-0.1" / f"{name}.npz")
    assert f"shapfx {result.version}," in result.cite() and result.version != shapfx.__version__
