"""The groups by which a summary is broken down: kind of constraints, size and CUTEst's class."""

from collections import defaultdict
from functools import cache

from cutebench.problems.collection.catalog import TABLES, Entry, table
from cutebench.problems.collection.spelling import folded
from cutebench.reports.selection.instances import Instance
from cutebench.reports.selection.results import Results, Row
from cutebench.specs import parsed

UNKNOWN = "unknown"
_CONSTRAINTS = ("none", "equality", "inequality", "mixed")
_SIZES = {10**power: f"n ≤ {10**power:,}" for power in range(1, 10)}
MEANINGS = {
    "constraints": "Bounds and fixed variables are not constraints.",
    "size": "A problem is in the smallest group that it fits.",
    "class": "A class is the first two letters of CUTEst's code: the kinds of objective and of "
    "constraints, before any reformulation.",
}


def groups_of(key: Instance, row: Row) -> dict[str, str]:
    """Where no record tells, as in an old file or a table from elsewhere, the catalog may."""
    records, listed = [run.record for run in row.values()], _listed(key.spec)
    counts = [record.equalities for record in records if record.equalities is not None]
    counts += [0] if key.m == 0 else [each.equalities or 0 for each in listed if each.m == key.m]
    if key.m is not None and parsed(key.spec).options.get("as") == "equalities":
        counts = [key.m]
    kinds = [Entry(key.spec, m=key.m, equalities=count).constraints for count in counts]
    if not kinds and "as" not in parsed(key.spec).options:  # at another size than the catalog's
        kinds = [each.constraints for each in listed if each.m or key.m is None]
    codes = [each.classification for each in records] + [each.classification for each in listed]
    return {
        "constraints": next(filter(None, kinds), UNKNOWN),
        "size": UNKNOWN if key.n is None else _size(key.n),
        "class": next(filter(None, codes), "")[:2] or UNKNOWN,
    }


def _size(n: int) -> str:
    return next((words for most, words in _SIZES.items() if n <= most), UNKNOWN)


def broken_down(results: Results, by: str) -> dict[str, Results]:
    keys = defaultdict(list)
    for key, row in results.rows.items():
        keys[groups_of(key, row)[by]].append(key)
    order = [*_CONSTRAINTS, *_SIZES.values(), *sorted(keys.keys() - {UNKNOWN}), UNKNOWN]
    return {group: results.on(keys[group]) for group in dict.fromkeys(order) if group in keys}


def is_of_cutest(spec: str) -> bool:
    return bool(_listed(spec))


def _listed(spec: str) -> list[Entry]:
    return _catalog().get(parsed(folded(spec)).name, [])


@cache
def _catalog() -> dict[str, list[Entry]]:
    found = defaultdict(list)
    for sizes in TABLES:
        for name, entry in table(sizes).items():
            found[folded(name)].append(entry)
    return found
