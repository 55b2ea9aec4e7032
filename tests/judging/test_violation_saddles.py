"""Only a local minimizer of the violation is `infeasible`. The points are worked out by hand."""

from dataclasses import replace

import casadi
import numpy as np
import pytest

import cutebench
from tests.judging.problems import idle, written
from tests.support import load


def kind_at_start(problem):
    bare = replace(problem, hessian=None, hessian_product=None)
    record = cutebench.solve(bare, idle)
    assert record.status == "unsolved" and "kind" not in record.message
    return record.kind


@pytest.mark.parametrize("scale", [1, 1e-6, 1e6])
@pytest.mark.parametrize("first", [2.75, 2.6])  # stationary in the 1-norm, and in the 2-norm
def test_the_saddles_of_hs61(first, scale):
    problem = load(f"HS61:scale_x={scale}")
    assert kind_at_start(replace(problem, x0=np.array([scale * first, 0, 0]))) is None


def test_uno_on_hs61():
    assert cutebench.solve("HS61", "uno").kind != "infeasible"


@pytest.mark.parametrize(("sign", "kind"), [(-1, None), (1, "infeasible")])
@pytest.mark.parametrize(
    ("n", "constraints", "bounds"),
    [
        (2, lambda s, x, y: [1 + 1000 * (x - y) ** 2 + s * (x + y) ** 2], {}),  # a narrow way down
        (2, lambda s, x, y: [1 + 1000 * (y - 5 * x**2) ** 2 + s * x**2], {}),  # a curved one
        (2, lambda s, x, y: [1 + 1000 * (x - y) ** 2 + s * (x + y) ** 4], {}),  # with no curvature
        # Only the curvature of the satisfied constraint decides.
        (3, lambda s, x, y, z: [1 + y + 1000 * z**2, y - s * x**2], {}),
        # The steepest way down is barred by the bounds.
        (3, lambda s, x, y, z: [1 + 1000 * (x * y + x**2 / 9 + y**2 / 9) + s * z**2], {"lower": 0}),
        # It is barred by an inequality with no multiplier.
        (
            2,
            lambda s, x, y: [1 + 1000 * x * y + 1e4 * y**2 + s * x**2, -x, -y],
            {"c_upper": 0},
        ),
    ],
)
def test_saddles_and_their_twins(n, constraints, bounds, sign, kind):
    problem = written([0.0] * n, lambda *x: x[0], lambda *x: constraints(sign, *x), **bounds)
    assert kind_at_start(problem) == kind


@pytest.mark.parametrize(("sign", "kind"), [(-1, None), (1, "infeasible")])
def test_one_way_down_among_thousands(sign, kind):
    n = 3000
    x, curvatures = casadi.SX.sym("x", n), np.linspace(1, 100, n)
    curvatures[n // 3 : n // 3 + 2] = sign
    pairs = x[: n // 2 : 2] - x[1 : n // 2 : 2]
    constraints = [1 + casadi.dot(casadi.DM(curvatures), x**2), pairs]
    assert kind_at_start(cutebench.from_casadi(x, np.zeros(n), x[0], constraints)) == kind


@pytest.mark.parametrize("method", ["ipopt-lbfgs", "ipopt", "uno"])
def test_a_circle_and_a_line_that_do_not_meet(method):
    problem = written(
        [0.3, 0.1],
        lambda x, y: (x - 1) ** 2 + (y - 2) ** 2,
        lambda x, y: [x**2 + y**2 - 1, x + y - 3],
    )
    assert cutebench.solve(problem, method).kind == "infeasible"


def test_a_local_minimizer_counts_though_other_points_are_feasible():
    problem = written([1.0], lambda x: x, lambda x: [x**3 - 3 * x + 3])
    assert kind_at_start(problem) == "infeasible"
