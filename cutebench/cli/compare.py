"""`cutebench compare`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from cutebench.cli import common

REGRESSION = 1
STYLES = ("markdown", "junit")
_GROWTH = common.Number(min=0)


@click.command("compare", context_settings={"show_default": True})
@click.argument("baseline", type=common.FILE)
@click.argument("new", type=common.FILE)
@common.format_option(*STYLES)
@common.out_option
@click.option(
    "--rename",
    "renamed",
    nargs=2,
    multiple=True,
    metavar="OLD NEW",
    help="The baseline's method OLD is now called NEW. Repeat it for several.",
)
@common.test_option
@common.tau_option
@common.column_option
@common.status_option
@click.option(
    "--count-tolerance",
    "count",
    type=_GROWTH,
    default=0.5,
    help="Growth allowed in a count on one problem; 0.5 is 50%.",
)
@click.option(
    "--count-slack",
    "slack",
    type=click.IntRange(min=0),
    default=5,
    help="Calls allowed on top of that.",
)
@click.option(
    "--overall-tolerance",
    "overall",
    type=_GROWTH,
    default=0.1,
    help="Growth allowed in a method's geometric mean of a count.",
)
@click.option(
    "--objective-tolerance",
    "objective",
    type=_GROWTH,
    default=1e-4,
    help="Rise allowed in f, relative to max(1, |f|).",
)
@click.option(
    "--time-tolerance",
    "time",
    type=_GROWTH,
    help="Growth allowed in time. Without it, time is ignored.",
)
def command(
    baseline: Path,
    new: Path,
    style: str | None,
    out: Path | None,
    renamed: tuple[tuple[str, str], ...],
    test: str | None,
    tau: float | None,
    column_names: tuple[tuple[str, str], ...],
    status_words: tuple[tuple[str, str], ...],
    **tolerances: Any,
) -> None:
    """Exit with 1 if NEW is worse than BASELINE."""
    from cutebench.records.imported import Glossary, read_all
    from cutebench.reports.gate.comparison import Tolerances, compare
    from cutebench.reports.gate.verdict import describe
    from cutebench.reports.selection.metrics import TAU
    from cutebench.reports.selection.view import without_points

    common.warn_of_idle_tau(test, tau)
    tau = (tau or TAU) if test == "decrease" else None
    glossary = Glossary(column_names, status_words)
    old, now = read_all([baseline, new], glossary, kept=without_points)
    comparison = compare(old, now, Tolerances(**tolerances), dict(renamed), tau)
    style = common.style_for(style, out, *STYLES)
    if out:
        common.save(out, describe(comparison, style))
    with suppress(BrokenPipeError):  # the verdict stands even if no one reads it all
        common.emit(describe(comparison, "text" if out else style, common.room()))
    if comparison.regressions:
        raise SystemExit(REGRESSION)
