"""A problem that still holds its fixed variables, seen as the problem of its free ones."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from cutebench.problems.arguments import as_vector
from cutebench.problems.problem import DensePattern, Problem, Vector, functions_of

Kind = TypeVar("Kind", bound=Problem)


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
