"""`cutebench profile`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutebench.cli import choosing, common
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
    help="A .pdf, .svg, .png, .csv or .tex (pgfplots) file.",
)
@common.view_options
@click.option("--pairwise", is_flag=True, help="Draw a profile for each pair of methods.")
@click.option(
    "--missing",
    type=common.Choice(["error", "drop", "fail"]),
    default="error",
    help="Where a method did not run a problem: refuse, drop the problem, or count a failure.",
)
@common.max_ratio_option
def command(files: tuple[Path, ...], out: Path, view: "View", **options: Any) -> None:
    """Draw performance, data or log-ratio profiles, or box plots."""
    from cutebench.reports.profiles.charts import Chart

    suffix = choose("file type", out.suffix, [".pdf", ".svg", ".png", ".csv", ".tex"])
    results, chart = view.of_files(files), Chart(**options)
    common.warn_of_idle_tau(view.test or ("decrease" if chart.kind == "data" else None), view.tau)
    panels = chart.panels(results)
    if suffix == ".csv":
        common.save(out, chart.as_csv(panels), files)
    elif suffix == ".tex":
        from cutebench.reports.profiles.pgf import as_pgfplots

        common.save(out, as_pgfplots(panels, results.methods), files)
    else:
        from cutebench.reports.profiles.pictures import as_bytes, as_figure

        common.save(out, as_bytes(as_figure(panels, results.methods), suffix[1:]), files)
