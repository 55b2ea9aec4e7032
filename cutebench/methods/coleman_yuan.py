"""Coleman and Yuan's quasi-Newton L2-penalty method: Figure 2.1, with the settings of §5."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from cutebench.methods.interface import MonitoredProblem, Result, Stop, method, option
from cutebench.methods.safeguards import restarts
from cutebench.numerics.arrays import Breakdown, Vector, norm
from cutebench.numerics.equality import Iterate, Model, Point
from cutebench.numerics.linesearch import Descent, backtrack, wolfe
from cutebench.numerics.radius import Radius
from cutebench.numerics.reduced_hessian import DenseHessian

PAPER_STOP = 1e-8  # §5 stops when μ falls below this
LEAST_PENALTY = 1e-100
FIRST_RADIUS = 10.0  # times the usual: the envelope already holds the iterates near c = 0


@dataclass(frozen=True)
class Options:
    mu: float = option(1.0, "the first penalty parameter μ", between=(0, math.inf))
    rho: float = option(0.1, "ρ of (2.11), the least cut in μ", between=(0, 1))
    sigma: float = option(1e-4, "σ of (2.12) and (2.14)", between=(0, 1 - math.sqrt(0.5)))
    omega: float = option(0.9, "ω of the curvature condition (2.13)", between=(0, 1))
    envelope: float = option(0.25, "Λ of (2.10) is max(‖λ‖/envelope, 1)", between=(0, 1))
    reading: str = option(
        "table",
        "literal takes σ for the envelope, and y from the gradient of the penalty function",
        choices=("table", "literal"),
    )
    stop: str = option("test", "at the common test, or at μ < 1e-8 as in §5", ("test", "paper"))
    safeguards: bool = option(True, "off leaves the printed algorithm")


@method(
    takes=["equalities"],
    citation="Coleman and Yuan, A quasi-Newton L2-penalty method for minimization subject to "
    "nonlinear equality constraints, Cornell University",
)
def solve(problem: MonitoredProblem, options: Options) -> Result:
    """Reduced BFGS on the quadratic penalty function, along curves that follow the constraints."""
    test = problem.should_stop

    def limits_only(x: Vector, iteration: int | None = None) -> Stop | None:
        stop = test(x, iteration)
        if stop == "solved":
            return "iteration_limit" if (iteration or 0) >= problem.max_iter else None
        return stop

    if options.stop == "paper":
        problem = replace(problem, should_stop=limits_only)
    return restarts.run(problem, partial(iterates, options=options), options.safeguards)


def iterates(model: Model, at: Iterate, options: Options) -> Iterator[Iterate]:
    hessian = DenseHessian(options.safeguards, scaled=False)
    search = Search(model, at, options)
    divisor = options.sigma if options.reading == "literal" else options.envelope

    def in_envelope(at: Iterate) -> bool:  # (2.10 b)
        return norm(at.c) <= max(norm(at.multipliers) / divisor, 1) * search.mu

    while search.mu >= (PAPER_STOP if options.stop == "paper" else LEAST_PENALTY):
        while not (in_envelope(at) and norm(at.reduced_gradient) <= math.sqrt(search.mu)):  # (2.10)
            if not in_envelope(at):
                at = search.vertical(at)
            direction = search.radius.shorten(-hessian.solve(at.reduced_gradient))  # h, (2.8 b)
            if direction.any():
                at, size, change = search.horizontal(at, direction)
                if change @ direction > 0:  # (2.15); false only if (2.13) could not be met
                    hessian.update(size * direction, change)
            yield at
        wanted = max(search.mu**1.2, options.rho * norm(at.reduced_gradient) ** 2)
        search.mu = min(wanted, options.rho * search.mu)  # (2.11)
    if options.stop != "paper":
        raise Breakdown("μ has vanished")


class Search:
    """The two line searches on p(x) = f(x) + ‖c(x)‖² / 2μ."""

    def __init__(self, model: Model, start: Iterate, options: Options) -> None:
        self._model, self._options = model, options
        self.mu = options.mu
        self.radius = Radius(start.x, options.safeguards, FIRST_RADIUS)

    def _penalty(self, point: Point) -> float:
        return point.f + point.c @ point.c / (2 * self.mu)

    def _descent(self, at: Iterate, slope: float) -> Descent:
        rounding = at.rounding(norm(at.c) / self.mu) if self._options.safeguards else 0.0
        return Descent(self._penalty(at), slope, self._options.sigma, rounding)

    def vertical(self, at: Iterate) -> Iterate:
        direction = at.restoration(at.c, self.radius)  # Yv, (2.8 a)
        slope = at.gradient @ direction + at.c @ (at.jacobian @ direction) / self.mu
        if self._options.safeguards and not slope < 0:
            return at  # the Jacobian is singular; the horizontal step may lead away from here
        step = backtrack(  # (2.14)
            lambda size: self._model.evaluate(at.x + size * direction),
            self._penalty,
            self._descent(at, slope),
        )
        self.radius.learn(step.size, step.point.x - at.x)
        return self._model.linearize(step.point, at)

    def horizontal(self, at: Iterate, direction: Vector) -> tuple[Iterate, float, Vector]:
        """The new iterate, α and y."""
        model, tangent = self._model, at.basis.expand(direction)
        curved = self.mu < 1  # §5 goes straight while there is no Maratos effect to fear

        def curve(size: float) -> Point:  # u(αh), (2.2)
            x = at.x + size * tangent
            if curved:
                x = x + at.restoration(model.constraints(x) - at.c, self.radius)
            return model.evaluate(x)

        def slope_at(size: float, point: Point) -> tuple[float, tuple[Iterate, Vector]]:
            new = model.linearize(point, at)
            gradient = new.reduced_gradient
            if self._options.reading == "literal":  # ∇ₕp(u(αh)), by the chain rule
                full = new.gradient + new.c @ new.jacobian / self.mu
                if curved:
                    full = full + at.basis.split(full)[1] @ model.jacobian(at.x + size * tangent)
                gradient = at.basis.reduce(full)
            if gradient.size != direction.size:  # the rank has changed, and y has no meaning
                return 0.0, (new, 0 * direction)
            return float(gradient @ direction), (new, gradient - at.reduced_gradient)

        descent = self._descent(at, float(at.reduced_gradient @ direction))  # (2.12)
        step = wolfe(curve, self._penalty, descent, slope_at, self._options.omega)  # (2.13)
        new, change = step.point
        self.radius.learn(step.size, new.x - at.x)
        return new, step.size, change
