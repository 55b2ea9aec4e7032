"""Coleman and Conn's projected quasi-Newton method, (3.1) to (3.8).

The paper's Lagrangian is f − λᵀc, so its multipliers are the negatives of those here.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cutebench.methods.interface import MonitoredProblem, Result, method, option
from cutebench.methods.safeguards import restarts
from cutebench.methods.safeguards.hessians import reduced_hessian
from cutebench.methods.safeguards.options import EqualityOptions
from cutebench.methods.safeguards.penalty import PenaltySearch
from cutebench.numerics.equality import Iterate, Model
from cutebench.numerics.secant import PHI


@dataclass(frozen=True)
class Options(EqualityOptions):
    update: str = option("bfgs", "the formula (3.5.1) or (3.5)", choices=("bfgs", "dfp"))
    vertical: str = option(
        "1.6", "the vertical step, from c(x + h) as in (1.6) or c(x) as in (1.4)", ("1.6", "1.4")
    )


@method(
    takes=["equalities"],
    citation="Coleman and Conn, SIAM J. Numer. Anal. 21 (1984)",
    check=Options.checked,
)
def solve(problem: MonitoredProblem, options: Options) -> Result:
    """Projected BFGS or DFP, with two linearizations an iteration."""
    unused = ["f", "c"] if options.vertical == "1.6" else ["f"]  # at an iterate, as printed
    return restarts.run(problem, iterates, options, () if options.safeguards else unused)


def iterates(model: Model, at: Iterate, options: Options) -> Iterator[Iterate]:
    hessian = reduced_hessian(model, options, scaled=options.safeguards, phi=PHI[options.update])
    penalty = PenaltySearch(model, at, options)
    while True:
        step = penalty.radius.shorten(-hessian.solve(at.reduced_gradient))  # s, (3.3)
        horizontal = at.basis.expand(step)  # h, (3.1)
        if options.safeguards:
            penalty.adapt(at)
            curved = options.vertical == "1.6"
            arc = penalty.arc(at, horizontal)[0] if curved else penalty.piece(at, horizontal)
            found = penalty.search(at, arc)
            size, point = found.size, found.point
        else:  # (3.6) and (3.7)
            values = model.constraints(at.x + horizontal) if options.vertical == "1.6" else at.c
            size, point = 1.0, model.evaluate(at.x + horizontal + at.basis.restore(values))
        if step.any():
            between = at.x + size * horizontal  # (3.2)
            lagrangian = model.gradient(between) + at.multipliers @ model.jacobian(between)
            change = at.basis.reduce(lagrangian) - at.reduced_gradient  # y, (3.4)
            if np.isfinite(change).all():
                hessian.update(size * step, change)  # (3.5) or (3.5.1)
        at = model.linearize(point, at)  # (3.8)
        yield at
