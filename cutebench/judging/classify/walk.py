"""Walks away from a solved point, within the constraints, in search of a lower f."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.sparse import csr_array

from cutebench.judging.kkt.common_test import GUARD
from cutebench.judging.kkt.curvature import Curvature
from cutebench.judging.kkt.point import Point
from cutebench.judging.kkt.restoration import Restorer
from cutebench.numerics.arrays import Vector, largest
from cutebench.problems.sparse import with_values

# As shares of max(1, |x|). A walk ends at its first rise, so it crosses no ridge.
RADII = 0.1 * 0.25 ** np.arange(10, -1, -1)
FAR = 0.01  # past this radius, a rise may come from losing the floor of a curved valley
NOISE = 1e-12  # in f, as a share of its terms
MOST_CORRECTIONS = 4
FARTHEST, GROWTH = 1e9, 4.0  # of ever longer strides


@dataclass(frozen=True)
class Ending:
    """How f behaved on a walk.

    It `falls` by more than the residual explains, or `slides` far by no more than that. It
    `steepens` if it rises by more than the Hessian explains. Anything else is `plain`.
    """

    how: Literal["falls", "slides", "steepens", "plain"]
    witness: Point | None = None


def noise_of(at: Point, multipliers: Vector, hessian: csr_array) -> float:
    """The change in f that rounding may explain."""
    sizes, entries = np.abs(at.x), with_values(hessian, np.abs(hessian.data))
    terms = 1 + abs(at.f) + np.abs(at.gradient) @ sizes + sizes @ (entries @ sizes) / 100
    return float(NOISE * terms + np.abs(multipliers) @ at.rounding)


def strides(at: Point, direction: Vector, radius: float, thorough: bool) -> Iterator[float]:
    """Ever greater radii along a direction, as shares of max(1, |x|).

    A `thorough` search takes short strides where wells mostly are: about as far away as x is long,
    and near 0 on any scale.
    """
    leading = np.argmax(np.abs(direction) / at.scale)
    zero = -at.x[leading] / at.scale[leading] * np.sign(direction[leading])
    least = max(1e-3 / at.scale[leading], 1e-15)
    while radius < FARTHEST:
        yield radius
        before, radius = radius, radius * (1.5 if thorough and RADII[-1] <= radius < 2 else GROWTH)
        if thorough and zero - before > least:
            radius = min(radius, zero - (zero - before) / GROWTH)


class Walker:
    def __init__(self, at: Point, multipliers: Vector, hessian: csr_array, tol: float) -> None:
        self._at, self._multipliers, self._hessian, self._tol = at, multipliers, hessian, tol
        self.residual = self._lagrangian_gradient(at)
        self._noise = noise_of(at, multipliers, hessian)

    def _lagrangian_gradient(self, at: Point) -> Vector:
        return at.gradient + self._multipliers @ at.normals

    def _margin(self, to: Point, restore: Restorer) -> float:
        """The change in f that says nothing: a solved point is only nearly stationary."""
        first_order = np.abs(self.residual) @ np.abs(to.x - self._at.x)
        return self._noise + 2 * (first_order + np.abs(self._multipliers) @ restore.errors(to))

    def walk(self, direction: Vector, restore: Restorer, curvature: Curvature) -> Ending:
        at, slid = self._at, False
        direction = direction / largest(direction / at.scale)
        bend = direction @ (self._hessian @ direction) / 2
        slope = np.abs(self.residual) @ np.abs(direction)
        for radius in RADII:
            if radius < FAR / 100 and abs(bend) * radius**2 < self._noise + slope * radius / 10:
                continue  # too near to show anything
            to = self._feasible(restore(at.x + radius * direction))
            if to is None:
                break
            if self._is_steep(to, restore):
                to = self._on_the_floor(to, direction, restore, curvature)
            margin = self._margin(to, restore)
            if to.f < at.f - margin:
                return Ending("falls", to)
            slid |= at.f - to.f > GUARD * self._tol * max(1.0, abs(at.f))
            if to.f > at.f + margin:
                steep = radius < FAR and self._is_steep(to, restore)
                return Ending("slides" if slid else "steepens" if steep else "plain")
        return Ending("slides" if slid else "plain")

    def _is_steep(self, to: Point, restore: Restorer) -> bool:
        step = to.x - self._at.x
        explained = self._margin(to, restore) + max(step @ (self._hessian @ step), 0)
        return bool(to.f - self._at.f > explained)

    def _feasible(self, to: Point | None) -> Point | None:
        return to if to and to.infeasibility <= self._tol and np.isfinite(to.f) else None

    def _on_the_floor(
        self, to: Point, direction: Vector, restore: Restorer, curvature: Curvature
    ) -> Point:
        """A straight line climbs the wall of a curved valley, even of one that goes down."""
        for _ in range(MOST_CORRECTIONS):
            step = curvature.across(self._lagrangian_gradient(to) - self.residual, direction)
            if not largest(step / to.scale) < largest((to.x - self._at.x) / to.scale):
                break
            lower = self._feasible(restore(to.x + step))
            if lower is None or not lower.f < to.f:
                break
            to = lower
        return to
