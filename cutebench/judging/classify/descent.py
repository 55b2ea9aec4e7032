"""Searches beyond a solved point for a lower f, since slopes and plateaus pass local tests."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cutebench.judging.classify.paths import GROWTH, MOST_CORRECTIONS, growing_radii, rounding_of_f
from cutebench.judging.kkt.curvature import FLAT, Curvature
from cutebench.judging.kkt.hessian import SMALL, hessian_at
from cutebench.judging.kkt.point import Point
from cutebench.judging.kkt.restoration import Restorer
from cutebench.numerics.arrays import Vector, largest

CLEARLY = 10  # a fall in f is clear if it exceeds this times tol·max(1, |f|)
# Lengths are shares of max(1, |x|).
SHORTEST, SETTLED, NEAR = 1e-10, 1e-7, 0.1
MOST_STEPS = {True: 12, False: 3}  # on a small problem, and on a larger one
MOST_FACTORIZATIONS = {True: 80, False: 12}  # to restore feasibility
MOST_AXES = 12
LEVEL = 1e-3  # a direction is flat if curvature raises f by less than this share over a length of 1
BISECTIONS, VALLEY_STEPS = 8, 8


class DescentSearch:
    """It visits only points that are as feasible as the origin, and crosses no ridge."""

    def __init__(self, origin: Point, multipliers: Vector, hessian: csr_array, tol: float) -> None:
        self._origin, self._multipliers, self._hessian = origin, multipliers, hessian
        self._tol, self._small = tol, origin.x.size <= SMALL
        self._noise = rounding_of_f(origin, multipliers, hessian)
        self._clear = CLEARLY * tol * origin.size_of_f
        # Active constraints keep their residuals, so f can drift by Σ|λᵢcᵢ| with no true descent.
        # Decreases below twice that are ignored.
        self._gap = min(float(2 * np.abs(multipliers) @ np.abs(origin.excesses)), self._clear)
        self._factorizations_left = MOST_FACTORIZATIONS[self._small]

    def finds_lower(self, working_set: Any, curvature: Curvature, restore: Restorer) -> bool:
        """Whether f is clearly lower somewhere, or lower at all far away."""
        origin, at = self._origin, self._origin
        if self._falls_past_degenerate_side(working_set):
            return True
        for _ in range(MOST_STEPS[self._small]):
            trial = self._newton(at, working_set, curvature, restore)
            if self._is_clearly_lower(trial):
                return True
            if largest((trial.x - at.x) / origin.scale) <= SETTLED:
                break
            at = trial
            if (hessian := hessian_at(at, self._multipliers)) is None:
                break
            self._hessian = hessian
            curvature = Curvature(hessian, at.normals, working_set)
            restore = Restorer(at, working_set)
        return any(
            self._is_clearly_lower(self._line_search(at, direction, NEAR / GROWTH, restore))
            for direction in self._flat_directions(at, curvature, restore)
        ) or (self._small and self._falls_along_valley(at, working_set, curvature, restore))

    def _is_clearly_lower(self, trial: Point) -> bool:
        origin, fall = self._origin, self._origin.f - trial.f
        far = largest((trial.x - origin.x) / origin.scale) > NEAR
        return bool(fall > self._noise + (self._gap if far else self._clear))

    def _lagrangian_gradient(self, at: Point) -> Vector:
        return at.gradient + self._multipliers @ at.normals

    def _restoration_error(self, trial: Point, restore: Restorer) -> float:
        """The fall in f that an inexact return to the constraints may buy."""
        return float(2 * np.abs(self._multipliers) @ restore.errors(trial))

    def _is_feasible(self, trial: Point) -> bool:
        tol = self._tol
        return trial.infeasibility <= tol or bool((trial.violations <= tol + trial.rounding).all())

    def _newton(
        self, at: Point, working_set: Any, curvature: Curvature, restore: Restorer
    ) -> Point:
        """The lowest point along Newton's step. Sides that block it join the working set."""
        gradient, lowest = self._lagrangian_gradient(at), at
        for attempt in range(MOST_STEPS[self._small] // 3):
            if attempt:
                curvature = Curvature(self._hessian, at.normals, working_set)
                restore = Restorer(at, working_set)
            step = restore.tangent(curvature.step(gradient))
            if not (length := largest(step / at.scale)) > 0:
                break
            change = at.normals @ step * min(1, NEAR / length)
            blocking = ~working_set & (change > np.maximum(-at.excesses, 0))
            if not blocking.any() and self._model_confirms_minimum(at, step, restore):
                break
            trial = self._line_search(at, step, np.clip(length, SHORTEST, NEAR) / GROWTH, restore)
            lowest = min(lowest, trial, key=lambda each: each.f)
            if self._is_clearly_lower(lowest) or not blocking.any():
                break
            working_set = working_set | blocking
        return lowest

    def _model_confirms_minimum(self, at: Point, step: Vector, restore: Restorer) -> bool:
        """Whether the step gains nothing, and one trial beyond it rises as the model predicts."""
        quadratic = step @ (self._hessian @ step) / 2
        if not 0 < quadratic < self._tol * at.size_of_f:
            return False
        stretch = max(2 * GROWTH, np.sqrt(100 * self._noise / quadratic))
        if stretch * largest(step / at.scale) > NEAR / 10:
            return False
        trial, predicted = restore(at.x + stretch * step), quadratic * stretch * (stretch - 2)
        return bool(trial and abs(trial.f - at.f - predicted) < predicted / 10)

    def _flat_directions(
        self, at: Point, curvature: Curvature, restore: Restorer
    ) -> Iterator[Vector]:
        """Flat directions to try: the least curved, toward x0, toward 0, and along the axes."""
        if at.problem.linear_objective and not at.gradient.any():
            return
        limit, random = LEVEL * at.size_of_f, np.random.default_rng(0)
        flattest = curvature.least_curved(at.scale * random.standard_normal(at.x.size), at.scale)
        curvatures = np.abs(self._hessian.diagonal()) * at.scale**2
        level = curvatures < limit
        axes = np.flatnonzero(level)
        axes = axes[np.argsort(curvatures[axes])][: MOST_AXES * self._small]
        directions = [flattest, level * (at.problem.x0 - at.x), level * at.x]
        for direction in directions + [np.arange(at.x.size) == each for each in axes]:
            if (tangent := self._if_flat(at, direction, restore)) is not None:
                yield from (tangent, -tangent)

    def _if_flat(self, at: Point, direction: Vector, restore: Restorer) -> Vector | None:
        """The direction's part tangent to the working set, if the model is flat along that."""
        if not (size := largest(direction / at.scale)) > 0:
            return None
        tangent = restore.tangent(direction / size)
        length, quadratic = largest(tangent / at.scale), tangent @ (self._hessian @ tangent)
        return tangent if length > 1e-3 and quadratic < LEVEL * at.size_of_f * length**2 else None

    def _falls_along_valley(
        self, at: Point, working_set: Any, curvature: Curvature, restore: Restorer
    ) -> bool:
        """Follows a curved valley: each step along it is followed by a minimization across it."""
        rough = curvature.least_curved(curvature.step(self._lagrangian_gradient(at)), at.scale)
        if not (np.isfinite(rough).all() and (direction := restore.tangent(rough)).any()):
            return False
        quadratic = direction @ (self._hessian @ direction)
        narrow = quadratic < FLAT * curvature.squared_length(direction)
        if not narrow and self._if_flat(at, direction, restore) is None:
            return False
        for _ in range(VALLEY_STEPS):
            step = NEAR / GROWTH * direction / largest(direction / self._origin.scale)
            trial = self._minimize_across(restore(at.x + step), direction, working_set, restore)
            if not (trial and self._is_feasible(trial)):
                return False
            if not trial.f + self._restoration_error(trial, restore) < at.f:
                return False
            if self._is_clearly_lower(trial):
                return True
            at, direction = trial, trial.x - at.x
        # Rounding error would not lower f at every step, so a smaller fall counts here.
        return self._origin.f - at.f > self._noise / 100 + self._gap

    def _minimize_across(
        self, at: Point | None, direction: Vector, working_set: Any, restore: Restorer
    ) -> Point | None:
        for _ in range(MOST_CORRECTIONS):
            if not at or (hessian := hessian_at(at, self._multipliers)) is None:
                break
            curvature = Curvature(hessian, at.normals, working_set)
            step = curvature.step_across(self._lagrangian_gradient(at), direction, stiff=False)
            if not largest(step / at.scale) < NEAR:
                break
            if not ((lower := restore(at.x + step)) and lower.f < at.f):
                break
            at = lower
        return at

    def _falls_past_degenerate_side(self, working_set: Any) -> bool:
        """Whether f falls past an active side whose gradient vanishes, as that of x² ≥ 0 does."""
        origin, sides = self._origin, self._origin.sides
        steepest = -origin.gradient * origin.scale**2
        curved = working_set & sides.signed & (sides.rows < origin.problem.m)
        if not (curved.any() and steepest.any()):
            return False
        beyond = origin.moved_to(origin.x + NEAR / 10 * steepest / largest(steepest / origin.scale))
        if not (vanishing := curved & (2 * origin.normal_sizes < beyond.normal_sizes)).any():
            return False
        restore = Restorer(origin, working_set & ~vanishing)
        trial = self._line_search(origin, restore.tangent(steepest), NEAR / 10, restore)
        return bool(origin.f - trial.f > 100 * self._clear)

    def _line_search(
        self, at: Point, direction: Vector, nearest: float, restore: Restorer
    ) -> Point:
        """The lowest point before f rises, at growing radii from `nearest` on."""
        if not (length := largest(direction / at.scale)) > 0:
            return at
        lowest, level, reached = at, 0.0, 0.0

        def visit(radius: float) -> tuple[Point | None, bool]:
            """The feasible point there, and whether f is higher at it."""
            nonlocal lowest
            before, x = restore.factorizations, at.x + radius / length * direction
            trial = restore(x) if self._factorizations_left > 0 else None
            self._factorizations_left -= restore.factorizations - before
            if not (trial and self._is_feasible(trial)):
                return None, False
            # The rounding error in f grows with the distance.
            error = self._restoration_error(trial, restore)
            if trial.f + error + self._noise * max(0, radius - 1) ** 2 < lowest.f:
                lowest = trial
            return trial, not trial.f <= lowest.f + self._noise + error

        for radius in growing_radii(at, direction, nearest, self._small):
            trial, rises = visit(radius)
            if rises:
                break
            moved = largest((trial.x - at.x) / at.scale) if trial else 0
            blocked = radius > SETTLED and moved - reached <= (radius - level) / 30
            if not trial or blocked or self._is_clearly_lower(lowest):
                return lowest
            level, reached = radius, moved
        # A minimizer may lie between the last radius on a plateau and the first where f is higher.
        for _ in range(BISECTIONS * (self._small and radius > NEAR and 0 < level < radius)):
            if self._is_clearly_lower(lowest):
                break
            trial, rises = visit(middle := np.sqrt(level * radius))
            level, radius = (middle, radius) if trial and not rises else (level, middle)
        return lowest
