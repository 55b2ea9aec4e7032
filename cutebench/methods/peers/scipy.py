"""SciPy's SLSQP, trust-constr, L-BFGS-B and least_squares."""

import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from itertools import count
from typing import Any

import numpy as np
from scipy import optimize
from scipy.sparse import csr_array

from cutebench.methods.interface import Ended, MonitoredProblem, Result, method
from cutebench.methods.peers import scipy_options
from cutebench.methods.peers.log import Log
from cutebench.methods.peers.remembering import remembering
from cutebench.methods.peers.shape import linear_flags, overdetermined
from cutebench.numerics.arrays import EPSILON, check_room, is_large_and_sparse
from cutebench.problems.problem import Problem, Vector

_SCIPY = "Virtanen et al., SciPy 1.0, Nature Methods 17 (2020)"
_DENSE_FACTORIZATIONS = ("QRFactorization", "SVDFactorization")


class _Stop(Exception):
    def __init__(self, x: Vector) -> None:
        self.x = x.copy()


def _run(call: Callable[[], Any], iterations: Callable[[Any], int | None]) -> Result:
    """`iterations` gives the solver's count from its answer, where it stops by itself."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            answer = call()
        except _Stop as stop:
            return Result(stop.x)
    return Result(answer.x, bool(answer.success), str(answer.message), iterations(answer))


def _report(problem: MonitoredProblem, x: Vector, iteration: int) -> None:
    if problem.should_stop(x, iteration):
        raise _Stop(x)


def _bounds(problem: MonitoredProblem) -> optimize.Bounds | None:
    return optimize.Bounds(problem.lower, problem.upper) if problem.has_bounds else None


def _slsqp_refuses(problem: Problem, options: dict[str, Any]) -> str | None:
    """In both cases SciPy writes past the end of its workspace (its issues 25665 and 10416)."""
    n, sides = problem.n, np.isfinite([problem.c_lower, problem.c_upper]).sum()
    if 11 * n**2 + 3 * n * int(sides) >= 2**31:
        return "would need a dense workspace of more entries than it can index."
    return overdetermined(problem)


@method(
    citation=f"Kraft, A software package for sequential quadratic programming (1988); {_SCIPY}",
    check=scipy_options.SLSQP,
    refuses=_slsqp_refuses,
)
def solve_slsqp(problem: MonitoredProblem, **options: Any) -> Result:
    """SLSQP: dense SQP with damped BFGS. Takes its option `ftol`."""
    check_room(8 * problem.n**2, problem.room)  # less than the workspace that SciPy asks for
    problem, log = remembering(problem), Log()

    def gradient(x: Vector) -> Vector:
        # SciPy's callback sees trial points. Derivatives are asked for at accepted ones alone.
        value = problem.gradient(x)
        if problem.m:
            problem.jacobian(x)
        _report(problem, x, max(log.iteration, 0))
        if not np.isfinite(value).all():  # SLSQP cannot go on from here, and its log would raise
            raise Ended("unsolved", "the gradient is not finite at its iterate")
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
    logged = {"disp": True, "iprint": 2}  # a reset of its matrix is an iteration with no gradient
    with redirect_stdout(log):
        return _run(
            lambda: optimize.minimize(
                problem.objective,
                problem.x0,
                jac=gradient,
                bounds=_bounds(problem),
                constraints=[rows(*kind) for kind in kinds if kind[1].any()],
                method="SLSQP",
                options={"ftol": 1e-16, "maxiter": problem.max_iter + 1, **logged, **options},
            ),
            lambda answer: answer.nit,
        )


def _trust_constr_refuses(problem: Problem, options: dict[str, Any]) -> str | None:
    chosen = options.get("factorization_method")
    if chosen == "QRFactorization" or (not chosen and options.get("sparse_jacobian") is False):
        return overdetermined(problem)
    return None


@method(
    citation=f"Byrd, Hribar and Nocedal, SIAM J. Optim. 9 (1999); {_SCIPY}",
    check=scipy_options.TRUST_CONSTR,
    refuses=_trust_constr_refuses,
)
def solve_trust_constr(problem: MonitoredProblem, **options: Any) -> Result:
    """trust-constr with BFGS Hessians. Takes the options of SciPy's method."""
    problem, n = remembering(problem), problem.n
    setup: dict[str, Any] = {"gtol": 0.0, "xtol": EPSILON, "barrier_tol": EPSILON}
    if factorization := options.get("factorization_method"):
        setup["sparse_jacobian"] = factorization not in _DENSE_FACTORIZATIONS
    return _run(
        lambda: optimize.minimize(
            problem.objective,
            problem.x0,
            jac=problem.gradient,
            # BFGS would keep the identity for a linear function, as its gradient never changes.
            hess=(lambda x: csr_array((n, n))) if problem.linear_objective else optimize.BFGS(),
            bounds=_bounds(problem),
            constraints=_constraint_objects(problem),
            method="trust-constr",
            callback=lambda x, state: _report(problem, x, state.nit - 1),  # its start is 1
            options={**setup, "maxiter": problem.max_iter + 1, **options},
        ),
        lambda answer: answer.nit - 1,
    )


