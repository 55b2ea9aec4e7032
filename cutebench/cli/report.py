"""`cutebench report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutebench.cli import choosing, common

if TYPE_CHECKING:
    from cutebench.reports.selection.view import View


@click.command("report", cls=choosing.Command, sections=choosing.REPORT_SECTIONS)
@common.files_argument
@click.option("-o", "--out", type=common.FILE, default="report.html", show_default=True)
@common.view_options
@common.only_option
@common.by_option
@common.against_option
@common.metric_option("One more cost to compare, which the page opens with:")
@common.max_ratio_option
def command(files: tuple[Path, ...], out: Path, view: "View", **options: Any) -> None:
    """Write one HTML page that needs no network."""
    from cutebench.reports.html.page import page

    common.save(out, page(view.of_files(files), **options), files)
