import math
from pathlib import Path

import numpy as np
import pytest

import cutebench
from cutebench import InputError, define
from tests.support import python_blocks

CIRCLE = {"constraints": lambda x: x @ x - 2, "jacobian": lambda x: 2 * x}


@pytest.mark.parametrize("block", [0, 1])
def test_the_documented_problems_run(block):
    Path("circle.py").write_text(python_blocks("docs/your-own.md")[2 + block])
    for method in ("gilbert-rbfgs", "ipopt-lbfgs"):
        record = cutebench.solve("circle.py:radius=3", method)
        assert (record.problem, record.status) == ("circle.py:problem:radius=3", "solved")
        assert record.f == pytest.approx(-3 * math.sqrt(2), abs=1e-5)


def test_a_hessian_of_two_arguments_serves_ipopt():
    problem = define(
        [1, -0.5], sum, np.ones_like, **CIRCLE, hessian=lambda x, m: 2 * m[0] * np.eye(2)
    )
    assert cutebench.solve(problem, "ipopt").x == pytest.approx([-1, -1], abs=1e-5)
    np.testing.assert_array_equal(problem.hessian(problem.x0, [3.0], 0.0).toarray(), 6 * np.eye(2))


@pytest.mark.parametrize("method", ["ipopt", "uno", "fernandez-ssqp:update=exact"])
def test_without_a_hessian_exact_methods_are_unsupported(method):
    record = cutebench.solve(define([1, 0], sum, np.ones_like, **CIRCLE), method)
    assert record.status == "unsupported" and "second derivatives" in record.message


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"gradient": lambda x: [1, 2, 3]}, "gradient returned 3 values"),
        ({"jacobian": np.ones_like}, "needs its constraints"),
        ({**CIRCLE, "jacobian": lambda x: np.eye(2)}, r"jacobian returned shape \(2, 2\)"),
        ({"lower": [0, 0, 0]}, "lower has 3 values"),
        ({"lower": 1, "upper": 0}, "must not exceed"),
        ({"x0": [np.nan, 1]}, "finite"),
    ],
)
def test_mistakes_in_a_definition_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        define(**{"x0": [1, 2], "objective": sum, "gradient": np.ones_like, **arguments})
