"""A sparse product that loses no digits to cancellation."""

import numpy as np
from scipy.sparse import csr_array

from cutebench.numerics.arrays import Vector

_SPLITTER = 2.0**27 + 1


def _halves(values: Vector) -> tuple[Vector, Vector]:
    scaled = _SPLITTER * values
    high = scaled - (scaled - values)
    return high, values - high


def exact_sum(start: Vector, rows: csr_array, weights: Vector) -> Vector:
    """start + rowsᵀ·weights, as if in twice the precision.

    Dekker's product gives each term's rounding error. Terms are then cut at a power of two above
    their column's total, as Rump, Ogita and Oishi do, so that their upper parts add exactly.
    """
    factors = np.repeat(weights, np.diff(rows.indptr))
    terms = rows.data * factors
    (a, b), (c, d) = _halves(rows.data), _halves(factors)
    errors = ((a * c - terms) + a * d + b * c) + b * d

    def by_column(values: Vector) -> Vector:
        return np.bincount(rows.indices, values, start.size)

    ceilings = np.ldexp(2.0, np.frexp(by_column(np.abs(terms)))[1])[rows.indices]
    upper = (ceilings + terms) - ceilings
    return (start + by_column(upper)) + by_column((terms - upper) + errors)
