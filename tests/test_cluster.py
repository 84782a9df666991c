"""A real Dask cluster on the loopback interface gives the serial answer, even when a worker is killed."""

import dataclasses
import os
import signal

import numpy as np
import pytest
from distributed import Client, LocalCluster, WorkerPlugin
from scipy import stats

import shapfx
from shapfx.base._seeds import stream
from shapfx.execution._parallel import pmap, worker_count


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster,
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
            return os.getpid(), worker_count(None), self.table[item[0]] + stream(0, *item).random()

    items = [(i, 1) for i in range(200)]
    pids, nested, values = zip(*pmap(Model(), items, n_jobs=client), strict=True)
    assert os.getpid() not in pids and set(nested) == {1} and Model.packed == 1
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


def test_model_runs(client):
    inputs = shapfx.Inputs({"a": stats.norm(), "b": stats.uniform()}, correlation=[[1, 0.5], [0.5, 1]])
    serial, remote = (
        shapfx.model_effects(lambda X: X[:, 0] * X[:, 1], inputs, n_evals=20_000, seed=1, n_jobs=n) for n in (1, client)
    )
    assert remote.to_frame(True).equals(serial.to_frame(True))


def test_experiment_survives_a_killed_worker_and_checkpoints(client, tmp_path):
    case, die = shapfx.cases.gaussian3(), die_once(tmp_path / "killed")
    fragile = dataclasses.replace(case, model=lambda X: die() or case.model(X))
    options = {"methods": "linear", "sizes": 300, "repetitions": 20, "seed": 0}
    remote = shapfx.coverage_experiment(fragile, n_jobs=client, checkpoint=tmp_path / "kept", **options)
    assert (tmp_path / "killed").exists() and len(list(tmp_path.glob("kept/task-*"))) == 20
    assert remote.equals(shapfx.coverage_experiment(case, n_jobs=1, **options))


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
