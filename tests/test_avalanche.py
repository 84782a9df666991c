import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.stats import norm

from shapfx import ShapfxWarning
from shapfx.avalanche import Profile, history, return_periods, run_scenario, simulate
from shapfx.avalanche._scheme import GHOSTS, Rules, flows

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
)
def test_on_any_ground_mass_is_kept_and_energy_is_not_made(angles, mu, xi, l_start, h_start, x_start):
    x = np.linspace(0, 400, len(angles) + 1)
    z = np.r_[0, -np.cumsum(np.diff(x) * np.tan(np.radians(angles)))]
    path = Profile(x, z)
    flow = history(path, mu=mu, xi=xi, l_start=l_start, h_start=h_start, x_start=x_start, t_max=60, frames=30)
    released = h_start * np.diff(path.along([x_start, x_start + l_start]))[0]
    before_the_end = np.cumsum(flow.depth[:, -1]) == 0
    assert flow.depth.min() >= 0 and np.all(flow.volume < released * (1 + 1e-12))
    if flow.status != "left" and before_the_end.all():
        assert np.allclose(flow.volume, released, rtol=1e-12)
    assert np.abs(flow.velocity).max() < 1.05 * np.sqrt(2 * G * (np.ptp(z) + 2 * h_start))


@given(st.floats(0, 40), st.floats(0.01, 0.3), st.sampled_from([400, np.inf]))
def test_friction_holds_a_slab_and_never_pushes_it_uphill(degrees, margin, xi):
    slope = np.tan(np.radians(degrees))
    path = Profile([0, 1000], [0, -1000 * slope])
    flow = history(path, mu=slope + margin, xi=xi, l_start=800, h_start=0.5, x_start=0, stop_fraction=0, t_max=100)
    upper = flow.x < 400
    assert flow.velocity.min() >= 0 and not flow.velocity[:, upper].any()
    assert np.array_equal(flow.depth[-1, upper], flow.depth[0, upper])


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

    run = RUN | {"xi": [0.05, 0.5], "cell_size": 20}
    first, second = (simulate(PATH, **run, friction=law) for law in (in_mu, in_xi))
    assert np.allclose(first.runout, second.runout, atol=1) and np.allclose(first.velocity, second.velocity, atol=0.05)


@pytest.mark.parametrize(
    "law, message",
    [
        ("Voellmy", "must be None"),
        (lambda depth: depth, "friction failed"),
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
    flows(depth, np.full(800, G), np.zeros(800), 1.0, mu=[0], xi=[np.inf], rules=Rules(30.0, 0.0, 0.01))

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


def test_outputs_do_not_depend_on_the_origin_or_on_what_lies_beyond_the_end():
    at = np.arange(100, 690, 10)
    whole = simulate(PATH, **RUN, at=at)
    moved = simulate(Profile(PATH.x + 6e5, PATH.z + 2000), **RUN | {"x_start": 6e5 + 50}, at=at + 6e5)
    cut = simulate(Profile(PATH.x[:3], PATH.z[:3]), **RUN, at=at)
    assert np.allclose(moved.runout - 6e5, whole.runout, atol=0.01) and np.allclose(moved.depth, whole.depth, atol=1e-3)
    assert (cut.status[0], cut.runout[0]) == ("left", 700) and np.allclose(cut.velocity, whole.velocity, atol=0.3)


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

    def interrupted(depths, *rest):
        calls.append(len(depths))
        if len(calls) == 2:
            raise KeyboardInterrupt
        return flows(depths, *rest)

    expected = simulate(PATH, **options)
    monkeypatch.setattr("shapfx.avalanche._simulate.flows", interrupted)
    with pytest.raises(KeyboardInterrupt):
        simulate(PATH, **options, checkpoint=tmp_path)
    resumed = simulate(PATH, **options, checkpoint=tmp_path)
    assert calls == [256, 256, 256, 256, 88]  # the stored batch is run again, to see that it still holds
    assert "Reused 256 stored avalanches" in repr(resumed) and not expected.notes
    assert resumed.to_frame().equals(expected.to_frame()) and np.array_equal(resumed.depth, expected.depth)
    for change, name in [({"xi": 2001}, "parameters"), ({"min_depth": 0.1}, "min_depth")]:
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
    for change in [{"cell_size": 25}, {"window": (500, 760)}, {"profile": Profile(PATH.x, 2 * PATH.z)}]:
        with pytest.raises(ValueError, match="model"):
            run_scenario(scenario, 1200, **SCENARIO | change, seed=1, checkpoint=tmp_path)


@pytest.mark.parametrize(
    "change, message",
    [({"window": None}, "window="), ({"window": (500, 1200)}, "window must"), ({"release": (0, 990)}, "further up")],
)
def test_a_scenario_must_fit_its_path(change, message):
    with pytest.raises(ValueError, match=message):
        run_scenario(1, 100, **SCENARIO | change, seed=0)


@pytest.mark.parametrize("cells", [{"cell_size": 20, "min_depth": 0.05}, {}])
def test_grid_error_compares_the_same_runs_under_the_same_rules_on_half_the_cells(cells):
    where = {name: SCENARIO[name] for name in ["profile", "release", "window"]}
    sample = run_scenario(1, 150, **where, **cells, seed=0)
    finer = cells | {"cell_size": cells.get("cell_size", 5) / 2}
    runs = simulate(PATH, **sample.inputs.drop(columns="vol_start"), at=sample.outputs["depth"].columns, **finer)
    for n in [3, 10_000]:
        table = sample.grid_error(n)
        assert list(table.index) == ["velocity", "depth", "runout"]
        for name, change in table.change.items():
            coarse = sample.outputs[name].to_numpy()[:n]
            assert change == pytest.approx(np.abs(getattr(runs, name)[:n] - coarse).mean() / coarse.mean())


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
