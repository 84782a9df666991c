"""A checkpoint resumes when the model is the same, whoever wrote it, and is refused and kept when it is not."""

import shutil
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import shapfx
from shapfx.avalanche import simulate
from shapfx.models._evaluate import Evaluator
from shapfx.models._model import Model
from tests import released_calls
from tests.released_calls import CALLS

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")
LAW = {"a": stats.uniform(), "b": stats.uniform(), "soil": ["clay", "sand"]}


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*.npz")}


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    folder = tmp_path_factory.mktemp("released")
    with tarfile.open(Path(__file__).parent / "data" / "release-0.1" / "checkpoints.tar.xz") as archive:
        archive.extractall(folder, filter="data")
    return folder


@pytest.mark.parametrize("name", CALLS)
def test_a_released_checkpoint_resumes_for_its_own_model_only(name, released):
    folder = released / name
    if len(tasks := sorted(folder.rglob("task-*"))) > 1:
        tasks[-1].unlink()
    before, written = contents(folder), tasks[0].stat().st_mtime_ns
    with pytest.raises(ValueError, match="other settings"):
        CALLS[name](folder, 1.01)
    assert contents(folder) == before
    np.testing.assert_allclose(CALLS[name](folder, 1), np.load(released / f"{name}.npy"), rtol=1e-9, atol=1e-12)
    assert tasks[0].stat().st_mtime_ns == written and tasks[-1].exists()


def flow(X):
    return 1e4 + 3 * X.a + X.b * (X.soil == "clay")


def analyse(model, folder, **options):
    return shapfx.model_effects(model, LAW, n_evals=2048, seed=0, checkpoint=folder, **options)


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored")
    return folder, analyse(flow, folder)


@pytest.mark.parametrize(
    "edited",
    [
        lambda X: flow(X) + 0.001 * X.a,
        lambda X: flow(X.assign(b=X.b.clip(lower=0.005))) + (X.b < 0.005),
        lambda X: flow(X) + (X.soil == "sand") * X.b,
        lambda X: flow(X).clip(upper=1e4 + 3.8),
        lambda X: np.c_[flow(X), X.a],
        lambda X: flow(X) + np.random.default_rng().normal(size=len(X)),
    ],
    ids=["slightly", "in a tail", "for one level", "at the top", "another output", "made random"],
)
def test_a_real_edit_is_refused_and_the_runs_are_kept(edited, stored):
    before = contents(stored[0])
    with pytest.raises(ValueError, match="differs in the model"):
        analyse(edited, stored[0])
    assert contents(stored[0]) == before


def test_a_harmless_edit_and_an_upgrade_resume_for_a_few_runs(stored, monkeypatch):
    monkeypatch.setattr(shapfx, "__version__", "99")
    made = []

    def by_row(x):
        made.append(1)
        return (x[1] if x[2] == "clay" else 0) + x[0] + x[0] + x[0] + 1e4

    assert analyse(by_row, stored[0], vectorized=False).to_frame(True).equals(stored[1].to_frame(True))
    assert 0 < len(made) <= 2048 / 32


def test_a_solver_that_does_not_quite_repeat_itself_resumes(tmp_path):
    def solver(X):
        return X[:, 0] + X[:, 1] + 1e-4 * np.sin(len(X))

    first, second = (
        shapfx.model_effects(solver, [LAW["a"]] * 2, n_evals=64, seed=0, checkpoint=tmp_path) for _ in "12"
    )
    assert first.to_frame().equals(second.to_frame())


def test_runs_that_failed_are_made_again_on_resuming(stored, tmp_path):
    assert analyse(lambda X: flow(X).mask(X.a > 0.98), tmp_path, missing="drop").n_dropped
    assert analyse(flow, tmp_path).to_frame(True).equals(stored[1].to_frame(True))


