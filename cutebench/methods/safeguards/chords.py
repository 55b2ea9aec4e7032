"""Restoration by the Jacobian in hand. It costs values of c, so it is taken only where needed."""

import numpy as np

from cutebench.numerics.arrays import Vector, norm
from cutebench.numerics.equality import Iterate, Model, Point
from cutebench.numerics.linesearch import Arc

SLIGHT = 0.03  # a bend below this share of the step is not worth a second value of c
MOST_CHORDS = 3
NEGLIGIBLE = 1e-10
RATE = 0.5  # a chord step must cut the miss by this, and be this much shorter than the step


def bent(step: Vector, chord: Vector) -> Arc:
    return Arc(step, chord) if norm(chord) > SLIGHT * norm(step) else Arc(step)


def chorded(model: Model, at: Iterate, refused: Point, target: Vector | float = 0.0) -> Point:
    """A point near a refused trial at which c is nearer its target, or else that trial."""
    x, values = refused.x, refused.c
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
    return refused if x is refused.x else Point(x, model.objective(x), values)
