"""Fernández's convex program (6), for a sparse Jacobian and an M of limited memory."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
import piqp
from scipy import sparse
from scipy.sparse.linalg import splu

from cutebench.numerics.arrays import Breakdown, Vector, largest, solved
from cutebench.numerics.low_rank import LowRank
from cutebench.numerics.projection import Projection
from cutebench.numerics.subproblem import Subproblem

EXCHANGES = 8  # of misplaced rows, before the interior-point solver is called and after it
REGULARIZATION = 1e-13  # keeps the system nonsingular where active rows are dependent
ACCURACY = 1e-11


class SparseSubproblem(Subproblem):
    """`matrix` is a LowRank, and `normals` a csr_array."""

    def with_identity(self) -> Self:
        return replace(self, matrix=LowRank.from_pairs(1.0, self.field.size, []))

    def restoration(self, rows: Any, values: Vector) -> Vector:
        return Projection(self.normals[rows]).restore(values)

    def solve_convex(self) -> tuple[Vector, Vector]:
        if guess := self._exchanged(self.equal | (self.multipliers > 0)):
            return guess
        step, multipliers = self._interior()
        return self._exchanged(self.equal | (multipliers > 0)) or (step, multipliers)

    def _exchanged(self, active: Any) -> tuple[Vector, Vector] | None:
        """The primal-dual active set method, which is quick from a good guess and exact."""
        count = np.inf
        for _ in range(EXCHANGES):
            if not (solution := self._on_active_rows(active)):
                break
            misplaced = self._misplaced(*solution)
            if not misplaced.any():
                return solution
            if count <= (count := misplaced.sum()):
                break
            active = active ^ misplaced
        return None

    def _on_active_rows(self, active: Any) -> tuple[Vector, Vector] | None:
        """The multiple of the identity is factored, and Woodbury's identity adds the rest of M."""
        matrix, n, normals = self.matrix, self.field.size, self.normals[active]
        soft = self.stabilization[active]
        blocks = [
            [matrix.scale * sparse.eye_array(n), normals.T],
            [normals, -sparse.diags_array(np.maximum(soft, REGULARIZATION / matrix.scale))],
        ]
        multipliers = np.where(active, self.multipliers, 0.0)
        right = -np.concatenate([self.field + multipliers @ self.normals, self.values[active]])
        rows = np.pad(matrix.rows, [(0, 0), (0, soft.size)])
        try:
            factors = splu(sparse.block_array(blocks, format="csc"), diag_pivot_thresh=0.01)
            images = factors.solve(rows.T)
            middle = np.diag(matrix.signs) + rows @ images
            solution, residual = np.zeros_like(right), right
            for _ in range(2):  # the second pass refines the first
                first = factors.solve(residual)
                solution += first - images @ solved(middle, rows @ first, "M")
                step, change = solution[:n], solution[n:]
                sides = matrix @ step + change @ normals, normals @ step - soft * change
                residual = right - np.concatenate(sides)
        except (RuntimeError, Breakdown):
            return None
        multipliers[active] += change
        return (step, multipliers) if largest(residual) <= 1e-6 * largest(right) else None

    def _interior(self) -> tuple[Vector, Vector]:
        """By PIQP, in d, t = Qᵀd and √σ·ν. With Q orthonormal, M is γ(I − QQᵀ) + QΛQᵀ."""
        matrix, n, equal = self.matrix, self.field.size, self.equal
        basis, triangle = np.linalg.qr(matrix.rows.T)
        rank, scale = basis.shape[1], matrix.scale
        inner = 2 * scale * np.eye(rank) + (triangle * matrix.signs) @ triangle.T
        soft = sparse.diags_array(-np.sqrt(self.stabilization)).tocsc()[:, self.stabilization > 0]
        extra, empty = soft.shape[1], sparse.csr_array((equal.size, rank))
        curvature = sparse.block_array(
            [[scale * sparse.eye_array(n), -scale * basis], [None, inner]]
        )
        hessian = sparse.triu(sparse.block_diag([curvature, sparse.eye_array(extra)]))
        rows = sparse.hstack([self.normals, empty, soft], format="csr")
        links = sparse.csr_array(np.hstack([basis.T, -np.eye(rank), np.zeros((rank, extra))]))
        bound = -self.values - self.stabilization * self.multipliers
        solver = piqp.SparseSolver()
        solver.settings.eps_abs = solver.settings.eps_duality_gap_abs = ACCURACY
        solver.settings.eps_rel = solver.settings.eps_duality_gap_rel = ACCURACY
        solver.settings.max_iter = 100
        solver.setup(
            sparse.csc_matrix(hessian),
            np.pad(self.field, (0, rank + extra)),
            A=sparse.csc_matrix(sparse.vstack([rows[equal], links])),
            b=np.pad(bound[equal], (0, rank)),
            G=sparse.csc_matrix(rows[~equal]),
            h_u=bound[~equal],
        )
        status, found = solver.solve(), solver.result
        usable = status in (piqp.PIQP_SOLVED, piqp.PIQP_MAX_ITER_REACHED)
        if not (usable and np.isfinite(found.x).all()):
            raise Breakdown("the quadratic subproblem was not solved")
        multipliers = np.zeros(equal.size)
        multipliers[equal] = found.y[: equal.sum()]
        multipliers[~equal] = np.where(found.z_u > found.s_u, found.z_u, 0.0)
        return found.x[:n].copy(), multipliers
