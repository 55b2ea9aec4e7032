"""The subproblem of stabilized SQP: Fernández's convex program (6), or his system (7)."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Self

import casadi
import numpy as np
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from cutebench.numerics.arrays import Breakdown, Matrix, Vector, largest, reciprocals, row_norms

FEASIBILITY = 1e-13


@dataclass(frozen=True)
class Subproblem:
    """Find d and ν with field + matrix·d + normalsᵀν = 0 and, row by row,

    slack = values + normals·d − stabilization·(ν − multipliers)

    zero on equalities, and elsewhere at most zero and complementary to ν ≥ 0.
    """

    field: Vector
    matrix: Any  # these two are dense here, and not in SparseSubproblem
    values: Vector
    normals: Any
    equal: Any
    multipliers: Vector
    stabilization: Vector  # σ for each row; 0 holds a row exactly

    def solve(self, convex: bool) -> tuple[Vector, Vector]:
        return self.solve_convex() if convex else self.solve_complementarity()

    def solve_convex(self) -> tuple[Vector, Vector]:
        """For a symmetric positive definite matrix, by the dual active-set solver DAQP."""
        try:
            factor = cholesky(self.matrix, lower=True)
        except (LinAlgError, ValueError) as error:
            raise Breakdown("M is not positive definite") from error
        # Near a solution the active rows do not change, and one linear system settles it.
        if guess := self._solution_on(self.equal | (self.multipliers > 0)):
            return guess
        # In the variables Lᵀd + L⁻¹F and √σ·ν it is to find the nearest point of a polyhedron.
        field = solve_triangular(factor, self.field, lower=True)
        normals = solve_triangular(factor, self.normals.T, lower=True, check_finite=False).T
        soft = np.diag(-np.sqrt(self.stabilization))[:, self.stabilization > 0]
        rows = np.hstack([normals, soft])
        bound = normals @ field - self.values - self.stabilization * self.multipliers
        scales = reciprocals(row_norms(rows))
        nearest, multipliers = _nearest_point(rows * scales[:, None], bound * scales, self.equal)
        step = solve_triangular(factor.T, nearest[: field.size] - field, check_finite=False)
        multipliers = multipliers * scales
        # The change of variables costs digits, which one solve on the active rows wins back.
        return self._solution_on(self.equal | (multipliers > 0)) or (step, multipliers)

    def solve_complementarity(self) -> tuple[Vector, Vector]:
        """For any matrix, by principal pivoting.

        It starts from the rows now active, and so finds the nearby solution that (5) asks for.
        """
        active = self.equal | (self.values + self.stabilization * self.multipliers > 0)
        seen = set()
        for _ in range(20 + 2 * active.size):
            solution = self._on_active_rows(active)
            if solution is None:
                break
            misplaced = self._misplaced(*solution)
            if not misplaced.any():
                return solution
            seen.add(active.tobytes())
            # Exchange all misplaced rows at once, or the first that leads somewhere new.
            single = (np.arange(active.size) == row for row in np.flatnonzero(misplaced))
            fresh = (active ^ each for each in (misplaced, *single))
            following = next((each for each in fresh if each.tobytes() not in seen), None)
            if following is None:
                break
            active = following
        raise Breakdown("the complementarity subproblem was not solved")

    def with_identity(self) -> Self:
        return replace(self, matrix=np.eye(self.field.size))

    def restoration(self, rows: Any, values: Vector) -> Vector:
        """The shortest step that cancels these values of the chosen rows."""
        return -np.linalg.lstsq(self.normals[rows], values, rcond=1e-8)[0]

    def is_minimizer(self, multipliers: Vector) -> bool:
        """Whether the matrix is positive definite along the rows that these multipliers hold."""
        held = self.normals[self.equal | (multipliers > 0)]
        stiffness = 1 / max(largest(self.stabilization), 1e-8)
        return bool(
            np.linalg.eigvalsh(self.matrix + self.matrix.T + stiffness * held.T @ held)[0] > 0
        )

    def _solution_on(self, active: Any) -> tuple[Vector, Vector] | None:
        solution = self._on_active_rows(active)
        return solution if solution and not self._misplaced(*solution).any() else None

    def _on_active_rows(self, active: Any) -> tuple[Vector, Vector] | None:
        n, normals = self.field.size, self.normals[active]
        system = np.block(
            [[self.matrix, normals.T], [normals, -np.diag(self.stabilization[active])]]
        )
        multipliers = np.where(active, self.multipliers, 0.0)
        right = np.concatenate([self.field + multipliers @ self.normals, self.values[active]])
        try:
            solution = np.linalg.solve(system, -right)
        except LinAlgError:
            return None
        multipliers[active] += solution[n:]
        return (solution[:n], multipliers) if np.isfinite(solution).all() else None

    def _misplaced(self, step: Vector, multipliers: Vector) -> Any:
        moved = self.normals @ step
        slacks = self.values + moved - self.stabilization * (multipliers - self.multipliers)
        violated = slacks > FEASIBILITY * (
            1 + np.abs(self.values) + abs(self.normals) @ np.abs(step)
        )
        negative = multipliers < -FEASIBILITY * largest(multipliers)
        return ~self.equal & (negative | (violated & (multipliers == 0)))


def _nearest_point(rows: Matrix, bound: Vector, equal: Any) -> tuple[Vector, Vector]:
    """The least u with rows·u ≤ bound (= where `equal`), and its multipliers."""
    if not bound.size:
        return np.zeros(rows.shape[1]), bound
    if not np.isfinite(rows.sum() + bound.sum()):
        raise Breakdown("the subproblem's data are not finite")
    unit = max(largest(bound[equal | (bound < 0)]), 1e-100)
    solver = _solver(*rows.shape)
    answer = solver(
        h=casadi.DM.eye(rows.shape[1]),
        a=rows,
        lba=np.where(equal, bound / unit, -np.inf),
        uba=bound / unit,
    )
    if not solver.stats()["success"]:
        raise Breakdown("the quadratic subproblem is inconsistent")
    return unit * answer["x"].full().ravel(), unit * answer["lam_a"].full().ravel()


@lru_cache(maxsize=8)
def _solver(rows: int, columns: int) -> casadi.Function:
    patterns = {"h": casadi.Sparsity.diag(columns), "a": casadi.Sparsity.dense(rows, columns)}
    settings = {"primal_tol": FEASIBILITY, "zero_tol": 1e-15, "iter_limit": 100 + 20 * rows}
    return casadi.conic("nearest", "daqp", patterns, {"daqp": settings, "error_on_fail": False})
