"""`cutebench table`."""

import warnings
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutebench.cli import choosing, common, paper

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
    multiple=True,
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
@paper.failure_cost_option
@paper.latex_options
@paper.label_tex_option
@paper.methodology_option
def command(
    files: tuple[Path, ...],
    style: str | None,
    out: Path | None,
    view: "View",
    against: str | None,
    metric: str | None,
    columns: tuple[str, ...],
    summary: bool,
    only: str | None,
    by: str | None,
    failure_cost: float | str | None,
    label_tex: tuple[tuple[str, str], ...],
    methodology: bool,
    **layout: Any,
) -> None:
    """Tabulate results files, or CSV files of runs made elsewhere."""
    from cutebench.reports.methodology import methodology as how_measured
    from cutebench.reports.tables import runs
    from cutebench.reports.tables.latex import Latex, fits_a_column, with_tex
    from cutebench.reports.tables.render import render, render_paragraph
    from cutebench.reports.tables.spreadsheet import as_csv
    from cutebench.reports.tables.tex_labels import marked

    latex = Latex(**layout)
    style = common.style_for(
        style or ("latex" if latex.tabular and not out else None), out, *STYLES
    )
    if (summary or by or failure_cost) and style == "csv":
        raise click.UsageError("CSV has a row for each run, and no summary.")
    if (latex.caption or methodology) and style == "csv":
        raise click.UsageError("CSV has a row for each run, and no caption or paragraph.")
    if style != "latex" and (latex.tabular or latex.tex_label or label_tex):
        warnings.warn("--tabular, --tex-label and --label-tex are for LaTeX alone.", stacklevel=1)
    common.warn_of_idle_tau(view.test, view.tau)
    tex = {method: marked(text) for method, text in label_tex if style == "latex"}
    results = replace(view, labels=dict(view.labels) | tex).of_files(files, histories=False)
    names = list(dict.fromkeys(name for each in columns if each for name in each.split(",")))
    if style == "csv":
        common.emit(as_csv(results, names, metric, only), out, files)
        return
    alone = latex.tabular and style == "latex"  # so it can leave no note to the table of runs
    summary |= alone and bool(failure_cost or against or by)
    fits = fits_a_column if alone else lambda table: True
    tables = runs.tables(results, names, against, metric, summary, only, by, failure_cost, fits)
    if style == "latex":
        if latex.tabular:
            tables = runs.narrowest(tables, summary, against, by)
        text = latex.document(latex.captioned(tables))
    else:
        text = render(latex.captioned(tables), style, common.room(out))
    if methodology:
        text += "\n" + render_paragraph(how_measured(results), style, common.room(out))
    common.emit(with_tex(text, list(tex.values())), out, files)
