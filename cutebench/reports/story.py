"""One run, told in full: its verdict, measures, counts and log, and how to repeat it."""

import textwrap

from cutebench.records.imported import Imported
from cutebench.records.logs import SUFFIX
from cutebench.records.record import COUNTERS, Record
from cutebench.reports.commands import solve_command
from cutebench.reports.tables.formats import NOTE_WIDTH, as_text, printable
from cutebench.reports.tables.grid import Column, Table, text_column
from cutebench.scoring.explanation import explain, short
from cutebench.scoring.outcome import Score, whole_cost
from cutebench.text import escaped

_MEASURES = {
    "infeasibility": "violation",
    "stationarity": "stationarity",
    "guard": "guard against bad scaling",
    "decrement": "Newton decrement",
}
_COSTS = {
    "iterations": "iterations",
    "n_f": "values of f",
    "n_c": "values of c",
    "n_g": "gradients",
    "n_jac": "Jacobians",
    "n_hess": "Hessians",
    "n_hprod": "Hessian products",
    "n_jprod": "Jacobian products",
    "time": "seconds",
}


def story(run: Score, log: str | None, test: str = "common") -> str:
    """`log` is as `find_log` gives it."""
    record = run.record
    sizes = (f"{name} = {size}" for name in "nm" if (size := getattr(record, name)) is not None)
    title = ", ".join([f"{record.method} on {record.problem}", *sizes])
    reason = printable(explain(run, test))
    command = solve_command(record)
    code = ", with the method's code as it is now" if record.method_code else ""
    parts = (
        printable(f"{title}: {run.summary}"),
        textwrap.fill(reason, NOTE_WIDTH, break_long_words=False, break_on_hyphens=False),
        _measures(run),
        _costs(run),
        _log(log),
        _origin(record),
        command and f"To repeat it{code}:\n  {escaped(command)}",
    )
    return "\n\n".join(part.rstrip() for part in parts if part) + "\n"


def _measures(run: Score) -> str:
    record, tol = run.record, run.record.settings.tol
    rows = [] if record.f is None else [["f", short(record.f, 10), "", ""]]
    for name, words in _MEASURES.items():
        if (value := getattr(record, name)) is not None:
            limit = [short(tol, 6), "above" if value > tol else "within"]
            rows.append(
                [words, short(value, 3), *(["", ""] if isinstance(record, Imported) else limit)]
            )
    columns = [text_column("measure"), Column("value"), Column("limit"), text_column("")]
    return as_text(Table.plain(columns, rows)) if rows else ""


def _costs(run: Score) -> str:
    costs, rows = (run.cost, whole_cost(run.record)), []
    for name in ("iterations", *COUNTERS, "time"):
        values = [getattr(cost, name) for cost in costs]
        if any(values):
            digits = 3 if name == "time" else 15
            cells = ["–" if each is None else f"{each:.{digits}g}" for each in values]
            is_bound = run.cost_is_bound or (name == "iterations" and run.cost.iterations_past)
            rows.append([_COSTS[name], f"≤ {cells[0]}" if is_bound else cells[0], cells[1]])
    columns = [text_column("cost"), Column("charged"), Column("whole run")]
    return as_text(Table.plain(columns, rows)) if rows else ""


def _origin(record: Record) -> str:
    commit = f", at commit {record.commit}" if record.commit else ""
    return printable(f"It ran at {record.date}{commit}.") if record.date else ""


def _log(log: str | None) -> str:
    if log is None:
        return f"The run left a log, but no folder FILE{SUFFIX} beside the results file holds it."
    return log and "Log:\n" + textwrap.indent(escaped("\n".join(log.splitlines())), "  ")
