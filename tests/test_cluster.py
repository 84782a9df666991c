"""A real Dask cluster on the loopback interface gives the serial answer, even when a worker is killed."""

import dataclasses
import importlib
import os
import signal
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import stats

import shapfx
from shapfx.base._options import stream
from shapfx.execution._parallel import inside_task, pmap


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=2, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def die_once(marker):
    """A function that kills the first worker to call it."""
    parent = os.getpid()

    def die():
        if os.getpid() != parent:
            try:
                os.close(os.open(marker, os.O_CREAT | os.O_EXCL))
            except FileExistsError:
                return
            os.kill(os.getpid(), signal.SIGKILL)

    return die


@pytest.mark.slow
@pytest.mark.filterwarnings("error::UserWarning")
def test_large_function_is_sent_once(client):
    class Model:
        packed = 0

        def __init__(self):
            self.table = np.arange(1_500_000.0)

        def __getstate__(self):
            Model.packed += 1
            return vars(self)

        def __call__(self, item):
            return os.getpid(), inside_task(), self.table[item[0]] + stream(0, *item).random()

    items = [(i, 1) for i in range(200)]
    pids, nested, values = zip(*pmap(Model(), items, n_jobs=client), strict=True)
    assert os.getpid() not in pids and all(nested) and Model.packed == 1
    assert list(values) == [i + stream(0, i, 1).random() for i in range(200)]


def test_error_reaches_the_caller(client):
    with pytest.raises(ZeroDivisionError):
        list(pmap(lambda i: 1 / i, range(-5, 5), n_jobs=client))


def test_use_cluster_sets_the_default(client):
    def local(**options):
        return set(pmap(lambda _: os.getpid(), range(4), **options)) == {os.getpid()}

    with shapfx.use_cluster(client):
        assert not local() and local(n_jobs=2)
    assert local()
    shapfx.use_cluster(client)
    try:
        assert not local()
    finally:
        shapfx.use_cluster(None)
    assert local()
    with pytest.raises(ValueError, match="Client or None"):
        shapfx.use_cluster(client.cluster)


def test_coalitions_survive_a_killed_worker(client, tmp_path):
    die = die_once(tmp_path / "killed")

    class Fragile(shapfx.Knn):
        def explained(self, game, coalition, rng):
            if len(coalition) == 3:
                die()
            return super().explained(game, coalition, rng)

    X = np.random.default_rng(0).normal(size=(600, 5))
    serial, remote = (shapfx.shapley_effects(X, X @ range(5), method=Fragile(), seed=1, n_jobs=n) for n in (1, client))
    assert (tmp_path / "killed").exists() and remote.to_frame(True).equals(serial.to_frame(True))


def resumed(analysis):
    """What `analysis` gives from a checkpoint that has lost every third task."""
    with tempfile.TemporaryDirectory() as folder:
        analysis(checkpoint=folder)
        for task in sorted(Path(folder).rglob("task-*"))[1::3]:
            task.unlink()
        return analysis(checkpoint=folder)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@settings(max_examples=2)
@example(seed=1, d=5, by_row=True, fragile=True, song=False)
@given(st.integers(0, 2**32), st.integers(2, 6), st.booleans(), st.booleans(), st.booleans())
def test_one_model_and_seed_give_one_answer_by_every_route(client, seed, d, by_row, fragile, song):
    def at_once(X):
        y = X[:, 0] * X[:, 1] + X[:, -2] ** 2 + (X[:, -1] == "clay")
        return np.where(fragile & (X[:, 0] > 1.5), np.nan, y.astype(float))

    def model(X):
        return at_once(X.reshape(1, d + 1))[0] if by_row else at_once(X)

    laws = {f"x{j}": stats.norm() for j in range(d)} | {"soil": ["clay", "sand"]}
    inputs, method = shapfx.Inputs(laws, {("x0", "x1"): 0.5}), shapfx.Song(20, n_variance=20) if song else "pick-freeze"
    options = {"n_evals": 600, "method": method, "seed": seed}

    def analysis(**route):
        return shapfx.model_effects(model, inputs, missing="drop", **options, **route)

    design, serial = shapfx.Design(inputs, **options), analysis()
    outside = design.analyze(pd.Series(at_once(design.X.to_numpy()), design.X.index), missing="drop")
    for other in (analysis(n_jobs=2), analysis(n_jobs=client), outside, resumed(analysis)):
        assert other.to_frame(True).equals(serial.to_frame(True))
        assert (other.n_runs, other.n_dropped, other.warnings) == (serial.n_runs, serial.n_dropped, serial.warnings)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
@pytest.mark.parametrize("kind", ["event", "stochastic", "sample"])
def test_other_analyses_give_one_answer_by_every_route(client, kind):
    laws, options = [stats.norm()] * 2, {"seed": 0, "level": None}

    def analysis(**route):
        if kind == "event":
            return shapfx.model_target_effects(
                lambda X: X @ [1, 2], laws, threshold=2, n_evals=2000, **options, **route
            ).effects
        if kind == "stochastic":
            return shapfx.wasserstein_indices(lambda X, rng: rng.normal(X[:, 0]), laws, n_points=30, **options, **route)
        return shapfx.accept_reject(
            np.arange(60.0), np.sin, after={"up": lambda X, y: y > 0}, batch_size=9, **route
        ).outputs

    serial = analysis()
    assert all(
        np.array_equal(other, serial) for other in (analysis(n_jobs=2), analysis(n_jobs=client), resumed(analysis))
    )


