"""The sparse path: a Jacobian's null space and right inverse, from one sparse factorization."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from cutebench.numerics.arrays import (
    Breakdown,
    Matrix,
    Vector,
    norm,
    reciprocals,
    row_norms,
    scale_rows,
)

# Keeps the augmented matrix nonsingular at any rank. Refinement takes its effect out again.
REGULARIZATION = 1e-14
MOST_REFINEMENTS = 4
# Relative residuals. A reduced gradient is a small difference of large vectors, and a step is not.
GRADIENT_ACCURACY = 1e-11
STEP_ACCURACY = 1e-8

# Factors this sparse gain nothing from SuperLU's dense panels.
_SUPERLU = {
    "diag_pivot_thresh": 1e-4,
    "relax": 1,
    "panel_size": 1,
    "options": {"SymmetricMode": True, "Equil": False},
}


class Projection:
    """Serves as a Basis, with the orthogonal projector P in the place of Z.

    The columns of P span the null space, depend smoothly on x, and are never formed. Reduced
    vectors then have n entries, of which n − m are independent.
    """

    def __init__(self, jacobian: csr_array, previous: object = None) -> None:
        self.m, self.size = jacobian.shape
        self._jacobian = jacobian
        self._scales = reciprocals(row_norms(jacobian))
        self._rows = scale_rows(jacobian, self._scales)
        self._columns = self._rows.T
        # Ordering costs more than the arithmetic, so it is done once for each pattern.
        known = previous._ordered if isinstance(previous, Projection) else None
        self._layout: _Layout = known if known and known.fits(jacobian) else _Layout(jacobian)
        self._factors = self._layout.factor(self._rows)

    @classmethod
    def of(cls, jacobian: csr_array, previous: object) -> "Projection":
        """Linear constraints are factored once."""
        if isinstance(previous, cls) and all(
            np.array_equal(getattr(jacobian, part), getattr(previous._jacobian, part))
            for part in ("data", "indices", "indptr")
        ):
            return previous
        return cls(jacobian, previous)

    @cached_property
    def _ordered(self) -> "_Layout":
        return self._layout if self._layout.ordered else _Layout(self._rows, self._factors.perm_c)

    def _solve(self, top: Vector, bottom: Vector, accuracy: float) -> tuple[Vector, Vector]:
        """u and w with u + Aᵀw = top and Au = bottom."""
        right, order = np.concatenate([top, bottom]), self._layout.order
        solution, residual, size = np.zeros_like(right), right, norm(right)
        moved = np.empty_like(right)
        for _ in range(MOST_REFINEMENTS):
            moved[order] = residual
            solution += self._factors.solve(moved)[order]
            u, w = solution[: self.size], solution[self.size :]
            residual = right - np.concatenate([u + self._columns @ w, self._rows @ u])
            previous, size = size, norm(residual)
            if size <= accuracy * norm(right) or size > previous / 2:
                break
        return u, w

    def split(self, gradient: Vector) -> tuple[Vector, Vector]:
        reduced, weights = self._solve(gradient, np.zeros(self.m), GRADIENT_ACCURACY)
        return reduced, -weights * self._scales

    def reduce(self, vector: Vector) -> Vector:
        return self.split(vector)[0]

    def expand(self, vector: Vector) -> Vector:
        return self._solve(vector, np.zeros(self.m), STEP_ACCURACY)[0]

    def project_rows(self, rows: Matrix) -> Matrix:
        """All in one solve, with no refinement."""
        places = self._layout.order[: self.size]
        right = np.zeros((len(rows), self.size + self.m))
        right[:, places] = rows
        return self._factors.solve(right.T).T[:, places]

    def restore(self, values: Vector) -> Vector:
        return -self._solve(np.zeros(self.size), values * self._scales, STEP_ACCURACY)[0]


class _Layout:
    """The pattern of [I Aᵀ; A −δI], with row and column i moved to order[i]."""

    def __init__(self, jacobian: csr_array, order: Any = None) -> None:
        m, n = jacobian.shape
        entries, diagonal = jacobian.tocoo(), np.arange(n + m)
        self.ordered = order is not None
        self.order = np.array(order) if self.ordered else diagonal
        self._pattern = jacobian.indptr, jacobian.indices
        self._diagonal = np.repeat([1.0, -REGULARIZATION], [n, m])
        rows = self.order[np.concatenate([diagonal, entries.row + n, entries.col])]
        columns = self.order[np.concatenate([diagonal, entries.col, entries.row + n])]
        self._places = csc_array((np.arange(rows.size), (rows, columns)))

    def fits(self, jacobian: csr_array) -> bool:
        return all(map(np.array_equal, self._pattern, (jacobian.indptr, jacobian.indices)))

    def factor(self, jacobian: csr_array) -> Any:
        places = self._places
        values = np.concatenate([self._diagonal, jacobian.data, jacobian.data])[places.data]
        matrix = csc_array((values, places.indices, places.indptr))
        try:
            # Not a symmetric ordering: once rows are pivoted, that can fill in without bound.
            return splu(matrix, "NATURAL" if self.ordered else "COLAMD", **_SUPERLU)
        except RuntimeError as error:
            raise Breakdown(f"the sparse factorization failed: {error}") from error
