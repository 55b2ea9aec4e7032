"""A secant approximation M to a whole Hessian, or to the Jacobian of a field."""

from collections import deque

import numpy as np

from cutebench.numerics import secant
from cutebench.numerics.arrays import Matrix, Vector
from cutebench.numerics.low_rank import LowRank, Pair

UPDATES = {
    "bfgs": secant.broyden_family,
    "psb": secant.powell_symmetric,
    "broyden": secant.broyden_rank_one,
}


class DenseSecant:
    """Starts as the identity. BFGS is `damped`, or skipped where no definite M fits."""

    def __init__(self, n: int, formula: str, damped: bool) -> None:
        self._formula, self._damped = formula, damped
        self.matrix: Matrix = np.eye(n)

    def update(self, step: Vector, change: Vector) -> None:
        if self._formula == "bfgs" and self._damped:
            change = secant.damped(self.matrix, step, change)
        if self._formula != "bfgs" or step @ change > 0:
            self.matrix = UPDATES[self._formula](self.matrix, step, change)


class LimitedMemorySecant:
    """Damped BFGS from the last pairs, and the curvature along the last step."""

    def __init__(self, n: int, memory: int) -> None:
        self._pairs: deque[Pair] = deque(maxlen=memory)
        self.matrix = LowRank.from_pairs(1.0, n, [])

    def update(self, step: Vector, change: Vector) -> None:
        change = secant.damped_change(self.matrix @ step, step, change)
        self._pairs.append((step, 0.0, change))
        self.matrix = LowRank.from_pairs(step @ change / (step @ step), step.size, self._pairs)
