"""Searches downhill from a point, by a feasible SQP method with Levenberg-Marquardt damping.

Every point that it gives was evaluated, is as feasible as the origin, and was reached by line
searches that end where f first rises. No tolerance and no unit of f or x has a say in it.
"""

import math
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csr_array

from cutebench.judging.kkt import quadratic_model
from cutebench.judging.kkt.augmented import Augmented
from cutebench.judging.kkt.hessian import SMALL, hessian_at
from cutebench.judging.kkt.point import Point
from cutebench.judging.kkt.restoration import Restorer
from cutebench.numerics.arrays import EPSILON, Vector, largest
from cutebench.problems.sparse import with_values

STEPS, MOST_STEPS = 8, 32  # a cheap search goes on to the second while it is not converging
GROWTH = 1.5  # of the decrease since half as many steps, below which a search is converging
DAMPING = 1e-6  # at first, as a share of the mean entry of the scaled gradient
NOISE = 100 * EPSILON  # the relative rounding error in f and in x
VIOLATION = 1e-11  # what a step may add to a violation, as a share of its side's gradient
# Lengths are shares of the variables' scales.
LEAST_SCALE = 0.01  # as a share of the largest scale
FIRST_TRIAL = 0.01  # the longest move with which a line search starts
SADDLE = 1e-4  # a point this near to a saddle is stationary, and is not left by negative curvature
EARLIER_TRIALS = (1e-4, 0.03, 0.3, 1.0)  # shares of the way to an earlier search's lower point


class Progress(NamedTuple):
    lowest: Point
    decrease: float  # down to that point, less what rounding and violations may explain
    multipliers: Vector  # which put a price on violations
    expected: float = math.inf  # the most that the model expects the decrease to become


class _FixedScalePoint(Point):
    def moved_to(self, x: Vector) -> Point:
        moved = _FixedScalePoint(self.problem, self.sides, x)
        moved.scale = self.scale
        return moved


def with_own_scale(at: Point) -> Point:
    """The same point, with each variable measured by its size there or at x0, and not by 1."""
    same = _FixedScalePoint(at.problem, at.sides, at.x)
    same.f, same.gradient, same.excesses, same.normals = at.f, at.gradient, at.excesses, at.normals
    sizes = np.fmax(np.abs(at.x), np.abs(at.problem.x0))
    same.scale = np.maximum(sizes, LEAST_SCALE * largest(sizes) or 1.0)
    return same


