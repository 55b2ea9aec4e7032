"""Levenberg–Marquardt steps for least squares, on a structured model or on Gauss–Newton's."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.linalg import svd

from cutebench.methods.safeguards.options import GuardOptions
from cutebench.numerics.arrays import EPSILON, Breakdown, Matrix, Vector, norm
from cutebench.numerics.linesearch import MOST_TRIALS, ROUNDING

ACCEPTED, POOR, GOOD = 1e-4, 0.25, 0.75  # ratios of the actual fall to the predicted one
FAST_FALL = 0.2  # Fletcher and Xu's sign of a small residual, for which Gauss–Newton is best


class TrustRegion:
    """Each step uses the model that predicted the last one better, as NL2SOL does."""

    def __init__(
        self, residuals: Callable[[Vector], Vector], x: Vector, options: GuardOptions
    ) -> None:
        self._residuals, self._has = residuals, options.has
        self._radius = norm(x) or 1.0
        self._structured = False

    def step(
        self, x: Vector, residuals: Vector, jacobian: Matrix, second_order: Matrix
    ) -> tuple[Vector, Vector]:
        """An accepted step, and the residuals at its end."""
        size = norm(residuals)
        rounding = ROUNDING * size * (size + norm(np.abs(jacobian) @ np.abs(x)))
        rounding *= self._has("rounding")
        model = cache(partial(_model, residuals, jacobian, second_order))
        for _ in range(MOST_TRIALS):
            curvatures, slopes, axes = model(self._structured)
            step = -damped_coordinates(curvatures, slopes, self._radius) @ axes
            if np.array_equal(x + step, x):
                break
            trial, image = self._residuals(x + step), jacobian @ step
            fall = (residuals - trial) @ (residuals + trial) / 2
            simple = -(residuals + image / 2) @ image
            full = simple - step @ second_order @ step / 2
            ratio = (fall + rounding) / (abs(full if self._structured else simple) + rounding)
            if not ratio > POOR:
                self._radius = norm(step) / 4
            elif ratio > GOOD:
                self._radius = max(self._radius, 2 * norm(step))
            # Once rounding hides the difference, the structured model is the one with a theorem.
            no_worse = abs(fall - full) <= abs(fall - simple) + rounding
            preferred = (no_worse and fall < FAST_FALL * size**2 / 2) or not self._has("switching")
            self._structured = bool(second_order.any() and preferred)
            if ratio > ACCEPTED:
                return step, trial
        raise Breakdown("the trust region has shrunk to nothing")


def _model(
    residuals: Vector, jacobian: Matrix, second_order: Matrix, structured: bool
) -> tuple[Vector, Vector, Matrix]:
    """The model's eigenvalues, its gradient along the eigenvectors, and those as rows."""
    if structured:
        values, vectors = np.linalg.eigh(jacobian.T @ jacobian + second_order)
        return np.maximum(np.abs(values), EPSILON**2), residuals @ jacobian @ vectors, vectors.T
    # From J itself, since JᵀJ has half the digits.
    left, singular, right = svd(jacobian, full_matrices=False, lapack_driver="gesvd")
    kept = singular > EPSILON * singular[0]
    return singular[kept] ** 2, (singular * (residuals @ left))[kept], right[kept]


def damped_coordinates(curvatures: Vector, slopes: Vector, radius: float) -> Vector:
    """slopes / (curvatures + damping), with the least damping that brings it within `radius`.

    The damping is found by Hebden's iteration, which rises to it monotonically.
    """
    damping = 0.0
    for _ in range(MOST_TRIALS):
        step = slopes / (curvatures + damping)
        length = norm(step)
        if not length > 1.01 * radius:
            break
        sensitivity = np.dot(step, step / (curvatures + damping))
        damping += (length / radius - 1) * length**2 / sensitivity
    return step
