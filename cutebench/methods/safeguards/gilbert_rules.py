"""What Gilbert's method does, with safeguards, in the place of each printed formula."""

import math

from cutebench.methods.safeguards.hessians import reduced_hessian
from cutebench.methods.safeguards.options import EqualityOptions
from cutebench.methods.safeguards.penalty import PenaltySearch, rounding
from cutebench.numerics.arrays import Vector, norm
from cutebench.numerics.equality import Iterate, Model, Point
from cutebench.numerics.linesearch import Arc, Step

NEARLY_TANGENT = 0.3  # the most restoration, beside the tangent step, in a step that is extended
NEAR_ENOUGH, FARTHEST = 1.3, 10.0  # factors between the unit step and the parabola's minimizer


class GuardedRules(PenaltySearch):
    most_pieces = 6

    def __init__(self, model: Model, y: Iterate, options: EqualityOptions, share: float) -> None:
        super().__init__(model, y, options, share)
        limited = options.has("limited")
        self.hessian = reduced_hessian(model, options, scaled=True, limited=limited)

    def suffices(self, at: Iterate) -> bool:
        return self.weight >= norm(at.multipliers)

    def bounded(self, step: Vector) -> Vector:
        return self.radius.shorten(step)

    def piece(self, at: Iterate, tangent: Vector) -> Arc:
        return Arc(tangent + self.radius.restoration(at, at.c))

    def search(self, at: Iterate, arc: Arc, spare: float = 0.0) -> Step[Point]:
        """With a nearly exact search BFGS learns a quadratic soon, at no cost in Jacobians."""
        restoration = self.radius.restoration(at, at.c)
        found, tangent = super().search(at, arc, spare), arc.direction - restoration
        if found.size < 1 or not self._options.has("extension"):
            return found
        slope = at.gradient @ tangent
        noise = 1e3 * rounding(at, self.weight, self._options)
        if norm(restoration) > NEARLY_TANGENT * norm(tangent) or not -slope > noise:
            return found
        change = found.point.f - at.f + at.multipliers @ (found.point.c - at.c)  # of the Lagrangian
        size = min(slope / (2 * (slope - change)), FARTHEST) if change > slope else FARTHEST
        if 1 / NEAR_ENOUGH < size < NEAR_ENOUGH:
            return found
        x = at.x + restoration + size * tangent
        if not math.isfinite(norm(values := self._model.constraints(x))):
            return found
        point = self.trial(at, x + self.radius.restoration(at, values))
        if not -math.inf < self.merit(point) < self.merit(found.point):
            return found
        self.radius.learn(1.0, point.x - at.x)
        return Step(size, point)
