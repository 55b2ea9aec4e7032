"""What each safeguard is worth: a method without it, against the same method with it."""

import math
import sys
from pathlib import Path

from cutebench.methods.safeguards.options import SAFEGUARDS
from cutebench.records.record import Settings
from cutebench.reports.metrics import METRICS
from cutebench.reports.results import Results
from cutebench.reports.tables.differences import compared
from cutebench.reports.tables.grid import Column, Table, text_column
from cutebench.reports.tables.render import render
from cutebench.running.batch import Batch, Execution
from cutebench.running.study import Study
from cutebench.text import write_output

OWNERS = {"deflation": "coleman-conn", "balance": "coleman-yuan"}  # the rest are Gilbert's
ON_LARGE = ("rounding", "balance")  # these are for long sums and large gradients
DRAWS, MOST_ITERATIONS, SECONDS = 3, 200, 3


def _row(safeguard: str, problems: str, study: Study, settings: Settings) -> list[object]:
    whole = f"{OWNERS.get(safeguard, 'gilbert-rbfgs')}:restarts=0"
    methods = [f"{whole},without={safeguard}", whole]
    path = Path("build", "safeguards.jsonl")
    results = Results(
        Batch([problems], methods, "s2mpj", settings, Execution(jobs=2), path, study).run()
    )
    solved = (sum(r.status == "solved" for r in results.records(each)) for each in methods)
    ratio = compared(results, methods[0], whole, METRICS["derivatives"])[1]
    assert ratio
    mean, low, high = (f"{math.exp(each or 0):.2f}" for each in ratio)
    return [safeguard, whole.partition(":")[0], problems, *solved, mean, f"{low} to {high}"]


def table() -> Table:
    starts, short = Study(perturb=0.1, draws=DRAWS), Settings(max_iter=MOST_ITERATIONS)
    rows = [_row(each, "eq-all.txt", starts, short) for each in SAFEGUARDS if each not in ON_LARGE]
    rows += [_row(each, "eq-large.txt", Study(), Settings(time_limit=SECONDS)) for each in ON_LARGE]
    columns = [
        *map(text_column, ("safeguard", "method", "problems")),
        *(Column(heading, "solved") for heading in ("without", "with")),
        *(Column(heading, "g, A without it") for heading in ("ratio", "95% interval")),
    ]
    note = (
        f"All runs have restarts=0. On eq-all.txt they are from {DRAWS} starts with perturb=0.1, "
        f"for {MOST_ITERATIONS} iterations; on eq-large.txt from x0, for {SECONDS} s."
    )
    return Table.plain(columns, rows, "The worth of each safeguard", note)


if __name__ == "__main__":
    write_output(Path(sys.argv[1]), render([table()], "markdown", math.inf))
