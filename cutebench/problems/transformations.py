"""The same problem in other terms: with f in other units, or after a linear change of variables."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cutebench.errors import InputError
from cutebench.problems.arguments import as_vector
from cutebench.problems.problem import DensePattern, Problem, Vector, functions_of
from cutebench.problems.sparse import with_values

MOST_ROTATED = 2000  # variables, since a rotation is a dense matrix
MOST_FILLED = 100  # variables, up to which sparse derivatives may become dense


@dataclass(frozen=True)
class ChangeOfVariables:
    """x = Ay, by the products with A that are needed, so that each can be as cheap as A allows.

    The bounds on y are A⁻¹ times those on x. So if a problem has bounds, each row and column of A
    must have one entry, which is positive.
    """

    times: Callable[[Any], Any]  # Ay, for a vector or a CasADi column
    inverse_times: Callable[[Vector], Vector]  # A⁻¹x
    transpose_times: Callable[[Vector], Vector]  # Aᵀg
    on_columns: Callable[[csr_array], csr_array]  # JA
    on_both_sides: Callable[[csr_array], csr_array]  # AᵀHA


def with_scaled_x(problem: Problem, scale: float) -> Problem:
    """In the variables y = scale·x."""

    def divided(value: Any) -> Any:
        return _multiplied(value, 1 / scale)

    change = ChangeOfVariables(
        times=lambda y: y / scale,
        inverse_times=lambda x: _multiplied(x, scale),
        transpose_times=divided,
        on_columns=divided,
        on_both_sides=lambda matrix: divided(divided(matrix)),
    )
    removed = {place: scale * value for place, value in problem.removed.items()}
    return replace(substituted(problem, change), removed=removed)


def permuted(problem: Problem, random: np.random.RandomState) -> Problem:
    """With its variables in a random order."""
    order = random.permutation(problem.n)
    places = np.argsort(order)

    def on_columns(matrix: csr_array) -> csr_array:
        """Renumbering is several times quicker than `matrix[:, order]`, and this is timed."""
        moved = with_values(matrix, matrix.data.copy())
        moved.indices[:] = places[matrix.indices]
        moved.has_sorted_indices = False
        moved.sort_indices()
        return moved

    change = ChangeOfVariables(
        times=lambda y: y[places],
        inverse_times=lambda x: x[order],
        transpose_times=lambda gradient: gradient[order],
        on_columns=on_columns,
        on_both_sides=lambda matrix: on_columns(matrix[order]),
    )
    return substituted(problem, change)


def rotated(problem: Problem, random: np.random.RandomState) -> Problem:
    """In the variables y = Qᵀx, for a Q that is uniform among the orthogonal matrices."""
    _refuse_harmful_rotation(problem)
    q, r = np.linalg.qr(random.standard_normal((problem.n, problem.n)))
    q *= np.sign(np.diag(r))  # this makes Q unique, whichever library has factorized

    def dense(values: Vector) -> csr_array:
        return with_values(DensePattern((len(values), problem.n))(), values.ravel())

    def on_both_sides(matrix: csr_array) -> csr_array:
        half = q.T @ (matrix @ q) / 2
        return dense(half + half.T)

    quiet = np.errstate(invalid="ignore", over="ignore")
    change = ChangeOfVariables(
        times=quiet(lambda y: q @ y),
        inverse_times=lambda x: x @ q,
        transpose_times=quiet(lambda gradient: gradient @ q),
        on_columns=lambda matrix: dense(matrix @ q),
        on_both_sides=quiet(on_both_sides),
    )
    return substituted(problem, change)


def _refuse_harmful_rotation(problem: Problem) -> None:
    advice = "permute=on keeps bounds and sparsity."
    if problem.has_bounds:
        raise InputError(f"a rotation would turn its bounds into general constraints. {advice}")
    if problem.n > MOST_ROTATED:
        raise InputError(
            f"a rotation is a dense matrix, which keeps no sparsity, and is for at most "
            f"{MOST_ROTATED:,} variables, not {problem.n:,}. {advice}"
        )
    patterns = {"Jacobian": problem.jacobian_pattern, "Hessian": problem.hessian_pattern}
    for name, pattern in patterns.items():
        if problem.n > MOST_FILLED and not isinstance(pattern, DensePattern):
            matrix = pattern()
            if 2 * matrix.nnz < (full := math.prod(matrix.shape)):
                raise InputError(
                    f"a rotation would destroy the sparsity of its {name}, from {matrix.nnz:,} "
                    f"entries to {full:,}. Take at most {MOST_FILLED} variables; or {advice}"
                )


def substituted(problem: Problem, change: ChangeOfVariables) -> Problem:
    """The problem in y. Each of its calls makes one call of the same name to the problem in x."""
    given, bounded = functions_of(problem), problem.has_bounds
    x0, lower, upper = change.inverse_times(problem.x0), problem.lower, problem.upper
    if bounded:
        lower, upper = change.inverse_times(lower), change.inverse_times(upper)
    if not np.isfinite(x0).all():
        raise InputError("its start overflows in the new variables.")
    pairs = [(lower, problem.lower), (upper, problem.upper)] if bounded else []
    ends = [(change.times(new), old) for new, old in pairs]

    def original(y: Vector) -> Vector:
        """Rounding must not move a point past its bound, where a function may be undefined."""
        with np.errstate(over="ignore"):
            x = change.times(as_vector(y, problem.n))
        for rounded, bound in ends:
            x = np.where(x == rounded, bound, x)
        return x

    chain_rule: dict[str, Callable[[Any], Any]] = {
        "gradient": change.transpose_times,
        "jacobian": change.on_columns,
        "residual_jacobian": change.on_columns,
        "hessian": change.on_both_sides,
    }

    def composed(name: str) -> Any:
        function, rule = given[name], chain_rule.get(name, lambda value: value)
        return lambda x, *others, **keywords: rule(function(original(x), *others, **keywords))

    def product(x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0) -> Vector:
        v = change.times(as_vector(v, problem.n, "v"))
        found = given["hessian_product"](original(x), multipliers, v, objective_weight)
        return change.transpose_times(found)

    def pattern(name: str, known: Callable[[], csr_array]) -> Any:
        def changed() -> csr_array:
            matrix = chain_rule[name](known())
            return with_values(matrix, np.ones(matrix.data.size))

        return known if isinstance(known, DensePattern) else changed

    functions: dict[str, Any] = {name: composed(name) for name in given}
    if problem.hessian_product:
        functions["hessian_product"] = product
    return replace(
        problem,
        x0=x0,
        lower=lower,
        upper=upper,
        **functions,
        jacobian_pattern=pattern("jacobian", problem.jacobian_pattern),
        hessian_pattern=pattern("hessian", problem.hessian_pattern),
        symbolic=_symbolic(problem, lambda model, y: model(change.times(y))),
    )


def with_scaled_f(problem: Problem, scale: float) -> Problem:
    """With scale·f as its objective. The constraints stay as they are."""
    given, root = functions_of(problem), math.sqrt(scale)
    factors = {"objective": scale, "gradient": scale, "residuals": root, "residual_jacobian": root}

    def scaled(name: str) -> Any:
        return lambda x: _multiplied(given[name](x), factors[name])

    def hessian(x: Vector, multipliers: Any = None, objective_weight: float = 1.0) -> csr_array:
        return given["hessian"](x, multipliers, scale * objective_weight)

    def product(x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0) -> Vector:
        return given["hessian_product"](x, multipliers, v, scale * objective_weight)

    functions = {name: scaled(name) for name in factors}
    functions |= {"hessian": hessian, "hessian_product": product}
    return replace(
        problem,
        **{name: function for name, function in functions.items() if name in given},
        multipliers0=scale * problem.multipliers0,
        symbolic=_symbolic(problem, lambda model, x: model(x) * np.r_[scale, np.ones(problem.m)]),
    )


def _multiplied(value: Any, factor: float) -> Any:
    """A number, a vector, or a sparse matrix, which keeps its pattern."""
    with np.errstate(over="ignore"):
        if isinstance(value, csr_array):
            return with_values(value, factor * value.data)
        return factor * value


def _symbolic(problem: Problem, expression: Callable[[Any, Any], Any]) -> Any:
    """A new `symbolic`, from an expression in the problem's model and the new variables."""

    def symbolic() -> Any:
        import casadi

        assert problem.symbolic
        x = casadi.MX.sym("x", problem.n)
        return casadi.Function("model", [x], [expression(problem.symbolic(), x)])

    return symbolic if problem.symbolic else None
