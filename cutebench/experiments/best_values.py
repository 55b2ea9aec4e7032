"""Finds the best known values. `make best` runs it, and it resumes from the records in build/."""

import csv
import os
import sys
import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path

from cutebench.judging.best import SAME_VALUE, TABLE, above
from cutebench.problems.collection import catalog
from cutebench.problems.collection.lists import select, shipped_lists
from cutebench.problems.s2mpj import NOT_AS_IN_CUTEST
from cutebench.records.record import Record, Settings
from cutebench.running.batch import Batch
from cutebench.running.planning.plan import Execution
from cutebench.specs import VARYING, Spec

MOST_VARIABLES = 100  # of the catalog's problems that get a value
FEASIBLE, NO_FLOOR = 1e-9, -1e9
LARGE = "eq-large.txt"
OTHER_STARTS = ("perturb=0.1", *(f"perturb=1,draw={draw}" for draw in (1, 2, 3)))
ADAPTIVE = "ipopt:mu_strategy=adaptive"


def _run(
    name: str, specs: Sequence[str], methods: Sequence[str], jobs: int, settings: Settings
) -> list[Record]:
    path = Path("build", f"best-{name}.jsonl")
    batch = Batch(specs, methods, "s2mpj", settings, Execution(jobs=jobs), path)
    print(f"{path}: {len(batch.missing)} to run", file=sys.stderr)
    return batch.run()


def _from(starts: Iterable[str], specs: Iterable[str]) -> list[str]:
    return [f"{spec}{',' if ':' in spec else ':'}{start}" for spec in specs for start in starts]


def _lowest(records: Iterable[Record]) -> dict[str, Record]:
    """A feasible point counts too, unless f seems to have no floor.

    On MEYER3, for one, rounding keeps the minimum from passing the test, and a plateau passes.
    """
    runs: dict[str, list[Record]] = defaultdict(list)
    for record in records:
        given = Spec.parse(record.problem)
        options = {key: value for key, value in given.options.items() if key not in VARYING}
        runs[str(Spec(given.name, options))] += [record] * (record.f is not None)
    best = {}
    for spec, found in runs.items():
        found.sort(key=lambda each: each.f or 0)
        solved = next((each for each in found if each.status == "solved"), None)
        feasible = [r for r in found if r.infeasibility is not None and r.infeasibility <= FEASIBLE]
        floorless = any(each.kind == "unbounded" or (each.f or 0) < NO_FLOOR for each in feasible)
        lower = [r for r in feasible if not solved or above(solved.f or 0, r.f or 0) > SAME_VALUE]
        if chosen := lower[0] if lower and not floorless else solved:
            best[spec] = chosen
    return best


def search(jobs: int) -> dict[str, Record]:
    entries = [each for each in catalog.entries("s2mpj") if each.name not in NOT_AS_IN_CUTEST]
    small = [each.spec for each in entries if (each.n or 0) <= MOST_VARIABLES]
    specs = [each.spec for each in select([*shipped_lists().keys() - {LARGE}, *small], "s2mpj")]
    specs.sort()
    large = [each.spec for each in select([LARGE], "s2mpj")]

    records = _run("tight", specs, [ADAPTIVE], jobs, Settings(tol=1e-8, time_limit=3))
    methods = ("scipy-slsqp", "gilbert-rbfgs", "yabe-yamaki-nls", "ipopt")
    records += _run("standard", specs, methods, jobs, Settings(max_iter=500, time_limit=2))
    # No start improves on 0 for a sum of squares, or on any f for a problem with no objective.
    letters = {each.name: each.classification[0] for each in entries}
    settled = {
        spec
        for spec, record in _lowest(records).items()
        for letter in ["S" if "least-squares" in spec else letters[Spec.parse(spec).name]]
        if letter in "NC" or (letter == "S" and 0 <= (record.f or 0) < 1e-9)
    }
    unsettled = _from(OTHER_STARTS, (spec for spec in specs if spec not in settled))
    quick = Settings(max_iter=200, time_limit=0.5)
    records += _run("starts", unsettled, ("scipy-slsqp", "ipopt"), jobs, quick)
    methods_large, limits = ("gilbert-rbfgs", "ipopt"), Settings(max_iter=300, time_limit=10)
    records += _run("large", large + _from(OTHER_STARTS[:1], large), methods_large, jobs, limits)
    return _lowest(records)


def main() -> None:
    warnings.simplefilter("ignore")
    found = search(int(sys.argv[1]) if sys.argv[1:] else os.cpu_count() or 1)
    rows = [
        (spec, each.n, each.m, f"{each.f:.10g}", each.method, _start(each), _point(each))
        for spec, each in sorted(found.items())
    ]
    with TABLE.open("w", encoding="utf-8", newline="") as file:
        header = ("problem", "n", "m", "f", "method", "start", "point")
        csv.writer(file, lineterminator="\n").writerows([header, *rows])


def _point(record: Record) -> str:
    return "solved" if record.status == "solved" else "feasible"


def _start(record: Record) -> str:
    options = Spec.parse(record.problem).options
    return ",".join(f"{key}={value}" for key, value in options.items() if key in VARYING)


if __name__ == "__main__":
    main()
