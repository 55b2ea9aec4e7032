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

FALL_SHARE = 0.5  # times tol: the share of the fall from the start that may always be left
NEARBY = 100  # times tol: within this distance, a decrease is compared with |f| alone
MARGIN = 10  # the search goes on while this many times the expected decrease would refuse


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
        found = None
        for progress in copy(self._search):  # a copy of a tee first replays what is known
            tolerance = self._tolerance_for(progress)
            if tolerance > (found.tolerance if found else tol):
                found = Refutation(float(at.f - progress.lowest.f), tolerance)
                # Where a search is cheap none is spared, so that the verdict depends on x alone.
                self._earlier = None if is_cheap(at.problem) else progress
                if not exhaustive:
                    break
            elif self._tolerance_allowing(MARGIN * progress.expected) < tol:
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
