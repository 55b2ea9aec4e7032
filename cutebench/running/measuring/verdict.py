"""From the way that a run ended, and the points that it went through, to its record."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from cutebench.judging.kkt.common_test import GUARD, Judgement
from cutebench.methods.interface import STOP_MESSAGES, Result
from cutebench.records.record import Charged, Mishap, Record, Returned, Status
from cutebench.running.measuring.answers import describe, joined, plain
from cutebench.running.measuring.monitor import Monitor
from cutebench.running.measuring.shared_state import cost_fields
from cutebench.running.measuring.trail import Passed, Trail

UNDECIDED = "the common test found neither multipliers nor a proof that there are none"
NOT_FINITE = "x holds NaN or infinity"
TOO_LATE = "it passed the common test only beyond the iteration limit"
INFERRED = (
    "its iterations were inferred from {}. To give the true count, return "
    "cutebench.Result(x, iterations=...), or the solver's result if that has `nit`"
)
CLEARLY_HIGHER = 1e-3  # relative to max(1, |f|), beyond what the guards allow two passing points

_MEASURES = ("f", "infeasibility", "stationarity", "guard", "decrement", "error")
_MISHAPS: dict[Status | None, Mishap] = {
    "crashed": "crashed",
    "time_limit": "time_limit",
    "memory_limit": "memory_limit",
}


@dataclass(frozen=True)
class Ending:
    """A method's answer, or what ended it without one."""

    result: Result | None = None
    status: Status | None = None
    message: str = ""

    @property
    def is_answer(self) -> bool:
        """A method that has spent its budget is taken to return its best point."""
        return bool(self.result) or self.status == "evaluation_limit"

    def point(self, trail: Trail) -> bytes | None:
        if self.result:
            return self.result.x.tobytes()
        best = trail.improvements.x
        return (best if self.is_answer else None) or trail.last or best or trail.last_asked


def conclude(record: Record, monitor: Monitor, ending: Ending) -> tuple[Record, Judgement]:
    """The record, but for its kind, and the judgement of its x."""
    monitor.catch_up()
    trail, cost = monitor.follower.trail, monitor.state.cost()
    result = ending.result
    if result:
        trail.iterations.total = result.iterations
        said = plain(result.message or STOP_MESSAGES.get(monitor.stop or "", ""))
        ending = Ending(result, None, said if np.isfinite(result.x).all() else NOT_FINITE)
    counts = cost_fields(cost)
    if trail.iterations.count is None and not (counts["n_g"] or counts["n_jac"]):
        trail.iterations.assumed = counts["n_f"] // ((record.n or 0) + 1) or None
    x, judgement = ending.point(trail), Judgement()
    try:
        judgement = monitor.follower.end(x, cost, ending.is_answer) if x else judgement
    except Exception as error:
        ending = Ending(None, "crashed", describe(error)) if ending.is_answer else ending
    if monitor.out_of_time and ending.is_answer:
        ending = Ending(result, "time_limit", STOP_MESSAGES["time_limit"])

    record = replace(record, message=ending.message)
    if passed := _first_pass(trail, monitor.settings.max_iter):
        record = replace(record, status="solved", after_passing=_MISHAPS.get(ending.status))
        if x != passed.x and not (ending.is_answer and _as_good(judgement, passed, monitor)):
            record = _given_up(record, ending, x, judgement)
            x, judgement = passed.x, monitor.follower.last_look(passed.x, True)
        if record.after_passing:
            record = replace(record, message=f"passed the common test, and then: {record.message}")
    elif ending.status in (None, "evaluation_limit"):
        record = replace(record, status=_status(judgement, monitor))
        if record.status == "iteration_limit":
            record = replace(record, message=joined(record.message, *_on_limit(judgement, monitor)))
    elif ending.status:
        record = replace(record, status=ending.status)

    solved, claimed = record.status == "solved", result.claimed if result else None
    fault = trail.fault and f"a point was not judged in full: {trail.fault}"
    record = replace(
        record,
        rule=judgement.rule if solved else None,
        kind="undetermined" if solved else None,
        undecided=judgement.undecided,
        claimed=monitor.stop == "solved" if claimed is None else claimed,
        message=joined(record.message, UNDECIDED * judgement.undecided, fault),
        stats=dict(result.stats or {}) if result else {},
        **{name: getattr(judgement, name) for name in _MEASURES},
        point=_listed(x),
    )
    return _with_costs(record, trail, cost, passed), judgement


