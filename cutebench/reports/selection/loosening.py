"""Judges stored runs again at a looser tolerance, from their histories."""

import warnings
from collections.abc import Sequence

from msgspec.structs import replace

from cutebench.errors import InputError
from cutebench.records.imported import CLAIM_TOLERANCE, Imported
from cutebench.records.record import History, Record


def loosened(records: Sequence[Record], tol: float) -> list[Record]:
    """Each run as if it had been stopped at its first iterate that is known to pass."""
    ours = [record for record in records if not isinstance(record, Imported)]
    if (loosest := max((record.settings.tol for record in ours), default=0)) > tol:
        raise InputError(
            f"--tol {tol:g} is tighter than {loosest:g}, at which runs were stopped. "
            "What they would have done next is not stored, so run them again."
        )
    if coarse := sum(_may_have_passed_sooner(r, tol) for r in ours if r.settings.tol < tol):
        message = (
            f"{coarse} runs may have passed at an iterate that their histories do not measure."
        )
        warnings.warn(message, stacklevel=2)
    return [_claim(r, tol) if isinstance(r, Imported) else _run(r, tol) for r in records]


def _first_pass(history: History, tol: float) -> int | None:
    """The first row is x0 before the method has seen it, where no run is stopped."""
    for row in range(min(1, len(history.f) - 1), len(history.f)) if history.f else ():
        measures = history.infeasibility[row], history.stationarity[row], history.guard[row] or 0.0
        if all(each is not None and each <= tol for each in measures):
            return row
    return None


def _may_have_passed_sooner(record: Record, tol: float) -> bool:
    history = record.history
    return any(
        (history.infeasibility[row] or 0) <= tol
        and (
            history.stationarity[row] is None
            or history.iterations[row] > history.iterations[row - 1] + 1
        )
        for row in range(1, (_first_pass(history, tol) or len(history.f) - 1) + 1)
    )


def _run(record: Record, tol: float) -> Record:
    history = record.history
    if record.settings.tol == tol:
        return record
    record, row = (
        replace(record, settings=replace(record.settings, tol=tol)),
        _first_pass(history, tol),
    )
    last = row == len(history.f) - 1
    late = row is not None and history.time[row] > (record.settings.time_limit or float("inf"))
    if row is None or late or (last and record.status == "solved"):
        return record
    columns = {name: getattr(history, name)[: row + 1] for name in History.__struct_fields__}
    there = {name: values[-1] for name, values in columns.items()}
    if record.iterations is None:
        there["iterations"] = None
    unknown = {} if last else {"error": None, "point": None, "time_in_problem": None}
    outcome = {"status": "solved", "kind": None, "undecided": False}
    message = f"met the common test at {tol:g}"
    return replace(
        record, **there, **unknown, **outcome, message=message, history=History(**columns)
    )


def _claim(record: Record, tol: float) -> Record:
    """A success that its infeasibility had refuted stands again."""
    stands = record.claimed and CLAIM_TOLERANCE < (record.infeasibility or 0) <= tol
    return replace(record, status="solved", message="") if stands else record
