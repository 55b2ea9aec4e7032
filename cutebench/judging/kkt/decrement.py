"""What f has left to give at a feasible point, by Newton's model on the sides that are active."""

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

PENALTIES = (1e3, 1e8)  # the first loses fewer digits, and the second outweighs more curvature
DEFINITE = 1e-14  # the least pivot that is not rounding error, as a share of the diagonal
MOST_SETS = 8
REFINEMENTS = 4
NEAR = 0.01  # the longest Newton step, as a share of max(1, |x|)
SOFTER = 1 / 3  # over a step, any power above 2 keeps more of its curvature, and any root less
FARTHEST, MOST_TRIALS = 0.1, 12  # of the look along a step
NOISE = 1e-9  # a change in f that may be rounding error, as a share of max(1, |f|)


@dataclass(frozen=True)
class Remainder:
    decrease: float  # as a share of max(1, |f|)
    multipliers: Vector


def remainder(at: Point, multipliers: Vector, tol: float) -> Remainder | None:
    """None unless the model has a strict minimizer nearby. `multipliers` are a first guess."""
    signed, slacks = at.sides.signed, np.maximum(-at.excesses, 0)
    active = ~signed | (slacks <= tol * np.maximum(1.0, at.normal_sizes))
    held = active & (~signed | (multipliers > 0))
    if not is_cheap(at.problem):
        steepest = -(at.gradient + (multipliers * held) @ at.normals) * at.scale**2
        if _fall(at, steepest, multipliers, held, nearest=1e-8) > tol**2:
            return None
    found = _newton(at, multipliers * held, held, active)
    if not found or not largest(found[0] / at.scale) <= NEAR:
        return None
    step, multipliers, held = found
    predicted = abs((at.gradient + multipliers @ at.normals) @ step) / 2
    predicted += multipliers @ np.where(signed & (slacks > tol), slacks, 0)
    fall = _fall(at, step, multipliers, held, nearest=largest(step / at.scale))
    return Remainder(max(predicted / at.size_of_f, fall), multipliers)


def _newton(
    at: Point, multipliers: Vector, held: Any, active: Any
) -> tuple[Vector, Vector, Any] | None:
    """The step, its multipliers and the sides that it holds, once the signs are right.

    To leave a side out only adds to the decrease, so any set with the right signs gives a bound.
    """
    signed, found, tried = at.sides.signed, None, set()
    of_constraints = at.sides.rows < at.problem.m
    hessian, used = hessian_at(at, multipliers), multipliers
    for _ in range(MOST_SETS):
        if hessian is None:
            break
        tried.add(held.tobytes())
        solution = _solve(at, hessian, multipliers * held, held)
        if solution is None:
            changed = active
        else:
            step, multipliers = solution
            changed = held & ~(signed & (multipliers < 0))
            moved = np.abs(multipliers - used) > 0.01 * largest(used[of_constraints])
            if np.array_equal(changed, held) and moved[of_constraints].any():
                hessian, used = hessian_at(at, multipliers), multipliers
                continue
            if np.array_equal(changed, held):
                found = step, multipliers, held
                changed = held | (active & (at.normals @ step > np.maximum(-at.excesses, 0)))
        if changed.tobytes() in tried:
            break
        held = changed
    return None if found and _softens(at, hessian, found[0], used) else found


def _softens(at: Point, hessian: Any, step: Vector, multipliers: Vector) -> bool:
    """Whether a great curvature is lost within the step, as that of x·log(x) is near 0."""
    if hessian is None or not has_hessian(at.problem):
        return False
    here = hessian.diagonal()
    if not (steep := here > 1).any():
        return False
    to = at.moved_to(np.clip(at.x + step, at.problem.lower, at.problem.upper))
    there = hessian_at(to, multipliers)
    return there is None or bool((there.diagonal() < SOFTER * here)[steep].any())


def _solve(
    at: Point, hessian: csr_array, multipliers: Vector, held: Any
) -> tuple[Vector, Vector] | None:
    """Newton's step and multipliers, if H is positive definite along the held sides.

    It is, if H + ρBᵀB is for some ρ. With that matrix, and whatever the multipliers, the predicted
    decrease is never too small, however ill-conditioned B is.
    """
    n, normals = at.x.size, at.normals[held]
    whole = Bordered.of(hessian, at.normals, held)
    for penalty in PENALTIES:
        weights = penalty * whole.unit * whole.equilibrating()[n:] ** 2
        if factors := _definite(hessian, normals, weights):
            break
    else:
        return None
    multipliers, right = multipliers.copy(), np.zeros(factors.factors()[1].size)
    for refinement in range(REFINEMENTS + 1):
        right[:n] = -(at.gradient + multipliers @ at.normals)
        step = factors.solve(right)[:n]
        if refinement < REFINEMENTS:
            multipliers[held] += weights * (normals @ step)
    return step, multipliers


def _definite(hessian: csr_array, normals: csr_array, weights: Vector) -> Any:
    """The factors of H + Bᵀ·diag(weights)·B, or None. Long rows, which would fill it, border it."""
    n = hessian.shape[0]
    long = np.diff(normals.indptr) > max(100, 3 * np.sqrt(n))
    short, border = normals[~long], normals[long]
    matrix = hessian + short.T @ (short * weights[~long, None])
    diagonal = np.abs(matrix.diagonal()) + weights[long] @ border**2
    matrix = matrix - sparse.diags_array(DEFINITE * diagonal)
    if not (diagonal > 0).all():
        return None
    if long.any():
        corner = sparse.diags_array(-1 / weights[long])
        matrix = sparse.block_array([[matrix, border.T], [None, corner]])
    try:
        factors = qdldl.Solver(csc_array(sparse.triu(matrix)), upper=True)
    except RuntimeError:  # a pivot of exactly zero
        return None
    return factors if (factors.factors()[1] > 0).sum() == n else None


def _fall(at: Point, direction: Vector, multipliers: Vector, held: Any, nearest: float) -> float:
    """How far f falls along a direction before it rises, as a share of max(1, |f|)."""
    if not (nearest and direction.any()):
        return 0.0
    restore, fall = Restorer(at, held), 0.0
    direction = direction / largest(direction / at.scale)
    for radius in np.geomspace(nearest, FARTHEST, MOST_TRIALS):
        if not (to := restore(at.x + radius * direction)):
            break
        gain = (at.f - to.f - np.abs(multipliers) @ restore.errors(to)) / at.size_of_f
        if not gain > fall - NOISE:
            break
        fall = max(fall, gain)
    return fall if fall > NOISE else 0.0
