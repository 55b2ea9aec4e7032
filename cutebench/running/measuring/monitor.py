"""Follows one run: applies the common test to each iterate, off the clock, and keeps a history."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from time import perf_counter
from typing import Any

import numpy as np
import psutil

from cutebench.judging.common_test import Judge, Judgement
from cutebench.judging.kind import kind_of
from cutebench.judging.minimax import DECISION, ESTIMATE
from cutebench.judging.point import Point
from cutebench.methods.interface import MonitoredProblem, OutsideProblem, Stop
from cutebench.problems.problem import Problem, Vector
from cutebench.records.record import History, Kind, Settings
from cutebench.running.measuring.counters import Meter

FULL_HISTORY = 100  # iterations
HISTORY_GROWTH = 1.02  # from one row to the next after that

# An iterate's stationarity is measured for the history only while there is credit. Each iteration
# earns some factorizations, and all that the judge does spends them. No clock has a say in it.
SMALL = 200  # variables and constraints
CREDIT = {True: 1.0, False: 0.15}  # for a small problem, and for a larger one
NEARLY_FEASIBLE = 0.01  # on a small problem such a row is measured, as a looser tol may pass it
LONGEST_GAP = 2.5  # a row is measured anyway once the iterations have grown by this factor

# Told the counts and time so far, and whether the clock is now running.
Listener = Callable[[dict[str, Any], bool], None]


class Monitor:
    def __init__(
        self, problem: Problem, settings: Settings, listener: Listener, outside: bool = False
    ) -> None:
        self._outside = outside
        self._problem = problem.afresh() if problem.afresh else problem
        self._settings = settings
        self._listener = listener
        self._meter = Meter()
        self._seconds = 0.0
        self._resumed: float | None = None  # None while the clock stands
        self._judge = Judge(problem.exact or problem, settings.tol)
        self._at: Point = self._judge.start
        self._judged: tuple[float, Judgement] | None = None
        self._credit = 0.0
        self._measured = 0  # the last iteration whose stationarity is in the history
        self.history = History()
        self.iterations: int | None = None
        self.stop: Stop | None = None

    def start(self) -> MonitoredProblem:
        """Start the clock. The method gets its own arrays, so it cannot change what is verified."""
        problem = self._problem
        arrays = ("x0", "lower", "upper", "c_lower", "c_upper")
        clock = {
            "off_the_clock": self.off_the_clock,
            "on_the_clock": self._on_the_clock,
            "seconds": self._settings.time_limit,
            "is_late": lambda: self.out_of_time,
        }
        monitored = (OutsideProblem if self._outside else MonitoredProblem).of(
            problem,
            **(clock if self._outside else {"symbolic": None}),  # it would escape the counters
            **{name: getattr(problem, name).copy() for name in arrays},
            linear=None if problem.linear is None else problem.linear.copy(),
            **self._meter.counted_functions(problem),
            exact=None,
            afresh=None,
            should_stop=self._should_stop,
            tol=self._settings.tol,
            max_iter=self._settings.max_iter,
            stop=self._settings.stop,
            room=min(self._settings.memory_limit or np.inf, _memory()),
        )
        self.note(self._judge_at(problem.x0, ESTIMATE))
        self._resume()
        return monitored

    def pause(self) -> None:
        if self._resumed is not None:
            self._seconds += perf_counter() - self._resumed
            self._resumed = None
            self._listener(self.spent(), False)

    @contextmanager
    def off_the_clock(self, then: Callable[[], None] = lambda: None) -> Iterator[None]:
        running = self._resumed is not None
        self.pause()
        try:
            yield
        finally:
            then()
            if running:
                self._resume()

    @contextmanager
    def _on_the_clock(self) -> Iterator[None]:
        self._resume()
        try:
            yield
        finally:
            self.pause()

    def _resume(self) -> None:
        self._listener(self.spent(), True)
        self._resumed = perf_counter()

    def spent(self) -> dict[str, Any]:
        """The record's fields of cost."""
        if self._outside:
            return {"time": self._seconds}
        times = {"time": self._seconds, "time_in_problem": self._meter.seconds}
        return {"iterations": self.iterations, **self._meter.counts, **times}

    @property
    def out_of_time(self) -> bool:
        return self._seconds > (self._settings.time_limit or np.inf)

    def conclude(self, x: Vector) -> Judgement:
        """Judge the returned point."""
        self._judge_at(x, DECISION)
        judgement = self._judge.final(self._at)
        self.note(judgement)
        return judgement

    def kind(self, judgement: Judgement) -> Kind | None:
        return kind_of(self._judge, self._at, judgement)

    def _judge_at(self, x: Vector, width: float) -> Judgement:
        if not np.array_equal(x, self._at.x):
            self._at, self._judged = self._judge.point(x), None
        if self._judged is None or width < self._judged[0]:
            before = self._judge.factorizations
            judgement = self._judge(self._at, width)
            if self._judged and self._judged[1].solved and not judgement.solved:
                judgement = self._judged[1]  # multipliers that were found stay found
            self._credit -= self._judge.factorizations - before
            self._judged = width, judgement
        return self._judged[1]

    def note(self, judgement: Judgement) -> None:
        """Add a row to the history. One for the same point at the same cost is only renewed."""
        if self._outside:
            return
        history = self.history
        place = {
            "iterations": self.iterations or 0,
            **self._meter.counts,
            "f": judgement.f,
            "infeasibility": _rounded(judgement.infeasibility),
        }
        measures = {name: _rounded(getattr(judgement, name)) for name in ("stationarity", "guard")}
        if all(getattr(history, name)[-1:] == [value] for name, value in place.items()):
            for name, value in measures.items():
                getattr(history, name)[-1] = value
        else:
            for name, value in {
                **place,
                **measures,
                "passes": None,
                "time": _rounded(self._seconds),
            }.items():
                getattr(history, name).append(value)
        if judgement.stationarity is not None:
            self._measured = history.iterations[-1]

    def _follow(self, x: Vector, iteration: int) -> Judgement:
        small = self._problem.n + self._problem.m <= SMALL
        self._credit += CREDIT[small]
        if FULL_HISTORY < iteration < HISTORY_GROWTH * self.history.iterations[-1]:
            return self._judge_at(x, DECISION)
        due = self._credit >= 0 or iteration > LONGEST_GAP * self._measured + 4
        if small and not due:
            first = self._judge_at(x, DECISION)
            due = first.stationarity is None and (first.infeasibility or 0) <= NEARLY_FEASIBLE
        judgement = self._judge_at(x, ESTIMATE if due else DECISION)
        self.note(judgement)
        return judgement

    def _should_stop(self, x: Vector, iteration: int | None = None) -> Stop | None:
        with self.off_the_clock():
            x = as_point(x, self._problem.n)
            if iteration is None:
                at_start = self.iterations is None and np.array_equal(x, self._problem.x0)
                iteration = 0 if at_start else (self.iterations or 0) + 1
            self.iterations = iteration = as_count(iteration)
            judgement = self._follow(x, iteration)
            self.stop = None
            if self.out_of_time:
                self.stop = "time_limit"
            elif judgement.solved:
                self.stop = "solved"
            elif iteration >= self._settings.max_iter:
                self.stop = "iteration_limit"
            return self.stop


@cache
def _memory() -> int:
    return psutil.virtual_memory().total


def as_point(x: Any, n: int) -> Vector:
    try:
        point = np.array(x, dtype=float) if x is not None and np.isrealobj(x) else None
    except (TypeError, ValueError):
        point = None
    if point is None:
        raise ValueError(f"the method gave a {type(x).__name__} where x, of real numbers, was due")
    if point.shape not in ((n,), (n, 1)):
        raise ValueError(f"the method gave an x of shape {point.shape}, and n is {n}")
    return point.ravel()


def as_count(iterations: Any) -> int:
    with suppress(TypeError, ValueError, OverflowError):
        if 0 <= (count := int(iterations)) < 2**63:
            return count
    raise ValueError(f"the method gave {iterations!r:.40} as its iterations, which is no count")


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
