"""Fernández's quasi-Newton stabilized SQP: (4) to (8), with the updates of §4.1."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from cutebench.errors import InputError
from cutebench.methods.interface import MonitoredProblem, Result, method, option
from cutebench.methods.safeguards.options import ConstrainedOptions
from cutebench.methods.safeguards.resets import Stepper, guarded, searches
from cutebench.methods.stopping import Reached, accuracy_option, followed
from cutebench.numerics.arrays import Vector
from cutebench.numerics.inequality import Linearization, OneSided, Outcome
from cutebench.numerics.secant_matrix import UPDATES, DenseSecant, LimitedMemorySecant
from cutebench.numerics.sparse_subproblem import SparseSubproblem
from cutebench.numerics.subproblem import Subproblem
from cutebench.problems.problem import Problem


@dataclass(frozen=True)
class Options(ConstrainedOptions):
    SAFEGUARDS = ("radius", "rounding", "damping", "steering", "correction")

    update: str = option(
        "auto",
        "how M is formed; auto is bfgs, or broyden on a variational problem",
        choices=("auto", *UPDATES, "exact"),
    )
    accuracy: float = accuracy_option(1e-7, "the natural residual σ")  # §6
    memory: int = option(8, "pairs kept on the sparse path", between=(0, math.inf))
    restarts: int = option(
        20, "resets of M and the multipliers, after a failure", between=(0, math.inf), closed=True
    )


def iterates(
    problem: Problem,
    system: OneSided,
    options: Options,
    at: Linearization,
    multipliers: Vector,
    step_from: Stepper,
) -> Iterator[Outcome]:
    dense = isinstance(at.normals, np.ndarray)
    secant = (  # M, from the identity
        DenseSecant(problem.n, options.update, damped=options.has("damping"))
        if dense
        else LimitedMemorySecant(problem.n, options.memory)
    )
    while True:
        yield at, multipliers
        matrix: Any = secant.matrix
        if options.update == "exact" and problem.hessian:
            matrix = problem.hessian(at.x, system.constraint_multipliers(multipliers)).toarray()
        sigma = np.full(multipliers.size, system.natural_residual(at, multipliers))  # (8)
        subproblem = (Subproblem if dense else SparseSubproblem)(  # (4)
            at.field, matrix, at.values, at.normals, system.equal, multipliers, sigma
        )
        new, multipliers = step_from(at, subproblem)
        step = new.x - at.x
        change = new.lagrangian_field(multipliers) - at.lagrangian_field(multipliers)
        if options.update != "exact" and step.any():
            secant.update(step, change)  # Example 1
        at = new


def full_step(system: OneSided, convex: bool, at: Linearization, subproblem: Subproblem) -> Outcome:
    """The program (6) or the system (7). The bound (5) on its solution is not tested."""
    step, multipliers = subproblem.solve(convex)
    return system.linearize(at.x + step, system.values(at.x + step)), multipliers


def states(
    problem: Problem,
    options: Options,
    start: Vector | None = None,
    resets: Iterator[object] | None = None,
) -> Iterator[Outcome]:
    """`start` holds the first multipliers, one for each row of OneSided; by default they are 0."""
    if options.update == "auto":
        options = replace(options, update="broyden" if problem.variational else "bfgs")
    convex = options.update == "bfgs"
    path = options.chosen_path if convex and not problem.variational else "dense"
    system = OneSided(problem, path, getattr(problem, "room", math.inf))
    multipliers = np.zeros(system.rows.size) if start is None else start
    run = partial(iterates, problem, system, options)
    if options.safeguards:
        steps = searches(problem, system, convex, options)
        return guarded(system, multipliers, run, steps, resets or iter(range(options.restarts)))
    at = system.linearize(problem.x0, system.values(problem.x0))
    return run(at, multipliers, partial(full_step, system, convex))


def _check(options: dict[str, Any]) -> dict[str, Any]:
    if options.get("path") == "sparse" and options.get("update", "auto") not in ("auto", "bfgs"):
        raise InputError("path=sparse needs update=bfgs.")
    return Options.checked(options)


@method(
    takes=["equalities", "inequalities", "bounds", "variational"],
    needs=lambda options: ["hessian"] if options.get("update") == "exact" else [],
    citation="Fernández, A quasi-Newton strategy for the sSQP method, Math. Program. 137 (2013)",
    check=_check,
)
def solve(problem: MonitoredProblem, options: Options) -> Result:
    """Stabilized SQP, which converges fast with no constraint qualification."""
    resets = iter(range(options.restarts))

    def points() -> Iterator[Reached]:
        system = OneSided(problem)
        for at, multipliers in states(problem, options, None, resets):
            yield Reached(at.x, at.f, system.natural_residual(at, multipliers))

    result = followed(problem, points(), options.accuracy)
    used = next(resets, options.restarts)
    return replace(result, message=f"{result.message} (resets: {used})") if used else result
