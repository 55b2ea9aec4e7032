"""Applies the common test to the points of a run, and keeps what the record needs of them."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from cutebench.judging.kkt.common_test import Judge, Judgement
from cutebench.judging.kkt.multiplier_fit import DECISION, ESTIMATE
from cutebench.judging.kkt.point import Point
from cutebench.numerics.arrays import Vector
from cutebench.records.record import COUNTERS, LOOSER_TOLERANCES, History, Settings
from cutebench.running.measuring.answers import describe
from cutebench.running.measuring.improvements import Improvements, cost_columns
from cutebench.running.measuring.iterations import Iterations
from cutebench.running.measuring.shared_state import Seen, Sighting

FULL_HISTORY = 100  # rows
HISTORY_GROWTH = 1.02  # from one row's place to the next after that

# A point's stationarity is measured for the history only while there is credit. Each point earns
# some factorizations, and all that the judge does spends them. No clock has a say in it.
SMALL = 200  # variables and constraints
CREDIT = {True: 1.0, False: 0.1}  # for a small problem, and for a larger one
LONGEST_GAP = 2.5  # a row is measured anyway once the places have grown by this factor

# With many inequalities one fit of the multipliers costs several of a solver's iterations, and a
# loose tolerance makes it dearer still. There the judge decides at tol, and does little else.
MANY_INEQUALITIES = 2000
# Past this many variables and constraints it can take minutes, and is made only for a decision.
HUGE = 50_000

PUSH = 0.02  # twice the share of a bound by which IPOPT moves a start inside it
NO_COST = (0.0,) * (len(COUNTERS) + 2)


class Row(NamedTuple):
    place: int
    cost: tuple[float, ...]
    f: float | None
    infeasibility: float | None
    stationarity: float | None
    guard: float | None
    passes: float | None


class Passed(NamedTuple):
    x: bytes
    row: Row
    judgement: Judgement


@dataclass
class Trail:
    """All that is known of a run's points so far. It can be pickled."""

    tolerances: list[float]  # that no point has passed yet, from the loosest
    loosest: float | None  # that was tried
    improvements: Improvements
    rows: list[Row]
    iterations: Iterations = field(default_factory=Iterations)
    passed: Passed | None = None
    last: bytes | None = None  # the last point that the common test saw
    last_asked: bytes | None = None
    credit: float = 0.0
    measured: int = 0  # the last place whose stationarity is in the history
    fault: str = ""  # the first that kept a point from being judged

    def abridged(self) -> "Trail":
        return replace(self, improvements=self.improvements.thinned())

    def history(self, max_iter: int) -> History:
        """What passes beyond the iteration limit does not count."""
        columns = cost_columns([(r.place, *r.cost) for r in self.rows], self.iterations.estimated)
        numbers = columns["iterations"]
        within = [number <= max_iter for number in numbers]
        if (count := self.iterations.count) is not None:
            numbers[:] = [*(min(number, count) for number in numbers[:-1]), count]
        numbers[0] = 0 if len(numbers) > 1 else numbers[0]
        return History(
            **columns,
            f=[row.f for row in self.rows],
            infeasibility=[_rounded(row.infeasibility) for row in self.rows],
            stationarity=[_rounded(row.stationarity) for row in self.rows],
            guard=[_rounded(row.guard) for row in self.rows],
            passes=[r.passes if ok else None for r, ok in zip(self.rows, within, strict=True)],
        )


