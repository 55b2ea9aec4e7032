"""`cutebench table`."""

from pathlib import Path

import click

from cutebench.cli import common

STYLES = ("markdown", "latex", "csv")


@click.command("table")
@common.files_argument
@common.format_option(*STYLES)
@common.out_option
@common.methods_option
@common.require_option
@click.option(
    "-c",
    "--columns",
    metavar="NAME,NAME",
    help="Any of iterations, values (f, c), derivatives (g, A), n_f, n_c, n_g, n_jac, n_hess, "
    "time, cost, time_in_problem, f, above_best, error, infeasibility, stationarity, guard, "
    "status, kind, point (kind and above_best in one) and message.",
)
@click.option("--summary", is_flag=True, help="Leave out the rows for single problems.")
def command(
    files: tuple[Path, ...],
    style: str | None,
    out: Path | None,
    methods: tuple[str, ...],
    required: str | None,
    columns: str | None,
    summary: bool,
) -> None:
    """Tabulate results files, or CSV files of runs made elsewhere."""
    from cutebench.reports.results import load_results
    from cutebench.reports.tables import runs
    from cutebench.reports.tables.render import render

    style = common.style_for(style, out, *STYLES)
    if summary and style == "csv":
        raise click.UsageError("CSV has a row for each run, and no summary.")
    results = load_results(files, methods, required)
    names = columns.split(",") if columns else []
    if style == "csv":
        text = runs.as_csv(results, names)
    else:
        text = render(runs.tables(results, names)[1 if summary else 0 :], style, common.room(out))
    common.emit(text, out, files)
