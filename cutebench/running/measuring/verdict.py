"""From the way that a run ended, and the points that it went through, to its record."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from msgspec.structs import replace

from cutebench.judging.common_test import GUARD, Judgement
from cutebench.methods.interface import STOP_MESSAGES, Result
from cutebench.records.record import Charged, Mishap, Record, Returned, Status
from cutebench.running.measuring.answers import describe, joined, plain
from cutebench.running.measuring.journal import cost_fields
from cutebench.running.measuring.monitor import Monitor
from cutebench.running.measuring.trail import Passed, Trail

UNDECIDED = "the common test found neither multipliers nor a proof that there are none"
CLEARLY_HIGHER = 1e-3  # relative to max(1, |f|), beyond what the guards allow two passing points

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


def conclude(record: Record, monitor: Monitor, ending: Ending) -> tuple[Record, Judgement]:
    """The record, but for its kind, and the judgement of its x."""
    monitor.catch_up()
    trail, cost = monitor.follower.trail, monitor.journal.cost()
    result, status, said = ending.result, ending.status, ending.message
    if result:
        trail.iterations.total = result.iterations
        said = plain(result.message or STOP_MESSAGES.get(monitor.stop or "", ""))
    # A method that has spent its budget is taken to return its best point.
    answered = bool(result) or status == "evaluation_limit"
    x, judgement = result.x.tobytes() if result else _point_reached(trail, answered), Judgement()
    if x is not None:
        try:
            at = monitor.follower.point(x)
            judgement = (monitor.follower.judge.final if answered else monitor.follower.judge)(at)
            if trail.passed and trail.passed.x == x and not _first_order(judgement):
                judgement = trail.passed.judgement  # multipliers that were found stay found
            monitor.follower.end(x, cost, judgement, counts=answered)
        except Exception as error:
            if answered:
                status, said, answered = "crashed", describe(error), False
    if monitor.out_of_time and status in (None, "evaluation_limit"):
        status = "time_limit"

    passed = _first_pass(trail, monitor.settings.max_iter)
    outcome: dict[str, Any] = {}
    if passed:
        mishap = _MISHAPS.get(status)
        if x != passed.x and not (answered and _as_good(judgement, passed, record.settings.tol)):
            if status != "evaluation_limit":
                mishap = mishap or "worse_point"
            if result:
                measures = {
                    name: getattr(judgement, name) for name in Returned.__struct_fields__[1:]
                }
                outcome["returned"] = Returned(x=_listed(x), **measures)
            x, judgement = passed.x, _measured(monitor, passed)
        if mishap:
            then = "returned a worse point" if mishap == "worse_point" and result else ""
            said = "passed the common test, and then: " + joined(then, said or "ran out of time")
        outcome |= {"status": "solved", "after_passing": mishap}
    else:
        in_time = status in (None, "evaluation_limit")
        outcome["status"] = _status(judgement, monitor) if in_time else status
        if result and not np.isfinite(result.x).all():
            said = "x holds NaN or infinity"
        if judgement.solved and outcome["status"] == "iteration_limit":
            said = joined(said, "it passed the common test only beyond the iteration limit")
    solved = outcome["status"] == "solved"
    fault = trail.fault and f"a point on its way could not be judged: {trail.fault}"
    claimed = result.claimed if result else None
    record = replace(
        record,
        **outcome,
        rule=judgement.rule if solved else None,
        kind="undetermined" if solved else None,
        undecided=judgement.undecided,
        claimed=monitor.stop == "solved" if claimed is None else claimed,
        message=joined(said, UNDECIDED * judgement.undecided, fault),
        stats=dict(result.stats or {}) if result else {},
        **{
            name: getattr(judgement, name)
            for name in ("f", "infeasibility", "stationarity", "guard", "decrement", "error")
        },
        point=_listed(x),
    )
    return _with_costs(record, trail, cost, passed), judgement


def _point_reached(trail: Trail, best_first: bool) -> bytes | None:
    best = trail.improvements.x
    return (best if best_first else None) or trail.last or best or trail.last_asked


def _first_order(judgement: Judgement) -> bool:
    return judgement.solved and judgement.rule == "first_order"


def _first_pass(trail: Trail, max_iter: int) -> Passed | None:
    passed = trail.passed
    return passed if passed and trail.iterations.estimated(passed.row.place) <= max_iter else None


def _as_good(judgement: Judgement, passed: Passed, tol: float) -> bool:
    if not judgement.solved or judgement.f is None or passed.row.f is None:
        return judgement.solved
    allowed = (CLEARLY_HIGHER + 2 * GUARD * tol) * max(1.0, abs(passed.row.f))
    return judgement.f <= passed.row.f + allowed


def _measured(monitor: Monitor, passed: Passed) -> Judgement:
    closer = monitor.follower.judge(monitor.follower.point(passed.x))
    return closer if closer.solved else passed.judgement


def _status(judgement: Judgement, monitor: Monitor) -> Status:
    """Of a run that returned in time, and in which no point is known to have passed before."""
    iterations, limit = monitor.follower.trail.iterations, monitor.settings.max_iter
    taken = max(iterations.count or 0, iterations.estimated(iterations.last_place))
    if judgement.solved and taken <= limit:
        return "solved"
    if taken >= limit:
        return "iteration_limit"
    values = max(cost_fields(monitor.journal.cost())[name] for name in ("n_f", "n_c"))
    return "evaluation_limit" if monitor.budget and values >= monitor.budget else "unsolved"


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
    return replace(
        record,
        **whole,
        charged=charged,
        history=trail.history(record.settings.max_iter),
        improvements=trail.improvements.columns(iterations.estimated),
    )


def _listed(x: bytes | None) -> list[float] | None:
    point = np.frombuffer(x) if x else None
    return point.tolist() if point is not None and np.isfinite(point).all() else None
