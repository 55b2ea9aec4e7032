"""The problem as a method sees it, and what is learnt from the method's calls.

Points wait in the state, and are judged many at a time: judging each at once would take the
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
from cutebench.methods.interface import MonitoredProblem, OutsideProblem, Stop
from cutebench.problems.problem import DensePattern, Problem, Vector
from cutebench.records.record import Settings
from cutebench.running.measuring.answers import as_count, as_point, describe
from cutebench.running.measuring.counters import EvaluationCounter
from cutebench.running.measuring.shared_state import Seen, SharedRunState, Sighting
from cutebench.running.measuring.trail import Follower

PATIENCE = 0.25  # seconds past its limit in which a method may still stop by itself


class Monitor:
    """`save` is given the pickled trail whenever the state's page is about to be turned."""

    def __init__(
        self,
        problem: Problem,
        settings: Settings,
        state: SharedRunState,
        save: Callable[[int, bytes], None] | None = None,
        saved: bytes = b"",
    ) -> None:
        self._problem = problem.afresh() if problem.afresh else problem
        self.settings, self.state, self._save = settings, state, save
        judge = Judge(problem.exact or problem, settings.tol)
        self.follower = Follower(judge, settings, pickle.loads(saved) if saved else None)
        self._waiting: list[Sighting] = []
        self.budget = settings.budget and settings.budget * (problem.n + 1)
        seconds = (settings.time_limit or math.inf) + PATIENCE
        self.meter = EvaluationCounter(self._problem, state, self._see, self.budget, seconds)
        self._iteration: int | None = None
        self.stop: Stop | None = None  # what the method was last told

    def __reduce__(self) -> Any:
        return self.meter.__reduce__()

    def __deepcopy__(self, _: object) -> "Monitor":
        return self

    def start(self, outside: bool) -> MonitoredProblem:
        """Start the clock. The method gets its own arrays, so it cannot change what is verified."""
        problem = self._problem
        arrays = ("x0", "lower", "upper", "c_lower", "c_upper")
        clock = {
            "off_the_clock": self.off_the_clock,
            "on_the_clock": self._on_the_clock,
            "seconds": self.settings.time_limit,
            "is_late": lambda: self.out_of_time,
        }
        monitored = (OutsideProblem if outside else MonitoredProblem).of(
            problem,
            **(clock if outside else {"symbolic": None}),  # it would escape the counters
            **{name: getattr(problem, name).copy() for name in arrays},
            linear=None if problem.linear is None else problem.linear.copy(),
            **({} if outside else self.meter.functions),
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
        self.state.start()
        return monitored

    def _untimed(self, pattern: Callable[[], Any]) -> Callable[[], Any]:
        """Finding a pattern is part of loading."""
        return pattern if isinstance(pattern, DensePattern) else self.off_the_clock()(pattern)

    def finish(self) -> None:
        """Stop the clock for good. A thread that the method has left behind is not heard."""
        with self.meter.lock:
            self.state.pause()
            self.meter.is_over = True

    @contextmanager
    def off_the_clock(self, then: Callable[[], None] = lambda: None) -> Iterator[None]:
        with self.state.paused():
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

    def _see(self, how: Seen, x: bytes, note: float) -> None:
        if how == Seen.VALUE and note >= self.follower.trail.improvements.best:
            return
        self._waiting.append(sighting := Sighting(how, x, note, self.state.cost()))
        if not self.state.write(sighting):
            self.catch_up()
            if self._save:
                self._save(self.state.page + 1, pickle.dumps(self.follower.trail.abridged()))
            self.state.turn_page()

    def catch_up(self, *more: Sighting) -> None:
        """Judge the points that wait."""
        waiting, self._waiting = self._waiting, []
        for sighting in (*waiting, *more):
            self.state.beat()
            try:
                self.follower.follow(sighting)
            except Exception as error:  # it may be in a function that the method never called there
                self.follower.trail.fault = self.follower.trail.fault or describe(error)
        self.state.beat()

    def _should_stop(self, x: Vector, iteration: int | None = None) -> Stop | None:
        meter, state = self.meter, self.state
        if os.getpid() != meter.pid:
            meter.refuse_fork()
        with meter.lock:
            if meter.is_over:
                return "time_limit"
            running = state.pause()
            try:
                self.stop = self._answer(as_point(x, self._problem.n), iteration)
            finally:
                if running:
                    state.resume()
            return self.stop

    def _answer(self, x: Vector, iteration: int | None) -> Stop | None:
        if iteration is None:
            at_start = self._iteration is None and np.array_equal(x, self._problem.x0)
            iteration = 0 if at_start else (self._iteration or 0) + 1
        self._iteration = iteration = as_count(iteration)
        self._see(Seen.REPORTED, point := x.tobytes(), iteration)
        if self.out_of_time:
            return "time_limit"
        told = self.settings.stop == "common" and iteration <= self.settings.max_iter
        if told and self.follower.may_pass(point, self.meter.in_hand):
            self.catch_up()
            if self.follower.passes(point):
                return "solved"
        return "iteration_limit" if iteration >= self.settings.max_iter else None


@cache
def _memory() -> int:
    return psutil.virtual_memory().total
