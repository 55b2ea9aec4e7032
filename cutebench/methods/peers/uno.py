"""Uno's filterSQP preset, through unopy: CasADi's interface takes no Hessian from a callback."""

import json
import subprocess
import sys
from collections.abc import Callable
from functools import cache
from itertools import count
from typing import Any

import numpy as np
import unopy

from cutebench.errors import InputError
from cutebench.methods.interface import MonitoredProblem, Result, method
from cutebench.methods.peers import native, uno_options
from cutebench.methods.peers.shape import linear_flags

TRIAL_SECONDS = 60


def _check(options: dict[str, Any]) -> dict[str, Any]:
    """Uno finds a bad value only once it solves, and may then crash, so it is tried elsewhere."""
    if isinstance(most := options.get("max_iterations"), int | float) and not most >= 0:
        raise InputError(f"max_iterations must be 0 or more, not {most}.")
    try:
        uno_options.solver(options)
    except ValueError as error:
        raise InputError(f"{error}. See https://github.com/cvanaret/Uno") from error
    if options and not _works(json.dumps(options)):
        named = ", ".join(f"{key}={value}" for key, value in options.items())
        raise InputError(f"Uno cannot run here with {named}. See https://github.com/cvanaret/Uno")
    return options


@cache
def _works(options: str) -> bool:
    command = [sys.executable, "-P", uno_options.__file__, options]
    return not subprocess.run(command, capture_output=True, timeout=TRIAL_SECONDS).returncode


def _needs(options: dict[str, Any]) -> list[str]:
    default = "zero" if options.get("preset") == "filterslp" else "exact"
    return ["hessian"] if options.get("hessian_model", default) == "exact" else []


def _setup(problem: MonitoredProblem) -> dict[str, Any]:
    """Where the common test decides, its own are put out of reach."""
    limit: dict[str, Any] = {"max_iterations": problem.max_iter + 1}
    if problem.stop == "own":
        return limit
    return limit | {
        "dual_tolerance": 1e-14,
        "primal_tolerance": problem.tol / 100,
        "acceptable_iteration_threshold": problem.max_iter + 2,
        "bound_relaxation_factor": 0.0,  # its barrier method would move each bound outward
    }


@method(
    needs=_needs,
    citation="Vanaret and Leyffer, the Uno solver; Fletcher and Leyffer, Math. Program. 91 (2002)",
    check=_check,
    fresh_process=True,  # on MSS1, for one, its path depends on what the process ran before
)
def solve(problem: MonitoredProblem, **options: Any) -> Result:
    """Uno's trust-region filter SQP, with the exact Hessian. Takes any of Uno's options."""
    supervisor, iterations = native.Supervisor(problem), count(1)
    with native.silence():
        solver = uno_options.solver(_setup(problem) | options)
        solver.set_termination_callback(
            lambda x, *_: supervisor.report(x[: problem.n], next(iterations))
        )
        answer = solver.optimize(_model(problem, supervisor, bool(_needs(options))))
    claimed = answer.solution_status == unopy.SolutionStatus.FEASIBLE_KKT_POINT
    message = f"{answer.optimization_status.name}, {answer.solution_status.name}"
    x = np.array(answer.primal_solution)[: problem.n]
    infeasible = answer.solution_status == unopy.SolutionStatus.INFEASIBLE_STATIONARY_POINT
    own = Result(x, claimed, message, answer.number_iterations, infeasible=infeasible)
    return supervisor.result(own)


def _model(problem: MonitoredProblem, supervisor: native.Supervisor, exact: bool) -> Any:
    def filling(function: Callable[..., Any]) -> Callable[..., None]:
        """Uno passes the array for the result as the last argument."""
        guarded = supervisor.guarded(function)
        return lambda *arguments: np.copyto(arguments[-1], guarded(*arguments[:-1]))

    def hessian(x: Any, weight: float, multipliers: Any) -> Any:
        assert problem.hessian
        return triangle.values(problem.hessian(x, multipliers, weight))

    pattern = native.jacobian_pattern(problem)
    # unopy takes the kind of the whole problem, and no flags for single constraints.
    linear = problem.linear_objective and linear_flags(problem).all()
    kind = unopy.PROBLEM_LINEAR if linear else unopy.PROBLEM_NONLINEAR
    model = unopy.Model(kind, problem.n, problem.lower, problem.upper, unopy.ZERO_BASED_INDEXING)
    model.set_objective(
        unopy.MINIMIZE, supervisor.guarded(problem.objective), filling(problem.gradient)
    )
    if problem.m:
        model.set_constraints(
            *(problem.m, filling(problem.constraints), problem.c_lower, problem.c_upper),
            *(pattern.rows.size, pattern.rows, pattern.columns),
            filling(lambda x: pattern.values(problem.jacobian(x))),
        )
    if exact:
        triangle = native.upper_hessian_pattern(problem)
        entries = triangle.rows.size, unopy.UPPER_TRIANGLE, triangle.rows, triangle.columns
        model.set_lagrangian_hessian(*entries, filling(hessian))
    model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
    model.set_initial_primal_iterate(problem.x0)
    return model
