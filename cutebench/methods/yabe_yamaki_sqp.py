"""Yabe and Yamaki's structured Broyden update in augmented-Lagrangian SQP, (5.3) to (5.6)."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from cutebench.methods.interface import MonitoredProblem, Result, method, option
from cutebench.methods.safeguards import restarts
from cutebench.numerics import secant
from cutebench.numerics.arrays import Matrix, Vector, norm, solved
from cutebench.numerics.equality import Iterate, Model
from cutebench.numerics.penalty import Arc, PenaltySearch
from cutebench.numerics.radius import Radius

CITATION = "Yabe and Yamaki, J. Oper. Res. Soc. Japan 39 (1996)"


@dataclass(frozen=True)
class Options:
    phi: float = option(0.0, "φ of (2.3): 0 is BFGS, 1 is DFP", between=(-math.inf, math.inf))
    rho: float = option(1.0, "ρ of the augmented Lagrangian (1.13)", between=(0, math.inf))
    safeguards: bool = option(True, "off leaves the printed, local algorithm")


@method(takes=["equalities"], citation=CITATION)
def solve(problem: MonitoredProblem, options: Options) -> Result:
    """SQP whose matrix is ρJᵀJ plus a secant approximation to the Lagrangian's Hessian."""
    return restarts.run(problem, partial(iterates, options=options), options.safeguards)


def iterates(model: Model, at: Iterate, options: Options) -> Iterator[Iterate]:
    second_order: Matrix = np.eye(at.x.size)  # A
    penalty = PenaltySearch(model, at, options.safeguards)
    unscaled = options.safeguards
    while True:
        step = sqp_step(at, second_order, penalty.radius)  # (5.4)
        if options.safeguards:
            new = searched(model, penalty, at, step)
            multipliers = new.multipliers
        else:
            new = model.move(at.x + step, at)
            multipliers = at.basis.split(at.gradient + second_order @ step)[1]  # (5.3)
        step = new.x - at.x
        change = new.gradient - at.gradient + multipliers @ (new.jacobian - at.jacobian)  # (5.6)
        if unscaled and step @ change > 0 and (predicted := step @ second_order @ step) > 0:
            second_order, unscaled = second_order * (step @ change / predicted), False
        elif options.safeguards:
            second_order = secant.deflated(second_order, step, change)
        known = options.rho * new.jacobian.T @ new.jacobian  # C, (1.14)
        second_order = secant.structured(
            known, second_order, step, change, options.phi, options.safeguards
        )
        at = new
        yield at


def sqp_step(at: Iterate, second_order: Matrix, radius: Radius) -> Vector:
    """Solves the quadratic program in the null space, where ρJᵀJ drops out of B."""
    basis, restoration = at.basis, at.restoration(at.c, radius)
    reduced = basis.reduce(basis.reduce(second_order).T)
    slope = basis.reduce(at.gradient + second_order @ restoration)
    return restoration + radius.shorten(basis.expand(solved(reduced, -slope, "ZᵀBZ")))


def searched(model: Model, penalty: PenaltySearch, at: Iterate, step: Vector) -> Iterate:
    """The search bends by a second-order correction, so that unit steps are accepted in the end."""
    penalty.adapt(at, step)
    correction = at.basis.restore(model.constraints(at.x + step) - at.c - at.jacobian @ step)
    arc = Arc(step, correction) if norm(correction) <= norm(step) else Arc(step)
    return model.linearize(penalty.search(at, arc).point, at)
