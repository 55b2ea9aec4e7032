"""Refuses a point from which f clearly falls further, whatever the units of f and x.

The search for lower points knows no tolerance. Each point that it finds refutes at all tolerances
below some value, so the verdict is monotone in the tolerance. docs/judging.md states the rule.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cutebench.judging.kkt.hessian import is_cheap
from cutebench.judging.kkt.lower_points import Progress, search, with_own_scale
from cutebench.judging.kkt.point import Point
from cutebench.numerics.arrays import largest

FALL_SHARE = 0.5  # times tol: an f below this share of the fall from the start counts as zero
NEARBY = 100  # times tol: within this distance, a decrease is compared with |f| alone
DRIFT = 10  # times tol: the share of Σ|∇fᵢ·pᵢ| that may be left where f has not fallen yet
MARGIN = 10  # the search goes on while this many times the model's decrease would refuse
FEW_VARIABLES = 20  # up to here, a Hessian by differences costs little


class Refutation(NamedTuple):
    decrease: float  # f at the point, minus f at the lower point
    tolerance: float  # the point is refuted at every tolerance below this one


class Veto:
    """For one problem. The search from a point is made once, as far as any tolerance needs it."""

    def __init__(self, start: Point) -> None:
        self._start = self._origin = start
        self._search_is_cheap = is_cheap(start.problem) or start.x.size <= FEW_VARIABLES
        self._search: Iterator[Progress] | None = None
        self._known: list[Progress] = []  # what that search has given so far
        self._earlier: Progress | None = None  # the last refutation, where searches are expensive

    def __call__(self, at: Point, tol: float, exhaustive: bool = False) -> Refutation | None:
        """The first refutation that the search finds, or the lowest if it is `exhaustive`."""
        if at.problem.variational or not at.gradient.any():
            return None
        if self._search is None or not np.array_equal(at.x, self._origin.x):
            self._origin = with_own_scale(at)
            self._search = search(self._origin, self._search_is_cheap, self._earlier)
            self._known = []
        found, strongest = None, tol
        ceiling = math.inf  # at a tolerance above this, the search has ended
        for progress in self._replayed(self._search):
            tolerance = min(self._tolerance_to_survive(progress), ceiling)
            if tolerance > tol:
                strongest = max(strongest, tolerance)
                found = Refutation(float(at.f - progress.lowest.f), strongest)
                self._earlier = None if self._search_is_cheap else progress
                if not exhaustive:
                    break
            ceiling = min(ceiling, self._tolerance_to_stop(progress))
            if ceiling <= strongest:
                break
        return found

    def _replayed(self, rest: Iterator[Progress]) -> Iterator[Progress]:
        yield from self._known
        for progress in rest:
            self._known.append(progress)
            yield progress

    def _tolerance_to_survive(self, progress: Progress) -> float:
        """The least tolerance at which this lower point does not refute."""
        origin, decrease = self._origin, progress.decrease
        fall = self._fall(decrease)
        # f may hold a large constant, so its size counts only up to the fall.
        allowed = self._least_tolerance(decrease, min(abs(origin.f), fall))
        # From a start beside the solution there is hardly any fall, and the distance must decide.
        distance = largest((progress.lowest.x - origin.x) / origin.scale)
        nearby = max(distance / NEARBY, self._least_tolerance(decrease, abs(origin.f)))
        least = min(allowed, nearby, distance)
        if origin.problem.m and 0 < fall < 2 * decrease:
            # Nearly dependent constraints let f drift by a share of the terms that cancel in ∇fᵀp.
            terms = np.abs(origin.gradient) @ np.abs(progress.lowest.x - origin.x)
            return min(least, float(decrease / (DRIFT * terms)))
        return least

    def _tolerance_to_stop(self, progress: Progress) -> float:
        """The least tolerance at which the model promises too little for the search to go on."""
        decrease = MARGIN * progress.expected
        size = min(abs(self._origin.f), self._fall(decrease))
        # An expensive search keeps the margin only against the fall's tighter limit.
        return self._least_tolerance(decrease, size if self._search_is_cheap else MARGIN * size)

    def _least_tolerance(self, decrease: float, size: float) -> float:
        """At which the decrease is within √tol·size, or both it and f count as zero.

        A long fall excuses nothing while f is more than that. In a curved valley, a search finds
        only a small part of what is left.
        """
        if not 0 < decrease < math.inf:
            return decrease
        as_zero = max(decrease, abs(self._origin.f)) / self._fall(decrease) / FALL_SHARE
        return float(min(np.square(decrease / size) if size else math.inf, as_zero))

    def _fall(self, decrease: float) -> float:
        """From the start to the point, and on by `decrease`."""
        f, f0 = self._origin.f, self._start.f
        return decrease + abs(f0 - f if math.isfinite(f0) else f)
