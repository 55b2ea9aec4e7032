"""The safeguard against huge steps: a bound on their length that follows the line search."""

import math

from cutebench.numerics.arrays import AnyMatrix, Vector, norm
from cutebench.numerics.equality import Iterate

GROWTH = 3.0  # times the length of a step that was accepted whole
KEPT = 2.0  # times the length of one that was cut back
LEAST_SHRINK = 0.1
FLOOR = 1e-8  # times the first length: shorter steps are cut back by rounding alone


class Radius:
    """It starts at the size of x, or of a vector of ones, and is infinite if not `enabled`."""

    def __init__(self, x: Vector, enabled: bool, scale: float = 1.0) -> None:
        self.length = scale * max(norm(x), math.sqrt(x.size)) if enabled else math.inf
        self._floor = FLOOR * self.length

    def learn(self, step_size: float, moved: Vector) -> None:
        if step_size >= 1:
            self.length = max(self.length, GROWTH * norm(moved))
        else:
            self.length = max(LEAST_SHRINK * self.length, KEPT * norm(moved), self._floor)

    def share(self, step: Vector) -> float:
        """How much of the step fits."""
        length = norm(step)
        return 1.0 if length <= self.length else self.length / length

    def shorten(self, step: Vector) -> Vector:
        return self.share(step) * step

    def restoration(self, at: Iterate, values: Vector) -> Vector:
        """−A⁻·values, kept within the radius."""
        newton = at.newton if values is at.c else at.basis.restore(values)
        return self.dogleg(newton, at.jacobian, values)

    def dogleg(self, newton: Vector, jacobian: AnyMatrix, values: Vector) -> Vector:
        """Powell's step toward values + jacobian·step = 0, whose solution is `newton`.

        Near a singular Jacobian, a shortened Newton step would hardly lower the values.
        """
        if not norm(newton) > self.length:
            return newton
        descent = -(values @ jacobian)
        image = norm(jacobian @ descent)
        if not image:
            return 0 * descent
        corner = descent * (norm(descent) / image) ** 2
        if norm(corner) >= self.length:
            return self.shorten(corner)
        return corner + (newton - corner) * ((self.length - norm(corner)) / norm(newton - corner))
