"""The curves of the report's convergence plots."""

import math
from collections.abc import Callable
from typing import Any

from cutebench.records.record import COUNTERS, Costs, Record
from cutebench.reports.selection.metrics import METRICS
from cutebench.reports.selection.results import Results, Row
from cutebench.scoring import decrease
from cutebench.scoring.outcome import reports_iterates

MOST_POINTS = 40  # of one curve

Values = tuple[Costs, dict[int, float]]  # rows of costs, and a value for some of them
Curve = list[tuple[int, float]] | str  # costs and values, or the reason why there are none


class Convergence:
    """Its axes are ones that all the methods can be drawn on."""

    def __init__(self, results: Results) -> None:
        self._methods = results.methods
        self._by_f = results.test == "decrease" or bool(results.without_derivatives())
        self._by_calls = self._by_f or any(
            len(record.history.f) > 2 and not reports_iterates(record)
            for record in results.records()
        )
        self.cost = METRICS["calls" if self._by_calls else "iterations"].meaning

    def plots(self, row: Row) -> list[dict[str, Any]]:
        """With constraints, the violation gets a plot too where the first cannot show it."""
        records = {method: run.record for method, run in row.items()}
        if self._by_f:
            feasible = (f for r in records.values() for f in decrease.progress(r)[1].values())
            least = min(feasible, default=0.0)
            label, lack = "best feasible f − f_L", "it found no feasible point"
            first = self._curves(records, lambda record: _above(record, least), lack)
        else:
            label, lack = "max(infeasibility, stationarity)", "they were measured at no point"
            first = self._curves(records, _errors, lack)
        plots = [{"label": label, "curves": first}]
        if any(r.m for r in records.values()) and (self._by_f or lack in first):
            curves = self._curves(records, _violations, "it was finite at no point")
            plots += [{"label": "infeasibility", "curves": curves}]
        return plots

    def _curves(
        self, records: dict[str, Record], values_of: Callable[[Record], Values], lack: str
    ) -> list[Curve | None]:
        def curve(record: Record) -> Curve:
            none = lack if record.history.f else "its record has no history"
            return self._points(*values_of(record)) or none

        return [curve(records[method]) if method in records else None for method in self._methods]

    def _points(self, rows: Costs, values: dict[int, float]) -> list[tuple[int, float]]:
        places = [place for place, value in values.items() if math.isfinite(value)]
        places = places[: -1 : math.ceil(len(places) / (MOST_POINTS - 1)) or 1] + places[-1:]
        columns = [getattr(rows, name) for name in (COUNTERS if self._by_calls else ["iterations"])]
        return [
            (sum(each[place] for each in columns if each), float(f"{values[place]:.3g}"))
            for place in places
        ]


def _above(record: Record, least: float) -> Values:
    rows, values = decrease.progress(record)
    return rows, {place: f - least for place, f in values.items()}


def _errors(record: Record) -> Values:
    rows = zip(record.history.infeasibility, record.history.stationarity, strict=False)
    return record.history, {
        place: max(violation, stationarity)
        for place, (violation, stationarity) in enumerate(rows)
        if violation is not None and stationarity is not None
    }


def _violations(record: Record) -> Values:
    rows = enumerate(record.history.infeasibility)
    return record.history, {place: each for place, each in rows if each is not None}
