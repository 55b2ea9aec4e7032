"""The runs as CSV: a row for each, at full precision, which the reports can read again."""

from collections.abc import Sequence

from cutebench.records.imported import Imported
from cutebench.reports.selection.metrics import STAT, metric_called, spelt
from cutebench.reports.selection.only import shown_rows
from cutebench.reports.selection.results import Results
from cutebench.reports.tables.columns import FIRST_WHOLE, OF_THE_STUDY, checked, is_cost, value
from cutebench.reports.tables.formats import csv_text

# Programs read these by their places, so a new column goes at the end.
_FIRST: tuple[str, ...]
_THEN: tuple[str, ...]
_FIRST = ("iterations", "n_f", "n_c", "n_g", "n_jac", "n_hess", "time")
_FIRST += ("f", "error", "infeasibility", "stationarity")
_THEN = ("kind", "above_best", "guard", "undecided", "n_hprod", "iterations_past", "after_passing")
_THEN += ("rule", "decrement", "stop", "tol", "budget", "elsewhere", *FIRST_WHOLE)
_THEN += ("refused_by", "decrease_left", "n_jprod", "whole_n_jprod", "outcome")
_HEADINGS = {"values": "f, c", "derivatives": "g, A"}  # and these by their headings


def as_csv(
    results: Results,
    columns: Sequence[str] = (),
    metric: str | None = None,
    only: str | None = None,
) -> str:
    stats = results.stats()
    cost = ["cost"] * any(value(run, "cost") is not None for run in results.runs())
    default = [*_FIRST, *cost, *_THEN, *(STAT + name for name in stats)]
    default += [spelt(metric, stats)] if metric and spelt(metric, stats) not in default else []
    names = [name for name in checked(columns, stats) or default if name != "status"]
    headings = [
        _HEADINGS.get(name, metric_called(name).heading)
        if is_cost(name) and not _is_field(name)
        else name
        for name in names
    ]
    last = [] if columns else [name for name in OF_THE_STUDY if name not in names]
    tau = [results.tau] * (results.test == "decrease")
    rows = [
        [
            *(key.spec, key.n, key.m, run.record.method),
            run.status,
            run.claimed,
            not isinstance(run.record, Imported),
            *(value(run, name, results.best_known(key)) for name in names),
            *tau,
            *(value(run, name) for name in last),
        ]
        for key, row in shown_rows(results, only).rows.items()
        for run in (row[method] for method in results.methods if method in row)
    ]
    keys = ["problem", "n", "m", "method", "status", "claimed", "verified"]
    return csv_text([[*keys, *headings, *["tau"] * len(tau), *last], *rows])


def _is_field(name: str) -> bool:
    return metric_called(name).fields == (name,)
