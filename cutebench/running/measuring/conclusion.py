"""Makes a run's record: first the facts, and then the score that they earn."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from cutebench.judging.kkt.common_test import Judgement
from cutebench.methods.interface import STOP_MESSAGES, Result
from cutebench.records.record import MEASURES, Charged, End, Record, Status
from cutebench.running.measuring.answers import describe, joined, plain
from cutebench.running.measuring.events import Cost, Event, EventKind
from cutebench.running.measuring.monitor import Monitor
from cutebench.running.measuring.tracker import RunTrace
from cutebench.scoring.score import Criterion, score

UNDECIDED = "the common test found neither multipliers nor a proof that there are none"
NO_DERIVATIVES = (
    "the common test needs derivatives that this problem does not give, so use --test decrease"
)
NOT_FINITE = "x holds NaN or infinity"
TOO_LATE = "it passed the common test only beyond the iteration limit"
INFERRED = (
    "its iterations were inferred from {}. To give the true count, return "
    "cutebench.Result(x, iterations=...), or the solver's result if that has `nit`"
)


@dataclass(frozen=True)
class Termination:
    """A method's answer, or the crash or the limit that ended it without one."""

    result: Result | None = None
    status: Status | None = None
    message: str = ""
    lacked_module: bool = False

    @classmethod
    def by(cls, error: BaseException) -> "Termination":
        status: Status = "memory_limit" if isinstance(error, MemoryError) else "crashed"
        return cls(None, status, describe(error), isinstance(error, ImportError))

    @property
    def has_answer(self) -> bool:
        """A method that has spent its budget is taken to return its best point."""
        return bool(self.result) or self.status == "evaluation_limit"

    def last_point(self, trace: RunTrace) -> bytes | None:
        if self.result:
            return self.result.x.tobytes()
        answer = trace.best.x if self.has_answer else None
        return answer or trace.iterations.last_x or trace.best.x or trace.last_asked


def conclude(
    blank: Record,
    monitor: Monitor,
    termination: Termination,
    raised: Callable[[BaseException], None],
) -> tuple[Record, Judgement]:
    """The record, but for its kind, and the judgement of its x."""
    facts, judgement = _facts(blank, monitor, termination, raised)
    record = score(facts, Criterion(tol=blank.settings.tol)).record
    trace = monitor.tracker.trace
    if record.status == "solved" and record.point is None and trace.solution:
        x = trace.solution[0]  # it counts in place of the last point
        judgement = monitor.tracker.measure(x, is_answer=True)
        record = replace(record, **_measures(judgement), point=_listed(x), rule=judgement.rule)
    undecided = NO_DERIVATIVES if monitor.tracker.judge.start.problem.lacks else UNDECIDED
    notes = [*_on_iteration_limit(record, trace, judgement), undecided if record.undecided else ""]
    if trace.fault:
        notes.append(f"a point was not judged in full: {trace.fault}")
    kind = "undetermined" if record.status == "solved" else None
    return replace(record, kind=kind, message=joined(record.message, *notes)), judgement


def _facts(
    blank: Record,
    monitor: Monitor,
    termination: Termination,
    raised: Callable[[BaseException], None],
) -> tuple[Record, Judgement]:
    """A record with no verdict yet, and the judgement of the last point."""
    monitor.judge_waiting_events()
    tracker, cost, result = monitor.tracker, monitor.state.cost(), termination.result
    iterations = tracker.trace.iterations
    if result:
        iterations.returned = result.iterations
        said = plain(result.message or STOP_MESSAGES.get(monitor.stop or "", ""))
        termination = Termination(result, None, said if np.isfinite(result.x).all() else NOT_FINITE)
    if iterations.count is None and not cost.has_derivatives:
        iterations.assumed = int(cost.n_f) // ((blank.n or 0) + 1) or None

    x, judgement = termination.last_point(tracker.trace), Judgement()
    passed: list[float] = []
    kind = EventKind.RETURN if termination.has_answer else EventKind.INTERRUPTION
    try:
        if x:
            judgement, passed = tracker.observe_end(Event(kind, x, cost))
    except Exception as error:
        if termination.has_answer:
            raised(error)
            termination = Termination(None, "crashed", describe(error))
    if monitor.out_of_time and termination.has_answer:
        termination = Termination(result, "time_limit", STOP_MESSAGES["time_limit"])

    claimed = result.claimed if result else None
    feasible = judgement.infeasibility is not None and judgement.infeasibility <= tracker.judge.tol
    untested = feasible and judgement.f is not None and bool(tracker.judge.start.problem.lacks)
    record = replace(
        blank,
        status="unsolved",
        end=_end(monitor, termination, judgement, passed),
        **_measures(judgement),
        point=_listed(x),
        undecided=judgement.undecided or untested,
        refused_by=judgement.refused_by,
        decrease_left=judgement.decrease_left,
        last_veto=tracker.trace.last_veto,
        claimed=monitor.stop == "solved" if claimed is None else claimed,
        claimed_infeasible=bool(result and result.infeasible),
        message=termination.message,
        stats=dict(result.stats or {}) if result else {},
    )
    return _with_costs(record, monitor, cost), judgement


