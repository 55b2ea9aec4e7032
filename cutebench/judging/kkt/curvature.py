"""The Hessian on the null space of some constraints, through the inertia of one sparse matrix.

[H + σI, Bᵀ; B, −δ²I] has n positive pivots exactly when H + σI + BᵀB/δ² is positive definite, and
then H + σI is positive definite wherever Bd = 0. No basis of that null space is formed.
"""

from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import qdldl
from scipy.sparse import csc_array, csr_array

from cutebench.numerics.arrays import Vector, largest, reciprocals

# Shifts σ are in units in which the matrix's rows have entries up to 1.
LEAST_SHIFT = 1e-7  # ten times the rounding error of the pivots
FLAT = 1e-4  # curvature down to minus this may come from the point's own error
STIFF = 1e-3  # the least shift for a step across a valley, so that it does not run along it
CANCELLED = 1e-14  # a floor on the diagonal, so that scaling does not magnify rounding error
PENALTY = 1e8  # 1/δ²
EQUILIBRATIONS = 5
INVERSE_ITERATIONS = 10


class Bordered(NamedTuple):
    """The upper triangle of [H/unit, Bᵀ; B, 0], the diagonal first. SciPy would take far longer."""

    rows: Any
    columns: Any
    values: Vector
    unit: float

    @classmethod
    def of(
        cls, hessian: csr_array, normals: csr_array, working_set: Any, floor: float = 0.0
    ) -> Self:
        """B is the working set. H's diagonal gains the share `floor` of its largest row."""
        n, diagonal = hessian.shape[0], np.arange(hessian.shape[0] + working_set.sum())
        hessian, normals = _canonical(hessian), _canonical(normals)
        rows, sides = (
            np.repeat(np.arange(each.shape[0]), np.diff(each.indptr)) for each in (hessian, normals)
        )
        sizes = np.bincount(rows, np.abs(hessian.data), n)
        unit = float(np.median(sizes[sizes > 0])) if sizes.any() else 1.0
        upper, kept = rows < hessian.indices, working_set[sides]
        on_diagonal = np.zeros(diagonal.size)
        on_diagonal[:n] = hessian.diagonal() + floor * sizes.max()
        return cls(
            np.concatenate([diagonal, rows[upper], normals.indices[kept]]),
            np.concatenate(
                [diagonal, hessian.indices[upper], (n - 1 + working_set.cumsum())[sides[kept]]]
            ),
            np.concatenate([on_diagonal / unit, hessian.data[upper] / unit, normals.data[kept]]),
            unit,
        )

    def uncoupled(self, n: int) -> "Bordered":
        """Without the other entries of each variable that a row of B fixes. They only add fill."""
        off = self.rows != self.columns
        alone = off & (np.bincount(self.columns)[self.columns] == 2) & (self.columns >= n)
        fixed = np.zeros(self.columns.max() + 1, dtype=bool)
        fixed[self.rows[alone & (self.values != 0)]] = True
        kept = ~off | alone | ~(fixed[self.rows] | fixed[self.columns])
        return Bordered(self.rows[kept], self.columns[kept], self.values[kept], self.unit)

    def equilibrating(self) -> Vector:
        """Ruiz's scaling, after which each row's largest entry is near 1."""
        scales, sizes = np.ones(self.columns.max() + 1), np.abs(self.values)
        for _ in range(EQUILIBRATIONS):
            tops, scaled = np.zeros(scales.size), sizes * scales[self.rows] * scales[self.columns]
            np.maximum.at(tops, self.rows, scaled)
            np.maximum.at(tops, self.columns, scaled)
            scales *= reciprocals(np.sqrt(tops))
        return scales


class Curvature:
    """`shift` is within a factor of 2 of the most negative curvature, or is LEAST_SHIFT."""

    def __init__(self, hessian: csr_array, normals: csr_array, working_set: Any) -> None:
        self._n = n = hessian.shape[0]
        whole = Bordered.of(hessian, normals, working_set, CANCELLED).uncoupled(n)
        scales = whole.equilibrating()
        self._scales = scales[:n] / np.sqrt(whole.unit)
        values = whole.values * scales[whole.rows] * scales[whole.columns]
        values[n : scales.size] = -1 / PENALTY
        order = np.lexsort((whole.rows, whole.columns))
        starts = np.concatenate([[0], np.cumsum(np.bincount(whole.columns))])
        self._values = values[order]
        self._upper = csc_array((self._values, whole.rows[order], starts), shape=(scales.size,) * 2)
        self.shift, self._factors = self._least_shift()

    def _shifted(self, shift: float) -> Any:
        matrix = self._upper
        matrix.data = self._values.copy()
        matrix.data[matrix.indptr[1 : self._n + 1] - 1] += shift  # a column ends on the diagonal
        return qdldl.Solver(matrix, upper=True)

    def _factor(self, shift: float) -> Any:
        """None unless the shifted matrix is positive definite."""
        try:
            factors = self._shifted(shift)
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
        return high, factors or self._shifted(high)  # which fails only if something is broken

    def _solve(self, factors: Any, right: Vector) -> Vector:
        padded = np.zeros(self._upper.shape[0])
        padded[: self._n] = self._scales * right
        return self._scales * factors.solve(padded)[: self._n]

    def step(self, gradient: Vector) -> Vector:
        """Newton's step in the null space, with the shifted Hessian."""
        return self._solve(self._factors, -gradient)

    def least_curved(self, start: Vector, scale: Vector) -> Vector:
        """The direction of least curvature, by inverse iteration, in the units of `scale`."""
        metric = 1 / (scale if self.shift == LEAST_SHIFT else self._scales) ** 2
        for _ in range(INVERSE_ITERATIONS):
            start = self._solve(self._factors, metric * start)
            start = start / largest(start / scale)
        return start

    def squared_length(self, direction: Vector) -> float:
        """The direction's squared length, in the units of the shift."""
        return float(np.sum((direction / self._scales) ** 2))

    @cached_property
    def _stiffened(self) -> Any:
        return self._factor(max(2 * self.shift, STIFF)) or self._factors

    def step_across(self, gradient: Vector, direction: Vector, stiff: bool = True) -> Vector:
        """Newton's step orthogonal to `direction`, to the floor of a valley that runs along it."""
        normal, factors = direction / self._scales**2, self._stiffened if stiff else self._factors
        step, along = (self._solve(factors, each) for each in (-gradient, normal))
        return step - along * (normal @ step) / (normal @ along)


def _canonical(matrix: csr_array) -> csr_array:
    if not matrix.has_canonical_format:
        matrix = matrix.copy()
        matrix.sum_duplicates()
    return matrix
