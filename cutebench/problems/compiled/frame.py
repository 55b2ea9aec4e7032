"""A problem's start and bounds, with the fixed variables still in."""

from dataclasses import dataclass

from cutebench.problems.problem import Vector
from cutebench.problems.sparse import free_positions


@dataclass(frozen=True)
class Frame:
    x0: Vector
    lower: Vector
    upper: Vector
    c_lower: Vector
    c_upper: Vector

    def freed(self) -> "Frame":
        """Without them. Its fields are then a Problem's."""
        free = free_positions(self.lower, self.upper) >= 0
        return Frame(self.x0[free], self.lower[free], self.upper[free], self.c_lower, self.c_upper)
