"""Yabe and Yamaki's structured Broyden update in augmented-Lagrangian SQP, (5.3) to (5.6)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from cutebench.methods.interface import MonitoredProblem, Result, method, option
from cutebench.methods.safeguards import restarts
from cutebench.methods.safeguards.options import EqualityOptions
from cutebench.methods.safeguards.sqp_steps import GuardedSteps
from cutebench.numerics.equality import Iterate, Model
from cutebench.numerics.structured import DenseRest, LimitedMemoryRest

CITATION = "Yabe and Yamaki, J. Oper. Res. Soc. Japan 39 (1996)"


@dataclass(frozen=True)
class Options(EqualityOptions):
    phi: float = option(0.0, "φ of (2.3): 0 is BFGS, 1 is DFP", between=(-math.inf, math.inf))
    rho: float = option(1.0, "ρ of the augmented Lagrangian (1.13)", between=(0, math.inf))
    memory: int = option(20, "pairs kept on the sparse path", between=(0, math.inf))


@method(takes=["equalities"], citation=CITATION, check=Options.checked)
def solve(problem: MonitoredProblem, options: Options) -> Result:
    """SQP whose matrix is ρJᵀJ plus a secant approximation to the Lagrangian's Hessian."""
    return restarts.run(problem, iterates, options, () if options.safeguards else ["f"])


def iterates(model: Model, at: Iterate, options: Options) -> Iterator[Iterate]:
    rest: DenseRest | LimitedMemoryRest  # A, beside the known C = ρJᵀJ of (1.14)
    if model.sparse:
        rest = LimitedMemoryRest(at.x.size, options.rho, options.phi, options.memory)
    else:
        rest = DenseRest(at.x.size, options.rho, options.phi, options.safeguards, model.room)
    guarded = GuardedSteps(model, at, options) if options.safeguards else None
    while True:
        if guarded:
            new = guarded.step(at, rest)
            multipliers = new.multipliers
        else:  # (5.3) and (5.4) are solved in the null space, where C drops out of B
            step = at.newton + rest.tangent_step(at, at.newton)  # (5.4)
            multipliers = at.basis.split(at.gradient + rest.matrix @ step)[1]  # (5.3)
            new = model.linearize(model.evaluate(at.x + step), at)
        change = new.gradient - at.gradient + multipliers @ (new.jacobian - at.jacobian)  # (5.6)
        rest.update(new.jacobian, new.x - at.x, change)  # (2.3)
        at = new
        yield at
