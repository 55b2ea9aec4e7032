"""The one test that decides, for every method, whether a point solves a problem."""

import math
from dataclasses import dataclass

import numpy as np

from cutebench.judging.multipliers import MultiplierProblem, Sides
from cutebench.numerics.arrays import largest, norm
from cutebench.numerics.inequality import sides
from cutebench.problems.problem import Problem, Vector


@dataclass(frozen=True)
class Judgement:
    solved: bool = False
    f: float | None = None
    infeasibility: float | None = None
    stationarity: float | None = None
    error: float | None = None


def verify(problem: Problem, x: Vector, tol: float) -> Judgement:
    """Feasible to `tol`, with multipliers for which ‖∇f + Jᵀλ + z‖∞ ≤ tol·max(1, ‖∇f‖∞).

    A multiplier has the sign of its side. Where that side is more than `tol` away, the product of
    multiplier and slack is held to the same limit as the residual.
    """
    if not np.isfinite(x).all():
        return Judgement()
    with np.errstate(all="ignore"):
        f, gradient = problem.objective(x), problem.gradient(x)
        values = np.concatenate([problem.constraints(x), x])
        jacobian = problem.jacobian(x)
        lower = np.concatenate([problem.c_lower, problem.lower])
        upper = np.concatenate([problem.c_upper, problem.upper])
        violations = np.maximum(np.maximum(lower - values, values - upper), 0)
        infeasibility = largest(violations)
        if not math.isfinite(norm(gradient) + norm(jacobian.data) + norm(values)):
            return Judgement(f=_finite(f), infeasibility=_finite(infeasibility))

        multipliers = MultiplierProblem(gradient, jacobian, _sides(values, lower, upper, tol))
        fit = multipliers.least_squares()
        scale = max(1.0, largest(gradient))
        residual = largest(fit.residual)
        if infeasibility <= tol and fit.floor <= tol * scale < residual:
            residual = multipliers.minimax()  # the 2-norm's multipliers leave the question open
        defined = problem.variational or math.isfinite(f)
        return Judgement(
            solved=bool(defined and infeasibility <= tol and residual <= tol * scale),
            f=_finite(f),
            infeasibility=infeasibility,
            stationarity=_finite(residual / scale),
            error=_finite(math.hypot(norm(fit.residual), norm(violations))),
        )


def _sides(values: Vector, lower: Vector, upper: Vector, tol: float) -> Sides:
    rows, signs, equal, bounds = sides(lower, upper)
    slacks = signs * (bounds - values[rows])
    return Sides(rows, signs, np.where(~equal & (slacks > tol), slacks, 0.0), ~equal)


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None
