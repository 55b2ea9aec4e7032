"""Searches for a step size. A trial at which the merit is NaN or infinite shortens the step."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from cutebench.numerics.arrays import EPSILON, Breakdown, Vector

Trial = TypeVar("Trial")

MOST_TRIALS = 40
SHRINK = (0.1, 0.5)  # a rejected step size is multiplied by a factor in this range
ROUNDING = 10 * EPSILON  # the relative error allowed for in a merit function's value


class NoDescent(Breakdown):
    def __init__(self) -> None:
        super().__init__("the line search found no decrease")


@dataclass(frozen=True)
class Descent:
    """Armijo's condition: merit ≤ start + share·size·slope + allowance."""

    start: float
    slope: float
    share: float
    allowance: float = 0.0

    def holds(self, size: float, merit: float) -> bool:
        bound = self.start + self.share * size * self.slope + self.allowance
        return math.isfinite(merit) and merit <= bound

    def shorter(self, size: float, merit: float) -> float:
        """The minimizer of the parabola through what is known, kept within SHRINK."""
        excess = merit - self.start - size * self.slope
        factor = -self.slope * size / (2 * excess) if 0 < excess < math.inf else 0.0
        return size * min(max(factor, SHRINK[0]), SHRINK[1])


@dataclass(frozen=True)
class Step(Generic[Trial]):
    size: float
    point: Trial
    rejected: float = math.inf  # the least size that was too long


def backtrack(
    path: Callable[[float], Trial],
    merit: Callable[[Trial], float],
    descent: Descent,
    excused: Callable[[float, Trial], bool] = lambda size, point: False,
) -> Step[Trial]:
    """The first step size, from 1 down, at which the descent condition holds or is excused."""
    size, rejected = 1.0, math.inf
    for _ in range(MOST_TRIALS if descent.slope < descent.allowance else 0):
        point = path(size)
        value = merit(point)
        if excused(size, point):
            return Step(size, point, rejected)
        if descent.holds(size, value):
            if size < 1 and value >= descent.start + descent.allowance:
                break  # the step has shrunk until it changes nothing
            return Step(size, point, rejected)
        size, rejected = descent.shorter(size, value), size
    raise NoDescent


Linearized = TypeVar("Linearized")


def wolfe(
    path: Callable[[float], Trial],
    merit: Callable[[Trial], float],
    descent: Descent,
    slope_at: Callable[[float, Trial], tuple[float, Linearized]],
    curvature: float,
) -> Step[Linearized]:
    """A step size with descent and slope ≥ curvature·descent.slope, by expansion and bisection.

    `slope_at` gives the slope and the point with its derivatives. If no trial meets both
    conditions, the longest with descent is returned.
    """
    first = backtrack(path, merit, descent)
    size, point, too_long = first.size, first.point, first.rejected
    for _ in range(MOST_TRIALS // 4):
        slope, linearized = slope_at(size, point)
        best = Step(size, linearized)
        if slope >= curvature * descent.slope:
            break
        for _ in range(MOST_TRIALS // 4):
            size = min(4 * best.size, (best.size + too_long) / 2)
            point = path(size)
            if descent.holds(size, merit(point)):
                break
            too_long = size
        else:
            break
    return best


@dataclass(frozen=True)
class Arc:
    """α ↦ α·direction + α²·bend."""

    direction: Vector
    bend: Vector | float = 0.0

    def __call__(self, size: float) -> Vector:
        return size * self.direction + size**2 * self.bend
