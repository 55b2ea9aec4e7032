"""The safeguard for dependent constraints: the method goes on with constraints that can give.

Near dependent constraints the multipliers grow without bound, and a method that keeps c near 0
crawls. It is then run, from where it stands, on

    minimize f(x) + ‖s‖²/2  subject to  c(x) = √μ·s,

whose Jacobian always has full rank, for a falling μ. In x that is the quadratic penalty problem.
"""

from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.sparse import csr_array, eye_array, hstack

from cutebench.numerics.arrays import Breakdown, Vector, largest, norm
from cutebench.numerics.equality import Iterate, Model

Method = Callable[[Model, Iterate], Iterator[Iterate]]  # it yields each iterate after the given one

PATIENCE = 40  # iterations with a sign of dependence, less those without
GROWTH = 100.0  # of ‖λ‖/‖∇f‖ over its least, which is such a sign while λ is not settled
SETTLED, SETTLED_IN_STAGE = 0.1, 0.2  # relative changes of λ in an iteration, and in a stage
CUT, MOST_STAGES = 0.1, 30  # of μ
STAGE_ITERATIONS = 100
STAGE_ERRORS = (1e-7, 1e-2)  # between these, a stage is solved to the size of c


@dataclass(frozen=True)
class Relaxed(Iterate):
    """Its x, f and c are the problem's own. The rest belongs to the elastic problem."""


class Elastic:
    """The elastic problem, in z = (x, s). It starts at a feasible point."""

    def __init__(self, model: Model, start: Iterate, mu: float) -> None:
        self._model, self._n, self._give = model, start.x.size, np.sqrt(mu)
        self.x0 = np.concatenate([start.x, start.c / self._give])
        self.c_lower = np.zeros(start.c.size)

    def objective(self, z: Vector) -> float:
        s = z[self._n :]
        return self._model.objective(z[: self._n]) + s @ s / 2

    def gradient(self, z: Vector) -> Vector:
        return np.concatenate([self._model.gradient(z[: self._n]), z[self._n :]])

    def constraints(self, z: Vector) -> Vector:
        return self._model.constraints(z[: self._n]) - self._give * z[self._n :]

    def jacobian(self, z: Vector) -> csr_array:
        given = csr_array(self._model.jacobian(z[: self._n]))
        return hstack([given, -self._give * eye_array(self.c_lower.size)], format="csr")

    def original(self, at: Iterate) -> Relaxed:
        x, s = np.split(at.x, [self._n])
        rest = at.gradient, at.jacobian, at.basis, at.reduced_gradient, at.multipliers
        return Relaxed(x, at.f - s @ s / 2, at.c + self._give * s, *rest)


def run(method: Method, path: str, model: Model, at: Iterate) -> Iterator[Iterate]:
    """The method returns to the problem itself once the multipliers have settled."""
    mu, stages, path = np.inf, 0, "sparse" if model.sparse else path
    while stages < MOST_STAGES:
        stuck = yield from _until_dependent(method(model, at), at)
        if stuck is None:
            return
        at, mu = stuck, min(mu, 1 / max(norm(stuck.gradient), 1))
        settled = False
        while not settled and stages < MOST_STAGES:
            before, problem = at, Elastic(model, at, mu)
            relaxed = Model(problem, path, any_rank=True, room=model.room)
            for at in _stage(method(relaxed, relaxed.start), problem):
                yield at
            mu, stages = CUT * mu, stages + 1
            settled = isinstance(before, Relaxed) and _near(at, before, SETTLED_IN_STAGE)
        at = model.linearize(model.evaluate(at.x), model.start)
    yield from method(model, at)


def _until_dependent(
    iterates: Iterator[Iterate], last: Iterate
) -> Generator[Iterate, None, Iterate | None]:
    """It returns the iterate at which to relax the constraints, or None if the method has ended."""
    signs, least = 0, np.inf
    try:
        for at in iterates:
            yield at
            ratio = norm(at.multipliers) / (norm(at.gradient) or 1.0)
            least = min(least, max(ratio, 1))
            growing = ratio > GROWTH * least and not _near(at, last, SETTLED)
            falls_short = norm(at.newton) > norm(at.x - last.x)
            signs, last = max(0, signs + (1 if growing or falls_short else -1)), at
            if signs >= PATIENCE:
                return at
    except Breakdown:
        if not last.c.size:
            raise
        return last
    return None


def _stage(iterates: Iterator[Iterate], problem: Elastic) -> Iterator[Relaxed]:
    with suppress(Breakdown):
        for each in islice(iterates, STAGE_ITERATIONS):
            yield (at := problem.original(each))
            error = np.clip(largest(at.c), *STAGE_ERRORS) * largest(at.gradient)
            if largest(at.reduced_gradient) <= error and norm(each.c) <= CUT * norm(at.c):
                return


def _near(at: Iterate, other: Iterate, share: float) -> bool:
    return norm(at.multipliers - other.multipliers) <= share * norm(at.multipliers)
