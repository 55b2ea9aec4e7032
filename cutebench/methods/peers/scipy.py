"""SciPy's SLSQP, trust-constr and least_squares."""

import warnings
from collections.abc import Callable
from itertools import count
from typing import Any

import numpy as np
from scipy import optimize

from cutebench.errors import choose
from cutebench.methods.interface import MonitoredProblem, Result, method
from cutebench.methods.peers.remembering import remembering
from cutebench.numerics.arrays import EPSILON, is_large_and_sparse
from cutebench.problems.problem import Vector

_SCIPY = "Virtanen et al., SciPy 1.0, Nature Methods 17 (2020)"


class _Stop(Exception):
    def __init__(self, x: Vector) -> None:
        self.x = x.copy()


def _run(call: Callable[[], Any]) -> Result:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            answer = call()
        except _Stop as stop:
            return Result(stop.x)
    return Result(answer.x, bool(answer.success), str(answer.message))


def _report(problem: MonitoredProblem, x: Vector, iteration: int) -> None:
    if problem.should_stop(x, iteration):
        raise _Stop(x)


def _one_of(*names: str) -> Callable[[dict[str, Any]], dict[str, Any]]:
    return lambda given: {choose("option", key, names): value for key, value in given.items()}


@method(
    citation=f"Kraft, A software package for sequential quadratic programming (1988); {_SCIPY}",
    check=_one_of("ftol"),
)
def solve_slsqp(problem: MonitoredProblem, **options: Any) -> Result:
    """SLSQP: dense SQP with damped BFGS. Takes its option `ftol`."""
    problem = remembering(problem)
    iterations = count()

    def gradient(x: Vector) -> Vector:
        # SciPy's callback sees trial points. Derivatives are asked for at accepted ones alone.
        value = problem.gradient(x)
        if problem.m:
            problem.jacobian(x)
        _report(problem, x, next(iterations))
        return value

    def rows(kind: str, chosen: Any, bound: Vector, sign: float) -> dict[str, Any]:
        return {
            "type": kind,
            "fun": lambda x: sign * (problem.constraints(x) - bound)[chosen],
            "jac": lambda x: sign * problem.jacobian(x).toarray()[chosen],
        }

    equal = problem.c_lower == problem.c_upper
    kinds = (
        ("eq", equal, problem.c_lower, 1.0),
        ("ineq", ~equal & np.isfinite(problem.c_lower), problem.c_lower, 1.0),
        ("ineq", ~equal & np.isfinite(problem.c_upper), problem.c_upper, -1.0),
    )
    return _run(
        lambda: optimize.minimize(
            problem.objective,
            problem.x0,
            jac=gradient,
            bounds=_bounds(problem),
            constraints=[rows(*kind) for kind in kinds if kind[1].any()],
            method="SLSQP",
            options={"ftol": 1e-16, "maxiter": 10 * problem.max_iter, **options},
        ),
    )


@method(
    citation=f"Byrd, Hribar and Nocedal, SIAM J. Optim. 9 (1999); {_SCIPY}",
    check=_one_of(
        *("gtol", "xtol", "barrier_tol", "sparse_jacobian", "factorization_method"),
        *("initial_tr_radius", "initial_constr_penalty"),
        *("initial_barrier_parameter", "initial_barrier_tolerance"),
    ),
)
def solve_trust_constr(problem: MonitoredProblem, **options: Any) -> Result:
    """trust-constr with BFGS Hessians. Takes the options of SciPy's method."""
    problem = remembering(problem)
    constraint = optimize.NonlinearConstraint(
        problem.constraints, problem.c_lower, problem.c_upper, problem.jacobian, optimize.BFGS()
    )
    tolerances = {"gtol": 0.0, "xtol": EPSILON, "barrier_tol": EPSILON}
    return _run(
        lambda: optimize.minimize(
            problem.objective,
            problem.x0,
            jac=problem.gradient,
            hess=optimize.BFGS(),
            bounds=_bounds(problem),
            constraints=[constraint] if problem.m else [],
            method="trust-constr",
            callback=lambda x, state: _report(problem, x, state.nit - 1),  # its start is 1
            options={**tolerances, "maxiter": problem.max_iter + 1, **options},
        ),
    )


@method(
    takes=["bounds"],
    needs=["residuals"],
    citation=f"Branch, Coleman and Li, SIAM J. Sci. Comput. 21 (1999); {_SCIPY}",
    check=_one_of("method", "ftol", "xtol", "gtol", "x_scale", "tr_solver", "max_nfev"),
)
def solve_least_squares(problem: MonitoredProblem, **options: Any) -> Result:
    """least_squares: trust-region Gauss–Newton. Takes the options of SciPy's function."""
    problem = remembering(problem)
    iterations = count()

    def jacobian(x: Vector) -> Any:
        assert problem.residual_jacobian
        matrix = problem.residual_jacobian(x)
        _report(problem, x, next(iterations))
        # A sparse matrix selects the inexact LSMR steps, so a small one is made dense.
        return matrix if is_large_and_sparse(matrix, most_dense=1000) else matrix.toarray()

    tolerances = {"ftol": EPSILON, "xtol": EPSILON, "gtol": EPSILON}
    return _run(
        lambda: optimize.least_squares(
            problem.residuals,
            np.clip(problem.x0, problem.lower, problem.upper),
            jacobian,
            bounds=(problem.lower, problem.upper),
            **{**tolerances, "max_nfev": 100 * problem.max_iter, **options},
        ),
    )


def _bounds(problem: MonitoredProblem) -> optimize.Bounds | None:
    return optimize.Bounds(problem.lower, problem.upper) if problem.has_bounds else None
