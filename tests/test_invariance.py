"""Changes to a table that must not matter: every analysis gives the same answer, within the scale of its interval."""

import pkgutil
import re
from dataclasses import dataclass, replace
from functools import cache, partial
from importlib import import_module
from itertools import cycle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy.stats import qmc

import shapfx

pytestmark = pytest.mark.filterwarnings("ignore::shapfx.ShapfxWarning")

N = 384
SOILS = {"clay": 0.0, "loam": 1.0, "peat": 0.3, "sand": 0.7}  # and what each adds to the output
INPUTS = ["a", "b", "soil"]
N_SEEDS = 6
WIDEST = 0.1  # no interval excuses a greater change than this
ROUNDING = 0.005


def crossed(rng):
    "Each draw of a and b under each soil in turn."
    return np.column_stack([rng.random((N // 4, 2)).repeat(4, axis=0), np.arange(N) % 4 / 4])


DESIGNS = {
    "random": lambda rng: rng.random((N, 3)),
    "balanced": lambda rng: np.floor(12 * qmc.LatinHypercube(3, rng=rng).random(N)) / 11.5,
    "crossed": crossed,
    "quasi-random": lambda rng: qmc.Sobol(3, rng=rng).random(512)[:N],
}


@dataclass(frozen=True)
class Study:
    runs: pd.DataFrame  # the inputs, y and the seed
    threshold: float = 2.2
    container: object = pd.DataFrame
    long: bool = False  # whether the code should treat the table as a long one


def study_of(design, is_stochastic):
    rng = np.random.default_rng(0)
    a, b, level = DESIGNS[design](rng).T
    soil = pd.Series(np.array(list(SOILS))[(4 * level).astype(int)])
    runs = pd.DataFrame({"a": a, "b": b, "soil": soil, "y": 2 * a + b * (1 + a) + soil.map(SOILS), "seed": 0})
    if is_stochastic:
        runs = runs.loc[runs.index.repeat(N_SEEDS)].reset_index(drop=True)
        runs["seed"] = runs.index % N_SEEDS
        runs["y"] += 0.3 * rng.normal(size=N_SEEDS)[runs.seed] * (1 + runs.b)
    return Study(runs)


def shuffled(study, rng):
    return replace(study, runs=study.runs.sample(frac=1, random_state=rng))


def sorted_rows(study, rng):
    keys = [["y"], ["a"], ["soil", "b", "a"]][rng.integers(3)]
    return replace(study, runs=study.runs.sort_values(keys, kind="stable"))


def one_row_less(study, rng):
    return replace(study, runs=study.runs.drop(index=rng.choice(study.runs.index)))


def reversed_columns(study, rng):
    return replace(study, runs=study.runs.iloc[:, ::-1])


def other_units(study, rng):
    runs = study.runs.assign(a=1e6 * study.runs.a + 3e8, b=1e-7 * study.runs.b - 1e-5, y=1e4 * study.runs.y - 5e6)
    return replace(study, runs=runs, threshold=1e4 * study.threshold - 5e6)


def renamed_levels(study, rng):
    names = dict(zip(SOILS, rng.permutation(list("wxyz")), strict=True))
    return replace(study, runs=study.runs.assign(soil=study.runs.soil.map(names)))


def unused_input(study, rng):
    point = study.runs.groupby(INPUTS).ngroup() if study.runs.seed.any() else np.arange(len(study.runs))
    return replace(study, runs=study.runs.assign(unused=rng.random(N)[point]))


CONTAINERS = [pl.from_pandas, pd.DataFrame.to_xarray, partial(dd.from_pandas, npartitions=2, sort=False)]


def another_container(study, rng):
    return replace(study, container=CONTAINERS[rng.integers(len(CONTAINERS))])


def as_if_long(study, rng):
    return replace(study, long=True)


@cache
def row_counts():
    "Each (module, name) of a number of rows past which the code takes a part of a table, or another course."
    counts_rows = re.compile(r"[A-Z_]*(ROWS|RUNS|DRAWN|FITTED|CENTRES|PART|MOST_STEPS|IN_DOUBT|LONG)[A-Z_]*")
    folders = re.compile(r"shapfx\.(analyses|estimators|games|surrogate|tables)\.")
    names = [module.name for module in pkgutil.walk_packages(shapfx.__path__, "shapfx.") if folders.match(module.name)]
    return [
        (module, name)
        for module in map(import_module, names)
        for name, value in vars(module).items()
        if counts_rows.fullmatch(name) and isinstance(value, int) and value >= N
    ]


def effects(analysis, **options):
    def answer(X, runs, threshold):
        result = analysis(X, runs.y.to_numpy(), seed=0, n_jobs=1, **options)
        return result.effects, result.upper - result.lower

    return answer


def event(X, runs, threshold):
    return effects(shapfx.target_effects, threshold=threshold)(X, runs, threshold)


def decision(X, runs, threshold):
    def act_or_wait(X, y, **options):
        return shapfx.decision_effects(X, np.column_stack([y, np.full(len(y), threshold)]), **options)

    return effects(act_or_wait)(X, runs, threshold)


def by_seed(X, runs, threshold):
    return effects(shapfx.random_indices, seeds=runs.seed.to_numpy(), missing="drop")(X, runs, threshold)


def wasserstein(X, runs, threshold):
    table = shapfx.wasserstein_indices(X, runs.y.to_numpy(), seed=0, n_jobs=1)
    return table.wasserstein, table.upper - table.lower


def screening(X, runs, threshold):
    kept = shapfx.screen(X, runs.y.to_numpy(), tol=0.05, method="residual", seed=0, n_jobs=1).keep
    return pd.Series({name: float(name in kept) for name in [*INPUTS, "unused"]}), pd.Series(0.0, [*INPUTS, "unused"])


def curves(X, runs, threshold):
    "The variance of each input's curve, as a share of the output's, and how far its band could move that."
    table = shapfx.main_effects(X, runs.y.to_numpy(), seed=0).to_frame()
    widths = (table.upper - table.lower).groupby(table.input).mean()
    spreads = table.groupby("input")["mean"].std(ddof=0)
    return spreads**2 / runs.y.var(), (2 * spreads + widths / 2) * widths / runs.y.var()


def linear(X, runs, threshold):
    numbers = runs.drop(columns=["soil", "y", "seed"])
    table = shapfx.linear_measures(numbers, runs.y, seed=0)
    return table.lmg, table.lmg_upper - table.lmg_lower


OF_ONE_RUN = {
    "the default": effects(shapfx.shapley_effects),
    "residual": effects(shapfx.shapley_effects, method="residual"),
    "linear": effects(shapfx.shapley_effects, method="linear"),
    "kernel_effects": effects(shapfx.kernel_effects),
    "target_effects": event,
    "quantile_effects": effects(shapfx.quantile_effects, quantile=0.7),
    "loss_effects": effects(shapfx.loss_effects, loss=lambda y, level: np.abs(y - level)),
    "decision_effects": decision,
    "screen": screening,
    "main_effects": curves,
    "linear_measures": linear,
}
OF_REPLICATES = {
    "stochastic_effects": effects(shapfx.stochastic_effects),
    "wasserstein_indices": wasserstein,
    "random_indices": by_seed,
}
ANALYSES = OF_ONE_RUN | OF_REPLICATES

# Changes are made several at a time, which finds as much as making each alone, at a fraction of the cost.
CHANGES = [
    [one_row_less, shuffled, reversed_columns, other_units, another_container],
    [unused_input, renamed_levels, sorted_rows, as_if_long],
]


def answer_to(analysis, study):
    runs = study.runs.reset_index(drop=True)
    with pytest.MonkeyPatch.context() as patch:
        for module, name in row_counts() if study.long else []:
            patch.setattr(module, name, 3 * N // 4)
        return ANALYSES[analysis](study.container(runs.drop(columns=["y", "seed"])), runs, study.threshold)


def moved(analysis, study, original, changes, seed):
    "The inputs whose answers the `changes` move by more than the intervals allow, and by how much."
    for change in changes:
        study = change(study, np.random.default_rng(seed))
    values, widths = answer_to(analysis, study)
    original_values, original_widths = original
    allowed = widths.add(original_widths, fill_value=0).div(2).clip(upper=WIDEST) + ROUNDING
    shifts = values.sub(original_values, fill_value=0)
    return shifts[~(shifts.abs() <= allowed)].round(3).to_dict()


def cases():
    "Every analysis on every design. The quick tests take the crossed table, and one of the others in turn."
    others = cycle(["quasi-random", "balanced", "random"])
    for analysis, other in zip(ANALYSES, others, strict=False):
        quick = {"crossed"} if analysis == "loss_effects" else {"crossed", other}  # quantiles are a loss too
        for design in DESIGNS:
            yield pytest.param(analysis, design, marks=[] if design in quick else [pytest.mark.slow])


@pytest.mark.parametrize(("analysis", "design"), list(cases()))
def test_the_answer_stays_within_its_interval(analysis, design):
    seed = [list(ANALYSES).index(analysis), list(DESIGNS).index(design)]
    study = study_of(design, analysis in OF_REPLICATES)
    original = answer_to(analysis, study)
    for changes in CHANGES:
        if shifts := moved(analysis, study, original, changes, seed):
            alone = {change.__name__: moved(analysis, study, original, [change], seed) for change in changes}
            pytest.fail(f"Together the changes moved {shifts}. Each alone: {alone}")


def test_the_sizes_at_which_the_code_changes_course_are_found():
    folders = {module.__name__.split(".")[1] for module, _ in row_counts()}
    assert folders >= {"estimators", "surrogate", "tables"}
