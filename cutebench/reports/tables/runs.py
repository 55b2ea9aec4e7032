"""The table of results: Coleman and Yuan's Table 2 for one method, side by side for several."""

from collections.abc import Sequence

from cutebench.errors import choose
from cutebench.records.imported import Imported
from cutebench.records.record import COUNTERS, Record
from cutebench.reports.metrics import METRICS, geometric_mean
from cutebench.reports.results import Results, different_minima
from cutebench.reports.tables.formats import csv_text
from cutebench.reports.tables.grid import Cell, Column, Table, text_column

# The columns that are not costs, with the format of their numbers.
_OTHER = {
    "error": ".1e",
    "f": ".8g",
    "infeasibility": ".1e",
    "stationarity": ".1e",
    "time_in_problem": ".3g",
    "status": "",
    "message": "",
}
NEGLIGIBLE = 1e-7  # an f below this has no eight digits worth showing
COLUMNS = (*METRICS, *_OTHER)
_COSTS = ("iterations", "values", "derivatives")
_CAUSES = {
    "unsolved": "unsolved",
    "iteration_limit": "max iter",
    "time_limit": "timeout",
    "memory_limit": "memory",
    "crashed": "crashed",
    "unsupported": "n/a",
    "load_failed": "no load",
}
_LEGEND = {
    "unsolved": "stopped short of the common test",
    "claimed": "claimed a success that the test refutes",
    "max iter": "reached the iteration limit",
    "timeout": "reached the time limit",
    "memory": "reached the memory limit",
    "n/a": "does not take the problem",
    "no load": "the problem failed to load",
}
_SIZES = [text_column("problem"), Column("n"), Column("m")]


def tables(results: Results, columns: Sequence[str] = ()) -> list[Table]:
    """The runs, and their summary."""
    chosen = _checked(columns) or _default_columns(results)
    runs = _side_by_side if len(results.methods) > 1 else _one_method
    return [runs(results, chosen), summary(results, [name for name in chosen if name in METRICS])]


def _checked(columns: Sequence[str]) -> list[str]:
    return [choose("column", name.strip(), COLUMNS) for name in columns]


def _default_columns(results: Results) -> list[str]:
    records = results.records()
    costs = list(_COSTS)
    # A solver from a CSV file is shown by what that file gives.
    for name in ("time", "cost"):
        lacking = (
            r
            for r in records
            if isinstance(r, Imported) and all(_value(r, c) is None for c in costs)
        )
        costs += [name] * any(_value(record, name) is not None for record in lacking)
    costs = [name for name in costs if any(_value(r, name) is not None for r in records)] or costs
    return costs if len(results.methods) > 1 else [*costs, "error", "f", "status"]


def _value(record: Record, name: str) -> float | None:
    return METRICS[name].given(record) if name in METRICS else getattr(record, name)


def _shown(value: object, name: str = "") -> str:
    if value is None:
        return "–"
    if name == "f" and isinstance(value, float) and 0 < abs(value) < NEGLIGIBLE:
        return format(value, ".1e")
    return format(value, _OTHER.get(name, ".3g" if name == "time" else ".10g"))


def _column(name: str, group: str = "") -> Column:
    heading = METRICS[name].heading if name in METRICS else name
    short = "iter" if name == "iterations" else ""
    return Column(heading, group, numeric=name not in ("status", "message"), short=short)


def _is_false_claim(record: Record) -> bool:
    return record.claimed and record.status != "solved" and record.status != "time_limit"


def _cause(record: Record | None) -> str:
    if not record:
        return "not run"
    return "claimed" if _is_false_claim(record) else _CAUSES[record.status]


def _one_method(results: Results, columns: list[str]) -> Table:
    def cell(record: Record, name: str) -> str:
        refuted = name == "status" and _is_false_claim(record)
        return _shown(_value(record, name), name) + " (claimed)" * refuted

    rows = [
        [
            Cell(text)
            for text in (
                key.spec,
                _shown(key.n),
                _shown(key.m),
                *(cell(record, name) for name in columns),
            )
        ]
        for key, row in results.rows.items()
        for record in row.values()
    ]
    return Table([*_SIZES, *map(_column, columns)], rows, f"Results of {results.methods[0]}")


