"""Whether a run that is not solved has found its problem infeasible or unbounded."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cutebench.judging import minimax, multipliers
from cutebench.judging.augmented import Augmented
from cutebench.judging.point import Point
from cutebench.judging.restoration import Restorer
from cutebench.numerics.arrays import Vector, largest, norm

LITTLE = 0.01  # a fall in the violation, as a share of it
NOISE = 1e-9  # and one that may be rounding error
NUDGES = (0.003, 0.03, 0.3)  # as shares of max(1, |x|)
INFINITE = 1e20  # as in SIF
GROWTH = 4.0  # of each stride over the last
MOST_STRIDES = 60


def is_infeasible(at: Point, tol: float) -> bool:
    """Whether the violation is stationary, in the 2-norm or the 1-norm, and not near a peak.

    The sides that hold are to go on holding, which allows for any weights that they are given.
    """
    broken = at.violations > tol + at.rounding
    if not broken.any():
        return False
    excesses = np.where(broken, at.excesses, 0.0)
    by_norm = {2: excesses / norm(excesses), 1: np.sign(excesses)}
    return any(_is_least(at, broken, weights, order, tol) for order, weights in by_norm.items())


def _is_least(at: Point, broken: Any, weights: Vector, order: int, tol: float) -> bool:
    size, n = float(weights @ at.excesses), at.x.size
    limit = LITTLE * size / n  # so that moving every variable by its scale gains LITTLE at most
    whole = multipliers.stationarity(at, weights @ at.normals, limit, tol)
    limits = whole.limits.copy()
    limits[:n] /= at.scale
    kept = {name: getattr(whole, name)[~broken] for name in ("rows", "signed", "own")}
    bracket, _ = minimax.solve(
        replace(whole, limits=limits, **kept), Augmented(), minimax.MEASUREMENT
    )
    if bracket.upper > 1:
        return False
    prices = np.maximum(1.0, 2 * np.abs(bracket.multipliers))

    def violation(step: Vector) -> float:
        left = at.moved_to(at.x + step).violations
        return np.linalg.norm(left[broken], order) + prices @ left[~broken]

    return not _falls_nearby(at, violation, bracket.residual[:n], size)


def _falls_nearby(
    at: Point, violation: Callable[[Vector], float], gradient: Vector, size: float
) -> bool:
    """A slope may be small only in its units, and a stationary point may be a peak."""
    random = np.random.RandomState(0)
    directions = at.scale * random.uniform(-1, 1, (3, at.x.size))
    steps = [sign * nudge * each for each in directions for nudge in NUDGES for sign in (1, -1)]
    if gradient @ gradient > 0:
        whole = -gradient * size / (gradient @ gradient)  # it would cancel a linear violation
        steps += [share * whole for share in (0.03, 0.3)]
    margins = (min(2 * np.abs(gradient) @ np.abs(step), LITTLE * size) for step in steps)
    return any(
        violation(step) < (1 - NOISE) * size - margin
        for step, margin in zip(steps, margins, strict=True)
    )


def is_unbounded(at: Point, start: Point, found: Vector | None, tol: float) -> bool:
    """Whether x is feasible, and f is below −1e20 there or falls for as far as one goes on.

    `found` holds the multipliers at x, if there are any.
    """
    if at.problem.variational or not (at.violations <= tol + at.rounding).all():
        return False
    if at.f <= -INFINITE * max(1.0, min(abs(start.f), INFINITE)):
        return True
    if found is None:
        return False
    directions = (-(at.gradient + found @ at.normals), at.x - start.x)
    # What is small in a direction is mostly error, which a long stride would blow up.
    cleaned = [each * (np.abs(each) > 1e-3 * largest(each)) for each in directions]
    return any(_falls_along(at, each) for each in (*directions, *cleaned) if each.any())


def _falls_along(at: Point, direction: Vector) -> bool:
    stride, fall, far = direction / largest(direction / at.scale), 0.0, 100 * largest(at.x)
    for _ in range(MOST_STRIDES):
        to = Restorer(at, ~at.sides.signed)(at.x + stride) if at.is_smooth else None
        if to is None or not at.f - to.f > fall:
            return False
        if to.f == -np.inf or largest(to.x) > max(INFINITE, far):
            return True
        at, stride, fall = to, GROWTH * (to.x - at.x), at.f - to.f
    return False
