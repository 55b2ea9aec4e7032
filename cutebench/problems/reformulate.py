"""The spec options that change a problem: `as=…` and `bounds=drop`."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cutebench.errors import InputError
from cutebench.problems.arguments import as_vector
from cutebench.problems.problem import DensePattern, Problem, Vector
from cutebench.problems.sparse import gram_size, transposed


def drop_bounds(problem: Problem) -> Problem:
    """A fixed variable is a constant of the model, and stays fixed."""
    fixed = problem.is_fixed
    lower, upper = (np.where(fixed, problem.lower, side) for side in (-np.inf, np.inf))
    return replace(problem, lower=lower, upper=upper)


def unclear_as_equalities(problem: Problem) -> int:
    """How many inequalities have two finite bounds or none, and so no one value to be held at."""
    alike = np.isfinite(problem.c_lower) == np.isfinite(problem.c_upper)
    return int((alike & (problem.c_lower != problem.c_upper)).sum())


def as_equalities(problem: Problem) -> Problem:
    if unclear := unclear_as_equalities(problem):
        raise InputError(
            "as=equalities holds each inequality at its one finite bound, but "
            f"{unclear} of these constraints have two or none."
        )
    target = np.where(np.isfinite(problem.c_lower), problem.c_lower, problem.c_upper)
    return replace(problem, c_lower=target, c_upper=target.copy())


def as_least_squares(problem: Problem) -> Problem:
    if problem.has_inequalities or not problem.m:
        found = "has inequalities" if problem.m else "has no constraints"
        raise InputError(f"as=least-squares needs a system of equations, and this {found}.")
    n, jacobian, second = problem.n, problem.jacobian, problem.hessian

    def residuals(x: Vector) -> Vector:
        return problem.constraints(x) - problem.c_lower

    def objective(x: Vector) -> float:
        values = residuals(x)
        with np.errstate(over="ignore"):
            return 0.5 * float(values @ values)

    def hessian(x: Vector, multipliers: Any = None, objective_weight: float = 1.0) -> csr_array:
        assert second
        first = jacobian(x)
        return csr_array(objective_weight * (first.T @ first + second(x, residuals(x), 0.0)))

    def product(x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0) -> Vector:
        assert problem.hessian_product
        first, v = jacobian(x), as_vector(v, n, "v")
        curved = problem.hessian_product(x, residuals(x), v, 0.0)
        with np.errstate(all="ignore"):
            return objective_weight * (transposed(first) @ (first @ v) + curved)

    def hessian_pattern() -> csr_array:
        first = problem.jacobian_pattern()
        pattern = csr_array(first.T @ first + problem.hessian_pattern())
        pattern.data[:] = 1.0
        return pattern

    def symbolic() -> Any:
        import casadi

        assert problem.symbolic
        x = casadi.MX.sym("x", n)
        values = problem.symbolic()(x)[1:] - problem.c_lower
        return casadi.Function("model", [x], [casadi.sumsqr(values) / 2])

    sparse = not isinstance(problem.jacobian_pattern, DensePattern)
    return replace(
        problem,
        c_lower=np.zeros(0),
        c_upper=np.zeros(0),
        objective=objective,
        gradient=lambda x: transposed(jacobian(x)) @ residuals(x),
        constraints=lambda x: np.zeros(0),
        jacobian=lambda x: csr_array((0, n)),
        hessian=hessian if second else None,
        hessian_product=product if problem.hessian_product else None,
        jacobian_pattern=DensePattern(),
        hessian_pattern=hessian_pattern if sparse else DensePattern(),
        hessian_size=gram_size(problem.jacobian_pattern()) if sparse else 0,
        symbolic=symbolic if problem.symbolic else None,
        lacks=("gradient", "residual_jacobian") if "jacobian" in problem.lacks else (),
        linear=None,
        linear_objective=False,
        residuals=residuals,
        residual_jacobian=jacobian,
        variational=False,
    )


REFORMULATIONS: dict[str, dict[str, Callable[[Problem], Problem]]] = {
    "as": {"equalities": as_equalities, "least-squares": as_least_squares},
    "bounds": {"drop": drop_bounds},
}
