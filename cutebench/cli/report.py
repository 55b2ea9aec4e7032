"""`cutebench report`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from cutebench.cli import choosing, common, paper

if TYPE_CHECKING:
    from cutebench.reports.selection.view import View


class Command(choosing.Command):
    """It keeps its arguments as they were typed, since the page ends with them."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        ctx.meta["arguments"] = list(args)
        return super().parse_args(ctx, args)


@click.command("report", cls=Command, sections=choosing.REPORT_SECTIONS)
@common.files_argument
@click.option("-o", "--out", type=common.FILE, default="report.html", show_default=True)
@common.view_options
@common.only_option
@common.by_option
@common.against_option
@common.metric_option("One more cost to compare, which the page opens with:")
@common.max_ratio_option
@paper.failure_cost_option
@paper.methodology_option
def command(files: tuple[Path, ...], out: Path, view: "View", **options: Any) -> None:
    """Write one HTML page that needs no network."""
    from cutebench.reports.html.page import page

    sources = view.read(files)
    results = view.of([record for records in sources for record in records])
    arguments = click.get_current_context().meta["arguments"]
    html = page(results, dict(zip(files, sources, strict=True)), arguments, **options)
    common.save(out, html, files)
