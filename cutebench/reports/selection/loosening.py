"""Judges stored runs again at a looser tolerance. What a record does not tell is left unknown."""

import warnings
from collections.abc import Sequence
from typing import Any

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.records.imported import CLAIM_TOLERANCE, Imported
from cutebench.records.record import COUNTERS, LOOSER_TOLERANCES, Charged, Costs, History, Record
from cutebench.reports.selection import charging, outcomes, terms

ROUGHNESS = 4  # a stored stationarity or guard is at most this many times the true one
FULL_HISTORY = 100  # rows, after which a history is thinned
NEAR = 100  # times tol. Beside a row that is no nearer, no unseen point is taken to pass.
HIGHER = 1e-3, 200  # a run calls a returned f worse from the first plus the second times tol
_RETURNED = ("solved", "unsolved", "iteration_limit", "evaluation_limit")
_MEASURES = ("stationarity", "guard", "decrement", "error")


def loosened(records: Sequence[Record], tol: float) -> list[Record]:
    """Each run as it would have gone at `tol`."""
    ours = [record for record in records if not isinstance(record, Imported)]
    if (loosest := max((record.settings.tol for record in ours), default=0)) > tol:
        raise InputError(
            f"--tol {tol:g} is tighter than {loosest:g}, at which runs were stopped. "
            "What they would have done next is not stored, so run them again."
        )
    found = [_claim(r, tol) if isinstance(r, Imported) else _run(r, tol) for r in records]
    if count := sum(
        isinstance(r.charged, charging.AtMost) or outcomes.is_in_doubt(r) for r in found
    ):
        warnings.warn(
            f"the records of {count} runs do not tell where, or whether, they first pass at "
            f"{tol:g}. Tables show a dash, and pictures the first point that is known to pass. "
            f"Run them with --tol {tol:g} to know.",
            stacklevel=2,
        )
    return found


def _run(record: Record, tol: float) -> Record:
    if record.settings.tol == tol:
        return record
    by_history = terms.protocol(record) == "common" and record.history.f
    row, doubt = _first_pass(record, tol) if by_history else (None, False)
    loose = replace(record, settings=replace(record.settings, tol=tol))
    if record.m:  # they are of points that were feasible to the tighter tolerance
        loose = replace(loose, improvements=Costs())
    passes = record.status == "solved" or _returned_passes(record, tol)
    if row is not None:
        cost = charging.up_to(record, record.history, row, charging.AtMost if doubt else Charged)
        return _passed_at(loose, row, cost, returns_well=passes is not False)
    if passes:
        loose = _solved(loose, second_order=not _verdict(_measures(record), tol))
        whole = {name: charging.charged(record, name) for name in ("iterations", *COUNTERS, "time")}
        return replace(loose, charged=charging.AtMost(**whole)) if doubt else loose  # type: ignore[arg-type]
    if doubt or passes is None:
        return outcomes.in_doubt(loose)
    return loose


def _solved(record: Record, second_order: bool = False) -> Record:
    rule: Any = "second_order" if second_order else "first_order"
    if record.status == "solved":
        return replace(record, rule=record.rule and (record.rule if second_order else rule))
    message = f"met the common test at {record.settings.tol:g}"
    return replace(record, status="solved", rule=rule, kind=None, undecided=False, message=message)


def _measures(source: Record | History, row: int | None = None) -> list[float | None]:
    columns = source.infeasibility, source.stationarity, source.guard
    return [each if row is None else each[row] for each in columns]  # type: ignore[index,misc]


def _verdict(measures: list[float | None], tol: float) -> bool | None:
    """Whether a point passes the first-order test, or None if its measures do not tell."""
    violation, stationarity, guard = measures
    if violation is None or violation > tol:
        return False
    if stationarity is None:
        return None
    worst = max(stationarity, guard or 0)
    return True if worst <= tol else False if worst > ROUGHNESS * tol else None


def _returned_passes(record: Record, tol: float) -> bool | None:
    taken = max([record.iterations or 0, *record.history.iterations[-1:]])
    late = record.charged and taken > record.settings.max_iter
    if late or record.status not in _RETURNED or record.f is None:
        return False
    if _verdict(_measures(record), record.settings.tol):
        return False  # the point did not count, as the method never returned it
    verdict = _verdict(_measures(record), tol)
    if not verdict and record.decrement is not None and record.infeasibility is not None:
        return max(record.decrement, record.infeasibility) <= tol or verdict
    return verdict


