"""Moré and Wild's test: a feasible f ≤ f_L + τ·(f(x0) − f_L), with OptiProfiler's conventions."""

from collections.abc import Collection, Mapping
from typing import TypeVar

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.records.record import Costs, Record
from cutebench.reports.selection.charging import up_to
from cutebench.reports.selection.outcomes import MISHAPS, NO_DECREASE

PENALTY = 1e5  # on the violation of an infeasible start, as in OptiProfiler's merit function
F_L = "f_L is the least feasible f that any of the methods shown found"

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
    least = min((f for _, values in found.values() for f in values.values()), default=None)
    target = _target(runs.values(), least, tau)
    return {key: _judged(runs[key], *found[key], target) for key in runs}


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


def _target(records: Collection[Record], least: float | None, tau: float) -> float | None:
    """None if nothing was feasible, or if f is undefined at the start."""
    for record in records:
        history = record.history
        if least is None or not history.f:
            continue
        start, violation = history.f[0], history.infeasibility[0]
        if start is None or violation is None:
            continue
        if violation > record.settings.tol:
            start += PENALTY * violation
        else:
            least = min(least, start)
        return max(tau * start + (1 - tau) * least, least)
    return None


def _judged(record: Record, rows: Costs, values: dict[int, float], target: float | None) -> Record:
    index = next((i for i, f in values.items() if target is not None and f <= target), None)
    record = replace(record, claimed=False, undecided=False, rule=None)  # all of the common test
    mishap = record.after_passing or record.status
    if index is not None:
        return replace(
            record,
            status="solved",
            after_passing=mishap if mishap in MISHAPS and mishap != "worse_point" else None,  # type: ignore[arg-type]
            charged=up_to(record, rows, index),
        )
    if record.status not in ("solved", "unsolved"):
        return record
    failed = replace(record, status="unsolved", after_passing=None, message=NO_DECREASE)
    return replace(failed, charged=None)
