"""Yabe and Yamaki's structured Broyden update in nonlinear least squares, (5.1) and (5.2)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cutebench.methods.interface import MonitoredProblem, Result, method, option
from cutebench.methods.safeguards.options import GuardOptions
from cutebench.methods.safeguards.trust_region import TrustRegion
from cutebench.methods.stopping import Reached, followed
from cutebench.methods.yabe_yamaki_sqp import CITATION
from cutebench.numerics import secant
from cutebench.numerics.arrays import Breakdown, check_room, largest, norm, solved


@dataclass(frozen=True)
class Options(GuardOptions):
    SAFEGUARDS = ("rounding", "switching")

    phi: float = option(0.0, "φ of (2.3): 0 is BFGS, 1 is DFP", between=(-math.inf, math.inf))
    update: str = option(
        "structured", "gauss-newton keeps A at 0, for contrast", ("structured", "gauss-newton")
    )


@method(takes=[], needs=["residuals"], citation=CITATION, check=Options.checked)
def solve(problem: MonitoredProblem, options: Options) -> Result:
    """Gauss–Newton's matrix JᵀJ plus a secant approximation to the rest of the Hessian."""
    return followed(problem, iterates(problem, options), options.accuracy)


def iterates(problem: MonitoredProblem, options: Options) -> Iterator[Reached]:
    assert problem.residuals and problem.residual_jacobian
    x, residuals = problem.x0, problem.residuals(problem.x0)
    check_room(3 * x.size * (x.size + residuals.size), problem.room)
    jacobian = problem.residual_jacobian(x).toarray()
    second_order = np.zeros((problem.n, problem.n))  # A
    region = TrustRegion(problem.residuals, x, options)
    while True:
        yield Reached(x, norm(residuals) ** 2 / 2, largest(residuals @ jacobian))
        if not np.isfinite(jacobian.sum() + residuals @ residuals):
            raise Breakdown("the residuals or their Jacobian are not finite")
        if options.safeguards:
            step, residuals = region.step(x, residuals, jacobian, second_order)
        else:
            step = solved(jacobian.T @ jacobian + second_order, -residuals @ jacobian, "B")  # (5.2)
            residuals = problem.residuals(x + step)
        x, previous = x + step, jacobian
        jacobian = problem.residual_jacobian(x).toarray()
        change = residuals @ (jacobian - previous)  # y♯, (5.1)
        if options.update == "structured" and np.isfinite(change).all():
            second_order = secant.structured(
                jacobian.T @ jacobian, second_order, step, change, options.phi, options.safeguards
            )
