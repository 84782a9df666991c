"""The state of a Generator fixes the answer, however the Generator came by that state."""

import numpy as np
import pytest
from scipy import stats

import shapfx

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
INPUTS = shapfx.Inputs([stats.norm()] * 2)
X = INPUTS.sample(40, seed=0)
CALLS = {
    "sample": lambda seed: INPUTS.sample(4, seed),
    "space_filling": lambda seed: INPUTS.space_filling(4, seed),
    "design": lambda seed: shapfx.Design(INPUTS, n_evals=64, seed=seed).X,
    "model": lambda seed: shapfx.model_effects(lambda X: X[:, 0] + X[:, 1], INPUTS, n_evals=64, seed=seed).effects,
    "table": lambda seed: shapfx.shapley_effects(X, X[:, 0] ** 2, method=shapfx.Knn(n_total=30), seed=seed).effects,
}


def restored():
    bits = np.random.MT19937()
    bits.state = np.random.MT19937(1).state
    return bits


@pytest.mark.parametrize("bits", [lambda: np.random.PCG64(1).jumped(), lambda: np.random.Philox(key=1), restored])
@pytest.mark.parametrize("name", CALLS)
def test_one_state_gives_one_answer_and_the_next_state_another(name, bits):
    call, rng = CALLS[name], np.random.Generator(bits())
    first, following = call(rng), call(rng)
    assert np.array_equal(first, call(np.random.Generator(bits())))
    assert not np.array_equal(first, following)
