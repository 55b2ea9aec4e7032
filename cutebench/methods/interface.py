"""What a method is given, what it gives back, and how it declares what it takes."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, Protocol, Self, TypeVar

import numpy as np

from cutebench.errors import InputError, choose
from cutebench.numerics.arrays import Breakdown
from cutebench.problems.arguments import as_vector
from cutebench.problems.fixed import without_fixed
from cutebench.problems.problem import JACOBIAN_PRODUCTS, Problem, Vector
from cutebench.records.record import Protocol as StopProtocol
from cutebench.records.record import Status

Stop = Literal["solved", "iteration_limit", "time_limit"]
FEATURES = ("equalities", "inequalities", "bounds", "variational")
NEEDS = ("hessian", "residuals")

OptionCheck = Callable[[dict[str, Any]], dict[str, Any]]
Needs = Callable[[dict[str, Any]], Iterable[str]]
Refusal = Callable[[Problem, dict[str, Any]], str | None]
Function = TypeVar("Function", bound=Callable[..., Any])


class StopTest(Protocol):
    def __call__(self, x: Vector, iteration: int | None = None) -> Stop | None:
        """Report an iterate, and learn why to stop, or None to go on. Neither counted nor timed.

        Each call is an iteration, except a first one at x0, unless `iteration` gives the number.
        It says "solved" only once the run has passed at a point for which the method has paid.
        """


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class MonitoredProblem(Problem):
    """The problem as a method sees it: calls are counted, and the common test is at hand."""

    # Fields here, so that they are counted as products and not as Jacobians.
    jacobian_product: Callable[..., Vector] = field()
    jacobian_transpose_product: Callable[..., Vector] = field()
    should_stop: StopTest
    tol: float
    max_iter: int
    stop: StopProtocol = "common"  # with "own", `should_stop` tells only of limits
    budget: int | None = None  # the values of f that it may ask for
    room: float = math.inf  # bytes of memory

    @classmethod
    def of(cls, problem: Problem, **changes: Any) -> Self:
        names = *(each.name for each in fields(Problem)), *JACOBIAN_PRODUCTS
        return cls(**{name: getattr(problem, name) for name in names} | changes)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class OutsideProblem(MonitoredProblem):
    """For a solver in another program. Only the time in which that runs is its own."""

    off_the_clock: Callable[[], AbstractContextManager[None]]
    on_the_clock: Callable[[], AbstractContextManager[None]]
    credit_transport: Callable[[float], None]  # takes so many seconds off the clock
    seconds: float | None  # the time limit
    is_late: Callable[[], bool]
    is_overdue: Callable[[], bool]  # so late that it has had its chance to stop by itself


@dataclass(frozen=True)
class Provenance:
    """What a program that has started is made of."""

    pid: int = 0
    files: Sequence[str] = ()  # and folders; if it names none, its shared libraries stand in
    versions: Mapping[str, str] = field(default_factory=dict)


class CannotStart(InputError):
    """A method's program. No other problem would fare better, so the study stops."""


class Ended(Exception):
    """A run that gives no point."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(message)
        self.status: Status = status


@dataclass(frozen=True)
class Result:
    """A method's answer. What it leaves as None is taken from its calls of `should_stop`."""

    x: Vector
    claimed: bool | None = None
    message: str = ""
    iterations: int | None = None
    stats: Mapping[str, float] | None = None  # figures of its own, such as its factorizations
    infeasible: bool = (
        False  # it claims that x is a local minimizer of the violation, and infeasible
    )


@dataclass(frozen=True)
class Traits:
    takes: tuple[str, ...] = ("equalities", "inequalities", "bounds")
    needs: Needs = lambda options: ()
    citation: str = ""
    check: OptionCheck | None = None
    fresh_process: bool = False
    refuses: Refusal | None = None
    in_force: Callable[[dict[str, Any]], Mapping[str, str]] | None = None  # options from a file
    # For a solver outside Python: a digest of its program, and what makes that ready for a problem
    # within so many seconds. Such a method is given an OutsideProblem.
    program: Callable[[dict[str, Any]], str] | None = None
    start: Callable[[Problem, dict[str, Any], float], Provenance] | None = None
    counted: bool = True  # false if it evaluates the problem by itself

    def __call__(self, function: Function) -> Function:
        """As a decorator, it declares the function's traits."""
        function.traits = self  # type: ignore[attr-defined]
        return function


def method(
    takes: Iterable[str] = Traits.takes,
    needs: Iterable[str] | Needs = (),
    citation: str = "",
    check: OptionCheck | None = None,
    fresh_process: bool = False,
    refuses: Refusal | None = None,
) -> Callable[[Function], Function]:
    """Declare what a method takes and needs. Other problems are then `unsupported` for it.

    `needs` may be a function of the options that are given.
    `check` sees the options before anything runs; it returns them, or raises InputError.
    `fresh_process` gives each run a new worker, for code whose results depend on earlier runs.
    `refuses(problem, options)` gives any other reason why the method cannot take a problem.
    """
    always = () if callable(needs) else tuple(choose("need", name, NEEDS) for name in needs)
    return Traits(
        tuple(choose("kind of problem", name, FEATURES) for name in takes),
        needs if callable(needs) else lambda options: always,
        citation,
        check,
        fresh_process,
        refuses,
    )


def option(
    default: Any,
    meaning: str,
    choices: tuple[str, ...] = (),
    between: tuple[float, float] | None = None,
    closed: bool = False,  # whether the ends of `between` are allowed
) -> Any:
    """A field of a method's Options dataclass."""
    metadata = {"meaning": meaning, "choices": choices, "between": between, "closed": closed}
    return field(default=default, metadata=metadata)


STOP_MESSAGES = {
    "solved": "met the common test",
    "iteration_limit": "stopped at the iteration limit",
    "evaluation_limit": "stopped at the end of its budget",
    "time_limit": "stopped at the time limit",
}


def follow(problem: MonitoredProblem, iterates: Iterator[Vector]) -> Result:
    """Run a method that yields its start and then each iterate, until it is told to stop."""
    x = problem.x0
    try:
        for iteration, x in enumerate(iterates):
            if stop := problem.should_stop(x, iteration):
                return Result(x, stop == "solved", STOP_MESSAGES[stop])
    except Breakdown as reason:
        return Result(x, claimed=False, message=str(reason))
    return Result(x, claimed=True, message="met its own stopping rule")


def on_free_variables(
    problem: MonitoredProblem, solve: Callable[[MonitoredProblem], Result]
) -> Result:
    """For a solver that cannot hold a variable between equal bounds."""
    if not problem.is_fixed.any():
        return solve(problem)
    if problem.is_fixed.all():
        return Result(problem.lower, message="all its variables are fixed", iterations=0)
    free, whole = without_fixed(problem)

    def should_stop(x: Vector, iteration: int | None = None) -> Stop | None:
        return problem.should_stop(whole(x), iteration)

    def product(x: Vector, v: Vector) -> Vector:
        direction = np.zeros(problem.n)
        direction[~problem.is_fixed] = as_vector(v, free.n, "v")
        return problem.jacobian_product(whole(x), direction)

    def transpose_product(x: Vector, w: Vector) -> Vector:
        return problem.jacobian_transpose_product(whole(x), w)[~problem.is_fixed]

    free = replace(free, jacobian_product=product, jacobian_transpose_product=transpose_product)
    result = solve(replace(free, should_stop=should_stop))
    return replace(result, x=whole(result.x))
