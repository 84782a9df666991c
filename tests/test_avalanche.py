import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm, uniform

from shapfx import Inputs, ShapfxWarning
from shapfx.avalanche import Profile, history, return_periods, run_scenario, run_study, simulate
from shapfx.avalanche._fixed_cells import GHOSTS, _compiled_flow
from shapfx.avalanche._scheme import Snow
from shapfx.avalanche._simulate import Solver

G = 9.81
PATH = Profile([0, 500, 700, 1000], [450, 60, 0, 0])
RUN = {"mu": 0.3, "xi": 2000, "l_start": 100, "h_start": 1.5, "x_start": 50}
SCENARIO = {"profile": PATH, "release": (0, 300), "window": (500, 750), "cell_size": 20}


@pytest.mark.filterwarnings("ignore:The profile rises")
@given(
    st.lists(st.floats(-45, 70), min_size=1, max_size=12),
    st.sampled_from([0, 0.1, 0.4]),
    st.sampled_from([10, 1000, np.inf]),
    st.floats(1, 150),
    st.floats(0.05, 8),
    st.floats(0, 200),
    st.sampled_from([{}, {"cohesion": 200}, {"entrainment": 0.3}]),
    st.sampled_from([None, 5]),
)
def test_on_any_ground_mass_is_kept_and_energy_is_not_made(angles, mu, xi, l_start, h_start, x_start, more, cells):
    x = np.linspace(0, 400, len(angles) + 1)
    z = np.r_[0, -np.cumsum(np.diff(x) * np.tan(np.radians(angles)))]
    path = Profile(x, z)
    release = {"l_start": l_start, "h_start": h_start, "x_start": x_start}
    flow = history(path, mu=mu, xi=xi, **release, **more, cell_size=cells, t_max=60, frames=30)
    cover = more.get("entrainment", 0)
    released = h_start * np.diff(path.along([x_start, x_start + l_start]))[0]
    before_the_end = np.cumsum(flow.depth[:, -1]) == 0
    assert flow.depth.min() >= 0 and np.all(flow.volume < (released + cover * path.along(400)) * (1 + 1e-11))
    if flow.status != "left" and before_the_end.all() and not cover:
        assert np.allclose(flow.volume, released, rtol=1e-11)
    assert np.abs(flow.velocity).max() < 1.05 * np.sqrt(2 * G * (np.ptp(z) + 2 * h_start + cover))


@given(st.floats(0, 40), st.floats(0.01, 0.3), st.sampled_from([400, np.inf]))
def test_friction_holds_a_slab_and_never_pushes_it_uphill(degrees, margin, xi):
    slope = np.tan(np.radians(degrees))
    path = Profile([0, 1000], [0, -1000 * slope])
    flow = history(path, mu=slope + margin, xi=xi, l_start=800, h_start=0.5, x_start=0, stop_fraction=0, t_max=100)
    upper = flow.x < 400
    assert flow.velocity.min() >= 0 and not flow.velocity[:, upper].any()
    assert np.array_equal(flow.depth[-1, upper], flow.depth[0, upper])


@pytest.mark.parametrize("more", [{}, {"cohesion": 300}, {"entrainment": 0.2}])
def test_the_default_agrees_with_fine_fixed_cells(more):
    run = RUN | more | {"mu": np.linspace(0.25, 0.45, 5), "at": np.arange(0, 1000, 2.5)}
    ours, fine = simulate(PATH, **run), simulate(PATH, **run, cell_size=0.6)
    assert np.median(np.abs(ours.depth.max(axis=1) / fine.depth.max(axis=1) - 1)) < 0.1  # roll waves move single runs
    assert np.abs(ours.velocity - fine.velocity).sum() < 0.06 * fine.velocity.sum()
    assert np.allclose(ours.runout, fine.runout, atol=15)


@pytest.mark.parametrize("cell_size", [None, 20])
def test_what_is_left_out_changes_nothing_and_density_acts_through_cohesion_and_pressure(cell_size):
    plain = simulate(PATH, **RUN, cell_size=cell_size)
    more = {"cohesion": [0, 0, 100, 200], "density": [300, 150, 200, 400], "entrainment": 0}
    runs = simulate(PATH, **RUN, **more, cell_size=cell_size)
    assert np.array_equal(runs.velocity[:2], np.tile(plain.velocity, (2, 1)))
    assert np.array_equal(runs.depth[2], runs.depth[3]) and runs.runout[2] < runs.runout[0]
    assert np.allclose(runs.pressure, np.array(more["density"])[:, None] * runs.velocity**2)
    assert np.array_equal(plain.pressure, runs.pressure[:1])


