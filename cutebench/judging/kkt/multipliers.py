"""The common test's conditions on the multipliers, as fits that minimize the largest residual."""

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from cutebench.judging.kkt.point import Point
from cutebench.judging.kkt.residual_bounds import MultiplierFit
from cutebench.numerics.arrays import Vector


def stationarity(at: Point, gradient: Vector, limit: float, tol: float) -> MultiplierFit:
    """∇f + Jᵀλ + z, and then multiplier times slack for each inequality, all within `limit`.

    A side within `tol` counts as active. Its product is stored as a zero, so that the pattern is
    the same at every point.
    """
    normals, signed = at.normals, at.sides.signed
    slacks = np.where(signed & (at.excesses < -tol), -at.excesses, 0.0)
    count, n = int(signed.sum()), at.x.size
    rows = normals
    if count:
        ends = normals.indptr[1:][signed]
        compressed = (
            np.insert(normals.data, ends, slacks[signed]),
            np.insert(normals.indices, ends, n + np.arange(count)),
            normals.indptr + np.concatenate([[0], np.cumsum(signed)]),
        )
        rows = csr_array(compressed, shape=(signed.size, n + count))
    target = np.concatenate([gradient, np.zeros(count)])
    return MultiplierFit(target, rows, np.full(target.size, limit), signed, slacks / limit)


def gap_terms(at: Point) -> Vector:
    """Two rows, whose larger product with λ is |λᵀc| of the equalities plus Σ λ|s| of the rest.

    The equalities' terms keep their signs, so that the sum does not depend on how they are
    combined. What is within rounding of zero is zero.
    """
    excesses = np.where(np.abs(at.excesses) > at.rounding, at.excesses, 0.0)
    return np.where(at.sides.signed, np.abs(excesses), [excesses, -excesses])


def guarded(plain: MultiplierFit, gap: Vector, gap_limit: float, limits: Vector) -> MultiplierFit:
    """With the gap as two more components, and with lower limits on the variables' components."""
    rest = plain.limits[limits.size :]
    return MultiplierFit(
        np.concatenate([plain.target, np.zeros(2)]),
        sparse.hstack([plain.rows, csr_array(gap.T)], format="csr"),
        np.concatenate([limits, rest, np.full(2, gap_limit)]),
        plain.signed,
        plain.complementarity,
    )
