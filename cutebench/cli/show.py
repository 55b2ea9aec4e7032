"""`cutebench show`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from cutebench.cli import choosing, common

if TYPE_CHECKING:
    from cutebench.reports.selection.view import View

MOST_TOLD = 6  # runs; of more, each failure gets one line


@click.command("show", cls=choosing.Command, sections=choosing.REPORT_SECTIONS)
@common.files_argument
@common.view_options
def command(files: tuple[Path, ...], view: "View") -> None:
    """Tell why a run was solved or not, with its measures, counts and log.

    \b
    For example:
      cutebench show results.jsonl -m mine.py -p BT7
    """
    from cutebench.records.logs import find_log
    from cutebench.reports.story import story
    from cutebench.reports.tables.formats import printable
    from cutebench.scoring.explanation import explain

    common.warn_of_idle_tau(view.test, view.tau)
    results, test = view.of_files(files), view.test or "common"
    runs = [
        row[method] for row in results.rows.values() for method in results.methods if method in row
    ]
    if len(runs) <= MOST_TOLD:
        stories = (story(run, find_log(run.record, files), test) for run in runs)
        common.emit(f"\n{'=' * 79}\n\n".join(stories))
        return
    failures = [run for run in runs if not run.solved or run.after_passing]
    for run in failures:
        click.echo(printable(f"{run.record.method} on {run.record.problem}: {explain(run, test)}"))
    solved = sum(run.solved for run in runs)
    click.echo(f"{solved} of {len(runs)} runs are solved. Choose one with -m and -p to see it all.")
