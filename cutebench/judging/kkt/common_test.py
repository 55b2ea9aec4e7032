"""The one test that decides, for every method, whether a point solves a problem.

docs/judging.md states its conditions.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from cutebench.judging.kkt import multiplier_fit, multipliers
from cutebench.judging.kkt.augmented import Augmented
from cutebench.judging.kkt.decrement import newton_decrease
from cutebench.judging.kkt.multiplier_fit import DECISION, ESTIMATE, MEASUREMENT
from cutebench.judging.kkt.point import OneSidedConstraints, Point
from cutebench.judging.kkt.residual_bounds import MultiplierFit, ResidualBounds
from cutebench.judging.kkt.veto import Veto
from cutebench.numerics.arrays import Vector, largest, norm
from cutebench.problems.problem import Problem
from cutebench.problems.sparse import transposed
from cutebench.records.record import LOOSER_TOLERANCES, Refusal, Rule

GUARD = 100  # times tol: the limit of each guard against gross error
MOST_RESCALINGS = 3  # of the components' limits, which depend on the multipliers


@dataclass(frozen=True)
class Judgement:
    solved: bool = False
    undecided: bool = False  # it found neither multipliers nor a proof that there are none
    f: float | None = None
    infeasibility: float | None = None
    stationarity: float | None = None
    guard: float | None = None  # the greatest measure of the guards and a veto, to compare with tol
    error: float | None = None
    decrement: float | None = None  # of the second-order rule, where `final` has measured it
    rule: Rule = "first_order"  # by which it is solved, if it is
    multipliers: Vector | None = None  # one for each of the OneSidedConstraints
    refused_by: Refusal | None = None
    decrease_left: float | None = None  # after a veto: f, minus f at the lower point that was found


class Judge:
    """Judges the points of one problem. Shallow copies with another `tol` share its work."""

    def __init__(self, problem: Problem, tol: float) -> None:
        self.tol = tol
        self.start = Point(problem, OneSidedConstraints.of(problem), problem.x0)
        self._plain_system, self._guarded_system = Augmented(), Augmented()
        self._descent_direction = np.zeros(problem.n)  # the last that proved a point not stationary
        self._veto = Veto(self.start)

    @property
    def factorizations(self) -> int:
        """Those that were made to fit multipliers."""
        return self._plain_system.factorizations + self._guarded_system.factorizations

    def point(self, x: Vector) -> Point:
        return self.start if np.array_equal(x, self.start.x) else self.start.moved_to(x)

    def __call__(self, at: Point, width: float = MEASUREMENT) -> Judgement:
        """The first-order rule, and then the veto."""
        judgement = self.first_order(at, width)
        return self._with_veto(at, judgement, exhaustive=False) if judgement.solved else judgement

    def final(self, at: Point) -> Judgement:
        """Judges the point that a method returns, which may also pass by the second-order rule."""
        judgement = self.either_order(at)
        # Reports take a returned point's measures to tell whether it passes a looser tolerance.
        measures = judgement.infeasibility, judgement.stationarity, judgement.guard
        first_order = max(math.inf if each is None else each for each in measures)
        second_order = math.inf if judgement.decrement is None else judgement.decrement
        is_close = (
            judgement.f is not None and min(first_order, second_order) <= LOOSER_TOLERANCES[0]
        )
        if judgement.solved or is_close:
            return self._with_veto(at, judgement, exhaustive=True)
        return judgement

    def either_order(self, at: Point) -> Judgement:
        """The first-order rule and then the second-order rule, with no veto."""
        judgement = self.first_order(at)
        is_candidate = judgement.refused_by in ("stationarity", "guard")
        return self._second_order(at, judgement) if is_candidate else judgement

    def first_order(self, at: Point, width: float = MEASUREMENT) -> Judgement:
        """The first-order rule alone. For a DECISION, an infeasible point costs no derivatives."""
        if not np.isfinite(at.x).all():
            return Judgement(refused_by="not_finite")
        with np.errstate(all="ignore"):
            found = Judgement(
                f=finite_or_none(at.f), infeasibility=finite_or_none(at.infeasibility)
            )
            if found.infeasibility is None or (found.f is None and not at.problem.variational):
                found = replace(found, refused_by="not_finite")
            elif found.infeasibility > self.tol:
                found = replace(found, refused_by="feasibility")
            if width == DECISION and found.refused_by:
                return found
            if width == DECISION and self.refused_at_sight(at):
                return replace(found, refused_by="stationarity" if at.is_smooth else "not_finite")
            if not at.is_smooth:
                return replace(found, refused_by=found.refused_by or "not_finite")
            return self._with_multipliers(at, found, width)

    def _second_order(self, at: Point, first: Judgement) -> Judgement:
        if first.multipliers is None or first.f is None:
            return first
        with np.errstate(all="ignore"):
            if not (newton := newton_decrease(at, first.multipliers, self.tol)):
                return first
            guard = max(_gap(at, newton.multipliers), self._scaled_violation(at)) / GUARD
        decrement = max(math.sqrt(newton.decrease), guard)
        if not decrement <= self.tol:
            return replace(first, decrement=finite_or_none(decrement))
        passed = replace(first, solved=True, undecided=False, refused_by=None, rule="second_order")
        return replace(passed, multipliers=newton.multipliers, decrement=float(decrement))

    def _with_veto(self, at: Point, judgement: Judgement, exhaustive: bool) -> Judgement:
        """A veto also raises the measures, so that they show no pass where it would refuse."""
        with np.errstate(all="ignore"):
            if not (refutation := self._veto(at, self.tol, exhaustive)):
                return judgement
        decrement = judgement.decrement
        return replace(
            judgement,
            solved=False,
            refused_by=judgement.refused_by or "decrease",
            decrease_left=refutation.decrease,
            guard=max(judgement.guard or 0, refutation.tolerance),
            decrement=None if decrement is None else max(decrement, refutation.tolerance),
        )

    def _residual_limit(self, at: Point) -> float:
        return self.tol * max(1.0, largest(at.gradient))

    def refused_at_sight(self, at: Point) -> bool:
        """A test with no factorization, whose refusal is a proof.

        Complementarity limits the multiplier of a side by its slack. So where a variable is in no
        active side, only so much of its entry of ∇f can be cancelled.
        """
        problem, gradient = at.problem, at.gradient
        slacks = np.where(gradient > 0, at.x - problem.lower, problem.upper - at.x)
        cancellable = np.where(slacks > self.tol, 1 / slacks, np.inf)  # in units of the limit
        if problem.m:
            c, jacobian = at.constraints, at.jacobian
            nearest = np.minimum(c - problem.c_lower, problem.c_upper - c)
            nearest = np.repeat(nearest, np.diff(jacobian.indptr))
            shares = np.where(nearest > self.tol, np.abs(jacobian.data) / nearest, np.inf)
            cancellable += np.bincount(jacobian.indices, shares, at.x.size)
        least = np.abs(gradient) / (1 + cancellable)
        guarded = np.where(cancellable == 0, GUARD * self.tol * np.maximum(1, least), np.inf)
        return bool((least > np.minimum(self._residual_limit(at), guarded)).any())

    def _with_multipliers(self, at: Point, found: Judgement, width: float) -> Judgement:
        """`found` holds the values at the point, and any refusal that follows from them."""
        fit = multipliers.stationarity(at, at.gradient, self._residual_limit(at), self.tol)
        bounds, shortest = multiplier_fit.solve(
            fit, self._plain_system, width, self._descent_direction
        )
        if bounds.direction is not None:
            self._descent_direction[:] = bounds.direction[: at.x.size]
        measured, feasible = self._measured(at, bounds, found), not found.refused_by
        if feasible and bounds.upper <= 1 and not measured.solved:
            measured = self._with_guarded_multipliers(at, fit, bounds, measured)
        elif not bounds.decided:
            measured = replace(measured, undecided=feasible)
        refused_by = found.refused_by or measured.refused_by
        if width == DECISION and bounds.upper > ESTIMATE * max(bounds.lower, 1):
            return replace(found, undecided=measured.undecided, refused_by=refused_by)
        error = finite_or_none(math.hypot(norm(shortest), norm(at.violations)))
        return replace(measured, solved=not refused_by, refused_by=refused_by, error=error)

    def _measured(self, at: Point, bounds: ResidualBounds, found: Judgement) -> Judgement:
        """Stationarity and the guards, with the best multipliers that `bounds` has seen."""
        n, count = at.x.size, int(at.sides.signed.sum())
        stationarity = largest(bounds.residual[: n + count]) / max(1.0, largest(at.gradient))
        component = largest(bounds.residual[:n] / own_terms(at, bounds.multipliers))
        guard = max(_gap(at, bounds.multipliers), component, self._scaled_violation(at)) / GUARD
        refused_by: Refusal | None = None if guard <= self.tol else "guard"
        refused_by = refused_by if stationarity <= self.tol else "stationarity"
        return replace(
            found,
            solved=not refused_by,
            refused_by=refused_by,
            stationarity=finite_or_none(stationarity),
            guard=finite_or_none(guard),
            multipliers=bounds.multipliers,
        )

    def _scaled_violation(self, at: Point) -> float:
        """The largest violation in its constraint's own units, which are at most 1.

        A gradient that shrinks toward a solution is no sign of small units, so x0's counts too.
        """
        at_start = self.start.normal_sizes
        units = np.where(at_start > 0, np.maximum(at.normal_sizes, at_start), 1.0)
        return largest(np.maximum(at.violations - at.rounding, 0) / np.minimum(units, 1.0))

    def _with_guarded_multipliers(
        self, at: Point, fit: MultiplierFit, bounds: ResidualBounds, first: Judgement
    ) -> Judgement:
        """The first multipliers fail a guard, so look for others that meet the guards too."""
        guard_limit = GUARD * self.tol
        if self._scaled_violation(at) > guard_limit:
            return first
        gap = multipliers.gap_terms(at)
        for _ in range(MOST_RESCALINGS):
            own_limits = guard_limit * own_terms(at, bounds.multipliers)
            limits = np.minimum(self._residual_limit(at), own_limits)
            guarded = multipliers.guarded(fit, gap, guard_limit * at.size_of_f, limits)
            bounds, _ = multiplier_fit.solve(guarded, self._guarded_system)
            if (measured := self._measured(at, bounds, first)).solved:
                return measured
            if bounds.upper > 1:
                break
        return replace(first, undecided=not bounds.lower > 1)


def own_terms(at: Point, multipliers: Vector) -> Vector:
    """For each component of ∇f + Jᵀλ + z, the sum of its terms' sizes, or 1 if that is more."""
    return np.maximum(1.0, np.abs(at.gradient) + transposed(at.magnitudes) @ np.abs(multipliers))


def verify(problem: Problem, x: Vector, tol: float) -> Judgement:
    """The whole test, by both rules and the veto, of a point that some solver returned."""
    judge = Judge(problem, tol)
    return judge.final(judge.point(x))


def _gap(at: Point, found: Vector) -> float:
    return largest(multipliers.gap_terms(at) @ found) / at.size_of_f


def finite_or_none(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
