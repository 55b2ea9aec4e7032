"""The table of a study: a row for each problem, whatever the number of its draws."""

from collections.abc import Iterable
from statistics import median

from cutebench.reports.selection.instances import Instance
from cutebench.reports.selection.results import Results, Row
from cutebench.reports.tables import marks
from cutebench.reports.tables.columns import (
    SIZES,
    column,
    is_cost,
    is_past,
    meanings,
    rounded,
    shown,
)
from cutebench.reports.tables.grid import Cell, Column, Table
from cutebench.scoring.outcome import (
    Reason,
)

_OF_ANY_RUN = ("error", "infeasibility", "stationarity", "guard")


def by_problem(results: Results, columns: list[str]) -> Table:
    numbers = [name for name in columns if column(name).numeric]
    several = len(results.methods) > 1
    rows = []
    for key, draws in results.folded().items():
        leaders = _leaders(results, draws) if several else []
        least = {
            (leaders[place], name)
            for name in filter(is_cost, numbers)
            for place in marks.least([_entry(results, draws, each, name) for each in leaders])
        }
        cells = [Cell(key.spec), Cell(shown(key.n)), Cell(shown(key.m))]
        for method in results.methods:
            ran = [row[method] for row in draws.values() if method in row]
            solved = [run for run in ran if run.solved]
            count = "–" if any(run.reason is Reason.UNKNOWN for run in ran) else len(solved)
            cells.append(Cell(f"{count} of {len(ran)}"))
            for name in numbers:
                found = _of_draws(results, draws, method, name)
                past = any(is_past(run, name) for run in solved)
                cells.append(Cell(shown(found, name, past), (method, name) in least))
        rows.append(cells)
    headings = [
        each
        for group in (results.methods if several else [""])
        for each in (Column("solved", group), *(column(name, group) for name in numbers))
    ]
    notes = ["A row gives medians over a problem's draws: over the solved ones for costs and f."]
    notes += ["Where no draw is solved, f is over all of them."] * ("f" in numbers)
    often = "solve it" if results.test == "decrease" else "reach the lowest f at no saddle"
    notes += [f"The least cost is marked, of the methods that most often {often}."] * several
    notes += meanings(numbers)
    title = "Results by problem" if several else f"Results of {results.methods[0]}"
    return Table([*SIZES, *headings], rows, title, notes, keys=len(SIZES))


def _of_draws(results: Results, draws: dict[Instance, Row], method: str, name: str) -> float | None:
    runs = {key: row[method] for key, row in draws.items() if method in row}
    of_any = name in _OF_ANY_RUN or (name == "f" and not any(r.solved for r in runs.values()))
    values = [
        rounded(run, name, results.best_known(key))
        for key, run in runs.items()
        if run.solved or of_any
    ]
    return None if is_cost(name) and None in values else _median(values)


def _entry(results: Results, draws: dict[Instance, Row], method: str, name: str) -> marks.Entry:
    runs = (row[method] for row in draws.values() if method in row)
    solved = marks.entries(results, [run for run in runs if run.solved], name)
    costs, paid, bounds = zip(*solved, strict=True)
    return marks.Entry(None if None in costs else _median(costs), _median(paid), any(bounds))


def _median(values: Iterable[float | None]) -> float | None:
    known = [each for each in values if each is not None]
    return median(known) if known else None


def _leaders(results: Results, draws: dict[Instance, Row]) -> list[str]:
    contenders = {id(each) for row in draws.values() for each in results.contenders(row)}
    counts = {
        m: sum(id(row.get(m)) in contenders for row in draws.values()) for m in results.methods
    }
    return [method for method, count in counts.items() if count and count == max(counts.values())]
