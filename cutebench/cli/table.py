"""`cutebench table`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from cutebench.cli import common
from cutebench.reports.selection.metrics import METRICS

if TYPE_CHECKING:
    from cutebench.reports.selection.view import View

STYLES = ("markdown", "latex", "csv")


@click.command("table")
@common.files_argument
@common.format_option(*STYLES)
@common.out_option
@common.view_options
@click.option(
    "-c",
    "--columns",
    metavar="NAME,NAME",
    help="Any of iterations, values (f, c), derivatives (g, A), n_f, n_c, n_g, n_jac, n_hess, "
    "time, cost, time_in_problem, f, above_best, error, infeasibility, stationarity, guard, "
    "status, kind, point (kind and above_best in one) and message.",
)
@click.option("--summary", is_flag=True, help="Leave out the rows for single problems.")
@common.against_option
@click.option(
    "--metric",
    type=common.Choice(list(METRICS)),
    help="The cost whose ratio gets an interval. By default derivatives, if the methods give it.",
)
def command(
    files: tuple[Path, ...],
    style: str | None,
    out: Path | None,
    view: "View",
    against: str | None,
    metric: str | None,
    columns: str | None,
    summary: bool,
) -> None:
    """Tabulate results files, or CSV files of runs made elsewhere."""
    from cutebench.reports.tables import runs
    from cutebench.reports.tables.render import render

    style = common.style_for(style, out, *STYLES)
    if summary and style == "csv":
        raise click.UsageError("CSV has a row for each run, and no summary.")
    results = view.of_files(files)
    names = columns.split(",") if columns else []
    if style == "csv":
        text = runs.as_csv(results, names)
    else:
        tables = runs.tables(results, names, against, METRICS[metric] if metric else None)
        text = render(tables[1 if summary else 0 :], style, common.room(out))
    common.emit(text, out, files)
