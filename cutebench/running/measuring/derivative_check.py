"""Holds a run on a user's problem to a check of its derivatives."""

import numpy as np

from cutebench.judging.derivatives import mismatch
from cutebench.problems.problem import Problem
from cutebench.records.record import Record
from cutebench.scoring.tolerance import refused_for_derivatives


def with_derivatives_checked(record: Record, problem: Problem) -> Record:
    """At the start, and at x if the run has passed some tolerance. A failure's x may be wild."""
    points = {"at the start": problem.x0}
    passed = record.first_passes or (record.end and record.end.passes_at)
    if record.point and (passed or record.status == "solved"):
        points["at x"] = np.array(record.point)
    for where, x in points.items() if problem.user_derivatives else ():
        if found := mismatch(problem, x):
            return refused_for_derivatives(record, f"{where}, {found}")
    return record