def _side_by_side(results: Results, columns: list[str]) -> Table:
    rows, causes, flagged = [], set(), False
    for key, row in results.rows.items():
        solved = [record for record in row.values() if record.status == "solved"]
        best = {
            name: min((v for r in solved if (v := _value(r, name)) is not None), default=None)
            for name in columns
            if name in METRICS
        }
        differs = different_minima(solved)
        flagged |= differs
        cells = [Cell(key.spec + " †" * differs), Cell(_shown(key.n)), Cell(_shown(key.m))]
        for method in results.methods:
            record = row.get(method)
            if record and record.status == "solved":
                values = ((name, _value(record, name)) for name in columns)
                cells += [
                    Cell(_shown(v, name), v is not None and v == best.get(name))
                    for name, v in values
                ]
                continue
            cause = _cause(record)
            causes.add(cause)
            words = [
                getattr(record, name, "") if name in ("status", "message") else ""
                for name in columns
            ]
            cells += map(Cell, [words[0] or cause, *words[1:]])
        rows.append(cells)
    notes = ["The least cost in each row is marked."]
    notes += ["† The methods reached different local minima."] * flagged
    if legend := "; ".join(
        f"{cause}: {words}" for cause, words in _LEGEND.items() if cause in causes
    ):
        notes.append(f"{legend}.")
    headings = [_column(name, method) for method in results.methods for name in columns]
    return Table([*_SIZES, *headings], rows, "Results by problem", notes, keys=len(_SIZES))


def summary(results: Results, costs: Sequence[str] = _COSTS) -> Table:
    solvers = [m for m in results.methods if any(r.status == "solved" for r in results.records(m))]
    shared = [
        row
        for row in results.rows.values()
        if solvers and all(method in row and row[method].status == "solved" for method in solvers)
    ]

    def mean(method: str, name: str) -> str:
        values = [_value(row[method], name) for row in shared] if method in solvers else []
        known = [value for value in values if value is not None]
        found = geometric_mean(known, METRICS[name].shift) if len(known) == len(values) else None
        return "–" if found is None else format(max(found, 0), ".3g" if name == "time" else ".1f")

    rows = []
    for method in results.methods:
        records = results.records(method)
        solved = sum(record.status == "solved" for record in records)
        unverified = (
            solved if isinstance(records[0], Imported) else sum(map(_is_false_claim, records))
        )
        rows.append(
            [method, solved, len(records), unverified, *(mean(method, name) for name in costs)]
        )
    counts = map(Column, ("solved", "of", "unverified claims"))
    rule = (
        f"Costs are shifted geometric means (shift 10; 0.01 s for time) over the {len(shared)} "
        "problems solved by every method that solved any. Failures count only against 'solved'."
    )
    return Table.plain(
        [text_column("method"), *counts, *map(_column, costs)], rows, "Summary", rule
    )


def as_csv(results: Results, columns: Sequence[str] = ()) -> str:
    """A row for each run, at full precision, which `table` and `profile` can read again."""
    default = ["iterations", *COUNTERS, "time", "f", "error", "infeasibility", "stationarity"]
    default += ["cost"] * any(_value(record, "cost") is not None for record in results.records())
    names = [name for name in _checked(columns) or default if name != "status"]
    headings = [
        METRICS[name].heading if name in ("values", "derivatives") else name for name in names
    ]
    rows = [
        [
            *(key.spec, key.n, key.m, record.method, record.status, record.claimed),
            *(not isinstance(record, Imported), *(_value(record, name) for name in names)),
        ]
        for key, row in results.rows.items()
        for record in (row[method] for method in results.methods if method in row)
    ]
    return csv_text(
        [["problem", "n", "m", "method", "status", "claimed", "verified", *headings], *rows]
    )
