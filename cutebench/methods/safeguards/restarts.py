"""Runs an equality method, with the last safeguard: a fresh start when it has stalled.

Methods stall at saddle points of the infeasibility, where symmetric starts often lead, and at
points where the constraints' gradients turn dependent and no multipliers exist.
"""

from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import TypeVar

import numpy as np

from cutebench.methods.interface import MonitoredProblem, Result
from cutebench.methods.safeguards import elastic
from cutebench.methods.safeguards.options import EqualityOptions
from cutebench.methods.stopping import Reached, followed
from cutebench.numerics.arrays import Breakdown, largest
from cutebench.numerics.equality import Iterate, Model

STEEPEST_ROW = 10.0  # so that no one steep constraint rules the penalty function
FIRST_SHIFT = 0.01  # relative to each variable; it triples with each restart, up to 1
PATIENCE = 30  # iterations without progress, on top of one for each degree of freedom
ERROR_PROGRESS = 0.7  # progress is the error falling to this share of its least,
OBJECTIVE_PROGRESS = 1e-3  # or f falling by this share

Options = TypeVar("Options", bound=EqualityOptions)
Run = Callable[[Iterate], Iterator[Iterate]]  # it yields each iterate after the given start


def run(
    problem: MonitoredProblem,
    iterates: Callable[[Model, Iterate, Options], Iterator[Iterate]],
    options: Options,
    unused: Collection[str] = (),
    ends_itself: bool = False,  # whether `iterates` has a stopping rule of its paper's
) -> Result:
    accuracy = 0.0 if ends_itself else options.accuracy
    restarts = options.restarts if options.safeguards else 0
    stalls: list[Iterate] = []
    last: list[Iterate] = []

    def plain(model: Model, at: Iterate) -> Iterator[Iterate]:
        return iterates(model, at, options)

    method = partial(elastic.run, plain, options.path) if options.has("elastic") else plain

    def points() -> Iterator[Reached]:
        model = Model(
            problem,
            options.chosen_path,
            any_rank=options.has("rank"),
            steepest_row=STEEPEST_ROW if options.has("scaling") else np.inf,
            unused=unused,
            room=problem.room,
        )
        later = _restarted(model, partial(method, model), restarts, stalls)
        for at in chain([model.start], later):
            last[:] = [at]
            residual = _residual(model, at, accuracy) if problem.stop == "own" else np.nan
            yield Reached(at.x, at.f, residual)

    result = followed(problem, points(), accuracy)
    if not stalls:
        return result
    best = result.x if result.claimed or problem.stop == "own" else min(stalls + last, key=_error).x
    return replace(result, x=best, message=f"{result.message} (restarts: {len(stalls)})")


def _restarted(model: Model, run: Run, restarts: int, stalls: list[Iterate]) -> Iterator[Iterate]:
    random = np.random.RandomState(0)  # the same for every run, so that counts repeat
    at = model.start
    for restart in range(restarts):
        try:
            for at in _while_progressing(run(at), at):  # noqa: B020
                yield at
            return
        except Breakdown:
            stalls.append(at)
        # Every other restart is from x0, in case the method has run down a valley with no end.
        origin = model.start.x if restart % 2 else at.x
        size = min(FIRST_SHIFT * 3 ** min(restart, 9), 1.0)
        shift = size * np.maximum(1, np.abs(origin)) * random.uniform(-1, 1, origin.size)
        trials = (model.evaluate(origin + shift / 4**cut) for cut in range(10))
        if point := next((each for each in trials if each.is_finite), None):
            at = model.linearize(point, model.start)
            yield at
    yield from run(at)


def _while_progressing(iterates: Iterator[Iterate], start: Iterate) -> Iterator[Iterate]:
    patience = PATIENCE + max(start.x.size - start.c.size, 0)
    least_error, f, idle, relaxed = np.inf, start.f, 0, False
    for at in iterates:
        yield at
        if relaxed != isinstance(at, elastic.Relaxed):  # errors before and after do not compare
            least_error, relaxed = np.inf, not relaxed
        idle += 1
        if _error(at) < ERROR_PROGRESS * least_error or at.f < f - OBJECTIVE_PROGRESS * abs(f):
            least_error, f, idle = min(_error(at), least_error), at.f, 0
        if idle >= patience + relaxed * elastic.STAGE_ITERATIONS:  # progress comes stage by stage
            raise Breakdown(f"no progress in {idle} iterations")


def _error(at: Iterate) -> float:
    return max(largest(at.c), _stationarity(at))


def _stationarity(at: Iterate) -> float:
    return largest(at.reduced_gradient) / max(1, largest(at.gradient))


def _residual(model: Model, at: Iterate, accuracy: float) -> float:
    """With c in the problem's own units. A method with no use for c(x) asks only if it decides."""
    values, stationarity = at.c, _stationarity(at)
    if np.isnan(values).any():
        if stationarity >= accuracy:
            return stationarity
        values = model.constraints(at.x)
    return largest(np.append(values / model.weights, stationarity))