def test_a_speck_of_snow_can_grow_into_an_avalanche():
    flow = history(PATH, **RUN | {"l_start": 0.5, "h_start": 0.5, "mu": 0.4}, entrainment=0.5, frames=2)
    assert flow.runout > 500 and np.isclose(flow.volume[-1], 0.5 * np.diff(PATH.along([50, flow.runout]))[0])


def test_a_law_takes_its_own_coefficients_by_name_and_cohesion_acts_once():
    def law(depth, speed, g_cos, mu, xi, cohesion, density, share=0.5):
        return share * mu + cohesion / (density * g_cos * depth), xi

    snow = {"cohesion": [0, 100, 300], "density": 250}
    expected = simulate(PATH, **RUN | {"mu": [0.3, 0.3, 0.6]}, **snow)
    found = simulate(PATH, **RUN | {"mu": 0.6}, **snow, share=[0.5, 0.5, 1], friction=law)
    assert np.allclose(found.runout, expected.runout, atol=0.5)
    assert history(PATH, **RUN | {"mu": 0.6}, friction=law).runout == pytest.approx(expected.runout[0], abs=0.5)


def test_a_law_of_friction_replaces_the_runs_own_coefficients():
    def halved(depth, speed, g_cos, mu, xi):
        return mu / 2, xi / 2

    expected = simulate(PATH, **RUN)
    doubled = RUN | {"mu": 0.6, "xi": 4000, "friction": halved}
    found = simulate(PATH, **doubled)
    assert np.allclose(found.velocity, expected.velocity, atol=0.01) and np.allclose(found.runout, expected.runout)
    assert history(PATH, **doubled).runout == found.runout[0]


def test_a_viscous_stress_gives_one_flow_whichever_coefficient_holds_it():
    def in_mu(depth, speed, g_cos, mu, viscosity):
        return mu + 3 * viscosity * speed / (g_cos * depth**2), np.inf

    def in_xi(depth, speed, g_cos, mu, viscosity):
        return mu, G * depth * max(speed, 1e-9) / (3 * viscosity)

    run = RUN | {"xi": [0.05, 0.5], "n_cells": 24}
    first, second = (simulate(PATH, **run, friction=law) for law in (in_mu, in_xi))
    assert np.allclose(first.runout, second.runout, atol=1) and np.allclose(first.velocity, second.velocity, atol=0.05)


@pytest.mark.parametrize(
    "law, message",
    [
        ("Voellmy", "must be None"),
        (lambda depth: depth, "friction failed"),
        (lambda depth, speed, g_cos, mu, xi, rate: (mu, xi), "No value was given for 'rate'"),
        (lambda depth, speed, g_cos, mu, xi: mu, "friction failed"),
        (lambda depth, speed, g_cos, mu, xi: (mu / speed, xi), "mu = inf"),
        (lambda depth, speed, g_cos, mu, xi: (mu, -xi), "xi must be positive"),
        (lambda depth, speed, g_cos, mu, xi: (norm.cdf(speed), xi), "could not be compiled"),
    ],
)
def test_an_unusable_law_of_friction_is_refused(law, message):
    with pytest.raises(ValueError, match=message):
        simulate(PATH, **RUN, friction=law)


def test_a_shock_has_the_height_and_speed_of_stokers_solution():
    s = np.arange(800) - 399.5
    depth = np.where(s < 0, 2.0, 0.5)[None].copy()
    depth[:, :GHOSTS] = depth[:, -GHOSTS:] = 0
    depth = np.vstack([depth, 0 * depth])  # and no cover
    snow = tuple(Snow(0.0, 0.0, depth=2.0, mu=0.0, xi=np.inf))
    gravity = np.array([np.full(800, G), np.zeros(800)])
    _compiled_flow(depth, gravity, 1.0, snow, None, (30.0, 0.0, 0.01), np.zeros(0), np.zeros((0, 2, 0)))

    def behind_the_fan(h):
        return 2 * (np.sqrt(2 * G) - np.sqrt(G * h))

    middle = brentq(lambda h: behind_the_fan(h) - (h - 0.5) * np.sqrt(G * (h + 0.5) / h), 0.5, 2)
    speed = middle * behind_the_fan(middle) / (middle - 0.5)
    assert np.allclose(depth[0, (s > 0) & (s < 100)], middle, rtol=0.005)
    assert abs(s[depth[0] > (middle + 0.5) / 2][-1] - 30 * speed) < 1


