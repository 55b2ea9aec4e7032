"""The verdict of the common test on a run, at the tolerance that it ran with or at a looser one."""

from typing import Any

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.records.imported import CLAIM_TOLERANCE, Imported
from cutebench.records.record import (
    COUNTERS,
    INTERRUPTIONS,
    MEASURES,
    Costs,
    End,
    FirstPass,
    Record,
    Returned,
)
from cutebench.scoring import evidence
from cutebench.scoring.objective import rose
from cutebench.scoring.outcome import (
    Reason,
    Score,
    message_after_passing,
    reports_iterates,
    same_calls,
    whole_cost,
)


def rescore_at_tolerance(record: Record, tol: float) -> Score:
    """The score of the record that a run at `tol` would have left, if it took the same steps."""
    if isinstance(record, Imported):
        return Score.stored_in(_authors_claim(record, tol))
    if tol < record.settings.tol:
        raise InputError(
            f"--tol {tol:g} is tighter than {record.settings.tol:g}, at which runs were stopped. "
            "What they would have done next is not stored, so run them again."
        )
    is_looser = tol > record.settings.tol
    if not is_looser and not record.end:
        return Score.stored_in(record)
    if record.refused_by == "derivatives":
        return Score.stored_in(replace(record, settings=replace(record.settings, tol=tol)))
    end, (first, doubt) = evidence.end_of(record), evidence.first_pass(record, tol)
    can_pass = end.point != "last" and end.how not in INTERRUPTIONS and not end.late
    end_passes = evidence.end_passes(end, tol)

    is_told = is_looser and _obeys_should_stop(record)
    if first and is_told and (doubt or _ends_sooner(record, end, first)):
        judged = _stopped_at(record, first, doubt)
        # What the method did once it was told to stop, it would also have done when told sooner.
        harmless = record.after_passing == "worse_point" and _ends_well(end, first, tol)
        if (after := record.after_passing) and not harmless:
            judged = replace(judged, after_passing=after, claimed=record.claimed)
    elif first:
        judged = _went_on_after(record, end, first, tol)
    elif can_pass and end_passes:
        judged = _solved_at_end(record, end, tol)
    elif record.status == "solved":  # a point that was judged alone, with no run to look at
        judged = record
    else:
        judged = replace(record, status="unsolved" if end.how == "own_rule" else end.how)
        doubt |= can_pass and end_passes is None

    if first and is_told and not _ended_well(record) and _ended_well(judged):
        judged = replace(judged, claimed=True, message=f"met the common test at {tol:g}")
    if record.status == "solved" and not record.rule:  # formats 1 and 2 name none
        judged = replace(judged, rule=None)
    if judged.status == "solved" or (is_looser and judged.refused_by != "decrease"):
        judged = replace(judged, refused_by=None, decrease_left=None)
    if is_looser:
        judged = replace(judged, settings=replace(record.settings, tol=tol))
        if record.m:  # the improvements are among the points that the tighter tolerance allows
            judged = replace(judged, improvements=Costs())
    run = Score.stored_in(judged)
    if not doubt:
        return run
    return replace(run, cost_is_bound=True) if run.solved else replace(run, reason=Reason.UNKNOWN)


def refused_for_derivatives(record: Record, mismatch: str) -> Record:
    """With a wrong derivative the common test means nothing, so no point of the run passes."""
    end = evidence.end_of(record)
    return replace(
        record,
        status="unsolved" if end.how == "own_rule" else end.how,
        refused_by="derivatives",
        message="; ".join(filter(None, [mismatch, end.message])),
        charged=record.charged and whole_cost(record),
        undecided=False,
        **dict.fromkeys(("rule", "after_passing", "kind", "decrease_left")),
    )


