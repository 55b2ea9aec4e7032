"""Safeguarded steps of stabilized SQP for variational problems, which have no objective."""

from collections import deque
from dataclasses import replace

import numpy as np

from cutebench.methods.safeguards.options import GuardOptions
from cutebench.methods.safeguards.radius import Radius
from cutebench.numerics.arrays import Breakdown, Vector
from cutebench.numerics.inequality import BoundedFunctions, Linearization, OneSided, Outcome
from cutebench.numerics.subproblem import Subproblem

RESIDUALS_REMEMBERED = 5
MOST_HALVINGS = 5


class ResidualSteps:
    """A nonmonotone search on the natural residual, within the bounds."""

    def __init__(
        self, problem: BoundedFunctions, system: OneSided, x: Vector, options: GuardOptions
    ) -> None:
        self._problem, self._system, self.start = problem, system, x
        self._residuals: deque[float] = deque(maxlen=RESIDUALS_REMEMBERED)
        self._radius = Radius(x, options.has("radius"))

    def step(self, at: Linearization, subproblem: Subproblem) -> Outcome:
        system, old = self._system, subproblem.multipliers
        self._residuals.append(system.natural_residual(at, old))
        step, multipliers = self._solve(subproblem)
        size = self._radius.share(step)
        for halvings in range(MOST_HALVINGS + 1):
            x = np.clip(at.x + size * step, self._problem.lower, self._problem.upper)
            between = old + size * (multipliers - old)
            try:
                new = system.linearize(x, system.values(x))
            except Breakdown:
                if halvings == MOST_HALVINGS:
                    raise
            else:
                if system.natural_residual(new, between) < max(self._residuals):
                    break
            size /= 2
        # The shortest trial is taken even if it is no better: the update of M learns from it.
        self._radius.learn(0.5**halvings, x - at.x)
        return new, between

    def _solve(self, subproblem: Subproblem) -> tuple[Vector, Vector]:
        """If need be M is shifted until it is strongly monotone, and there is one solution."""
        stabilization = np.where(self._system.is_bound, 0.0, subproblem.stabilization.clip(max=1.0))
        subproblem = replace(subproblem, stabilization=stabilization)
        try:
            return subproblem.solve_complementarity()
        except Breakdown:
            matrix = subproblem.matrix
            shift = 1 + abs(np.linalg.eigvalsh(matrix + matrix.T)[0])
            return replace(
                subproblem, matrix=matrix + shift * np.eye(len(matrix))
            ).solve_complementarity()
