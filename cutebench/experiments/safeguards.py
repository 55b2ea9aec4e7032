"""What each safeguard is worth: a method without it, against the same method with it."""

import math
import sys
from pathlib import Path

from cutebench.methods import gilbert
from cutebench.records.record import Settings
from cutebench.reports.metrics import METRICS
from cutebench.reports.results import Results
from cutebench.reports.tables.differences import compared
from cutebench.reports.tables.grid import Column, Table, text_column
from cutebench.reports.tables.render import render
from cutebench.running.batch import Batch, Execution
from cutebench.running.study import Study
from cutebench.text import write_output

DRAWS, MOST_ITERATIONS, SECONDS = 5, 400, 3
STUDIES = {
    "eq-all.txt": Study(perturb=0.1, draws=DRAWS),
    "ineq.txt": Study(perturb=0.1, draws=DRAWS),
    "nls.txt": Study(perturb=0.1, draws=DRAWS),
    "eq-large.txt": Study(),
}
ELSEWHERE = ("rounding", "deflation")  # for a large f, and for a dense B
TRIALS = [
    (
        "gilbert-rbfgs:restarts=0",
        "eq-all.txt",
        [each for each in gilbert.Options.SAFEGUARDS if each not in ELSEWHERE],
    ),
    ("gilbert-rbfgs:restarts=0", "nls.txt", ["rounding"]),
    ("coleman-conn:restarts=0", "eq-all.txt", ["deflation"]),
    ("coleman-yuan:restarts=0", "eq-large.txt", ["balance"]),
    ("fernandez-ssqp:restarts=0", "eq-all.txt", ["radius", "rounding", "correction"]),
    ("fernandez-ssqp:restarts=0", "ineq.txt", ["damping", "steering"]),
    ("yabe-yamaki-nls", "nls.txt", ["rounding", "switching", "sizing"]),
]


def _row(whole: str, problems: str, safeguard: str) -> list[object]:
    methods = [f"{whole}{',' if ':' in whole else ':'}without={safeguard}", whole]
    settings = Settings(max_iter=MOST_ITERATIONS, time_limit=SECONDS)
    path = Path("build", "safeguards.jsonl")
    batch = Batch(
        [problems], methods, "s2mpj", settings, Execution(jobs=2), path, STUDIES[problems]
    )
    results = Results(batch.run())
    solved = (sum(r.status == "solved" for r in results.records(each)) for each in methods)
    ratio = compared(results, methods[0], whole, METRICS["derivatives"])[1]
    assert ratio
    mean, low, high = (f"{math.exp(each or 0):.2f}" for each in ratio)
    return [whole.partition(":")[0], safeguard, problems, *solved, mean, f"{low} to {high}"]


def table() -> Table:
    rows = [_row(method, problems, each) for method, problems, names in TRIALS for each in names]
    columns = [
        *map(text_column, ("method", "safeguard", "problems")),
        *(Column(heading, "solved") for heading in ("without", "with")),
        *(Column(heading, "g, A without it") for heading in ("ratio", "95% interval")),
    ]
    note = (
        f"Runs have no restarts, and end after {MOST_ITERATIONS} iterations or {SECONDS} s. They "
        f"are from {DRAWS} starts with perturb=0.1, and on eq-large.txt from x0."
    )
    return Table.plain(columns, rows, "The worth of each safeguard", note)


if __name__ == "__main__":
    write_output(Path(sys.argv[1]), render([table()], "markdown", math.inf))
