"""Runs an equality method, with the last safeguard: a fresh start when it has stalled.

Methods stall at saddle points of the infeasibility, where symmetric starts often lead, and at
points where the constraints' gradients turn dependent and no multipliers exist.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from cutebench.methods.interface import MonitoredProblem, Result, follow
from cutebench.numerics.arrays import Breakdown, Vector, largest
from cutebench.numerics.equality import Iterate, Model

MOST_RESTARTS = 12
FIRST_SHIFT = 0.01  # relative to each variable; it triples with each restart, up to 1
PATIENCE = 30  # iterations without progress, on top of one for each degree of freedom
ERROR_PROGRESS = 0.7  # progress is the error falling to this share of its least,
OBJECTIVE_PROGRESS = 1e-3  # or f falling by this share

# Given the model and a start, it yields each iterate after that start.
Iterates = Callable[[Model, Iterate], Iterator[Iterate]]


def run(
    problem: MonitoredProblem, iterates: Iterates, safeguards: bool, path: str = "dense"
) -> Result:
    stalls: list[Iterate] = []
    last: list[Iterate] = []

    def points() -> Iterator[Vector]:
        model = Model(problem, safeguards, path)
        yield problem.x0
        for at in (
            _restarted(model, iterates, stalls) if safeguards else iterates(model, model.start)
        ):
            last[:] = [at]
            yield at.x

    result = follow(problem, points())
    if not stalls:
        return result
    note = f"restarts: {min(len(stalls), MOST_RESTARTS)}"
    best = result.x if result.claimed else min(stalls + last, key=_error).x
    return replace(result, x=best, message=f"{result.message} ({note})")


def _restarted(model: Model, iterates: Iterates, stalls: list[Iterate]) -> Iterator[Iterate]:
    random = np.random.RandomState(0)  # the same for every run, so that counts repeat
    at = model.start
    for restart in range(MOST_RESTARTS + 1):
        try:
            for at in _while_progressing(iterates(model, at), at):  # noqa: B020
                yield at
            return
        except Breakdown:
            stalls.append(at)
            if restart == MOST_RESTARTS:
                raise
        # Every other restart is from x0, in case the method has run down a valley with no end.
        origin = model.start.x if restart % 2 else at.x
        size = min(FIRST_SHIFT * 3**restart, 1.0)
        shift = size * np.maximum(1, np.abs(origin)) * random.uniform(-1, 1, origin.size)
        trials = (model.evaluate(origin + shift / 4**cut) for cut in range(10))
        if point := next((each for each in trials if each.is_finite), None):
            at = model.linearize(point, at)
            yield at


def _while_progressing(iterates: Iterator[Iterate], start: Iterate) -> Iterator[Iterate]:
    patience = PATIENCE + max(start.x.size - start.c.size, 0)
    least_error, f, idle = np.inf, start.f, 0
    for at in iterates:
        yield at
        idle += 1
        if _error(at) < ERROR_PROGRESS * least_error or at.f < f - OBJECTIVE_PROGRESS * abs(f):
            least_error, f, idle = min(_error(at), least_error), at.f, 0
        if idle >= patience:
            raise Breakdown(f"no progress in {patience} iterations")


def _error(at: Iterate) -> float:
    return max(largest(at.c), largest(at.reduced_gradient) / max(1, largest(at.gradient)))
