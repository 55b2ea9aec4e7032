"""What a record tells of the common test at a tolerance: where a run first passes, and its end.

At the tolerances that the run itself tried, the answers are exact. At any other they rest on the
stored measures, and None stands for what those do not decide.
"""

import math
from typing import Any

from msgspec.structs import replace

from cutebench.records.record import (
    FULL_HISTORY,
    LOOSER_TOLERANCES,
    MEASURES,
    End,
    FirstPass,
    Record,
)
from cutebench.scoring.outcome import Score, cost_at_row, own_words, same_calls

ROUGHNESS = 4  # a stored stationarity or guard is at most this many times the true one
NEAR = 100  # times tol: a point that was thinned out may pass only beside a row that is this near


def first_pass(record: Record, tol: float) -> tuple[FirstPass | None, bool]:
    """The first point that is known to pass in time, and whether an earlier one may pass too."""
    passes = [each for each in _first_passes(record) if not each.late]
    known = next((each for each in passes if each.tol <= tol), None)
    tried = [
        record.settings.tol,
        *(t for t in LOOSER_TOLERANCES if t <= (record.loosest_tried or 0)),
    ]
    looser = min((each for each in tried if each >= tol), default=None)
    if looser == tol or record.settings.stop != "common":
        return known, False
    # No point passes before the first that passes a looser tolerance.
    start = next((each.row for each in passes if each.tol <= looser), None) if looser else 0
    if start is None:
        return None, False
    history, doubt = record.history, False
    for row in range(start, len(history.f)):
        if _is_past_a_limit(record, row):
            break
        doubt |= row > start and _may_follow_a_pass(record, row, tol)
        if known and row == known.row:
            return known, doubt
        # Row 0 is x0 at no cost, which counts only if the run marked it as passing.
        verdict = _row_passes(record, row, tol) if row or history.passes[0] else False
        if verdict and record.test_version > 1 and _may_be_vetoed(record, row, known, tol):
            verdict = None
        if verdict:
            return _at_row(record, row, tol), doubt
        doubt |= verdict is None
    return None, doubt


def end_passes(end: End, tol: float) -> bool | None:
    if tol >= (end.passes_at or math.inf) or tol <= (end.fails_at or 0):
        return tol > (end.fails_at or 0)
    verdict = passes_first_order(end, tol)
    if not verdict and end.decrement is not None and end.infeasibility is not None:
        return max(end.decrement, end.infeasibility) <= tol or verdict
    return verdict


def passes_first_order(end: End, tol: float) -> bool | None:
    return _decided(end.infeasibility, end.stationarity, end.guard, tol)


def _row_passes(record: Record, row: int, tol: float) -> bool | None:
    rows = record.history
    return _decided(rows.infeasibility[row], rows.stationarity[row], rows.guard[row], tol)


def _may_be_vetoed(record: Record, row: int, later: FirstPass | None, tol: float) -> bool:
    """The veto has not seen this row, so a later pass must show that little was left of f."""
    start, f = record.history.f[0], record.history.f[row]
    least = later.cost.f if later else None
    if start is None or f is None or least is None:
        return True
    fall = abs(start - f) + max(f - least, 0)
    return f - least > math.sqrt(tol) * min(abs(f), fall) + tol * fall / 2


def _decided(
    violation: float | None, stationarity: float | None, guard: float | None, tol: float
) -> bool | None:
    if violation is None or violation > tol:
        return False
    if stationarity is None:
        return None
    worst = max(stationarity, guard or 0)
    return True if worst <= tol else False if worst > ROUGHNESS * tol else None


def _is_past_a_limit(record: Record, row: int) -> bool:
    history, settings = record.history, record.settings
    too_many = record.format >= 3 and history.iterations[row] > settings.max_iter
    return too_many or history.time[row] > (settings.time_limit or math.inf)


def _may_follow_a_pass(record: Record, row: int, tol: float) -> bool:
    """Whether points that were thinned out of the history just before this row may have passed."""
    iterations = record.history.iterations
    if row <= FULL_HISTORY or (record.format < 3 and iterations[row] <= iterations[row - 1] + 1):
        return False
    near = NEAR * tol / ROUGHNESS
    return any(_row_passes(record, each, near) is not False for each in (row - 1, row))


# Records from before format 4, and those of points that were judged alone, hold a verdict in place
# of these facts. The facts are inferred from it.


def _first_passes(record: Record) -> list[FirstPass]:
    if record.end:
        return record.first_passes
    return [_at_row(record, row, tol) for row, tol in enumerate(record.history.passes) if tol]


def _at_row(record: Record, row: int, tol: float) -> FirstPass:
    """The stored charge is more exact than a row's, where the two are of the same calls."""
    cost, charged = cost_at_row(record, record.history, row), Score.stored_in(record).cost
    is_charged = record.status == "solved" and same_calls(cost, charged)
    return FirstPass(tol=tol, row=row, cost=charged if is_charged else cost)


def end_of(record: Record) -> End:
    if record.end:
        return record.end
    settings, history, ending = (
        record.settings,
        record.history,
        record.after_passing or record.status,
    )
    last = record.returned or record
    measures: dict[str, Any] = {name: getattr(last, name, None) for name in MEASURES}
    taken = max([record.iterations or 0, *history.iterations[-1:]])
    end = End(
        how="own_rule" if ending in ("solved", "unsolved", "worse_point") else ending,
        point="returned",
        late=record.format >= 3 and taken > settings.max_iter,
        message=own_words(record.message),
        **measures,
    )
    if record.after_passing and not record.returned:  # its measures are of the point that passed
        return replace(end, point="last", fails_at=math.inf)
    if record.status == "solved" and not record.returned:
        return replace(end, passes_at=settings.tol, late=False)
    if history.f:  # its last row is of that point
        end = replace(end, guard=end.guard or history.guard[-1], passes_at=history.passes[-1])
    # A point that meets the test, in a run that is not solved, is one that was never returned.
    unreturned = record.status != "solved" and passes_first_order(end, settings.tol)
    return replace(end, point="last") if unreturned or end.f is None else end
