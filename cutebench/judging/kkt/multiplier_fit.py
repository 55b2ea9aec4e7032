"""Fits multipliers: by least squares, which mostly suffices, and then by a linear program."""

from contextlib import suppress
from typing import Any

import numpy as np

from cutebench.judging.kkt.augmented import MOST_REFINEMENTS, Augmented
from cutebench.judging.kkt.interior import follow_central_path
from cutebench.judging.kkt.residual_bounds import NEGLIGIBLE, MultiplierFit, ResidualBounds
from cutebench.numerics.arrays import Vector, largest, norm

MOST_ACTIVE_SETS = 5
MOST_DENSE_ENTRIES = 20_000
CLEARLY = 2.0  # a lower bound that rounding cannot have lifted above 1

# How closely to measure, as the factor by which a residual may exceed the least possible.
DECISION, ESTIMATE, MEASUREMENT = np.inf, 4.0, 1.1


def solve(
    minimax: MultiplierFit,
    system: Augmented,
    width: float = DECISION,
    earlier: Vector | None = None,
) -> tuple[ResidualBounds, Vector]:
    """The bracket, and the shortest admissible residual that was found.

    With no signs to settle, least squares is the measurement, and the program only decides.
    The direction that refused an `earlier` point often refuses this one, with no factorization.
    """
    bracket = ResidualBounds(minimax, width)
    if not minimax.rows.nnz:
        bracket.lower = bracket.upper
    if bracket.lower or not bracket.upper or (width == DECISION and bracket.closed):
        return bracket, bracket.residual
    if width == DECISION and earlier is not None and minimax.signed.any():
        bracket.recall(earlier)
        if bracket.lower > CLEARLY:
            return bracket, bracket.residual
    system.level = 0
    _exchange_sets(bracket, system)
    shortest = bracket.residual
    if not (bracket.closed if minimax.signed.any() else bracket.decided):
        follow_central_path(bracket, system)
        while not bracket.decided and system.sharpen():
            follow_central_path(bracket, system)
    return bracket, min(shortest, bracket.residual, key=norm)


def _exchange_sets(bracket: ResidualBounds, system: Augmented) -> None:
    """Move whole sets of multipliers between zero and free, until their signs are right."""
    signed = bracket.minimax.signed
    free = np.ones(signed.size, dtype=bool)
    for attempt in range(MOST_ACTIVE_SETS):
        system.factor(bracket.scaled[0], kept=free)
        multipliers, direction = _least_squares(bracket, system)
        if bracket.closed:
            return
        leaving = signed & (multipliers < 0)
        entering: Any = False if direction is None else ~free & bracket.blocking(direction)
        if not np.any(leaving | entering):
            return
        free = (free & ~leaving) | entering
        if attempt == 1 and signed.size * bracket.residual.size <= MOST_DENSE_ENTRIES:
            with suppress(RuntimeError):  # it ran out of iterations
                free = _free_by_nnls(bracket)


def _free_by_nnls(bracket: ResidualBounds) -> Any:
    """Whole sets can cycle where the rows are degenerate, and Lawson and Hanson's method cannot."""
    from scipy.optimize import nnls  # it would add a third to the time that a worker takes to start

    minimax, columns = bracket.minimax, bracket.scaled[0].toarray().T
    both_ways = np.hstack([columns, -columns[:, ~minimax.signed]])
    multipliers = nnls(both_ways, -minimax.target / minimax.limits)[0]
    return ~minimax.signed | (multipliers[: minimax.signed.size] > 0)


def _least_squares(bracket: ResidualBounds, system: Augmented) -> tuple[Vector, Vector | None]:
    """The factored rows' multipliers, and the scaled residual unless that is negligible."""
    minimax, factors = bracket.minimax, bracket.scaled[1]
    multipliers, residual = np.zeros(factors.size), minimax.target
    while True:
        scaled = residual / minimax.limits
        for _ in range(MOST_REFINEMENTS):
            change = -factors * system.solve(scaled, steps=1)[1]
            moved = bracket.moved(residual, change)
            before, after = norm(scaled), norm(moved / minimax.limits)
            if not after < before:
                break
            multipliers, residual, scaled = multipliers + change, moved, moved / minimax.limits
            if after > 0.9 * before or after < NEGLIGIBLE**3:
                break
        bracket.offer(multipliers, residual)
        if largest(scaled) <= NEGLIGIBLE or bracket.closed:
            return multipliers, None
        direction, tangent = system.project(scaled)
        if tangent:
            bracket.witness(direction, multipliers, residual)
        least = tangent and norm(direction - scaled) < 0.1 * norm(scaled)
        if least or bracket.closed or largest(scaled) <= 1 or not system.sharpen():
            return multipliers, direction
