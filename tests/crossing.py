"""Every path crossed with every option, with the true effects of each cell by quadrature.

`test_crossing.py` runs the cells, and the limits page prints `table()`. The three inputs are independent and the
model is linear, so that every estimator applies. Each option's scenario has other effects if the option is ignored.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import product

import numpy as np
import pandas as pd
from scipy import special, stats

import shapfx

LEVEL_EFFECTS = np.array([0.0, 2.0, 0.7])  # of the codes 0, 1 and 2: no line goes through them
GRID = np.array([0, 0.02, 0.04, 0.06, 0.5, 1])
TRAPEZOID = np.array([0.01, 0.02, 0.02, 0.23, 0.47, 0.25])
NOISE = 0.8
THRESHOLD = 3.0
QUANTILE = 0.8


def line(a, b, c):
    return (3 * a + 2 * b + c)[..., None]


def curve(a, b, c):
    return a[..., None] * (1 - GRID) + b[..., None] * GRID + 0.05 * c[..., None]


def units(a, b, c):
    return np.stack([1000 * a, b + 0.5 * c], axis=-1)


def by_level(a, b, c):
    return (3 * a + 2 * b + LEVEL_EFFECTS[np.asarray(c, dtype=int)])[..., None]


@dataclass
class Scenario:
    """A model and the options that it calls for."""

    model: Callable = line
    options: dict = field(default_factory=dict)
    output_weights: np.ndarray | float = 1.0


SCENARIOS = {
    "grid": Scenario(curve, {"grid": GRID}, TRAPEZOID),
    "fpca": Scenario(curve, {"grid": GRID, "fpca": 2}, TRAPEZOID),
    "scale_outputs": Scenario(units, {"scale_outputs": True}, np.array([1e-6, 1 / 1.25])),
    "cell_weights": Scenario(units, {"cell_weights": [1e-6, 3]}, np.array([1e-6, 3])),
    "groups": Scenario(options={"groups": {"bc": ["b", "c"]}}),
    "blocks": Scenario(options={"blocks": None}),  # `table_for` gives the labels
    "weights": Scenario(options={"weights": None}),  # and the weights
    "noise": Scenario(options={"noise": True}),
    "missing": Scenario(options={"missing": "drop"}),
    "categorical": Scenario(by_level, {"categorical": ["c"]}),
}


def law_for(option):
    return {"a": stats.uniform(), "b": stats.uniform(), "c": [0, 1, 2] if option == "categorical" else stats.uniform()}


def outputs_for(option, X, rng):
    Y = SCENARIOS[option].model(*np.asarray(X, dtype=float).T)
    if option == "noise":
        Y = Y + rng.normal(0, NOISE, Y.shape)
    if option == "missing":  # 3% fail, by digits of the inputs that mean nothing
        Y[1e7 * np.asarray(X).sum(axis=1) % 1 < 0.03] = np.nan
    return Y


def table_for(option, n, design):
    """X, Y and the options. The `design` is "random", "hypercube", or "wide" for one that spreads `a` past its law."""
    rng = np.random.default_rng(0)
    points = rng.random((n, 3)) if design == "random" else stats.qmc.LatinHypercube(3, seed=0).random(n)
    X, options = pd.DataFrame(points, columns=list("abc")), dict(SCENARIOS[option].options)
    if option == "categorical":
        X["c"] = (3 * X.c).astype(int)
    if option == "blocks":  # each draw of a and b is run twice
        options["blocks"] = np.arange(n) // 2
        X[["a", "b"]] = X[["a", "b"]].to_numpy()[options["blocks"]]
    if option == "weights":  # a has a density that falls from 10 to about a half
        options["weights"] = 0.1 + 1.8 * X.a.to_numpy()
        X["a"] = 0.1 * X.a + 0.9 * X.a**2
    if design == "wide":
        X["a"] = 3 * X.a - 1
    return X, outputs_for(option, X, rng), options


def on_table(analysis, n=1500, design="random", **fixed):
    def run(option):
        X, Y, options = table_for(option, n, design)
        return analysis(X, Y, seed=0, n_jobs=1, **fixed, **options)

    return run


def under_law(analysis, **fixed):
    def run(option):
        n = 400 if option == "noise" else 60
        return on_table(analysis, n, "wide", law=law_for(option), **fixed)(option)

    return run


def by_default(option):
    # Weights and blocks send a design to the residual estimator, which needs more runs, as noise does.
    n = 600 if option in ("weights", "blocks", "noise") else 200
    return on_table(shapfx.shapley_effects, n, "hypercube")(option)


def model_options(option):
    # A model's categories are the levels of its law.
    return {} if option == "categorical" else SCENARIOS[option].options


def on_model(analysis, **fixed):
    def run(option):
        def model(X):
            return outputs_for(option, X, None)

        return analysis(model, law_for(option), n_evals=12_000, seed=0, **fixed, **model_options(option))

    return run


def on_design(option):
    options = dict(model_options(option))
    design = shapfx.Design(law_for(option), n_evals=12_000, seed=0, groups=options.pop("groups", None))
    return design.analyze(outputs_for(option, design.X, np.random.default_rng(0)), **options)


def variance(Y, weights, noise):
    """The loss with every input known, and a function from the unknown inputs' axes to what that adds."""
    return noise**2, lambda unknown: np.mean(np.sum(weights * Y.var(axis=unknown), axis=-1))


