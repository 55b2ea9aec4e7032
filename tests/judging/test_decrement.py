"""The second-order rule passes an optimum whose gradient is not small, and nothing else."""

from dataclasses import replace

import casadi
import numpy as np
import pytest

import cutebench
from cutebench.judging.kkt.common_test import Judge, verify
from tests.judging.problems import idle, written
from tests.support import load

STIFF, OFF = 1e12, 1e-14  # a gradient of 0.02, and a decrease of 1e-16


def by_the_rules(problem):
    """At the start, with no veto: from there it would leave no share of f to spare."""
    judge = Judge(problem, 1e-6)
    return judge.either_order(judge.start)


def circle(x, y, z):
    return [y**2 + z**2 - 1]


@pytest.mark.parametrize("hessian", [True, False])
@pytest.mark.parametrize(
    ("solved", "x", "rest", "more"),
    [
        (True, [0, 0], lambda y, z: y**2 + z**2, {}),
        (True, [5e-7, 0], lambda y, z: y**2 + z**2, {}),
        (False, [2e-6, 0], lambda y, z: y**2 + z**2, {}),
        (True, [1e-3, 0], lambda y, z: 1e7 + y**2 + z**2, {}),  # relative to f
        (False, [0, 0], lambda y, z: y**2 - z**2, {}),
        (False, [0, 0], lambda y, z: y**2 - 1e-9 * z**2, {}),
        (True, [0, 0], lambda y, z: y**2, {}),  # singular
        (False, [0, 50], lambda y, z: y**2 + casadi.exp(-z), {}),  # the step is long
        (False, [0, 1e-20], lambda y, z: y**2 + z * casadi.log(z), {"lower": [-1, -1, 0]}),
        (True, [0, 0], lambda y, z: y - y**2 + z, {"lower": [-1, 0, 0]}),
        (True, [0, 5e-7], lambda y, z: y - y**2 + z, {"lower": [-1, 0, 0]}),
        (False, [0, 1e-4], lambda y, z: y - y**2 + z, {"lower": [-1, 0, 0]}),
        (False, [0, 0], lambda y, z: y**2 - 1e-3 * y + z, {"lower": [-1, 0, 0]}),  # the wrong sign
        (True, [0, -1], lambda y, z: z - 0.4 * y**2, {"constraints": circle}),
        (False, [0, -1], lambda y, z: z - 0.6 * y**2, {"constraints": circle}),
        (False, [0, -1.00001], lambda y, z: z, {"constraints": circle}),  # not feasible
        (False, [1e-4, -1], lambda y, z: z, {"constraints": circle}),
        (True, [0, -1], lambda y, z: z, {"constraints": circle, "c_upper": 0}),
        (False, [0, -1], lambda y, z: z, {"constraints": circle, "c_lower": 0}),
        (True, [0, -1], lambda y, z: z, {"constraints": lambda *x: 2 * circle(*x)}),  # twice
    ],
)
def test_beside_a_stiff_variable(solved, x, rest, more, hessian):
    problem = written([OFF, *x], lambda x, y, z: STIFF * x**2 + rest(y, z), **more)
    found = by_the_rules(problem if hessian else replace(problem, hessian=None))
    assert found.solved == solved
    assert not solved or (found.rule == "second_order" and found.decrement <= 1e-6)


def test_the_decrement_is_the_root_of_the_share_of_f_that_is_left():
    problem = written([3e-3], lambda x: 100 + x**2)
    assert by_the_rules(problem).decrement == pytest.approx(3e-4, rel=1e-3)


@pytest.mark.parametrize(("off", "solved"), [(OFF, True), (1e-9, False)])
def test_a_large_problem_with_a_full_row(off, solved):
    x = casadi.SX.sym("x", 2000)
    x0 = off * (-1.0) ** np.arange(2000)
    problem = cutebench.from_casadi(
        x, x0, STIFF * casadi.sumsqr(x) + casadi.sum1(x), [casadi.sum1(x)]
    )
    assert by_the_rules(problem).solved == solved


def test_a_large_problem_that_is_far_from_solved_costs_no_hessian():
    def unwanted(*_):
        raise AssertionError

    problem = replace(written([1] * 300, lambda *x: sum(v**2 for v in x)), hessian=unwanted)
    assert not verify(problem, problem.x0, 1e-6).solved


def test_nists_certified_point_is_solved_and_its_record_says_by_which_rule():
    certified = np.array([1.9027818370e-01, 6.1314004477e-03, 1.0530908399e-02])
    record = cutebench.solve(replace(load("CHWIRUT1LS"), x0=certified), idle)
    assert (record.status, record.rule, record.kind) == ("solved", "second_order", "minimizer")
    assert record.f == pytest.approx(2384.4771393) and record.stationarity > 1e-6


@pytest.mark.parametrize(
    ("spec", "method", "f"),
    [
        ("BROWNDEN", "scipy-lbfgsb", 85822.2016),
        ("THURBERLS", "scipy-lbfgsb", 5642.7082397),
        ("MEYER3", "ipopt", 87.945855171),
    ],
)
@pytest.mark.slow(sample=3)
def test_optima_whose_gradients_rounding_keeps_large(spec, method, f):
    record = cutebench.solve(load(spec), method, max_iter=250)
    assert record.status == "solved" and record.f == pytest.approx(f, rel=1e-8)
