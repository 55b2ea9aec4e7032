"""The table of results: Coleman and Yuan's Table 2 for one method, side by side for several."""

from collections.abc import Callable, Container, Sequence
from dataclasses import replace

from cutebench.records.imported import Imported
from cutebench.reports.selection import terms
from cutebench.reports.selection.metrics import metric_called, spelt
from cutebench.reports.selection.only import note_on, shown_rows
from cutebench.reports.selection.results import Results, Row
from cutebench.reports.tables import marks, remarks
from cutebench.reports.tables.columns import (
    COSTS,
    SIZES,
    cell,
    checked,
    column,
    is_cost,
    meanings,
    shown,
    value,
)
from cutebench.reports.tables.draws import by_problem
from cutebench.reports.tables.failure_cost import FailureCost
from cutebench.reports.tables.grid import Cell, Table, text_column
from cutebench.reports.tables.summary import summaries
from cutebench.scoring.outcome import (
    AFTER_PASSING,
    Reason,
    Score,
)

_OCCASIONAL = ("n_hess", "n_hprod", "n_jprod")  # costs that most methods do not have
_SHORT = {
    Reason.ITERATION_LIMIT: "max iter",
    Reason.EVALUATION_LIMIT: "budget",
    Reason.TIME_LIMIT: "timeout",
    Reason.MEMORY_LIMIT: "memory",
    Reason.UNSUPPORTED: "n/a",
    Reason.LOAD_FAILED: "no load",
}


def tables(
    results: Results,
    columns: Sequence[str] = (),
    against: str | None = None,
    metric: str | None = None,
    summary: bool = False,
    only: str | None = None,
    by: str | None = None,
    failure_cost: float | str | None = None,
    fits: Callable[[Table], bool] = lambda table: True,
) -> list[Table]:
    """The runs, unless only the `summary` is wanted, and their summaries.

    Unless `columns` are given, the runs get fewer of them until their table `fits`.
    """
    asked = spelt(metric, results.stats()) if metric else None
    chosen = checked(columns, results.stats())
    costs = list(filter(is_cost, chosen)) if chosen else default_costs(results)
    costs += [asked] if asked and asked not in costs else []
    scored = metric_called(asked or (costs[0] if chosen and len(costs) == 1 else "time"))
    charge = None if failure_cost is None else FailureCost(scored, failure_cost)
    found = summaries(results, costs, against, metric_called(asked) if asked else None, by, charge)
    if summary:
        return found
    # Second derivatives and products have room in the summary alone.
    chosen = chosen or [
        *(name for name in costs if name == asked or name not in _OCCASIONAL),
        *_default_outcomes(results),
    ]
    listed = shown_rows(results, only)
    runs = _of_runs(results, listed, chosen, bool(columns))
    main = asked or results.default_metric()
    status = ["status"] if len(results.methods) == 1 else []
    for fewer in ([*filter(is_cost, chosen), *status], [main, *status]):
        if not columns and not fits(runs):
            chosen, runs = fewer, _of_runs(results, listed, fewer, False)
    notes = [*runs.notes, *remarks.on_costs(results, chosen, runs)] if listed.rows else []
    notes = [note_on(results, only), *notes] if only else notes
    found = [replace(each, notes=[n for n in each.notes if n not in notes]) for each in found]
    return [replace(runs, title=f"{runs.title} ({results.terms()})", notes=notes), *found]


def _of_runs(results: Results, listed: Results, columns: list[str], asked: bool) -> Table:
    if len(results.folded()) < len(results.rows):
        return by_problem(listed, columns)
    if len(results.methods) > 1:
        return _side_by_side(listed, columns)
    return _one_method(listed, columns, asked)


def narrowest(
    found: list[Table], summary: bool, against: str | None, by: str | None
) -> list[Table]:
    """The one kind of table that the options ask for most nearly. Each variation has its own."""
    kind = "against" if against else "summary" if summary else ""
    chosen = [each for each in found if each.kind == kind + (" by" if by else "")]
    if against:  # the last column only puts the interval in words
        chosen = [each.without(len(each.columns) - 1) for each in chosen]
    return chosen or found[:1]


def default_costs(results: Results) -> list[str]:
    """Those that some run has spent."""
    runs = results.runs()
    costs = list(COSTS)
    # A solver from a CSV file, or in another program, is shown by what it gives.
    for name in ("time", "cost"):
        lacking = (
            r
            for r in runs
            if (terms.is_foreign(r.record) or r.record.outside)
            and all(value(r, c) is None for c in costs)
        )
        costs += [name] * any(value(run, name) is not None for run in lacking)
    costs = [name for name in costs if any(value(r, name) is not None for r in runs)] or costs
    if results.default_metric() == "values":
        # Between such methods an iteration means nothing, and is seldom known at a single value.
        idle = ("derivatives", "iterations") if results.test == "decrease" else ("derivatives",)
        costs = [name for name in costs if name not in idle]
    return costs + [name for name in _OCCASIONAL if any(value(r, name) for r in runs)]


