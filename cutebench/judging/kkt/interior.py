"""The linear program of a MultiplierFit, by Mehrotra's predictor-corrector method.

Minimize t with −t ≤ r ≤ t, where r is the scaled residual. A library's solver would run to its
own tolerances, which are absolute and too coarse for multipliers of 1e10. Here each iterate
updates the ResidualBounds, and the method stops as soon as they close.
"""

import numpy as np

from cutebench.judging.kkt.augmented import Augmented
from cutebench.judging.kkt.residual_bounds import ResidualBounds
from cutebench.numerics.arrays import Vector, largest, norm
from cutebench.problems.sparse import transposed

MOST_ITERATIONS = 60
MOST_PROJECTIONS = 4
TO_BOUNDARY = 0.99
CONVERGED = 1e-9  # the duality gap, as a share of t


def follow_central_path(bounds: ResidualBounds, system: Augmented) -> None:
    fit, (rows, factors) = bounds.fit, bounds.scaled
    path = _CentralPath(bounds, system)
    for _ in range(MOST_ITERATIONS):
        if not path.step():
            return
        multipliers = path.multipliers * factors
        residual = bounds.residual_after(fit.target, multipliers)
        bounds.update_upper(multipliers, residual)
        if bounds.closed:
            return
        direction = path.direction
        defect = np.where(fit.signed, np.minimum(rows @ direction, 0), rows @ direction)
        potential = bounds.dual_bound(direction, multipliers, residual)
        if bounds.closed_by(potential) and norm(defect) < 0.01 * norm(direction):
            working_set = ~fit.signed
            for _ in range(MOST_PROJECTIONS):  # project it until it is dual feasible
                working_set = working_set | (
                    bounds.blocking(direction) & (fit.complementarity == 0)
                )
                if working_set.any():
                    system.factor(rows, kept=working_set)
                    direction, tangent = system.project(direction)
                    if not tangent:
                        break
                if bounds.update_lower(direction, multipliers, residual):
                    break
            if bounds.closed:
                return


class _CentralPath:
    """Slacks and duals are each stacked as: for r ≤ t, for −t ≤ r, and for the signed λ ≥ 0."""

    def __init__(self, bounds: ResidualBounds, system: Augmented) -> None:
        fit, (self._rows, factors) = bounds.fit, bounds.scaled
        self._system, self._columns, self._signed = system, transposed(self._rows), fit.signed
        self._cuts = [fit.target.size, 2 * fit.target.size]
        shift = bounds.upper * self._signed
        self.multipliers = bounds.multipliers / factors + shift
        residual = bounds.residual / fit.limits + self._columns @ shift
        self._t = 1.5 * max(largest(residual), bounds.upper)
        self._slacks = self._stacked(self._t, residual, self.multipliers)
        self._duals = 1 / self._slacks
        self._duals /= self._duals[: self._cuts[1]].sum()

    def _stacked(self, t: float, residual: Vector, multipliers: Vector) -> Vector:
        return np.concatenate([t - residual, t + residual, multipliers[self._signed]])

    def _spread(self, of_signed: Vector) -> Vector:
        whole = np.zeros(self._signed.size)
        whole[self._signed] = of_signed
        return whole

    @property
    def direction(self) -> Vector:
        above, below, _ = np.split(self._duals, self._cuts)
        return above - below

    def step(self) -> bool:
        """False once there is nothing more to gain."""
        slacks, duals = self._slacks, self._duals
        gap = slacks @ duals
        if not gap > CONVERGED * self._t:
            return False
        above, below, ridge = np.split(duals / slacks, self._cuts)
        weights, tilt = np.sqrt(above + below), above - below
        self._system.factor(self._rows, weights, self._spread(ridge))
        per_t = self._system.solve(tilt / weights)[1]  # Newton's Δλ for each unit of Δt
        residual_per_t = self._columns @ per_t

        def newton(target: Vector, steps: int) -> tuple[float, Vector, Vector, Vector]:
            """Δt, Δλ and the changes of slacks and duals, toward products of `aim`."""
            upper, lower, signs = np.split(target / slacks, self._cuts)
            change = self._system.solve((lower - upper) / weights, -self._spread(signs), steps)[1]
            residual = self._columns @ change
            excess = upper.sum() + lower.sum() - 1 + tilt @ residual
            rise = excess / (weights @ weights - tilt @ residual_per_t)
            change = change + rise * per_t
            moves = self._stacked(rise, residual + rise * residual_per_t, change)
            return rise, change, moves, (target - duals * moves) / slacks - duals

        _, _, moves, dual_moves = newton(np.zeros(slacks.size), steps=1)
        predicted = (slacks + _step_to_boundary(slacks, moves) * moves) @ (
            duals + _step_to_boundary(duals, dual_moves) * dual_moves
        )
        centre = (predicted / gap) ** 3 * gap / slacks.size
        rise, change, moves, dual_moves = newton(centre - moves * dual_moves, steps=2)
        size = TO_BOUNDARY * _step_to_boundary(slacks, moves)
        self._t += size * rise
        self.multipliers = self.multipliers + size * change
        self._slacks = slacks + size * moves
        self._duals = duals + TO_BOUNDARY * _step_to_boundary(duals, dual_moves) * dual_moves
        return bool(np.isfinite(self._slacks @ self._duals))


def _step_to_boundary(values: Vector, moves: Vector) -> float:
    """The longest step, up to 1, that leaves no value negative."""
    return 1 / max(1.0, float((-moves / values).max()))
