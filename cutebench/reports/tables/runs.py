"""The table of results: Coleman and Yuan's Table 2 for one method, side by side for several."""

from collections.abc import Sequence
from dataclasses import replace

from cutebench.records.imported import Imported
from cutebench.records.record import COUNTERS, Record
from cutebench.reports.selection import outcomes
from cutebench.reports.selection.metrics import METRICS, Metric
from cutebench.reports.selection.results import Results
from cutebench.reports.tables.columns import (
    ABOVE_BEST,
    COSTS,
    SIZES,
    cell,
    checked,
    column,
    shown,
    value,
)
from cutebench.reports.tables.draws import by_problem
from cutebench.reports.tables.formats import csv_text
from cutebench.reports.tables.grid import Cell, Table
from cutebench.reports.tables.summary import own_rules, summaries


def tables(
    results: Results,
    columns: Sequence[str] = (),
    against: str | None = None,
    metric: Metric | None = None,
) -> list[Table]:
    """The runs, and their summaries."""
    chosen = checked(columns) or _default_columns(results)
    if len(results.folded()) < len(results.rows):
        runs = by_problem(results, chosen)
    elif len(results.methods) > 1:
        runs = _side_by_side(results, chosen)
    else:
        runs = _one_method(results, chosen, bool(columns))
    return [
        replace(runs, notes=[*runs.notes, *own_rules(results)]),
        *summaries(results, [name for name in chosen if name in METRICS], against, metric),
    ]


def _default_columns(results: Results) -> list[str]:
    records = results.records()
    costs = list(COSTS)
    # A solver from a CSV file, or in another program, is shown by what it gives.
    for name in ("time", "cost"):
        lacking = (
            r
            for r in records
            if (isinstance(r, Imported) or r.outside) and all(value(r, c) is None for c in costs)
        )
        costs += [name] * any(value(record, name) is not None for record in lacking)
    costs = [name for name in costs if any(value(r, name) is not None for r in records)] or costs
    kinds, distances = results.has_kinds(), results.has_best_known()
    if len(results.methods) > 1:
        return costs + ["point"] * (kinds or distances)
    return [*costs, "error", "f", *["above_best"] * distances, *["kind"] * kinds, "status"]


def _notes(columns: list[str]) -> list[str]:
    meanings = {
        "above_best": f"Δf is {ABOVE_BEST}, and shows as 0 up to 0.001.",
        "point": f"'point' is the kind of point reached, and then {ABOVE_BEST} if over 0.001.",
    }
    return [meanings[name] for name in columns if name in meanings]


def _one_method(results: Results, columns: list[str], asked: bool) -> Table:
    rows = [
        [key.spec, shown(key.n), shown(key.m)]
        + [cell(record, name, results.best_known(key)) for name in columns]
        for key, row in results.rows.items()
        for record in row.values()
    ]
    title = f"Results of {results.methods[0]}"
    told = "kind" in columns and all(r.kind and r.status == "solved" for r in results.records())
    spare = ("error", "status") if told else ("error",)
    headings = [replace(column(name), spare=name in spare and not asked) for name in columns]
    return Table.plain([*SIZES, *headings], rows, title, *_notes(columns))


def _side_by_side(results: Results, columns: list[str]) -> Table:
    rows, causes, flagged = [], set(), False
    for key, row in results.rows.items():
        best, contenders = results.best_known(key), outcomes.contenders(row.values())
        least = {
            name: min((v for r in contenders if (v := value(r, name)) is not None), default=None)
            for name in columns
            if name in METRICS
        }
        differs = outcomes.end_apart(row.values())
        flagged |= differs
        cells = [Cell(key.spec + " †" * differs), Cell(shown(key.n)), Cell(shown(key.m))]
        for record in map(row.get, results.methods):
            if record and record.status == "solved":
                marked = least if any(record is each for each in contenders) else {}
                values = ((name, value(record, name, best)) for name in columns)
                cells += [
                    Cell(shown(v, name), v is not None and v == marked.get(name))
                    for name, v in values
                ]
            else:
                causes.add(outcomes.cause(record))
                cells += _failure(record, columns, best)
        rows.append(cells)
    notes = [
        "The least cost in each row is marked, among the runs at its lowest f and at no saddle."
    ]
    notes += ["† The methods that solved it ended at different values of f."] * flagged
    legend = [f"{cause}: {words}" for cause, words in outcomes.LEGEND.items() if cause in causes]
    notes += [*_notes(columns), *[f"{'; '.join(legend)}."] * bool(legend)]
    headings = [column(name, method) for method in results.methods for name in columns]
    return Table([*SIZES, *headings], rows, "Results by problem", notes, keys=len(SIZES))


def _failure(record: Record | None, columns: list[str], best: float | None) -> list[Cell]:
    """Its cause, and no numbers."""
    words = [
        (value(record, name, best) or "") if record and not column(name).numeric else ""
        for name in columns
    ]
    return list(map(Cell, [words[0] or outcomes.cause(record), *words[1:]]))


def as_csv(results: Results, columns: Sequence[str] = ()) -> str:
    """A row for each run, at full precision, which `table` and `profile` can read again."""
    default = ["iterations", *COUNTERS, "time", "f", "error", "infeasibility", "stationarity"]
    default += ["cost"] * any(value(record, "cost") is not None for record in results.records())
    default += ["kind", "above_best", "guard", "undecided"]
    names = [name for name in checked(columns) or default if name != "status"]
    headings = [
        METRICS[name].heading if name in ("values", "derivatives") else name for name in names
    ]
    rows = [
        [
            *(key.spec, key.n, key.m, record.method, record.status, record.claimed),
            not isinstance(record, Imported),
            *(value(record, name, results.best_known(key)) for name in names),
        ]
        for key, row in results.rows.items()
        for record in (row[method] for method in results.methods if method in row)
    ]
    return csv_text(
        [["problem", "n", "m", "method", "status", "claimed", "verified", *headings], *rows]
    )
