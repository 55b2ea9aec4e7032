"""The lowest verified f that is known for a problem. `make best` renews best.csv."""

import csv
from functools import cache
from pathlib import Path

from cutebench.errors import InputError
from cutebench.problems.collection.catalog import default_parameters
from cutebench.problems.collection.spelling import folded
from cutebench.specs import VARYING, Spec

TABLE = Path(__file__).with_name("best.csv")
SAME_VALUE = 1e-3  # a relative difference in f that the common test's own error stays below


def best_known(spec: str, n: int | None, m: int | None) -> float | None:
    """Parameters that the spec leaves out are taken at the catalog's values. Sizes must agree."""
    try:
        given = Spec.parse(folded(spec))
    except InputError:
        return None
    options = {key: value for key, value in given.options.items() if key.lower() not in VARYING}
    pinned = Spec(given.name, {**default_parameters().get(given.name, {}), **options})
    size, value = _table().get(str(pinned), (None, None))
    return value if size == (n, m) else None


def above(f: float, best: float) -> float:
    return (f - best) / max(1.0, abs(best))


@cache
def _table() -> dict[str, tuple[tuple[int, int], float]]:
    with TABLE.open(encoding="utf-8", newline="") as file:
        return {
            folded(row["problem"]): ((int(row["n"]), int(row["m"])), float(row["f"]))
            for row in csv.DictReader(file)
        }
