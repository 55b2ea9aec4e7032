"""What a run tells its listeners: the method's calls, its reports and its return."""

import math
from enum import IntEnum
from typing import Any, NamedTuple

from cutebench.records.record import COUNTERS


class Cost(NamedTuple):
    """What a method has spent so far. The counts are floats, as the shared memory holds them."""

    n_f: float = 0.0
    n_c: float = 0.0
    n_g: float = 0.0
    n_jac: float = 0.0
    n_hess: float = 0.0
    n_hprod: float = 0.0
    n_jprod: float = 0.0
    time_in_problem: float = 0.0
    cpu_time: float = 0.0
    time: float = 0.0

    @property
    def calls(self) -> tuple[float, ...]:
        return self[: len(COUNTERS)]

    @property
    def has_derivatives(self) -> bool:
        """One Jacobian alone may be only the matrix of the linear constraints."""
        return bool(self.n_g or self.n_jac > 1 or self.n_jprod)

    def as_fields(self) -> dict[str, Any]:
        """As a record has them."""
        return self._asdict() | {name: int(getattr(self, name)) for name in COUNTERS}


class EventKind(IntEnum):
    VALUE = 0  # a call for f
    DERIVATIVES = 1  # the call that completes the first derivatives at a point
    REPORT = 2  # a call of `should_stop`, which only numbers the iterations
    PAID_REPORT = 3  # one whose point is also tested, as the method takes no derivatives there
    RETURN = 4  # the method's answer
    INTERRUPTION = 5  # a crash or a limit ended the run, and x is the last point that it reached


class Event(NamedTuple):
    kind: int
    x: bytes
    cost: Cost
    f: float = math.nan  # of a VALUE, unless the method was given a noisy one
    iteration: int = 0  # of a report


class Iterate(NamedTuple):
    """A point that the common test has seen, and what the test found there."""

    iterate_index: int  # as the IterationCounter gives it; the start's is 0
    cost: Cost
    f: float | None
    infeasibility: float | None = None
    stationarity: float | None = None
    guard: float | None = None
    passes: float | None = None  # the tightest tolerance that it is the first point to pass
