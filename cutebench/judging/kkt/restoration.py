"""Brings points near a feasible one back to its constraints, by Newton's method."""

from typing import Any

import numpy as np

from cutebench.judging.kkt.augmented import Augmented
from cutebench.judging.kkt.point import ROUNDING, Point
from cutebench.numerics.arrays import Vector, largest

MOST_STEPS = 20
SLOW = 0.25  # if a step leaves more than this share of the error, the Jacobian is factored again
LEFT_OVER = 1e-6  # the error that is accepted, as a share of the squared length of the move


class Restorer:
    """The working set keeps its values at the origin, and no other violation grows."""

    def __init__(self, origin: Point, working_set: Any) -> None:
        self._origin, self._working_set = origin, working_set
        self._targets = np.where(working_set, origin.excesses, np.maximum(origin.excesses, 0))
        self._box = (
            np.minimum(origin.problem.lower, origin.x),
            np.maximum(origin.problem.upper, origin.x),
        )
        self._system = Augmented()
        self._factored: tuple[Point, Any] | None = None

    @property
    def factorizations(self) -> int:
        return self._system.factorizations

    def _factor(self, at: Point, working: Any) -> None:
        known = self._factored
        if not (known and known[0] is at and np.array_equal(known[1], working)):
            self._system.factor(at.normals, at.scale, kept=working)
            self._factored = at, working

    def tangent(self, direction: Vector) -> Vector:
        """The direction's projection on the null space of the working set."""
        if not self._working_set.any():
            return direction
        self._factor(self._origin, self._working_set)
        scale = self._origin.scale
        scaled, exact = self._system.project(direction / scale)
        while not exact and largest(scaled) > 1e-8 * largest(direction / scale):
            if not self._system.sharpen():
                break
            scaled, exact = self._system.project(scaled)
        return scale * scaled

    def errors(self, at: Point) -> Vector:
        errors = at.excesses - self._targets
        return np.where(self._working_set, np.abs(errors), np.maximum(errors, 0))

    def __call__(self, x: Vector) -> Point | None:
        """None if Newton's method fails, or a function is not defined."""
        origin, sides = self._origin, self._origin.sides
        radius = min(largest((x - origin.x) / origin.scale), 1.0)
        linearized, working, previous, refactorizations = origin, self._working_set, np.inf, 0
        for _ in range(MOST_STEPS):
            at = origin.moved_to(np.clip(x, *self._box))
            sizes = np.maximum(origin.normal_sizes, linearized.normal_sizes) + np.abs(sides.bounds)
            errors = self.errors(at)
            error = largest(errors / np.maximum(sizes, np.finfo(float).tiny))
            if error <= ROUNDING or not np.isfinite(error):
                break
            clipped = np.concatenate([np.zeros(origin.problem.m, dtype=bool), at.x != x])
            reached = clipped[sides.rows] & (at.excesses >= self._targets)
            joining = ~working & ((errors > ROUNDING * sizes) | reached)
            if error > SLOW * previous and not joining.any():
                refactorizations += 1
                if error <= LEFT_OVER * radius**2 or refactorizations > 6 or not at.is_smooth:
                    break
                linearized = at
            working, previous = working | joining, error
            self._factor(linearized, working)
            step = self._system.solve(np.zeros(x.size), self._targets - at.excesses, steps=1)[0]
            x = at.x + linearized.scale * step
        return at if error <= 10 * ROUNDING + LEFT_OVER * radius**2 else None
