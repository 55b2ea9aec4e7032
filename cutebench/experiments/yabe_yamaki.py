"""Theorems 3 and 4 of Yabe and Yamaki: superlinear convergence, for negative φ too."""

from cutebench.experiments import rates
from cutebench.reports.tables.grid import Table

PHIS = ("phi=-0.1", "phi=0", "phi=1")
LARGE_RESIDUALS = (
    "BROWNDENE:as=least-squares",
    "FREURONE:N=4,as=least-squares",
    "KOWOSBNE:as=least-squares",
)


def tables(backend: str) -> list[Table]:
    least_squares = rates.variant_rows(
        backend, "yabe-yamaki-nls", LARGE_RESIDUALS, (*PHIS, "update=gauss-newton")
    )
    sqp = rates.variant_rows(backend, "yabe-yamaki-sqp", rates.EQUALITY_PROBLEMS, PHIS)
    columns = rates.VARIANT_COLUMNS
    note = (
        "The theorems say that e(k+1)/e(k) tends to 0. These runs are of the printed algorithms, "
        f"from {rates.DISTANCE} off the solution, with A = 0 in least squares and A = I in SQP."
    )
    contrast = (
        "The residuals are not zero at these solutions, so Gauss–Newton is linear at best. "
        f"{rates.MOST_ITERATIONS} iterations is the limit, and means no convergence."
    )
    return [
        Table.plain(
            columns, rows, f"Yabe and Yamaki, Theorem {title}", note, *rates.exceptions(rows), last
        )
        for rows, title, last in (
            (least_squares, "3: least squares", contrast),
            (sqp, "4: SQP", rates.METHOD_NOTE),
        )
    ]
