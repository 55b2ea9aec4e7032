"""Keeps each improvement of the best feasible f, with its exact cost."""

import math
from array import array
from typing import Any

import numpy as np

from cutebench.records.record import Costs
from cutebench.running.measuring.events import Cost
from cutebench.running.measuring.history import cost_columns
from cutebench.running.measuring.iterations import IterationCounter

MOST_UNTHINNED = 2000  # rows
STEPS_IN_A_DECADE = 1000  # of the gap to the final f; thinning keeps the first row of each step
LEAST_GAP = 1e-13  # as a share of the whole decrease; what is less is rounding
_MOST_IN_MEMORY = 10**6  # rows
_WIDTH = 2 + len(Cost._fields)  # a row holds f, the iterate's index and the cost


class BestFeasible:
    def __init__(self, first_f: float | None) -> None:
        self.f = math.inf
        self.x: bytes | None = None
        self._first_f = first_f
        self._rows = array("d")

    def add(self, f: float, x: bytes, iterate_index: int, cost: Cost) -> None:
        """A value at a feasible point."""
        if -math.inf < f < self.f:
            self.f, self.x = f, x
            self._rows.extend((f, iterate_index, *cost))
            if len(self._rows) > _MOST_IN_MEMORY * _WIDTH:
                self._rows = array("d", self._thinned().tobytes())

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_rows": array("d", self._thinned().tobytes())}

    def _thinned(self) -> Any:
        """The steps are counted from f(x0), so that one starts at each power of ten for τ."""
        rows = np.array(self._rows).reshape(-1, _WIDTH)
        if len(rows) <= MOST_UNTHINNED:
            return rows
        top = rows[0, 0] if self._first_f is None or self._first_f <= self.f else self._first_f
        gaps = np.maximum((rows[:, 0] - self.f) / (top - self.f), LEAST_GAP)
        kept = np.diff(np.ceil(STEPS_IN_A_DECADE * np.log10(gaps)), prepend=np.inf) < 0
        kept[-1] = True
        return rows[kept]

    def as_record(self, iterations: IterationCounter, max_iter: float) -> Costs:
        rows = [
            (f, number, Cost(*cost))
            for f, index, *cost in self._thinned().tolist()
            if (number := iterations.estimate_at(int(index))) <= max_iter
        ]
        return Costs(
            f=[f for f, _, _ in rows],
            iterations=[number for _, number, _ in rows],
            **cost_columns([cost for _, _, cost in rows]),
        )
