"""Theorem 3.2 of Gilbert: unit steps, one linearization an iteration, and superlinear x(k)."""

from collections.abc import Sequence
from itertools import takewhile

from cutebench.experiments import rates
from cutebench.problems.loading import load
from cutebench.problems.problem import Vector
from cutebench.reports.tables.grid import Column, Table, text_column

METHOD = "gilbert-rbfgs:safeguards=off"
# Θ changes with the square of the error, so nearer than this the descent test sees only rounding.
NEAREST = 1e-7


def tangent_errors(iterations: Sequence[rates.Iteration], solution: Vector) -> list[float]:
    """The errors of x(k+1) = y(k) + t(k), the first point at which an iteration evaluates c."""
    return rates.errors_of([each.calls["constraints"][0] for each in iterations[1:]], solution)


def ideal_steps(iterations: Sequence[rates.Iteration]) -> int:
    """How many iterations at the end took the unit step, with one linearization."""

    def ideal(each: rates.Iteration) -> bool:
        return len(each.calls["objective"]) == len(each.calls["jacobian"]) == 1

    return len(list(takewhile(ideal, reversed(iterations[1:]))))


def until_rounding(
    iterations: Sequence[rates.Iteration], solution: Vector
) -> Sequence[rates.Iteration]:
    errors = rates.errors_of([each.x for each in iterations], solution)
    return iterations[: len(list(takewhile(lambda error: error > NEAREST, errors))) + 1]


def tables(backend: str) -> list[Table]:
    rows = []
    for spec in rates.EQUALITY_PROBLEMS:
        problem = load(spec, backend)
        solution = rates.solution_of(problem, METHOD)
        iterations = until_rounding(rates.observe(problem, METHOD, solution), solution)
        errors = tangent_errors(iterations, solution)
        rows.append(
            [spec, len(iterations) - 1, ideal_steps(iterations), *rates.ratio_cells(errors)]
        )
    columns = [
        text_column("problem"),
        Column("iterations"),
        Column("ideal at the end"),
        *rates.RATIO_COLUMNS,
    ]
    note = (
        "The theorem says that in the end each iteration is ideal (the unit step, and one "
        "linearization), and that e(k+1)/e(k) tends to 0 for the points x(k) that tangent steps "
        f"reach. These runs are of {METHOD} from CUTEst's starts, up to an error of {NEAREST:g}: "
        "any nearer, the descent test sees only rounding."
    )
    return [Table.plain(columns, rows, "Gilbert, Theorem 3.2", note, rates.ERRORS_NOTE)]
