"""A run's score, and the words for it."""

from enum import Enum
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from cutebench.records.record import (
    COUNTERS,
    INTERRUPTIONS,
    AfterPassing,
    Charged,
    Costs,
    End,
    Record,
    Rule,
    Status,
)


class Reason(Enum):
    """Why a run is solved or not. Each has a label for a table's cell, and that label's meaning.

    The label is the run's status, or else what `Score.summary` adds to that or puts in its place.
    """

    SOLVED = "solved", ""
    INFEASIBLE = (
        "infeasible",
        "rightly said that it found no feasible point, at a local minimizer of the violation",
    )
    # It failed the common test, or never came to it.
    UNSOLVED = "unsolved", "stopped short of the common test"
    UNDECIDED = "undecided", "the common test could neither pass nor refuse the point"
    WRONG_DERIVATIVE = "bad derivative", "a derivative of the problem disagrees with differences"
    REFUTED = "claimed", "claimed a success that the test refutes"
    ITERATION_LIMIT = "iteration_limit", "reached the iteration limit"
    EVALUATION_LIMIT = "evaluation_limit", "spent its budget of values"
    TIME_LIMIT = "time_limit", "reached the time limit"
    MEMORY_LIMIT = "memory_limit", "reached the memory limit"
    CRASHED = "crashed", ""
    UNSUPPORTED = "unsupported", "does not take the problem"
    LOAD_FAILED = "load_failed", "the problem failed to load"
    ANOTHER_PROBLEM = (
        "another_problem",
        "the row is of another problem than the one loaded, so it has no verdict",
    )
    # It is scored by another criterion than it ran under.
    TOO_LITTLE_DECREASE = "unsolved", "did not decrease f enough"
    UNKNOWN = "–", "its record does not tell whether it passes at this tolerance"
    # It passed the test, and lacks what --require asks for.
    SADDLE = "saddle", "met the common test at a saddle"
    NO_KIND = "no kind", "met the common test, but is not known to be a minimizer"
    WORSE_F = "worse f", "met the common test above the best known f"
    NO_F = "no f", "gives no f to hold against the best known"

    def __init__(self, label: str, meaning: str) -> None:
        self.label, self.meaning = label, meaning


SHORTFALLS = (Reason.SADDLE, Reason.NO_KIND, Reason.WORSE_F, Reason.NO_F)
_OF_THE_CRITERION = (Reason.TOO_LITTLE_DECREASE, Reason.UNKNOWN, *SHORTFALLS)
_QUALIFIED = (Reason.UNDECIDED, Reason.WRONG_DERIVATIVE, Reason.REFUTED, *SHORTFALLS)
_NEVER_JUDGED = ("time_limit", "load_failed", "another_problem")  # so no claim is refuted

# What can follow a pass: a few words for a table's cell, and the same for a sentence.
AFTER_PASSING: dict[AfterPassing, tuple[str, str]] = {
    "crashed": ("crashed", "crashed"),
    "time_limit": ("timed out", "ran out of time"),
    "memory_limit": ("out of memory", "ran out of memory"),
    "worse_point": ("returned a worse point", "returned a worse point"),
}
_PASSED_AND_THEN, _WORSE = "passed the common test, and then: ", "returned a worse point"


def message_after_passing(end: End, after: AfterPassing) -> str:
    said = end.message
    if after == "worse_point":
        said = "" if said == "met the common test" else said
        said = "; ".join(filter(None, [_WORSE if end.point == "returned" else "", said]))
    return _PASSED_AND_THEN + said


def own_words(message: str) -> str:
    """Of a record from before format 4, which holds them only within such a message."""
    return message.removeprefix(_PASSED_AND_THEN).removeprefix(_WORSE).removeprefix("; ")


class Score(Struct, frozen=True, kw_only=True):
    record: Record  # as a run at the criterion's tolerance would have left it
    reason: Reason
    cost: Charged
    status: Status
    after_passing: AfterPassing | None = None
    rule: Rule | None = None
    claimed: bool = False  # that it met this criterion
    cost_is_bound: bool = False  # an earlier point may have passed, which the record does not tell
    lacks_facts: bool = False  # it fails a requirement only as its record has no f, or no kind

    @classmethod
    def stored_in(cls, record: Record) -> Self:
        """The score that a record got when it was made."""
        reason = Reason[record.status.upper()]
        if record.refused_by == "derivatives" and record.status not in INTERRUPTIONS:
            reason = Reason.WRONG_DERIVATIVE
        elif record.claimed_infeasible and record.kind == "infeasible":
            reason = Reason.INFEASIBLE
        elif record.status != "solved" and record.undecided:
            reason = Reason.UNDECIDED
        elif record.claimed and record.status not in ("solved", *_NEVER_JUDGED):
            reason = Reason.REFUTED
        return cls(
            record=record,
            reason=reason,
            cost=record.charged or whole_cost(record),
            status=record.status,
            after_passing=record.after_passing,
            rule=record.rule,
            claimed=record.claimed,
        )

    def failed(self, reason: Reason) -> Self:
        return replace(self, reason=reason, status="unsolved", after_passing=None, claimed=False)

    def in_full(self) -> Self:
        """The same run, charged its whole cost."""
        return replace(self, cost=whole_cost(self.record), cost_is_bound=False)

    @property
    def solved(self) -> bool:
        return self.reason is Reason.SOLVED

    @property
    def undecided(self) -> bool:
        return self.reason in (Reason.UNDECIDED, Reason.UNKNOWN)

    @property
    def ran_on(self) -> bool:
        """Whether the method made calls after the point that it is charged for."""
        return made_more_calls(self.record, self.cost)

    @property
    def message(self) -> str:
        return self.reason.meaning if self.reason in _OF_THE_CRITERION else self.record.message

    @property
    def summary(self) -> str:
        """Such as "solved, then crashed" or "unsolved (claimed)"."""
        if self.after_passing:
            return f"solved, then {AFTER_PASSING[self.after_passing][0]}"
        if self.reason in (Reason.UNKNOWN, Reason.INFEASIBLE):
            return self.reason.label
        return f"{self.status} ({self.reason.label})" if self.reason in _QUALIFIED else self.status


def whole_cost(record: Record) -> Charged:
    names = ("iterations", *COUNTERS, "time", "time_in_problem", "cpu_time", "f")
    cost = {name: getattr(record, name) for name in names}
    if record.format < 3 and record.n_hess is not None:  # there were no products to ask for
        cost["n_hprod"] = 0
    return Charged(**cost)


def cost_at_row(record: Record, rows: Costs, index: int) -> Charged:
    """At a row of the run's history, or of its improvements."""
    cost = Charged(
        **{
            name: column[index]
            for name in ("iterations", *COUNTERS, "time", "cpu_time", "f")
            if index < len(column := getattr(rows, name))
        }
    )
    if record.iterations is not None and reports_iterates(record):
        return cost
    past = record.iterations is not None and made_more_calls(record, cost)
    return replace(cost, iterations=record.iterations, iterations_past=past)


def made_more_calls(record: Record, cost: Charged) -> bool:
    return any((getattr(record, name) or 0) > (getattr(cost, name) or 0) for name in COUNTERS)


def same_calls(one: Charged, other: Charged) -> bool:
    return all(getattr(one, name) == getattr(other, name) for name in COUNTERS)


def reports_iterates(record: Record) -> bool:
    """Whether the method called `should_stop`. If not, its rows have no true iteration counts."""
    return record.reported if record.format >= 3 else any(record.history.iterations[:-1])
