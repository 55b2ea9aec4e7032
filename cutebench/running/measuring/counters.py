"""Counts and times a method's calls, ends it at its limits, and makes events of its calls."""

import math
import os
import threading
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any, NoReturn, Self

import numpy as np
from scipy.sparse import csr_array

from cutebench.problems.problem import JACOBIAN_PRODUCTS, Problem, functions_of, products_of
from cutebench.problems.sparse import with_values
from cutebench.records.record import COUNTERS, Status
from cutebench.running.measuring.events import EventKind
from cutebench.running.measuring.shared_state import IN_PROBLEM, SharedRunState

ELSEWHERE = (
    "it calls the problem from other processes, where calls cannot be counted. "
    "Calls from threads are counted."
)
MOST_INCOMPLETE = 1000  # points that are remembered to have one of their two derivatives

# Residuals stand where a general method has f, and their Jacobian where it has ∇f.
_COUNTER_OF = {
    "objective": "n_f",
    "constraints": "n_c",
    "gradient": "n_g",
    "jacobian": "n_jac",
    "hessian": "n_hess",
    "hessian_product": "n_hprod",
    "residuals": "n_f",
    "residual_jacobian": "n_g",
    **dict.fromkeys(JACOBIAN_PRODUCTS, "n_jprod"),
}
_FIRST_DERIVATIVES = ("n_g", "n_jac")


class Halt(BaseException):
    """Raised by a call past a limit. `except Exception` in a solver lets it through."""


class EvaluationCounter:
    """`emit(kind, x, f)` is called, off the clock, for each VALUE and DERIVATIVES event."""

    def __init__(
        self,
        problem: Problem,
        state: SharedRunState,
        emit: Callable[[EventKind, bytes, float], None],
        budget: int | None = None,
        seconds: float = math.inf,
    ) -> None:
        self.state, self._emit, self._size = state, emit, 8 * problem.n
        self.budget, self.seconds = budget, seconds
        self.lock = threading.RLock()  # a problem's buffers serve one call at a time
        self.pid = os.getpid()
        self.halted: Status | None = None
        self.was_pickled = self.is_over = False
        exact, constant = functions_of(problem.exact or problem), _constant_derivatives(problem)
        self.prepare = problem.prepare
        self._counted = {
            name: _CountedFunction(self, name, function, function is exact[name], name in constant)
            for name, function in functions_of(problem).items()
        }
        for name, product in products_of(problem).items():
            is_exact = problem.jacobian is exact["jacobian"]
            self._counted[name] = _CountedFunction(self, name, product, is_exact, constant=False)
        self._last_product = b""
        self.functions = {name: each.call for name, each in self._counted.items()}
        self.functions |= {name: partial(self._refuse_missing, name) for name in problem.lacks}
        if "jacobian" in problem.lacks:
            self.functions |= dict.fromkeys(JACOBIAN_PRODUCTS, self.functions["jacobian"])
        self.missing = ""  # the function that the method asked for, and the problem lacks
        self.varying = set(_FIRST_DERIVATIVES) - {_COUNTER_OF[name] for name in constant}
        self._incomplete: dict[int, str] = {}
        self._uses_derivatives = False
        self._paid_reports, self._last_paid = 0, b""

    def __reduce__(self) -> NoReturn:
        self.was_pickled = True
        raise TypeError(ELSEWHERE)

    @property
    def budget_is_spent(self) -> bool:
        return any(each.spent >= each.most for each in self._counted.values())

    def last_value(self, name: str, x: bytes) -> Any:
        """A function's exact value, if its last call was at x, and otherwise None."""
        counted = self._counted[name]
        return counted.value if counted.key == x else None

    def pay_for_report(self, x: bytes) -> bool:
        """Whether a reported point is to be tested, though its derivatives are not complete.

        A method that takes them all has its points tested when it does, so reporting gains it
        nothing. One call does not yet show that a method does without the others.
        """
        cost = self.state.cost()
        calls = {"n_g": cost.n_g, "n_jac": cost.n_jac + cost.n_jprod}
        used = [field for field in self.varying if calls[field]]
        if cost.has_derivatives and len(used) == len(self.varying):
            return False
        if cost.has_derivatives and used:
            # Such as a projected gradient method, which asks for no Jacobian.
            return calls[used[0]] > 1 and hash(x) in self._incomplete
        if x != self._last_paid:  # without derivatives, each value pays for one point
            if max(cost.n_f, cost.n_c) <= max(self._paid_reports, 1):
                return False
            self._paid_reports, self._last_paid = self._paid_reports + 1, x
        return True

    def refuse_fork(self) -> NoReturn:
        self.state.note_fork()
        raise RuntimeError(ELSEWHERE)

    def _refuse_missing(self, name: str, *_: Any, **__: Any) -> NoReturn:
        self.missing = self.missing or name
        self.halt("unsupported")

    def halt(self, status: Status) -> NoReturn:
        self.halted = self.halted or status
        raise Halt(self.halted)

    def announce(self, field: str, x: bytes, f: float) -> None:
        """Of a call that counts in the record's `field`."""
        if len(x) != self._size:
            return
        if field == "n_jprod":  # the first product at a point stands for the Jacobian there
            if x == self._last_product:
                return
            field, self._last_product = "n_jac", x
        if field == "n_f":
            self._emit(EventKind.VALUE, x, f)
        elif field in _FIRST_DERIVATIVES:
            self._uses_derivatives = True
        # A constant derivative is known everywhere, whether or not the method asks for it again.
        if self.varying:
            complete = field in self.varying and self._completes_derivatives(field, x)
        else:
            complete = self._uses_derivatives
        if complete:
            self._emit(EventKind.DERIVATIVES, x, math.nan)

    def _completes_derivatives(self, field: str, x: bytes) -> bool:
        if len(self.varying) == 1:
            return True
        if self._incomplete.pop(key := hash(x), field) != field:
            return True
        self._incomplete[key] = field
        if len(self._incomplete) > MOST_INCOMPLETE:
            del self._incomplete[next(iter(self._incomplete))]
        return False