def search(origin: Point, is_cheap: bool, earlier: Progress | None) -> Iterator[Progress]:
    """Reports after each step, and after each iteration on a step's quadratic program."""
    if earlier and (progress := _toward(origin, earlier)):
        yield progress
    at, decrease, scale, signed = origin, 0.0, origin.scale, origin.sides.signed
    multipliers = _least_squares_multipliers(origin)
    damping, off_saddle = DAMPING * np.abs(origin.gradient * scale).mean(), False
    decreases: list[float] = []  # before each step
    gain = math.inf  # of the last step
    for count in range(MOST_STEPS if is_cheap else STEPS):
        decreases.append(decrease)
        if count >= STEPS and decrease <= GROWTH * decreases[count // 2]:
            return
        gradient, hessian = at.gradient * scale, _scaled_hessian(at, multipliers)
        shift = damping * sparse.eye_array(scale.size, format="csr")
        normals = with_values(at.normals, at.normals.data * scale[at.normals.indices])
        noise = NOISE * abs(at.f) + NOISE**2 * np.abs(hessian.data).sum()
        slacks, step, concave = signed * np.maximum(-at.excesses, 0), np.zeros(scale.size), False
        for iterate in quadratic_model.iterates(gradient, hessian + shift, normals, slacks, signed):
            step, multipliers = iterate.step, iterate.multipliers
            # A convexified model underrates the decrease. Small problems can afford to look.
            concave = iterate.convexified and scale.size <= SMALL
            if iterate.most_decrease < noise:
                return
            # Where the steps gain more and more, as off a plateau, one model bounds nothing.
            speeds_up = is_cheap and iterate.most_decrease > gain
            if not (concave or speeds_up):
                yield Progress(at, decrease, multipliers, decrease + iterate.most_decrease)
        if concave:
            # One shift for all rows would hide a narrow valley beside one concave variable.
            mirrored = _with_absolute_eigenvalues(hessian) + shift
            others = quadratic_model.iterates(gradient, mirrored, normals, slacks, signed)
            step = min([step, *(last.step for last in deque(others, 1))], key=gradient.dot)
        if not (slope := -gradient @ step) > noise:
            return
        if concave:
            to_stationary = largest(step) * min(1, slope / abs(step @ (hessian @ step)))
            if not (off_saddle := off_saddle or to_stationary > SADDLE):
                yield Progress(at, decrease, multipliers, decrease + slope)
        longest = max(1, 1 / largest(step)) if concave and off_saddle else 1
        at, gain, share = _line_search(at, step, longest, multipliers, noise)
        # From a saddle f falls too, but not to first order, so there the slope limits what counts.
        decrease += gain if off_saddle else min(gain, 2 * share * slope)
        yield Progress(at, decrease, multipliers)
        if not _has_slope(at):
            return
        if share >= 1:
            damping /= 10
        else:  # so that the next step is about as long as the part of this one that was taken
            damping = max(10 * damping, slope / (share * step @ step))


def _has_slope(at: Point) -> bool:
    with suppress(Exception):  # a user's derivatives may raise where no method has been
        return at.is_smooth and bool(at.gradient.any())
    return False


def _least_squares_multipliers(at: Point) -> Vector:
    """For the first Hessian. Those of the first-order rule depend on its tolerance."""
    problem, signed = at.problem, at.sides.signed
    if not problem.m or (problem.linear is not None and problem.linear.all()):
        return np.zeros(signed.size)
    system = Augmented()
    system.factor(at.normals, at.scale, ridge=signed * np.minimum(at.excesses, 0) ** 2)
    multipliers = system.solve(-at.gradient * at.scale)[1]
    return np.where(signed, np.maximum(multipliers, 0), multipliers)


def _scaled_hessian(at: Point, multipliers: Vector) -> csr_array:
    """Zero where there is none to be had, which leaves a projected gradient method."""
    with suppress(Exception):  # the method may never have called the user's Hessian
        if (hessian := hessian_at(at, multipliers)) is not None:
            row_scales = np.repeat(at.scale, np.diff(hessian.indptr))
            return with_values(hessian, hessian.data * row_scales * at.scale[hessian.indices])
    return csr_array((at.x.size, at.x.size))


def _with_absolute_eigenvalues(hessian: csr_array) -> csr_array:
    values, vectors = np.linalg.eigh(hessian.toarray())
    return csr_array(vectors * np.abs(values) @ vectors.T)


def _line_search(
    at: Point, step: Vector, longest: float, multipliers: Vector, noise: float
) -> tuple[Point, float, float]:
    """The lowest point before f first rises, its gain, and the share of the step that leads to it.

    Where there is no such point, the share is shorter than all that were tried.
    """
    # Where constraints are nearly dependent, violations too small to see could buy a decrease. So
    # the step is projected, to rounding error, on the sides that are active and stay so.
    move, unseen = step * at.scale, VIOLATION * at.normal_sizes
    stays = (at.excesses >= -unseen) & (at.normals @ move >= -unseen * largest(step))
    restore = Restorer(at, ~at.sides.signed | stays)
    move = restore.tangent(move)
    first = math.floor(math.log2(min(1 / 8, FIRST_TRIAL / largest(step))))
    best, previous = (at, 0.0, 2.0**first / 10), at
    for share in 2.0 ** np.arange(first, math.log2(2 * longest)):
        to, gain = _trial(at, share * move, multipliers, restore)
        if gain == -math.inf or to.f > previous.f + noise:
            break
        previous = to
        if gain - noise > best[1]:
            best = to, gain - noise, share
    return best


def _toward(at: Point, earlier: Progress) -> Progress | None:
    """Goes to an earlier lower point, if f falls on the way about as a convex function would.

    From a saddle, or from another basin, f does not fall at the outset.
    """
    if not (whole := at.f - earlier.lowest.f) * EARLIER_TRIALS[0] > NOISE * abs(at.f):
        return None
    restore, best = Restorer(at, ~at.sides.signed), Progress(at, 0.0, earlier.multipliers)
    for share in EARLIER_TRIALS:
        to, gain = _trial(at, share * (earlier.lowest.x - at.x), best.multipliers, restore)
        if not gain > max(best.decrease, share * whole / 2):
            return None
        best = Progress(to, gain, best.multipliers)
    return best


def _trial(at: Point, move: Vector, multipliers: Vector, restore: Restorer) -> tuple[Point, float]:
    """A point as feasible as `at`, and its fall in f beyond what the constraints' errors buy."""
    with suppress(Exception):  # a user's function may raise where no method has been
        if (to := restore(at.x + move)) and math.isfinite(to.f):
            errors = restore.errors(to)
            stretch = max(1, largest(move / at.scale))
            if (errors <= VIOLATION * stretch * at.normal_sizes + at.rounding).all():
                return to, at.f - to.f - 2 * np.abs(multipliers) @ errors
    return at, -math.inf