@pytest.mark.parametrize(
    "analysis, sizes",
    [(shapfx.stochastic_effects, {"n_replicates": 5}), (shapfx.random_indices, {"n_seeds": 5})],
)
def test_a_stochastic_model_is_judged_with_its_stored_seeds(analysis, sizes, tmp_path):
    made = []

    def run(sd, **options):
        def model(X, rng):
            made.append(len(X))
            return 3 * X[:, 0] + X[:, 1] * rng.normal(1, sd, len(X))

        return analysis(model, [LAW["a"]] * 2, n_points=80, method="linear", seed=0, **sizes, **options).to_frame()

    whole = run(1, checkpoint=tmp_path)
    made.clear()
    assert run(1, checkpoint=tmp_path).equals(whole) and sum(made) < 400 / 8 and run(1).equals(whole)
    with pytest.raises(ValueError, match="differs in the model"):
        run(1.01, checkpoint=tmp_path)


def test_a_sample_resumes_if_its_noise_is_seeded_by_the_batch(tmp_path):
    def model(X):
        return X.a + np.random.default_rng(X.index[0]).normal(size=len(X))

    X, options = pd.DataFrame({"a": np.linspace(0, 1, 200)}), {"batch_size": 50, "checkpoint": tmp_path}
    first, second = (shapfx.accept_reject(X, model, after={"low": lambda X, y: y < 0}, **options) for _ in "12")
    assert first.outputs.equals(second.outputs)


def test_a_checkpoint_from_the_future_asks_for_an_upgrade(stored, tmp_path):
    from shapfx.base._archive import write_archive

    shutil.copytree(stored[0], tmp_path, dirs_exist_ok=True)
    write_archive(tmp_path / "stage-0-0" / "checkpoint.npz", "checkpoint", {"version": 3})
    with pytest.raises(ValueError, match="Upgrade"):
        analyse(flow, tmp_path)


def round_differently(monkeypatch):
    """Move every correlated draw in its last digits, as another processor's BLAS does."""
    cholesky = np.linalg.cholesky
    monkeypatch.setattr(np.linalg, "cholesky", lambda matrix: cholesky(matrix) * (1 + 1e-15))
    monkeypatch.setattr(released_calls, "INPUTS", shapfx.Inputs(released_calls.LAW, {("a", "b"): 0.5}))


@pytest.mark.parametrize("name", ["song", "event"])
def test_a_released_checkpoint_forgives_rounding_but_not_another_law(name, released, monkeypatch):
    before = contents(released / name)
    round_differently(monkeypatch)
    np.testing.assert_allclose(CALLS[name](released / name, 1), np.load(released / f"{name}.npy"), atol=1e-9)
    monkeypatch.setattr(released_calls, "INPUTS", shapfx.Inputs(released_calls.LAW, {("a", "b"): 0.501}))
    with pytest.raises(ValueError, match="other settings"):
        CALLS[name](released / name, 1)
    assert contents(released / name) == before


def test_a_table_resumes_when_rounded_differently_but_not_when_one_cell_is_edited(tmp_path):
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(2000, 2)), columns=["a", "b"]).assign(soil="clay")

    def sample(X):
        return shapfx.accept_reject(X, lambda X: X.a + X.b, after={"low": lambda X, y: y < 0}, checkpoint=tmp_path)

    assert sample(X).outputs.equals(sample(X.assign(a=X.a * (1 + 1e-15))).outputs)
    with pytest.raises(ValueError, match="differs in X"):
        sample(X.assign(a=X.a + 1e-4 * (X.index == 777)))


def test_a_stochastic_model_resumes_when_its_points_are_rounded_differently(tmp_path, monkeypatch):
    def effects():
        options = {"n_points": 80, "n_replicates": 3, "method": "linear", "seed": 0, "checkpoint": tmp_path}
        return shapfx.stochastic_effects(lambda X, rng: rng.normal(X[:, 0]), released_calls.INPUTS, **options).effects

    first = effects()
    round_differently(monkeypatch)
    np.testing.assert_allclose(effects(), first, atol=1e-9)


def test_a_law_that_differs_only_in_an_ignored_input_is_still_another_design(tmp_path):
    def run(width):
        laws = [stats.uniform(), stats.uniform(0, width)]
        shapfx.model_effects(lambda X: X[:, 0], laws, n_evals=64, seed=0, checkpoint=tmp_path)

    run(1)
    with pytest.raises(ValueError, match="differs in the list of tasks"):
        run(1.0001)


