"""Runs one method on one problem, and makes the record."""

import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
from msgspec.structs import replace
from threadpoolctl import ThreadpoolController

from cutebench.judging.common_test import Judgement
from cutebench.methods.interface import STOP_MESSAGES, Ended, Result
from cutebench.methods.registry import Method
from cutebench.problems.problem import Problem, Vector
from cutebench.records.record import Record, Settings, Status
from cutebench.running.measuring.monitor import Listener, Monitor, as_count, as_point
from cutebench.user_code.imports import around_imports

LONGEST_MESSAGE = 1000
UNDECIDED = "the common test found neither multipliers nor a proof that there are none"


@dataclass(frozen=True)
class Observer:
    """What a worker passes on while a run takes place, in case it is killed."""

    clock: Listener = lambda spent, running: None
    judged: Callable[[Record], None] = lambda record: None  # before the point's kind is sought
    imported: Callable[[], None] = lambda: None


def with_sizes(blank: Record, problem: Problem) -> Record:
    return replace(
        blank, n=problem.n, m=problem.m, fixed=problem.fixed, evaluator=problem.evaluator
    )


def prepare(problem: Problem, method: Method) -> None:
    """Compile the Hessian if the method will ask for it, since that is part of loading."""
    if "hessian" in method.needs and problem.hessian_pattern:
        problem.hessian_pattern()


def run(problem: Problem, method: Method, blank: Record, observer: Observer) -> Record:
    record = with_sizes(blank, problem)
    if reason := method.refusal(problem):
        return replace(record, status="unsupported", message=reason)
    monitor = Monitor(problem, record.settings, observer.clock, record.outside)
    with _thread_pools().limit(limits=1):
        try:
            monitored = monitor.start()
            try:
                with around_imports(lambda: monitor.off_the_clock(observer.imported)):
                    result = method.run(monitored)
            finally:
                monitor.pause()
            x = as_point(result.x, problem.n)
            result = _with_valid_count(result)
            if result.iterations is not None:
                monitor.iterations = result.iterations
            judgement = monitor.conclude(x)
        except Ended as error:
            cost = {} if error.status == "unsupported" else monitor.spent()
            return replace(record, status=error.status, message=_plain(str(error)), **cost)
        except BaseException as error:
            if isinstance(error, KeyboardInterrupt):
                raise
            status: Status = "memory_limit" if isinstance(error, MemoryError) else "crashed"
            cost = monitor.spent()
            return replace(
                record, status=status, message=describe(error), history=monitor.history, **cost
            )
        record = _finished(record, result, x, judgement, monitor)
        if record.status != "solved" and judgement.solved:  # it came too late
            return record
        observer.judged(record)
        try:
            return replace(record, kind=monitor.kind(judgement))
        except Exception as error:  # the Hessian, or a point that the method never tried
            note = f"its kind was not found: {describe(error)}"
            return replace(record, message="; ".join(filter(None, [record.message, note])))


def _with_valid_count(result: Result) -> Result:
    try:
        count = None if result.iterations is None else as_count(result.iterations)
    except ValueError as error:
        return Result(result.x, result.claimed, f"{result.message}; {error}".lstrip("; "))
    return Result(result.x, result.claimed, result.message, count)


def _finished(
    record: Record, result: Result, x: Vector, judgement: Judgement, monitor: Monitor
) -> Record:
    finite = bool(np.isfinite(x).all())
    said = str(result.message or STOP_MESSAGES.get(monitor.stop or "", ""))
    notes = [said if finite else "x holds NaN or infinity", UNDECIDED * judgement.undecided]
    status = _status(judgement, monitor, record.settings)
    return replace(
        record,
        status=status,
        kind="undetermined" if status == "solved" else None,
        rule=judgement.rule if status == "solved" else None,
        decrement=judgement.decrement,
        undecided=judgement.undecided,
        claimed=_claimed(result, monitor),
        message="; ".join(map(_plain, filter(None, notes))),
        f=judgement.f,
        infeasibility=judgement.infeasibility,
        stationarity=judgement.stationarity,
        guard=judgement.guard,
        error=judgement.error,
        history=monitor.history,
        point=x.tolist() if finite else None,
        **monitor.spent(),
    )


def describe(error: BaseException) -> str:
    frames = traceback.extract_tb(error.__traceback__)
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return _plain(f"{type(error).__name__}: {error}") + where


def _plain(message: str) -> str:
    return message[:LONGEST_MESSAGE].encode(errors="replace").decode()


def _claimed(result: Result, monitor: Monitor) -> bool:
    return monitor.stop == "solved" if result.claimed is None else bool(result.claimed)


def _status(judgement: Judgement, monitor: Monitor, settings: Settings) -> Status:
    if monitor.out_of_time:
        return "time_limit"
    if judgement.solved:
        return "solved"
    return "iteration_limit" if (monitor.iterations or 0) >= settings.max_iter else "unsolved"


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the BLAS libraries takes milliseconds, so it is done once."""
    return ThreadpoolController()
