"""The Hessian on the null space of some constraints, through the inertia of one sparse matrix.

[H + σI, Bᵀ; B, −δ²I] has n positive pivots exactly when H + σI + BᵀB/δ² is positive definite, and
then H + σI is positive definite wherever Bd = 0. No basis of that null space is formed.
"""

from functools import cached_property
from typing import Any

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse import csc_array, csr_array

from cutebench.numerics.arrays import Vector, largest, reciprocals

# Shifts σ are in units in which the matrix's rows have entries up to 1.
LEAST_SHIFT = 1e-7  # ten times the rounding error of the pivots
FLAT = 1e-4  # curvature down to minus this may come from the point's own error
STIFF = 1e-3  # directions with less curvature than this are left alone in a valley
CANCELLED = 1e-14
PENALTY = 1e8  # 1/δ²
EQUILIBRATIONS = 5
INVERSE_ITERATIONS = 10


class Curvature:
    """`shift` is within a factor of 2 of the most negative curvature, or is LEAST_SHIFT."""

    def __init__(self, hessian: csr_array, normals: csr_array) -> None:
        self._n = n = hessian.shape[0]
        sizes = abs(hessian).sum(axis=1)
        unit = np.median(sizes[sizes > 0]) if sizes.any() else 1.0
        # Scaling would blow up an entry that is only what cancellation left.
        hessian = hessian + CANCELLED * sizes.max() * sparse.eye_array(n)
        whole = sparse.block_array([[hessian / unit, normals.T], [normals, None]], format="coo")
        scales = equilibrating(whole)
        self._scales = scales[:n] / np.sqrt(unit)
        upper, diagonal = whole.row <= whole.col, np.arange(scales.size)
        values = (whole.data * scales[whole.row] * scales[whole.col])[upper]
        corner = np.where(diagonal < n, 0.0, -1 / PENALTY)
        places = [np.concatenate([index[upper], diagonal]) for index in whole.coords]
        self._upper = csc_array((np.concatenate([values, corner]), places))
        self.shift, self._factors = self._least_shift()

    def _factor(self, shift: float) -> Any:
        """None unless the shifted matrix is positive definite."""
        matrix = self._upper.copy()
        matrix.data[matrix.indptr[1 : self._n + 1] - 1] += shift  # a column ends on the diagonal
        try:
            factors = qdldl.Solver(matrix, upper=True)
        except RuntimeError:  # a pivot of exactly zero
            return None
        return factors if (factors.factors()[1] > 0).sum() == self._n else None

    def _least_shift(self) -> tuple[float, Any]:
        if factors := self._factor(LEAST_SHIFT):
            return LEAST_SHIFT, factors
        low, high = LEAST_SHIFT, 2.0 * self._n  # no eigenvalue is below −n
        while high > 2 * low:
            middle = np.sqrt(low * high)
            if found := self._factor(middle):
                high, factors = middle, found
            else:
                low = middle
        return high, factors or self._factor(high)

    def _solve(self, factors: Any, right: Vector) -> Vector:
        padded = np.zeros(self._upper.shape[0])
        padded[: self._n] = self._scales * right
        return self._scales * factors.solve(padded)[: self._n]

    def softest(self, start: Vector, scale: Vector) -> Vector:
        """Near the direction of least curvature, where each variable is measured by `scale`."""
        metric = 1 / (scale if self.shift == LEAST_SHIFT else self._scales) ** 2
        for _ in range(INVERSE_ITERATIONS):
            start = self._solve(self._factors, metric * start)
            start = start / largest(start / scale)
        return start

    def measure(self, direction: Vector) -> float:
        """The square of its length, in the units of the shift."""
        return float(np.sum((direction / self._scales) ** 2))

    @cached_property
    def _stiffened(self) -> Any:
        return self._factor(max(2 * self.shift, STIFF)) or self._factors

    def across(self, gradient: Vector, direction: Vector) -> Vector:
        """Newton's step to the floor of a valley that runs along `direction`."""
        normal = direction / self._scales**2
        step, along = (self._solve(self._stiffened, each) for each in (-gradient, normal))
        return step - along * (normal @ step) / (normal @ along)


def equilibrating(matrix: Any) -> Vector:
    """Ruiz's scaling of a symmetric matrix, after which each row's largest entry is near 1."""
    scales, sizes = np.ones(matrix.shape[0]), np.abs(matrix.data)
    for _ in range(EQUILIBRATIONS):
        tops = np.zeros(scales.size)
        np.maximum.at(tops, matrix.row, sizes * scales[matrix.row] * scales[matrix.col])
        scales *= reciprocals(np.sqrt(tops))
    return scales
