"""Theorem 3.16 of Coleman and Conn: the iterates converge 2-step superlinearly."""

from cutebench.experiments import rates
from cutebench.reports.tables.grid import Table

VARIANTS = ("update=bfgs,vertical=1.6", "update=dfp,vertical=1.6", "update=bfgs,vertical=1.4")


def tables(backend: str) -> list[Table]:
    rows = rates.variant_rows(backend, "coleman-conn", rates.EQUALITY_PROBLEMS, VARIANTS, lag=2)
    columns = rates.VARIANT_COLUMNS
    note = (
        "The theorem says that e(k+1)/e(k−1) tends to 0. These runs are of the printed algorithm, "
        f"with B = I, from {rates.DISTANCE} off the solution."
    )
    notes = (note, *rates.exceptions(rows), rates.METHOD_NOTE)
    return [Table.plain(columns, rows, "Coleman and Conn, Theorem 3.16", *notes)]
