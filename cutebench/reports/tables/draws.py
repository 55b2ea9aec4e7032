"""The table of a study: a row for each problem, whatever the number of its draws."""

from statistics import median

from cutebench.reports.selection import outcomes
from cutebench.reports.selection.instances import Instance
from cutebench.reports.selection.metrics import METRICS
from cutebench.reports.selection.results import Results, Row
from cutebench.reports.tables.columns import SIZES, column, shown, value
from cutebench.reports.tables.grid import Cell, Column, Table

_OF_ANY_RUN = ("error", "infeasibility", "stationarity", "guard")


def by_problem(results: Results, columns: list[str]) -> Table:
    numbers = [name for name in columns if column(name).numeric]
    several = len(results.methods) > 1
    rows = []
    for key, draws in results.folded().items():
        medians = {
            m: [_median(results, draws, m, name) for name in numbers] for m in results.methods
        }
        leaders = _leaders(draws, results.methods) if several else []
        cells = [Cell(key.spec), Cell(shown(key.n)), Cell(shown(key.m))]
        for method in results.methods:
            ran = [row[method] for row in draws.values() if method in row]
            cells.append(Cell(f"{sum(r.status == 'solved' for r in ran)} of {len(ran)}"))
            for place, (name, found) in enumerate(zip(numbers, medians[method], strict=True)):
                rivals = [v for m in leaders if (v := medians[m][place]) is not None]
                least = name in METRICS and method in leaders and found == min(rivals, default=-1)
                cells.append(Cell(shown(found, name), least))
        rows.append(cells)
    headings = [
        each
        for group in (results.methods if several else [""])
        for each in (Column("solved", group), *(column(name, group) for name in numbers))
    ]
    notes = ["A row gives medians over a problem's draws: over the solved ones for costs and f."]
    notes += [
        "The least cost is marked, of the methods that most often reach the lowest f at no saddle."
    ] * several
    title = "Results by problem" if several else f"Results of {results.methods[0]}"
    return Table([*SIZES, *headings], rows, title, notes, keys=len(SIZES))


def _median(results: Results, draws: dict[Instance, Row], method: str, name: str) -> float | None:
    values = [
        value(row[method], name, results.best_known(key))
        for key, row in draws.items()
        if method in row and (row[method].status == "solved" or name in _OF_ANY_RUN)
    ]
    known = [each for each in values if each is not None]
    return median(known) if known else None


def _leaders(draws: dict[Instance, Row], methods: list[str]) -> list[str]:
    contenders = {id(each) for row in draws.values() for each in outcomes.contenders(row.values())}
    counts = {m: sum(id(row.get(m)) in contenders for row in draws.values()) for m in methods}
    return [method for method, count in counts.items() if count and count == max(counts.values())]
