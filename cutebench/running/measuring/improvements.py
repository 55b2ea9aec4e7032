"""Each improvement of the best feasible f, with its exact cost."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Callable
from typing import Any, Self

import numpy as np

from cutebench.records.record import COUNTERS, Costs

MOST_UNTHINNED = 2000  # rows
STEPS_IN_A_DECADE = 1000  # of the gap to the final f, each of which keeps its first row
LEAST_GAP = 1e-13  # as a share of the whole decrease; what is less is rounding
_MOST_IN_MEMORY = 10**6
_WIDTH = len(COUNTERS) + 4  # f, the place, and the cost


class Improvements:
    def __init__(self, first_f: float | None) -> None:
        self.best = math.inf
        self.x: bytes | None = None
        self._first_f = first_f
        self._rows = array("d")

    def add(self, f: float, x: bytes, place: int, cost: tuple[float, ...]) -> None:
        self.best, self.x = f, x
        self._rows.extend((f, place, *cost))
        if len(self._rows) > _MOST_IN_MEMORY * _WIDTH:
            self._rows = self.thinned()._rows

    def thinned(self) -> Self:
        """The steps are counted from f(x0), so that one starts at each power of ten for τ."""
        rows = np.array(self._rows).reshape(-1, _WIDTH)
        if len(rows) > MOST_UNTHINNED:
            top = (
                rows[0, 0] if self._first_f is None or self._first_f <= self.best else self._first_f
            )
            gaps = np.maximum((rows[:, 0] - self.best) / (top - self.best), LEAST_GAP)
            steps = np.ceil(STEPS_IN_A_DECADE * np.log10(gaps))
            kept = np.diff(steps, prepend=np.inf) < 0
            kept[-1] = True
            rows = rows[kept]
        copy = type(self)(self._first_f)
        copy.best, copy.x, copy._rows = self.best, self.x, array("d", rows.tobytes())
        return copy

    def columns(self, iteration: Callable[[int], int], most_iterations: float) -> Costs:
        rows = np.array(self.thinned()._rows).reshape(-1, _WIDTH)
        rows = rows[: bisect_right(rows, most_iterations, key=lambda row: iteration(int(row[1])))]
        return Costs(**cost_columns(rows[:, 1:].tolist(), iteration), f=rows[:, 0].tolist())


def cost_columns(rows: list[Any], iteration: Callable[[int], int]) -> dict[str, Any]:
    """From rows of a place and a cost."""
    return {
        "iterations": [iteration(int(row[0])) for row in rows],
        **{name: [int(row[k]) for row in rows] for k, name in enumerate(COUNTERS, start=1)},
        "time": [float(f"{row[-1]:.6g}") for row in rows],
    }
