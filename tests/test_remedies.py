"""What a message advises works when it is followed."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import shapfx
from shapfx._cli import main

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")

N = 120
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(N, 2)), columns=["a", "b"])
y = (2 * X.a + X.b).rename("y")
T = np.linspace(0, 1, 12)
CURVES = pd.DataFrame(X.to_numpy() @ [1 - T, T], columns=[f"v_{t:.2f}" for t in T])
GAPS = CURVES.mask(rng.random(CURVES.shape) < 0.4)
RUNS = X.join(y)


@pytest.mark.parametrize(
    ("text", "given"),
    [
        (RUNS.to_csv(index=False), ""),
        (RUNS.assign(y=y.mask(X.a > 1)).to_csv(index=False), "--outputs y"),
        (RUNS.assign(**{"soil class": rng.choice(["1", "2", "2b"], N)}).to_csv(index=False), "--outputs y"),
        (X.join(GAPS).to_csv(index=False), "--outputs v_*"),
        (RUNS.assign(z=1e6 * X.b).to_csv(index=False), "--outputs y z"),
        (X.join(CURVES).to_csv(index=False), "--outputs v_*"),
    ],
    ids=["outputs", "missing", "categorical", "pace", "scale", "separate"],
)
def test_the_flag_that_is_advised_settles_the_matter(text, given, tmp_path, capsys):
    (tmp_path / "runs.csv").write_text(text)
    command = ["analyze", str(tmp_path / "runs.csv"), "--method", "linear", "--no-intervals", *given.split()]
    main(command)
    *_, advice = re.findall(r"--scale-outputs|--[a-z]+ (?:'[^']*'|\w+)", "".join(capsys.readouterr()))
    assert main([*command, *shlex.split(advice)]) == 0
    assert advice not in "".join(capsys.readouterr())


def refusal(X, Y, **options):
    with pytest.raises(ValueError) as caught:
        shapfx.shapley_effects(X, Y, method="linear", level=None, **options)
    return str(caught.value)


@pytest.mark.parametrize("missing", ["raise", "drop"])
def test_dropping_is_not_advised_where_nothing_would_be_left(missing):
    message = refusal(X.assign(c=X.a.where(X.index < 3)), y, missing=missing)
    assert "leave out that input" in message and "drop" not in message
    message = refusal(X, GAPS, missing=missing)
    assert "Pace" in message and "drop" not in message


def test_a_category_is_not_advised_for_a_column_of_measurements():
    assert "categorical" not in refusal(X.assign(b=["1.O", *X.b[1:]]), y)


def test_alignment_is_advised_only_where_it_works():
    assert "Y.loc[X.index]" in refusal(X, y[::-1])
    assert "loc" not in refusal(X, y.set_axis(y.index + 1))


def test_runs_without_a_block_label_can_be_dropped():
    labels = np.where(np.arange(N) < 4, np.nan, np.arange(N) // 2)
    assert 'missing="drop"' in refusal(X, y, blocks=labels)
    assert shapfx.shapley_effects(X, y, method="linear", blocks=labels, missing="drop").n_dropped == 4
