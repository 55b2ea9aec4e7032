"""Numbers a run's points, and infers each one's iteration from the method's own counts."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field

import numpy as np

from cutebench.problems.problem import Problem, Vector

PUSH = 0.02  # twice the share of a bound by which IPOPT moves a start inside it


@dataclass
class IterationCounter:
    """An iterate's index counts the points before it that were reported or had derivatives."""

    last_x: bytes | None = None
    last_index: int = 0
    reported_indices: list[int] = field(default_factory=list)
    reported_numbers: list[int] = field(default_factory=list)
    returned: int | None = None  # the count in the method's answer
    assumed: int | None = None  # from its values, if it has no count and takes no derivatives
    moved_start: bool = False  # its second point is only x0, moved inside the bounds

    def move_to(self, x: bytes, problem: Problem, took_derivatives: bool = False) -> None:
        """The point of a method's first derivatives is its start."""
        if x == self.last_x:
            return
        if not self.last_index:
            start = problem.x0.tobytes()
            self.moved_start = self.last_x == start and _is_x0_inside(np.frombuffer(x), problem)
            if self.last_x is None and (took_derivatives or x == start):
                self.last_x = x
                return
        self.last_x, self.last_index = x, self.last_index + 1

    def report(self, number: int) -> None:
        self.reported_indices.append(self.last_index)
        self.reported_numbers.append(number)

    @property
    def next_index(self) -> int:
        return self.last_index + (self.last_x is not None)

    @property
    def count(self) -> int | None:
        """The method's own, if it has one. It is never less than a number that it has reported."""
        given = [*self.reported_numbers[-1:], *([] if self.returned is None else [self.returned])]
        return max(given, default=None)

    def own_count_at(self, index: int) -> tuple[int | None, bool]:
        """The method's count when it next gave one, and whether that may lie past the iterate."""
        (_, before), (end, number) = self._counts_around(index)
        if number is None or self.count is None:
            return self.count, False
        if not index < end:
            return number, False
        return (number, number > before + 1) if index else (0, False)

    def estimate_at(self, index: int) -> int:
        """Between two counts the iterates share the iterations evenly, but none is more than one.

        After the last count they go on at the same rate. With no count each is one iteration.
        """
        (start, before), (end, number) = self._counts_around(index)
        if number is None and not self.reported_indices:
            return max(index - self.moved_start, 0)
        if number is None:
            return before + math.ceil((index - start) * (before / start if start and before else 1))
        if index >= end:
            return number
        return before + math.ceil(
            min(number - before, end - start) * (index - start) / (end - start)
        )

    def _counts_around(self, index: int) -> tuple[tuple[int, int], tuple[int, int | None]]:
        """The index and number of the last count before an iterate, and of the next one."""
        indices, numbers = self.reported_indices, self.reported_numbers
        later = bisect_left(indices, index)
        before = (indices[later - 1], numbers[later - 1]) if later else (0, 0)
        if later < len(indices):
            return before, (indices[later], numbers[later])
        return before, (self.last_index, self.assumed if self.returned is None else self.count)


def _is_x0_inside(x: Vector, problem: Problem) -> bool:
    """An interior method takes derivatives at x0 for its scaling, and then starts beside it."""
    near = PUSH * np.maximum(1, np.abs(x))
    inward = np.where(x > problem.x0, x - problem.lower, problem.upper - x)
    return bool(((inward > 0) & (inward <= near))[x != problem.x0].all())


class ReportNumbers:
    """The iteration of each report. It goes on rising when the method restarts its count."""

    def __init__(self, x0: Vector) -> None:
        self._x, self._last, self._offset = x0.tobytes(), -1, 0

    def of(self, x: bytes, given: int | None) -> int:
        moved = x != self._x
        if given is None:
            number = max(self._last + 1, int(moved))
        else:
            if self._offset + given < self._last:  # a restart, whose first step may be numbered 0
                self._offset = self._last + (moved and not given)
            number = self._offset + given
        self._x, self._last = x, number
        return number
