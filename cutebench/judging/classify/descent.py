"""A search from a solved point for a lower f. A slope or a plateau passes every local test."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cutebench.judging.classify.walk import GROWTH, MOST_CORRECTIONS, noise_of, strides
from cutebench.judging.kkt.curvature import FLAT, Curvature
from cutebench.judging.kkt.hessian import SMALL, hessian_at
from cutebench.judging.kkt.point import Point
from cutebench.judging.kkt.restoration import Restorer
from cutebench.numerics.arrays import Vector, largest

CLEARLY = 10  # times tol: a fall in f, as a share of max(1, |f|), that convergence does not leave
# Lengths are shares of max(1, |x|).
SHORTEST, SETTLED, NEAR = 1e-10, 1e-7, 0.1
MOST_STEPS = {True: 12, False: 3}  # on a small problem, and on a larger one
MOST_FACTORIZATIONS = {True: 80, False: 12}  # to restore feasibility
MOST_AXES = 12
LEVEL = 1e-3  # curvature that raises f by less than this share over a length of 1
BISECTIONS, VALLEY_STRIDES = 8, 8


class Descent:
    """Its points are as feasible as the origin, and no ridge lies between them and it."""

    def __init__(self, origin: Point, multipliers: Vector, hessian: csr_array, tol: float) -> None:
        self._origin, self._multipliers, self._hessian = origin, multipliers, hessian
        self._tol, self._small = tol, origin.x.size <= SMALL
        self._noise = noise_of(origin, multipliers, hessian)
        self._clear = CLEARLY * tol * origin.size_of_f
        # A side keeps its slack or its violation, whose price changes along a valley.
        self._gap = min(float(2 * np.abs(multipliers) @ np.abs(origin.excesses)), self._clear)
        self._credit = MOST_FACTORIZATIONS[self._small]

    def leaves(self, held: Any, curvature: Curvature, restore: Restorer) -> bool:
        """Whether f is clearly lower somewhere, or lower at all far away."""
        origin, at = self._origin, self._origin
        if self._passes_through(held):
            return True
        for _ in range(MOST_STEPS[self._small]):
            to = self._newton(at, held, curvature, restore)
            if self._is_away(to):
                return True
            if largest((to.x - at.x) / origin.scale) <= SETTLED:
                break
            at = to
            if (hessian := hessian_at(at, self._multipliers)) is None:
                break
            self._hessian = hessian
            curvature, restore = Curvature(hessian, at.normals, held), Restorer(at, held)
        return any(
            self._is_away(self._lowest(at, direction, NEAR / GROWTH, restore))
            for direction in self._level_directions(at, curvature, restore)
        ) or (self._small and self._leaves_by_a_valley(at, held, curvature, restore))

    def _is_away(self, to: Point) -> bool:
        origin, fall = self._origin, self._origin.f - to.f
        far = largest((to.x - origin.x) / origin.scale) > NEAR
        return bool(fall > self._noise + (self._gap if far else self._clear))

    def _lagrangian_gradient(self, at: Point) -> Vector:
        return at.gradient + self._multipliers @ at.normals

    def _error(self, to: Point, restore: Restorer) -> float:
        """The fall in f that an inexact return to the constraints may buy."""
        return float(2 * np.abs(self._multipliers) @ restore.errors(to))

    def _is_feasible(self, to: Point) -> bool:
        tol = self._tol
        return to.infeasibility <= tol or bool((to.violations <= tol + to.rounding).all())

    def _newton(self, at: Point, held: Any, curvature: Curvature, restore: Restorer) -> Point:
        """Along Newton's step, which holds in turn the sides that stand in its way."""
        gradient, lowest = self._lagrangian_gradient(at), at
        for attempt in range(MOST_STEPS[self._small] // 3):
            if attempt:
                curvature, restore = Curvature(self._hessian, at.normals, held), Restorer(at, held)
            step = restore.tangent(curvature.step(gradient))
            if not (length := largest(step / at.scale)) > 0:
                break
            reach = at.normals @ step * min(1, NEAR / length)
            blocking = ~held & (reach > np.maximum(-at.excesses, 0))
            if not blocking.any() and self._is_in_a_bowl(at, step, restore):
                break
            to = self._lowest(at, step, np.clip(length, SHORTEST, NEAR) / GROWTH, restore)
            lowest = min(lowest, to, key=lambda each: each.f)
            if self._is_away(lowest) or not blocking.any():
                break
            held = held | blocking
        return lowest

    def _is_in_a_bowl(self, at: Point, step: Vector, restore: Restorer) -> bool:
        """The common case, in one look: the step gains nothing, and past it f rises as foretold."""
        bend = step @ (self._hessian @ step) / 2
        if not 0 < bend < self._tol * at.size_of_f:
            return False
        stretch = max(2 * GROWTH, np.sqrt(100 * self._noise / bend))
        if stretch * largest(step / at.scale) > NEAR / 10:
            return False
        to, foretold = restore(at.x + stretch * step), bend * stretch * (stretch - 2)
        return bool(to and abs(to.f - at.f - foretold) < foretold / 10)

    def _level_directions(
        self, at: Point, curvature: Curvature, restore: Restorer
    ) -> Iterator[Vector]:
        """Where the model is level it says nothing. A plateau is mostly left the way one came."""
        if at.problem.linear_objective and not at.gradient.any():
            return
        limit, random = LEVEL * at.size_of_f, np.random.default_rng(0)
        softest = curvature.softest(at.scale * random.standard_normal(at.x.size), at.scale)
        bends = np.abs(self._hessian.diagonal()) * at.scale**2
        level = bends < limit
        axes = np.flatnonzero(level)
        axes = axes[np.argsort(bends[axes])][: MOST_AXES * self._small]
        directions = [softest, level * (at.problem.x0 - at.x), level * at.x]
        for direction in directions + [np.arange(at.x.size) == each for each in axes]:
            if (tangent := self._if_level(at, direction, restore)) is not None:
                yield from (tangent, -tangent)

    def _if_level(self, at: Point, direction: Vector, restore: Restorer) -> Vector | None:
        """Its part along the held sides, if there is one and the model is level along it."""
        if not (size := largest(direction / at.scale)) > 0:
            return None
        tangent = restore.tangent(direction / size)
        length, bend = largest(tangent / at.scale), tangent @ (self._hessian @ tangent)
        return tangent if length > 1e-3 and bend < LEVEL * at.size_of_f * length**2 else None

    def _leaves_by_a_valley(
        self, at: Point, held: Any, curvature: Curvature, restore: Restorer
    ) -> bool:
        """Straight lines climb the walls of a curved one, so each stride returns to its floor."""
        rough = curvature.softest(curvature.step(self._lagrangian_gradient(at)), at.scale)
        if not (np.isfinite(rough).all() and (direction := restore.tangent(rough)).any()):
            return False
        narrow = direction @ (self._hessian @ direction) < FLAT * curvature.measure(direction)
        if not narrow and self._if_level(at, direction, restore) is None:
            return False
        for _ in range(VALLEY_STRIDES):
            stride = NEAR / GROWTH * direction / largest(direction / self._origin.scale)
            to = self._on_the_floor(restore(at.x + stride), direction, held, restore)
            if not (to and self._is_feasible(to) and to.f + self._error(to, restore) < at.f):
                return False
            if self._is_away(to):
                return True
            at, direction = to, to.x - at.x
        # Rounding error does not lower f at every stride.
        return self._origin.f - at.f > self._noise / 100 + self._gap

    def _on_the_floor(
        self, at: Point | None, direction: Vector, held: Any, restore: Restorer
    ) -> Point | None:
        for _ in range(MOST_CORRECTIONS):
            if not at or (hessian := hessian_at(at, self._multipliers)) is None:
                break
            curvature = Curvature(hessian, at.normals, held)
            step = curvature.across(self._lagrangian_gradient(at), direction, stiff=False)
            if not largest(step / at.scale) < NEAR:
                break
            if not ((lower := restore(at.x + step)) and lower.f < at.f):
                break
            at = lower
        return at

    def _passes_through(self, held: Any) -> bool:
        """A side whose gradient vanishes, as that of x² ≥ 0 does, may bar nothing."""
        origin, sides = self._origin, self._origin.sides
        steepest = -origin.gradient * origin.scale**2
        curved = held & sides.signed & (sides.rows < origin.problem.m)
        if not (curved.any() and steepest.any()):
            return False
        beyond = origin.moved_to(origin.x + NEAR / 10 * steepest / largest(steepest / origin.scale))
        if not (fading := curved & (2 * origin.reach < beyond.reach)).any():
            return False
        restore = Restorer(origin, held & ~fading)
        to = self._lowest(origin, restore.tangent(steepest), NEAR / 10, restore)
        return bool(origin.f - to.f > 100 * self._clear)

    def _lowest(self, at: Point, direction: Vector, nearest: float, restore: Restorer) -> Point:
        """The lowest point before f rises, in ever longer strides from `nearest` on."""
        if not (length := largest(direction / at.scale)) > 0:
            return at
        lowest, level, reached = at, 0.0, 0.0

        def visit(radius: float) -> tuple[Point | None, bool]:
            """The feasible point there, and whether f is higher at it."""
            nonlocal lowest
            before = restore.factorizations
            to = restore(at.x + radius / length * direction) if self._credit > 0 else None
            self._credit -= restore.factorizations - before
            if not (to and self._is_feasible(to)):
                return None, False
            # Far away, rounding alone can buy a lower f.
            error = self._error(to, restore)
            if to.f + error + self._noise * max(0, radius - 1) ** 2 < lowest.f:
                lowest = to
            return to, not to.f <= lowest.f + self._noise + error

        for radius in strides(at, direction, nearest, self._small):
            to, rises = visit(radius)
            if rises:
                break
            moved = largest((to.x - at.x) / at.scale) if to else 0
            ended = radius > SETTLED and moved - reached <= (radius - level) / 30  # by constraints
            if not to or ended or self._is_away(lowest):
                return lowest
            level, reached = radius, moved
        # A well may lie between the end of a plateau and the wall beyond it.
        for _ in range(BISECTIONS * (self._small and radius > NEAR and 0 < level < radius)):
            if self._is_away(lowest):
                break
            to, rises = visit(middle := np.sqrt(level * radius))
            level, radius = (middle, radius) if to and not rises else (level, middle)
        return lowest
