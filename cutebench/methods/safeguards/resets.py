"""Runs stabilized SQP with safeguards: a search for each step, and a reset after a failure."""

from collections.abc import Callable, Iterator

import numpy as np

from cutebench.methods.safeguards.options import ConstrainedOptions
from cutebench.methods.safeguards.penalty_steps import PenaltySteps
from cutebench.methods.safeguards.residual_steps import ResidualSteps
from cutebench.numerics.arrays import Breakdown, Vector
from cutebench.numerics.inequality import Linearization, OneSided, Outcome
from cutebench.numerics.subproblem import Subproblem
from cutebench.problems.problem import Problem

Stepper = Callable[[Linearization, Subproblem], Outcome]
Run = Callable[[Linearization, Vector, Stepper], Iterator[Outcome]]


def searches(
    problem: Problem, system: OneSided, convex: bool, options: ConstrainedOptions
) -> ResidualSteps | PenaltySteps:
    x = np.clip(problem.x0, problem.lower, problem.upper)
    if problem.variational:
        return ResidualSteps(problem, system, x, options)
    return PenaltySteps(problem, system, x, convex, options)


def guarded(
    system: OneSided,
    multipliers: Vector,
    run: Run,
    steps: ResidualSteps | PenaltySteps,
    resets: Iterator[object],
) -> Iterator[Outcome]:
    """A reset takes one item from `resets`, and starts M and the multipliers afresh where x is."""
    at = system.linearize(steps.start, system.values(steps.start))
    while True:
        try:
            for at, estimate in run(at, multipliers, steps.step):  # noqa: B020
                yield at, estimate
        except Breakdown:
            if next(resets, None) is None:
                raise
            multipliers = 0 * multipliers
