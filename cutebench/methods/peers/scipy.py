"""SciPy's SLSQP, trust-constr, L-BFGS-B, COBYQA and least_squares."""

import warnings
from collections.abc import Callable
from contextlib import redirect_stdout
from functools import partial
from itertools import count
from typing import Any

import numpy as np
from scipy import optimize
from scipy.sparse import csr_array

from cutebench.methods.interface import Ended, MonitoredProblem, Result, method, on_free_variables
from cutebench.methods.peers import scipy_options
from cutebench.methods.peers.log import Log
from cutebench.methods.peers.shape import linear_flags, overdetermined
from cutebench.numerics.arrays import EPSILON, check_room, is_large_and_sparse
from cutebench.problems.problem import Problem, Vector

_SCIPY = "Virtanen et al., SciPy 1.0, Nature Methods 17 (2020)"
_DENSE_FACTORIZATIONS = ("QRFactorization", "SVDFactorization")
_VIOLATION_ABOVE_GTOL, _DEFAULT_GTOL = 4, 1e-8  # a status of trust-constr, and its default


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


def _out_of_reach(problem: MonitoredProblem, **tolerances: float) -> dict[str, Any]:
    """Its own tests give way to the common one, unless they are to end the run."""
    return tolerances if problem.stop == "common" else {}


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
    log, unreported = Log(), False

    # SciPy's callback sees trial points. Derivatives are asked for at accepted ones alone.
    def gradient(x: Vector) -> Vector:
        nonlocal unreported
        value, unreported = problem.gradient(x), bool(problem.m)
        if not problem.m:
            _report(problem, x, max(log.iteration, 0))
        if not np.isfinite(value).all():  # SLSQP cannot go on from here, and its log would raise
            raise Ended("unsolved", "the gradient is not finite at its iterate")
        return value

    def jacobian(x: Vector) -> Any:
        nonlocal unreported
        matrix = problem.jacobian(x).toarray()
        if unreported:
            unreported = False
            _report(problem, x, max(log.iteration, 0))
        return matrix

    sides = problem.c_lower, problem.c_upper
    constraints = [optimize.NonlinearConstraint(problem.constraints, *sides, jacobian)]
    setup = {**_out_of_reach(problem, ftol=1e-16), "maxiter": problem.max_iter + 1}
    logged = {"disp": True, "iprint": 2}  # a reset of its matrix is an iteration with no gradient
    with redirect_stdout(log):
        return _run(
            lambda: optimize.minimize(
                problem.objective,
                problem.x0,
                jac=gradient,
                bounds=_bounds(problem),
                constraints=constraints if problem.m else (),
                method="SLSQP",
                options=setup | logged | options,
            ),
            lambda answer: answer.get("nit", 0),  # it has none if all variables are fixed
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
    n, setup = problem.n, _out_of_reach(problem, gtol=0.0, xtol=EPSILON, barrier_tol=EPSILON)
    if factorization := options.get("factorization_method"):
        setup["sparse_jacobian"] = factorization not in _DENSE_FACTORIZATIONS

    def call() -> Any:
        answer = optimize.minimize(
            problem.objective,
            problem.x0,
            jac=problem.gradient,
            # BFGS would keep the identity for a linear function, as its gradient never changes.
            hess=(lambda x: csr_array((n, n))) if problem.linear_objective else optimize.BFGS(),
            bounds=_bounds(problem),
            constraints=_constraint_objects(problem, linear_flags(problem)),
            method="trust-constr",
            callback=lambda x, state: _report(problem, x, state.nit),  # x0 is its iteration 1
            options={**setup, "maxiter": problem.max_iter, **options},
        )
        # It withdraws a claim where the violation is above gtol, which our 0 is not meant to do.
        withdrawn = answer.status == _VIOLATION_ABOVE_GTOL and "gtol" not in options
        if withdrawn and answer.constr_violation <= _DEFAULT_GTOL:
            answer.update(success=True, message="`xtol` termination condition is satisfied.")
        return answer

    return _run(call, lambda answer: answer.nit)


def _constraint_objects(problem: MonitoredProblem, linear: Any, dense: bool = False) -> list[Any]:
    """The linear ones cost one value and one Jacobian, at the start."""
    x0, lower, upper, found = problem.x0, problem.c_lower, problem.c_upper, []
    if linear.any():
        matrix = problem.jacobian(x0)[linear]
        offset = problem.constraints(x0)[linear] - matrix @ x0
        matrix = matrix.toarray() if dense else matrix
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
    iterations, limits = count(1), {"maxiter": problem.max_iter + 1, "maxfun": np.inf}
    return _run(
        lambda: optimize.minimize(
            problem.objective,
            problem.x0,
            jac=problem.gradient,
            bounds=_bounds(problem),
            method="L-BFGS-B",
            callback=lambda x: _report(problem, x, next(iterations)),
            options=_out_of_reach(problem, ftol=0.0, gtol=0.0) | limits | options,
        ),
        lambda answer: answer.get("nit"),
    )


@method(
    citation=f"Ragonneau, PhD thesis, Hong Kong Polytechnic University (2022); {_SCIPY}",
    check=scipy_options.COBYQA,
)
def solve_cobyqa(problem: MonitoredProblem, **options: Any) -> Result:
    """COBYQA: trust-region SQP with no derivatives. Takes the options of SciPy's method."""
    return on_free_variables(problem, partial(_cobyqa, options))  # it would cut them from c's x


def _cobyqa(options: dict[str, Any], problem: MonitoredProblem) -> Result:
    check_room(8 * problem.n**2, problem.room)  # it factors a matrix of order 3n + 2
    linear = linear_flags(problem) & ("jacobian" not in problem.lacks)
    limits = {"maxiter": problem.max_iter, "maxfev": problem.budget}
    # It reports no iterate, since the common test would then cut short a decrease of f.
    return _run(
        lambda: optimize.minimize(
            problem.objective,
            problem.x0,
            bounds=_bounds(problem),
            constraints=_constraint_objects(problem, linear, dense=True),
            method="COBYQA",
            options=_out_of_reach(problem, final_tr_radius=1e-10) | limits | options,
        ),
        lambda answer: answer.nit,
    )


def _least_squares_refuses(problem: Problem, options: dict[str, Any]) -> str | None:
    assert problem.residuals
    if options.get("method") == "lm":
        if problem.has_true_bounds:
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
    return on_free_variables(problem, partial(_least_squares, options))


def _least_squares(options: dict[str, Any], problem: MonitoredProblem) -> Result:
    iterations, log = count(), Log()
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

    setup = _out_of_reach(problem, ftol=EPSILON, xtol=EPSILON, gtol=EPSILON)
    setup |= {"verbose": 0 if minpack else 2, "max_nfev": min(100 * problem.max_iter, 2**31 - 1)}
    with redirect_stdout(log):
        return _run(
            lambda: optimize.least_squares(
                problem.residuals,
                np.clip(problem.x0, problem.lower, problem.upper),
                jacobian,
                bounds=(problem.lower, problem.upper),
                **setup | options,
            ),
            lambda answer: None if minpack else log.iteration,
        )
