"""Keeps a run's history: each early iterate, and ever fewer of the later ones."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cutebench.records.record import COUNTERS, FULL_HISTORY, FirstPass, History
from cutebench.running.measuring.events import Cost, Iterate
from cutebench.running.measuring.iterations import IterationCounter

GROWTH = 1.02  # of the iterate's index from one row to the next, past FULL_HISTORY rows

# Measuring stationarity takes factorizations. Each iterate adds to an allowance of them, from which
# all of the judge's are taken, and a row is measured only while some are left. So the history costs
# little beside the solver, and does not depend on any clock.
SMALL = 200  # variables and constraints
ALLOWANCE_IF_SMALL, ALLOWANCE_IF_LARGE = 1.0, 0.1  # for each iterate
LONGEST_GAP = 2.5  # a row is measured anyway once the index has grown by this factor


@dataclass
class HistoryRecorder:
    rows: list[Iterate]
    size: int  # n + m
    allowance: float = 0.0
    last_measured: int = 0  # the index of the last row that has a stationarity

    def plan_row(self, index: int) -> bool:
        """Grant a new iterate its allowance, and say whether to measure its stationarity."""
        self.allowance += ALLOWANCE_IF_SMALL if self.size <= SMALL else ALLOWANCE_IF_LARGE
        affordable = self.allowance >= 0 or index > LONGEST_GAP * self.last_measured + 4
        return affordable and self._is_due(index)

    def _is_due(self, index: int) -> bool:
        return index <= FULL_HISTORY or index >= GROWTH * self.rows[-1].iterate_index

    def add(self, iterate: Iterate) -> None:
        if iterate.passes or self._is_due(iterate.iterate_index):
            self.rows.append(iterate)
            if iterate.stationarity is not None:
                self.last_measured = iterate.iterate_index

    def add_last(self, iterate: Iterate) -> None:
        """The last point is measured closely, and replaces its own earlier row."""
        if _key(iterate) == _key(self.rows[-1]):
            iterate = iterate._replace(cost=self.rows.pop().cost)
        self.rows.append(iterate)

    def row_of(self, iterate: Iterate) -> int:
        return [_key(row) for row in self.rows].index(_key(iterate))

    def as_record(self, iterations: IterationCounter, passes: Sequence[FirstPass]) -> History:
        numbers = [iterations.estimate_at(row.iterate_index) for row in self.rows]
        if (count := iterations.count) is not None:
            numbers = [*(min(number, count) for number in numbers[:-1]), count]
        if len(numbers) > 1:
            numbers[0] = 0
        tightest = {each.row: each.tol for each in passes if not each.late}
        return History(
            iterations=numbers,
            **cost_columns([row.cost for row in self.rows]),
            f=[row.f for row in self.rows],
            infeasibility=[_rounded(row.infeasibility) for row in self.rows],
            stationarity=[_rounded(row.stationarity) for row in self.rows],
            guard=[_rounded(row.guard) for row in self.rows],
            passes=[tightest.get(row) for row in range(len(self.rows))],
        )


def cost_columns(costs: Sequence[Cost]) -> dict[str, Any]:
    counts = {name: [int(getattr(cost, name)) for cost in costs] for name in COUNTERS}
    times = {name: [_rounded(getattr(c, name)) for c in costs] for name in ("time", "cpu_time")}
    return {**counts, **times}


def _key(iterate: Iterate) -> tuple[int, tuple[float, ...]]:
    return iterate.iterate_index, iterate.cost.calls


def _rounded(value: float | None) -> float | None:
    return None if value is None else float(f"{value:.6g}")
