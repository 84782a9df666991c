r"""Random problems on which every analysis is tried, with the true answer of each by brute force.

A problem has four inputs. Each is normal, uniform or lognormal, and a function of one coordinate of a Gaussian vector
$Z$. A fifth coordinate is the model's own noise. The model reads three of the inputs, through a random *response*
$g$, and its kind says what it makes of that response.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd
from scipy import special, stats

from shapfx import Inputs
from shapfx.games._allocation import all_coalitions, shapley_weights

Function = Callable[[np.ndarray], np.ndarray]

NAMES = ["a", "b", "c", "d"]
DESIGNS = ["random", "hypercube", "Sobol'", "dependent"]
TAIL = 0.9  # the order of the quantile and of the expectile, and about the chance that a run is safe

# Each kind of output, from the response g, a second ridge h and the noise e, all of which have the variance 1.
KINDS: dict[str, Callable[[np.ndarray, np.ndarray, np.ndarray], np.ndarray]] = {
    "smooth": lambda g, h, e: g,
    "saturating": lambda g, h, e: special.expit(3 * g),
    "capped": lambda g, h, e: np.clip(g, -0.5, 1.8),
    "jumping": lambda g, h, e: g + 2 * (h > 0.5),
    "count": lambda g, h, e: np.floor(3 * np.logaddexp(0, g)),
    "skewed": lambda g, h, e: np.exp(4 * np.tanh(g / 3)),
    "noisy": lambda g, h, e: g + 0.6 * e,
}

# Each marginal law has the mean 0 and the variance 1, and comes with its map from a normal score.
_LOG_MEAN, _LOG_DEVIATION = stats.lognorm(0.4).mean(), stats.lognorm(0.4).std()
MARGINALS = [
    (stats.norm(), lambda z: z),
    (stats.uniform(-np.sqrt(3), np.sqrt(12)), lambda z: np.sqrt(12) * (special.ndtr(z) - 0.5)),
    (
        stats.lognorm(0.4, -_LOG_MEAN / _LOG_DEVIATION, 1 / _LOG_DEVIATION),
        lambda z: (np.exp(0.4 * z) - _LOG_MEAN) / _LOG_DEVIATION,
    ),
]


N_POINTS = 2**18  # for each coalition


@cache
def _normal_sequence(seed: int) -> np.ndarray:
    "Normal scores of a Sobol' sequence. Every stretch of 2**k of them, from a multiple of that, is evenly spread."
    return special.ndtri(stats.qmc.Sobol(len(NAMES) + 1, rng=seed).random(N_POINTS))


def conditional_points(correlation: np.ndarray, known: np.ndarray, n_outer: int) -> np.ndarray:
    """Gaussian points of shape (outer, inner, coordinates), whose `known` coordinates vary only along the first axis.

    Each outer point has inner points of its own, so that their errors cancel. Ordering the known coordinates first
    makes the Cholesky factor do the conditioning.
    """
    order = np.argsort(~known, kind="stable")
    factor = np.linalg.cholesky(correlation[np.ix_(order, order)])[np.argsort(order)]
    n_known = known.sum()
    outer = np.random.default_rng(0).permutation(_normal_sequence(0)[:n_outer, :n_known])
    inner = _normal_sequence(1)[:, : len(known) - n_known] @ factor[:, n_known:].T
    return (outer @ factor[:, :n_known].T)[:, None] + inner.reshape(n_outer, -1, len(known))


def _ridge(used: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    "Weights of length 1 on the inputs `used`, which tend to fall in that order."
    weights = np.zeros(len(NAMES))
    weights[used] = np.array([1, 0.7, 0.45]) * rng.uniform(0.5, 1.5, 3) * rng.choice([-1, 1], 3)
    return weights / np.linalg.norm(weights)


def _response(used: np.ndarray, rng: np.random.Generator) -> Function:
    "A plane, a wave in one input, and the product of two. Its variance is about 1."
    plane = _ridge(used, rng)
    waving = rng.choice(used)
    first, second = rng.choice(used, 2, replace=False)
    phase = rng.uniform(0, 2 * np.pi)
    height, product = rng.uniform(0.2, 0.6, 2) * rng.choice([-1, 1], 2)
    deviation = np.sqrt(1 + height**2 / 2 + product**2)

    def response(X: np.ndarray) -> np.ndarray:
        wave = height * np.sin(1.5 * X[..., waving] + phase)
        return (X @ plane + wave + product * X[..., first] * X[..., second]) / deviation

    return response


def expectile(y: np.ndarray, level: np.ndarray) -> np.ndarray:
    "The loss that `loss_effects` is tried with."
    return np.where(y > level, TAIL, 1 - TAIL) * (y - level) ** 2


def _least_expectile_loss(y: np.ndarray) -> float:
    "The best level for each row of `y` is a weighted mean of that row, whose weights depend on the level."
    level = y.mean(axis=1, keepdims=True)
    for _ in range(5):
        weights = np.where(y > level, TAIL, 1 - TAIL)
        level = np.average(y, axis=1, weights=weights, keepdims=True)
    return expectile(y, level).mean()


@dataclass(eq=False)
class Problem:
    "The model of one of `KINDS` that `seed` draws, with the law of its inputs."

    kind: str
    dependent: bool
    seed: int

    def __post_init__(self) -> None:
        rng = np.random.default_rng([self.seed, list(KINDS).index(self.kind)])
        self.marginals = [MARGINALS[k] for k in rng.integers(len(MARGINALS), size=len(NAMES))]
        used = rng.permutation(len(NAMES))[:3]
        self.responses = [_response(used, rng), _response(rng.permutation(used), rng)]
        self.second_ridge = _ridge(rng.permutation(used), rng)
        self.noise = self.kind == "noisy"

        # Dependent inputs load on one common factor. The noise never does.
        loadings = np.append(rng.uniform(0.4, 0.85, len(NAMES)) * rng.choice([-1, 1], len(NAMES)), 0)
        self.correlation = np.outer(loadings, loadings) * self.dependent
        np.fill_diagonal(self.correlation, 1)

        Z = _normal_sequence(0)[: 2**14] @ np.linalg.cholesky(self.correlation).T
        y = self.output(self.inputs_at(Z), Z[:, -1])
        self.threshold = float(np.quantile(y, TAIL - 0.02 * (self.kind == "count"), method="lower"))
        self.sure = float(np.mean(y) - np.mean(np.abs(y - np.median(y))) / 4)  # the benefit of the third option
        self.deviation = float(y.std())
        self.bandwidth = float(np.mean(np.abs(y - np.median(y))))

    @property
    def inputs(self) -> Inputs:
        "The law of the inputs."
        laws = {name: law for name, (law, _) in zip(NAMES, self.marginals, strict=True)}
        return Inputs(laws, self.correlation[:-1, :-1] if self.dependent else None)

    def inputs_at(self, Z: np.ndarray) -> np.ndarray:
        "The inputs that have these normal scores, along the last axis."
        return np.stack([of_score(Z[..., j]) for j, (_, of_score) in enumerate(self.marginals)], axis=-1)

    def output(self, X: np.ndarray, noise: np.ndarray | float = 0.0, response: int = 0) -> np.ndarray:
        "The model, or its mean if no `noise` is given."
        return KINDS[self.kind](self.responses[response](X), X @ self.second_ridge, np.asarray(noise))

    def benefits(self, X: np.ndarray, noise: np.ndarray) -> np.ndarray:
        "Three options: the output, one of the same kind from another response, and a sure benefit."
        first, second = self.output(X, noise), self.output(X, -noise, response=1)
        return np.stack([first, second, np.full_like(first, self.sure)], axis=-1)

    def sample(self, design: str, n: int, rng: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
        "The inputs of `n` runs of one of `DESIGNS`, and their noise."
        d = len(NAMES)
        if design == "hypercube":
            uniforms = stats.qmc.LatinHypercube(d, rng=rng).random(n)
        elif design == "Sobol'":
            uniforms = stats.qmc.Sobol(d, rng=rng).random_base2(int(np.ceil(np.log2(n))))[:n]
        else:
            uniforms = rng.random((n, d))
        Z = special.ndtri(uniforms) @ np.linalg.cholesky(self.correlation[:-1, :-1]).T
        return pd.DataFrame(self.inputs_at(Z), columns=NAMES), rng.normal(size=n)

    def _least_losses(self, benefits: np.ndarray) -> pd.Series:
        "For each game, the loss of someone who knows the outer point. `benefits` is (outer, inner, options)."
        y = benefits[..., 0]
        excess = y - np.quantile(y, TAIL, axis=1, keepdims=True, method="inverted_cdf")
        partners = np.random.default_rng(0).permuted(y, axis=1)
        losses = {
            "variance": y.var(axis=1).mean(),
            "event": (y > self.threshold).var(axis=1).mean(),
            "quantile": np.mean(excess * (TAIL - (excess <= 0))),
            "expectile": _least_expectile_loss(y),
            "decision": benefits.max(axis=2).mean() - benefits.mean(axis=1).max(axis=1).mean(),
            "kernel": 1 - np.exp(-(((y - partners) / self.bandwidth) ** 2) / 2).mean(),
        }
        return pd.Series(losses)

    def _losses_knowing(self, known: np.ndarray) -> pd.Series:
        n_outer = [1, 1024, 2048, 4096, 4096][known.sum()]
        Z = conditional_points(self.correlation, np.append(known, False), n_outer)
        return self._least_losses(self.benefits(self.inputs_at(Z), Z[..., -1]))

    def _chance_of_separating(self, known: np.ndarray) -> float:
        "That a random ball separates the mean outputs at two points which share the inputs marked in `known`."
        Z = conditional_points(self.correlation, np.append(known, False), 1024)
        y = self.output(self.inputs_at(Z))  # (outer, inner)
        rng = np.random.default_rng(0)
        twins = rng.permuted(y, axis=1)
        centres, rims = rng.permuted(y), rng.permuted(y)
        radii = np.abs(rims - centres)
        return float(np.mean((np.abs(y - centres) <= radii) != (np.abs(twins - centres) <= radii)))

    @cached_property
    def wasserstein(self) -> np.ndarray:
        "The true Wasserstein indices. The noise only shifts, so two laws are as far apart as their means."
        chances = [self._chance_of_separating(known) for known in np.eye(len(NAMES), dtype=bool)]
        return 1 - np.array(chances) / self._chance_of_separating(np.zeros(len(NAMES), bool))

    def main_effect(self, column: int, values: np.ndarray) -> np.ndarray:
        "The true mean output where one input has each of these values."
        law, _ = self.marginals[column]
        loadings = self.correlation[column]
        Z = _normal_sequence(0)[: 2**12] @ np.linalg.cholesky(self.correlation).T
        beyond_column = Z - np.outer(Z[:, column], loadings)
        given = special.ndtri(law.cdf(values))[:, None, None] * loadings + beyond_column
        return self.output(self.inputs_at(given)).mean(axis=1)

    @cached_property
    def effects(self) -> pd.DataFrame:
        "The true effects, a column for each game. Those of a noisy output sum to less than 1."
        losses = pd.DataFrame([self._losses_knowing(known) for known in all_coalitions(len(NAMES))])
        values = 1 - losses / losses.iloc[0]
        return pd.DataFrame(shapley_weights(len(NAMES)) @ values.to_numpy(), NAMES, values.columns)