def test_an_edit_for_a_rare_level_is_refused(tmp_path):
    laws = {"a": stats.uniform(), "soil": {"clay": 0.6, "peat": 0.002, "sand": 0.398}}

    def run(peat):
        def model(X):
            return X.a + (X.soil == "clay") + peat * (X.soil == "peat")

        shapfx.model_effects(model, laws, n_evals=4096, seed=0, checkpoint=tmp_path)

    run(0)
    with pytest.raises(ValueError, match="differs in the model"):
        run(0.1)


def test_a_sample_is_refused_after_an_edit_for_a_rare_level(tmp_path):
    X = pd.DataFrame({"a": np.linspace(0, 1, 1000), "soil": "clay"})
    X.loc[417, "soil"], X.loc[600:, "soil"] = "peat", "sand"
    shapfx.accept_reject(X, lambda X: X.a, checkpoint=tmp_path)
    with pytest.raises(ValueError, match="differs in the model"):
        shapfx.accept_reject(X, lambda X: X.a + (X.soil == "peat"), checkpoint=tmp_path)


def test_runs_that_are_missing_or_made_again_do_not_count_as_reused(tmp_path):
    def notes(function):
        evaluator = Evaluator(Model(function, ["a"], missing="drop"), checkpoint=tmp_path)
        evaluator.table(np.arange(640.0)[:, None])
        return evaluator.notes

    assert notes(lambda X: np.where(X[:, 0] < 637, X[:, 0], np.nan)) == []
    (tmp_path / "task-000005.npz").unlink()
    [note] = notes(lambda X: X[:, 0])
    assert f"Reused {640 - 10 - 3} stored runs" in note


NORMALS = [stats.norm()] * 2
STOCHASTIC = {"n_points": 40, "seed": 0}


def total(X):
    return X[:, 0] + X[:, 1]


def noisy(X, rng):
    return rng.normal(total(X))


def through_kriging(folder):
    kriging = shapfx.Kriging.from_model(total, NORMALS, 20, seed=0, checkpoint=folder)
    return shapfx.model_effects(kriging, NORMALS, n_evals=64, seed=0)


def two_avalanches(folder):
    release = {"mu": [0.3, 0.4], "xi": 1000, "l_start": 100, "h_start": 1, "x_start": 50}
    return simulate(released_calls.PATH, **release, cell_size=40, checkpoint=folder)


def four_repetitions(folder):
    return shapfx.coverage_experiment(shapfx.cases.gaussian3(), "linear", 100, 4, seed=0, checkpoint=folder)


REUSED = {  # each analysis, and what it reuses from a full checkpoint
    "model": (lambda f: shapfx.model_effects(total, NORMALS, n_evals=64, seed=0, checkpoint=f), "64 stored runs"),
    "event": (
        lambda f: shapfx.model_target_effects(total, NORMALS, threshold=1, n_evals=2000, seed=0, checkpoint=f),
        "2,000 stored runs",
    ),
    "stochastic": (
        lambda f: shapfx.stochastic_effects(noisy, NORMALS, n_replicates=3, **STOCHASTIC, checkpoint=f),
        "120 stored runs",
    ),
    "seeds": (
        lambda f: shapfx.random_indices(noisy, NORMALS, n_seeds=5, **STOCHASTIC, checkpoint=f),
        "200 stored runs",
    ),
    "wasserstein": (
        lambda f: shapfx.wasserstein_indices(noisy, NORMALS, n_replicates=5, **STOCHASTIC, checkpoint=f),
        "200 stored runs",
    ),
    "sample": (lambda f: shapfx.accept_reject(np.arange(30.0), np.sin, checkpoint=f), "30 stored runs"),
    "kriging": (through_kriging, "20 stored runs"),
    "avalanches": (two_avalanches, "2 stored avalanches"),
    "experiment": (four_repetitions, "4 stored repetitions"),
}


@pytest.mark.parametrize("name", REUSED)
def test_a_result_says_how_much_it_reused(name, tmp_path):
    analysis, reused = REUSED[name]

    def said():
        result = analysis(tmp_path)
        notes = result.attrs["notes"] if isinstance(result, pd.DataFrame) else result.notes
        return [note.partition(" from the checkpoint")[0] for note in notes if "checkpoint" in note]

    assert said() == []
    assert said() == [f"Reused {reused}"]
