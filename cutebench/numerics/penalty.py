"""The exact penalty function Θ = f + σ‖c‖₂, and the search on it that the equality methods share.

Equation numbers are Gilbert's.
"""

from dataclasses import dataclass

import numpy as np

from cutebench.numerics.arrays import Vector, norm
from cutebench.numerics.equality import Iterate, Model, Point
from cutebench.numerics.linesearch import Descent, Step, backtrack
from cutebench.numerics.radius import Radius

GROWTH = 2.0
LEAST_MARGIN = 1e-4


def followed(weight: float, needed: float) -> float:
    """A weight σ above what descent needs. Unlike the papers' it also falls, once far too high."""
    least = 1.1 * needed + LEAST_MARGIN
    if weight < least:
        return least + needed
    return max(least + needed, weight / 10) if weight > 3 * (least + needed) else weight


@dataclass(frozen=True)
class Arc:
    """α ↦ x + α·direction + α²·bend."""

    direction: Vector
    bend: Vector | float = 0.0


class PenaltySearch:
    def __init__(self, model: Model, start: Iterate, safeguards: bool, share: float = 1e-3) -> None:
        self._model, self._safeguards, self._share = model, safeguards, share
        self.weight = 2 * norm(start.multipliers) or 1.0  # σ₀ of §2.3
        self._margin = 0.0 if safeguards else self.weight / 100  # σ̄ of (2.3)
        self.radius = Radius(start.x, safeguards)
        self._ceiling = 0.0  # the right side of the descent condition that held last

    def merit(self, point: Point) -> float:
        return point.f + self.weight * norm(point.c)

    def suffices(self, at: Iterate) -> bool:
        return self.weight >= norm(at.multipliers) + self._margin  # (2.3) and (2.16)

    def adapt(self, at: Iterate, step: Vector | None = None) -> None:
        """Set σ so that the reduced SQP direction, and `step` if given, lead downhill."""
        needed = norm(at.multipliers)
        if not self._safeguards:
            if not self.suffices(at):
                self.weight = max(GROWTH * self.weight, needed + self._margin)
            return
        restoration = at.restoration(at.c, self.radius)
        if 0 < (gain := at.gain(restoration)) < 0.99 * norm(at.c):
            # Where the Jacobian is nearly singular, λ is huge, and far more than this step needs.
            needed = abs(float(at.gradient @ restoration)) / gain
        if step is not None and (gain := at.gain(step)) > 0:
            needed = max(needed, at.gradient @ step / gain)
        self.weight = followed(self.weight, needed)

    def arc(self, at: Iterate, tangent: Vector, after_tangent: Vector) -> Arc:
        """(2.7). At α = 1 it is the tangent step, then restoration from the c found at its end."""
        restoration = at.restoration(at.c, self.radius)
        if not np.isfinite(norm(after_tangent)):
            return Arc(tangent + restoration)
        return Arc(tangent + restoration, at.restoration(after_tangent, self.radius) - restoration)

    def search(self, at: Iterate, arc: Arc, carried: float = 0.0) -> Step[Point]:
        """Backtrack to (2.9). For (2.15), 1 − ρ of the last spare decrease is `carried`."""
        start = self.merit(at)
        # Θ′(x; d), or the bound on it that convexity gives if the step falls short of c + Ad = 0.
        slope = at.gradient @ arc.direction - self.weight * at.gain(arc.direction)
        spare = carried * (self._ceiling - start)
        rounding = at.rounding(self.weight) if self._safeguards else 0.0
        step = backtrack(
            lambda size: self._model.evaluate(at.x + size * arc.direction + size**2 * arc.bend),
            self.merit,
            Descent(start, slope, self._share, spare + rounding),
        )
        self._ceiling = start + spare + self._share * step.size * slope
        self.radius.learn(step.size, step.point.x - at.x)
        return step
