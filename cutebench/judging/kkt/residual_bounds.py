"""Bounds on the minimum over λ of max |target + rowsᵀλ| / limits, where some λᵢ must be ≥ 0.

Neither bound trusts a solver. The upper one is the residual of actual multipliers. The lower one
comes from a dual feasible direction d: rows·d is 0 where λᵢ is free and at least 0 elsewhere, so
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
    complementarity: Vector  # each inactive row's slack over its limit, which is a column to itself


class ResidualBounds:
    """They are `closed` once both lie on one side of 1, within the factor `width` of each other."""

    def __init__(self, fit: MultiplierFit, width: float) -> None:
        self.fit, self._width = fit, width
        self.multipliers = np.zeros(fit.signed.size)
        self.residual = fit.target
        self.lower, self.upper = 0.0, largest(fit.target / fit.limits)
        self.direction: Vector | None = None  # that gave the lower bound
        self._columns = transposed(fit.rows)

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
        rows = self.fit.rows
        weighted = with_values(rows, rows.data / self.fit.limits[rows.indices])
        factors = reciprocals(row_norms(weighted))
        weighted.data *= np.repeat(factors, np.diff(rows.indptr))
        return weighted, factors

    def residual_after(self, residual: Vector, change: Vector) -> Vector:
        """The residual after a change of multipliers, in extra precision if it would cancel."""
        fit = self.fit
        terms = np.abs(change / self.scaled[1]).sum()
        if EPSILON * terms > NEGLIGIBLE:
            return exact_sum(residual, fit.rows, change)
        return residual + self._columns @ change

    def update_upper(self, multipliers: Vector, residual: Vector) -> None:
        """Keep these multipliers, with any of the wrong sign set to 0, if they are the best yet."""
        wrong = np.where(self.fit.signed, np.minimum(multipliers, 0), 0)
        if wrong.any():
            residual = self.residual_after(residual, -wrong)
        if (size := largest(residual / self.fit.limits)) < self.upper:
            self.upper, self.multipliers, self.residual = size, multipliers - wrong, residual

    def blocking(self, direction: Vector) -> Any:
        """The signed rows whose multipliers would lower the residual along a scaled direction."""
        return self.fit.signed & (self.scaled[0] @ direction < -TANGENT * norm(direction))

    def dual_bound(self, direction: Vector, multipliers: Vector, residual: Vector) -> float:
        """The lower bound from a scaled direction, if it is dual feasible for the active rows.

        It is made so for an inactive row by a correction in that row's complementarity column.
        The slope is computed from a residual, since the target would lose it to cancellation.
        """
        fit, (rows, factors) = self.fit, self.scaled
        along = np.where(fit.signed, rows @ direction / factors, 0)
        inactive = fit.complementarity > 0
        correction = np.maximum(-along[inactive], 0) / fit.complementarity[inactive]
        counted = np.where(inactive, along, np.maximum(along, 0))
        slope = residual / fit.limits @ direction - multipliers @ counted
        return float(slope / (np.abs(direction).sum() + correction.sum() or np.inf))

    def update_lower(self, direction: Vector, multipliers: Vector, residual: Vector) -> bool:
        """Use a scaled direction that is tangent to the equalities. False if it is blocked."""
        if (self.blocking(direction) & (self.fit.complementarity == 0)).any():
            return False
        if (dual_bound := self.dual_bound(direction, multipliers, residual)) > self.lower:
            self.lower, self.direction = dual_bound, direction
        return True

    def reuse_direction(self, earlier: Vector) -> None:
        """Try the direction that gave an earlier point's lower bound, as it may serve here too."""
        direction = np.pad(earlier, (0, self.residual.size - earlier.size))
        across = (self.scaled[0] @ direction)[~self.fit.signed]
        if norm(across) <= TANGENT * norm(direction):
            self.update_lower(direction, self.multipliers, self.residual)
