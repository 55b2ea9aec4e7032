"""`cutebench compare`."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

from cutebench.cli import choosing, common

REGRESSION = 1
STYLES = ("markdown", "junit")
_GROWTH = common.Number(min=0)


@click.command(
    "compare",
    cls=choosing.Command,
    sections=choosing.REPORT_SECTIONS,
    context_settings={"show_default": True},
)
@click.argument("baseline", type=common.FILE)
@click.argument("new", type=common.FILE, required=False)
@common.format_option(*STYLES)
@common.out_option
@click.option(
    "-m",
    "--method",
    "methods",
    multiple=True,
    help="Compare only this method. Two tags of one, as METHOD@OLD and then METHOD@NEW, are "
    "compared with each other.",
)
@click.option(
    "-p",
    "--problems",
    multiple=True,
    metavar="LIST|SPEC|PATTERN",
    help="Compare only these problems. Repeat it for several.",
)
@common.exclude_option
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
    help="Growth allowed in time, which must also be beyond the spread of run --repeat. "
    "Without it, time is ignored.",
)
def command(
    baseline: Path,
    new: Path | None,
    methods: tuple[str, ...],
    problems: tuple[str, ...],
    exclude: tuple[str, ...],
    style: str | None,
    out: Path | None,
    renamed: tuple[tuple[str, str], ...],
    test: str | None,
    tau: float | None,
    column_names: tuple[tuple[str, str], ...],
    status_words: tuple[tuple[str, str], ...],
    **tolerances: Any,
) -> None:
    """Exit with 1 if NEW is worse than BASELINE.

    \b
    For two versions in one file:
      cutebench compare results.jsonl -m mine.py@monday -m mine.py@tuesday
    """
    from cutebench.records.file import without_points
    from cutebench.records.imported import Glossary, read_all
    from cutebench.reports.gate.comparison import Tolerances, compare
    from cutebench.reports.gate.sides import Sides
    from cutebench.reports.gate.verdict import describe
    from cutebench.reports.selection.metrics import TAU

    common.warn_of_idle_tau(test, tau)
    tau = (tau or TAU) if test == "decrease" else None
    glossary = Glossary(column_names, status_words)
    if not new and len(methods) != 2 and not renamed:
        raise click.UsageError("Give the file NEW, or two versions in one file: -m OLD -m NEW.")
    paths = [baseline, new] if new else [baseline]
    files = read_all(paths, glossary, kept=without_points, brief=not tau)
    sides = Sides(files[0], files[-1], dict(renamed))
    sides = sides.of_methods(methods, new in (None, baseline)).on_problems(problems, exclude)
    comparison = compare(sides.baseline, sides.new, Tolerances(**tolerances), sides.renamed, tau)
    style = common.style_for(style, out, *STYLES)
    if out:
        common.save(out, describe(comparison, style))
    with suppress(BrokenPipeError):  # the verdict stands even if no one reads it all
        common.emit(describe(comparison, "text" if out else style, common.room()))
    if comparison.regressions:
        raise SystemExit(REGRESSION)