def test_ritters_peaks():
    h0, t, x = 3.0, 30.0, np.array([550, 600, 650])
    flat = Profile([0, 1000], [0, 0])
    runs = simulate(flat, mu=0, xi=np.inf, l_start=500, h_start=h0, x_start=0, t_max=t, cell_size=1, at=x)
    c = np.sqrt(G * h0)
    assert np.allclose(runs.depth[0], (2 * c - (x - 500) / t) ** 2 / (9 * G), rtol=0.01)
    assert abs(runs.runout[0] - (500 + t * (2 * c - 3 * np.sqrt(G * 0.01)))) < 10
    assert runs.status[0] == "time_limit" and runs.duration[0] == t


def test_the_turn_of_a_run_up_is_not_a_stop():
    bowl = Profile([0, 300, 800], [150, 0, 250])
    assert simulate(bowl, **RUN | {"mu": 0, "xi": np.inf, "l_start": 20}, t_max=100).status[0] == "time_limit"


@pytest.mark.parametrize("cell_size, jitter", [(5, 0), (None, 0.02)])  # moving nodes feel how the ground is cut
def test_outputs_do_not_depend_on_the_origin_or_on_what_lies_beyond_the_end(cell_size, jitter):
    at = np.arange(100, 690, 10)
    run = RUN | {"cell_size": cell_size}
    whole = simulate(PATH, **run, at=at)
    moved = simulate(Profile(PATH.x + 6e5, PATH.z + 2000), **run | {"x_start": 6e5 + 50}, at=at + 6e5)
    cut = simulate(Profile(PATH.x[:3], PATH.z[:3]), **run, at=at)
    assert np.allclose(moved.runout - 6e5, whole.runout, atol=0.01) and np.allclose(moved.depth, whole.depth, atol=1e-3)
    assert (cut.status[0], cut.runout[0]) == ("left", 700)
    assert np.allclose(cut.velocity, whole.velocity, atol=0.3, rtol=jitter)


def test_an_ensemble_is_its_runs_one_by_one_on_any_number_of_workers():
    mu = np.linspace(0.1, 0.9, 600)
    runs = simulate(PATH, **RUN | {"mu": mu}, cell_size=20, n_jobs=3)
    one = simulate(PATH, **RUN | {"mu": mu[300]}, cell_size=20)
    assert runs.velocity.shape == runs.depth.shape == (600, len(runs.x)) and runs.runout.shape == (600,)
    assert np.array_equal(one.depth, runs.depth[[300]]) and np.array_equal(one.runout, runs.runout[[300]])
    assert np.array_equal(runs.velocity, simulate(PATH, **RUN | {"mu": mu}, cell_size=20, n_jobs=1).velocity)
    assert not runs.depth[runs.x > runs.runout[:, None] + 20].any()
    assert len(simulate(PATH, **RUN | {"mu": []})) == 0


def test_an_ensemble_resumes_and_refuses_another_ones_checkpoint(tmp_path, monkeypatch):
    options = RUN | {"mu": np.linspace(0.1, 0.9, 600), "cell_size": 20, "n_jobs": 1}
    calls = []

    solve = Solver.__call__

    def interrupted(solver, batch):
        calls.append(len(batch))
        if len(calls) == 2:
            raise KeyboardInterrupt
        return solve(solver, batch)

    expected = simulate(PATH, **options)
    monkeypatch.setattr(Solver, "__call__", interrupted)
    with pytest.raises(KeyboardInterrupt):
        simulate(PATH, **options, checkpoint=tmp_path)
    resumed = simulate(PATH, **options, checkpoint=tmp_path)
    assert calls == [256, 256, 256, 256, 88]  # the stored batch is run again, to see that it still holds
    assert "Reused 256 stored avalanches" in repr(resumed) and not expected.notes
    assert resumed.to_frame().equals(expected.to_frame()) and np.array_equal(resumed.depth, expected.depth)
    changes = [({"xi": 2001}, "parameters"), ({"cohesion": 1}, "parameters"), ({"min_depth": 0.1}, "min_depth")]
    for change, name in [*changes, ({"cell_size": None}, "cell_size")]:
        with pytest.raises(ValueError, match=name):
            simulate(PATH, **options | change, checkpoint=tmp_path)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"mu": -0.1}, "mu must"),
        ({"mu": 2000, "xi": 0.3}, "mu must"),
        ({"mu": [0.2, np.nan]}, "nan in run 1"),
        ({"xi": 0}, "xi must"),
        ({"h_start": 0}, "h_start must"),
        ({"h_start": np.inf}, "h_start must"),
        ({"l_start": -5}, "l_start must"),
        ({"x_start": -1}, "on the path"),
        ({"x_start": 950}, "on the path"),
        ({"mu": [0.1, 0.2], "xi": [1, 2, 3]}, r"xi has shape \(3,\)"),
        ({"mu": [[0.1, 0.2]]}, "flat array"),
        ({"mu": "low"}, "mu must hold real numbers"),
        ({"mu": pd.Series([0.1, 0.2]), "xi": pd.Series([400, 500], [1, 0])}, "different indexes"),
        ({"cohesion": -1}, "cohesion must"),
        ({"entrainment": 30}, "entrainment must"),
        ({"density": 0.3}, "density must"),
        ({"cohesoin": 100}, "no parameter 'cohesoin'"),
        ({"n_cells": 2}, "n_cells"),
        ({"n_cells": 50, "cell_size": 5}, "not both"),
        ({"cell_size": 0}, "cell_size"),
        ({"cell_size": 1e-6}, "cells"),
        ({"cell_size": 600}, "cells"),
        ({"t_max": np.inf}, "t_max"),
        ({"stop_fraction": 5}, "stop_fraction"),
        ({"at": [500, 1001]}, "on the path"),
        ({"mu": np.full(1_000_000, 0.3)}, "GB"),
    ],
)
def test_unphysical_parameters_are_named(change, message):
    with pytest.raises(ValueError, match=message):
        simulate(PATH, **RUN | change)


