"""Gilbert's reduced BFGS method. Equation and step numbers are those of §2.2 and §2.3."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count

from cutebench.methods.interface import MonitoredProblem, Result, method, option
from cutebench.methods.safeguards import restarts
from cutebench.methods.safeguards.gilbert_rules import GuardedRules
from cutebench.methods.safeguards.hessians import reduced_hessian
from cutebench.methods.safeguards.options import EqualityOptions
from cutebench.numerics.arrays import Vector, norm
from cutebench.numerics.equality import Iterate, Model, Point
from cutebench.numerics.linesearch import Arc, Descent, NoDescent, Step, backtrack

GROWTH = 2.0  # of σ, in the rule under (2.5)
TAU_RANGE = (1e-8, 1e8)  # Assumption 2.2


@dataclass(frozen=True)
class Options(EqualityOptions):
    SAFEGUARDS = (*EqualityOptions.SAFEGUARDS, "limited")
    RETIRED = ("extension",)

    mu: float = option(100.0, "μ of the update criterion (2.10)", between=(0, math.inf))
    omega1: float = option(1e-3, "ω₁ of the descent condition (2.9)", between=(0, 0.5))
    omega2: float = option(0.99, "ω₂ of the curvature condition (2.13)", between=(0, 1))
    rho: float = option(1.0, "ρ in (2.15), from 0 (lenient) to 1", between=(0, 1), closed=True)
    tau: float = option(10.0, "the most by which τ of (2.14) extends a step", between=(1, math.inf))


@method(
    takes=["equalities"],
    citation="Gilbert, INRIA Research Report 2140 (1993)",
    check=Options.checked,
)
def solve(problem: MonitoredProblem, options: Options) -> Result:
    """Reduced BFGS with a piecewise line search and an update criterion."""
    return restarts.run(problem, iterates, options)


def iterates(model: Model, y: Iterate, options: Options) -> Iterator[Iterate]:
    rules: Rules | GuardedRules = Rules(model, y, options)
    if options.safeguards:
        rules = GuardedRules(model, y, options, options.omega1)
    lengths: deque[float] = deque(maxlen=2)  # ‖e¹‖ at iterations k⊖2 and k⊖1
    while True:
        rules.adapt(y)  # 2
        reduced_step = rules.bounded(-rules.hessian.solve(y.reduced_gradient))  # 3
        arc, after_tangent = rules.arc(y, y.basis.expand(reduced_step))
        first = rules.search(y, arc)  # 4
        length = norm(first.point.x - y.x)
        lengths = lengths or deque([length], maxlen=2)  # k⊖j is 1 until there have been updates
        bound = options.mu * lengths[0] * norm(reduced_step)
        new, size = model.linearize(first.point, y), None  # 6.1
        if norm(y.c) + norm(after_tangent) <= bound:  # 5, (2.10)
            forcing = first.size * rules.slope(y, arc.direction)  # ν⁰(α¹) of (2.9)
            new, size = piecewise(model, rules, y, new, reduced_step, first.size, forcing, options)
        if size:  # 7, (2.17) and (2.18)
            rules.hessian.update(size * reduced_step, new.reduced_gradient - y.reduced_gradient)
            lengths.append(length)
        y = new  # 8
        yield y


def piecewise(
    model: Model,
    rules: "Rules | GuardedRules",
    y: Iterate,
    piece: Iterate,
    reduced_step: Vector,
    total: float,  # ᾱ of (2.19)
    forcing: float,  # ν
    options: Options,
) -> tuple[Iterate, float | None]:
    """Step 6. It gives the next iterate and ᾱ, or None for ᾱ if B is not to be updated."""
    first_slope, omega1, rho = y.reduced_gradient @ reduced_step, options.omega1, options.rho
    for pieces in count():
        if piece.basis.size != y.basis.size or not first_slope < 0:
            break
        slope = piece.reduced_gradient @ reduced_step
        if slope >= options.omega2 * first_slope:  # 6.2, (2.13)
            return piece, total
        if not rules.suffices(piece) or pieces == rules.most_pieces:  # 6.3, (2.16)
            break
        # 6.4. A slope that is slowly rising has its zero far off; a falling one says nothing.
        reach = options.tau if slope > first_slope else min(options.tau, 2.0)
        tau = min(max(reach * total, TAU_RANGE[0]), TAU_RANGE[1])
        arc = rules.piece(piece, tau * piece.basis.expand(reduced_step))
        decrease = rules.merit(y) - rules.merit(piece)  # T
        forcing = (1 - rho) * forcing - rho * decrease / omega1
        try:
            step = rules.search(piece, arc, spare=decrease + omega1 * forcing)  # (2.15)
        except NoDescent:
            break
        forcing += step.size * rules.slope(piece, arc.direction)
        piece, total = model.linearize(step.point, piece), total + step.size * tau  # 6.5, 6.1
    return piece, None


class Rules:
    """The paper's formulas. With safeguards, GuardedRules stands in their place."""

    most_pieces = 50  # the paper sets no limit

    def __init__(self, model: Model, y: Iterate, options: Options) -> None:
        self._model, self._omega1 = model, options.omega1
        self._penalty = 2 * norm(y.multipliers) or 1.0  # σ₀ of §2.3
        self._margin = self._penalty / 100  # σ̄
        self.hessian = reduced_hessian(model, options, scaled=True)

    def merit(self, point: Point) -> float:
        return point.f + self._penalty * norm(point.c)  # Θ

    def slope(self, at: Iterate, direction: Vector) -> float:
        return at.gradient @ direction - self._penalty * norm(at.c)  # Θ′, as Ad = −c

    def suffices(self, at: Iterate) -> bool:
        return self._penalty >= norm(at.multipliers) + self._margin  # (2.3) and (2.16)

    def adapt(self, y: Iterate) -> None:
        if not self.suffices(y):
            self._penalty = max(GROWTH * self._penalty, norm(y.multipliers) + self._margin)

    def bounded(self, step: Vector) -> Vector:
        return step

    def arc(self, y: Iterate, tangent: Vector) -> tuple[Arc, Vector]:
        after_tangent = self._model.constraints(y.x + tangent)  # c(x(k+1))
        bend = y.basis.restore(after_tangent - y.c) if math.isfinite(norm(after_tangent)) else 0.0
        return Arc(tangent + y.newton, bend), after_tangent  # (2.6) and (2.7)

    def piece(self, at: Iterate, tangent: Vector) -> Arc:
        return Arc(tangent + at.newton)  # (2.14)

    def search(self, at: Iterate, arc: Arc, spare: float = 0.0) -> Step[Point]:
        descent = Descent(
            self.merit(at), self.slope(at, arc.direction), self._omega1, spare
        )  # (2.9)
        return backtrack(lambda size: self._model.evaluate(at.x + arc(size)), self.merit, descent)
