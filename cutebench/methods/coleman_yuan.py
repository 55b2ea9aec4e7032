"""Coleman and Yuan's quasi-Newton L2-penalty method: Figure 2.1, with the settings of §5."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import count

from cutebench.methods.interface import MonitoredProblem, Result, Stop, method, option
from cutebench.methods.safeguards import restarts
from cutebench.methods.safeguards.balance import is_overdue
from cutebench.methods.safeguards.chords import chorded
from cutebench.methods.safeguards.hessians import reduced_hessian
from cutebench.methods.safeguards.options import OF_EVERY_SEARCH, EqualityOptions
from cutebench.methods.safeguards.penalty import rounding
from cutebench.methods.safeguards.radius import Radius
from cutebench.methods.stopping import accuracy_option
from cutebench.numerics.arrays import Breakdown, Vector, norm
from cutebench.numerics.equality import Iterate, Model, Point
from cutebench.numerics.linesearch import Descent, backtrack, wolfe

LEAST_PENALTY = 1e-100
FIRST_RADIUS = 10.0  # times the usual: the envelope already holds the iterates near c = 0


@dataclass(frozen=True)
class Options(EqualityOptions):
    SAFEGUARDS = (*OF_EVERY_SEARCH, "balance")

    mu: float = option(1.0, "the first penalty parameter μ", between=(0, math.inf))
    rho: float = option(0.1, "ρ of (2.11), the least cut in μ", between=(0, 1))
    sigma: float = option(1e-4, "σ of (2.12) and (2.14)", between=(0, 1 - math.sqrt(0.5)))
    omega: float = option(0.9, "ω of the curvature condition (2.13)", between=(0, 1))
    envelope: float = option(0.25, "Λ of (2.10) is max(‖λ‖/envelope, 1)", between=(0, 1))
    reading: str = option(
        "table",
        "table is fitted to Table 2; literal is the printed text, with its own Λ and y",
        choices=("table", "literal"),
    )
    stop: str = option(
        "test", "paper stops by `accuracy` under --stop common too", ("test", "paper")
    )
    accuracy: float = accuracy_option(1e-8, "μ")  # §5
    safeguards: bool = option(True, "off leaves the chosen reading alone")


@method(
    takes=["equalities"],
    citation="Coleman and Yuan, A quasi-Newton L2-penalty method for minimization subject to "
    "nonlinear equality constraints, Cornell University",
    check=Options.checked,
)
def solve(problem: MonitoredProblem, options: Options) -> Result:
    """Reduced BFGS on the quadratic penalty function, along curves that follow the constraints.
    By default it is a reading fitted to the paper's Table 2, and not the printed text.
    """
    test = problem.should_stop

    def limits_only(x: Vector, iteration: int | None = None) -> Stop | None:
        stop = test(x, iteration)
        if stop == "solved":
            return "iteration_limit" if (iteration or 0) >= problem.max_iter else None
        return stop

    if options.stop == "paper":
        problem = replace(problem, should_stop=limits_only)
    if problem.stop == "own":
        options = replace(options, stop="paper")
    return restarts.run(problem, iterates, options, ends_itself=True)


def iterates(model: Model, at: Iterate, options: Options) -> Iterator[Iterate]:
    hessian = reduced_hessian(model, options, scaled=False)
    search = Search(model, at, options)
    divisor = options.sigma if options.reading == "literal" else options.envelope

    def in_envelope(at: Iterate) -> bool:  # (2.10 b)
        return norm(at.c) <= max(norm(at.multipliers) / divisor, 1) * search.mu

    while search.mu >= (options.accuracy if options.stop == "paper" else LEAST_PENALTY):
        for inner in count():
            near = norm(at.reduced_gradient) <= math.sqrt(search.mu)  # (2.10 a)
            if in_envelope(at) and (near or (options.has("balance") and is_overdue(at, inner))):
                break
            if not in_envelope(at):
                at = search.vertical(at)
            direction = search.radius.shorten(-hessian.solve(at.reduced_gradient))  # h, (2.8 b)
            if direction.any():
                at, size, change = search.horizontal(at, direction)
                if change @ direction > 0:  # (2.15); false only if (2.13) could not be met
                    hessian.update(size * direction, change)
            yield at
        wanted = max(search.mu**1.2, options.rho * norm(at.reduced_gradient) ** 2)
        search.mu = min(wanted, options.rho * search.mu)  # (2.11)'s upper bound, and not its lower
    if options.stop != "paper":
        raise Breakdown("μ has vanished")


class Search:
    """The two line searches on p(x) = f(x) + ‖c(x)‖² / 2μ."""

    def __init__(self, model: Model, start: Iterate, options: Options) -> None:
        self._model, self._options = model, options
        self.mu = options.mu
        self.radius = Radius(start.x, options.has("radius"), FIRST_RADIUS)

    def _penalty(self, point: Point) -> float:
        return point.f + point.c @ point.c / (2 * self.mu)

    def _descent(self, at: Iterate, slope: float) -> Descent:
        allowance = rounding(at, norm(at.c) / self.mu, self._options)
        return Descent(self._penalty(at), slope, self._options.sigma, allowance)

    def vertical(self, at: Iterate) -> Iterate:
        direction = self.radius.restoration(at, at.c)  # Yv, (2.8 a)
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
        curve = Curve(self._model, at, direction, self.mu, self.radius, self._options)
        descent = self._descent(at, float(at.reduced_gradient @ direction))  # (2.12)

        def trial(size: float) -> Point:
            point = curve.point(size)
            if self.mu >= 1 or descent.holds(size, self._penalty(point)):
                return point
            return chorded(self._model, at, point, at.c) if self._options.has("chord") else point

        step = wolfe(trial, self._penalty, descent, curve.slope, self._options.omega)  # (2.13)
        new, change = step.point
        self.radius.learn(step.size, new.x - at.x)
        return new, step.size, change


class Curve:
    """α ↦ u(αh) of (2.9). §5 goes straight while μ ≥ 1, with no Maratos effect to fear."""

    def __init__(
        self,
        model: Model,
        at: Iterate,
        direction: Vector,
        mu: float,
        radius: Radius,
        options: Options,
    ) -> None:
        self._model, self._at, self._direction = model, at, direction
        self._mu, self._radius, self._options = mu, radius, options
        self._tangent = at.basis.expand(direction)  # Zh

    def point(self, size: float) -> Point:
        x = self._at.x + size * self._tangent
        if self._mu < 1:
            x = x + self._radius.restoration(self._at, self._model.constraints(x) - self._at.c)
        return self._model.evaluate(x)

    def slope(self, size: float, point: Point) -> tuple[float, tuple[Iterate, Vector]]:
        """The left side of (2.13); and the point linearized, with y."""
        new = self._model.linearize(point, self._at)
        literal = self._options.reading == "literal"
        gradient = self._penalty_gradient(size, new) if literal else new.reduced_gradient
        if gradient.size != self._direction.size:  # the rank has changed, and y has no meaning
            return 0.0, (new, 0 * self._direction)
        return float(gradient @ self._direction), (new, gradient - self._at.reduced_gradient)

    def _penalty_gradient(self, size: float, new: Iterate) -> Vector:
        """∇ₕp(u(αh)), by the chain rule."""
        basis, full = self._at.basis, new.gradient + new.c @ new.jacobian / self._mu
        if self._mu < 1:
            full += basis.split(full)[1] @ self._model.jacobian(self._at.x + size * self._tangent)
        return basis.reduce(full)
