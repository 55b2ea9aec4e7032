"""Runs one method on one problem, and makes the record."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from msgspec.structs import replace
from threadpoolctl import ThreadpoolController

from cutebench.judging.classify.kind import kind_of
from cutebench.methods.interface import STOP_MESSAGES, Ended
from cutebench.methods.registry import Method
from cutebench.problems.problem import Problem
from cutebench.records.record import Record, Status
from cutebench.running.measuring.answers import checked, describe, joined, plain
from cutebench.running.measuring.counters import ELSEWHERE
from cutebench.running.measuring.monitor import Monitor
from cutebench.running.measuring.shared_state import SharedRunState
from cutebench.running.measuring.verdict import Ending, conclude
from cutebench.user_code.imports import around_imports


@dataclass(frozen=True)
class Observer:
    """What a worker passes on while a run takes place, in case it is killed."""

    state: SharedRunState = field(default_factory=SharedRunState)
    saved: Callable[[int, bytes], None] | None = None  # the trail up to a page of the state
    judged: Callable[[Record], None] = lambda record: None  # before the point's kind is sought
    imported: Callable[[], None] = lambda: None
    warn: Callable[[str], None] = warnings.warn


@dataclass(frozen=True)
class CrashSnapshot:
    """What a worker that died had passed on."""

    ending: Ending
    seconds: float
    state: bytes
    trail: bytes


def with_sizes(blank: Record, problem: Problem) -> Record:
    return replace(
        blank, n=problem.n, m=problem.m, fixed=problem.fixed, evaluator=problem.evaluator
    )


def prepare(problem: Problem, method: Method) -> None:
    """Compile the Hessian if the method will ask for it, since that is part of loading."""
    if "hessian" in method.needs:
        problem.prepare("hessian")


def run(problem: Problem, method: Method, blank: Record, observer: Observer) -> Record:
    record = with_sizes(blank, problem)
    if reason := method.refusal(problem):
        return replace(record, status="unsupported", message=reason)
    with _thread_pools().limit(limits=1):
        try:
            monitor = Monitor(problem, record.settings, observer.state, observer.saved)
        except Exception as error:
            return replace(record, status=_failure(error), message=describe(error))
        ending = _watched(method, monitor, record, observer)
        return _finished(record, monitor, ending, observer)


def recover(problem: Problem, blank: Record, snapshot: CrashSnapshot, observer: Observer) -> Record:
    """The record of a run whose worker died."""
    state = SharedRunState()
    state.restore(snapshot.state, snapshot.seconds)
    observer.state.restore(b"", 0.0)  # its clock stands, and it shows signs of life
    with _thread_pools().limit(limits=1):
        monitor = Monitor(problem, blank.settings, state, saved=snapshot.trail)
        for sighting in state.sightings():
            observer.state.beat()
            monitor.catch_up(sighting)
        return _finished(with_sizes(blank, problem), monitor, snapshot.ending, observer)


def _watched(method: Method, monitor: Monitor, record: Record, observer: Observer) -> Ending:
    try:
        with around_imports(lambda: monitor.off_the_clock(observer.imported)):
            try:
                result = method.run(monitor.start(record.outside))
            finally:
                monitor.finish()
        ending = Ending(checked(result, record.n or 0))
    except Ended as error:
        ending = Ending(status=error.status, message=plain(str(error)))
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt):
            raise
        ending = Ending(status=_failure(error), message=describe(error))
        if monitor.meter.was_pickled:
            ending = Ending(status="unsupported", message=ELSEWHERE)
        elif monitor.stop in ("iteration_limit", "time_limit"):  # some can stop in no other way
            ending = Ending(None, monitor.stop, joined(STOP_MESSAGES[monitor.stop], ending.message))
    # Whatever the method made of being halted, the run ended there.
    halted = monitor.meter.halted
    return Ending(status=halted, message=STOP_MESSAGES[halted]) if halted else ending


def _finished(record: Record, monitor: Monitor, ending: Ending, observer: Observer) -> Record:
    if monitor.state.forked:
        return replace(record, status="unsupported", message=ELSEWHERE)
    if ending.status == "unsupported":
        return replace(record, status="unsupported", message=ending.message)
    record, judgement = conclude(record, monitor, ending)
    if fault := monitor.follower.trail.fault:
        observer.warn(
            f"{record.method} on {record.problem}: a point was not judged in full: {fault}"
        )
    if record.point is None or (
        record.status != "solved" and (judgement.solved or not ending.result)
    ):
        return record
    observer.judged(record)
    at = monitor.follower.point(np.array(record.point).tobytes())
    try:
        return replace(record, kind=kind_of(monitor.follower.judge, at, judgement))
    except Exception as error:  # the Hessian, or a point that the method never tried
        note = f"its kind was not found: {describe(error)}"
        observer.warn(f"{record.method} on {record.problem}: {note}")
        return replace(record, message=joined(record.message, note))


def _failure(error: BaseException) -> Status:
    return "memory_limit" if isinstance(error, MemoryError) else "crashed"


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the BLAS libraries takes milliseconds, so it is done once."""
    return ThreadpoolController()
