"""One run, told in full: its verdict, measures, counts and log, and how to repeat it."""

import textwrap

from cutebench.records.imported import Imported
from cutebench.records.logs import SUFFIX
from cutebench.records.record import COUNTERS, Record
from cutebench.reports.commands import solve_command
from cutebench.reports.selection.metrics import METRICS
from cutebench.reports.tables.columns import AT_MOST, shown
from cutebench.reports.tables.formats import NOTE_WIDTH, as_text, printable
from cutebench.reports.tables.grid import Column, Table, text_column
from cutebench.scoring.explanation import explain, short
from cutebench.scoring.outcome import Score
from cutebench.text import escaped

_MEASURES = ("infeasibility", "stationarity", "guard", "decrement")
_COSTS = ("iterations", "values", "derivatives", *COUNTERS, "calls", "time")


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
    for name in _MEASURES:
        if (value := getattr(record, name)) is not None:
            limit = [short(tol, 6), "above" if value > tol else "within"]
            rows.append(
                [name, short(value, 3), *(["", ""] if isinstance(record, Imported) else limit)]
            )
    columns = [text_column("measure"), Column("value"), Column("limit"), text_column("")]
    return as_text(Table.plain(columns, rows)) if rows else ""


def _costs(run: Score) -> str:
    rows = []
    for metric in map(METRICS.__getitem__, _COSTS):
        values = [metric.given(each) for each in (run, run.in_full())]
        if any(values):
            charged, whole = (shown(each, metric.name) for each in values)
            bound = AT_MOST if metric.is_bound(run) else ""
            rows.append([metric.heading, bound + charged, whole, metric.definition])
    columns = [text_column("cost"), Column("charged"), Column("whole run"), text_column("meaning")]
    return as_text(Table.plain(columns, rows)) if rows else ""


def _origin(record: Record) -> str:
    commit = f", at commit {record.commit}" if record.commit else ""
    return printable(f"It ran at {record.date}{commit}.") if record.date else ""


def _log(log: str | None) -> str:
    if log is None:
        return f"The run left a log, but no folder FILE{SUFFIX} beside the results file holds it."
    return log and "Log:\n" + textwrap.indent(escaped("\n".join(log.splitlines())), "  ")
