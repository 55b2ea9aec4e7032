"""A problem's start and bounds, with the fixed variables still in."""

from dataclasses import dataclass, field, replace

import numpy as np

from cutebench.problems.problem import Vector
from cutebench.problems.sparse import free_positions


@dataclass(frozen=True)
class Frame:
    x0: Vector
    lower: Vector
    upper: Vector
    c_lower: Vector
    c_upper: Vector
    multipliers0: Vector = field(default_factory=lambda: np.zeros(0))

    def freed(self) -> "Frame":
        """Without them. Its fields are then a Problem's."""
        free = free_positions(self.lower, self.upper) >= 0
        return replace(self, x0=self.x0[free], lower=self.lower[free], upper=self.upper[free])
