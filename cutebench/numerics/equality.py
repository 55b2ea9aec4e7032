"""An equality-constrained problem as the reduced methods see it: points, and linearized points."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array

from cutebench.numerics.arrays import (
    AnyMatrix,
    Breakdown,
    Vector,
    check_room,
    norm,
    row_norms,
    scale_rows,
    takes_sparse_path,
)
from cutebench.numerics.basis import Basis, OrthogonalBasis
from cutebench.numerics.projection import Projection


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

    @cached_property
    def newton(self) -> Vector:
        """−A⁻c."""
        return self.basis.restore(self.c)

    def gain(self, step: Vector) -> float:
        """The fall in ‖c‖ that the linearization predicts."""
        return norm(self.c) - norm(self.c + self.jacobian @ step)


class Model:
    """Evaluates f and c(x) = 0. `start` is the problem's x0, linearized."""

    def __init__(
        self,
        problem: Functions,
        path: str = "dense",
        *,
        any_rank: bool = False,
        steepest_row: float = np.inf,  # a constraint whose gradient at x0 is longer is scaled down
        unused: Collection[str] = (),  # of f and c: a local method may not need them at an iterate
        room: float = np.inf,  # bytes
    ) -> None:
        self._problem, self._any_rank, self._unused = problem, any_rank, unused
        self._m, n = problem.c_lower.size, problem.x0.size
        jacobian = self._given_jacobian(problem.x0)
        self.sparse = takes_sparse_path(path, jacobian)
        self.room = room
        if not self.sparse:  # the Jacobian, its factors and Z, at two iterates
            check_room(5 * n * max(n, self._m), room)
        self.weights = 1 / np.maximum(1.0, row_norms(jacobian) / steepest_row)
        point = self.evaluate(problem.x0)
        if not (unused or point.is_finite):
            raise Breakdown("f or c is not finite at the starting point")
        self.start = self._linearized(point, self._weighted(jacobian), None)

    def constraints(self, x: Vector) -> Vector:
        if not self._m:
            return np.zeros(0)
        return (self._problem.constraints(x) - self._problem.c_lower) * self.weights

    def jacobian(self, x: Vector) -> AnyMatrix:
        return self._weighted(self._given_jacobian(x))

    def _given_jacobian(self, x: Vector) -> csr_array:
        return self._problem.jacobian(x) if self._m else csr_array((0, x.size))

    def _weighted(self, jacobian: csr_array) -> AnyMatrix:
        return scale_rows(jacobian if self.sparse else jacobian.toarray(), self.weights)

    def gradient(self, x: Vector) -> Vector:
        return self._problem.gradient(x)

    def objective(self, x: Vector) -> float:
        return self._problem.objective(x)

    def evaluate(self, x: Vector) -> Point:
        f = np.nan if "f" in self._unused else self._problem.objective(x)
        return Point(x, f, np.full(self._m, np.nan) if "c" in self._unused else self.constraints(x))

    def linearize(self, point: Point, previous: Iterate) -> Iterate:
        return self._linearized(point, self.jacobian(point.x), previous.basis)

    def _linearized(self, point: Point, jacobian: AnyMatrix, previous: Basis | None) -> Iterate:
        gradient = self.gradient(point.x)
        if not np.isfinite(norm(gradient) + jacobian.sum()):
            raise Breakdown("a derivative is not finite")
        basis: Basis = (
            Projection.of(jacobian, previous)
            if self.sparse
            else OrthogonalBasis(jacobian, previous, self._any_rank)
        )
        return Iterate(point.x, point.f, point.c, gradient, jacobian, basis, *basis.split(gradient))