class Follower:
    """Each point is tried at the loosest tolerance that none has passed, and then at the next.

    So one decision a point finds where the run would have ended at each looser tolerance too.
    """

    def __init__(self, judge: Judge, settings: Settings, trail: Trail | None = None) -> None:
        self.judge, self._settings = judge, settings
        problem = judge.start.problem
        self._small = problem.n + problem.m <= SMALL
        self._is_huge = bool(problem.m) and problem.n + problem.m > HUGE
        many = bool(problem.m) and judge.start.sides.signed.sum() > MANY_INEQUALITIES
        self._is_dear = many or self._is_huge
        self._is_free = not judge.start.sides.rows.size
        self._below, self._above = problem.c_lower - 2 * judge.tol, problem.c_upper + 2 * judge.tol
        self._start = problem.x0.tobytes()
        self._x, self._at = self._start, judge.start
        self._verdict: bool | None = None  # on that point, at tol
        self.trail = trail or self._begin()

    def _begin(self) -> Trail:
        tol, start = self._settings.tol, self.judge.start
        first = _values_at(start) if self._is_huge else self.judge(start, ESTIMATE)
        powers = [p for p in LOOSER_TOLERANCES if p > tol and not self._is_dear]
        tolerances = [*powers, tol] if self._settings.stop == "common" else []
        rows = [_row(0, NO_COST, first)]
        trail = Trail(tolerances, max(tolerances, default=None), Improvements(first.f), rows)
        trail.credit -= self.judge.factorizations
        return trail

    def point(self, x: bytes) -> Point:
        if x != self._x:
            self._x, self._at, self._verdict = x, self.judge.point(np.frombuffer(x).copy()), None
        return self._at

    def may_pass(self, x: bytes, in_hand: Callable[[str, bytes], Any]) -> bool:
        """False where a glance shows that it does not.

        This runs between a method's steps, so it starts from the values that the method has.
        """
        if (c := in_hand("constraints", x)) is not None:
            if np.count_nonzero(c < self._below) or np.count_nonzero(c > self._above):
                return False
        elif self._is_free and (gradient := in_hand("gradient", x)) is not None:
            steepest = np.abs(gradient).max(initial=0.0)
            if steepest > 2 * self.judge.tol * max(1.0, steepest):
                return False
        at = self.point(x)
        with np.errstate(all="ignore"):
            if not at.infeasibility <= self.judge.tol:
                return False
            return not self.judge.refused_at_sight(at)

    def passes(self, x: bytes) -> bool:
        at = self.point(x)
        if self._verdict is None:
            self._verdict = self.judge(at, DECISION).solved
        return self._verdict

    def follow(self, sighting: Sighting) -> None:
        trail, (how, x, note, cost) = self.trail, sighting
        if how == Seen.VALUE:
            trail.last_asked = x
            self._improve(x, note, trail.iterations.last_place + (trail.last is not None), cost)
            return
        is_new = self._arrive(x, how == Seen.PAID)
        if how == Seen.REPORTED:
            trail.iterations.report(int(note))
        if is_new:
            self._add(x, cost)

    def end(self, x: bytes, cost: tuple[float, ...], counts: bool) -> Judgement:
        """The last row. Its point can pass only if it `counts`, as one that is returned does."""
        trail, passes, judgement = self.trail, None, self.last_look(x, counts)
        self._arrive(x, False)
        if counts and not judgement.solved:
            passes = self._descend(self.point(x), DECISION, trail.tolerances[:-1], cost)[1]
        elif counts and trail.tolerances and self._in_time(cost):
            passes, trail.tolerances = trail.tolerances[-1], []
        row = _row(trail.iterations.last_place, cost, judgement, passes)
        if counts:
            self._keep(x, row, judgement)
        last = trail.rows[-1]
        if (last.place, last.cost[: len(COUNTERS)]) == (row.place, cost[: len(COUNTERS)]):
            trail.rows[-1] = row._replace(cost=last.cost, passes=passes or last.passes)
        else:
            trail.rows.append(row)
        return judgement

    def last_look(self, x: bytes, counts: bool) -> Judgement:
        at, passed = self.point(x), self.trail.passed
        if passed and passed.x == x:  # multipliers that were found stay found
            closer = passed.judgement if self._is_dear else self.judge(at)
            return closer if closer.solved else passed.judgement
        if self._is_huge and not (counts and self.may_pass(x, lambda *_: None)):
            return _values_at(at)
        if counts:
            try:
                return self.judge.final(at)
            except Exception as error:  # second derivatives, which the method may never have used
                self.trail.fault = self.trail.fault or describe(error)
        return self.judge(at)

    def _arrive(self, x: bytes, paid: bool) -> bool:
        """The first point to be paid for is the start, though a solver may have moved it."""
        trail = self.trail
        if x == trail.last:
            return False
        if trail.last == self._start and not trail.iterations.last_place:
            trail.iterations.moved_start = self._is_pushed_inside(np.frombuffer(x))
        trail.iterations.last_place += trail.last is not None or not (paid or x == self._start)
        trail.last = x
        return True

    def _is_pushed_inside(self, x: Vector) -> bool:
        """An interior method takes derivatives at x0 for its scaling, and starts beside it."""
        problem = self.judge.start.problem
        lower, upper, moved = problem.lower, problem.upper, x != problem.x0
        near = PUSH * np.maximum(1, np.abs(x))
        inward = np.where(x > problem.x0, x - lower, upper - x)
        return bool(((inward > 0) & (inward <= near))[moved].all())

    def _add(self, x: bytes, cost: tuple[float, ...]) -> None:
        trail, place = self.trail, self.trail.iterations.last_place
        trail.credit += CREDIT[self._small]
        shown = place <= FULL_HISTORY or place >= HISTORY_GROWTH * trail.rows[-1].place
        affordable = trail.credit >= 0 or place > LONGEST_GAP * trail.measured + 4
        due = shown and affordable and not self._is_huge
        at, before = self.point(x), self.judge.factorizations
        judgement, passes = self._descend(at, ESTIMATE if due else DECISION, trail.tolerances, cost)
        trail.credit -= self.judge.factorizations - before
        row = _row(place, cost, judgement, passes)
        self._keep(x, row, judgement)
        if (place, cost[: len(COUNTERS)]) == (0, NO_COST[: len(COUNTERS)]):
            trail.rows[0] = trail.rows[0]._replace(passes=passes)
        elif shown or passes:
            trail.rows.append(row)
            trail.measured = trail.measured if row.stationarity is None else place

    def _descend(
        self, at: Point, width: float, tolerances: list[float], cost: tuple[float, ...]
    ) -> tuple[Judgement, float | None]:
        """The last judgement, and the tightest of the tolerances that the point passes."""
        judge, judgement, passes = copy(self.judge), None, None
        for judge.tol in tolerances if self._in_time(cost) else ():
            judgement = judge(at, width)
            if judgement.solved:
                passes = judge.tol
            elif not judgement.undecided:
                break
        if judgement:
            self._verdict = passes == self.judge.tol
            self.trail.tolerances = [t for t in self.trail.tolerances if not passes or t < passes]
        elif width == DECISION:  # nothing is left to decide
            judgement = _values_at(at)
        return judgement or self.judge(at, width), passes

    def _in_time(self, cost: tuple[float, ...]) -> bool:
        return cost[-1] <= (self._settings.time_limit or math.inf)

    def _keep(self, x: bytes, row: Row, judgement: Judgement) -> None:
        if row.passes == self.judge.tol:
            self.trail.passed = Passed(x, row, judgement)
        if row.f is not None:
            self._improve(x, row.f, row.place, row.cost)

    def _improve(self, x: bytes, f: float, place: int, cost: tuple[float, ...]) -> None:
        improvements = self.trail.improvements
        if f >= improvements.best or not self._in_time(cost):
            return
        if math.isnan(f) or not self._is_free:
            at = self.point(x)
            with np.errstate(all="ignore"):
                if not at.infeasibility <= self.judge.tol:
                    return
                f = at.f if math.isnan(f) else f
        if -math.inf < f < improvements.best:
            improvements.add(f, x, place, cost)


def _values_at(at: Point) -> Judgement:
    with np.errstate(all="ignore"):
        return Judgement(f=_finite(at.f), infeasibility=_finite(at.infeasibility))


def _row(place: int, cost: tuple[float, ...], j: Judgement, passes: float | None = None) -> Row:
    return Row(place, cost, j.f, j.infeasibility, j.stationarity, j.guard, passes)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
