"""Refuses a point from which f clearly falls further, whatever the units of f and x.

docs/judging.md states the rule.
"""

import math
from collections.abc import Iterator
from copy import copy
from itertools import tee
from typing import NamedTuple

import numpy as np

from cutebench.judging.kkt.hessian import is_cheap
from cutebench.judging.kkt.lower_points import Progress, search, with_own_scale
from cutebench.judging.kkt.point import Point
from cutebench.numerics.arrays import largest
from cutebench.problems.problem import Problem

FALL_SHARE = 0.5  # times tol: the share of the fall from the start that may always be left
NEARBY = 100  # times tol: within this distance, a decrease is compared with |f| alone
MARGIN = 10  # the search goes on while this many times the expected decrease would refuse
FEW_VARIABLES = 20  # up to here, a Hessian by differences costs little


class Refutation(NamedTuple):
    decrease: float  # f at the point, minus f at the lower point
    tolerance: float  # the lower point refutes at every tolerance below this one


class Veto:
    """For one problem. The search from a point is made once, as far as any tolerance needs it."""

    def __init__(self, start: Point) -> None:
        self._start = self._origin = start
        self._search: Iterator[Progress] | None = None
        self._earlier: Progress | None = None

    def __call__(self, at: Point, tol: float, exhaustive: bool = False) -> Refutation | None:
        """The first refutation that the search finds, or the strongest if it is `exhaustive`."""
        if at.problem.variational or not at.gradient.any():
            return None
        if self._search is None or not np.array_equal(at.x, self._origin.x):
            self._origin = with_own_scale(at)
            self._search = tee(search(self._origin, self._earlier), 1)[0]
        found, ceiling = None, math.inf  # at a tolerance above the ceiling, the search has ended
        for progress in copy(self._search):  # a copy of a tee first replays what is known
            tolerance = min(self._tolerance_for(progress), ceiling)
            if tolerance > tol:
                found, tol = Refutation(float(at.f - progress.lowest.f), tolerance), tolerance
                self._earlier = None if _search_is_cheap(at.problem) else progress
                if not exhaustive:
                    break
            ceiling = min(ceiling, self._tolerance_allowing(MARGIN * progress.expected))
            if ceiling <= tol:
                break
        return found

    def _tolerance_for(self, progress: Progress) -> float:
        """The least tolerance at which the point survives this lower point."""
        origin, decrease = self._origin, progress.decrease
        distance = largest((progress.lowest.x - origin.x) / origin.scale)
        nearby = max(distance / NEARBY, self._tolerance_allowing(decrease, by_fall=False))
        return min(self._tolerance_allowing(decrease), nearby, distance)

    def _tolerance_allowing(self, decrease: float, by_fall: bool = True) -> float:
        """Solves decrease = √tol·size + FALL_SHARE·tol·fall for tol.

        The size is |f|, limited `by_fall` from the start, since f may hold a large constant.
        """
        if not 0 < decrease < math.inf:
            return decrease
        f = self._origin.f
        fall = decrease + abs(self._start.f - f if math.isfinite(self._start.f) else f)
        size = (min(abs(f), fall) if by_fall else abs(f)) / decrease
        return (
            float(2 / (size + math.hypot(size, math.sqrt(4 * FALL_SHARE * fall / decrease)))) ** 2
        )


def _search_is_cheap(problem: Problem) -> bool:
    """If so, every point gets its own search, and no earlier point has a say in its verdict."""
    return is_cheap(problem) or problem.n <= FEW_VARIABLES