def test_a_release_too_thin_to_count_draws_a_warning():
    with pytest.warns(ShapfxWarning, match="min_depth"):
        assert simulate(PATH, **RUN | {"h_start": 0.005, "mu": 1}).runout[0] == 150


def test_history_takes_one_run():
    with pytest.raises(ValueError, match="one run"):
        history(PATH, **RUN | {"mu": [0.2, 0.3]})


@pytest.mark.parametrize("scenario", [1, 2])
def test_a_scenario_keeps_what_simulate_gives_and_extends_a_smaller_one(scenario, tmp_path):
    small = run_scenario(scenario, 300, **SCENARIO, seed=1, n_jobs=1)
    for _ in range(2):
        large = run_scenario(scenario, 1200, **SCENARIO, seed=1, n_jobs=2, checkpoint=tmp_path)
        assert len(small) and large.outputs["depth"].loc[:299].equals(small.outputs["depth"])
    velocity = small.outputs["velocity"]
    runs = simulate(PATH, **small.inputs.drop(columns="vol_start"), cell_size=20, at=velocity.columns)
    assert np.array_equal(runs.velocity, velocity) and runs.velocity.min() > 0
    for change in [
        {"cell_size": 25},
        {"cell_size": None},
        {"window": (500, 760)},
        {"profile": Profile(PATH.x, 2 * PATH.z)},
    ]:
        with pytest.raises(ValueError, match="model"):
            run_scenario(scenario, 1200, **SCENARIO | change, seed=1, checkpoint=tmp_path)


@pytest.mark.parametrize(
    "change, message",
    [({"window": None}, "window="), ({"window": (500, 1200)}, "window must"), ({"release": (0, 990)}, "further up")],
)
def test_a_scenario_must_fit_its_path(change, message):
    with pytest.raises(ValueError, match=message):
        run_scenario(1, 100, **SCENARIO | change, seed=0)


@pytest.mark.parametrize(
    "cells, finer", [({"cell_size": 20, "min_depth": 0.05}, {"cell_size": 10}), ({}, {"n_cells": 192})]
)
def test_grid_error_compares_the_same_runs_under_the_same_rules_on_twice_the_cells(cells, finer):
    where = {name: SCENARIO[name] for name in ["profile", "release", "window"]}
    sample = run_scenario(1, 150, **where, **cells, seed=0)
    finer = cells | finer
    runs = simulate(PATH, **sample.inputs.drop(columns="vol_start"), at=sample.outputs["depth"].columns, **finer)
    table = sample.grid_error()
    assert list(table.index) == ["velocity", "depth", "runout"]
    for name, change in table.change.items():
        coarse = sample.outputs[name].to_numpy()
        assert change == pytest.approx(np.abs(getattr(runs, name) - coarse).mean() / coarse.mean())


def test_grid_error_does_not_depend_on_the_origin_and_needs_runs():
    far = {"profile": Profile(PATH.x + 6e5, PATH.z), "release": (6e5, 6e5 + 300), "window": (6e5 + 500, 6e5 + 750)}
    here, there = (run_scenario(1, 150, **SCENARIO | moved, seed=0).grid_error() for moved in [{}, far])
    assert np.allclose(here, there, rtol=0.02, atol=1e-3)
    with pytest.warns(ShapfxWarning), pytest.raises(ValueError, match="No run was accepted"):
        run_scenario(1, 20, **SCENARIO, t_max=1, seed=0).grid_error()


