"""Fernández's quasi-Newton stabilized SQP: (4) to (8), with the updates of §4.1."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cutebench.methods.interface import MonitoredProblem, Result, follow, method, option
from cutebench.methods.safeguards.penalty_steps import PenaltySteps
from cutebench.methods.safeguards.residual_steps import ResidualSteps
from cutebench.numerics import secant
from cutebench.numerics.arrays import Breakdown, Vector
from cutebench.numerics.inequality import Linearization, OneSided, Outcome
from cutebench.numerics.subproblem import Subproblem
from cutebench.problems.problem import Problem

MOST_RESETS = 20
UPDATES = {
    "bfgs": secant.broyden_family,
    "psb": secant.powell_symmetric,
    "broyden": secant.broyden_rank_one,
}


@dataclass(frozen=True)
class Options:
    update: str = option(
        "auto",
        "how M is formed; auto is bfgs, or broyden on a variational problem",
        choices=("auto", *UPDATES, "exact"),
    )
    safeguards: bool = option(True, "off leaves the printed, local algorithm")


@dataclass(frozen=True)
class State:
    x: Vector
    multipliers: Vector
    residual: float  # the natural residual of (8), which serves as σ


@method(
    takes=["equalities", "inequalities", "bounds", "variational"],
    needs=lambda options: ["hessian"] if options.get("update") == "exact" else [],
    citation="Fernández, A quasi-Newton strategy for the sSQP method, Math. Program. 137 (2013)",
)
def solve(problem: MonitoredProblem, options: Options) -> Result:
    """Stabilized SQP, which converges fast with no constraint qualification."""
    return follow(problem, (state.x for state in iterates(problem, options)))


def iterates(problem: Problem, options: Options, start: Vector | None = None) -> Iterator[State]:
    """`start` holds the first multipliers, one for each row of OneSided; by default they are 0."""
    automatic = "broyden" if problem.variational else "bfgs"
    update = automatic if options.update == "auto" else options.update
    system = OneSided(problem)
    x = np.clip(problem.x0, problem.lower, problem.upper) if options.safeguards else problem.x0
    steps = _steps(problem, system, x, update == "bfgs", options.safeguards)
    at = system.linearize(x, system.values(x))
    multipliers = np.zeros(at.values.size) if start is None else start
    matrix, resets = np.eye(problem.n), 0  # M
    while True:
        residual = system.natural_residual(at, multipliers)
        yield State(at.x, multipliers, residual)
        if update == "exact":
            assert problem.hessian
            matrix = problem.hessian(at.x, system.constraint_multipliers(multipliers)).toarray()
        sigma = np.full(multipliers.size, residual)
        subproblem = Subproblem(
            at.field, matrix, at.values, at.normals, system.equal, multipliers, sigma
        )
        try:
            new, multipliers = steps.step(at, subproblem)  # (6) or (7)
        except Breakdown:
            resets += 1
            if not options.safeguards or resets > MOST_RESETS:
                raise
            matrix, multipliers = np.eye(problem.n), 0 * multipliers
            continue
        step = new.x - at.x
        if update != "exact" and step.any():
            change = new.lagrangian_field(multipliers) - at.lagrangian_field(multipliers)
            if options.safeguards and update == "bfgs":
                change = secant.damped(matrix, step, change)
            if update != "bfgs" or step @ change > 0:  # otherwise no positive definite M fits
                matrix = UPDATES[update](matrix, step, change)  # Example 1
        at = new


@dataclass(frozen=True)
class FullSteps:
    system: OneSided
    convex: bool

    def step(self, at: Linearization, subproblem: Subproblem) -> Outcome:
        step, multipliers = subproblem.solve(self.convex)
        return self.system.linearize(at.x + step, self.system.values(at.x + step)), multipliers


def _steps(
    problem: Problem, system: OneSided, x: Vector, convex: bool, safeguards: bool
) -> FullSteps | PenaltySteps | ResidualSteps:
    if not safeguards:
        return FullSteps(system, convex)
    if problem.variational:
        return ResidualSteps(problem, system, x)
    return PenaltySteps(problem, system, x, convex)
