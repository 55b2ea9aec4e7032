"""The problem as a method sees it, and what is learnt from the method's calls.

Events wait in the shared memory, and are judged many at a time: judging each at once would take the
processor's caches from the method, and so slow it down on its own clock.
"""

import math
import os
import pickle
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import psutil

from cutebench.judging.kkt.common_test import Judge
from cutebench.methods.interface import MonitoredProblem, OutsideProblem, Stop, Traits
from cutebench.problems.problem import DensePattern, Problem, Vector
from cutebench.records.record import Settings
from cutebench.running.measuring.answers import as_count, as_point, describe
from cutebench.running.measuring.counters import EvaluationCounter
from cutebench.running.measuring.events import Event, EventKind
from cutebench.running.measuring.iterations import ReportNumbers
from cutebench.running.measuring.resources import Resources
from cutebench.running.measuring.shared_state import SharedRunState
from cutebench.running.measuring.tracker import ConvergenceTracker

PATIENCE = 0.25  # seconds past its limit in which a method may still stop by itself


class Monitor:
    """`save` is given the page's number and the pickled RunTrace, before each new page."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        state: SharedRunState,
        save: Callable[[int, bytes], None] | None = None,
        saved: bytes = b"",
        with_memory: bool = False,
    ) -> None:
        self._problem = problem.afresh() if problem.afresh else problem
        self.settings, self.state, self._save = settings, state, save
        judge = Judge(problem.exact or problem, settings.tol)
        self.tracker = ConvergenceTracker(judge, settings, pickle.loads(saved) if saved else None)
        self.resources = Resources(with_memory)
        self._waiting: list[Event] = []
        self.budget = settings.budget and settings.budget * (problem.n + 1)
        seconds = (settings.time_limit or math.inf) + PATIENCE
        self.counter = EvaluationCounter(self._problem, state, self._emit, self.budget, seconds)
        self.counter.prepare = self.resources.left_out()(self.counter.prepare)
        self._numbers = ReportNumbers(problem.x0)
        self.stop: Stop | None = None  # what the method was last told

    def __reduce__(self) -> Any:
        return self.counter.__reduce__()

    def __deepcopy__(self, _: object) -> "Monitor":
        return self

    def start(self, traits: Traits) -> MonitoredProblem:
        """Start the clock. The method gets its own arrays, so it cannot change what is verified."""
        problem = self._problem
        arrays = ("x0", "lower", "upper", "c_lower", "c_upper", "multipliers0")
        clock = {
            "off_the_clock": self.off_the_clock,
            "on_the_clock": self._on_the_clock,
            "seconds": self.settings.time_limit,
            "is_late": lambda: self.out_of_time,
            "is_overdue": lambda: self.state.seconds() > self.counter.seconds,
            "credit_transport": self.state.credit_transport,
        }
        monitored = (OutsideProblem if traits.program else MonitoredProblem).of(
            problem,
            **(clock if traits.program else {}),
            symbolic=None if traits.counted else problem.symbolic,  # it would escape the counters
            **{name: getattr(problem, name).copy() for name in arrays},
            linear=None if problem.linear is None else problem.linear.copy(),
            **(self.counter.functions if traits.counted else {}),
            jacobian_pattern=self._untimed(problem.jacobian_pattern),
            hessian_pattern=self._untimed(problem.hessian_pattern),
            exact=None,
            afresh=None,
            should_stop=self._should_stop,
            tol=self.settings.tol,
            max_iter=self.settings.max_iter,
            stop=self.settings.stop,
            budget=self.budget,
            room=min(self.settings.memory_limit or np.inf, _memory()),
        )
        self.resources.start()
        self.state.start()
        return monitored

    def _untimed(self, pattern: Callable[[], Any]) -> Callable[[], Any]:
        """Finding a pattern is part of loading."""
        return pattern if isinstance(pattern, DensePattern) else self.off_the_clock()(pattern)

    def finish(self) -> None:
        """Stop the clock for good. A thread that the method has left behind is not heard."""
        with self.counter.lock:
            self.state.pause()
            self.counter.is_over = True
            self.resources.finish()

    @contextmanager
    def off_the_clock(self, then: Callable[[], None] = lambda: None) -> Iterator[None]:
        with self.state.paused(), self.resources.left_out():
            try:
                yield
            finally:
                then()

    @contextmanager
    def _on_the_clock(self) -> Iterator[None]:
        self.state.resume()
        try:
            yield
        finally:
            self.state.pause()

    @property
    def out_of_time(self) -> bool:
        return self.state.seconds() > (self.settings.time_limit or math.inf)

    def _emit(self, kind: EventKind, x: bytes, f: float = math.nan, iteration: int = 0) -> None:
        if kind == EventKind.VALUE and f >= self.tracker.trace.best.f:
            return
        self._waiting.append(event := Event(kind, x, self.state.cost(), f, iteration))
        if not self.state.write(event):
            with self.resources.left_out():
                self.judge_waiting_events()
            if self._save:
                self._save(self.state.page + 1, pickle.dumps(self.tracker.trace))
            self.state.turn_page()

    def judge_waiting_events(self, *more: Event) -> None:
        waiting, self._waiting, trace = self._waiting, [], self.tracker.trace
        for event in (*waiting, *more):
            self.state.note_progress()
            try:
                self.tracker.observe(event)
            except Exception as error:  # it may be in a function that the method never called there
                trace.fault = trace.fault or describe(error)
        self.state.note_progress()

    def _should_stop(self, x: Vector, iteration: int | None = None) -> Stop | None:
        counter, state = self.counter, self.state
        if os.getpid() != counter.pid:
            counter.refuse_fork()
        with counter.lock:
            if counter.is_over:
                return "time_limit"
            running = state.pause()
            try:
                self.stop = self._answer(as_point(x, self._problem.n), iteration)
            finally:
                if running:
                    state.resume()
            return self.stop

    def _answer(self, x: Vector, iteration: int | None) -> Stop | None:
        point = x.tobytes()
        iteration = self._numbers.of(point, None if iteration is None else as_count(iteration))
        kind = EventKind.PAID_REPORT if self.counter.pay_for_report(point) else EventKind.REPORT
        self._emit(kind, point, iteration=iteration)
        if self.out_of_time:
            return "time_limit"
        told = self.settings.stop == "common" and iteration <= self.settings.max_iter
        with self.resources.left_out():
            if told and self.tracker.may_pass(point, self.counter.last_value):
                self.judge_waiting_events()
                # Until the run has passed at a point that it paid for, it is told nothing.
                if self.tracker.trace.solution and self.tracker.passes(point):
                    return "solved"
        return "iteration_limit" if iteration >= self.settings.max_iter else None


@cache
def _memory() -> int:
    return psutil.virtual_memory().total
