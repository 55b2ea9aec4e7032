"""The common test and the kind, for the point of a row whose problem has been found."""

from functools import lru_cache

import numpy as np
from msgspec.structs import replace

from cutebench.judging.classify.kind import kind_of
from cutebench.judging.kkt.common_test import Judge, Judgement
from cutebench.judging.kkt.point import Point
from cutebench.problems.loading import resolve
from cutebench.records.record import INTERRUPTIONS, MEASURES, Record
from cutebench.running.measuring.answers import joined
from cutebench.running.measuring.conclusion import UNDECIDED
from cutebench.running.measuring.derivative_check import with_derivatives_checked
from cutebench.running.points.differences import WITH_CUTEST, may_be_rounded
from cutebench.running.points.matching import (
    SAME_F,
    UNMEASURED,
    another,
    difference_in_f,
    digits,
    free_part,
)
from cutebench.running.points.sizes import loaded

ROUNDED = range(4, 13)  # digits of an x that is too long to be exact, and too short to be whole


def unjudged(row: Record, why: str) -> Record:
    """A failure stands as its author gave it. A success is neither granted nor refuted."""
    status = "unsolved" if row.status == "solved" else row.status
    message = joined(why, row.message)
    return replace(row, status=status, undecided=row.claimed, message=message, **UNMEASURED)


def judged(row: Record, backend: str) -> Record:
    """All but the kind. What fails keeps its author's cause, such as the iteration limit."""
    assert row.point
    if not np.isfinite(row.point).all():
        return replace(unjudged(row, "x holds NaN or infinity"), undecided=False)
    x, moved = free_part(loaded(row.problem, backend), row.point)
    _, at, found = _final(row.problem, backend, row.settings.tol, x.tobytes())
    measures = (*MEASURES, "refused_by", "decrease_left")
    record = replace(row, point=x.tolist(), **{name: getattr(found, name) for name in measures})
    if found.infeasibility is not None and moved > found.infeasibility:
        record = replace(record, infeasibility=moved)
    in_place = moved <= row.settings.tol
    if found.solved and in_place:
        after = row.status if row.status in INTERRUPTIONS else None
        record = replace(
            record, status="solved", rule=found.rule, kind="undetermined", after_passing=after
        )
        return with_derivatives_checked(record, at.problem)
    if row.claimed and in_place and (difference := difference_in_f(row.f, at, SAME_F)):
        if may_be_rounded(resolve(row.problem, backend).source):
            difference += f"; CUTEst holds its constants in single precision, and {WITH_CUTEST}"
        return replace(row, **another(difference))
    undecided, written = found.undecided and in_place, digits(row.point)
    notes = (
        f"a fixed variable is {moved:.3g} from its value" if not in_place else "",
        UNDECIDED if undecided else "",
        f"x has only {written} digits, which may be why"
        if row.claimed and written in ROUNDED
        else "",
    )
    status = "unsolved" if row.status == "solved" else row.status
    return replace(record, status=status, undecided=undecided, message=joined(*notes, row.message))


def classified(record: Record, backend: str) -> Record:
    x = np.array(record.point, dtype=float).tobytes()
    judge, at, found = _final(record.problem, backend, record.settings.tol, x)
    if found.solved and record.status != "solved":  # it would be, with its fixed variables in place
        return record
    return replace(record, kind=kind_of(judge, at, found))


@lru_cache(maxsize=1)
def _final(spec: str, backend: str, tol: float, x: bytes) -> tuple[Judge, Point, Judgement]:
    judge = Judge(loaded(spec, backend), tol)
    at = judge.point(np.frombuffer(x).copy())
    return judge, at, judge.final(at)
