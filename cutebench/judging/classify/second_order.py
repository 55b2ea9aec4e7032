"""Whether a solved point is a minimizer or a saddle.

Equalities and sides with a clearly positive multiplier are strongly active. The other active sides
are weakly active and may be left, so the directions that matter form the critical cone. If it has
negative curvature, that shows in the least eigenvector of the Hessian on one of its faces.
"""

from typing import Any

import numpy as np

from cutebench.judging.classify.descent import DescentSearch
from cutebench.judging.classify.paths import PathSearch
from cutebench.judging.kkt.common_test import GUARD, own_terms
from cutebench.judging.kkt.curvature import FLAT, Curvature
from cutebench.judging.kkt.hessian import has_hessian, hessian_at
from cutebench.judging.kkt.point import Point
from cutebench.judging.kkt.restoration import Restorer
from cutebench.numerics.arrays import Vector, largest, norm
from cutebench.records.record import Kind

NEAR = 1e-3  # a side counts as active if its slack is below this share of its normal's size
CLEAR = 10.0  # a side is strongly active if λ∇c exceeds the residual's limit by this factor
MOST_WEAK = 5  # up to this many weakly active sides, every face of the cone is searched
SOME_FACES = 5  # the number of faces that are searched if there are more
PROBES = 4  # directions in a face, unless its curvature is clearly positive
ZERO = 1e-12  # curvature that is rounding error


def kind_of_solution(at: Point, multipliers: Vector, tol: float) -> tuple[Kind, Point | None]:
    """The kind, and for a saddle the evidence: a nearby feasible point with a lower f."""
    problem, sides = at.problem, at.sides
    if problem.variational or not has_hessian(problem):
        return "undetermined", None
    active = sides.signed & (-at.excesses <= tol + NEAR * at.normal_sizes)
    limits = tol * np.minimum(max(1.0, largest(at.gradient)), GUARD * own_terms(at, multipliers))
    positive = multipliers * (at.magnitudes @ (1 / limits)) > CLEAR
    strongly_active = ~sides.signed | (active & positive)
    multipliers = multipliers * strongly_active
    if (hessian := hessian_at(at, multipliers)) is None:
        return "undetermined", None
    paths = PathSearch(at, multipliers, hessian, tol)
    cone = _CriticalCone(at, hessian, paths, active & ~strongly_active)
    curvature = Curvature(hessian, at.normals, strongly_active)
    restore = Restorer(at, strongly_active)
    kind, lower_point = cone.search(strongly_active, curvature, restore)
    if kind != "minimizer":
        return kind, lower_point
    descent = DescentSearch(at, multipliers, hessian, tol)
    falls = descent.finds_lower(strongly_active, curvature, restore)
    return "undetermined" if falls else "minimizer", None


class _CriticalCone:
    def __init__(self, at: Point, hessian: Any, paths: PathSearch, weakly_active: Any) -> None:
        self._at, self._hessian, self._paths = at, hessian, paths
        self._weakly_active, self._random = weakly_active, np.random.RandomState(0)
        self._inconclusive = False

    def search(
        self, strongly_active: Any, curvature: Curvature, restore: Restorer
    ) -> tuple[Kind, Point | None]:
        """`curvature` and `restore` are those of the first face."""
        at, few = self._at, self._weakly_active.sum() <= MOST_WEAK
        faces, seen = [strongly_active], {strongly_active.tobytes()}
        for index, face in enumerate(faces):
            if not few and index == SOME_FACES:
                break
            if index:
                curvature, restore = Curvature(self._hessian, at.normals, face), Restorer(at, face)
            lower_point, negative = self._probe(face, curvature, restore)
            if lower_point:
                return "saddle", lower_point
            if negative is None:
                continue
            leavable = self._weakly_active & ~face
            along = np.where(leavable, at.normals @ negative, 0)
            crossed = [sign * along > 1e-8 * at.normal_sizes for sign in (1, -1)]
            # If d or −d lies in the cone, it has negative curvature, though f was not seen to fall.
            self._inconclusive |= not few or not all(each.any() for each in crossed)
            if few:
                crossed = [np.arange(face.size) == i for i in np.flatnonzero(leavable)]
            for smaller in (face | each for each in crossed):
                if smaller.tobytes() not in seen:
                    seen.add(smaller.tobytes())
                    faces.append(smaller)
        return "undetermined" if self._inconclusive else "minimizer", None

    def _probe(
        self, face: Any, curvature: Curvature, restore: Restorer
    ) -> tuple[Point | None, Vector | None]:
        """A lower point on this face, or else a direction of negative curvature, if any."""
        at, negative, rising = self._at, None, []
        for probe in range(PROBES):
            rough = curvature.least_curved(self._start(face, inward=probe % 2 == 1), at.scale)
            direction = restore.tangent(rough)
            if not largest(direction / at.scale) > 1e-6:  # the face is a single point
                break
            outcomes = [self._paths.follow(s * direction, restore, curvature) for s in (1, -1)]
            if lower_point := outcomes[0].lower_point or outcomes[1].lower_point:
                return lower_point, None
            self._inconclusive |= any(each.trend == "slides" for each in outcomes)
            quadratic = direction @ (self._hessian @ direction)
            scaled = quadratic / curvature.squared_length(direction)
            unresolved = GUARD * largest(self._paths.residual) * (direction @ direction)
            if curvature.shift > FLAT and quadratic < -unresolved:
                negative = direction / largest(direction / at.scale)
            elif curvature.shift > FLAT and quadratic > 0:
                self._inconclusive = True  # the constraints are too nearly dependent to tell
            elif scaled > FLAT:
                break
            elif scaled < ZERO and any(each.trend == "steepens" for each in outcomes):
                rising.append(direction / norm(direction))
        # With no curvature, higher orders decide. Paths settle that in one dimension only.
        self._inconclusive |= any(abs(each @ rising[0]) < 0.999 for each in rising)
        return None, negative

    def _start(self, face: Any, inward: bool) -> Vector:
        at, leavable = self._at, self._weakly_active & ~face & (self._at.normal_sizes > 0)
        start = self._random.standard_normal(at.x.size)
        if inward and leavable.any():
            weights, shares = np.zeros(leavable.size), self._random.uniform(0.2, 1, leavable.sum())
            weights[leavable] = shares / at.normal_sizes[leavable]
            start = start / 20 - at.scale * (weights @ at.normals)
        return at.scale * start
