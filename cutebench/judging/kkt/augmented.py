"""Sparse least squares at any rank and conditioning, by the augmented system [I Bᵀ; B −R].

B has rows of length 1. A factorization is regularized by δ², and so resolves singular values
down to about δ. Refinement takes the regularization out again, and where it cannot, the caller
asks for a smaller δ. Starting with the largest keeps the multipliers of dependent rows small.
"""

from typing import Any

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from cutebench.numerics.arrays import EPSILON, Vector, norm, reciprocals
from cutebench.problems.sparse import transposed, with_values

# The first is an LDLᵀ with no pivoting, whose order serves again. The others are LU with pivoting.
DELTAS = (1e-6, 1e-10, 2e-15)
MOST_REFINEMENTS = 30
TANGENT = 4 * EPSILON  # ‖Bd‖ as a share of its terms, at which d is in the null space
_SUPERLU = {"relax": 1, "panel_size": 1, "options": {"Equil": False}}  # the factors are sparse


class Augmented:
    """Keeps the elimination order for as long as the matrices that it is given keep a pattern."""

    def __init__(self) -> None:
        self.level = 0  # in DELTAS
        self.factorizations = 0
        self._upper: Any = None
        self._ldl: Any = None

    def factor(self, rows: csr_array, weights: Any = 1.0, ridge: Any = 0.0, kept: Any = 1) -> None:
        """For B = rows·diag(weights), less the rows that are not `kept`, and R = diag(ridge)."""
        count = rows.shape[0]
        row_of_entry = np.repeat(np.arange(count), np.diff(rows.indptr))
        data = rows.data * (weights[rows.indices] if np.ndim(weights) else weights)
        lengths = np.sqrt(np.bincount(row_of_entry, data * data, count) + ridge)
        self._scales = reciprocals(lengths) * kept
        self._rows = with_values(rows, data * self._scales[row_of_entry])
        self._columns = transposed(self._rows)
        self._ridge = np.where(lengths * kept > 0, ridge * self._scales**2, 1.0)
        self._factor()

    def sharpen(self) -> bool:
        """Factor again with a smaller δ, if there is one."""
        if self.level + 1 == len(DELTAS):
            return False
        self.level += 1
        self._factor()
        return True

    def _factor(self) -> None:
        self.factorizations += 1
        try:
            self._solve = self._pivoted() if self.level else self._unpivoted()
        except RuntimeError:  # a pivot of exactly zero
            self._solve = np.zeros_like
            self.sharpen()

    def _unpivoted(self) -> Any:
        count, size = self._rows.shape
        starts = self._rows.indptr + np.arange(size, size + count + 1)
        diagonal = np.concatenate([np.arange(size), starts[1:] - 1])
        others = np.ones(starts[-1], dtype=bool)
        others[diagonal] = False
        indices, data = np.empty(others.size, dtype=np.int64), np.ones(others.size)
        indices[others], indices[diagonal] = self._rows.indices, np.arange(size + count)
        data[others], data[diagonal[size:]] = self._rows.data, -self._ridge - DELTAS[0] ** 2
        if self._ldl and np.array_equal(indices, self._upper.indices):
            self._upper.data = data
            self._ldl.update(self._upper, upper=True)
            if not self._ldl.factors()[1].all():  # update() does not raise at a zero pivot
                raise RuntimeError
        else:
            self._ldl = None
            self._upper = csc_array((data, indices, np.concatenate([np.arange(size), starts])))
            self._ldl = qdldl.Solver(self._upper, upper=True)
        return self._ldl.solve

    def _pivoted(self) -> Any:
        """Björck's scaling by δ makes the condition number 1/δ, and not its square."""
        (count, size), delta = self._rows.shape, DELTAS[self.level]
        # SciPy stacks blocks quickly only if all are in one compressed format.
        first = sparse.diags_array(np.full(size, delta), format="csr")
        corner = sparse.diags_array(-delta - self._ridge / delta, format="csr")
        blocks = [[first, self._columns.tocsr()], [self._rows, corner]]
        matrix = sparse.block_array(blocks, format="csr")
        matrix.eliminate_zeros()
        # An early pivot in a dense row would fill the factors, so such rows are scaled down.
        damping = np.where(np.diff(matrix.indptr) > 10 * np.sqrt(size + count), 2.0**-200, 1.0)
        damped = (matrix.data * damping[matrix.indices], matrix.indices, matrix.indptr)
        factors = splu(csc_array(damped, shape=matrix.shape), **_SUPERLU)  # matrix is symmetric
        before = damping * np.repeat([1.0, 1 / delta], [size, count])
        after = np.repeat([delta, 1.0], [size, count])
        return lambda right: after * factors.solve(before * right)

    def _split(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        solution = self._solve(np.concatenate([top, bottom]))
        return solution[: top.size], solution[top.size :]

    def solve(self, top: Vector, bottom: Any = 0.0, steps: int = 2) -> tuple[Vector, Vector]:
        """u and w with u + Bᵀw = top and Bu − Rw = bottom, where B's rows have their own length."""
        bottom = bottom * self._scales
        u, w = self._split(top, bottom)
        for _ in range(steps - 1):
            more = self._split(
                top - u - self._columns @ w, bottom - self._rows @ u + self._ridge * w
            )
            u, w = u + more[0], w + more[1]
        return u, w * self._scales

    def project(self, vector: Vector) -> tuple[Vector, bool]:
        """The projection on B's null space, and whether it is accurate to rounding error."""
        sizes = with_values(self._rows, np.abs(self._rows.data))
        zeros, previous = np.zeros(vector.size), np.inf
        for _ in range(MOST_REFINEMENTS):
            left = self._rows @ vector
            error = norm(left) / (norm(vector) + norm(sizes @ np.abs(vector)))
            if not TANGENT < error < previous / 2:
                break
            vector, previous = vector + self._split(zeros, -left)[0], error
        return vector, bool(error <= TANGENT)
