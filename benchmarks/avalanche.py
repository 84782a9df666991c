"""The avalanche solver against the same scheme in vectorised NumPy, the paper's 100,000 runs, and a million's memory.

To stay short, the million runs use 25 m cells. Their curves are still kept every 5 m, and memory goes with those,
not with the cells. Pass --full for 5 m cells, which takes some minutes.
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import joblib
import numpy as np
import pandas as pd
from timing import best_time

from shapfx.avalanche import Profile, run_scenario, simulate
from shapfx.avalanche._scheme import COURANT, CREEP, DRY, GHOSTS, GRAVITY, QUIET_TIME, Cells

PATH = Profile.synthetic_bessans()
BACK, HERE, NEXT = np.s_[:, :-2], np.s_[:, 1:-1], np.s_[:, 2:]


def draw(n: int) -> pd.DataFrame:
    """Scenario 1's inputs, with no rule applied."""
    values = np.random.default_rng(0).uniform([0.05, 400, 5, 0.05, 0], [0.65, 10_000, 300, 3, 1600], (n, 5))
    return pd.DataFrame(values, columns=["mu", "xi", "l_start", "h_start", "x_start"])


def padded(inner: np.ndarray) -> np.ndarray:
    out = np.zeros((len(inner), inner.shape[1] + 2), inner.dtype)
    out[HERE] = inner
    return out


def slopes(values: np.ndarray) -> np.ndarray:
    steps = np.diff(values)
    back, forth = steps[:, :-1], steps[:, 1:]
    low, high = np.minimum(2 * np.maximum(back, forth), 0), np.maximum(2 * np.minimum(back, forth), 0)
    return padded(np.minimum(np.maximum((back + forth) / 2, low), high))


def push(h: np.ndarray, u: np.ndarray, cells: Cells, dt: np.ndarray, snow: np.ndarray) -> np.ndarray:
    g_cos, g_sin = cells.g_cos[None].astype(np.float32), cells.g_sin[None].astype(np.float32)
    mu, xi, dry = snow
    mass, deeper = (h[BACK] + h[HERE]) / 2, np.maximum(np.maximum(h[BACK], h[HERE]), dry)
    pressure = h[:, :-1] * (g_cos[:, :-1] * h[:, :-1] + np.minimum(np.diff(u), 0) ** 2)
    momentum = mass * (u[HERE] + dt * g_sin[HERE]) - dt / (2 * cells.size) * np.diff(pressure)
    grip = dt * mu / 2 * (g_cos[BACK] + g_cos[HERE]) * mass
    unspent = np.maximum(momentum - grip, 0) + np.minimum(momentum + grip, 0)
    pushed = padded(
        (mass > dry) * unspent * deeper / (np.maximum(mass, dry) * (deeper + dt * GRAVITY / xi * abs(u[HERE])))
    )
    pushed[:, GHOSTS] = 0
    return pushed


