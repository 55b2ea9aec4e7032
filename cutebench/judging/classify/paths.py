"""Follows feasible paths from a solved point, in search of a lower f."""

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

# Radii are shares of max(1, |x|). A path ends where f first rises, so it crosses no ridge.
RADII = 0.1 * 0.25 ** np.arange(10, -1, -1)
FAR = 0.01  # past this radius, f may rise only because the path has left a curved valley
NOISE = 1e-12  # the rounding error in f, as a share of its terms
MOST_CORRECTIONS = 4
FARTHEST, GROWTH = 1e9, 4.0  # the limit of growing radii, and the factor between them


@dataclass(frozen=True)
class PathOutcome:
    """How f behaved along a path.

    It `falls` if it decreases by more than the point's stationarity residual explains, and `slides`
    if it decreases a lot, but by no more than that. It `steepens` if it rises by more than the
    Hessian explains. Anything else is `plain`.
    """

    trend: Literal["falls", "slides", "steepens", "plain"]
    lower_point: Point | None = None


def rounding_of_f(at: Point, multipliers: Vector, hessian: csr_array) -> float:
    """The change in f that rounding may explain."""
    sizes, entries = np.abs(at.x), with_values(hessian, np.abs(hessian.data))
    terms = 1 + abs(at.f) + np.abs(at.gradient) @ sizes + sizes @ (entries @ sizes) / 100
    return float(NOISE * terms + np.abs(multipliers) @ at.rounding)


def growing_radii(at: Point, direction: Vector, radius: float, thorough: bool) -> Iterator[float]:
    """Ever greater radii along a direction, as shares of max(1, |x|).

    A `thorough` search takes short steps where other minimizers mostly lie: at a distance of about
    |x|, and where the variable that moves most approaches 0.
    """
    leading = np.argmax(np.abs(direction) / at.scale)
    zero = -at.x[leading] / at.scale[leading] * np.sign(direction[leading])
    least = max(1e-3 / at.scale[leading], 1e-15)
    while radius < FARTHEST:
        yield radius
        before, radius = radius, radius * (1.5 if thorough and RADII[-1] <= radius < 2 else GROWTH)
        if thorough and zero - before > least:
            radius = min(radius, zero - (zero - before) / GROWTH)


class PathSearch:
    def __init__(self, at: Point, multipliers: Vector, hessian: csr_array, tol: float) -> None:
        self._at, self._multipliers, self._hessian, self._tol = at, multipliers, hessian, tol
        self.residual = self._lagrangian_gradient(at)
        self._noise = rounding_of_f(at, multipliers, hessian)

    def _lagrangian_gradient(self, at: Point) -> Vector:
        return at.gradient + self._multipliers @ at.normals

    def _margin(self, trial: Point, restore: Restorer) -> float:
        """The change in f that rounding, the residual and an inexact restoration may explain."""
        first_order = np.abs(self.residual) @ np.abs(trial.x - self._at.x)
        return self._noise + 2 * (first_order + np.abs(self._multipliers) @ restore.errors(trial))

    def follow(self, direction: Vector, restore: Restorer, curvature: Curvature) -> PathOutcome:
        at, slid = self._at, False
        direction = direction / largest(direction / at.scale)
        quadratic = direction @ (self._hessian @ direction) / 2
        slope = np.abs(self.residual) @ np.abs(direction)
        for radius in RADII:
            if (
                radius < FAR / 100
                and abs(quadratic) * radius**2 < self._noise + slope * radius / 10
            ):
                continue  # at this radius, curvature cannot be told from error
            trial = self._feasible(restore(at.x + radius * direction))
            if trial is None:
                break
            if self._is_steep(trial, restore):
                trial = self._minimize_across(trial, direction, restore, curvature)
            margin = self._margin(trial, restore)
            if trial.f < at.f - margin:
                return PathOutcome("falls", trial)
            slid |= at.f - trial.f > GUARD * self._tol * max(1.0, abs(at.f))
            if trial.f > at.f + margin:
                steep = radius < FAR and self._is_steep(trial, restore)
                return PathOutcome("slides" if slid else "steepens" if steep else "plain")
        return PathOutcome("slides" if slid else "plain")

    def _is_steep(self, trial: Point, restore: Restorer) -> bool:
        step = trial.x - self._at.x
        explained = self._margin(trial, restore) + max(step @ (self._hessian @ step), 0)
        return bool(trial.f - self._at.f > explained)

    def _feasible(self, trial: Point | None) -> Point | None:
        return (
            trial if trial and trial.infeasibility <= self._tol and np.isfinite(trial.f) else None
        )

    def _minimize_across(
        self, trial: Point, direction: Vector, restore: Restorer, curvature: Curvature
    ) -> Point:
        """Newton steps across the direction, since a straight line leaves a curved valley."""
        for _ in range(MOST_CORRECTIONS):
            step = curvature.step_across(
                self._lagrangian_gradient(trial) - self.residual, direction
            )
            if not largest(step / trial.scale) < largest((trial.x - self._at.x) / trial.scale):
                break
            lower = self._feasible(restore(trial.x + step))
            if lower is None or not lower.f < trial.f:
                break
            trial = lower
        return trial