def _default_outcomes(results: Results) -> list[str]:
    several = len(results.methods) > 1
    if results.test == "decrease":
        return [] if several else ["f", "status"]
    kinds, distances = results.has_kinds(), results.has_best_known()
    if several:
        return ["point"] * (kinds or distances)
    return ["error", "f", *["above_best"] * distances, *["kind"] * kinds, "status"]


def _one_method(results: Results, columns: list[str], asked: bool) -> Table:
    rows = [
        [key.spec, shown(key.n), shown(key.m)]
        + [cell(run, name, results.best_known(key)) for name in columns]
        for key, row in results.rows.items()
        for run in row.values()
    ]
    title = f"Results of {results.methods[0]}"
    told = "kind" in columns and all(
        r.record.kind and r.solved and not r.after_passing for r in results.runs()
    )
    spare = ("error", "status") if told else ("error",)
    headings = [replace(column(name), spare=name in spare and not asked) for name in columns]
    legend = _legend({run.reason for run in results.runs()}) if "status" in columns else []
    return Table.plain([*SIZES, *headings], rows, title, *meanings(columns), *legend)


def _side_by_side(results: Results, columns: list[str]) -> Table:
    rows, reasons, flagged = [], set(), False
    has_after_passing = {  # these get a column for it
        method: any(run.after_passing for run in results.runs(method))
        and not {"status", "after_passing"} & set(columns)
        for method in results.methods
    }
    failed = {  # and so do these, where every column is taken by a measure
        method: all(map(_is_measure, columns))
        and not all(method in row and row[method].solved for row in results.rows.values())
        for method in results.methods
    }
    for key, row in results.rows.items():
        best, least = results.best_known(key), _least(results, row, columns)
        differs = results.end_apart(row)
        flagged |= differs
        cells = [Cell(key.spec + (" †" if differs else "")), Cell(shown(key.n)), Cell(shown(key.m))]
        for method in results.methods:
            run = row.get(method)
            if run and run.solved:
                texts = [cell(run, name, best) for name in columns]
                marked = ((id(run), name) in least for name in columns)
                cells += map(Cell, texts, marked)
            else:
                reasons.add(run.reason if run else None)
                cells += _failure(run, columns, best)
            cells += [Cell("") if run and run.solved else _cause(run)] * failed[method]
            after = AFTER_PASSING[run.after_passing][0] if run and run.after_passing else ""
            cells += [Cell(after)] * has_after_passing[method]
        rows.append(cells)
    among = (
        ", among the runs at its lowest f and at no saddle" if results.test != "decrease" else ""
    )
    notes = [f"The least cost in each row is marked{among}."]
    if len({isinstance(record, Imported) for record in results.records()}) > 1:
        notes.append("A run that is not verified gets no mark beside one that is.")
    notes += ["† The methods that solved it ended at different values of f."] * flagged
    notes += [*meanings(columns), *_legend(reasons)]
    headings = []
    for method in results.methods:
        headings += [column(name, method) for name in columns]
        headings += [text_column("failure", method)] * failed[method]
        headings += [text_column("after passing", method)] * has_after_passing[method]
    return Table([*SIZES, *headings], rows, "Results by problem", notes, keys=len(SIZES))


def _legend(reasons: Container[Reason | None]) -> list[str]:
    told = [f"{each.label}: {each.meaning}" for each in Reason if each in reasons and each.meaning]
    return [f"{'; '.join(told)}."] if told else []


def _least(results: Results, row: Row, columns: list[str]) -> set[tuple[int, str]]:
    """The cells to mark, by their run's id and their column."""
    contenders, found = results.contenders(row), set()
    for name in filter(is_cost, columns):
        entries = marks.entries(results, contenders, name)
        found |= {(id(contenders[place]), name) for place in marks.least(entries)}
    return found


def _failure(run: Score | None, columns: list[str], best: float | None) -> list[Cell]:
    """Its measures and no costs, with its cause in the first other column."""
    cells = [Cell("")] * len(columns)
    for place, name in enumerate(columns):
        if run and not is_cost(name) and value(run, name, best) is not None:
            cells[place] = Cell(cell(run, name, best))
    for place in [place for place, name in enumerate(columns) if not _is_measure(name)][:1]:
        cells[place] = cells[place] if cells[place].text else _cause(run)
    return cells


def _cause(run: Score | None) -> Cell:
    return Cell(run.reason.label, short=_SHORT.get(run.reason, "")) if run else Cell("not run")


def _is_measure(name: str) -> bool:
    return column(name).numeric and not is_cost(name)
