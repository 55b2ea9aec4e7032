"""What each safeguard is worth: a method without it, against the same method with it."""

import math
import sys
from collections.abc import Iterator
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

MOST_ITERATIONS = 250  # and no time limit, so that the table is the same on a busy machine
STARTS = {"perturbed": VariationGrid(perturb=0.1), "x0": VariationGrid()}
GILBERT, FERNANDEZ = "gilbert-rbfgs:restarts=0", "fernandez-ssqp:restarts=0"
CONN, LEAST_SQUARES = "coleman-conn:restarts=0", "yabe-yamaki-nls"
SEARCH = ["radius", "chord", "penalty", "funnel", "restoration"]
# Each is tried where its fault occurs: a perturbed start, for one, seldom has a deficient rank.
TRIALS = {
    ("eq-all.txt", "perturbed"): {
        GILBERT: [*SEARCH, "scaling", "elastic", "limited"],
        CONN: ["deflation"],
    },
    ("eq-all.txt", "x0"): {
        GILBERT: ["rank", "scaling"],
        CONN: ["deflation"],
        "coleman-yuan:restarts=0": ["balance"],
        FERNANDEZ: ["radius", "correction"],
    },
    ("ineq.txt", "x0"): {FERNANDEZ: ["damping", "steering"]},
    ("nls.txt", "x0"): {GILBERT: ["rounding"], LEAST_SQUARES: ["rounding", "switching"]},
}


def _without(method: str, safeguard: str) -> str:
    return f"{method}{',' if ':' in method else ':'}without={safeguard}"


def _rows(problems: str, start: str, trials: dict[str, list[str]]) -> Iterator[list[object]]:
    """They come from one batch, so that each problem is loaded once."""
    pairs = [(method, each) for method, names in trials.items() for each in names]
    methods = [*trials, *(_without(*pair) for pair in pairs)]
    settings, path = Settings(max_iter=MOST_ITERATIONS), Path("build", "safeguards.jsonl")
    batch = Batch([problems], methods, "s2mpj", settings, Execution(jobs=2), path, STARTS[start])
    results = Results(batch.run())
    for whole, safeguard in pairs:
        less, runs = _without(whole, safeguard), len(results.records(whole))
        solved = [sum(run.solved for run in results.runs(m)) for m in (less, whole)]
        ratio = compared(results, less, whole, METRICS["calls"])[1]
        assert ratio
        mean, low, high = ("–" if each is None else f"{math.exp(each):.2f}" for each in ratio[:3])
        name = whole.partition(":")[0]
        yield [name, safeguard, problems, start, runs, *solved, mean, f"{low} to {high}"]


def table() -> Table:
    rows = [row for where, trials in TRIALS.items() for row in _rows(*where, trials)]
    columns = [
        *map(text_column, ("method", "safeguard", "problems", "start")),
        Column("runs"),
        *(Column(heading, "solved") for heading in ("without it", "with it")),
        *(Column(heading, "calls without it") for heading in ("ratio", "95% interval")),
    ]
    notes = (
        "Calls are all that a run is charged for: values of f and c, gradients and Jacobians. The "
        "ratio is a geometric mean over the runs that are solved both ways, so a safeguard pays "
        "if it solves more or if the ratio is above 1.",
        f"Runs have no restarts, and end after {MOST_ITERATIONS} iterations. "
        "Perturbed runs are from one start with perturb=0.1. A safeguard that several methods have "
        "is not tried in each of them.",
    )
    return Table.plain(columns, rows, "The worth of each safeguard", *notes)


if __name__ == "__main__":
    write_output(Path(sys.argv[1]), render([table()], "markdown", math.inf))