class _CountedFunction:
    """One function. Without noise, a repeat of its last call is free, as is a constant's."""

    def __init__(
        self,
        counter: EvaluationCounter,
        name: str,
        function: Callable[..., Any],
        exact: bool,
        constant: bool,
    ) -> None:
        self._owner, self._function = counter, function
        self._exact, self._constant = exact, constant and exact
        self._field = _COUNTER_OF[name]
        self._slot = COUNTERS.index(self._field)
        self.most = counter.budget if counter.budget and self._field in ("n_f", "n_c") else math.inf
        self._unprepared = name if name.startswith("hessian") else None
        self.key: Any = None
        self.value: Any = None
        # Some solvers ask again for c at old points. That is counted, and spends no budget.
        asks_again = exact and counter.budget and self._field == "n_c"
        self._points: set[int] | None = set() if asks_again else None

    def __deepcopy__(self, _: object) -> Self:
        return self

    @property
    def spent(self) -> float:
        return self._owner.state.slots[self._slot] if self._points is None else len(self._points)

    def _spend(self, point: bytes) -> None:
        if self._points is not None and hash(point) in self._points:
            return
        if self.spent >= self.most:
            self._owner.halt("evaluation_limit")
        if self._points is not None:
            self._points.add(hash(point))

    def call(self, x: Any, *rest: Any, **keywords: Any) -> Any:
        counter = self._owner
        if counter.is_over:
            return self._function(x, *rest, **keywords)
        if os.getpid() != counter.pid:
            counter.refuse_fork()
        key: Any = (point := np.asarray(x, float).tobytes())
        if rest or keywords:
            given = (np.asarray(each, dtype=float) for each in (*rest, *keywords.values()))
            key = [point, *keywords, *(each.tobytes() for each in given)]
        state = counter.state
        with counter.lock:
            if counter.halted or state.seconds() > counter.seconds:
                counter.halt("time_limit")
            if key == self.key:
                return _copy(self.value)
            if self._unprepared:  # compiling is part of loading
                with state.paused():
                    counter.prepare(self._unprepared)
                self._unprepared = None
            known = self._constant and self.key is not None
            if not known:
                if counter.budget:
                    self._spend(point)
                state.slots[self._slot] += 1
                start = perf_counter()
                try:
                    value = self._function(x, *rest, **keywords)
                finally:
                    state.slots[IN_PROBLEM] += perf_counter() - start
            running = state.pause()
            try:
                if known:
                    value = self._checked_constant(self._function(x, *rest, **keywords))
                if self._exact:
                    self.key, self.value = key, _copy(value)
                wanted = self._exact and self._field == "n_f"
                counter.announce(self._field, point, _objective(value) if wanted else math.nan)
            finally:
                if running:
                    state.resume()
        return value

    def _checked_constant(self, value: Any) -> Any:
        """A user's problem may say that it is linear, and be wrong."""
        now, before = (v.data if isinstance(v, csr_array) else v for v in (value, self.value))
        if not np.array_equal(now, before):
            self._constant = False
            self._owner.state.slots[self._slot] += 1
            self._owner.varying |= {self._field} & {*_FIRST_DERIVATIVES}
        return value


def _constant_derivatives(problem: Problem) -> list[str]:
    linear = not problem.m or (problem.linear is not None and problem.linear.all())
    flat = problem.linear_objective
    flags = {"gradient": flat, "jacobian": linear, "hessian": flat and linear}
    return [name for name, flag in flags.items() if flag]


def _copy(value: Any) -> Any:
    if isinstance(value, float):
        return value
    return with_values(value, value.data.copy()) if type(value) is csr_array else value.copy()


def _objective(value: Any) -> float:
    """From f itself, or from residuals."""
    return value if isinstance(value, float) else float(value @ value) / 2
