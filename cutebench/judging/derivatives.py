"""Checks a problem's derivatives against differences, and finds the entries that are wrong.

A random direction shows whether any entry is suspect, and bisection finds which. An entry counts
as wrong only if neither a kink, nor noise, nor a gradient taken by differences can explain it.
"""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.sparse import issparse
from scipy.sparse.linalg import LinearOperator

from cutebench.judging.differences import RATIO, Line, Slopes, extrapolated, slopes
from cutebench.numerics.arrays import Vector, largest
from cutebench.problems.problem import Problem, product_by

DIRECTIONS = 3
MOST_ROWS = 3  # that are searched for a wrong entry, of those that one direction makes suspect
AGREEMENT = 1e-4  # a relative error that confirms an entry
WRONG = 1e-3  # the least relative error of a wrong entry
# Lengths are shares of each variable's size.
LEAST_SIZE = 1e-6
NEARBY, NEIGHBOURS = 3e-5, 6  # the distance and the number of the points that show a jump
SEGMENTS = (0.1, 0.01, 0.001)  # over which a suspect entry is integrated


@dataclass(frozen=True)
class Entry:
    """One entry of a derivative, as the problem gives it and as differences do."""

    function: str  # the Problem's attribute, such as "jacobian"
    index: tuple[int, ...]  # from 0, as in Python
    given: float
    differenced: float

    @property
    def name(self) -> str:
        return f"{self.function}[{', '.join(map(str, self.index))}]"


class Mismatch(Entry):
    """An entry that is clearly wrong. Its `str` is a sentence, without the full stop."""

    def __str__(self) -> str:
        source = _DERIVATIVE_OF[self.function]
        return (
            f"{self.name} is {self.given:.6g}, "
            f"but differences of {source} give {self.differenced:.6g}"
        )


_DERIVATIVE_OF = {
    "gradient": "the objective",
    "jacobian": "the constraints",
    "residual_jacobian": "the residuals",
    "hessian": "the Lagrangian's gradient",
    "hessian_product": "the Lagrangian's gradient",
}


@dataclass(frozen=True)
class Derivative:
    name: str
    function: Callable[[Vector], Vector]
    matrix: Callable[[Vector], Any]  # the function's Jacobian: anything that `@` multiplies


def mismatch(problem: Problem, x: Vector) -> Mismatch | None:
    """A clearly wrong entry of a derivative at x, if there is one. First derivatives come first.

    Each takes 7 values of its function if they agree at once, and O(log n) at most.
    """
    problem = problem.exact or problem
    for derivative in derivatives_of(problem) if np.isfinite(x).all() else ():
        # A function that raises shows no wrong entry, and the method may never call it.
        with quietly(), suppress(Exception):
            if found := Comparison(problem, derivative, x).search():
                return found
    return None


def derivatives_of(problem: Problem) -> list[Derivative]:
    """Those that it gives. Second derivatives are held against the first, and so need them."""
    first = [each for each in _first_derivatives(problem) if each.name not in problem.lacks]
    return first if problem.lacks else [*first, *_second_derivatives(problem)]


def _first_derivatives(problem: Problem) -> Iterator[Derivative]:
    """The residuals' Jacobian comes first, since the gradient is made from it."""
    if problem.residuals and problem.residual_jacobian:
        yield Derivative("residual_jacobian", problem.residuals, problem.residual_jacobian)
    if not problem.variational:
        yield Derivative(
            "gradient",
            lambda x: np.array([problem.objective(x)]),
            lambda x: problem.gradient(x)[None, :],
        )
    if problem.m:
        yield Derivative("jacobian", problem.constraints, problem.jacobian)


def _second_derivatives(problem: Problem) -> Iterator[Derivative]:
    """At λᵢ = 2 + sin(i): unequal and never 1, so that a misplaced multiplier shows."""
    hessian, product = problem.hessian, problem.hessian_product
    multipliers = 2 + np.sin(np.arange(problem.m))

    def gradient(x: Vector) -> Vector:
        return problem.gradient(x) + multipliers @ problem.jacobian(x)

    def operator(x: Vector) -> LinearOperator:
        assert product
        return LinearOperator((x.size, x.size), lambda v: product(x, multipliers, v), dtype=float)

    if hessian:
        yield Derivative("hessian", gradient, lambda x: hessian(x, multipliers))
    if product and getattr(product, "func", None) is not product_by:  # not made from the Hessian
        yield Derivative("hessian_product", gradient, operator)


@contextmanager
def quietly() -> Iterator[None]:
    """The points that are tried may lie where a function overflows or is undefined."""
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        yield


