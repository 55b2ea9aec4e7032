"""Further restoration by the Jacobian in hand, which costs only values of c."""

import numpy as np

from cutebench.numerics.arrays import Vector, norm
from cutebench.numerics.equality import Iterate, Model

MOST_CHORDS = 3
NEGLIGIBLE = 1e-10
RATE = 0.5  # a chord step must cut the miss by this, and be this much shorter than the step


def chorded(
    model: Model, at: Iterate, x: Vector, target: Vector | float = 0.0
) -> tuple[Vector, Vector]:
    """A point near x at which c is nearer its target, and c there."""
    values = model.constraints(x)
    for _ in range(MOST_CHORDS):
        if not NEGLIGIBLE < (miss := norm(values - target)) < np.inf:
            break
        chord = at.basis.restore(values - target)
        if not norm(chord) < RATE * norm(x - at.x):
            break
        after = model.constraints(x + chord)
        if not norm(after - target) < RATE * miss:
            break
        x, values = x + chord, after
    return x, values