def _first_pass(record: Record, tol: float) -> tuple[int | None, bool]:
    """The first row that is known to pass, and whether an earlier point may have passed."""
    history, settings = record.history, record.settings
    limit = settings.time_limit or float("inf")
    noted = [each for each in LOOSER_TOLERANCES if each <= (record.loosest_tried or 0)]
    next_noted = min((each for each in noted if each >= tol), default=None)
    possible, doubt = next_noted is None, False
    for row, passes in enumerate(history.passes):
        if history.time[row] > limit or (
            record.charged and history.iterations[row] > settings.max_iter
        ):
            break
        if passes is not None and passes <= tol:
            return row, doubt or (possible and _hides_a_pass(record, row, tol))
        if tol != next_noted and (possible or (passes and passes <= (next_noted or 0))):
            # Unless it is noted, the first row is x0 before the method has seen it.
            verdict = _verdict(_measures(history, row), tol) if row or passes else False
            doubt |= possible and _hides_a_pass(record, row, tol)
            if verdict:
                return row, doubt
            possible, doubt = True, doubt or verdict is None
    return None, doubt


def _hides_a_pass(record: Record, row: int, tol: float) -> bool:
    """Whether points that were thinned out before this row may have passed."""
    history = record.history
    if row <= FULL_HISTORY:
        return False
    if record.format < 3 and history.iterations[row] <= history.iterations[row - 1] + 1:
        return False
    near = NEAR * tol / ROUGHNESS
    return any(_verdict(_measures(history, each), near) is not False for each in (row - 1, row))


def _passed_at(record: Record, row: int, cost: Charged, returns_well: bool) -> Record:
    history = record.history
    same = all(getattr(cost, name) == charging.charged(record, name) for name in COUNTERS)
    same = same and not isinstance(cost, charging.AtMost)
    if same and record.status == "solved":
        return _solved(record)
    if not _obeys(record):
        return replace(_ran_to_its_end(record, row, returns_well), charged=cost)
    if same and row == len(history.f) - 1 and record.status in _RETURNED:
        return replace(_solved(record), charged=cost, claimed=True)
    ended = _at_row(record, row)
    if isinstance(cost, charging.AtMost):  # it may have ended at an earlier point
        ended = replace(ended, f=None, infeasibility=None)
    return replace(
        _solved(ended),
        **dict.fromkeys((*COUNTERS, "time")),  # what it would have spent before it was told
        iterations=cost.iterations,
        charged=cost,
        claimed=True,
        after_passing=None,
        time_in_problem=None,
        stats={},
        history=_head(history, row + 1),
        improvements=_head(
            record.improvements, sum(n <= (cost.n_f or 0) for n in record.improvements.n_f)
        ),
    )


def _ran_to_its_end(record: Record, row: int, returns_well: bool) -> Record:
    """It returns what it did. That is its point, unless it is worse than the one that passed."""
    if record.after_passing:
        return _solved(_at_row(record, row))
    tol, passed = record.settings.tol, record.history.f[row] or 0
    as_good = (record.f or 0) <= passed + (HIGHER[0] + HIGHER[1] * tol) * max(1, abs(passed))
    if as_good and returns_well:
        return _solved(record)
    mishap: Any = record.status if record.status in outcomes.MISHAPS else "worse_point"
    mishap = None if record.status == "evaluation_limit" else mishap
    return replace(_solved(_at_row(record, row)), message=record.message, after_passing=mishap)


def _obeys(record: Record) -> bool:
    """Whether the method stops when it is told to, as far as this run shows."""
    taken, charged = record.iterations or 0, charging.charged(record, "iterations") or 0
    return charging.tells_iterations(record) and taken <= charged + 1


def _at_row(record: Record, row: int) -> Record:
    """A row's other measures are rough, and the kind of its point was never sought."""
    there = {name: getattr(record.history, name)[row] for name in ("f", "infeasibility")}
    return replace(record, **there, **dict.fromkeys((*_MEASURES, "kind", "point", "returned")))


def _head(rows: Any, count: int) -> Any:
    return type(rows)(**{name: getattr(rows, name)[:count] for name in rows.__struct_fields__})


def _claim(record: Record, tol: float) -> Record:
    """A success stands or falls by its infeasibility, whether `tol` is looser or tighter."""
    violation = record.infeasibility or 0
    if record.status == "solved" and violation > tol:
        return replace(record, status="unsolved", message=f"its infeasibility is {violation:g}")
    stands = record.claimed and CLAIM_TOLERANCE < violation <= tol
    return replace(record, status="solved", message="") if stands else record
