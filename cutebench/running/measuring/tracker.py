"""Applies the common test to the points of a run, and passes what it finds to the listeners."""

import math
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cutebench.judging.kkt.common_test import Judge, Judgement, finite_or_none
from cutebench.judging.kkt.multiplier_fit import DECISION, ESTIMATE
from cutebench.judging.kkt.point import Point
from cutebench.records.record import LOOSER_TOLERANCES, Settings, Veto
from cutebench.running.measuring.answers import describe
from cutebench.running.measuring.best_feasible import BestFeasible
from cutebench.running.measuring.events import Cost, Event, EventKind, Iterate
from cutebench.running.measuring.first_passes import FirstPasses
from cutebench.running.measuring.history import HistoryRecorder
from cutebench.running.measuring.iterations import IterationCounter

# With many inequalities, one fit of the multipliers costs several of a solver's iterations, and
# more at a loose tolerance. Such a problem's points are tested at the run's own tolerance alone.
MANY_INEQUALITIES = 1000
# Past this many variables and constraints a fit can take minutes, so none is made for the history.
HUGE = 50_000


@dataclass
class RunTrace:
    """The listeners, with all that they have kept so far. It can be pickled."""

    first_passes: FirstPasses
    history: HistoryRecorder
    best: BestFeasible
    iterations: IterationCounter = field(default_factory=IterationCounter)
    solution: tuple[bytes, Judgement] | None = None  # the first point to pass the run's tolerance
    last_veto: Veto | None = None
    last_tested: int | None = None  # an iterate's index
    last_asked: bytes | None = None  # for a value of f
    fault: str = ""  # the first exception that kept a point from being judged


