"""Positive definite approximations B to the reduced Hessian, dense or limited-memory."""

from collections import deque

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from cutebench.numerics.arrays import Breakdown, Matrix, Vector
from cutebench.numerics.secant import broyden_family, damped, deflated


class DenseHessian:
    """Starts as the identity.

    If `scaled`, it takes Oren and Luenberger's scale at its first update and, with safeguards, is
    deflated at later ones.
    """

    def __init__(self, safeguards: bool, scaled: bool, phi: float = 0.0) -> None:
        self._safeguards, self._scaled, self._phi = safeguards, scaled, phi
        self.matrix: Matrix | None = None  # None stands for the identity

    def solve(self, vector: Vector) -> Vector:
        if self.matrix is not None and len(self.matrix) == vector.size:
            try:
                return cho_solve(cho_factor(self.matrix), vector, check_finite=False)
            except (LinAlgError, ValueError) as error:
                if not self._safeguards:
                    raise Breakdown("B is no longer positive definite") from error
        self.matrix = None  # the Jacobian's rank has changed, or rounding has spoilt B
        return vector

    def update(self, step: Vector, change: Vector) -> None:
        matrix = np.eye(step.size) if self.matrix is None else self.matrix
        if self._safeguards and step @ change <= 0:
            change = damped(matrix, step, change)
        if self.matrix is None and self._scaled:
            matrix *= change @ change / (step @ change)
        elif self._scaled and self._safeguards:
            matrix = deflated(matrix, step, change)
        self.matrix = broyden_family(matrix, step, change, self._phi)


class LimitedMemoryHessian:
    """BFGS from the last few pairs, applied by Nocedal's two-loop recursion."""

    def __init__(self, memory: int) -> None:
        self._pairs: deque[tuple[Vector, Vector, float]] = deque(maxlen=memory)

    def solve(self, vector: Vector) -> Vector:
        if not self._pairs or self._pairs[0][0].size != vector.size:
            self._pairs.clear()
            return vector
        weights = []
        for step, change, curvature in reversed(self._pairs):
            weights.append(step @ vector / curvature)
            vector = vector - weights[-1] * change
        _, change, curvature = self._pairs[-1]
        vector = vector * (curvature / (change @ change))
        for (step, change, curvature), weight in zip(self._pairs, reversed(weights), strict=True):
            vector = vector + (weight - change @ vector / curvature) * step
        return vector

    def update(self, step: Vector, change: Vector) -> None:
        self._pairs.append((step, change, float(step @ change)))
