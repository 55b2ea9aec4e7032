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
from cutebench.problems.problem import Problem, sizes_of
from cutebench.records.record import Record
from cutebench.running.measuring.answers import checked, describe, joined, plain
from cutebench.running.measuring.conclusion import Termination, conclude
from cutebench.running.measuring.counters import ELSEWHERE
from cutebench.running.measuring.derivative_check import with_derivatives_checked
from cutebench.running.measuring.monitor import Monitor
from cutebench.running.measuring.shared_state import SharedRunState
from cutebench.user_code.imports import around_imports


@dataclass(frozen=True)
class Observer:
    """What a worker passes on while a run takes place, in case it is killed."""

    state: SharedRunState = field(default_factory=SharedRunState)
    saved: Callable[[int, bytes], None] | None = None  # the trace up to a page of shared memory
    judged: Callable[[Record], None] = lambda record: None  # before the point's kind is sought
    imported: Callable[[], None] = lambda: None
    warn: Callable[[str], None] = warnings.warn
    measures_memory: bool = False
    raised: Callable[[BaseException], None] = lambda error: None  # what has ended the run


@dataclass(frozen=True)
class CrashSnapshot:
    """What a worker that died had passed on."""

    termination: Termination
    seconds: float
    state: bytes
    trace: bytes


def with_sizes(blank: Record, problem: Problem) -> Record:
    n, m, equalities, _ = sizes_of(problem)
    return replace(
        blank, n=n, m=m, equalities=equalities, fixed=problem.fixed, evaluator=problem.evaluator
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
            monitor = Monitor(
                problem,
                record.settings,
                observer.state,
                observer.saved,
                with_memory=observer.measures_memory,
            )
        except Exception as error:
            observer.raised(error)
            failure = Termination.by(error)
            return replace(record, status=failure.status, message=failure.message)
        termination = _run_method(method, monitor, record, observer)
        return _finished(record, monitor, termination, observer)


def recover(problem: Problem, blank: Record, snapshot: CrashSnapshot, observer: Observer) -> Record:
    """The record of a run whose worker died."""
    state = SharedRunState()
    state.restore(snapshot.state, snapshot.seconds)
    observer.state.restore(b"", 0.0)  # this worker's own clock stands still
    with _thread_pools().limit(limits=1):
        monitor = Monitor(problem, blank.settings, state, saved=snapshot.trace)
        for event in state.events():
            observer.state.note_progress()
            monitor.judge_waiting_events(event)
        record = _finished(with_sizes(blank, problem), monitor, snapshot.termination, observer)
    return replace(record, cpu_time=None)  # what it used after its last call is not known


def _run_method(
    method: Method, monitor: Monitor, record: Record, observer: Observer
) -> Termination:
    try:
        with around_imports(lambda: monitor.off_the_clock(observer.imported)):
            try:
                result = method.run(monitor.start(method.traits))
            finally:
                monitor.finish()
        termination = Termination(checked(result, record.n or 0))
    except BaseException as error:
        if isinstance(error, KeyboardInterrupt):
            raise
        if not (monitor.counter.halted or isinstance(error, Ended)):
            observer.raised(error)
        termination = Termination.by(error)
        if isinstance(error, Ended):
            termination = Termination(status=error.status, message=plain(str(error)))
        has_raised = not isinstance(error, Ended) or error.status == "crashed"
        if monitor.counter.was_pickled:
            termination = Termination(status="unsupported", message=ELSEWHERE)
        elif has_raised and monitor.stop in ("iteration_limit", "time_limit"):
            # Some solvers can stop in no other way.
            termination = Termination(
                None, monitor.stop, joined(STOP_MESSAGES[monitor.stop], termination.message)
            )
    # Whatever the method made of being halted, the run ended there.
    halted = monitor.counter.halted
    if halted == "unsupported":
        reason = f"needs the {monitor.counter.missing}, which this problem does not give"
        return Termination(status=halted, message=f"{method.spec} {reason}.")
    return Termination(status=halted, message=STOP_MESSAGES[halted]) if halted else termination


def _finished(
    record: Record, monitor: Monitor, termination: Termination, observer: Observer
) -> Record:
    if monitor.state.forked:
        return replace(record, status="unsupported", message=ELSEWHERE)
    if termination.status == "unsupported":
        return replace(record, status="unsupported", message=termination.message)
    record, judgement = conclude(record, monitor, termination, observer.raised)
    record = monitor.resources.added_to(record)
    if fault := monitor.tracker.trace.fault:
        observer.warn(
            f"{record.method} on {record.problem}: a point was not judged in full: {fault}"
        )
    problem = monitor.tracker.judge.start.problem
    has_kind = record.status == "solved" or (termination.result and not judgement.solved)
    if has_kind or problem.user_derivatives:
        observer.judged(record)  # what follows calls the Hessian, which may end the process
    record = with_derivatives_checked(record, problem)
    if record.point is None or not has_kind or record.refused_by == "derivatives":
        return record
    at = monitor.tracker.point(np.array(record.point).tobytes())
    try:
        return replace(record, kind=kind_of(monitor.tracker.judge, at, judgement))
    except Exception as error:  # the Hessian, or a point that the method never tried
        note = f"its kind was not found: {describe(error)}"
        observer.warn(f"{record.method} on {record.problem}: {note}")
        return replace(record, message=joined(record.message, note))


@cache
def _thread_pools() -> ThreadpoolController:
    """Finding the BLAS libraries takes milliseconds, so it is done once."""
    return ThreadpoolController()
