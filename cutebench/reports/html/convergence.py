"""The curves of the report's convergence plots."""

import math

from cutebench.records.record import COUNTERS, Costs, Record
from cutebench.reports.selection.results import Results, Row, eligible
from cutebench.scoring import decrease
from cutebench.scoring.outcome import (
    reports_iterates,
)

MOST_POINTS = 40  # of one curve
_LEAST = 1e-17  # where a logarithmic axis puts what is smaller

Curve = list[tuple[int, float]]  # a cost, and the logarithm of an error


class Convergence:
    """Its axes are ones that all the methods can be drawn on."""

    def __init__(self, results: Results) -> None:
        self._by_f = results.test == "decrease" or bool(results.without_derivatives())
        self._by_calls = self._by_f or any(
            len(record.history.f) > 2 and not reports_iterates(record)
            for record in results.records()
        )
        self.labels = {
            "x": "calls of all kinds" if self._by_calls else "iteration",
            "y": "best feasible f − f_L" if self._by_f else "max(infeasibility, stationarity)",
        }

    def curves(self, row: Row) -> dict[str, Curve]:
        if not self._by_f:
            return {m: self._curve(r.record.history, _errors(r.record)) for m, r in row.items()}
        found = {method: decrease.progress(record) for method, record in eligible(row).items()}
        least = min((f for _, values in found.values() for f in values.values()), default=0)
        floor = max(_LEAST, 1e-16 * abs(least))
        return {method: [] for method in row} | {
            method: self._curve(rows, {i: max(f - least, floor) for i, f in values.items()})
            for method, (rows, values) in found.items()
        }

    def _curve(self, rows: Costs, errors: dict[int, float]) -> Curve:
        places = list(errors)
        places = places[: -1 : math.ceil(len(places) / MOST_POINTS) or 1] + places[-1:]
        columns = [getattr(rows, name) for name in (COUNTERS if self._by_calls else ["iterations"])]
        return [
            (sum(each[place] for each in columns if each), round(math.log10(errors[place]), 2))
            for place in places
        ]


def _errors(record: Record) -> dict[int, float]:
    rows = zip(record.history.infeasibility, record.history.stationarity, strict=False)
    return {
        place: max(violation, stationarity, _LEAST)
        for place, (violation, stationarity) in enumerate(rows)
        if violation is not None and stationarity is not None
    }
