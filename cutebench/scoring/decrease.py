"""Moré and Wild's test: a feasible f ≤ f_L + τ·(f(x0) − f_L), with OptiProfiler's conventions."""

from collections.abc import Collection, Iterable, Mapping
from typing import TypeVar

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.judging.best import is_above, scale_of_f
from cutebench.records.record import AfterPassing, Costs, Record
from cutebench.scoring.outcome import AFTER_PASSING, Reason, Score, cost_at_row

PENALTY = 1e5  # on the violation of an infeasible start, as in OptiProfiler's merit function
CLEARLY_INFEASIBLE = 1000  # times tol, for a returned point
F_L = "f_L is the least feasible f that any of the methods shown found"
ALONE = (
    "With one method, f_L is its own least f, so it passes wherever it found a feasible value. "
    "Show it beside another, such as scipy-cobyqa."
)

Key = TypeVar("Key")


def scored(run: Score, tau: float, decrease_range: tuple[float, float] | None) -> Score:
    """Solved if some feasible value reaches the target, and charged up to the first that does."""
    record = run.record
    if run.solved and not record.history.f:
        raise InputError(
            "the decrease test, which data profiles use, needs a history of f, and "
            f"{record.method} on {record.problem} has none. Choose other methods with -m."
        )
    run = replace(run, claimed=False, rule=None)  # both are of the common test
    if decrease_range:
        (start, least), (rows, values) = decrease_range, progress(record)
        target = max(tau * start + (1 - tau) * least, least)
        if (index := next((i for i, f in values.items() if f <= target), None)) is not None:
            cost, after = cost_at_row(record, rows, index), _after_passing(record, target)
            return Score(
                record=record, reason=Reason.SOLVED, cost=cost, status="solved", after_passing=after
            )
    if run.reason is Reason.INFEASIBLE:
        return run
    if record.status in ("solved", "unsolved"):
        return run.failed(Reason.TOO_LITTLE_DECREASE).in_full()
    return replace(run, reason=Reason[record.status.upper()])


def _after_passing(record: Record, target: float) -> AfterPassing | None:
    ending = record.after_passing or record.status
    if ending not in ("solved", "unsolved", "worse_point"):
        return next((each for each in AFTER_PASSING if each == ending), None)
    point, tol = record.returned or record, record.settings.tol
    if point.f is None or is_above(point.f, target, tol, scale_of_f(record.problem)):
        return "worse_point"
    return "worse_point" if (point.infeasibility or 0) > CLEARLY_INFEASIBLE * tol else None


def range_of(records: Collection[Record]) -> tuple[float, float] | None:
    """f(x0) and f_L. None if nothing was feasible, or if f is undefined at the start."""
    least = min((f for record in records for f in progress(record)[1].values()), default=None)
    for record in records:
        history = record.history
        if least is None or not history.f:
            continue
        start, violation = history.f[0], history.infeasibility[0]
        if start is None or violation is None:
            continue
        penalty = _penalty(record)
        return start + penalty, least if penalty else min(least, start)
    return None


def missed(records: Mapping[Key, Record]) -> dict[Key, float]:
    """The least τ at which each run on one problem passes, for those that found a feasible f."""
    if not (decrease_range := range_of(records.values())):
        return {}
    start, least = decrease_range
    found = {key: progress(record)[1].values() for key, record in records.items()}
    gaps = {key: min(values) - least for key, values in found.items() if values}
    return {key: gap and gap / max(start - least, gap) for key, gap in gaps.items()}


def may_be_late(run: Score) -> bool:
    """Whether a run was scored by its iterates, though a value between them may have passed."""
    return run.solved and not run.record.improvements.f and bool(run.record.n_f)


def infeasible_starts(records: Iterable[Record]) -> list[str]:
    """The problems on which the test is lenient, as a penalty is added to f(x0)."""
    return list(dict.fromkeys(record.problem for record in records if _penalty(record)))


def progress(record: Record) -> tuple[Costs, dict[int, float]]:
    """Rows of costs, and the feasible values of f among them.

    The history serves for formats 1 and 2, and for a method that asked for no feasible value.
    """
    if rows := record.improvements.f:
        return record.improvements, {index: f for index, f in enumerate(rows) if f is not None}
    history, tol = record.history, record.settings.tol
    return history, {
        index: f
        for index, (f, violation) in enumerate(zip(history.f, history.infeasibility, strict=True))
        if f is not None and violation is not None and violation <= tol
    }


def _penalty(record: Record) -> float:
    violation = next(iter(record.history.infeasibility), None) or 0.0
    return PENALTY * violation if violation > record.settings.tol else 0.0
