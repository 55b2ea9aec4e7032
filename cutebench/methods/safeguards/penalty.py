"""A search on the exact penalty function f + σ‖c‖₂, along Gilbert's arc, that holds from afar."""

import numpy as np

from cutebench.methods.safeguards.chords import NEGLIGIBLE, bent, chorded
from cutebench.methods.safeguards.options import EqualityOptions
from cutebench.methods.safeguards.radius import Radius
from cutebench.numerics.arrays import Vector, norm
from cutebench.numerics.equality import Iterate, Model, Point
from cutebench.numerics.linesearch import ROUNDING, Arc, Descent, Step, backtrack

LEAST_MARGIN = 1e-4
FUNNEL, FUNNEL_SHRINK = 0.1, 0.9  # the ‖c‖ below which f alone may judge a step, and its fall
FUNNEL_SHARE = 0.1  # of the predicted fall in f that such a step must reach
RESTORED = 0.9  # the share of its predicted fall in ‖c‖ at which a restoration step has worked


def followed(weight: float, needed: float) -> float:
    """A weight σ above what descent needs. Unlike the papers' it also falls, once far too high."""
    least = 1.1 * needed + LEAST_MARGIN
    if weight < least:
        return least + needed
    return max(least + needed, weight / 10) if weight > 3 * (least + needed) else weight


def rounding(at: Iterate, weight: float, options: EqualityOptions) -> float:
    """The rounding error to allow for in f + weight·‖c‖."""
    if not options.has("rounding"):
        return 0.0
    size, terms = np.abs(at.x), max(1.0, np.sqrt(at.x.size) / 10)  # a long sum has more error
    in_f = terms * (abs(at.f) + np.abs(at.gradient) @ size)
    return ROUNDING * (in_f + weight * norm(abs(at.jacobian) @ size))


class PenaltySearch:
    def __init__(
        self, model: Model, start: Iterate, options: EqualityOptions, share: float = 1e-3
    ) -> None:
        self._model, self._options, self._share = model, options, share
        self.weight = 2 * norm(start.multipliers) or 1.0
        self.radius = Radius(start.x, options.has("radius"))
        self._funnel = FUNNEL if options.has("funnel") else -1.0
        self._restored = np.inf if options.has("restoration") else -1.0  # the least ‖c‖ so reached

    def merit(self, point: Point) -> float:
        return point.f + self.weight * norm(point.c)

    def slope(self, at: Iterate, direction: Vector) -> float:
        """Of a tangent step plus the restoration, which may fall short of c + Ad = 0.

        What rounding leaves of the tangent step across the constraints is not counted.
        """
        restoration = self.radius.restoration(at, at.c)
        across = at.multipliers @ (at.jacobian @ (direction - restoration))
        return at.gradient @ direction + across - self.weight * at.gain(restoration)

    def adapt(self, at: Iterate, step: Vector | None = None) -> None:
        """Set σ so that the reduced SQP direction, and `step` if given, lead downhill."""
        needed = norm(at.multipliers)
        restoration = self.radius.restoration(at, at.c)
        if 0 < (gain := at.gain(restoration)) < 0.99 * norm(at.c):
            # Where the Jacobian is nearly singular, λ is huge, and far more than this step needs.
            needed = abs(float(at.gradient @ restoration)) / gain
        if step is not None and (gain := at.gain(step)) > 0:
            needed = max(needed, at.gradient @ step / gain)
        least = 0.0 if self._options.has("penalty") else self.weight
        self.weight = max(followed(self.weight, needed), least)

    def piece(self, at: Iterate, tangent: Vector) -> Arc:
        return Arc(tangent + self.radius.restoration(at, at.c))

    def arc(self, at: Iterate, tangent: Vector) -> tuple[Arc, Vector]:
        """At α = 1 it is the tangent step, then restoration from c there, which is given too.

        With `chord`, that c is inferred from the one at the end of the whole straight step. The
        bend is then a chord step, and if it is slight, the first trial needs no other value of c.
        """
        restoration = self.radius.restoration(at, at.c)
        straight, chord = tangent + restoration, self._options.has("chord")
        if chord:
            values = self._model.constraints(at.x + straight) - at.jacobian @ restoration
        else:
            values = self._model.constraints(at.x + tangent)
        if not np.isfinite(norm(values)):
            return Arc(straight), values
        bend = self.radius.restoration(at, values) - restoration
        return (bent if chord else Arc)(straight, bend), values

    def search(self, at: Iterate, arc: Arc, spare: float = 0.0) -> Step[Point]:
        """The merit may end `spare` higher than Armijo's condition alone would let it."""
        allowance = spare + rounding(at, self.weight, self._options)
        descent = Descent(self.merit(at), self.slope(at, arc.direction), self._share, allowance)
        rate = at.gradient @ arc.direction

        def in_funnel(size: float, point: Point) -> bool:
            """Near dependent constraints σ is huge, and would allow only tiny steps."""
            fall, violation = at.f - point.f, norm(point.c)
            enough = max(-FUNNEL_SHARE * size * rate, violation) < fall < np.inf
            return bool(rate < 0 and violation <= self._funnel and enough)

        def restores(size: float, point: Point) -> bool:
            """Far from c = 0, λ and so σ say little of what feasibility will cost in f."""
            if size < 1 or not (np.isfinite(point.f) and norm(point.c) < self._restored):
                return False
            restoration = self.radius.restoration(at, at.c)
            worked = norm(at.c) - norm(point.c) > RESTORED * at.gain(restoration) > NEGLIGIBLE
            return worked and norm(restoration) > norm(arc.direction - restoration)

        def excused(size: float, point: Point) -> bool:
            return in_funnel(size, point) or restores(size, point)

        def trial(size: float) -> Point:
            x = at.x + arc(size)
            if not np.isfinite(norm(values := self._model.constraints(x))):
                return Point(x, np.inf, values)
            point = Point(x, self._model.objective(x), values)
            if descent.holds(size, self.merit(point)) or excused(size, point):
                return point
            # The Lagrangian foretells f at the restored point.
            mends = descent.holds(size, point.f + at.multipliers @ values)
            return (
                chorded(self._model, at, point) if mends and self._options.has("chord") else point
            )

        step = backtrack(trial, self.merit, descent, excused)
        if self.merit(step.point) > descent.start + allowance:  # neither excuse may serve for ever
            if in_funnel(step.size, step.point):
                self._funnel *= FUNNEL_SHRINK
            else:
                self._restored = norm(step.point.c)
        self.radius.learn(step.size, step.point.x - at.x)
        return step
