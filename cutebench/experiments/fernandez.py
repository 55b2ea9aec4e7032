"""Section 6 of Fernández: a problem with one feasible point, from 100 random starts."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import casadi
import numpy as np
from scipy.optimize import linprog

from cutebench.methods.fernandez import Options, states
from cutebench.numerics.arrays import Breakdown, norm
from cutebench.numerics.inequality import OneSided
from cutebench.problems.problem import Problem, Vector
from cutebench.problems.python.custom import from_casadi
from cutebench.reports.tables.grid import Column, Table, text_column

STARTS = 100
STOP = 1e-7
MOST_ITERATIONS = 1000
SOLUTION = np.array([-1.0, 0.0])
# Its Table 1: the means of σ and of ‖x − x̄‖ on the last five iterations.
RESIDUALS = (1.6854e-1, 3.1049e-2, 2.0858e-3, 3.2931e-5, 2.4906e-8)
ERRORS = (2.6551e-2, 4.1603e-3, 2.2209e-4, 2.0981e-6, 1.7831e-9)


class State(NamedTuple):
    x: Vector
    residual: float


def followed(problem: Problem, options: Options, multipliers: Vector) -> Iterator[State]:
    system = OneSided(problem)
    for at, estimate in states(problem, options, multipliers):
        yield State(at.x, system.natural_residual(at, estimate))


def example() -> Problem:
    x = casadi.SX.sym("x", 2)
    constraints = [
        x[0] ** 3 - x[0] ** 2 - x[1] ** 2 + 2,
        -x[0] - 3 * x[1] - 1,
        -x[0] + 3 * x[1] - 1,
    ]
    return from_casadi(x, [0, 0], 8 * (x[0] + 2) ** 2 + x[1] ** 2, constraints, c_upper=0)


def starts() -> list[tuple[Vector, Vector]]:
    """Points and multipliers, from the paper's ranges."""
    drawn = np.random.RandomState(0).uniform([-2, -1, 0, 8, 8], [0, 1, 2, 13, 13], (STARTS, 5))
    return [(row[:2], row[2:]) for row in drawn]


def converged_runs(options: Options) -> list[list[State]]:
    problem, runs = example(), []
    for x0, multipliers in starts():
        run = []
        try:
            for state in islice(
                followed(replace(problem, x0=x0), options, multipliers), MOST_ITERATIONS
            ):
                run.append(state)
                if state.residual < STOP:
                    runs.append(run)
                    break
        except Breakdown:
            continue
    return runs


def last_means(runs: list[list[State]]) -> tuple[Vector, Vector]:
    tails = [run[-len(RESIDUALS) :] for run in runs if len(run) >= len(RESIDUALS)]
    residuals = np.mean([[state.residual for state in tail] for tail in tails], axis=0)
    return residuals, np.mean(
        [[norm(state.x - SOLUTION) for state in tail] for tail in tails], axis=0
    )


def sqp_is_inconsistent(problem: Problem, x: Vector) -> bool:
    """Whether no step satisfies the linearized constraints."""
    rows, values = problem.jacobian(x), problem.constraints(x)
    return bool(linprog(np.zeros(2), rows, -values, bounds=(None, None)).status == 2)


def tables(backend: str) -> list[Table]:
    runs = converged_runs(Options(update="bfgs", safeguards=False))
    rows = [
        [f"last − {back}" if back else "last", *(f"{value:.1e}" for value in values)]
        for back, *values in zip(
            range(4, -1, -1), RESIDUALS, ERRORS, *last_means(runs), strict=True
        )
    ]
    columns = [
        Column(name, who) for who in ("paper", "cutebench") for name in ("residual σ", "error in x")
    ]
    problem = example()
    inconsistent = sum(sqp_is_inconsistent(problem, x0) for x0, _ in starts())
    notes = (
        f"fernandez-ssqp:safeguards=off converged, to σ < {STOP:g}, from {len(runs)} of {STARTS} "
        "seeded starts. The paper's starts were not published, and it does not give its first M; "
        "ours is the identity.",
        f"Plain SQP's subproblem is inconsistent at {inconsistent} of the {STARTS} starts: no step "
        "satisfies its linearized constraints.",
    )
    title = "Fernández, Table 1: means over the last five iterations"
    return [Table.plain([text_column("iteration"), *columns], rows, title, *notes)]
