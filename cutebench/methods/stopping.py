"""How the papers' methods stop under `--stop own`, where nobody tells them of the common test."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from cutebench.methods.interface import MonitoredProblem, Result, follow, option
from cutebench.numerics.arrays import Breakdown, Vector

ERROR_PROGRESS = 0.7  # progress is the residual falling to this share of its least,
OBJECTIVE_PROGRESS = 1e-9  # or f falling by this share
PATIENCE = 100  # iterations without progress
NEAR, PATIENCE_WHEN_NEAR = 1e-7, 10  # below such a residual, rounding is the likely cause


class Reached(NamedTuple):
    """An iterate, as the method's own values and derivatives show it."""

    x: Vector
    f: float  # NaN if the method has not asked for it
    residual: float


def accuracy_option(default: float, measure: str) -> Any:
    return option(default, f"under --stop own, it stops once {measure} is less", (), (0, math.inf))


def followed(problem: MonitoredProblem, iterates: Iterator[Reached], accuracy: float) -> Result:
    """A run that cannot reach `accuracy` claims nothing, and returns its least residual's point."""
    if problem.stop != "own":
        return follow(problem, (each.x for each in iterates))
    best = Reached(problem.x0, math.nan, math.inf)

    def points() -> Iterator[Vector]:
        nonlocal best
        least, f, idle = math.inf, math.inf, 0
        for at in iterates:
            best = min(best, at, key=lambda each: each.residual)
            yield at.x
            if at.residual < accuracy:
                return
            idle += 1
            if at.residual < ERROR_PROGRESS * least or at.f < f - OBJECTIVE_PROGRESS * abs(f):
                least, f, idle = min(least, at.residual), at.f, 0
            if idle >= (PATIENCE_WHEN_NEAR if least < NEAR else PATIENCE):
                raise Breakdown(f"no progress in {idle} iterations, at a residual of {least:.1e}")

    result = follow(problem, points())
    if best.residual < accuracy:  # a limit may fall on that very iteration
        return Result(best.x, claimed=True, message="met its own stopping rule")
    return result if result.claimed else replace(result, x=best.x)
