"""Bounds from both sides on the least of max |target + rowsᵀλ| / limits, with some λ ≥ 0.

Neither bound trusts a solver. The upper one is the residual of actual multipliers. The lower one
comes from a direction d along which no admissible multiplier lowers the residual, since then
every residual r has rᵀd ≥ targetᵀd.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from cutebench.judging.kkt.augmented import TANGENT
from cutebench.judging.kkt.exact import exact_sum
from cutebench.numerics.arrays import EPSILON, Vector, largest, norm, reciprocals, row_norms
from cutebench.problems.sparse import transposed, with_values

NEGLIGIBLE = 1e-3  # of the limits: a residual, or a rounding error, that needs no more work


@dataclass(frozen=True)
class MultiplierFit:
    target: Vector
    rows: csr_array
    limits: Vector
    signed: Any  # the rows whose multipliers must not be negative
    own: Vector  # each row's entry in a column that no other row has, over its limit; or 0


class ResidualBounds:
    """It is `closed` once it lies on one side of 1, and is no wider than the factor `width`."""

    def __init__(self, minimax: MultiplierFit, width: float) -> None:
        self.minimax, self._width = minimax, width
        self.multipliers = np.zeros(minimax.signed.size)
        self.residual = minimax.target
        self.lower, self.upper = 0.0, largest(minimax.target / minimax.limits)
        self.direction: Vector | None = None  # that gave the lower bound
        self._columns = transposed(minimax.rows)

    @property
    def decided(self) -> bool:
        return self.upper <= 1 or self.lower > 1

    @property
    def closed(self) -> bool:
        return self.closed_by(self.lower)

    def closed_by(self, lower: float) -> bool:
        narrow = self._width == np.inf or self.upper <= max(self._width * lower, NEGLIGIBLE)
        return narrow and (self.upper <= 1 or lower > 1)

    @cached_property
    def scaled(self) -> tuple[csr_array, Vector]:
        """The rows in units of the limits and of length 1, and the factors that made them so."""
        rows = self.minimax.rows
        weighted = with_values(rows, rows.data / self.minimax.limits[rows.indices])
        factors = reciprocals(row_norms(weighted))
        weighted.data *= np.repeat(factors, np.diff(rows.indptr))
        return weighted, factors

    def moved(self, residual: Vector, change: Vector) -> Vector:
        """The residual after a change of multipliers."""
        minimax = self.minimax
        terms = np.abs(change / self.scaled[1]).sum()
        if EPSILON * terms > NEGLIGIBLE:
            return exact_sum(residual, minimax.rows, change)
        return residual + self._columns @ change

    def offer(self, multipliers: Vector, residual: Vector) -> None:
        """Multipliers of any sign, and their residual."""
        wrong = np.where(self.minimax.signed, np.minimum(multipliers, 0), 0)
        if wrong.any():
            residual = self.moved(residual, -wrong)
        if (size := largest(residual / self.minimax.limits)) < self.upper:
            self.upper, self.multipliers, self.residual = size, multipliers - wrong, residual

    def blocking(self, direction: Vector) -> Any:
        """The signed rows whose multipliers would lower the residual along a scaled direction."""
        return self.minimax.signed & (self.scaled[0] @ direction < -TANGENT * norm(direction))

    def bound(self, direction: Vector, multipliers: Vector, residual: Vector) -> float:
        """The bound from a scaled direction, were it tangent to the rows that cannot be mended.

        A row with a column of its own is mended by moving along that column. The slope is taken
        from a residual, which unlike the target is not a small part of a large vector.
        """
        minimax, (rows, factors) = self.minimax, self.scaled
        along = np.where(minimax.signed, rows @ direction / factors, 0)
        mendable = minimax.own > 0
        mending = np.maximum(-along[mendable], 0) / minimax.own[mendable]
        counted = np.where(mendable, along, np.maximum(along, 0))
        slope = residual / minimax.limits @ direction - multipliers @ counted
        return float(slope / (np.abs(direction).sum() + mending.sum() or np.inf))

    def witness(self, direction: Vector, multipliers: Vector, residual: Vector) -> bool:
        """Take a scaled direction that is tangent to the unsigned rows, if no other blocks it."""
        if (self.blocking(direction) & (self.minimax.own == 0)).any():
            return False
        if (bound := self.bound(direction, multipliers, residual)) > self.lower:
            self.lower, self.direction = bound, direction
        return True

    def recall(self, earlier: Vector) -> None:
        """Take the leading part of an earlier point's direction, if it is a witness here too."""
        direction = np.pad(earlier, (0, self.residual.size - earlier.size))
        across = (self.scaled[0] @ direction)[~self.minimax.signed]
        if norm(across) <= TANGENT * norm(direction):
            self.witness(direction, self.multipliers, self.residual)
