"""`cutebench report`."""

from pathlib import Path

import click

from cutebench.cli import common


@click.command("report")
@common.files_argument
@click.option("-o", "--out", type=common.FILE, default="report.html", show_default=True)
@common.methods_option
@common.require_option
def command(
    files: tuple[Path, ...], out: Path, methods: tuple[str, ...], required: str | None
) -> None:
    """Write one HTML page that needs no network."""
    from cutebench.reports.html.page import page
    from cutebench.reports.results import load_results

    common.save(out, page(load_results(files, methods, required)), files)
