"""A Jacobian's null-space basis Z and right inverse A⁻, from a dense factorization."""

from typing import Protocol

import numpy as np
from scipy.linalg import lapack, solve_triangular, svd

from cutebench.numerics.arrays import Breakdown, Matrix, Vector, reciprocals, row_norms

RANK_TOLERANCE = 1e-10  # on the singular values of the Jacobian with rows of length 1
BLOCK = 32


class Basis(Protocol):
    @property
    def size(self) -> int:
        """The length of a reduced vector."""

    def reduce(self, vector: Vector) -> Vector:
        """Zᵀ·vector."""

    def expand(self, vector: Vector) -> Vector:
        """Z·vector."""

    def split(self, gradient: Vector) -> tuple[Vector, Vector]:
        """The reduced gradient Zᵀ∇f, and the least-squares multipliers −A⁻ᵀ∇f."""

    def restore(self, values: Vector) -> Vector:
        """−A⁻·values: the shortest step that cancels them, as far as any step can."""


class OrthogonalBasis:
    """Z is orthonormal and A⁻ the pseudoinverse. Z is turned to follow the previous basis.

    A fresh factorization may flip or rotate Z at will (Coleman and Sorensen), and a reduced
    Hessian has meaning only while Z varies continuously.
    """

    def __init__(self, jacobian: Matrix, previous: Basis | None, any_rank: bool) -> None:
        m, n = jacobian.shape
        self._scales = reciprocals(row_norms(jacobian))
        columns = jacobian.T * self._scales
        self._factors = factors = _Householder(columns[:, :n])
        self._pseudoinverse: Matrix | None = None  # formed only where the rank is deficient
        rank = m
        if m > n or np.abs(factors.triangle.diagonal()).min(initial=1.0) < np.sqrt(RANK_TOLERANCE):
            left, singular, _ = svd(columns, False, check_finite=False, lapack_driver="gesvd")
            rank = int((singular > RANK_TOLERANCE).sum())
        if rank < m:
            if not any_rank:
                raise Breakdown(f"the Jacobian has rank {rank}, and the method needs {m}")
            factors = _Householder(left[:, :rank])
            self._pseudoinverse = left[:, :rank] @ np.linalg.pinv(jacobian @ left[:, :rank])
        turn = np.eye(n - rank)
        if isinstance(previous, OrthogonalBasis) and previous.size == n - rank:
            # This makes Z the previous basis, projected here and made orthonormal again.
            overlap = _Householder(factors.times(previous.null_space, "T")[rank:])
            turn = overlap.times(turn * np.where(overlap.triangle.diagonal() < 0, -1, 1))
        self.null_space: Matrix = factors.times(np.vstack([np.zeros((rank, n - rank)), turn]))

    @property
    def size(self) -> int:
        return self.null_space.shape[1]

    def reduce(self, vector: Vector) -> Vector:
        return self.null_space.T @ vector

    def expand(self, vector: Vector) -> Vector:
        return self.null_space @ vector

    def split(self, gradient: Vector) -> tuple[Vector, Vector]:
        if self._pseudoinverse is not None:
            return self.reduce(gradient), -gradient @ self._pseudoinverse
        across = self._factors.times(gradient[:, None], "T")[: self._scales.size, 0]
        weights = solve_triangular(self._factors.triangle, across, check_finite=False)
        return self.reduce(gradient), -weights * self._scales

    def restore(self, values: Vector) -> Vector:
        if self._pseudoinverse is not None:
            return -self._pseudoinverse @ values
        scaled = -values * self._scales
        across = solve_triangular(self._factors.triangle, scaled, "T", check_finite=False)
        return self._factors.times(np.concatenate([across, np.zeros(self.size)])[:, None])[:, 0]


class _Householder:
    """A tall matrix as Q·[R; 0]. Q stays in LAPACK's blocked form, which is the quickest."""

    def __init__(self, matrix: Matrix) -> None:
        width = matrix.shape[1]
        self._reflectors, self._blocks = matrix, None
        if width:
            self._reflectors, self._blocks, _ = lapack.dgeqrt(min(width, BLOCK), matrix)
        self.triangle = np.asfortranarray(self._reflectors[:width])  # only its upper part is R

    def times(self, matrix: Matrix, transposed: str = "N") -> Matrix:
        if self._blocks is None or not matrix.size:
            return matrix
        return lapack.dgemqrt(self._reflectors, self._blocks, matrix, trans=transposed)[0]
