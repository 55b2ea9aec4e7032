"""Gilbert's reduced BFGS method. Equation and step numbers are those of §2.2 and §2.3."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from cutebench.methods.interface import MonitoredProblem, Result, method, option
from cutebench.methods.safeguards import restarts
from cutebench.numerics.arrays import Vector, norm
from cutebench.numerics.equality import Iterate, Model, Point
from cutebench.numerics.linesearch import NoDescent, Step
from cutebench.numerics.penalty import Arc, PenaltySearch
from cutebench.numerics.reduced_hessian import DenseHessian, LimitedMemoryHessian

MOST_PIECES = {True: 6, False: 50}  # of one search, with safeguards and without
MOST_SKIPPED = 3  # updates in a row, before a nearly tangent step is good enough for one
NEARLY_TANGENT = 0.3  # the share of such a step that may be restoration
TAU_RANGE = (1e-8, 1e8)  # Assumption 2.2


@dataclass(frozen=True)
class Options:
    mu: float = option(1000.0, "μ of the update criterion (2.10)", between=(0, math.inf))
    omega1: float = option(1e-3, "ω₁ of the descent condition (2.9)", between=(0, 0.5))
    omega2: float = option(0.99, "ω₂ of the curvature condition (2.13)", between=(0, 1))
    rho: float = option(1.0, "ρ in (2.15), from 0 (lenient) to 1", between=(0, 1), closed=True)
    tau: float = option(10.0, "the most by which τ of (2.14) extends a step", between=(1, math.inf))
    path: str = option("auto", "the linear algebra", choices=("auto", "dense", "sparse"))
    memory: int = option(30, "pairs kept by limited-memory updates", between=(0, math.inf))
    safeguards: bool = option(True, "off leaves the printed algorithm")


@method(takes=["equalities"], citation="Gilbert, INRIA Research Report 2140 (1993)")
def solve(problem: MonitoredProblem, options: Options) -> Result:
    """Reduced BFGS with a piecewise line search and an update criterion."""
    path = "dense" if options.path == "auto" and not options.safeguards else options.path
    return restarts.run(problem, partial(iterates, options=options), options.safeguards, path)


def iterates(model: Model, y: Iterate, options: Options) -> Iterator[Iterate]:
    penalty = PenaltySearch(model, y, options.safeguards, options.omega1)
    limited = model.sparse or (options.safeguards and y.basis.size > options.memory)
    hessian = (
        LimitedMemoryHessian(options.memory)
        if limited
        else DenseHessian(options.safeguards, scaled=True)
    )
    lengths: deque[float] = deque(maxlen=2)  # ‖e¹‖ at iterations k⊖2 and k⊖1
    skipped = 0
    while True:
        penalty.adapt(y)  # 2
        reduced_step = penalty.radius.shorten(-hessian.solve(y.reduced_gradient))  # 3
        tangent = y.basis.expand(reduced_step)
        after_tangent = model.constraints(y.x + tangent)
        first = penalty.search(y, penalty.arc(y, tangent, after_tangent))  # 4

        length = norm(first.point.x - y.x)
        lengths = lengths or deque([length], maxlen=2)  # k⊖j is 1 until there have been updates
        bound = options.mu * lengths[0] * norm(reduced_step)
        wanted = norm(y.c) + norm(after_tangent) <= bound  # 5, (2.10)
        if options.safeguards and skipped >= MOST_SKIPPED:  # (2.10) depends on the units of c and x
            wanted |= norm(first.point.x - y.x - first.size * tangent) <= NEARLY_TANGENT * length
        skipped = 0 if wanted else skipped + 1
        if wanted and reduced_step.any():
            new, size = piecewise_search(model, penalty, y, reduced_step, first, options)  # 6
            if size:  # 7, (2.17) and (2.18)
                hessian.update(size * reduced_step, new.reduced_gradient - y.reduced_gradient)
                lengths.append(length)
        else:
            new = model.linearize(first.point, y)
        y = new  # 8
        yield y


def piecewise_search(
    model: Model,
    penalty: PenaltySearch,
    y: Iterate,
    reduced_step: Vector,
    first: Step[Point],
    options: Options,
) -> tuple[Iterate, float | None]:
    """The next iterate and ᾱ of (2.19), or None for ᾱ if B is not to be updated."""
    first_slope = y.reduced_gradient @ reduced_step
    piece, total = model.linearize(first.point, y), first.size  # 6.1
    for _ in range(MOST_PIECES[options.safeguards]):
        if piece.basis.size != y.basis.size or not first_slope < 0:
            break
        slope = piece.reduced_gradient @ reduced_step
        if slope >= options.omega2 * first_slope:  # 6.2
            return piece, total
        if not penalty.suffices(piece):  # 6.3
            break
        # 6.4. A slope that is slowly rising has its zero far off; a falling one says nothing.
        reach = options.tau if slope > first_slope else min(options.tau, 2.0)
        tau = min(max(reach * total, TAU_RANGE[0]), TAU_RANGE[1])
        tangent = tau * piece.basis.expand(reduced_step)
        if options.safeguards:
            arc = penalty.arc(piece, tangent, model.constraints(piece.x + tangent))
        else:
            arc = Arc(tangent + piece.basis.restore(piece.c))  # (2.14)
        try:
            step = penalty.search(piece, arc, carried=1 - options.rho)  # (2.15)
        except NoDescent:
            break
        piece, total = model.linearize(step.point, piece), total + step.size * tau  # 6.5, 6.1
    return piece, None