def test_return_periods_follow_the_energy_line_and_the_rate():
    """A slab slides off a slope only if mu is under its tangent, and mu is nearly normal."""
    slope = Profile([0, 1500], [600, 0])
    options = {"profile": slope, "release": (0, 100), "cell_size": 20, "t_max": 5000, "level": 0.999, "seed": 0}
    periods = return_periods(2, 1000, **options)
    exact = 1 / (2 * norm.cdf(0.4, 0.449 - 0.013 * 0.357 + 0.025 * 1.53, 0.1106))
    assert periods.lower[1000] < exact < periods.upper[1000] and periods.period[0] == 0.5


@pytest.mark.parametrize("change, message", [({"rate": 0}, "rate must"), ({"profile": PATH}, "release=")])
def test_return_periods_name_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        return_periods(**{"rate": 1, "n": 10} | change)


LAW = {"mu": uniform(0.2, 0.3), "density": uniform(200, 200)}
STUDY = {"window": (500, 650), "xi": 2000, "l_start": 100, "h_start": 1.5, "x_start": 50, "n_cells": 16, "seed": 0}
FIXED = {name: STUDY[name] for name in ["xi", "l_start", "h_start", "x_start", "n_cells"]}
TABLE = pd.DataFrame({"mu": np.linspace(0.2, 0.5, 60), "density": 250.0}, index=np.arange(60) * 3)


@pytest.mark.parametrize("law", [LAW, Inputs(LAW), TABLE, lambda n, rng: TABLE.sample(n, random_state=rng)])
def test_a_study_keeps_what_its_rules_accept_under_any_form_of_law(law):
    rules = {"before": {"dry": lambda X: X.mu < 0.45}, "after": {"hard": lambda X, runs: runs.pressure[650] > 3e4}}
    study = run_study(PATH, law, 60, **rules, **STUDY)
    runs = simulate(PATH, **study.releases, **FIXED, at=650)
    assert 0 < len(study) < 60 and np.array_equal(study.mask, (study.drawn.mu < 0.45) & (runs.pressure[:, 0] > 3e4))
    assert np.allclose(study.outputs["pressure"][650], runs.pressure[study.mask, 0])
    assert study.X.index.equals(study.outputs["runout"].index) and "xi" not in study.X
    assert study.return_periods(2).period[700] == pytest.approx(1 / (2 * np.mean(runs.runout >= 700)))


def test_return_periods_take_ones_own_law():
    slope = Profile([0, 1500], [600, 0])
    law = {"mu": uniform(0.3, 0.4)}  # a quarter are under the slope's tangent, and slide to its end
    periods = return_periods(2, 400, profile=slope, law=law, **FIXED, t_max=5000, level=0.999, seed=0)
    assert periods.lower[1000] < 1 / (2 * 0.25) < periods.upper[1000] < 4


def test_spare_draws_follow_the_law_of_the_accepted_inputs():
    rules = {"before": {"light": lambda X: X.density < 300}, "after": {"far": lambda X, runs: runs.runout > 700}}
    study = run_study(PATH, LAW, 400, spare=4000, **rules, **STUDY)
    spare = study.accepted_law
    assert len(study.mask) == 400 and list(spare) == ["mu", "density"] and spare.density.max() < 300
    assert np.mean(simulate(PATH, **spare.iloc[:300], **FIXED, at=[]).runout > 700) > 0.95
    assert abs(len(spare) / 4000 - study.rate) < 4 * np.sqrt(study.rate * (1 - study.rate) / 400)


@pytest.mark.parametrize(
    "change, message",
    [
        ({"law": LAW | {"cohesoin": uniform()}}, "draws 'cohesoin'"),
        ({"law": {"density": uniform(200, 200)}}, "No value was given for 'mu'"),
        ({"law": LAW | {"mu": norm(0, 0.1)}}, "mu must"),
        ({"law": [0.3]}, "law must be"),
        ({"law": TABLE, "n": 61}, "60 rows"),
        ({"mu": 0.3}, "both drawn"),
        ({"xi": np.full(20, 1000)}, "one number"),
        ({"analysed": ["volume"]}, "analysed names"),
        ({"after": {"far": 700}}, "functions"),
        ({"seed": None, "checkpoint": "unused"}, "Pass a seed"),
    ],
)
def test_a_study_names_bad_input_before_it_runs(change, message):
    with pytest.raises(ValueError, match=message):
        run_study(PATH, **{"law": LAW, "n": 20} | STUDY | change)