def _end(
    monitor: Monitor, termination: Termination, judgement: Judgement, passed: list[float]
) -> End:
    iterations, limit = monitor.tracker.trace.iterations, monitor.settings.max_iter
    taken = max(iterations.count or 0, iterations.estimate_at(iterations.last_index))
    how = termination.status
    if how in (None, "evaluation_limit"):
        spent = monitor.counter.budget_is_spent
        how = "iteration_limit" if taken >= limit else "evaluation_limit" if spent else None
    tried = monitor.tracker.tolerances if termination.has_answer else [monitor.settings.tol]
    return End(
        how="own_rule" if how is None or how == "unsolved" else how,
        point="returned" if termination.result else "best" if termination.has_answer else "last",
        late=taken > limit,
        message=termination.message,
        lacked_module=termination.lacked_module,
        passes_at=min(passed, default=None),
        fails_at=max(set(tried) - set(passed), default=None),
        **_measures(judgement),
    )


def _with_costs(record: Record, monitor: Monitor, cost: Cost) -> Record:
    if record.outside:
        times: dict[str, Any] = {"time": cost.time, "cpu_time": cost.cpu_time}
        return replace(record, **times, charged=Charged(**times, f=record.f))
    trace, settings = monitor.tracker.trace, record.settings
    iterations = trace.iterations
    whole = {**cost.as_fields(), "iterations": iterations.count}
    first_passes = trace.first_passes.as_records(iterations, trace.history, settings.max_iter)
    # Without derivatives it is the budget that binds, as nothing tells when an iteration ends.
    max_iter = settings.max_iter if cost.has_derivatives else math.inf
    return replace(
        record,
        **whole,
        charged=Charged(**whole, f=record.f),
        time_in_transport=monitor.state.time_in_transport,
        reported=bool(iterations.reported_indices),
        first_passes=first_passes,
        history=trace.history.as_record(iterations, first_passes),
        loosest_tried=monitor.tracker.tolerances[0] if settings.stop == "common" else None,
        improvements=trace.best.as_record(iterations, max_iter),
    )


def _on_iteration_limit(record: Record, trace: RunTrace, last: Judgement) -> Iterator[str]:
    """What the status `iteration_limit` alone would hide."""
    if record.status != "iteration_limit" or (record.end and record.end.point == "last"):
        return
    if passed := bool(last.solved or trace.solution):
        yield TOO_LATE
    own, limit = trace.iterations.count or 0, record.settings.max_iter
    if own > limit or (own == limit and not passed):  # its own count is reason enough
        return
    if trace.iterations.assumed:
        yield INFERRED.format("its values of f, as one for every n + 1")
    elif record.n_g or record.n_jac or record.n_jprod:
        yield INFERRED.format("the points at which it asked for derivatives")


def _measures(judgement: Judgement) -> dict[str, Any]:
    return {name: getattr(judgement, name) for name in MEASURES}


def _listed(x: bytes | None) -> list[float] | None:
    point = np.frombuffer(x) if x else None
    return point.tolist() if point is not None and np.isfinite(point).all() else None
