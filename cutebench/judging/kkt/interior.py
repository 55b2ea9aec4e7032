"""A ResidualBounds's linear program, by Mehrotra's predictor-corrector method.

Minimize t with −t ≤ r ≤ t, where r is the scaled residual. A library's solver would run to its
own tolerances, which are absolute and too coarse for multipliers of 1e10. This one is left as
soon as the bracket closes, and each of its iterates is checked there.
"""

import numpy as np

from cutebench.judging.kkt.augmented import Augmented
from cutebench.judging.kkt.residual_bounds import ResidualBounds
from cutebench.numerics.arrays import Vector, largest, norm
from cutebench.problems.sparse import transposed

MOST_ITERATIONS = 60
MOST_PURIFICATIONS = 4
TO_BOUNDARY = 0.99
CONVERGED = 1e-9  # the duality gap, as a share of t


def follow_central_path(bracket: ResidualBounds, system: Augmented) -> None:
    minimax, (rows, factors) = bracket.minimax, bracket.scaled
    path = _Path(bracket, system)
    for _ in range(MOST_ITERATIONS):
        if not path.step():
            return
        multipliers = path.multipliers * factors
        residual = bracket.moved(minimax.target, multipliers)
        bracket.offer(multipliers, residual)
        if bracket.closed:
            return
        direction = path.direction
        defect = np.where(minimax.signed, np.minimum(rows @ direction, 0), rows @ direction)
        hoped = bracket.bound(direction, multipliers, residual)
        if bracket.closed_by(hoped) and norm(defect) < 0.01 * norm(direction):
            held = ~minimax.signed
            for _ in range(MOST_PURIFICATIONS):  # until it is tangent where it has to be
                held = held | (bracket.blocking(direction) & (minimax.own == 0))
                if held.any():
                    system.factor(rows, kept=held)
                    direction, tangent = system.project(direction)
                    if not tangent:
                        break
                if bracket.witness(direction, multipliers, residual):
                    break
            if bracket.closed:
                return


class _Path:
    """Slacks and duals are each stacked as: for r ≤ t, for −t ≤ r, and for the signed λ ≥ 0."""

    def __init__(self, bracket: ResidualBounds, system: Augmented) -> None:
        minimax, (self._rows, factors) = bracket.minimax, bracket.scaled
        self._system, self._columns, self._signed = system, transposed(self._rows), minimax.signed
        self._cuts = [minimax.target.size, 2 * minimax.target.size]
        shift = bracket.upper * self._signed
        self.multipliers = bracket.multipliers / factors + shift
        residual = bracket.residual / minimax.limits + self._columns @ shift
        self._t = 1.5 * max(largest(residual), bracket.upper)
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

        def newton(aim: Vector, steps: int) -> tuple[float, Vector, Vector, Vector]:
            """Δt, Δλ and the changes of slacks and duals, toward products of `aim`."""
            upper, lower, signs = np.split(aim / slacks, self._cuts)
            change = self._system.solve((lower - upper) / weights, -self._spread(signs), steps)[1]
            residual = self._columns @ change
            excess = upper.sum() + lower.sum() - 1 + tilt @ residual
            rise = excess / (weights @ weights - tilt @ residual_per_t)
            change = change + rise * per_t
            moves = self._stacked(rise, residual + rise * residual_per_t, change)
            return rise, change, moves, (aim - duals * moves) / slacks - duals

        _, _, moves, dual_moves = newton(np.zeros(slacks.size), steps=1)
        predicted = (slacks + _reach(slacks, moves) * moves) @ (
            duals + _reach(duals, dual_moves) * dual_moves
        )
        centre = (predicted / gap) ** 3 * gap / slacks.size
        rise, change, moves, dual_moves = newton(centre - moves * dual_moves, steps=2)
        size = TO_BOUNDARY * _reach(slacks, moves)
        self._t += size * rise
        self.multipliers = self.multipliers + size * change
        self._slacks = slacks + size * moves
        self._duals = duals + TO_BOUNDARY * _reach(duals, dual_moves) * dual_moves
        return bool(np.isfinite(self._slacks @ self._duals))


def _reach(values: Vector, moves: Vector) -> float:
    """The longest step, up to 1, that leaves no value negative."""
    return 1 / max(1.0, float((-moves / values).max()))
