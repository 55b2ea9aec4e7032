"""A problem that still has its fixed variables: with them as constants, or without them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.arguments import as_vector
from cutebench.problems.problem import DensePattern, Problem, Vector, functions_of

Kind = TypeVar("Kind", bound=Problem)


def with_fixed_held(problem: Problem) -> Problem:
    """Its functions take each fixed variable at its value, whatever x says.

    So the derivatives by these are 0, also where the model's own are infinite, as √p's is at 0.
    """
    fixed = problem.is_fixed
    if not fixed.any():
        return problem

    def held(x: Vector) -> Vector:
        return np.where(fixed, problem.lower, as_vector(x, problem.n))

    def in_vector(vector: Vector) -> Vector:
        return np.where(fixed, 0.0, vector)

    def in_columns(matrix: csr_array) -> csr_array:
        matrix.data[fixed[matrix.indices]] = 0.0
        return matrix

    def in_both(matrix: csr_array) -> csr_array:
        matrix.data[np.repeat(fixed, np.diff(matrix.indptr))] = 0.0
        return in_columns(matrix)

    def holding(name: str, function: Callable[..., Any]) -> Any:
        zeroed = zeros.get(name, lambda value: value)
        return lambda x, *others, **keywords: zeroed(function(held(x), *others, **keywords))

    def product(x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0) -> Vector:
        assert problem.hessian_product
        v = in_vector(as_vector(v, problem.n, "v"))
        with np.errstate(invalid="ignore"):
            result = in_vector(problem.hessian_product(held(x), multipliers, v, objective_weight))
        if problem.hessian and np.isnan(result).any():  # it may have met ∞·0
            return functions["hessian"](x, multipliers, objective_weight) @ v
        return result

    zeros: dict[str, Callable[[Any], Any]] = {
        "gradient": in_vector,
        "jacobian": in_columns,
        "residual_jacobian": in_columns,
        "hessian": in_both,
    }
    functions = {name: holding(name, each) for name, each in functions_of(problem).items()}
    if problem.hessian_product:
        functions["hessian_product"] = product
    return replace(problem, **functions)


def without_fixed(problem: Kind) -> tuple[Kind, Callable[[Vector], Vector]]:
    """The problem of the free variables, and the map from its x to the whole x.

    Each call of the new problem makes one call of the same name to the old, so counts carry over.
    """
    free = np.flatnonzero(~problem.is_fixed)
    if free.size == problem.n:
        return problem, lambda x: x

    def spread(values: Vector, over: Vector, name: str) -> Vector:
        over[free] = as_vector(values, free.size, name)
        return over

    def whole(x: Vector) -> Vector:
        return spread(x, problem.lower.copy(), "x")

    def restricted(name: str, function: Callable[..., Any]) -> Any:
        cut = cuts.get(name, lambda value: value)
        return lambda x, *others, **keywords: cut(function(whole(x), *others, **keywords))

    def product(x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0) -> Vector:
        assert problem.hessian_product
        direction = spread(v, np.zeros(problem.n), "v")
        return problem.hessian_product(whole(x), multipliers, direction, objective_weight)[free]

    def pattern(name: str, known: Callable[[], Any]) -> Any:
        return known if isinstance(known, DensePattern) else lambda: cuts[name](known())

    def symbolic() -> Any:
        import casadi

        assert problem.symbolic
        x, full = casadi.MX.sym("x", free.size), casadi.MX(casadi.DM(whole(np.zeros(free.size))))
        full[free.tolist()] = x
        return casadi.Function("model", [x], [problem.symbolic()(full)])

    cuts: dict[str, Callable[[Any], Any]] = {
        "gradient": lambda vector: vector[free],
        "jacobian": lambda matrix: matrix[:, free],
        "residual_jacobian": lambda matrix: matrix[:, free],
        "hessian": lambda matrix: matrix[free][:, free],
    }
    functions = {name: restricted(name, each) for name, each in functions_of(problem).items()}
    if problem.hessian_product:
        functions["hessian_product"] = product
    places = np.delete(np.arange(problem.n + problem.fixed), list(problem.removed))
    newly = zip(
        places[problem.is_fixed].tolist(), problem.lower[problem.is_fixed].tolist(), strict=True
    )
    removed, afresh = {**problem.removed, **dict(newly)}, problem.afresh
    return replace(
        problem,
        fixed=len(removed),
        removed=removed,
        x0=problem.x0[free],
        lower=problem.lower[free],
        upper=problem.upper[free],
        **functions,
        jacobian_pattern=pattern("jacobian", problem.jacobian_pattern),
        hessian_pattern=pattern("hessian", problem.hessian_pattern),
        symbolic=symbolic if problem.symbolic else None,
        exact=without_fixed(problem.exact)[0] if problem.exact else None,
        afresh=(lambda: without_fixed(afresh())[0]) if afresh else None,
    ), whole
