"""The one function that says whether a run is solved, and what it is charged."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeVar

import msgspec

from cutebench.records.imported import Imported
from cutebench.records.record import Record
from cutebench.scoring import decrease
from cutebench.scoring.objective import fell_further, shortfall
from cutebench.scoring.outcome import Reason, Score
from cutebench.scoring.tolerance import rescore_at_tolerance

Key = TypeVar("Key")


@dataclass(frozen=True, kw_only=True)
class Criterion:
    tol: float | None = None  # None keeps the verdict that is stored, at the run's own tolerance
    tau: float | None = None  # with it, the decrease test takes the place of the common test
    required: str | None = None  # "minimizer" or "best"
    # These belong to one problem.
    is_feasible: bool = False  # some run has found a feasible point
    best_f: float | None = None
    decrease_range: tuple[float, float] | None = None  # f(x0) and f_L


def score(record: Record, criterion: Criterion = Criterion()) -> Score:
    run = rescore_at_tolerance(record, criterion.tol) if criterion.tol else Score.stored_in(record)
    if run.reason is Reason.INFEASIBLE and (criterion.is_feasible or _found_feasible(run.record)):
        run = run.failed(Reason.UNSOLVED)
    if criterion.tau:
        run = decrease.scored(run, criterion.tau, criterion.decrease_range)
    return _held_to_requirement(run, criterion) if criterion.required and run.solved else run


def score_together(records: Mapping[Key, Record], criterion: Criterion) -> dict[Key, Score]:
    """Runs on one problem. Under the decrease test, f_L is the least f that any of them found."""
    is_feasible = criterion.best_f is not None or any(map(_found_feasible, records.values()))
    criterion = replace(criterion, is_feasible=is_feasible)
    if criterion.tau:
        at_tolerance = [score(r, Criterion(tol=criterion.tol)).record for r in records.values()]
        criterion = replace(criterion, decrease_range=decrease.range_of(at_tolerance))
    return {key: score(record, criterion) for key, record in records.items()}


def _found_feasible(record: Record) -> bool:
    if record.status == "solved" or record.improvements.f:
        return True
    violations = (record.infeasibility, *record.history.infeasibility)
    return any(each is not None and each <= record.settings.tol for each in violations)


def _held_to_requirement(run: Score, criterion: Criterion) -> Score:
    reason = shortfall(run, criterion.required or "", criterion.best_f)
    if not reason:  # the requirement is met by the last point, so that is the one to pay for
        return run.in_full() if fell_further(run) else run
    lacks_facts = reason is Reason.NO_F or (reason is Reason.NO_KIND and not run.record.kind)
    # At a looser tolerance a run may end at an earlier point, of which too little is known.
    if lacks_facts and criterion.tol and not isinstance(run.record, Imported):
        reason = Reason.UNKNOWN
    return msgspec.structs.replace(run.failed(reason), lacks_facts=lacks_facts)