def _given_up(record: Record, ending: Ending, x: bytes | None, judgement: Judgement) -> Record:
    """The method had passed at a better point than its last."""
    if ending.result:
        last = Returned(
            x=_listed(x),
            f=judgement.f,
            infeasibility=judgement.infeasibility,
            stationarity=judgement.stationarity,
        )
        record = replace(record, returned=last)
    if record.after_passing or ending.status == "evaluation_limit":
        return record
    said = "" if record.message == STOP_MESSAGES["solved"] else record.message
    message = joined("returned a worse point" * bool(ending.result), said)
    return replace(record, after_passing="worse_point", message=message)


def _first_pass(trail: Trail, max_iter: int) -> Passed | None:
    passed = trail.passed
    return passed if passed and trail.iterations.estimated(passed.row.place) <= max_iter else None


def _as_good(judgement: Judgement, passed: Passed, monitor: Monitor) -> bool:
    if not judgement.solved or judgement.f is None or passed.row.f is None:
        return judgement.solved
    allowed = (CLEARLY_HIGHER + 2 * GUARD * monitor.settings.tol) * max(1.0, abs(passed.row.f))
    return judgement.f <= passed.row.f + allowed


def _status(judgement: Judgement, monitor: Monitor) -> Status:
    """Of a run that returned in time, and in which no point is known to have passed before."""
    iterations, limit = monitor.follower.trail.iterations, monitor.settings.max_iter
    taken = max(iterations.count or 0, iterations.estimated(iterations.last_place))
    if judgement.solved and taken <= limit:
        return "solved"
    if taken >= limit:
        return "iteration_limit"
    return "evaluation_limit" if monitor.meter.is_spent else "unsolved"


def _on_limit(judgement: Judgement, monitor: Monitor) -> Iterator[str]:
    """What the status `iteration_limit` alone would hide."""
    trail, limit = monitor.follower.trail, monitor.settings.max_iter
    if passed := bool(judgement.solved or trail.passed):
        yield TOO_LATE
    own, counts = trail.iterations.count or 0, cost_fields(monitor.state.cost())
    if own > limit or (own == limit and not passed):  # its own count is reason enough
        return
    if trail.iterations.assumed:
        yield INFERRED.format("its values of f, as one for every n + 1")
    elif counts["n_g"] or counts["n_jac"]:
        yield INFERRED.format("the points at which it asked for derivatives")


def _with_costs(
    record: Record, trail: Trail, cost: tuple[float, ...], passed: Passed | None
) -> Record:
    iterations = trail.iterations
    if record.outside:
        return replace(record, time=cost[-1], charged=Charged(time=cost[-1], f=record.f))
    whole = {**cost_fields(cost), "iterations": iterations.count}
    charged = Charged(**whole, f=record.f)
    if passed:
        number, past = iterations.told(passed.row.place)
        there = cost_fields(passed.row.cost)
        charged = Charged(**there, iterations=number, iterations_past=past, f=passed.row.f)
    # Without derivatives it is the budget that binds, as nothing tells when an iteration ends.
    most = record.settings.max_iter if whole["n_g"] or whole["n_jac"] else math.inf
    return replace(
        record,
        **whole,
        charged=charged,
        reported=bool(iterations.places),
        history=trail.history(record.settings.max_iter),
        loosest_tried=trail.loosest,
        improvements=trail.improvements.columns(iterations.estimated, most),
    )


def _listed(x: bytes | None) -> list[float] | None:
    point = np.frombuffer(x) if x else None
    return point.tolist() if point is not None and np.isfinite(point).all() else None
