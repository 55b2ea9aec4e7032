"""Observed rates of convergence, for the papers that publish theorems and no tables."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cutebench.methods.interface import MonitoredProblem, Stop
from cutebench.methods.registry import resolve
from cutebench.numerics.arrays import norm
from cutebench.problems.loading import load
from cutebench.problems.problem import Problem, Vector
from cutebench.reports.tables.grid import Column, text_column
from cutebench.running.measuring.solve import solve

EQUALITY_PROBLEMS = ("BT6", "BT11", "HS78", "HS79", "MWRIGHT", "DTOC6:N=11")
DISTANCE = 0.01  # of a local method's start from the solution, in each variable
FLOOR = 1e-11  # errors below this are rounding
MOST_ITERATIONS = 200
RATIOS_SHOWN = 4
SLOW = 0.5
RATIO_COLUMNS = [
    Column(name, "error ratio") for name in ("last − 3", "last − 2", "last − 1", "last")
]
VARIANT_COLUMNS = [
    text_column("problem"),
    text_column("variant"),
    Column("iterations"),
    *RATIO_COLUMNS,
]
ERRORS_NOTE = (
    "Errors are distances to the solution, which Newton's method with the exact Hessian gives to "
    "full precision."
)
METHOD_NOTE = f"{ERRORS_NOTE} A run ends at an error below {FLOOR:g}, which is not used."


@dataclass
class Iteration:
    """An iterate, and the points at which the method evaluated on its way from the one before."""

    x: Vector | None = None
    calls: dict[str, list[Vector]] = field(default_factory=dict)


def observe(problem: Problem, method: str, solution: Vector) -> list[Iteration]:
    """Run until the iterates are at the solution, which the method itself never sees."""
    seen = [Iteration()]

    def logged(name: str) -> Any:
        def call(x: Vector) -> Any:
            seen[-1].calls.setdefault(name, []).append(x.copy())
            return getattr(problem, name)(x)

        return call

    def should_stop(x: Vector, iteration: int | None = None) -> Stop | None:
        seen[-1].x = x.copy()
        seen.append(Iteration())
        if norm(x - solution) < FLOOR:
            return "solved"
        return "iteration_limit" if len(seen) > MOST_ITERATIONS else None

    functions = {name: logged(name) for name in ("objective", "constraints", "jacobian")}
    limits = {"should_stop": should_stop, "tol": FLOOR, "max_iter": MOST_ITERATIONS}
    resolve(method).run(MonitoredProblem.of(problem, **functions, **limits))
    return seen[:-1]


def solution_of(problem: Problem, method: str) -> Vector:
    """The method's answer, refined by Newton's method on the optimality conditions."""
    x = solve(problem, method).x
    assert x is not None and problem.hessian
    for _ in range(5):
        jacobian, gradient = problem.jacobian(x).toarray(), problem.gradient(x)
        multipliers = np.linalg.lstsq(jacobian.T, -gradient)[0]
        hessian = problem.hessian(x, multipliers).toarray()
        system = np.block([[hessian, jacobian.T], [jacobian, np.zeros((problem.m, problem.m))]])
        right = np.concatenate([gradient, problem.constraints(x) - problem.c_lower])
        x = x - np.linalg.solve(system, right)[: problem.n]
    return x


def errors_of(points: Sequence[Any], solution: Vector) -> list[float]:
    return [error for point in points if (error := norm(point - solution)) >= FLOOR]


def local_errors(problem: Problem, method: str, solution: Vector) -> list[float]:
    """The errors of a local method that starts near the solution."""
    start = solution + DISTANCE * np.sin(np.arange(1, problem.n + 1))
    iterations = observe(replace(problem, x0=start), method, solution)
    return errors_of([each.x for each in iterations], solution)


def ratios(errors: Sequence[float], lag: int = 1) -> list[float]:
    return [later / earlier for earlier, later in zip(errors, errors[lag:], strict=False)]


def ratio_cells(errors: Sequence[float], lag: int = 1) -> list[str]:
    last = ratios(errors, lag)[-RATIOS_SHOWN:]
    return ["–"] * (RATIOS_SHOWN - len(last)) + [f"{ratio:.1e}" for ratio in last]


def variant_rows(
    backend: str, method: str, specs: Sequence[str], variants: Sequence[str], lag: int = 1
) -> list[list[object]]:
    """Rows under VARIANT_COLUMNS, from local runs of the printed algorithm."""
    rows: list[list[object]] = []
    for spec in specs:
        problem = load(spec, backend)
        solution = solution_of(problem, method)
        for variant in variants:
            errors = local_errors(problem, f"{method}:safeguards=off,{variant}", solution)
            rows.append([spec, variant, len(errors), *ratio_cells(errors, lag)])
    return rows


def exceptions(rows: Sequence[Sequence[Any]]) -> list[str]:
    """A note on the variants of the theorem whose last ratio is not small, if there are any."""
    names = dict.fromkeys(
        spec
        for spec, variant, *_, last in rows
        if "gauss-newton" not in variant and last != "–" and float(last) > SLOW
    )
    note = (
        f"Some runs on {', '.join(names)} do not show this: their last ratio is above {SLOW}. A "
        "limit says nothing of the few iterations that rounding lets us see."
    )
    return [note] * bool(names)
