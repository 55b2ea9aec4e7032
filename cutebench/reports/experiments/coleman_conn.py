"""Theorem 3.16 of Coleman and Conn: the iterates converge 2-step superlinearly."""

from cutebench.reports.experiments import Laboratory, rates
from cutebench.reports.grid import Column, Table, text_column

VARIANTS = ("update=bfgs,vertical=1.6", "update=dfp,vertical=1.6", "update=bfgs,vertical=1.4")


def tables(laboratory: Laboratory) -> list[Table]:
    rows = []
    for spec in rates.EQUALITY_PROBLEMS:
        problem = laboratory.load(spec)
        solution = rates.solution_of(laboratory, problem, "coleman-conn")
        for variant in VARIANTS:
            errors = rates.local_errors(problem, f"coleman-conn:safeguards=off,{variant}", solution)
            rows.append([spec, variant, len(errors), *rates.ratio_cells(errors, lag=2)])
    columns = [
        text_column("problem"),
        text_column("variant"),
        Column("iterations"),
        *rates.RATIO_COLUMNS,
    ]
    note = (
        "The theorem says that e(k+1)/e(k−1) tends to 0. These runs are of the printed algorithm, "
        f"with B = I, from {rates.DISTANCE} off the solution."
    )
    return [Table.plain(columns, rows, "Coleman and Conn, Theorem 3.16", note, rates.METHOD_NOTE)]