def carry(h: np.ndarray, u: np.ndarray, rate: np.ndarray, dry: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The mass fluxes and the new velocities."""
    dh, du = slopes(h), slopes(u)
    reach, stretched = rate * u[HERE] * (1 - rate / 2 * du[HERE]), h[:, :-1] * (1 - rate / 2 * np.diff(u))
    behind, ahead = stretched[:, :-1] + (1 - reach) / 2 * dh[BACK], stretched[:, 1:] - (1 + reach) / 2 * dh[HERE]
    most, half = np.float32(0.999), np.float32(0.5)
    forward = np.minimum(np.maximum(reach, 0) * behind, (h[BACK] - dry) * (most - half * (u[BACK] < 0)))
    backward = np.minimum(np.maximum(-reach, 0) * ahead, (h[HERE] - dry) * (most - half * (u[NEXT] > 0)))
    flux = padded(np.maximum(forward, 0) - np.maximum(backward, 0))
    moved, pairs = (flux[HERE] + flux[NEXT]) / 2, h[:, :-1] + h[:, 1:]
    forward, backward, wet = np.maximum(moved, 0), np.maximum(-moved, 0), np.maximum(pairs, dry)
    behind, ahead = (
        u[HERE] + du[HERE] * (0.5 - forward / wet[:, :-1]),
        u[NEXT] - du[NEXT] * (0.5 - backward / wet[:, 1:]),
    )
    carried, before = padded(forward * behind - backward * ahead), pairs[:, :-1] / 2
    after, busy = before + (flux[BACK] - flux[NEXT]) / 2, flux != 0
    moving = (after > dry) & (busy[BACK] | busy[HERE] | busy[NEXT])
    u = padded(moving * (before * u[HERE] + carried[BACK] - carried[HERE]) / np.maximum(after, dry))
    u[:, [GHOSTS, -2]] = 0
    return flux, u


def numpy_runouts(inputs: pd.DataFrame) -> np.ndarray:
    """The default `simulate` on runs x cells arrays of float32. Each run has its own step, and leaves when it ends."""
    cells, n = Cells(PATH, 5.0), len(inputs)
    h = cells.release(*inputs[["l_start", "h_start", "x_start"]].to_numpy().T).astype(np.float32)
    snow = np.array([inputs.mu, inputs.xi, DRY * h.max(axis=1)], np.float32)[..., None]
    state, clock = np.array([h, 0 * h, h, 0 * h]), np.zeros((4, n), np.float32)
    alive, runout = np.arange(n), np.zeros(n)
    while len(alive):
        (h, u, peak_h, peak_u), (t, last_dt, most, quiet), rows = state, clock, np.arange(len(alive))
        fastest, span = (
            (abs(u[HERE]) + np.sqrt(GRAVITY * np.maximum(h[BACK], h[HERE]))).max(axis=1),
            COURANT * cells.size,
        )
        dt = 2 * span / (fastest + np.sqrt(fastest**2 + 4 * GRAVITY * span))
        pushed = push(h, u, cells, (dt + last_dt)[:, None] / 2, snow)
        flux, u[:] = carry(h, pushed, dt[:, None] / cells.size, snow[2])
        h[HERE] += flux[HERE] - flux[NEXT]
        h[:, -2], both = 0, u + pushed
        np.maximum(peak_h, h, out=peak_h)
        np.maximum(peak_u[HERE], (h[HERE] > 0.01) * abs(both[HERE] + both[NEXT]) / 4, out=peak_u[HERE])
        momentum, at = abs(flux).sum(axis=1) / dt, h.shape[1] - 1 - (peak_h[:, ::-1] > 0.01).argmax(axis=1)
        advancing = (at < h.shape[1] - GHOSTS) & (h[rows, at] > 0.01) & (pushed[rows, at] > CREEP)
        calm = (momentum <= 0.05 * most) & ~(advancing & (flux[rows, at] > 0))
        clock[:] = t + dt, dt, np.maximum(most, momentum), (quiet + dt) * calm
        if (done := (quiet >= QUIET_TIME) | (momentum == 0) | (t >= 1000)).any():
            runout[alive[done]] = cells.runout(peak_h[done], 0.01)[0]
            alive, state, clock, snow = alive[~done], state.compress(~done, 1), clock[:, ~done], snow[:, ~done]
    return np.maximum(runout, inputs.x_start + inputs.l_start)


def against_numpy(n: int = 200, batch: int = 100) -> None:
    """Both on one core. Batches of 100 keep NumPy's arrays in the cache."""
    inputs, runouts = draw(n), list[np.ndarray]()
    slow = best_time(lambda: runouts.extend(numpy_runouts(inputs[i : i + batch]) for i in range(0, n, batch)), 1)
    gap = np.median(abs(np.concatenate(runouts) - simulate(PATH, **inputs).runout))
    assert gap < 0.1, "the two versions no longer solve the same problem"
    fast = best_time(lambda: simulate(PATH, **inputs, n_jobs=1))
    print(
        f"{n} runs on one core: NumPy {1e3 * slow / n:.1f} ms a run, shapfx {1e3 * fast / n:.2f} ms, {slow / fast:.0f}x"
    )


def hundred_thousand() -> None:
    """Every run is simulated: none is spared by the rule on the volume."""
    inputs, window = draw(100_000), np.arange(1600, 2412, 5)
    seconds = best_time(lambda: simulate(PATH, **inputs, at=window, progress=False), 1)
    print(f"100,000 runs on 5 m cells and {joblib.cpu_count()} cores: {seconds:.1f} s")


def million(cell_size: float) -> str:
    """To be called in a fresh process, whose peak memory is then the sampling's."""
    sample = run_scenario(1, 1_000_000, seed=0, cell_size=cell_size, progress=False)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return f"1,000,000 runs on {cell_size:g} m cells, {len(sample):,} accepted: peak memory {peak / 1e9:.2f} GB"


if __name__ == "__main__":
    against_numpy()
    with ProcessPoolExecutor(1, get_context("spawn")) as fresh:
        print(fresh.submit(million, 5 if "--full" in sys.argv else 25).result())
    hundred_thousand()
