"""Laws of eight inputs under which the true effects of any model can be computed, and the tables that they give.

Each law can redraw some inputs given the others, exactly. Half the mean squared difference between a run and such a
redrawn run is the variance that the held inputs leave unexplained (Jansen 1999). That is computed for all 256
coalitions on a Sobol' sequence. The models are those of `random_problems`, and every law lies in their unit cube.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from benchmarks.problems.random_problems import FAMILIES, Model, factor_correlation
from shapfx.games._allocation import all_coalitions, shapley_values
from shapfx.laws._inputs import sobol_points

D = 8
N_POINTS = 2**13  # the summed error of the true effects is then about 0.002, and 0.01 for a mixture or a constraint


@dataclass
class Mixture:
    "The normal distribution function of a mixture of equally likely Gaussian laws."

    means: np.ndarray  # (components, D)
    covariances: np.ndarray  # (components, D, D)

    def _draw(self, component: np.ndarray, U: np.ndarray) -> np.ndarray:
        factors = np.linalg.cholesky(self.covariances)
        return self.means[component] + np.matvec(factors[component], special.ndtri(U))

    def sample(self, U: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return special.ndtr(self._draw(rng.integers(len(self.means), size=len(U)), U))

    def redraw(self, X: np.ndarray, held: np.ndarray, U: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        kept = special.ndtri(X[:, held])
        blocks = self.covariances[:, held][:, :, held]
        laws = map(stats.multivariate_normal, self.means[:, held], blocks)
        log_chances = np.array([law.logpdf(kept) for law in laws])
        component = np.argmax(log_chances + rng.gumbel(size=log_chances.shape), axis=0)
        fresh = self._draw(component, U)
        slopes = np.linalg.solve(blocks, self.covariances[:, held]).mT
        return special.ndtr(fresh + np.matvec(slopes[component], kept - fresh[:, held]))


@dataclass
class Constrained:
    "Uniform on the part of the cube where the sum of some inputs is under a limit."

    inputs: np.ndarray
    limit: float

    def sample(self, U: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.redraw(U, np.zeros(D, dtype=bool), U, rng)

    def redraw(self, X: np.ndarray, held: np.ndarray, U: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        found = np.where(held, X, U)
        refused = np.arange(len(X))
        while len(refused := refused[found[refused][:, self.inputs].sum(axis=1) > self.limit]):
            found[refused] = np.where(held, X[refused], rng.random((len(refused), D)))
        return found


def _copula(correlation: np.ndarray) -> Mixture:
    return Mixture(np.zeros((1, D)), correlation[None])


def _curved(rng: np.random.Generator) -> Mixture:
    "Three inputs bend with a fourth, and are hardly correlated with it."
    along = special.ndtri((np.arange(7) + 0.5) / 7)
    bend = (along**2 - np.mean(along**2)) / np.std(along**2)
    first, *others = rng.permutation(D)[:4]
    means = np.zeros((7, D))
    means[:, first] = along
    means[:, others] = np.outer(bend, rng.uniform(0.6, 0.85, 3) * rng.choice([-1, 1], 3))
    return Mixture(means, np.tile(np.diag(1 - means.var(axis=0)), (7, 1, 1)))


def _clustered(rng: np.random.Generator) -> Mixture:
    "Three clusters, whose centres hold about half of each input's variance."
    means = rng.normal(size=(3, D))
    means = (means - means.mean(axis=0)) / means.std(axis=0) * rng.uniform(0.4, 0.9, D)
    return Mixture(means, np.tile(np.diag(1 - means.var(axis=0)), (3, 1, 1)))


def _tail_dependent(rng: np.random.Generator) -> Mixture:
    "A common scale makes the inputs extreme together, as in Student's copula with four degrees of freedom."
    scales = 1 / stats.chi2.ppf((np.arange(5) + 0.5) / 5, 4)
    return Mixture(np.zeros((5, D)), np.multiply.outer(scales / scales.mean(), factor_correlation(D, rng)))


LAWS: dict[str, Callable[[np.random.Generator], Mixture | Constrained]] = {
    "independent": lambda rng: _copula(np.eye(D)),
    "Gaussian copula": lambda rng: _copula(factor_correlation(D, rng)),
    "every correlation 0.15": lambda rng: _copula(0.15 + 0.85 * np.eye(D)),
    "curved": _curved,
    "clustered": _clustered,
    "tail dependence": _tail_dependent,
    "constraint": lambda rng: Constrained(rng.permutation(D)[:3], limit=1.6),
}


def problems(law_name: str, seed: int) -> tuple[Mixture | Constrained, list[Model], np.ndarray]:
    "A law of this kind, one model of each family, and their true effects, shape (models, D)."
    rng = np.random.default_rng([seed, list(LAWS).index(law_name)])
    models = [family(D, rng) for family in FAMILIES.values()]
    law = LAWS[law_name](rng)
    U = sobol_points(N_POINTS, 2 * D, rng)
    X = law.sample(U[:, :D], rng)
    outputs = np.array([model(X) for model in models])
    unexplained = [outputs.var(axis=1)]
    for held in all_coalitions(D)[1:]:
        redrawn = law.redraw(X, held, U[:, D:], rng)
        unexplained.append(np.mean((outputs - [model(redrawn) for model in models]) ** 2, axis=1) / 2)
    return law, models, shapley_values(1 - np.transpose(unexplained / unexplained[0]))


def draw_table(law: Mixture | Constrained, kind: str, n: int, rng: np.random.Generator) -> np.ndarray:
    "`n` runs: random draws of the law, or a hypercube that is intact, has lost a tenth, or has a fifth added."
    if kind in ("draws", "normal"):
        return law.sample(rng.random((n, D)), rng)
    n_added = n // 5 if kind == "added" else 0
    hypercube = stats.qmc.LatinHypercube(D, rng=rng).random(n - n_added)
    X = np.vstack([hypercube, rng.random((n_added, D))])
    return X[rng.permutation(n)[n // 10 :]] if kind == "failed" else X
