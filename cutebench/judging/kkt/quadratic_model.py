"""Minimizes a quadratic model on linearized constraints, by Mehrotra's predictor-corrector method.

A library's solver needs a Hessian that is convex everywhere, and runs to absolute tolerances. This
one convexifies only as far as the inertia demands, and can be left after any iteration.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse import csc_array, csr_array

from cutebench.numerics.arrays import Vector, norm, reciprocals, row_norms, scale_rows

MOST_ITERATIONS = 40
MOST_REFINEMENTS = 8
TO_BOUNDARY = 0.995
MOST_RISES, SAFE_CENTERING, SAFE_TO_BOUNDARY = 3, 0.2, 0.9
FIRST_SLACK = 0.1  # the least slack at the start, for rows of length 1
ACCURACY = 0.1  # the duality gap at which to stop, as a share of the decrease
REGULARIZATION = 1e-9  # lets an LDLᵀ do without pivoting. Refinement takes it out again.
# Shares of each row's absolute sum that may be added to H's diagonal. The last always suffices.
SHIFTS = (1e-15, 1e-12, 1e-9, 1e-6, 1e-4, 1e-3, 1e-2, 1e-1, 1.1)


class Iterate(NamedTuple):
    step: Vector
    multipliers: Vector
    most_decrease: float  # an estimate from above of the decrease at the model's minimizer
    convexified: bool  # by more than rounding error explains


def iterates(
    gradient: Vector, hessian: csr_array, normals: csr_array, slacks: Vector, signed: Any
) -> Iterator[Iterate]:
    """Toward the least gᵀp + ½pᵀHp with Np ≤ slacks in the `signed` rows, and Np = 0 in the rest.

    The variables should be scaled to a size of about 1.
    """
    unit = max(np.abs(gradient).mean(), np.median(np.abs(hessian.diagonal())))
    factors = reciprocals(row_norms(normals))
    gradient, normals, slacks = gradient / unit, scale_rows(normals, factors), slacks * factors
    system = _NewtonSystem(hessian / unit, normals, signed)
    p, s = np.zeros(gradient.size), np.where(signed, np.maximum(slacks, FIRST_SLACK), 0.0)
    z = signed * FIRST_SLACK * np.abs(gradient).mean() / np.maximum(s, FIRST_SLACK)

    def decrease(step: Vector) -> float:
        return -step @ (gradient + system.curvature(step) / 2)

    def dual_residual() -> Vector:
        return gradient + system.curvature(p) + system.columns @ z

    def direction(products: Vector) -> tuple[Vector, Vector, Vector]:
        """Newton's changes in p, s and z, which aim to change s·z by `products`."""
        inverse = signed * reciprocals(z)
        dp, dz = system.solve(-dual_residual(), slacks - normals @ p - s - products * inverse)
        return dp, (products - s * dz) * inverse, dz

    def longest(ds: Vector, dz: Vector) -> float:
        return 1 / max(1.0, (-ds / s)[signed].max(), (-dz / z)[signed].max())

    rises = 0  # of the gap
    for _ in range(MOST_ITERATIONS):
        if not system.factor(signed * s * reciprocals(z)):
            return
        dp, ds, dz = direction(-s * z)
        if not signed.any():
            yield Iterate(dp, unit * factors * dz, unit * abs(gradient @ dp), system.convexified)
            return
        gap, length = s @ z, longest(ds, dz)
        # The gap bounds what is left only where the dual residual vanishes.
        most = max(decrease(p), decrease(p + dp), 0.0) + gap + np.abs(dual_residual()).sum()
        centering = ((s + length * ds) @ (z + length * dz) / gap) ** 3
        if rises < MOST_RISES:
            dp, ds, dz = direction(centering * gap / signed.sum() - s * z - ds * dz)
            length = TO_BOUNDARY * longest(ds, dz)
        else:  # Mehrotra's method can cycle, so plain path following takes over
            dp, ds, dz = direction(SAFE_CENTERING * gap / signed.sum() - s * z)
            length = SAFE_TO_BOUNDARY * longest(ds, dz)
        p, s, z = p + length * dp, s + length * ds, z + length * dz
        rises += s @ z > gap
        if not np.isfinite(most + s @ z):
            return
        yield Iterate(p, unit * factors * z, unit * most, system.convexified)
        if s @ z + np.abs(z) @ np.abs(normals @ p + s - slacks) < ACCURACY * decrease(p):
            return


class _NewtonSystem:
    """[H + shift, Nᵀ; N, −diag(ratios)], from which the rows of simple bounds are eliminated."""

    def __init__(self, hessian: csr_array, normals: csr_array, signed: Any) -> None:
        self._n, self._hessian, self.columns = hessian.shape[0], hessian, normals.T
        self._simple = signed & (np.diff(normals.indptr) <= 1)
        self._bounds, rows = normals[self._simple], normals[~self._simple]
        self._bound_columns, self._bound_squares = self._bounds.T, self._bounds.power(2).T
        self._sums, self._shift = abs(hessian).sum(axis=1), 0
        self._diagonal = hessian.diagonal()
        corner = csr_array((rows.shape[0],) * 2)
        whole = sparse.block_array([[hessian, rows.T.tocsr()], [rows, corner]], format="csr")
        self._off_diagonal = whole - sparse.diags_array(whole.diagonal(), format="csr")
        identity = sparse.eye_array(whole.shape[0], format="csr")
        self._upper = csc_array(sparse.triu(self._off_diagonal + identity))
        self._upper.sort_indices()
        constrained = np.bincount(rows.indices, minlength=self._n) > 0
        self._regularization = REGULARIZATION * np.append(constrained, -np.ones(rows.shape[0]))
        self._factors: Any = None

    @property
    def convexified(self) -> bool:
        return SHIFTS[self._shift] > REGULARIZATION

    def curvature(self, step: Vector) -> Vector:
        return self._hessian @ step + SHIFTS[self._shift] * self._sums * step

    def factor(self, ratios: Vector) -> bool:
        """With the least shift, no less than the last, that makes the model convex."""
        self._weights = 1 / ratios[self._simple]
        diagonal = self._diagonal + self._bound_squares @ self._weights
        for shift in range(self._shift, len(SHIFTS)):
            self._shift = shift
            shifted = diagonal + SHIFTS[self._shift] * self._sums
            self._main = np.append(shifted, -ratios[~self._simple])
            self._upper.data[self._upper.indptr[1:] - 1] = self._main + self._regularization
            try:
                if self._factors:
                    self._factors.update(self._upper, upper=True)
                else:
                    self._factors = qdldl.Solver(self._upper, upper=True)
            except RuntimeError:  # a pivot of exactly zero
                continue
            pivots = self._factors.factors()[1]
            if pivots.all() and (pivots > 0).sum() == self._n:
                return True
        return False

    def solve(self, top: Vector, bottom: Vector) -> tuple[Vector, Vector]:
        simple = self._simple
        top = top + self._bound_columns @ (self._weights * bottom[simple])
        right = np.append(top, bottom[~simple])
        solution = self._factors.solve(right)
        previous = norm(solution)
        for _ in range(MOST_REFINEMENTS):
            residual = right - self._off_diagonal @ solution - self._main * solution
            change = self._factors.solve(residual)
            if not norm(change) < previous:
                break
            solution, previous = solution + change, norm(change)
            if previous < 1e-6 * norm(solution):
                break
        step, multipliers = solution[: self._n], np.empty(bottom.size)
        multipliers[~simple] = solution[self._n :]
        multipliers[simple] = self._weights * (self._bounds @ step - bottom[simple])
        return step, multipliers
