"""Moré and Wild's test: a feasible f ≤ f_L + τ·(f(x0) − f_L), with OptiProfiler's conventions."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.judging.best import is_above
from cutebench.records.record import Costs, Record
from cutebench.reports.selection.charging import up_to
from cutebench.reports.selection.outcomes import MISHAPS, NO_DECREASE

PENALTY = 1e5  # on the violation of an infeasible start, as in OptiProfiler's merit function
STRAY = 1000  # times tol: a returned point that is less feasible is clearly worse
F_L = "f_L is the least feasible f that any of the methods shown found"
ALONE = (
    "With one method, f_L is its own least f, so it passes wherever it found a feasible value. "
    "Show it beside another, such as scipy-cobyqa."
)

Key = TypeVar("Key")


def judged(runs: Mapping[Key, Record], tau: float) -> dict[Key, Record]:
    """The runs on one problem, solved where they pass, and charged up to the first such value."""
    for record in runs.values():
        if record.status == "solved" and not record.history.f:
            raise InputError(
                "the decrease test, which data profiles use, needs a history of f, and "
                f"{record.method} on {record.problem} has none. Choose other methods with -m."
            )
    found = {key: progress(record) for key, record in runs.items()}
    ends = _ends(runs.values(), [values for _, values in found.values()])
    target = ends and max(tau * ends[0] + (1 - tau) * ends[1], ends[1])
    return {key: _judged(runs[key], *found[key], target) for key in runs}


def missed(runs: Mapping[Key, Record]) -> dict[Key, float]:
    """The least τ at which each run on one problem passes, for those that found a feasible f."""
    found = {key: values for key, record in runs.items() if (values := progress(record)[1])}
    if not (ends := _ends(runs.values(), found.values())):
        return {}
    start, least = ends
    gaps = {key: min(values.values()) - least for key, values in found.items()}
    return {key: gap and gap / max(start - least, gap) for key, gap in gaps.items()}


def may_be_late(record: Record) -> bool:
    """Whether a run was judged by its iterates, though a value between them may have passed."""
    return record.status == "solved" and not record.improvements.f and bool(record.n_f)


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


def _ends(
    records: Iterable[Record], found: Iterable[dict[int, float]]
) -> tuple[float, float] | None:
    """f(x0) and f_L. None if nothing was feasible, or if f is undefined at the start."""
    least = min((f for values in found for f in values.values()), default=None)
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


def _penalty(record: Record) -> float:
    violation = next(iter(record.history.infeasibility), None) or 0.0
    return PENALTY * violation if violation > record.settings.tol else 0.0


def _judged(record: Record, rows: Costs, values: dict[int, float], target: float | None) -> Record:
    index = next((i for i, f in values.items() if target is not None and f <= target), None)
    record = replace(record, claimed=False, undecided=False, rule=None)  # all of the common test
    if index is not None and target is not None:
        cost, mishap = up_to(record, rows, index), _mishap(record, target)
        return replace(record, status="solved", after_passing=mishap, charged=cost)
    if record.status not in ("solved", "unsolved"):
        return record
    failed = replace(record, status="unsolved", after_passing=None, message=NO_DECREASE)
    return replace(failed, charged=None)


def _mishap(record: Record, target: float) -> Any:
    """What befell a run after it had reached the target."""
    ending = record.after_passing or record.status
    if ending not in ("solved", "unsolved", "worse_point"):
        return ending if ending in MISHAPS else None
    point, tol = record.returned or record, record.settings.tol
    if point.f is None or is_above(point.f, target, tol):
        return "worse_point"
    return "worse_point" if (point.infeasibility or 0) > STRAY * tol else None
