"""`cutebench reproduce`."""

from importlib import import_module
from pathlib import Path

import click

from cutebench.cli import common
from cutebench.errors import choose

STYLES = ("markdown", "latex")
PAPERS = ("coleman-conn", "coleman-yuan", "fernandez", "gilbert", "yabe-yamaki")


@click.command("reproduce", epilog=f"PAPER is one of {', '.join(PAPERS)}.")
@click.argument("paper")
@common.format_option(*STYLES)
@common.out_option
@common.backend_option
def command(paper: str, style: str | None, out: Path | None, backend: str) -> None:
    """Repeat a paper's experiment, beside its published figures or its theorem."""

    module = choose("paper", paper, PAPERS).replace("-", "_")
    backend = common.announce_backend(backend)
    tables = import_module(f"cutebench.experiments.{module}").tables(backend)
    common.show(tables, common.style_for(style, out, *STYLES), out)
