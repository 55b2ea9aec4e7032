"""What several peers ask about a problem before they start."""

from typing import Any

import numpy as np

from cutebench.problems.problem import Problem


def linear_flags(problem: Problem) -> Any:
    return np.zeros(problem.m, dtype=bool) if problem.linear is None else problem.linear


def overdetermined(problem: Problem) -> str | None:
    equalities = int((problem.c_lower == problem.c_upper).sum())
    if equalities <= problem.n:
        return None
    reason = f"does not take more equalities ({equalities}) than variables ({problem.n})."
    return reason + (" With as=least-squares it would fit." if equalities == problem.m else "")
