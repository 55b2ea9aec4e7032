"""Refuses a point from which f clearly falls further, whatever the units of f and x.

The search for lower points knows no tolerance. Each point that it finds refutes at all tolerances
below some value, so the verdict is monotone in the tolerance. docs/judging.md states the rule.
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
MARGIN = 10  # the search goes on while this many times the model's decrease would refuse
FEW_VARIABLES = 20  # up to here, a Hessian by differences costs little


class Refutation(NamedTuple):
    decrease: float  # f at the point, minus f at the lower point
    tolerance: float  # the lower point refutes at every tolerance below this one


class Veto:
    """For one problem. The search from a point is made once, as far as any tolerance needs it."""

    def __init__(self, start: Point) -> None:
        self._start = self._origin = start
        self._search_is_cheap = is_cheap(start.problem) or start.x.size <= FEW_VARIABLES
        self._search: Iterator[Progress] | None = None
        self._earlier: Progress | None = None  # the last refutation, where searches are expensive

    def __call__(self, at: Point, tol: float, exhaustive: bool = False) -> Refutation | None:
        """The first refutation that the search finds, or the strongest if it is `exhaustive`."""
        if at.problem.variational or not at.gradient.any():
            return None
        if self._search is None or not np.array_equal(at.x, self._origin.x):
            self._origin = with_own_scale(at)
            self._search = tee(search(self._origin, self._earlier), 1)[0]
        found, ceiling = None, math.inf  # at a tolerance above the ceiling, the search has ended
        for progress in copy(self._search):  # a copy of a tee first replays what is known
            tolerance = min(self._tolerance_to_survive(progress), ceiling)
            if tolerance > tol:
                found, tol = Refutation(float(at.f - progress.lowest.f), tolerance), tolerance
                self._earlier = None if self._search_is_cheap else progress
                if not exhaustive:
                    break
            ceiling = min(ceiling, self._tolerance_to_stop(progress))
            if ceiling <= tol:
                break
        return found

    def _tolerance_to_survive(self, progress: Progress) -> float:
        """The least tolerance at which this lower point does not refute."""
        origin, decrease = self._origin, progress.decrease
        fall = self._fall(decrease)
        # f may hold a large constant, so its size counts only up to the fall.
        allowed = _least_tolerance(decrease, min(abs(origin.f), fall), fall)
        # From a start beside the solution there is hardly any fall, and the distance must decide.
        distance = largest((progress.lowest.x - origin.x) / origin.scale)
        nearby = max(distance / NEARBY, _least_tolerance(decrease, abs(origin.f), fall))
        return min(allowed, nearby, distance)

    def _tolerance_to_stop(self, progress: Progress) -> float:
        """The least tolerance at which the model promises too little for the search to go on."""
        decrease = MARGIN * progress.expected
        size = min(abs(self._origin.f), fall := self._fall(decrease))
        # An expensive search keeps its margin only against the fall, whose limit is the tighter.
        return _least_tolerance(decrease, size if self._search_is_cheap else MARGIN * size, fall)

    def _fall(self, decrease: float) -> float:
        """From the start to the point, and on by `decrease`."""
        f, f0 = self._origin.f, self._start.f
        return decrease + abs(f0 - f if math.isfinite(f0) else f)


def _least_tolerance(decrease: float, size: float, fall: float) -> float:
    """Solves decrease = √tol·size + FALL_SHARE·tol·fall for tol."""
    if not 0 < decrease < math.inf:
        return decrease
    size, fall = size / decrease, fall / decrease
    return float(2 / (size + math.hypot(size, math.sqrt(4 * FALL_SHARE * fall)))) ** 2
