"""Problems that users define: by Python functions, or by CasADi expressions."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array, issparse

from cutebench.errors import InputError
from cutebench.problems.arguments import as_multipliers, as_vector
from cutebench.problems.fixed import with_harmless_fixed
from cutebench.problems.problem import Problem, Vector, weighted_hessian
from cutebench.problems.python.undefined import Partial

Function = Callable[..., Any]


def define(
    x0: ArrayLike,
    objective: Function | None = None,
    gradient: Function | None = None,
    *,
    constraints: Function | None = None,
    jacobian: Function | None = None,
    hessian: Function | None = None,
    hessian_product: Function | None = None,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    c_lower: ArrayLike | None = None,
    c_upper: ArrayLike | None = None,
    name: str = "custom",
    linear: ArrayLike = False,
    linear_objective: bool = False,
) -> Problem:
    """A problem from functions of x and their derivatives. Matrices may be dense or sparse.

    `hessian(x, multipliers)` is that of f + λᵀc, and is optional. So is
    `hessian_product(x, multipliers, v)`, which otherwise comes from `hessian`. With neither
    `c_lower` nor `c_upper`, the constraints are c(x) = 0.

    A `gradient` with no `objective` is the field F of a variational problem. With neither, the
    problem is to satisfy the constraints. `linear` says which constraints are linear, with one
    flag for all or one for each.

    An `objective` with no `gradient`, or `constraints` with no `jacobian`, suit only methods that
    use no derivatives.
    """
    if jacobian and not constraints:
        raise InputError("a jacobian needs its constraints.")
    start = _start(x0)
    n = start.size
    m = np.size(constraints(start.copy())) if constraints else 0
    bounds = _bounds(n, m, (lower, upper), (c_lower, c_upper))
    box = (start, bounds["lower"], bounds["upper"])

    absent = {"gradient": objective and not gradient, "jacobian": m and not jacobian}
    no_gradient = np.full(n, np.nan if objective else 0.0)
    no_jacobian = csr_array((np.full(m, np.nan), (np.arange(m), np.zeros(m, int))), shape=(m, n))

    def vector(name: str, function: Function, size: int) -> Function:
        return partial(_vector, name, Partial(function, box), n, size)

    def matrix(name: str, function: Function, rows: int) -> Function:
        return partial(_matrix, name, Partial(function, box), n, rows)

    value = vector("objective", objective or (lambda x: np.nan if gradient else 0.0), 1)
    second = matrix("hessian", hessian, n) if hessian else None
    times = vector("hessian_product", hessian_product, n) if hessian_product else None

    def lagrangian_hessian(
        x: Vector, multipliers: Any = None, objective_weight: float = 1.0
    ) -> csr_array:
        assert second
        return weighted_hessian(
            partial(second, x), as_multipliers(multipliers, m), objective_weight
        )

    def product(x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0) -> Vector:
        assert times
        given, v = as_multipliers(multipliers, m), as_vector(v, n, "v")
        return weighted_hessian(lambda each: times(x, each, v), given, objective_weight)

    problem = Problem(
        name=name,
        backend="python",
        evaluator="python",
        x0=start,
        **bounds,
        objective=lambda x: float(value(x)[0]),
        gradient=vector("gradient", gradient or (lambda x: no_gradient), n),
        constraints=vector("constraints", constraints or (lambda x: []), m),
        jacobian=matrix("jacobian", jacobian or (lambda x: no_jacobian), m),
        hessian=lagrangian_hessian if hessian else None,
        hessian_product=product if hessian_product else None,
        lacks=tuple(name for name, is_absent in absent.items() if is_absent),
        linear=_flags(linear, m) & bool(jacobian),  # a method would ask for their coefficients
        linear_objective=linear_objective or not (objective or gradient),
        variational=bool(gradient and not objective),
    )
    for function in (problem.objective, problem.gradient, problem.jacobian):
        function(start)  # a wrong shape is reported now, and not as some method's crash
    return problem if problem.lacks else with_harmless_fixed(problem)


def from_casadi(
    x: Any,
    x0: ArrayLike,
    objective: Any = 0.0,
    constraints: Any = (),
    *,
    lower: ArrayLike | None = None,
    upper: ArrayLike | None = None,
    c_lower: ArrayLike | None = None,
    c_upper: ArrayLike | None = None,
    name: str = "custom",
) -> Problem:
    """A problem from CasADi expressions in the symbol `x`. Bounds are as for `define`."""
    import casadi

    start = _start(x0)
    if not isinstance(x, casadi.SX | casadi.MX) or x.shape != (start.size, 1):
        raise InputError(f"x must be a CasADi column of {start.size} symbols, as many as x0 has.")
    rows = constraints if isinstance(constraints, list | tuple) else [constraints]
    f, c = type(x)(objective), casadi.vertcat(type(x)(0, 1), *rows)
    if not f.is_scalar():
        raise InputError(f"the objective must be a scalar, and its shape is {f.shape}.")
    bounds = _bounds(start.size, c.numel(), (lower, upper), (c_lower, c_upper))
    problem = _of_expressions(x, f, c, x0=start, name=name, **bounds)
    if problem.is_fixed.any() and _is_singular(problem):
        problem = _of_expressions(*_with_constants(x, f, c, problem), x0=start, name=name, **bounds)
    return problem


def _of_expressions(x: Any, f: Any, c: Any, **fields: Any) -> Problem:
    import casadi

    from cutebench.problems.compiled.buffered import Expressions

    expressions = Expressions(
        x=x,
        objective=f,
        gradient=casadi.gradient(f, x),
        constraints=c,
        jacobian_transposed=casadi.jacobian(c, x).T,
        hessian_transposed=lambda multipliers, weight: casadi.hessian(
            weight * f + casadi.dot(multipliers, c), x
        )[0],
        product=lambda multipliers, weight, v: casadi.jtimes(
            casadi.gradient(weight * f + casadi.dot(multipliers, c), x), x, v
        ),
    )
    return Problem(
        backend="python",
        evaluator="compiled",
        user_derivatives=False,
        **fields,
        **expressions.functions(),
        linear=_linear_rows(x, c, expressions.jacobian_transposed),
        linear_objective=bool(_linear_rows(x, f, expressions.gradient)[0]),
    )


def _with_constants(x: Any, f: Any, c: Any, problem: Problem) -> tuple[Any, Any, Any]:
    """With numbers for the fixed variables, whose infinite derivatives would spoil the others."""
    import casadi

    function = casadi.Function("model", [x], [f, c])
    # MX multiplies an infinite derivative by a constant's zero, where SX leaves the term out.
    with suppress(RuntimeError):  # it holds something that has no scalar form
        function, x = function.expand(), casadi.SX.sym("x", problem.n)
    held, places = type(x)(x), np.flatnonzero(problem.is_fixed)
    held[places.tolist()] = problem.lower[places]
    return x, *function(held)


def _is_singular(problem: Problem) -> bool:
    """Whether a first or second derivative is not finite at the start."""
    assert problem.hessian_product
    x = np.clip(problem.x0, problem.lower, problem.upper)
    curvature = problem.hessian_product(x, np.ones(problem.m), np.ones(problem.n))
    return not np.isfinite([*problem.gradient(x), *problem.jacobian(x).data, *curvature]).all()


def _linear_rows(x: Any, values: Any, gradients: Any) -> Any:
    """Those whose gradient is constant and explains their change, as a step's does not."""
    import casadi

    linear = np.ones(values.numel(), dtype=bool)
    if gradients.nnz():
        varies = casadi.which_depends(casadi.vec(gradients.nz[:]), x, 1, True)
        linear[np.array(gradients.sparsity().get_col())[varies]] = False
    if linear.any():
        rest = casadi.Function("rest", [x], [values - casadi.mtimes(gradients.T, x)])
        probe = 100 * np.sin(np.arange(x.numel()) + 1)
        here, there = (rest(sign * probe).full().ravel() for sign in (1, -1))
        linear &= np.isclose(here, there, rtol=1e-9)
    return linear


