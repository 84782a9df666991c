r"""Models of many inputs drawn from five families, at about ten runs per input.

Most studies have between five and thirty inputs, of which a few matter, and about ten runs for each. `random_problem`
draws such a study from a seed, so that a method can be measured on as many fresh models as one likes. Every model is
written on the unit cube. Its inputs are uniform, and either independent or joined by a Gaussian copula.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special, stats

from shapfx.base._options import Seed
from shapfx.laws._inputs import Inputs, sobol_points

Model = Callable[[np.ndarray], np.ndarray]


# Becker's metafunction
#
# Becker (2020) builds a model from shapes $f_j$, one drawn for each input:
#
# $$y=\sum_ja_jf_j(x_j)+\sum_{(j,k)}b_{jk}f_j(x_j)f_k(x_k)+\sum_{(j,k,l)}c_{jkl}f_j(x_j)f_k(x_k)f_l(x_l),$$
#
# with $d/2$ random pairs and $d/5$ random triples of the $d$ inputs. A coefficient is normal, with variance 0.5 seven
# times in ten and variance 5 otherwise, so a few terms dominate.


SHAPES: list[Model] = [
    lambda x: x,
    lambda x: x**2,
    lambda x: x**3,
    lambda x: np.expm1(x) / np.expm1(1),
    lambda x: (1 + np.sin(2 * np.pi * x)) / 2,
    lambda x: 1.0 * (x > 0.5),
    lambda x: 4 * (x - 0.5) ** 2,
    lambda x: 1 / (x + 0.1) / (10 - 1 / 1.1),
    lambda x: 0 * x,
]


def _becker(d: int, rng: np.random.Generator) -> Model:
    shapes = [SHAPES[k] for k in rng.integers(len(SHAPES), size=d)]
    terms = [np.array([j]) for j in range(d)]
    terms += [rng.choice(d, 2, replace=False) for _ in range(d // 2)]
    terms += [rng.choice(d, 3, replace=False) for _ in range(d // 5)]
    variances = np.where(rng.random(len(terms)) < 0.7, 0.5, 5)
    coefficients = rng.normal(0, np.sqrt(variances))

    def model(X: np.ndarray) -> np.ndarray:
        shaped = np.array([shape(x) for shape, x in zip(shapes, X.T, strict=True)])
        return coefficients @ np.array([shaped[term].prod(axis=0) for term in terms])

    return model


# Four families of ridges
#
# A *ridge* is a linear combination $w^\top(x-\tfrac12)$ of the inputs. Its weights are normal, with deviations that
# fall geometrically from one input to the next, in a random order, until the last has between 3% and 20% of the
# first's.


def _weights(count: int, d: int, rng: np.random.Generator) -> np.ndarray:
    "`count` columns of `d` weights, each column of length 1, with the same inputs important in all."
    importance = rng.permutation(np.geomspace(1, rng.uniform(0.03, 0.2), d))
    weights = importance[:, None] * rng.normal(size=(d, count))
    return weights / np.linalg.norm(weights, axis=0)


def _standardised(X: np.ndarray) -> np.ndarray:
    "Uniform inputs with mean 0 and variance 1."
    return (X - 0.5) * np.sqrt(12)


# The families are a sum of three saturating ridges; a sum of two power laws; the least of three planes, which has
# kinks; and a ridge cut off at zero, which is flat over much of the cube.


def _tanh_ridges(d: int, rng: np.random.Generator) -> Model:
    weights = _weights(3, d, rng) * rng.uniform(0.5, 1.5, 3)
    shifts = rng.normal(0, 0.5, 3)
    heights = rng.normal(size=3)
    return lambda X: np.tanh(_standardised(X) @ weights + shifts) @ heights


def _power_laws(d: int, rng: np.random.Generator) -> Model:
    exponents = _weights(2, d, rng) * rng.uniform(1.5, 3, 2)
    heights = rng.uniform(0.3, 1, 2)
    return lambda X: np.exp(np.log(0.5 + X) @ exponents) @ heights


def _least_plane(d: int, rng: np.random.Generator) -> Model:
    weights = _weights(3, d, rng)
    shifts = rng.normal(0, 0.5, 3)
    return lambda X: (_standardised(X) @ weights + shifts).min(axis=1)


def _cut_off(d: int, rng: np.random.Generator) -> Model:
    weights = _weights(1, d, rng)[:, 0]
    shift = rng.uniform(-0.5, 0.5)
    return lambda X: np.maximum(_standardised(X) @ weights + shift, 0)


FAMILIES = {
    "becker": _becker,
    "tanh ridges": _tanh_ridges,
    "power laws": _power_laws,
    "least plane": _least_plane,
    "cut off": _cut_off,
}


# The true effects
#
# Take the inputs in a random order, and write their normal scores as $Le$, with $L$ the Cholesky factor of the
# reordered correlation matrix and $e$ independent standard normals. Draw two such vectors, $A$ and $B$. The hybrid
# $H_k$ takes its first $k$ entries from $A$ and the rest from $B$, so it shares its first $k$ inputs with $A$ and
# draws the others given those. Then $\tfrac12E\big(f(A)-f(H_k)\big)^2$ is the variance that those $k$ leave
# unexplained (Jansen 1999), and an input's effect is the mean drop on its arrival (Song, Nelson and Staum 2016).


def _balanced_orders(count: int, d: int, rng: np.random.Generator) -> np.ndarray:
    "Random orders, each in all its rotations and their reverses, so that an input takes every place equally often."
    shuffles = rng.permuted(np.tile(np.arange(d), (-(-count // (2 * d)), 1)), axis=1)
    rotations = np.vstack([np.roll(shuffles, shift, axis=1) for shift in range(d)])
    return np.vstack([rotations, rotations[:, ::-1]])


def pick_freeze_effects(model: Model, correlation: np.ndarray, n_orders: int = 512, n_points: int = 256) -> np.ndarray:
    "The Shapley effects of a model of uniform inputs under a Gaussian copula, to about 0.002."
    d = len(correlation)
    rng = np.random.default_rng(0)
    orders = _balanced_orders(n_orders, d, rng)
    normals = special.ndtri(sobol_points(len(orders) * n_points, 2 * d, rng))
    gains = np.zeros(d)
    for order, points in zip(orders, np.split(normals, len(orders)), strict=True):
        factor = np.linalg.cholesky(correlation[np.ix_(order, order)])[np.argsort(order)]
        A = points[:, order]
        B = points[:, d + order]
        hybrids = [np.hstack([A[:, :k], B[:, k:]]) @ factor.T for k in range(d + 1)]
        outputs = model(special.ndtr(np.vstack(hybrids))).reshape(d + 1, n_points)
        unexplained = np.mean((outputs[-1] - outputs) ** 2, axis=1) / 2
        gains[order] -= np.diff(unexplained)
    return gains / gains.sum()


# A problem
#
# Dependent inputs load on a few common factors, each input on one, with a loading between 0.4 and 0.85 of either
# sign.


def factor_correlation(d: int, rng: np.random.Generator) -> np.ndarray:
    factor_of = rng.integers(max(2, d // 4), size=d)
    loadings = rng.uniform(0.4, 0.85, d) * rng.choice([-1, 1], d)
    correlation = np.outer(loadings, loadings) * (factor_of[:, None] == factor_of)
    np.fill_diagonal(correlation, 1)
    return correlation


@dataclass(eq=False)
class RandomProblem:
    "A model on the unit cube, the law of its inputs, and its true effects."

    name: str
    model: Model = field(repr=False)
    inputs: Inputs = field(repr=False)

    def sample(self, n: int, seed: Seed = None) -> tuple[pd.DataFrame, np.ndarray]:
        "The inputs and outputs of `n` runs: a Latin hypercube if the inputs are independent, else random draws."
        d = len(self.inputs.names)
        rng = np.random.default_rng(seed)
        independent = np.array_equal(self.inputs.correlation, np.eye(d))
        X = stats.qmc.LatinHypercube(d, rng=rng).random(n) if independent else self.inputs.sample(n, rng)
        return pd.DataFrame(X, columns=list(self.inputs.names)), self.model(X)

    @cached_property
    def effects(self) -> pd.Series:
        "The true Shapley effects."
        effects = pick_freeze_effects(self.model, self.inputs.correlation)
        return pd.Series(effects, pd.Index(self.inputs.names, name="input"), name="effect")


def random_problem(family: str, d: int, seed: int, dependent: bool = False) -> RandomProblem:
    "The model of `d` inputs that `seed` draws from one of `FAMILIES`; under a Gaussian copula if `dependent`."
    if family not in FAMILIES:
        raise ValueError(f"family must be one of {list(FAMILIES)}, not {family!r}.")
    rng = np.random.default_rng([seed, d, list(FAMILIES).index(family)])
    model = FAMILIES[family](d, rng)
    correlation = factor_correlation(d, rng) if dependent else None
    name = f"{family}, {d} {'dependent' if dependent else 'independent'} inputs, seed {seed}"
    return RandomProblem(name, model, Inputs([stats.uniform()] * d, correlation))


# In a Latin hypercube each input has one run in each of $n$ equally likely slices.


# Two measures of an answer
#
# The *error* is the sum over the inputs of the absolute error. The *interval score* (Gneiting and Raftery 2007) is
# the sum over the inputs of an interval's width, plus $2/\alpha$ times the distance by which it misses, for intervals
# of level $1-\alpha$. No one can improve their expected score by reporting other intervals than those they believe.


def interval_score(lower: np.ndarray, upper: np.ndarray, truth: np.ndarray, level: float = 0.9) -> float:
    "The summed interval score; less is better."
    missed_by = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return float(np.sum(upper - lower + 2 / (1 - level) * missed_by))
