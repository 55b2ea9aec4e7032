"""Whether a row from elsewhere is of a problem that we have, and of which."""

import math
from decimal import Decimal
from typing import Any

import numpy as np
from msgspec.structs import replace

from cutebench.judging.point import Point, Sides
from cutebench.problems.loading import resolve
from cutebench.problems.problem import Problem, Vector
from cutebench.problems.s2mpj import TRUE_SIZES
from cutebench.records.record import Record
from cutebench.running.points.differences import WITH_CUTEST, known_difference
from cutebench.running.points.sizes import Size, candidates, loaded

# Relative to max(1, |f|), and beyond what the rounding of the row's f and x explains.
NEAR_F = 1e-5  # CUTEst's constants in single precision make this much
SAME_F = 1e-9  # past this our function is not quite the row's, and can refute nothing
COARSEST_F = 5e-3  # a shorter f, such as 1, is taken to be exact to three digits
FEWEST_DIGITS = 5  # a shorter x, such as (1, 1), is taken to be exact to these
RELAXATION = 2e-8  # IPOPT's f is of a point up to 1e-8 past a bound, and its x is moved back
UNMEASURED: dict[str, Any] = dict.fromkeys(("f", "infeasibility", "point"))  # with no verdict


def fitted(row: Record, size: Size, backend: str) -> list[dict[str, Any]]:
    """A record's fields for each problem that fits the size; or those that say that none does."""
    given = resolve(row.problem, backend)
    shared = {"backend": given.source.backend, "defaults": {"problem": given.source.defaults}}
    found = []
    for spec in candidates(row.problem, size, backend):
        problem = loaded(spec, backend)
        sizes = {name: getattr(problem, name) for name in ("n", "m", "fixed", "evaluator")}
        found.append({"problem": spec, **shared, **sizes})
    if found:
        return found
    usual = loaded(given.spec, backend)
    why = f"the row has {size}, and ours has n = {usual.n + usual.fixed}, m = {usual.m}"
    if given.source.readers:
        why += "; no parameter was found that gives its size, so put them in its name"
    elif given.source.backend == "s2mpj" and TRUE_SIZES.get(given.source.name) in size.lengths:
        why += f"; {WITH_CUTEST}"
    theirs = {"problem": given.spec, "n": max(size.lengths, default=None)}
    return [shared | theirs | another(why)]


def matched(row: Record, fits: list[dict[str, Any]], backend: str) -> Record:
    """The row as of the first problem on which its f is right, and if possible its x feasible."""
    ranked, finite = [], row.point and np.isfinite(row.point).all()
    for fields in fits:
        problem, source = (
            loaded(fields["problem"], backend),
            resolve(fields["problem"], backend).source,
        )
        x = free_part(problem, row.point)[0] if row.point and finite else None
        at = None if x is None else Point(problem, Sides.of(problem), x)
        with np.errstate(all="ignore"):
            difference = known_difference(row, source, at) or difference_in_f(row.f, at, NEAR_F)
            infeasible = bool(at and not at.infeasibility <= row.settings.tol)
        record = replace(row, **fields, **(another(difference) if difference else {}))
        ranked.append(((bool(difference), infeasible), record))
    return min(ranked, key=lambda each: each[0])[1]


def another(why: str) -> dict[str, Any]:
    return {"status": "another_problem", "message": why, **UNMEASURED}


def free_part(problem: Problem, point: list[float]) -> tuple[Vector, float]:
    """Our x, and how far the fixed variables are from their values, if the point holds them."""
    x, places = np.array(point, dtype=float), list(problem.removed)
    if x.size == problem.n:
        return x, 0.0
    return np.delete(x, places), float(np.abs(x[places] - list(problem.removed.values())).max())


def difference_in_f(f: float | None, at: Point | None, allowed: float) -> str:
    if f is None or not at or at.problem.variational:
        return ""
    if at.problem.maximized:  # solvers report such an f with either sign
        f = math.copysign(f, at.f)
    if abs(at.f - f) <= allowed * max(1.0, abs(f)) + _rounding(f, at):
        return ""
    hint = ", so it may have been maximized" * math.isclose(at.f, -f, rel_tol=NEAR_F)
    return f"our f at its x is {at.f:.12g}, and the row's is {f:.12g}{hint}"


def _rounding(f: float, at: Point) -> float:
    scale, x = max(1.0, abs(f)), at.x
    last_place = 10.0 ** int(Decimal(repr(f)).normalize().as_tuple().exponent)
    moves = 5 * 10.0 ** -max(digits(x.tolist()), FEWEST_DIGITS) * np.abs(x)
    on_bound = (x == at.problem.lower) | (x == at.problem.upper)
    moves += on_bound * RELAXATION * np.maximum(1, np.abs(x))
    of_x = float(np.nan_to_num(np.abs(at.gradient), posinf=0) @ moves)
    return min(last_place / 2, COARSEST_F * scale) + of_x


def digits(point: list[float]) -> int:
    """The most significant digits that any of its numbers was written with."""
    return max(len(Decimal(repr(each)).normalize().as_tuple().digits) for each in point)
