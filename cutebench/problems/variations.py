"""The spec options that vary a problem and keep its solutions: its start, units and noise."""

import hashlib
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

import numpy as np
from scipy import sparse

from cutebench.errors import InputError, choose
from cutebench.problems.arguments import as_vector
from cutebench.problems.problem import Problem, Vector, functions_of
from cutebench.problems.sparse import with_values
from cutebench.problems.transformations import with_scaled_f, with_scaled_x

MOST_TRIES = 100  # at a start where the functions are defined
GREATEST_FACTOR = 1e100  # of a scale, whose square must not overflow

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


def _size(key: str, text: str, whole: bool = False) -> int | float:
    try:
        value = int(text) if whole else float(text)
    except ValueError:
        value = -1
    if not 0 <= value < (2**32 if whole else math.inf):
        raise InputError(f"{key} must be a {'whole ' * whole}number, 0 or more, not '{text}'.")
    return abs(value)


def _factor(key: str, text: str) -> float:
    with suppress(ValueError):
        if 1 / GREATEST_FACTOR <= (value := float(text)) <= GREATEST_FACTOR:
            return value
    raise InputError(f"{key} must be a number from 1e-100 to 1e100, not '{text}'.")


# Those that `run` has a flag for.
VARIATIONS: dict[str, Callable[[str], Any]] = {
    "perturb": partial(_size, "perturb"),
    "noise": partial(_size, "noise"),
    "noisy": lambda text: choose("value of noisy", text, NOISY),
    "distribution": lambda text: choose("value of distribution", text, ("gaussian", "uniform")),
    "draw": partial(_size, "draw", whole=True),
}
DEFAULTS = {"perturb": 0.0, "noise": 0.0, "noisy": "all", "distribution": "gaussian", "draw": 0}

# For each, its reader and what it does to a problem. They are applied in this order.
TRANSFORMATIONS: dict[str, tuple[Callable[[str], Any], Callable[[Problem, Any], Problem]]] = {
    "scale_f": (partial(_factor, "scale_f"), with_scaled_f),
    "scale_x": (partial(_factor, "scale_x"), with_scaled_x),
}
READERS = VARIATIONS | {key: read for key, (read, _) in TRANSFORMATIONS.items()}


def varied(problem: Problem, name: str, options: Mapping[str, Any]) -> Problem:
    """The draw depends on the problem's name and `draw` alone, so levels share their pattern.

    The start is moved first, so that it is the same point in any units. Noise is added last, so
    that it has its stated size in what the method sees.
    """
    given = {**DEFAULTS, **options}
    named = hashlib.sha256(PureWindowsPath(name).name.upper().encode()).digest()
    seed = [int.from_bytes(named[:4]), given["draw"]]
    if given["perturb"]:
        problem = replace(problem, x0=_start(problem, given["perturb"], seed))
    for key, (_, transform) in TRANSFORMATIONS.items():
        if key in given:
            problem = _transformed(problem, transform, given[key])
    if given["noise"]:
        problem = _with_noise(problem, given, seed)
    return problem


def _transformed(problem: Problem, transform: Callable[..., Problem], value: Any) -> Problem:
    """A user's file may give a problem that has noise already, and its exact form must follow."""
    exact, afresh = problem.exact, problem.afresh
    return replace(
        transform(problem, value),
        exact=transform(exact, value) if exact else None,
        afresh=(lambda: _transformed(afresh(), transform, value)) if afresh else None,
    )


def _start(problem: Problem, size: float, seed: list[int]) -> Vector:
    """Uniform in the part of the box that is within the bounds: clipping would land on them."""
    random = np.random.RandomState([*seed, 0])  # unlike Generator's, its stream never changes
    with np.errstate(all="ignore"):
        reach = size * np.maximum(1.0, np.abs(problem.x0))
        low, high = (np.clip(problem.x0 + s * reach, problem.lower, problem.upper) for s in (-1, 1))
        for _ in range(MOST_TRIES):
            x = np.minimum(low + (high - low) * random.random_sample(problem.n), high)
            if np.isfinite(x).all() and _is_defined(problem, x):
                return x
    raise InputError(
        f"its functions are undefined at each of {MOST_TRIES} starts. Perturb it less."
    )


def _is_defined(problem: Problem, x: Vector) -> bool:
    f = 0.0 if problem.variational else problem.objective(x)
    parts: list[Any] = [f, problem.constraints(x)]
    if not problem.lacks:
        parts += [problem.gradient(x), problem.jacobian(x).data]
    return all(np.isfinite(part).all() for part in parts)


def _with_noise(exact: Problem, given: Mapping[str, Any], seed: list[int]) -> Problem:
    level, names = given["noise"], NOISY[given["noisy"]]

    def noisy(name: str, function: Callable[..., Any]) -> Any:
        # Each function has a stream of its own, so its k-th call is the same for every method.
        random = np.random.RandomState([*seed, 1 + NOISY["all"].index(name)])
        draw: Any = partial(random.uniform, -level, level)
        if given["distribution"] == "gaussian":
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

    return replace(
        exact,
        **{name: noisy(name, each) for name, each in functions_of(exact).items() if name in names},
        noise=level,
        exact=exact,
        afresh=partial(_with_noise, exact, given, seed),
        # A peer that is told of linearity would evaluate once, and so escape the noise.
        linear=exact.linear if names == _GRADIENT else None,
        linear_objective=False,
    )
