"""Uno's filterSQP preset, through unopy: CasADi's interface takes no Hessian from a callback."""

from collections.abc import Callable
from typing import Any

import numpy as np
import unopy

from cutebench.errors import InputError
from cutebench.methods.interface import MonitoredProblem, Result, method
from cutebench.methods.peers import native
from cutebench.methods.peers.remembering import remembering


def _solver(options: dict[str, Any]) -> Any:
    solver = unopy.UnoSolver()
    for key, value in {"preset": "filtersqp", "logger": "SILENT", **options}.items():
        try:
            _set(solver, key, value)
        except (KeyError, RuntimeError, TypeError, ValueError) as error:
            raise InputError(
                f"Uno refuses {key}={value} ({error.args[0].splitlines()[0]}). "
                "See https://github.com/cvanaret/Uno"
            ) from error
    return solver


def _set(solver: Any, key: str, value: Any) -> None:
    try:
        solver.set_preset(value) if key == "preset" else solver.set_option(key, value)
    except Exception:
        if type(value) is not int:
            raise
        solver.set_option(key, float(value))  # a spec does not tell 1 from 1.0


def _check(options: dict[str, Any]) -> dict[str, Any]:
    _solver(options)
    return options


@method(
    needs=["hessian"],
    citation="Vanaret and Leyffer, the Uno solver; Fletcher and Leyffer, Math. Program. 91 (2002)",
    check=_check,
    fresh_process=True,  # on MSS1, for one, its path depends on what the process ran before
)
def solve(problem: MonitoredProblem, **options: Any) -> Result:
    """Uno's trust-region filter SQP, with the exact Hessian. Takes any of Uno's options."""
    problem = remembering(problem)
    supervisor = native.Supervisor(problem, first_iteration=1)
    # Its own tests are made tighter than the common one, so that the common one decides.
    tolerances = {"dual_tolerance": 1e-14, "primal_tolerance": problem.tol / 100}
    with native.silence():
        solver = _solver({**tolerances, "max_iterations": problem.max_iter + 1, **options})
        solver.set_termination_callback(lambda x, *_: supervisor.report(x[: problem.n]))
        answer = solver.optimize(_model(problem, supervisor))
    claimed = answer.solution_status == unopy.SolutionStatus.FEASIBLE_KKT_POINT
    message = f"{answer.optimization_status.name}, {answer.solution_status.name}"
    x = np.array(answer.primal_solution)[: problem.n]
    return supervisor.result(Result(x, claimed, message, answer.number_iterations))


def _model(problem: MonitoredProblem, supervisor: native.Supervisor) -> Any:
    def filling(function: Callable[..., Any]) -> Callable[..., None]:
        """Uno passes the array for the result as the last argument."""
        guarded = supervisor.guarded(function)
        return lambda *arguments: np.copyto(arguments[-1], guarded(*arguments[:-1]))

    def hessian(x: Any, weight: float, multipliers: Any) -> Any:
        assert problem.hessian
        return triangle.values(problem.hessian(x, multipliers, weight))

    pattern, triangle = native.jacobian_pattern(problem), native.upper_hessian_pattern(problem)
    model = unopy.Model(
        unopy.PROBLEM_NONLINEAR, problem.n, problem.lower, problem.upper, unopy.ZERO_BASED_INDEXING
    )
    model.set_objective(
        unopy.MINIMIZE, supervisor.guarded(problem.objective), filling(problem.gradient)
    )
    if problem.m:
        model.set_constraints(
            *(problem.m, filling(problem.constraints), problem.c_lower, problem.c_upper),
            *(pattern.rows.size, pattern.rows, pattern.columns),
            filling(lambda x: pattern.values(problem.jacobian(x))),
        )
    model.set_lagrangian_hessian(
        triangle.rows.size, unopy.UPPER_TRIANGLE, triangle.rows, triangle.columns, filling(hessian)
    )
    model.set_lagrangian_sign_convention(unopy.MULTIPLIER_POSITIVE)
    model.set_initial_primal_iterate(problem.x0)
    return model
