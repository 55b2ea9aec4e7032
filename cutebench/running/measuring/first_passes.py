"""Keeps the first point that passes each tolerance."""

from dataclasses import dataclass, field

from cutebench.records.record import Charged, FirstPass
from cutebench.running.measuring.events import Iterate
from cutebench.running.measuring.history import HistoryRecorder
from cutebench.running.measuring.iterations import IterationCounter


@dataclass
class FirstPasses:
    pending: list[float]  # the tolerances that no point has passed yet, from the loosest
    passed: list[Iterate] = field(default_factory=list)

    def add(self, iterate: Iterate) -> None:
        if iterate.passes:
            self.pending = [tol for tol in self.pending if tol < iterate.passes]
            self.passed.append(iterate)

    def as_records(
        self, iterations: IterationCounter, history: HistoryRecorder, max_iter: int
    ) -> list[FirstPass]:
        found = []
        for each in self.passed:
            number, past = iterations.own_count_at(each.iterate_index)
            cost = Charged(
                **each.cost.as_fields(), iterations=number, iterations_past=past, f=each.f
            )
            late = iterations.estimate_at(each.iterate_index) > max_iter
            found.append(
                FirstPass(tol=each.passes or 0.0, row=history.row_of(each), cost=cost, late=late)
            )
        return found
