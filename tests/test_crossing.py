"""Every option either holds on every path, or is refused by name."""

import re

import numpy as np
import pytest

import shapfx
from tests.crossing import PATHS, SCENARIOS, true_effects

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
QUADRATURE_ERROR = 0.003
SLOW = {"the default, on a design", "target_effects, law="}  # each fits a surrogate, as the quick path `law=` does


@pytest.mark.parametrize("option", SCENARIOS)
@pytest.mark.parametrize("path", [pytest.param(path, marks=[pytest.mark.slow] * (path in SLOW)) for path in PATHS])
def test_the_option_holds_or_is_refused_by_name(path, option, monkeypatch):
    if option in PATHS[path].refuses:
        with pytest.raises(ValueError, match=option) as refusal:
            PATHS[path].run(option)
        assert re.search(PATHS[path].named, str(refusal.value))
        return
    if option != "noise":  # an event under a law is then precise enough after the fewest batches of simulation
        monkeypatch.setattr("shapfx.surrogate._effects.TOLERABLE", np.inf)
    result = PATHS[path].run(option)
    errors = result.indices["shapley"].standard_error
    assert errors.max() < 0.04  # or the next line could not tell an ignored option
    assert np.all(np.abs(result.effects - true_effects(path, option)) < 4 * errors + QUADRATURE_ERROR)
    if option == "fpca":
        assert result.n_components == 2
    if option == "missing":
        assert result.n_dropped > 0 and any("Dropped" in warning for warning in result.warnings)
    if option == "blocks":
        assert any("block" in note for note in result.notes)


def test_the_truths_are_those_of_the_closed_form():
    assert np.allclose(true_effects("model_effects", "missing"), np.array([9, 4, 1]) / 14)
    assert np.allclose(true_effects("model_effects", "groups"), np.array([9, 5]) / 14)
    assert np.allclose(true_effects("model_effects", "scale_outputs"), [0.5, 0.4, 0.1])


def test_a_refused_option_is_still_an_unexpected_keyword():
    with pytest.raises(TypeError, match="fpca= does not go with target_effects"):
        shapfx.target_effects([[1]], [1], fpca=0.9)
    with pytest.raises(TypeError, match="unexpected keyword argument 'fcpa'"):
        shapfx.target_effects([[1]], [1], fcpa=0.9)
