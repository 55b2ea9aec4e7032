"""A problem's constraints, ranges and bounds as one system g(x) ≤ 0, some rows equalities."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from cutebench.numerics.arrays import (
    AnyMatrix,
    Breakdown,
    Vector,
    check_room,
    norm,
    scale_rows,
    takes_sparse_path,
)
from cutebench.numerics.equality import Functions


class BoundedFunctions(Functions, Protocol):
    @property
    def lower(self) -> Vector: ...
    @property
    def upper(self) -> Vector: ...
    @property
    def c_upper(self) -> Vector: ...


@dataclass(frozen=True)
class Linearization:
    x: Vector
    values: Vector  # g(x)
    field: Vector  # F(x), which is ∇f in optimization
    normals: AnyMatrix  # g′(x)
    f: float = np.nan  # where a search has asked for it

    def lagrangian_field(self, multipliers: Vector) -> Vector:
        return self.field + multipliers @ self.normals


Outcome = tuple[Linearization, Vector]  # of a step: the new point, and its multipliers


class OneSided:
    """One row for each equality, and one for each finite side of the other constraints."""

    def __init__(
        self, problem: BoundedFunctions, path: str = "dense", room: float = np.inf
    ) -> None:
        self._problem, self._path, self._room = problem, path, room
        self._m = problem.c_lower.size
        lower = np.concatenate([problem.c_lower, problem.lower])
        upper = np.concatenate([problem.c_upper, problem.upper])
        self.rows, self.signs, self.equal, self._bounds = sides(lower, upper)
        self.is_bound = self.rows >= self._m

    def values(self, x: Vector) -> Vector:
        constraints = self._problem.constraints(x) if self._m else np.zeros(0)
        return self.signs * (np.concatenate([constraints, x])[self.rows] - self._bounds)

    def linearize(self, x: Vector, values: Vector, f: float = np.nan) -> Linearization:
        jacobian = self._problem.jacobian(x) if self._m else sparse.csr_array((0, x.size))
        self._path = "sparse" if takes_sparse_path(self._path, jacobian) else "dense"
        if self._path == "sparse":
            rows = sparse.vstack([jacobian, sparse.eye_array(x.size, format="csr")], format="csr")
        else:
            check_room(5 * x.size**2 + 3 * x.size * self.rows.size, self._room)
            rows = np.vstack([jacobian.toarray(), np.eye(x.size)])
        normals = scale_rows(rows[self.rows], self.signs)
        field = self._problem.gradient(x)
        if not np.isfinite(values.sum() + field.sum() + normals.sum()):
            raise Breakdown("a constraint or a derivative is not finite")
        return Linearization(x, values, field, normals, f)

    def violation(self, values: Vector) -> float:
        return norm(np.where(self.equal, values, np.maximum(values, 0)))

    def natural_residual(self, at: Linearization, multipliers: Vector) -> float:
        complementarity = np.where(self.equal, at.values, np.minimum(-at.values, multipliers))
        return norm(np.concatenate([at.lagrangian_field(multipliers), complementarity]))

    def constraint_multipliers(self, multipliers: Vector) -> Vector:
        """The multipliers of the problem's own constraints, in its Lagrangian f + λᵀc."""
        return np.bincount(self.rows, self.signs * multipliers, self._m)[: self._m]


def sides(lower: Vector, upper: Vector) -> tuple[Any, Vector, Any, Vector]:
    """For each one-sided row: where it comes from, its sign, if it is an equality, its bound."""
    equal = lower == upper
    below, above = np.flatnonzero(np.isfinite(lower) & ~equal), np.flatnonzero(np.isfinite(upper))
    rows = np.concatenate([below, above])
    signs = np.repeat([-1.0, 1.0], [below.size, above.size])
    return rows, signs, equal[rows], np.concatenate([lower[below], upper[above]])
