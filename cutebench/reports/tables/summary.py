"""A row for each method: what it solved, and at what cost."""

from collections.abc import Sequence
from dataclasses import replace

from cutebench.records.imported import Imported
from cutebench.reports.selection import outcomes
from cutebench.reports.selection.instances import Instance
from cutebench.reports.selection.metrics import METRICS, Metric, geometric_mean
from cutebench.reports.selection.results import Results, Row
from cutebench.reports.tables.columns import COSTS, column, value
from cutebench.reports.tables.grid import Column, Table, text_column

VIRTUAL = "(virtual best)"


def summaries(
    results: Results,
    costs: Sequence[str] = COSTS,
    against: str | None = None,
    metric: Metric | None = None,
) -> list[Table]:
    """For each variation apart: the summary, and the differences from `against` or the first."""
    tables, chosen = [], results.method_called(against) if against else None
    for variation, part in results.by_variation().items():
        suffix = f", with {variation}" if variation else ""
        tables.append(_summary(part, costs, f"Summary{suffix}"))
        reference = chosen or part.methods[0]
        if len(part.methods) > 1 and reference in part.methods:
            from cutebench.reports.tables.differences import common_metric, differences  # NumPy

            title = f"Against {reference}{suffix}"
            tables.append(differences(part, reference, metric or common_metric(part), title))
    last = {note: place for place, table in enumerate(tables) for note in table.notes}
    return [
        replace(table, notes=[note for note in table.notes if last[note] == place])
        for place, table in enumerate(tables)
    ]


def _refusals(results: Results, unit: str) -> list[str]:
    """Without this, a method that takes only equalities would seem to fail on the rest."""
    counts = {
        method: sum(each.status == "unsupported" for each in results.records(method))
        for method in results.methods
    }
    listed = ", ".join(f"{count} for {method}" for method, count in counts.items() if count)
    return [f"Unsupported {unit} count as not solved: {listed}."] if listed else []


def _summary(results: Results, costs: Sequence[str], title: str) -> Table:
    solvers = [m for m in results.methods if any(r.status == "solved" for r in results.records(m))]
    shared = [
        row
        for row in results.rows.values()
        if solvers and len(_solved(row, solvers)) == len(solvers)
    ]
    tells_points = results.has_kinds() or results.has_best_known()
    teams = {method: [method] for method in results.methods}
    teams |= {VIRTUAL: results.methods} if len(teams) > 1 else {}
    rows = []
    for name, team in teams.items():
        ran = results.rows_of(team)
        solved = {key: found for key, row in ran.items() if (found := _solved(row, team))}
        claims = "–" if name == VIRTUAL else _claims(results, name)
        means = (_mean(shared if solved else [], team, cost) for cost in costs)
        points = _points(results, solved) if tells_points else ()
        rows.append([name, len(solved), len(ran), claims, *means, *points])
    columns = [
        text_column("method"),
        *map(Column, ("solved", "of")),
        Column("unverified claims", short="claims"),
        *map(column, costs),
        *map(Column, ("minimizers", "best f") if tells_points else ()),
    ]
    unit = "draws" if len(results.folded()) < len(results.rows) else "problems"
    notes = [
        f"Costs are shifted geometric means (shift 10; 0.01 s for time) over the {len(shared)} "
        f"{unit[:-1] if len(shared) == 1 else unit} solved by every method that solved any. "
        "Failures count only against 'solved'."
    ]
    notes += _refusals(results, unit)
    notes += ["The virtual best takes the best method's result on each."] * (VIRTUAL in teams)
    notes += [
        "'best f' counts solutions within 0.1% of the best known f, or of the lowest in these "
        "results where none is shipped."
    ] * tells_points
    notes += own_rules(results)
    if results.required:
        what = "a minimizer" if results.required == "minimizer" else "the best known f"
        notes.append(f"Only a run that reached {what} counts as solved.")
    return Table.plain(columns, rows, title, *notes)


def own_rules(results: Results) -> list[str]:
    return [
        f"{method} is another program: it stopped by its own rule, and its calls are not counted."
        for method in results.methods
        if any(record.outside for record in results.records(method))
    ]


def _solved(row: Row, team: Sequence[str]) -> Row:
    return {m: row[m] for m in team if m in row and row[m].status == "solved"}


def _mean(shared: list[Row], team: Sequence[str], name: str) -> str:
    given = (
        [v for r in _solved(row, team).values() if (v := value(r, name)) is not None]
        for row in shared
    )
    least = [min(values) for values in given if values]
    found = geometric_mean(least, METRICS[name].shift) if len(least) == len(shared) else None
    return "–" if found is None else format(max(found, 0), ".3g" if name == "time" else ".1f")


def _claims(results: Results, method: str) -> int:
    return sum(
        record.claimed if isinstance(record, Imported) else outcomes.is_false_claim(record)
        for record in results.records(method)
    )


def _points(results: Results, solved: dict[Instance, Row]) -> tuple[int | str, int | str]:
    """A dash where the records do not tell."""
    kinds = [{record.kind for record in row.values()} for row in solved.values()]
    lacks = [
        {outcomes.shortfall(record, "best", results.best[key]) for record in row.values()}
        for key, row in solved.items()
    ]
    return (
        "–" if set().union(*kinds) == {None} else sum("minimizer" in each for each in kinds),
        "–" if set().union(*lacks) == {"no f"} else sum(None in each for each in lacks),
    )
