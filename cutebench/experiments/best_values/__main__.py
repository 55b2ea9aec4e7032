"""Searches in rounds of growing effort, and writes the table.

    python -m cutebench.experiments.best_values [JOBS [VALUES.csv]...]

It sets out from the kept points, so no value is lost, and it resumes from its log.
"""

import csv
import math
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import msgspec

from cutebench.experiments.best_values.files import LOG, POINTS, resumed, write
from cutebench.experiments.best_values.search import LARGE, TIGHT, TOL, State, searched
from cutebench.experiments.best_values.starts import hints
from cutebench.judging.best import TABLE, is_above
from cutebench.problems.collection import catalog
from cutebench.problems.collection.lists import select, shipped_lists
from cutebench.problems.s2mpj import NOT_AS_IN_CUTEST
from cutebench.problems.sif.collection import missing
from cutebench.specs import Spec

MOST_VARIABLES = 100  # of the catalog's problems that get a value
# Each round, and whether it is only for problems that miss a hint, where work pays best.
STAGES = (
    *((0, False), (1, True), (2, True), (1, False), (3, True)),
    *((done, False) for done in range(2, 6)),
)

Aims = dict[str, float]


def _problems() -> dict[str, bool]:
    """Each that gets a value, and whether its f is a sum of squares."""
    entries = [each for each in catalog.entries("s2mpj") if each.name not in NOT_AS_IN_CUTEST]
    small = [each.spec for each in entries if (each.n or 0) <= MOST_VARIABLES]
    squares = {each.name for each in entries if each.classification[0] == "S"}
    return {
        spec: "least-squares" in spec or Spec.parse(spec).name in squares
        for spec in sorted(each.spec for each in select([*shipped_lists(), *small], "s2mpj"))
    }


def _aims(paths: list[Path]) -> Aims:
    aims: Aims = {}
    for path in paths:
        with path.open(encoding="utf-8", newline="") as file:
            for row in csv.DictReader(file):
                aims[row["problem"]] = min(float(row["f"]), aims.get(row["problem"], math.inf))
    return aims


def _is_behind(state: State, aims: Aims) -> bool:
    """Whether it is above a value that some point is said to have."""
    f = state.best.f if state.best else math.inf
    return is_above(f, aims.get(state.spec, math.inf), TIGHT)


def _misses_a_comment(state: State) -> bool:
    """A SIF file with parameters gives a value for each size, so there one match is enough."""
    values, f = hints(state.spec), state.best.f if state.best else -math.inf
    lower = [value for value in values if is_above(f, value, TOL)]
    met = any(not is_above(value, f, TOL) for value in values if value not in lower)
    return bool(lower) and not (met and ":" in state.spec)


def _deserves(state: State, aims: Aims, urgent: bool) -> bool:
    """Whether it gets another round."""
    best, done = state.best, state.rounds
    if done == 0 or _is_behind(state, aims):
        return True
    if state.settled or (state.n > LARGE and (urgent or done > 1)):
        return False
    if done < 3 and _misses_a_comment(state):
        return True
    if urgent or not best:
        return not urgent and done == 1 and state.m <= 2 * state.n
    if done < 3:
        return done == 1 or state.disagree or not best.solved
    return state.disagree and done - state.improved <= (3 if done == 3 else 2)


def search(jobs: int, aims: Aims) -> list[State]:
    problems = _problems()
    states = {spec: State(spec) for spec in problems} | resumed(POINTS, LOG)
    LOG.parent.mkdir(exist_ok=True)
    with ProcessPoolExecutor(jobs) as pool, LOG.open("ab", buffering=0) as log:
        for done, urgent in STAGES:
            due = [s for s in problems if states[s].rounds == done]
            due = [s for s in due if _deserves(states[s], aims, urgent)]
            print(f"Round {done}: {len(due)} problems", file=sys.stderr)
            for state in pool.map(searched, map(states.get, due), map(problems.get, due)):
                states[state.spec] = state
                log.write(msgspec.json.encode(state) + b"\n")
    return [states[spec] for spec in problems]


if __name__ == "__main__":
    if reason := missing():
        sys.exit(f"The SIF files hold starts that S2MPJ leaves out, and {reason}")
    jobs = int(sys.argv[1]) if sys.argv[1:] else os.cpu_count() or 1
    write(search(jobs, _aims([TABLE, *map(Path, sys.argv[2:])])), TABLE, POINTS)
    LOG.unlink()
