"""The full comparison of derivatives with differences, which `cutebench check` shows."""

import os
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cutebench.errors import InputError
from cutebench.judging.derivatives import Comparison, Derivative, Mismatch, derivatives_of, quietly
from cutebench.numerics.arrays import Vector
from cutebench.problems.loading import load
from cutebench.problems.problem import Problem

MOST_COLUMNS = 500  # that are compared one by one; random directions cover the others
MOST_SHOWN = 10  # mismatches of one derivative at one point
NEARBY = 0.1  # the distance of the second point, as a share of each variable's size


@dataclass(frozen=True)
class Compared:
    """One derivative at one point. Entries that are 0 in both ways are not counted."""

    function: str
    point: str
    x: Vector
    agree: int
    unclear: int  # at a kink, under noise, or where a function is undefined
    mismatches: list[Mismatch]


@dataclass(frozen=True)
class DerivativeReport:
    """Its `str` is what the command prints."""

    problem: str
    comparisons: list[Compared]
    notes: list[str]

    @property
    def mismatches(self) -> list[Mismatch]:
        return [each for compared in self.comparisons for each in compared.mismatches]

    @property
    def ok(self) -> bool:
        return not self.mismatches

    def __str__(self) -> str:
        count = len({each.name for each in self.mismatches})
        verdict = (
            f"{count} wrong {'entry' if count == 1 else 'entries'}" if count else "no mismatch"
        )
        verdict, lines = verdict if self.comparisons else "no derivatives to compare", []
        for each in self.comparisons:
            counts = f"{each.agree} agree, {each.unclear} unclear, {len(each.mismatches)} wrong"
            lines.append(f"{each.function} {each.point}: {counts}")
            lines += [f"  {wrong}." for wrong in each.mismatches[:MOST_SHOWN]]
            if len(each.mismatches) > MOST_SHOWN:
                lines.append(f"  And {len(each.mismatches) - MOST_SHOWN} more.")
        return "\n  ".join([f"{self.problem}: {verdict}", *lines, *self.notes])


def check(
    problem: Problem | str | os.PathLike[str],
    x: ArrayLike | None = None,
    *,
    backend: str = "auto",
    sizes: str | None = None,
) -> DerivativeReport:
    """Compare the derivatives of a Problem or a spec with differences, entry by entry.

    Without `x`, it does so at the start and at a point nearby, since a slip may vanish at a start
    such as 0. The answer's `ok` says that nothing is wrong, and `mismatches` lists what is.
    """
    if isinstance(problem, str | os.PathLike):
        problem = load(problem, backend, sizes)
    if not isinstance(problem, Problem):
        raise InputError(f"a problem is a spec or a Problem, not {problem!r}.")
    problem = problem.exact or problem
    points = _default_points(problem) if x is None else {"at x": _as_point(x, problem.n)}
    with quietly():
        comparisons = [
            _compared(problem, derivative, name, point)
            for derivative in derivatives_of(problem)
            for name, point in points.items()
        ]
    notes = [f"It gives no {name}." for name in problem.lacks]
    if (free := int((problem.lower < problem.upper).sum())) > MOST_COLUMNS and comparisons:
        notes.append(
            f"The counts are of {MOST_COLUMNS} of its {free:,} variables. "
            "Random directions covered the others."
        )
    if any(each.unclear and not (each.agree or each.mismatches) for each in comparisons):
        notes.append("Where every entry is unclear, nothing was confirmed.")
    return DerivativeReport(problem.name, comparisons, notes)


def _default_points(problem: Problem) -> dict[str, Vector]:
    start = np.clip(problem.x0, problem.lower, problem.upper)
    reach = NEARBY * np.where(start == 0, min(np.abs(start).max(), 1.0) or 1.0, np.abs(start))
    low, high = np.maximum(start - reach, problem.lower), np.minimum(start + reach, problem.upper)
    return {"at the start": start, "nearby": np.random.RandomState(0).uniform(low, high)}


def _as_point(x: ArrayLike, n: int) -> Vector:
    with suppress(TypeError, ValueError):
        if (point := np.array(x, dtype=float).ravel()).size == n and np.isfinite(point).all():
            return point
    raise InputError(f"x must hold {n} finite numbers.")


def _compared(problem: Problem, derivative: Derivative, point: str, x: Vector) -> Compared:
    try:
        comparison = Comparison(problem, derivative, x)
        free = comparison.free
        columns = free[
            np.linspace(0, free.size - 1, min(free.size, MOST_COLUMNS)).round().astype(int)
        ]
        entries = [each for column in columns for each in comparison.column(column)]
        searched = comparison.search()
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"
        raise InputError(
            f"{problem.name}: comparing its {derivative.name} {point} raised {cause}"
        ) from error
    wrong = {each.index: Mismatch(**vars(each)) for each, verdict in entries if verdict == "wrong"}
    if searched:
        wrong.setdefault(searched.index, searched)
    counts = Counter(verdict for each, verdict in entries if each.index not in wrong)
    mismatches = [wrong[index] for index in sorted(wrong)]
    return Compared(derivative.name, point, x, counts["agrees"], counts["unclear"], mismatches)
