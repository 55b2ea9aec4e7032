"""What each column of the page means, by its heading."""

from collections.abc import Iterable

from cutebench.reports.selection.metrics import Metric
from cutebench.reports.tables.columns import ABOVE_BEST

MEASURES = {  # of a run's point
    "infeasibility": "The greatest violation of a constraint or a bound, to compare with tol.",
    "stationarity": "‖∇f + Jᵀλ + z‖∞ / max(1, ‖∇f‖∞), to compare with tol.",
    "guard": "The greatest measure of the guards against bad scaling, to compare with tol.",
    "decrement": "The measure of the second-order rule, to compare with tol.",
    "decrease_left": "How far f was shown to fall from a point that was refused for that.",
    "least τ": "The least τ at which the run passes the decrease test.",
}
_COLUMNS = {
    "problem": "Its name, with any parameters.",
    "n": "The number of variables that are not fixed.",
    "m": "The number of constraints, without the bounds.",
    "method": "Its name, with any options.",
    "status": "The verdict. What qualifies it stands in brackets, and is told under the table.",
    "kind": "The kind of point that the run ended at, where that is known.",
    "f": "The objective at the run's point.",
    "Δf": f"{ABOVE_BEST}.",
    # The summary
    "solved": "The runs that passed the test.",
    "of": "The runs that the method made.",
    "infeasible": "The runs that rightly said that they found no feasible point.",
    "refuted claims": "The runs that claimed a success and failed the test.",
    "unchecked claims": "The successes that are taken on their author's word.",
    "score": "The mean cost with failures charged, as a ratio to the best method's.",
    "minimizers": "The solved runs that ended at a local minimizer.",
    "best f": "The solved runs that reached the best known f.",
    "constraints": "The kind of constraints of the problems in this row.",
    "size": "The number of variables of the problems in this row.",
    "class": "CUTEst's class of the problems in this row.",
    # The comparison
    "measure": "The share solved, or the cost that is compared.",
    "estimate": "A difference in percentage points for 'solved', and a ratio for a cost.",
    "95% interval": "How the estimate would vary over other problems of the same kind.",
    "problems": "How many problems the estimate is over.",
    "reading": "What the interval shows.",
}


def meanings(metrics: Iterable[Metric]) -> dict[str, str]:
    costs = {m.heading: f"{m.definition[0].upper()}{m.definition[1:]}." for m in metrics}
    return costs | _COLUMNS | MEASURES
