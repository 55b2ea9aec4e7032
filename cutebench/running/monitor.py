"""Follows one run: applies the common test to each iterate, off the clock, and keeps a history."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from cutebench.judging.common_test import Judgement, verify
from cutebench.methods.interface import MonitoredProblem, Stop
from cutebench.problems.problem import Problem, Vector
from cutebench.records.record import History, Settings
from cutebench.running.counting import Meter

FULL_HISTORY = 100  # iterations
HISTORY_GROWTH = 1.02  # from one row to the next after that

# Told the counts and time so far, and whether the clock is now running.
Listener = Callable[[dict[str, Any], bool], None]


class Monitor:
    def __init__(self, problem: Problem, settings: Settings, listener: Listener | None) -> None:
        self._problem = problem
        self._settings = settings
        self._listener = listener or (lambda spent, running: None)
        self._meter = Meter()
        self._seconds = 0.0
        self._resumed = 0.0
        self._judged: tuple[Vector, Judgement] | None = None
        self.history = History()
        self.iterations: int | None = None
        self.stop: Stop | None = None

    def start(self) -> MonitoredProblem:
        """Start the clock. The method gets its own arrays, so it cannot change what is verified."""
        problem = self._problem
        arrays = ("x0", "lower", "upper", "c_lower", "c_upper")
        monitored = MonitoredProblem.of(
            problem,
            **{name: getattr(problem, name).copy() for name in arrays},
            **self._meter.counted_functions(problem),
            should_stop=self._should_stop,
            tol=self._settings.tol,
            max_iter=self._settings.max_iter,
        )
        self.note(self.judge(problem.x0))
        self._resume()
        return monitored

    def pause(self) -> None:
        self._seconds += perf_counter() - self._resumed
        self._listener(self.spent(), False)

    def _resume(self) -> None:
        self._listener(self.spent(), True)
        self._resumed = perf_counter()

    def spent(self) -> dict[str, Any]:
        """The record's fields of cost."""
        times = {"time": self._seconds, "time_in_problem": self._meter.seconds}
        return {"iterations": self.iterations, **self._meter.counts, **times}

    @property
    def out_of_time(self) -> bool:
        return self._seconds > (self._settings.time_limit or np.inf)

    def judge(self, x: Vector) -> Judgement:
        if self._judged is None or not np.array_equal(x, self._judged[0]):
            self._judged = x.copy(), verify(self._problem, x, self._settings.tol)
        return self._judged[1]

    def note(self, judgement: Judgement) -> None:
        """Add a row to the history. One for the same point at the same cost adds nothing."""
        row = {
            "iterations": self.iterations or 0,
            **self._meter.counts,
            "f": judgement.f,
            "infeasibility": _rounded(judgement.infeasibility),
            "stationarity": _rounded(judgement.stationarity),
        }
        if any(getattr(self.history, name)[-1:] != [value] for name, value in row.items()):
            for name, value in {**row, "time": _rounded(self._seconds)}.items():
                getattr(self.history, name).append(value)

    def _should_stop(self, x: Vector, iteration: int | None = None) -> Stop | None:
        self.pause()
        try:
            x = as_point(x, self._problem.n)
            if iteration is None:
                at_start = self.iterations is None and np.array_equal(x, self._problem.x0)
                iteration = 0 if at_start else (self.iterations or 0) + 1
            self.iterations = iteration = int(iteration)
            judgement = self.judge(x)
            if (
                iteration <= FULL_HISTORY
                or iteration >= HISTORY_GROWTH * self.history.iterations[-1]
            ):
                self.note(judgement)
            self.stop = None
            if self.out_of_time:
                self.stop = "time_limit"
            elif judgement.solved:
                self.stop = "solved"
            elif iteration >= self._settings.max_iter:
                self.stop = "iteration_limit"
            return self.stop
        finally:
            self._resume()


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


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
