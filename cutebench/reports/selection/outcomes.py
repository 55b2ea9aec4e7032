"""How a run ended, in the words that every report uses."""

from collections.abc import Iterable

from msgspec.structs import replace

from cutebench.judging.best import SAME_VALUE, above
from cutebench.records.record import Record

_CAUSES = {
    "unsolved": "unsolved",
    "iteration_limit": "max iter",
    "evaluation_limit": "budget",
    "time_limit": "timeout",
    "memory_limit": "memory",
    "crashed": "crashed",
    "unsupported": "n/a",
    "load_failed": "no load",
}
# Why --require counts a solved run as a failure. The words become that run's message.
SHORTFALLS = {
    "saddle": "met the common test at a saddle",
    "no kind": "met the common test, but is not known to be a minimizer",
    "worse f": "met the common test above the best known f",
    "no f": "gives no f to hold against the best known",
}
_SHORTFALL_OF = {words: cause for cause, words in SHORTFALLS.items()}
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
    **SHORTFALLS,
}


def is_false_claim(record: Record) -> bool:
    return record.claimed and record.status not in ("solved", "time_limit") and not record.undecided


def cause(record: Record | None) -> str:
    """Of a failure."""
    if not record:
        return "not run"
    if record.undecided:
        return "undecided"
    if is_false_claim(record):
        return "claimed"
    return _SHORTFALL_OF.get(record.message) or _CAUSES[record.status]


def status(record: Record) -> str:
    """The record's own word, and what qualifies it."""
    why = "" if record.status == "solved" else cause(record)
    qualifies = why in ("undecided", "claimed", *SHORTFALLS)
    return f"{record.status} ({why})" if qualifies else record.status


def lowest(records: Iterable[Record]) -> float | None:
    return min((r.f for r in records if r.status == "solved" and r.f is not None), default=None)


def is_worse(record: Record, best: float | None) -> bool:
    return best is not None and record.f is not None and above(record.f, best) > SAME_VALUE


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
    return replace(
        record, status="unsolved", claimed=False, message=SHORTFALLS[why], history=history
    )