def _constraint_objects(problem: MonitoredProblem) -> list[Any]:
    linear, x0 = linear_flags(problem), problem.x0
    lower, upper, found = problem.c_lower, problem.c_upper, []
    if linear.any():
        matrix = problem.jacobian(x0)[linear]
        offset = problem.constraints(x0)[linear] - matrix @ x0
        found.append(
            optimize.LinearConstraint(matrix, lower[linear] - offset, upper[linear] - offset)
        )
    if not linear.all():
        found.append(
            optimize.NonlinearConstraint(
                lambda x: problem.constraints(x)[~linear],
                *(lower[~linear], upper[~linear]),
                (lambda x: problem.jacobian(x)[~linear]) if linear.any() else problem.jacobian,
                optimize.BFGS(),
            )
        )
    return found


@method(
    takes=["bounds"],
    citation=f"Byrd, Lu, Nocedal and Zhu, SIAM J. Sci. Comput. 16 (1995); {_SCIPY}",
    check=scipy_options.LBFGSB,
)
def solve_lbfgsb(problem: MonitoredProblem, **options: Any) -> Result:
    """L-BFGS-B: limited-memory BFGS within bounds. Takes the options of SciPy's method."""
    problem, iterations = remembering(problem), count(1)
    start = np.clip(problem.x0, problem.lower, problem.upper)
    setup = {"ftol": 0.0, "gtol": 0.0, "maxiter": problem.max_iter + 1, "maxfun": np.inf}

    def call() -> Any:
        problem.gradient(start)
        _report(problem, start, 0)
        return optimize.minimize(
            problem.objective,
            start,
            jac=problem.gradient,
            bounds=_bounds(problem),
            method="L-BFGS-B",
            callback=lambda x: _report(problem, x, next(iterations)),
            options=setup | options,
        )

    return _run(call, lambda answer: answer.get("nit"))


def _least_squares_refuses(problem: Problem, options: dict[str, Any]) -> str | None:
    assert problem.residuals
    if (problem.lower == problem.upper).any():
        return "does not take a variable with equal bounds."
    if options.get("method") == "lm":
        if problem.has_bounds:
            return "takes no bounds with method=lm."
        if problem.residuals(problem.x0).size < problem.n:
            return "needs as many residuals as variables with method=lm."
    return None


@method(
    takes=["bounds"],
    needs=["residuals"],
    citation=f"Branch, Coleman and Li, SIAM J. Sci. Comput. 21 (1999); {_SCIPY}",
    check=scipy_options.LEAST_SQUARES,
    refuses=_least_squares_refuses,
)
def solve_least_squares(problem: MonitoredProblem, **options: Any) -> Result:
    """least_squares: trust-region Gauss–Newton. Takes the options of SciPy's function."""
    problem, iterations, log = remembering(problem), count(), Log()
    minpack = options.get("method") == "lm"  # it keeps no log
    dense = minpack or options.get("tr_solver") == "exact"
    last: Any = None

    def jacobian(x: Vector) -> Any:
        nonlocal last
        assert problem.residual_jacobian
        matrix = problem.residual_jacobian(x)
        if not np.array_equal(x, last):
            last = x.copy()
            _report(problem, x, next(iterations))
        # A sparse matrix selects the inexact LSMR steps, so a small one is made dense.
        large = not dense and is_large_and_sparse(matrix, most_dense=1000)
        return matrix if large else matrix.toarray()

    setup = {"ftol": EPSILON, "xtol": EPSILON, "gtol": EPSILON, "verbose": 0 if minpack else 2}
    with redirect_stdout(log):
        return _run(
            lambda: optimize.least_squares(
                problem.residuals,
                np.clip(problem.x0, problem.lower, problem.upper),
                jacobian,
                bounds=(problem.lower, problem.upper),
                **{**setup, "max_nfev": 100 * problem.max_iter, **options},
            ),
            lambda answer: None if minpack else log.iteration,
        )
