"""A problem that still has its fixed variables: with them made harmless, or without them."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.arguments import as_vector
from cutebench.problems.problem import DensePattern, Problem, Vector, functions_of

Kind = TypeVar("Kind", bound=Problem)


def with_harmless_fixed(problem: Problem) -> Problem:
    """A derivative by a fixed variable is 0 where the model's is not finite, as √p's is at 0."""
    fixed = problem.is_fixed
    if not fixed.any():
        return problem

    def mended(values: Vector, of_fixed: Any = fixed) -> Vector:
        return np.where(of_fixed & ~np.isfinite(values), 0.0, values)

    def in_columns(matrix: csr_array) -> csr_array:
        matrix.data = mended(matrix.data, fixed[matrix.indices])
        return matrix

    def in_both(matrix: csr_array) -> csr_array:
        matrix.data = mended(matrix.data, np.repeat(fixed, np.diff(matrix.indptr)))
        return in_columns(matrix)

    def mending(function: Callable[..., Any], mend: Callable[[Any], Any]) -> Any:
        return lambda *arguments, **keywords: mend(function(*arguments, **keywords))

    def product(x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0) -> Vector:
        assert problem.hessian_product
        with np.errstate(invalid="ignore"):
            result = problem.hessian_product(x, multipliers, v, objective_weight)
        if problem.hessian and not np.isfinite(result).all():  # a fixed variable's may be in it
            return functions["hessian"](x, multipliers, objective_weight) @ as_vector(v, problem.n)
        return mended(result)

    mends: dict[str, Callable[[Any], Any]] = {
        "gradient": mended,
        "jacobian": in_columns,
        "residual_jacobian": in_columns,
        "hessian": in_both,
    }
    given = functions_of(problem)
    functions = {name: mending(given[name], mend) for name, mend in mends.items() if name in given}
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