class Comparison:
    """Of one derivative with differences at one point, which is first moved within the bounds."""

    def __init__(self, problem: Problem, derivative: Derivative, x: Vector) -> None:
        self._derivative, self._box = derivative, (problem.lower, problem.upper)
        self._x = x = np.clip(x, *self._box)
        self._random = np.random.RandomState(0)
        # A variable near 0 is measured by 1, unless the start shows that all are smaller.
        typical = max(largest(problem.x0), largest(x)) if problem.x0.any() else 1.0
        self._sizes = np.maximum(np.abs(x), np.clip(typical, LEAST_SIZE, 1.0))
        self._values, self._matrix = derivative.function(x), derivative.matrix(x)
        self._terms = np.abs(self._values)
        if issparse(self._matrix) or isinstance(self._matrix, np.ndarray):
            self._terms += abs(self._matrix) @ np.abs(x)
        self.free = np.flatnonzero(problem.lower < problem.upper)

    def search(self) -> Mismatch | None:
        """A wrong entry, if one shows in a few random directions."""
        for _ in range(DIRECTIONS if self.free.size else 0):
            direction = self._direction()
            found = self._slopes(direction)
            given = self._matrix @ direction
            severity = np.abs(found.values - given) / (np.abs(found.values) + np.abs(given))
            suspects = np.flatnonzero(found.differs)
            for row in suspects[np.argsort(-severity[suspects])][:MOST_ROWS]:
                column = self._bisect(direction, row, found.steps[row])
                entries = self.column(column)
                if wrong := [each for each, verdict in entries if verdict == "wrong"]:
                    return Mismatch(**vars(wrong[0]))
        return None

    def column(self, column: int) -> list[tuple[Entry, str]]:
        """Each entry but the zeros, and whether it `agrees`, is `wrong` or `unclear`."""
        direction = np.where(np.arange(self._x.size) == column, self._direction(), 0.0)
        found, given = self._slopes(direction), self._matrix @ direction
        gaps = found.values - given
        wrong = found.differs & (np.abs(gaps) > WRONG * np.abs(given))
        if wrong.any():
            wrong &= ~self._jumps(direction, given, gaps) & ~self._integrates(direction, gaps)
        verdicts = np.where(found.agrees, "agrees", np.where(wrong, "wrong", "unclear"))
        name, length, entries = self._derivative.name, direction[column], []
        for row in np.flatnonzero((given != 0) | (found.values != 0)).tolist():
            index = (int(column),) if name == "gradient" else (row, int(column))
            values = (float(each[row] / length) + 0.0 for each in (given, found.values))  # no −0
            entries.append((Entry(name, index, *values), str(verdicts[row])))
        return entries

    def _direction(self) -> Vector:
        """Random, and within the bounds. A variable near one of them moves away from it."""
        below, above = self._x - self._box[0], self._box[1] - self._x
        down, up = np.minimum(below, self._sizes), np.minimum(above, self._sizes)
        rises = np.where(down == up, self._random.random_sample(up.size) < 0.5, up > down)
        return np.where(rises, up, -down) * self._random.uniform(0.5, 1, up.size)

    def _at(self, step: Vector, function: Callable[[Vector], Vector]) -> Vector:
        """NaN where it raises an exception: no method asked for this point, so no run may fail."""
        try:
            return function(np.clip(self._x + step, *self._box))
        except Exception:
            return np.full(self._values.size, np.nan)

    def _line(self, direction: Vector) -> Line:
        return lambda t: self._at(t * direction, self._derivative.function)

    def _given(self, step: Vector, direction: Vector) -> Vector:
        """The given derivative along a direction, at x + step."""

        def product(x: Vector) -> Vector:
            self._derivative.function(x)  # a user's derivative may reuse what this has computed
            return self._derivative.matrix(x) @ direction

        return self._at(step, product)

    def _slopes(self, direction: Vector) -> Slopes:
        """The tolerance is divided among the variables, so that one wrong entry still shows."""
        given, tolerance = self._matrix @ direction, AGREEMENT / np.count_nonzero(direction)
        return slopes(self._line(direction), self._values, given, self._terms, tolerance)

    def _bisect(self, direction: Vector, row: int, step: float) -> int:
        """The variable that carries most of one row's discrepancy along a direction."""

        def discrepancy(variables: Any) -> float:
            part = np.zeros(direction.size)
            part[variables] = direction[variables]
            line, start = self._line(part), self._values[row]
            slope = extrapolated(*((line(t)[row] - start) / t for t in (step, step / RATIO)))
            return float(np.nan_to_num(abs(slope - (self._matrix @ part)[row])))

        variables = self.free
        while variables.size > 1:
            variables = max(np.array_split(variables, 2), key=discrepancy)
        return int(variables[0])

    def _jumps(self, direction: Vector, given: Vector, gaps: Vector) -> Any:
        """Whether the given derivative changes by half of its discrepancy very near x.

        It does at a kink, if it is noisy, and where it is nearly 0. A gradient that the user takes
        by differences is also in error by no more than such a change.
        """
        steps = [direction, -direction, *(self._direction() for _ in range(NEIGHBOURS))]
        changes = [np.abs(self._given(NEARBY * step, direction) - given) for step in steps]
        return np.fmax.reduce(changes) > np.abs(gaps) / 2

    def _integrates(self, direction: Vector, gaps: Vector) -> Any:
        """Whether the given derivative integrates to the function's change over a long segment.

        Then the discrepancy at x comes from ripples in the function, and not from the derivative.
        """
        nodes, weights = np.polynomial.legendre.leggauss(3)
        line, explained = self._line(direction), np.zeros(gaps.size, dtype=bool)
        for t in SEGMENTS:
            along = [self._given(t * (1 + node) / 2 * direction, direction) for node in nodes]
            remainder = (line(t) - self._values) / t - weights / 2 @ np.array(along)
            explained |= np.abs(remainder) < np.abs(gaps) / 4
        return explained
