"""The lowest verified f that is known for a problem. `make best` renews best.csv."""

import csv
import math
from functools import cache
from pathlib import Path

from cutebench.errors import InputError
from cutebench.problems.collection.catalog import default_parameters
from cutebench.problems.collection.spelling import folded
from cutebench.records.record import Record
from cutebench.specs import VARYING, Spec

TABLE = Path(__file__).with_name("best.csv")
SAME_VALUE = 1e-3  # a relative difference in f that the common test's own error stays below
NEAR_ZERO = 10  # times tol: what a run that converged may leave of an optimum of 0
ZERO = 1e-5  # a greater best value is told from its double, however loose tol is
FEASIBLE = 1e-9  # the greatest violation at the point of a best known value
ROUNDING = 1e-13  # a violation that buys nothing


def best_known(spec: str, n: int | None, m: int | None) -> float | None:
    """Parameters that the spec leaves out are taken at the catalog's values. Sizes must agree."""
    try:
        given = Spec.parse(folded(spec))
    except InputError:
        return None
    options = {key: value for key, value in given.options.items() if key.lower() not in VARYING}
    pinned = Spec(given.name, {**default_parameters().get(given.name, {}), **options})
    size, value = _table().get(str(pinned), (None, None))
    return value * scale_of_f(spec) if value is not None and size == (n, m) else None


@cache
def scale_of_f(spec: str) -> float:
    """The factor by which a spec's `scale_f` multiplies f, and with it the best known value."""
    try:
        options = {key.lower(): value for key, value in Spec.parse(spec).options.items()}
        scale = float(options.get("scale_f", 1))
    except ValueError:
        return 1.0
    return scale if 0 < scale < math.inf else 1.0


def above(f: float, best: float, scale: float = 1.0) -> float:
    return (f - best) / max(scale, abs(best))


def margin(best: float, tol: float) -> float:
    """The most by which a run at this tolerance may exceed `best`, and still be at it."""
    most = SAME_VALUE if abs(best) < ZERO else max(abs(best) / 2, ZERO)
    return max(SAME_VALUE * abs(best), min(NEAR_ZERO * tol, SAME_VALUE, most))


def is_above(f: float, best: float, tol: float, scale: float = 1.0) -> bool:
    """With the spec's `scale_of_f`, the answer is that of the problem in its own units."""
    return f - best > scale * margin(best / scale, tol)


def beats(record: Record, best: float | None) -> bool:
    """Whether its point is feasible, with an f that is lower than its violation can explain."""
    f, violation, tol = record.f, record.infeasibility, record.settings.tol
    if best is None or f is None or violation is None or record.kind == "unbounded":
        return False
    if violation > FEASIBLE and record.status != "solved":
        return False
    # The gap is at most 100 times the guard, and a degenerate constraint gives a few times the gap.
    guard = tol if violation > FEASIBLE else (record.guard or 0) if violation > ROUNDING else 0
    scale = scale_of_f(record.problem)
    return best - f > max(scale * margin(best / scale, tol), 1000 * guard * max(1.0, abs(best)))


@cache
def _table() -> dict[str, tuple[tuple[int, int], float]]:
    with TABLE.open(encoding="utf-8", newline="") as file:
        return {
            folded(row["problem"]): ((int(row["n"]), int(row["m"])), float(row["f"]))
            for row in csv.DictReader(file)
        }
