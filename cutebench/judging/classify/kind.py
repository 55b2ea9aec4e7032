"""The kind of point that a run returned."""

import numpy as np

from cutebench.judging.classify.failures import is_infeasible, is_unbounded
from cutebench.judging.classify.second_order import kind_of_solution
from cutebench.judging.kkt.common_test import Judge, Judgement
from cutebench.judging.kkt.point import Point
from cutebench.records.record import Kind


def kind_of(judge: Judge, at: Point, judgement: Judgement) -> Kind | None:
    """None for a failure of no special kind."""
    if judgement.infeasibility is None:
        return None
    with np.errstate(all="ignore"):
        if judgement.solved:
            assert judgement.multipliers is not None
            return kind_of_solution(at, judgement.multipliers, judge.tol)[0]
        if is_unbounded(at, judge.start, judgement.multipliers, judge.tol):
            return "unbounded"
        return "infeasible" if at.is_smooth and is_infeasible(at, judge.tol) else None
