"""`cutebench table`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from cutebench.cli import choosing, common

if TYPE_CHECKING:
    from cutebench.reports.selection.view import View

STYLES = ("markdown", "latex", "csv")


@click.command("table", cls=choosing.Command, sections=choosing.REPORT_SECTIONS)
@common.files_argument
@common.format_option(*STYLES)
@common.out_option
@common.view_options
@click.option(
    "-c",
    "--columns",
    metavar="NAME,NAME",
    help="Anything that --metric takes, and f, above_best, error, infeasibility, stationarity, "
    "guard, decrement, status, kind, point (kind and above_best in one), rule, after_passing, "
    "stop, message, time_in_problem, and whole costs such as whole_n_f.",
)
@click.option("--summary", is_flag=True, help="Leave out the rows for single problems.")
@common.only_option
@common.by_option
@common.against_option
@common.metric_option("One more cost to show and to compare:")
def command(
    files: tuple[Path, ...],
    style: str | None,
    out: Path | None,
    view: "View",
    against: str | None,
    metric: str | None,
    columns: str | None,
    summary: bool,
    only: str | None,
    by: str | None,
) -> None:
    """Tabulate results files, or CSV files of runs made elsewhere."""
    from cutebench.reports.tables import runs
    from cutebench.reports.tables.render import render
    from cutebench.reports.tables.spreadsheet import as_csv

    style = common.style_for(style, out, *STYLES)
    if (summary or by) and style == "csv":
        raise click.UsageError("CSV has a row for each run, and no summary.")
    common.warn_of_idle_tau(view.test, view.tau)
    results = view.of_files(files)
    names = columns.split(",") if columns else []
    if style == "csv":
        text = as_csv(results, names, metric, only)
    else:
        tables = runs.tables(results, names, against, metric, summary, only, by)
        text = render(tables, style, common.room(out))
    common.emit(text, out, files)
