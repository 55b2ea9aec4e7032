"""Multipliers that bring ∇f + Jᵀλ + z as near to zero as their signs and complementarity allow."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lstsq
from scipy.optimize import linprog, nnls
from scipy.sparse import csr_array

from cutebench.numerics.arrays import (
    Breakdown,
    Vector,
    is_large_and_sparse,
    largest,
    reciprocals,
    row_norms,
    scale_rows,
)
from cutebench.numerics.projection import Projection

RANK_TOLERANCE = 1e-13  # singular values of unit-length rows below this are rounding errors
MOST_DENSE_VARIABLES = 200  # it runs at every iterate, so it turns sparse sooner than methods do
MOST_ACTIVE_SETS = 30


@dataclass(frozen=True)
class Fit:
    """The residual of actual multipliers, so that a small one is a proof."""

    residual: Vector
    floor: float  # no admissible multipliers have a residual whose ∞-norm is below this


@dataclass(frozen=True)
class Sides:
    """The constraints that get a multiplier: each equality, and each finite side of the rest."""

    rows: Any  # in the Jacobian stacked on the identity
    signs: Vector  # −1 for a lower side
    slacks: Vector  # 0 where a side counts as active
    signed: Any  # False for an equality


class MultiplierProblem:
    """Minimize the norm of (gradient + normalsᵀλ, slacks∘λ), with λ ≥ 0 on inequalities."""

    def __init__(self, gradient: Vector, jacobian: csr_array, sides: Sides) -> None:
        rows, slacks = sides.rows, sides.slacks
        m, n = jacobian.shape
        slack = np.flatnonzero(slacks)
        self._sparse = rows.size > 0 and is_large_and_sparse(jacobian, MOST_DENSE_VARIABLES)
        if self._sparse:
            normals = sparse.vstack([jacobian, sparse.eye_array(n, format="csr")], format="csr")[
                rows
            ]
            products = sparse.diags_array(slacks, format="csr")[:, slack]
            normals = sparse.hstack([normals, products], format="csr")
        else:
            normals = np.zeros((rows.size, n + slack.size))
            normals[rows < m, :n] = jacobian.toarray()[rows[rows < m]]
            normals[np.flatnonzero(rows >= m), rows[rows >= m] - m] = 1.0
            normals[slack, n + np.arange(slack.size)] = slacks[slack]
        self._rows = scale_rows(normals, sides.signs * reciprocals(row_norms(normals)))
        self._target = np.concatenate([gradient, np.zeros(slack.size)])
        self._signed = sides.signed
        self._multipliers = np.zeros(rows.size)

    def least_squares(self) -> Fit:
        """The best multipliers in the 2-norm."""
        optimal = True
        if self._sparse:
            self._multipliers, optimal = self._sparse_solution()
        elif self._signed.size:
            self._multipliers, optimal = self._dense_solution()
        residual = self._residual(self._multipliers)
        # At the optimum r, every admissible residual s has rᵀs ≥ rᵀr, so ‖s‖∞ ≥ rᵀr / ‖r‖₁.
        certain = optimal and residual.any()
        return Fit(residual, residual @ residual / np.abs(residual).sum() if certain else 0.0)

    def minimax(self) -> float:
        """The least ∞-norm: a linear program in the change from the least-squares multipliers."""
        residual = self._residual(self._multipliers)
        unit = largest(residual)
        if not self._signed.size:
            return unit
        columns, height = csr_array(self._rows.T), csr_array(np.ones((residual.size, 1)))
        lowest = np.append(np.where(self._signed, -self._multipliers / unit, -np.inf), 0.0)
        program = linprog(
            c=np.append(np.zeros(self._signed.size), 1.0),
            A_ub=sparse.block_array([[columns, -height], [-columns, -height]]),
            b_ub=np.concatenate([-residual, residual]) / unit,
            bounds=np.column_stack([lowest, np.full(lowest.size, np.inf)]),
            method="highs-ipm",
        )
        if program.x is None:
            return unit
        return min(unit, largest(self._residual(self._multipliers + unit * program.x[:-1])))

    def _residual(self, multipliers: Vector) -> Vector:
        admissible = np.where(self._signed, np.maximum(multipliers, 0), multipliers)
        return self._target + admissible @ self._rows

    def _dense_solution(self) -> tuple[Vector, bool]:
        """Eliminate the multipliers of equalities, and leave the rest to NNLS."""
        columns, signed = self._rows.T, self._signed
        others = np.column_stack([columns[:, signed], self._target])
        eliminated = np.zeros((0, others.shape[1]))
        if not signed.all():
            eliminated = lstsq(columns[:, ~signed], others, RANK_TOLERANCE, lapack_driver="gelsy")[
                0
            ]
            others = others - columns[:, ~signed] @ eliminated
        multipliers, optimal = np.zeros(signed.size), True
        if signed.any():
            left = others[:, :-1] * (np.linalg.norm(others[:, :-1], axis=0) > RANK_TOLERANCE)
            try:
                multipliers[signed] = nnls(left, -others[:, -1], maxiter=30 * signed.size)[0]
            except RuntimeError:
                optimal = False
        multipliers[~signed] = -eliminated @ np.append(multipliers[signed], 1.0)
        return multipliers, optimal

    def _sparse_solution(self) -> tuple[Vector, bool]:
        """Exchange whole sets of multipliers between zero and free until their signs are right."""
        free = np.ones(self._signed.size, dtype=bool)
        best, least = np.zeros(free.size), np.inf
        for _ in range(MOST_ACTIVE_SETS):
            multipliers = np.zeros(free.size)
            try:
                multipliers[free] = Projection(self._rows[free]).split(self._target)[1]
            except Breakdown:
                break
            residual = self._residual(multipliers)
            if (size := float(residual @ residual)) < least:
                best, least = np.where(self._signed, np.maximum(multipliers, 0), multipliers), size
            wrong_sign = self._signed & (multipliers < 0)
            wanted = ~free & (self._rows @ residual < -1e-9 * np.sqrt(size))
            if not (wrong_sign.any() or wanted.any()):
                return best, True
            free = free & ~wrong_sign if wrong_sign.any() else free | wanted
        return best, False
