"""The part A of a Hessian ρJᵀJ + A that a structured secant update learns."""

from collections import deque
from dataclasses import replace

import numpy as np

from cutebench.numerics import secant
from cutebench.numerics.arrays import AnyMatrix, Matrix, Vector, check_room, solved
from cutebench.numerics.equality import Iterate
from cutebench.numerics.low_rank import LowRank
from cutebench.numerics.projection import Projection


class DenseRest:
    """Starts as the identity. If `definite`, it is scaled and damped to keep ρJᵀJ + A so."""

    def __init__(self, n: int, rho: float, phi: float, definite: bool, room: float) -> None:
        check_room(6 * n**2, room)
        self._rho, self._phi, self._definite = rho, phi, definite
        self._unscaled, self.deflates = definite, False
        self.matrix: Matrix = np.eye(n)

    def tangent_step(self, at: Iterate, restoration: Vector) -> Vector:
        """The minimizer of the quadratic model along the null space, after the restoration."""
        reduced = at.basis.reduce(at.basis.reduce(self.matrix).T)
        slope = at.basis.reduce(at.gradient + self.matrix @ restoration)
        return at.basis.expand(solved(reduced, -slope, "ZᵀBZ"))

    def update(self, jacobian: Matrix, step: Vector, change: Vector) -> None:
        matrix = self.matrix
        if self._unscaled and step @ change > 0 and (predicted := step @ matrix @ step) > 0:
            matrix, self._unscaled = matrix * (step @ change / predicted), False
        elif self.deflates:
            matrix = secant.deflated(matrix, step, change)
        known = self._rho * jacobian.T @ jacobian
        self.matrix = secant.structured(known, matrix, step, change, self._phi, self._definite)


class LimitedMemoryRest:
    """Built anew from the last pairs with the latest J, so that ρJᵀJ + A is positive definite."""

    def __init__(self, n: int, rho: float, phi: float, memory: int) -> None:
        self._rho, self._phi = rho, phi
        self._pairs: deque[tuple[Vector, Vector]] = deque(maxlen=memory)
        self.matrix = LowRank.from_pairs(1.0, n, [])

    def tangent_step(self, at: Iterate, restoration: Vector) -> Vector:
        assert isinstance(at.basis, Projection)
        rows = at.basis.project_rows(self.matrix.rows)
        slope = at.basis.reduce(at.gradient + self.matrix @ restoration)
        return at.basis.expand(replace(self.matrix, rows=rows).solve(-slope))

    def update(self, jacobian: AnyMatrix, step: Vector, change: Vector) -> None:
        self._pairs.append((step, change))
        scale = step @ change / (step @ step) if step @ change > 0 else self.matrix.scale
        pairs = [(s, self._rho * (jacobian @ s) @ jacobian, y) for s, y in self._pairs]
        self.matrix = LowRank.from_pairs(scale, step.size, pairs, self._phi)
