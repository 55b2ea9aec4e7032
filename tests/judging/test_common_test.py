"""The common test, in both directions, on points whose status is known by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cutebench import define
from cutebench.judging.kkt.common_test import Judge, verify
from tests.judging.problems import written

INF = np.inf


def judgement(x, gradient, rows=None, **bounds):
    """Of a linear problem."""
    linear = {}
    if rows is not None:
        rows = np.array(rows, dtype=float)
        linear = {"constraints": lambda x: rows @ x, "jacobian": lambda x: rows}
    problem = define(np.zeros(len(x)), lambda x: 0.0, lambda x: gradient, **linear, **bounds)
    return verify(problem, np.array(x, dtype=float), 1e-6)


@pytest.mark.parametrize(
    ("solved", "x", "gradient", "rows", "bounds"),
    [
        (True, [0, 0], [2, 2], [[1, 1]], {}),
        (True, [0, 0], [-2, -2], [[1, 1]], {}),
        (False, [0, 2e-6], [2, 2], [[1, 1]], {}),  # infeasible
        (False, [0, 0], [1, 1 + 1e-5], [[1, 1]], {}),
        (True, [0, 0], [1e4, 1e4 + 1e-2], [[1, 1]], {}),  # relative to the gradient
        (True, [0, 0], [1, 1], [[1, 1], [2, 2], [0, 0]], {}),  # rank 1
        (False, [0, 0], [1, 0], [[1, 1], [2, 2]], {}),
        (False, [0, 0], [1, 0], [[0, 0]], {}),  # feasible, but no multipliers exist
        (True, [0, 0], [1, 1], [[1e-9, 1e-9]], {}),
        (True, [0, 0], [1, 1], [[1, 1]], {"c_lower": 0}),
        (False, [0, 0], [-1, -1], [[1, 1]], {"c_lower": 0}),  # the wrong sign
        (False, [0, 0], [1, 1], [[1, 1]], {"c_upper": 0}),
        (False, [0, 1e-4], [1, 1], [[1, 1]], {"c_lower": 0}),  # not complementary
        (True, [0, 3], [-1, -1], [[1, 1]], {"c_lower": 0, "c_upper": 3}),
        (False, [0, 0], [-1, -1], [[1, 1]], {"c_lower": 0, "c_upper": 3}),
        (True, [0, 0], [1, 0], [[1, 1], [1, -1], [1, 0]], {"c_lower": 0}),  # degenerate
        (True, [0, 0], [-1, 0], [[1, 0], [-1, 0]], {"c_lower": 0}),  # no interior
        (False, [0, 0], [1, 2], [[1, 1], [1, -1], [1, 0]], {"c_lower": 0}),
        (True, [0, 5], [1, -1], None, {"lower": 0, "upper": 5}),
        (True, [5e-7, 5], [1, -1], None, {"lower": 0, "upper": 5}),
        (False, [1e-5, 5], [1, -1], None, {"lower": 0, "upper": 5}),
        (False, [-2e-6, 5], [1, -1], None, {"lower": 0, "upper": 5}),
        (False, [0, 5], [1, 1], None, {"lower": 0, "upper": 5}),
        (True, [0, 0], [3, 1], [[1, 1]], {"lower": [0, -INF]}),
        (False, [0, 0], [1, 3], [[1, 1]], {"lower": [0, -INF]}),
        (False, [np.nan, 0], [0, 0], None, {}),
        (False, [0, 0], [np.nan, 0], None, {}),
    ],
)
def test_known_points(solved, x, gradient, rows, bounds):
    assert judgement(x, gradient, rows, **bounds).solved == solved


def test_the_best_multipliers_are_those_of_the_infinity_norm():
    """Least squares leaves 0.9 of the odd entry; the best multiplier leaves half."""
    gradient = np.zeros(10)
    for entry, solved in ((1.9e-6, True), (2.1e-6, False)):
        gradient[0] = entry
        assert judgement(np.zeros(10), gradient, [np.ones(10)]).solved == solved


def test_error_is_coleman_and_yuans():
    found = judgement([3, 0, 0], [7, 0, 4], [[1, 0, 0]])  # ‖c‖ = 3 and ‖Zᵀ∇f‖ = 4
    assert (found.error, found.infeasibility, found.stationarity) == pytest.approx((5, 3, 4 / 7))


@given(st.integers(0, 10**6))
@pytest.mark.slow
def test_a_gradient_in_the_cone_passes_and_its_opposite_fails(seed):
    random = np.random.default_rng(seed)
    rows = random.normal(size=(8, 5))
    rows[:, 0] = np.abs(rows[:, 0]) + 0.1  # so that the cone holds no line
    gradient = (random.uniform(0.1, 1, 8) * (np.arange(8) < 3)) @ rows
    assert judgement(np.zeros(5), gradient, rows, c_lower=0).solved
    assert not judgement(np.zeros(5), -gradient, rows, c_lower=0).solved


@pytest.mark.parametrize(("slack", "refused"), [(1.0, True), (1e-3, True), (5e-7, False)])
def test_a_glance_refuses_a_point_that_no_slack_side_can_hold(slack, refused):
    judge = Judge(written([slack], lambda x: x, lambda x: [3 * x], c_lower=0, c_upper=9), 1e-5)
    passes = judge.first_order(judge.start).solved
    assert judge.refused_at_sight(judge.start) == refused == (not passes)
