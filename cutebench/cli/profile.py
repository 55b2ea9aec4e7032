"""`cutebench profile`."""

from pathlib import Path

import click

from cutebench.cli import common
from cutebench.errors import choose
from cutebench.reports.metrics import METRICS, TAU


@click.command("profile", context_settings={"show_default": True})
@common.files_argument
@click.option(
    "--metric",
    type=common.Choice(list(METRICS)),
    default="derivatives",
    help="The cost. values is the table's 'f, c', and derivatives its 'g, A'.",
)
@click.option("--kind", type=common.Choice(["performance", "data"]), default="performance")
@click.option(
    "-o",
    "--out",
    type=common.FILE,
    default="profile.pdf",
    help="A .pdf, .svg, .png, .csv or .tex (pgfplots) file.",
)
@common.methods_option
@common.require_option
@click.option("--pairwise", is_flag=True, help="Draw a profile for each pair of methods.")
@click.option(
    "--missing",
    type=common.Choice(["error", "drop", "fail"]),
    default="error",
    help="Where a method did not run a problem: refuse, drop the problem, or count a failure.",
)
@click.option(
    "--tau",
    type=common.Number(0, 1, min_open=True, max_open=True),
    default=TAU,
    help="The accuracy of a data profile's convergence test.",
)
def command(
    files: tuple[Path, ...],
    metric: str,
    kind: str,
    out: Path,
    methods: tuple[str, ...],
    required: str | None,
    pairwise: bool,
    missing: str,
    tau: float,
) -> None:
    """Draw Dolan-Moré performance profiles, or Moré-Wild data profiles."""
    from cutebench.reports.profiles import curves, plots
    from cutebench.reports.results import load_results

    suffix = choose("file type", out.suffix, [".pdf", ".svg", ".png", ".csv", ".tex"])
    results = load_results(files, methods, required)
    found = curves.profiles(results, METRICS[metric], kind, missing, pairwise, tau)
    if suffix == ".csv":
        common.save(out, curves.as_csv(found, pairwise), files)
    elif suffix == ".tex":
        common.save(out, plots.as_pgfplots(found, results.methods), files)
    else:
        common.save(out, plots.as_picture(found, results.methods, suffix[1:]), files)
