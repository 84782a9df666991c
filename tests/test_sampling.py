import threading
import tracemalloc
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from shapfx import ShapfxWarning, accept_reject

X = pd.DataFrame(np.random.default_rng(0).random((300, 2)), columns=["a", "b"], index=np.arange(300)[::-1] * 2)


@given(st.floats(0, 0.7), st.floats(0, 0.7), st.floats(1.7, 2), st.integers(20, 400), st.integers(1, 3))
def test_it_equals_running_everything_then_filtering(a, b, top, batch_size, n_jobs):
    sample = accept_reject(
        X,
        lambda X: {"sum": X.a + X.b, "curve": np.outer(X.a, [1, 2]), "table": pd.DataFrame(X.to_numpy())},
        before={"a": lambda X: X.a > a, "b": lambda X: X.b > b},
        after={"sum": lambda X, y: y["sum"] < top},
        batch_size=batch_size,
        n_jobs=n_jobs,
        threads=True,
    )
    first, second, third = X.a > a, X.b > b, X.a + X.b < top
    keep, late = first & second & third, (first & second & ~third).sum()
    assert sample.inputs.equals(X[keep]) and np.array_equal(sample.mask, keep) and sample.rate == keep.mean()
    assert sample.outputs["sum"].equals((X.a + X.b)[keep]) and sample.outputs["table"].index.equals(X.index[keep])
    assert np.array_equal(sample.outputs["curve"], np.outer(X.a[keep], [1, 2]))
    assert sample.report.failed.tolist() == [(~first).sum(), (~second).sum(), late]
    assert sample.report.removed.tolist() == [(~first).sum(), (first & ~second).sum(), late]


def test_the_model_never_sees_a_run_that_its_inputs_rule_out():
    seen = []
    accept_reject(X, lambda X: seen.extend(X.a) or X.a, before={"a": lambda X: X.a > 0.5})
    assert set(seen) == set(X.a[X.a > 0.5]) and len(seen) == (X.a > 0.5).sum() + 3  # three check the model


def test_arrays_stay_arrays_and_a_model_cannot_change_the_inputs():
    def careless(rows):
        rows *= 2
        return rows[:, 0]

    values = X.to_numpy().copy()
    sample = accept_reject(values, careless, after={"small": lambda X, y: X[:, 0] < 0.5})
    assert np.array_equal(values, X) and np.array_equal(sample.outputs, 2 * sample.inputs[:, 0])
    assert np.array_equal(sample.mask, X.a < 0.5)


def test_rejected_outputs_do_not_pile_up():
    tracemalloc.start()
    rare = {"rare": lambda X, y: X < 0.01}
    accept_reject(np.linspace(0, 1, 20_000), lambda X: np.ones((len(X), 1000)), after=rare, batch_size=200)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.1 * 20_000 * 1000 * 8


def test_it_resumes_where_it_failed(tmp_path):
    log, fault = tmp_path / "log", tmp_path / "fault"

    def model(rows):
        if fault.exists() and X.index[250] in rows.index:
            raise OSError("the licence server is down")
        log.write_text(log.read_text() + "x" * len(rows))
        return {"y": rows.a + rows.b}

    options = {"after": {"low": lambda X, y: y["y"] < 1}, "batch_size": 100, "checkpoint": tmp_path / "kept"}
    log.touch(), fault.touch()
    with pytest.raises(OSError, match="licence"):
        accept_reject(X, model, **options)
    fault.unlink()
    assert accept_reject(X, model, **options).outputs["y"].equals((X.a + X.b)[X.a + X.b < 1])
    assert 300 < len(log.read_text()) < 320
    with pytest.raises(ValueError, match="after"):
        accept_reject(X, model, **options | {"after": {"low": lambda X, y: y["y"] < 1.5}})


@pytest.mark.parametrize("stage", ["before", "after"])
def test_accepting_nothing_names_the_rule(stage):
    rules = {"easy": lambda X, *_: X.a > 0, "<b>hard</b>": lambda X, *_: X.a > 1, "last": lambda X, *_: X.a > 0}
    with pytest.warns(ShapfxWarning, match="hard"):
        sample = accept_reject(X, lambda X: X.a, **{stage: rules})
    assert len(sample) == 0 and "<b>hard" not in sample._repr_html_()


@pytest.mark.parametrize(
    "options, message",
    [
        ({"before": {"a": lambda X: X.a}}, "'a' must return True or False"),
        ({"before": {"a": lambda X: X > 0.5}}, r"all\(axis=1\)"),
        ({"before": {"a": lambda X: X.a.sort_values() > 0.5}}, "another index"),
        ({"before": [lambda X: X.a > 0]}, "names to functions"),
        ({"after": {"a": lambda X, y: y > 0}}, "model must be a function"),
        ({"model": lambda X: X.a[:-1]}, "one row per run"),
        ({"model": lambda X: {"grid": np.arange(7)}}, "'grid'"),
        ({"model": lambda X: X.a.sort_values()}, "another index"),
        ({"model": len, "before": {"a": len}, "after": {"a": len}}, "own name"),
        ({"batch_size": 0}, "batch_size"),
    ],
)
def test_mistakes_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        accept_reject(X, **options)


def test_a_model_that_holds_a_lock_runs_on_threads():
    lock = threading.Lock()

    def model(X):
        with lock:
            return X.a + X.b

    assert accept_reject(X, model, batch_size=50, n_jobs=2).outputs.equals(X.a + X.b)


@dataclass
class Curves:
    times: np.ndarray = field(metadata={"shared": True})
    values: np.ndarray
    peak: np.ndarray


def test_a_dataclass_keeps_its_shared_fields_and_resumes(tmp_path):
    def model(rows):
        return Curves(np.arange(3), np.outer(rows.a, np.arange(3)), 2 * rows.a.to_numpy())

    for _ in range(2):
        kept = accept_reject(X, model, after={"high": lambda X, y: y.peak > 1}, batch_size=70, checkpoint=tmp_path)
        np.testing.assert_equal(vars(kept.outputs), vars(model(X[X.a > 0.5])))
    assert "Reused 300" in kept.notes[0]