def event(Y, weights, noise):
    chance = special.ndtr((Y - THRESHOLD) / max(noise, 0.01))  # 0.01 smooths the quadrature's steps
    inevitable = np.mean(chance * (1 - chance)) if noise else 0.0
    return inevitable, lambda unknown: np.mean(chance.var(axis=unknown))


def pinball(Y, weights, noise):
    def least(unknown):
        nodes = special.ndtri((np.arange(24) + 0.5) / 24) if noise else np.zeros(1)
        y, axes = Y + noise * nodes / (nodes.std() or 1), (*unknown, 3)
        excess = y - np.quantile(y, QUANTILE, axis=axes, keepdims=True, method="inverted_cdf")
        return np.mean(excess * (QUANTILE - (excess <= 0)))

    return 0.0, least


def regret(Y, weights, noise):
    gain = Y - THRESHOLD  # of acting over waiting
    z = gain / max(noise, 1e-9)
    perfect = np.mean(gain * special.ndtr(z) + noise * stats.norm.pdf(z))
    return 0.0, lambda unknown: perfect - np.mean(np.maximum(gain.mean(axis=unknown), 0))


def act_or_wait(X, Y, **options):
    return shapfx.decision_effects(X, np.column_stack([Y, np.full(len(Y), THRESHOLD)]), **options)


ONE_OUTPUT = {"grid", "fpca", "scale_outputs", "cell_weights"}
OF_A_TABLE = {"blocks", "weights", "noise"}


@dataclass
class Path:
    """A way to an answer, the options that it refuses, and the game that it plays."""

    run: Callable
    named: str  # what a refusal calls it
    refuses: set = field(default_factory=set)
    game: Callable = variance


PATHS = {
    "the default, on a design": Path(by_default, ""),
    'method="residual"': Path(on_table(shapfx.shapley_effects, method="residual"), ""),
    'method="knn"': Path(on_table(shapfx.shapley_effects, 4000, method="knn"), "Knn", {"weights"}),
    'method="linear"': Path(on_table(shapfx.shapley_effects, method="linear"), ""),
    "law=": Path(under_law(shapfx.shapley_effects), "law=", {"weights"}),
    "model_effects": Path(on_model(shapfx.model_effects), "model_effects", OF_A_TABLE),
    "Design.analyze": Path(on_design, "Design.analyze", OF_A_TABLE),
    "kernel_effects": Path(on_table(shapfx.kernel_effects, kernel="linear"), "kernel_effects", {"fpca"}),
    "target_effects": Path(on_table(shapfx.target_effects, threshold=THRESHOLD), "target_effects", ONE_OUTPUT, event),
    "target_effects, law=": Path(
        under_law(shapfx.target_effects, threshold=THRESHOLD), "target_effects|law=", ONE_OUTPUT | {"weights"}, event
    ),
    "model_target_effects": Path(
        on_model(shapfx.model_target_effects, threshold=THRESHOLD),
        "model_target_effects",
        ONE_OUTPUT | OF_A_TABLE,
        event,
    ),
    "quantile_effects": Path(
        on_table(shapfx.quantile_effects, quantile=QUANTILE), "quantile_effects", ONE_OUTPUT, pinball
    ),
    "decision_effects": Path(on_table(act_or_wait, 4000), "decision_effects", ONE_OUTPUT, regret),
}


def true_effects(path, option):
    """The Shapley effects by the midpoint rule, with one axis for each input."""
    scenario, nodes = SCENARIOS[option], (np.arange(60) + 0.5) / 60
    a, b, c = np.meshgrid(nodes, nodes, np.arange(3) if option == "categorical" else nodes, indexing="ij")
    noise = NOISE if option == "noise" else 0.0
    inevitable, added = PATHS[path].game(scenario.model(a, b, c), scenario.output_weights, noise)
    players = [(0,), (1, 2)] if option == "groups" else [(0,), (1,), (2,)]
    losses = []
    for known in product([False, True], repeat=len(players)):  # the first player is the lowest bit
        unknown = tuple(axis for axes, held in zip(players, known[::-1], strict=True) if not held for axis in axes)
        losses.append(inevitable + added(unknown))
    return shapfx.shapley_values(1 - np.array(losses) / losses[0])


def table():
    """Paths by options: "yes" where the option holds, "refused" where a ValueError names the pair."""
    rows = {name: ["refused" if o in path.refuses else "yes" for o in SCENARIOS] for name, path in PATHS.items()}
    return pd.DataFrame(rows, list(SCENARIOS)).T
