"""Coleman and Conn's projected quasi-Newton method, (3.1) to (3.8).

The paper's Lagrangian is f − λᵀc, so its multipliers are the negatives of those here.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from cutebench.methods.interface import MonitoredProblem, Result, method, option
from cutebench.methods.safeguards import restarts
from cutebench.numerics.equality import Iterate, Model
from cutebench.numerics.penalty import PenaltySearch
from cutebench.numerics.reduced_hessian import DenseHessian
from cutebench.numerics.secant import PHI


@dataclass(frozen=True)
class Options:
    update: str = option("bfgs", "the formula (3.5.1) or (3.5)", choices=("bfgs", "dfp"))
    vertical: str = option(
        "1.6", "the vertical step, from c(x + h) as in (1.6) or c(x) as in (1.4)", ("1.6", "1.4")
    )
    safeguards: bool = option(True, "off leaves the printed, local algorithm")


@method(takes=["equalities"], citation="Coleman and Conn, SIAM J. Numer. Anal. 21 (1984)")
def solve(problem: MonitoredProblem, options: Options) -> Result:
    """Projected BFGS or DFP, with two linearizations an iteration."""
    return restarts.run(problem, partial(iterates, options=options), options.safeguards)


def iterates(model: Model, at: Iterate, options: Options) -> Iterator[Iterate]:
    hessian = DenseHessian(options.safeguards, scaled=options.safeguards, phi=PHI[options.update])
    penalty = PenaltySearch(model, at, options.safeguards)
    while True:
        step = penalty.radius.shorten(-hessian.solve(at.reduced_gradient))  # s, (3.3)
        horizontal = at.basis.expand(step)  # h, (3.1)
        values = model.constraints(at.x + horizontal) if options.vertical == "1.6" else at.c
        if options.safeguards:
            penalty.adapt(at)
            found = penalty.search(at, penalty.arc(at, horizontal, values))
            step, new = found.size * step, model.linearize(found.point, at)
        else:
            new = model.move(at.x + horizontal + at.basis.restore(values), at)  # (3.6) to (3.8)
        if step.any():
            between = at.x + at.basis.expand(step)  # (3.2)
            lagrangian = model.gradient(between) + at.multipliers @ model.jacobian(between)
            change = at.basis.reduce(lagrangian) - at.reduced_gradient  # y, (3.4)
            if np.isfinite(change).all():
                hessian.update(step, change)  # (3.5) or (3.5.1)
        at = new
        yield at
