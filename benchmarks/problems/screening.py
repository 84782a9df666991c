r"""Models with many inputs, and the true loss from dropping any set of them.

These are the cases on which screening is measured. The inputs are functions of Gaussian scores with a known
correlation, so the dropped ones can be drawn again given the rest. For two outputs $Y$ and $Y'$ that share the inputs
kept, the loss is $\frac12\mathbb E(Y-Y')^2/\operatorname{Var}Y$.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import special


@dataclass(eq=False)
class WideCase:
    "A model of Gaussian scores, of which few matter."

    name: str
    model: Callable[[np.ndarray], np.ndarray]  # from scores, shape (d, n), to outputs, shape (n,) or (n, p)
    needed: int  # the fewest inputs that lose under 1%
    correlation: np.ndarray = field(default_factory=lambda: np.eye(60))
    n: int = 1000
    noise: float = 0.0  # its standard deviation
    shown: Callable[[pd.DataFrame], pd.DataFrame] = pd.DataFrame  # from the scores to the inputs in the table
    repeats: int = 1  # rows that share all inputs but the first, and half the variance of their noise

    def _scores(self, n: int, rng: np.random.Generator) -> np.ndarray:
        return np.linalg.cholesky(self.correlation) @ rng.standard_normal((len(self.correlation), n))

    def sample(self, seed: int) -> tuple[pd.DataFrame, np.ndarray, dict[str, Any]]:
        "Inputs named by position, outputs, and the options for `screen`."
        rng = np.random.default_rng(seed)
        block = np.arange(self.n) // self.repeats
        z = self._scores(self.n, rng)
        z[1:] = z[1:, block]
        y = self.model(z)
        own_noise = rng.normal(size=y.shape)
        shared_noise = rng.normal(size=y.shape)[block]
        y = y + self.noise * (own_noise + shared_noise) / np.sqrt(2)
        return self.shown(pd.DataFrame(z.T)), y, {"noise": self.noise > 0}

    def loss(self, keep: Collection[int], n: int = 10_000) -> float:
        "The share of variance lost by keeping only these inputs, to about 3% of itself."
        rng = np.random.default_rng(0)
        keep = list(keep)
        C = self.correlation
        z = self._scores(n, rng)
        fresh = self._scores(n, rng)
        # A draw given the kept scores: a fresh one, moved by the regression on what it misses of them.
        again = fresh + C[:, keep] @ np.linalg.solve(C[np.ix_(keep, keep)], (z - fresh)[keep])
        again[keep] = z[keep]
        y = self.model(z)
        variance = y.var(axis=0).mean() + self.noise**2
        return float(np.mean((y - self.model(again)) ** 2) / 2 / variance)


# The first model has a pure product, a kink and a pair of near twins. Most of the others change one thing about it.


def _handful(z: np.ndarray) -> np.ndarray:
    return z[0] * z[1] + 1.5 * np.abs(z[2]) + (z[3] + z[4]) / 2


def _twins(d: int) -> np.ndarray:
    correlation = np.eye(d)
    correlation[3, 4] = correlation[4, 3] = 0.998
    return correlation


def _curves(z: np.ndarray) -> np.ndarray:
    t = np.linspace(0, 1, 40)
    return np.outer(z[0] * z[1], t) + np.outer(np.abs(z[2]), 2 - 2 * t) + np.sin(6 * t + z[3, :, None])


def _first_signs(scores: pd.DataFrame) -> pd.DataFrame:
    return scores.apply(lambda z: np.sign(z) if z.name < 3 else z)


def _soil(z: np.ndarray) -> np.ndarray:
    return (6 * special.ndtr(z)).astype(int)


def _with_soils(scores: pd.DataFrame) -> pd.DataFrame:
    return scores.apply(lambda z: np.array(list("abcdef"))[_soil(z.to_numpy())] if z.name < 6 else z)


def wide_suite() -> list[WideCase]:
    "The screening cases: 1,000 runs of 60 inputs, unless their names say otherwise."
    twins = _twins(60)
    chain = 0.8 ** np.abs(np.subtract.outer(np.arange(60), np.arange(60)))
    return [
        WideCase("product, kink, twins", _handful, 4, twins),
        WideCase("product of three", lambda z: z[0] * z[1] * z[2] + z[3] / 2, 4),
        WideCase("product of three signs", lambda z: np.sign(z[0] * z[1] * z[2]) + z[3], 4, shown=_first_signs),
        WideCase("oblique kinks", lambda z: np.maximum(z[0], z[1]) + np.abs(z[2] - z[3]) + (z[4] > 0.5), 5),
        WideCase("twins' difference", lambda z: z[0] + 10 * (z[3] - z[4]), 3, twins),
        WideCase("40 weak inputs", lambda z: 3 * z[0] + z[1:41].sum(axis=0) / 10, 32),
        WideCase("chain of correlation 0.8", lambda z: _handful(z[::7]), 5, chain),
        WideCase("lognormal inputs", _handful, 4, twins, shown=np.exp),
        WideCase("categories", lambda z: _soil(z[0]) % 2 * z[10] + (_soil(z[1]) == 2) + z[11], 4, shown=_with_soils),
        WideCase("curves", _curves, 4),
        WideCase("20% noise", _handful, 4, twins, noise=0.84),
        WideCase("40 weak inputs, 20% noise", lambda z: 3 * z[0] + z[1:41].sum(axis=0) / 10, 30, noise=1.53),
        WideCase("200 blocks of 5", _handful, 4, twins, repeats=5),
        WideCase("200 blocks of 5, 20% noise", _handful, 4, twins, noise=0.84, repeats=5),
        WideCase("150 runs", _handful, 4, twins, n=150),
        WideCase("60 runs", _handful, 4, twins, n=60),
        WideCase("150 runs, 20% noise", _handful, 4, twins, n=150, noise=0.84),
        WideCase("2,000 runs of 340 inputs", _handful, 4, _twins(340), n=2000),
    ]


# In the first model the product has variance 1, the kink $2.25\,(1-2/\pi)$ and the twins 0.999. Dropping one twin
# loses next to nothing, and dropping both loses their whole term.
