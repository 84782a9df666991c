r"""Models whose games of a loss are known by a closed form or by brute force.

Every input here is a function of one coordinate of a Gaussian vector $Z$ with the correlation matrix $C$. Given
$Z_u$, the rest of that vector is Gaussian too, which is all that the truths need.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special, stats

from shapfx.games._allocation import all_coalitions, shapley_weights

Function = Callable[[np.ndarray], np.ndarray]


# Brute force
#
# For each of many outer points $Z_u$, we draw many inner points of the other coordinates. Both come from Sobol'
# sequences. Ordering the known coordinates first makes the Cholesky factor do the conditioning.


def nested_points(correlation: np.ndarray, known: np.ndarray, n_outer: int, n_inner: int) -> np.ndarray:
    "Gaussian points of shape (n_outer, n_inner, d), whose `known` coordinates vary only along the first axis."
    order = np.argsort(~known, kind="stable")
    size = known.sum()
    d = len(known)
    factor = np.linalg.cholesky(correlation[np.ix_(order, order)])[np.argsort(order)]
    rng = np.random.default_rng(0)
    outer = special.ndtri(stats.qmc.Sobol(d, rng=rng).random(n_outer))[:, :size]
    inner = special.ndtri(stats.qmc.Sobol(d, rng=rng).random(n_inner))[:, : d - size]
    return (outer @ factor[:, :size].T)[:, None] + inner @ factor[:, size:].T


def _gaussian_sample(correlation: np.ndarray, n: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).normal(size=(n, len(correlation))) @ np.linalg.cholesky(correlation).T


# Quantiles


@dataclass(eq=False)
class QuantileCase:
    "A model, and its true effects on one quantile."

    name: str
    quantile: float
    correlation: np.ndarray
    inputs: Function  # from Z to X, along the last axis
    model: Function
    closed_form: Callable[[np.ndarray], float] | None = None  # L(u), up to a factor, for a mask of known inputs

    def sample(self, n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        "Random runs."
        X = self.inputs(_gaussian_sample(self.correlation, n, seed))
        return X, self.model(X)

    def brute_force(self, known: np.ndarray) -> float:
        "The least expected pinball loss of someone who knows the inputs marked in `known`."
        n_outer, n_inner = (256, 4096) if known.any() else (1, 2**18)
        y = self.model(self.inputs(nested_points(self.correlation, known, n_outer, n_inner)))
        excess = y - np.quantile(y, self.quantile, axis=1, keepdims=True)
        return float(np.mean(excess * (self.quantile - (excess <= 0))))

    @cached_property
    def effects(self) -> np.ndarray:
        "The true Shapley effects."
        least_loss = self.closed_form or self.brute_force
        d = len(self.correlation)
        losses = np.array([0.0 if known.all() else least_loss(known) for known in all_coalitions(d)])
        return shapley_weights(d) @ (1 - losses / losses[0])


# Let $s_u$ be the deviation of $b^\top Z$ given $Z_u$. For $Y=b^\top Z$, the loss $L(u)$ is proportional to $s_u$.
# For $Y=\exp(b^\top Z)$ it is proportional to $\alpha-\Phi(\Phi^{-1}(\alpha)-s_u)$ (Elie-Dit-Cosaque and Maume-
# Deschamps 2021).


def _deviation_given(known: np.ndarray, slopes: np.ndarray, correlation: np.ndarray) -> float:
    covariance = np.linalg.inv(np.linalg.inv(correlation)[np.ix_(~known, ~known)])
    return float(np.sqrt(slopes[~known] @ covariance @ slopes[~known]))


def gaussian_sum(quantile: float, n_inputs: int = 3, exponential: bool = False) -> QuantileCase:
    "A sum of 3 or 8 correlated Gaussian inputs, or its exponential. Three of the eight are not used."
    if n_inputs == 3:
        slopes = np.array([0.3, 0.3, 0.6])
        correlation = np.array([[1, 0, 0], [0, 1, 0.5], [0, 0.5, 1]])
    else:
        lags = np.abs(np.subtract.outer(np.arange(8), np.arange(8)))
        slopes = np.array([0.4, 0.3, 0.2, 0.1, 0.1, 0, 0, 0])
        correlation = 0.5**lags

    def model(X: np.ndarray) -> np.ndarray:
        return np.exp(X @ slopes) if exponential else X @ slopes

    def least_loss(known: np.ndarray) -> float:
        deviation = _deviation_given(known, slopes, correlation)
        return quantile - special.ndtr(special.ndtri(quantile) - deviation) if exponential else deviation

    name = f"{'exponential of a ' if exponential else ''}sum of {n_inputs}"
    return QuantileCase(name, quantile, correlation, np.asarray, model, least_loss)


# The other models have only brute force. In `spread_only`, the second input moves the output's spread and never its
# mean. The fourth input of each of the last three models is not used.


def difference_of_exponentials(quantile: float) -> QuantileCase:
    "X1 - X2, for independent standard exponential inputs."
    return QuantileCase(
        "difference of exponentials", quantile, np.eye(2), lambda Z: -special.log_ndtr(-Z), lambda X: X @ [1, -1]
    )


def spread_only(quantile: float) -> QuantileCase:
    "X1 + 3 X2 X3, with X2 uniform on (0, 1) and the others standard normal."

    def inputs(Z: np.ndarray) -> np.ndarray:
        return np.where(np.arange(4) == 1, special.ndtr(Z), Z)

    return QuantileCase("spread only", quantile, np.eye(4), inputs, lambda X: X[..., 0] + 3 * X[..., 1] * X[..., 2])


def ishigami_quantile(quantile: float) -> QuantileCase:
    "Ishigami's function, of independent inputs."

    def model(X: np.ndarray) -> np.ndarray:
        return np.sin(X[..., 0]) * (1 + 0.1 * X[..., 2] ** 4) + 7 * np.sin(X[..., 1]) ** 2

    return QuantileCase("Ishigami", quantile, np.eye(4), lambda Z: np.pi * (2 * special.ndtr(Z) - 1), model)


def largest_of_three(quantile: float) -> QuantileCase:
    "The largest of X1, 2 X2 - 1 and X3 / 2 + 1, for standard normal inputs: a model that the terms fit poorly."

    def model(X: np.ndarray) -> np.ndarray:
        return np.max(X[..., :3] * [1, 2, 0.5] + [0, -1, 1], axis=-1)

    return QuantileCase("largest of three", quantile, np.eye(4), np.asarray, model)


# Decisions


@dataclass(eq=False)
class DecisionCase:
    "A model of the options' benefits, with Gaussian inputs t1, t2, ..."

    name: str
    means: np.ndarray
    deviations: np.ndarray
    correlation: np.ndarray
    model: Function  # the benefits, along the last axis

    @property
    def names(self) -> list[str]:
        return [f"t{j + 1}" for j in range(len(self.means))]

    def sample(self, n: int, seed: int) -> tuple[pd.DataFrame, pd.DataFrame]:
        "Random runs: the inputs and the benefits."
        X = self.means + self.deviations * _gaussian_sample(self.correlation, n, seed)
        return pd.DataFrame(X, columns=self.names), pd.DataFrame(self.model(X)).rename(columns=lambda k: f"B{k + 1}")

    def value(self, inputs: Sequence[str]) -> float:
        "The true value of learning these inputs, by brute force."
        known = np.isin(self.names, inputs)
        n_outer, n_inner = (2**16, 1) if known.all() else (1024, 1024)
        Z = nested_points(self.correlation, known, n_outer, n_inner)
        expected = self.model(self.means + self.deviations * Z).mean(axis=1)
        return float(expected.max(axis=1).mean() - expected.mean(axis=0).max())


# Brennan's benchmark compares two treatments (Strong et al. 2014). The second model has three options, whose benefits
# are not polynomials, and an input that is not used.


def brennan() -> DecisionCase:
    "Two treatments and 19 inputs, four of them correlated."
    means = [1000, 0.1, 5.2, 400, 0.7, 0.3, 3, 0.25, -0.1, 0.5, 1500, 0.08, 6.1, 0.8, 0.3, 3, 0.2, -0.1, 0.5]
    deviations = [1, 0.02, 2, 200, 0.1, 0.1, 0.5, 0.1, 0.02, 0.2, 1, 0.02, 1, 0.1, 0.05, 1, 0.05, 0.02, 0.2]
    correlated = np.isin(np.arange(1, 20), [5, 7, 14, 16])
    correlation = np.maximum(np.eye(19), 0.6 * np.outer(correlated, correlated))

    def model(X: np.ndarray) -> np.ndarray:
        t = dict(enumerate(np.moveaxis(X, -1, 0), start=1))
        first = 1e4 * (t[5] * t[6] * t[7] + t[8] * t[9] * t[10]) - t[1] - t[2] * t[3] * t[4]
        second = 1e4 * (t[14] * t[15] * t[16] + t[17] * t[18] * t[19]) - t[11] - t[12] * t[13] * t[4]
        return np.stack([first, second], axis=-1)

    return DecisionCase("Brennan", np.array(means), np.array(deviations), correlation, model)


def three_options() -> DecisionCase:
    "Doing nothing, an option with a wave and a product, and one with a bowl and a step."

    def model(X: np.ndarray) -> np.ndarray:
        t1, t2, t3, t4, _ = np.moveaxis(X, -1, 0)
        return 1000 * np.stack([0 * t1, np.sin(2 * t1) + t2 * t3, (t2**2 - 1) / 2 + (t4 > 0.5) - 0.3], axis=-1)

    correlation = np.eye(5)
    correlation[0, 3] = correlation[3, 0] = 0.5
    return DecisionCase("three options", np.zeros(5), np.ones(5), correlation, model)
