"""Reduced Hessians that stay positive definite, and of the right size, far from a solution."""

import numpy as np
from scipy.linalg import LinAlgError, cho_factor, cho_solve

from cutebench.methods.safeguards.options import EqualityOptions
from cutebench.numerics.arrays import Matrix, Vector
from cutebench.numerics.equality import Model
from cutebench.numerics.reduced_hessian import DenseHessian, LimitedMemoryHessian
from cutebench.numerics.secant import damped, deflated

Hessian = DenseHessian | LimitedMemoryHessian


def reduced_hessian(
    model: Model, options: EqualityOptions, scaled: bool, phi: float = 0.0, limited: bool = False
) -> Hessian:
    if model.sparse or limited:
        return LimitedMemoryHessian(options.memory, phi)
    if options.safeguards:
        return GuardedHessian(scaled, phi, deflates=scaled and options.has("deflation"))
    return DenseHessian(scaled, phi)


class GuardedHessian(DenseHessian):
    def __init__(self, scaled: bool, phi: float = 0.0, deflates: bool = True) -> None:
        super().__init__(scaled, phi)
        self._deflates = deflates

    def solve(self, vector: Vector) -> Vector:
        """B starts afresh if the Jacobian's rank has changed, or rounding has spoilt it."""
        try:
            if self.matrix is not None:
                return cho_solve(cho_factor(self.matrix), vector, check_finite=False)
        except (LinAlgError, ValueError):
            self.matrix: Matrix | None = None
        return vector

    def update(self, step: Vector, change: Vector) -> None:
        if step @ change <= 0:
            change = damped(np.eye(step.size) if self.matrix is None else self.matrix, step, change)
        if self.matrix is not None and self._deflates:
            self.matrix = deflated(self.matrix, step, change)
        super().update(step, change)
