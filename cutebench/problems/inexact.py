"""A problem whose functions have noise, few digits or failures. It keeps its exact form."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from cutebench.problems.arguments import as_vector
from cutebench.problems.problem import Problem, Vector, functions_of
from cutebench.problems.sparse import with_values

# A least-squares problem's residuals stand for f, and their Jacobian for its gradient.
# A name's place in NOISY["all"] seeds its stream, so new names go at the end.
_VALUES = ("objective", "constraints", "residuals")
_GRADIENT = ("gradient", "residual_jacobian")
_DERIVATIVES = (*_GRADIENT, "jacobian", "hessian", "hessian_product")
NOISY = {
    "all": _VALUES + _DERIVATIVES,
    "values": _VALUES,
    "derivatives": _DERIVATIVES,
    "gradient": _GRADIENT,
}


def with_noise(
    problem: Problem, level: float, which: str, distribution: str, seed: list[int]
) -> Problem:
    def noisy(name: str, function: Callable[..., Any]) -> Any:
        # Each function has a stream of its own, so its k-th call is the same for every method.
        random = np.random.RandomState([*seed, 1 + NOISY["all"].index(name)])
        draw: Any = partial(random.uniform, -level, level)
        if distribution == "gaussian":
            draw = partial(random.normal, 0.0, level)

        def call(*arguments: Any, **keywords: Any) -> Any:
            value = function(*arguments, **keywords)
            if not sparse.issparse(value):
                return value + draw(np.shape(value) or None)
            if name != "hessian":
                return with_values(value, value.data + draw(value.data.size))
            upper = sparse.triu(value, format="csr")
            upper.data += draw(upper.data.size)
            return sparse.csr_array(upper + sparse.triu(upper, 1).T)

        def product(x: Vector, multipliers: Any, v: Vector, objective_weight: float = 1.0) -> Any:
            # In proportion to v, as a noisy matrix's would be: else a long v would escape it.
            value = function(x, multipliers, v, objective_weight)
            return value + np.linalg.norm(as_vector(v, value.size, "v")) * draw(value.size)

        return product if name == "hessian_product" else call

    return _inexact(
        replace(problem, noise=level, exact=problem.exact or problem), noisy, NOISY[which]
    )


def with_digits(problem: Problem, digits: int) -> Problem:
    """Its values are rounded to so many significant digits, as if printed and read back."""

    def rounded(value: float) -> float:
        return float(f"{value:.{digits}g}")

    def cut(_: str, function: Callable[[Vector], Any]) -> Any:
        def call(x: Vector) -> Any:
            value = function(x)
            return np.fromiter(map(rounded, value), float) if np.ndim(value) else rounded(value)

        return call

    return _inexact(problem, cut, _VALUES)


def with_failures(problem: Problem, probability: float, seed: list[int]) -> Problem:
    """A call for values gives NaN with this probability, wherever it is made."""

    def failing(name: str, function: Callable[[Vector], Any]) -> Any:
        random = np.random.RandomState([*seed, _VALUES.index(name)])

        def call(x: Vector) -> Any:
            value = function(x)
            return value * math.nan if random.random_sample() < probability else value

        return call

    return _inexact(problem, failing, _VALUES)


def _inexact(problem: Problem, wrap: Callable[[str, Any], Any], names: tuple[str, ...]) -> Problem:
    """With `wrap(name, function)` in place of each of the named functions."""
    functions, afresh = functions_of(problem), problem.afresh

    def again() -> Problem:
        fresh = replace(afresh(), noise=problem.noise) if afresh else problem
        return _inexact(fresh, wrap, names)

    return replace(
        problem,
        **{name: wrap(name, each) for name, each in functions.items() if name in names},
        exact=problem.exact or problem,
        afresh=again,
        # A peer that is told of linearity would evaluate once, and so escape the errors.
        linear=problem.linear if names == _GRADIENT else None,
        linear_objective=False,
    )
