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
CLEARLY = 2.0  # a lower bound above this exceeds 1 by more than rounding error

# How closely to measure, as the factor by which a residual may exceed the least possible.
DECISION, ESTIMATE, MEASUREMENT = np.inf, 4.0, 1.1


def solve(
    fit: MultiplierFit,
    system: Augmented,
    width: float = DECISION,
    earlier: Vector | None = None,
) -> tuple[ResidualBounds, Vector]:
    """Bounds on the least residual, and the admissible residual of least 2-norm that was found.

    With equalities alone, least squares measures the residual, and the linear program is run only
    if that leaves the verdict open. The dual direction that refused an `earlier` point often
    refuses this one too, with no factorization.
    """
    bounds = ResidualBounds(fit, width)
    if not fit.rows.nnz:
        bounds.lower = bounds.upper
    if bounds.lower or not bounds.upper or (width == DECISION and bounds.closed):
        return bounds, bounds.residual
    if width == DECISION and earlier is not None and fit.signed.any():
        bounds.reuse_direction(earlier)
        if bounds.lower > CLEARLY:
            return bounds, bounds.residual
    system.level = 0
    _exchange_sets(bounds, system)
    shortest = bounds.residual
    if not (bounds.closed if fit.signed.any() else bounds.decided):
        follow_central_path(bounds, system)
        while not bounds.decided and system.sharpen():
            follow_central_path(bounds, system)
    return bounds, min(shortest, bounds.residual, key=norm)


def _exchange_sets(bounds: ResidualBounds, system: Augmented) -> None:
    """Move whole sets of multipliers between zero and free, until their signs are right."""
    signed = bounds.fit.signed
    free = np.ones(signed.size, dtype=bool)
    for attempt in range(MOST_ACTIVE_SETS):
        system.factor(bounds.scaled[0], kept=free)
        multipliers, direction = _least_squares(bounds, system)
        if bounds.closed:
            return
        leaving = signed & (multipliers < 0)
        entering: Any = False if direction is None else ~free & bounds.blocking(direction)
        if not np.any(leaving | entering):
            return
        free = (free & ~leaving) | entering
        if attempt == 1 and signed.size * bounds.residual.size <= MOST_DENSE_ENTRIES:
            with suppress(RuntimeError):  # it ran out of iterations
                free = _free_by_nnls(bounds)


def _free_by_nnls(bounds: ResidualBounds) -> Any:
    """Whole sets can cycle where the rows are degenerate, and Lawson and Hanson's method cannot."""
    from scipy.optimize import nnls  # it would add a third to the time that a worker takes to start

    fit, columns = bounds.fit, bounds.scaled[0].toarray().T
    both_ways = np.hstack([columns, -columns[:, ~fit.signed]])
    multipliers = nnls(both_ways, -fit.target / fit.limits)[0]
    return ~fit.signed | (multipliers[: fit.signed.size] > 0)


def _least_squares(bounds: ResidualBounds, system: Augmented) -> tuple[Vector, Vector | None]:
    """The factored rows' multipliers, and a dual direction unless the residual is negligible."""
    fit, factors = bounds.fit, bounds.scaled[1]
    multipliers, residual = np.zeros(factors.size), fit.target
    while True:
        scaled = residual / fit.limits
        for _ in range(MOST_REFINEMENTS):
            change = -factors * system.solve(scaled, steps=1)[1]
            refined = bounds.residual_after(residual, change)
            before, after = norm(scaled), norm(refined / fit.limits)
            if not after < before:
                break
            multipliers, residual, scaled = multipliers + change, refined, refined / fit.limits
            if after > 0.9 * before or after < NEGLIGIBLE**3:
                break
        bounds.update_upper(multipliers, residual)
        if largest(scaled) <= NEGLIGIBLE or bounds.closed:
            return multipliers, None
        direction, tangent = system.project(scaled)
        if tangent:
            bounds.update_lower(direction, multipliers, residual)
        least = tangent and norm(direction - scaled) < 0.1 * norm(scaled)
        if least or bounds.closed or largest(scaled) <= 1 or not system.sharpen():
            return multipliers, direction
