"""A point as the judge sees it. Each part is evaluated when it is first needed."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy.sparse import csr_array

from cutebench.numerics.arrays import EPSILON, Vector, largest
from cutebench.problems.problem import Problem
from cutebench.problems.sparse import with_values

ROUNDING = 8 * EPSILON  # in a constraint's value, as a share of its terms


@dataclass(frozen=True)
class OneSidedConstraints:
    """The "sides", with a multiplier each: the equalities, and the finite bounds on c and x."""

    rows: Any  # indices into the vector (c(x), x)
    signs: Vector  # −1 for a lower side
    bounds: Vector
    signed: Any  # True for an inequality, whose multiplier must not be negative

    @classmethod
    def of(cls, problem: Problem) -> Self:
        lower = np.concatenate([problem.c_lower, problem.lower])
        upper = np.concatenate([problem.c_upper, problem.upper])
        below = np.flatnonzero(np.isfinite(lower) & (lower != upper))
        above = np.flatnonzero(np.isfinite(upper))
        rows = np.concatenate([below, above])
        signs = np.repeat([-1.0, 1.0], [below.size, above.size])
        return cls(
            rows, signs, np.concatenate([lower[below], upper[above]]), (lower != upper)[rows]
        )

    def violations(self, excesses: Vector) -> Vector:
        return np.where(self.signed, np.maximum(excesses, 0), np.abs(excesses))


class Point:
    def __init__(self, problem: Problem, sides: OneSidedConstraints, x: Vector) -> None:
        self.problem, self.sides, self.x = problem, sides, x

    def moved_to(self, x: Vector) -> "Point":
        return Point(self.problem, self.sides, x)

    @cached_property
    def f(self) -> float:
        return self.problem.objective(self.x)

    @property
    def size_of_f(self) -> float:
        """The unit in which changes in f are measured."""
        return max(1.0, abs(self.f)) if np.isfinite(self.f) else 1.0

    @cached_property
    def gradient(self) -> Vector:
        return self.problem.gradient(self.x)

    @cached_property
    def scale(self) -> Vector:
        """The length by which each variable's moves are measured."""
        return np.maximum(1.0, np.abs(self.x))

    @cached_property
    def constraints(self) -> Vector:
        return self.problem.constraints(self.x)

    @cached_property
    def excesses(self) -> Vector:
        """How far each side is past its bound. A slack is a negative excess."""
        values = np.concatenate([self.constraints, self.x])
        return self.sides.signs * (values[self.sides.rows] - self.sides.bounds)

    @cached_property
    def violations(self) -> Vector:
        return self.sides.violations(self.excesses)

    @cached_property
    def infeasibility(self) -> float:
        return largest(self.violations)

    @cached_property
    def jacobian(self) -> csr_array:
        return self.problem.jacobian(self.x)

    @cached_property
    def normals(self) -> csr_array:
        """The gradient of each excess."""
        jacobian, sides, n = self.jacobian, self.sides, self.x.size
        stored = jacobian.indptr[-1]
        starts = np.concatenate([jacobian.indptr, stored + np.arange(1, n + 1)])
        counts = np.diff(starts)[sides.rows]
        ends = np.concatenate([[0], np.cumsum(counts)])
        taken = np.arange(ends[-1]) + np.repeat(starts[sides.rows] - ends[:-1], counts)
        data = np.concatenate([jacobian.data[:stored], np.ones(n)])[taken]
        columns = np.concatenate([jacobian.indices[:stored], np.arange(n)])[taken]
        compressed = data * np.repeat(sides.signs, counts), columns, ends
        return csr_array(compressed, shape=(sides.rows.size, n))

    @cached_property
    def magnitudes(self) -> csr_array:
        return with_values(self.normals, np.abs(self.normals.data))

    @cached_property
    def normal_sizes(self) -> Vector:
        """The 1-norm of each side's gradient, with each variable measured by its scale."""
        return self.magnitudes @ self.scale

    @cached_property
    def rounding(self) -> Vector:
        """The rounding error to expect in each excess."""
        return ROUNDING * (self.magnitudes @ np.abs(self.x) + np.abs(self.sides.bounds))

    @property
    def is_smooth(self) -> bool:
        """Whether the constraints and all first derivatives are finite."""
        parts = (self.excesses, self.gradient, self.normals.data)
        return all(np.isfinite(part @ part) for part in parts)
