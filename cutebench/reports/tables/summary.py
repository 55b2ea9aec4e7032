"""A row for each method: what it solved, and at what cost."""

from collections.abc import Sequence

from cutebench.records.imported import Imported
from cutebench.reports import outcomes
from cutebench.reports.metrics import METRICS, geometric_mean
from cutebench.reports.results import Results
from cutebench.reports.tables.columns import COSTS, column, value
from cutebench.reports.tables.grid import Column, Table, text_column


def summary(results: Results, costs: Sequence[str] = COSTS) -> Table:
    solvers = [m for m in results.methods if any(r.status == "solved" for r in results.records(m))]
    shared = [
        row
        for row in results.rows.values()
        if solvers and all(method in row and row[method].status == "solved" for method in solvers)
    ]

    def mean(method: str, name: str) -> str:
        values = [value(row[method], name) for row in shared] if method in solvers else []
        known = [each for each in values if each is not None]
        found = geometric_mean(known, METRICS[name].shift) if len(known) == len(values) else None
        return "–" if found is None else format(max(found, 0), ".3g" if name == "time" else ".1f")

    tells_points = results.has_kinds() or results.has_best_known()
    rows = [
        [
            method,
            *_counts(results, method),
            *(mean(method, name) for name in costs),
            *(_points(results, method) if tells_points else ()),
        ]
        for method in results.methods
    ]
    columns = [
        text_column("method"),
        *map(Column, ("solved", "of")),
        Column("unverified claims", short="claims"),
        *map(column, costs),
        *map(Column, ("minimizers", "best f") if tells_points else ()),
    ]
    notes = [
        f"Costs are shifted geometric means (shift 10; 0.01 s for time) over the {len(shared)} "
        "problems solved by every method that solved any. Failures count only against 'solved'."
    ]
    notes += [
        "'best f' counts solutions within 0.1% of the best known f, or of the lowest in these "
        "results where none is shipped."
    ] * tells_points
    if results.required:
        what = "a minimizer" if results.required == "minimizer" else "the best known f"
        notes.append(f"Only a run that reached {what} counts as solved.")
    return Table.plain(columns, rows, "Summary", *notes)


def _counts(results: Results, method: str) -> tuple[int, int, int]:
    records = results.records(method)
    solved = sum(record.status == "solved" for record in records)
    refuted = sum(map(outcomes.is_false_claim, records))
    return solved, len(records), solved if isinstance(records[0], Imported) else refuted


def _points(results: Results, method: str) -> tuple[int | str, int | str]:
    """A dash where the records do not tell."""
    solved = {
        key: row[method]
        for key, row in results.rows.items()
        if method in row and row[method].status == "solved"
    }
    kinds = [record.kind for record in solved.values()]
    lacks = [
        outcomes.shortfall(record, "best", results.best[key]) for key, record in solved.items()
    ]
    return (
        "–" if set(kinds) == {None} else kinds.count("minimizer"),
        "–" if set(lacks) == {"no f"} else lacks.count(None),
    )
