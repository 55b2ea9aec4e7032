"""Whether a row from elsewhere is of a problem that we have, and of which."""

import math
from decimal import Decimal

import numpy as np
from msgspec.structs import replace

from cutebench.judging.point import Point, Sides
from cutebench.problems.loading import resolve
from cutebench.problems.problem import Problem, Vector
from cutebench.problems.s2mpj import NOT_AS_IN_CUTEST
from cutebench.records.record import Record
from cutebench.running.measuring.run import with_sizes
from cutebench.running.points.sizes import Size, candidates, loaded

SAME_F = 1e-6  # relative to max(1, |f|), beyond what the rounding of f and x explains
COARSEST_F = 5e-3  # likewise: a shorter f, such as 1, is taken to be exact to three digits
FEWEST_DIGITS = 5  # a shorter x, such as (1, 1), is taken to be exact to these
RELAXATION = 2e-8  # IPOPT's f is of a point up to 1e-8 past a bound, and its x is moved back


def matched(row: Record, size: Size, backend: str) -> Record:
    """The row with our spec and sizes; and, if it is of another problem, with that status."""
    given = resolve(row.problem, backend)
    name, source = given.source.name, given.source.backend
    ours = replace(
        row, problem=given.spec, backend=source, defaults={"problem": given.source.defaults}
    )
    best: tuple[tuple[bool, bool], Record] | None = None
    for each in candidates(given, size, backend):
        problem = loaded(each.spec, backend)
        found = with_sizes(replace(ours, problem=each.spec), problem)
        difference, infeasible = _compared(row, problem)
        if source == "s2mpj" != row.backend and name in NOT_AS_IN_CUTEST:
            difference = f"S2MPJ's {name} is not CUTEst's: {NOT_AS_IN_CUTEST[name]}"
        doubts = bool(difference), infeasible
        if best is None or doubts < best[0]:
            best = doubts, _another(found, difference) if difference else found
        if not any(doubts):
            break
    if best:
        return best[1]
    usual = loaded(given.spec, backend)
    why = f"the row has {size}, and ours has n = {usual.n + usual.fixed}, m = {usual.m}"
    advice = "; no parameter was found that gives its size, so put them in its name"
    ours = replace(ours, n=max(size.lengths, default=None))
    return _another(ours, why + advice * bool(given.source.readers))


def _another(record: Record, why: str) -> Record:
    return replace(record, status="another_problem", message=why, f=None, point=None)


def free_part(problem: Problem, point: list[float]) -> tuple[Vector, float]:
    """Our x, and how far the fixed variables are from their values, if the point holds them."""
    x, places = np.array(point, dtype=float), list(problem.removed)
    if x.size == problem.n:
        return x, 0.0
    return np.delete(x, places), float(np.abs(x[places] - list(problem.removed.values())).max())


def _compared(row: Record, problem: Problem) -> tuple[str, bool]:
    """How the row's f differs from ours, if it does; and whether its x is infeasible here."""
    if row.point is None or not np.isfinite(row.point).all():
        return "", False
    with np.errstate(all="ignore"):
        at = Point(problem, Sides.of(problem), free_part(problem, row.point)[0])
        infeasible = not at.infeasibility <= row.settings.tol
        if row.f is None or problem.variational or abs(at.f - row.f) <= _allowance(row.f, at):
            return "", infeasible
    difference = f"our f at its x is {at.f:.10g}, and the row's is {row.f:.10g}"
    hint = ", so it may have been maximized" * math.isclose(at.f, -row.f, rel_tol=SAME_F)
    return difference + hint, infeasible


def _allowance(f: float, at: Point) -> float:
    scale, x = max(1.0, abs(f)), at.x
    last_place = 10.0 ** int(Decimal(repr(f)).normalize().as_tuple().exponent)
    moves = 5 * 10.0 ** -max(digits(x.tolist()), FEWEST_DIGITS) * np.abs(x)
    on_bound = (x <= at.problem.lower) | (x >= at.problem.upper)
    moves += on_bound * RELAXATION * np.maximum(1, np.abs(x))
    of_x = float(np.nan_to_num(np.abs(at.gradient), posinf=0) @ moves)
    return SAME_F * scale + min(last_place / 2, COARSEST_F * scale) + of_x


def digits(point: list[float]) -> int:
    """The most significant digits that any of its numbers was written with."""
    return max(len(Decimal(repr(each)).normalize().as_tuple().digits) for each in point)
