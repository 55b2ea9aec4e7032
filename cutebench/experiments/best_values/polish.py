"""Takes away what a point gains from being only nearly feasible."""

import numpy as np

from cutebench.judging.best import FEASIBLE
from cutebench.judging.kkt.augmented import DELTAS, Augmented
from cutebench.judging.kkt.point import Point
from cutebench.numerics.arrays import largest

MOST_STEPS = 150
MOST_SETS = 5
PATIENCE = 3  # steps that neither shrink nor halve the violation


def polished(at: Point) -> Point | None:
    """Newton's method goes on for as long as it gains, and not just to FEASIBLE.

    At HS13's cusp a violation of 1e-9 is still worth 0.002 of f.
    """
    at = at.moved_to(np.clip(at.x, at.problem.lower, at.problem.upper))
    for level in range(1, len(DELTAS)):
        at = _most_feasible(at, level)
    return at if at.infeasibility <= FEASIBLE and np.isfinite(at.f) else None


def _most_feasible(at: Point, level: int) -> Point:
    problem, system = at.problem, Augmented()
    system.level = level
    best, idle, stride = at, 0, np.inf
    for _ in range(MOST_STEPS):
        if idle == PATIENCE or not at.is_smooth or (at.violations <= at.rounding / 8).all():
            break
        working, free = ~at.sides.signed | (at.excesses > 0), np.ones(problem.n, dtype=bool)
        for _ in range(MOST_SETS):
            system.factor(at.normals, at.scale * free, kept=working)
            step = at.scale * free * system.solve(np.zeros(problem.n), -at.excesses)[0]
            crossed = ~working & (at.excesses + at.normals @ step > 0)
            if not crossed.any():
                break
            # A variable at its bound drops out, which leaves a cusp well conditioned.
            stuck = crossed & (at.sides.rows >= problem.m) & (at.excesses == 0)
            free[at.sides.rows[stuck] - problem.m] = False
            working |= crossed & ~stuck
        at = at.moved_to(np.clip(at.x + step, problem.lower, problem.upper))
        # On the way to a multiple root the steps shrink, though the violation may first grow.
        shrinks, stride = largest(step) < 0.9 * stride, largest(step)
        idle = 0 if shrinks or at.infeasibility < best.infeasibility / 2 else idle + 1
        if at.infeasibility < best.infeasibility:
            best = at
    return best
