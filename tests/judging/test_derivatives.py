"""The check of derivatives, and `cutebench check`."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import approx_fprime, rosen, rosen_der, rosen_hess
from scipy.sparse import diags_array

import cutebench
from cutebench import InputError, define
from cutebench.judging.derivatives import mismatch
from cutebench.problems.fixed import without_fixed
from tests.support import invoke, load

SLIPS = """
import numpy as np, cutebench
def value(x):
    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2
def problem(centre=2.0):
    return cutebench.define([0.0, 0.0], value, lambda x: 2 * (x - [1, centre]))
def hidden():  # right at the start
    return cutebench.define([0.0, 0.0], value, lambda x: [2 * x[0] - 2, x[1] - 4])
def broken():
    return cutebench.define([0, 0], value, lambda x: 2 * (x - [1, 2]), hessian=lambda x, y: {}[1])
"""
CIRCLE = {"constraints": lambda x: [x @ x - 1], "jacobian": lambda x: [2 * x]}


def at_start(problem):
    return mismatch(problem, problem.x0)


@pytest.mark.parametrize(
    ("name", "given", "differenced", "changes"),
    [
        ("gradient[1]", -12, 12, {"gradient": lambda x: 3 * x**2 * [1, -1]}),
        ("jacobian[0, 0]", 0, 2, {"jacobian": lambda x: [[0, 2 * x[1]]]}),
        # The multiplier is left out; the check takes it as 2.
        ("hessian[0, 0]", 8, 10, {"hessian": lambda x, y: np.diag(6 * x + [2, 2 * y[0]])}),
        (
            "hessian_product[1, 0]",
            1,
            0,
            {"hessian_product": lambda x, y, v: (6 * x + 2 * y) * v + [0, v[0]]},
        ),
    ],
)
def test_a_slip_is_named(name, given, differenced, changes):
    right = {"objective": lambda x: x @ x**2, "gradient": lambda x: 3 * x**2, **CIRCLE}
    found = at_start(define([1, 2], **right | changes))
    assert (found.name, found.given) == (name, pytest.approx(given))
    assert found.differenced == pytest.approx(differenced, abs=1e-5)


@pytest.mark.parametrize("scale_f", [1e-9, 1, 1e9])
@pytest.mark.parametrize("scale_x", [1e-6, 1, 1e6])
def test_units_hide_no_slip_and_raise_no_alarm(scale_f, scale_x):
    def problem(factors):
        return define(
            scale_x * np.array([-1.2, 1]),
            lambda x: scale_f * rosen(x / scale_x),
            lambda x: scale_f / scale_x * rosen_der(x / scale_x) * factors,
            hessian=lambda x, _: scale_f / scale_x**2 * rosen_hess(x / scale_x),
        )

    assert at_start(problem([1, 1])) is None
    assert mismatch(problem([1, 1]), np.full(2, scale_x)) is None
    assert at_start(problem([1, 1.1])).name == "gradient[1]"


def noisy(function, size):
    random = np.random.RandomState(1)
    return lambda x: function(x) + size * random.standard_normal(np.shape(function(x)))


def only_within(x):
    assert (x >= 0).all() and (x <= 1e-3).all()
    return x @ np.sqrt(x)


@pytest.mark.parametrize(
    ("x0", "objective", "gradient", "bounds"),
    [
        ([0, 0], lambda x: np.abs(x).sum(), np.sign, {}),
        ([1e-9, -1e-7], lambda x: np.abs(x).sum(), np.sign, {}),
        ([1, 1], max, lambda x: np.eye(2)[np.argmax(x)], {}),
        ([0, 0], np.linalg.norm, lambda x: x / max(np.linalg.norm(x), 1e-300), {}),
        ([1, 2], lambda x: np.floor(x).sum(), np.zeros_like, {}),
        *(([-1.2, 1], noisy(rosen, size), rosen_der, {}) for size in (1e-10, 1e-6, 1e-2)),
        ([1, 1], noisy(rosen, 1e-4), noisy(rosen_der, 1e-2), {}),
        ([-1.2, 1], lambda x: rosen(x) + 1e-6 * np.sin(1e7 * x.sum()), rosen_der, {}),
        ([-1.2, 1], lambda x: float(f"{rosen(x):.5g}"), rosen_der, {}),
        ([-1.2, 1], lambda x: rosen(x.astype(np.float32)), rosen_der, {}),
        ([1, 1], rosen, lambda x: approx_fprime(x, rosen), {}),
        ([-1.2, 1], lambda x: 1e15 + rosen(x), rosen_der, {}),
        ([1e-9], lambda x: math.log(x[0]), lambda x: 1 / x, {}),
        ([0], lambda x: math.sqrt(x[0]), lambda x: [1 / (2 * math.sqrt(x[0]))], {"lower": 0}),
        ([0, 1e-3], only_within, lambda x: 1.5 * np.sqrt(x), {"lower": 0, "upper": 1e-3}),
    ],
)
def test_what_is_no_slip(x0, objective, gradient, bounds):
    problem = define(x0, objective, gradient, **bounds)
    assert at_start(problem) is None
    assert cutebench.check(problem).ok


def test_no_point_outside_the_bounds_is_tried():
    points = []
    problem = define([0, 1], lambda x: points.append(x) or x @ x, np.ones_like, lower=0, upper=1)
    assert at_start(problem) and ((np.array(points) >= 0) & (np.array(points) <= 1)).all()


@pytest.mark.parametrize("slip", [0, 1])
@pytest.mark.slow(sample=2)
def test_one_entry_among_many_takes_few_values(slip):
    n, calls = 100_000, []
    factors = 1 + slip * (np.arange(n) == 77_777)
    problem = define(
        np.linspace(1, 2, n),
        constraints=lambda x: calls.append(1) or x**2,
        jacobian=lambda x: diags_array(2 * x * factors),
    )
    found = at_start(problem)
    assert (found and found.name) == ("jacobian[77777, 77777]" if slip else None)
    assert len(calls) < (200 if slip else 10)
    assert at_start(problem) == found


def test_whose_derivatives_they_are():
    mine = define([1, 2], rosen, rosen_der, lower=[1, 0], upper=[1, 9])
    assert mine.user_derivatives and without_fixed(mine)[0].user_derivatives
    given = {k: v for k, v in vars(load("HS6")).items() if k != "user_derivatives"}
    assert type("Mine", (cutebench.Problem,), {})(**given).user_derivatives
    assert not load("HS6:noise=0.1").user_derivatives


def test_the_function_checks_any_problem_at_any_point():
    assert cutebench.check("HS71:noise=0.1", backend="s2mpj").ok
    wrong = replace(load("ROSENBR"), gradient=lambda x: rosen_der(x) + np.maximum([0, x[0] - 5], 0))
    assert cutebench.check(wrong).ok
    assert cutebench.check(wrong, [9, 81]).mismatches[0].name == "gradient[1]"
    for arguments in ([wrong, [1]], [wrong, "ab"], [wrong, [1, np.nan]], [3]):
        with pytest.raises(InputError):
            cutebench.check(*arguments)


@pytest.mark.parametrize(
    ("problems", "status", "said"),
    [
        (["slips.py", "HS6"], 0, "HS6: no mismatch"),
        (
            ["slips.py:centre=3", "HS6"],
            1,
            "gradient[1] is -6, but differences of the objective give -4.",
        ),
        (["slips.py:hidden"], 1, "gradient nearby: 1 agree, 0 unclear, 1 wrong"),
        (["slips.py:broken", "HS6"], 2, "its hessian at the start raised KeyError"),
        (["NOSUCH"], 2, "NOSUCH"),
        ([], 2, "PROBLEM"),
    ],
)
def test_the_command(problems, status, said):
    Path("slips.py").write_text(SLIPS)
    result = invoke("check", "--backend", "s2mpj", *problems)
    assert result.exit_code == status and said in result.stdout + result.stderr


@pytest.mark.parametrize(("slip", "said"), [(0, "2 agree, 0 unclear"), (1, "1 agree, 1 unclear")])
def test_an_entry_that_a_large_constant_excuses_is_not_confirmed(slip, said):
    """A gradient by differences would be off by 1 here too, so the slip is no clear mismatch."""
    problem = define([0.0, 0.0], lambda x: 1e8 + x @ x + x.sum(), lambda x: 2 * x + [1, 1 + slip])
    assert f"at the start: {said}, 0 wrong" in str(cutebench.check(problem))