class ConvergenceTracker:
    """Each point is tried at the loosest tolerance that none has passed, and then at the next.

    So about one decision a point also finds where the run would have ended at looser tolerances.
    """

    def __init__(self, judge: Judge, settings: Settings, trace: RunTrace | None = None) -> None:
        self.judge, self._settings = judge, settings
        problem, sides = judge.start.problem, judge.start.sides
        self._is_huge = bool(problem.m) and problem.n + problem.m > HUGE
        many = bool(problem.m) and sides.signed.sum() > MANY_INEQUALITIES
        self._kkt_is_expensive = many or self._is_huge
        self._is_unconstrained = not sides.rows.size
        self._c_limits = problem.c_lower - 2 * judge.tol, problem.c_upper + 2 * judge.tol
        looser = [] if self._kkt_is_expensive else [t for t in LOOSER_TOLERANCES if t > judge.tol]
        self.tolerances = [*looser, judge.tol]
        self._x, self._at = problem.x0.tobytes(), judge.start
        self._passes: bool | None = None  # whether that point passes at tol, once it is known
        self.trace = trace or self._new_trace()

    def _new_trace(self) -> RunTrace:
        start, problem = self.judge.start, self.judge.start.problem
        first = _values_at(start) if self._is_huge else self.judge(start, ESTIMATE)
        return RunTrace(
            FirstPasses(self.tolerances if self._settings.stop == "common" else []),
            HistoryRecorder(
                [_iterate(0, Cost(), first)], problem.n + problem.m, -self.judge.factorizations
            ),
            BestFeasible(first.f),
        )

    def point(self, x: bytes) -> Point:
        if x != self._x:
            self._x, self._at, self._passes = x, self.judge.point(np.frombuffer(x).copy()), None
        return self._at

    def may_pass(self, x: bytes, last_value: Callable[[str, bytes], Any]) -> bool:
        """False where a cheap check shows that it does not.

        This runs between a method's steps, so it starts from the values that the method was given.
        """
        if (c := last_value("constraints", x)) is not None:
            if np.count_nonzero(c < self._c_limits[0]) or np.count_nonzero(c > self._c_limits[1]):
                return False
        elif self._is_unconstrained and (gradient := last_value("gradient", x)) is not None:
            steepest = np.abs(gradient).max(initial=0.0)
            if steepest > 2 * self.judge.tol * max(1.0, steepest):
                return False
        at = self.point(x)
        with np.errstate(all="ignore"):
            return at.infeasibility <= self.judge.tol and not self.judge.refused_at_sight(at)

    def passes(self, x: bytes) -> bool:
        at = self.point(x)
        if self._passes is None:
            self._passes = self.judge(at, DECISION).solved
        return self._passes

    def observe(self, event: Event) -> None:
        """A call or a report."""
        trace, problem = self.trace, self.judge.start.problem
        if event.kind == EventKind.VALUE:
            trace.last_asked = event.x
            self._offer_value(event.x, event.f, trace.iterations.next_index, event.cost)
            return
        trace.iterations.move_to(event.x, problem, event.kind == EventKind.DERIVATIVES)
        if event.kind != EventKind.DERIVATIVES:
            trace.iterations.report(event.iteration)
        if event.kind != EventKind.REPORT and trace.last_tested != trace.iterations.last_index:
            trace.last_tested = trace.iterations.last_index
            self._test_iterate(event)

    def _test_iterate(self, event: Event) -> None:
        trace, index = self.trace, self.trace.iterations.last_index
        width = ESTIMATE if trace.history.plan_row(index) and not self._is_huge else DECISION
        at, before = self.point(event.x), self.judge.factorizations
        judgement, passes = None, None
        for tol in trace.first_passes.pending if self._in_time(event.cost) else ():
            judgement = self._judge_at(tol)(at, width)
            passes = tol if judgement.solved else passes
            self._passes = passes == self.judge.tol
            if not (judgement.solved or judgement.undecided):
                break
        if not judgement:  # nothing is left to decide
            judgement = _values_at(at) if width == DECISION else self.judge(at, width)
        trace.history.allowance -= self.judge.factorizations - before
        iterate = _iterate(index, event.cost, judgement, passes)
        trace.history.add(iterate)
        self._tell_listeners(event.x, iterate, judgement)

    def observe_end(self, event: Event) -> tuple[Judgement, list[float]]:
        """The last point's judgement, and the tolerances that it is known to pass."""
        trace, is_answer = self.trace, event.kind == EventKind.RETURN
        judgement = self.measure(event.x, is_answer)
        passed = self.tolerances if judgement.solved else []
        for tol in self.tolerances[:-1] if is_answer and not judgement.solved else ():
            at, judge = self.point(event.x), self._judge_at(tol)
            if not at.infeasibility <= tol:
                break
            if not (judge(at, DECISION).solved or self._final(judge, at).solved):
                break
            passed.append(tol)
        counts = is_answer and self._in_time(event.cost)
        first = min(set(passed) & set(trace.first_passes.pending), default=None) if counts else None
        trace.iterations.move_to(event.x, self.judge.start.problem)
        iterate = _iterate(trace.iterations.last_index, event.cost, judgement, first)
        trace.history.add_last(iterate)
        if is_answer:
            self._tell_listeners(event.x, iterate, judgement)
        return judgement, passed

    def measure(self, x: bytes, is_answer: bool) -> Judgement:
        """The close look for the record. Only an answer may pass by the second-order rule."""
        at, solution = self.point(x), self.trace.solution
        if solution and solution[0] == x:  # a closer fit cannot undo multipliers that were found
            closer = solution[1] if self._kkt_is_expensive else self.judge(at)
            return closer if closer.solved else solution[1]
        if self._is_huge and not (is_answer and self.may_pass(x, lambda *_: None)):
            return _values_at(at)
        return self._final(self.judge, at) if is_answer else self.judge(at)

    def _final(self, judge: Judge, at: Point) -> Judgement:
        try:
            return judge.final(at)
        except Exception as error:  # in second derivatives, which the method may never have used
            self.trace.fault = self.trace.fault or describe(error)
            return judge(at)

    def _judge_at(self, tol: float) -> Judge:
        judge = copy(self.judge)  # which shares its factorizations
        judge.tol = tol
        return judge

    def _in_time(self, cost: Cost) -> bool:
        return cost.time <= (self._settings.time_limit or math.inf)

    def _tell_listeners(self, x: bytes, iterate: Iterate, judgement: Judgement) -> None:
        self.trace.first_passes.add(iterate)
        if iterate.passes == self.judge.tol:
            self.trace.solution = x, judgement
        if judgement.decrease_left and (judgement.infeasibility or 0) <= self.judge.tol:
            self.trace.last_veto = Veto(f=judgement.f or 0.0, decrease_left=judgement.decrease_left)
        if iterate.f is not None:
            self._offer_value(x, iterate.f, iterate.iterate_index, iterate.cost)

    def _offer_value(self, x: bytes, f: float, index: int, cost: Cost) -> None:
        """An f of NaN is evaluated here, since the method was given a noisy one."""
        if f >= self.trace.best.f or not self._in_time(cost):
            return
        if math.isnan(f) or not self._is_unconstrained:
            at = self.point(x)
            with np.errstate(all="ignore"):
                if not at.infeasibility <= self.judge.tol:
                    return
                f = at.f if math.isnan(f) else f
        self.trace.best.add(f, x, index, cost)


def _values_at(at: Point) -> Judgement:
    with np.errstate(all="ignore"):
        return Judgement(f=finite_or_none(at.f), infeasibility=finite_or_none(at.infeasibility))


def _iterate(index: int, cost: Cost, found: Judgement, passes: float | None = None) -> Iterate:
    measures = found.f, found.infeasibility, found.stationarity, found.guard
    return Iterate(index, cost, *measures, passes)
