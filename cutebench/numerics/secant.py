"""Secant updates, which give a B₊ with B₊·step = change, and what keeps them positive definite."""

import numpy as np

from cutebench.numerics.arrays import Breakdown, Matrix, Vector

PHI = {"bfgs": 0.0, "dfp": 1.0}
LEAST_CURVATURE = 0.2  # Powell's share of sᵀBs that damping leaves in sᵀy
MOST_DEFLATION = 0.1
LEAST_EIGENVALUE = 1e-14  # as a share of the greatest
NEAREST_SINGULAR = 0.9  # how far phi may go toward the value that makes B₊ singular


def broyden_family(matrix: Matrix, step: Vector, change: Vector, phi: float = 0.0) -> Matrix:
    """Yabe and Yamaki's (2.1): phi = 0 is BFGS, and phi = 1 is DFP."""
    image = matrix @ step
    predicted, observed = step @ image, step @ change
    updated = matrix - np.outer(image, image) / predicted + np.outer(change, change) / observed
    if phi:
        difference = change / observed - image / predicted
        updated += phi * predicted * np.outer(difference, difference)
    return updated


def singular_phi(matrix: Matrix, step: Vector, change: Vector) -> float:
    """The negative phi at which the update of a positive definite matrix turns singular."""
    ratio = (
        (step @ matrix @ step)
        * (change @ np.linalg.lstsq(matrix, change)[0])
        / (step @ change) ** 2
    )
    return -1 / (ratio - 1) if ratio > 1 else -np.inf


def powell_symmetric(matrix: Matrix, step: Vector, change: Vector) -> Matrix:
    """PSB: the nearest symmetric matrix in the Frobenius norm."""
    miss, direction = change - matrix @ step, step / (step @ step)
    half = np.outer(miss - (miss @ step) / 2 * direction, direction)
    return matrix + (half + half.T)


def broyden_rank_one(matrix: Matrix, step: Vector, change: Vector) -> Matrix:
    """The nearest matrix in the Frobenius norm, symmetric or not."""
    return matrix + np.outer(change - matrix @ step, step / (step @ step))


def structured(
    known: Matrix, rest: Matrix, step: Vector, change: Vector, phi: float, safeguards: bool
) -> Matrix:
    """Yabe and Yamaki's (2.3): A₊ from C₊, A, s and y♯, for a Hessian of which C is known.

    With safeguards, C₊ + A₊ is positive definite.
    """
    if not step.any():
        return rest
    whole = known + rest  # B♯, (2.2)
    target = known @ step + change  # z, (1.8)
    if safeguards:
        whole = positive_definite(whole)
        target = damped(whole, step, target)
        if phi < 0:
            phi = max(phi, NEAREST_SINGULAR * singular_phi(whole, step, target))  # §6
    updated = broyden_family(whole, step, target, phi) - known
    if not np.isfinite(updated).all():
        raise Breakdown("the update is not finite")
    return updated


def damped(matrix: Matrix, step: Vector, change: Vector) -> Vector:
    """Powell's damping: `change`, moved toward matrix·step until its curvature is positive."""
    return damped_change(matrix @ step, step, change)


def damped_change(image: Vector, step: Vector, change: Vector) -> Vector:
    predicted, observed = step @ image, step @ change
    if observed >= LEAST_CURVATURE * predicted:
        return change
    share = (1 - LEAST_CURVATURE) * predicted / (predicted - observed)
    return share * change + (1 - share) * image


def deflated(matrix: Matrix, step: Vector, change: Vector) -> Matrix:
    """The matrix scaled down to the curvature just seen: BFGS is slow to lower eigenvalues."""
    predicted, observed = step @ matrix @ step, step @ change
    return (
        matrix * max(observed / predicted, MOST_DEFLATION) if 0 < observed < predicted else matrix
    )


def positive_definite(matrix: Matrix) -> Matrix:
    """A symmetric matrix itself if it is, and otherwise with the sizes of its eigenvalues."""
    if not np.isfinite(matrix).all():
        raise Breakdown("the Hessian's approximation is not finite")
    try:
        np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        values, vectors = np.linalg.eigh(matrix)
        sizes = np.maximum(np.abs(values), LEAST_EIGENVALUE * (np.abs(values).max() or 1.0))
        return (vectors * sizes) @ vectors.T
    return matrix