def test_the_threads_of_a_worker_do_not_share_a_model(client):
    class Stateful:
        def __call__(self, x):
            Stateful.x = x
            time.sleep(0.0005)
            return 3 * Stateful.x[0] + Stateful.x[1]

    result = shapfx.model_effects(
        Stateful(), [stats.uniform()] * 2, n_evals=512, vectorized=False, seed=0, n_jobs=client
    )
    assert np.allclose(result.effects, [0.9, 0.1], atol=0.02)


def test_a_stochastic_model_runs_on_the_default_cluster(client):
    parent = os.getpid()

    def model(X, rng):
        return rng.normal(X[:, int(os.getpid() != parent)], 0.1)

    with shapfx.use_cluster(client):
        result = shapfx.stochastic_effects(model, [stats.norm()] * 2, n_points=200, method="linear", seed=0)
    assert result.effects["X2"] > 0.95


SIMULATOR = """
import {name}_helper
STATE = {{}}
def setup(): STATE["weight"] = 1
def peek(): return STATE
def model(X): return {name}_helper.slope() * X[:, 0] + STATE["weight"] * X[:, 1]
"""


@pytest.fixture
def write_module(client, tmp_path, monkeypatch):
    """A function that writes a module where the workers can import it, and imports or reloads it here."""
    monkeypatch.syspath_prepend(tmp_path)
    client.wait_for_workers(2)
    client.run(lambda: sys.path.append(str(tmp_path)))

    def write(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        importlib.invalidate_caches()
        client.run(importlib.invalidate_caches)
        return importlib.reload(sys.modules[name]) if name in sys.modules else importlib.import_module(name)

    return write


def first_effect(model, client):
    return shapfx.model_effects(model, [stats.uniform()] * 2, n_evals=1024, seed=0, n_jobs=client).effects.iloc[0]


@pytest.mark.filterwarnings("error::shapfx.ShapfxWarning")
def test_workers_keep_what_was_set_up_and_refuse_to_run_an_old_module(client, write_module):
    write_module("kept_helper", "def slope(): return 3")
    simulator = write_module("kept", SIMULATOR.format(name="kept"))
    simulator.setup()
    client.run(simulator.setup)
    assert first_effect(simulator.model, client) == pytest.approx(0.9, abs=0.02)
    write_module("kept_helper", "def slope(): return 3.00001")  # too slight an edit for a trial to show
    with pytest.raises(ValueError, match="'kept_helper'.*restart"):
        first_effect(simulator.model, client)
    write_module("kept_helper", "def slope(): return 0.5")
    client.run(lambda: bool(importlib.reload(sys.modules["kept_helper"])))
    assert first_effect(simulator.model, client) == pytest.approx(0.2, abs=0.02)
    assert list(client.run(simulator.peek).values()) == [{"weight": 1}] * 2


def test_one_stale_worker_is_found_by_the_trial(client, write_module):
    source = "K = {}\ndef model(X): return K * X[:, 0] + X[:, 1]"
    write_module("on_one_worker", source.format(3))
    client.run(lambda: bool(importlib.import_module("on_one_worker")), workers=list(client.nthreads())[-1:])
    simulator = write_module("on_one_worker", source.format(0.5))
    with pytest.warns(shapfx.ShapfxWarning, match="restart the workers"):
        assert first_effect(simulator.model, client) == pytest.approx(0.2, abs=0.02)


@pytest.mark.slow
def test_experiment_survives_a_killed_worker_and_checkpoints(client, tmp_path):
    case, die = shapfx.cases.gaussian3(), die_once(tmp_path / "killed")
    fragile = dataclasses.replace(case, model=lambda X: die() or case.model(X))
    options = {"methods": "linear", "sizes": 300, "repetitions": 20, "seed": 0}
    remote = shapfx.coverage_experiment(fragile, n_jobs=client, checkpoint=tmp_path / "kept", **options)
    assert (tmp_path / "killed").exists() and len(list(tmp_path.glob("kept/task-*"))) == 20
    assert remote.equals(shapfx.coverage_experiment(case, n_jobs=1, **options))


@pytest.mark.slow
def test_ensemble_survives_a_killed_worker(client, tmp_path):
    class Killer(WorkerPlugin):
        def __init__(self, die):
            self.die = die

        def transition(self, key, start, finish, **_):
            if finish == "executing" and str(key).startswith("_run_packed"):
                self.die()

    client.register_plugin(Killer(die_once(tmp_path / "killed")), name="killer")
    path = shapfx.avalanche.Profile.synthetic_bessans()
    runs = {"mu": np.linspace(0.2, 0.6, 600), "xi": 2000, "l_start": 200, "h_start": 1, "x_start": 600, "cell_size": 20}
    remote, serial = (shapfx.avalanche.simulate(path, **runs, n_jobs=n) for n in (client, 1))
    assert (tmp_path / "killed").exists()
    np.testing.assert_equal(vars(remote), vars(serial))
