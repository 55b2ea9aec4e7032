"""A row for each method: what it solved, and at what cost."""

from collections.abc import Sequence
from dataclasses import replace

from cutebench.records.imported import Imported
from cutebench.reports.selection.groups import broken_down
from cutebench.reports.selection.instances import Instance, in_words
from cutebench.reports.selection.metrics import Metric, geometric_mean, metric_called
from cutebench.reports.selection.results import Results, Row
from cutebench.reports.tables import remarks
from cutebench.reports.tables.breakdown import stacked
from cutebench.reports.tables.columns import AT_MOST, column, is_past, meanings, value
from cutebench.reports.tables.differences import differences
from cutebench.reports.tables.failure_cost import FailureCost
from cutebench.reports.tables.grid import Advised, Column, Table, text_column
from cutebench.scoring.objective import shortfall
from cutebench.scoring.outcome import (
    Reason,
    Score,
)

VIRTUAL = "(virtual best)"


def summaries(
    results: Results,
    costs: Sequence[str],
    against: str | None = None,
    metric: Metric | None = None,
    by: str | None = None,
    failure_cost: FailureCost | None = None,
) -> list[Table]:
    """For each variation apart: the summary, and the differences from `against` or the first."""
    tables, chosen = [], results.method_called(against) if against else None
    for variation, part in results.by_variation().items():
        suffix = (f", with {in_words(variation)}" if variation else "") + f" ({part.terms()})"
        summary = _summary(part, costs, f"Summary{suffix}", failure_cost)
        tables.append(replace(summary, kind="summary"))
        groups = broken_down(part, by) if by else {}
        if by:
            parts = {name: _summary(g, costs, "", failure_cost) for name, g in groups.items()}
            tables.append(stacked(tables[-1], parts, by, f"Summary by {by}{suffix}"))
        reference = chosen or part.methods[0]
        if len(part.methods) > 1 and reference in part.methods:
            compared = differences(part, reference, metric, f"Against {reference}{suffix}")
            tables.append(replace(compared, kind="against"))
            if by:
                parts = {name: differences(g, reference, metric, "") for name, g in groups.items()}
                tables.append(
                    stacked(tables[-1], parts, by, f"Against {reference} by {by}{suffix}")
                )
    last = {note: place for place, table in enumerate(tables) for note in table.notes}
    return [
        replace(table, notes=[note for note in table.notes if last[note] == place])
        for place, table in enumerate(tables)
    ]


def _summary(
    results: Results, costs: Sequence[str], title: str, failure_cost: FailureCost | None
) -> Table:
    by_common_test = results.test != "decrease"
    tells_best = by_common_test and results.has_best_known()
    tells_kinds = tells_best or (by_common_test and results.has_kinds())
    unchecked = by_common_test and any(isinstance(r, Imported) for r in results.records())
    infeasible = any(run.reason is Reason.INFEASIBLE for run in results.runs())
    teams = {method: [method] for method in results.methods}
    teams |= {VIRTUAL: results.methods} if len(teams) > 1 else {}
    scores = failure_cost.scores(results) if failure_cost else {}
    rows = []
    for name, team in teams.items():
        ran = results.rows_of(team)
        solved = {key: found for key, row in ran.items() if (found := _solved(row))}
        figures = [
            len(solved),
            *(_mean(list(solved.values()), cost) for cost in costs),
            *([_score(scores.get(name))] if failure_cost else []),
            *_points(results, solved)[: tells_kinds + tells_best],
        ]
        if any(r.reason is Reason.UNKNOWN for row in ran.values() for r in row.values()):
            figures = ["–"] * len(figures)
        claims = ("–", "–") if name == VIRTUAL else _claims(results.runs(name))
        counts = [figures[0], len(ran), *([_shown_infeasible(ran)] if infeasible else [])]
        rows.append([name, *counts, *claims[: by_common_test + unchecked], *figures[1:]])
    columns = [
        text_column("method"),
        *map(Column, ("solved", "of")),
        *([Column("infeasible")] if infeasible else []),
        *[Column("refuted claims", short="refuted")] * by_common_test,
        *[Column("unchecked claims", short="unchecked")] * unchecked,
        *map(column, costs),
        *([Column("score")] if failure_cost else []),
        *map(Column, ("minimizers", "best f")[: tells_kinds + tells_best]),
    ]
    means = (
        "Costs are shifted geometric means (shift 10; 0.01 s for time) over the "
        f"{remarks.unit(results)} that the method solved."
    )
    advice = "Methods solve different ones, so compare costs by the ratios below."
    notes: list[str] = [Advised.of(means, advice if VIRTUAL in teams else "")]
    notes += meanings(costs)
    notes += failure_cost.notes(results, remarks.unit(results)) if failure_cost else []
    if infeasible:
        notes.append(
            "'infeasible' counts the runs that claimed so at a true local minimizer of the "
            "violation, where no feasible point is known. They are neither solved nor failures."
        )
    notes += ["The virtual best takes the best method's result on each."] * (VIRTUAL in teams)
    unknown = sum(results.shipped[key] is None for key in results.rows)
    notes += [
        "'best f' counts solutions at most 0.1% above the best f that cutebench ships, or up to "
        "10·tol above a value near zero."
        + (
            f" It leaves out {unknown} of the {remarks.unit(results)}, for which none is shipped."
            if unknown
            else ""
        )
    ] * tells_best
    table = Table.plain(columns, rows, title)
    notes += [*remarks.on_costs(results, costs, table), *remarks.on_outcomes(results)]
    return replace(table, notes=notes)


def _solved(row: Row) -> Row:
    return {method: run for method, run in row.items() if run.solved}


def _shown_infeasible(rows: dict[Instance, Row]) -> int:
    return sum(any(r.reason is Reason.INFEASIBLE for r in row.values()) for row in rows.values())


def _mean(solved: list[Row], name: str) -> str:
    least = []
    for row in solved:
        lowest = None
        for run in row.values():
            if (cost := value(run, name)) is not None and (lowest is None or cost < lowest):
                lowest = cost
        if lowest is None:
            return "–"
        least.append(lowest)
    if not least or min(least) < 0:
        return "–"
    mean = max(geometric_mean(least, metric_called(name).shift) or 0, 0)
    past = any(is_past(r, name) for row in solved for r in row.values() if r.cost.iterations_past)
    small = name in ("time", "cpu_time") or 0 < max(least) < 1
    digits = ".3g" if small else ".0f" if name == "peak_memory" else ".1f"
    return (AT_MOST if past else "") + format(mean, digits)


def _score(score: float | None) -> str:
    return "–" if score is None else format(score, ".2f" if score < 1e6 else ".2e")


def _claims(runs: Sequence[Score]) -> tuple[int, int]:
    """Those that were refuted, and those that are taken on their author's word."""
    taken = sum(isinstance(run.record, Imported) and run.solved for run in runs)
    return sum(run.reason is Reason.REFUTED for run in runs), taken


def _points(results: Results, solved: dict[Instance, Row]) -> tuple[int | str, int | str]:
    """A dash where the records do not tell."""
    kinds = [{run.record.kind for run in row.values()} for row in solved.values()]
    lacks = [
        {shortfall(run, "best", results.best[key]) for run in row.values()}
        for key, row in solved.items()
        if results.shipped[key] is not None  # any other would depend on the methods beside it
    ]
    return (
        "–" if {None} in kinds else sum("minimizer" in each for each in kinds),
        "–" if {Reason.NO_F} in lacks else sum(None in each for each in lacks),
    )
