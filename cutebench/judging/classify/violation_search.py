"""Looks for a lower violation near a point where the violation is stationary.

A saddle may fall in one direction of thousands, or only along a curve. A descent method finds the
way down from a perturbed start, with first derivatives alone, and comes back to a minimizer.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from cutebench.judging.kkt.point import OneSidedConstraints, Point
from cutebench.judging.kkt.restoration import Restorer
from cutebench.numerics.arrays import Vector, largest, norm

RADIUS = 0.03  # of the box that is searched, as a share of each variable's size
PERTURBATION = 0.1  # of the start, as a share of the box
MOST_ITERATIONS = 200
PENALTY = 1e4  # on the squared excess of a satisfied inequality, in the units of its gradient
ZERO = 1e-6  # a multiplier's term or a variable counts as 0 below this share of the whole


def descents(at: Point, violated: Any, order: int, multipliers: Vector) -> Iterator[Vector]:
    """Steps that may lower the norm of the violated sides, and leave the others satisfied.

    `multipliers` are those of the satisfied sides, with which that norm is stationary.
    """
    search = _Search(at, violated, order, multipliers)
    for sizes in _sizes(at):
        if (step := search.within(RADIUS * sizes)) is not None:
            yield step


def _sizes(at: Point) -> Iterator[Vector]:
    """A variable at 0 does not show its units. If others are far from 1, theirs are tried."""
    yield at.scale
    top = max(largest(at.x), largest(at.problem.x0))
    if top and not 0.1 < top < 10:
        yield np.where(np.abs(at.x) > ZERO * top, np.abs(at.x), top)


class _Search:
    """Minimizes the Lagrangian of that norm, in the null space of the strongly active sides."""

    def __init__(self, at: Point, violated: Any, order: int, multipliers: Vector) -> None:
        self._at, self._violated, self._order = at, violated, order
        self._size = float(np.linalg.norm(at.excesses[violated], order))
        self._multipliers = np.zeros(violated.size)
        self._multipliers[~violated] = multipliers
        strong = self._multipliers * at.normal_sizes > ZERO * self._size
        working = ~violated & (~at.sides.signed | strong)
        units = np.where(at.normal_sizes > 0, at.normal_sizes, 1.0)
        self._penalties = np.where(violated | working, 0.0, PENALTY * self._size / units**2)
        satisfied = {name: value[~violated] for name, value in vars(at.sides).items()}
        origin = Point(at.problem, OneSidedConstraints(**satisfied), at.x)
        self._restore = Restorer(origin, working[~violated])
        self._box = np.minimum(at.problem.lower, at.x), np.maximum(at.problem.upper, at.x)
        self._residual = self._lagrangian(at)[1]

    def _lagrangian(self, at: Point) -> tuple[float, Vector]:
        """Its change from the origin, and its gradient."""
        left = np.where(self._violated, at.excesses, 0.0)
        weights = left / norm(left) if self._order == 2 else np.sign(left)
        change = at.excesses - self._at.excesses
        past = np.maximum(at.excesses - self._at.violations, 0.0)
        pushes = self._penalties * past
        value = weights @ left - self._size + self._multipliers @ change + pushes @ past / 2
        return float(value), (weights + self._multipliers + pushes) @ at.normals

    def within(self, radii: Vector) -> Vector | None:
        from scipy.optimize import Bounds, minimize  # a worker that starts cold seldom needs it

        at, tangent = self._at, self._restore.tangent

        def merit(shares: Vector) -> tuple[float, Vector]:
            """Without the slope that is left at the origin, which would hide the curvature."""
            step = tangent(radii * shares)
            value, gradient = self._lagrangian(at.moved_to(np.clip(at.x + step, *self._box)))
            # The projection is orthogonal in the variables x/scale, which gives its transpose.
            projected = tangent(at.scale**2 * (gradient - self._residual)) / at.scale**2
            return (value - self._residual @ step) / self._size, radii * projected / self._size

        low, high = (np.clip((side - at.x) / radii, -1, 1) for side in self._box)
        options = {"maxiter": MOST_ITERATIONS, "maxfun": MOST_ITERATIONS, "gtol": 0, "ftol": 1e-15}
        descend = partial(
            minimize, merit, jac=True, bounds=Bounds(low, high), method="L-BFGS-B", options=options
        )
        found = descend(PERTURBATION * np.random.RandomState(0).uniform(low, high))
        # What is left points where the curvature is least. A fall there may show only farther out.
        if 0 < (length := largest(found.x)) < 1:
            farther = descend(np.clip(found.x / length, low, high))
            found = min(found, farther, key=lambda each: each.fun)
        trial = self._restore(at.x + tangent(radii * found.x)) if found.fun < 0 else None
        return trial.x - at.x if trial else None
