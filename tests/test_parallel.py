"""The shared map on threads and processes, its progress bar, and checkpoints."""

import functools
import importlib
import os
import signal
import subprocess
import sys
import threading
import time
import types
import warnings
from pathlib import Path

import numpy as np
import pytest
import sklearn
from hypothesis import given
from hypothesis import strategies as st
from threadpoolctl import threadpool_info, threadpool_limits

import shapfx
from shapfx.base._options import stream
from shapfx.execution import _parallel
from shapfx.execution._parallel import check_interrupt, inside_task, pmap

ENVIRONMENT = os.environ | {"PYTHONPATH": str(Path(shapfx.__file__).parents[1])}


@given(n=st.integers(0, 300), n_jobs=st.integers(1, 5))
def test_every_task_runs_once_and_in_order(n, n_jobs):
    ran = []
    assert list(pmap(lambda i: ran.append(i) or -i, range(n), n_jobs=n_jobs)) == [-i for i in range(n)]
    assert sorted(ran) == list(range(n))


@pytest.mark.parametrize("n_jobs", [0, -2, 1.5, True, "all"])
def test_bad_n_jobs(n_jobs):
    with pytest.raises(ValueError, match="n_jobs must be"):
        list(pmap(abs, [1], n_jobs=n_jobs))


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_tasks_get_one_blas_thread_and_the_caller_gets_its_own_back(n_jobs):
    def blas(_=None):
        return {library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"}

    list(pmap(abs, [1]))  # loads SciPy's BLAS
    with threadpool_limits(2, "blas"):
        before = blas()
        assert all(seen <= {1} for seen in pmap(blas, range(2), n_jobs=n_jobs))
        assert blas() == before


def test_leaving_a_map_stops_its_running_tasks():
    running, stopped = threading.Event(), []

    def task(i):
        if i == 0:
            return running.wait(30)
        running.set()
        try:
            for _ in range(30_000):
                check_interrupt()
                time.sleep(0.001)
        except KeyboardInterrupt:
            stopped.append(i)
            raise

    results = pmap(task, range(50), n_jobs=2)
    next(results)
    results.close()
    assert 1 in stopped and not any(thread.name.startswith("shapfx") for thread in threading.enumerate())


def test_processes_share_the_function_and_report_errors():
    class Model:
        packed = 0

        def __getstate__(self):
            Model.packed += 1
            return {}

        def __call__(self, i):
            return os.getpid(), inside_task(), stream(0, i).random()

    pids, nested, draws = zip(*pmap(Model(), range(40), n_jobs=2, processes=True), strict=True)
    assert os.getpid() not in pids and all(nested) and Model.packed == 1
    assert list(draws) == [stream(0, i).random() for i in range(40)]
    with pytest.raises(ValueError, match="cannot be sent"):
        list(pmap(threading.Lock().acquire, range(2), n_jobs=2, processes=True))
    with pytest.raises(ZeroDivisionError):
        list(pmap(lambda i: 1 / i, range(4), n_jobs=2, processes=True))


def test_only_the_outer_map_draws_a_bar(monkeypatch, capsys):
    monkeypatch.setenv("SHAPFX_PROGRESS", "1")
    monkeypatch.setattr(_parallel, "BAR_DELAY", 0)
    list(pmap(lambda _: list(pmap(abs, range(3), label="inner")), range(4), label="outer"))
    list(pmap(abs, range(3), label="quiet", progress=False))
    shown = capsys.readouterr().err
    assert "outer" in shown and "inner" not in shown and "quiet" not in shown
    monkeypatch.delenv("SHAPFX_PROGRESS")
    list(pmap(abs, range(3)))
    assert capsys.readouterr().err == ""  # not a terminal


INTERRUPTED = """
import os, signal, time
from shapfx.execution._parallel import pmap

caller = os.getpid()

def task(i):
    if i == 0:
        os.kill(caller, signal.SIGINT)
    time.sleep(3600)

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    list(pmap(task, range(4), n_jobs=2, processes=True))
except KeyboardInterrupt:
    print("stopped")
"""


def test_ctrl_c_does_not_wait_for_the_running_tasks():
    done = subprocess.run([sys.executable, "-c", INTERRUPTED], env=ENVIRONMENT, capture_output=True, timeout=120)
    assert done.stdout.split() == [b"stopped"]


KILLED = """
import os, signal, sys
from scipy import stats
from shapfx.execution._parallel import pmap
from shapfx.base._options import stream

def task(i):
    if i == 7:
        os.kill(os.getpid(), signal.SIGKILL)
    return i, stream(0, i).random(3)

list(pmap(task, range(12), n_jobs=1, checkpoint=sys.argv[1], settings={"seed": 0, "law": stats.gamma(2, scale=3)}))
"""


def test_killed_run_resumes_to_the_same_answer(tmp_path):
    from scipy import stats

    killed = subprocess.run([sys.executable, "-c", KILLED, tmp_path], env=ENVIRONMENT)
    assert killed.returncode == -signal.SIGKILL
    damaged = tmp_path / "task-000002.npz"
    damaged.write_bytes(damaged.read_bytes()[:100])
    ran, law = [], stats.gamma(2, scale=3)

    def task(i):
        ran.append(i)
        return i, stream(0, i).random(3)

    resumed = list(pmap(task, range(12), n_jobs=2, checkpoint=tmp_path, settings={"seed": 0, "law": law}))
    assert sorted(ran) == [0, 2, 7, 8, 9, 10, 11]  # the first is repeated as evidence
    np.testing.assert_equal(resumed, [task(i) for i in range(12)])


def test_checkpoint_of_another_run_is_refused_and_left_alone(tmp_path):
    settings = {"seed": 0, "X": np.zeros(5000)}
    list(pmap(abs, range(3), checkpoint=tmp_path, settings=settings))
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    for items, other, changed in [
        (range(3), settings | {"X": np.eye(1, 5000, 2500)[0]}, "X"),
        (range(3), settings | {"seed": 1}, "seed"),
        (range(4), settings, "the list of tasks"),
    ]:
        with pytest.raises(ValueError, match=f"other settings: it differs in {changed}\\."):
            list(pmap(abs, items, checkpoint=tmp_path, settings=other))
    with pytest.raises(ValueError, match="another result"):
        list(pmap(lambda i: i + 1, range(3), checkpoint=tmp_path, settings=settings))
    assert before == {file: file.read_bytes() for file in tmp_path.iterdir()}
    (tmp_path / "checkpoint.npz").unlink()
    with pytest.raises(ValueError, match="not a checkpoint"):
        list(pmap(abs, range(3), checkpoint=tmp_path, settings=settings))


@pytest.mark.parametrize("folder", ["", True])
def test_checkpoint_needs_a_folder(folder):
    with pytest.raises(ValueError, match="name of a folder"):
        list(pmap(abs, [1], checkpoint=folder))


def test_workers_run_the_model_that_this_session_holds(tmp_path, monkeypatch):
    def share_of_a():
        laws = {"names": ["a", "b"], "bounds": [[0, 1]] * 2}
        return shapfx.model_effects(module.run, laws, n_evals=1024, seed=0, n_jobs=2).effects["a"]

    source = "import os\nK = {}\ndef run(X): return K * X[:, 0] + float(os.environ['WEIGHT']) * X[:, 1]"
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("WEIGHT", "1")
    (tmp_path / "edited_simulator.py").write_text(source.format(3))
    module = importlib.import_module("edited_simulator")
    with warnings.catch_warnings(action="error", category=shapfx.ShapfxWarning):
        assert share_of_a() == pytest.approx(0.9, abs=0.02)
        (tmp_path / "edited_simulator.py").write_text(source.format(0.5))
        importlib.reload(module)
        assert share_of_a() == pytest.approx(0.2, abs=0.02)
    module.K = 2
    with pytest.warns(shapfx.ShapfxWarning, match="reload"):
        assert share_of_a() == pytest.approx(0.8, abs=0.02)


@pytest.mark.slow
def test_a_package_that_was_installed_again_is_never_stale(tmp_path, monkeypatch):
    file = tmp_path / "site-packages" / "installed_simulator.py"
    file.parent.mkdir()
    file.write_text("def run(x): return 1")
    monkeypatch.syspath_prepend(file.parent)
    module = importlib.import_module(file.stem)
    assert set(pmap(module.run, range(8), n_jobs=2, processes=True)) == {1}
    file.write_text("def run(x): return 20")
    assert set(pmap(importlib.reload(module).run, range(8), n_jobs=2, processes=True)) == {20}


def test_a_cached_helper_reaches_the_workers():
    @functools.cache
    def mesh():
        return 2

    assert list(pmap(lambda i: mesh() * i, range(3), n_jobs=2, processes=True)) == [0, 2, 4]


def test_a_model_that_workers_cannot_import_names_the_remedy(monkeypatch):
    module = types.ModuleType("made_by_hand")
    exec("def run(X): return X[:, 0]", vars(module))
    monkeypatch.setitem(sys.modules, module.__name__, module)
    with pytest.raises(ValueError, match="made_by_hand.*n_jobs=1"):
        shapfx.model_effects(module.run, {"names": ["a", "b"], "bounds": [[0, 1]] * 2}, n_evals=64, n_jobs=2)


@pytest.mark.slow
@pytest.mark.parametrize("processes", [False, True])
def test_the_configuration_of_scikit_learn_reaches_the_workers_and_leaves_with_the_job(processes):
    def seen():
        return set(pmap(lambda _: sklearn.get_config()["transform_output"], range(4), n_jobs=2, processes=processes))

    with sklearn.config_context(transform_output="pandas"):
        assert seen() == {"pandas"}
    assert seen() == {"default"}


OVERLAPPING_MAPS = """
import scipy.linalg
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info, threadpool_limits
from shapfx.execution._parallel import pmap

def threads(_=None):
    return max([library["num_threads"] for library in threadpool_info() if library["user_api"] == "blas"], default=1)

def under_own_limit():
    with threadpool_limits(1):
        return threads()

usual = threads()
with ThreadPoolExecutor(1) as other:
    first, second = pmap(threads, range(2), n_jobs=1), pmap(threads, range(2), n_jobs=1)
    seen = [next(first), other.submit(next, second).result(), *first, *other.submit(list, second).result()]
    assert seen == [1, 1, 1, 1] and threads() == usual, seen
    assert other.submit(under_own_limit).result() == 1 == under_own_limit()
assert threads() == usual
abandoned = pmap(threads, range(2), n_jobs=1)
next(abandoned)  # and Python must still be able to exit
"""


def test_maps_that_overlap_in_two_threads_hold_the_limit_and_hand_it_back():
    environment = ENVIRONMENT | {"OPENBLAS_NUM_THREADS": "2"}
    subprocess.run([sys.executable, "-c", OVERLAPPING_MAPS], env=environment, check=True, timeout=120)
