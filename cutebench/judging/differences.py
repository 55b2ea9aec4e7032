"""Holds a directional derivative against differences, whose own error is measured and not assumed.

The differences are one-sided, so that they stay within bounds. They are taken at steps of many
sizes, since no one size suits every scaling and every level of noise.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from cutebench.numerics.arrays import EPSILON, Vector

RATIO = 4.0  # between one step and the next
STEPS = RATIO ** -np.arange(1, 22)  # as multiples of the direction, from 0.25 to 2e-13
USUAL = 7  # the index of the step that is tried first, 1.5e-5
CLEAR = 10  # a discrepancy is clear if it is this many times the error of the differences
COARSEST = 1e-7  # the rounding error of a value that never changes, as a share of max(1, |F|)

Line = Callable[[float], Vector]  # F(x + t·d), as a function of t


@dataclass(frozen=True)
class Slopes:
    """Each field has an entry for each component of F."""

    values: Vector  # the best estimate of the derivative, or NaN if there is none
    steps: Vector  # the step that gave it
    agrees: Any  # the given derivative was confirmed
    differs: Any  # the differences settle clearly on another value, and never on the given one


def extrapolated(long: Vector, short: Vector) -> Vector:
    """Richardson's estimate of the slope, of second order, from the quotients at two steps."""
    return (RATIO * short - long) / (RATIO - 1)


def slopes(line: Line, start: Vector, given: Vector, terms: Vector, tolerance: float) -> Slopes:
    """Of F along a line, where F is `start` at t = 0 and its derivative is said to be `given`.

    `terms` is the size of the terms that make up F, and so of its rounding error. Two values of F
    suffice if they confirm every component, to `tolerance` times its slope and its curvature.
    """
    changes = {k: line(STEPS[k]) - start for k in (USUAL, USUAL + 1)}
    long, short = (change / STEPS[k] for k, change in changes.items())
    first, curvature = extrapolated(long, short), np.abs(long - short) / STEPS[USUAL]
    allowed = tolerance * (np.abs(given) + np.nan_to_num(curvature, posinf=0.0))
    agrees = np.abs(first - given) <= allowed
    if agrees.all():
        return Slopes(first, np.full(start.size, STEPS[USUAL]), agrees, ~agrees)

    table = np.array([changes[k] if k in changes else line(t) - start for k, t in enumerate(STEPS)])
    quotients = table / STEPS[:, None]
    estimates = extrapolated(quotients[:-1], quotients[1:])
    # An estimate's error is taken from its distance to its two neighbours, and from the noise.
    moves = np.abs(np.diff(estimates, axis=0))
    errors = np.maximum(moves[:-1], moves[1:]) + _noise(table, start, terms) / STEPS[2:-1, None]
    best, each = np.nan_to_num(errors, nan=np.inf).argmin(axis=0), np.arange(start.size)
    values, error = np.where(agrees, first, estimates[best + 1, each]), errors[best, each]

    # Ripples in F, or a kink nearby, give one slope at long steps and another at short ones.
    gap = np.abs(values - given)
    near = np.abs(estimates - given) < gap / 4
    differs = ~agrees & (gap > CLEAR * error) & ~(near[:-1] & near[1:]).any(axis=0)
    # A derivative that is taken by differences may be this far off, which confirms nothing.
    excused = gap <= allowed + np.sqrt(EPSILON) * terms
    agrees |= excused & (gap <= allowed + CLEAR * error)
    return Slopes(values, STEPS[best + 1], agrees, differs & ~excused)


def _noise(changes: Vector, start: Vector, terms: Vector) -> Vector:
    """The error in one value of F: from rounding, from noise, or from a limit on its digits."""
    # Over the shortest steps F is linear, and whatever departs from that is noise.
    scatter = np.abs(changes[-4:-1] / RATIO - changes[-3:]).max(axis=0)
    # If F stays the same over some steps, its least change shows how finely it is resolved.
    least = np.where(np.abs(changes) > 0, np.abs(changes), np.inf).min(axis=0)
    least = np.where(np.isfinite(least), least, COARSEST * np.maximum(1.0, np.abs(start)))
    return 4 * (EPSILON * terms + scatter + np.where((changes == 0).any(axis=0), least, 0.0))
