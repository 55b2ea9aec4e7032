"""`cutebench profile`."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutebench.cli import choosing, common, paper
from cutebench.errors import choose
from cutebench.reports.selection.metrics import KINDS

if TYPE_CHECKING:
    from cutebench.reports.selection.view import View


@click.command(
    "profile",
    cls=choosing.Command,
    sections=choosing.REPORT_SECTIONS,
    context_settings={"show_default": True},
)
@common.files_argument
@common.metric_option(
    "The cost:",
    "By default derivatives, or values where no method takes any, or calls where some do not. A "
    "box plot also takes accuracy (its default), infeasibility, stationarity and error.",
)
@click.option("--kind", type=common.Choice(KINDS), default="performance")
@click.option(
    "-o",
    "--out",
    type=common.FILE,
    default="profile.pdf",
    help="A .pdf, .eps, .svg, .png, .csv or .tex (pgfplots) file.",
)
@partial(common.view_options, several_taus=True)
@click.option("--pairwise", is_flag=True, help="Draw a profile for each pair of methods.")
@click.option(
    "--missing",
    type=common.Choice(["error", "drop", "fail"]),
    default="error",
    help="Where a method did not run a problem: refuse, drop the problem, or count a failure.",
)
@common.max_ratio_option
@click.option("--title", metavar="TEXT", help="Write this above the picture.")
@paper.width_option
@paper.label_tex_option
@paper.methodology_option
def command(
    files: tuple[Path, ...],
    out: Path,
    view: "View",
    taus: tuple[float, ...],
    title: str | None,
    width: float | None,
    label_tex: tuple[tuple[str, str], ...],
    methodology: bool,
    **options: Any,
) -> None:
    """Draw performance, data or log-ratio profiles, or box plots."""
    from cutebench.records.imported import Glossary
    from cutebench.reports.methodology import methodology as how_measured
    from cutebench.reports.profiles.charts import Chart
    from cutebench.reports.selection.view import read_files
    from cutebench.reports.tables.latex import paragraph, with_tex
    from cutebench.reports.tables.render import render_paragraph
    from cutebench.reports.tables.tex_labels import marked

    suffix = choose("file type", out.suffix, [".pdf", ".eps", ".svg", ".png", ".csv", ".tex"])
    tex = {method: marked(text) for method, text in label_tex if suffix != ".csv"}
    labels, chart = list(tex.values()), Chart(**options)
    records = read_files(files, Glossary(view.column_names, view.status_words))
    studies = replace(view, labels=dict(view.labels) | tex).at_each(taus, records)
    common.warn_of_idle_tau("decrease" if chart.is_by_decrease(view.test) else None, sum(taus))
    panels, methods = chart.panels_by_tau(studies), studies[0].methods
    if suffix == ".csv":
        common.save(out, chart.as_csv(panels), files)
    elif suffix == ".tex":
        from cutebench.reports.profiles.pgf import as_pgfplots

        common.save(out, with_tex(as_pgfplots(panels, methods, title, width), labels), files)
    else:
        from cutebench.reports.profiles.pictures import as_bytes, as_figure

        figure = as_figure(panels, methods, title, width, labels)
        common.save(out, as_bytes(figure, suffix[1:]), files)
    if methodology:
        text = how_measured(studies[0], chart.kind, taus)
        if suffix == ".tex" or labels:
            common.emit(with_tex(paragraph(text), labels))
        else:
            common.emit(render_paragraph(text, "text", common.room()))
