"""The closed forms of Iooss and Prieur, sections 3.2 to 3.6, against the printed equations and against sampling."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from shapfx import cases

RHO, SIZE, SLOPE = st.floats(-0.99, 0.99), st.floats(0.2, 3), st.floats(0.2, 3) | st.floats(-3, -0.2)


def sandwiched(case):
    table = case.exact.to_frame()
    return (table.effect - table.first_order) * (table.total - table.effect) >= -1e-12


@given(RHO, SLOPE, SLOPE, SIZE)
def test_two_inputs_follow_equations_15_to_18(rho, a, slope, deviation):
    b, case = slope * deviation, cases.linear_pair(rho, (a, slope), (1, deviation))
    effect = a**2 * (1 - rho**2 / 2) + rho * a * b + b**2 * rho**2 / 2
    printed = np.array([effect, (a + rho * b) ** 2, a**2 * (1 - rho**2)]) / (a**2 + 2 * rho * a * b + b**2)
    assert np.allclose(case.exact.to_frame().loc["X1"], printed) and sandwiched(case).all()


@given(RHO, SLOPE, SLOPE, SLOPE)
def test_three_inputs_follow_equation_21(rho, c, a, b):
    shared = rho * a * b + rho**2 / 2 * np.array([b**2 - a**2, a**2 - b**2])
    printed = np.array([c**2, *(np.array([a**2, b**2]) + shared)]) / (a**2 + b**2 + c**2 + 2 * rho * a * b)
    case = cases.linear_triple(rho, (c, a, b), (1, 1, 1))
    assert np.allclose(case.effects, printed) and sandwiched(case).all()


@pytest.mark.parametrize("rho, holds", [(0.65, True), (0.66, False), (-0.77, False), (-0.78, True)])
def test_the_sandwich_breaks_where_the_paper_says(rho, holds):
    assert sandwiched(cases.gaussian_interaction(rho)).tolist() == [True, True, holds]


@pytest.mark.parametrize("rho", [0, 0.5, -1])
def test_an_input_that_is_not_in_the_model(rho):
    assert np.allclose(cases.ignored_input(rho).exact.to_frame().loc["X2"], [rho**2 / 2, rho**2, 0])


def test_quadrature_reproduces_a_linear_closed_form():
    laws = [stats.norm(), stats.norm(), stats.norm(0, 2)]
    block = cases.block_additive(np.add, lambda x: x, laws, rho=0.9)
    assert np.allclose(block.exact.to_frame().iloc[[1, 0, 2]], cases.linear_triple(0.9).exact.to_frame())


@pytest.mark.parametrize("case", [cases.ishigami(-0.7), cases.gaussian_interaction(0.7, (1, 2, 0.5))])
@pytest.mark.parametrize("u", [(0,), (2,), (0, 1), (1, 2), (0, 2)])
def test_each_coalition_is_worth_the_covariance_of_two_runs_that_share_it(case, u):
    X, y = case.sample(20_000, seed=0)
    again = case.model(case.inputs.sample_conditional(u, X.to_numpy()[:, u], seed=1))
    products = (y - y.mean()) * (again - y.mean())
    assert abs(products.mean() - case.truth(u)) < 4 * stats.sem(products)
