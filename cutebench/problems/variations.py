"""The spec options that vary a problem and keep its solutions: its start, variables and errors."""

import hashlib
import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import PureWindowsPath
from typing import Any

import numpy as np

from cutebench.errors import InputError, choose
from cutebench.problems.inexact import NOISY, with_digits, with_failures, with_noise
from cutebench.problems.problem import Problem, Vector
from cutebench.problems.transformations import permuted, rotated, with_scaled_f, with_scaled_x
from cutebench.specs import read_value

MOST_TRIES = 100  # at a start where the functions are defined
GREATEST_FACTOR = 1e100  # of a scale, whose square must not overflow
MOST_DIGITS = 17  # which hold any double
# What is added to the seed for each random choice. The start has 0, and noise 1 to 8.
_PERMUTATION, _ROTATION, _FAILURES = 100, 101, 102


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


def _digits(text: str) -> int:
    with suppress(ValueError):
        if 1 <= (value := int(text)) <= MOST_DIGITS:
            return value
    raise InputError(f"digits must be a whole number from 1 to {MOST_DIGITS}, not '{text}'.")


def _probability(text: str) -> float:
    with suppress(ValueError):
        if 0 <= (value := float(text)) <= 1:
            return abs(value)
    raise InputError(f"fail must be a probability, from 0 to 1, not '{text}'.")


# Those that `run` has a flag for.
VARIATIONS: dict[str, Callable[[str], Any]] = {
    "perturb": partial(_size, "perturb"),
    "noise": partial(_size, "noise"),
    "noisy": lambda text: choose("value of noisy", text, NOISY),
    "distribution": lambda text: choose("value of distribution", text, ("gaussian", "uniform")),
    "draw": partial(_size, "draw", whole=True),
}
DEFAULTS = {"perturb": 0.0, "noise": 0.0, "noisy": "all", "distribution": "gaussian", "draw": 0}

# Those that have no flag. A problem's own parameter of such a name comes first.
TRANSFORMATIONS: dict[str, Callable[[str], Any]] = {
    "scale_f": partial(_factor, "scale_f"),
    "scale_x": partial(_factor, "scale_x"),
    "permute": partial(read_value, "permute", default=False),
    "rotate": partial(read_value, "rotate", default=False),
    "digits": _digits,
    "fail": _probability,
}
READERS = VARIATIONS | TRANSFORMATIONS


def varied(problem: Problem, name: str, options: Mapping[str, Any]) -> Problem:
    """The draw depends on the problem's name and `draw` alone, so levels share their pattern.

    The start is moved first, so that it is the same point in any units. Errors are added last, so
    that they have their stated size in what the method sees.
    """
    given = {**DEFAULTS, **options}
    named = hashlib.sha256(PureWindowsPath(name).name.upper().encode()).digest()
    seed = [int.from_bytes(named[:4]), given["draw"]]
    if given["perturb"]:
        problem = replace(problem, x0=_start(problem, given["perturb"], seed))
    changes: dict[str, Callable[[Problem], Problem]] = {
        "scale_f": lambda each: with_scaled_f(each, given["scale_f"]),
        "scale_x": lambda each: with_scaled_x(each, given["scale_x"]),
        "permute": lambda each: permuted(each, np.random.RandomState([*seed, _PERMUTATION])),
        "rotate": lambda each: rotated(each, np.random.RandomState([*seed, _ROTATION])),
    }
    for key, transform in changes.items():
        if given.get(key):
            problem = _transformed(problem, transform)
    if given["noise"]:
        problem = with_noise(problem, given["noise"], given["noisy"], given["distribution"], seed)
    if given.get("digits"):
        problem = with_digits(problem, given["digits"])
    if given.get("fail"):
        problem = with_failures(problem, given["fail"], [*seed, _FAILURES])
    return problem


def _transformed(problem: Problem, transform: Callable[[Problem], Problem]) -> Problem:
    """A user's file may give a problem that has noise already, and its exact form must follow."""
    exact, afresh = problem.exact, problem.afresh
    return replace(
        transform(problem),
        exact=transform(exact) if exact else None,
        afresh=(lambda: _transformed(afresh(), transform)) if afresh else None,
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
