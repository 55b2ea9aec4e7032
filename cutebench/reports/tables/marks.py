"""Which run has the least cost."""

from collections.abc import Sequence
from typing import NamedTuple

from cutebench.reports.selection.metrics import metric_called
from cutebench.reports.selection.results import Results
from cutebench.reports.tables.columns import value
from cutebench.scoring.objective import fell_further
from cutebench.scoring.outcome import (
    Score,
)


class Entry(NamedTuple):
    shown: float | None
    paid: float | None  # for the f that makes it a contender
    bound: bool  # the true cost may be less


def entries(results: Results, runs: Sequence[Score], name: str) -> list[Entry]:
    """A run that went on to a lower f competes with its whole cost, which is what bought that f."""
    found, metric = [], metric_called(name)
    for run in runs:
        shown = value(run, name)
        if results.test != "decrease" and fell_further(run):
            found.append(Entry(shown, value(run.in_full(), name), False))
        else:
            found.append(Entry(shown, shown, metric.is_bound(run)))
    return found


def least(rivals: Sequence[Entry]) -> list[int]:
    """The places of those that are known to be least."""
    known = [each.paid for each in rivals if each.paid is not None]
    if not known or len(known) == 1 < len(rivals):  # it would win only as no rival gives the cost
        return []
    lowest = min(known)
    bounds = sum(each.bound for each in rivals)
    return [
        place
        for place, (shown, paid, bound) in enumerate(rivals)
        if shown == paid == lowest and bounds == bound
    ]
