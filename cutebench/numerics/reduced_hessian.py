"""Approximations B to the reduced Hessian, dense or limited-memory."""

from collections import deque

import numpy as np

from cutebench.numerics.arrays import Matrix, Vector, solved
from cutebench.numerics.low_rank import LowRank
from cutebench.numerics.secant import broyden_family


class DenseHessian:
    """The identity at first. If `scaled`, its first update takes Oren and Luenberger's scale."""

    def __init__(self, scaled: bool, phi: float = 0.0) -> None:
        self._scaled, self._phi = scaled, phi
        self.matrix: Matrix | None = None  # None stands for the identity

    def solve(self, vector: Vector) -> Vector:
        return vector if self.matrix is None else solved(self.matrix, vector, "B")

    def update(self, step: Vector, change: Vector) -> None:
        if self.matrix is None:
            scale = change @ change / (step @ change) if self._scaled else 1.0
            self.matrix = scale * np.eye(step.size)
        self.matrix = broyden_family(self.matrix, step, change, self._phi)


class LimitedMemoryHessian:
    """From the last few pairs that have positive curvature, and a multiple of the identity."""

    def __init__(self, memory: int, phi: float = 0.0) -> None:
        self._pairs: deque[tuple[Vector, Vector, float]] = deque(maxlen=memory)
        self._phi = phi

    def solve(self, vector: Vector) -> Vector:
        if not self._pairs or self._pairs[0][0].size != vector.size:
            self._pairs.clear()
            return vector
        _, change, curvature = self._pairs[-1]
        scale = change @ change / curvature
        if self._phi:
            pairs = [(step, 0.0, change) for step, change, _ in self._pairs]
            return LowRank.from_pairs(scale, vector.size, pairs, self._phi).solve(vector)
        weights = []  # Nocedal's two-loop recursion
        for step, change, curvature in reversed(self._pairs):
            weights.append(step @ vector / curvature)
            vector = vector - weights[-1] * change
        vector = vector / scale
        for (step, change, curvature), weight in zip(self._pairs, reversed(weights), strict=True):
            vector = vector + (weight - change @ vector / curvature) * step
        return vector

    def update(self, step: Vector, change: Vector) -> None:
        if (curvature := float(step @ change)) > 0:
            self._pairs.append((step, change, curvature))
