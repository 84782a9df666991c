"""The test that tells a design of independent inputs from other tables."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special
from scipy.stats import qmc

from shapfx.surrogate._law import judge_design


def hypercube(n, d, seed=0):
    return pd.DataFrame(qmc.LatinHypercube(d, rng=np.random.default_rng(seed)).random(n))


@settings(max_examples=10, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.floats(-100, 100))
def test_the_verdict_ignores_units_and_the_order_of_rows(seed, exponent):
    X = hypercube(100, 5, seed)
    moved = (X.sample(frac=1, random_state=seed) - 3) * 10**exponent
    assert judge_design(moved) == judge_design(X)


def test_a_long_rounded_normal_hypercube_is_a_design():
    assert judge_design(special.ndtri(hypercube(10_000, 4)).round(2)).is_design


def test_a_few_failed_runs_pass_and_many_do_not():
    X = hypercube(200, 10)
    assert judge_design(X[:190], n_dropped=10).is_design
    assert judge_design(X[:150], n_dropped=50).reason == "25% of the runs failed"
    assert not judge_design(X[:150]).is_design


def test_a_category_is_tested_for_dependence():
    X = hypercube(200, 4)
    assert judge_design(X.assign(soil=pd.Categorical(np.arange(200) % 3), g=9.81)).is_design
    assert "'soil'" in judge_design(X.assign(soil=pd.Categorical(X[0] > 0.5))).reason


def test_a_disc_drawn_by_a_sequence_is_dependent():
    U = qmc.Sobol(8, rng=np.random.default_rng(0)).random(512)
    radius, angle = np.sqrt(U[:, 0]), 2 * np.pi * U[:, 1]
    X = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), U[:, 2:]])
    assert judge_design(pd.DataFrame(X)).reason == "0 and 1 depend on each other"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("law", ["standard_cauchy", "standard_exponential", "standard_normal"])
def test_awkward_random_columns_look_independent_but_are_no_design(law):
    draws = getattr(np.random.default_rng(0), law)((300, 3)) ** 5
    draws[:100, 0] += 1e12
    verdict = judge_design(pd.DataFrame(draws))
    assert verdict.looks_independent and not verdict.is_design


@pytest.mark.parametrize(
    ("file", "is_design"),
    [("circulation_inputs", True), ("inflation_inputs", True), ("heart_inputs", False), ("optical_filter", False)],
)
def test_public_tables(outside_data, file, is_design):
    X = pd.read_csv(outside_data / f"{file}.csv").drop(columns="Y", errors="ignore")
    assert judge_design(X).is_design == is_design
