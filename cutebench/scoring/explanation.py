"""A run's verdict and its reason, in plain sentences."""

from cutebench.records.imported import Imported
from cutebench.records.record import Record
from cutebench.scoring.outcome import AFTER_PASSING, Reason, Score, own_words

# The reasons that need no figure.
_SENTENCES = {
    Reason.INFEASIBLE: "The solver rightly said that it found no feasible point: it ended at a "
    "local minimizer of the violation.",
    Reason.UNDECIDED: "The common test could neither pass nor refuse the point.",
    Reason.WRONG_DERIVATIVE: "A derivative of the problem disagrees with differences of its "
    "values, so no point can pass.",
    Reason.UNSUPPORTED: "The solver does not take this problem.",
    Reason.LOAD_FAILED: "The run did not start, since the problem or the solver failed to load.",
    Reason.ANOTHER_PROBLEM: "The row is of another problem than ours, so it has no verdict.",
    Reason.TOO_LITTLE_DECREASE: "The run did not decrease f enough for the decrease test.",
    Reason.UNKNOWN: "The record does not tell whether the run passes at this tolerance.",
    Reason.SADDLE: "The run passed the test, but at a saddle.",
    Reason.NO_KIND: "The run passed the test, but its point is not known to be a minimizer.",
    Reason.WORSE_F: "The run passed the test, but above the best known f.",
    Reason.NO_F: "The run passed the test, but gives no f to hold against the best known.",
}
_KINDS = {
    "minimizer": "The point is a local minimizer.",
    "saddle": "The point is a saddle, and no minimizer.",
    "infeasible": "The point is a local minimizer of the violation.",
    "unbounded": "The objective seems to be unbounded below.",
}


def explain(run: Score, test: str = "common") -> str:
    """`test` names the test that the run was scored by. It ends with the record's message."""
    record = run.record
    if run.reason in _SENTENCES:
        sentences = [_SENTENCES[run.reason]]
    elif isinstance(record, Imported):
        sentences = [_authors_word(run)]
    else:
        sentences = _solved(run, test) if run.solved else _not_solved(run)
        sentences.append(_KINDS.get(record.kind or "", ""))
    said = own_words(record.message) if run.after_passing else record.message
    return " ".join(filter(None, [*sentences, said and f"Message: {said}"]))


def short(number: float, digits: int = 2) -> str:
    """Such as 4e-6 or 0.25."""
    text = f"{number:.{digits}g}"
    mantissa, _, exponent = text.partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else text


def _authors_word(run: Score) -> str:
    if run.reason is Reason.REFUTED:
        return "Its author's table claims a success, but the violation that it gives is too great."
    status = run.status.replace("_", " ")
    return f"Its author's table gives the status '{status}', which cutebench has not verified."


def _solved(run: Score, test: str) -> list[str]:
    record = run.record
    if test != "common":
        return [f"The run passed the {test} test."]
    rule = ", by its second-order rule" if run.rule == "second_order" else ""
    sentences = [f"The run passed the common test at {short(record.settings.tol, 6)}{rule}."]
    if run.after_passing:
        sentences.append(f"The solver went on, and {AFTER_PASSING[run.after_passing][1]}.")
    return sentences


def _not_solved(run: Score) -> list[str]:
    record, fault = run.record, _fault(run.record)
    if record.claimed_infeasible:
        doubt = "another point is feasible" if record.kind == "infeasible" else "that was not shown"
        sentences = [f"The solver said that no feasible point is near, but {doubt}."]
        sentences.append(fault and f"At its point, {fault}.")
    elif run.status != "unsolved":
        claim = " It claimed success." if run.reason is Reason.REFUTED else ""
        sentences = [f"The solver {_ending(run)}.{claim}", fault and f"At its last point, {fault}."]
    elif run.reason is Reason.REFUTED:
        sentences = [f"The solver claimed success, but {fault or 'its point fails the test'}."]
    else:
        where = f"where {fault}" if fault else "that fails the test"
        sentences = [f"The solver stopped at a point {where}."]
    if (veto := record.last_veto) and record.refused_by != "decrease":
        sentences.append(
            f"An earlier point, at f = {short(veto.f, 8)}, was refused since f can fall by "
            f"{short(veto.decrease_left)} from there."
        )
    return sentences


def _ending(run: Score) -> str:
    settings, known = run.record.settings, not run.record.elsewhere
    limits = {
        "iteration_limit": ("the iteration limit", settings.max_iter, ""),
        "evaluation_limit": ("its budget", settings.budget, "(n + 1) values"),
        "time_limit": ("the time limit", settings.time_limit, " s"),
    }
    if run.status not in limits:
        return "ran out of memory" if run.status == "memory_limit" else "crashed"
    name, limit, unit = limits[run.status]
    return f"reached {name}" + (f" of {limit:.10g}{unit}" if limit and known else "")


def _fault(record: Record) -> str:
    """What the common test holds against x. Older records have the measures, and no refusal."""
    tol = record.settings.tol
    if record.refused_by == "not_finite":
        return "x, a value or a derivative is not finite"
    if record.refused_by == "decrease" and record.decrease_left is not None:
        left = short(record.decrease_left)
        return f"f can still fall by {left}, though the gradient is small"
    for name, value in (
        ("the violation", record.infeasibility),
        ("stationarity", record.stationarity),
        ("a guard against bad scaling", record.guard),
    ):
        if value is not None and value > tol:
            digits = next((d for d in range(2, 17) if float(short(value, d)) > tol), 17)
            return f"{name} is {short(value, digits)}, above the limit of {short(tol, 6)}"
    return ""
