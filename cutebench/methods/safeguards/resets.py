"""Runs stabilized SQP with safeguards: a search for each step, and a reset after a failure."""

from collections.abc import Callable, Iterator

import numpy as np

from cutebench.methods.safeguards.penalty_steps import PenaltySteps
from cutebench.methods.safeguards.residual_steps import ResidualSteps
from cutebench.numerics.arrays import Breakdown, Vector
from cutebench.numerics.inequality import Linearization, OneSided, Outcome
from cutebench.numerics.subproblem import Subproblem
from cutebench.problems.problem import Problem

Stepper = Callable[[Linearization, Subproblem], Outcome]
Run = Callable[[Linearization, Vector, Stepper], Iterator[Outcome]]


def guarded(
    problem: Problem,
    system: OneSided,
    multipliers: Vector,
    run: Run,
    convex: bool,
    resets: Iterator[object],
) -> Iterator[Outcome]:
    """A reset takes one item from `resets`, and starts M and the multipliers afresh where x is."""
    x = np.clip(problem.x0, problem.lower, problem.upper)
    steps = (
        ResidualSteps(problem, system, x)
        if problem.variational
        else PenaltySteps(problem, system, x, convex)
    )
    at = system.linearize(x, system.values(x))
    while True:
        try:
            for at, estimate in run(at, multipliers, steps.step):  # noqa: B020
                yield at, estimate
        except Breakdown:
            if next(resets, None) is None:
                raise
            multipliers = 0 * multipliers
