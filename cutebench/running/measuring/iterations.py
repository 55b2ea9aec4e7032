"""Gives each of a run's points an iteration, from whatever the method has said of its count."""

import math
from bisect import bisect_left
from dataclasses import dataclass, field


@dataclass
class Iterations:
    """A point's place counts the points that the common test saw before it. The start's is 0."""

    places: list[int] = field(default_factory=list)  # of the reports
    numbers: list[int] = field(default_factory=list)
    last_place: int = 0
    total: int | None = None  # the count that the method returned
    assumed: int | None = None  # from its values, if it has no count and takes no derivatives
    moved_start: bool = False  # its second point may be x0, moved inside the bounds

    def report(self, number: int) -> None:
        self.places.append(self.last_place)
        self.numbers.append(number)

    @property
    def count(self) -> int | None:
        """The method's own, if it has one."""
        return self.numbers[-1] if self.total is None and self.numbers else self.total

    def told(self, place: int) -> tuple[int | None, bool]:
        """The method's own count when it next gave one, and whether that may lie past the point."""
        (_, before), (end, number) = self._around(place)
        if number is None or self.count is None:
            return self.count, False
        if not place < end:
            return number, False
        return (number, number > before + 1) if place else (0, False)

    def estimated(self, place: int) -> int:
        """Between two counts the points share the iterations evenly, but none is more than one.

        After the last they go on at the same rate, and with none each point is an iteration.
        """
        (start, before), (end, number) = self._around(place)
        if number is None and not self.places:
            return max(place - self.moved_start, 0)
        if number is None:
            return before + math.ceil((place - start) * (before / start if start and before else 1))
        if place >= end:
            return number
        return before + math.ceil(
            min(number - before, end - start) * (place - start) / (end - start)
        )

    def _around(self, place: int) -> tuple[tuple[int, int], tuple[int, int | None]]:
        """The place and number of the last count before a place, and of the first from it on."""
        index = bisect_left(self.places, place)
        before = (self.places[index - 1], self.numbers[index - 1]) if index else (0, 0)
        if index < len(self.places):
            return before, (self.places[index], self.numbers[index])
        return before, (self.last_place, self.assumed if self.total is None else self.total)
