"""Whether a solved point is a minimizer or a saddle.

Sides with a clear multiplier are held. Other active sides may be left, so the directions that
matter form a cone. Negative curvature in a cone shows as the least eigenvector of one of its faces.
"""

from typing import Any

import numpy as np

from cutebench.judging.classify.descent import Descent
from cutebench.judging.classify.walk import Walker
from cutebench.judging.kkt.common_test import GUARD, own_terms
from cutebench.judging.kkt.curvature import FLAT, Curvature
from cutebench.judging.kkt.hessian import has_hessian, hessian_at
from cutebench.judging.kkt.point import Point
from cutebench.judging.kkt.restoration import Restorer
from cutebench.numerics.arrays import Vector, largest, norm
from cutebench.records.record import Kind

NEAR = 1e-3  # a side counts as active at this share of its reach
CLEAR = 10.0  # times the residual's limit: the least term of a multiplier that holds its side
MOST_WEAK = 5  # sides that may be left, up to which every face is looked at
SOME_FACES = 5  # looked at where there are more
PROBES = 4  # directions in a face, unless its curvature is clearly positive
ZERO = 1e-12  # curvature that is rounding error


def kind_of_solution(at: Point, multipliers: Vector, tol: float) -> tuple[Kind, Point | None]:
    """The kind, and for a saddle its witness: a nearby feasible point with a lower f."""
    problem, sides = at.problem, at.sides
    if problem.variational or not has_hessian(problem):
        return "undetermined", None
    active = sides.signed & (-at.excesses <= tol + NEAR * at.reach)
    limits = tol * np.minimum(max(1.0, largest(at.gradient)), GUARD * own_terms(at, multipliers))
    held = ~sides.signed | (active & (multipliers * (at.magnitudes @ (1 / limits)) > CLEAR))
    multipliers = multipliers * held
    if (hessian := hessian_at(at, multipliers)) is None:
        return "undetermined", None
    cone = _Cone(at, hessian, Walker(at, multipliers, hessian, tol), active & ~held)
    curvature, restore = Curvature(hessian, at.normals, held), Restorer(at, held)
    kind, witness = cone.search(held, curvature, restore)
    if kind != "minimizer":
        return kind, witness
    leaves = Descent(at, multipliers, hessian, tol).leaves(held, curvature, restore)
    return "undetermined" if leaves else "minimizer", None


class _Cone:
    def __init__(self, at: Point, hessian: Any, walker: Walker, weak: Any) -> None:
        self._at, self._hessian, self._walker, self._weak = at, hessian, walker, weak
        self._random = np.random.RandomState(0)
        self._doubt = False

    def search(
        self, held: Any, curvature: Curvature, restore: Restorer
    ) -> tuple[Kind, Point | None]:
        """`curvature` and `restore` are those of the first face."""
        at, few = self._at, self._weak.sum() <= MOST_WEAK
        faces, seen = [held], {held.tobytes()}
        for index, face in enumerate(faces):
            if not few and index == SOME_FACES:
                break
            if index:
                curvature, restore = Curvature(self._hessian, at.normals, face), Restorer(at, face)
            witness, downhill = self._probe(face, curvature, restore)
            if witness:
                return "saddle", witness
            if downhill is None:
                continue
            along = np.where(self._weak & ~face, at.normals @ downhill, 0)
            crossed = [sign * along > 1e-8 * at.reach for sign in (1, -1)]
            # Where one of the two ways is open, the curvature is real and only its witness lacks.
            self._doubt |= not few or not all(each.any() for each in crossed)
            if few:
                crossed = [np.arange(face.size) == i for i in np.flatnonzero(self._weak & ~face)]
            for smaller in (face | each for each in crossed):
                if smaller.tobytes() not in seen:
                    seen.add(smaller.tobytes())
                    faces.append(smaller)
        return "undetermined" if self._doubt else "minimizer", None

    def _probe(
        self, face: Any, curvature: Curvature, restore: Restorer
    ) -> tuple[Point | None, Vector | None]:
        """A witness; or else a direction of negative curvature, if there is one."""
        at, downhill, rising = self._at, None, []
        for probe in range(PROBES):
            rough = curvature.softest(self._start(face, inward=probe % 2 == 1), at.scale)
            direction = restore.tangent(rough)
            if not largest(direction / at.scale) > 1e-6:  # the face is a single point
                break
            endings = [self._walker.walk(s * direction, restore, curvature) for s in (1, -1)]
            if witness := endings[0].witness or endings[1].witness:
                return witness, None
            self._doubt |= any(each.how == "slides" for each in endings)
            bend = direction @ (self._hessian @ direction)
            scaled = bend / curvature.measure(direction)
            unresolved = GUARD * largest(self._walker.residual) * (direction @ direction)
            if curvature.shift > FLAT and bend < -unresolved:
                downhill = direction / largest(direction / at.scale)
            elif curvature.shift > FLAT and bend > 0:
                self._doubt = True  # the constraints are too nearly dependent to tell
            elif scaled > FLAT:
                break
            elif scaled < ZERO and any(each.how == "steepens" for each in endings):
                rising.append(direction / norm(direction))
        # Higher orders decide where there is no curvature, and walks settle them on a line only.
        self._doubt |= any(abs(each @ rising[0]) < 0.999 for each in rising)
        return None, downhill

    def _start(self, face: Any, inward: bool) -> Vector:
        at, open_ = self._at, self._weak & ~face & (self._at.reach > 0)
        start = self._random.standard_normal(at.x.size)
        if inward and open_.any():
            weights = np.zeros(open_.size)
            weights[open_] = self._random.uniform(0.2, 1, open_.sum()) / at.reach[open_]
            start = start / 20 - at.scale * (weights @ at.normals)
        return at.scale * start
