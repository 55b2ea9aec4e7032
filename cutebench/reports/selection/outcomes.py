"""How a run ended, in the words that every report uses."""

from collections.abc import Iterable

from msgspec.structs import replace

from cutebench.judging.best import is_above
from cutebench.records.record import Costs, Record

_CAUSES = {
    "unsolved": "unsolved",
    "iteration_limit": "max iter",
    "evaluation_limit": "budget",
    "time_limit": "timeout",
    "memory_limit": "memory",
    "crashed": "crashed",
    "unsupported": "n/a",
    "load_failed": "no load",
    "another_problem": "another problem",
}
# Why --require counts a solved run as a failure. The words become that run's message.
SHORTFALLS = {
    "saddle": "met the common test at a saddle",
    "no kind": "met the common test, but is not known to be a minimizer",
    "worse f": "met the common test above the best known f",
    "no f": "gives no f to hold against the best known",
}
NO_DECREASE = "did not decrease f enough"
IN_DOUBT = "its record does not tell whether it passes at this tolerance"
_CAUSE_OF_MESSAGE = {
    **{words: cause for cause, words in SHORTFALLS.items()},
    NO_DECREASE: "short",
    IN_DOUBT: "–",
}
MISHAPS = {  # after a run has passed
    "crashed": "then crashed",
    "time_limit": "then timed out",
    "memory_limit": "then out of memory",
    "worse_point": "then returned a worse point",
}
BEFELL = {  # the same, for a sentence
    "crashed": "crashed",
    "time_limit": "ran out of time",
    "memory_limit": "ran out of memory",
    "worse_point": "returned a worse point",
}
LEGEND = {
    "unsolved": "stopped short of the common test",
    "undecided": "the common test could neither pass nor refuse the point",
    "claimed": "claimed a success that the test refutes",
    "max iter": "reached the iteration limit",
    "budget": "spent its budget of values",
    "timeout": "reached the time limit",
    "memory": "reached the memory limit",
    "n/a": "does not take the problem",
    "no load": "the problem failed to load",
    "another problem": "the row is of another problem than the one loaded, so it has no verdict",
    "short": NO_DECREASE,
    "–": IN_DOUBT,
    **SHORTFALLS,
}
_UNJUDGED = ("time_limit", "load_failed", "another_problem")


def is_false_claim(record: Record) -> bool:
    return record.claimed and record.status not in ("solved", *_UNJUDGED) and not record.undecided


def in_doubt(record: Record) -> Record:
    return replace(record, undecided=True, message=IN_DOUBT)


def is_in_doubt(record: Record) -> bool:
    return record.message == IN_DOUBT


def cause(record: Record | None) -> str:
    """Of a failure."""
    if not record:
        return "not run"
    if record.message in _CAUSE_OF_MESSAGE:
        return _CAUSE_OF_MESSAGE[record.message]
    if record.undecided:
        return "undecided"
    if is_false_claim(record):
        return "claimed"
    return _CAUSES[record.status]


def status(record: Record) -> str:
    """The record's own word, and what qualifies it."""
    if record.status == "solved":
        return f"solved, {MISHAPS[record.after_passing]}" if record.after_passing else "solved"
    if (why := cause(record)) == "–":
        return why
    qualifies = why in ("undecided", "claimed", *SHORTFALLS)
    return f"{record.status} ({why})" if qualifies else record.status


def lowest(records: Iterable[Record]) -> float | None:
    return min((r.f for r in records if r.status == "solved" and r.f is not None), default=None)


def is_worse(record: Record, best: float | None) -> bool:
    return _is_above(record.f, best, record.settings.tol)


def _is_above(f: float | None, best: float | None, tol: float) -> bool:
    return f is not None and best is not None and is_above(f, best, tol)


def fell_further(record: Record) -> bool:
    """Whether the returned f is clearly lower than the one that the charged cost bought."""
    return _is_above(record.charged.f if record.charged else None, record.f, record.settings.tol)


def end_apart(records: Iterable[Record]) -> bool:
    """Whether the solved runs differ in f by more than tolerances explain."""
    solved = [record for record in records if record.status == "solved"]
    least = lowest(solved)
    return any(is_worse(record, least) for record in solved)


def contenders(records: Iterable[Record]) -> list[Record]:
    """The runs that may be marked as cheapest: solved, at no saddle, and at the lowest f."""
    solved = [record for record in records if record.status == "solved"]
    least = lowest(solved)
    return [r for r in solved if r.kind != "saddle" and not is_worse(r, least)]


def shortfall(record: Record, required: str, best: float | None) -> str | None:
    """What keeps a solved run from being a `minimizer`, or from being at the `best` f."""
    if record.kind == "saddle":
        return "saddle"
    if required == "minimizer":
        return None if record.kind == "minimizer" else "no kind"
    return "no f" if record.f is None else "worse f" if is_worse(record, best) else None


def as_failure(record: Record, why: str) -> Record:
    """With no f in its history, it converges in no data profile either."""
    history = replace(record.history, f=[None] * len(record.history.f))
    failed = replace(record, status="unsolved", claimed=False, message=SHORTFALLS[why])
    return replace(failed, after_passing=None, history=history, improvements=Costs())
