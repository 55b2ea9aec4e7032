"""Whether a row from elsewhere is of a problem that we have, and of which."""

import math
from decimal import Decimal
from typing import Any

import numpy as np
from msgspec.structs import replace

from cutebench.judging.kkt.point import OneSidedConstraints, Point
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
    if size.lengths and (first := possible_padding(row)) is not None:
        if first < usual.n:  # x holds NaN, whether or not the rest is padding
            return fitted(row, Size(frozenset(), size.m), backend)
        why += "; if the NaNs that end x are padding, give n or f"
    elif given.source.readers:
        why += "; no parameter was found that gives its size, so put them in its name"
    elif given.source.backend == "s2mpj" and TRUE_SIZES.get(given.source.name) in size.lengths:
        why += f"; {WITH_CUTEST}"
    theirs = {"problem": given.spec, "n": max(size.lengths, default=None)}
    return [shared | theirs | another(why)]


def possible_padding(row: Record) -> int | None:
    """Where the first NaN is, in an x that ends with one and has no n to say how long it is."""
    if row.n or not row.point or not math.isnan(row.point[-1]):
        return None
    return int(np.isnan(row.point).argmax())


def matched(row: Record, fits: list[dict[str, Any]], backend: str) -> Record:
    """The row as of the first problem on which its f is right, and if possible its x feasible."""
    ranked, tol = [], row.settings.tol
    for fields in fits:
        problem, source = (
            loaded(fields["problem"], backend),
            resolve(fields["problem"], backend).source,
        )
        point, at, moved = row.point, None, 0.0
        if point and row.f is not None and np.isnan(point[problem.n :]).all():
            point = point[: problem.n]  # its free variables, padded to an n that counts the fixed
        if point and np.isfinite(point).all():
            x, moved = free_part(problem, point)
            # Our functions hold the fixed variables in place, and so have no f for another x.
            at = Point(problem, OneSidedConstraints.of(problem), x) if moved <= tol else None
        with np.errstate(all="ignore"):
            difference = known_difference(row, source, at) or difference_in_f(row.f, at, NEAR_F)
            infeasible = moved > tol or bool(at and not at.infeasibility <= tol)
        record = replace(row, **fields, **(another(difference) if difference else {"point": point}))
        ranked.append(((bool(difference), infeasible), record))
    return min(ranked, key=lambda each: each[0])[1]


def another(why: str) -> dict[str, Any]:
    return {"status": "another_problem", "message": why, **UNMEASURED}


def free_part(problem: Problem, point: list[float]) -> tuple[Vector, float]:
    """Our x, and how far the fixed variables are from their values, if the point holds them."""
    whole = np.array(point, dtype=float)
    removed = {} if whole.size == problem.n else problem.removed
    x = np.delete(whole, list(removed))
    moves = whole[list(removed)] - list(removed.values()), (x - problem.lower)[problem.is_fixed]
    return x, float(np.abs(np.concatenate(moves)).max(initial=0))


def difference_in_f(f: float | None, at: Point | None, allowed: float) -> str:
    if f is None or not at or at.problem.variational:
        return ""
    if at.problem.maximized:  # solvers report such an f with either sign
        f = math.copysign(f, at.f)
    if abs(at.f - f) <= allowed * max(1.0, abs(f)) + _rounding(f, at):
        return ""
    hint = ", so it may have been maximized" if math.isclose(at.f, -f, rel_tol=NEAR_F) else ""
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
