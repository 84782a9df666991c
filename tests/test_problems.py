"""The true values of the benchmarks' problems, against independent calculations."""

from dataclasses import replace

import numpy as np
from scipy import special, stats

from benchmarks.problems.losses import brennan, difference_of_exponentials, gaussian_sum
from benchmarks.problems.random_problems import interval_score, pick_freeze_effects, random_problem
from benchmarks.problems.screening import wide_suite
from shapfx.cases import gaussian3


def test_brute_force_agrees_with_the_closed_form_of_a_quantile():
    case = gaussian_sum(0.9, exponential=True)
    assert np.allclose(case.effects, replace(case, closed_form=None).effects, atol=0.003)


def test_difference_of_exponentials():
    exact = 0.5 + (-0.1 * np.log(0.1) + 0.9 * np.log(0.9)) / (2 * 0.1 * (1 - np.log(0.2)))
    assert abs(difference_of_exponentials(0.9).effects[0] - exact) < 0.002


def test_value_of_one_of_brennans_inputs():
    response_1, response_2 = 0.7 * 3 + 0.6 * 0.1 * 0.5, 0.8 * 3 + 0.6 * 0.1 * 1  # the means of t5 t7 and of t14 t16
    first = 1e4 * (0.3 * response_1 - 0.25 * 0.1 * 0.5) - 1000 - 0.1 * 5.2 * 400
    second = 1e4 * (0.3 * response_2 - 0.2 * 0.1 * 0.5) - 1500 - 0.08 * 6.1 * 400
    m, s = second - first, 1e4 * 0.1 * response_1
    exact = s * stats.norm.pdf(m / s) - m * stats.norm.cdf(-m / s)
    assert abs(brennan().value(["t6"]) - exact) < 5


def test_pick_freeze_finds_gaussian_effects():
    sum_of_normals = lambda X: special.ndtri(X) @ [1, 1, 2]  # noqa: E731
    found = pick_freeze_effects(sum_of_normals, np.array([[1, 0, 0], [0, 1, 0.9], [0, 0.9, 1]]))
    assert np.allclose(found, gaussian3().effects, atol=0.002)


def test_a_random_problem_is_sampled_on_a_hypercube():
    problem = random_problem("least plane", 8, seed=0)
    X, y = problem.sample(80, seed=0)
    assert np.all(np.sort(np.floor(80 * X), axis=0) == np.arange(80)[:, None])


def test_interval_score():
    assert np.isclose(interval_score(np.array([0.1, 0.5]), np.array([0.3, 0.6]), np.array([0.2, 0.8])), 0.3 + 20 * 0.2)


def test_losses_of_a_wide_table():
    case, variance = wide_suite()[0], 1 + 2.25 * (1 - 2 / np.pi) + 0.999
    losses = case.loss([0, 1, 2, 3]), case.loss([0, 1, 2])
    assert np.allclose(losses, np.array([(1 - 0.998**2) / 4, 0.999]) / variance, rtol=0.1)
