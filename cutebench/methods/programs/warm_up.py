"""An unrecorded run on a small problem, in which a program that compiles as it goes can do so."""

from collections.abc import Mapping
from contextlib import nullcontext, suppress
from dataclasses import replace
from itertools import count
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from cutebench.methods.interface import Ended, OutsideProblem, Stop
from cutebench.methods.programs.conversation import converse
from cutebench.methods.programs.process import Process
from cutebench.problems.problem import Problem, functions_of, products_of
from cutebench.problems.python.custom import define
from cutebench.problems.reformulate import as_least_squares

MOST_CALLS = 2000
MOST_ITERATIONS = 50
MOST_SECONDS = 180.0


class Kind(NamedTuple):
    """Solvers have different code for each kind of problem."""

    equalities: bool
    inequalities: bool
    bounds: bool
    residuals: bool

    @classmethod
    def of(cls, problem: Problem) -> "Kind":
        constraints = problem.has_equalities, problem.has_inequalities
        return cls(*constraints, problem.has_bounds, bool(problem.residuals))


def warm_up(process: Process, kind: Kind, options: Mapping[str, Any], seconds: float) -> None:
    """How the run ends does not matter, though the process may not survive it."""
    problem, calls, reports = _example(kind), count(), count()
    deadline = perf_counter() + min(seconds, MOST_SECONDS)

    def limited(function: Any) -> Any:
        def call(*arguments: Any) -> Any:
            if next(calls) >= MOST_CALLS:
                raise Ended("evaluation_limit", "")
            return function(*arguments)

        return call

    def should_stop(x: object, iteration: int | None = None) -> Stop | None:
        return "iteration_limit" if next(reports) >= MOST_ITERATIONS else None

    functions = functions_of(problem) | products_of(problem) | {"should_stop": should_stop}
    given = OutsideProblem.of(
        problem,
        **{name: limited(function) for name, function in functions.items()},
        tol=1e-6,
        max_iter=MOST_ITERATIONS,
        off_the_clock=nullcontext,
        on_the_clock=nullcontext,
        credit_transport=lambda seconds: None,
        seconds=None,
        is_late=lambda: False,
        is_overdue=lambda: perf_counter() > deadline,
    )
    with suppress(Ended, ValueError), np.errstate(all="ignore"):
        converse(process, given, options)


def _example(kind: Kind) -> Problem:
    """Minimize Σ (x⁴ + x²) with x₀x₁ = 1 and x₁x₂ ≥ 1, or with those of them that are wanted."""
    rows = np.flatnonzero([kind.equalities or kind.residuals, kind.inequalities])
    curvatures = np.array([[[0, 1, 0], [1, 0, 0], [0, 0, 0]], [[0, 0, 0], [0, 0, 1], [0, 1, 0]]])
    curvatures = curvatures[rows]
    constraints: dict[str, Any] = {
        "constraints": lambda x: curvatures @ x @ x / 2 - 1,
        "jacobian": lambda x: curvatures @ x,
        "c_lower": 0.0,
        "c_upper": np.array([0.0, np.inf])[rows],
    }
    problem = define(
        [2.0, 1.0, 3.0],
        lambda x: (x**4 + x**2).sum(),
        lambda x: 4 * x**3 + 2 * x,
        hessian=lambda x, y: np.diag(12 * x**2 + 2) + np.tensordot(y, curvatures, 1),
        lower=0.5 if kind.bounds else -np.inf,
        **(constraints if rows.size else {}),
    )
    is_system = kind.residuals and not kind.inequalities
    return replace(as_least_squares(problem) if is_system else problem, name="warm-up")
