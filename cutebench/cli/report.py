"""`cutebench report`."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

from cutebench.cli import common

if TYPE_CHECKING:
    from cutebench.reports.selection.view import View


@click.command("report")
@common.files_argument
@click.option("-o", "--out", type=common.FILE, default="report.html", show_default=True)
@common.view_options
@common.against_option
@common.max_ratio_option
def command(
    files: tuple[Path, ...], out: Path, view: "View", against: str | None, max_ratio: float | None
) -> None:
    """Write one HTML page that needs no network."""
    from cutebench.reports.html.page import page

    common.save(out, page(view.of_files(files), against, max_ratio), files)
