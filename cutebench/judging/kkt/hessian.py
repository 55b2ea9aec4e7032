"""The Lagrangian's Hessian for the judge: the problem's own, or else by differences."""

import numpy as np
from scipy.sparse import csr_array

from cutebench.judging.kkt.point import Point
from cutebench.numerics.arrays import EPSILON, Vector
from cutebench.problems.problem import Problem

MOST_ENTRIES = 5_000_000
SMALL = 200  # variables: up to here a Hessian costs little, and 2n gradients can stand in for it
STEP = EPSILON ** (1 / 3)  # of a central difference, as a share of max(|x|, LEAST_SIZE)
LEAST_SIZE = 1e-4


def has_hessian(problem: Problem) -> bool:
    return bool(problem.hessian) and problem.hessian_size <= MOST_ENTRIES


def is_cheap(problem: Problem) -> bool:
    return has_hessian(problem) and problem.n <= SMALL


def hessian_at(at: Point, multipliers: Vector) -> csr_array | None:
    """`multipliers` has one for each side. None if the Hessian is too large, or not finite."""
    problem, sides = at.problem, at.sides
    by_constraint = np.bincount(sides.rows, sides.signs * multipliers, problem.m)[
        : problem.m
    ].astype(float)
    if problem.hessian and has_hessian(problem):
        hessian = problem.hessian(at.x, by_constraint)
    elif problem.n <= SMALL:
        hessian = _differenced(at, by_constraint)
    else:
        return None
    return hessian if np.isfinite(hessian.data).all() else None


def _differenced(at: Point, by_constraint: Vector) -> csr_array:
    """The steps stay within the bounds, outside which the functions may not be defined."""
    problem, steps = at.problem, STEP * np.maximum(np.abs(at.x), LEAST_SIZE)
    below = np.clip(problem.lower, at.x - steps, at.x)
    above = np.clip(problem.upper, at.x, at.x + steps)

    def gradient(index: int, value: float) -> Vector:
        x = at.x.copy()
        x[index] = value
        return problem.gradient(x) + (
            by_constraint @ problem.jacobian(x) if by_constraint.any() else 0
        )

    rows = np.zeros((problem.n, problem.n))
    for i in np.flatnonzero(below < above).tolist():
        rows[i] = (gradient(i, above[i]) - gradient(i, below[i])) / (above[i] - below[i])
    return csr_array((rows + rows.T) / 2)
