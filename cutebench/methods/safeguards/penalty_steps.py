"""Safeguarded steps of stabilized SQP for optimization problems."""

from dataclasses import dataclass, replace

import numpy as np

from cutebench.methods.safeguards.options import ConstrainedOptions
from cutebench.methods.safeguards.penalty import followed
from cutebench.methods.safeguards.radius import Radius
from cutebench.numerics.arrays import Breakdown, Vector, largest, norm
from cutebench.numerics.inequality import BoundedFunctions, Linearization, OneSided, Outcome
from cutebench.numerics.linesearch import ROUNDING, Descent, backtrack
from cutebench.numerics.secant import positive_definite
from cutebench.numerics.subproblem import Subproblem

MOST_STABILIZATION = 1e-2  # a large σ would hold the multipliers still, and ignore the constraints
STABILIZATION_CUTS = 12  # each by a factor of 100
ARMIJO = 1e-4
LEAST_VIOLATION = 1e-4  # a smaller one is no sign of being stuck
MOST_STUCK = 3  # iterations in a row at a stationary point of the violation


@dataclass(frozen=True)
class _Direction:
    step: Vector
    multipliers: Vector
    weight: float
    slope: float  # of the penalty function
    curvature: float
    left: float  # the violation that the linearization leaves

    @property
    def descends(self) -> bool:
        return self.slope <= -self.curvature / 4 and self.slope < 0


@dataclass(frozen=True)
class _Trial:
    x: Vector
    f: float
    values: Vector


class PenaltySteps:
    """A search on f + weight·‖violation‖₂, within the bounds."""

    def __init__(
        self,
        problem: BoundedFunctions,
        system: OneSided,
        x: Vector,
        convex: bool,
        options: ConstrainedOptions,
    ) -> None:
        self._problem, self._system, self._convex = problem, system, convex
        self.start, self._has = x, options.has
        self._f = problem.objective(x)
        self._weight = 0.0
        self._stuck, self._patience = 0, MOST_STUCK if options.restarts else np.inf
        self._radius = Radius(x, self._has("radius"))

    def step(self, at: Linearization, subproblem: Subproblem) -> Outcome:
        """After a Breakdown, the caller is to try again with M and the multipliers reset."""
        if self._stuck >= self._patience:
            return self._escape(at, subproblem)
        direction = self._steered(at, subproblem)
        stuck = direction.left > 0.9 * self._system.violation(at.values) > LEAST_VIOLATION
        self._stuck = self._stuck + 1 if stuck else 0
        if self._stuck >= self._patience:
            raise Breakdown("stuck at a stationary point of the violation")
        return self._searched(at, subproblem, direction)

    def _searched(
        self, at: Linearization, subproblem: Subproblem, direction: _Direction
    ) -> Outcome:
        self._weight = direction.weight
        share = self._radius.share(direction.step)
        active = self._system.equal | (direction.multipliers > 0)
        rounding = abs(self._f) + self._weight * norm(abs(at.normals[active]) @ np.abs(at.x))
        allowance = ROUNDING * rounding if self._has("rounding") else 0.0
        start = self._merit(_Trial(at.x, self._f, at.values))
        descent = Descent(start, share * direction.slope, ARMIJO, allowance)
        corrects = self._has("correction") and active.any()

        def path(size: float) -> _Trial:
            step = size * share * direction.step
            trial = self._evaluate(at.x + step)
            merit = self._merit(trial)
            if descent.holds(size, merit) or not (corrects and np.isfinite(merit)):
                return trial
            # A second-order correction, against the Maratos effect.
            miss = (trial.values - at.values - at.normals @ step)[active]
            correction = subproblem.restoration(active, miss)
            if not 1e-8 * norm(step) < norm(correction) < norm(step):
                return trial
            return min(trial, self._evaluate(trial.x + correction), key=self._merit)

        found = backtrack(path, self._merit, descent)
        self._f = found.point.f
        self._radius.learn(found.size, found.point.x - at.x)
        new = self._system.linearize(found.point.x, found.point.values, self._f)
        return new, direction.multipliers

    def _escape(self, at: Linearization, subproblem: Subproblem) -> Outcome:
        """With no multipliers and a large σ, the paper's step follows f out of the trap."""
        self._stuck, self._weight, self._radius = 0, 0.0, Radius(at.x, self._has("radius"))
        step = self._radius.shorten(subproblem.with_identity().solve_convex()[0])
        trial = self._evaluate(at.x + step)
        self._f = trial.f
        return self._system.linearize(trial.x, trial.values, trial.f), subproblem.multipliers

    def _evaluate(self, x: Vector) -> _Trial:
        x = np.clip(x, self._problem.lower, self._problem.upper)
        return _Trial(x, self._problem.objective(x), self._system.values(x))

    def _merit(self, trial: _Trial) -> float:
        return trial.f + self._weight * self._system.violation(trial.values)

    def _steered(self, at: Linearization, subproblem: Subproblem) -> _Direction:
        """Lower σ until the step leads downhill and does for feasibility what can be done."""
        violation = self._system.violation(at.values)
        sigma = min(largest(subproblem.stabilization), MOST_STABILIZATION)

        def with_sigma(sigma: float) -> _Direction:
            stabilization = np.where(self._system.is_bound, 0.0, sigma)
            return self._direction(at, replace(subproblem, stabilization=stabilization))

        best = with_sigma(sigma)
        for cut in range(1, STABILIZATION_CUTS if self._has("steering") else 1):
            small = best.left <= violation / 10 or best.weight * best.left <= best.curvature / 10
            if best.descends and small:
                break
            try:
                candidate = with_sigma(sigma / 100**cut)
            except Breakdown:
                break
            if best.descends and candidate.left > 0.9 * best.left:
                break  # the linearization is inconsistent
            best = candidate
        return best

    def _direction(self, at: Linearization, subproblem: Subproblem) -> _Direction:
        if not self._convex:
            try:
                step, multipliers = subproblem.solve_complementarity()
                direction = self._judged(at, subproblem, step, multipliers)
                if direction.descends and subproblem.is_minimizer(multipliers):
                    return direction
            except Breakdown:
                pass
            floor = 1e-8 * max(1.0, largest(subproblem.matrix)) * np.eye(at.x.size)
            symmetric = (subproblem.matrix + subproblem.matrix.T) / 2
            subproblem = replace(subproblem, matrix=positive_definite(symmetric) + floor)
        return self._judged(at, subproblem, *subproblem.solve_convex())

    def _judged(
        self, at: Linearization, subproblem: Subproblem, step: Vector, multipliers: Vector
    ) -> _Direction:
        violation = self._system.violation(at.values)
        left = self._system.violation(at.values + at.normals @ step)
        gain, rise = violation - left, at.field @ step
        curvature = max(step @ (subproblem.matrix @ step), 0.0)
        weight = followed(self._weight, norm(multipliers[~self._system.is_bound]))
        if gain > violation / 10 and weight * gain < rise + curvature / 4:
            weight = 2 * (rise + curvature / 4) / gain
        return _Direction(step, multipliers, weight, rise - weight * gain, curvature, left)