def _solved_at_end(record: Record, end: End, tol: float) -> Record:
    """The run's last point is its solution."""
    was_solved = record.status == "solved"
    if any(getattr(record, name) != getattr(end, name) for name in MEASURES):
        measures = {name: getattr(end, name) for name in MEASURES}
        record, was_solved = replace(record, **measures, point=None), False
    second_order = end.decrement is not None and not evidence.passes_first_order(end, tol)
    rule: Any = "second_order" if second_order else "first_order"
    return replace(
        record,
        status="solved",
        rule=rule,
        kind=record.kind if was_solved else None,
        message=record.message if was_solved and not record.after_passing else end.message,
        undecided=False,
        after_passing=None,
        returned=None,
    )


def _solved_at_row(record: Record, first: FirstPass) -> Record:
    """Its first passing point is its solution. Of a row, only f and the violation are exact."""
    if not (record.status == "solved" and record.charged == first.cost):
        unknown = dict.fromkeys((*MEASURES, "kind", "point"))
        exact = {"f": first.cost.f, "infeasibility": record.history.infeasibility[first.row]}
        record = replace(record, **unknown | exact)
    return replace(record, status="solved", rule="first_order", undecided=False, returned=None)


def _ends_well(end: End, first: FirstPass, tol: float) -> bool:
    return evidence.end_passes(end, tol) is not False and not rose(end.f, first.cost.f, tol)


def _went_on_after(record: Record, end: End, first: FirstPass, tol: float) -> Record:
    """The run is solved. Its last point is its solution, unless that is worse than the first."""
    ends_well = _ends_well(end, first, tol)
    after: Any = end.how if end.how in INTERRUPTIONS else None
    if ends_well and end.point != "last":
        judged = _solved_at_end(record, end, tol)
    else:
        judged = _solved_at_row(record, first)
        if not (after or ends_well or end.point == "best"):
            after = "worse_point"
        if end.point == "returned":
            x = record.returned.x if record.returned else record.point
            measures = {name: getattr(end, name) for name in ("f", "infeasibility", "stationarity")}
            judged = replace(judged, returned=Returned(x=x, **measures))
    if after:
        judged = replace(judged, message=message_after_passing(end, after))
    return replace(judged, charged=first.cost, after_passing=after)


def _ended_well(record: Record) -> bool:
    return record.status == "solved" and not record.after_passing


def _obeys_should_stop(record: Record) -> bool:
    """As far as this run shows."""
    charged = (record.charged or record).iterations or 0
    return reports_iterates(record) and (record.iterations or 0) <= charged + 1


def _ends_sooner(record: Record, end: End, first: FirstPass) -> bool:
    """Whether a run that stops at this point is another than the one that is stored."""
    if not same_calls(first.cost, record.charged or whole_cost(record)):
        return True
    is_last = first.row == len(record.history.f) - 1 and end.how not in INTERRUPTIONS
    return record.status != "solved" and not is_last


def _stopped_at(record: Record, first: FirstPass, doubt: bool) -> Record:
    """The run up to that point. What it would have spent before it stopped is not known."""
    judged = _solved_at_row(replace(record, status="unsolved", after_passing=None), first)
    if doubt:  # it may have ended at an earlier point
        judged = replace(judged, f=None, infeasibility=None)
    improved = sum(count <= (first.cost.n_f or 0) for count in record.improvements.n_f)
    return replace(
        judged,
        **dict.fromkeys((*COUNTERS, "time", "cpu_time", "time_in_problem", "end")),
        time_in_transport=None,
        iterations=first.cost.iterations,
        charged=first.cost,
        claimed=True,
        stats={},
        history=_head(record.history, first.row + 1),
        improvements=_head(record.improvements, improved),
    )


def _head(rows: Any, count: int) -> Any:
    return type(rows)(**{name: getattr(rows, name)[:count] for name in rows.__struct_fields__})


def _authors_claim(record: Record, tol: float) -> Record:
    """A success stands or falls by its infeasibility, whether `tol` is looser or tighter."""
    violation = record.infeasibility or 0
    if record.status == "solved" and violation > tol:
        return replace(record, status="unsolved", message=f"its infeasibility is {violation:g}")
    stands = record.claimed and CLAIM_TOLERANCE < violation <= tol
    return replace(record, status="solved", message="") if stands else record
