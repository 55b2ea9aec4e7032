"""The second-order rule: the decrease that Newton's model predicts along the active constraints."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import qdldl
from scipy import sparse
from scipy.sparse import csc_array, csr_array

from cutebench.judging.kkt.curvature import Bordered
from cutebench.judging.kkt.hessian import has_hessian, hessian_at, is_cheap
from cutebench.judging.kkt.point import Point
from cutebench.judging.kkt.restoration import Restorer
from cutebench.numerics.arrays import Vector, largest

# Pairs of a penalty on the working set and a shift, as a share of the diagonal, tried in turn.
# A small penalty loses fewer digits, and a large one outweighs more negative curvature.
DEFINITE = ((1e3, -1e-14), (1e8, -1e-14))  # every pivot must exceed its rounding error
SEMIDEFINITE = ((1e3, 1e-13),)  # a pivot may be zero, to rounding error
NO_CURVATURE = 1e-100
MOST_WORKING_SETS = 8
REFINEMENTS = 4
LONGEST_STEP = 0.01  # the longest Newton step, as a share of max(1, |x|)
# Over a Newton step, xᵖ keeps more than this share of its curvature if p > 2, and less if p < 1.
KEPT_CURVATURE = 1 / 3
FARTHEST, MOST_TRIALS = 0.1, 12  # the length and the points of the line search along a step
NOISE = 1e-9  # a change in f that may be rounding error, as a share of max(1, |f|)

Attempts = tuple[tuple[float, float], ...]


@dataclass(frozen=True)
class NewtonDecrease:
    decrease: float  # as a share of max(1, |f|)
    multipliers: Vector


def newton_decrease(at: Point, multipliers: Vector, tol: float) -> NewtonDecrease | None:
    """None unless the model has a minimizer nearby. `multipliers` are a first guess."""
    signed, slacks = at.sides.signed, np.maximum(-at.excesses, 0)
    active = ~signed | (slacks <= tol * np.maximum(1.0, at.normal_sizes))
    working_set = active & (~signed | (multipliers > 0))
    if not is_cheap(at.problem):
        steepest = -(at.gradient + (multipliers * working_set) @ at.normals) * at.scale**2
        if _decrease_along(at, steepest, multipliers, working_set, nearest=1e-8) > tol**2:
            return None
    guess = at, multipliers * working_set, working_set, active
    found = _active_set_step(*guess, DEFINITE) or _active_set_step(*guess, SEMIDEFINITE)
    if not found or not largest(found[0] / at.scale) <= LONGEST_STEP:
        return None
    step, multipliers, working_set = found
    predicted = abs((at.gradient + multipliers @ at.normals) @ step) / 2
    predicted += multipliers @ np.where(signed & (slacks > tol), slacks, 0)
    decrease = _decrease_along(at, step, multipliers, working_set, nearest=largest(step / at.scale))
    return NewtonDecrease(max(predicted / at.size_of_f, decrease), multipliers)


def _active_set_step(
    at: Point, multipliers: Vector, working_set: Any, active: Any, attempts: Attempts
) -> tuple[Vector, Vector, Any] | None:
    """The step, its multipliers and its working set, once the multipliers' signs are right.

    Leaving a side out only adds to the decrease, so any set with the right signs bounds it above.
    """
    signed, found, tried = at.sides.signed, None, set()
    of_constraints = at.sides.rows < at.problem.m
    hessian, used = hessian_at(at, multipliers), multipliers
    for _ in range(MOST_WORKING_SETS):
        if hessian is None:
            break
        tried.add(working_set.tobytes())
        solution = _newton_step(at, hessian, multipliers * working_set, working_set, attempts)
        if solution is None:
            next_set = active
        else:
            step, multipliers = solution
            next_set = working_set & ~(signed & (multipliers < 0))
            moved = np.abs(multipliers - used) > 0.01 * largest(used[of_constraints])
            if np.array_equal(next_set, working_set) and moved[of_constraints].any():
                hessian, used = hessian_at(at, multipliers), multipliers
                continue
            if np.array_equal(next_set, working_set):
                found = step, multipliers, working_set
                next_set = working_set | (
                    active & (at.normals @ step > np.maximum(-at.excesses, 0))
                )
        if next_set.tobytes() in tried:
            break
        working_set = next_set
    return None if found and _loses_curvature(at, hessian, found[0], used) else found


def _loses_curvature(at: Point, hessian: Any, step: Vector, multipliers: Vector) -> bool:
    """Whether a great curvature is lost within the step, as that of x·log(x) is near 0."""
    if hessian is None or not has_hessian(at.problem):
        return False
    here = hessian.diagonal()
    if not (steep := here > 1).any():
        return False
    to = at.moved_to(np.clip(at.x + step, at.problem.lower, at.problem.upper))
    there = hessian_at(to, multipliers)
    return there is None or bool((there.diagonal() < KEPT_CURVATURE * here)[steep].any())


def _newton_step(
    at: Point, hessian: csr_array, multipliers: Vector, working_set: Any, attempts: Attempts
) -> tuple[Vector, Vector] | None:
    """Newton's step and multipliers, if H is positive definite along the working set B.

    It is, if H + ρBᵀB is for some ρ. With that matrix, and whatever the multipliers, the predicted
    decrease is never too small, however ill-conditioned B is.
    """
    n, normals = at.x.size, at.normals[working_set]
    whole = Bordered.of(hessian, at.normals, working_set)
    for penalty, shift in attempts:
        weights = penalty * whole.unit * whole.equilibrating()[n:] ** 2
        if factors := _factor_if_definite(hessian, normals, weights, shift):
            break
    else:
        return None
    multipliers, right = multipliers.copy(), np.zeros(factors.factors()[1].size)
    for refinement in range(REFINEMENTS + 1):
        right[:n] = -(at.gradient + multipliers @ at.normals)
        step = factors.solve(right)[:n]
        if refinement < REFINEMENTS:
            multipliers[working_set] += weights * (normals @ step)
    return step, multipliers


def _factor_if_definite(
    hessian: csr_array, normals: csr_array, weights: Vector, shift: float
) -> Any:
    """The factors of H + Bᵀ·diag(weights)·B with its diagonal shifted, or None.

    Long rows of B would fill that matrix, so they are appended to it as a border.
    """
    n = hessian.shape[0]
    long = np.diff(normals.indptr) > max(100, 3 * np.sqrt(n))
    short, border = normals[~long], normals[long]
    matrix = hessian + short.T @ (short * weights[~long, None])
    diagonal = np.abs(matrix.diagonal()) + weights[long] @ border**2
    # A variable with no curvature at all gets a huge step, unless its gradient is zero too.
    matrix = matrix + sparse.diags_array(shift * np.maximum(diagonal, NO_CURVATURE))
    if shift < 0 and not (diagonal > 0).all():
        return None
    if long.any():
        corner = sparse.diags_array(-1 / weights[long])
        matrix = sparse.block_array([[matrix, border.T], [None, corner]])
    try:
        factors = qdldl.Solver(csc_array(sparse.triu(matrix)), upper=True)
    except RuntimeError:  # a pivot of exactly zero
        return None
    return factors if (factors.factors()[1] > 0).sum() == n else None


def _decrease_along(
    at: Point, direction: Vector, multipliers: Vector, working_set: Any, nearest: float
) -> float:
    """How far f falls along a direction before it rises, as a share of max(1, |f|)."""
    if not (nearest and direction.any()):
        return 0.0
    restore, decrease = Restorer(at, working_set), 0.0
    direction = direction / largest(direction / at.scale)
    for radius in np.geomspace(nearest, FARTHEST, MOST_TRIALS):
        if not (to := restore(at.x + radius * direction)):
            break
        gain = (at.f - to.f - np.abs(multipliers) @ restore.errors(to)) / at.size_of_f
        if not gain > decrease - NOISE:
            break
        decrease = max(decrease, gain)
    return decrease if decrease > NOISE else 0.0
