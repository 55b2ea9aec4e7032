"""A multiple of the identity plus a few outer products: a secant matrix of limited memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from cutebench.numerics.arrays import Matrix, Vector, solved
from cutebench.numerics.secant import damped_change

Pair = tuple[Vector, Vector | float, Vector]  # s; Cs, for a known part C; and the rest of y


@dataclass(frozen=True)
class LowRank:
    """scale·I + rowsᵀ·diag(signs)·rows."""

    scale: float
    rows: Matrix
    signs: Vector

    @classmethod
    def from_pairs(cls, scale: float, size: int, pairs: Sequence[Pair], phi: float = 0.0) -> Self:
        """Broyden's family, with Powell's damping. C plus the result is positive definite."""
        signs = np.tile([-1.0, 1.0, 1.0] if phi > 0 else [-1.0, 1.0], len(pairs))
        rows, count = np.empty((signs.size, size)), 0
        for step, known, change in pairs:
            image = known + cls(scale, rows[:count], signs[:count]) @ step
            target = known + change
            if not (predicted := step @ image) > 0:
                continue
            if not step @ target > 1e-8 * predicted:
                target = damped_change(image, step, target)
            observed = step @ target
            terms = [image / np.sqrt(predicted), target / np.sqrt(observed)]
            if phi > 0:
                terms.append(np.sqrt(phi * predicted) * (target / observed - image / predicted))
            rows[count : (count := count + len(terms))] = terms
        return cls(scale, rows[:count], signs[:count])

    def __matmul__(self, vector: Vector) -> Vector:
        return self.scale * vector + (self.signs * (self.rows @ vector)) @ self.rows

    def solve(self, vector: Vector) -> Vector:
        """By the Woodbury identity."""
        middle = self.scale * np.diag(self.signs) + self.rows @ self.rows.T
        return (vector - solved(middle, self.rows @ vector, "B") @ self.rows) / self.scale
