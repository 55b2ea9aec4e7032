"""The one test that decides, for every method, whether a point solves a problem.

docs/judging.md states its conditions.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from cutebench.judging.kkt import multiplier_fit, multipliers
from cutebench.judging.kkt.augmented import Augmented
from cutebench.judging.kkt.decrement import remainder
from cutebench.judging.kkt.multiplier_fit import DECISION, ESTIMATE, MEASUREMENT
from cutebench.judging.kkt.point import OneSidedConstraints, Point
from cutebench.judging.kkt.residual_bounds import MultiplierFit, ResidualBounds
from cutebench.numerics.arrays import Vector, largest, norm
from cutebench.problems.problem import Problem
from cutebench.problems.sparse import transposed
from cutebench.records.record import Rule

GUARD = 100  # times tol: the limit of each guard against gross error
MOST_RESCALINGS = 3  # of the components' limits, which depend on the multipliers


@dataclass(frozen=True)
class Judgement:
    solved: bool = False
    undecided: bool = False  # it found neither multipliers nor a proof that there are none
    f: float | None = None
    infeasibility: float | None = None
    stationarity: float | None = None
    guard: float | None = None  # the greatest of the guards' measures, to compare with tol
    error: float | None = None
    decrement: float | None = None  # of the second-order rule, where `final` has measured it
    rule: Rule = "first_order"  # by which it is solved, if it is
    multipliers: Vector | None = None  # one for each of the OneSidedConstraints


class Judge:
    """Of one problem's points. What it keeps between them saves time, and changes no answer."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self.tol = tol
        self.start = Point(problem, OneSidedConstraints.of(problem), problem.x0)
        self._plain, self._guarded = Augmented(), Augmented()
        self._refusal = np.zeros(problem.n)  # the last direction along which f could still fall

    @property
    def factorizations(self) -> int:
        return self._plain.factorizations + self._guarded.factorizations

    def point(self, x: Vector) -> Point:
        return self.start if np.array_equal(x, self.start.x) else self.start.moved_to(x)

    def __call__(self, at: Point, width: float = MEASUREMENT) -> Judgement:
        """For a mere DECISION, an infeasible point costs no derivatives."""
        if not np.isfinite(at.x).all():
            return Judgement()
        with np.errstate(all="ignore"):
            found = Judgement(f=_finite(at.f), infeasibility=_finite(at.infeasibility))
            possible = at.infeasibility <= self.tol and (
                at.problem.variational or math.isfinite(at.f)
            )
            if width == DECISION and (not possible or self.refused_at_sight(at)):
                return found
            return self._fitted(at, found, possible, width) if at.is_smooth else found

    def final(self, at: Point) -> Judgement:
        """Of the point that a method returns, which may also pass by the second-order rule."""
        first = self(at, MEASUREMENT)
        if first.solved or first.multipliers is None or first.f is None:
            return first
        with np.errstate(all="ignore"):
            left = at.infeasibility <= self.tol and remainder(at, first.multipliers, self.tol)
            if not left:
                return first
            guard = max(_gap(at, left.multipliers), self._distance(at)) / GUARD
        decrement = max(math.sqrt(left.decrease), guard)
        if not decrement <= self.tol:
            return replace(first, decrement=_finite(decrement))
        passed = replace(first, solved=True, undecided=False, multipliers=left.multipliers)
        return replace(passed, rule="second_order", decrement=float(decrement))

    def _limit(self, at: Point) -> float:
        return self.tol * max(1.0, largest(at.gradient))

    def refused_at_sight(self, at: Point) -> bool:
        """Where a variable is in no active side, the slacks bound what multipliers can cancel."""
        problem, gradient = at.problem, at.gradient
        slacks = np.where(gradient > 0, at.x - problem.lower, problem.upper - at.x)
        aid = np.where(slacks > self.tol, 1 / slacks, np.inf)
        if problem.m:
            c, jacobian = at.constraints, at.jacobian
            nearest = np.minimum(c - problem.c_lower, problem.c_upper - c)
            nearest = np.repeat(nearest, np.diff(jacobian.indptr))
            shares = np.where(nearest > self.tol, np.abs(jacobian.data) / nearest, np.inf)
            aid += np.bincount(jacobian.indices, shares, at.x.size)
        least = np.abs(gradient) / (1 + aid)
        guarded = np.where(aid == 0, GUARD * self.tol * np.maximum(1, least), np.inf)
        return bool((least > np.minimum(self._limit(at), guarded)).any())

    def _fitted(self, at: Point, found: Judgement, possible: bool, width: float) -> Judgement:
        plain = multipliers.stationarity(at, at.gradient, self._limit(at), self.tol)
        bracket, shortest = multiplier_fit.solve(plain, self._plain, width, self._refusal)
        if bracket.direction is not None:
            self._refusal[:] = bracket.direction[: at.x.size]
        measured = self._measured(at, bracket, found)
        if possible and bracket.upper <= 1 and not measured.solved:
            measured = self._searched(at, plain, bracket, measured)
        elif not bracket.decided:
            measured = replace(measured, undecided=possible)
        if width == DECISION and bracket.upper > ESTIMATE * max(bracket.lower, 1):
            return replace(found, undecided=measured.undecided)
        error = _finite(math.hypot(norm(shortest), norm(at.violations)))
        return replace(measured, solved=possible and measured.solved, error=error)

    def _measured(self, at: Point, bracket: ResidualBounds, found: Judgement) -> Judgement:
        """By the bracket's multipliers. Feasibility to tol is not part of it."""
        n, count = at.x.size, int(at.sides.signed.sum())
        stationarity = largest(bracket.residual[: n + count]) / max(1.0, largest(at.gradient))
        component = largest(bracket.residual[:n] / own_terms(at, bracket.multipliers))
        guard = max(_gap(at, bracket.multipliers), component, self._distance(at)) / GUARD
        return replace(
            found,
            solved=bool(stationarity <= self.tol and guard <= self.tol),
            stationarity=_finite(stationarity),
            guard=_finite(guard),
            multipliers=bracket.multipliers,
        )

    def _distance(self, at: Point) -> float:
        """The largest violation in its constraint's own units, which are at most 1.

        A gradient that shrinks toward a solution is no sign of small units, so x0's counts too.
        """
        units = np.where(
            self.start.normal_sizes > 0, np.maximum(at.normal_sizes, self.start.normal_sizes), 1.0
        )
        return largest(np.maximum(at.violations - at.rounding, 0) / np.minimum(units, 1.0))

    def _searched(
        self, at: Point, plain: MultiplierFit, bracket: ResidualBounds, first: Judgement
    ) -> Judgement:
        """The first multipliers fail a guard. Others may not."""
        loose = GUARD * self.tol
        if self._distance(at) > loose:
            return first
        gap = multipliers.gap_terms(at)
        for _ in range(MOST_RESCALINGS):
            limits = np.minimum(self._limit(at), loose * own_terms(at, bracket.multipliers))
            guarded = multipliers.guarded(plain, gap, loose * at.size_of_f, limits)
            bracket, _ = multiplier_fit.solve(guarded, self._guarded)
            if (measured := self._measured(at, bracket, first)).solved:
                return measured
            if bracket.upper > 1:
                break
        return replace(first, undecided=not bracket.lower > 1)


def own_terms(at: Point, multipliers: Vector) -> Vector:
    """For each component of ∇f + Jᵀλ + z, the sum of its terms' sizes, or 1 if that is more."""
    return np.maximum(1.0, np.abs(at.gradient) + transposed(at.magnitudes) @ np.abs(multipliers))


def verify(problem: Problem, x: Vector, tol: float) -> Judgement:
    """The whole test, by both rules, of a point that some solver returned."""
    judge = Judge(problem, tol)
    return judge.final(judge.point(x))


def _gap(at: Point, found: Vector) -> float:
    return largest(multipliers.gap_terms(at) @ found) / at.size_of_f


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
