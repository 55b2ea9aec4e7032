"""What each safeguard is worth: a method without it, against the same method with it."""

import math
import sys
from pathlib import Path

from cutebench.records.record import Settings
from cutebench.reports.selection.metrics import METRICS
from cutebench.reports.selection.results import Results
from cutebench.reports.tables.differences import compared
from cutebench.reports.tables.grid import Column, Table, text_column
from cutebench.reports.tables.render import render
from cutebench.running.batch import Batch
from cutebench.running.planning.plan import Execution
from cutebench.running.planning.variation_grid import VariationGrid
from cutebench.text import write_output

DRAWS, MOST_ITERATIONS, SECONDS = 5, 400, 3
STARTS = {"perturbed": VariationGrid(perturb=0.1, draws=DRAWS), "x0": VariationGrid()}
GILBERT, FERNANDEZ = "gilbert-rbfgs:restarts=0", "fernandez-ssqp:restarts=0"
# Each is tried where its fault occurs: a perturbed start, for one, seldom has a deficient rank.
TRIALS = [
    (GILBERT, "eq-all.txt", "perturbed", ["radius", "chord", "penalty", "funnel"]),
    (GILBERT, "eq-all.txt", "perturbed", ["restoration", "elastic", "limited", "extension"]),
    (GILBERT, "eq-all.txt", "x0", ["rank", "scaling"]),
    (GILBERT, "nls.txt", "perturbed", ["rounding"]),
    ("coleman-conn:restarts=0", "eq-all.txt", "perturbed", ["deflation"]),
    ("coleman-yuan:restarts=0", "eq-large.txt", "x0", ["balance"]),
    (FERNANDEZ, "eq-all.txt", "x0", ["radius"]),
    (FERNANDEZ, "eq-all.txt", "perturbed", ["rounding", "correction"]),
    (FERNANDEZ, "ineq.txt", "perturbed", ["damping", "steering"]),
    ("yabe-yamaki-nls", "nls.txt", "perturbed", ["rounding", "switching"]),
]


def _row(whole: str, problems: str, start: str, safeguard: str) -> list[object]:
    methods = [f"{whole}{',' if ':' in whole else ':'}without={safeguard}", whole]
    settings = Settings(max_iter=MOST_ITERATIONS, time_limit=SECONDS)
    path = Path("build", "safeguards.jsonl")
    batch = Batch([problems], methods, "s2mpj", settings, Execution(jobs=2), path, STARTS[start])
    results = Results(batch.run())
    solved = (sum(r.status == "solved" for r in results.records(each)) for each in methods)
    ratio = compared(results, methods[0], whole, METRICS["derivatives"])[1]
    assert ratio
    mean, low, high = (f"{math.exp(each or 0):.2f}" for each in ratio)
    return [whole.partition(":")[0], safeguard, problems, start, *solved, mean, f"{low} to {high}"]


def table() -> Table:
    rows = [
        _row(method, problems, start, each)
        for method, problems, start, names in TRIALS
        for each in names
    ]
    columns = [
        *map(text_column, ("method", "safeguard", "problems", "start")),
        *(Column(heading, "solved") for heading in ("without", "with")),
        *(Column(heading, "g, A without it") for heading in ("ratio", "95% interval")),
    ]
    note = (
        f"Runs have no restarts, and end after {MOST_ITERATIONS} iterations or {SECONDS} s. "
        f"Perturbed runs are from {DRAWS} starts with perturb=0.1."
    )
    return Table.plain(columns, rows, "The worth of each safeguard", note)


if __name__ == "__main__":
    write_output(Path(sys.argv[1]), render([table()], "markdown", math.inf))
