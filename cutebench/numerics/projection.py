"""The sparse path: a Jacobian's null space and right inverse, from one sparse factorization."""

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from cutebench.numerics.arrays import Breakdown, Vector, norm, reciprocals, row_norms, scale_rows

# Keeps the augmented matrix nonsingular at any rank. Refinement takes its effect out again.
REGULARIZATION = 1e-14
MOST_REFINEMENTS = 4
ACCURACY = 1e-11  # of a solve, relative to its right side

# The default ordering, COLAMD, stays: a symmetric one can fill in without bound once rows are
# pivoted. Factors this sparse gain nothing from SuperLU's dense panels.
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

    def __init__(self, jacobian: csr_array) -> None:
        self.m, self.size = jacobian.shape
        self._scales = reciprocals(row_norms(jacobian))
        self._rows = scale_rows(jacobian, self._scales)
        self._columns = self._rows.T
        n, entries = self.size, self._rows.tocoo()
        diagonal = np.arange(n + self.m)
        values = np.concatenate([np.ones(n), np.full(self.m, -REGULARIZATION), *[entries.data] * 2])
        rows = np.concatenate([diagonal, entries.row + n, entries.col])
        columns = np.concatenate([diagonal, entries.col, entries.row + n])
        augmented = csc_array((values, (rows, columns)))  # [I Aᵀ; A −δI]
        try:
            self._factors = splu(augmented, **_SUPERLU)
        except RuntimeError as error:
            raise Breakdown(f"the sparse factorization failed: {error}") from error

    def _solve(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        """u and w with u + Aᵀw = top and Au = bottom."""
        right = np.concatenate([top, bottom])
        solution, residual, size = np.zeros_like(right), right, norm(right)
        for _ in range(MOST_REFINEMENTS):
            solution += self._factors.solve(residual)
            u, w = solution[: self.size], solution[self.size :]
            residual = right - np.concatenate([u + self._columns @ w, self._rows @ u])
            previous, size = size, norm(residual)
            if size <= ACCURACY * norm(right) or size > previous / 2:
                break
        return u, w

    def split(self, gradient: Vector) -> tuple[Vector, Vector]:
        reduced, weights = self._solve(gradient, np.zeros(self.m))
        return reduced, -weights * self._scales

    def reduce(self, vector: Vector) -> Vector:
        return self.split(vector)[0]

    expand = reduce

    def restore(self, values: Vector) -> Vector:
        return -self._solve(np.zeros(self.size), values * self._scales)[0]
