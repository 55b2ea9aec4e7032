"""Whether a run that is not solved has found its problem infeasible or unbounded."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cutebench.judging.classify.paths import GROWTH, growing_radii
from cutebench.judging.classify.violation_search import descents
from cutebench.judging.kkt import multiplier_fit, multipliers
from cutebench.judging.kkt.augmented import Augmented
from cutebench.judging.kkt.hessian import SMALL
from cutebench.judging.kkt.point import Point
from cutebench.judging.kkt.restoration import Restorer
from cutebench.numerics.arrays import Vector, largest, norm

LITTLE = 0.01  # a fall in the violation by less than this share of it is ignored
NOISE = 1e-9  # a fall by less than this share may be rounding error
RADII = (0.003, 0.03, 0.3)  # the lengths of trial steps, as shares of max(1, |x|)
MOST_STEPS = {True: 60, False: 12}  # toward feasibility, on a small problem and on a larger one
INFINITE = 1e20  # as in SIF
MOST_EXPANSIONS = 60


def is_infeasible(at: Point, tol: float) -> bool:
    """Whether the violation is stationary, in the 2-norm or the 1-norm, and falls nowhere nearby.

    The sides that are satisfied are kept as constraints, so the weight that a solver gave them
    does not matter.
    """
    violated = at.violations > tol + at.rounding
    if not violated.any():
        return False
    excesses = np.where(violated, at.excesses, 0.0)
    by_norm = {2: excesses / norm(excesses), 1: np.sign(excesses)}
    return any(
        _is_local_minimum(at, violated, weights, order, tol) for order, weights in by_norm.items()
    )


def _is_local_minimum(at: Point, violated: Any, weights: Vector, order: int, tol: float) -> bool:
    size, n = float(weights @ at.excesses), at.x.size
    limit = LITTLE * size / n  # so that moving every variable by its scale gains LITTLE at most
    whole = multipliers.stationarity(at, weights @ at.normals, limit, tol)
    limits = whole.limits.copy()
    limits[:n] /= at.scale
    by_side = ("rows", "signed", "complementarity")
    kept = {name: getattr(whole, name)[~violated] for name in by_side}
    bounds, _ = multiplier_fit.solve(
        replace(whole, limits=limits, **kept), Augmented(), multiplier_fit.MEASUREMENT
    )
    if bounds.upper > 1:
        return False
    penalties = np.maximum(1.0, 2 * np.abs(bounds.multipliers))

    def violation(step: Vector) -> float:
        left = at.moved_to(at.x + step).violations
        return np.linalg.norm(left[violated], order) + penalties @ left[~violated]

    def falls(step: Vector) -> bool:
        """By more than the slope that is left explains."""
        margin = min(2 * np.abs(bounds.residual[:n]) @ np.abs(step), LITTLE * size)
        return bool(violation(step) < (1 - NOISE) * size - margin)

    if any(map(falls, _short_steps(at, bounds.residual[:n], size))):
        return False
    directions = (-weights @ at.normals * at.scale**2, -at.x, at.problem.x0 - at.x)
    if any(_falls_beyond_a_plateau(at, violation, each, size) for each in directions):
        return False
    if any(map(falls, descents(at, violated, order, bounds.multipliers))):
        return False
    return all(violation(trial.x - at.x) > (1 - LITTLE) * size for trial in _toward_feasibility(at))


def _toward_feasibility(at: Point) -> Iterator[Point]:
    """Levenberg and Marquardt's iterates, which follow a long valley that short steps miss."""
    system, damping = Augmented(), 0.0
    system.level = 1  # so that nearly parallel constraints are told apart
    for _ in range(MOST_STEPS[at.x.size <= SMALL]):
        kept = ~at.sides.signed | (at.excesses > -at.rounding)
        system.factor(at.normals, at.scale, damping * largest(at.normal_sizes * kept) ** 2, kept)
        step = at.scale * system.solve(np.zeros(at.x.size), -at.excesses)[0]
        trials = (at.moved_to(at.x + share * step) for share in (1, 0.25, 0.06))
        size = (1 - NOISE) * norm(at.violations)
        trial = next((each for each in trials if norm(each.violations) < size), None)
        if trial and trial.is_smooth:
            yield (at := trial)
            damping /= 10
        elif (damping := max(100 * damping, 1e-14)) > 1:
            return


def _short_steps(at: Point, gradient: Vector, size: float) -> list[Vector]:
    """A slope may be small only in its units, and x may be a maximizer."""
    random = np.random.RandomState(0)
    directions = at.scale * random.uniform(-1, 1, (3, at.x.size))
    steps = [sign * radius * each for each in directions for radius in RADII for sign in (1, -1)]
    if gradient @ gradient > 0:
        whole = -gradient * size / (gradient @ gradient)  # it would cancel a linear violation
        steps += [share * whole for share in (0.03, 0.3)]
    lower, upper = np.minimum(at.problem.lower - at.x, 0), np.maximum(at.problem.upper - at.x, 0)
    return [np.clip(step, lower, upper) for step in steps]


def _falls_beyond_a_plateau(
    at: Point, violation: Callable[[Vector], float], direction: Vector, size: float
) -> bool:
    """Whether the violation falls along a line, before it first rises."""
    if not (length := largest(direction / at.scale)) > 0:
        return False
    for radius in growing_radii(at, direction, RADII[1], thorough=at.x.size <= SMALL):
        found = violation(radius * (direction / length))
        if not (1 - LITTLE) * size < found <= (1 + NOISE) * size:
            return bool(found < size)
    return False


def is_unbounded(at: Point, start: Point, found: Vector | None, tol: float) -> bool:
    """Whether x is feasible, and f falls ever faster from there, as far as a pole or ‖x‖ = 1e20.

    A very low f shows nothing by itself. `found` holds the multipliers at x, if there are any.
    """
    if at.problem.variational or not (at.violations <= tol + at.rounding).all():
        return False
    if at.f <= -INFINITE * start.size_of_f and largest(at.x) >= INFINITE * largest(start.scale):
        return True
    residual = at.gradient if found is None else at.gradient + found @ at.normals
    directions = (np.nan_to_num(-residual), at.x - start.x)
    # A direction's small entries are mostly error, which a long step would magnify.
    cleaned = [each * (np.abs(each) > 1e-3 * largest(each)) for each in directions]
    return any(_falls_along(at, each) for each in (*directions, *cleaned) if each.any())


def _falls_along(at: Point, direction: Vector) -> bool:
    step, fall, far = direction / largest(direction / at.scale), 0.0, 100 * largest(at.x)
    for _ in range(MOST_EXPANSIONS):
        usable = np.isfinite(at.normals.data).all()
        trial = Restorer(at, ~at.sides.signed)(at.x + step) if usable else None
        # After f has overflowed, the search goes on, to see whether a constraint ends the ray.
        if trial is None or not (at.f - trial.f > fall or trial.f == -np.inf):
            return False
        if largest(trial.x) > max(INFINITE, far) or _is_pole(at, trial):
            return True
        at, step, fall = trial, GROWTH * (trial.x - at.x), at.f - trial.f
    return False


def _is_pole(at: Point, trial: Point) -> bool:
    """At a pole f is −∞ but finite just before it, which tells it from an overflow."""
    return trial.f == -np.inf and bool(
        np.isfinite(at.moved_to(trial.x + 1e-6 * (at.x - trial.x)).f)
    )
