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


def on_table(method="residual", **options):
    return shapfx.shapley_effects(X, model(X), method=method, seed=0, **options)


# An analysis, what its paragraph must say, and what it must not.
CASES = {
    "residual": (on_table, ["200 runs", "polynomials", "Every set", "90%", "jackknife"], ["bootstrap", "surrogate"]),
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
        ["Gaussian process", "was given", "the surrogate's error"],
        ["jackknife", "forward selection"],
    ),
    "event": (
        lambda: shapfx.target_effects(X, model(X), threshold=0, distance="l1", seed=0),
        ["Il Idrissi", "> 0", "absolute", "chances of failure"],
        ["squared"],
    ),
    "model": (lambda: shapfx.model_effects(model, LAW, n_evals=2000, seed=0), ["Jansen", "scrambles"], ["kriging"]),
    "quantile": (
        lambda: shapfx.quantile_effects(X, model(X), quantile=0.7, method="residual", seed=0),
        ["order 0.7"],
        ["variance"],
    ),
    "decision": (
        lambda: shapfx.decision_effects(X, np.c_[model(X), np.zeros(200)], method="residual", seed=0),
        ["Strong"],
        ["Fort"],
    ),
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


@pytest.mark.parametrize(
    ("name", "said", "unsaid"),
    [
        ("outputs", ["Friedman", "as blocks"], "Gaussian process"),
        ("hypercube", ["Rasmussen", "posterior"], "jackknife"),
    ],
)
def test_a_released_result_is_described(name, said, unsaid):
    text = shapfx.load(Path(__file__).parent / "data" / "release-0.3" / f"{name}.npz").cite()
    assert [words for words in said if words not in text] == [] and unsaid not in text


def test_neither_the_name_of_a_method_nor_a_stray_detail_is_taken_for_a_description():
    class Residual(Plane):
        def __repr__(self):
            return "Residual(my own)"

    result = on_table(method=Residual(), groups={"a": ["a"]})
    result.details["q2"] = 0.5
    text = result.cite()
    assert "Residual(my own)" in text
    assert [words for words in ("Friedman", "surrogate", "treated as one") if words in text] == []


def made_up(effects, error):
    value = np.array(effects)
    draws = np.random.default_rng(0).normal(0, error, (200, len(value)))
    estimate = shapfx.Estimate(value, np.tile(value, (200, 1))).with_error(draws)
    by_output = {"shapley": estimate.map(lambda v: v[..., None, :])}
    return shapfx.Result(["a", "b", "c"], {"shapley": estimate}, pd.Index(["y"]), by_output, level=0.9, bounded=True)


def test_an_input_is_negligible_only_beside_what_the_others_explain():
    assert "b and c is negligible" in made_up([0.986, 0.014, 0], 1e-4).summary()
    under_noise = made_up([0.05, 0.014, 0], 1e-4).summary()
    assert "also matters" in under_noise and "The share of c is negligible" in under_noise


@pytest.mark.parametrize(
    ("effects", "error"), [([0.7, 0.45, -0.15], 0.01), ([1.2, 0.7, -0.9], 1), ([0.9, 0.8, 0.7], 0.01)]
)
def test_a_failed_fit_is_not_clipped_into_an_answer(effects, error):
    result = made_up(effects, error)
    assert result.effects.tolist() == effects == result.pointwise.iloc[0].tolist()
    assert result.summary().startswith("The fit failed") and "leading" not in result.summary()


def test_an_estimate_outside_by_chance_is_bounded():
    assert made_up([0.7, 0.45, -0.15], 0.1).effects.tolist() == pytest.approx([0.625, 0.375, 0])


def test_an_analysis_warns_of_a_failed_fit():
    class Overfitted(Plane):
        bounded = True

        def shares(self, game, coalition, rng):
            return 9 * super().shares(game, coalition, rng)

    with pytest.warns(shapfx.ShapfxWarning) as caught:
        result = on_table(method=Overfitted())
    assert any("The fit failed" in str(warning.message) for warning in caught) and result.effects.max() > 1
