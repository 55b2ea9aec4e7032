"""An equality-constrained problem as the reduced methods see it: points, and linearized points."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from cutebench.numerics.arrays import (
    AnyMatrix,
    Breakdown,
    Vector,
    is_large_and_sparse,
    norm,
    row_norms,
    scale_rows,
)
from cutebench.numerics.basis import Basis, OrthogonalBasis
from cutebench.numerics.linesearch import ROUNDING
from cutebench.numerics.projection import Projection
from cutebench.numerics.radius import Radius

STEEPEST_ROW = 10.0  # a constraint whose gradient at x0 is longer is scaled down to this


class Functions(Protocol):
    @property
    def x0(self) -> Vector: ...
    @property
    def c_lower(self) -> Vector: ...
    @property
    def objective(self) -> Callable[[Vector], float]: ...
    @property
    def gradient(self) -> Callable[[Vector], Vector]: ...
    @property
    def constraints(self) -> Callable[[Vector], Vector]: ...
    @property
    def jacobian(self) -> Callable[[Vector], csr_array]: ...


@dataclass(frozen=True)
class Point:
    x: Vector
    f: float
    c: Vector

    @property
    def is_finite(self) -> bool:
        return bool(np.isfinite(self.f + norm(self.c)))


@dataclass(frozen=True)
class Iterate(Point):
    gradient: Vector
    jacobian: AnyMatrix
    basis: Basis
    reduced_gradient: Vector
    multipliers: Vector  # of the Lagrangian f + λᵀc

    def restoration(self, values: Vector, radius: Radius) -> Vector:
        """−A⁻·values, kept within the radius."""
        newton = self._newton if values is self.c else self.basis.restore(values)
        return radius.dogleg(newton, self.jacobian, values)

    @cached_property
    def _newton(self) -> Vector:
        return self.basis.restore(self.c)

    def gain(self, step: Vector) -> float:
        """The fall in ‖c‖ that the linearization predicts."""
        return norm(self.c) - norm(self.c + self.jacobian @ step)

    def rounding(self, weight: float) -> float:
        """The rounding error to expect in f + weight·‖c‖."""
        return ROUNDING * (abs(self.f) + weight * norm(abs(self.jacobian) @ np.abs(self.x)))


class Model:
    """Evaluates f and c(x) = 0. `start` is the problem's x0, linearized."""

    def __init__(self, problem: Functions, safeguards: bool, path: str = "dense") -> None:
        self._problem = problem
        self._safeguards = safeguards
        self._m = problem.c_lower.size
        jacobian = self._given_jacobian(problem.x0)
        self.sparse = is_large_and_sparse(jacobian) if path == "auto" else path == "sparse"
        self._weights = np.ones(self._m)
        if safeguards:  # no one steep constraint is to rule the penalty function
            self._weights /= np.maximum(1.0, row_norms(jacobian) / STEEPEST_ROW)
        point = self.evaluate(problem.x0)
        if not point.is_finite:
            raise Breakdown("f or c is not finite at the starting point")
        self.start = self._linearized(point, self._weighted(jacobian), None)

    def constraints(self, x: Vector) -> Vector:
        if not self._m:
            return np.zeros(0)
        return (self._problem.constraints(x) - self._problem.c_lower) * self._weights

    def jacobian(self, x: Vector) -> AnyMatrix:
        return self._weighted(self._given_jacobian(x))

    def _given_jacobian(self, x: Vector) -> csr_array:
        return self._problem.jacobian(x) if self._m else csr_array((0, x.size))

    def _weighted(self, jacobian: csr_array) -> AnyMatrix:
        return scale_rows(jacobian if self.sparse else jacobian.toarray(), self._weights)

    def gradient(self, x: Vector) -> Vector:
        return self._problem.gradient(x)

    def evaluate(self, x: Vector) -> Point:
        return Point(x, self._problem.objective(x), self.constraints(x))

    def move(self, x: Vector, previous: Iterate) -> Iterate:
        """Linearize at x for a local method, which never needs the value of f."""
        return self.linearize(Point(x, np.nan, self.constraints(x)), previous)

    def linearize(self, point: Point, previous: Iterate) -> Iterate:
        return self._linearized(point, self.jacobian(point.x), previous.basis)

    def _linearized(self, point: Point, jacobian: AnyMatrix, previous: Basis | None) -> Iterate:
        gradient = self.gradient(point.x)
        if not np.isfinite(norm(gradient) + jacobian.sum()):
            raise Breakdown("a derivative is not finite")
        basis: Basis = (
            Projection(jacobian, previous)
            if self.sparse
            else OrthogonalBasis(jacobian, previous, any_rank=self._safeguards)
        )
        return Iterate(point.x, point.f, point.c, gradient, jacobian, basis, *basis.split(gradient))