def _flags(linear: ArrayLike, m: int) -> Any:
    flags = np.ravel(linear)
    if flags.size not in (1, m) or (flags.size and flags.dtype != bool):
        raise InputError(
            f"linear must be True, False, or one of these for each of {m} constraints."
        )
    return np.resize(flags, m).astype(bool)


def _start(x0: ArrayLike) -> Vector:
    start = np.array(x0, dtype=float).ravel()
    if not start.size or not np.isfinite(start).all():
        raise InputError("x0 must hold at least one number, and all must be finite.")
    return start


def _bounds(n: int, m: int, on_x: tuple[Any, Any], on_c: tuple[Any, Any]) -> dict[str, Any]:
    if on_c[0] is None and on_c[1] is None:
        on_c = (0.0, 0.0)
    bounds = {}
    for prefix, size, pair in (("", n, on_x), ("c_", m, on_c)):
        for side, given, absent in zip(("lower", "upper"), pair, (-np.inf, np.inf), strict=True):
            values = np.array(absent if given is None else given, dtype=float).ravel()
            if values.size not in (1, size):
                raise InputError(f"{prefix}{side} has {values.size} values, and needs 1 or {size}.")
            bounds[prefix + side] = np.resize(values, size)
        if not (bounds[f"{prefix}lower"] <= bounds[f"{prefix}upper"]).all():
            raise InputError(f"{prefix}lower must not exceed {prefix}upper, and neither be NaN.")
    return bounds


def _vector(
    name: str, function: Partial, n: int, size: int, /, x: Vector, *others: Vector
) -> Vector:
    values = np.array(function((size,), as_vector(x, n), *others), dtype=float).ravel()
    if values.size != size:
        raise InputError(f"{name} returned {values.size} values, and should return {size}.")
    return values


def _matrix(
    name: str, function: Partial, n: int, rows: int, /, x: Vector, *others: Vector
) -> csr_array:
    values = function((rows, n), as_vector(x, n), *others)
    matrix = csr_array(values if issparse(values) else np.atleast_2d(values), dtype=float)
    if matrix.shape != (rows, n):
        raise InputError(f"{name} returned shape {matrix.shape}, and should return {rows, n}.")
    matrix = matrix.copy()
    matrix.sum_duplicates()
    return matrix
